"""Replaces each Jones matrix by the cheapest that differs from it only in its don't-cares.

With one polarization reachable only that column has to be right, and before a detector phases do not matter.
"""

from __future__ import annotations

from qwoptics.compiler.backends.cubes.graph.coupler_graph import CouplerGraph, split_keys
from qwoptics.compiler.grouping import distinct
from qwoptics.compiler.synthesis.dont_cares import BOTH, EXACT, cheapest, price


def use_dont_cares(graph: CouplerGraph) -> CouplerGraph:
    edges = graph.plated[(graph.reachable[graph.plated] != BOTH) | (graph.demand[graph.plated] != EXACT)]
    if not len(edges):
        return graph
    keys, which = distinct(graph.keys(edges))
    numbers, reachable, demand = split_keys(keys)
    matrices = graph.table[numbers]
    better = price(matrices, reachable, demand) < graph.table.cost[numbers]
    if not better.any():
        return graph
    numbers[better] = graph.table.add(cheapest(matrices[better], reachable[better], demand[better])[0])
    jones = graph.jones.copy()
    jones[edges] = numbers[which]
    return graph.with_jones(jones)
