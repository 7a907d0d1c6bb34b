"""Cuts a coupler graph into blocks on a few paths, groups the equal blocks, and replaces them.

A block is a set of connected couplers in one stage, with no other coupler between them. The plates on an edge
between two blocks belong to the one with more couplers, so that blocks can be replaced independently.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from qwoptics.compiler.backends.cubes.graph.build import build
from qwoptics.compiler.backends.cubes.graph.coupler_graph import CouplerGraph, both_sides
from qwoptics.compiler.backends.cubes.graph.dataflow import modes_of
from qwoptics.compiler.backends.cubes.graph.emit import coupler_layers, wires
from qwoptics.compiler.backends.cubes.search.ansatz import ANY_JONES, Ansatz, SynthesisTarget, matrix_of
from qwoptics.compiler.backends.cubes.search.fit import Slot
from qwoptics.compiler.grouping import distinct_rows
from qwoptics.compiler.synthesis.dont_cares import BOTH, COMMON, PHASES, SPLIT
from qwoptics.compiler.synthesis.operations import Operation, coins, placed, realize
from qwoptics.core.arrays import Bools, Ints
from qwoptics.optics.layer import permuter

_MERGES = 3
"""How often, in one layer, blocks may grow by joining another."""


@dataclass(frozen=True, eq=False)
class BlockClass:
    """Equal blocks, with a row for each in every array.

    `entering` and `leaving` are the edges on a block's `paths`. `edges` lists every edge into its nodes and
    then those that leave, and `owned` says which of these carry plates of the block's own.
    """

    nodes: Ints
    paths: Ints
    entering: Ints
    leaving: Ints
    edges: Ints
    owned: Bools
    parts: int


def _block_numbers(graph: CouplerGraph, wire: Ints, width: int) -> Ints:
    """A number for each node's block. Blocks grow until they would pass `width` paths, or their stage ends.

    A coupler that only one mode reaches stays alone. A block that began there would have nothing to keep but
    the state that it makes, and to build that is precomputing.
    """
    size = graph.nodes + graph.paths
    parent, widths = np.arange(size), np.ones(size, np.intp)
    closed, current = np.zeros(size, bool), graph.nodes + np.arange(graph.paths)
    stage_of, claims = np.full(size, -1), np.empty(size, np.intp)
    lit = modes_of(graph.arriving[: 2 * graph.nodes]).sum(axis=0).reshape(-1, 2).sum(axis=1)

    def roots(blocks: Ints) -> Ints:
        while (parent[blocks] != blocks).any():
            blocks = parent[blocks]
        return blocks

    for layer, stage in zip(graph.layers, graph.stages.tolist(), strict=True):
        nodes, on = np.arange(layer.start // 2, layer.stop // 2), wire[layer].reshape(-1, 2)
        for _ in range(_MERGES):
            ends = roots(current[on])
            is_open = ~closed[ends] & (stage_of[ends] == stage)
            inside = (ends[:, 0] == ends[:, 1]) & is_open[:, 0]
            joint = np.where(is_open, widths[ends], 1).sum(axis=1)
            grows = ~inside & is_open.any(axis=1) & (joint <= width)
            # Each open block joins one other at a time: that of its first node.
            claims[ends] = size
            asking = grows[:, None] & is_open
            np.minimum.at(claims, ends[asking], nodes.repeat(2)[asking.ravel()])
            grows &= (~is_open | (claims[ends] == nodes[:, None])).all(axis=1)
            parent[nodes[inside]] = ends[inside, 0]
            asking &= grows[:, None]
            parent[ends[asking]] = nodes.repeat(2)[asking.ravel()]
            widths[nodes[grows]], stage_of[nodes[grows]] = joint[grows], stage
            current[on[grows]] = nodes[grows, None]
            nodes, on = nodes[~inside & ~grows], on[~inside & ~grows]
            if not (len(nodes) and grows.any()):
                break
        closed[roots(current[on])] = True
        current[on], widths[nodes], stage_of[nodes] = nodes[:, None], 2, stage
        closed[nodes] = lit[nodes] < 2
    return roots(np.arange(graph.nodes))


def block_classes(graph: CouplerGraph, width: int, most: int) -> list[BlockClass]:
    """Up to `most` classes of blocks on at most `width` paths, those with the most parts to save first."""
    wire, inputs = wires(graph), 2 * graph.nodes
    block = _block_numbers(graph, wire, width)
    sizes = np.append(np.bincount(block, minlength=graph.nodes), 0)
    beside = np.append(block.repeat(2), np.full(graph.paths, graph.nodes))
    into, out_of = beside, beside[graph.feeder]
    owner = np.where(sizes[into] >= sizes[out_of], into, out_of)
    order = np.argsort(block, kind="stable")
    found: list[BlockClass] = []
    for size in np.unique(sizes[sizes > 0]):
        nodes = order[sizes[block[order]] == size].reshape(-1, size)
        own = block[nodes[:, :1]]
        ports = both_sides(nodes.ravel()).reshape(len(nodes), -1)
        enters, leaves = out_of[ports] != own, into[graph.onward[ports]] != own
        for paths in np.unique(enters.sum(axis=1)):
            rows = enters.sum(axis=1) == paths
            entering = _by_path(ports[rows][enters[rows]].reshape(-1, paths), wire)
            leaving = _by_path(graph.onward[ports[rows][leaves[rows]]].reshape(-1, paths), wire)
            edges = np.hstack([ports[rows], leaving])
            owned = owner[edges] == own[rows]
            # The plates that turn a single mode into two stay outside, as a coupler that does so does.
            alone = modes_of(graph.reachable[entering]).sum(axis=(0, 2)) < 2
            owned[alone, : 2 * size] &= ~enters[rows][alone]
            jones = np.where(owned, graph.jones[edges], 0)
            local = (wire[ports[rows]][..., None] > wire[entering][:, None]).sum(axis=-1)
            ends = (
                graph.reachable[entering],
                graph.arriving[entering],
                graph.demand[leaving],
                leaving >= inputs,
            )
            first, kinds = distinct_rows(np.hstack([graph.kinds[nodes[rows]], local, jones, owned, *ends]))
            parts = size + graph.table.cost[jones[first]].sum(axis=1)
            spare = (parts - paths) * np.bincount(kinds, minlength=len(first))
            for kind in np.lexsort((first, -spare))[: min(most, np.count_nonzero(spare > 0))]:
                each = kinds == kind
                alike = entering[each], leaving[each], edges[each], owned[first[kind]]
                found.append(BlockClass(nodes[rows][each], wire[entering[each]], *alike, int(parts[kind])))
    return sorted(found, key=lambda kind: kind.paths.size - kind.parts * len(kind.paths))[:most]


def _by_path(edges: Ints, wire: Ints) -> Ints:
    return np.take_along_axis(edges, np.argsort(wire[edges], axis=1), axis=1)


def target_of_block(
    graph: CouplerGraph, wire: Ints, kind: BlockClass
) -> tuple[SynthesisTarget, Ansatz] | None:
    """The matrix that these blocks must make, and their present parts. None if only one mode reaches them."""
    paths, edges, entering, leaving = kind.paths[0], kind.edges[0], kind.entering[0], kind.leaving[0]
    own = edges[kind.owned]
    lit = np.where(np.isin(entering, own), graph.reachable[entering], graph.arriving[entering])
    columns = np.flatnonzero(modes_of(lit).T)
    if len(columns) < 2:
        return None
    operations: list[Operation] = []
    for node in kind.nodes[0, :, None]:
        operations += _plates(graph, wire, np.intersect1d(both_sides(node), own))
        operations += coupler_layers(graph.kinds[node], wire[both_sides(node)])
    operations += _plates(graph, wire, np.intersect1d(leaving, own))
    layers = realize(placed(operations, np.searchsorted(paths, np.arange(graph.paths))[None]))
    spare = tuple(_spare(graph, edge) if edge in own else () for edge in leaving.tolist())
    target = SynthesisTarget(
        matrix_of(layers, len(paths))[:, columns], columns, spare, _has_global_phase(graph, kind)
    )
    return target, Ansatz.of(layers, len(paths))


def _spare(graph: CouplerGraph, edge: int) -> tuple[Slot, ...]:
    """The slots that stand for what no detector would notice at the end of this edge."""
    demand = graph.demand.item(edge)
    if not demand & SPLIT and edge >= 2 * graph.nodes:
        return ANY_JONES
    if demand & COMMON:
        return ()
    return (Slot.PHASE,) if demand & PHASES or graph.arriving[edge] != BOTH else (Slot.PHASE, Slot.DELAY)


def _has_global_phase(graph: CouplerGraph, kind: BlockClass) -> bool:
    """Whether all the light of a stage enters blocks of this class first, so that their phase is global."""
    stages = np.append(graph.stages, graph.stages[-1] + 1)
    ends = stages[graph.layer_of[np.arange(len(graph.jones)) // 2]]
    starts = np.where(graph.feeder < 2 * graph.nodes, ends[graph.feeder], -1)
    lit = graph.reachable > 0
    entering = kind.entering[lit[kind.entering]]
    own = stages[graph.layer_of[kind.nodes[:, :1]]].repeat(kind.paths.shape[1], axis=1)[lit[kind.entering]]
    count = stages[-1] + 2
    crossing = np.cumsum(
        np.bincount(starts[lit] + 1, minlength=count) - np.bincount(ends[lit] + 1, minlength=count)
    )
    return bool((starts[entering] < own).all() and (np.bincount(own)[own] == crossing[own]).all())


def _plates(graph: CouplerGraph, wire: Ints, edges: Ints) -> list[Operation]:
    edges = edges[graph.jones[edges] > 0]
    return coins(wire[edges], graph.table[graph.jones[edges]])


def with_blocks_replaced(
    graph: CouplerGraph, wire: Ints, solved: Sequence[tuple[BlockClass, Ansatz]]
) -> CouplerGraph:
    """The graph with a copy of each ansatz in place of every block of its kind."""
    kept, jones = np.ones(graph.nodes, bool), graph.jones.copy()
    for kind, _ in solved:
        kept[kind.nodes], jones[kind.edges[:, kind.owned]] = False, 0
    bare = graph.with_jones(jones)
    # A block stands where its last coupler did. A lone coupler of that layer may have to follow it.
    early: list[list[Operation]] = [[] for _ in graph.layers]
    late: list[list[Operation]] = [[] for _ in graph.layers]
    for kind, ansatz in solved:
        layers = ansatz.layers()
        for number, rows in _grouped(graph.layer_of[kind.nodes[:, -1]]):
            copies = [*_plates(bare, wire, kind.entering[rows].ravel()), *placed(layers, kind.paths[rows])]
            (early if kind.nodes.shape[1] > 1 else late)[number] += copies
    stages: list[list[Operation]] = [[] for _ in range(graph.stages[-1] + 1)]
    for number, layer in enumerate(graph.layers):
        nodes = layer.start // 2 + np.flatnonzero(kept[layer.start // 2 : layer.stop // 2])
        stage = stages[graph.stages[number]]
        stage += [*early[number], *late[number], *_plates(bare, wire, both_sides(nodes).ravel())]
        stage += coupler_layers(graph.kinds[nodes], wire[both_sides(nodes)]) if len(nodes) else []
    exits = np.arange(2 * graph.nodes, len(jones))
    stages[-1] += [*_plates(bare, wire, exits), *permuter(wire[exits], exits - exits[0])]
    return build(stages, graph.boundary)


def _grouped(values: np.typing.NDArray[np.int32]) -> Iterator[tuple[int, Ints]]:
    """Each distinct value, and where it stands."""
    order = np.argsort(values, kind="stable")
    distinct, starts = np.unique(values[order], return_index=True)
    return zip(distinct.tolist(), np.split(order, starts[1:]), strict=True)
