"""Commutes a Jones matrix or a phase through a BS where that saves parts.

The same matrix on both ports of a BS commutes with it. So a plate on every leaf of a tree becomes one at its
root, and plates on either side of a layer meet and merge.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from qwoptics.compiler.backends.cubes.graph import dataflow
from qwoptics.compiler.backends.cubes.graph.coupler_graph import CouplerGraph, edge_keys, split_keys
from qwoptics.compiler.backends.cubes.graph.dataflow import Bits
from qwoptics.compiler.grouping import distinct_rows, looked_up
from qwoptics.compiler.matrices import IDENTITY, dagger, scaled, sparsity_of, times
from qwoptics.compiler.synthesis.dont_cares import price
from qwoptics.compiler.synthesis.plates import choose
from qwoptics.core.arrays import Bools, Ints

_BATCH = 2**15
"""The most nodes that are tried at once. Larger batches would be slowed by allocating their temporaries."""


def commute_forward(graph: CouplerGraph) -> CouplerGraph:
    return _commute(graph, forward=True)


def commute_backward(graph: CouplerGraph) -> CouplerGraph:
    return _commute(graph, forward=False)


class _Moves(NamedTuple):
    """The best move at each distinct kind of node: whether it is `taken`, and the parts that it saves.

    The other fields describe the node's edges afterwards. Their axis 1 has the two inputs, then the two
    outputs.
    """

    taken: Bools
    saving: Ints
    jones: Ints
    reachable: Ints
    demand: Ints


def _commute(graph: CouplerGraph, forward: bool) -> CouplerGraph:
    """Sweep through the layers in one direction, greedily moving matrices across each BS.

    The side "behind" a BS is the one that the sweep comes from. A move that saves nothing is still taken if
    it leaves that side without plates, since it may lead to a saving further on. The result is kept only if
    the whole sweep saved parts.
    """
    is_bs = graph.kinds == dataflow.BS_NODE

    def behind_plates(jones: Bits, edges: slice) -> Ints:
        """Of the BS with these inputs, those that have plates on the side behind."""
        behind = (jones[edges] if forward else looked_up(jones, graph.onward[edges])) != 0
        first: int = edges.start // 2
        return first + np.flatnonzero((behind.view(np.uint16) > 0) & is_bs[first : edges.stop // 2])

    if not is_bs.any():
        return graph
    # Few distinct matrices need only a byte for each edge.
    jones = graph.jones.astype(np.min_scalar_type(len(graph.table)))
    nodes = behind_plates(jones, slice(0, 2 * graph.nodes))

    @cache  # The layers of a tree, a transform or a walk have the same few kinds of node.
    def moves_of(kinds: bytes) -> _Moves:
        return _evaluate(graph, np.frombuffer(kinds, np.intp).reshape(-1, 4), forward)

    def evaluate(keys: Ints) -> tuple[_Moves, Ints]:
        first, which = distinct_rows(keys)
        return moves_of(keys[first].tobytes()), which

    if not any(evaluate(graph.keys(_edges(graph, some)))[0].taken.any() for some in _batches(nodes)):
        return graph

    reachable, demand, saved = graph.reachable.copy(), graph.demand.copy(), 0
    for layer in graph.layers if forward else reversed(graph.layers):
        for nodes in _batches(behind_plates(jones, layer)):
            edges = _edges(graph, nodes)
            keys = edge_keys(jones.take(edges), reachable.take(edges), demand.take(edges))
            moves, which = evaluate(keys)
            taken = moves.taken.take(which)
            edges, which = edges.compress(taken, axis=0), which.compress(taken)
            jones = jones.astype(np.min_scalar_type(len(graph.table)), copy=False)
            jones[edges] = moves.jones.take(which, 0)
            reachable[edges], demand[edges] = (
                flags.astype(np.uint8).take(which, 0) for flags in (moves.reachable, moves.demand)
            )
            saved += int(moves.saving.take(which).sum())
    return graph.with_jones(jones.astype(graph.jones.dtype)) if saved > 0 else graph


def _batches(nodes: Ints) -> Iterator[Ints]:
    return (nodes[start : start + _BATCH] for start in range(0, len(nodes), _BATCH))


def _edges(graph: CouplerGraph, nodes: Ints) -> Ints:
    """For each node, its two input edges and then its two output edges. Shape (nodes, 4)."""
    edges = np.empty((len(nodes), 4), np.intp)
    edges[:, 0], edges[:, 1] = 2 * nodes, 2 * nodes + 1
    edges[:, 2:] = graph.onward[: 2 * graph.nodes].reshape(-1, 2).take(nodes, 0)
    return edges


def _evaluate(graph: CouplerGraph, keys: Ints, forward: bool) -> _Moves:
    """Price every possible move at nodes whose four edges have these keys, and choose the best."""
    numbers, reachable, demand = split_keys(keys)
    matrices, each = graph.table[numbers], np.arange(len(keys))
    behind = slice(0, 2) if forward else slice(2, 4)

    # Option 0 is to stay, 1 and 2 move one of the two matrices behind, and 3 and 4 only its phase.
    rows, sides = np.nonzero(numbers[:, behind])
    taken = matrices[:, behind][rows, sides]
    several = graph.table.cost[numbers[:, behind][rows, sides]] > 1
    phases = choose(taken, True).phase if several.any() else np.ones(len(taken), complex)
    paid = (phases != 1) & several
    moved = np.concatenate([np.tile(IDENTITY, (len(keys), 1, 1)), taken, scaled(phases[paid])])[:, None]
    option = np.concatenate([np.zeros_like(each), 1 + sides, 3 + sides[paid]])
    rows = np.concatenate([each, rows, rows[paid]])
    moved = moved if forward else dagger(moved)
    tried = np.concatenate(
        [times(dagger(moved), matrices[rows, :2]), times(matrices[rows, 2:], moved)], axis=1
    )
    whole = np.flatnonzero((option == 1) | (option == 2))
    tried[whole, behind.start + option[whole] - 1] = IDENTITY

    sparsity, kind = sparsity_of(tried), np.full(len(rows), dataflow.BS_NODE)
    reachable, demand = reachable[rows], demand[rows]
    reachable[:, 2:] = leaving = dataflow.reachable_through(kind, sparsity[:, :2], reachable[:, :2])
    arriving = dataflow.REACHABLE_AFTER_JONES[sparsity[:, :2], reachable[:, :2]]
    demand[:, :2] = dataflow.demand_through(kind, arriving, sparsity[:, 2:], leaving, demand[:, 2:])
    parts = price(tried, reachable, demand)

    saving = parts[rows].sum(axis=1) - parts.sum(axis=1)
    cleared = (parts[:, behind].sum(axis=1) == 0) & (option > 0)
    scores, places = np.full((len(keys), 5), -1), np.zeros((len(keys), 5), np.intp)
    scores[rows, option], places[rows, option] = 2 * saving + cleared, np.arange(len(rows))
    best = places[each, scores.argmax(axis=1)]
    if option[best].any():
        numbers = graph.table.add(tried[best])
    return _Moves(option[best] > 0, saving[best], numbers, reachable[best], demand[best])
