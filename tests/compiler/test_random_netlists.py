"""Every pass, and the whole optimizer, on random netlists with angles at and beside the special ones."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qwoptics.compiler.backends.cubes import optimizer, pipeline
from qwoptics.compiler.backends.cubes.graph.debugging import check
from qwoptics.compiler.backends.cubes.graph.emit import emit
from qwoptics.compiler.driver import compile, explain
from qwoptics.formats.loading import loads
from qwoptics.optics.counting import total
from qwoptics.optics.routing import is_adjacent
from tests.compiler.support import (
    clicks_apart,
    clicks_of,
    distance,
    listing,
    matrix_of,
    output_of,
    random_netlist,
)

PRESERVED = ["unitary", "state", "probabilities"]
PASSES = {rewrite.__name__: rewrite for _, rewrite in pipeline.CLEANUPS + pipeline.REWRITES}


def error_of(netlist, smaller):
    if netlist.preserved == "probabilities":
        return clicks_apart(clicks_of(smaller), clicks_of(netlist))
    if netlist.preserved == "state":
        return distance(output_of(smaller), output_of(netlist), up_to_phase=True)
    return distance(*(matrix_of(n.layers(), netlist.paths) for n in (smaller, netlist)), up_to_phase=True)


def contents(netlist):
    return netlist.paths, netlist.source, listing(netlist.layers()), netlist.outcomes.tolist()


def check_netlist(seed, preserve):
    netlist = random_netlist(np.random.default_rng(seed), preserve, stages=1 + seed % 3)
    smaller, savings = explain(netlist)
    assert error_of(netlist, smaller) < 1e-10
    assert total(netlist.layers()) - total(smaller.layers()) == sum(n for _, n in savings) >= 0
    assert contents(compile(smaller)) == contents(smaller)
    routed = compile(smaller, adjacent=True)
    assert error_of(netlist, routed) < 1e-10
    assert is_adjacent(list(routed.layers()))
    assert total(routed.layers()) == total(smaller.layers())


@pytest.mark.parametrize("preserve", PRESERVED)
@settings(max_examples=25)
@given(seed=st.integers(0, 2**32))
def test_the_optimizer_preserves_shrinks_and_settles(preserve, seed):
    check_netlist(seed, preserve)


def check_pass(name, seed, preserve):
    netlist = random_netlist(np.random.default_rng(seed), preserve)
    is_cleanup = name in [cleanup.__name__ for _, cleanup in pipeline.CLEANUPS]

    def rewrite(graph):
        return check(PASSES[name](graph))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(optimizer, "_TINY", 0)
        patch.setattr(pipeline, "CLEANUPS", ((name, rewrite),) if is_cleanup else ())
        patch.setattr(pipeline, "REWRITES", () if is_cleanup else ((name, rewrite),))
        smaller = optimizer.optimize(netlist, Counter())
        assert error_of(netlist, smaller) < 1e-10
        assert total(smaller.layers()) <= total(netlist.layers())
        assert contents(optimizer.optimize(smaller)) == contents(smaller)

    # The pipeline drops a trial that is no smaller, so check what the pass itself returns too.
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(optimizer, "_TINY", 0)
        graphs = []
        patch.setattr(optimizer, "minimize", lambda graph, _: graphs.append(graph) or graph)
        optimizer.optimize(netlist)
    layers, _ = emit(rewrite(graphs[0]), 1, free_entrance=False)
    tried = replace(netlist, stages=(replace(netlist.stages[0], layers=tuple(layers[0])),))
    assert error_of(netlist, tried) < 1e-10


@pytest.mark.parametrize("preserve", PRESERVED)
@pytest.mark.parametrize("name", PASSES)
@settings(max_examples=10)
@given(seed=st.integers(0, 2**32))
def test_each_pass_preserves_shrinks_and_settles(name, preserve, seed):
    check_pass(name, seed, preserve)


def test_a_pbs_that_only_spared_a_dark_detector_goes_with_it():
    netlist = loads(
        """
        netlist: 1
        paths: 2
        source: {path: 0}
        stages: [{parts: [{type: hwp, path: 0, degrees: 10}, {type: pbs, paths: [0, 1]}]}]
        detectors: [{label: lit, path: 0, polarization: H}, {label: dark, path: 0, polarization: V}]
        """
    )
    smaller = compile(netlist)
    assert total(smaller.layers()) == 1
    assert error_of(netlist, smaller) < 1e-10
