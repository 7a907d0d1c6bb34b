"""The view of separate beams: a lane for each path, with plates in it and cubes between the lanes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import isqrt

from qwoptics.optics.netlist import Netlist
from qwoptics.report.bill import sources_and_detectors, uncounted_parts
from qwoptics.report.drawing import frame
from qwoptics.report.drawing.diagram import Column, Diagram, Item, Panel, routes, swap_rounds
from qwoptics.report.drawing.folding import Piece, Ruler, fold, narrowest
from qwoptics.report.drawing.shapes import (
    GREY,
    INK,
    Beam,
    Outline,
    Scene,
    Segment,
    Shape,
    Text,
    bulge,
    lines,
    showing,
    text_width,
)
from qwoptics.report.drawing.symbols import across, beam, port, symbol_of
from qwoptics.report.tables import Block
from qwoptics.report.views import SheetBench

PITCH = 40
"""From one lane to the next."""
_WIDTH = 960
_HEAD, _FOOT, _ROW_GAP = 42, 22, 16
_PAD, _GAP = 7, 8
_STEM = 11
"""From a column's left edge to the centre of its symbols."""
_HOP = 5


class CubesView:
    colour = "#f5c15c"
    angle_note = (
        "Wave plate angles hold after an even number of reflections, counting mirrors and beam splitters."
        " After an odd number, negate them. --layout places the mirrors, and gives the angles for that table."
    )

    def scene(self, diagram: Diagram, for_page: bool = False) -> Scene:
        return _scene(diagram, for_page)

    def sheet_tables(self, bench: SheetBench) -> Iterator[Block]:
        return iter(())

    def csv_columns(self, netlist: Netlist) -> dict[str, dict[str, str]]:
        return {}

    def bill(self, netlist: Netlist) -> dict[str, int]:
        return uncounted_parts(netlist) | sources_and_detectors(netlist)


VIEW = CubesView()


def _scene(diagram: Diagram, for_page: bool) -> Scene:
    """Rows of stage boxes under the bench's name, and a key to the symbols."""
    ruler = Ruler(
        partial(_column_width, frame.ELLIPSE_ROOM if for_page else 0),
        _title_width,
        2 * _PAD + _GAP,
        frame.tail_width(diagram),
    )
    left = frame.head_width(diagram)
    titles = max(map(_title_width, diagram.panels)) + ruler.tail
    width = len(diagram.lanes) * PITCH
    if for_page:
        length = sum(ruler.column(column) for panel in diagram.panels for column in panel.columns)
        width = isqrt(2 * length * (width + _HEAD))
    rows = fold(diagram, ruler, max(_WIDTH, width, narrowest(diagram, ruler) + ruler.tail, titles))
    shapes: list[Shape] = []
    right, y = 0, frame.top(diagram)
    beams = [Beam(diagram.first_layer, lane.path) for lane in diagram.lanes]
    for row in rows:
        levels = [y + _HEAD + PITCH * lane for lane in range(len(diagram.lanes))]
        for lane, level in enumerate(levels):
            lit = lane in row[0].columns[0].lit
            shapes += frame.start(diagram, lane, level, lit, beams[lane], first=row is rows[0])
        x = left
        for piece in row:
            shapes += _piece(piece, ruler, x, levels, beams)
            x += piece.width
        for lane, level in enumerate(levels):
            lit = lane in row[-1].columns[-1].lit_after
            shapes += frame.end(diagram, lane, (x, level), lit, beams[lane], last=row is rows[-1])
        right, y = max(right, x + (ruler.tail if row is rows[-1] else 8)), levels[-1] + _FOOT + _ROW_GAP
    key = frame.key(diagram)
    if len(diagram.panels[0].columns[0].lit) < len(diagram.lanes):
        key.append((lambda x, y: [beam((x - 10, y), (x + 10, y), lit=False)], "no light"))
    return frame.framed(diagram, shapes, (right, y), key)


def _title_width(panel: Panel) -> int:
    return text_width(panel.title, 11, panel.oracle) + 2 * _PAD + _GAP


def _item_width(item: Item) -> int:
    name = text_width(item.name, 9)
    if item.to:
        return max(24 + 15 * len(swap_rounds(item)), name + 8)
    gap = 12 if item.kind.role == "coupler" else 11
    return _STEM + gap + max(name, text_width(frame.signed(item.settings)))


def _column_width(spare: int, column: Column) -> int:
    return max(map(_item_width, column.items), default=24) + spare


def _piece(piece: Piece, ruler: Ruler, left: int, levels: list[int], beams: list[Beam]) -> Iterator[Shape]:
    """The box of a stage, its beams and its parts.

    `levels` has the height of each lane. `beams` says which layers the light on each lane has passed, and is
    updated in place.
    """
    right, top, bottom = left + piece.width - _GAP, levels[0] - _HEAD, levels[-1] + _FOOT
    oracle = piece.panel.oracle
    corners = [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]
    yield lines(*corners, stroke=None, fill="#fff3d1" if oracle else "#f5f6f8")
    for start, end, drawn in zip(corners, corners[1:], (True, piece.closes, True, piece.opens), strict=False):
        if drawn:
            edge = lines(start, end, stroke="#b4b9c2", width=0.8)
            yield replace(edge, stroke=INK, width=1.3, dashes=(5, 3)) if oracle else edge
    yield Text(left + _PAD, top + 15, piece.panel.title, 11, colour=INK if piece.opens else GREY, bold=oracle)
    if piece.opens and (items := piece.columns[0].items):
        beams[:] = [each._replace(layers=min(item.layer for item in items)) for each in beams]
    widths = [ruler.column(column) for column in piece.columns]
    x = (left + right - sum(widths)) / 2
    # A beam is drawn in one stroke until it bends or goes under a part, so that no seams show.
    since = [float(left)] * len(levels)
    parts: list[Shape] = []
    for column, width in zip(piece.columns, widths, strict=True):
        for item in column.items:
            for route in routes(item) if item.to else ():
                step = (width - 8) / max(len(route) - 1, 1)
                points = [(x + 4 + step * k, levels[lane]) for k, lane in enumerate(route)]
                first = route[0]
                yield beam(
                    (since[first], levels[first]), *points, lit=first in column.lit, shows=beams[first]
                )
                since[first] = points[-1][0]
            for lane in item.lanes:
                if not item.to:
                    ends = (since[lane], levels[lane]), (x + _STEM, levels[lane])
                    yield beam(*ends, lit=lane in column.lit, shows=beams[lane])
                    since[lane] = x + _STEM
                beams[lane] = beams[lane]._replace(layers=item.layer + 1)
            parts += showing(item.name, _ROLES.get(item.kind.role, _plate)(item, x, levels))
        x += width
    for lane, y in enumerate(levels):
        lit = lane in piece.columns[-1].lit_after
        yield beam((since[lane], y), (left + piece.width, y), lit=lit, shows=beams[lane])
    yield from parts


def _plate(item: Item, left: float, levels: list[int]) -> Iterator[Shape]:
    x, y = left + _STEM, levels[item.span.start]
    if len(item.lanes) > 1:
        yield from across(item.kind, x, levels[item.span.start : item.span.stop])
    else:
        yield from symbol_of(item.kind).draw(x, y)
    yield Text(x + 8, y - 4.5, item.name, 9, colour=GREY)
    yield Text(x + 8, y + 12, frame.signed(item.settings))


def _coupler(item: Item, left: float, levels: list[int]) -> Iterator[Shape]:
    x = left + _STEM
    top, *between, bottom = (levels[lane] for lane in item.span)
    link: list[Segment] = []
    for y in between:
        link += [((x, y - _HOP),), *bulge(x, y, _HOP)]
    yield Outline((x, top), (*link, ((x, bottom),)), width=1.2)
    yield from symbol_of(item.kind).draw(x, top + PITCH / 2)
    yield from (port(item.kind, x, levels[lane], lane == item.lanes[1]) for lane in item.lanes)
    yield Text(x + 11, top + PITCH / 2 + 3.3, item.name, 9, colour=GREY)
    yield Text(x + 11, top + PITCH / 2 + 14, frame.signed(item.settings))


def _permuter(item: Item, left: float, levels: list[int]) -> Iterator[Shape]:
    yield Text(left + 4, levels[item.span.start] - 4.5, item.name, 9, colour=GREY)


_ROLES = {"coupler": _coupler, "permuter": _permuter}
