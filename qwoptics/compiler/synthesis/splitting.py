"""The linear algebra of a generalized measurement (POVM), which the back ends share.

By Naimark's theorem a POVM is an isometry followed by a detector on each mode, so it is held as a matrix with
a row for each detected mode. Its columns are in the order 2 · path + polarization. No detector sees the phase
of a row, or a unitary among the rows of one outcome. Splitting the rows in two, again and again, gives the
binary tree of Andersson and Oi, Phys. Rev. A 77, 052104 (2008).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qwoptics.compiler.matrices import TOLERANCE, unit
from qwoptics.compiler.synthesis.plates import up_to_phases
from qwoptics.core.arrays import Complexes, Floats, Ints
from qwoptics.walk.povm import Povm

UNWATCHED = -1


class Rows(NamedTuple):
    """An isometry, whose columns are orthonormal, and the outcome that each of its rows reports."""

    matrix: Complexes
    outcomes: Ints

    def ordered(self, order: Ints) -> Rows:
        return Rows(self.matrix[order], self.outcomes[order])


def rows_of(povm: Povm, paths: Ints) -> Rows:
    """The POVM's isometry for the program's paths in this order.

    Rows of one outcome come in pairs, which can share a path and a detector. Those left over come last.
    """
    from scipy.linalg import qr

    matrix = povm.rows[:, np.column_stack([paths, paths + len(paths)]).ravel()]
    odd = np.zeros(len(matrix), bool)
    for outcome in np.unique(povm.outcomes):
        own = np.flatnonzero(povm.outcomes == outcome)
        odd[own[-1]] = len(own) % 2
        if len(own) > 1:
            # Eigenvectors of equal eigenvalues are any mixture. A triangle shows the zeros that there are.
            triangle, pivots = qr(matrix[own], mode="r", pivoting=True)
            matrix[own] = triangle[:, np.argsort(pivots)]
    leading = (abs(matrix) > abs(matrix).max(axis=1, keepdims=True) / 2).argmax(axis=1)
    matrix *= unit(matrix[np.arange(len(matrix)), leading]).conj()[:, None]
    return Rows(matrix, povm.outcomes).ordered(np.argsort(odd, kind="stable"))


def arrangements(rows: Rows) -> list[Rows]:
    """Orders of the rows that are worth trying.

    They are the given order, the one that puts each row nearest to its own mode, and for a basis other
    pairings of the rows.
    """
    from scipy.optimize import linear_sum_assignment

    count = len(rows.matrix)
    nearest = linear_sum_assignment(abs(rows.matrix.T).round(9) ** 2, maximize=True)[1]
    orders = [np.append(nearest, np.setdiff1d(np.arange(count), nearest)), np.arange(count)]
    if count == rows.matrix.shape[1]:
        orders.append(np.arange(count).reshape(2, -1).T.ravel())
    if rows.matrix.shape == (4, 4):
        orders.append(np.array([0, 3, 1, 2]))
    return [rows.ordered(order) for order in {order.tobytes(): order for order in orders}.values()]


def completed(matrix: Complexes) -> Complexes:
    """A unitary that starts with these columns."""
    return np.hstack([matrix, np.linalg.qr(_plain(matrix), "complete")[0][:, matrix.shape[1] :]])


def _plain(matrix: Complexes) -> Complexes:
    """The matrix as a real one if it is real. Its factors are then real too, and take half the plates."""
    return matrix if abs(matrix.imag).max() > TOLERANCE / 100 else matrix.real  # type: ignore[return-value]


class Split(NamedTuple):
    """One node of the tree.

    After the unitary `turn`, mode k sends the amplitude cos(angles[k]) on to the rows `kept`, and the sine to
    the rows `taken`. If those are fewer than the modes, they take their light from the last modes alone.
    """

    turn: Complexes
    angles: Floats
    kept: Rows
    taken: Rows


def split(rows: Rows, cut: int) -> Split:
    """Split the rows at `cut` by the cosine-sine decomposition, which stays accurate for faint elements."""
    from scipy.linalg import cossin

    matrix, modes = _plain(rows.matrix), rows.matrix.shape[1]
    (upper, top), (lower, bottom) = np.linalg.qr(matrix[:cut]), np.linalg.qr(matrix[cut:])
    whole = completed(np.vstack([top, bottom]))
    (first, second), angles, (turn, _) = cossin(whole, modes, modes, separate=True)
    return Split(
        turn.astype(complex),
        np.pad(angles, (modes - len(angles), 0)),
        Rows((upper @ first).astype(complex), rows.outcomes[:cut]),
        Rows((lower @ second).astype(complex), rows.outcomes[cut:]),
    )


def before_phases(matrices: Complexes) -> tuple[Complexes, Complexes]:
    """W of at most two plates, and the entries of the diagonal D, such that each matrix is D·W."""
    plates, phases = up_to_phases(matrices.swapaxes(1, 2))
    return plates.swapaxes(1, 2), phases


def rotations(angles: Floats) -> Complexes:
    """The rotation matrices that take H to (cos, sin) and V to (-sin, cos)."""
    cos, sin = np.cos(angles), np.sin(angles)
    return np.asarray(np.array([[cos, -sin], [sin, cos]], complex).transpose(2, 0, 1))
