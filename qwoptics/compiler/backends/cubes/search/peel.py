"""Finds starts for the local search, by taking parts off the end of a matrix one at a time.

Undoing the right last part leaves a matrix with more zeros, and no coupler is left once each entrance leads
to one path. A beam search, in the sense of a breadth-first search of bounded width, follows the sequences
that make most zeros for their parts. A general mesh nulls one entry at a time, so these benches are far
shorter where one plate can null several.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from qwoptics.compiler.backends.cubes.search.ansatz import Ansatz, SynthesisTarget
from qwoptics.compiler.grouping import distinct_rows
from qwoptics.compiler.matrices import FLIP, IDENTITY, dagger, scaled, unit, with_column
from qwoptics.compiler.synthesis.dont_cares import turning
from qwoptics.compiler.synthesis.operations import Operation, coins, moving, realize
from qwoptics.compiler.synthesis.plates import cost
from qwoptics.core.arrays import Complexes, Ints
from qwoptics.optics.layer import Layer, couplers
from qwoptics.optics.netlist import H, V
from qwoptics.optics.parts import BS, PBS

_ZERO = 1e-10
_WIDTH, _WANTED = 48, 24
"""How many matrices the beam holds, and how many benches are kept."""


class _Peel(NamedTuple):
    """The last parts of each matrix of a beam, several ways: a coupler or none, and then `jones` on `path`.

    The arrays have the axes (matrix, way). What is left has the further axes (path, polarization, column).
    """

    coupler: list[Layer]
    path: int
    jones: Complexes
    parts: Ints
    left: Complexes


def peeled(target: SynthesisTarget, most_parts: int, allowance: int) -> tuple[list[Ansatz], int]:
    """Benches for the target with fewer than about `most_parts`, and the work that it took."""
    found, work = _from_the_end(target, most_parts, allowance // 2)
    if len(target.lit) < len(target.columns):
        return found, work
    # Every part's matrix is symmetric, so a bench for the transpose meets the target backwards.
    backwards, more = _from_the_end(replace(target, columns=target.columns.T), most_parts, allowance - work)
    return found + [ansatz.backwards() for ansatz in backwards], work + more


def _from_the_end(target: SynthesisTarget, most_parts: int, allowance: int) -> tuple[list[Ansatz], int]:
    entrances, owner = np.unique(target.lit // 2, return_inverse=True)
    belongs = np.eye(len(entrances))[owner]
    beam, parts = target.columns.reshape(1, target.paths, 2, -1), np.zeros(1, np.intp)
    tails: list[list[Operation]] = [[]]
    seen: set[int] = set()
    done: list[tuple[int, list[Operation]]] = []
    weights = np.sqrt(np.arange(2, 2 + 2 * len(target.lit))).reshape(2, -1)
    work = 0
    while len(beam) and work < allowance:
        peels = list(_peels(beam))
        ways = [(peel, k) for peel in peels for k in range(peel.parts.shape[1])]
        left = np.concatenate([peel.left for peel in peels], axis=1).reshape(-1, *beam.shape[1:])
        paid = (parts[:, None] + np.concatenate([peel.parts for peel in peels], axis=1)).ravel()
        sizes = abs(left)
        nonzero = sizes > _ZERO
        linked = (nonzero[:, :, 0] | nonzero[:, :, 1]).reshape(-1, len(owner)) @ belongs > 0
        links = linked.reshape(len(left), -1).sum(axis=1) - len(entrances)
        entries = nonzero.reshape(len(left), -1).sum(axis=1) - len(owner)
        guess = paid + entries + links
        work += 2500 * target.paths + left.size // 15
        # Matrices that differ only in phases and in the order of their paths count as one.
        prints = np.rint(
            np.sin(sizes.reshape(len(left), target.paths, -1) @ weights.ravel()).sum(axis=1) * 1e8
        )
        hopeful = np.flatnonzero(paid + links / 2 < most_parts)
        kept: list[int] = []
        longer = []
        for k in hopeful[np.argsort(guess[hopeful], kind="stable")].tolist():
            row, (peel, way) = k // len(ways), ways[k % len(ways)]
            if (mark := prints.item(k)) in seen and (links[k] or not peel.coupler):
                continue
            seen.add(mark)
            tail = [*peel.coupler, *coins(np.array([peel.path]), peel.jones[row, way].copy()), *tails[row]]
            if not links[k] and (head := _head(left[k], target.lit)) is not None:
                if peel.coupler:
                    done.append((paid[k], head + tail))
                continue
            kept.append(k)
            longer.append(tail)
            if len(kept) == _WIDTH:
                break
        beam, parts, tails = left[kept], paid[kept], longer
        if len(done) >= _WANTED:
            done = sorted(done, key=lambda each: each[0])[:_WANTED]
            most_parts = done[-1][0]
    return [Ansatz.of(realize(operations), target.paths) for _, operations in done], work


def _peels(beam: Complexes) -> Iterator[_Peel]:
    count, paths = beam.shape[:2]
    for path in range(paths):
        # The plates that make each column from H alone, or from V, null its other entry.
        columns = beam[:, path].swapaxes(1, 2)
        sizes = np.linalg.norm(columns, axis=-1, keepdims=True)
        columns = np.where(sizes > _ZERO, columns / np.maximum(sizes, _ZERO), [0, 1]).reshape(-1, 2)
        first, kinds = distinct_rows(columns)
        options = np.stack([turning(columns[first], polarization)[0] for polarization in (H, V)], axis=1)
        jones = options[kinds].reshape(count, -1, 2, 2)
        yield _Peel([], path, jones, cost(options)[kinds].reshape(count, -1), _undone(beam, path, jones))
    for a, b in combinations(range(paths), 2):
        jones = np.broadcast_to(IDENTITY, (count, 1, 2, 2))
        left = beam[:, None].copy()
        left[:, :, [a, b], 1] = left[:, :, [b, a], 1]
        yield _Peel(couplers(PBS, [a], [b]), b, jones, np.ones((count, 1), np.intp), left)
        # A BS nulls entries of equal size, once a phase shifter has put them in phase.
        overlap = (beam[:, b] * beam[:, a].conj()).sum(axis=1)
        is_real = abs(overlap.imag) < _ZERO
        jones = scaled(np.where(is_real, 1, unit(overlap)))
        left = _undone(beam, b, jones)
        left[:, :, a], left[:, :, b] = (
            (left[:, :, a] + left[:, :, b]) / 2**0.5,
            (left[:, :, a] - left[:, :, b]) / 2**0.5,
        )
        yield _Peel(couplers(BS, [a], [b]), b, jones, 2 - is_real, left)


def _undone(beam: Complexes, path: int, jones: Complexes) -> Complexes:
    left = beam[:, None].repeat(jones.shape[1], axis=1)
    left[:, :, path] = dagger(jones) @ beam[:, None, path]
    return left


def _head(left: Complexes, lit: Ints) -> list[Operation] | None:
    """Plates and a permuter for a matrix that takes each entrance to one path, unless two share a path."""
    entrances, first = np.unique(lit // 2, return_index=True)
    ends = abs(left[:, :, first]).sum(axis=1).argmax(axis=0)
    if len(set(ends.tolist())) < len(ends):
        return None
    operations: list[Operation] = []
    for entrance, end in zip(entrances, ends, strict=True):
        jones = left[end][:, lit // 2 == entrance]
        if jones.shape[1] == 1:
            jones = with_column(jones[:, 0], np.array(-1 + 0j))
            jones = jones if 2 * entrance in lit else jones @ FLIP
        operations += coins(np.array([entrance]), jones)
    return operations + moving(entrances, ends, len(left))
