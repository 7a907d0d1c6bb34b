"""The optimizer's intermediate representation: a segment of bench as a directed acyclic graph.

The nodes are couplers (BS and PBS), and each edge is a beam that carries one Jones matrix. Permuters only
decide which edge leads where, so they do not appear. The graph is held in arrays, with no object for a node.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from qwoptics.compiler.backends.cubes.graph.dataflow import (
    DEMAND_BEFORE_JONES,
    DEMAND_BEFORE_NODE,
    DEMANDS,
    NARROWED,
    REACHABLE_AFTER_JONES,
    REACHABLE_AFTER_NODE,
    SETS,
    Bits,
    Bytes,
)
from qwoptics.compiler.backends.cubes.graph.jones_table import JonesTable
from qwoptics.compiler.grouping import looked_up, pieces
from qwoptics.compiler.synthesis.dont_cares import BOTH, EXACT
from qwoptics.core.arrays import Bools, Ints

_ANALYSES = {"reachable", "arriving", "demand"}

_FEW_LAYERS = 16
"""Up to this many layers, it is quicker to analyse them all than to test whether some can be skipped."""


@dataclass(frozen=True, eq=False)
class Boundary:
    """For each path: what is reachable at the entrance, and what is demanded at the exit.

    Exits with the same `detector_class` go to detectors with the same labels; it is None if no two do.
    """

    reachable: Bytes
    demand: Bytes
    detector_class: Ints | None = None

    @staticmethod
    def whole(paths: int) -> Boundary:
        """For a segment that must keep its unitary."""
        return Boundary(np.full(paths, BOTH, np.uint8), np.full(paths, EXACT, np.uint8))


@dataclass(frozen=True, eq=False)
class CouplerGraph:
    """N couplers, or nodes, between P entrances and P exits.

    Edges 2n and 2n + 1 lead into node n, and edge 2N + p to the exit of path p. Ports 2n and 2n + 1 lead out
    of node n, and port 2N + p is the entrance of path p. `onward[port]` is the edge that starts there, so
    `onward` is a permutation. `table[jones[edge]]` is the product of all the plates on an edge.

    Layer r holds the nodes `starts[r]` to `starts[r + 1]` and belongs to stage `stages[r]`. Edges lead only
    to later layers. A graph is never changed.
    """

    table: JonesTable
    kinds: Bytes
    starts: Ints
    stages: Ints
    onward: Ints
    jones: Ints
    boundary: Boundary

    @property
    def nodes(self) -> int:
        return len(self.kinds)

    @property
    def paths(self) -> int:
        return len(self.boundary.reachable)

    @cached_property
    def total(self) -> int:
        """The number of parts: the couplers, and the cost of every edge's Jones matrix."""
        return self.nodes + int(self.table.cost.take(self.jones.take(self.plated)).sum())

    @cached_property
    def plated(self) -> Ints:
        """The edges that have plates."""
        return np.flatnonzero(self.jones != 0)

    @cached_property
    def layers(self) -> list[slice]:
        """Each layer's edges, which are also the numbers of its ports."""
        return [slice(2 * start, 2 * stop) for start, stop in pairwise(self.starts.tolist())]

    @cached_property
    def layer_of(self) -> np.typing.NDArray[np.int32]:
        """Each node's layer. The exits count as one further layer, so that any `edge // 2` is an index."""
        sizes = np.append(np.diff(self.starts), self.paths // 2 + 1)
        return np.arange(len(sizes), dtype=np.int32).repeat(sizes)

    @cached_property
    def feeder(self) -> Ints:
        """The port at which each edge starts."""
        feeder = np.empty_like(self.onward)
        for piece in pieces(len(feeder)):
            onward = self.onward[piece]
            feeder[onward.astype(np.intp, copy=False)] = np.arange(piece.start, piece.start + len(onward))
        return feeder

    @cached_property
    def sparsity(self) -> Bytes:
        sparsity = np.zeros(len(self.jones), np.uint8)
        sparsity[self.plated] = self.table.sparsity.take(self.jones.take(self.plated))
        return sparsity

    @cached_property
    def reachable(self) -> Bytes:
        """The forward analysis. For each edge, the polarizations that can enter its Jones matrix."""
        reachable = np.full(len(self.jones), BOTH, np.uint8)
        if (self.boundary.reachable == BOTH).all():
            return reachable
        reachable[self.onward[2 * self.nodes :]] = self.boundary.reachable
        # table[a, b] is table.take(a * columns + b), and the first term is known before the sweep.
        jones_rows, node_rows = self.sparsity * SETS, self.kinds.repeat(2) * SETS**2
        for number, layer in enumerate(self.layers, 1):
            # Light that has filled every edge keeps them full. Look for that after 2^k layers.
            if (
                number.bit_count() == 1
                and number > _FEW_LAYERS
                and reachable[layer.start : 2 * self.nodes].min() == BOTH
            ):
                break
            own = REACHABLE_AFTER_JONES.take(jones_rows[layer] + reachable[layer])
            leaving = REACHABLE_AFTER_NODE.take(node_rows[layer] + own * SETS + _beside(own))
            reachable[self.onward[layer]] = leaving
        return reachable

    @cached_property
    def arriving(self) -> Bytes:
        """For each edge, the polarizations that can leave its Jones matrix."""
        return looked_up(REACHABLE_AFTER_JONES, self.sparsity * SETS + self.reachable)

    @cached_property
    def demand(self) -> Bytes:
        """The backward analysis. For each edge, what is demanded of the light after its Jones matrix."""
        demand, inputs = np.full(len(self.jones), EXACT, np.uint8), 2 * self.nodes
        if (self.boundary.demand == EXACT).all() and (self.boundary.reachable == BOTH).all():
            return demand
        demand[inputs:] = self.boundary.demand
        columns = np.uint16(DEMANDS)
        jones_rows = looked_up(self.sparsity * SETS + self.reachable, self.onward[:inputs])
        node_rows = _beside(self.arriving[:inputs])
        node_rows.view(np.uint16)[:] += self.kinds * np.uint16(SETS * 0x0101)  # on both edges of each node
        # If the exits must be exact, so must everything after the last edge that lacks a polarization.
        last = len(self.layers)
        if last > _FEW_LAYERS and (self.boundary.demand == EXACT).all():
            lacking = self.reachable[:inputs].tobytes().rstrip(bytes([BOTH]))
            last = int(np.searchsorted(2 * self.starts, len(lacking)))
        for layer in reversed(self.layers[:last]):
            ports = DEMAND_BEFORE_JONES.take(jones_rows[layer] * columns + demand.take(self.onward[layer]))
            demand[layer] = DEMAND_BEFORE_NODE.take(
                (node_rows[layer] * columns + ports) * columns + _beside(ports)
            )
        del jones_rows, node_rows
        narrow = np.flatnonzero(self.arriving != BOTH)
        demand[narrow] = NARROWED[demand[narrow], self.arriving[narrow]]
        return demand

    def keys(self, edges: Ints | slice) -> Ints:
        return edge_keys(self.jones[edges], self.reachable[edges], self.demand[edges])

    def with_jones(self, jones: Ints) -> CouplerGraph:
        """The graph with other Jones matrices. Cached analyses are kept if every sparsity is unchanged."""
        graph = replace(self, jones=jones)
        if np.array_equal(graph.sparsity, self.sparsity):
            vars(graph).update({name: vars(self)[name] for name in _ANALYSES & vars(self).keys()})
        return graph

    def without(self, removed: Bools, crossing: Bools | None = None) -> CouplerGraph:
        """The graph without the `removed` nodes, and with the edges on either side of each joined.

        Where `crossing` is set, the node's two beams change places; elsewhere they go straight on.
        """
        onward, feeder, jones = self.onward.copy(), self.feeder.copy(), self.jones.copy()
        gone = removed.repeat(2)
        for layer in self.layers:
            edges = layer.start + np.flatnonzero(gone[layer])
            if len(edges):
                exits = edges if crossing is None else np.where(crossing[edges // 2], edges ^ 1, edges)
                ports, after = feeder[edges], onward[exits]
                onward[ports], feeder[after] = after, ports
                jones[after] = self.table.product(jones[after], jones[edges])
        kept = np.concatenate([~gone, np.ones(self.paths, bool)])
        renumbered = np.cumsum(kept) - 1
        starts = np.concatenate([[0], np.cumsum(~removed)])[self.starts]
        filled = np.diff(starts) > 0
        starts = np.append(starts[:-1][filled], starts[-1])
        return CouplerGraph(
            self.table,
            self.kinds[~removed],
            starts,
            self.stages[filled],
            renumbered[onward[kept]],
            jones[kept],
            self.boundary,
        )


def both_sides(nodes: Ints) -> Ints:
    """The two edges into each node, which are also the numbers of its two ports. Shape (nodes, 2)."""
    return 2 * nodes[:, None] + np.arange(2)


def _beside(pairs: Bytes) -> Bytes:
    """For each edge of some nodes, the value on the node's other one: (a, b, c, d) to (b, a, d, c)."""
    return pairs.view(np.uint16).byteswap().view(np.uint8)


def edge_keys(jones: Bits, reachable: Bits, demand: Bits) -> Ints:
    """One number for all that an edge's price depends on, so that equal edges are priced once."""
    return np.asarray(np.multiply(jones, SETS * DEMANDS, dtype=np.intp) + (reachable * DEMANDS + demand))


def split_keys(keys: Ints) -> tuple[Ints, Ints, Ints]:
    """The arguments of `edge_keys`."""
    return keys // (SETS * DEMANDS), keys // DEMANDS % SETS, keys % DEMANDS
