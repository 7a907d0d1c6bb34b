"""The short cuts for large benches give what the plain ways give."""

import numpy as np
import pytest

import qwoptics
from qwoptics.compiler import grouping, matrices
from qwoptics.compiler.backends.cubes import optimizer
from qwoptics.compiler.backends.cubes.graph import build, coupler_graph
from qwoptics.compiler.backends.cubes.graph.dataflow import polarizations
from qwoptics.compiler.backends.cubes.lowering.program import lower
from qwoptics.compiler.backends.cubes.passes import commute, push_phases
from qwoptics.compiler.synthesis.dont_cares import BOTH, EXACT, SEEN, SPLIT, cheapest, output_phases
from qwoptics.compiler.synthesis.plates import cost
from qwoptics.optics import reach
from qwoptics.optics.parts import HWP, QWP


@pytest.mark.parametrize("run", [(), (HWP,), (QWP,), (QWP, HWP), (QWP, QWP), (QWP, HWP, QWP)])
@pytest.mark.parametrize("grid", [11.25, 0.37])
def test_output_phases_are_those_of_the_search(run, grid):
    rng, count = np.random.default_rng(0), 300
    jones = np.tile(matrices.IDENTITY, (count, 1, 1))
    for plate in run:
        jones = plate.jones(grid * rng.integers(0, 500, count)) @ jones
    jones = np.exp(1j * np.radians(4 * grid) * rng.integers(0, 500, (count, 2, 1))) * jones
    bare, fewest = cheapest(jones, np.full(count, BOTH), np.full(count, SEEN | SPLIT))
    searched = np.where((fewest < cost(jones))[:, None], (jones * bare.conj()).sum(axis=2), 1)
    phases, sure = output_phases(jones, cost(jones))
    assert np.allclose(phases[sure], searched[sure])
    assert sure.any() == (run not in [(), (QWP,)])


def test_tall_stacks_multiply_as_matrices_do():
    left, right = np.random.default_rng(0).normal(size=(2, 300, 2, 4)).view(complex)
    assert np.allclose(matrices.times(left, right), left @ right)
    assert np.allclose(matrices.times(left[0], right), left[0] @ right)


@pytest.mark.parametrize(
    "text",
    [
        "{algorithm: bernstein-vazirani, oracle: {secret: '1011011'}}",
        "{graph: line, input: {site: 0, coin: 0}, measure: sites, steps: [{repeat: 12, steps:"
        " [{coin: {p: x, q: t, r: x * t, theta: 1 + x / 9}}, {shift: {0: -1, 1: 1}}]}]}",
    ],
)
def test_narrow_numbers_and_small_pieces_give_the_same_bench(text, monkeypatch):
    def bench():
        optimizer._cached_segment.cache_clear()
        return [layer.key for layer in qwoptics.compile(qwoptics.loads(text)).layers()]

    plain = bench()
    monkeypatch.setattr(build, "_HUGE", 0)
    monkeypatch.setattr(grouping, "PIECE", 7)
    monkeypatch.setattr(commute, "_BATCH", 5)
    assert bench() == plain


def test_equal_rows_are_found_whatever_their_width():
    rows = np.random.default_rng(0).integers(0, 3, (200, 3))
    for narrow in rows, rows.astype(np.int32):
        first, kinds = grouping.distinct_rows(narrow)
        assert len(first) == 27
        assert (rows[first[kinds]] == rows).all()


@pytest.mark.parametrize("start", ["{site: '0,0'}", "uniform"])
def test_the_analyses_leave_out_only_layers_that_change_nothing(start, monkeypatch):
    steps = "[{repeat: 14, steps: [{coin: grover}, {shift: flip-flop}]}]"
    bench = lower(
        qwoptics.loads(f"{{graph: {{grid: [4, 4]}}, input: {start}, steps: {steps}}}"), literal=False
    )
    entering = polarizations(reach.entering(bench))

    def analyses():
        boundary = coupler_graph.Boundary(entering, np.full(bench.paths, EXACT, np.uint8))
        graph = build.build([stage.layers for stage in bench.stages], boundary)
        return graph.reachable.tolist(), graph.demand.tolist()

    short = analyses()
    monkeypatch.setattr(coupler_graph, "_FEW_LAYERS", 10**9)
    assert short == analyses()


@pytest.mark.parametrize("measure", ["", "measure: sites, "])
@pytest.mark.parametrize("coin", ["{ry: 1 + x / 9 + t / 7}", "{p: x, q: t, r: x * t, theta: 1 + x / 9}"])
def test_phases_that_travel_as_numbers_save_as_many_parts(coin, measure, monkeypatch):
    steps = f"[{{repeat: 25, steps: [{{coin: {coin}}}, {{shift: {{0: -1, 1: 1}}}}]}}]"
    program = qwoptics.loads(f"{{graph: line, input: {{site: 0, coin: 0}}, {measure}steps: {steps}}}")
    plain, sweeps, sweep = qwoptics.count(qwoptics.compile(program)).total, [], push_phases._push_along
    monkeypatch.setattr(push_phases, "SMALL", 0)
    monkeypatch.setattr(push_phases, "_push_along", lambda graph: sweeps.append(graph) or sweep(graph))
    assert qwoptics.count(qwoptics.compile(program)).total == plain
    assert sweeps
