"""The coupler graph: its analyses, its printer and its checker."""

from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

from qwoptics.compiler.backends.cubes.graph.build import build
from qwoptics.compiler.backends.cubes.graph.coupler_graph import Boundary
from qwoptics.compiler.backends.cubes.graph.dataflow import (
    DEMAND_BEFORE_JONES,
    NO_NODE,
    modes_of,
    polarizations,
)
from qwoptics.compiler.backends.cubes.graph.debugging import check, listing
from qwoptics.compiler.backends.cubes.graph.emit import emit
from qwoptics.compiler.synthesis.dont_cares import BOTH, EXACTLY, SEEN
from qwoptics.compiler.synthesis.operations import Coins
from qwoptics.optics import reach
from qwoptics.optics.layer import couplers, plates
from qwoptics.optics.parts import BS, HWP, PBS
from tests.compiler.support import random_layers

LAYERS = [*plates(HWP, [0], 45), *couplers(PBS, [0], [1]), *couplers(BS, [1], [0])]


def joined_plates(layers, paths):
    """The plates between couplers as one matrix on each path: in a graph, those that cancel link nothing."""
    for are_plates, run in groupby(layers, lambda layer: layer.kind.role == "plate"):
        if not are_plates:
            yield from run
            continue
        matrices = np.tile(np.eye(2, dtype=complex), (paths, 1, 1))
        for layer in run:
            matrices[layer.paths] = layer.jones() @ matrices[layer.paths]
        yield Coins(np.arange(paths), matrices)


@pytest.mark.parametrize("seed", range(30))
def test_both_analyses_agree_with_the_reach_of_light(seed):
    rng = np.random.default_rng(seed)
    lit, seen = rng.random((2, 2, 6)) < 0.25
    whole = build([random_layers(rng, 6, 8)], Boundary.whole(6))
    (layers,), _ = emit(whole, 1, free_entrance=False)
    operations = list(joined_plates(layers, 6))

    graph = replace(whole, boundary=replace(whole.boundary, reachable=polarizations(lit)))
    assert (modes_of(graph.arriving[-6:]) == reach.forward(operations, lit)).all()

    graph = replace(whole, boundary=replace(whole.boundary, demand=EXACTLY[polarizations(seen)]))
    first = graph.onward[-6:]
    demand = DEMAND_BEFORE_JONES[graph.sparsity[first], BOTH, graph.demand[first]]
    assert (modes_of(demand & SEEN) == reach.backward(operations, seen)).all()


def test_the_listing():
    source, detector = np.array([1, 0], np.uint8), np.array([SEEN, 0], np.uint8)
    assert listing(build([LAYERS], Boundary(source, detector))).splitlines() == [
        "node 0: PBS, layer 0, stage 0",
        "  entrance 0 > HWP(45); reachable: H; demanded: H V, split",
        "  entrance 1; reachable: none; demanded: H V, split",
        "node 1: BS, layer 1, stage 0",
        "  node 0 port 1; reachable: V; demanded: H V",
        "  node 0 port 0; reachable: none; demanded: H V, split",
        "exit 0",
        "  node 1 port 1; reachable: V; demanded: H V",
        "exit 1",
        "  node 1 port 0; reachable: V; demanded: none",
    ]


@pytest.mark.parametrize(
    ("field", "value", "complaint"),
    [
        ("kinds", [0, NO_NODE], "BS or a PBS"),
        ("onward", [2, 2, 4, 5, 0, 1], "one edge"),
        ("onward", [4, 5, 0, 1, 2, 3], "later layers"),
        ("starts", [0, 1], "every node"),
        ("starts", [0, 2, 2], "empty"),
        ("stages", [0], "have a stage"),
        ("stages", [1, 0], "in order"),
        ("jones", [0, 0, 0, 0, 0, 9], "in the table"),
    ],
)
def test_the_checker_finds(field, value, complaint):
    graph = check(build([LAYERS], Boundary.whole(2)))
    with pytest.raises(ValueError, match=complaint):
        check(replace(graph, **{field: np.array(value)}))


def test_the_checker_finds_a_lossy_matrix():
    graph = build([LAYERS], Boundary.whole(2))
    lossy = graph.table.add(0.9 * graph.table[graph.jones])
    with pytest.raises(ValueError, match="unitary"):
        check(graph.with_jones(lossy))
