"""The search on a small displacer bench: the crystals stay, and plates go or change.

A crystal only renames the H modes, so each plate is a slot on the H and V that meet in it at that moment.
"""

from __future__ import annotations

from dataclasses import replace
from math import tau

import numpy as np

from qwoptics.compiler.backends.cubes.search.ansatz import DEGREES, PART_OF, SLOT_OF
from qwoptics.compiler.backends.cubes.search.edits import Editor
from qwoptics.compiler.backends.cubes.search.fit import Batch, Slot, fit
from qwoptics.compiler.synthesis.plates import tidy
from qwoptics.core.arrays import Bools, Floats, Ints
from qwoptics.core.progress import track
from qwoptics.optics.layer import Layer, plates
from qwoptics.optics.netlist import ORACLE, Netlist
from qwoptics.optics.parts import DISPLACER
from qwoptics.simulation.engine import propagate

_MOST_MODES, _MOST_PLATES = 24, 80
_ROUNDS, _TRIES = 40, 48
_BUDGET = 12_000_000
"""In the fit's units of work, times the number of modes."""

_Place = tuple[int, int]
"""The first and last path of a plate."""


def with_fewer_plates(netlist: Netlist) -> Netlist:
    """Only a whole unitary in one stage is searched. With a source, to fit the one state is precomputing."""
    if netlist.preserved != "unitary" or len(netlist.stages) != 1 or netlist.stages[0].name == ORACLE:
        return netlist
    layers = netlist.stages[0].layers
    if not netlist.kinds <= {*SLOT_OF, DISPLACER} or netlist.paths > _MOST_MODES or not layers:
        return netlist
    bench = _Template(netlist)
    if not 1 < len(bench.kinds) <= _MOST_PLATES or bench.targets.shape[0] > _MOST_MODES:
        return netlist
    kinds, angles = bench.search()
    if np.count_nonzero(kinds) == len(kinds):
        return netlist
    return replace(netlist, stages=(netlist.stages[0].holding(bench.layers(kinds, angles)),))


class _Template:
    """A bench's crystals, and the places between them where a plate stands."""

    def __init__(self, netlist: Netlist) -> None:
        self.items: list[Layer | _Place] = []
        # H is named by the path that it would have had before the first crystal.
        modes = {(side, int(path)): 0 for side in (0, 1) for path in netlist.inputs}
        lit, pushed = len(modes), 0
        slots: list[tuple[int, tuple[int, int], tuple[int, int]]] = []
        found: list[tuple[Slot, float]] = []
        for layer in netlist.layers():
            if layer.kind is DISPLACER:
                self.items.append(layer)
                pushed += layer.settings_of(0)["by"]
                continue
            for (on, _, _), degrees in zip(layer.parts(), layer.degrees.tolist(), strict=True):
                for pair in (((0, path - pushed), (1, path)) for path in on):
                    if modes.keys() & pair:
                        modes |= dict.fromkeys(pair, 0)
                        slots.append((len(found), *pair))
                self.items.append((on[0], on[-1]))
                found.append((SLOT_OF[layer.kind], degrees / DEGREES[SLOT_OF[layer.kind]]))
        numbers = {mode: number for number, mode in enumerate(modes)}
        self.kinds, self.angles = np.array([k for k, _ in found], np.intp), np.array([t for _, t in found])
        self.ties = np.array([plate for plate, _, _ in slots], np.intp)
        self.modes = np.array([(numbers[h], numbers[v]) for _, h, v in slots], np.intp)
        entering = np.eye(lit, dtype=complex).reshape(2, -1, lit)
        leaving = propagate(netlist.layers(), netlist.at_entrances(entering))
        self.targets = np.zeros((len(modes), lit), complex)
        for (side, name), number in numbers.items():
            if (path := name if side else name + pushed) < netlist.paths:
                self.targets[number] = leaving[side, path]

    def layers(self, kinds: Ints, angles: Floats) -> list[Layer]:
        layers: list[Layer] = []
        settings = zip(map(Slot, kinds.tolist()), angles.tolist(), strict=True)
        for item in self.items:
            if isinstance(item, Layer):
                layers.append(item)
                continue
            (first, last), (kind, angle) = item, next(settings)
            if kind != Slot.IDLE:
                degrees = tidy(np.array(angle * DEGREES[kind]), 360 if kind == Slot.PHASE else 180)
                layers += plates(PART_OF[kind], [first], degrees, through=[last] if last > first else [])
        return layers

    def _fitted(self, kinds: Ints, angles: Floats, turning: Bools) -> tuple[Floats, Bools, int]:
        size, ties = len(kinds), self.ties
        modes, targets = np.tile(self.modes, (size, 1, 1)), np.tile(self.targets, (size, 1, 1))
        lit = np.arange(self.targets.shape[1])
        found, met, work = fit(
            Batch(kinds[:, ties], modes, angles[:, ties], turning[:, ties], targets, lit, True, ties)
        )
        angles = angles.copy()
        angles[:, ties] = found
        return angles, met, work * len(self.targets)

    def search(self) -> tuple[Ints, Floats]:
        """Each round takes the smallest edit that still fits, or one that is no larger."""
        editor, kinds, angles, left = Editor(), self.kinds, self.angles, _BUDGET
        for _ in track(range(_ROUNDS), _ROUNDS, "searching for fewer plates"):
            if left < 0 or not kinds.any():
                continue
            edits = [_edited(editor, kinds, angles) for _ in range(_TRIES)]
            tried, starts = np.array([k for k, _ in edits]), np.array([t for _, t in edits])
            found, met, work = self._fitted(tried, starts, tried != Slot.IDLE)
            left -= work
            sizes = np.where(met, np.count_nonzero(tried, axis=1), len(kinds) + 1)
            if sizes.min() <= np.count_nonzero(kinds):
                kinds, angles = tried[sizes.argmin()], found[sizes.argmin()]
        return kinds, self._snapped(kinds, angles)

    def _snapped(self, kinds: Ints, angles: Floats) -> Floats:
        """Each plate in turn is held at a multiple of 45° in t, if the others can make up for it."""
        turning = kinds != Slot.IDLE
        for plate in np.flatnonzero(turning):
            start, turning[plate] = angles.copy(), False
            start[plate] = tau / 8 * np.rint(angles[plate] / (tau / 8))
            found, met, _ = self._fitted(kinds[None], start[None], turning[None])
            angles, turning[plate] = found[0] if met[0] else angles, not met[0]
        return angles


def _edited(editor: Editor, kinds: Ints, angles: Floats) -> tuple[Ints, Floats]:
    """With up to three plates gone, and up to two places given a plate of any kind."""
    kinds, angles, present = kinds.copy(), angles.copy(), np.flatnonzero(kinds).tolist()
    for _ in range(editor.pick((0, 1, 1, 1, 2, 2, 3))):
        kinds[editor.pick(present)] = Slot.IDLE
    for _ in range(editor.pick((0, 1, 1, 2))):
        place = editor.pick(range(len(kinds)))
        kinds[place], angles[place] = editor.pick([*DEGREES]), tau * editor.random()
    return kinds, np.array([tau * editor.random() for _ in angles]) if editor.chance(0.3) else angles
