"""Follows each lit mode of a program across the bench, and records the instructions that move it."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qwoptics.compiler.backends.beams.beam_ir import Displace, Instruction, JonesLayer, PickOff
from qwoptics.compiler.grouping import distinct
from qwoptics.compiler.matrices import FLIP, IDENTITY, TOLERANCE, determinant, diagonal, times, unit
from qwoptics.core import limits
from qwoptics.core.arrays import Bools, Complexes, Ints
from qwoptics.core.diagnostics import NOWHERE, Span
from qwoptics.optics.netlist import DARK

WORK_OF_A_VALUE = 20
"""What it costs to work out and keep one Jones matrix or one angle, in the units of the limit on work."""

_STAY_OR_FLIP = np.array([IDENTITY, FLIP])[:, None]


@dataclass(frozen=True, eq=False)
class Placement:
    """Where the modes of a program are wanted: mode m on `path[m]`, as H (0) or V (1) by `polarization[m]`.

    Only the distances between the paths count, since displacements make the whole row drift sideways.
    """

    path: Ints
    polarization: Ints

    @staticmethod
    def of_paths(paths: Ints) -> Placement:
        """Path k of the program on `paths[k]`, with its H as H and its V as V."""
        return Placement(np.tile(paths, 2), np.arange(2).repeat(len(paths)))

    @cached_property
    def modes(self) -> Ints:
        """The inverse: the mode that is wanted as H and as V on each path, or DARK. Shape (2, paths)."""
        modes = np.full((2, self.path.max() + 1), DARK)
        modes[self.polarization, self.path] = np.arange(len(self.path))
        return modes

    def staggered(self, stride: int) -> Placement:
        """The placement for the odd layers of a mesh: each V meets the H from `stride` paths further up."""
        return Placement(self.path + stride * self.polarization, 1 - self.polarization)


class JonesTable(NamedTuple):
    """Path k has the Jones matrix `matrices[rows[k]]`. Without `rows`, all paths have the only matrix.

    `matrices` has the shape (rows, settings, 2, 2). The indirection keeps a large sweep cheap, since its many
    paths mostly share a few matrices.
    """

    matrices: Complexes
    rows: Ints | None = None

    @staticmethod
    def of(matrices: Complexes) -> JonesTable:
        """The table for one matrix on all paths, or one on each."""
        if len(matrices) == 1 or matrices.shape[1] == 1:
            return JonesTable(matrices, None if len(matrices) == 1 else np.arange(len(matrices)))
        is_new = np.append(True, (matrices[1:] != matrices[:-1]).any(axis=(1, 2, 3)))
        return JonesTable(matrices[is_new], is_new.cumsum() - 1)

    def on(self, paths: Ints) -> JonesTable:
        """The table for these of its paths."""
        if self.rows is None:
            return self
        rows = self.rows.take(paths)
        if len(self.matrices) <= len(rows):
            return JonesTable(self.matrices, rows)
        return JonesTable(self.matrices.take(rows, 0), np.arange(len(rows)))

    def then(self, later: JonesTable) -> JonesTable:
        """The product with the matrices that the light meets next."""
        if self.rows is None or later.rows is None:
            rows = later.rows if self.rows is None else self.rows
            return JonesTable(times(later.matrices, self.matrices), rows)
        pairs, rows = distinct(later.rows * len(self.matrices) + self.rows)
        second, first = np.divmod(pairs, len(self.matrices))
        return JonesTable(times(later.matrices.take(second, 0), self.matrices.take(first, 0)), rows)

    def as_layer(self, paths: Ints, lit: Bools) -> JonesLayer:
        """The instruction, given the bench's number for each of the table's paths."""
        if self.rows is None:
            return JonesLayer.on(paths, lit, self.matrices)
        starts = np.append(True, self.rows[1:] != self.rows[:-1]).nonzero()[0]
        matrices = self.matrices.take(self.rows.take(starts), 0)
        if (matrices[-1] == matrices[0]).all() and (matrices == matrices[0]).all():
            return JonesLayer.on(paths, lit, matrices[:1].copy())
        return JonesLayer(paths, lit, matrices, starts)


class BeamTracker:
    """The state of the lowering: which mode of the program is where, and the `ir` that brought it there.

    `modes[polarization, k]` is the program's mode on the bench's path `origin + k`, or DARK if no light can
    be there in any setting. `extent` is the number of paths that the bench needs so far.

    Successive Jones matrices are multiplied up in `pending`, and are recorded as one `JonesLayer` only when
    another instruction has to come between them and the next. `entering` is what was lit before them.

    With `unit_steps`, as in a loop, long routes are made of displacements by 1.
    """

    def __init__(self, modes: Ints, span: Span = NOWHERE, *, unit_steps: bool = False) -> None:
        self.modes, self.origin, self.span, self.unit_steps = modes, 0, span, unit_steps
        self.ir: list[Instruction] = []
        self.pending: JonesTable | None = None
        self.entering = self.lit
        self.extent = self.width
        self.displacements, self._swept_values, self._has_dont_cares = 0, 0, False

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
    def lit_modes(self) -> Ints:
        """The program's numbers for the modes that can hold light."""
        modes: Ints = self.modes[self.lit]
        return modes

    @property
    def lit_paths(self) -> Ints:
        """The paths that can hold light, counted from the origin."""
        return np.flatnonzero(self.lit[0] | self.lit[1])

    @property
    def mode_on_path(self) -> Ints:
        """One lit mode of each path, or DARK."""
        return np.asarray(np.maximum(*self.modes))

    @property
    def total_displacement(self) -> int:
        """The sum of the distances of all recorded displacements."""
        return sum(each.by for each in self.ir if isinstance(each, Displace))

    def branch(self) -> BeamTracker:
        """A copy on which to try a route. If it succeeds, `adopt` takes it over."""
        trial = copy(self)
        trial.ir = []
        return trial

    def adopt(self, trial: BeamTracker) -> None:
        self.ir += trial.ir
        vars(self).update(vars(trial), ir=self.ir)

    def rename(self, names: Ints) -> None:
        """Call the light of mode m `names[m]` from now on. No light moves."""
        self._modes = np.where(self.lit, names.take(self.modes), DARK)

    def ignore(self, unwanted: Bools) -> None:
        """Mark these modes as don't-cares. Their phase is then chosen so that a real matrix is one HWP."""
        self.modes = np.where(unwanted[self.modes], DARK, self.modes)
        self._has_dont_cares = True

    def multiply(self, table: JonesTable) -> None:
        """Add Jones matrices for the paths from the origin on. The caller must update `modes`."""
        self.pending = table if self.pending is None else self.pending.then(table)

    def flip_all(self) -> None:
        """Exchange H and V on every path."""
        if self.pending is None:
            self.pending = JonesTable(_STAY_OR_FLIP[1:])
        else:
            self.pending = JonesTable(self.pending.matrices.take([1, 0], -2), self.pending.rows)
        self._modes, self.lit = self.modes[::-1], self.lit[::-1]

    def flip(self, where: Bools) -> None:
        """Exchange H and V on these paths. If they are all the lit ones, one wide plate does it."""
        either = self.lit[0] | self.lit[1]
        chosen = np.count_nonzero(where & either)
        if not chosen:
            return
        if chosen == np.count_nonzero(either):
            self.flip_all()
        else:
            self.multiply(JonesTable(_STAY_OR_FLIP, where.astype(np.intp)))
            self.modes = np.where(where, self.modes[::-1], self.modes)

    def shift_phases(self, factors: Complexes) -> None:
        """Multiply each of the program's modes by a phase factor, given in the shape (modes, settings).

        A dark mode gets the factor of the lit one on its path, which takes the fewest plates.
        """
        on_paths = factors[np.where(self.lit, self.modes, self.modes[::-1])]
        self.multiply(JonesTable.of(diagonal(on_paths.transpose(1, 2, 0))))

    def apply(self, placement: Placement, table: JonesTable) -> None:
        """Apply a matrix to each pair of modes of a placement. Each pair must already share a path."""
        pairs = placement.path.take(self.mode_on_path)
        table = table.on(pairs)
        sizes = abs(table.matrices)
        nonzero = (sizes[:, 0] if sizes.shape[1] == 1 else sizes.max(axis=1)) > TOLERANCE
        self.multiply(table)
        reached = self.lit[0] | self.lit[1]
        if not nonzero.all():
            from_h, from_v = (nonzero if table.rows is None else nonzero.take(table.rows, 0)).T
            reached = self.lit[0] & from_h | self.lit[1] & from_v
        self.modes = np.where(reached, placement.modes.take(pairs, 1), DARK)

    def flush(self) -> None:
        """Record the pending matrices, unless they are the identity."""
        paths = (self.entering[0] | self.entering[1]).nonzero()[0]
        if self.pending is not None and len(paths):
            if self._has_dont_cares:
                self._use_dont_cares(self.pending)
            layer = self.pending.on(paths).as_layer(self.origin + paths, self.entering.take(paths, 1))
            if abs(layer.matrices[0] - IDENTITY).max() > TOLERANCE or not is_identity(layer.matrices):
                self.ir.append(layer)
            if layer.matrices.shape[1] > 1:
                self._swept_values += layer.matrices.size // 4
                limits.require(
                    "work", WORK_OF_A_VALUE * self._swept_values, self.span, " in all its settings"
                )
        self.pending, self.entering = None, self.lit

    def _use_dont_cares(self, pending: JonesTable) -> None:
        """Give an ignored output the phase that makes the determinant -1, which is that of an HWP."""
        signs = -unit(determinant(pending.matrices)).conj()
        signs = signs if pending.rows is None else signs[pending.rows]
        ignored = (self.entering.all(axis=0) & ~self.lit).T
        self.multiply(JonesTable.of(diagonal(np.where(ignored[:, None], signs[..., None], 1))))

    def record(self, instruction: Instruction) -> None:
        self.flush()
        self.ir.append(instruction)

    def displace(self, by: int) -> None:
        """Move every H up by so many paths."""
        self.record(Displace(by))
        width = self.width
        self.displacements += 1
        self.require_room(self.origin + width + by)
        modes = np.empty((2, width + by), np.intp)
        modes[0, :by] = modes[1, width:] = DARK
        modes[0, by:], modes[1, :width] = self.modes
        low, high = 0, width + by - 1
        if modes[1, 0] == DARK or modes[0, -1] == DARK:  # Dark paths at the edges are dropped.
            used = (np.maximum(*modes) >= 0).nonzero()[0]
            low, high = (int(used[0]), int(used[-1])) if len(used) else (0, 0)
        self.modes, self.origin = modes[:, low : high + 1], self.origin + low
        self.entering, self.extent = self.lit, max(self.extent, self.origin + self.width)

    def require_room(self, paths: int) -> None:
        """Refuse a bench that is too wide, or too long to verify: every path meets every displacement."""
        limits.require("paths", paths, self.span, " on this target")
        limits.require("work", paths * self.displacements // 4, self.span, " on this target")

    def pick_off(self, taken: Bools) -> None:
        """Absorb the paths that hold these modes.

        The pending matrices can wait until after the pick-off, since no plate changes a path's power.
        """
        paths, absorbed = self.lit_paths, taken[self.mode_on_path]
        if absorbed[paths].any():
            self.ir.append(PickOff(self.origin + paths, absorbed[paths]))
            self.modes, self.entering = np.where(absorbed, DARK, self.modes), self.entering & ~absorbed


def is_identity(matrices: Complexes) -> bool:
    return bool(abs(matrices - IDENTITY).max() <= TOLERANCE)
