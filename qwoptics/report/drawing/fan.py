"""A bench of displacers: beams that fan out through crystals, and plates across them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from qwoptics.optics.parts import DISPLACER, SINK
from qwoptics.report.drawing import page
from qwoptics.report.drawing.folding import Piece, Ruler, fold, narrowest
from qwoptics.report.drawing.lanes import Column, Item, Layout, Panel
from qwoptics.report.drawing.shapes import (
    GREY,
    INK,
    Beam,
    Scene,
    Shape,
    Text,
    box,
    lines,
    showing,
    text_width,
)
from qwoptics.report.drawing.symbols import BEAM, CALCITE, across, beam

_WIDTH = 1200
_HEAD, _FOOT = 62, 30
_GAP = 4
_LOST = (3, 2)
_STEM = 8
"""From a column's left edge to a plate whose label stands beside it."""


def fan_scene(plan: Layout) -> Scene:
    """Only beams with light are drawn, and each part only as far as it stands in them."""
    pitch = _pitch(plan)
    ruler = Ruler(partial(_column_width, pitch), _title_width, _GAP, page.tail_width(plan))
    titles = max(map(_title_width, plan.panels))
    least = max(narrowest(plan, ruler), titles) + ruler.tail
    rows = fold(plan, ruler, max(_WIDTH, 5 * len(plan.lanes) * pitch, least))
    shapes: list[Shape] = []
    right, y = 0, page.top(plan)
    beams = [Beam(plan.first_layer, lane.path) for lane in plan.lanes]
    for row in rows:
        columns = [column for piece in row for column in piece.columns]
        used = {lane for column in columns for lane in _used(column)} or {0}
        levels = [y + _HEAD + pitch * (lane - min(used)) for lane in range(len(plan.lanes))]
        for lane in sorted(columns[0].lit):
            shapes += page.start(plan, lane, levels[lane], True, beams[lane], first=row is rows[0])
        x, bottom = page.head_width(plan), levels[max(used)] + _FOOT
        since = [float(x)] * len(levels)
        parts: list[Shape] = []
        for piece in row:
            shapes += _heading(piece, x, y, bottom - 10)
            widths = [ruler.column(column) for column in piece.columns]
            left = x + (piece.width - sum(widths)) / 2
            for column, width in zip(piece.columns, widths, strict=True):
                for item in column.items:
                    entry, leaving = _faces(column, left, width)
                    for lane in item.lanes:
                        if lane in column.lit:
                            ends = (since[lane], levels[lane]), (entry, levels[lane])
                            shapes.append(beam(*ends, lit=True, shows=beams[lane]))
                        since[lane], beams[lane] = leaving, beams[lane]._replace(layers=item.layer + 1)
                    parts += showing(item.name, _part(item, column, (entry, leaving), levels, pitch))
                    parts += _rays(plan, item, (entry, leaving), levels, pitch)
                left += width
            x += piece.width
        for lane in sorted(columns[-1].lit_after):
            shapes.append(beam((since[lane], levels[lane]), (x, levels[lane]), lit=True, shows=beams[lane]))
            shapes += page.end(plan, lane, (x, levels[lane]), True, beams[lane], last=row is rows[-1])
        shapes += parts
        right, y = max(right, x + (ruler.tail if row is rows[-1] else 8)), bottom
    key = [
        (draw, meaning + ": V goes straight, H walks off" * (meaning == DISPLACER.title))
        for draw, meaning in page.key(plan)
    ]
    items = (item for panel in plan.panels for column in panel.columns for item in column.items)
    if any(to is None for item in items for _, to in item.walks):
        key.append((_lost, "H that is lost past the last path"))
    return page.framed(plan, shapes, (right, y), key)


def _lost(x: float, y: float) -> list[Shape]:
    return [replace(lines((x - 10, y - 4), (x + 10, y + 4), stroke=BEAM, width=1.4), dashes=_LOST)]


def _pitch(plan: Layout) -> int:
    """From one lane to the next: as little as the text between them allows."""
    if any(len(lane.detectors) > 1 for lane in plan.lanes):
        return 40
    columns = (column for panel in plan.panels for column in panel.columns)
    crowded = any(column.items and not _labelled_above(column) for column in columns)
    return 32 if crowded or len(plan.lanes) <= 10 else 20


def _standing(item: Item, column: Column) -> list[int]:
    """The lanes from a part's first lit beam to its last, or its own if all are dark."""
    lit = (column.lit | column.lit_after).intersection(item.lanes)
    return list(range(min(lit), max(lit) + 1)) if lit else list(item.span)


def _used(column: Column) -> set[int]:
    return {*column.lit, *column.lit_after}.union(*(_standing(item, column) for item in column.items))


def _labelled_above(column: Column) -> bool:
    """Whether it has one part, with no beam over it."""
    return len(column.items) == 1 and _standing(column.items[0], column)[0] == min(_used(column))


def _label_width(item: Item) -> int:
    return max(text_width(item.name, 9), text_width(page.signed(item.settings)))


def _column_width(pitch: int, column: Column) -> int:
    labels = max(map(_label_width, column.items), default=12)
    if not _labelled_above(column):
        return labels + _STEM + 11
    walks = [to - lane for lane, to in column.items[0].walks if to is not None]
    crystal = (
        round(1.3 * pitch * max(walks, default=1) ** 0.5) + 6 if column.items[0].kind is DISPLACER else 0
    )
    return max(labels + 5, crystal)


def _title_width(panel: Panel) -> int:
    return text_width(panel.title, 10, panel.oracle) + 2 * _GAP


def _faces(column: Column, left: float, width: int) -> tuple[float, float]:
    """Where light enters a column's parts, and where it leaves them."""
    if column.items[0].kind is DISPLACER:
        return left + 3, left + width - 3
    x = left + (width / 2 if _labelled_above(column) else _STEM)
    return x, x


def _heading(piece: Piece, left: int, top: int, bottom: int) -> Iterator[Shape]:
    """A stage's name over a rule. The oracle is in a box."""
    start, stop, oracle = left + _GAP / 2, left + piece.width - _GAP / 2, piece.panel.oracle
    if oracle:
        corners = (start, top), (stop, top), (stop, bottom), (start, bottom)
        yield replace(lines(*corners, fill="#fff3d1"), dashes=(5, 3))
    elif piece.panel.title:
        yield lines(
            (start, top + 22), (start, top + 18), (stop, top + 18), (stop, top + 22), stroke="#b4b9c2"
        )
    yield Text((start + stop) / 2, top + 13, piece.panel.title, 10, "middle", INK if oracle else GREY, oracle)


def _part(
    item: Item, column: Column, faces: tuple[float, float], levels: list[int], pitch: int
) -> Iterator[Shape]:
    lanes = _standing(item, column)
    x, top, bottom, margin = sum(faces) / 2, levels[lanes[0]], levels[lanes[-1]], min(12, pitch / 2 - 1)
    if item.kind is DISPLACER:
        yield replace(
            box(x, (top + bottom) / 2, x - faces[0], (bottom - top) / 2 + margin, CALCITE), width=0.7
        )
    else:
        picked = [lane for lane in lanes if lane in column.lit] if item.kind is SINK else []
        yield from across(item.kind, x, [levels[lane] for lane in picked or lanes], margin)
    settings = page.signed(item.settings)
    if _labelled_above(column):
        yield Text(x, top - margin - 16, item.name, 9, "middle", GREY)
        yield Text(x, top - margin - 4, settings, 10, "middle")
    else:
        yield Text(x + 8, top - 4, item.name, 9, colour=GREY)
        yield Text(x + 8, top + 12, settings)


def _rays(
    plan: Layout, item: Item, faces: tuple[float, float], levels: list[int], pitch: int
) -> Iterator[Shape]:
    """The light inside a crystal. What walks off the last path stops short."""
    ways = [(lane, lane, "V") for lane in item.straight] + [(lane, to, "H") for lane, to in item.walks]
    for lane, to, polarization in ways:
        end = (faces[1], levels[to]) if to is not None else (sum(faces) / 2, levels[lane] + pitch / 3)
        ray = lines((faces[0], levels[lane]), end, stroke=BEAM, width=1.4)
        shows = Beam(item.layer, plan.lanes[lane].path, polarization)
        yield replace(ray, shows=shows, dashes=_LOST if to is None else None)
