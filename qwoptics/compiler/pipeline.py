"""Runs the passes on one web until none of them makes it smaller."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from itertools import cycle

from qwoptics.compiler.passes.dead import remove_dead
from qwoptics.compiler.passes.gather import gather_coins, gather_phases
from qwoptics.compiler.passes.global_phase import choose_global_phase
from qwoptics.compiler.passes.pairs import merge_pairs
from qwoptics.compiler.passes.shrink import shrink_coins
from qwoptics.compiler.passes.slide import slide_backward, slide_forward
from qwoptics.compiler.passes.stretches import resynthesize
from qwoptics.compiler.web.web import Web

Pass = Callable[[Web], Web]

MERGE = "merge the plates that meet on a path"

CLEANUPS: tuple[tuple[str, Pass], ...] = (
    ("remove dark and unseen parts", remove_dead),
    ("shrink coins to what their light needs", shrink_coins),
    ("choose the global phase", choose_global_phase),
)
"""These never add a part."""

REWRITES: tuple[tuple[str, Pass], ...] = (
    ("cancel and merge couplers on two paths", merge_pairs),
    ("move coins through couplers", slide_backward),
    ("move coins through couplers", slide_forward),
    ("push phases and coins to the end", gather_phases),
    ("push phases and coins to the end", gather_coins),
    ("resynthesize stretches on a few paths", resynthesize),
)
"""Each of these is a trial. It is kept if the web is smaller after the clean-up that follows."""


def minimize(web: Web, removed: Counter[str]) -> Web:
    """The smallest web found. `removed` gains the parts that each pass took out."""
    web = clean(web, removed)
    idle = 0
    for name, rewrite in cycle(REWRITES):
        if idle == len(REWRITES) or not web.nodes:
            break
        idle += 1
        trial = rewrite(web)
        if trial is not web and (trial := clean(trial, Counter())).total < web.total:
            removed[name] += web.total - trial.total
            web, idle = trial, 0
    return web


def clean(web: Web, removed: Counter[str]) -> Web:
    idle = 0
    for name, cleanup in cycle(CLEANUPS):
        if idle == len(CLEANUPS):
            break
        idle += 1
        smaller = cleanup(web)
        if smaller.total < web.total:
            removed[name] += web.total - smaller.total
            web, idle = smaller, 0
    return web
