"""Builds a generalized measurement (POVM) from cubes.

A projective measurement is one unitary, without its last phases. A POVM with more rows than modes is a binary
tree, as `synthesis/splitting.py` describes. Each node rotates the light into the singular vectors of half its
rows, and then splits a share off each mode, with a PBS, two HWP and a PBS for each path. On one path that
makes 8 parts for two outcomes.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from qwoptics.compiler.backends import Compile, Options
from qwoptics.compiler.backends.cubes.lowering.coins import by_polarization
from qwoptics.compiler.backends.cubes.lowering.matrices import Matrices
from qwoptics.compiler.backends.cubes.optimizer import optimize
from qwoptics.compiler.backends.cubes.passes.labels import without_permuters
from qwoptics.compiler.measurement import with_adjacent_measurement, with_measurement, without_measurement
from qwoptics.compiler.synthesis.isometry import isometry
from qwoptics.compiler.synthesis.operations import Operation, coins, placed, realize
from qwoptics.compiler.synthesis.splitting import (
    UNWATCHED,
    Rows,
    arrangements,
    before_phases,
    completed,
    rotations,
    rows_of,
    split,
)
from qwoptics.core.arrays import Complexes, Ints
from qwoptics.core.labels import NumberLabels
from qwoptics.optics.counting import total
from qwoptics.optics.layer import couplers
from qwoptics.optics.netlist import MEASURE, Detectors, Netlist, Stage
from qwoptics.optics.parts import PBS
from qwoptics.simulation.engine import unitary
from qwoptics.walk.program import Program

_MOST_TRIED = 32
"""With more rows than this, only one arrangement is built."""


def lower_measurement(program: Program, compile: Compile, options: Options) -> Netlist:
    """Implements `Backend.measurement`."""
    assert program.povm is not None
    before, paths = compile(without_measurement(program)), np.arange(program.space.paths)
    alone = build(rows_of(program.povm, paths), search=options.level == 2)
    # The paths of absorbed light come before those that the measurement adds.
    places = np.append(paths, np.arange(alone.paths - len(paths)) + before.paths)
    layers = [replace(each, paths=places[each.paths], others=places[each.others]) for each in alone.layers()]
    outcomes = np.full((2, max(before.paths, int(places[-1]) + 1)), -1)
    outcomes[:, : program.paths] = program.outcomes()[0]
    outcomes[:, places] = alone.outcomes
    netlist = with_measurement(program, before, layers, paths, outcomes)
    return with_adjacent_measurement(netlist) if options.adjacent or not options.level else netlist


def build(rows: Rows, *, search: bool) -> Netlist:
    """The smallest stage found for these rows, as a netlist whose entrances are its first paths.

    Its labels are the numbers of the outcomes. With `search`, it gets the numerical search of -O2.
    """
    count, modes = rows.matrix.shape
    orders = arrangements(rows) if count <= _MOST_TRIED else [rows]
    benches = [_Tree(each).bench() for each in orders]
    if 2 < modes < count <= _MOST_TRIED:
        benches += map(_nulled, orders)
    best = _smallest(benches)
    if search:
        from qwoptics.compiler.backends.cubes.search.searcher import Searcher

        best = optimize(best, search=Searcher().blocks)
    return without_permuters(best)


def _smallest(benches: Iterable[Netlist]) -> Netlist:
    return min(benches, key=lambda bench: (total(bench.layers()), len(bench.watching)))


def _optimized(operations: Iterable[Operation], outcomes: Ints, entrances: int) -> Netlist:
    """`outcomes` has one entry for each mode. A dark mode shares the detector of its path."""
    seen = outcomes.reshape(-1, 2).T
    labels = NumberLabels(int(outcomes.max()) + 1)
    detectors = Detectors.on_modes(np.where(seen == UNWATCHED, seen[::-1], seen), labels)
    stage = Stage(MEASURE, tuple(realize(list(operations))))
    return optimize(
        Netlist(seen.shape[1], (stage,), None, detectors, "elements", entrances=np.arange(entrances))
    )


def _nulled(rows: Rows) -> Netlist:
    """As the lit columns of a unitary, which does better where there are few more rows than modes."""
    spare, paths = len(rows.matrix) % 2, rows.matrix.shape[1] // 2
    matrix = by_polarization(completed(np.pad(rows.matrix, [(0, spare), (0, 0)])))
    lit = np.tile(np.arange(len(matrix) // 2) < paths, (2, 1))
    return _optimized(isometry(matrix, lit), np.append(rows.outcomes, [UNWATCHED] * spare), paths)


def _analyser(rows: Rows) -> tuple[list[Operation], Complexes]:
    """Operations that tell these outcomes of a basis apart, and their matrix."""
    size = len(rows.matrix)
    if len(set(rows.outcomes.tolist()) - {UNWATCHED}) == 1:
        return [], np.eye(size, dtype=complex)
    if size == 2:
        plates = before_phases(rows.matrix[None])[0]
        return coins(np.zeros(1, np.intp), plates), plates[0]
    forms = (
        Matrices(structured).operations(by_polarization(rows.matrix), None, True)
        for structured in (True, False)
    )
    layers = list(_smallest(_optimized(form, rows.outcomes, size // 2) for form in forms).layers())
    order = np.arange(size).reshape(2, -1).T.ravel()
    return [*layers], unitary(layers, size // 2)[np.ix_(order, order)]


class _Tree:
    """The operations of the binary tree, and the outcome that each mode reports at its end."""

    def __init__(self, rows: Rows) -> None:
        self.entrances = self.paths = rows.matrix.shape[1] // 2
        self.operations: list[Operation] = []
        self.outcomes = np.full((len(rows.matrix) + 1) // 2 * 2, UNWATCHED)
        self._grow(rows, np.arange(self.paths))

    def bench(self) -> Netlist:
        return _optimized(self.operations, self.outcomes, self.entrances)

    def _analyse(self, rows: Rows, paths: Ints) -> Complexes:
        operations, matrix = _analyser(rows)
        self.operations += placed(operations, paths[None])
        return matrix

    def _grow(self, rows: Rows, paths: Ints) -> None:
        """Add the subtree that measures these rows on these paths."""
        count, modes = rows.matrix.shape
        if count == modes:
            self._analyse(rows, paths)
            self.outcomes.reshape(-1, 2)[paths] = rows.outcomes.reshape(-1, 2)
            return
        turn, angles, kept, taken = split(rows, -(-count // modes) // 2 * modes)
        whole = modes - taken.matrix.shape[1]
        # The modes that lose nothing need not be told apart yet. The branches make up for the rest.
        rest = turn @ self._analyse(Rows(turn, np.maximum(np.arange(modes), whole - 1)), paths).conj().T
        old, angles = paths[whole // 2 :], angles[whole // 2 * 2 :]
        new = self.paths + np.arange(len(old))
        self.paths += len(new)
        self.operations += [
            *couplers(PBS, old, new),
            *coins(old, rotations(angles[::2])),
            *coins(new, rotations(-angles[1::2])),
            *couplers(PBS, old, new),
        ]
        self._grow(Rows(kept.matrix @ rest, kept.outcomes), paths)
        branch = Rows(taken.matrix @ rest[whole:, whole:], taken.outcomes)
        if whole % 2:
            matrix = np.pad(branch.matrix, (1, 0))
            matrix[0, 0] = 1
            branch = Rows(matrix, np.append(UNWATCHED, branch.outcomes))
        # What is split off H arrives as V, and the other way round.
        self._grow(Rows(branch.matrix[:, np.arange(2 * len(new)) ^ 1], branch.outcomes), new)
