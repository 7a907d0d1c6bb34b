"""Loops, sinks, dephasing and real parts, on every target."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qwoptics
from qwoptics.core.limits import DENSITY_PATHS
from qwoptics.optics import reach
from qwoptics.optics.flaws import Displacer, Modulator, WavePlate
from qwoptics.optics.hardware import Hardware, Loop
from qwoptics.optics.layer import couplers, dephaser, displacer, modulator, plates, sink
from qwoptics.optics.netlist import Detectors, Netlist, Source, Stage
from qwoptics.optics.parts import BS, DELAY, DISPLACER, HWP, PBS, QWP
from qwoptics.optics.targets import TARGETS
from qwoptics.simulation import engine
from qwoptics.simulation.noise import NoiseModel
from qwoptics.simulation.run import Run
from tests.optics import reference


def bench(paths, layers, target="displacers", rounds=None):
    return Netlist(paths, (Stage("all", tuple(layers), rounds=rounds),), Source(), target=target)


def by_mode(netlist):
    modes = 2 * netlist.paths
    labels = bench(modes, []).watching.labels
    return replace(netlist, detectors=Detectors.on_modes(np.arange(modes).reshape(2, -1), labels))


def walk(steps, kind=DISPLACER):
    step = plates(HWP, [0], 22.5, through=[steps]) + displacer(kind, 1)
    return bench(steps + 1, step * steps) if kind is DISPLACER else bench(steps + 1, step, "loop", steps)


@pytest.mark.parametrize("target", TARGETS.values(), ids=TARGETS)
def test_random_benches_with_every_part(target, rng):
    for _ in range(12):
        data = reference.some_bench(target, [*target.parts, HWP, QWP], 7, rng, 18) | {"source": {"path": 0}}
        netlist, wanted = qwoptics.from_dict(data), reference.outcomes(data)
        assert dict(qwoptics.simulate(netlist).probabilities) == pytest.approx(wanted, abs=1e-12)
        found = qwoptics.tolerance(netlist, Hardware(), trials=3)
        assert dict(found.probabilities) == pytest.approx(wanted, abs=1e-12)
        assert sum(wanted.values()) < 1e-9 or found.fidelity.mean == pytest.approx(1)
        leaving = np.array([Run(netlist).final().intensity(k, slice(None)) for k in (0, 1)])
        assert not leaving[~reach.lit_outputs(netlist)].round(14).any()


def test_several_wide_plates_in_one_layer(rng):
    runs = [(5, 6, 10.0), (0, 2, 70.0), (3, 3, -20.0)]
    first, last, angles = zip(*runs, strict=True)
    parts = [{"type": "qwp", "path": a, "through": b, "degrees": angle} for a, b, angle in runs]
    netlist = bench(8, plates(QWP, first, angles, through=last))
    wanted = reference.whole_matrix({"paths": 8, "stages": [{"parts": parts}]})
    assert_allclose(qwoptics.matrix(netlist), wanted, atol=1e-14)
    assert_allclose(qwoptics.matrix(qwoptics.loads(qwoptics.dumps(netlist))), wanted, atol=1e-14)
    assert (qwoptics.count(netlist).total, qwoptics.count(netlist).depth) == (3, 1)


@pytest.mark.parametrize(("kind", "parts"), [(DISPLACER, 2000), (DELAY, 2)])
def test_a_thousand_steps_hold_nothing_as_wide_as_a_plate(kind, parts):
    tracemalloc.start()
    netlist = walk(1000, kind)
    result = qwoptics.simulate(netlist)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    variance = result.probabilities.array @ (2 * np.arange(1001) - 1000) ** 2
    assert variance / 1000**2 == pytest.approx(1 - 0.5**0.5, abs=1e-3)
    assert peak < 1e6 and result.undetected == 0
    assert qwoptics.count(netlist).total == qwoptics.count(netlist).depth == parts


def test_each_entry_of_a_batch_has_settings_and_phases_of_its_own(rng):
    angles, phases = rng.uniform(0, 180, (2, 5)), rng.uniform(0, 6, (3, 1, 5))
    layers = (
        plates(QWP, [0, 1], 0) + couplers(BS, [0], [1]) + couplers(PBS, [1], [0]) + displacer(DISPLACER, 1)
    )
    turned = [layers[0].adjusted(degrees=angles)]
    turned += [layer.adjusted(phase_error=phase) for layer, phase in zip(layers[1:], phases, strict=True)]
    found = engine.propagate(turned, np.eye(4).reshape(2, 2, 4, 1).repeat(5, axis=3))
    for k in range(5):
        first, second, third = np.exp(1j * phases[:, 0, k])
        bs, pbs, crystal = (engine.unitary([layer], 2) for layer in layers[1:])
        wanted = engine.unitary(plates(QWP, [0, 1], angles[:, k]), 2)
        wanted = (
            (crystal * [third, third, 1, 1])
            @ (pbs * [second, 1, second, 1])
            @ (bs * [1, first, 1, first])
            @ wanted
        )
        assert_allclose(found[..., k].reshape(4, 4), wanted, atol=1e-14)


def test_a_wide_plate_and_a_looped_one_each_have_one_error():
    hardware = Hardware(hwp=WavePlate(angle_error=0.3))
    start = np.zeros((2, 3, 50))
    start[0] = 1
    wide = Run(bench(3, plates(HWP, [0], 0, through=[2])), start, NoiseModel(hardware, 1)).final().array
    assert_allclose(wide[:, 0], wide[:, 2])
    assert wide[1, 0].std() > 0.1
    twice = bench(3, plates(HWP, [0], 0, through=[2]), "loop", 2)
    assert_allclose(Run(twice, start, NoiseModel(hardware, 2)).final().array, start, atol=1e-14)


def test_the_errors_of_a_modulator_and_a_displacer():
    flip = by_mode(bench(1, modulator([[90], [90]], 45), "loop", 2))
    found = qwoptics.tolerance(flip, Hardware(modulator=Modulator(gain_error=0.2)), trials=20_000, seed=1)
    assert found.probabilities["0"] == pytest.approx((1 - np.exp(-((0.2 * np.pi) ** 2) / 2)) / 2, rel=0.04)
    found = qwoptics.tolerance(
        fringes(), Hardware(displacer=Displacer(phase_error=0.5)), trials=20_000, seed=1
    )
    assert found.probabilities["1"] == pytest.approx((1 + np.exp(-0.25)) / 2, abs=0.005)


def fringes():
    """Two displacers as an interferometer, whose bright port is H on path 1."""
    half, flip = plates(HWP, [0], 22.5, through=[1]), plates(HWP, [0], 45, through=[1])
    return by_mode(bench(2, half + displacer(DISPLACER, 1) + flip + displacer(DISPLACER, 1) + half))


def test_a_pair_of_displacers_shows_the_visibility_squared():
    hardware = Hardware(displacer=Displacer(0.5, visibility=0.8))
    result = qwoptics.simulate(fringes(), hardware=hardware)
    assert result.probabilities.nonzero() == pytest.approx({"1": 1.64 / 8, "3": 0.36 / 8})
    found = qwoptics.tolerance(fringes(), hardware, trials=3)
    assert dict(found.probabilities) == pytest.approx(dict(result.probabilities))
    assert (found.sensitivity[0].source, found.sensitivity[0].cost) == (
        "displacer.visibility",
        pytest.approx(0.18),
    )


def test_each_round_loses_light_and_a_sink_is_a_detector():
    hardware = Hardware(loop=Loop(0.5))
    assert qwoptics.simulate(walk(3, DELAY), hardware=hardware).undetected == pytest.approx(7 / 8)
    looped = walk(3, DELAY).stages[0]
    netlist = bench(4, [*looped.layers, *sink("wall", 0)], "loop", 3)
    result = qwoptics.simulate(netlist, hardware=hardware, shots=1000, seed=1)
    assert result.probabilities["wall"] == pytest.approx(0.5) and 400 < result.counts["wall"] < 600


def test_what_has_no_amplitudes_or_no_room_is_refused():
    mixed = bench(2, dephaser("path", 0.5))
    blurred = Hardware(displacer=Displacer(visibility=0.9))
    two = Netlist(2, sources=(Source(0), Source(1, 1)))
    for job, code in [
        (lambda: qwoptics.matrix(mixed), "unsupported"),
        (lambda: qwoptics.simulate(mixed).state, "unsupported"),
        (lambda: qwoptics.matrix(fringes(), hardware=blurred), "unsupported"),
        (lambda: qwoptics.simulate(replace(mixed, paths=DENSITY_PATHS + 1)), "limit"),
        (lambda: qwoptics.simulate(two).state, "unsupported"),
    ]:
        with pytest.raises(qwoptics.Error) as caught:
            job()
        assert caught.value.diagnostics[0].code == code
    assert reach.lit_outputs(two).tolist() == [[True, False], [False, True]]
