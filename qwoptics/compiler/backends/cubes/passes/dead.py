"""Dead-code elimination: removes parts that no light reaches, and parts that no detector can notice.

The two kinds are removed alternately, never together. Taking out a part whose light is never seen may send
that light into a mode that was dark, and taking out a dark part may let that mode be seen.
"""

from __future__ import annotations

import numpy as np

from qwoptics.compiler.backends.cubes.graph.coupler_graph import CouplerGraph
from qwoptics.compiler.backends.cubes.graph.dataflow import DEMAND_BEFORE_JONES, DEMANDS, PBS_NODE, Bits
from qwoptics.compiler.grouping import looked_up
from qwoptics.compiler.matrices import FULL
from qwoptics.compiler.synthesis.dont_cares import BOTH, ONLY_V, SEEN, SPLIT
from qwoptics.core.arrays import Bools


def remove_dead(graph: CouplerGraph) -> CouplerGraph:
    while True:
        start = graph
        graph = _remove_unobservable(_remove_unreachable(graph))
        graph = _remove_between_equal_detectors(graph)
        if graph is start:
            return graph


def _remove_unreachable(graph: CouplerGraph) -> CouplerGraph:
    reachable = graph.arriving[: 2 * graph.nodes]
    return _keeping(graph, reachable[::2] | reachable[1::2], graph.reachable[graph.plated] == 0)


def _remove_unobservable(graph: CouplerGraph) -> CouplerGraph:
    seen = looked_up(DEMAND_BEFORE_JONES[:, BOTH] & SEEN, graph.sparsity * DEMANDS + graph.demand)
    ports = looked_up(seen, graph.onward[: 2 * graph.nodes])
    return _keeping(graph, ports[::2] | ports[1::2], graph.demand[graph.plated] & SPLIT == 0)


def _keeping(graph: CouplerGraph, relevant: Bits, idle_edges: Bools) -> CouplerGraph:
    """Remove the nodes that do nothing to the `relevant` polarizations, and the plates on `idle_edges`.

    If only H is relevant a PBS is two straight beams, and if only V is, it is a crossing.
    """
    removed = (relevant == 0) | ((graph.kinds == PBS_NODE) & (relevant != BOTH))
    if idle_edges.any():
        jones = graph.jones.copy()
        jones[graph.plated[idle_edges]] = 0
        graph = graph.with_jones(jones)
    return graph.without(removed, relevant == ONLY_V) if removed.any() else graph


def _remove_between_equal_detectors(graph: CouplerGraph) -> CouplerGraph:
    """Remove couplers whose two outputs lead to the same labels: how they divide the light goes unseen."""
    if graph.boundary.detector_class is None:
        return graph
    classes = np.concatenate([np.full(2 * graph.nodes, -1), graph.boundary.detector_class])
    ports = classes.take(graph.onward[: 2 * graph.nodes])
    if not ((ports[::2] >= 0) & (ports[::2] == ports[1::2])).any():
        return graph
    removed = np.zeros(graph.nodes, bool)
    for layer in reversed(graph.layers):
        first, second = graph.onward[layer][::2], graph.onward[layer][1::2]
        nodes = slice(layer.start // 2, layer.stop // 2)
        alike = (classes[first] >= 0) & (classes[first] == classes[second])
        alike &= graph.jones[first] == graph.jones[second]
        removed[nodes] = alike = alike & ((graph.kinds[nodes] != PBS_NODE) | (graph.sparsity[first] != FULL))
        classes[layer] = np.where(alike & (graph.jones[first] == 0), classes[first], -1).repeat(2)
    return graph.without(removed) if removed.any() else graph
