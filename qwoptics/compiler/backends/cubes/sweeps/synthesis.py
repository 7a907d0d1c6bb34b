"""Gates, states, matrices and oracles whose couplers are the same in every setting.

Each construction is the general case of one in `compiler/synthesis` or `lowering`, which holds at special
values too, and is exact in phase. Where a special value leaves an angle open, it is taken from another
setting, so that its dial need not turn.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qwoptics.compiler.backends.cubes.lowering.gates import lower_gate, paths_where
from qwoptics.compiler.matrices import (
    FLIP,
    IDENTITY,
    TOLERANCE,
    dagger,
    diagonal,
    steadied,
    unit,
    with_column,
)
from qwoptics.compiler.synthesis.isometry import paired_modes
from qwoptics.compiler.synthesis.operations import Operation, coins, moving, placed
from qwoptics.compiler.synthesis.shifts import permute_modes
from qwoptics.compiler.synthesis.two_paths import AFTER, BEFORE, MIDDLE, decompose, side_by_side
from qwoptics.core.arrays import Bools, Complexes, Ints
from qwoptics.optics.layer import couplers, permuter
from qwoptics.optics.parts import BS, PBS
from qwoptics.walk.spaces import Register
from qwoptics.walk.steps import Gate, Oracle

_NOISE = 1e-14
"""An amplitude this small is rounding error, and gets no branch of a tree."""


@dataclass(frozen=True, eq=False)
class SweptCoins:
    """A Jones matrix in each setting on each of some paths. `families` is (1 or paths, settings, 2, 2)."""

    paths: Ints
    families: Complexes

    @property
    def matrices(self) -> Complexes:
        """The largest size of each entry, which is what `optics.reach` needs to know."""
        return np.asarray(abs(self.families).max(axis=1))


SweptOperation = Operation | SweptCoins


def swept_coins(paths: Ints, families: Complexes) -> list[SweptOperation]:
    return [SweptCoins(paths, families.reshape(-1, *families.shape[-3:]))] if len(paths) else []


def swept_placed(operations: Sequence[SweptOperation], paths: Ints) -> list[SweptOperation]:
    """As `operations.placed`: one copy for each row of `paths`."""
    copies: list[SweptOperation] = []
    for op in operations:
        if isinstance(op, SweptCoins):
            tiles = len(paths) if len(op.families) > 1 else 1
            copies.append(SweptCoins(paths[:, op.paths].ravel(), np.tile(op.families, (tiles, 1, 1, 1))))
        else:
            copies += placed([op], paths)
    return copies


def swept_gate(
    gate: Gate, target: int, matrices: Complexes, register: Register, lit: Bools | None
) -> list[SweptOperation]:
    """A gate with the controls of `gate`, and `matrices` of shape (settings, 2, 2), on one qubit.

    On a path qubit it is a Mach-Zehnder interferometer with delays before, inside and after it, unless
    the gate is diagonal, antidiagonal or balanced in every setting.
    """
    polarization = dict(gate.controls).get(0)
    zeros = paths_where(tuple(control for control in (*gate.controls, (target, 0)) if control[0]), register)
    ones = zeros + register.bit(target) if target else zeros
    if lit is not None:
        reached = lit[:, zeros].any(axis=0) | lit[:, ones].any(axis=0)
        zeros, ones = zeros[reached], ones[reached]
    if not target:
        return swept_coins(zeros, matrices)
    (a, b), (c, d) = matrices.transpose(1, 2, 0)

    def delay(paths: Ints, factors: Complexes) -> list[SweptOperation]:
        delayed = np.array([polarization != 1, polarization != 0])
        return swept_coins(paths, diagonal(np.where(delayed, factors[:, None], 1)))

    if abs(b).max() < TOLERANCE:
        return [*delay(zeros, a), *delay(ones, d)]
    if abs(a).max() < TOLERANCE:
        exchange = lower_gate(replace(gate, matrix=FLIP, targets=(target,)), register, lit, False)
        return [*delay(zeros, c), *delay(ones, b), *exchange]
    if polarization is not None:
        # The PBS gathers both H modes on the first path and both V modes on the second.
        gather = [*coins(ones, FLIP), *couplers(PBS, zeros, ones)]
        coin = swept_coins(ones, matrices[:, ::-1, ::-1]) if polarization else swept_coins(zeros, matrices)
        return [*gather, *coin, *reversed(gather)]
    splitter = couplers(BS, zeros, ones)
    if abs(abs(a) - abs(b)).max() < TOLERANCE:
        return [*delay(ones, b / a), *splitter, *delay(zeros, unit(a)), *delay(ones, unit(c))]
    before = steadied(1j * b * a.conj(), 2)
    b, d = b / before, d / before
    inside = [*splitter, *delay(ones, (a - b) / (a + b)), *splitter]
    return [*delay(ones, before), *inside, *delay(zeros, a + b), *delay(ones, c + d)]


def swept_oracle(oracle: Oracle, tables: Ints) -> list[SweptOperation]:
    """The box for truth tables of shape (settings, inputs). It is right for every input."""
    paths = np.arange(1 << (oracle.qubits - 1))

    def signs(bits: Ints) -> Complexes:
        return diagonal(1 - 2 * bits.reshape(len(bits), 2, -1).transpose(2, 0, 1).astype(complex))

    if oracle.kind == "flip":
        return swept_coins(paths, np.where(tables.T[..., None, None], FLIP, IDENTITY))
    if oracle.kind == "phase":
        return swept_coins(paths, signs(tables))
    # An output bit that differs between settings is flipped by an interferometer with a sign in one arm.
    flips = tables.repeat(1 << oracle.function.outputs, axis=1)
    always = np.bitwise_and.reduce(flips)
    operations: list[SweptOperation] = [*permute_modes(np.arange(2 * len(paths)) ^ always)]
    for bit in 1 << np.arange(oracle.function.outputs):
        sometimes = ((flips ^ always) & bit > 0).astype(np.intp)
        ones = paths[sometimes.reshape(-1, len(paths)).any(axis=0) & (paths & bit > 0)]
        splitter = couplers(BS, ones - bit, ones)
        operations += [*splitter, *swept_coins(ones, signs(sometimes)[ones]), *splitter]
    return operations


def swept_state(state: Complexes) -> tuple[int, list[SweptOperation]]:
    """For amplitudes of shape (settings, 2, paths): a path, and what makes the state from H on that path.

    This is a binary tree of PBS. An HWP before each sets how the power is shared, and plates on each leaf
    set its polarization and phase. Branches that are equal in every setting share a BS instead.
    """
    paths = np.flatnonzero(abs(state).max(axis=(0, 1)) > _NOISE)
    wanted = state[:, :, paths].transpose(2, 0, 1).astype(complex)
    levels: list[list[SweptOperation]] = []
    while len(paths) > 1:
        left, right = np.arange(len(paths) // 2 * 2).reshape(-1, 2).T
        even = abs(wanted[left] - wanted[right]).max(axis=(1, 2)) < TOLERANCE / 10
        h, v = left[~even], right[~even]
        levels.append(
            [
                *couplers(BS, paths[left[even]], paths[right[even]]),
                *couplers(PBS, paths[h], paths[v]),
                *swept_coins(paths[h], _from_h(wanted[h])),
                *swept_coins(paths[v], _from_h(wanted[v])[..., ::-1]),
            ]
        )
        wanted[h] = np.linalg.norm(np.stack([wanted[h], wanted[v]], axis=2), axis=-1)
        wanted[left[even]] *= 2**0.5
        paths, wanted = paths[::2], wanted[::2]
    return int(paths[0]), [*swept_coins(paths, _from_h(wanted)), *(op for ops in levels[::-1] for op in ops)]


def _from_h(columns: Complexes) -> Complexes:
    """Unitaries that turn H into the direction of each column of a stack of shape (n, settings, 2)."""
    sizes = np.linalg.norm(columns, axis=-1, keepdims=True)
    brightest = np.take_along_axis(columns, sizes.argmax(axis=1, keepdims=True), axis=1)
    columns = np.where(sizes > _NOISE, columns, brightest)
    return with_column(columns / np.linalg.norm(columns, axis=-1, keepdims=True), np.array(1 + 0j))


def swept_matrix(matrices: Complexes, lit: Bools) -> list[SweptOperation]:
    """Operations that agree on the `lit` modes with matrices of shape (settings, 2P, 2P).

    As in `synthesis.isometry`, the lit modes are gathered two to a path, and each such pair of columns is
    nulled by a tree of two-path unitaries: a QR factorization by 2 x 2 blocks.
    """
    size, lit = lit.shape[1], lit.copy()
    if lit.sum() == 1:
        root, tree = swept_state(matrices[:, :, lit.argmax()].reshape(-1, 2, size))
        polarization, start = np.nonzero(lit)
        return [*coins(start[polarization > 0], FLIP), *moving(start, np.array([root]), size), *tree]
    if lit.sum() % 2:
        lit[:, (lit[0] != lit[1]).argmax()] = True
    modes = paired_modes(lit)
    targets, seats = np.zeros(2 * size, np.intp), np.arange(len(modes))
    targets[modes] = seats % 2 * size + seats // 2
    real = abs(matrices.imag).max() < TOLERANCE / 10
    work = (matrices.real if real else matrices)[:, :, modes].reshape(len(matrices), 2, size, -1)
    work = work.transpose(2, 0, 1, 3).copy()
    pending = np.tile(IDENTITY, (size, len(matrices), 1, 1))
    levels: list[tuple[Ints, Complexes]] = []
    for root in range(len(modes) // 2):
        columns = slice(2 * root, 2 * root + 2)
        branches = abs(work[root + 1 :, :, :, columns]).max(axis=(1, 2, 3), initial=0) > _NOISE
        paths = np.append(root, root + 1 + np.flatnonzero(branches))
        while len(paths) > 1:
            pairs = paths[: len(paths) // 2 * 2].reshape(-1, 2)
            rows = np.concatenate([work[pairs[:, 0]], work[pairs[:, 1]]], axis=2)
            unitaries = np.linalg.qr(rows[..., columns], "complete")[0]
            work[pairs[:, 0]], work[pairs[:, 1]] = np.split(dagger(unitaries) @ rows, 2, axis=2)
            levels.append((pairs, unitaries))
            paths = paths[::2]
        pending[root] = work[root, :, :, columns]
    operations: list[SweptOperation] = [*permute_modes(targets, lit)]
    for pairs, unitaries in levels[::-1]:
        operations += _two_paths(pairs, unitaries, pending, real)
    return [*operations, *swept_coins(np.arange(size), pending)]


def _two_paths(pairs: Ints, unitaries: Complexes, pending: Complexes, real: bool) -> list[SweptOperation]:
    """Unitaries on pairs of paths, after the coins `pending` there, which become those that must follow."""
    count, settings = unitaries.shape[:2]
    before = side_by_side(pending[pairs].swapaxes(1, 2).reshape(-1, 2, 2, 2))
    found = decompose(unitaries.reshape(-1, 4, 4) @ before, real, settings)
    jones = found.jones.reshape(count, settings, 3, 2, 2, 2).transpose(2, 0, 3, 1, 4, 5)
    operations: list[SweptOperation] = []
    for place in (BEFORE, MIDDLE):
        on, polarizing = found.couplers[::settings] > place, found.polarizing[::settings]
        operations += swept_coins(pairs[on].ravel(), jones[place, on])
        operations += [*couplers(BS, *pairs[on & ~polarizing].T), *couplers(PBS, *pairs[on & polarizing].T)]
    crossed = found.crossed[::settings]
    pending[np.where(crossed[:, None], pairs[:, ::-1], pairs)] = jones[AFTER]
    return [*operations, *permuter(pairs[crossed].ravel(), pairs[crossed, ::-1].ravel())]
