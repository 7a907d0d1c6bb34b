"""Every kind of light, target, hardware, calibration, history and draws together, against dense matrices.

The reference reads the netlist as a file, builds each part's matrix by hand, and knows nothing of the engine.
"""

import json
from collections import Counter
from functools import cache

import numpy as np
import pytest

import qwoptics
from qwoptics.optics import calibration as calibrations
from qwoptics.optics.flaws import Displacer, PolarizingSplitter, WavePlate
from qwoptics.optics.hardware import Detector, Hardware, Loop
from tests.optics import reference
from tests.simulation.test_permanents import by_permanents

STEPS, SEEDS, EFFICIENCY, BACKGROUND, ZERO = 3, (0, 1), 0.6, 1e-3, 2.0
SITES = np.arange(-STEPS, STEPS + 1)
CRYSTAL = Displacer(0.9, visibility=0.9, imbalance=0.8)
HARDWARE = Hardware(
    hwp=WavePlate(0.95),
    pbs=PolarizingSplitter(0.9),
    displacer=CRYSTAL,
    delay=CRYSTAL,
    loop=Loop(0.7),
    detector=Detector(EFFICIENCY, BACKGROUND),
)
CALIBRATION = qwoptics.Calibration(
    {"HWP1": calibrations.Mount(ZERO)}, detectors={"1": calibrations.Detector(efficiency=0.5)}
)
PAIR = {"photons": [{"site": 0, "coin": "H"}, {"site": 0, "coin": "V"}], "overlap": 0.9}
DEPHASE = {"dephase": 0.3, "of": "coin"}
LIGHTS = {
    "pure": ({"site": 0, "coin": "H"}, []),
    "mixed": ({"site": 0, "coin": "H"}, [DEPHASE]),
    "photons": (PAIR, []),
    "mixed photons": (PAIR, [DEPHASE]),
}
REFUSALS = {
    # Photons that dephase become entangled with their surroundings, and are no longer a column each.
    "mixed photons": "photons.*dephas|dephas.*photons",
}


@cache
def walk(light, target):
    start, noise = LIGHTS[light]
    body = [{"coin": {"hwp": "0.25 + 0.1*random(1)"}}, {"shift": {0: -1, 1: 1}}, *noise]
    steps = [{"repeat": STEPS, "steps": body}]
    return qwoptics.from_dict(
        {"graph": "line", "input": start, "steps": steps, "measure": "sites", "target": target}
    )


def lights_after_each_step(bench, hardware, calibrated):
    """The photons' columns, or one photon's density matrix, at the source and after each stage or round."""
    paths, sources = bench["paths"], bench.get("sources") or [bench["source"]]
    light = np.eye(2 * paths)[
        :, ["HV".index(each["polarization"]) * paths + each["path"] for each in sources]
    ]
    light, single = light @ light.T if len(sources) == 1 else light, len(sources) == 1
    found, alike = [light], np.equal.outer(*[np.arange(2 * paths) // paths] * 2)
    first_plate = next(part for part, _ in reference.met(bench) if part["type"] == "hwp")
    for stage in bench["stages"]:
        for turn in range(stage.get("rounds", 1)):
            for part in stage["parts"]:
                kind = part["type"]
                if kind == "dephaser":
                    light = light * np.where(alike, 1, 1 - part["strength"])
                    continue
                turned = (
                    part | {"degrees": part["degrees"] - ZERO} if calibrated and part is first_plate else part
                )
                matrix = reference.matrix_of(turned, paths, turn)
                if hardware and kind in ("hwp", "pbs"):
                    on = part.get("paths") or range(part["path"], part.get("through", part["path"]) + 1)
                    kept = np.where(np.isin(range(paths), on), 0.95 if kind == "hwp" else 0.9, 1)
                    matrix = matrix * np.tile(kept, 2) ** 0.5
                if crystal := hardware and kind in ("displacer", "delay"):
                    matrix = matrix * np.repeat([0.9 * 0.8, 0.9], paths) ** 0.5
                light = matrix @ light @ matrix.conj().T if single else matrix @ light
                light = light * np.where(alike, 1, 0.9) if crystal and single else light
            if hardware and "rounds" in stage:
                light = light * 0.7 ** (1 if single else 0.5)
            if stage["name"].startswith(("step", "loop")):
                found.append(light)
    return [*found[:STEPS], light]


def path_powers(light):
    """Two photons get unequal weights, since together they spread evenly to both sides."""
    powers = light.diagonal().real if light.shape[0] == light.shape[1] > 2 else abs(light) ** 2 @ [1, 0.3]
    return powers.reshape(2, -1).sum(0)


@cache
def expected(light, target, seed, level, hardware, calibrated):
    """The outcomes after each step. A path's site is the one that ideal parts give the same power."""
    program = walk(light, target).with_seed(seed)
    bench = json.loads(qwoptics.dumps(qwoptics.compile(program, optimize=level), format="json"))
    literal = qwoptics.compile(program, optimize=0, target="cubes")
    by_site = lights_after_each_step(json.loads(qwoptics.dumps(literal, format="json")), False, False)
    ideal, real = (
        lights_after_each_step(bench, *flaws) for flaws in [(False, False), (hardware, calibrated)]
    )
    history = []
    for step, (on_sites, perfect, actual) in enumerate(zip(by_site, ideal, real, strict=True)):
        powers = path_powers(perfect)
        sites = SITES[abs(powers[:, None] - path_powers(on_sites)).argmin(1)]
        names = [int(site) if power > 1e-12 else None for site, power in zip(sites, powers, strict=True)] * 2
        shares = [
            (EFFICIENCY if hardware else 1) * (0.5 if calibrated and name == 1 else 1) for name in names
        ]
        if light == "photons":
            pairs = by_permanents(actual * np.sqrt(shares)[:, None], names, [0, 1], PAIR["overlap"])
            history.append({f"{a} {b}": value for (a, b), value in pairs.items()})
            continue
        # A literal bench of cubes has a detector on every site, lit or not.
        watched = SITES.tolist() if (target, level) == ("cubes", 0) else {*names} - {None}
        if step == STEPS:
            watched = [int(each["label"]) for each in bench["detectors"]]
        found = Counter({str(site): BACKGROUND * hardware for site in watched})
        for name, share, power in zip(names, shares, actual.diagonal().real, strict=True):
            found[str(name)] += share * power
        history.append(found)
    return history


@pytest.mark.parametrize("draws", [None, len(SEEDS)], ids=["one seed", "draws"])
@pytest.mark.parametrize("history", [False, True], ids=["end", "history"])
@pytest.mark.parametrize("calibrated", [False, True], ids=["as designed", "calibrated"])
@pytest.mark.parametrize("hardware", [False, True], ids=["ideal", "flawed"])
@pytest.mark.parametrize("target", ["cubes", "displacers", "loop"])
@pytest.mark.parametrize("light", LIGHTS)
def test_any_features_combine(light, target, hardware, calibrated, history, draws):
    options = {"hardware": HARDWARE if hardware else None, "calibration": CALIBRATION if calibrated else None}
    if light in REFUSALS:
        with pytest.raises(qwoptics.Error, match=REFUSALS[light]):
            qwoptics.simulate(walk(light, target), draws=draws, **options)
        return
    result = qwoptics.simulate(walk(light, target), draws=draws, **options)
    level = int(calibrated or not draws)
    runs = [expected(light, target, seed, level, hardware, calibrated) for seed in SEEDS[: draws or 1]]
    points = [*enumerate(result.history)] if history else []
    assert len(points) == (STEPS + 1) * history
    for step, point in *points, (STEPS, result):
        wanted = {label: np.mean([run[step].get(label, 0) for run in runs]) for label in point.probabilities}
        assert dict(point.probabilities) == pytest.approx(wanted, abs=1e-12), step
        assert point.undetected == pytest.approx(1 - sum(wanted.values()), abs=1e-9)
    left_out = [each.message for each in result.warnings if "left out" in each.message]
    assert bool(left_out) == (light == "photons" and hardware)


@pytest.mark.parametrize("draws", [None, 2])
@pytest.mark.parametrize("target", ["cubes", "displacers", "loop"])
def test_each_of_two_photons_meets_the_efficiency_at_every_step(target, draws):
    hardware = Hardware(detector=Detector(0.5))
    history = qwoptics.simulate(walk("photons", target), hardware=hardware, draws=draws).history
    assert [each.detected for each in history] == pytest.approx([0.25] * (STEPS + 1))


def test_a_calibration_needs_a_place_to_read_each_step():
    trine = {"qubits": 1, "input": "0", "steps": [{"repeat": 2, "steps": [{"coin": {"hwp": 0.3}}]}]}
    program = qwoptics.from_dict(trine | {"measure": {"povm": "trine"}})
    with pytest.raises(qwoptics.Error, match="cannot be read after step 0"):
        _ = qwoptics.simulate(program, calibration=CALIBRATION).history
    real, ideal = (qwoptics.simulate(program, hardware=each).history for each in (Hardware(), None))
    for found, wanted in zip(real, ideal, strict=True):
        assert found.probabilities.array == pytest.approx(wanted.probabilities.array)
