"""Replaces a block of parts on a few paths by the mesh for its own unitary, where that takes fewer.

A block is a connected set of couplers in consecutive layers of one stage, with the plates before them. The
widest is all of a stage, so no stage ends up costing more than a general unitary on its paths.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from qwoptics.compiler.backends.cubes.graph.build import SMALL, build
from qwoptics.compiler.backends.cubes.graph.coupler_graph import CouplerGraph, both_sides
from qwoptics.compiler.backends.cubes.graph.emit import coupler_layers, wires
from qwoptics.compiler.grouping import distinct
from qwoptics.compiler.synthesis.mesh import most_parts, path_links, synthesize
from qwoptics.compiler.synthesis.operations import Operation, coins, placed, realize
from qwoptics.compiler.synthesis.two_paths import COUPLERS, side_by_side
from qwoptics.core.arrays import Complexes, Ints
from qwoptics.optics.counting import total
from qwoptics.optics.layer import Layer, permuter

_WIDTHS = (8, 4)
_MOST_GUESSES = 16
"""How many blocks below the general count are tried, in case their matrix has structure."""


@dataclass(frozen=True)
class _Block:
    """Connected couplers on a few `paths`, and the `parts` that they take with their plates.

    `exits` are the edges that lead from the block straight out of the graph. Their plates count as the
    block's.
    """

    first_layer: int
    nodes: Ints
    exits: Ints
    paths: Ints
    parts: int

    @property
    def exceeds_mesh(self) -> bool:
        return self.parts >= most_parts(len(self.paths))


def resynthesize(graph: CouplerGraph) -> CouplerGraph:
    bounds = np.flatnonzero(np.diff(graph.stages, prepend=-1, append=-1))
    stages = [
        range(a, b) for a, b in zip(bounds[:-1].tolist(), bounds[1:].tolist(), strict=True) if b - a > 2
    ]
    paths = graph.paths
    small = graph.nodes <= SMALL
    if not stages or not (small or graph.total >= most_parts(paths)):
        return graph
    wire = wires(graph)
    for width in (paths, *(w for w in _WIDTHS if small and w < paths)):
        tried = _worth_trying(graph, wire, stages, width)
        meshes = [(block, mesh) for block in tried if (mesh := _cheaper(graph, wire, block)) is not None]
        if meshes:
            return _rebuilt(graph, wire, meshes)
    return graph


def _worth_trying(graph: CouplerGraph, wire: Ints, stages: list[range], width: int) -> list[_Block]:
    """The blocks that take as many parts as a general mesh, and then a few smaller ones.

    A smaller block gains only if its matrix has structure. A walk has many stages of one shape, so a shape
    without any such block is not examined again.
    """
    over: list[_Block] = []
    guesses: list[_Block] = []
    inputs = 2 * graph.nodes
    is_bare: dict[
        int, bool
    ] = {}  # for each shape with nothing over the count: whether it has no guess either
    plates = graph.table.cost.take(graph.jones)
    plates = plates[:inputs] + (graph.onward[:inputs] >= inputs) * plates.take(graph.onward[:inputs])
    for layers in stages:
        starts = graph.starts[layers.start : layers.stop + 1]
        edges = slice(2 * starts[0], 2 * starts[-1])
        shape = hash((wire[edges].tobytes(), plates[edges].tobytes(), (starts - starts[0]).tobytes()))
        if shape in is_bare and (is_bare[shape] or len(guesses) >= _MOST_GUESSES):
            continue
        blocks = list(_blocks(graph, wire, layers, width))
        over += [block for block in blocks if block.exceeds_mesh]
        guesses += [block for block in blocks if not block.exceeds_mesh]
        if not any(block.exceeds_mesh for block in blocks):
            is_bare[shape] = not blocks
    return over + guesses[:_MOST_GUESSES]


def _blocks(graph: CouplerGraph, wire: Ints, layers: range, width: int) -> Iterator[_Block]:
    """Cut the layers into windows in which no more than `width` paths are connected."""
    offset = graph.layers[layers[0]].start
    paths, local = distinct(wire[offset : graph.layers[layers[-1]].stop])
    alone = np.arange(len(paths))
    start, groups = layers[0], alone
    for number in layers:
        pairs = local[graph.layers[number].start - offset : graph.layers[number].stop - offset].reshape(-1, 2)
        joined = _joined(groups, pairs)
        if np.bincount(joined).max() > width:
            yield from _components(graph, wire, range(start, number), paths, groups)
            start, joined = number, _joined(alone, pairs)
        groups = joined
    yield from _components(graph, wire, range(start, layers.stop), paths, groups)


def _joined(groups: Ints, pairs: Ints) -> Ints:
    """Each path's group, named by its lowest path, once the pairs are connected."""
    while len(apart := (ends := groups[pairs])[ends[:, 0] != ends[:, 1]]):
        parent = np.arange(len(groups))
        np.minimum.at(parent, apart.max(axis=1), apart.min(axis=1))
        while not np.array_equal(higher := parent[parent], parent):
            parent = higher
        groups = parent[groups]
    return groups


def _components(
    graph: CouplerGraph, wire: Ints, layers: range, paths: Ints, groups: Ints
) -> Iterator[_Block]:
    """The connected blocks in these layers that are costly enough to try. A tree is already minimal."""
    if len(layers) < 3:
        return
    nodes = np.arange(graph.starts[layers.start], graph.starts[layers.stop])
    owner = groups[np.searchsorted(paths, wire[2 * nodes])]
    widths, couplers = np.bincount(groups, minlength=len(groups)), np.bincount(owner, minlength=len(groups))
    inputs = both_sides(nodes)
    outputs = graph.onward[inputs]
    leave = outputs >= 2 * graph.nodes
    plates = graph.table.cost[graph.jones[inputs]] + leave * graph.table.cost[graph.jones[outputs]]
    parts = couplers + np.bincount(owner, plates.sum(axis=1), len(groups)).astype(np.intp)
    costly = parts >= np.where(widths <= max(_WIDTHS), 2 * widths, most_parts(widths))
    order, starts = np.argsort(owner, kind="stable"), np.cumsum(couplers) - couplers
    for group in np.flatnonzero((widths > 2) & (couplers >= widths) & costly):
        own = order[starts[group] : starts[group] + couplers[group]]
        exits = outputs[own][leave[own]]
        yield _Block(layers.start, nodes[own], exits, np.unique(wire[inputs[own]]), int(parts[group]))


def _operations(graph: CouplerGraph, wire: Ints, nodes: Ints) -> list[Operation]:
    """Nodes of one layer, and the Jones matrices before them."""
    if not len(nodes):
        return []
    inputs = both_sides(nodes)
    return [*_plates_on(graph, wire, inputs.ravel()), *coupler_layers(graph.kinds[nodes], wire[inputs])]


def _plates_on(graph: CouplerGraph, wire: Ints, edges: Ints) -> list[Operation]:
    edges = edges[graph.jones[edges] > 0]
    return coins(wire[edges], graph.table[graph.jones[edges]])


def _cheaper(graph: CouplerGraph, wire: Ints, block: _Block) -> list[Operation] | None:
    """The mesh for the block's matrix, if it takes fewer parts than the block."""
    size = len(block.paths)
    matrix = _matrix(graph, wire, block)
    if path_links(matrix).all() and block.parts < 2 * size**2:
        return None
    mesh = (_cached_mesh if size <= max(_WIDTHS) else _mesh)(matrix.tobytes(), size)
    return placed(mesh, block.paths[None]) if total(mesh) <= block.parts - (not block.exceeds_mesh) else None


def _matrix(graph: CouplerGraph, wire: Ints, block: _Block) -> Complexes:
    """The block's unitary, in the order coin ⊗ position."""
    size, inputs = len(block.paths), both_sides(block.nodes)
    pairs, exits = np.searchsorted(block.paths, wire[inputs]), np.searchsorted(block.paths, wire[block.exits])
    nodes = COUPLERS[graph.kinds[block.nodes]] @ side_by_side(graph.table[graph.jones[inputs]])
    light = np.eye(2 * size, dtype=complex).reshape(2, size, -1).swapaxes(0, 1)
    for start, stop in pairwise(np.unique(np.searchsorted(block.nodes, graph.starts)).tolist()):
        on = pairs[start:stop]
        light[on] = (nodes[start:stop] @ light[on].reshape(len(on), 4, -1)).reshape(len(on), 2, 2, -1)
    light[exits] = graph.table[graph.jones[block.exits]] @ light[exits]
    return light.swapaxes(0, 1).reshape(2 * size, -1)


def _mesh(matrix: bytes, size: int) -> tuple[Layer, ...]:
    return tuple(realize(synthesize(np.frombuffer(matrix, complex).reshape(2 * size, -1))))


_cached_mesh = lru_cache(maxsize=256)(_mesh)
"""A walk has the same small blocks at many sites, and the pass meets them again in each round."""


def _rebuilt(graph: CouplerGraph, wire: Ints, meshes: list[tuple[_Block, list[Operation]]]) -> CouplerGraph:
    kept, jones = np.ones(graph.nodes, bool), graph.jones.copy()
    inserted: dict[int, list[Operation]] = {}
    for block, mesh in meshes:
        kept[block.nodes], jones[block.exits] = False, 0
        inserted.setdefault(block.first_layer, []).extend(mesh)
    stages: list[list[Operation]] = [[] for _ in range(int(graph.stages[-1]) + 1)]
    for number, (start, stop) in enumerate(zip(graph.starts[:-1], graph.starts[1:], strict=True)):
        stages[graph.stages[number]] += inserted.get(number, []) + _operations(
            graph, wire, start + np.flatnonzero(kept[start:stop])
        )
    exits = np.arange(2 * graph.nodes, len(jones))
    stages[-1] += [
        *_plates_on(graph.with_jones(jones), wire, exits),
        *permuter(wire[exits], exits - exits[0]),
    ]
    return build(stages, graph.boundary)
