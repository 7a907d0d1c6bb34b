"""The view of a fibre loop: one round trip, and the schedules of its modulators and switches."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from qwoptics.core.diagnostics import printable
from qwoptics.optics.counting import tally
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.parts import BS, DELAY, PBS, SINK
from qwoptics.report.bill import sources_and_detectors, uncounted_parts
from qwoptics.report.drawing import frame
from qwoptics.report.drawing.diagram import Column, Diagram, Item, Panel
from qwoptics.report.drawing.folding import Piece, Ruler, fold, narrowest
from qwoptics.report.drawing.schedule_maps import schedule_map
from qwoptics.report.drawing.shapes import GREY, INK, Beam, Scene, Shape, Text, lines, showing, text_width
from qwoptics.report.drawing.symbols import BEAM, FIBRE, beam, coil, symbol_of
from qwoptics.report.schedules import is_timed, schedule_rows, scheduled_parts
from qwoptics.report.spelling import counted
from qwoptics.report.tables import Block, Table
from qwoptics.report.views import SheetBench

_WIDTH = 1200
_ABOVE, _BELOW = 84, 62
"""From the beam up to a stage's name, and down to the way back."""
_ARM = 38
"""From a delay's short fibre up to its long one."""
_COUPLER = 44
_DELAY = 136


class LoopView:
    colour = "#7a52a8"
    angle_note = ""

    def scene(self, diagram: Diagram, for_page: bool = False) -> Scene:
        return _scene(diagram)

    def sheet_tables(self, bench: SheetBench) -> Iterator[Block]:
        """The rounds, the schedule, and the light that is left after each round if any is lost."""
        netlist, suffix, loop, left = bench
        for stage in netlist.stages:
            if stage.rounds:
                rounds, name = counted(stage.rounds, "round"), printable(stage.name)
                yield f"Light makes {rounds} of the stage '{name}'{suffix}. A path is a time bin."
        if names := scheduled_parts(netlist):
            if is_timed(loop):
                times, note = ["time, ns"], "Each part's times count from when bin 0 first passes it."
            else:
                times, note = [], "Hardware with a loop's bin and round_trip adds the times."
            first = " in the first setting" if netlist.settings else ""
            yield Table(
                ["stage"],
                ["round", "bin", *times, *names],
                rows=schedule_rows(netlist, loop, 6),
                title=f"Schedule{suffix}{first}: phases in degrees",
            )
            yield note
        if left is not None and (left < 1 - 1e-9).any():
            rows = ([str(number), f"{share:.6g}"] for number, share in enumerate(left, 1))
            yield Table([], ["after round", "share"], rows=rows, title=f"Light left in the loop{suffix}")

    def csv_columns(self, netlist: Netlist) -> dict[str, dict[str, str]]:
        return {}

    def bill(self, netlist: Netlist) -> dict[str, int]:
        numbers = tally(netlist.layers())
        return {
            **uncounted_parts(netlist),
            "PBS in a delay line": 2 * numbers[DELAY.name],
            "fibre in a delay line": 2 * numbers[DELAY.name],
            "coupler into or out of the loop": 2 * any(stage.rounds for stage in netlist.stages),
            "fast switch for a pick-off": numbers[SINK.name],
            **sources_and_detectors(netlist, "time-resolving detector"),
        }


VIEW = LoopView()


def _scene(diagram: Diagram) -> Scene:
    """Light comes in by a coupler, passes the parts and goes back. Maps of the schedules stand below."""
    ruler = Ruler(_column_width, _title_width, 16, frame.tail_width(diagram))
    # A round trip is never broken across rows.
    trips = [sum(map(_column_width, panel.columns)) + 16 for panel in diagram.panels if panel.rounds]
    least = max(narrowest(diagram, ruler), *map(_title_width, diagram.panels), *trips) + ruler.tail
    rows = fold(diagram, ruler, max(_WIDTH, least))
    shapes: list[Shape] = []
    right, bottom, passed = 0, frame.top(diagram), diagram.first_layer
    for row in rows:
        x, y = frame.head_width(diagram), bottom + _ABOVE
        shapes += frame.start(diagram, 0, y, True, Beam(passed, 0), first=row is rows[0])
        for piece in row:
            width = piece.width + 2 * _COUPLER * bool(piece.panel.rounds)
            shapes += _piece(piece, x, x + width, y, passed)
            x, passed = x + width, passed + sum(len(column.items) for column in piece.columns)
        shapes += frame.end(diagram, 0, (x, y), True, Beam(passed, 0), last=row is rows[-1])
        right, bottom = max(right, x + ruler.tail), y + _BELOW + 32
    x, tallest = frame.MARGIN, 0
    for schedule in diagram.schedules:
        if x > max(right, _WIDTH / 2):
            x, bottom, tallest = frame.MARGIN, bottom + tallest, 0
        drawn, width, height = schedule_map(schedule, x, bottom)
        shapes += drawn
        right, x, tallest = max(right, x + width), x + width + 24, max(tallest, height + 20)
    key = frame.key(diagram)
    if DELAY in diagram.kinds:
        key = [(draw, "fibre" if meaning == DELAY.title else meaning) for draw, meaning in key]
        key.append((symbol_of(PBS).draw, PBS.title))
    if trips:
        key.append((symbol_of(BS).draw, "coupler into and out of the loop"))
    return frame.framed(diagram, shapes, (right, bottom + tallest), key)


def _column_width(column: Column) -> int:
    widths = (
        _DELAY if item.kind is DELAY else max(text_width(item.name, 9), text_width(item.settings), 24) + 14
        for item in column.items
    )
    return max(widths, default=24)


def _title_width(panel: Panel) -> int:
    return text_width(panel.title, 11, panel.oracle) + 24


def _piece(piece: Piece, left: int, right: int, y: int, passed: int) -> Iterator[Shape]:
    panel = piece.panel
    top, bottom = y - _ABOVE, y + _BELOW + 16
    corners = (left + 2, top), (right - 2, top), (right - 2, bottom), (left + 2, bottom)
    border = lines(*corners, stroke="#b4b9c2", fill="#f5f6f8", width=0.8)
    yield replace(border, stroke=INK, fill="#fff3d1", dashes=(5, 3)) if panel.oracle else border
    yield Text(left + 9, top + 15, panel.title, 11, bold=panel.oracle)
    widths = [_column_width(column) for column in piece.columns]
    x, since = (left + right - sum(widths)) / 2, float(left)
    parts: list[Shape] = []
    light = entering = Beam(passed, 0, trip="round" if panel.rounds else "")
    into, out = left + _COUPLER / 2 + 4, right - _COUPLER / 2 - 4
    if panel.rounds:
        yield beam((left, y), (into, y), lit=True, shows=Beam(passed, 0))
        since = into
    for column, width in zip(piece.columns, widths, strict=True):
        for item in column.items:
            middle, reach = x + width / 2, _DELAY / 2 - 16 if item.kind is DELAY else 0
            yield beam((since, y), (middle - reach, y), lit=True, shows=light)
            parts += _fibres(middle, reach, y, light) if item.kind is DELAY else ()
            parts += showing(item.name, _part(item, middle, reach, y))
            since, light = middle + reach, light._replace(layers=item.layer + 1)
        x += width
    yield beam((since, y), (out if panel.rounds else right, y), lit=True, shows=light)
    if panel.rounds:
        yield beam((out, y), (right, y), lit=True, shows=light._replace(trip=""))
        yield from _way_back(panel.rounds, into, out, y, entering._replace(trip="back"))
    yield from parts


def _fibres(x: float, reach: float, y: int, light: Beam) -> Iterator[Shape]:
    """A delay's long way for H, and its short way for V."""
    high = y - _ARM
    long = (x - reach, y), (x - reach, high), (x + reach, high), (x + reach, y)
    for name, points in ("H", long), ("V", long[::3]):
        yield replace(lines(*points, stroke=FIBRE, width=1.6), shows=light._replace(polarization=name))


def _part(item: Item, x: float, reach: float, y: int) -> Iterator[Shape]:
    """A delay is two PBS, `reach` to each side, and two fibres between them."""
    yield Text(x, y + 27, item.name, 9, "middle", GREY)
    yield Text(x, y + 39, frame.signed(item.settings), 10, "middle")
    if item.kind is not DELAY:
        yield from symbol_of(item.kind).draw(x, y)
        return
    high = y - _ARM
    yield from (*coil(x + 14, high, 5), *coil(x + 14, y, 1))
    yield from (
        Text(x - reach + 14, level - 4, name, 9) for level, name in ((high, "H, long"), (y, "V, short"))
    )
    for side in (-reach, reach):
        yield from symbol_of(PBS).draw(x + side, y)


def _way_back(rounds: int, left: float, right: float, y: int, light: Beam) -> Iterator[Shape]:
    low, middle = y + _BELOW, (left + right) / 2
    yield replace(
        lines((right, y), (right, low), (left, low), (left, y), stroke=BEAM, width=1.4), shows=light
    )
    yield replace(frame.chevron(middle + 2, low, -1, BEAM), width=1.6)
    yield Text(middle + 10, low - 5, counted(rounds, "round"), 10, bold=True)
    for x, turn, name in ((left, 1, "in"), (right, -1, "out")):
        yield lines((x - 6, low - 6 * turn), (x + 6, low + 6 * turn), width=2.4)
        yield from symbol_of(BS).draw(x, y)
        yield Text(x, y - 13, name, 9, "middle", GREY)
