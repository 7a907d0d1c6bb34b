"""Optimizes a netlist of cubes one segment at a time. No pass crosses a barrier, a wall or an oracle.

A segment is a stage and those joined to it, and `segments.py` says what a wall is. Each segment is turned
into a coupler graph, minimized by `pipeline.py`, and turned back into layers. All that it learns of the other
segments is which modes they can light and which they can see. An oracle answers both for every function that
its box could hold, so the stages around a box come out the same whatever is inside.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from qwoptics.compiler.backends.cubes.graph.build import SMALL, build
from qwoptics.compiler.backends.cubes.graph.coupler_graph import Boundary, CouplerGraph
from qwoptics.compiler.backends.cubes.graph.dataflow import Bytes, modes_of, polarizations
from qwoptics.compiler.backends.cubes.graph.emit import emit
from qwoptics.compiler.backends.cubes.passes.labels import drop_dark, fold_last_permuter
from qwoptics.compiler.backends.cubes.pipeline import MERGE, PUSH, Pass, minimize
from qwoptics.compiler.backends.cubes.rephasing import rephased
from qwoptics.compiler.backends.cubes.segments import Segment, cut_at_walls, has_wall, rejoined, segments_of
from qwoptics.compiler.grouping import distinct
from qwoptics.compiler.synthesis.dont_cares import EXACT, EXACTLY, SPLIT
from qwoptics.core.arrays import Bools, Ints
from qwoptics.core.progress import track
from qwoptics.optics import reach
from qwoptics.optics.counting import total
from qwoptics.optics.layer import Layer
from qwoptics.optics.netlist import ORACLE, H, Netlist, V
from qwoptics.optics.parts import PERMUTER

_Layers = tuple[tuple[Layer, ...], ...]


_TINY = 64


def _contents(layer: Layer) -> tuple[str, bytes, bytes, bytes]:
    return layer.kind.name, layer.paths.tobytes(), layer.others.tobytes(), layer.degrees.tobytes()


class _Problem:
    """A segment and its boundary, as a key under which the optimized segment is cached.

    Tiny segments are equal if their parts are. Larger ones are equal only if they share their layer objects.
    """

    def __init__(self, layers: _Layers, boundary: Boundary, holds_source: bool) -> None:
        self.layers, self.boundary, self.holds_source = layers, boundary, holds_source
        self.is_tiny = len(boundary.reachable) <= _TINY and sum(map(len, layers)) <= _TINY
        listed = tuple(tuple(map(_contents, stage)) for stage in layers) if self.is_tiny else layers
        detector_class = None if boundary.detector_class is None else boundary.detector_class.tobytes()
        self._key = (
            listed,
            boundary.reachable.tobytes(),
            boundary.demand.tobytes(),
            detector_class,
            holds_source,
        )

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Problem) and self._key == other._key


@dataclass(frozen=True)
class _Optimized:
    """A segment's layers by stage, where its entrances now are, what reaches its exit, and the savings."""

    layers: _Layers
    entrances: Ints
    reachable: Bools
    savings: Counter[str]


def optimize(netlist: Netlist, savings: Counter[str] | None = None, search: Pass | None = None) -> Netlist:
    """A bench that is no larger, and preserves the same.

    `savings` gains the parts that each pass removed. `search` takes the place of the usual passes, except in
    an oracle's box: its budget is shared, and the other stages must not depend on what the box holds.
    """
    savings = Counter() if savings is None else savings
    cut = cut_at_walls(netlist)
    segments, solved = segments_of(cut), dict[_Problem, _Optimized]()
    demands = demands_at_exits(netlist, segments)
    # A segment that loses parts may demand less of those before it, which then have another turn.
    while True:
        netlist, reachable = _optimize_segments(netlist, segments, demands, solved, savings, search)
        demands, earlier = demands_at_exits(netlist, segments), demands
        if all(map(np.array_equal, demands, earlier)):
            break
    preserve = netlist.preserved if netlist.all_sources or netlist.for_detectors else None
    optimized = replace(netlist, stages=rejoined(cut, segments), preserve=preserve)
    optimized = fold_last_permuter(drop_dark(optimized, reachable))
    for other in sorted(rephased(optimized), key=lambda bench: total(bench.layers()))[:1]:
        if (saved := total(optimized.layers()) - total(other.layers())) > 0:
            savings[PUSH] += saved
            return optimize(other, savings, search)
    return (
        optimize(optimized, savings, search)
        if _lost_dark_detectors(netlist, optimized, reachable)
        else optimized
    )


def _optimize_segments(
    netlist: Netlist,
    segments: list[Segment],
    demands: list[Bytes],
    solved: dict[_Problem, _Optimized],
    savings: Counter[str],
    search: Pass | None,
) -> tuple[Netlist, Bools]:
    """Optimize each of `segments` in place. Returns the netlist with its source moved, and what it lights."""
    reachable = reach.entering(netlist)
    for number, segment in enumerate(track(list(segments), len(segments), "optimizing")):
        is_oracle = segment[0].name == ORACLE
        if has_wall(segment[0]):
            reachable = _through(segment, reachable)
            continue
        if is_oracle:
            boundary = Boundary.whole(netlist.paths)
        else:
            classes = _detector_classes(netlist) if number == len(segments) - 1 else None
            boundary = Boundary(polarizations(reachable), demands[number], classes)
        holds_source = number == 0 and bool(netlist.all_sources) and not is_oracle
        problem = _Problem(tuple(stage.layers for stage in segment), boundary, holds_source)
        if problem not in solved and search and not is_oracle:
            solved[problem] = _optimize_segment(problem, search)
        elif problem not in solved:
            solved[problem] = (_cached_segment if problem.is_tiny else _optimize_segment)(problem)
        found = solved[problem]
        segments[number] = [stage.holding(own) for stage, own in zip(segment, found.layers, strict=True)]
        reachable = _through(segments[number], reachable) if is_oracle else found.reachable
        if holds_source:
            netlist = netlist.with_sources_at(found.entrances)
        savings.update(found.savings)
    return netlist, reachable


def _through(segment: Segment, modes: Bools, *, backward: bool = False) -> Bools:
    """The modes at the segment's other end that light can link to these."""
    if segment[0].name == ORACLE:
        return reach.through_oracle(segment[0], modes, backward=backward)
    layers = [layer for stage in segment for layer in stage.layers]
    return reach.backward(layers, modes) if backward else reach.forward(layers, modes)


def _lost_dark_detectors(before: Netlist, after: Netlist, reachable: Bools) -> bool:
    """Whether dark detectors were dropped, so that parts which only kept light off them may now be idle."""
    if before.preserved != "probabilities" or len(after.watching) == len(before.watching):
        return False
    if sum(len(layer) for layer in after.layers() if layer.kind.role == "coupler") > SMALL:
        return False
    return bool((reachable & (before.outcomes < 0)).any()) or _detector_classes(after) is not None


def _optimize_segment(problem: _Problem, search: Pass | None = None) -> _Optimized:
    """Minimize the segment's graph, and again from the emitted layers for as long as that helps."""
    layers, boundary, holds_source = problem.layers, problem.boundary, problem.holds_source
    savings: Counter[str] = Counter()
    entrances, graph = np.arange(len(boundary.reachable)), build(layers, boundary)
    while True:
        before = _size(layers)
        saved = Counter({MERGE: before[0] - graph.total})
        built, graph = graph, search(graph) if search else minimize(graph, saved)
        reachable = modes_of(graph.arriving[2 * graph.nodes :])
        if graph.total >= before[0] and not before[1]:
            break
        emitted, moved = emit(graph, len(layers), free_entrance=holds_source)
        smaller = tuple(map(tuple, emitted))
        if _size(smaller) >= before:
            break
        layers, entrances = smaller, moved[entrances]
        savings.update(saved)
        # Reading the result back can show more, and a second run of the optimizer would find it.
        if not 0 < graph.nodes <= SMALL or (graph is built and not search):
            break
        boundary = replace(boundary, reachable=boundary.reachable[np.argsort(moved)])
        found, graph = graph, build(layers, boundary)
        if not search and _is_alike(found, graph):
            reachable = modes_of(graph.arriving[2 * graph.nodes :])
            break
    return _Optimized(layers, entrances, reachable, savings)


def _is_alike(found: CouplerGraph, read_back: CouplerGraph) -> bool:
    """Whether a graph that was rebuilt from emitted layers would show the passes nothing new."""
    kinds = {len(distinct(graph.jones)[0]) for graph in (found, read_back)}
    return (
        found.total == read_back.total and np.array_equal(found.starts, read_back.starts) and len(kinds) == 1
    )


_cached_segment = lru_cache(maxsize=64)(_optimize_segment)
"""Benches that differ only in their box, as those of one table do, share the work on their other stages."""


def _size(stages: _Layers) -> tuple[int, int]:
    """Parts, and then permuters."""
    layers = [layer for stage in stages for layer in stage]
    return total(layers), sum(layer.kind is PERMUTER for layer in layers)


def demands_at_exits(netlist: Netlist, segments: list[Segment]) -> list[Bytes]:
    """What is demanded at each segment's exit.

    Detectors notice no phase, and tell H from V only where their labels differ. Only the last segment may
    lean on that: the others must get the amplitude of every mode right from which a detector can be reached.
    """
    if not netlist.for_detectors or not segments:
        return [np.full(netlist.paths, EXACT, np.uint8)] * len(segments)
    seen = netlist.outcomes >= 0
    told_apart = netlist.outcomes[H] != netlist.outcomes[V]
    demands = [polarizations(seen) | told_apart * np.uint8(SPLIT)]
    for segment in segments[:0:-1]:
        seen = _through(segment, seen, backward=True)
        demands.append(EXACTLY.take(polarizations(seen)))
    return demands[::-1]


def _detector_classes(netlist: Netlist) -> Ints | None:
    """A number for each path's pair of labels, or None if no two paths share a label."""
    if not netlist.for_detectors:
        return None
    h, v = netlist.outcomes
    if all(np.bincount(row + 1)[1:].max(initial=0) < 2 for row in (h, v)):
        return None
    classes: Ints = (h + 1) * (len(netlist.watching.labels) + 1) + v + 1
    return classes
