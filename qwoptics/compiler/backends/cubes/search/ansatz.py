"""The two inputs of the numerical search: a small bench with free angles, and the matrix that it must make.

Mode 2p is H on path p, and mode 2p + 1 is V.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice, repeat
from math import isnan
from typing import NamedTuple

import numpy as np

from qwoptics.compiler.backends.cubes.search.fit import Batch, Slot, fit, slot_matrices
from qwoptics.compiler.matrices import IDENTITY, times
from qwoptics.compiler.synthesis.plates import SLOTS, settings
from qwoptics.core.arrays import Complexes, Ints
from qwoptics.optics.layer import Layer, couplers, permuter, plates
from qwoptics.optics.parts import BS, HWP, PBS, PERMUTER, PHASE, QWP, Part
from qwoptics.simulation.engine import unitary

SLOT_OF = {HWP: Slot.HALF, QWP: Slot.QUARTER, PHASE: Slot.PHASE}
PART_OF = {slot: part for part, slot in SLOT_OF.items()}

DEGREES = {Slot.HALF: 90 / np.pi, Slot.QUARTER: 90 / np.pi, Slot.PHASE: 180 / np.pi}
"""A part's angle for each unit of its slot's t."""

ANY_JONES = (Slot.QUARTER, Slot.HALF, Slot.QUARTER, Slot.PHASE)


class Run(NamedTuple):
    """The plates on one edge, and the t of each."""

    path: int
    kinds: tuple[Slot, ...] = ()
    angles: tuple[float, ...] = ()


class Coupler(NamedTuple):
    kind: Part
    first: int
    second: int


Item = Run | Coupler


def moved(item: Item, to: dict[int, int]) -> Item:
    if isinstance(item, Run):
        return Run(to.get(item.path, item.path), item.kinds, item.angles)
    return Coupler(item.kind, to.get(item.first, item.first), to.get(item.second, item.second))


@dataclass(frozen=True)
class Ansatz:
    """A bench on a few paths. Light meets `items` in order, and then path p leads to the exit `exits[p]`.

    `spare` holds the angles t of the target's spare slots. Those stand for don't-cares, and are no real
    parts.
    """

    items: tuple[Item, ...]
    exits: tuple[int, ...]
    spare: tuple[float, ...] = ()

    @cached_property
    def parts(self) -> int:
        return sum(len(item.kinds) if isinstance(item, Run) else 1 for item in self.items)

    @staticmethod
    def of(layers: Iterable[Layer], paths: int) -> Ansatz:
        items: list[Item] = []
        wire = np.arange(paths)
        for layer in layers:
            if layer.kind is PERMUTER:
                wire[layer.others] = wire[layer.paths]
                continue
            for on, _, degrees in layer.parts():
                if degrees is None:
                    items.append(Coupler(layer.kind, wire.item(on[0]), wire.item(on[1])))
                else:
                    slot = SLOT_OF[layer.kind]
                    items.append(Run(wire.item(on[0]), (slot,), (degrees / DEGREES[slot],)))
        return Ansatz(tuple(items), tuple(np.argsort(wire).tolist()))

    def layers(self) -> list[Layer]:
        layers: list[Layer] = []
        for item in self.items:
            if isinstance(item, Coupler):
                layers += couplers(item.kind, [item.first], [item.second])
                continue
            for slot, angle in zip(item.kinds, item.angles, strict=True):
                layers += plates(PART_OF[slot], [item.path], angle * DEGREES[slot])
        return layers + permuter(range(len(self.exits)), self.exits)

    def backwards(self) -> Ansatz:
        """The bench in reverse order, which makes the transposed matrix."""
        to = dict(enumerate(self.exits))
        items = (
            Run(i.path, i.kinds[::-1], i.angles[::-1]) if isinstance(i, Run) else i for i in self.items[::-1]
        )
        return Ansatz(tuple(moved(item, to) for item in items), tuple(np.argsort(self.exits).tolist()))

    @property
    def angles(self) -> list[float]:
        return [angle for item in self.items if isinstance(item, Run) for angle in item.angles]

    def turned(self, angles: Iterable[float]) -> Ansatz:
        """The same parts at other angles. Those left over are the spare ones."""
        rest = iter(angles)
        items = (
            Run(item.path, item.kinds, tuple(islice(rest, len(item.kinds))))
            if isinstance(item, Run)
            else item
            for item in self.items
        )
        return Ansatz(tuple(items), self.exits, tuple(rest))


@dataclass(frozen=True, eq=False)
class SynthesisTarget:
    """Light that enters on mode `lit[j]` has to leave as `columns[:, j]`, except for the don't-cares.

    Those are a global phase if `phase_free`, and whatever the slots `spare[p]` could do at exit p.
    """

    columns: Complexes
    lit: Ints
    spare: tuple[tuple[Slot, ...], ...]
    phase_free: bool = False

    @property
    def paths(self) -> int:
        return len(self.spare)


def matrix_of(layers: Sequence[Layer], paths: int) -> Complexes:
    by_polarization = unitary(layers, paths).reshape(2, paths, 2, paths)
    return by_polarization.transpose(1, 0, 3, 2).reshape(2 * paths, -1).astype(complex)


def fitted(
    ansatzes: Sequence[Ansatz], target: SynthesisTarget, held: Sequence[Sequence[int]] = ()
) -> tuple[list[Ansatz | None], int]:
    """Each ansatz at angles that meet the target, or None where the fit fails; and the work that it took.

    `held` lists, for each ansatz, the plates whose angles must not change.
    """
    listed = [_slots(ansatz, target) for ansatz in ansatzes]
    table = np.zeros((len(listed), max(*map(len, listed), 1), 4))
    table[..., 2] = 1
    for row, slots in zip(table, listed, strict=True):
        row[: len(slots)] = slots or 0.0
    kinds, modes = table[..., 0].astype(np.intp), table[..., 1:3].astype(np.intp)
    is_plate = kinds >= Slot.HALF
    turning = is_plate.copy()
    for k, own in enumerate(held):
        turning[k, np.flatnonzero(is_plate[k])[list(own)]] = False
    exits = np.array([ansatz.exits for ansatz in ansatzes])
    targets = target.columns.reshape(target.paths, 2, -1)[exits].reshape(len(exits), *target.columns.shape)
    angles, met, work = fit(
        Batch(kinds, modes, table[..., 3], turning, targets, target.lit, target.phase_free)
    )
    found = [
        each.turned(angles[k, is_plate[k]].tolist()) if met[k] else None for k, each in enumerate(ansatzes)
    ]
    return found, work


def _slots(ansatz: Ansatz, target: SynthesisTarget) -> list[tuple[int, int, int, float]]:
    """Each slot's kind, modes and t. The spare ones come last."""
    slots: list[tuple[int, int, int, float]] = []
    angles = chain(ansatz.spare, repeat(0.0))
    spare = (
        Run(ansatz.exits.index(p), own, tuple(islice(angles, len(own)))) for p, own in enumerate(target.spare)
    )
    for item in (*ansatz.items, *spare):
        if isinstance(item, Run):
            h = 2 * item.path
            slots += [(kind, h, h + 1, t) for kind, t in zip(item.kinds, item.angles, strict=True)]
            continue
        a, b = 2 * item.first, 2 * item.second
        if item.kind is BS:
            slots.append((Slot.SPLIT, a, b, 0))
        slots.append((Slot.CROSS if item.kind is PBS else Slot.SPLIT, a + 1, b + 1, 0))
    return slots


def tidied(ansatzes: Sequence[Ansatz]) -> list[Ansatz]:
    """With one run on each edge, even an empty one, and that in its fewest plates."""
    merged = [_merged(ansatz) for ansatz in ansatzes]
    runs = [item for items in merged for item in items if isinstance(item, Run) and item.kinds]
    shortest = iter(_shortest(runs) if runs else ())
    return [
        replace(ansatz, items=tuple(next(shortest) if isinstance(i, Run) and i.kinds else i for i in items))
        for items, ansatz in zip(merged, ansatzes, strict=True)
    ]


def _merged(ansatz: Ansatz) -> list[Item]:
    items: list[Item] = []
    waiting = [Run(path) for path in range(len(ansatz.exits))]
    for item in ansatz.items:
        if isinstance(item, Run):
            path, kinds, angles = waiting[item.path]
            waiting[path] = Run(path, kinds + item.kinds, angles + item.angles)
        else:
            items += [waiting[item.first], waiting[item.second], item]
            waiting[item.first], waiting[item.second] = Run(item.first), Run(item.second)
    return items + waiting


def _shortest(runs: Sequence[Run]) -> list[Run]:
    kinds = np.zeros((len(runs), max(len(run.kinds) for run in runs)), np.intp)
    angles = np.zeros(kinds.shape)
    for k, run in enumerate(runs):
        kinds[k, : len(run.kinds)], angles[k, : len(run.kinds)] = run.kinds, run.angles
    jones = IDENTITY
    for matrices in slot_matrices(kinds.T, angles.T):
        jones = times(matrices, jones)
    slots = [SLOT_OF[part] for part in SLOTS]
    found = []
    for run, degrees in zip(runs, settings(jones).T.tolist(), strict=True):
        needed = [(slot, d / DEGREES[slot]) for slot, d in zip(slots, degrees, strict=True) if not isnan(d)]
        shorter = Run(run.path, tuple(slot for slot, _ in needed), tuple(t for _, t in needed))
        found.append(shorter if len(needed) < len(run.kinds) else run)
    return found
