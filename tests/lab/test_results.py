import numpy as np
import pytest

from qwoptics import compile, loads, matrix, simulate, trace
from qwoptics.core.diagnostics import Error, warning
from qwoptics.core.labels import Labels, NumberLabels
from qwoptics.optics.flaws import WavePlate
from qwoptics.optics.hardware import Detector, Hardware
from qwoptics.optics.layer import couplers, plates
from qwoptics.optics.netlist import BOTH, Detectors, H, Netlist, Source, Stage, V
from qwoptics.optics.parts import BS, HWP, PHASE
from qwoptics.simulation.run import Run

STAGES = (
    Stage("turn", (*plates(HWP, [0], 15),)),
    Stage("split", (*couplers(BS, [0], [1]), *plates(PHASE, [1], 90), *couplers(BS, [1], [2]))),
)
STATE = np.outer([0.75**0.5, 0.5], [0.5**0.5, 0.5j, 0.5j])
DETECTORS = Detectors(
    np.array([0, 1, 2]), np.array([V, BOTH, H]), np.array([0, 1, 0]), Labels.of(["a", "b", "unused"])
)
BENCH = Netlist(3, STAGES, Source(), DETECTORS)


def test_the_state_and_what_the_detectors_see():
    result = simulate(BENCH)
    np.testing.assert_allclose(result.state, STATE.ravel(), atol=1e-15)
    assert dict(result.probabilities) == pytest.approx({"a": 1 / 8 + 3 / 16, "b": 1 / 4, "unused": 0})
    assert result.undetected == pytest.approx(7 / 16)
    assert (result.answer, result.counts, result.warnings) == (None, None, ())


def test_without_detectors_each_path_has_one():
    result = simulate(Netlist(3, STAGES))
    assert dict(result.probabilities) == pytest.approx({"0": 0.5, "1": 0.25, "2": 0.25})
    assert result.undetected == 0


def test_a_real_bench_still_gives_complex_arrays():
    netlist = Netlist(1, STAGES[:1])
    assert simulate(netlist).state.dtype == matrix(netlist).dtype == next(trace(netlist))[1].dtype == complex


def test_shots_follow_the_seed_and_leave_out_undetected_photons():
    first, again, other = (simulate(BENCH, shots=160_000, seed=seed).counts for seed in (1, 1, 2))
    assert first == again != other
    assert first == pytest.approx({"a": 50_000, "b": 40_000}, abs=800)
    assert simulate(BENCH, shots=100, hardware=Hardware(detector=Detector(0))).counts == {}


def test_a_withheld_answer_keeps_the_shots():
    result, reason = simulate(BENCH, shots=10**6), warning("promise", "broken")
    withheld = result.withheld(reason)
    assert withheld.counts == result.counts and withheld.warnings == (reason,) and result.warnings == ()


@pytest.mark.parametrize("options", [{"shots": -1}, {"shots": 2.5}, {"shots": 10**30}, {"seed": -1}])
def test_bad_arguments(options):
    with pytest.raises(Error, match=next(iter(options))):
        simulate(BENCH, **options)


def test_the_trace_keeps_each_state():
    (source, _), (first, turned), (_, last) = trace(BENCH)
    assert (source, first) == ("source", "turn")
    np.testing.assert_allclose(turned, np.outer([0.75**0.5, 0.5], [1, 0, 0]), atol=1e-15)
    np.testing.assert_allclose(last, STATE, atol=1e-15)


def test_the_matrix_holds_loss_but_not_the_detectors():
    lossy = matrix(BENCH, hardware=Hardware(hwp=WavePlate(transmission=0.25), detector=Detector(0.1)))
    np.testing.assert_allclose(lossy[:, 0], STATE.ravel() / 2, atol=1e-15)
    np.testing.assert_allclose(lossy[:, 1], matrix(BENCH)[:, 1], atol=1e-15)


def test_a_huge_matrix_is_refused():
    with pytest.raises(Error, match="limit"):
        matrix(Netlist(2**20))


@pytest.mark.parametrize("layout", ["modes", "paths", "any"])
def test_many_detectors(rng, layout):
    paths = 20_000
    outcomes = {
        "modes": np.arange(2 * paths).reshape(2, paths),
        "paths": np.tile(np.arange(paths), (2, 1)),
        "any": rng.integers(-1, 3, (2, paths)),
    }[layout]
    netlist = Netlist(paths, detectors=Detectors.on_modes(outcomes, NumberLabels(outcomes.max() + 1)))
    state = rng.normal(size=(2, paths)) + 1j * rng.normal(size=(2, paths))
    wanted = np.bincount(outcomes.ravel() + 1, abs(state.ravel()) ** 2)
    seen = Run(netlist, state).outcomes()
    np.testing.assert_allclose([seen.elsewhere, *seen.probabilities], wanted)


def test_reversing_labels_that_are_no_bits_names_no_flag():
    result = simulate(compile(loads("graph: {cycle: 3}\ninput: {site: 0}\nsteps: [{coin: X}]")))
    (warning,) = result.with_bits_reversed().warnings
    assert warning.code == "no-effect" and "--" not in warning.message
