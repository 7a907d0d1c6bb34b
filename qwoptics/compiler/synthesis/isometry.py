"""Builds only the columns of a unitary that light can enter: k columns on P paths in about 5kP parts.

This is a QR factorization by 2 x 2 blocks. The lit modes are first gathered two to a path. Each such pair of
columns is then nulled by a binary tree of two-path unitaries, and a last single column is prepared as a
state. Iten et al. build isometries on qubits column by column likewise, in Phys. Rev. A 93, 032318 (2016).
"""

from __future__ import annotations

import numpy as np

from qwoptics.compiler.matrices import IDENTITY, TOLERANCE, nearest_unitary, unit
from qwoptics.compiler.synthesis.mesh import Unit, chained, nulling
from qwoptics.compiler.synthesis.operations import Operation, coins, moving, realize
from qwoptics.compiler.synthesis.shifts import permute_modes
from qwoptics.compiler.synthesis.states import prepare
from qwoptics.core.arrays import Bools, Complexes, Ints
from qwoptics.simulation.engine import propagate

_NOISE = 1e-14
"""An amplitude this small is rounding error, and gets no branch of a tree."""


def isometry(matrix: Complexes, lit: Bools) -> list[Operation]:
    """Operations that agree with the matrix on the `lit` modes, in phase too."""
    size, modes = lit.shape[1], paired_modes(lit)
    seats = np.arange(len(modes))
    targets = np.zeros(2 * size, np.intp)
    targets[modes] = seats % 2 * size + seats // 2
    work = matrix[:, modes].reshape(2, size, -1).swapaxes(0, 1).astype(complex)
    real = not (abs(work.imag) > TOLERANCE).any()
    units: list[Unit] = []
    pending = np.tile(IDENTITY, (size, 1, 1))
    for root in range(len(modes) // 2):
        columns = slice(2 * root, 2 * root + 2)
        branches = root + 1 + np.flatnonzero(abs(work[root + 1 :, :, columns]).max(axis=(1, 2)) > _NOISE)
        paths = [root, *branches.tolist()]
        while len(paths) > 1:
            for pair in zip(paths[::2], paths[1::2], strict=False):
                rows = work[list(pair)].reshape(4, -1)
                if (turn := nulling(rows[:, columns])) is not None:
                    work[list(pair)] = (turn.conj().T @ rows).reshape(2, 2, -1)
                    units.append((pair, turn))
            paths = paths[::2]
        pending[root] = nearest_unitary(work[root, :, columns])
    last = _state(work[:, :, -1].T, len(modes) // 2) if len(modes) % 2 else []
    trees = chained(units[::-1], pending, real)
    return [*permute_modes(targets, lit), *last, *trees, *coins(np.arange(size), pending)]


def paired_modes(lit: Bools) -> Ints:
    """The lit modes in the order in which they are gathered two to a path.

    Modes that already share a path come first. The others alternate between H and V as far as they can.
    """
    polarizations, paths = np.nonzero(lit)
    alone = ~(lit[0] & lit[1])
    ranks = np.where(alone, np.cumsum(lit & alone, axis=1) + lit.size, np.arange(lit.shape[1]))[lit]
    return np.asarray((polarizations * lit.shape[1] + paths)[np.lexsort((polarizations, ranks))])


def _state(wanted: Complexes, start: int) -> list[Operation]:
    """Operations that make the state `wanted` from H on the path `start`, and leave lower paths alone."""
    size = wanted.shape[1]
    modes = np.flatnonzero((abs(wanted) > _NOISE) & (np.arange(size) >= start))
    root, tree = prepare(modes, wanted.ravel()[modes], size)
    photon = np.zeros((2, size), complex)
    photon[0, root] = 1
    phase = unit(np.asarray(np.vdot(propagate(realize(tree), photon), wanted)))
    roots = np.array([root])
    return [*moving(np.array([start]), roots, size), *coins(roots, phase * IDENTITY), *tree]
