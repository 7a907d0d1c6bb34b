"""States, isometries and unitaries, from pushes and a matrix on each path.

A push by 1 makes a chain of the modes: it parts those of a path, and joins each with its other neighbour.
A mesh is an array of shape (layers, n / 2, 2, 2) for a chain of n modes. Its block k acts on the modes
2k and 2k + 1 in an even layer, and on 2k - 1 and 2k in an odd one. The first and last layers are even.
"""

from __future__ import annotations

import math

import numpy as np

from qwoptics.compiler.backends.beams.routing import line_up
from qwoptics.compiler.backends.beams.tracking import DARK, Beams, Pairing
from qwoptics.compiler.matrices import IDENTITY, TOLERANCE, dagger, diagonal, unit, with_column
from qwoptics.core.arrays import Bools, Complexes, Ints
from qwoptics.core.progress import track

_NULL = 1e-14
"""An entry this small is already null."""

_FAINTEST = 1e-150
"""An amplitude below this has a power that doubles cannot hold."""


def blank(layers: int, blocks: int) -> Complexes:
    return np.tile(IDENTITY, (layers, blocks, 1, 1))


def _nulling(kept: complex, nulled: complex) -> Complexes:
    """A unitary that takes (kept, nulled) to (size, 0). It is a reflection if they are real."""
    size = math.hypot(abs(kept), abs(nulled))
    kept, nulled = kept / size, nulled / size
    return np.array([[kept.conjugate(), nulled.conjugate()], [nulled, -kept]])


def rectangle(matrix: Complexes) -> Complexes:
    """Clements' mesh for a unitary of even size n: n layers, and one of phases."""
    rest, size = np.array(matrix, complex), len(matrix)
    mesh, late = blank(size + 1, size // 2), []
    for i in track(range(size - 1), size - 1, "building a mesh"):
        for j in range(i + 1):
            if i % 2 == 0 and abs(nulled := rest.item(size - 1 - j, k := i - j)) > _NULL:
                block = _nulling(rest.item(size - 1 - j, k + 1), nulled)[::-1, ::-1].T
                rest[:, k : k + 2] = rest[:, k : k + 2] @ block
                mesh[j, (k + 1) // 2] = block.conj().T
            elif i % 2 and abs(nulled := rest.item((k := size - 2 - i + j) + 1, j)) > _NULL:
                block = _nulling(rest.item(k, j), nulled)
                rest[k : k + 2] = block @ rest[k : k + 2]
                mesh[size - 1 - j, (k + 1) // 2] = block.conj().T
                late.append((size - 1 - j, k))
    # What is left is diagonal, and stands in the middle. B·D = D·(D†·B·D) takes it to the end.
    phases = unit(rest.diagonal())
    if late:
        layers, firsts = np.array(late).T
        pairs = phases[firsts[:, None] + np.arange(2)]
        mesh[layers, (firsts + 1) // 2] *= pairs.conj()[:, :, None] * pairs[:, None, :]
    mesh[-1] = diagonal(phases.reshape(-1, 2))
    return mesh


def trapezoid(columns: Complexes) -> Complexes:
    """A mesh that takes the first k modes to these k orthonormal columns, in under n·k blocks. k is even."""
    rest, (size, count) = np.array(columns, complex), columns.shape
    mesh = blank(size + count + 1, size // 2)
    for column in range(count):
        for k in reversed(range(column, size - 1)):
            if abs(nulled := rest.item(k + 1, column)) > _NULL:
                block = _nulling(rest.item(k, column), nulled)
                rest[k : k + 2] = block @ rest[k : k + 2]
                mesh[k + count - 2 * column, (k + 1) // 2] = dagger(block)
    mesh[0, : count // 2] = diagonal(unit(rest.diagonal()).reshape(-1, 2))
    return mesh


def weave(beams: Beams, mesh: Complexes, pairing: Pairing, step: int = 1) -> None:
    """Send the beams through a mesh whose block k is on spot k. The chain's next path is `step` spots on."""
    links = pairing, pairing.staggered(step)
    mesh = np.concatenate([mesh, blank(len(mesh), step)], axis=1)
    busy = abs(mesh - IDENTITY).max(axis=(2, 3)) > TOLERANCE
    for number, layer in enumerate(mesh):
        link = links[number % 2]
        if busy[number, link.spot[beams.held]].any() or number == len(mesh) - 1:
            line_up(beams, link)
            beams.act(link, layer)


def fan_out(beams: Beams, modes: Ints, amplitudes: Complexes, pairing: Pairing) -> None:
    """Spread the one lit mode into these amplitudes on these modes, in a tree with pushes by 1, 2, 4, ..."""
    lit = abs(amplitudes) > _FAINTEST
    spots, rows = np.unique(pairing.spot[modes[lit]], return_inverse=True)
    leaves, names = np.zeros((2, len(spots)), complex), np.full((2, len(spots)), DARK)
    leaves[pairing.side[modes[lit]], rows], names[pairing.side[modes[lit]], rows] = (
        amplitudes[lit],
        modes[lit],
    )
    power = (abs(leaves) ** 2).sum(axis=0)
    offsets, start = spots - spots[0], beams.origin + int(beams.used[0])

    def split(wanted: Complexes, where: Ints, modes: Ints) -> None:
        """Turn the mode on each of these paths, counted from the first, into the wanted polarization."""
        at = start + where - beams.origin
        columns = wanted.T / np.hypot(*abs(wanted))[:, None]
        turns, matrices = with_column(columns, -np.ones(len(at), complex)), blank(1, beams.width)[0]
        matrices[at] = np.where(beams.lit[0, at, None, None], turns, turns[:, :, ::-1])
        matrices[at[(columns == beams.lit[:, at].T).all(axis=1)]] = IDENTITY
        beams.turn(matrices)
        held = np.full_like(beams.modes, DARK)
        held[:, at] = np.where(wanted != 0, modes, DARK)
        beams.modes = held

    reached = np.zeros_like(offsets)
    for by, moves in _tree(offsets):
        shares = np.array([np.bincount(reached, power * side) for side in (moves, ~moves)])
        nodes = np.flatnonzero(shares.any(axis=0))
        split(np.sqrt(shares[:, nodes]).astype(complex), nodes, np.zeros(1, np.intp))
        beams.push(by)
        reached += by * moves
    split(leaves, offsets, names)


def _tree(offsets: Ints) -> list[tuple[int, Bools]]:
    """Pushes that add up to these offsets, each with the offsets that take it. They double.

    Evenly spaced offsets end with a shorter push, before which only the middle beams split. Those below
    are V already and those above H, so neither need a plate.
    """
    count, spacing = len(offsets), math.gcd(*offsets.tolist()) or 1
    last: list[tuple[int, Bools]] = []
    if offsets[-1] != spacing * (count - 1):
        spacing = 1
    elif more := count - (beams := 1 << count.bit_length() - 1):
        moves = np.arange(count) >= (beams + more + 1) // 2
        last, offsets = [(spacing * more, moves)], offsets - spacing * more * moves
    places = offsets // spacing
    bits = ((spacing << k, places >> k & 1 == 1) for k in range(int(places.max()).bit_length()))
    return [(by, moves) for by, moves in bits if moves.any()] + last


def transform(beams: Beams, matrix: Complexes, *, whole: bool = False) -> None:
    """Any unitary in the order coin ⊗ position. Unless `whole`, only its lit columns are built."""
    paths = len(matrix) // 2
    plain = Pairing.of_paths(np.arange(paths))
    lit = beams.held
    if not len(lit):
        return
    if len(lit) == 1 and not whole:
        modes = np.flatnonzero(abs(matrix[:, lit[0]]) > _NULL)
        fan_out(beams, modes, matrix[modes, lit[0]], plain)
        return
    if beams.width > paths:
        line_up(beams, plain)
    # The modes make the chain in whatever order they stand, and dark ones fill its gaps.
    used = beams.used
    first, count = int(used[0]), int(used[-1] - used[0]) + 1
    order = np.full(2 * paths, DARK)
    order[: 2 * count] = beams.modes[:, first : first + count].T.ravel()
    order[order == DARK] = np.setdiff1d(np.arange(2 * paths), lit)
    chain = plain.members.T.ravel()
    beams.rename(chain[np.argsort(order)])
    ordered = matrix[np.ix_(chain, order)]
    mesh = trapezoid(ordered[:, : 2 * count]) if 2 * count <= paths and not whole else rectangle(ordered)
    weave(beams, mesh, plain)
