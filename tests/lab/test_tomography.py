from dataclasses import replace
from functools import reduce
from itertools import product

import numpy as np
import pytest

import qwoptics
from qwoptics.compiler.backends.cubes import analyser
from qwoptics.lab.tomography import estimate
from qwoptics.optics.calibration import Calibration, Detector
from qwoptics.simulation.run import Run

KETS = {"H": [1, 0], "V": [0, 1], "D": [1, 1], "A": [1, -1], "R": [1, -1j], "L": [1, 1j]}
AXES = {"X": "DA", "Y": "LR", "Z": "HV"}
JAMES = {
    "HH": 34749, "HV": 324, "VV": 35805, "VH": 444, "RH": 16324, "RV": 17521, "DV": 13441, "DH": 16901,
    "DR": 17932, "DD": 32028, "RD": 15132, "HD": 17238, "VD": 13171, "VL": 17170, "HL": 16722, "RL": 33586,
}  # fmt: skip
BELL = qwoptics.loads("{qubits: 2, input: {amplitudes: [1, 0, 0, 1]}}")
ZERO = qwoptics.loads("{qubits: 1, input: 0}")


@pytest.fixture(autouse=True)
def few_resamples(request, monkeypatch):
    """Only the tests of the error bars need them to be precise."""
    if "error_bar" not in request.node.name:
        monkeypatch.setattr(estimate, "RESAMPLES", 20)


def words(letters, qubits):
    return ["".join(word) for word in product(letters, repeat=qubits)]


def ket(word):
    vector = reduce(np.kron, [np.array(KETS[letter], complex) for letter in word])
    return vector / np.linalg.norm(vector)


def chance(density, word):
    return max((ket(word).conj() @ density @ ket(word)).real, 0)


def by_basis(density):
    bases = words("XYZ", len(density).bit_length() - 1)
    return np.array([[chance(density, word) for word in product(*map(AXES.get, basis))] for basis in bases])


def drawn(qubits, noise=0.0):
    """A program for a random state, and that state with white noise."""
    state = np.random.default_rng(qubits).normal(size=(2**qubits, 2)) @ [1, 1j]
    state /= np.linalg.norm(state)
    density = (1 - noise) * np.outer(state, state.conj()) + noise * np.eye(2**qubits) / 2**qubits
    return qwoptics.from_dict({"qubits": qubits, "input": {"amplitudes": state}}), density


@pytest.mark.parametrize(("qubits", "parts"), [(1, 2), (2, 7), (3, 20), (4, 52)])
def test_one_bench_measures_in_every_basis(qubits, parts):
    program, density = drawn(qubits)
    benches = qwoptics.tomography_benches(program)
    assert list(benches) == words("XYZ", qubits)
    found = [qwoptics.simulate(bench).probabilities.array for bench in benches.values()]
    assert np.allclose(found, by_basis(density), atol=1e-12)
    places = {
        (*((p.name, p.paths, p.stage == "measure" or p.degrees) for p in bench.parts()), *bench.outcomes.flat)
        for bench in benches.values()
    }
    (bench,) = places
    assert sum(part[2] is True for part in bench[: -(2**qubits)]) == parts


@pytest.mark.parametrize("level", [0, 1, 2])
@pytest.mark.parametrize(
    "text",
    [
        "{qubits: 3, input: 011, steps: [{gate: swap, qubits: [1, 2]}, {gate: x, qubits: [1]}]}",
        "{qubits: 2, input: 00, steps: [{gate: h, qubits: [1]}, {gate: s, qubits: [1]}], measure: sites}",
        "{qubits: 2, input: {amplitudes: [1, 0, 0, i]}, steps: [{dephase: 0.3}]}",
        "{algorithm: deutsch-jozsa, oracle: x1 xor x2}",
    ],
)
def test_the_counts_of_the_benches_give_the_state_back(text, level):
    program = qwoptics.loads(text)
    benches = qwoptics.tomography_benches(program, optimize=level)
    rows = {basis: qwoptics.simulate(qwoptics.loads(qwoptics.dumps(b))) for basis, b in benches.items()}
    counts = {basis: {k: 1e4 * abs(p) for k, p in row.probabilities.items()} for basis, row in rows.items()}
    found = qwoptics.tomography(program, counts, seed=0)
    assert np.allclose(found.density, found.target, atol=1e-5)
    assert found.fidelity.value == pytest.approx(1, abs=1e-5) and not found.warnings


@pytest.mark.parametrize("bases", [["XYZ", "YZZ"], ["ZZX", "ZZZ", "XZX"], ["ZYZ"], ["XZZ", "ZZZ"]])
def test_an_analyser_for_some_bases_is_right_for_every_state(bases):
    program = qwoptics.loads("{qubits: 3, input: 000}")
    bench = qwoptics.compile(program, sweep={"input": ["000", "100"], "basis": bases})
    analysing = replace(bench, stages=bench.stages[-1:], source=None, entrances=bench.measured_paths)
    state = np.random.default_rng(0).normal(size=(8, 2)) @ [1, 1j]
    state /= np.linalg.norm(state)
    for index, setting in enumerate(bench.settings):
        found = qwoptics.simulate(analysing.at_setting(index), input=state).probabilities.array
        kets = product(*map(AXES.get, setting["basis"]))
        assert found == pytest.approx([chance(np.outer(state, state.conj()), word) for word in kets])


@pytest.mark.parametrize("target", ["cubes", "displacers", "loop"])
@pytest.mark.parametrize("qubits", [1, 2])
def test_the_analyser_sees_a_state_that_was_not_intended(target, qubits):
    """The light enters with the wrong polarization, as an analyser for every state must show."""
    program = qwoptics.from_dict({"qubits": qubits, "input": "0" * qubits, "target": target})
    counts = {}
    for basis, bench in qwoptics.tomography_benches(program).items():
        wrong = np.zeros((2, bench.paths), complex)
        wrong[:, bench.source.path] = 0.8, 0.36 + 0.48j
        counts[basis] = 1e4 * Run(bench, wrong).outcomes().probabilities
    found = qwoptics.tomography(program, counts)
    assert (found.fidelity.value, found.purity.value, found.chi2) == pytest.approx((0.64, 1, 0), abs=1e-3)


def test_unequal_detectors_and_their_background():
    (program, density), efficiency = drawn(2, 0.05), np.array([1, 0.6, 0.9, 0.75])
    counts = 1e4 * np.arange(1, 10)[:, None] * efficiency * by_basis(density) + 150
    real = Calibration(
        detectors={k: Detector(e, 150) for k, e in zip(words("01", 2), efficiency, strict=True)}
    )
    assert np.allclose(qwoptics.tomography(program, counts, calibration=real).density, density, atol=1e-5)
    assert qwoptics.tomography(program, counts).poor


def test_the_analyser_replaces_a_povm_and_survives_compiling():
    program = qwoptics.loads("{qubits: 1, input: 0, measure: {povm: trine}}")
    for bench in qwoptics.tomography_benches(program).values():
        again = qwoptics.compile(qwoptics.loads(qwoptics.dumps(bench)))
        assert [part.type for part in again.parts()] == ["qwp", "hwp"]


def test_an_analyser_that_is_right_only_for_the_input_is_caught(monkeypatch):
    right = analyser._half_azimuths
    monkeypatch.setattr(analyser, "_half_azimuths", lambda light: right(light) % 45)
    with pytest.raises(qwoptics.Error, match="does not measure in the basis Y"):
        qwoptics.tomography_benches(ZERO)


@pytest.mark.parametrize(("qubits", "noise"), [(1, 0), (1, 0.5), (2, 0), (2, 1e-3), (3, 0.2)])
def test_exact_counts_give_the_state_in_either_form(qubits, noise):
    program, density = drawn(qubits, noise)
    rates = 1e4 * np.arange(1, 3**qubits + 1)[:, None]
    for counts in rates * by_basis(density), {w: 1e4 * chance(density, w) for w in words("HVDR", qubits)}:
        found = qwoptics.tomography(program, counts, seed=0)
        assert np.allclose(found.density, density, atol=2e-4 if noise == 0 else 1e-6)
        assert found.purity.value == pytest.approx(np.trace(density @ density).real, abs=5e-4)


def test_published_counts_meet_the_conditions_of_a_maximum():
    found = qwoptics.tomography(BELL, JAMES, seed=0)
    chances = {word: chance(found.density, word) for word in JAMES}
    rate = sum(JAMES.values()) / sum(chances.values())
    slope = sum((1 - n / (rate * chances[w])) * np.outer(ket(w), ket(w).conj()) for w, n in JAMES.items())
    assert np.linalg.eigvalsh(slope).min() > -1e-6 and abs(slope @ found.density).max() < 1e-6
    assert found.fidelity.value == pytest.approx(0.9597, abs=1e-4) and found.on_edge
    assert [each.code for each in found.warnings] == ["poor-fit"]


def test_the_error_bars_hold_the_truth_two_times_in_three():
    (program, density), rng = drawn(2, 0.2), np.random.default_rng(0)
    expected = 3000 * by_basis(density)
    found = [qwoptics.tomography(program, rng.poisson(expected), seed=seed) for seed in range(40)]
    for name, truth in ("fidelity", 0.85), ("purity", 0.73):
        pulls = np.array([(getattr(each, name).value - truth) / getattr(each, name).std for each in found])
        assert 0.55 < np.mean(abs(pulls) < 1) < 0.82 and 0.8 < pulls.std() < 1.25
    assert not any(each.poor for each in found)


def test_the_error_bar_of_no_counts_in_a_thousand_allows_for_a_few():
    found = qwoptics.tomography(ZERO, {"X": [503, 497], "Y": [498, 502], "Z": [1000, 0]}, seed=0)
    # An expected count of 3 gives none one time in twenty, and means a purity of 0.994.
    assert found.purity.value == pytest.approx(1) and 0.006 / 3 < found.purity.std < 0.004


def test_the_error_bar_of_a_pure_state_allows_for_the_bias():
    (program, density), rng = drawn(2), np.random.default_rng(0)
    expected = 1000 * by_basis(density)
    found = [qwoptics.tomography(program, rng.poisson(expected), seed=seed).fidelity for seed in range(12)]
    misses = [each.value - 1 for each in found]
    assert np.mean([each.std for each in found]) == pytest.approx(np.mean(np.square(misses)) ** 0.5, rel=0.3)


def test_times_and_backgrounds_are_taken_out():
    (program, density), lines = drawn(2, 0.1), ["A,B,coincidences,duration,accidentals"]
    for k, word in enumerate(words("HVDR", 2)):
        time = 1 + k % 3
        lines.append(f"{word[0]},{word[1]},{1e4 * time * chance(density, word) + 50 * k},{time},{50 * k}")
    assert np.allclose(qwoptics.tomography(program, "\n".join(lines).encode()).density, density, atol=1e-6)


def test_powers_take_their_error_bars_from_their_scatter():
    (program, density), rng = drawn(2, 0.2), np.random.default_rng(0)
    powers = {word: 1e-3 * chance(density, word) for word in words("HVDARL", 2)}
    for scatter in 0.003, 0.03:
        noisy = {word: power * rng.normal(1, scatter) for word, power in powers.items()}
        found = qwoptics.tomography(program, noisy, seed=0)
        assert found.p_value is None and scatter / 10 < found.fidelity.std < scatter
        assert abs(found.fidelity.value - 0.85) < 3 * found.fidelity.std
    assert qwoptics.tomography(program, {word: powers[word] for word in words("HVDR", 2)}).purity.std is None


@pytest.mark.parametrize("by", ["projector", "basis"])
@pytest.mark.parametrize("flag", ["swap_rl", "reverse_bits"])
def test_other_conventions_are_noticed_and_read(flag, by):
    program, density = drawn(2, 0.1)
    theirs = density.conj() if flag == "swap_rl" else density[np.ix_([0, 2, 1, 3], [0, 2, 1, 3])]
    counts = (
        1e4 * by_basis(theirs) if by == "basis" else {w: 1e4 * chance(theirs, w) for w in words("HVDR", 2)}
    )
    (hint,) = qwoptics.tomography(program, counts).warnings
    assert hint.help.endswith("drop --" + flag.replace("_", "-"))
    found = qwoptics.tomography(program, counts, **{flag: True})
    assert np.allclose(found.density, density, atol=1e-6) and not found.warnings


@pytest.mark.parametrize(
    "counts",
    [
        np.array([[60, 40], [30, 70], [80, 20]]),
        {"X": [60, 40], "y": np.array([30, 70]), "Z": {"1": 20, 0: 80}},
        {"basis": ["Z", "X", "Y"], "0": [80, 60, 30], "1": [20, 40, 70]},
        [{"basis": b, "0": n, "1": 100 - n} for b, n in zip("XYZ", (60, 30, 80), strict=True)],
        {"D": 60, "A": 40, "L": 30, "R": 70, "H": 80, "V": 20},
        b"Run 7\r\n\r\n1;Basis;0\r\n40,0;x;60\r\n70;y;30\r\n10;z;40\r\n10;z;40\r\n",
        "projector\tcounts\n|h>\t80\n|v>\t20\n|d>\t60\n|r>\t70\n".encode("utf-16"),
        b"basis,QWP1,HWP1,0,1\nX,45,22.5,60,40\nY,0,67.5,30,70\nZ,0,0,80,20\n",
        b'{"X": {"0": 60, "1": 40}, "Y": [30, 70], "Z": {"0x0": 80, "0x1": 20}}',
        b"basis,outcome,counts\nX,0,60\nX,1,40\nY,0,30\nY,1,70\nZ,0,80\nZ,1,20\n",
        b"H,V,D,L\n80,20,60,30\n",
    ],
)
def test_every_form_reads_alike(counts):
    density = qwoptics.tomography(ZERO, counts).density
    assert np.allclose(density, [[0.8, 0.1 + 0.2j], [0.1 - 0.2j, 0.2]], atol=1e-6)


@pytest.mark.parametrize(
    ("counts", "line", "words"),
    [
        (b"H,1\nV,2\nD,3\n", 1, "takes 4 independent ones, and there are 3"),
        (b"H,1\nV,2\nD,3\nA,3\n", 1, "there are 3 among these 4"),
        (b"H,1\nV,2\nP,3\nR,3\n", 3, "unknown outcome 'P'"),
        (b"H,1e-320\nV,0\nD,0\nR,0\n", 1, "no counts"),
        (b"H,1\nV,-2\nD,3\nR,3\n", 2, "negative"),
        (b"H,1\nV,\nD,3\nR,3\n", 2, "a count"),
        (b"basis,0,1\nX,1,2\nY,,\nZ,3,4\n", 3, "no counts"),
        (b"basis,0,1\nX,1,2\nW,1,2\nZ,3,4\n", 3, "unknown basis 'W'"),
        (b"basis,0,1\nX,1,2\nZ,3,4\n", 1, "no row for Y"),
        (b"basis,0\nX,1\nY,1\nZ,3\n", 1, "no column for the outcome 1"),
        (b"basis,H,V\nX,1,2\nY,1,2\nZ,3,4\n", 1, "'H' is a projector"),
        (b"0,1\n10,20\n30,40\n50,60\n", 1, "no column 'basis'"),
    ],
)
def test_faults_are_located(counts, line, words):
    with pytest.raises(qwoptics.Error) as caught:
        qwoptics.tomography(ZERO, counts)
    (found,) = (each for each in caught.value.diagnostics if each.severity == "error")
    assert found.span.line == line and words in found.message


@pytest.mark.parametrize(
    "counts", [np.ones((2, 3)), {"X": [1, 2, 3]}, {"X": 1}, [], None, [[1, 2], np.ones((2, 3))]]
)
def test_data_of_another_shape(counts):
    with pytest.raises(qwoptics.Error, match="expected"):
        qwoptics.tomography(ZERO, counts)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("{qubits: 2}", "'input'"),
        ("{graph: {cycle: 4}, input: uniform}", "register"),
        ("{qubits: 6, input: 000000}", "the most is 5"),
        ("{qubits: 2, input: 00, steps: [{absorb: [1]}]}", "absorbs"),
        ("{qubits: 2, input: {photons: [00, 01]}}", "one photon"),
        ("{netlist: 1, paths: 1, stages: []}", "this is a netlist"),
        ('OPENQASM 2.0; include "qelib1.inc"; qreg q[1]; creg c[1]; h q; s q; measure q -> c;', "OpenQASM"),
    ],
)
def test_what_has_no_tomography(text, words):
    source = qwoptics.loads(text, name="p.qasm" if "QASM" in text else "p.yaml")
    with pytest.raises(qwoptics.Error, match=words):
        qwoptics.tomography_benches(source)


def test_the_state_of_a_lossy_program_is_that_of_the_light_left():
    lossy = qwoptics.loads("{qubits: 1, input: {amplitudes: [1, 1]}, steps: [{loss: {1: 0.75}}]}")
    wanted = np.array([[4, 2], [2, 1]]) / 5
    counts = {word: round(1e6 * chance(wanted, word)) for word in "HVDARL"}
    found = qwoptics.tomography(lossy, counts)
    np.testing.assert_allclose(found.target, wanted, atol=1e-14)
    assert found.fidelity.value == pytest.approx(1, abs=1e-4)
    with pytest.raises(qwoptics.Error, match="loses all of it"):
        qwoptics.tomography(qwoptics.loads("{qubits: 1, input: 0, steps: [{loss: 1}]}"), counts)
