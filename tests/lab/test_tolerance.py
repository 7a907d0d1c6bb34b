"""Imperfect parts, against closed forms."""

import sys
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qwoptics
from qwoptics import simulate
from qwoptics.compiler.driver import compile
from qwoptics.core import progress
from qwoptics.core.diagnostics import Error
from qwoptics.core.labels import Labels
from qwoptics.lab.runs import matrix
from qwoptics.lab.tolerance import tolerance
from qwoptics.optics.flaws import BeamSplitter, PhaseShifter, PolarizingSplitter, WavePlate
from qwoptics.optics.hardware import IDEAL, TYPICAL, Detector, Hardware
from qwoptics.optics.layer import couplers, plates
from qwoptics.optics.netlist import Detectors, Netlist, Source, Stage
from qwoptics.optics.parts import BS, HWP, PBS, PHASE, QWP
from qwoptics.simulation import engine
from qwoptics.simulation.noise import NoiseModel
from qwoptics.simulation.run import Run
from qwoptics.walk.algorithms import algorithm
from qwoptics.walk.functions import marking, parity, periodic
from tests.simulation.test_engine import some_layer

SPLIT, CUBE = couplers(BS, [0], [1]), couplers(PBS, [0], [1])
LOSSLESS = Hardware(
    WavePlate(1, 0.3, 0.4),
    WavePlate(1, 0.2, 0.5),
    PhaseShifter(1, 0.3),
    BeamSplitter(1, 0.3, 0.6, 0.5),
    PolarizingSplitter(1, 0.2, 0.1, 0.4),
)


def bench(layers, outcomes=((0, 1), (2, 3))):
    detectors = Detectors.on_modes(np.array(outcomes), Labels.of(["H0", "H1", "V0", "V1"]))
    return Netlist(2, (Stage("bench", tuple(layers)),), Source(), detectors)


def mean_cos(deviation):
    return np.exp(-(deviation**2) / 2)


@given(seed=st.integers(0, 2**32))
def test_ideal_hardware_is_the_ideal_engine_and_lossless_hardware_is_unitary(seed):
    rng = np.random.default_rng(seed)
    layers = [layer for _ in range(12) for layer in some_layer(rng, 4, real=False)]
    netlist = Netlist(4, (Stage("bench", tuple(layers)),))
    np.testing.assert_allclose(matrix(netlist, IDEAL), engine.unitary(layers, 4), atol=1e-13)
    fixed = matrix(netlist, LOSSLESS)
    np.testing.assert_allclose(fixed.conj().T @ fixed, np.eye(8), atol=1e-13)
    states = rng.normal(size=(2, 4, 20)) + 1j * rng.normal(size=(2, 4, 20))
    drawn = Run(netlist, states, NoiseModel(LOSSLESS, seed)).final().array
    np.testing.assert_allclose((abs(drawn) ** 2).sum((0, 1)), (abs(states) ** 2).sum((0, 1)))


def test_the_matrices_of_imperfect_couplers():
    hardware = Hardware(bs=BeamSplitter(0.25, 0.36), pbs=PolarizingSplitter(0.25, 0.36, 0.0784))
    np.testing.assert_allclose(matrix(bench(SPLIT), hardware), np.kron(np.eye(2), [[0.4, 0.3], [0.3, -0.4]]))
    wanted = [[0.4, 0.3j, 0, 0], [0.3j, 0.4, 0, 0], [0, 0, 0.14j, 0.48], [0, 0, 0.48, 0.14j]]
    np.testing.assert_allclose(matrix(bench(CUBE), hardware), wanted)


def test_each_kind_of_part_loses_its_own_share():
    hardware = Hardware(WavePlate(0.9), WavePlate(0.8), PhaseShifter(0.7), detector=Detector(0.5))
    layers = plates(HWP, [0], 45) + plates(QWP, [0], 0) + plates(PHASE, [0], 10) + CUBE
    result = simulate(bench(layers), hardware=hardware)
    assert result.probabilities.nonzero() == pytest.approx({"V1": 0.252})
    assert result.undetected == pytest.approx(0.748)


@pytest.mark.parametrize(
    ("layers", "hardware", "mean"),
    [
        (SPLIT * 2, Hardware(bs=BeamSplitter(phase_error=0.7)), (1 + mean_cos(0.7)) / 2),
        (SPLIT + CUBE + SPLIT, Hardware(pbs=PolarizingSplitter(phase_error=0.6)), (1 + mean_cos(0.6)) / 2),
        (SPLIT * 2, Hardware(bs=BeamSplitter(reflectance_error=0.05)), 1 - 2 * 0.05**2),
        (plates(HWP, [0], 0) * 3, Hardware(hwp=WavePlate(angle_error=0.1)), (1 + mean_cos(0.4 * 3**0.5)) / 2),
        (plates(QWP, [0], 0), Hardware(qwp=WavePlate(angle_error=0.2)), (3 + mean_cos(0.8)) / 4),
        (plates(QWP, [0], 45) * 4, Hardware(qwp=WavePlate(retardance_error=0.3)), (1 + mean_cos(0.6)) / 2),
        (
            SPLIT + plates(PHASE, [0, 1], 30) + SPLIT,
            Hardware(phase=PhaseShifter(angle_error=0.5)),
            (1 + mean_cos(0.5 * 2**0.5)) / 2,
        ),
    ],
)
def test_each_part_draws_its_own_error(layers, hardware, mean):
    result = tolerance(bench(layers), hardware, trials=30_000, seed=3)
    assert 1 - result.probabilities["H0"] == pytest.approx(1 - mean, rel=0.04)
    assert result.fidelity.mean == pytest.approx(result.probabilities["H0"])
    assert simulate(bench(layers), hardware=hardware).probabilities["H0"] == pytest.approx(1)


def test_the_spread_of_a_normal_error():
    netlist = bench(SPLIT, ((-1, 1), (-1, -1)))
    hardware = Hardware(bs=BeamSplitter(reflectance=0.4, reflectance_error=0.05))
    found = tolerance(netlist, hardware, trials=30_000, seed=1).detected
    wanted = [0.4, 0.05, 0.4 - 1.645 * 0.05, 0.4, 0.4 + 1.645 * 0.05]
    assert [found.mean, found.std, found.p05, found.p50, found.p95] == pytest.approx(wanted, abs=0.002)


def test_fidelity_ignores_even_loss_and_counts_unwatched_light():
    hardware = Hardware(bs=BeamSplitter(0.5, 0.1), detector=Detector(0.2))
    result = tolerance(bench(SPLIT, ((0, -1), (-1, -1))), hardware, trials=3)
    assert result.fidelity.mean == pytest.approx((0.45**0.5 + 0.05**0.5) ** 2)
    assert (result.detected.mean, result.detected.std) == pytest.approx((0.09, 0))
    costs = [(entry.source, entry.cost) for entry in result.sensitivity]
    assert costs == [("bs.reflectance", pytest.approx(0.2)), ("bs.transmission", 0)]


def test_no_light_at_all():
    result = tolerance(bench(SPLIT), Hardware(bs=BeamSplitter(transmission=0)), trials=2)
    assert result.fidelity.mean == result.detected.mean == 0


def test_sensitivity_ranks_only_the_parts_on_the_bench():
    hardware = replace(
        TYPICAL, analyser=IDEAL.analyser, bs=BeamSplitter(reflectance_error=0.01, phase_error=0.2)
    )
    first, again = (tolerance(bench(SPLIT * 2), hardware, seed=5) for _ in range(2))
    assert first == again and first.success is None
    assert [entry.source for entry in first.sensitivity] == [
        "bs.phase_error",
        "bs.reflectance_error",
    ]
    assert first.sensitivity[0].cost == pytest.approx(0.01, rel=0.2)


@pytest.mark.parametrize(
    ("name", "function", "ideal"),
    [
        ("deutsch-jozsa", parity(0, 3), 1),
        ("deutsch-jozsa", parity(5, 3), 1),
        ("bernstein-vazirani", parity(5, 3), 1),
        ("simon", periodic(3, 2), 1),
        ("grover", marking(np.array([2, 9]), 4), 121 / 128),
    ],
)
def test_success(name, function, ideal):
    netlist = compile(algorithm(name, function, "ancilla"), optimize=False)
    assert tolerance(netlist, IDEAL, trials=1).success.mean == pytest.approx(ideal)
    assert 0.8 * ideal < tolerance(netlist, TYPICAL, trials=50, seed=1).success.mean < ideal - 1e-4


def test_a_broken_promise_has_no_success():
    netlist = compile(algorithm("deutsch-jozsa", marking(np.array([0]), 2), "ancilla"))
    result = tolerance(netlist, TYPICAL, trials=5)
    assert result.success is None and [warning.code for warning in result.warnings] == ["promise"]


def test_trials_run_in_bounded_memory_and_report_progress():
    netlist, seen = Netlist(2048, (Stage("bench", tuple(SPLIT)),)), []
    tracemalloc.start()
    with progress.watching(lambda *report: seen.append(report)):
        tolerance(netlist, IDEAL, trials=2001)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8e6 and seen[-1][1] == seen[-1][2] > 1


def test_no_trials_is_refused():
    with pytest.raises(Error, match="trials"):
        tolerance(bench(SPLIT), TYPICAL, trials=0)


def test_each_trim_is_off_by_the_phase_error_once():
    turn = plates(HWP, [0, 1], 22.5)
    netlist = bench(plates(HWP, [0], 22.5) + CUBE + CUBE + turn)
    found = tolerance(netlist, Hardware(pbs=PolarizingSplitter(phase_error=0.5)), trials=20_000, seed=1)
    assert found.fidelity.mean == pytest.approx((1 + mean_cos(0.5)) / 2, abs=0.003)
    both = bench(plates(HWP, [0], 22.5) + SPLIT + turn)
    found = tolerance(both, Hardware(bs=BeamSplitter(phase_error=0.5)), trials=20_000, seed=1)
    assert found.sensitivity[0].source == "trims.phase_error"
    assert found.sensitivity[0].cost == pytest.approx((1 - mean_cos(0.5)) / 2, rel=0.2)


@pytest.mark.parametrize("target", ["cubes", "displacers"])
@pytest.mark.parametrize("batch", [8, 2**15])
def test_each_setting_has_a_row_and_each_trial_is_one_table(target, batch, monkeypatch):
    monkeypatch.setattr(sys.modules["qwoptics.lab.tolerance"], "BATCH_MODES", batch)
    program = qwoptics.loads("{algorithm: deutsch-jozsa, oracle: x1 xor x2}")
    swept = qwoptics.compile(program, target=target, sweep={"oracle": ["x1", "0", "x1"]})
    found = tolerance(swept, TYPICAL, trials=40, seed=1)
    assert len(found.rows) == 3 and found.rows[0] == found.rows[2] != found.rows[1]
    assert found.fidelity == min((row.fidelity for row in found.rows), key=lambda each: each.mean)
    fixed = Hardware(hwp=WavePlate(0.9), bs=BeamSplitter(reflectance=0.4))
    for number, row in enumerate(tolerance(swept, fixed, trials=2).rows):
        alone = simulate(swept.at_setting(number), hardware=fixed)
        assert dict(row.probabilities) == pytest.approx(dict(alone.probabilities))


def test_no_part_is_blamed_where_ideal_parts_leave_no_light():
    bench = compile(qwoptics.loads("qubits: 1\nsteps: [{loss: {H: 1}}]"))
    found = tolerance(bench, qwoptics.load_hardware("typical"), trials=5)
    assert not found.sensitivity and "means nothing" in found.warnings[-1].message
