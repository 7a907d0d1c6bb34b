"""Simulated experiments. The counts come from netlists written with the true angles, and plain matrices."""

import numpy as np

import qwoptics


def plate(kind, path, degrees, **more):
    return {"type": kind, "path": path, "degrees": degrees, **more}


def splitter(first=0, second=1):
    return {"type": "bs", "paths": [first, second]}


def bench(paths, *parts, source=True, **keys):
    detectors = [{"label": f"{p}{k}", "path": k, "polarization": p} for p in "HV" for k in range(paths)]
    light = {"source": {"path": 0, "polarization": "H"}} if source else {}
    stages = [{"name": "bench", "parts": list(parts)}]
    return qwoptics.from_dict(
        {"netlist": 1, "paths": paths, "stages": stages, "detectors": detectors} | light | keys
    )


def wave_plate(slow, degrees):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    turn = np.array([[cos, -sin], [sin, cos]])
    return turn @ np.diag([1, slow]) @ turn.T


INTERFEROMETER = bench(
    2,
    plate("hwp", 0, 10),
    splitter(),
    plate("qwp", 0, 20),
    plate("hwp", 1, 30),
    splitter(),
    plate("hwp", 1, 40),
)
LABELS = "H0", "V0", "H1", "V1"


def interferometer(angles, phase):
    """The probabilities of INTERFEROMETER at the angles of HWP1, QWP1, HWP2 and HWP3."""
    light = wave_plate(-1, angles[0])[:, 0]
    first = wave_plate(1j, angles[1]) @ light
    second = wave_plate(-1, angles[2]) @ light * np.exp(1j * np.radians(phase))
    return abs(np.append(first + second, wave_plate(-1, angles[3]) @ (first - second)) / 2) ** 2


def experiment(rng, rows=12, photons=10_000, senses=(1, 1, 1, 1)):
    """The true offsets of INTERFEROMETER, and a table in which three of its dials are turned."""
    zeros, phase = rng.normal(0, 3, 4), rng.uniform(-180, 180)
    dials = rng.uniform(0, 180, (rows, 3)).round(1)
    chances = np.array([interferometer(senses * (np.append(row, 40) - zeros), phase) for row in dials])
    names = "HWP1", "QWP1", "HWP2", "HWP3", "BS2"
    columns = [*dials.T, *rng.poisson(photons * chances).T]
    truth = dict(zip(names, [*zeros, phase], strict=True))
    return truth, dict(zip([*names[:3], *LABELS], columns, strict=True))


FLAWED = bench(
    2,
    plate("hwp", 0, 10),
    plate("qwp", 0, 20),
    splitter(),
    plate("phase", 0, 0),
    plate("hwp", 1, 30),
    splitter(),
)
FLAWED_FREE = ["HWP1", "QWP1", "HWP2", "BS2", "retardance", "reflectance", "efficiency", "background"]


def flawed_experiment(rng, kinds=("retardance", "reflectance", "efficiency", "background"), rows=30):
    """The true values of FLAWED, with flaws of these kinds, and a table of about 10,000 photons a row."""
    zeros, phase = rng.normal(0, 2, 3), rng.uniform(-180, 180)
    delays = rng.normal(0, 5, 3) * ("retardance" in kinds)
    crossing = 0.5 + rng.normal(0, 0.04, 2) * ("reflectance" in kinds)
    efficiency = rng.permutation([1, *rng.uniform(0.6, 0.9, 3)]) ** ("efficiency" in kinds)
    background = rng.uniform(50, 300, 4) * ("background" in kinds)
    first, second = (np.sqrt([[1 - r, r], [r, 1 - r]]) * [[1, 1], [1, -1]] for r in crossing)
    slow = np.exp(1j * np.radians(np.add([180, 90, 180], delays)))
    dials, counts = rng.uniform(0, 1, (rows, 4)) * [180, 180, 180, 360], []
    for *angles, shift in dials:
        half, quarter, inner = map(wave_plate, slow, angles - zeros)
        upper, lower = np.outer(first[:, 0], (quarter @ half)[:, 0])
        light = second @ [
            upper * np.exp(1j * np.radians(shift)),
            inner @ lower * np.exp(1j * np.radians(phase)),
        ]
        counts.append(rng.poisson(1e4 * efficiency * abs(light.ravel()) ** 2 + background))
    plates = "HWP1", "QWP1", "HWP2"
    truth = dict(zip([*plates, "BS2"], [*zeros, phase], strict=True))
    flaws = [("retardance", plates, delays), ("reflectance", ("BS1", "BS2"), crossing)]
    for kind, names, values in *flaws, ("efficiency", LABELS, efficiency), ("background", LABELS, background):
        truth |= {f"{name}.{kind}": value for name, value in zip(names, values, strict=True)}
    return truth, dict(zip([*plates, "PS1", *LABELS], [*dials.T, *np.transpose(counts)], strict=True))


CRYSTALS = qwoptics.from_dict(
    {
        "netlist": 1,
        "target": "displacers",
        "paths": 4,
        "source": {"path": 0, "polarization": "H"},
        "stages": [{"parts": 3 * [plate("hwp", 0, 22.5, through=3), {"type": "displacer", "by": 1}]}],
    }
)


def crystal_experiment(rng, rows=20):
    """The true values of CRYSTALS, whose one trim has drifted and whose first two crystals favour H or V."""
    drift, imbalances = rng.normal(0, 20), [*rng.uniform(0.85, 1.15, 2), 1]
    dials, counts = rng.uniform([0, 0, 0, -90], 90, (rows, 4)), []
    for *angles, turn in dials:
        light = np.eye(8, dtype=complex)[0].reshape(2, 4)
        for angle, imbalance, phase in zip(angles, imbalances, [0, drift + turn, 0], strict=True):
            h, v = wave_plate(-1, angle) @ light
            light = np.array([np.roll(h, 1) * imbalance**0.5 * np.exp(1j * np.radians(phase)), v])
        counts.append(rng.poisson(1e4 * (abs(light) ** 2).sum(0)))
    truth = {"T1": -drift, "BD1.imbalance": imbalances[0], "BD2.imbalance": imbalances[1]}
    return truth, dict(
        zip(["HWP1", "HWP2", "HWP3", "T1", *"0123"], [*dials.T, *np.transpose(counts)], strict=True)
    )


def pulls_by_name(truth, found):
    """How many of its `std` each fitted value is from the truth. The best detector has no error."""
    values = {**found.mounts, **found.phases, **found.trims}
    for name, flaws in (found.parts | found.detectors).items():
        values |= {f"{name}.{kind}": each for kind, each in flaws.items()}
    off = {name: values[name].value - truth[name] for name in truth.keys() & values if values[name].std != 0}
    return {
        name: (by if "." in name else (by + 180) % 360 - 180) / values[name].std for name, by in off.items()
    }
