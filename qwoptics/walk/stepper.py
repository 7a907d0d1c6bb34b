"""Applies one linear step of a walk to an array of amplitudes."""

from __future__ import annotations

from functools import lru_cache, reduce
from typing import Any, assert_never

import numpy as np
from numpy.typing import NDArray

from qwoptics.core.arrays import Bools, Floats, Ints
from qwoptics.walk.spaces import Space
from qwoptics.walk.steps import (
    Barrier,
    Batch,
    Coin,
    Gate,
    Loss,
    Mark,
    Oracle,
    Selection,
    Shift,
    Swap,
    Unitary,
    selected_in_batch,
)

Amplitudes = NDArray[np.inexact[Any]]
"""They stay real for as long as the walk keeps them so, which at least halves the work."""

Linear = Coin | Shift | Gate | Swap | Oracle | Mark | Unitary | Loss | Barrier

_CoinBlock = tuple[Ints | slice, Amplitudes]
"""For the sites of one degree d: their modes, by coin state and then by site, and their matrices.

The matrices have the shape (d, d, sites or 1, batch or 1, 1), which broadcasts against the light.
"""

_QUBITS_AT_ONCE = 4


class Stepper:
    """Acts on light of shape (modes, batch, columns), and caches the matrices of recent steps.

    A step may differ along the batch axis, as `batch` says. It acts on every column alike.
    """

    def __init__(self, space: Space, batch: Batch | None = None) -> None:
        self.space, self.batch = space, batch
        self._coins = lru_cache(16)(self._coin_blocks)
        self._origins = lru_cache(16)(lambda shift: np.argsort(shift.targets(space)[0]))
        self._transmissions = lru_cache(16)(self._transmission)
        self.chosen_modes = lru_cache(16)(self._chosen_modes)

    def apply(self, step: Linear, t: int, light: Amplitudes) -> Amplitudes:
        """The light after the step. The array that is passed in may be overwritten."""
        shape = light.shape
        match step:
            case Coin(timed=True):
                # These matrices serve only once, so the sites that have no light are skipped.
                lit = light.reshape(2, self.space.paths, -1).any(axis=(0, 2))
                on_sites = np.zeros(self.space.sites, bool)
                on_sites[self.space.site_of_path.take(np.flatnonzero(lit))] = True
                for block in self._coin_blocks(step, t, on_sites.nonzero()[0]):
                    light = _apply_coin(block, light)
            case Coin():
                for block in self._coins(step, t if step.timed else 0):
                    light = _apply_coin(block, light)
            case Shift():
                light = light.take(self._origins(step), axis=0)
            case Gate(controls=()) if len(set(step.targets)) == len(step.targets) >= _QUBITS_AT_ONCE:
                light = _apply_to_many(step, light)
            case Gate() | Swap():
                light = _apply_gate(step, light)
            case Oracle():
                light = _query(step, light.reshape(len(light), -1))
            case Mark():
                light *= np.where(self.chosen_modes(step.where, t), -1, 1)[..., None]
            case Unitary():
                light = step.matrix @ light.reshape(len(light), -1)
            case Loss():
                light *= self.transmission(step, t)
            case Barrier():
                pass
            case _:
                assert_never(step)
        return light.reshape(shape)

    def _coin_blocks(self, coin: Coin, t: int, candidates: Ints | None = None) -> list[_CoinBlock]:
        space, blocks = self.space, list[_CoinBlock]()
        for sites, matrices in coin.batched(space, t, self.batch, candidates):
            modes = space.modes(sites, np.arange(matrices.shape[-1])[:, None]).ravel()
            everywhere = len(modes) == 2 * space.paths and (modes == np.arange(len(modes))).all()
            entries = real_if_possible(matrices).transpose(2, 3, 0, 1)[..., None]
            blocks.append((slice(None) if everywhere else modes, np.ascontiguousarray(entries)))
        return blocks

    def transmission(self, loss: Loss, t: int) -> Floats:
        """The factor on each amplitude, shape (modes, batch or 1, 1)."""
        return self._transmissions(loss, t if loss.timed else 0)

    def _transmission(self, loss: Loss, t: int) -> Floats:
        return np.sqrt(loss.batched(self.space, t, self.batch)).reshape(2 * self.space.paths, -1, 1)

    def _chosen_modes(self, where: Selection, t: int) -> Bools:
        """Which modes belong to the chosen sites, shape (modes, batch or 1)."""
        chosen = selected_in_batch(where, self.space, np.arange(self.space.sites), t, self.batch)
        return np.tile(chosen[self.space.site_of_path], (2, 1))


def real_if_possible(numbers: Amplitudes) -> Amplitudes:
    return numbers if numbers.imag.any() else numbers.real


def _apply_coin(block: _CoinBlock, light: Amplitudes) -> Amplitudes:
    modes, matrices = block
    degree = len(matrices)
    before = (light if isinstance(modes, slice) else light.take(modes, 0)).reshape(
        degree, -1, *light.shape[1:]
    )
    if matrices.size == degree**2:
        after = matrices.reshape(degree, degree) @ before.reshape(degree, -1)
    elif degree == 2:
        after = matrices[:, 0] * before[0]
        after += matrices[:, 1] * before[1]
    else:
        after = np.einsum("jk...,k...->j...", matrices, before)
    after = after.reshape(-1, *light.shape[1:])
    if isinstance(modes, slice):
        return after
    light = light.astype(after.dtype, copy=False)
    light[modes] = after
    return light


def _apply_gate(step: Gate | Swap, light: Amplitudes) -> Amplitudes:
    if isinstance(step, Gate) and step.matrix.imag.any():
        light = light.astype(complex, copy=False)
    qubits = len(light).bit_length() - 1
    chosen = [slice(None)] * qubits
    for qubit, value in step.controls:
        chosen[qubit] = slice(value, value + 1)
    tensor = light.reshape([2] * qubits + [-1])
    view = tensor[tuple(chosen)]
    if isinstance(step, Swap):
        view[...] = view.swapaxes(step.first, step.second).copy()
    else:
        (a, b), (c, d) = real_if_possible(step.matrix)
        for target in step.targets:
            zero, one = view.swapaxes(target, 0)
            zero[...], one[...] = a * zero + b * one, c * zero + d * one
    return tensor.reshape(light.shape)


def _apply_to_many(gate: Gate, light: Amplitudes) -> Amplitudes:
    """A gate on many qubits, a few at a time.

    Each matrix product acts on the leading qubits and moves their axis to the back. Once every qubit
    has had its turn, they are in their first order again.
    """
    qubits, size, matrix = len(light).bit_length() - 1, len(light), real_if_possible(gate.matrix)
    factors = [matrix if qubit in gate.targets else np.eye(2) for qubit in range(qubits)]
    for first in range(0, qubits, _QUBITS_AT_ONCE):
        product = reduce(_kronecker, factors[first : first + _QUBITS_AT_ONCE])
        light = light.reshape(len(product), -1).T @ product.T
    return np.ascontiguousarray(light.reshape(-1, size).T)


def _kronecker(left: Amplitudes, right: Amplitudes) -> Amplitudes:
    """`np.kron`, without the overhead that would be most of a small walk's time."""
    return (left[:, None, :, None] * right[:, None]).reshape(len(left) * len(right), -1)


def _query(oracle: Oracle, light: Amplitudes) -> Amplitudes:
    table, modes = oracle.function.table, np.arange(len(light))
    if oracle.kind == "phase":
        return np.where(table[:, None], -light, light)
    flips = (
        np.tile(table, 2) * len(table) if oracle.kind == "flip" else table[modes >> oracle.function.outputs]
    )
    return np.asarray(light[modes ^ flips])
