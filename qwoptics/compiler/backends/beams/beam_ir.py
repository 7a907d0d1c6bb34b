"""A course: what happens to the light, in order, before any part is chosen. Both targets build from it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qwoptics.compiler.matrices import TOLERANCE, unit
from qwoptics.core.arrays import Bools, Complexes, Floats, Ints
from qwoptics.optics.layer import Layer
from qwoptics.optics.netlist import Stage


@dataclass(frozen=True, eq=False)
class Turn:
    """A unitary on each lit path, in ascending order: shape (1 or paths, 2, 2). `lit` is (2, paths)."""

    paths: Ints
    matrices: Complexes
    lit: Bools

    @property
    def starts(self) -> Ints:
        """Where each run of paths with one matrix begins."""
        changes = abs(np.diff(self.matrices, axis=0)).max(axis=(1, 2), initial=0) > TOLERANCE / 10
        return np.concatenate([[0], np.flatnonzero(changes) + 1])

    def holding(self, matrices: Complexes) -> Turn:
        return Turn(self.paths, matrices, self.lit)


@dataclass(frozen=True)
class Push:
    """H moves up `by` paths."""

    by: int


@dataclass(frozen=True, eq=False)
class Tap:
    """Of the lit `paths`, those that are `taken` end at the detector for absorbed light."""

    paths: Ints
    taken: Bools


@dataclass(frozen=True, eq=False)
class Filter:
    """The shares of H's and V's power that pass on each lit path: shape (1 or paths, 2)."""

    paths: Ints
    shares: Floats


Event = Turn | Push | Tap | Filter | Layer | Stage
"""A `Layer` is a part that stands as it is, such as a dephaser. A `Stage`, which holds nothing, opens that
stage. A diagonal matrix commutes with all but a `Turn`."""


def compacted(course: Sequence[Event], spacing: int) -> list[Event]:
    """The course on only every `spacing`-th path, where the light never stands on another."""
    if spacing == 1:
        return list(course)
    return [
        Push(event.by // spacing)
        if isinstance(event, Push)
        else replace(event, paths=event.paths // spacing)
        if isinstance(event, Turn | Tap | Filter)
        else event
        for event in course
    ]


def loosened(course: Sequence[Event]) -> list[Event]:
    """Without the last phases, which detectors do not see. Signs stay, so that a real coin stays as it is."""
    events = list(course)
    for place, event in reversed(list(enumerate(events))):
        if isinstance(event, Turn):
            # The column that is made real is one that light takes, and the same along a run of one matrix.
            starts = event.starts
            has_h = np.logical_or.reduceat(event.lit[0], starts)
            has_h = has_h.repeat(np.diff(starts, append=len(event.matrices)))
            columns = np.where(has_h[:, None, None], event.matrices, event.matrices[:, :, ::-1])
            first, second = columns.transpose(2, 0, 1)
            if (abs(first).min(axis=1) < TOLERANCE).all():
                events[place] = event.holding(np.rint(abs(event.matrices)).astype(complex))
                continue
            squares = np.where(abs(first) < TOLERANCE, second, first) ** 2
            events[place] = event.holding(event.matrices / np.sqrt(unit(squares))[:, :, None])
            break
    return events


def regauged(course: Sequence[Event], slope: float, twist: float = 0) -> list[Event]:
    """With phases that change no probability.

    H gains `slope` for each path that it is pushed, so that every route to path p gains slope · p. And
    from the sources to the detectors it is ahead of V by `twist`.
    """
    if not (slope or twist):
        return list(course)
    events: list[Event] = []
    pushed, twisting = 0, np.exp(1j * twist * np.array([[0, 1], [-1, 0]]))
    for event in course:
        if isinstance(event, Push):
            pushed += event.by
        elif isinstance(event, Turn):
            tilting = np.exp(0.5j * slope * pushed * np.array([1, -1]))
            event, pushed = event.holding(event.matrices * (twisting * tilting)), 0
        events.append(event)
    return events


def gauge(course: Sequence[Event]) -> tuple[float, float]:
    """The slope and the twist that make the last coin between two pushes a half-wave plate."""
    coin, pushed = None, 0
    for event in reversed(course):
        if isinstance(event, Push):
            pushed += event.by
        elif isinstance(event, Turn):
            if coin is not None and pushed:
                (a, _), (c, d) = coin
                return float(np.angle(-d / a) / pushed), float(np.angle(c / a))
            coin = event.matrices[0] if pushed and abs(event.matrices[0]).min() > TOLERANCE else None
            pushed = 0
    return 0.0, 0.0


class Phases:
    """A phase factor on each mode, which is handed from the end of a course towards its start."""

    def __init__(self, course: Sequence[Event], paths: int) -> None:
        pushed = sum(event.by for event in course if isinstance(event, Push))
        self.h, self.v = np.ones(paths + pushed, complex), np.ones(paths, complex)

    def pull(self, by: int) -> None:
        """Go back through a push."""
        self.h = self.h[by:]

    def on(self, paths: Ints) -> Complexes:
        return np.stack([self.h[paths], self.v[paths]], axis=1)

    def after(self, turn: Turn) -> Complexes:
        """The turn's matrix on each of its paths, followed by the phases."""
        return self.on(turn.paths)[:, :, None] * turn.matrices

    def put(self, turn: Turn, phases: Complexes) -> None:
        self.h[turn.paths], self.v[turn.paths] = phases.T
