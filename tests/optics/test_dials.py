from dataclasses import replace

import numpy as np
import pytest

import qwoptics
from qwoptics.optics.calibration import Calibration, Mount, as_built
from qwoptics.optics.dials import Dials, Parameter
from qwoptics.optics.layer import couplers, displacer, modulator, plates
from qwoptics.optics.names import named_parts
from qwoptics.optics.netlist import Netlist, Source, Stage
from qwoptics.optics.parts import BS, DELAY, HWP, PHASE, PPBS, QWP
from qwoptics.optics.reach import lit_outputs
from qwoptics.simulation.engine import propagate, unitary

ANGLES = [0.0, 10.0, 45.0]
SETTINGS = [{"a": angle} for angle in ANGLES]


def cubes(a):
    """`a` is a number, or an array with one for each setting."""
    box = [*plates(QWP, [0, 1], [a, 5 + 0 * a]), *plates(QWP, [1], [a]), *couplers(BS, [1], [0])]
    layers = [*plates(HWP, [0, 1], [30 + 0 * a, a]), *couplers(BS, [0], [1])]
    layers += plates(PPBS, [0], h=[1 - a / 90], v=0.5)
    stages = Stage("first", tuple(layers)), Stage("oracle", tuple(box)), Stage("oracle", tuple(box))
    return Netlist(2, (*stages, Stage("last", tuple(plates(PHASE, [1], [2 * a])))))


def loop(a):
    schedule = np.multiply.outer(np.arange(6).reshape(2, 3), a)
    layers = *plates(HWP, [0], [a + 20], through=[2]), *modulator(schedule, 45), *displacer(DELAY, 1)
    return Netlist(3, (Stage("loop", layers, rounds=2),), target="loop")


def matrix(bench):
    return unitary(bench.unrolled(), bench.paths)


def matrices(bench, size):
    """The matrix for each entry of a batch of this size."""
    modes = 2 * bench.paths
    start = np.repeat(np.eye(modes).reshape(2, -1, modes, 1), size, -1)
    return np.moveaxis(propagate(bench.unrolled(), start).reshape(modes, modes, size), -1, 0)


def swept(make):
    return replace(make(np.array(ANGLES)), settings=SETTINGS)


@pytest.mark.parametrize("make", [cubes, loop])
def test_each_setting_alone_and_in_a_batch_is_the_bench_that_it_came_from(make):
    bench, expected = swept(make), np.array([matrix(make(a)) for a in ANGLES])
    assert [bench.at_setting(k) for k in range(3)] == [make(a) for a in ANGLES]
    assert np.allclose(matrices(bench.batched(), 3), expected)
    assert np.allclose(matrices(bench.batched([2, 0]), 2), expected[[2, 0]])
    with pytest.raises(qwoptics.Error, match="no setting"):
        bench.at_setting(3)


def test_only_parts_that_differ_turn():
    turning = [part.name for part in Dials(swept(cubes)).turning]
    assert turning == ["HWP2", "PPBS1", "QWP@0", "QWP@1.2", "QWP@0/2", "QWP@1.2/2", "PS1"]
    assert [part.varies for part in swept(cubes).parts()][:2] == [{}, {"degrees": ANGLES}]
    assert not plates(HWP, [0], [[10, 190, 10 + 1e-13]])[0].varies
    assert plates(PHASE, [0], [[10, 190]])[0].varies


@pytest.mark.parametrize("make", [cubes, loop])
def test_a_name_finds_its_part(make):
    dials = Dials(make(10))
    assert all(dials[part.name] == part for part in named_parts(make(10)))
    for name in "HWP3", "HWP0", "HWP01", "QWP@0.2", "QWP@0.1", "QWP@0/3", "QWP@2", "", "x":
        assert dials.find(name) is None


def test_bound_values_replace_those_of_a_setting():
    bench = swept(cubes)
    bound = Dials(bench).bind({"HWP1": [1.0, 2.0], Parameter("PPBS1", "v"): 0.5}, setting=[1, 2])
    expected = [matrix(Dials(cubes(a)).turned({"HWP1": b})) for a, b in [(10, 1), (45, 2)]]
    assert np.allclose(matrices(bound, 2), expected)


def test_a_flaw_is_bound_to_one_part_of_a_layer():
    bench = Netlist(2, (Stage("s", tuple(plates(HWP, [0, 1], 0))),))
    bound = Dials(bench).bind({Parameter("HWP2", "retardance_error"): np.pi / 2})
    assert np.allclose(np.diag(matrix(bound)), [1, 1, -1, -1j])


def test_a_calibration_holds_in_every_setting():
    calibration = Calibration({"HWP2": Mount(3, -1), "HWP1": Mount(2)}, phases={"BS1": 40})
    expected = [matrix(as_built(cubes(a), calibration)) for a in ANGLES]
    assert np.allclose(matrices(as_built(swept(cubes), calibration).batched(), 3), expected)


def test_derivatives_follow_malus_law():
    bench = Netlist(1, (Stage("s", tuple(plates(HWP, [0], 0))),))
    found = Dials(bench).derivatives(lambda b, size: abs(matrices(b, size)[:, 0, 0]) ** 2, {"HWP1": 10.0})
    rate = np.radians(4)
    expected = np.cos(5 * rate) ** 2, -rate / 2 * np.sin(10 * rate), -(rate**2) / 2 * np.cos(10 * rate)
    assert np.allclose(np.hstack(found), expected, rtol=1e-5)


def test_light_reaches_what_it_reaches_in_any_setting():
    bench = Netlist(1, (Stage("s", tuple(plates(HWP, [0], [[0, 45]]))),), Source(), settings=SETTINGS[:2])
    assert lit_outputs(bench).all()
    assert not lit_outputs(bench.at_setting(0)).all()


def test_joined_benches_share_their_settings():
    bench = swept(cubes)
    assert np.allclose(matrix((cubes(7) + bench).at_setting(2)), matrix(cubes(45)) @ matrix(cubes(7)))
    assert np.allclose(matrix((bench + bench).at_setting(1)), matrix(cubes(10)) @ matrix(cubes(10)))
    with pytest.raises(qwoptics.Error, match="not the same ones"):
        bench + replace(bench, settings=SETTINGS[::-1])
