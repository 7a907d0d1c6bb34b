"""A sweep's arrays, against one run for each setting."""

import copy
import pickle
import sys

import numpy as np
import pytest

import qwoptics
from qwoptics import Error
from qwoptics.core import progress
from qwoptics.lab import sweep_runs
from qwoptics.walk.settings import Settings

WALK = """
graph: line
input: {site: 0, coin: H}
parameters: {a: 1, lost: 0.2, n: 2}
steps:
  - repeat: n
    steps: [{coin: {rx: a + random(x)}}, {loss: {1: lost}}, {shift: {0: -1, 1: 1}}]
observe: {spin: {sites: x, coin: Y}}
measure: sites
"""
POLARIZERS = "{qubits: 1, input: 0, parameters: {a: 0}, steps: [{coin: {hwp: a}}, {loss: {1: 1}}]}"


def assert_each_setting(found, results):
    assert len(found) == len(results)
    for name in "mean", "variance", "entropy", "undetected":
        wanted = np.array([getattr(each, name) for each in results], float).reshape(found.shape)
        np.testing.assert_allclose(getattr(found, name), wanted, atol=1e-9)
    np.testing.assert_allclose(
        found.observed["spin"].ravel(), [each.observed["spin"] for each in results], atol=1e-9
    )
    for label in {label for each in results for label in each.probabilities}:
        wanted = [each.probabilities.get(label, 0) for each in results]
        np.testing.assert_allclose(found.probabilities[label].ravel(), wanted, atol=1e-9)


@pytest.mark.parametrize("options", [{}, {"normalize": True}, {"draws": 3}])
@pytest.mark.parametrize(
    "sweep",
    [
        {"a": [0, 2, np.pi], "lost": [0, 1]},
        {"input": ["V", {"site": 2}], "seed": [1, 5], "basis": ["Y", "Z"]},
        {"a": [0, 1], "n": [1, 3]},
    ],
)
def test_the_arrays_are_those_of_each_setting_alone(sweep, options):
    program = qwoptics.loads(WALK).with_sweep(sweep)
    found, settings = qwoptics.sweep(program, **options), Settings(program)
    assert found.shape == tuple(map(len, sweep.values()))
    results = [qwoptics.simulate(settings.program(k), **options) for k in range(len(settings))]
    assert_each_setting(found, results)
    assert_each_setting(found[1:], results[1:])
    if found.errors:
        wanted = [each.errors.mean for each in results]
        np.testing.assert_allclose(found.errors.mean.ravel(), wanted, atol=1e-9)


def test_with_hardware_every_setting_is_on_the_one_bench():
    program, hardware = (
        qwoptics.loads(WALK).with_sweep({"a": [0, 1], "input": ["H", "R"]}),
        qwoptics.load_hardware("typical"),
    )
    bench, found = qwoptics.compile(program), qwoptics.sweep(program, hardware=hardware)
    wanted = [qwoptics.simulate(bench.at_setting(k), hardware=hardware).undetected for k in range(4)]
    np.testing.assert_allclose(found.undetected.ravel(), wanted, atol=1e-12)
    np.testing.assert_allclose(qwoptics.sweep(bench, hardware=hardware).undetected, wanted, atol=1e-12)
    assert found[1, 0].netlist == bench.at_setting(2)
    assert_each_setting(found, list(found))


def test_figures_need_no_bench_and_many_settings_go_in_pieces(monkeypatch):
    sizes, compile = [], sweep_runs.compile
    monkeypatch.setattr(
        sweep_runs,
        "compile",
        lambda *given, **keys: sizes.append(len(Settings(given[0]))) or compile(*given, **keys),
    )
    monkeypatch.setattr(sweep_runs, "MOST_SETTINGS", 100)
    found = qwoptics.sweep(qwoptics.loads(WALK), {"a": np.linspace(0, 3, 30), "lost": np.linspace(0, 0.5, 7)})
    assert found.mean[4, 5] == pytest.approx(found[4, 5].mean) and found.observed and not sizes
    weights = found.probabilities.array
    np.testing.assert_allclose(
        np.tensordot(np.arange(-2, 3), weights, 1) / weights.sum(0), found.mean, atol=1e-9
    )
    assert sum(sizes) == 210 and max(sizes) <= 100


def test_a_long_sweep_in_continuous_time():
    times = np.linspace(0, 3, 200)
    hop = qwoptics.loads("{graph: {cycle: 4}, parameters: {T: 1}, continuous: {time: T}, input: {site: 0}}")
    np.testing.assert_allclose(
        qwoptics.sweep(hop, {"T": times}).probabilities["2"], np.sin(times) ** 4, atol=1e-9
    )


def test_a_dark_point_is_nan():
    found = qwoptics.sweep(qwoptics.loads(POLARIZERS), {"a": ["0deg", "45deg", "44.9999deg"]}, normalize=True)
    np.testing.assert_allclose(found.probabilities["0"], [1, np.nan, 1])
    np.testing.assert_array_equal(np.isnan(found.entropy), [False, True, False])
    np.testing.assert_allclose(found[:].probabilities["0"], [1, np.nan, 1])


def test_each_oracle_has_its_answer():
    found = qwoptics.sweep(qwoptics.make.algorithm("deutsch", "x1"), {"oracle": "all"})
    assert found.answers == ["constant", "constant", "balanced", "balanced"]
    assert (
        qwoptics.simulate(qwoptics.make.algorithm("deutsch", "x1", sweep={"oracle": "all"})).answer
        == "balanced"
    )


def test_a_notebook_gets_a_bar_for_long_work(monkeypatch, capsys):
    clock = iter(range(100))
    monkeypatch.setitem(sys.modules, "ipykernel", None)
    monkeypatch.setattr(progress.time, "monotonic", lambda: next(clock))
    assert qwoptics.sweep(qwoptics.loads(WALK), "a", [0, 1]).mean.shape == (2,)
    assert capsys.readouterr().err.endswith("100%\n")


def test_amplitudes_are_by_coin_and_site_with_their_phase():
    steps = "steps: [{repeat: 2, steps: [{coin: {phase: 0.3}}, {coin: fourier}, {shift: flip-flop}]}]"
    result = qwoptics.simulate(
        qwoptics.loads(f"graph: {{edges: [[0, 1], [1, 2]]}}\ninput: {{site: 0}}\n{steps}")
    )
    assert result.sites == ("0", "1", "2")
    np.testing.assert_allclose(result.history[1].amplitudes, np.exp(0.3j) * np.array([[0, 1, 0], [0, 0, 0]]))
    np.testing.assert_allclose(
        result.amplitudes, np.exp(0.6j) * np.array([[1, 0, 1], [0, 0, 0]]) / 2**0.5, atol=1e-15
    )


@pytest.mark.parametrize("options", [{"draws": 2}, {"hardware": qwoptics.load_hardware("typical")}])
def test_only_an_ideal_run_has_amplitudes(options):
    with pytest.raises(Error, match="one photon's ideal walk"):
        _ = qwoptics.simulate(qwoptics.loads(WALK), **options).amplitudes


def test_the_table_of_a_sweep_in_faint_light_has_digits():
    program = qwoptics.loads("qubits: 1\nparameters: {a: 0}\nsteps: [{loss: a dB}]")
    assert "1.00e-12" in qwoptics.sweep(program, "a", [100, 120])._repr_html_()


@pytest.mark.parametrize("options", [{}, {"shots": 5}, {"draws": 2}])
def test_work_that_is_put_off_keeps_the_limits_of_the_call(options):
    program = qwoptics.loads(WALK)
    free = qwoptics.sweep(program, {"a": [1, 2]}, **options)
    with qwoptics.limited(parts=1, steps=1, work=1):
        assert free[1].undetected == pytest.approx(free.undetected[1])
        assert free.variance[1] == pytest.approx(free[1].variance)


def test_a_limit_outlasts_its_block_for_a_sweep_that_was_made_in_it():
    with qwoptics.limited(parts=1):
        found = qwoptics.sweep(qwoptics.loads(WALK), {"a": [1, 2]})
    assert np.isfinite(found.variance).all()
    with pytest.raises(Error, match="over the limit"):
        _ = found.probabilities


def test_one_name_and_its_values_raise_their_faults_at_the_call():
    program = qwoptics.loads(WALK.replace("a + random(x)", "1/a"))
    with pytest.raises(Error, match="not a finite number"):
        qwoptics.sweep(program, "a", np.linspace(-1, 1, 201))
    with pytest.raises(Error, match="optimize must be"):
        qwoptics.sweep(program, "a", [1], optimize=7)
    with qwoptics.limited(parts=1), pytest.raises(Error, match="over the limit"):
        qwoptics.sweep(program, "a", [1])


@pytest.mark.parametrize("most_kept", [0, 10])
def test_a_sweep_behaves_as_a_tuple_of_its_results(monkeypatch, most_kept):
    monkeypatch.setattr(sweep_runs, "_MOST_KEPT", most_kept)
    program = qwoptics.loads(WALK)
    found = qwoptics.sweep(program, "A", [0, 1, 2])
    widest = max(found, key=lambda result: result.variance)
    assert found.name == "A" and widest in found and found.index(widest) == found.variance.argmax()
    assert found == copy.copy(found) == found[:] and len({found, found[:]}) == 1
    assert found != qwoptics.sweep(program, "A", [0, 1, 2])
    assert pickle.loads(pickle.dumps(found))[2].probabilities == found[2].probabilities


@pytest.mark.parametrize("index", [4, -5, (2, 0), (0, 0, 0), (0, slice(None))])
def test_an_index_that_names_no_result_is_refused(index):
    with pytest.raises(IndexError):
        qwoptics.sweep(qwoptics.loads(WALK), {"a": [1, 2], "lost": [0, 0.5]})[index]


def test_the_taps_of_a_bench_are_found_once_for_all_its_settings(monkeypatch):
    calls, find = [], sweep_runs.generic_taps
    monkeypatch.setattr(sweep_runs, "generic_taps", lambda *given: calls.append(given) or find(*given))
    found = qwoptics.sweep(qwoptics.loads(WALK), {"a": [0, 1, 2]}, hardware=qwoptics.load_hardware("typical"))
    last = pickle.loads(pickle.dumps(found[2]))
    assert np.isfinite(found.entropy).all() and len(calls) == 1
    assert last.entropy == pytest.approx(found.entropy[2])


BLOCH = """
graph: line
parameters: {a: 1, b: 1, half: a/2}
input: {site: 0, coin: [cos(half), 3*exp(i*b)*sin(half)]}
steps: [{repeat: 2, steps: [{coin: {rx: 1 + b}}, {shift: {0: -1, 1: 1}}]}]
observe: {spin: {sites: x, coin: Y}}
"""


@pytest.mark.parametrize(
    ("old", "new", "batches"),
    [
        ("line", "line", 1),
        ("line", "{cycle: 3}", 1),
        ("1: 1}}", "1: 1}}, {dephase: 0.3}", 1),
        ("1: 1}}", "1: 1}}, {dephase: cos(half)}", 3),
        ("site: 0", "site: round(b)", 2),
        ("3*exp", "random(1)*exp", 6),
    ],
)
def test_the_coin_state_of_an_input_varies_within_a_batch(monkeypatch, old, new, batches):
    program, calls, evolve = qwoptics.loads(BLOCH.replace(old, new)), [], sweep_runs.states
    monkeypatch.setattr(sweep_runs, "states", lambda *given: calls.append(given) or evolve(*given))
    found = qwoptics.sweep(program, {"a": [0, 1, np.pi], "b": [0, 2]})
    assert_each_setting(found, [qwoptics.simulate(program.bind(**each)) for each in found.settings])
    assert len(calls) == batches


def test_an_input_that_vanishes_within_a_batch_is_refused():
    program = qwoptics.loads(BLOCH.replace("cos(half)", "half"))
    with pytest.raises(Error, match="every amplitude is 0"):
        _ = qwoptics.sweep(program, {"a": np.linspace(-1, 1, 201)}).mean


def test_a_sweep_over_continuous_time_diagonalizes_once_and_keeps_no_matrices(monkeypatch):
    text = "{graph: {cycle: 200}, parameters: {T: 1}, input: {site: 100}, continuous: {time: T}}"
    program, times, calls, eigh = qwoptics.loads(text), np.linspace(0, 9, 400), [], np.linalg.eigh
    monkeypatch.setattr(np.linalg, "eigh", lambda matrix: calls.append(1) or eigh(matrix))
    settings = Settings(program.with_sweep({"T": times}))
    assert settings.program(1) is not settings.program(1)
    np.testing.assert_allclose(
        qwoptics.sweep(program, {"T": times[::80]}).variance, 2 * times[::80] ** 2, atol=1e-9
    )
    assert not calls
