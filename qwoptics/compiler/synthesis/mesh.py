"""Builds any unitary on P paths from at most 5P² - P parts, and from fewer where it has structure.

This is the rectangular decomposition of Clements et al., Optica 3, 1460 (2016), with 2 x 2 blocks in place of
matrix entries, since each path carries two polarizations. Each block below the diagonal is nulled by a
unitary on two neighbouring paths, which `two_paths.py` builds from two couplers. The Jones matrices that
follow those couplers are merged into the next two-path unitary, so each one keeps only two of its own.
"""

from __future__ import annotations

import math
from typing import TypeVar

import numpy as np

from qwoptics.compiler.matrices import IDENTITY, TOLERANCE, diagonal, nearest_unitary, times, unit
from qwoptics.compiler.synthesis.operations import Operation, coins, placed
from qwoptics.compiler.synthesis.shifts import permute_modes
from qwoptics.compiler.synthesis.two_paths import AFTER, BEFORE, MIDDLE, decompose, side_by_side
from qwoptics.core.arrays import Bools, Complexes, Ints
from qwoptics.core.progress import track
from qwoptics.optics.layer import couplers, permuter
from qwoptics.optics.parts import BS, PBS

_NULL = 1e-14
"""A block this small is already null."""

_UNCHANGED = np.eye(4, dtype=complex)
_EXCHANGE = _UNCHANGED[[2, 3, 0, 1]]

_Paths = TypeVar("_Paths", int, Ints)

Unit = tuple[tuple[int, int], Complexes]
"""Two paths, and a unitary on them."""


def most_parts(paths: _Paths) -> _Paths:
    """The parts that a general unitary on this many paths takes, its global phase included."""
    return 5 * paths**2 - paths


def synthesize(matrix: Complexes) -> list[Operation]:
    """The operations on paths 0 to P - 1 for a matrix in the order coin ⊗ position, its phase included."""
    size = len(matrix) // 2
    blocks = np.asarray(matrix, complex).reshape(2, size, 2, size).transpose(1, 3, 0, 2)
    links = path_links(matrix)
    if np.count_nonzero(links) == size:
        paths, ends = np.arange(size), links.argmax(axis=0)
        return [*coins(paths, blocks[ends, paths]), *permuter(paths, ends)]
    if np.count_nonzero(abs(matrix) > TOLERANCE) == 2 * size:
        targets = abs(matrix).argmax(axis=0)
        phases = unit(matrix[targets, np.arange(2 * size)]).reshape(2, size).T
        return [*coins(np.arange(size), diagonal(phases)), *permute_modes(targets)]

    # Paths that never exchange light get meshes of their own; those with the same matrix share their layers.
    groups = connected(links)
    alike: dict[bytes, tuple[Complexes, list[Ints]]] = {}
    ends = np.empty(size, np.intp)
    for inputs, outputs in groups:
        part = blocks[np.ix_(outputs, inputs)]
        alike.setdefault(part.tobytes(), (part, []))[1].append(inputs)
        ends[inputs] = outputs
    operations = [op for part, copies in alike.values() for op in placed(_mesh(part), np.array(copies))]
    return [*operations, *permuter(np.arange(size), ends)]


def path_links(matrix: Complexes) -> Bools:
    """For each output path and input path, whether any light links them."""
    size = len(matrix) // 2
    return np.asarray((abs(matrix) > TOLERANCE).reshape(2, size, 2, size).any(axis=(0, 2)))


def connected(links: Bools) -> list[tuple[Ints, Ints]]:
    """The connected components of the bipartite graph `links[output, input]`, as (inputs, outputs)."""
    size = len(links)
    inputs = np.arange(size)
    while True:
        outputs = np.where(links, inputs, size).min(axis=1)
        lower = np.where(links, outputs[:, None], size).min(axis=0)
        if np.array_equal(lower, inputs):
            lowest = np.flatnonzero(inputs == np.arange(size))
            return [(np.flatnonzero(inputs == path), np.flatnonzero(outputs == path)) for path in lowest]
        inputs = lower


def _mesh(blocks: Complexes) -> list[Operation]:
    """The rectangular mesh for a matrix of blocks, of shape (output path, input path, 2, 2)."""
    size = len(blocks)
    work = blocks.transpose(0, 2, 1, 3).reshape(2 * size, 2 * size).copy()
    real = not (abs(work.imag) > TOLERANCE).any()
    early, late = _null(work)
    rest = work.reshape(size, 2, size, 2)[np.arange(size), :, np.arange(size)]

    # The coins left on the diagonal stand between the early and the late unitaries.
    units: list[Unit] = []
    waiting = set(range(size))
    for number, (path, unitary) in enumerate([*early, *reversed(late)]):
        if number >= len(early) and (path in waiting or path + 1 in waiting):
            pair = [rest[p] if p in waiting else IDENTITY for p in (path, path + 1)]
            unitary = unitary @ side_by_side(np.array([pair]))[0]
            waiting -= {path, path + 1}
        units.append(((path, path + 1), unitary))
    pending = np.tile(IDENTITY, (size, 1, 1))
    operations = chained(units, pending, real)
    untouched = sorted(waiting)
    pending[untouched] = times(rest[untouched], pending[untouched])
    return [*operations, *coins(np.arange(size), pending)]


def chained(units: list[Unit], pending: Complexes, real: bool) -> list[Operation]:
    """The operations for a sequence of two-path unitaries.

    `pending` holds the Jones matrix that must come first on each path. It is updated in place, to those that
    must follow the last couplers. A `real` matrix is built from PBS, which then need only half-wave plates.
    """
    levels: list[list[Unit]] = []
    reached = [0] * len(pending)
    for (first, second), unitary in units:
        level = max(reached[first], reached[second])
        reached[first] = reached[second] = level + 1
        if level == len(levels):
            levels.append([])
        levels[level].append(((first, second), unitary))

    operations: list[Operation] = []
    for own in levels:
        pairs = np.array([pair for pair, _ in own])
        found = decompose(np.array([unitary for _, unitary in own]) @ side_by_side(pending[pairs]), real)
        for stage in (BEFORE, MIDDLE):
            on = found.couplers > stage
            operations += coins(pairs[on].ravel(), found.jones[on, stage])
            operations += couplers(BS, *pairs[on & ~found.polarizing].T)
            operations += couplers(PBS, *pairs[on & found.polarizing].T)
        crossed = pairs[found.crossed]
        operations += permuter(crossed.ravel(), crossed[:, ::-1].ravel())
        leaving = np.where(found.crossed[:, None], pairs[:, ::-1], pairs)
        pending[leaving] = nearest_unitary(found.jones[:, AFTER])
    return operations


def _null(work: Complexes) -> tuple[list[tuple[int, Complexes]], list[tuple[int, Complexes]]]:
    """Make `work` block diagonal in place. Returns what was taken off its input side and its output side.

    Each entry is the lower of two neighbouring paths, and their unitary.
    """
    size = len(work) // 2
    early: list[tuple[int, Complexes]] = []
    late: list[tuple[int, Complexes]] = []
    for sweep in track(range(size - 1), size - 1, "decomposing"):
        for k in range(sweep + 1):
            if sweep % 2 == 0:
                row, path = size - 1 - k, sweep - k
                columns = work[: 2 * row + 2, 2 * path : 2 * path + 4]
                turn = nulling(columns[-2:, ::-1].T)
                if turn is not None:
                    turn = turn[::-1, ::-1].T
                    columns[...] = columns @ turn.conj().T
                    early.append((path, turn))
            else:
                path = size - 2 - sweep + k
                rows = work[2 * path : 2 * path + 4, 2 * k :]
                turn = nulling(rows[:, :2])
                if turn is not None:
                    rows[...] = turn.conj().T @ rows
                    late.append((path, turn))
    return early, late


def nulling(tall: Complexes) -> Complexes | None:
    """A unitary whose inverse moves a 4 x 2 matrix into its upper block; None if it is there already."""
    (a, e), (b, f), (c, g), (d, h) = tall.tolist()
    if abs(c) + abs(d) + abs(g) + abs(h) < _NULL:
        return None
    if abs(a) + abs(b) + abs(e) + abs(f) < _NULL:
        return _EXCHANGE
    # A QR factorization by two reflections. At this size Python's numbers are faster than LAPACK's call.
    u = a, b, c, d = _householder(a, b, c, d)
    along = a.conjugate() * e + b.conjugate() * f + c.conjugate() * g + d.conjugate() * h
    w = _, f, g, h = 0, *_householder(f - along * b, g - along * c, h - along * d)
    along = b.conjugate() * f + c.conjugate() * g + d.conjugate() * h
    vectors = np.array([u, (-along * a, f - along * b, g - along * c, h - along * d), u, w])
    return np.asarray(_UNCHANGED - vectors[:2].T @ vectors[2:].conj())


def _householder(first: complex, *rest: complex) -> tuple[complex, ...]:
    """The vector v of the Householder reflection I - v·v† that maps this vector onto the first axis."""
    size = abs(first)
    length = math.hypot(size, *map(abs, rest))
    if length < _NULL / 100:
        return (0,) * (1 + len(rest))
    scale = (length * (length + size)) ** -0.5
    return (first + length * (first / size if size > 1e-150 else 1)) * scale, *[
        entry * scale for entry in rest
    ]
