"""The comparison of targets."""

from dataclasses import replace

import pytest

import qwoptics
from qwoptics.core.diagnostics import fault
from qwoptics.lab.target_comparison import reason
from qwoptics.optics.flaws import Flaws
from qwoptics.optics.hardware import IDEAL, TYPICAL, Loop
from qwoptics.report.target_comparison import targets_table


def walk(steps, *more):
    step = [{"coin": "H"}, {"shift": {0: -1, 1: 1}}, *more]
    program = {"graph": "line", "input": {"site": 0, "coin": "H"}, "measure": "sites"}
    return qwoptics.from_dict(program | {"steps": [{"repeat": steps, "steps": step}]})


@pytest.mark.parametrize(("steps", "wanted"), [(2, [0, 0, 0]), (3, [1, 1, 1]), (6, [10, 4, 1])])
def test_the_phases_that_a_hadamard_walk_must_hold(steps, wanted):
    assert [row.interferometers for row in qwoptics.count_targets(walk(steps))] == wanted


def test_deutsch_jozsa_closes_one_crystal_for_each_path_qubit():
    rows = qwoptics.count_targets(qwoptics.make.algorithm("deutsch-jozsa", "x1 xor x4"))
    assert [row.interferometers for row in rows[:2]] == [7, 3]


def test_mirrors_cost_light():
    # Each arm of this interferometer has one mirror.
    parts = [{"type": "bs", "paths": [0, 1]}] * 2
    bench = qwoptics.from_dict(
        {"netlist": 1, "paths": 2, "source": {"path": 0}, "stages": [{"parts": [part]} for part in parts]}
    )
    cubes = qwoptics.count_targets(bench, hardware=replace(IDEAL, mirror=Flaws(0.9)))[0]
    assert (cubes.mirrors, cubes.detected, cubes.fidelity) == (2, pytest.approx(0.9), pytest.approx(1))


def test_the_figures_are_those_of_tolerance():
    row = qwoptics.count_targets(walk(4), hardware=TYPICAL)[1]
    found = qwoptics.tolerance(
        qwoptics.compile(walk(4), target="displacers"), TYPICAL, trials=row.trials, seed=0
    )
    assert (row.detected, row.fidelity) == pytest.approx((found.detected.mean, found.fidelity.mean))


def test_what_is_not_known_has_its_reason():
    cubes, displacers, loop = qwoptics.count_targets(qwoptics.compile(walk(3), target="displacers"))
    assert "cannot be moved" in cubes.reason and cubes.optimized is None and displacers.reason is None
    assert "cannot be moved" in qwoptics.count_targets(qwoptics.compile(walk(3), target="loop"))._repr_html_()
    loop = qwoptics.count_targets(walk(4), hardware=replace(IDEAL, loop=Loop(1, 1e-9, 3e-9)))[2]
    assert loop.detected is None and "enough for 2 steps" in loop.notes[0]


def test_a_failed_verification_is_no_reason():
    with pytest.raises(qwoptics.Error):
        reason(fault("verify", "wrong"))


def test_a_dephaser_hides_no_row():
    assert all(
        row.fidelity > 0.9 for row in qwoptics.count_targets(walk(3, {"dephase": 0.5}), hardware=TYPICAL)
    )


def test_the_plot_names_each_figure():
    svg = qwoptics.plot(qwoptics.count_targets(walk(3), hardware=TYPICAL), format="svg").decode()
    assert all(word in svg for word in ("displacers", "mirrors", "interferometers", "fidelity"))


def test_stray_light_wins_no_praise():
    balanced = qwoptics.make.algorithm("deutsch-jozsa", "x1 xor x2")
    shown = qwoptics.count_targets(balanced, hardware=TYPICAL)._repr_html_()
    assert "stray light" in shown and "Most light" not in shown and "cannot hold an oracle" in shown


def test_a_loop_shows_its_rounds_and_warns_where_they_far_exceed_the_steps():
    search = qwoptics.loads("graph: {hypercube: 3}\ninput: uniform\nsteps: [shift: flip-flop]\ntarget: loop")
    (row,) = qwoptics.count_table([search])
    assert row.rounds == sum(stage.rounds or 0 for stage in qwoptics.compile(search).stages)
    assert row.record()["rounds"] == row.rounds
    assert f"{row.rounds} rounds for one step" in qwoptics.count_targets(search)._repr_html_()
    rows = qwoptics.count_targets(walk(20))
    assert [(row.rounds, row.notes) for row in rows[1:]] == [(None, ()), (20, ())]
    assert "20 rounds" in rows._repr_html_()


def test_the_table_with_hardware_fits_a_terminal():
    table = targets_table(qwoptics.count_targets(walk(3), hardware=TYPICAL))
    assert "loop: 1 HWP, 1 DL; 3 rounds." in table.notes
