"""A bench as a graph of 2 x 2 matrices, with an unknown phase wherever a real table has one.

Each *block* takes two modes and makes two new ones: block b makes the modes 2b and 2b + 1. A plate is one
block on each beam that it covers, and a coupler is one block for H and one for V. A mode feeds at most one
block. The blocks are sorted into levels, and each depends only on earlier levels, so light is propagated with
one numpy operation for each level. `cubes` and `displacers` build this form, and the rest of the package
works on it without knowing the target.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qwoptics.core.arrays import Bools, Complexes, Ints
from qwoptics.lab.layout.beams import jones
from qwoptics.optics.names import NamedPart
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.trims import Trim

NO_LIGHT, LASER = 0, 2
"""The modes with the constant amplitudes 0 and 1, which belong to the first two blocks."""
IDENTITY = 0
"""The index of the identity among the matrices."""
NO_PHASE = 0
"""The index of a phase that is always 0."""


class Phase(NamedTuple):
    """An unknown phase, and the trim, still unnamed, that could cancel it.

    Trims of a lower `cost` are preferred. A phase without a trim is that of one photon among several, which
    no outcome depends on. `part` names the coupler or crystal whose arm phase this is in a calibration.
    """

    trim: Trim | None = None
    cost: int = -1
    part: str | None = None


@dataclass(frozen=True, eq=False)
class Network:
    """The blocks of a bench, in the order of their levels.

    Attributes:
        inputs: For each block, the two modes that it takes.
        matrix: For each block, an index into `parts`.
        parts: The plates, and the constant matrices of the other blocks.
        is_plate: Which blocks are plates. The plates in a row on one beam have no phase between them, and
            are followed by an identity block that ends the row.
        delays: For each mode, the indices of the two `phases` that it gets as it is made.
        outcomes: For each mode, the number of the label whose detector it ends in, or -1.
        beams: The H and V modes of each place where a person can put a power meter.
        can_block: Which of the beams a procedure may block.
        origin: For each block, its number in the order of building.
    """

    levels: list[slice]
    inputs: Ints
    matrix: Ints
    parts: list[NamedPart | Complexes]
    is_plate: Bools
    delays: Ints
    phases: list[Phase]
    outcomes: Ints
    beams: Ints
    can_block: Bools
    origin: Ints
    settings: int

    def matrices(self, settings: Ints) -> Complexes:
        """The matrix of each of `parts` in some settings, with the shape (parts, settings, 2, 2)."""
        table = np.empty((len(self.parts), len(settings), 2, 2), complex)
        for index, part in enumerate(self.parts):
            table[index] = jones(part.kind, part, settings) if isinstance(part, NamedPart) else part
        return table

    def level_of(self, blocks: ArrayLike) -> Ints:
        return np.searchsorted([level.stop for level in self.levels], np.asarray(blocks), side="right")


class Builder:
    """Collects blocks in any order in which each comes after those that feed it."""

    def __init__(self, netlist: Netlist) -> None:
        self.netlist = netlist
        self.parts: list[NamedPart | Complexes] = [np.eye(2, dtype=complex)]
        self.phases = [Phase()]
        self.size = 0
        self._blocks: list[tuple[Ints, ...]] = []
        self._beams: list[tuple[Ints, bool]] = []
        self._ends: list[tuple[Ints, Ints]] = []
        self.add(-2, [[NO_LIGHT, NO_LIGHT]] * 2)

    def add(
        self, level: int, inputs: ArrayLike, matrix: ArrayLike = IDENTITY, delays: ArrayLike = NO_PHASE
    ) -> Ints:
        """Add a block for each pair of input modes, and return the pairs of modes that they make.

        A level is any number from 0 that is higher than those of the inputs. `delays` broadcasts to the shape
        (blocks, output, 2).
        """
        pairs = np.asarray(inputs, np.intp).reshape(-1, 2)
        count = len(pairs)
        padded = np.empty((count, 2, 2), np.intp)
        padded[:] = delays
        self._blocks.append((np.full(count, level), pairs, np.full(count, matrix), padded))
        self.size += count
        return np.arange(2 * (self.size - count), 2 * self.size).reshape(-1, 2)

    def launch(self, lit: Bools) -> Ints:
        """The modes of a beam that enters the bench with H, V or both lit.

        Where several modes enter, their amplitudes are arbitrary, so that no light cancels by accident.
        """
        delays = [[self.phase(Phase()), NO_PHASE] for _ in lit] if self.netlist.sources else NO_PHASE
        arbitrary = np.exp(1j * np.random.default_rng(self.size).uniform(0, 2 * np.pi, 2))
        matrix = IDENTITY if self.netlist.source else self.part(np.diag(arbitrary))
        modes: Ints = self.add(-1, np.where(lit, LASER, NO_LIGHT), matrix, delays)[0]
        return modes

    def part(self, part: NamedPart | Complexes) -> int:
        self.parts.append(part)
        return len(self.parts) - 1

    def phase(self, phase: Phase) -> int:
        self.phases.append(phase)
        return len(self.phases) - 1

    def beams(self, modes: ArrayLike, can_block: bool = False) -> None:
        """Mark pairs of modes as beams. They are numbered in the order of the calls."""
        self._beams.append((np.reshape(modes, (-1, 2)), can_block))

    def detect(self, modes: Ints, outcomes: ArrayLike) -> None:
        self._ends.append((modes, np.asarray(outcomes)))

    def finish(self) -> Network:
        columns: list[Ints] = [np.concatenate(each) for each in zip(*self._blocks, strict=True)]
        levels, inputs, matrix, delays = columns
        order = np.argsort(levels, kind="stable")
        renumbered: Ints = (2 * np.argsort(order)[:, None] + np.arange(2)).ravel()
        outcomes = np.full(2 * self.size, -1)
        for modes, labels in self._ends:
            outcomes[renumbered[modes]] = labels
        outcomes[NO_LIGHT] = -1
        starts = np.flatnonzero(np.diff(levels[order], append=np.iinfo(np.int32).max)) + 1
        beams = self._beams or [(np.empty((0, 2), np.intp), False)]
        return Network(
            [slice(*ends) for ends in pairwise(starts.tolist())],
            renumbered[inputs[order]],
            matrix[order],
            self.parts,
            np.array([isinstance(part, NamedPart) for part in self.parts])[matrix[order]],
            delays[order].reshape(-1, 2),
            self.phases,
            outcomes,
            renumbered[np.concatenate([modes for modes, _ in beams])],
            np.concatenate([np.full(len(modes), can_block) for modes, can_block in beams]),
            order,
            len(self.netlist.settings) or 1,
        )
