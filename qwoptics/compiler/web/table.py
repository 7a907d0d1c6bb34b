"""The coins of a web, each stored and priced once. Edges refer to them by number."""

from __future__ import annotations

import numpy as np

from qwoptics.arrays import Complexes, Ints
from qwoptics.compiler.grouping import distinct, distinct_rows
from qwoptics.compiler.matrices import IDENTITY, shape_of, times
from qwoptics.compiler.synthesis.plates import cost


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


class CoinTable:
    """Coins, the fewest parts that make each exactly, and their shapes. It only grows, so webs share it."""

    def __init__(self) -> None:
        self._store = Store()
        self.cost = np.zeros(16, np.int8)
        self.shape = np.zeros(16, np.uint8)

    def __getitem__(self, numbers: Ints) -> Complexes:
        return self._store.matrices.take(numbers, axis=0)

    def add(self, coins: Complexes) -> Ints:
        """The numbers of a stack of coins of any shape. One that takes no parts is number 0."""
        flat = coins.reshape(-1, 2, 2)
        first, kinds = distinct_rows(flat)
        numbers = np.zeros(len(first), np.intp)
        parts = cost(flat[first]) if (flat[first] != IDENTITY).any() else numbers
        kept = np.flatnonzero(parts)
        if len(kept):
            fresh, parts = flat[first[kept]], parts[kept]
            numbers[kept] = added = self._store.append(fresh)
            if len(self.cost) < self._store.size:
                self.cost = np.resize(self.cost, 2 * self._store.size)
                self.shape = np.resize(self.shape, 2 * self._store.size)
            self.cost[added], self.shape[added] = parts, shape_of(fresh)
        return numbers[kinds].reshape(coins.shape[:-2])

    def product(self, later: Ints, earlier: Ints) -> Ints:
        merged = later + earlier
        both = np.flatnonzero((later > 0) & (earlier > 0))
        if len(both):
            size = self._store.size
            pairs, which = distinct(later[both] * size + earlier[both])
            merged[both] = self.add(times(self[pairs // size], self[pairs % size]))[which]
        return merged
