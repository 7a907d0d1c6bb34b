from xml.etree import ElementTree

import pytest

import qwoptics
from qwoptics import make

TEXT = "<b>x&amp;</b>"
BENCH = make.netlist(
    2,
    [make.stage(TEXT, [make.hwp(0, degrees=15), make.pbs(0, 1)])],
    source=make.source(0),
    detectors=[make.detector(0, label=TEXT)],
    name=TEXT,
)
TURN = make.circuit(1, [make.gate("ry", 0, angle="a")], parameters={"a": 0})


def parsed(value):
    return ElementTree.fromstring(value._repr_html_())


def rows(value):
    return [[cell.text for cell in row] for row in parsed(value).iter("tr")]


def test_a_result_is_a_table():
    heading, seen, missed = rows(qwoptics.simulate(BENCH))
    assert [heading[:2], seen[:2], missed[:2]] == [
        ["outcome", "probability"],
        [TEXT, "0.75"],
        ["undetected", "0.25"],
    ]


def test_a_count_is_a_table():
    shown = dict(zip(*rows(qwoptics.count(BENCH)), strict=True))
    assert (shown["hwp"], shown["pbs"], shown["total"]) == ("1", "1", "2")


def test_a_sweep_is_a_table():
    assert [row[:3] for row in rows(qwoptics.sweep(TURN, "a", ["90deg"]))][1] == [
        "90",
        "0.500000",
        "0.500000",
    ]
    assert "0 points" in qwoptics.sweep(TURN, "a", [])._repr_html_()


@pytest.mark.parametrize(
    "show",
    [
        qwoptics.simulate,
        qwoptics.sheet,
        lambda bench: qwoptics.count_table([bench]),
        lambda bench: qwoptics.tolerance(bench, qwoptics.load_hardware("typical"), trials=5),
    ],
)
def test_users_text_stays_text(show):
    page = parsed(show(BENCH))
    assert TEXT in [cell.text for cell in page.iter("td")] and not list(page.iter("b"))


def test_a_large_result_is_cut_short_and_names_no_flag():
    result = qwoptics.simulate(make.circuit(12, [make.gate("h", *range(12))], input="0" * 12))
    assert len(rows(result)) < 50 and "4,096 outcomes.</p>" in result._repr_html_()


def test_a_missing_answer_is_explained():
    assert "warning[promise]" in qwoptics.simulate(make.algorithm("deutsch-jozsa", "x1 and x2"))._repr_html_()


def test_a_picture_shows_itself():
    picture = qwoptics.draw(BENCH)
    assert picture._repr_svg_() == BENCH._repr_svg_() and picture._repr_png_() is None
