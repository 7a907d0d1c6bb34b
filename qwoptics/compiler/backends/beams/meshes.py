"""Any state, isometry or unitary, built from displacements and a Jones matrix on each path.

Number the modes H0, V0, H1, V1, ... as a chain. A Jones matrix mixes the two neighbours that share a path.
A displacement by 1 separates them, and puts each on one path with its other neighbour. Alternating the two
gives the rectangular mesh of Clements et al., Optica 3, 1460 (2016).

A *mesh* for a chain of n modes is an array of shape (layers, n / 2, settings, 2, 2). Block k acts on the
modes 2k and 2k + 1 in an even layer, and on 2k - 1 and 2k in an odd one. The first and last layers are even.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from qwoptics.compiler.backends.beams.routing import route
from qwoptics.compiler.backends.beams.tracking import BeamTracker, JonesTable, Placement
from qwoptics.compiler.grouping import distinct_rows
from qwoptics.compiler.matrices import IDENTITY, TOLERANCE, dagger, diagonal, unit, with_column
from qwoptics.core.arrays import Bools, Complexes, Ints
from qwoptics.core.progress import track
from qwoptics.optics.netlist import DARK

_ZERO = 1e-14
"""An entry this small needs no block to make it zero."""

_FAINTEST = 1e-150
"""An amplitude below this has a power that doubles cannot hold."""


def identities(*shape: int) -> Complexes:
    return np.tile(IDENTITY, (*shape, 1, 1))


def clements(matrices: Complexes) -> Complexes:
    """The mesh for a unitary of even size n in each setting: n layers, and a last one of phases."""
    return _in_each_setting(_clements, matrices)


def isometry(columns: Complexes) -> Complexes:
    """A mesh that takes the first k modes to k orthonormal columns of length n, given as (settings, n, k).

    It is a QR decomposition by Givens rotations, in fewer than n·k blocks. Both n and k are even.
    """
    return _in_each_setting(_givens_qr, columns)


def _in_each_setting(decompose: Callable[[Complexes], Complexes], matrices: Complexes) -> Complexes:
    examples, kinds = distinct_rows(matrices)
    return np.stack([decompose(matrices[k]) for k in examples], axis=2)[:, :, kinds]


def _zeroing(kept: complex, zeroed: complex) -> Complexes:
    """A unitary that takes (kept, zeroed) to (its length, 0). For real entries it is one HWP."""
    size = math.hypot(abs(kept), abs(zeroed))
    kept, zeroed = kept / size, zeroed / size
    return np.array([[kept.conjugate(), zeroed.conjugate()], [zeroed, -kept]])


def _clements(matrix: Complexes) -> Complexes:
    """Zeroes the entries below the diagonal, by blocks from the right and from the left in turn."""
    rest, size = np.array(matrix, complex), len(matrix)
    mesh, from_left = identities(size + 1, size // 2), []
    for i in track(range(size - 1), size - 1, "building a mesh"):
        for j in range(i + 1):
            if i % 2 == 0 and abs(zeroed := rest.item(size - 1 - j, k := i - j)) > _ZERO:
                block = _zeroing(rest.item(size - 1 - j, k + 1), zeroed)[::-1, ::-1].T
                rest[:, k : k + 2] = rest[:, k : k + 2] @ block
                mesh[j, (k + 1) // 2] = block.conj().T
            elif i % 2 and abs(zeroed := rest.item((k := size - 2 - i + j) + 1, j)) > _ZERO:
                block = _zeroing(rest.item(k, j), zeroed)
                rest[k : k + 2] = block @ rest[k : k + 2]
                mesh[size - 1 - j, (k + 1) // 2] = block.conj().T
                from_left.append((size - 1 - j, k))
    # What is left is a diagonal D in the middle of the mesh. B·D = D·(D†·B·D) takes it to the end.
    phases = unit(rest.diagonal())
    if from_left:
        layers, firsts = np.array(from_left).T
        pairs = phases[firsts[:, None] + np.arange(2)]
        mesh[layers, (firsts + 1) // 2] *= pairs.conj()[:, :, None] * pairs[:, None, :]
    mesh[-1] = diagonal(phases.reshape(-1, 2))
    return mesh


def _givens_qr(columns: Complexes) -> Complexes:
    rest, (size, count) = np.array(columns, complex), columns.shape
    mesh = identities(size + count + 1, size // 2)
    for column in range(count):
        for k in reversed(range(column, size - 1)):
            if abs(zeroed := rest.item(k + 1, column)) > _ZERO:
                block = _zeroing(rest.item(k, column), zeroed)
                rest[k : k + 2] = block @ rest[k : k + 2]
                mesh[k + count - 2 * column, (k + 1) // 2] = dagger(block)
    mesh[0, : count // 2] = diagonal(unit(rest.diagonal()).reshape(-1, 2))
    return mesh


def apply_mesh(
    beams: BeamTracker, mesh: Complexes, placement: Placement, stride: int = 1, *, restore: bool = True
) -> None:
    """Send the light through a mesh whose block k is on path k of the placement.

    Neighbours in the chain are `stride` paths apart. Layers that are the identity on all lit modes are left
    out. Unless asked to `restore` the placement, the modes stay where the last layer has left them.
    """
    placements = placement, placement.staggered(stride)
    mesh = np.concatenate([mesh, identities(len(mesh), stride, mesh.shape[2])], axis=1)
    acts = abs(mesh - IDENTITY).max(axis=(2, 3, 4)) > TOLERANCE
    for number, layer in enumerate(mesh):
        pairs = placements[number % 2]
        if acts[number, pairs.path[beams.lit_modes]].any() or (restore and number == len(mesh) - 1):
            route(beams, pairs)
            beams.apply(pairs, JonesTable.of(layer))


def prepare_state(beams: BeamTracker, modes: Ints, amplitudes: Complexes, placement: Placement) -> None:
    """Spread the only lit mode over these modes, with amplitudes of shape (modes, settings).

    A binary tree shares out the power: before each displacement, a plate on each path decides how much of its
    light moves. The last plates give each path its polarization and its phase.
    """
    lit, settings = abs(amplitudes).max(axis=1) > _FAINTEST, amplitudes.shape[1]
    modes, amplitudes = modes[lit], amplitudes[lit]
    paths, rows = np.unique(placement.path[modes], return_inverse=True)
    leaves, names = np.zeros((len(paths), settings, 2), complex), np.full((2, len(paths)), DARK)
    leaves[rows, :, placement.polarization[modes]] = amplitudes
    names[placement.polarization[modes], rows] = modes
    power = (abs(leaves) ** 2).sum(axis=-1)
    offsets, root = paths - paths[0], beams.origin + int(beams.lit_paths[0])
    reached = np.zeros_like(offsets)
    for by, moves in _tree(offsets):
        nodes, node_of_leaf = np.unique(reached, return_inverse=True)
        shares = np.zeros((len(nodes), 2, settings))
        np.add.at(shares, (node_of_leaf, 1 - moves), power)
        _polarize(beams, root + nodes, np.sqrt(shares).swapaxes(1, 2).astype(complex), np.zeros(1, np.intp))
        beams.displace(by)
        reached += by * moves
    _polarize(beams, root + offsets, leaves, names)


def _polarize(beams: BeamTracker, paths: Ints, wanted: Complexes, names: Ints) -> None:
    """Turn the one lit mode on each of these paths into a Jones vector, and name its two components.

    `wanted` has the shape (paths, settings, 2), and need not be normalized. A setting that sends no light
    along a path copies the brightest one there, so that no dial turns in vain.
    """
    at, lengths = paths - beams.origin, np.hypot(abs(wanted[..., 0]), abs(wanted[..., 1]))
    brightest = wanted[np.arange(len(at)), lengths.argmax(axis=1), None]
    columns = np.where(lengths[..., None] > _FAINTEST, wanted, brightest)
    columns = columns / np.hypot(abs(columns[..., :1]), abs(columns[..., 1:]))
    from_h, matrices = with_column(columns, np.array(-1 + 0j)), identities(beams.width, wanted.shape[1])
    matrices[at] = np.where(beams.lit[0, at, None, None, None], from_h, from_h[..., ::-1])
    matrices[at[(columns == beams.lit[:, at].T[:, None]).all(axis=(1, 2))]] = IDENTITY
    beams.multiply(JonesTable.of(matrices))
    modes = np.full_like(beams.modes, DARK)
    modes[:, at] = np.where(np.any(wanted != 0, axis=1).T, names, DARK)
    beams.modes = modes


def _tree(offsets: Ints) -> list[tuple[int, Bools]]:
    """Displacements by 1, 2, 4, ... whose subset sums give these offsets, each with the offsets that use it.

    Evenly spaced offsets whose number is no power of two end with a shorter displacement. Only the middle
    beams split before it: those below them are V already and those above are H, so neither need a plate.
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


def apply_unitary(beams: BeamTracker, matrices: Complexes, *, whole: bool = False) -> None:
    """Apply a unitary on all modes, in the order coin ⊗ position, given in the shape (settings, n, n).

    Unless the `whole` matrix is asked for, only the columns of the lit modes are built.
    """
    paths, lit = matrices.shape[-1] // 2, beams.lit_modes
    in_order = Placement.of_paths(np.arange(paths))
    if not len(lit):
        return
    if len(lit) == 1 and not whole:
        column = matrices[:, :, lit[0]].T
        modes = np.flatnonzero(abs(column).max(axis=1) > _ZERO)
        prepare_state(beams, modes, column[modes], in_order)
        return
    if beams.width > paths:
        route(beams, in_order)
    # The modes enter the chain in whatever order they stand, and dark ones fill its gaps.
    used = beams.lit_paths
    first, count = int(used[0]), int(used[-1] - used[0]) + 1
    order = np.full(2 * paths, DARK)
    order[: 2 * count] = beams.modes[:, first : first + count].T.ravel()
    order[order == DARK] = np.setdiff1d(np.arange(2 * paths), lit)
    chain = in_order.modes.T.ravel()
    beams.rename(chain[np.argsort(order)])
    ordered = matrices[:, chain[:, None], order]
    few_columns = 2 * count <= paths and not whole
    apply_mesh(beams, isometry(ordered[..., : 2 * count]) if few_columns else clements(ordered), in_order)
