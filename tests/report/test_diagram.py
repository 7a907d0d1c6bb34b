import numpy as np
import pytest

from qwoptics.api.showing import to_svg
from qwoptics.core.diagnostics import Error
from qwoptics.optics.layer import Layer, couplers, displacer, permuter, plates, sink
from qwoptics.optics.names import named_parts
from qwoptics.optics.netlist import Netlist, Source, Stage
from qwoptics.optics.parts import BS, DISPLACER, HWP, PERMUTER, PHASE
from qwoptics.report.drawing.choosing import MOST_LANES, MOST_PARTS
from qwoptics.report.drawing.diagram import arrange
from qwoptics.report.drawing.folding import Ruler, fold, narrowest
from qwoptics.report.drawing.text_drawing import text_drawing
from qwoptics.report.names import angle_text
from qwoptics.simulation.engine import unitary
from tests.report.benches import at_random, boxed, one_of_each, stage


def columns(diagram):
    return [column for panel in diagram.panels for column in panel.columns]


def names(diagram):
    return [item.name for column in columns(diagram) for item in column.items]


@pytest.mark.parametrize("most_swaps", [None, 2])
def test_the_columns_read_left_to_right_are_the_bench(rng, most_swaps):
    for paths in (2, 3, 5, 8, 11):
        bench = at_random(rng, paths)
        angles = {part.name: part.degrees for part in named_parts(bench)}
        layers = []
        for column in columns(arrange(bench, most_swaps=most_swaps)):
            spans = [lane for item in column.items for lane in item.span]
            assert len(spans) == len(set(spans))
            for item in column.items:
                if item.kind.role == "plate":
                    layers += plates(item.kind, item.lanes, angles[item.name])
                elif item.kind.role == "coupler":
                    layers += couplers(item.kind, item.lanes[:1], item.lanes[1:])
                else:
                    layers += permuter(item.lanes, item.to)
        np.testing.assert_allclose(unitary(layers, paths), unitary(list(bench.layers()), paths), atol=1e-12)


def test_no_light_leaves_on_a_lane_that_is_drawn_dark(rng):
    for _ in range(20):
        bench = at_random(rng, 9, layers=2)
        entry = bench.source.polarization * 9 + bench.source.path
        power = (abs(unitary(list(bench.layers()), 9)[:, entry]) ** 2).reshape(2, 9).sum(0)
        lit = columns(arrange(bench))[-1].lit_after
        assert set(np.flatnonzero(power > 1e-20)) <= lit
        assert columns(arrange(bench, 3))[-1].lit_after == lit


def test_a_bench_renames_nothing_when_its_box_changes():
    empty, full = boxed(), boxed(plates(HWP, [1, 0], 90), plates(PHASE, [1], 180), plates(HWP, [1], 0))
    assert [part.name for part in named_parts(empty)] == ["HWP1", "BS1", "BS2", "HWP2"]
    inside = ["HWP@1", "HWP@0", "PS@1", "HWP@1.2"]
    assert [part.name for part in named_parts(full)] == ["HWP1", "BS1", *inside, "BS2", "HWP2"]


def test_names_are_unique_and_the_same_in_a_stage_drawn_alone(rng):
    stages = at_random(rng, 6).stages * 2
    bench = Netlist(6, stages)
    whole = names(arrange(bench))
    assert len(set(whole)) == len(whole) == sum(map(len, bench.layers()))
    assert [name for number in range(1, 7) for name in names(arrange(bench, number))] == whole


@pytest.mark.parametrize(
    ("degrees", "text"),
    [
        (22.500000000000004, "22.5"),
        (-1e-15, "0"),
        (100, "100"),
        (12.3456, "12.35"),
        (5.7e-7, "0.00000057"),
        (44.99999943, "44.99999943"),
        (730, "10"),
    ],
)
def test_an_angle_never_passes_for_a_special_one(degrees, text):
    assert angle_text(degrees, 2) == text


@pytest.mark.parametrize(
    ("choice", "titles"),
    [("oracle", ["(2) oracle"]), (3, ["(3) out"]), ("1", ["(1) in"]), ("2-3", ["(2) oracle", "(3) out"])],
)
def test_choosing_stages(choice, titles):
    diagram = arrange(one_of_each(), choice)
    assert [panel.title for panel in diagram.panels] == titles
    assert any(lane.source for lane in diagram.lanes) == ("(1) in" in titles)
    assert any(lane.detectors for lane in diagram.lanes) == ("(3) out" in titles)


def test_an_empty_prepare_stage_has_no_box_unless_it_is_chosen():
    bench = Netlist(1, (stage("prepare"), stage("oracle"), stage("step", plates(HWP, [0], 10))))
    assert [panel.title for panel in arrange(bench).panels] == ["(2) oracle", "(3) step"]
    assert [panel.title for panel in arrange(bench, "prepare").panels] == ["(1) prepare"]
    alone = Netlist(1, (stage("prepare"),))
    assert text_drawing(alone) == text_drawing(Netlist(1, ())) and "prepare" not in to_svg(alone)


def test_a_name_wins_over_a_number():
    assert arrange(Netlist(1, (Stage("2"), Stage("b"))), "2").panels[0].title == "(1) 2"


@pytest.mark.parametrize(("choice", "help"), [("orcale", "'oracle'"), ("0", "3 'out'"), ("3-2", "1 'in'")])
def test_an_unknown_stage_gets_a_hint(choice, help):
    with pytest.raises(Error, match=help):
        arrange(one_of_each(), choice)


def test_too_large_is_refused_but_a_stage_of_it_is_drawn():
    wide = Layer(HWP, np.arange(10**6), degrees=np.broadcast_to(0.0, 10**6))
    bench = Netlist(10**6, (Stage("wide", (wide,)), stage("small", couplers(BS, [999], [7]))), Source())
    with pytest.raises(Error, match=r"1,000,001 parts.*--stage"):
        arrange(bench)
    diagram = arrange(bench, "small")
    assert [lane.path for lane in diagram.lanes] == [7, 999]
    assert "999,998 of 1,000,000 paths" in diagram.notes[0]


@pytest.mark.parametrize(
    "bench",
    [
        Netlist(1, (Stage("empty"),) * (MOST_PARTS + 1)),
        Netlist(99, (stage("wide", plates(HWP, range(MOST_LANES + 1), 0)),)),
        Netlist(99, (Stage("wide", (Layer(PERMUTER, np.arange(99), np.roll(np.arange(99), 1)),)),)),
        Netlist(MOST_LANES, (stage("long", plates(HWP, [0], 0) * 900),)),
    ],
)
def test_each_kind_of_size_is_bounded(bench):
    with pytest.raises(Error, match="too large"):
        arrange(bench)


def test_folding_keeps_every_column_and_the_width(rng):
    diagram = arrange(at_random(rng, 5, layers=9))
    ruler = Ruler(lambda column: 3 + 2 * len(column.items), lambda panel: len(panel.title), 4, 9)
    for width in range(narrowest(diagram, ruler), 120):
        rows = fold(diagram, ruler, width)
        assert [column for row in rows for piece in row for column in piece.columns] == columns(diagram)
        widths = [sum(piece.width for piece in row) for row in rows]
        assert max(*widths, widths[-1] + ruler.tail) <= width
        assert all(rows[:-1])


def test_wide_and_spanning_parts_show_their_settings_and_move_the_light():
    layers = plates(HWP, [0], 22.5, through=[1]), displacer(DISPLACER, 2), sink("out", 0)
    bench = Netlist(4, (stage("all", *layers),), Source(), target="displacers")
    found = [(c.items[0].lanes, c.items[0].settings, c.lit_after) for c in columns(arrange(bench))]
    assert found == [((0,), "22.5°", {0}), ((0, 1), "by 2", {0, 1}), ((0,), "out", {1})]
    assert [lane.path for lane in arrange(bench).lanes] == [0, 2]
    assert "BD1 by 2" in text_drawing(bench)
    assert ">by 2<" in to_svg(bench)
