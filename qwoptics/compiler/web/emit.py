"""From a web back to ranks: each coin as its fewest parts, and all the wiring in one last permuter."""

from __future__ import annotations

import numpy as np

from qwoptics.arrays import Ints
from qwoptics.compiler.grouping import distinct
from qwoptics.compiler.synthesis.operations import moving, plate_ranks
from qwoptics.compiler.synthesis.plates import SLOTS, settings
from qwoptics.compiler.web.light import POLARIZER, Bytes
from qwoptics.compiler.web.web import Web
from qwoptics.optics.parts import BS, PBS
from qwoptics.optics.rank import Rank, plates


def wires(web: Web) -> Ints:
    """For each edge, the entrance whose path it lies on if no permuter is used."""
    wire = np.empty(len(web.coin), np.intp)
    wire[web.onward[2 * web.nodes :]] = np.arange(len(web.ends.lit))
    for rank in web.ranks:
        wire[web.onward[rank]] = wire[rank]
    return wire


def coupler_ranks(kinds: Bytes, pairs: Ints) -> list[Rank]:
    """The ranks for nodes on pairs of paths, in the order of their first paths."""
    polarizers = np.count_nonzero(kinds == POLARIZER)
    if 0 < polarizers < len(kinds):
        return [
            rank
            for on in (kinds != POLARIZER, kinds == POLARIZER)
            for rank in coupler_ranks(kinds[on], pairs[on])
        ]
    first, second = pairs.T.copy()
    if np.count_nonzero(first[1:] < first[:-1]):
        order = first.argsort(kind="stable")
        first, second = first.take(order), second.take(order)
    return [Rank(PBS if polarizers else BS, first, second)]


def emit(web: Web, stages: int, *, free_entrance: bool) -> tuple[list[list[Rank]], Ints]:
    """The ranks of each stage, and the path that each entrance is now on.

    With a `free_entrance`, paths are numbered by their exits, and no permuter is needed.
    """
    wire, inputs = wires(web), 2 * web.nodes
    entrances = paths = np.arange(len(web.ends.lit))
    if free_entrance:
        entrances = np.empty_like(paths)
        entrances[wire[inputs:]] = paths
        wire = entrances[wire]
    used, which = distinct(web.coin[web.coined])
    degrees = settings(web.table[used]) if len(used) else np.empty((len(SLOTS), 0))
    on, before = wire[web.coined], np.searchsorted(2 * web.starts, web.coined, "right") - 1
    if stages > 1 and web.nodes:
        before = _at_stage_start(web, before)
        order = np.argsort(before, kind="stable")
        on, which, before = on[order], which[order], before[order]
    bounds = np.searchsorted(before, np.arange(len(web.starts) + 1)).tolist()

    def coins_before(number: int) -> list[Rank]:
        own, kinds = on[bounds[number] : bounds[number + 1]], which[bounds[number] : bounds[number + 1]]
        if not len(own):
            return []
        if len(used) == 1 or not np.count_nonzero(kinds != kinds[0]):
            own, angles = np.sort(own), degrees[:, kinds[0]].tolist()
            return [r for part, a in zip(SLOTS, angles, strict=True) if a == a for r in plates(part, own, a)]
        order = np.argsort(own, kind="stable")
        return plate_ranks(own[order], degrees[:, kinds[order]])

    ranks: list[list[Rank]] = [[] for _ in range(stages)]
    for number, (rank, stage) in enumerate(zip(web.ranks, web.stages.tolist(), strict=True)):
        ranks[stage] += coins_before(number)
        ranks[stage] += coupler_ranks(web.kinds[rank.start // 2 : rank.stop // 2], wire[rank].reshape(-1, 2))
    lit = np.flatnonzero(web.lit[inputs:])
    ranks[-1] += coins_before(len(web.ranks)) + moving(wire[inputs:][lit], lit, len(paths))
    return ranks, entrances


def _at_stage_start(web: Web, before: Ints) -> Ints:
    """The rank before which each coin goes, so that a step of a walk is its coins and then its shift."""
    opening = np.append(np.searchsorted(web.stages, web.stages), len(web.stages))[before]
    ports = web.feeder[web.coined]
    return np.where((ports < 2 * web.starts[opening]) | (ports >= 2 * web.nodes), opening, before)
