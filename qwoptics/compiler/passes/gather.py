"""Pushes forward all that a coupler lets through, even where that costs parts on the way.

A PBS passes the phase of each of its four modes, which leaves at most two plates on each input. A BS passes
a phase, or a whole coin, from one of its inputs. What is pushed merges with later coins, or is lost in the
detectors. The optimizer keeps the outcome only if the whole bench is smaller.
"""

from __future__ import annotations

import numpy as np

from qwoptics.arrays import Bools, Complexes, Ints
from qwoptics.compiler.grouping import distinct, distinct_rows
from qwoptics.compiler.matrices import IDENTITY, dagger, diagonal, scaled, times, unit
from qwoptics.compiler.synthesis.freedom import SEEN, SPLIT, cheapest
from qwoptics.compiler.synthesis.plates import choose
from qwoptics.compiler.web.light import POLARIZER
from qwoptics.compiler.web.table import CoinTable
from qwoptics.compiler.web.web import Web, both_sides


def gather_phases(web: Web) -> Web:
    return _gather(web, whole_coins=False)


def gather_coins(web: Web) -> Web:
    return _gather(web, whole_coins=True)


def _gather(web: Web, whole_coins: bool) -> Web:
    waiting = _starting_points(web, whole_coins)
    if not waiting.any():
        return web
    coin, table = web.coin.copy(), web.table
    for rank in web.ranks:
        nodes = rank.start // 2 + np.flatnonzero(waiting[rank.start // 2 : rank.stop // 2])
        if not len(nodes):
            continue
        inputs = both_sides(nodes)
        outputs = web.onward[inputs]
        cases = np.concatenate([coin[inputs], coin[outputs], web.lit[inputs], web.kinds[nodes, None]], axis=1)
        first, which = distinct_rows(cases)
        before, after, lit, kinds = np.split(cases[first], [2, 4, 6], axis=1)
        leaving, arriving = _passing(table, before, lit, kinds[:, 0] == POLARIZER, whole_coins)
        pushed = (leaving != IDENTITY).any(axis=(1, 2, 3))
        if pushed.any():
            changed = [times(dagger(leaving), table[before]), times(table[after], arriving)]
            numbers = table.add(np.concatenate(changed, axis=1))[which[pushed[which]]]
            inputs, outputs = inputs[pushed[which]], outputs[pushed[which]]
            coin[inputs], coin[outputs] = numbers[:, :2], numbers[:, 2:]
            waiting[outputs >> 1] = True
    return web.with_coins(coin, same_light=not whole_coins)


def _starting_points(web: Web, whole_coins: bool) -> Bools:
    """The nodes that have something to pass on. Whole coins are tried only where a BS has two."""
    edges = web.coined[web.coined < 2 * web.nodes]
    waiting = np.zeros(len(web.coin) // 2 + 1, bool)
    polarizer = web.kinds[edges >> 1] == POLARIZER
    firsts = edges[~polarizer & (edges & 1 == 0)]
    firsts = firsts[web.coin[firsts + 1] > 0]
    if not whole_coins and len(firsts):
        numbers, which = distinct(web.coin[np.concatenate([firsts, firsts + 1])])
        firsts = firsts[(choose(web.table[numbers], True).phase != 1)[which].reshape(2, -1).all(axis=0)]
    waiting[firsts >> 1] = True
    if polarizer.any() and (len(firsts) or not whole_coins):
        edges = edges[polarizer]
        jobs, which = distinct(web.coin[edges] << 2 | web.lit[edges])
        spare = (_spare_phases(web.table, jobs >> 2, jobs & 3) != 1).any(axis=1)
        waiting[edges[spare[which]] >> 1] = True
    return waiting


def _passing(
    table: CoinTable, coins: Ints, lit: Ints, polarizer: Bools, whole_coins: bool
) -> tuple[Complexes, Complexes]:
    """What leaves each node's input coins, and what that becomes on its outputs."""
    leaving, arriving = np.tile(IDENTITY, (2, len(coins), 2, 1, 1))
    if polarizer.any():
        phases = _spare_phases(table, coins[polarizer].ravel(), lit[polarizer].ravel()).reshape(-1, 2, 2)
        leaving[polarizer] = diagonal(phases)
        phases[:, :, 1] = phases[:, ::-1, 1].copy()
        arriving[polarizer] = diagonal(phases)
    if len(rows := np.flatnonzero(~polarizer & (coins > 0).all(axis=1))):
        common: Complexes = table[coins[rows, 0]]
        if not whole_coins:
            phases = choose(table[coins[rows].ravel()], True).phase.reshape(-1, 2)
            common = scaled(np.where(phases[:, 1] != 1, phases[:, 0], 1))
        leaving[rows] = arriving[rows] = common[:, None]
    return leaving, arriving


def _spare_phases(table: CoinTable, numbers: Ints, lit: Ints) -> Complexes:
    """The phases of H and V that each coin is cheaper without, or ones."""
    phases = np.ones((len(numbers), 2), complex)
    rows = np.flatnonzero((numbers > 0) & (lit > 0))
    if len(rows):
        coins = table[numbers[rows]]
        bare, parts = cheapest(coins, lit[rows], np.full(len(rows), SEEN | SPLIT))
        overlaps = (coins * bare.conj() * (lit[rows, None, None] & [1, 2] > 0)).sum(axis=2)
        phases[rows] = np.where((parts < table.cost[numbers[rows]])[:, None], unit(overlaps), 1)
    return phases
