"""The Jones matrices of a graph, each stored and priced once. Edges refer to them by number."""

from __future__ import annotations

import numpy as np

from qwoptics.compiler.grouping import distinct, distinct_rows, pieces
from qwoptics.compiler.matrices import IDENTITY, nearest_unitary, sparsity_of, times
from qwoptics.compiler.synthesis.plates import cost
from qwoptics.core.arrays import Complexes, Ints

_MOST_REMEMBERED = 32
"""A batch with few distinct matrices is looked up among earlier ones, so a regular bench has few numbers."""


def _fingerprints(matrices: Complexes) -> Ints:
    """Jones matrices that differ only by rounding error, under 1e-13, nearly always get the same row."""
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
    """Jones matrices, with the parts that each costs and its sparsity. It only grows, so graphs share it."""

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
        """The numbers of a stack of Jones matrices of any shape. One that takes no parts is number 0."""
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
        merged = later + earlier
        both = np.flatnonzero((later > 0) & (earlier > 0))
        if len(both):
            size = self._store.size
            pairs, which = distinct(later[both].astype(np.intp) * size + earlier[both])
            merged[both] = self.add(times(self[pairs // size], self[pairs % size]))[which]
        return merged
