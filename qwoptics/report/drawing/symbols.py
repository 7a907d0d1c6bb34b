"""The symbol of each kind of part. Shape or shade tells them apart, so that colour is never needed."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from qwoptics.optics.parts import (
    BS,
    DELAY,
    DEPHASER,
    DISPLACER,
    HWP,
    MODULATOR,
    PBS,
    PERMUTER,
    PHASE,
    PPBS,
    QWP,
    SINK,
    Part,
)
from qwoptics.report.drawing.shapes import (
    INK,
    WHITE,
    Beam,
    Outline,
    Point,
    Segment,
    Shape,
    Text,
    box,
    bulge,
    disc,
    lines,
)

COLOURS = {HWP: "#0f5c99", QWP: "#8fd0f5", BS: "#f5c15c", PBS: "#00694d", PHASE: "#cc79a7"}
BEAM, UNLIT = "#c8321e", "#a0a0a0"
CALCITE, FROST, FIBRE, DRIVEN = "#dff1f7", "#d9d9d9", "#d99a00", "#7a52a8"
TRIM = "#7a2fb5"


def beam(*points: Point, lit: bool, shows: Beam | None = None) -> Outline:
    """A smooth beam through points. It is horizontal at each, unless its slope is the same on both sides."""
    heights = [points[0][1], *(y for _, y in points), points[-1][1]]
    rises = [
        b - a if b - a == c - b else 0 for a, b, c in zip(heights, heights[1:], heights[2:], strict=False)
    ]
    segments: list[Segment] = []
    for (start, leaving), (end, arriving) in pairwise(zip(points, rises, strict=True)):
        middle = (start[0] + end[0]) / 2
        curve = ((middle, start[1] + leaving / 2), (middle, end[1] - arriving / 2), end)
        segments.append((end,) if start[1] == end[1] else curve)
    if lit:
        return Outline(points[0], tuple(segments), BEAM, width=1.4, shows=shows)
    return Outline(points[0], tuple(segments), UNLIT, width=0.9, dashes=(2, 2), shows=shows)


def port(kind: Part, x: float, y: float, second: bool) -> Outline:
    """Where a coupler meets a path. The second port is hollow if the order of the two matters."""
    return disc(x, y, 3, WHITE if second and is_ordered(kind) else INK)


def is_ordered(kind: Part) -> bool:
    """Whether this is a coupler whose symbol tells its two ports apart."""
    return kind.role == "coupler" and len(set(symbol_of(kind).marks)) > 1


def source(x: float, y: float, polarization: str) -> list[Shape]:
    """The arrow of a source, with a letter for each photon. It grows to the left to hold them."""
    more = source_growth(polarization)
    corners = ((x - 10 - more, y - 8), (x + 4, y - 8), (x + 11, y), (x + 4, y + 8), (x - 10 - more, y + 8))
    label = Text(x - 2 - more / 2, y + 3.6, polarization, 10, "middle", WHITE, bold=True, shows="source")
    return [lines(*corners, fill=BEAM), label]


def source_growth(polarization: str) -> int:
    """How much wider than for one photon the arrow of a source is."""
    return 9 * len(polarization[1:])


def detector(x: float, y: float, polarization: str) -> list[Shape]:
    body = Outline((x - 8, y - 8), (((x, y - 8),), *bulge(x, y, 8), ((x - 8, y + 8),)), INK, "#444444")
    return [body, Text(x - 1, y + 3.3, polarization, 9, "middle", WHITE, bold=True)]


def _half_wave(x: float, y: float, half: float = 13) -> list[Shape]:
    return [box(x, y, 3.5, half, COLOURS[HWP])]


def _quarter_wave(x: float, y: float, half: float = 13) -> list[Shape]:
    return [box(x, y, 3.5, half, WHITE), box(x, y + half / 2, 3.5, half / 2, COLOURS[QWP])]


def _wedge(x: float, y: float, half: float = 13) -> list[Shape]:
    return [lines((x, y - half), (x + 5, y + half), (x - 5, y + half), fill=COLOURS[PHASE])]


def _cube(x: float, y: float) -> list[Shape]:
    return [box(x, y, 8, 8, COLOURS[BS]), lines((x - 8, y - 8), (x + 8, y + 8))]


def _polarizing_cube(x: float, y: float) -> list[Shape]:
    return [box(x, y, 8, 8, COLOURS[PBS]), lines((x - 7, y - 7), (x + 7, y + 7), stroke=WHITE, width=1.6)]


def _partial_cube(x: float, y: float, half: float = 6) -> list[Shape]:
    prism = lines((x - 6, y - half), (x + 6, y + half), (x - 6, y + half), fill=COLOURS[PBS])
    return [box(x, y, 6, half, WHITE), prism]


def _frosted(x: float, y: float, half: float = 13) -> list[Shape]:
    turns = round(half / 2)
    zigzag = ((x + 2.5 * (-1) ** k, y - half + 2 * half * k / turns) for k in range(turns + 1))
    return [box(x, y, 4.5, half, FROST), lines(*zigzag, width=0.8)]


def _crystal(x: float, y: float) -> list[Shape]:
    rays = (lines((x - 10, y - 5), (x + 10, y + side), stroke=BEAM, width=1.4) for side in (-5, 5))
    return [box(x, y, 10, 10, CALCITE), *rays]


def coil(x: float, y: float, turns: int = 2) -> list[Shape]:
    """Turns of fibre that stand on a line through a point."""
    centres = (x + 4 * turn - 2 * (turns - 1) for turn in range(turns))
    return [
        Outline((at, y - 14), bulge(at, y - 7, 7) + bulge(at, y - 7, -7), FIBRE, width=1.4) for at in centres
    ]


def _fibre(x: float, y: float) -> list[Shape]:
    return [lines((x - 11, y + 6), (x + 11, y + 6), stroke=FIBRE, width=1.4), *coil(x, y + 6)]


def _cell(x: float, y: float) -> list[Shape]:
    return [box(x, y, 11, 7, "#e6dcf2"), *(box(x, y + side, 8, 2, DRIVEN) for side in (-9, 9))]


def _pick_off(x: float, y: float) -> list[Shape]:
    mirror = lines((x - 4, y - 4), (x + 4, y + 4), width=2.2)
    cup = lines((x - 4, y + 8), (x + 4, y + 8), (x + 4, y + 11), (x, y + 14), (x - 4, y + 11), fill="#444444")
    return [lines((x, y), (x, y + 8), stroke=BEAM, width=1.4), mirror, cup]


def _crossing(x: float, y: float) -> list[Shape]:
    return [beam((x - 10, y - side), (x + 10, y + side), lit=True) for side in (-7, 7)]


def _block(x: float, y: float) -> list[Shape]:
    return [box(x, y, 5, 9, WHITE)]


class Symbol(NamedTuple):
    """How a kind of part is shown.

    `draw` gives its shapes around a centre (x, y). `marks` are its characters in a terminal: the two ports of
    a coupler, or else the brackets around its settings.
    """

    draw: Callable[[float, float], list[Shape]]
    marks: str


SYMBOLS = {
    HWP: Symbol(_half_wave, "[]"),
    QWP: Symbol(_quarter_wave, "()"),
    BS: Symbol(_cube, "●○"),
    PBS: Symbol(_polarizing_cube, "◆◆"),
    PHASE: Symbol(_wedge, "<>"),
    PERMUTER: Symbol(_crossing, "╳"),
    PPBS: Symbol(_partial_cube, "//"),
    DISPLACER: Symbol(_crystal, "╲"),
    DELAY: Symbol(_fibre, "{}"),
    MODULATOR: Symbol(_cell, "{}"),
    SINK: Symbol(_pick_off, "{}"),
    DEPHASER: Symbol(_frosted, "~~"),
}
_WIDE = {HWP: _half_wave, QWP: _quarter_wave, PHASE: _wedge, PPBS: _partial_cube, DEPHASER: _frosted}


def across(kind: Part, x: float, levels: list[int], margin: float = 13) -> list[Shape]:
    """One wide part across the beams at these heights: a tall plate, or else its symbol in each beam."""
    top, bottom = levels[0], levels[-1]
    if kind in _WIDE:
        return _WIDE[kind](x, (top + bottom) / 2, (bottom - top) / 2 + margin)
    return [shape for y in levels for shape in symbol_of(kind).draw(x, y)]


def symbol_of(kind: Part) -> Symbol:
    """A part without a symbol of its own is a plain block, told apart by its name."""
    return SYMBOLS.get(kind) or Symbol(_block, "●○" if kind.role == "coupler" else "{}")
