"""Fits the angles of many small benches at once, by Levenberg-Marquardt with the exact Jacobian.

A bench is a list of slots. A slot is a 2 x 2 matrix m = A + B cos t + C sin t on two modes, with one angle t.
Let U be the product of all the slots. Let x be the slot's two rows of the partial product before it, and y
those of the partial product that includes it. Then U† dU/dt = y† (dm/dt) x, so one pass over the slots gives
U and every derivative. The residual is taken in the same frame, as U† · target - I.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from qwoptics.compiler.matrices import FLIP, IDENTITY, TOLERANCE, dagger, times
from qwoptics.core.arrays import Bools, Complexes, Floats, Ints


class Slot(IntEnum):
    """The kinds of slot, in the order of `_TERMS`.

    `IDLE` is the identity, `SPLIT` a Hadamard matrix and `CROSS` an exchange of the two modes. `HALF` and
    `QUARTER` are wave plates, whose t is twice their angle. `PHASE` is exp(it) on both modes, and `DELAY` is
    exp(it) on the first mode alone; it has nothing to do with a loop's fibre delay.
    """

    IDLE = 0
    SPLIT = 1
    CROSS = 2
    HALF = 3
    QUARTER = 4
    PHASE = 5
    DELAY = 6


_Z, _ZERO, _FIRST = np.diag([1, -1]), np.zeros((2, 2)), np.diag([1, 0])
_TERMS = np.array(
    [
        (IDENTITY, _ZERO, _ZERO),
        ((_Z + FLIP) / 2**0.5, _ZERO, _ZERO),
        (FLIP, _ZERO, _ZERO),
        (_ZERO, _Z, FLIP),
        ((1 + 1j) / 2 * IDENTITY, (1 - 1j) / 2 * _Z, (1 - 1j) / 2 * FLIP),
        (_ZERO, IDENTITY, 1j * IDENTITY),
        (IDENTITY - _FIRST, _FIRST, 1j * _FIRST),
    ]
).swapaxes(0, 1)

_MOST_STEPS = 60
_PATIENCE = 3
_PROGRESS = 0.85
"""A fit is given up if `_PATIENCE` steps have not brought its error below this fraction."""
_ROUNDING = 1e-14
_OVERHEAD = 40
"""A step's fixed cost, as a number of benches in the batch."""


def slot_matrices(kinds: Ints, angles: Floats) -> Complexes:
    a, b, c = _TERMS[:, kinds]
    return np.asarray(a + b * np.cos(angles)[..., None, None] + c * np.sin(angles)[..., None, None])


@dataclass(frozen=True)
class Batch:
    """Benches to be fitted together, padded to the same number of slots.

    Bench k has the slots `kinds[k]`, on the pairs of modes `modes[k]`, starting from `angles[k]`. Only the
    angles where `turning[k]` is set may change. Light that enters on mode `lit[j]` has to leave as
    `targets[k, :, j]`, up to one global phase if `phase_free`.
    """

    kinds: Ints
    modes: Ints
    angles: Floats
    turning: Bools
    targets: Complexes
    lit: Ints
    phase_free: bool


def fit(batch: Batch) -> tuple[Floats, Bools, int]:
    """Returns the fitted angles, whether each bench then meets its target to TOLERANCE, and the work done."""
    size, slots = batch.kinds.shape
    free = np.argsort(~batch.turning, axis=1, kind="stable")[:, : max(batch.turning.sum(axis=1).max(), 1)]
    angles, active = batch.angles.copy(), np.arange(size)
    error, normal, gradient = _linearized(batch, active, angles, free)
    damping, history, work = np.full(size, 0.3), [error.copy()], size * slots
    for _ in range(_MOST_STEPS):
        going = error[active] > _ROUNDING
        if len(history) > _PATIENCE:
            going &= error[active] < _PROGRESS * history[-1 - _PATIENCE][active]
        if not len(active := active[going]):
            break
        # Damping in proportion to the error keeps the convergence fast where angles are redundant.
        ridge = (damping[active] * error[active] + 1e-13)[:, None, None] * np.eye(free.shape[1])
        trial = angles[active]
        step = np.linalg.solve(normal[active] + ridge, gradient[active])
        trial[np.arange(len(active))[:, None], free[active]] += step[..., 0]
        found = _linearized(batch, active, trial, free[active])
        better = found[0] < error[active]
        for kept, new in zip((angles, error, normal, gradient), (trial, *found), strict=True):
            kept[active[better]] = new[better]
        damping[active] *= np.where(better, 0.4, 6)
        history.append(error.copy())
        work += (len(active) + _OVERHEAD) * slots
    return angles, error < TOLERANCE, work


def _linearized(batch: Batch, chosen: Ints, angles: Floats, free: Ints) -> tuple[Floats, Floats, Floats]:
    """For the chosen benches: the norm of the residual r, and JᵀJ and Jᵀr for the angles `free`."""
    kinds, each = batch.kinds[chosen], np.arange(len(chosen))[:, None]
    width, lit = batch.targets.shape[1:]
    start = np.eye(width, dtype=complex)[:, [*batch.lit, *(m for m in range(width) if m not in batch.lit)]]
    product = np.tile(start, (len(chosen), 1))
    rows = (batch.modes[chosen] + width * each[..., None]).swapaxes(0, 1)
    matrices = slot_matrices(kinds.T, angles.T)
    leaving = np.empty((*rows.shape, width), complex)
    for on, matrix, out in zip(rows, matrices, leaving, strict=True):
        product[on] = np.matmul(matrix, product.take(on, axis=0), out=out)

    residual = dagger(product.reshape(-1, width, width)) @ batch.targets[chosen]
    diagonal = np.arange(lit)
    if batch.phase_free:
        residual *= np.exp(-1j * np.angle(residual[:, diagonal, diagonal].sum(axis=1)))[:, None, None]
    residual[:, diagonal, diagonal] -= 1

    turning = batch.turning[chosen[:, None], free][..., None, None]
    own, y = kinds[each, free], leaving[free, each]
    slopes = (slot_matrices(own, angles[each, free] + np.pi / 2) - _TERMS[0, own]) * turning
    jacobian = dagger(y) @ (times(slopes, dagger(matrices[free, each])) @ y[..., :lit])
    if batch.phase_free:
        jacobian[..., diagonal, diagonal] -= jacobian[..., diagonal, diagonal].mean(axis=-1, keepdims=True)
    j, r = jacobian.reshape(*free.shape, -1).view(float), residual.reshape(len(chosen), -1).view(float)
    return np.sqrt((r * r).sum(axis=1)), j @ j.swapaxes(1, 2), j @ r[..., None]
