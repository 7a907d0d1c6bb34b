"""Rebuilds each run of couplers on the same two paths from the run's 4 x 4 matrix.

This is peephole optimization. `synthesis/two_paths.py` needs at most two couplers for any run, and none where
the couplers undo each other. No run spans two steps of a walk, since that would precompute the walk.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qwoptics.compiler.backends.cubes.graph import dataflow
from qwoptics.compiler.backends.cubes.graph.build import SMALL
from qwoptics.compiler.backends.cubes.graph.coupler_graph import (
    CouplerGraph,
    both_sides,
    edge_keys,
    split_keys,
)
from qwoptics.compiler.grouping import distinct, distinct_rows
from qwoptics.compiler.matrices import sparsity_of
from qwoptics.compiler.synthesis.dont_cares import price
from qwoptics.compiler.synthesis.two_paths import (
    AFTER,
    BEFORE,
    COUPLERS,
    MIDDLE,
    decompose,
    fewest_couplers,
    side_by_side,
)
from qwoptics.core.arrays import Bools, Complexes, Ints
from qwoptics.core.cycles import chains, lined_up

_MOST_RETRIED = 256
"""Runs that already have their fewest couplers are tried too, unless there are more kinds than this."""

_BATCH = 2048
_ORDERS = np.array([[0, 1, 2, 3], [2, 3, 0, 1]])
"""The indices of a two-path matrix, with its paths as they are and exchanged."""
_VIEWS = np.indices((2, 2, 2)).reshape(3, 8)


@dataclass(frozen=True)
class _Runs:
    """The runs of a graph. Run k is the nodes `nodes[starts[k]:][:lengths[k]]`.

    Equal runs share a number, `sorts[k]`. Under that number, `matrices` has the matrix from the first coupler
    to the last, and `costs` has the parts between them, couplers included.
    """

    nodes: Ints
    starts: Ints
    lengths: Ints
    sorts: Ints
    matrices: Complexes
    costs: Ints


class _Plans(NamedTuple):
    """For each run: the new Jones matrices, the kinds of its two nodes, and which ends are exchanged."""

    saving: Ints
    jones: Complexes
    kinds: Ints
    swap_in: Bools
    swap_out: Bools


def merge_pairs(graph: CouplerGraph) -> CouplerGraph:
    runs = _find(graph)
    if runs is None:
        return graph
    heads, tails = runs.nodes[runs.starts], runs.nodes[runs.starts + runs.lengths - 1]
    inputs, ports = both_sides(heads), both_sides(tails)
    cases = np.column_stack([runs.sorts, graph.keys(inputs), graph.keys(graph.onward[ports])])
    shorter = runs.lengths > 1
    if shorter.any():
        shorter = fewest_couplers(runs.matrices)[runs.sorts] < runs.lengths
    plated = graph.jones[inputs].any(axis=1) | graph.jones[graph.onward[ports]].any(axis=1)
    retried = ~shorter & ((runs.lengths > 1) | plated)
    if len(distinct_rows(cases[retried])[0]) > _MOST_RETRIED:
        retried[:] = False
    tried = np.flatnonzero(shorter | retried)
    if not len(tried):
        return graph
    first_plans, plan_of = _plan(graph, runs, cases[tried])
    promising = shorter[tried] | (first_plans.saving[plan_of] > 0)
    chosen, plan_of = tried[promising], plan_of[promising]
    if not len(chosen):
        return graph

    # Neighbouring runs share a Jones matrix, so they are rebuilt in the order that light meets them.
    onward, feeder, kinds = graph.onward.copy(), graph.feeder.copy(), graph.kinds.copy()
    jones = graph.jones.copy()
    for start, stop in pairwise(np.searchsorted(heads[chosen], graph.starts).tolist()):
        if start == stop:
            continue
        group, plans, which = chosen[start:stop], first_plans, plan_of[start:stop]
        ends = np.concatenate([inputs[group], onward[ports[group]]], axis=1)
        keys = edge_keys(jones[ends], *split_keys(cases[group, 1:])[1:])
        if not np.array_equal(keys, cases[group, 1:]):
            plans, which = _plan(graph, runs, np.column_stack([runs.sorts[group], keys]))
        taken = plans.saving[which] > 0
        if not taken.any():
            continue
        group, ends, which = group[taken], ends[taken], which[taken]
        used, again = distinct(which)
        numbers, lengths = graph.table.add(plans.jones[used])[again], runs.lengths[group]

        # A run keeps at most its first two nodes, wired straight, with the MIDDLE matrices between them.
        place = np.arange(lengths.sum()) - (np.cumsum(lengths) - lengths).repeat(lengths)
        at = runs.starts[group].repeat(lengths) + place
        kinds[runs.nodes[at]] = np.where(
            place < 2, plans.kinds[which.repeat(lengths), place % 2], dataflow.NO_NODE
        )
        inner = both_sides(runs.nodes[at[place > 0]])
        onward[both_sides(runs.nodes[at[place > 0] - 1])], jones[inner] = inner, 0
        jones[inner[place[place > 0] == 1]] = numbers[lengths > 1, MIDDLE]

        before, after = ends[:, :2], np.where(plans.swap_out[which, None], ends[:, :1:-1], ends[:, 2:])
        onward[feeder[before]] = before ^ plans.swap_in[which, None]
        onward[ports[group]], feeder[after] = after, ports[group]
        jones[before], jones[after] = numbers[:, BEFORE], numbers[:, AFTER]
    return replace(graph, kinds=kinds, onward=onward, jones=jones).without(kinds == dataflow.NO_NODE)


def _find(graph: CouplerGraph) -> _Runs | None:
    """The runs, in the order of their first nodes. On a small graph a lone coupler is a run too."""
    following = graph.onward[: 2 * graph.nodes : 2] // 2
    linked = np.flatnonzero(
        (following == graph.onward[1 : 2 * graph.nodes : 2] // 2) & (following < graph.nodes)
    )
    if not len(linked) and graph.nodes > SMALL:
        return None
    linked = linked[graph.stages[graph.layer_of[linked]] == graph.stages[graph.layer_of[following[linked]]]]
    member = np.full(graph.nodes, graph.nodes <= SMALL)
    member[linked] = member[following[linked]] = True
    members = np.flatnonzero(member)
    if not len(members):
        return None
    links = np.full(len(members), -1)
    links[np.searchsorted(members, linked)] = np.searchsorted(members, following[linked])
    found = chains(links)
    start, length = lined_up(found)
    nodes, place = np.empty((2, len(members)), np.intp)
    nodes[start + found.place], place[start + found.place] = members, found.place
    lengths = length[found.place == 0]

    # A link is a node with the plates and the crossing, if any, that lead into it from the one before.
    jones = graph.jones[both_sides(nodes)] * (place > 0)[:, None]
    crossed = (graph.onward[2 * np.roll(nodes, 1)] % 2) * (place > 0)
    first, sorts = distinct_rows(np.column_stack([jones, crossed, graph.kinds[nodes]]))
    matrices = COUPLERS[graph.kinds[nodes[first]]] @ side_by_side(graph.table[jones[first]])
    matrices = np.take_along_axis(matrices, _ORDERS[crossed[first], None], axis=2)
    costs = 1 + graph.table.cost[jones[first]].sum(axis=1)
    # Multiply neighbouring links in pairs, halving every run, until each is one matrix.
    while place.any():
        kept = np.flatnonzero(place % 2 == 0)
        later = np.where(np.append(place, 0)[kept + 1] > 0, np.append(sorts, 0)[kept + 1], len(matrices))
        earlier, place = sorts[kept], place[kept] // 2
        first, sorts = distinct_rows(np.column_stack([earlier, later]))
        matrices = np.append(matrices, [np.eye(4)], axis=0)[later[first]] @ matrices[earlier[first]]
        costs = np.append(costs, 0)[later[first]] + costs[earlier[first]]
    return _Runs(nodes, np.cumsum(lengths) - lengths, lengths, sorts, matrices, costs)


def _plan(graph: CouplerGraph, runs: _Runs, cases: Ints) -> tuple[_Plans, Ints]:
    """The best replacement for each distinct case, and the index of each case's replacement.

    A case is a row with a run's sort, and the keys of the two edges into it and the two out of it.
    """
    first, which = distinct_rows(cases)
    batches = [_best(graph, runs, cases[first[k : k + _BATCH]]) for k in range(0, len(first), _BATCH)]
    return _Plans(*map(np.concatenate, zip(*batches, strict=True))), which


def _best(graph: CouplerGraph, runs: _Runs, cases: Ints) -> _Plans:
    """Decompose each matrix from either end, with either path first at each, and take the cheapest."""
    numbers, reachable, demand = split_keys(cases[:, 1:])
    outer = graph.table[numbers]
    matrices = side_by_side(outer[:, 2:]) @ runs.matrices[cases[:, 0]] @ side_by_side(outer[:, :2])
    swap_in, swap_out, backward = _VIEWS
    views = matrices[:, _ORDERS[swap_out][:, :, None], _ORDERS[swap_in][:, None, :]]
    views[:, backward == 1] = views[:, backward == 1].swapaxes(2, 3)
    blocks = [decompose(views.reshape(-1, 4, 4))]
    if (blocks[0].couplers == 2).any():
        blocks.append(decompose(views.reshape(-1, 4, 4), polarizing=True))
    jones, couplers, polarizing, crossed = (
        np.concatenate([array.reshape(len(cases), 8, *array.shape[1:]) for array in arrays], axis=1)
        for arrays in zip(*((b.jones, b.couplers, b.polarizing, b.crossed) for b in blocks), strict=True)
    )
    swap_in, swap_out, backward = np.concatenate([_VIEWS == 1] * len(blocks), axis=1)
    jones[:, backward] = jones[:, backward, ::-1].swapaxes(-1, -2)
    swap_in, swap_out = swap_in ^ (crossed & backward), swap_out ^ (crossed & ~backward)
    kinds = np.where(couplers[..., None] > [0, 1], polarizing[..., None], dataflow.NO_NODE)

    entering = np.where(swap_in[..., None], reachable[:, None, 1::-1], reachable[:, None, :2])
    wanted = np.where(swap_out[..., None], demand[:, None, :1:-1], demand[:, None, 2:])
    totals = couplers + _priced(jones, kinds, entering, wanted)
    each, best = np.arange(len(cases)), totals.argmin(axis=1)
    saving = runs.costs[cases[:, 0]] + price(outer, reachable, demand).sum(axis=1) - totals[each, best]
    return _Plans(saving, jones[each, best], kinds[each, best], swap_in[each, best], swap_out[each, best])


def _priced(jones: Complexes, kinds: Ints, entering: Ints, wanted: Ints) -> Ints:
    """The plates that each candidate takes, after both data-flow analyses through its two nodes."""
    sparsity = sparsity_of(jones)
    reachable, demand = np.empty((2, *sparsity.shape), np.uint8)
    reachable[:, :, BEFORE], demand[:, :, AFTER] = entering, wanted
    for k in (BEFORE, MIDDLE):
        reachable[:, :, k + 1] = dataflow.reachable_through(
            kinds[..., k], sparsity[:, :, k], reachable[:, :, k]
        )
    arriving = dataflow.REACHABLE_AFTER_JONES[sparsity, reachable]
    for k in (MIDDLE, BEFORE):
        after = sparsity[:, :, k + 1], reachable[:, :, k + 1], demand[:, :, k + 1]
        demand[:, :, k] = dataflow.demand_through(kinds[..., k], arriving[:, :, k], *after)
    parts: Ints = price(jones, reachable, demand).sum(axis=(2, 3))
    return parts
