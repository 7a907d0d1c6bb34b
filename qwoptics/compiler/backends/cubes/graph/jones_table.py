"""An interning table for the Jones matrices of a coupler graph, whose edges refer to them by index.

Each matrix is stored once, together with its cost, which is the fewest wave plates and phase shifters that
make it.
"""

from __future__ import annotations

import numpy as np

from qwoptics.compiler.grouping import distinct, distinct_rows, pieces
from qwoptics.compiler.matrices import IDENTITY, nearest_unitary, sparsity_of, times
from qwoptics.compiler.synthesis.plates import cost
from qwoptics.core.arrays import Complexes, Ints

_MOST_REMEMBERED = 32
"""A batch with at most this many distinct matrices is matched against earlier batches. That keeps the table
of a regular bench small, and spares an irregular one the look-ups.
"""


def _fingerprints(matrices: Complexes) -> Ints:
    """Each matrix rounded to eight integers. Matrices within 1e-13 of each other nearly always agree."""
    return np.asarray(np.rint(np.ascontiguousarray(matrices).view(float).reshape(-1, 8) * 2.0**44), np.intp)


class Store:
    """A growing stack of 2 x 2 matrices. Number 0 is the identity."""

    def __init__(self) -> None:
        self.matrices = np.tile(IDENTITY, (16, 1, 1))
        self.size = 1

    def append(self, matrices: Complexes) -> Ints:
        start, self.size = self.size, self.size + len(matrices)
        if self.size > len(self.matrices):
            grown = np.empty((2 * self.size, 2, 2), complex)
            grown[:start] = self.matrices[:start]
            self.matrices = grown
        self.matrices[start : self.size] = matrices
        return np.arange(start, self.size)


class JonesTable:
    """Jones matrices, each with its cost in parts and its pattern of zeros (its sparsity).

    Entries are never changed or removed, so several graphs can share one table.
    """

    def __init__(self) -> None:
        self._store = Store()
        self.cost = np.zeros(16, np.int8)
        self.sparsity = np.zeros(16, np.uint8)
        self._known = {_fingerprints(IDENTITY[None]).tobytes(): 0}

    def __len__(self) -> int:
        return self._store.size

    def __getitem__(self, numbers: Ints) -> Complexes:
        return self._store.matrices.take(numbers, axis=0)

    def add(self, matrices: Complexes) -> Ints:
        """Intern an array of Jones matrices, and return their indices. One that costs no parts gets 0."""
        flat = matrices.reshape(-1, 2, 2)
        prints = _fingerprints(flat)
        first, kinds = distinct_rows(prints)
        if len(first) > _MOST_REMEMBERED:
            stored = [self._stored(flat.take(first[piece], 0)) for piece in pieces(len(first))]
            return np.concatenate(stored)[kinds].reshape(matrices.shape[:-2])
        keys = [row.tobytes() for row in prints[first]]
        if fresh := [k for k, key in enumerate(keys) if key not in self._known]:
            self._known.update(
                zip((keys[k] for k in fresh), self._stored(flat[first[fresh]]).tolist(), strict=True)
            )
        return np.array([self._known[key] for key in keys], np.intp)[kinds].reshape(matrices.shape[:-2])

    def _stored(self, matrices: Complexes) -> Ints:
        matrices = nearest_unitary(matrices)
        numbers = cost(matrices)
        kept = np.flatnonzero(numbers)
        matrices = matrices.take(kept, 0)
        added = self._store.append(matrices)
        if len(self.cost) < self._store.size:
            self.cost = np.resize(self.cost, 2 * self._store.size)
            self.sparsity = np.resize(self.sparsity, 2 * self._store.size)
        self.cost[added], self.sparsity[added] = numbers[kept], sparsity_of(matrices)
        numbers[kept] = added
        return numbers

    def product(self, later: Ints, earlier: Ints) -> Ints:
        """The index of `later` · `earlier`, for each pair of indices."""
        merged = later + earlier  # This is already right where either is 0, the identity.
        both = np.flatnonzero((later > 0) & (earlier > 0))
        if len(both):
            size = self._store.size
            pairs, which = distinct(later[both].astype(np.intp) * size + earlier[both])
            merged[both] = self.add(times(self[pairs // size], self[pairs % size]))[which]
        return merged
