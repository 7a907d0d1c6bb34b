"""Simulated tables with random stray phases, on which a procedure is followed before anyone sees it.

They are built from the layout or the netlist, and share nothing with the network that the steps came from.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby, product
from typing import Protocol

import numpy as np

from qwoptics.core.arrays import Complexes, Floats, Ints
from qwoptics.lab.alignment.fringes import LEAST_AMPLITUDE, LEAST_VISIBILITY, POLARIZERS
from qwoptics.lab.alignment.steps import Place, Step, TableBeam
from qwoptics.lab.layout.table import HEADINGS, Layout, Ray
from qwoptics.lab.layout.tracing import Tracer
from qwoptics.optics.dials import Dials
from qwoptics.optics.layer import Layer
from qwoptics.optics.netlist import H, Netlist
from qwoptics.optics.parts import BS, PBS
from qwoptics.optics.transfers import cis
from qwoptics.optics.trims import Trim
from qwoptics.simulation.engine import apply

_TOLERANCE = 1e-5
_SETTINGS_AT_ONCE = 256
_DELAYED = {"both": (1, 1), "H": (1, 0), "V": (0, 1)}

Turns = Mapping[str, Floats]
"""The degrees at which each trim stands: one value, or one for each column of a batch."""


class Table(Protocol):
    def watched(self, step: Step, turns: Turns) -> Complexes:
        """The H and V amplitudes at the step's meter, with the shape (2, columns)."""

    def outcomes(self, turns: Turns | None, settings: Ints) -> Mapping[str, Floats]:
        """The power at each label in these settings. With None, that of a table without stray phases."""


def first_failure(table: Table, steps: Sequence[Step], settings: int) -> str | None:
    """Follow the steps blindly, as a person would. Returns what went wrong, or None if all is well."""
    turns, tried = {step.turn: np.zeros(1) for step in steps}, np.array([0.0, 120, 240])
    for step in steps:
        light = table.watched(step, turns | {step.turn: tried})
        if step.polarizer:
            axis = np.array([POLARIZERS[step.polarizer]])
            light = axis.conj() @ light / np.linalg.norm(axis)
        mean, fringe = np.fft.rfft((abs(light) ** 2).sum(axis=0) * np.ones(3)) / 3
        found = mean.real + 2 * abs(fringe) * np.array([-1, 1])
        is_clear = 2 * abs(fringe) > max(LEAST_AMPLITUDE, LEAST_VISIBILITY * mean.real)
        if not (is_clear and abs(found - step.power).max() < _TOLERANCE):
            return f"the fringe of {step.turn} is not as predicted"
        turns[step.turn] = np.array([step.then + 180 * (step.until == "least") - np.angle(fringe, deg=True)])
    for start in range(0, settings, _SETTINGS_AT_ONCE):
        some = np.arange(start, min(start + _SETTINGS_AT_ONCE, settings))
        real, ideal = table.outcomes(turns, some), table.outcomes(None, some)
        for label in {*real, *ideal}:
            if not (error := np.max(abs(real.get(label, 0) - np.asarray(ideal.get(label, 0))))) < _TOLERANCE:
                return f"the outcome {label} is then off by {error:.3g}"
    return None


def _stray(rng: np.random.Generator, *shape: int) -> Complexes:
    return cis(rng.uniform(0, 360, shape or 1))


def _factor(on: str, degrees: Floats) -> Complexes:
    """A trim's effect on H and V, with the shape (2, columns)."""
    return cis(np.outer(_DELAYED[on], degrees))


class CubesTable:
    """Each plate and piece of glass has a phase. A mirror or a cube's face has one for H and one for V."""

    def __init__(self, layout: Layout, rng: np.random.Generator) -> None:
        self.layout, self.tracer = layout, Tracer(layout, np.zeros(1, int))
        self.on_arrival: dict[Ray, Complexes] = {}
        self.on_leaving: dict[Ray, Complexes] = {}
        for (hole, element), heading in product(self.tracer.holes.items(), HEADINGS):
            is_cube = element.type in (BS.name, PBS.name)
            self.on_arrival[hole, heading] = _stray(
                rng, 2 if is_cube or element.type == "mirror" else 1, 1, 1
            )
            if is_cube:
                self.on_leaving[hole, heading] = _stray(rng, 2, 1, 1)
        laid = {(start, HEADINGS[start[0] == end[0]]) for start, end in layout.beams}
        self.unused_ports = [
            ray for ray in self.on_leaving if ray not in laid and ray in self.tracer.following
        ]

    def _leaving(self, turns: Turns, blocked: Iterable[Place] = ()) -> dict[Ray, Complexes]:
        factors = dict(self.on_leaving)
        for trim in self.layout.trims:
            if trim.name in turns:
                factors[trim.at, trim.heading] = _factor(trim.on, turns[trim.name])[..., None]
        return factors | {_ray(place): np.zeros((1, 1, 1), complex) for place in blocked}

    def _rays(self, step: Step, turns: Turns) -> dict[Ray, Complexes]:
        return self.tracer.trace(
            self.tracer.photon(),
            dials=step.dials,
            on_arrival=self.on_arrival,
            on_leaving=self._leaving(turns, step.block),
            until=_ray(step.watch)[0],
        )[1]

    def watched(self, step: Step, turns: Turns) -> Complexes:
        return self._rays(step, turns).get(_ray(step.watch), np.zeros((2, 1, 1), complex))[..., 0]

    def escapes(self, step: Step) -> list[TableBeam]:
        """The cubes' unused ports that the step's dials light, and whose light could reach the meter."""
        (x, y), _ = _ray(step.watch)
        following = self.tracer.following
        ports = [ray for ray in self.unused_ports if following[ray][0] <= x and following[ray][1] <= y]
        rays = self._rays(step, {}) if ports and step.dials else {}
        return [TableBeam(*ray) for ray in ports if ray in rays and abs(rays[ray]).max() > 1e-10]

    def outcomes(self, turns: Turns | None, settings: Ints) -> Mapping[str, Floats]:
        tracer = Tracer(self.layout, settings)
        arrival, leaving = ({}, {}) if turns is None else (self.on_arrival, self._leaving(turns))
        powers: dict[str, Floats] = defaultdict(lambda: np.zeros(len(settings)))
        for hole, beams in tracer.trace(tracer.photon(), on_arrival=arrival, on_leaving=leaving)[0].items():
            if (label := tracer.holes[hole].label) is not None:
                powers[label] += sum((abs(light) ** 2).sum(axis=(0, 1)) for light in beams.values())
        return powers


def _ray(place: Place) -> Ray:
    assert isinstance(place, TableBeam)
    return place.at, place.heading


class DisplacersTable:
    """Each crystal has a phase on H. Each plate has a phase, and so has each piece of glass beside one."""

    def __init__(self, netlist: Netlist, trims: Sequence[Trim], rng: np.random.Generator) -> None:
        self.netlist, self.dials = netlist, Dials(netlist)
        self.trims: dict[tuple[int, int], list[Trim]] = defaultdict(list)
        for trim in trims:
            # A crystal's tilt has its position just after the crystal, and is applied with it here.
            self.trims[trim.position[0], trim.position[1] - (trim.means == "crystal")].append(trim)
        self.strays: dict[tuple[int, int], Complexes] = {}
        crossed: list[tuple[object, ...]] = [()] * netlist.paths
        for position, layer in _layers(netlist):
            stray = self.strays[position] = np.ones((2, netlist.paths, 1), complex)
            if layer.kind.role == "plate":
                for paths, _, _ in layer.parts():
                    stray[:, paths] *= _stray(rng)
                    crossed[paths[0] : paths[-1] + 1] = [(*crossed[p], (position, paths[0])) for p in paths]
            elif layer.kind.role == "displacer":
                most = max(map(len, crossed))
                for plates, run in groupby(range(netlist.paths), crossed.__getitem__):
                    stray[:, list(run)] *= _stray(rng) if len(plates) < most else 1
                stray[H] *= _stray(rng)
                crossed = [()] * netlist.paths

    def _locate(self, place: Place) -> tuple[tuple[int, int], int]:
        """The position of the layer that a beam follows, and its path."""
        assert not isinstance(place, TableBeam)
        return (self.dials[place.after].stage, self.dials[place.after].layer), place.path

    def _send(
        self, bench: Netlist, columns: int, turns: Turns | None, step: Step | None = None
    ) -> tuple[Complexes, dict[str, Floats]]:
        """The light at the step's meter or else at the end, and the power that each pick-off has caught."""
        state, photon = np.zeros((2, bench.paths, columns), complex), bench.photon
        state[photon.polarization, photon.path] = 1
        blocks, last = ([*map(self._locate, step.block)], self._locate(step.watch)[0]) if step else ([], None)
        caught: dict[str, Floats] = defaultdict(lambda: np.zeros(columns))
        for position, layer in _layers(bench):
            if turns is not None:
                state *= self.strays[position]
                for trim in self.trims[position]:
                    state[:, trim.paths.start : trim.paths.stop] *= _factor(trim.on, turns[trim.name])[
                        :, None
                    ]
            if layer.kind.role == "sink":
                caught[layer.settings_of(0)["label"]] += (abs(state[:, layer.covered]) ** 2).sum(axis=(0, 1))
            if layer.kind.role != "dephaser":
                apply(layer, state)
            for at, path in blocks:
                state[:, path] *= at != position
            if position == last:
                break
        return state, caught

    def watched(self, step: Step, turns: Turns) -> Complexes:
        bench = self.dials.bind(step.dials, 0) if step.dials else self.netlist
        return self._send(bench, len(turns[step.turn]), turns, step)[0][:, self._locate(step.watch)[1]]

    def outcomes(self, turns: Turns | None, settings: Ints) -> Mapping[str, Floats]:
        state, powers = self._send(self.netlist.batched(settings), len(settings), turns)
        outcomes, labels = self.netlist.outcomes, self.netlist.watching.labels
        for outcome, light in zip(outcomes[outcomes >= 0].tolist(), state[outcomes >= 0], strict=True):
            powers[labels[outcome]] += abs(light) ** 2
        return powers


def _layers(netlist: Netlist) -> Iterable[tuple[tuple[int, int], Layer]]:
    return (((s, k), each) for s, stage in enumerate(netlist.stages) for k, each in enumerate(stage.layers))
