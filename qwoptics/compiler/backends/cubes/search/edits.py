"""Random edits of a tidied sketch. None keeps its matrix: that is left to the fit that follows."""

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

    def pruned(self, sketch: Ansatz, boldness: int) -> Ansatz:
        """With plates gone from up to `boldness` edges, and perhaps one added; or with other couplers."""
        if self.chance(0.1):
            return self._rewired(sketch)[0]
        items = list(sketch.items)
        for _ in range(self.pick(range(boldness)) + 1):
            self._resize(items, -self.pick((1, 1, 2, _FULL)))
        if self.chance(0.4):
            self._resize(items, self.pick((0, 1, 1)))
        return self._scattered(replace(sketch, items=tuple(items)), 0.3)

    def shaken(self, sketch: Ansatz) -> Ansatz:
        """A larger bench that may prune to a smaller one: some edges are bare, and others can do anything."""
        near: set[int] = set()
        if self.chance(0.6):
            sketch, near = self._rewired(sketch)
        items = list(sketch.items)
        keep, add = self.pick(((0.3, 0.3), (0.7, 0.2), (0.9, 0.1)))
        for k, item in enumerate(items):
            if isinstance(item, Run) and (k in near or self.chance(8 / len(items))):
                is_full = self.chance(keep if item.kinds else 0.5 if k in near else add)
                items[k] = self._run(item.path, _FULL * is_full)
        return self._scattered(replace(sketch, items=tuple(items)), 0.3)

    def _resize(self, items: list[Item], change: int) -> None:
        runs = [(k, item) for k, item in enumerate(items) if isinstance(item, Run)]
        if runs := [(k, run) for k, run in runs if len(run.kinds) != (_FULL if change > 0 else 0)]:
            k, run = self.pick(runs)
            items[k] = self._run(run.path, max(len(run.kinds) + change, 0))

    def _run(self, path: int, length: int) -> Run:
        kinds = self.pick(_RUNS[length])
        return Run(path, kinds, tuple(tau * self.random() for _ in kinds))

    def _scattered(self, sketch: Ansatz, probability: float) -> Ansatz:
        """Perhaps with every angle drawn anew."""
        if not self.chance(probability):
            return sketch
        return sketch.turned(tau * self.random() for _ in (*sketch.angles, *sketch.spare))

    def _rewired(self, sketch: Ansatz) -> tuple[Ansatz, set[int]]:
        """A few couplers in a row go, change kind, turn round or cross their outputs. Also their edges."""
        items, exits, near = list(sketch.items), list(sketch.exits), set[int]()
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
        return Ansatz(tuple(items), tuple(exits), sketch.spare), near
