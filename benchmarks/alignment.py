"""The paper's Table I on simulated tables with real parts: as built, after `align`, and after `fit`.

The table here reads only the JSON of the layout and of the alignment, and traces the light by itself.
"""

import time
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

import qwoptics
from benchmarks.measuring import duration, table
from qwoptics.optics.hardware import IDEAL

Json = dict[str, Any]

TABLES = 10
ZERO, RETARDANCE, REFLECTANCE, TRIM_ERROR = 0.5, 1.2, 0.02, 5.0
"""Standard deviations, in degrees but for the reflectance. The last is how well a trim is set and holds."""
H_LEAK, V_LEAK = 0.02, 0.001
EFFICIENCY, BACKGROUND = (0.5, 0.7), 0.002
"""The range of the detectors' efficiencies, and their dark counts for each photon sent."""
ROWS, PHOTONS = 96, 100_000

_POLARIZERS = {"H": [1, 0], "V": [0, 1], "D": [1, 1], "A": [1, -1], "R": [1, -1j], "L": [1, 1j]}
_TURNED, _REFLECTED = {"east": "north", "north": "east"}, np.array([-1, 1])


class RealTable:
    """Every plate has a random phase, and every mirror and face of a cube has one for H and one for V.

    With `flawed`, mounts, plates, beam splitters, analysers and detectors are imperfect too.
    """

    def __init__(self, layout: Json, rng: np.random.Generator, flawed: bool = False) -> None:
        self.rng, self.flawed, self.size = rng, flawed, layout["size"]
        self.holes = {tuple(each["at"]): each for each in layout["elements"]}
        self.trims = {(*each["at"], each["heading"]): each for each in layout["trims"]}
        self.turns = {each["name"]: 0.0 for each in layout["trims"]}
        self.corrections: dict[str, float] = defaultdict(float)
        self._phases: dict[Any, Any] = defaultdict(lambda: np.exp(2j * np.pi * rng.random(2)))
        self._errors: dict[Any, float] = defaultdict(lambda: flawed * rng.normal())
        labels = [each["label"] for each in layout["elements"] if "label" in each]
        self.efficiency = {label: rng.uniform(*EFFICIENCY) if flawed else 1.0 for label in labels}

    def light(self, setting: int = 0, step: Json | None = None) -> dict[Any, Any]:
        """The beam that leaves each hole with each heading. A detector's is the beam that it takes."""
        dials = step["dials"] if step else {}
        blocked = {(*each["at"], each["heading"]) for each in step["block"]} if step else set()
        beams: dict[Any, Any] = defaultdict(lambda: np.zeros(2))
        for x, y in np.ndindex(*self.size):
            element = self.holes.get((x, y), {"type": None})
            element = element | {key: values[setting] for key, values in element.get("varies", {}).items()}
            arriving = {
                way: beams[*before, way]
                * (self.holes.get(before, {}).get("type") not in ("detector", "dump"))
                for way, before in (("east", (x - 1, y)), ("north", (x, y - 1)))
            }
            if element.get("name") in dials:
                element["degrees"] = dials[element["name"]]
            for way, beam in self._through((x, y), element, arriving).items():
                if trim := self.trims.get((x, y, way)):
                    beam = beam * np.exp(
                        1j * np.radians(self.turns[trim["name"]] * np.array([trim["on"] != "V", 1]))
                    )
                beams[x, y, way] = beam * ((x, y, way) not in blocked)
        return beams

    def _through(self, hole: Any, element: Json, beams: Json) -> Json:
        kind = element["type"]
        if kind in (None, "detector", "dump"):
            return beams
        if kind == "source":
            return {"east": np.eye(2)["HV".index(element["polarization"])]}
        if kind == "mirror":
            return {_TURNED[way]: _REFLECTED * self._phases[hole] * beam for way, beam in beams.items()}
        if kind not in ("bs", "pbs"):
            return {way: self._phases[hole][0] * self._jones(element) @ beam for way, beam in beams.items()}
        east, north = (self._phases[hole, "in", way] * beams[way] for way in _TURNED)
        if kind == "bs":
            share = np.full(2, 0.5 + REFLECTANCE * self._errors[hole])
            to_east = _REFLECTED * (1 if element["minus"] == "east" else -1)
            to_north = -to_east
        else:
            share = np.array([H_LEAK, 1 - V_LEAK] if self.flawed else [0, 1])
            to_east, to_north = np.array([1, 1]), np.array([-1, 1])
        leaving = (1 - share) ** 0.5 * np.array([east, north]) + share**0.5 * np.array(
            [to_east * north, to_north * east]
        )
        return {
            way: self._phases[hole, "out", way] * beam for way, beam in zip(_TURNED, leaving, strict=True)
        }

    def _jones(self, plate: Json) -> Any:
        if plate["type"] == "ppbs":
            return np.diag([plate["h"], plate["v"]]) ** 0.5
        name = plate["name"]
        angle = np.radians(plate["degrees"] + self.corrections[name] - ZERO * self._errors[name, "zero"])
        if plate["type"] == "phase":
            return np.exp(1j * angle) * np.eye(2)
        delay = {"hwp": 180, "qwp": 90}[plate["type"]] + RETARDANCE * self._errors[name, "retardance"]
        turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        return turn @ np.diag([1, np.exp(1j * np.radians(delay))]) @ turn.T

    def clicks(self, setting: int = 0) -> dict[str, float]:
        """The clicks at each label for each photon sent."""
        beams, clicks = self.light(setting), dict.fromkeys(self.efficiency, BACKGROUND * self.flawed)
        for hole, element in self.holes.items():
            if "label" in element:
                power = sum(np.linalg.norm(beams[*hole, way]) ** 2 for way in _TURNED)
                clicks[element["label"]] += self.efficiency[element["label"]] * float(power)
        return clicks

    def follow(self, steps: list[Json]) -> None:
        """Turn each trim through its fringe, and leave it where the step says."""
        for step in steps:
            name, powers = step["turn"], []
            for degrees in 0, 120, 240:
                self.turns[name] = degrees
                beam = self.light(0, step)[*step["watch"]["at"], step["watch"]["heading"]]
                if step["polarizer"]:
                    beam = np.vdot(_POLARIZERS[step["polarizer"]], beam)
                powers.append(np.linalg.norm(beam) ** 2)
            peak = -np.angle(np.fft.fft(powers)[1], deg=True)
            missed = self.rng.normal(0, TRIM_ERROR) * self.flawed
            self.turns[name] = peak + 180 * (step["until"] == "least") + step["then"] + missed


def _worst_success(bench: qwoptics.Netlist, clicks: list[dict[str, float]]) -> float:
    """The share of clicks that give the right answer, for the function where that is lowest."""
    shares = []
    for setting, found in zip(bench.settings, clicks, strict=True):
        constant = sum(n for label, n in found.items() if label.endswith("00")) / sum(found.values())
        shares.append(constant if len(set(setting["oracle"])) == 1 else 1 - constant)
    return min(shares)


def _unfolded(counts: dict[str, float], found: qwoptics.Fit) -> dict[str, float]:
    """Take the fitted backgrounds and efficiencies, and the analyser's leak, out of one row of counts.

    The first bit of a label is the polarization.
    """
    flaws = found.calibration.detectors
    light = {label: (n - flaws[label].background) / flaws[label].efficiency for label, n in counts.items()}
    mixing = np.array([[1 - H_LEAK, V_LEAK], [H_LEAK, 1 - V_LEAK]])
    for path in {label[1:] for label in light}:
        pair = np.linalg.solve(mixing, [light["0" + path], light["1" + path]])
        light["0" + path], light["1" + path] = pair.clip(0)
    return light


def experiment(bench: qwoptics.Netlist, steps: list[Json], layout: Json, seed: int) -> list[float]:
    """The worst function's success: as built, aligned, corrected by a fit, and with its counts unfolded."""
    rng, settings = np.random.default_rng(seed), range(len(bench.settings))
    real = RealTable(layout, rng, flawed=True)

    def counted(setting: int) -> dict[str, float]:
        return {label: rng.poisson(PHOTONS * share) for label, share in real.clicks(setting).items()}

    successes = [_worst_success(bench, [*map(counted, settings)])]
    real.follow(steps)
    successes.append(_worst_success(bench, [*map(counted, settings)]))

    aligned, columns = dict(real.turns), defaultdict(list)
    for row in range(ROWS):
        setting = row % len(settings)
        turns = {name: rng.uniform(-90, 90) * (row >= len(settings)) for name in aligned}
        real.turns = {name: aligned[name] + turns[name] for name in aligned}
        for heading, value in {**bench.settings[setting], **turns, **counted(setting)}.items():
            columns[heading].append(value)
    leaky = replace(IDEAL, analyser=replace(IDEAL.analyser, h_leak=H_LEAK, v_leak=V_LEAK))
    kinds = ["trims", "efficiency", "background"]
    found = qwoptics.fit(bench, columns, free=kinds, hardware=leaky, layout=True)
    real.turns = {name: aligned[name] + found.trims[name].value for name in aligned}
    counts = [*map(counted, settings)]
    unfolded = [_unfolded(row, found) for row in counts]
    return [*successes, _worst_success(bench, counts), _worst_success(bench, unfolded)]


def table_one() -> str:
    """The median over the tables, and the worst table in brackets."""
    rows = []
    for scheme in "no-ancilla", "ancilla":
        program = {"algorithm": "deutsch-jozsa", "scheme": scheme, "oracle": "x1 xor x2", "measure": "all"}
        bench = qwoptics.compile(qwoptics.from_dict(program), sweep={"oracle": "all"})
        steps, layout = qwoptics.align(bench).to_dict()["steps"], qwoptics.layout(bench).to_dict()
        found = np.array([experiment(bench, steps, layout, seed) for seed in range(TABLES)])
        cells = [f"{np.median(column):.3f} ({column.min():.3f})" for column in found.T]
        rows.append([scheme, str(len(steps)), *cells])
    return table(["scheme", "trims", "as built", "after `align`", "after `fit`", "counts corrected"], rows)


def times() -> str:
    rows = []
    for name, target in (
        ("experiments/kitagawa", "displacers"),
        ("experiments/kitagawa", "cubes"),
        ("walks/hadamard", "cubes"),
    ):
        bench = qwoptics.compile(qwoptics.load(f"circuits/{name}.yaml"), target=target)
        start = time.process_time()
        trims = len(qwoptics.align(bench).trims)
        seconds = time.process_time() - start
        rows.append(
            [f"`{name}.yaml`", target, str(qwoptics.count(bench).total), str(trims), duration(seconds)]
        )
    return table(["program", "target", "parts", "trims", "`align`"], rows)
