import sys
import xml.etree.ElementTree as xml
from dataclasses import replace
from itertools import combinations

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from qwoptics.api.showing import notebook_svg, to_svg
from qwoptics.core.diagnostics import Error, printable
from qwoptics.optics.layer import couplers, plates
from qwoptics.optics.names import named_parts
from qwoptics.optics.netlist import BOTH, Netlist, Stage
from qwoptics.optics.parts import BS, HWP
from qwoptics.report.drawing.diagram import arrange
from qwoptics.report.drawing.picture import paint
from qwoptics.report.drawing.shapes import INK, WHITE
from qwoptics.report.drawing.symbols import COLOURS, SYMBOLS
from qwoptics.report.figures import new_figure
from qwoptics.report.schematic import picture, schematic
from qwoptics.report.views.cubes import PITCH
from tests.report.benches import HOSTILE, at_random, detectors, one_of_each, stage


def texts(picture):
    return [node.text for node in xml.fromstring(picture).iter("{http://www.w3.org/2000/svg}text")]


def test_an_svg_holds_names_angles_kets_and_a_key():
    bench = one_of_each()
    wanted = {"(2) oracle", "22.5°", "−45°", "|10⟩", "a", "b", "c"}
    wanted |= {part.name for part in named_parts(bench)} | {kind.title for kind in bench.kinds}
    assert wanted <= set(texts(to_svg(bench)))


def test_each_kind_has_a_symbol_of_its_own():
    assert len({tuple(SYMBOLS[kind].draw(0, 0)) for kind in SYMBOLS}) == len(SYMBOLS)


def test_users_text_stays_text():
    bench = Netlist(1, (Stage(HOSTILE),), detectors=detectors((0, BOTH, "</text>\ufffe")), name=HOSTILE)
    assert {printable(HOSTILE), f"(1) {printable(HOSTILE)}", "</text>\\ufffe"} <= set(texts(to_svg(bench)))
    assert picture(bench, "png").startswith(b"\x89PNG")


def test_no_text_touches_other_text_a_part_or_the_edge(rng):
    scene = schematic(arrange(at_random(rng, 5, layers=8)))
    with new_figure(scene.width / 96, scene.height / 96, "a test") as figure:
        figure.set_dpi(192)
        renderer = FigureCanvasAgg(figure).get_renderer()
        paint(scene, figure)
        (axes,) = figure.axes
        words = [text.get_window_extent(renderer) for text in axes.texts]
        painted = zip(axes.patches, scene.outlines, strict=True)
        parts = [
            patch.get_window_extent(renderer) for patch, shape in painted if shape.fill in COLOURS.values()
        ]
    assert not any(first.overlaps(second) for first, second in combinations(words + parts, 2))
    assert all(figure.bbox.contains(*corner) for word in words for corner in word.corners())


def test_a_coupler_hops_over_the_paths_between_and_marks_its_first_port():
    scene = schematic(arrange(Netlist(4, (stage("far", couplers(BS, [3], [0])),))))
    (link,) = (shape for shape in scene.outlines if not shape.fill and len(shape.segments) > 1)
    x, top = link.start
    apexes = [segment[-1][1] - top for segment in link.segments if segment[-1][0] > x]
    assert apexes == [PITCH, 2 * PITCH]
    ports = {
        shape.start[1] + 3 - top: shape.fill for shape in scene.outlines if shape.start[0] == x and shape.fill
    }
    assert ports == {0: WHITE, 3 * PITCH: INK}


def test_a_long_bench_wraps_into_rows():
    short, long = (schematic(arrange(Netlist(2, (stage("s", plates(HWP, [0], 5) * n),)))) for n in (30, 300))
    assert long.width < 1100 and long.height > 5 * short.height


@pytest.mark.parametrize(("format", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<svg")])
def test_a_picture_is_the_same_each_time(format, start):
    first = picture(one_of_each(), format, "oracle")
    assert first.startswith(start) and first == picture(one_of_each(), format, "oracle")


def test_only_svg_does_without_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert picture(one_of_each(), "svg")
    with pytest.raises(Error, match=r"qwoptics\[plot\]"):
        picture(one_of_each(), "pdf")


def test_a_notebook_gets_the_schematic_unless_it_is_too_large():
    bench = one_of_each()
    assert notebook_svg(bench) == to_svg(bench)
    assert notebook_svg(replace(bench, stages=bench.stages * 500)) is None
