"""Drawings of displacers and loops."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import qwoptics
from qwoptics.optics.netlist import Source, V
from qwoptics.report.drawing.diagram import arrange
from qwoptics.report.drawing.picture import paint
from qwoptics.report.drawing.shapes import Beam
from qwoptics.report.figures import new_figure
from qwoptics.report.schedules import Schedule
from qwoptics.report.schematic import schematic
from qwoptics.report.spelling import columns
from qwoptics.simulation.engine import apply, from_source
from tests.report.benches import fan, loop, one_of_each


def texts(bench, stage=None):
    return {text.text for text in schematic(arrange(bench, stage)).texts}


@pytest.mark.parametrize("bench", [fan(4), fan(4, True), loop(3), one_of_each()], ids=repr)
def test_a_scene_says_which_part_each_shape_stands_for(bench):
    shown = {shape.shows for shape in schematic(arrange(bench)).outlines if isinstance(shape.shows, str)}
    assert shown == {part.name for part in bench.parts() if part.type != "permuter"}


def test_the_rays_in_each_crystal_are_those_with_light():
    bench = fan(5, True)
    beams = {shape.shows for shape in schematic(arrange(bench)).outlines if isinstance(shape.shows, Beam)}
    state, rays = from_source(bench, ()).astype(complex), set()
    for number, layer in enumerate(bench.layers()):
        if layer.kind.role == "displacer":
            rays |= {Beam(number, path, "HV"[coin]) for coin, path in np.argwhere(abs(state) > 1e-9)}
        apply(layer, state)
    assert rays == {beam for beam in beams if beam.polarization}


def test_a_beam_of_cubes_is_new_after_each_part():
    scene = schematic(arrange(one_of_each()))
    on_path_2 = {s.shows.layers for s in scene.outlines if isinstance(s.shows, Beam) and s.shows.path == 2}
    assert on_path_2 == {0, 2, 3, 4}


@pytest.mark.parametrize("bench", [fan(12), fan(5, True), loop(5), loop(40)], ids=repr)
def test_no_text_touches_other_text_or_the_edge(bench):
    scene = schematic(arrange(bench))
    with new_figure(scene.width / 96, scene.height / 96, "a test") as figure:
        figure.set_dpi(192)
        renderer = FigureCanvasAgg(figure).get_renderer()
        paint(replace(scene, outlines=()), figure)
        words = [text.get_window_extent(renderer) for text in figure.axes[0].texts]
    assert not any(first.overlaps(second) for first, second in combinations(words, 2))
    assert all(figure.bbox.contains(*corner) for word in words for corner in word.corners())


def test_a_fan_in_the_terminal():
    lines = qwoptics.to_text(fan(2)).splitlines()
    assert [line[4:] for line in lines[2:7:2]] == [
        "H►──[22.5°]─┬────────[22.5°]─┬──────D 2",
        "              ╰──────[  │  ]─┬─┴────D 0",
        "                               ╰────D -2",
    ]


@pytest.mark.parametrize("bench", [fan(9, True), loop(5), loop(90)], ids=repr)
def test_a_terminal_drawing_keeps_to_its_width_and_to_ascii(bench):
    assert max(map(columns, qwoptics.to_text(bench, width=60).splitlines())) <= 60
    assert qwoptics.to_text(bench, unicode=False).isascii()


def test_a_long_fan_shows_how_it_opens():
    shown = texts(fan(100))
    assert "These are the first 15 of 100 stages: the whole is too large to read" in shown
    assert "BD15" in shown and "BD16" not in shown and "BD40" in texts(fan(100), "39-40")


def test_a_loop_shows_one_round_trip_and_its_schedule_where_light_is():
    assert {"3 rounds", "H, long", "EOM1: phase in degrees", "SINK1: bins coupled out", "21"} <= texts(
        loop(3)
    )
    modulator, switch = arrange(loop(3)).schedules
    dark = np.nan
    np.testing.assert_equal(
        modulator.values, [[0, dark, dark, dark], [10, 11, dark, dark], [dark, 21, 22, dark]]
    )
    assert np.argwhere(switch.values == 1).tolist() == [[1, 0]]


def test_a_thinned_schedule_loses_no_switching():
    values = np.zeros((9, 9))
    values[8, 4] = 1
    assert Schedule("SINK1", 0, True, values).thinned(2, 3)[0].tolist() == [[0, 0, 0], [0, 1, 0]]


@pytest.mark.parametrize("bench", [fan(2), loop(2), one_of_each()], ids=repr)
def test_every_source_is_drawn(bench):
    pair = replace(bench, source=None, sources=(Source(), Source(0, V)))
    assert "HV" in texts(pair) and "HV►" in qwoptics.to_text(pair)
