"""Chooses the global phase that saves most parts.

No detector sees a phase on all the light. So the same phase may be added on every edge at the entrance, or on
every edge at the exit, and it is chosen to cancel the commonest phase shifter there.
"""

from __future__ import annotations

import numpy as np

from qwoptics.compiler.backends.cubes.graph.coupler_graph import CouplerGraph, split_keys
from qwoptics.compiler.grouping import distinct
from qwoptics.compiler.matrices import scaled
from qwoptics.compiler.synthesis.dont_cares import COMMON, cheapest, price, spare_phase
from qwoptics.core.arrays import Ints

_MOST_PHASES = 8
_MOST_PRICES = 4096


def choose_global_phase(graph: CouplerGraph) -> CouplerGraph:
    entrance, exit_ = graph.onward[2 * graph.nodes :], np.arange(2 * graph.nodes, len(graph.jones))
    for cut in (exit_, entrance)[: 1 + bool(graph.nodes)]:
        edges = cut[(graph.reachable[cut] > 0) & (graph.demand[cut] & COMMON > 0)]
        if graph.jones[edges].any() and (better := _rephased(graph, edges)) is not graph:
            return better
    return graph


def _rephased(graph: CouplerGraph, edges: Ints) -> CouplerGraph:
    keys, which = distinct(graph.keys(edges))
    numbers, reachable, demand = split_keys(keys)
    matrices, times_used = graph.table[numbers], np.bincount(which)
    if (price(matrices, reachable, demand & ~COMMON) >= graph.table.cost[numbers]).all():
        return graph
    spare = spare_phase(matrices, reachable, demand)
    paying = np.flatnonzero(spare != 1)
    if not len(paying):
        return graph
    _, first, group = np.unique(np.round(spare[paying] ** 2, 9), return_index=True, return_inverse=True)
    commonest = np.argsort(-np.bincount(group, times_used[paying]), kind="stable")
    phases = spare[paying[first[commonest[: min(_MOST_PHASES, 1 + _MOST_PRICES // len(keys))]]]].conj()
    options = scaled(np.concatenate([phases, -phases])[:, None], matrices)
    totals = price(options, reachable, demand) @ times_used
    if totals.min() >= graph.table.cost[numbers] @ times_used:
        return graph
    jones = graph.jones.copy()
    jones[edges] = graph.table.add(cheapest(options[totals.argmin()], reachable, demand)[0])[which]
    return graph.with_jones(jones)
