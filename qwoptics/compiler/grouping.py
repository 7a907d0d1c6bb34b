"""Finds the equal items of an array, so that the compiler solves each distinct case only once."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qwoptics.core.arrays import Ints

PIECE = 8192

_GOLDEN, _FOLD = np.uint64(0x9E3779B97F4A7C15), np.uint64(29)


def distinct(keys: NDArray[np.integer[Any]]) -> tuple[Ints, Ints]:
    """As `np.unique` with `return_inverse`, for integers from 0. A narrow range needs no sorting."""
    if not len(keys):
        return np.empty(0, np.intp), np.empty(0, np.intp)
    low, high = int(keys.min()), int(keys.max())
    if low == high:
        return np.array([low]), np.zeros(len(keys), np.intp)
    if high - low > 4 * len(keys) + 1024:
        values, inverse = np.unique(keys, return_inverse=True)
        return values.astype(np.intp), inverse
    present = np.zeros(high - low + 1, bool)
    offsets = keys - low
    present[offsets] = True
    return np.flatnonzero(present) + low, (np.cumsum(present) - 1)[offsets]


def distinct_rows(rows: NDArray[Any]) -> tuple[Ints, Ints]:
    """Group equal rows: the index of one row from each group, and the group of each row.

    Rows are equal if their bytes are.
    """
    count = len(rows)
    if count < 2:
        return np.arange(count), np.arange(count)
    words = (
        np.ascontiguousarray(rows, np.intp if rows.itemsize < 8 else None).reshape(count, -1).view(np.uint64)
    )
    if (words[-1] == words[0]).all() and (words == words[0]).all():
        return np.zeros(1, np.intp), np.zeros(count, np.intp)
    # Sorting a hash of each row is much faster than sorting rows. Rows that collide get a kind each.
    hashes = np.zeros(count, np.uint64)
    for column in words.T:
        hashes ^= column
        hashes *= _GOLDEN
        hashes ^= hashes >> _FOLD
    order = hashes.argsort()
    hashes = hashes.take(order)
    opens = np.append(True, hashes[1:] != hashes[:-1])
    first, kinds = np.minimum.reduceat(order, opens.nonzero()[0]), np.empty(count, np.intp)
    kinds[order] = opens.cumsum() - 1
    differing = words != words.take(first.take(kinds), 0)
    if not differing.any():
        return first, kinds
    collided = np.flatnonzero(differing.any(axis=1))
    kinds[collided] = len(first) + np.arange(len(collided))
    return np.concatenate([first, collided]), kinds


def pieces(count: int) -> Iterator[slice]:
    """Slices that cut a long array, so that temporary arrays made from one slice fit the cache."""
    return (slice(start, start + PIECE) for start in range(0, count, PIECE))


def looked_up(table: NDArray[Any], numbers: NDArray[np.integer[Any]]) -> NDArray[Any]:
    """`table.take(numbers)`, without numpy's temporary copy of all `numbers` as 8-byte integers."""
    if len(numbers) <= PIECE:
        return table.take(numbers)
    found = np.empty(len(numbers), table.dtype)
    for piece in pieces(len(numbers)):
        found[piece] = table.take(numbers[piece])
    return found
