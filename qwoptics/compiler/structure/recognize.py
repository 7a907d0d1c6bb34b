"""Tests a unitary matrix for structure: a reflection, a tensor product or a Fourier transform.

Each test guesses the structure's parameters from a few entries, rebuilds the whole matrix from them, and
compares. So a wrong guess can cost parts, but never gives a wrong bench.
"""

from __future__ import annotations

from functools import cache, reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np

from qwoptics.compiler.matrices import TOLERANCE, nearest_unitary, unit
from qwoptics.compiler.synthesis.plates import choose
from qwoptics.core.arrays import Complexes, Ints

STRUCTURE_TOLERANCE = 1e-11
"""A matrix has a structure if each of its columns is within this distance of that of one which has."""

Qubits = tuple[int, ...]


def agree(first: Complexes, second: Complexes) -> bool:
    return bool(np.linalg.norm(first - second, axis=0).max() < STRUCTURE_TOLERANCE)


def is_monomial(matrix: Complexes) -> bool:
    """Whether the matrix is a permutation times a diagonal of phases."""
    return bool(np.count_nonzero(abs(matrix) > TOLERANCE) == len(matrix))


class Reflection(NamedTuple):
    """The matrix that multiplies the unit vector `axis` by `along`, and all orthogonal to it by `across`."""

    axis: Complexes
    along: complex
    across: complex


def reflection(matrix: Complexes) -> Reflection | None:
    """The matrix as c·I plus a matrix of rank one, or None if it is not of that form.

    If it is, then c is an eigenvalue of every 2 x 2 block on its diagonal, which leaves two values to try.
    """
    identity = np.eye(len(matrix))
    for across in unit(np.linalg.eigvals(matrix[:2, :2]).astype(complex)).tolist():
        rest = matrix - across * identity
        lengths = np.linalg.norm(rest, axis=0)
        column = rest[:, lengths.argmax()]
        if (kept := abs(column) > TOLERANCE / len(matrix)).any():
            axis = column * kept / np.linalg.norm(column[kept])
            along = complex(unit(np.vdot(axis, matrix @ axis)))
            if agree(rest, (along - across) * np.outer(axis, axis.conj())):
                return Reflection(axis, along, across)
    return None


def tensor_product(matrix: Complexes) -> list[tuple[Complexes, Qubits]] | None:
    """The matrix as a product of two factors, each with its qubits, or None. The first is the smallest.

    A product maps product states to product states, and that quick test rules out nearly every cut. For the
    others, the entries are rearranged so that a Kronecker product has rank one (Van Loan and Pitsianis,
    1993).
    """
    width = len(matrix).bit_length() - 1
    state = (matrix @ _product_state(width)).reshape((2,) * width)
    for size in range(1, width // 2 + 1):
        for own in combinations(range(width), size):
            rest = tuple(qubit for qubit in range(width) if qubit not in own)
            cut = state.transpose(own + rest).reshape(1 << size, -1)
            if abs(np.outer(*_rank_one(cut)) - cut).max() > 1e-6:
                continue
            axes = [qubit + side for part in (own, rest) for side in (0, width) for qubit in part]
            shuffled = matrix.reshape((2,) * 2 * width).transpose(axes).reshape(4**size, -1)
            first, second = (nearest_unitary(_rescaled(factor)) for factor in _rank_one(shuffled))
            rebuilt = np.outer(first, second).reshape((2,) * 2 * width).transpose(np.argsort(axes))
            if agree(matrix, rebuilt.reshape(matrix.shape)):
                return [(first, own), (second, rest)]
    return None


@cache
def _product_state(width: int) -> Complexes:
    qubits = np.exp(1j * np.random.default_rng(0).uniform(0, 7, (width, 2))) * [0.6, 0.8]
    return np.asarray(reduce(np.kron, qubits))


def _rank_one(matrix: Complexes) -> tuple[Complexes, Complexes]:
    """The column and the row through the largest entry. The matrix is their product, if it is of rank one."""
    row, column = divmod(largest(matrix), matrix.shape[1])
    return matrix[:, column] / matrix[row, column], matrix[row]


def largest(entries: Complexes) -> int:
    """The flat index of the largest entry; of several that differ only by rounding, the first."""
    sizes = abs(entries).ravel()
    return int((sizes > sizes.max() - 1e-9).argmax())


def _rescaled(entries: Complexes) -> Complexes:
    """The square matrix of these entries, with the norm of a unitary one."""
    size = round(len(entries) ** 0.5)
    return np.asarray(entries.reshape(size, size) * (size**0.5 / np.linalg.norm(entries)))


class Fourier(NamedTuple):
    """A product F of Fourier transforms on `widths` qubits each. One qubit's is the Hadamard gate.

    The matrix has the entry `after[j] * F[rows[j], columns[k]] * before[k]` in row j and column k.
    """

    widths: list[int]
    rows: Ints
    columns: Ints
    before: Complexes
    after: Complexes


def fourier(matrix: Complexes) -> Fourier | None:
    """A matrix on qubits as a product of Fourier transforms, up to permutations and phases; or None.

    Once phases make one row and one column all ones, the columns of such a matrix form an abelian group under
    entrywise multiplication. That group is a product of cyclic groups, one for each transform. Their
    generators are chosen in order of falling period, each sharing no power with the group of those before it.
    """
    size = len(matrix)
    if abs(abs(matrix) - size**-0.5).max() > STRUCTURE_TOLERANCE:
        return None
    table = unit(matrix)
    row, column = largest(table.sum(axis=1)), largest(table.sum(axis=0))
    after, before = table[:, column], table[row] / table[row, column]
    powers = np.rint(np.angle(table / np.outer(after, before)) * size / (2 * np.pi)).astype(np.intp).T % size
    if not agree(matrix, np.outer(after, before) * np.exp(2j * np.pi / size * powers.T) / size**0.5):
        return None
    periods = size // np.gcd(np.gcd.reduce(powers, axis=1), size)
    generators: list[int] = []
    members = _generated(powers[:0], periods[:0])
    for k in np.argsort(-periods, kind="stable").tolist():
        if (
            len(members) * periods[k] <= size
            and (periods[k] // 2 * powers[k] % size).tobytes() not in members
        ):
            generators = sorted([*generators, k], reverse=True)
            members = _generated(powers[generators], periods[generators])
    columns = np.array([members.get(each.tobytes(), -1) for each in powers])
    if not np.array_equal(np.sort(columns), np.arange(size)):
        return None
    digits = powers[generators] * periods[generators, None] // size
    rows = np.asarray(np.ravel_multi_index(tuple(digits), periods[generators].tolist()))
    return Fourier([int(periods[k]).bit_length() - 1 for k in generators], rows, columns, before, after)


def _generated(generators: Ints, periods: Ints) -> dict[bytes, int]:
    """Each sum of multiples of the generators, and the number that has those multiples as its digits."""
    size = generators.shape[1]
    sums = np.zeros((1, size), np.intp)
    for generator, period in zip(generators, periods.tolist(), strict=True):
        sums = (sums[:, None] + np.arange(period)[:, None] * generator).reshape(-1, size) % size
    return {each.tobytes(): number for number, each in enumerate(sums)}


def spare_phase(matrices: Complexes) -> Complexes:
    """For each of a stack of matrices, the phase factor that it is likely to be cheapest without."""
    if matrices.shape[-1] == 2:
        return choose(matrices, True).phase
    phases = np.ones(len(matrices), complex)
    for number, matrix in enumerate(matrices):
        found = reflection(matrix) if len(matrix) > 2 else None
        phases[number] = found.across if found else unit(matrix.ravel()[largest(matrix)])
    return np.where(abs(phases.imag) < TOLERANCE, 1, phases)
