"""Keeps track of where each lit mode of a program is on the bench, and records the course that it takes."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qwoptics.compiler.backends.beams.beam_ir import Event, Push, Tap, Turn
from qwoptics.compiler.matrices import FLIP, IDENTITY, TOLERANCE, determinant, diagonal, times, unit
from qwoptics.core import limits
from qwoptics.core.arrays import Bools, Complexes, Ints
from qwoptics.core.diagnostics import NOWHERE, Span

DARK = -1


@dataclass(frozen=True, eq=False)
class Pairing:
    """Mode m is to be H (0) or V (1), as `side[m]` says, on the path `spot[m]` counted from some origin."""

    spot: Ints
    side: Ints

    @staticmethod
    def of_paths(spots: Ints) -> Pairing:
        """Each path of a program on its spot, with its own polarizations."""
        return Pairing(np.tile(spots, 2), np.arange(2).repeat(len(spots)))

    @cached_property
    def members(self) -> Ints:
        """The modes on each spot, shape (2, spots)."""
        members = np.full((2, self.spot.max() + 1), DARK)
        members[self.side, self.spot] = np.arange(len(self.spot))
        return members

    def staggered(self, step: int) -> Pairing:
        """The other links of a chain: each V with the H that is `step` spots on, and ahead of it."""
        return Pairing(self.spot + step * self.side, 1 - self.side)


class Beams:
    """`modes[polarization, k]` is the program's mode that is on path `origin + k`, or DARK.

    Matrices gather in `pending` until something stands between them and the next, and become one `Turn`.
    With `one_delay`, long routes are to take pushes by 1 alone.
    """

    def __init__(self, modes: Ints, span: Span = NOWHERE, *, one_delay: bool = False) -> None:
        self.modes, self.origin, self.span, self.one_delay = modes, 0, span, one_delay
        self.course: list[Event] = []
        self.pending: Complexes | None = None
        self.entering = self.lit
        self.extent = self.width
        self.pushes, self.spilt = 0, False

    @property
    def width(self) -> int:
        return int(self.modes.shape[1])

    @property
    def modes(self) -> Ints:
        return self._modes

    @modes.setter
    def modes(self, modes: Ints) -> None:
        self._modes = modes
        self.lit: Bools = modes >= 0

    @property
    def held(self) -> Ints:
        """The lit modes."""
        held: Ints = self.modes[self.lit]
        return held

    @property
    def used(self) -> Ints:
        """The lit paths, counted from the origin."""
        return np.flatnonzero(self.lit[0] | self.lit[1])

    @property
    def pushed(self) -> int:
        """The sum of the course's pushes."""
        return sum(event.by for event in self.course if isinstance(event, Push))

    def branch(self) -> Beams:
        """A copy on which to try something, and which `adopt` can take over."""
        trial = copy(self)
        trial.course = []
        return trial

    def adopt(self, trial: Beams) -> None:
        self.course += trial.course
        vars(self).update(vars(trial), course=self.course)

    def rename(self, names: Ints) -> None:
        """Mode m is from now on `names[m]`."""
        self._modes = np.where(self.lit, names.take(self.modes), DARK)

    def spill(self, unwanted: Bools) -> None:
        """Leave the light of these modes to itself. Its phase is then free to make a real matrix one HWP."""
        self.modes = np.where(unwanted[self.modes], DARK, self.modes)
        self.spilt = True

    def turn(self, matrices: Complexes) -> None:
        """Shape (1 or width, 2, 2). The caller says what becomes of the modes."""
        self.pending = matrices if self.pending is None else times(matrices, self.pending)

    def exchange(self) -> None:
        """Exchange H and V on every path."""
        self.pending = FLIP[None] if self.pending is None else self.pending[:, ::-1].copy()
        self._modes, self.lit = self.modes[::-1], self.lit[::-1]

    def flip(self, where: Bools) -> None:
        """Exchange H and V on these paths. Dark ones do as suits the rest."""
        either = self.lit[0] | self.lit[1]
        chosen = np.count_nonzero(where & either)
        if not chosen:
            return
        if chosen == np.count_nonzero(either):
            self.exchange()
        else:
            self.turn(np.where(where[:, None, None], FLIP, IDENTITY))
            self.modes = np.where(where, self.modes[::-1], self.modes)

    def delay(self, factors: Complexes) -> None:
        """A phase factor for each of the program's modes. A dark mode shares that of its path's lit one."""
        self.turn(diagonal(factors[np.where(self.lit, self.modes, self.modes[::-1]).T]))

    def act(self, pairing: Pairing, matrices: Complexes) -> None:
        """A matrix for all spots, or one for each, on beams that are paired so."""
        spots = pairing.spot[np.maximum(*self.modes)]
        matrices = matrices if len(matrices) == 1 else matrices.take(spots, 0)
        leads, (h, v) = (abs(matrices) > TOLERANCE).transpose(2, 1, 0), self.lit
        self.turn(matrices)
        self.modes = np.where(h & leads[0] | v & leads[1], pairing.members.take(spots, 1), DARK)

    def flush(self) -> None:
        """Record what is pending."""
        if self.pending is not None:
            if self.spilt:
                signs = -unit(determinant(self.pending)).conj()
                self.turn(diagonal(np.where((self.entering.all(axis=0) & ~self.lit).T, signs[:, None], 1)))
            on = (self.entering[0] | self.entering[1]).nonzero()[0]
            matrices = self.pending if len(self.pending) == 1 else self.pending.take(on, 0)
            if len(matrices) > 1 and (matrices == matrices[0]).all():
                matrices = matrices[:1].copy()
            if len(on) and abs(matrices - IDENTITY).max() > TOLERANCE:
                self.course.append(Turn(self.origin + on, matrices, self.entering.take(on, 1)))
        self.pending, self.entering = None, self.lit

    def record(self, event: Event) -> None:
        self.flush()
        self.course.append(event)

    def push(self, by: int) -> None:
        self.record(Push(by))
        width = self.width
        self.pushes += 1
        self.require_room(self.origin + width + by)
        modes = np.full((2, width + by), DARK)
        modes[0, by:], modes[1, :width] = self.modes
        used = np.maximum(*modes >= 0).nonzero()[0]
        low, high = (int(used[0]), int(used[-1])) if len(used) else (0, 0)
        self.modes, self.origin = modes[:, low : high + 1], self.origin + low
        self.entering, self.extent = self.lit, max(self.extent, self.origin + self.width)

    def require_room(self, paths: int) -> None:
        """Verification sends every path through every push."""
        limits.require("paths", paths, self.span, " on this target")
        limits.require("work", paths * self.pushes // 4, self.span, " on this target")

    def tap(self, taken: Bools) -> None:
        """Absorb the paths that hold these modes. No plate changes a path's power, so none goes first."""
        used = self.used
        chosen = taken[np.maximum(*self.modes)[used]]
        if chosen.any():
            self.course.append(Tap(self.origin + used, chosen))
            stays = ~taken[np.maximum(*self.modes)]
            self.modes, self.entering = np.where(stays, self.modes, DARK), self.entering & stays
