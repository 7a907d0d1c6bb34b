"""The random moves of the local search. An edit changes the matrix, and the fit that follows restores it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import tau
from random import Random
from typing import TypeVar

from qwoptics.compiler.backends.cubes.search.ansatz import ANY_JONES, Ansatz, Coupler, Item, Run, moved
from qwoptics.compiler.backends.cubes.search.fit import Slot
from qwoptics.optics.parts import BS, PBS

T = TypeVar("T")

_H, _Q, _P = Slot.HALF, Slot.QUARTER, Slot.PHASE
_RUNS: Sequence[Sequence[tuple[Slot, ...]]] = (
    [()],
    [(_H,), (_H,), (_Q,), (_P,)],
    [(_H, _P), (_Q, _P), (_Q, _H), (_H, _H), (_Q, _Q)],
    [(_Q, _H, _Q), (_Q, _H, _P), (_Q, _Q, _P), (_H, _H, _P)],
    [ANY_JONES],
)
"""The runs of each length that differ in what they can do."""

_FULL = len(ANY_JONES)


class Editor:
    """Draws only on `Random.random`, whose sequence is the same in every version of Python."""

    def __init__(self) -> None:
        self.random = Random(0).random

    def chance(self, probability: float) -> bool:
        return self.random() < probability

    def pick(self, options: Sequence[T]) -> T:
        return options[int(self.random() * len(options))]

    def pruned(self, ansatz: Ansatz, deletions: int) -> Ansatz:
        """A smaller ansatz: with plates deleted on up to `deletions` edges, or with other couplers."""
        if self.chance(0.1):
            return self._rewired(ansatz)[0]
        items = list(ansatz.items)
        for _ in range(self.pick(range(deletions)) + 1):
            self._resize(items, -self.pick((1, 1, 2, _FULL)))
        if self.chance(0.4):
            self._resize(items, self.pick((0, 1, 1)))
        return self._randomized(replace(ansatz, items=tuple(items)), 0.3)

    def perturbed(self, ansatz: Ansatz) -> Ansatz:
        """A larger ansatz to prune anew. Some edges are emptied, and others can make any matrix."""
        near: set[int] = set()
        if self.chance(0.6):
            ansatz, near = self._rewired(ansatz)
        items = list(ansatz.items)
        keep, add = self.pick(((0.3, 0.3), (0.7, 0.2), (0.9, 0.1)))
        for k, item in enumerate(items):
            if isinstance(item, Run) and (k in near or self.chance(8 / len(items))):
                is_full = self.chance(keep if item.kinds else 0.5 if k in near else add)
                items[k] = self._run(item.path, _FULL * is_full)
        return self._randomized(replace(ansatz, items=tuple(items)), 0.3)

    def _resize(self, items: list[Item], change: int) -> None:
        runs = [(k, item) for k, item in enumerate(items) if isinstance(item, Run)]
        if runs := [(k, run) for k, run in runs if len(run.kinds) != (_FULL if change > 0 else 0)]:
            k, run = self.pick(runs)
            items[k] = self._run(run.path, max(len(run.kinds) + change, 0))

    def _run(self, path: int, length: int) -> Run:
        kinds = self.pick(_RUNS[length])
        return Run(path, kinds, tuple(tau * self.random() for _ in kinds))

    def _randomized(self, ansatz: Ansatz, probability: float) -> Ansatz:
        """Perhaps with every angle drawn anew."""
        if not self.chance(probability):
            return ansatz
        return ansatz.turned(tau * self.random() for _ in (*ansatz.angles, *ansatz.spare))

    def _rewired(self, ansatz: Ansatz) -> tuple[Ansatz, set[int]]:
        """Delete, swap, reverse or cross a few consecutive couplers. Also returns the edges next to them."""
        items, exits, near = list(ansatz.items), list(ansatz.exits), set[int]()
        places = [k for k, item in enumerate(items) if isinstance(item, Coupler)]
        first = int(self.random() * len(places))
        for k in places[first : first + self.pick((1, 1, 2, 2, 3))]:
            coupler = items[k]
            assert isinstance(coupler, Coupler)
            kind, a, b = coupler
            other = Coupler(BS if kind is PBS else PBS, a, b)
            options: list[Item] = [Run(a), Run(a), other, other, Coupler(kind, b, a), coupler]
            items[k] = self.pick(options)
            if self.chance(0.3):
                items[k + 1 :] = [moved(item, {a: b, b: a}) for item in items[k + 1 :]]
                exits[a], exits[b] = exits[b], exits[a]
            later = {run.path: j for j in range(len(items) - 1, k, -1) if isinstance(run := items[j], Run)}
            near |= {k - 2, k - 1, later[a], later[b]}
        return Ansatz(tuple(items), tuple(exits), ansatz.spare), near
