"""Figures, histories and draws, against walks worked out here on dense density matrices."""

import pickle
from dataclasses import replace
from operator import attrgetter

import numpy as np
import pytest

import qwoptics
from qwoptics import make
from qwoptics.lab import history
from qwoptics.optics.hardware import IDEAL, Loop

X, Y = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]])
HADAMARD, STEP = {"coin": "H"}, {"shift": {0: -1, 1: 1}}
OBSERVE = {
    "twist": {"sites": "x**2", "coin": "Y"},
    "home": {"sites": [0]},
    "up": {"coin": {"matrix": [[0, 0], [0, 1]]}},
}
NOISE = [{"coin": {"rx": "2*pi*random(x, t)"}}, {"loss": {0: "random(x, 1)"}}]


def line(count, *body, **keys):
    steps = [{"repeat": count, "steps": list(body)}]
    return qwoptics.from_dict({"graph": "line", "input": {"site": 0, "coin": "L"}, "steps": steps} | keys)


def numbers(point):
    return [point.undetected, point.mean, point.variance, point.entropy, *point.observed.values()]


def assert_same(found, wanted):
    assert numbers(found) == pytest.approx(numbers(wanted), abs=1e-10)
    for label in {*found.probabilities, *wanted.probabilities}:
        assert found.probabilities.get(label, 0) == pytest.approx(
            wanted.probabilities.get(label, 0), abs=1e-10
        )


@pytest.mark.parametrize("measure", ["sites", "all"])
@pytest.mark.parametrize("strength", [0, 0.3])
def test_figures_are_of_the_light_left_in_the_walk(strength, measure):
    body = [{"coin": {"rx": 1.1}}, HADAMARD, {"loss": {1: 0.2}}, STEP, {"absorb": [-2]}]
    result = qwoptics.simulate(
        line(5, *body, *[{"dephase": strength}] * bool(strength), observe=OBSERVE, measure=measure)
    )
    x = np.arange(-5, 6)
    coin = (
        np.diag([1, 0.8**0.5])
        @ np.array([[1, 1], [1, -1]])
        @ (np.cos(0.55) * np.eye(2) - 1j * np.sin(0.55) * X)
    )
    shift = np.kron(np.diag([1, 0]), np.eye(11, k=1)) + np.kron(np.diag([0, 1]), np.eye(11, k=-1))
    step = np.kron(np.eye(2), np.diag(x != -2)) @ shift @ np.kron(coin / 2**0.5, np.eye(11))
    start = np.kron([1, 1j], x == 0)
    rho = np.outer(start, start.conj())
    for _ in range(5):
        rho = step @ rho @ step.conj().T
        rho = (1 - strength) * rho + strength * np.diag(np.diag(rho))
    rho /= rho.trace()

    def value(coin, sites):
        return (rho @ np.kron(coin, np.diag(sites))).trace().real

    mean, values = value(np.eye(2), x), np.linalg.eigvalsh(np.einsum("apbp", rho.reshape(2, 11, 2, 11)))
    wanted = [mean, value(np.eye(2), (x - mean) ** 2), -values @ np.log2(values)]
    wanted += [value(Y, x**2), value(np.eye(2), x == 0), value(np.diag([0, 1]), x**0)]
    for found in result, result.history[-1]:
        assert numbers(found)[1:] == pytest.approx(wanted, abs=1e-12)


@pytest.mark.parametrize(
    ("target", "hardware"), [("cubes", None), ("cubes", "typical"), ("displacers", "typical"), ("loop", None)]
)
@pytest.mark.parametrize("noise", [{"loss": 0.1}, {"dephase": 0.2}])
def test_each_step_is_the_run_that_ends_there(hardware, noise, target):
    body = [
        {"coin": {"ry": "1 + t"}},
        {"shift": {0: 1}},
        HADAMARD,
        {"shift": {1: -1}},
        noise,
        {"absorb": [2]},
        HADAMARD,
    ]
    options = {"hardware": hardware and qwoptics.load_hardware(hardware), "optimize": False}
    keys = (
        {"observe": OBSERVE, "graph": {"cycle": 9}}
        if target == "cubes"
        else {"observe": OBSERVE, "target": target}
    )
    steps = qwoptics.simulate(line(3, *body, **keys), **options).history
    assert [each.step for each in steps] == [0, 1, 2, 3]
    for each in steps:
        assert_same(each, qwoptics.simulate(line(each.step, *body, **keys), **options))


@pytest.mark.parametrize("hardware", [None, "{}"])
def test_what_follows_the_last_step_belongs_to_it(hardware, tmp_path):
    (tmp_path / "ideal.yaml").write_text("bs: {transmission: 1}")
    inner = {"repeat": 2, "steps": [{"shift": {0: 1}}]}
    steps = [{"shift": {0: 1}}, {"coin": "X"}, {"coin": "X"}, {"repeat": 2, "steps": [inner]}, {"coin": "X"}]
    program = line(0, steps=steps, input={"site": 0, "coin": "H"}, observe={"z": {"coin": "Z"}})
    found = qwoptics.simulate(program, hardware=hardware and qwoptics.load_hardware(tmp_path / "ideal.yaml"))
    assert [each.mean for each in found.history] == pytest.approx([0, 1, 3, 5])
    assert [each.observed["z"] for each in found.history] == pytest.approx([1, 1, 1, -1])


def test_a_walk_far_out_on_the_line_keeps_its_digits():
    result = qwoptics.simulate(line(5, HADAMARD, STEP, input={"site": 10**12, "coin": "L"}))
    for found in result, result.history[-1]:
        assert (found.mean, found.variance) == (10**12, pytest.approx(8, abs=1e-12))


def test_faint_light_is_still_light():
    program = line(5, HADAMARD, {"loss": 1 - 1e-8}, STEP)
    for source in program, qwoptics.compile(program):
        result = qwoptics.simulate(source, normalize=True)
        assert (result.variance, result.probabilities["5"]) == pytest.approx((8, 1 / 32))
    assert qwoptics.simulate(program).history[-1].variance == pytest.approx(8)


def test_without_light_there_are_no_figures():
    program = line(2, {"loss": "t"}, STEP, observe=OBSERVE)
    result = qwoptics.simulate(program)
    assert numbers(result) == numbers(result.history[2]) == [1] + [None] * 6
    with pytest.raises(qwoptics.Error, match="nothing to normalize"):
        _ = qwoptics.simulate(program, normalize=True).probabilities


def test_which_runs_have_which_figures():
    bell = make.circuit(2, [make.gate("h", 0), make.gate("cx", 0, 1)], input="00", measure="all")
    assert (qwoptics.simulate(bell).mean, qwoptics.simulate(bell).entropy) == (None, pytest.approx(1))
    assert qwoptics.simulate(qwoptics.compile(bell)).figures == ()
    assert qwoptics.simulate(make.algorithm("deutsch", "x1")).figures == ()
    assert qwoptics.simulate(make.walk(make.graph(complete=4), [])).figures == ()
    bench = qwoptics.simulate(qwoptics.compile(line(5, HADAMARD, STEP, measure="all")))
    assert (bench.variance, bench.entropy) == (pytest.approx(8), None)
    with pytest.raises(qwoptics.Error, match="needs a program"):
        _ = bench.history


def test_a_plain_run_follows_no_steps(monkeypatch):
    monkeypatch.setattr(history, "follow", None)
    assert qwoptics.simulate(line(5, HADAMARD, STEP, observe=OBSERVE)).variance == pytest.approx(8)


@pytest.mark.parametrize("hardware", [None, "typical"])
def test_draws_average_the_light_and_then_take_its_moments(hardware):
    options = {"hardware": hardware and qwoptics.load_hardware(hardware), "optimize": False}
    runs = [
        qwoptics.simulate(line(3, *NOISE, STEP, observe=OBSERVE, seed=seed), **options) for seed in (7, 8, 9)
    ]
    result = qwoptics.simulate(runs[0].program, draws=3, **options)
    chances = np.array([run.probabilities.array for run in runs])
    others = np.array([numbers(run)[3:] for run in runs])
    x, weights = np.arange(-3, 4), chances.sum(0) / chances.sum()
    for found in result, qwoptics.simulate(runs[0].program, draws=3, **options).history[-1]:
        assert found.probabilities.array == pytest.approx(chances.mean(0))
        assert found.errors.probabilities.array == pytest.approx(chances.std(0, ddof=1) / 3**0.5, abs=1e-9)
        observed = np.average(others[:, 1:], axis=0, weights=chances.sum(1))
        assert numbers(found)[1:] == pytest.approx(
            [x @ weights, x**2 @ weights - (x @ weights) ** 2, others[:, 0].mean(), *observed]
        )
        assert found.errors.entropy == pytest.approx(others[:, 0].std(ddof=1) / 3**0.5, abs=1e-9)
    assert pickle.loads(pickle.dumps(result)).variance == result.variance


def test_a_draw_with_no_light_left_is_not_in_the_figures():
    program = line(1, {"absorb": "random(x) < 0.5"}, {"coin": {"rx": "random(1)"}}, STEP, observe=OBSERVE)
    runs = [qwoptics.simulate(program.with_seed(seed)) for seed in range(8)]
    lit = [numbers(run)[3:] for run in runs if run.mean is not None]
    result = qwoptics.simulate(program, draws=8)
    assert 0 < len(lit) < 8 and result.probabilities["absorbed"] == pytest.approx(1 - len(lit) / 8)
    assert numbers(result)[3:] == pytest.approx(np.mean(lit, axis=0))


def test_the_errors_of_ratios_are_the_scatter_of_separate_averages():
    program = line(3, *NOISE, {"coin": {"ry": 0.6}}, STEP, observe=OBSERVE)
    runs = [qwoptics.simulate(program.with_seed(300 * k), draws=300, normalize=True) for k in range(100)]
    figures = attrgetter("mean"), attrgetter("variance")
    for read in *figures, (lambda p: p.probabilities["3"]), (lambda p: p.observed["up"]):
        claimed = np.mean([read(run.errors) for run in runs])
        assert claimed == pytest.approx(np.std([read(run) for run in runs]), rel=0.15)


def test_too_much_is_refused_before_the_work(monkeypatch):
    monkeypatch.setattr(history, "states", None)
    program = line(20, *NOISE, STEP)
    with pytest.raises(qwoptics.Error, match="draws, over the limit"):
        _ = qwoptics.simulate(program, draws=10**9).mean
    monkeypatch.setattr(history, "MOST_CELLS", 100)
    with pytest.raises(qwoptics.Error, match="a history of 21 steps"):
        _ = qwoptics.simulate(program).history


@pytest.mark.parametrize(
    ("observable", "words"),
    [
        ("{coin: S}", "Hermitian"),
        ("{coin: {hwp: x}}", "one 2 x 2 matrix"),
        ("{sites: 1/x}", "not a finite number at x = 0"),
        ("{sites: i*x}", "real number"),
        ("{sites: x*t}", "'t' has no value"),
        ("{site: x}", "did you mean 'sites'"),
        ("{}", "missing"),
        ("x", "a mapping such as"),
    ],
)
def test_a_bad_observable_is_located(observable, words):
    with pytest.raises(qwoptics.Error, match=words) as caught:
        qwoptics.loads(f"graph: {{cycle: 3}}\nobserve:\n  a: {observable}")
    assert [each.span.line for each in caught.value.diagnostics] == [3]


def test_an_observable_on_a_wider_coin():
    program = make.walk(
        make.graph(grid=(2, 3)), [], input="uniform", observe={"y": make.observable(sites="y")}
    )
    assert qwoptics.simulate(program).observed == {"y": pytest.approx(1)}
    with pytest.raises(qwoptics.Error, match="two coin states"):
        make.walk(make.graph(grid=(2, 3)), [], observe={"z": make.observable(coin=X)})


HALVING = replace(IDEAL, loop=Loop(0.5))


@pytest.mark.parametrize("steps", [80, 120])
def test_a_loop_that_leaves_little_light_keeps_its_figures(steps):
    program = line(steps, HADAMARD, STEP, input={"site": 0, "coin": "H"}, target="loop", measure="sites")
    ideal, dim = qwoptics.simulate(program), qwoptics.simulate(program, hardware=HALVING, normalize=True)
    assert numbers(dim)[1:] == pytest.approx(numbers(ideal)[1:], rel=1e-9)
    np.testing.assert_allclose(dim.probabilities.array, ideal.probabilities.array, atol=1e-12)


@pytest.mark.parametrize(
    ("graph", "site", "shifts"),
    [
        ("line", 0, [{0: 1}, {1: -1}]),
        ("plane", "0,0", [{0: [-1, 0], 1: [1, 0]}, {0: [0, -1], 1: [0, 1]}]),
    ],
)
@pytest.mark.parametrize("coin", [{"ry": 1}, {"ry": "1 + t"}])
def test_each_step_in_a_loops_history_loses_one_rounds_light(graph, site, shifts, coin):
    body = HADAMARD, {"shift": shifts[0]}, {"coin": coin}, {"shift": shifts[1]}
    program = line(5, *body, graph=graph, input={"site": site, "coin": "D"}, target="loop")
    found = [each.detected for each in qwoptics.simulate(program, hardware=HALVING).history]
    assert found == pytest.approx(0.5 ** np.arange(6))


@pytest.mark.parametrize("target", ["cubes", "displacers", "loop"])
@pytest.mark.parametrize("graph", ["line", {"complete": 3}])
def test_observables_of_the_site_come_from_the_clicks(graph, target):
    """The analyser leaks light towards detectors that the bench lacks, and the others count in the dark."""
    body = (HADAMARD, STEP) if graph == "line" else ({"coin": "fourier"}, {"shift": "flip-flop"})
    observe = {"x": {"sites": "x"}}
    program = line(3, *body, graph=graph, input={"site": 0}, measure="all", observe=observe, target=target)
    leaky, noisy = replace(IDEAL.analyser, h_leak=0.05), replace(IDEAL.detector, background=0.01)
    hardware = replace(IDEAL, analyser=leaky, detector=noisy)
    result = qwoptics.simulate(program, hardware=hardware)
    for point in result, *result.history:
        clicks = point.probabilities
        mean = np.average([int(label.split("|")[1]) for label in clicks], weights=clicks.array)
        assert point.observed["x"] == pytest.approx(mean)
        assert point.mean == (pytest.approx(mean) if graph == "line" else None)


@pytest.mark.parametrize("target", ["cubes", "displacers", "loop"])
@pytest.mark.parametrize("measure", ["sites", "all"])
@pytest.mark.parametrize(
    "graph", [{"edges": [[0, 1], [1, 2], [2, 0]]}, {"complete": 3}, {"hypercube": 1}, {"cycle": 3}]
)
def test_a_saved_netlist_has_a_mean_only_if_its_program_has(graph, measure, target):
    program = line(
        1, {"coin": "grover"}, {"shift": "flip-flop"}, graph=graph, input={"site": 0}, measure=measure
    )
    saved = qwoptics.loads(qwoptics.dumps(qwoptics.compile(program, target=target)))
    wanted = pytest.approx(qwoptics.simulate(program).mean) if "cycle" in graph else None
    assert qwoptics.simulate(saved).mean == qwoptics.simulate(qwoptics.compile(saved)).mean == wanted
