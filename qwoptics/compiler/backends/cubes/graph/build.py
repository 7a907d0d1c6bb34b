"""Turns layers into a coupler graph: plates on one edge are multiplied, and permuters become wiring."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qwoptics.compiler.backends.cubes.graph.coupler_graph import Boundary, CouplerGraph, both_sides
from qwoptics.compiler.backends.cubes.graph.dataflow import BS_NODE, PBS_NODE
from qwoptics.compiler.backends.cubes.graph.jones_table import JonesTable, Store
from qwoptics.compiler.grouping import distinct
from qwoptics.compiler.matrices import times
from qwoptics.compiler.synthesis.operations import Coins, Operation
from qwoptics.core.arrays import Complexes, Ints
from qwoptics.optics.layer import Layer
from qwoptics.optics.parts import PBS, Part

SMALL = 2048
"""Up to this many couplers, the optimizer also tries rewrites that seldom pay for their time."""

_THIN_LAYER = 16

_HUGE = 2**21
"""With more edges, their numbers take four bytes. That halves the memory, but slows each small look-up."""


def build(stages: Sequence[Sequence[Operation]], boundary: Boundary) -> CouplerGraph:
    couplers = [
        (number, op)
        for number, stage in enumerate(stages)
        for op in stage
        if isinstance(op, Layer) and op.kind.role == "coupler"
    ]
    sizes = np.array([len(layer) for _, layer in couplers], np.intp)
    starts = np.concatenate([[0], np.cumsum(sizes)])
    inputs, paths = 2 * int(starts[-1]), len(boundary.reachable)
    number_type: type[np.signedinteger[Any]] = np.int32 if _HUGE < inputs + paths < 2**29 else np.intp
    onward, jones = np.empty(inputs + paths, number_type), np.zeros(inputs + paths, number_type)
    port, runs = inputs + np.arange(paths), _Runs(paths)
    edge = 0
    for stage in stages:
        for op in stage:
            if isinstance(op, Coins) or op.kind.role == "plate":
                runs.extend(op)
            elif op.kind.role == "permuter":
                port[op.others], runs.current[op.others] = port[op.paths], runs.current[op.paths]
            else:
                on = np.empty(2 * len(op.paths), np.intp)
                on[::2], on[1::2] = op.paths, op.others
                edges, met = np.arange(edge, edge + len(on)), runs.current.take(on)
                onward[port.take(on)], port[on] = edges, edges
                if np.count_nonzero(met):
                    jones[edge : edge + len(on)], runs.current[on] = met, 0
                edge += len(on)
    onward[port], jones[inputs:] = inputs + np.arange(paths), runs.current

    table = JonesTable()
    plated = np.flatnonzero(jones != 0)
    used, which = distinct(jones[plated])
    jones[plated] = table.add(runs.store.matrices[used])[which]
    kinds = np.array([PBS_NODE if layer.kind is PBS else BS_NODE for _, layer in couplers], np.uint8)
    graph = CouplerGraph(
        table,
        kinds.repeat(sizes),
        starts,
        np.array([n for n, _ in couplers], np.intp),
        onward,
        jones,
        boundary,
    )
    return (
        _packed(graph)
        if len(couplers) > 1 and graph.nodes <= max(SMALL, _THIN_LAYER * len(couplers))
        else graph
    )


class _Runs:
    """The product of the plates that each path has met since its last coupler."""

    def __init__(self, paths: int) -> None:
        self.store = Store()
        self.current = np.zeros(paths, np.intp)
        self.known: dict[tuple[Part, float, int], int] = {}
        self.latest = np.empty(0, np.intp)

    def extend(self, op: Operation) -> None:
        before = self.current[op.paths]
        if isinstance(op, Layer) and op.angle is not None and not np.count_nonzero(before != before[0]):
            key = op.kind, op.angle, int(before[0])
            if key not in self.known:
                self.known[key] = int(self._after(op.jones(), before[:1])[0])
            self.current[op.paths] = self.known[key]
        else:
            self.current[op.paths] = self._after(op.matrices if isinstance(op, Coins) else op.jones(), before)

    def _after(self, matrices: Complexes, before: Ints) -> Ints:
        if len(matrices) > 1:
            products = times(matrices, self.store.matrices.take(before, axis=0))
            # Numbers that were made for one path each are in no other use, and can be used again.
            if np.array_equal(before, self.latest):
                self.store.matrices[before[0] : before[-1] + 1] = products
            else:
                self.latest = self.store.append(products)
            return self.latest
        if len(before) == 1:
            return self.store.append(times(matrices, self.store.matrices.take(before, axis=0)))
        used, which = distinct(before)
        return self.store.append(times(matrices, self.store.matrices[used]))[which]


def _packed(graph: CouplerGraph) -> CouplerGraph:
    """The graph with each node in the earliest layer of its stage that its inputs allow.

    The passes then do not depend on the order in which independent couplers were listed.
    """
    # Nothing moves if each node opens its stage, or is fed from the layer just before.
    layer_of, inputs = graph.layer_of, 2 * graph.nodes
    fed = graph.onward[:inputs] // 2
    held = np.append(np.diff(graph.stages, prepend=-1) > 0, True).take(layer_of)
    held[fed[layer_of.take(fed) == layer_of[: graph.nodes].repeat(2) + 1]] = True
    if held.all():
        return graph
    ready, level = np.zeros(len(graph.jones), np.intp), np.empty(graph.nodes, np.intp)
    floor, highest, current = 0, -1, 0
    for layer, stage in zip(graph.layers, graph.stages.tolist(), strict=True):
        if stage != current:
            floor, current = highest + 1, stage
        own = np.maximum(np.maximum(ready[layer][::2], ready[layer][1::2]), floor)
        level[layer.start // 2 : layer.stop // 2] = own
        ready[graph.onward[layer]] = own.repeat(2) + 1
        highest = max(highest, int(own.max()))
    order = np.argsort(level, kind="stable")
    edges = np.concatenate([both_sides(order).ravel(), np.arange(2 * graph.nodes, len(graph.jones))])
    starts = np.concatenate([[0], np.cumsum(np.bincount(level))])
    return replace(
        graph,
        kinds=graph.kinds[order],
        starts=starts,
        stages=graph.stages.repeat(np.diff(graph.starts))[order[starts[:-1]]],
        onward=np.argsort(edges)[graph.onward[edges]],
        jones=graph.jones[edges],
    )
