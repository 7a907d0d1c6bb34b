"""A bench with flawless parts, read at its taps, gives the history of the walk itself."""

import numpy as np
import pytest

import qwoptics
from qwoptics.lab.taps import find_taps, generic_taps, step_taps
from qwoptics.optics.calibration import Mount
from qwoptics.optics.flaws import Displacer
from qwoptics.optics.hardware import Hardware
from qwoptics.optics.parts import PARTS
from qwoptics.optics.targets import TARGETS
from qwoptics.simulation import engine
from qwoptics.walk.settings import Settings
from tests.optics import reference

STEP = {"shift": {0: -1, 1: 1}}
OBSERVE = {"twist": {"sites": "x + 2", "coin": "Y"}, "bias": {"coin": "X"}}
PAIR = {"photons": [{"site": 0, "coin": "H"}, {"site": 0, "coin": "V"}]}
WALKS = {
    "symmetric": ("line", "L", [{"coin": "H"}, STEP]),
    "mirrored": ("line", "V", [{"coin": "H"}, STEP]),
    "coin last": ("line", "D", [STEP, {"coin": {"rx": "0.5 + 0.3*x"}}]),
    "split step": (
        "line",
        "H",
        [{"coin": {"ry": "1 + t"}}, {"shift": {0: 1}}, {"coin": "H"}, {"shift": {1: -1}}],
    ),
    "open": (
        "line",
        "L",
        [{"coin": {"rx": 1.1}}, STEP, {"loss": {1: 0.3}}, {"dephase": 0.3}, {"absorb": [1]}],
    ),
    "lossy cycle": ({"cycle": 5}, "H", [{"loss": 0.1}, {"coin": "H"}, STEP]),
    "two photons": ("line", None, [{"coin": {"rx": 1.1}}, {"coin": "H"}, STEP]),
}


def program_of(name, target, measure):
    graph, coin, body = WALKS[name]
    keys = {"input": {"site": 0, "coin": coin}, "observe": OBSERVE} if coin else {"input": PAIR}
    steps = [{"repeat": 4, "steps": body}]
    return qwoptics.from_dict({"graph": graph, "steps": steps, "measure": measure, "target": target} | keys)


def numbers(point):
    figures = point.undetected, point.mean, point.variance, point.entropy, *point.observed.values()
    return [*figures, *point.probabilities.array]


@pytest.mark.parametrize("measure", ["sites", "all"])
@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("name", WALKS)
def test_the_optimized_bench_holds_every_step(name, target, measure):
    program = program_of(name, target, measure)
    real = qwoptics.simulate(program, hardware=Hardware())
    assert None not in find_taps(program, real.netlist)[:-1]
    for found, wanted in zip(real.history, qwoptics.simulate(program).history, strict=True):
        assert numbers(found) == pytest.approx(numbers(wanted), abs=1e-7)


def test_light_is_seen_on_a_site_that_only_interference_keeps_dark():
    back = {"shift": {0: 1, 1: -1}}
    steps = [{"coin": "H"}, STEP, back, {"coin": "H"}, STEP, {"coin": {"ry": 1}}, STEP]
    walk = {"graph": "line", "input": {"site": 0}, "steps": steps, "measure": "sites", "target": "displacers"}
    blurred = qwoptics.simulate(
        qwoptics.from_dict(walk), hardware=Hardware(displacer=Displacer(visibility=0.9))
    )
    assert blurred.history[3].probabilities.nonzero() == pytest.approx({"-1": 0.905, "1": 0.095})


def test_steps_that_the_optimizer_merged_have_benches_of_their_own():
    turn = {"gate": "ry", "qubits": [1], "angle": 0.7}
    circuit = {"qubits": 3, "input": "000", "steps": [{"repeat": 3, "steps": [turn]}], "measure": "all"}
    program = qwoptics.from_dict(circuit)
    real = qwoptics.simulate(program, hardware=Hardware())
    for found, wanted in zip(real.history, qwoptics.simulate(program).history, strict=True):
        assert numbers(found) == pytest.approx(numbers(wanted), abs=1e-7)
    with pytest.raises(qwoptics.Error, match="cannot be read after step 1"):
        step_taps(program, real.netlist, [1])
    assert step_taps(program, qwoptics.compile(program, optimize=0), [1, 3])[0].cut > 0


@pytest.mark.parametrize("target", TARGETS.values(), ids=TARGETS)
def test_the_adjoint_of_every_part(target, rng):
    kinds = [
        kind
        for kind in PARTS.values()
        if target.holds(kind) and kind.name in reference.JONES | reference.COUPLERS
    ]
    kinds += [kind for kind in target.parts if kind.role in ("permuter", "displacer", "modulator")]
    data = reference.some_bench(target, [kind for kind in kinds if kind.role != "sink"], 5, rng, 24)
    backwards = np.eye(10, dtype=complex).reshape(2, 5, 10)
    for layer in reversed(list(qwoptics.from_dict(data).unrolled())):
        engine.apply_adjoint(layer, backwards)
    np.testing.assert_allclose(backwards.reshape(10, 10), reference.whole_matrix(data).conj().T, atol=1e-12)


@pytest.mark.parametrize("target", ["cubes", "displacers", "loop"])
def test_stray_light_is_read_where_a_special_setting_leaves_sites_dark(target):
    steps = [{"repeat": 3, "steps": [{"coin": {"hwp": "a"}}, STEP]}]
    walk = {"graph": "line", "parameters": {"a": 0}, "input": {"site": 0}, "steps": steps, "measure": "sites"}
    program, off = qwoptics.from_dict(walk | {"target": target}), qwoptics.Calibration({"HWP1": Mount(5)})
    first = qwoptics.sweep(program, {"a": [0, 0.3, 0.5]}, calibration=off)[0]
    stray = np.sin(np.radians(10)) ** 2
    assert first.history[1].probabilities.nonzero() == pytest.approx({"-1": 1 - stray, "1": stray})
    assert [each.detected for each in first.history] == pytest.approx([1] * 4)


@pytest.mark.parametrize("target", TARGETS)
def test_the_detectors_stand_in_one_place_in_all_settings(target):
    """Near a = 0 the light looks alike at several places, and at g = 0 the literal bench has no dephaser."""
    coin = {"coin": {"rx": "a"}}
    body = [coin, {"dephase": "g", "of": "coin"}, {"shift": {1: -1}}, coin, STEP]
    keys = {"graph": "line", "input": {"site": 0}, "measure": "sites", "target": target}
    swept = {
        "parameters": {"a": 1, "g": 0.1},
        "sweep": {"a": [0.8, 0, 1e-7], "g": [0.3, 0], "input": ["V", "H"]},
    }
    program = qwoptics.from_dict(keys | swept | {"steps": [{"repeat": 2, "steps": body}]})
    bench, settings = qwoptics.compile(program), Settings(program)
    generic = generic_taps(settings.program, bench)
    for k in range(len(settings)):
        _, tap, _ = find_taps(settings.program(k), bench.at_setting(k), generic)
        assert tap.cut == generic[1].cut and np.isfinite(tap.frames).all()
        assert sum(layer.kind.role == "dephaser" for layer in list(bench.unrolled())[: tap.cut]) == 1
