"""The sheet for displacers and loops."""

import csv
import io
from dataclasses import replace

import numpy as np
import pytest

import qwoptics
from qwoptics.lab.rounds import light_left
from qwoptics.optics.flaws import Displacer
from qwoptics.optics.hardware import IDEAL, Loop
from qwoptics.optics.layer import dephaser, displacer, plates, sink
from qwoptics.optics.netlist import Netlist, Source, V
from qwoptics.optics.parts import DISPLACER, HWP, QWP
from qwoptics.report.views.displacers import Glass, glass
from qwoptics.report.views.loop import VIEW
from tests.report.benches import fan, loop, one_of_each, stage

TIMED = replace(IDEAL, loop=Loop(0.5, 46e-9, 685e-9))


def table(text):
    return list(csv.reader(io.StringIO(text)))


def test_a_wide_plate_has_its_extent_after_the_older_columns():
    rows = table(qwoptics.sheet(fan(2)).to_csv())
    assert rows[0] == ["name", "stage", "type", "paths", "to", "degrees", "through", "by"]
    assert rows[3:] == [
        ["HWP2", "step 2", "hwp", "0", "", "22.5", "1", ""],
        ["BD2", "step 2", "displacer", "", "", "", "", "1"],
    ]
    assert "| HWP2 | step 2 | hwp | 0 through 1 | 22.5° |" in qwoptics.sheet(fan(2)).to_markdown()


def test_glass_makes_up_the_lit_beams_that_meet_fewer_plates():
    assert not list(glass(fan(5)))
    uneven = (
        plates(HWP, [0], 10, through=[1]),
        plates(QWP, [0], 10),
        displacer(DISPLACER, 1),
        plates(HWP, [0], 5),
    )
    bench = replace(fan(3), paths=6, stages=(*fan(3).stages, stage("uneven", *uneven)))
    assert list(glass(bench)) == [Glass("BD4", 1, 1, 1), Glass("BD4", 2, 3, 2)]


def test_the_csv_has_the_glass_in_the_row_of_the_next_crystal():
    uneven = stage("more", plates(HWP, [0], 10), displacer(DISPLACER, 1))
    bench = replace(fan(2), paths=4, stages=(*fan(2).stages, uneven), detectors=None)
    header, *rows = table(qwoptics.sheet(bench).to_csv())
    assert header[-1] == "glass_before"
    assert {row[0]: row[-1] for row in rows if row[-1]} == {"BD3": "1 plate on 1 through 2"}


def test_an_oracle_gets_glass_of_its_own():
    stages = stage("oracle", plates(HWP, [0], 0)), stage("out", plates(HWP, [1], 0), displacer(DISPLACER, 1))
    found = glass(Netlist(2, stages, target="displacers"))
    assert list(found) == [Glass("BD1", 0, 0, 1), Glass("BD1", 1, 1, 1, in_oracle=True)]


def test_a_loops_bill():
    assert {title: number for title, number in VIEW.bill(loop(9)).items() if number} == {
        "PBS in a delay line": 2,
        "fibre in a delay line": 2,
        "coupler into or out of the loop": 2,
        "fast switch for a pick-off": 1,
        "single-photon source": 1,
        "time-resolving detector": 2,
    }


def test_the_schedule_has_a_time_for_each_bin_with_light():
    assert table(qwoptics.sheet(loop(2), hardware=TIMED).schedule_csv()) == [
        ["stage", "round", "bin", "time_ns", "EOM1", "SINK1"],
        ["loop", "1", "0", "0", "0", "pass"],
        ["loop", "1", "1", "46", "", "pass"],
        ["loop", "2", "0", "685", "10", "out"],
        ["loop", "2", "1", "731", "11", "pass"],
        ["loop", "2", "2", "777", "", "pass"],
    ]
    assert "time_ns" not in qwoptics.sheet(loop(2)).schedule_csv()
    with pytest.raises(qwoptics.Error, match="no modulator or switch"):
        qwoptics.sheet(fan(2)).schedule_csv()


def test_bins_must_fit_in_the_round_trip():
    assert qwoptics.sheet(loop(13), hardware=TIMED)
    assert qwoptics.sheet(loop(14), hardware=replace(IDEAL, loop=Loop(1, 46e-9, 690e-9)))
    with pytest.raises(qwoptics.Error, match=r"15 time bins .* enough for 13 steps"):
        qwoptics.sheet(loop(14), hardware=TIMED)


def test_each_round_loses_light_on_the_sheet_in_a_run_and_in_trials():
    bench = loop(3)
    bench = replace(bench, stages=(bench.stages[0].holding(bench.stages[0].layers[:-1]),))
    np.testing.assert_allclose(light_left(bench, TIMED), [0.5, 0.25, 0.125])
    assert "| 3 | 0.125 |" in qwoptics.sheet(bench, hardware=TIMED).to_markdown()
    assert qwoptics.simulate(bench, hardware=TIMED).undetected == pytest.approx(0.875)
    assert qwoptics.tolerance(bench, TIMED, trials=2).detected.mean == pytest.approx(0.125)


@pytest.mark.parametrize("visibility", [1, 0.5])
def test_the_light_left_is_what_no_switch_has_taken(visibility):
    bench, hardware = loop(5), replace(IDEAL, delay=Displacer(visibility=visibility))
    late = replace(bench.stages[0].layers[-1], schedule=[np.array([2])] * 5)
    bench = replace(bench, stages=(bench.stages[0].holding([*bench.stages[0].layers[:-1], late]),))
    absorbed = qwoptics.simulate(bench, hardware=hardware).probabilities["absorbed"]
    assert light_left(bench, hardware)[-1] == pytest.approx(1 - absorbed)


def test_several_sources_a_dephaser_and_a_label_that_looks_like_a_formula():
    pair = replace(one_of_each(), source=None, sources=(Source(), Source(1, V)))
    assert "| also: single-photon source | 2 |" in qwoptics.sheet(pair).to_markdown()
    bench = Netlist(2, (stage("s", dephaser("path", 0.25), sink("=1", 1)),), target="displacers")
    assert [row[6:] for row in table(qwoptics.sheet(bench).to_csv())[1:]] == [
        ["path", "0.25", ""],
        ["", "", "'=1"],
    ]


def test_several_benches_share_a_sheet():
    text = qwoptics.sheet([loop(2), loop(3), fan(3, True)]).to_markdown()
    assert "Schedule for #2" in text and "Plain glass for #3" in text


def hadamard_loop(steps, start=None):
    body = [{"repeat": steps, "steps": [{"coin": "H"}, {"shift": {0: -1, 1: 1}}]}]
    program = {"graph": "line", "input": start or {"site": 0, "coin": "H"}, "steps": body}
    return qwoptics.compile(qwoptics.from_dict(program), target="loop")


def test_a_loops_plate_stays_when_only_the_bins_differ():
    entries = list(qwoptics.sheet([hadamard_loop(4), hadamard_loop(7)]).entries())
    assert [(entry.part.name, entry.versions) for entry in entries] == [("HWP1", ()), ("DL1", ())]


def test_hardware_for_no_loop_is_warned_of():
    assert [each.code for each in qwoptics.sheet(fan(2), hardware=TIMED).warnings] == ["no-effect"]
    assert not qwoptics.sheet(loop(2), hardware=TIMED).warnings


def test_a_loops_drawing_pairs_each_photon_with_its_bin():
    bench = hadamard_loop(1, {"photons": [{"site": 0, "coin": "H"}, {"site": 2, "coin": "V"}]})
    assert [(source.path, source.polarization) for source in bench.sources] == [(1, 0), (0, 1)]
    assert "bin 1 as H, 0 as V" in qwoptics.to_svg(bench)
