"""Runs the passes on one coupler graph until none of them makes it smaller."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from itertools import cycle

from qwoptics.compiler.backends.cubes.graph.coupler_graph import CouplerGraph
from qwoptics.compiler.backends.cubes.passes.block_resynthesis import resynthesize
from qwoptics.compiler.backends.cubes.passes.commute import commute_backward, commute_forward
from qwoptics.compiler.backends.cubes.passes.dead import remove_dead
from qwoptics.compiler.backends.cubes.passes.global_phase import choose_global_phase
from qwoptics.compiler.backends.cubes.passes.pairs import merge_pairs
from qwoptics.compiler.backends.cubes.passes.push_phases import push_matrices, push_phases
from qwoptics.compiler.backends.cubes.passes.use_dont_cares import use_dont_cares
from qwoptics.compiler.synthesis.dont_cares import BOTH, EXACT

Pass = Callable[[CouplerGraph], CouplerGraph]

MERGE = "merge the plates that meet on a path"
PUSH = "push phases and plates to the end"
RESYNTHESIZE = "resynthesize blocks on a few paths"

CLEANUPS: tuple[tuple[str, Pass], ...] = (
    ("remove dark and unseen parts", remove_dead),
    ("drop plates that make no difference to the light", use_dont_cares),
    ("choose the global phase", choose_global_phase),
)
"""These never add a part."""

REWRITES: tuple[tuple[str, Pass], ...] = (
    ("cancel and merge couplers on two paths", merge_pairs),
    ("commute plates through a BS", commute_backward),
    ("commute plates through a BS", commute_forward),
    (PUSH, push_phases),
    (PUSH, push_matrices),
    (RESYNTHESIZE, resynthesize),
)
"""Each of these is a trial. It is kept if the graph is smaller after the clean-up that follows."""


def minimize(graph: CouplerGraph, removed: Counter[str]) -> CouplerGraph:
    """The smallest graph found. `removed` gains the parts that each pass took out."""
    graph = clean(graph, removed)
    idle = len(REWRITES) if _is_least_tree(graph) else 0
    for name, rewrite in cycle(REWRITES):
        if idle == len(REWRITES) or not graph.nodes:
            break
        idle += 1
        trial = rewrite(graph)
        if trial is not graph and (trial := clean(trial, Counter())).total < graph.total:
            removed[name] += graph.total - trial.total
            graph, idle = trial, 0
    return graph


def _is_least_tree(graph: CouplerGraph) -> bool:
    """Whether the graph is a tree that spreads one lit mode, and already has the fewest parts possible.

    Each further lit path needs a coupler, and a change of polarization needs a plate.
    """
    entering = graph.boundary.reachable[graph.boundary.reachable > 0]
    if len(entering) != 1 or entering[0] == BOTH or (graph.boundary.demand != EXACT).any():
        return False
    exits = graph.arriving[2 * graph.nodes :]
    leaving = exits[exits > 0]
    return graph.total == len(leaving) - 1 + bool((leaving != entering).any())


def clean(graph: CouplerGraph, removed: Counter[str]) -> CouplerGraph:
    """Apply the clean-up passes until none of them removes a part."""
    idle = 0
    for name, cleanup in cycle(CLEANUPS):
        if idle == len(CLEANUPS):
            break
        idle += 1
        smaller = cleanup(graph)
        if smaller.total < graph.total:
            removed[name] += graph.total - smaller.total
            graph, idle = smaller, 0
    return graph
