"""Replaces each coin by the cheapest that does its job.

With one polarization lit only that column has to be right, and before a detector phases do not matter.
"""

from __future__ import annotations

import numpy as np

from qwoptics.compiler.grouping import distinct
from qwoptics.compiler.matrices import shape_of
from qwoptics.compiler.synthesis.freedom import EXACT, cheapest
from qwoptics.compiler.web.web import Web, split_jobs


def shrink_coins(web: Web) -> Web:
    edges = web.coined[(web.lit[web.coined] != 3) | (web.need[web.coined] != EXACT)]
    if not len(edges):
        return web
    jobs, which = distinct(web.jobs(edges))
    numbers, lit, need = split_jobs(jobs)
    best, parts = cheapest(web.table[numbers], lit, need)
    better = np.flatnonzero(parts < web.table.cost[numbers])
    if not len(better):
        return web
    same_light = np.array_equal(shape_of(best[better]), web.table.shape[numbers[better]])
    numbers[better] = web.table.add(best[better])
    coin = web.coin.copy()
    coin[edges] = numbers[which]
    return web.with_coins(coin, same_light=same_light)
