"""Code generation: turns a coupler graph back into layers of parts.

Each edge's Jones matrix becomes the fewest plates that make it. A beam keeps its path through every coupler,
and one permuter at the end brings the beams to their exits.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from itertools import pairwise

import numpy as np

from qwoptics.compiler.backends.cubes.graph.coupler_graph import CouplerGraph
from qwoptics.compiler.backends.cubes.graph.dataflow import PBS_NODE, Bytes
from qwoptics.compiler.grouping import distinct, pieces
from qwoptics.compiler.synthesis.operations import moving, plate_layers
from qwoptics.compiler.synthesis.plates import SLOTS, needed_parts, settings
from qwoptics.core.arrays import Ints
from qwoptics.optics.layer import Layer, plates
from qwoptics.optics.parts import BS, PBS


def wires(graph: CouplerGraph) -> Ints:
    """For each edge, the entrance whose path it lies on if no permuter is used."""
    wire = np.empty(len(graph.jones), np.intp)
    wire[graph.onward[2 * graph.nodes :]] = np.arange(graph.paths)
    for layer in graph.layers:
        wire[graph.onward[layer]] = wire[layer]
    return wire


def coupler_layers(kinds: Bytes, pairs: Ints) -> list[Layer]:
    """The layers for nodes on pairs of paths, in the order of their first paths."""
    pbs_nodes = np.count_nonzero(kinds == PBS_NODE)
    if 0 < pbs_nodes < len(kinds):
        return [
            layer
            for on in (kinds != PBS_NODE, kinds == PBS_NODE)
            for layer in coupler_layers(kinds[on], pairs[on])
        ]
    order = np.argsort(pairs[:, 0], kind="stable")
    return [Layer(PBS if pbs_nodes else BS, pairs[:, 0].take(order), pairs[:, 1].take(order))]


def emit(graph: CouplerGraph, stages: int, *, free_entrance: bool) -> tuple[list[list[Layer]], Ints]:
    """The layers of each stage, and the path that each entrance is now on.

    With a `free_entrance`, paths are numbered by their exits, and no permuter is needed.
    """
    wire, inputs = wires(graph), 2 * graph.nodes
    entrances = paths = np.arange(graph.paths)
    if free_entrance:
        entrances = np.empty_like(paths)
        entrances[wire[inputs:]] = paths
        wire = entrances[wire]
    used, which = distinct(graph.jones[graph.plated])
    degrees = np.empty((len(SLOTS), len(used)))
    for piece in pieces(len(used)):
        degrees[:, piece] = settings(graph.table[used[piece]])
    on, before = wire.take(graph.plated), graph.layer_of.take(graph.plated // 2)
    if stages > 1 and graph.nodes:
        before = _at_stage_start(graph, before)
        order = np.argsort(before, kind="stable")
        on, which, before = on[order], which[order], before[order]
    bounds = np.searchsorted(before, np.arange(len(graph.starts) + 1)).tolist()

    parts_of = cache(lambda kind: needed_parts(degrees[:, kind]))

    def plates_before(number: int) -> list[Layer]:
        if bounds[number] == bounds[number + 1]:
            return []
        own, kinds = on[bounds[number] : bounds[number + 1]], which[bounds[number] : bounds[number + 1]]
        if len(used) == 1 or not np.count_nonzero(kinds != kinds[0]):
            own = np.sort(own)
            return [layer for part, angle in parts_of(kinds.item(0)) for layer in plates(part, own, angle)]
        order = np.argsort(own, kind="stable")
        return plate_layers(own[order], degrees.take(kinds[order], 1))

    layers: list[list[Layer]] = [[] for _ in range(stages)]
    for number, couplers in enumerate(_couplers(graph, wire)):
        layers[graph.stages.item(number)] += plates_before(number) + couplers
    reachable = np.flatnonzero(graph.reachable[inputs:])
    layers[-1] += plates_before(len(graph.layers)) + moving(wire[inputs:][reachable], reachable, len(paths))
    return layers, entrances


def _couplers(graph: CouplerGraph, wire: Ints) -> Iterator[list[Layer]]:
    """The `coupler_layers` of each layer of the graph. One that is sorted and of one kind needs no copy."""
    pairs = wire[: 2 * graph.nodes].reshape(-1, 2)
    first, second = pairs.T.copy()
    breaks = np.flatnonzero((first[1:] < first[:-1]) | (graph.kinds[1:] != graph.kinds[:-1]))
    untidy = np.zeros(len(graph.starts), bool)
    untidy[graph.layer_of[breaks[graph.layer_of[breaks] == graph.layer_of[breaks + 1]]]] = True
    for (start, stop), sort in zip(pairwise(graph.starts.tolist()), untidy.tolist(), strict=False):
        if sort:
            yield coupler_layers(graph.kinds[start:stop], pairs[start:stop])
        else:
            kind = PBS if graph.kinds.item(start) == PBS_NODE else BS
            yield [Layer(kind, first[start:stop], second[start:stop])]


def _at_stage_start(graph: CouplerGraph, before: np.typing.NDArray[np.int32]) -> np.typing.NDArray[np.int32]:
    """The layer before which each edge's plates go: the first of its stage, wherever that is possible.

    A step of a walk then reads as its coin followed by its shift.
    """
    first_of_stage = np.append(np.searchsorted(graph.stages, graph.stages), len(graph.stages))
    opening = first_of_stage.astype(before.dtype).take(before)
    fed = graph.layer_of.take(graph.feeder.take(graph.plated) // 2)
    return np.where((fed < opening) | (fed == len(graph.stages)), opening, before)
