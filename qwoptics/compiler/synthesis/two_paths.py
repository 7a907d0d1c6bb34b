"""Builds any unitary on two paths from Jones matrices and at most two couplers, for a whole stack at once.

A two-path matrix has the shape (n, 4, 4) and the index 2 · path + polarization, so each of its 2 x 2 blocks
[[a, b], [c, d]] leads from one path to one path. The singular values of `a` decide the couplers: (1, 1) and
(0, 0) need none, (1, 0) one PBS, (1/√2, 1/√2) one BS, and any others two. The general case is a Mach-Zehnder
interferometer with a Jones matrix in one arm. It is equivalent to the cosine-sine decomposition, which Dhand
and Goyal use for spatial and internal modes in Phys. Rev. A 92, 043813 (2015).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qwoptics.compiler.matrices import (
    FLIP,
    IDENTITY,
    TOLERANCE,
    dagger,
    determinant,
    diagonal,
    times,
    unit,
    with_column,
)
from qwoptics.core.arrays import Bools, Complexes, Floats, Ints

BEFORE, MIDDLE, AFTER = range(3)

COUPLERS = np.array([np.kron([[1, 1], [1, -1]], np.eye(2)) / 2**0.5, np.eye(4)[[0, 3, 2, 1]]], complex)
"""The two-path matrices of a BS and a PBS."""


@dataclass(frozen=True, eq=False)
class Decomposition:
    """Plates, a coupler, plates, a coupler, plates; and then, where `crossed`, an exchange of the paths.

    `jones` has the shape (n, 3, 2, 2, 2): BEFORE, MIDDLE or AFTER, and then the path. With fewer than two
    `couplers` the middle matrices are the identity. The couplers are PBS where `polarizing`, else BS.
    """

    jones: Complexes
    couplers: Ints
    polarizing: Bools
    crossed: Bools


def side_by_side(jones: Complexes) -> Complexes:
    """The block-diagonal two-path matrices for Jones matrices of shape (n, path, 2, 2)."""
    matrices = np.zeros((len(jones), 4, 4), complex)
    matrices[:, :2, :2], matrices[:, 2:, 2:] = jones[:, 0], jones[:, 1]
    return matrices


def _sorted(matrices: Complexes) -> tuple[Bools, Bools, Bools, Bools, Bools]:
    """Masks of the five cases: no coupling, an exchange of the paths, one PBS, one BS, and general."""
    a, b = matrices[:, :2, :2], matrices[:, :2, 2:]
    size_a, size_b = _size(a), _size(b)
    straight, crossed = size_b < TOLERANCE, size_a < TOLERANCE
    one_pbs = (abs(determinant(a)) < TOLERANCE) & (abs(determinant(b)) < TOLERANCE)
    one_pbs &= np.minimum(size_a, size_b) > 0.4
    one_bs = _size(times(a, dagger(a)) - IDENTITY / 2) < TOLERANCE
    return straight, crossed, one_pbs, one_bs, ~(straight | crossed | one_pbs | one_bs)


def fewest_couplers(matrices: Complexes) -> Ints:
    _, _, one_pbs, one_bs, general = _sorted(matrices)
    return np.asarray(2 * general + (one_pbs | one_bs))


def decompose(matrices: Complexes, polarizing: bool = False, settings: int = 1) -> Decomposition:
    """Decompose a stack of two-path unitaries.

    `polarizing` builds the general case from two PBS, which suits real matrices, instead of two BS. Each run
    of `settings` matrices gets the same couplers: two, unless all of them are special in the same way.
    """
    a, b, c, d = matrices[:, :2, :2], matrices[:, :2, 2:], matrices[:, 2:, :2], matrices[:, 2:, 2:]
    straight, crossed, one_pbs, one_bs, general = cases = _sorted(matrices)
    if settings > 1:
        special = np.reshape(cases[:4], (4, -1, settings)).all(axis=2).repeat(settings, axis=1)
        (straight, crossed, one_pbs, one_bs), general = special, special.sum(axis=0) == 0
    jones = np.empty((len(matrices), 3, 2, 2, 2), complex)
    jones[...] = IDENTITY
    for rows, build in (
        (straight, lambda a, b, c, d: {(AFTER, 0): a, (AFTER, 1): d}),
        (crossed, lambda a, b, c, d: {(AFTER, 0): c, (AFTER, 1): b}),
        (one_pbs, _one_pbs),
        (one_bs, _one_bs),
        (general, _two_pbs if polarizing else _two_bs),
    ):
        if np.count_nonzero(rows):
            for (stage, path), matrix in build(a[rows], b[rows], c[rows], d[rows]).items():
                jones[rows, stage, path] = matrix
    couplers = 2 * general + (one_pbs | one_bs)
    return Decomposition(jones, couplers, one_pbs | (general & polarizing), crossed)


_Placed = dict[tuple[int, int], Complexes]


def _size(blocks: Complexes) -> Floats:
    return np.asarray(abs(blocks).reshape(-1, 4).max(axis=1), float)


def _polar(m: Complexes) -> Complexes:
    """The unitary factor U of the polar decomposition m = P·U, in closed form. `m` may be singular."""
    m = np.where(_size(m)[:, None, None] < 1e-150, IDENTITY, m)
    adjugate = m[:, ::-1, ::-1].conj() * [[1, -1], [-1, 1]]
    det = determinant(m)
    size = _size(m)
    # A determinant that is only rounding error has no phase worth keeping.
    phase = np.where(abs(det) < 1e-15 * size**2, 1, unit(det))
    summed = m + phase[:, None, None] * adjugate
    norm = np.linalg.norm(summed[:, 0], axis=1)
    return np.asarray(summed / norm[:, None, None], complex)


def _two_bs(a: Complexes, b: Complexes, c: Complexes, d: Complexes) -> _Placed:
    """diag(A, B) · BS · diag(I, C) · BS · diag(I, D), from the polar factors of the upper blocks."""
    of_a, of_b = _polar(np.concatenate([a, b])).reshape(2, -1, 2, 2)
    first = 1j * times(dagger(of_a), of_b)
    b, d = times(b, dagger(first)), times(d, dagger(first))
    return {
        (BEFORE, 1): first,
        (MIDDLE, 1): times(dagger(a + b), a - b),
        (AFTER, 0): a + b,
        (AFTER, 1): c + d,
    }


def _two_pbs(a: Complexes, b: Complexes, c: Complexes, d: Complexes) -> _Placed:
    """The general case from two PBS.

    In the eigenbasis of the matrix C of `_two_bs`, each polarization meets a beam splitter of its own. The
    first PBS gathers each one's two paths as H and V of one path, where an HWP mixes them.
    """
    plain = _two_bs(a, b, c, d)
    middle = plain[MIDDLE, 1]
    special = middle / np.sqrt(determinant(middle))[:, None, None]
    along, across = -special[:, 0, 0].imag, 1j * special[:, 1, 0]
    across = np.where(abs(across) < 1e-15, 0, across) * np.where(along < 0, -1, 1)
    tilt = np.arctan2(abs(across), abs(along)) / 2
    basis = with_column(np.stack([np.cos(tilt), np.sin(tilt) * unit(across)], axis=1), np.ones(1, complex))
    halves = np.sqrt(np.einsum("nkk->nk", times(dagger(basis), times(middle, basis))))
    cos, sin = halves.real.T, halves.imag.T
    leaving = times(basis, diagonal(halves))
    return {
        (BEFORE, 0): dagger(basis),
        (BEFORE, 1): -1j * times(FLIP, times(dagger(basis), plain[BEFORE, 1])),
        (MIDDLE, 0): with_column(np.stack([cos[0], sin[0]], axis=1), -np.ones(1, complex)),
        (MIDDLE, 1): with_column(np.stack([-cos[1], sin[1]], axis=1), -np.ones(1, complex)),
        (AFTER, 0): times(plain[AFTER, 0], leaving),
        (AFTER, 1): -1j * times(times(plain[AFTER, 1], leaving), FLIP),
    }


def _one_bs(a: Complexes, b: Complexes, c: Complexes, d: Complexes) -> _Placed:
    return {(BEFORE, 1): 2 * times(dagger(a), b), (AFTER, 0): 2**0.5 * a, (AFTER, 1): 2**0.5 * c}


def _one_pbs(a: Complexes, b: Complexes, c: Complexes, d: Complexes) -> _Placed:
    """Each block has rank one: the polarization that goes in, and the one that comes out."""
    leaving, entering = _rank_one(np.concatenate([a, b, c, d]))
    out_a, out_b, out_c, out_d = leaving.reshape(4, -1, 2)
    in_a, in_b, in_c, in_d = entering.reshape(4, -1, 2)
    return {
        (BEFORE, 0): np.stack([in_a, in_c], axis=1),
        (BEFORE, 1): np.stack([in_d, in_b], axis=1),
        (AFTER, 0): np.stack([out_a, out_b], axis=2),
        (AFTER, 1): np.stack([out_d, out_c], axis=2),
    }


def _rank_one(m: Complexes) -> tuple[Complexes, Complexes]:
    """A column and a unit row whose outer product is each matrix of rank one."""
    each = np.arange(len(m))
    top, side = np.divmod(abs(m).reshape(-1, 4).round(9).argmax(axis=1), 2)
    row = m[each, top] * unit(m[each, top, side]).conj()[:, None]
    row /= np.linalg.norm(row, axis=1)[:, None]
    return np.einsum("njk,nk->nj", m, row.conj()), row
