"""A printer and a checker for coupler graphs, for whoever writes a pass. They are slow on large ones."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from qwoptics.compiler.backends.cubes.graph.coupler_graph import CouplerGraph
from qwoptics.compiler.backends.cubes.graph.dataflow import BS_NODE, PBS_NODE
from qwoptics.compiler.matrices import IDENTITY, dagger, times
from qwoptics.compiler.synthesis.dont_cares import (
    COMMON,
    EXACT,
    PHASE_H,
    PHASE_V,
    SEEN,
    SPLIT,
)
from qwoptics.compiler.synthesis.plates import needed_parts, settings

_KINDS = {BS_NODE: "BS", PBS_NODE: "PBS"}
_SETS = ("none", "H", "V", "H V")
_FLAGS = {SPLIT: "split", PHASE_H: "phase of H", PHASE_V: "phase of V", COMMON: "common phase"}


def listing(graph: CouplerGraph) -> str:
    """Each node and exit, and under it the edges that lead there, with their plates and both analyses."""
    lines = []
    for node, kind in enumerate(graph.kinds.tolist()):
        layer = graph.layer_of[node]
        lines.append(f"node {node}: {_KINDS[kind]}, layer {layer}, stage {graph.stages[layer]}")
        lines += [_edge(graph, 2 * node), _edge(graph, 2 * node + 1)]
    for path in range(graph.paths):
        lines += [f"exit {path}", _edge(graph, 2 * graph.nodes + path)]
    return "\n".join(lines)


def _edge(graph: CouplerGraph, edge: int) -> str:
    port, demand = int(graph.feeder[edge]), int(graph.demand[edge])
    entrance = port - 2 * graph.nodes
    start = f"entrance {entrance}" if entrance >= 0 else f"node {port // 2} port {port % 2}"
    parts = needed_parts(settings(graph.table[graph.jones[[edge]]])[:, 0])
    route = " > ".join([start, *(f"{part.symbol}({degrees:.6g})" for part, degrees in parts)])
    flags = [name for flag, name in _FLAGS.items() if demand & flag]
    demanded = "all" if demand == EXACT else ", ".join([_SETS[demand & SEEN], *flags])
    return f"  {route}; reachable: {_SETS[graph.reachable[edge]]}; demanded: {demanded}"


def check(graph: CouplerGraph) -> CouplerGraph:
    """The graph itself. Raises ValueError with the first of its invariants that is broken."""
    for invariant, holds in _invariants(graph):
        if not holds:
            raise ValueError(f"a coupler graph is broken: {invariant}")
    return graph


def _invariants(graph: CouplerGraph) -> Iterator[tuple[str, object]]:
    """Each invariant, and whether it holds. Later ones assume the earlier, so they are computed lazily."""
    inputs, starts = 2 * graph.nodes, graph.starts
    edges = np.arange(inputs + graph.paths)
    yield "every node must be a BS or a PBS", np.isin(graph.kinds, list(_KINDS)).all()
    yield "one edge must start at each port", np.array_equal(np.sort(graph.onward), edges)
    yield "the layers must hold every node", starts[0] == 0 and starts[-1] == graph.nodes
    yield "no layer may be empty", (np.diff(starts) > 0).all()
    yield "each layer must have a stage", len(graph.stages) == len(starts) - 1
    yield "stages must be in order", (np.diff(graph.stages) >= 0).all()
    forward = graph.layer_of[graph.onward[:inputs] // 2] > graph.layer_of[edges[:inputs] // 2]
    yield "edges must lead to later layers", forward.all()
    in_table = (graph.jones >= 0) & (graph.jones < len(graph.table))
    yield "each edge must have a Jones matrix in the table", len(in_table) == len(edges) and in_table.all()
    matrices = graph.table[graph.jones]
    yield "Jones matrices must be unitary", abs(times(dagger(matrices), matrices) - IDENTITY).max() < 1e-14
    yield "each exit must have a demand", len(graph.boundary.demand) == graph.paths
