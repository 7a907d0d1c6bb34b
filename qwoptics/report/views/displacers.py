"""The view of displacers: beams that fan out through crystals, plates across them, and plain glass."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qwoptics.optics.counting import tally
from qwoptics.optics.names import named_parts
from qwoptics.optics.netlist import ORACLE, Netlist
from qwoptics.optics.parts import DISPLACER, SINK
from qwoptics.report.bill import sources_and_detectors, uncounted_parts
from qwoptics.report.drawing import frame
from qwoptics.report.drawing.diagram import Column, Diagram, Item, Panel
from qwoptics.report.drawing.folding import Piece, Ruler, fold, narrowest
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
from qwoptics.report.drawing.symbols import BEAM, CALCITE, TRIM, across, beam
from qwoptics.report.lighting import arriving
from qwoptics.report.names import extent
from qwoptics.report.spelling import counted
from qwoptics.report.tables import Block, Table
from qwoptics.report.views import SheetBench

_WIDTH = 1200
_HEAD, _FOOT = 62, 30
_GAP = 4
_LOST = (3, 2)
_STEM = 8
"""From a column's left edge to a plate whose label stands beside it."""


class DisplacersView:
    colour = "#8fd0f5"
    angle_note = ""

    def scene(self, diagram: Diagram, for_page: bool = False) -> Scene:
        return _scene(diagram, frame.ELLIPSE_ROOM if for_page else 0)

    def sheet_tables(self, bench: SheetBench) -> Iterator[Block]:
        pieces = glass(bench.netlist)
        if rows := [
            [each.place, extent(each.first, each.last), counted(each.plates, "plate")] for each in pieces
        ]:
            yield Table(["place", "paths", "as thick as"], rows=rows, title="Plain glass" + bench.suffix)

    def csv_columns(self, netlist: Netlist) -> dict[str, dict[str, str]]:
        """The glass, in the row of the crystal that follows it."""
        pieces: dict[str, list[str]] = {}
        for each in glass(netlist):
            words = f"{counted(each.plates, 'plate')} on {extent(each.first, each.last)}"
            pieces.setdefault(each.crystal, []).append(f"{words} in the oracle" if each.in_oracle else words)
        cells = {crystal: "; ".join(words) for crystal, words in pieces.items()}
        return {"glass_before": cells} if cells else {}

    def bill(self, netlist: Netlist) -> dict[str, int]:
        return {
            **uncounted_parts(netlist),
            "pick-off mirror": tally(netlist.layers())[SINK.name],
            "piece of plain glass": sum(1 for _ in glass(netlist)),
            **sources_and_detectors(netlist),
        }


VIEW = DisplacersView()


class Glass(NamedTuple):
    """Plain glass, as thick as some plates, across paths `first` to `last` before a crystal."""

    crystal: str
    first: int
    last: int
    plates: int
    in_oracle: bool = False

    @property
    def place(self) -> str:
        return f"in the oracle, before {self.crystal}" if self.in_oracle else f"before {self.crystal}"


def glass(netlist: Netlist) -> Iterator[Glass]:
    """The glass that makes every lit beam between two crystals cross the same thickness.

    All plates are taken to be equally thick. The plates of an oracle are compensated on their own, so that
    the other glass is the same for every function. After the last crystal the beams do not meet again, and
    need none.
    """
    crystals = (part.name for part in named_parts(netlist) if part.kind is DISPLACER)
    crossed = np.zeros((2, netlist.paths), int)
    for stage, layer, (lit,) in arriving(netlist):
        if layer.kind.role == "plate":
            crossed[int(stage.name == ORACLE), layer.covered] += 1
        elif layer.kind is DISPLACER:
            name, paths = next(crystals), np.flatnonzero(lit)
            for in_oracle, plates in zip((False, True), crossed[:, paths], strict=True):
                lacking = plates.max(initial=0) - plates
                starts = np.flatnonzero(np.diff(lacking, prepend=-1, append=-1)).tolist()
                for start, stop in pairwise(starts):
                    if lacking[start]:
                        first, last = paths[[start, stop - 1]].tolist()
                        yield Glass(name, first, last, int(lacking[start]), in_oracle)
            crossed[:] = 0


def _scene(diagram: Diagram, spare: int) -> Scene:
    """Only beams with light are drawn, and each part only as far as it stands in them."""
    pitch = _pitch(diagram)
    ruler = Ruler(partial(_column_width, pitch, spare), _title_width, _GAP, frame.tail_width(diagram))
    titles = max(map(_title_width, diagram.panels))
    least = max(narrowest(diagram, ruler), titles) + ruler.tail
    rows = fold(diagram, ruler, max(_WIDTH, 5 * len(diagram.lanes) * pitch, least))
    shapes: list[Shape] = []
    right, y = 0, frame.top(diagram)
    beams = [Beam(diagram.first_layer, lane.path) for lane in diagram.lanes]
    for row in rows:
        columns = [column for piece in row for column in piece.columns]
        used = {lane for column in columns for lane in _used(column)} or {0}
        levels = [y + _HEAD + pitch * (lane - min(used)) for lane in range(len(diagram.lanes))]
        for lane in sorted(columns[0].lit):
            shapes += frame.start(diagram, lane, levels[lane], True, beams[lane], first=row is rows[0])
        x, bottom = frame.head_width(diagram), levels[max(used)] + _FOOT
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
                    parts += _rays(diagram, item, (entry, leaving), levels, pitch)
                left += width
            x += piece.width
        for lane in sorted(columns[-1].lit_after):
            shapes.append(beam((since[lane], levels[lane]), (x, levels[lane]), lit=True, shows=beams[lane]))
            shapes += frame.end(diagram, lane, (x, levels[lane]), True, beams[lane], last=row is rows[-1])
        shapes += parts
        right, y = max(right, x + (ruler.tail if row is rows[-1] else 8)), bottom
    key = [
        (draw, f"{meaning}: V goes straight, H walks off" if meaning == DISPLACER.title else meaning)
        for draw, meaning in frame.key(diagram)
    ]
    items = (item for panel in diagram.panels for column in panel.columns for item in column.items)
    if any(to is None for item in items for _, to in item.walks):
        key.append((_lost, "H that is lost past the last path"))
    return frame.framed(diagram, shapes, (right, y), key)


def _lost(x: float, y: float) -> list[Shape]:
    return [replace(lines((x - 10, y - 4), (x + 10, y + 4), stroke=BEAM, width=1.4), dashes=_LOST)]


def _pitch(diagram: Diagram) -> int:
    """The distance between lanes, which is as small as the text between them allows."""
    if any(len(lane.detectors) > 1 for lane in diagram.lanes):
        return 40
    columns = (column for panel in diagram.panels for column in panel.columns)
    crowded = any(column.items and not _labelled_above(column) for column in columns)
    return 32 if crowded or len(diagram.lanes) <= 10 else 20


def _standing(item: Item, column: Column) -> list[int]:
    """The lanes from a part's first lit beam to its last, or its own if all are dark."""
    lit = (column.lit | column.lit_after).intersection(item.lanes)
    return list(range(min(lit), max(lit) + 1)) if lit else list(item.span)


def _used(column: Column) -> set[int]:
    return {*column.lit, *column.lit_after}.union(*(_standing(item, column) for item in column.items))


def _labelled_above(column: Column) -> bool:
    """Whether the column has one part with no beam above it, so that its label can stand there."""
    return len(column.items) == 1 and _standing(column.items[0], column)[0] == min(_used(column))


def _label_width(item: Item) -> int:
    return max(text_width("  ".join([item.name, *item.trims]), 9), text_width(frame.signed(item.settings)))


def _column_width(pitch: int, spare: int, column: Column) -> int:
    labels = max(map(_label_width, column.items), default=12)
    if not _labelled_above(column):
        return labels + _STEM + 11 + spare
    walks = [to - lane for lane, to in column.items[0].walks if to is not None]
    crystal = (
        round(1.3 * pitch * max(walks, default=1) ** 0.5) + 6 if column.items[0].kind is DISPLACER else 0
    )
    return max(labels + 5, crystal) + _glass_width(column) if crystal else labels + 5 + spare


def _glass_width(column: Column) -> int:
    """The room after a crystal for glass that is a trim, and for its name."""
    names = [name for item in column.items for name, _ in item.glass]
    return max((text_width(name, 9, True) + 12 for name in names), default=0)


def _title_width(panel: Panel) -> int:
    return text_width(panel.title, 10, panel.oracle) + 2 * _GAP


def _faces(column: Column, left: float, width: int) -> tuple[float, float]:
    """Where light enters a column's parts, and where it leaves them."""
    if column.items[0].kind is DISPLACER:
        return left + 3, left + width - 3 - _glass_width(column)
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
    settings = frame.signed(item.settings)
    if _labelled_above(column):
        yield Text(x, top - margin - 16, item.name, 9, "middle", GREY)
        yield Text(x, top - margin - 4, settings, 10, "middle")
    else:
        yield Text(x + 8, top - 4, item.name, 9, colour=GREY)
        yield Text(x + 8, top + 12, settings)
    for name in item.trims:
        if _labelled_above(column):
            yield Text(x, bottom + margin + 11, name, 9, "middle", TRIM, True)
        else:
            yield Text(x + 8 + text_width(item.name, 9) + 3, top - 4, name, 9, colour=TRIM, bold=True)
    for name, crossed in item.glass:
        first, last = levels[crossed[0]] - 7, levels[crossed[-1]] + 7
        yield lines((faces[1] + 8, first), (faces[1] + 4, last), stroke=TRIM, width=2)
        yield Text(faces[1] + 11, first + 4, name, 9, colour=TRIM, bold=True)


def _rays(
    diagram: Diagram, item: Item, faces: tuple[float, float], levels: list[int], pitch: int
) -> Iterator[Shape]:
    """The light inside a crystal. A ray that walks off the last path is dashed, and stops short."""
    ways = [(lane, lane, "V") for lane in item.straight] + [(lane, to, "H") for lane, to in item.walks]
    for lane, to, polarization in ways:
        end = (faces[1], levels[to]) if to is not None else (sum(faces) / 2, levels[lane] + pitch / 3)
        ray = lines((faces[0], levels[lane]), end, stroke=BEAM, width=1.4)
        shows = Beam(item.layer, diagram.lanes[lane].path, polarization)
        yield replace(ray, shows=shows, dashes=_LOST if to is None else None)
