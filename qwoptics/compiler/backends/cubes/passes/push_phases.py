"""Moves phases and Jones matrices forward through couplers, even where that costs parts on the way.

A PBS passes the phase of each of its four modes, which leaves at most two plates on each input. A BS passes a
phase, or a whole Jones matrix, that is common to both inputs. What is moved merges with later plates, or
reaches the detectors, which do not see it. The pipeline keeps the result only if the whole bench is smaller.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from qwoptics.compiler.backends.cubes.graph.build import SMALL
from qwoptics.compiler.backends.cubes.graph.coupler_graph import CouplerGraph, both_sides
from qwoptics.compiler.backends.cubes.graph.dataflow import PBS_NODE, SETS, Bits
from qwoptics.compiler.backends.cubes.graph.jones_table import JonesTable
from qwoptics.compiler.grouping import distinct, distinct_rows, pieces
from qwoptics.compiler.matrices import DIAGONAL, TOLERANCE, dagger, scaled, sparsity_of, times, unit
from qwoptics.compiler.synthesis.dont_cares import BOTH, ONLY_H, ONLY_V, SEEN, SPLIT, cheapest, output_phases
from qwoptics.compiler.synthesis.plates import choose, cost
from qwoptics.core.arrays import Bools, Complexes, Ints

_EFFORT = 32
"""A sweep gives up after this many nodes for each that it started from: it could save only a few parts."""


def push_phases(graph: CouplerGraph) -> CouplerGraph:
    return _push(graph, whole_matrices=False)


def push_matrices(graph: CouplerGraph) -> CouplerGraph:
    return _push(graph, whole_matrices=True)


def _push(graph: CouplerGraph, whole_matrices: bool) -> CouplerGraph:
    waiting = _starting_points(graph, whole_matrices)
    if not waiting.any():
        return graph
    effort = SMALL + _EFFORT * int(np.count_nonzero(waiting))
    if min(effort, _EFFORT * len(graph.table)) > graph.nodes > SMALL and (graph.kinds == PBS_NODE).all():
        return _push_along(graph)
    jones = graph.jones.copy()
    for layer in graph.layers:
        nodes = layer.start // 2 + np.flatnonzero(waiting[layer.start // 2 : layer.stop // 2])
        if not len(nodes):
            continue
        if (effort := effort - len(nodes)) < 0:
            return graph
        inputs = both_sides(nodes)
        outputs = graph.onward[inputs]
        cases = np.concatenate(
            [jones[inputs], jones[outputs], graph.reachable[inputs], graph.kinds[nodes, None]], axis=1
        )
        first, which = distinct_rows(cases)
        numbers = _pushed(graph.table, cases[first], whole_matrices)
        jones[inputs], jones[outputs] = numbers[which, :2], numbers[which, 2:]
        waiting[outputs[jones[outputs] != cases[:, 2:4]] // 2] = True
    return graph.with_jones(jones)


def _push_along(graph: CouplerGraph) -> CouplerGraph:
    """The same sweep for a walk whose coins all differ, where nothing is gained by numbering equal cases.

    Only phases pass a PBS, so they travel as plain numbers, and each Jones matrix is stored once, at the end.
    """
    table, jones = graph.table, graph.jones.copy()
    carried, matrices = np.ones((len(jones), 2), complex), table[jones[graph.plated]]
    bounds = np.searchsorted(graph.plated, 2 * graph.starts).tolist()
    for layer, (start, stop) in zip(graph.layers, pairwise(bounds), strict=True):
        if start < stop:
            edges, own = graph.plated[start:stop], matrices[start:stop]
            own *= carried.take(edges, 0)[:, None]
            carried[edges] = phases = _exact(spare_output_phases(own, cost(own), graph.reachable.take(edges)))
            own *= phases.conj()[:, :, None]
        h, v = carried[layer].T
        onward = graph.onward[layer]
        carried[onward, 0], carried[onward, 1] = h, v.reshape(-1, 2)[:, ::-1].ravel()
    for piece in pieces(len(matrices)):
        jones[graph.plated[piece]] = table.add(matrices[piece])
    exits = slice(2 * graph.nodes, None)
    jones[exits] = table.add(table[graph.jones[exits]] * carried[exits, None])
    return graph.with_jones(jones)


def _exact(phases: Complexes) -> Complexes:
    """Without the rounding error that would otherwise gather in ±1 and ±i from step to step."""
    nearest = np.rint(phases)
    return np.where(abs(phases - nearest) < TOLERANCE / 2, nearest, unit(phases))


def _pushed(table: JonesTable, cases: Ints, whole_matrices: bool) -> Ints:
    """The new Jones matrices on the four edges of each case.

    A case is a row with the matrices on a node's two inputs and two outputs, what is reachable on its inputs,
    and its kind.
    """
    leaving, arriving = _passing(table, cases[:, :2], cases[:, 4:6], cases[:, 6] == PBS_NODE, whole_matrices)
    numbers, edges = cases[:, :4].copy(), _differs(np.concatenate([leaving, arriving], axis=1))
    before, after = times(dagger(leaving), table[cases[:, :2]]), times(table[cases[:, 2:4]], arriving)
    matrices = np.concatenate([before, after], axis=1).reshape(-1, 2, 2)
    numbers[edges] = table.add(matrices.compress(edges.ravel(), axis=0))
    return numbers


def _differs(unitaries: Complexes) -> Bools:
    """From the identity."""
    return np.asarray((unitaries[..., 0, 0] != 1) | (unitaries[..., 1, 1] != 1) | (unitaries[..., 0, 1] != 0))


def _starting_points(graph: CouplerGraph, whole_matrices: bool) -> Bools:
    """The nodes that have something to pass on. Whole Jones matrices are tried only where a BS has two."""
    edges = graph.plated[graph.plated < 2 * graph.nodes]
    waiting = np.zeros(len(graph.jones) // 2 + 1, bool)
    is_pbs = graph.kinds[edges // 2] == PBS_NODE
    firsts = edges[~is_pbs & (edges % 2 == 0)]
    firsts = firsts[graph.jones[firsts + 1] > 0]
    if not whole_matrices and len(firsts):
        numbers, which = distinct(graph.jones[np.concatenate([firsts, firsts + 1])])
        firsts = firsts[(choose(graph.table[numbers], True).phase != 1)[which].reshape(2, -1).all(axis=0)]
    waiting[firsts // 2] = True
    if is_pbs.any() and (len(firsts) or not whole_matrices):
        edges = edges[is_pbs]
        keys, which = distinct(graph.jones[edges] * SETS + graph.reachable[edges])
        spare = (_spare_phases(graph.table, keys // SETS, keys % SETS) != 1).any(axis=1)
        waiting[edges[spare[which]] // 2] = True
    return waiting


def _passing(
    table: JonesTable, numbers: Ints, reachable: Ints, is_pbs: Bools, whole_matrices: bool
) -> tuple[Complexes, Complexes]:
    """What leaves each node's input Jones matrices, and what that becomes on its outputs."""
    phases = _spare_phases(table, (numbers * is_pbs[:, None]).ravel(), reachable.ravel()).reshape(-1, 2, 2)
    leaving, arriving = np.zeros((2, len(numbers), 2, 2, 2), complex)
    leaving[..., 0, 0] = arriving[..., 0, 0] = phases[:, :, 0]
    leaving[..., 1, 1], arriving[..., 1, 1] = phases[:, :, 1], phases[:, ::-1, 1]
    if len(rows := np.flatnonzero(~is_pbs & (numbers > 0).all(axis=1))):
        common = table[numbers[rows, 0]]
        if not whole_matrices:
            first, second = choose(table[numbers[rows].T.ravel()], True).phase.reshape(2, -1)
            common = scaled(np.where(second != 1, first, 1))
        leaving[rows] = arriving[rows] = common[:, None]
    return leaving, arriving


def _spare_phases(table: JonesTable, numbers: Ints, reachable: Bits) -> Complexes:
    """The phases of H and V that each Jones matrix is cheaper without, or ones."""
    phases, plated = np.ones((len(numbers), 2), complex), np.flatnonzero(numbers)
    for rows in map(plated.__getitem__, pieces(len(plated))):
        phases[rows] = spare_output_phases(
            table[numbers[rows]], table.cost[numbers[rows]].astype(np.intp), reachable[rows]
        )
    return phases


def spare_output_phases(matrices: Complexes, parts: Ints, reachable: Bits) -> Complexes:
    """Phases of H and V at each matrix's output, without which it takes fewer than its `parts`; or ones."""
    mixes, whole = sparsity_of(matrices) != DIAGONAL, reachable == BOTH
    if (mixes & whole).any():
        phases, sure = output_phases(matrices, parts)
        phases[~whole] = 1
    else:
        phases, sure = np.ones((len(parts), 2), complex), whole
    if len(rows := np.flatnonzero(~mixes)):
        lit = (reachable[rows, None] & [ONLY_H, ONLY_V] > 0) & (parts[rows, None] > 0)
        phases[rows] = np.where(lit, unit(matrices.reshape(-1, 4)[rows, ::3]), 1)
    # A lone column that costs one plate cannot cost less, as it has to be turned.
    if len(rows := np.flatnonzero(mixes & np.where(whole, ~sure, (reachable > 0) & (parts > 1)))):
        own, lit = matrices[rows], reachable[rows, None, None] & [ONLY_H, ONLY_V] > 0
        bare, fewest = cheapest(own, reachable[rows].astype(np.intp), np.full(len(rows), SEEN | SPLIT))
        phases[rows] = np.where(
            (fewest < parts[rows])[:, None], unit((own * bare.conj() * lit).sum(axis=2)), 1
        )
    return phases
