"""Arithmetic on stacks of 2 x 2 matrices, shape (..., 2, 2)."""

from __future__ import annotations

import numpy as np

from qwoptics.core.arrays import Complexes, Ints
from qwoptics.optics.transfers import dense

TOLERANCE = 1e-12
"""Amplitudes closer than this are equal. It is far above rounding error, and far below any real rotation."""

IDENTITY = np.eye(2, dtype=complex)
FLIP = IDENTITY[::-1].copy()

DIAGONAL, ANTIDIAGONAL, FULL = range(3)

_TALL = 128
"""From this many matrices on, numpy is faster along the stack, an entry at a time, than along rows of two."""


def times(left: Complexes, right: Complexes) -> Complexes:
    """The matrix product. For stacks this is several times faster than `@`."""
    if max(left.size, right.size) < 4 * _TALL:
        return left[..., :, :1] * right[..., :1, :] + left[..., :, 1:] * right[..., 1:, :]
    product = np.empty(np.broadcast(left[..., :, :1], right[..., :1, :]).shape, np.result_type(left, right))
    for i, j in np.ndindex(product.shape[-2:]):
        np.add(left[..., i, 0] * right[..., 0, j], left[..., i, 1] * right[..., 1, j], product[..., i, j])
    return product


def dagger(matrices: Complexes) -> Complexes:
    return matrices.conj().swapaxes(-1, -2)


def nearest_unitary(m: Complexes) -> Complexes:
    """One Newton-Schulz step towards the nearest unitary: M(3 - M†M)/2.

    It squares a small distance from unitarity, and keeps zeros (Higham, Functions of Matrices, chapter 8).
    Synthesis and the passes use M† as the inverse of M, which doubles that distance at every coupler. So each
    matrix that is handed on goes through here first. M may be of any size.
    """
    if m.shape[-1] != 2:
        return np.asarray(1.5 * m - 0.5 * m @ dagger(m) @ m)
    return times(m, 1.5 * IDENTITY - 0.5 * times(dagger(m), m))


def determinant(m: Complexes) -> Complexes:
    return m[..., 0, 0] * m[..., 1, 1] - m[..., 0, 1] * m[..., 1, 0]


def unit(numbers: Complexes) -> Complexes:
    """Each number's phase factor, and 1 for zero."""
    size = abs(numbers)
    tiny = size < 1e-300
    return np.asarray(np.where(tiny, 1, numbers) / np.where(tiny, 1, size), complex)


def scaled(factors: Complexes, matrices: Complexes = IDENTITY) -> Complexes:
    """Each matrix times its own scalar factor."""
    return factors[..., None, None] * matrices


def diagonal(entries: Complexes) -> Complexes:
    """Diagonal matrices from entries of shape (..., 2)."""
    return entries[..., None] * IDENTITY


def with_column(column: Complexes, det: Complexes) -> Complexes:
    """The unitary with this first column, shape (..., 2), and this determinant."""
    top, bottom = column[..., 0], column[..., 1]
    return dense(((top, -bottom.conj() * det), (bottom, top.conj() * det)))


def sparsity_of(unitaries: Complexes) -> Ints:
    """DIAGONAL, ANTIDIAGONAL or FULL: where a Jones matrix can send each polarization."""
    crosses, stays = abs(unitaries[..., 1, 0]) > TOLERANCE, abs(unitaries[..., 0, 0]) > TOLERANCE
    return crosses.astype(np.intp) + (crosses & stays)


def steadied(numbers: Complexes, order: int) -> Complexes:
    """The phase factors of numbers of shape (..., settings), as nearly the same as they are allowed to be.

    Each may be multiplied by a root of unity of this order, and that of a zero may be anything.
    """

    def folded(phases: Complexes) -> Complexes:
        turns = np.rint(np.angle(phases) * order / (2 * np.pi) - 1e-9)
        return np.asarray(phases * np.exp(-2j * np.pi * turns / order))

    known = abs(numbers) > TOLERANCE / 10
    largest = np.take_along_axis(numbers, abs(numbers).argmax(axis=-1)[..., None], axis=-1)
    reference = folded(np.where(known.any(axis=-1, keepdims=True), unit(largest), 1))
    return np.where(known, reference * folded(unit(numbers) / reference), reference)
