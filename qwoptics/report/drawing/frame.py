"""What the pictures of all targets share: the title, the two ends of each lane, and the legend (`Key`)."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

from qwoptics.optics.parts import Part
from qwoptics.report.drawing.diagram import Diagram
from qwoptics.report.drawing.shapes import GREY, Beam, Outline, Point, Scene, Shape, Text, lines, text_width
from qwoptics.report.drawing.symbols import beam, detector, is_ordered, port, source, source_growth, symbol_of

MARGIN = 12
ELLIPSE_ROOM = 16
"""The pixels that an interactive page adds to a column, for the polarization ellipse beside a part."""

Key = list[tuple[Callable[[float, float], list[Shape]], str]]
"""How to draw each symbol around a centre, and what it means."""


def signed(number: str) -> str:
    return number.replace("-", "−")


def top(diagram: Diagram) -> int:
    """Where the drawing starts, under the bench's name."""
    return MARGIN + 26 * bool(diagram.title)


def head_width(diagram: Diagram) -> int:
    """The width that `start` needs, from the picture's left edge."""
    sources = max((20 + source_growth(lane.source) for lane in diagram.lanes if lane.source), default=0)
    return MARGIN + _number_width(diagram) + _ket_width(diagram) + 16 + sources


def tail_width(diagram: Diagram) -> int:
    """The width that `end` needs."""
    labels = (40 + text_width(label, 11) for lane in diagram.lanes for _, label in lane.detectors)
    return _exit_width(diagram) + max(labels, default=10)


def start(diagram: Diagram, index: int, y: int, lit: bool, shows: Beam, *, first: bool) -> Iterator[Shape]:
    """The left end of a lane: its number, ket and source on the `first` row, or else a continuation mark."""
    lane, left, numbers = diagram.lanes[index], head_width(diagram), _number_width(diagram)
    yield beam((left - 10, y), (left, y), lit=lit, shows=shows)
    if not first:
        yield Text(left - 20, y + 3.6, str(lane.path), 10, "end", GREY)
        yield chevron(left - 16, y)
        return
    if numbers:
        yield Text(MARGIN + numbers - 6, y + 3.6, str(lane.path), 10, "end", GREY)
    yield Text(MARGIN + numbers + _ket_width(diagram), y + 4, _ket(lane.ket), 12, "end")
    if lane.source:
        yield from source(left - 20, y, lane.source)


def end(diagram: Diagram, index: int, at: Point, lit: bool, shows: Beam, *, last: bool) -> Iterator[Shape]:
    """The right end of a lane: its ket and detectors on the `last` row, or else a continuation mark."""
    lane, (left, y) = diagram.lanes[index], at
    if not last:
        yield chevron(left + 2, y)
        return
    x = left + _exit_width(diagram)
    if x > left:
        yield beam((left, y), (x, y), lit=lit, shows=shows)
        yield Text(x - 2, y - 5, _ket(lane.exit), 12, "end")
    if not lane.detectors:
        yield beam((x, y), (x + 10, y), lit=lit, shows=shows)
    offsets = (-9.5, 9.5) if len(lane.detectors) == 2 else (0,)
    for (polarization, label), offset in zip(lane.detectors, offsets, strict=False):
        yield beam((x, y), (x + 16, y + offset), lit=lit, shows=shows._replace(polarization=polarization))
        yield from detector(x + 24, y + offset, polarization)
        yield Text(x + 37, y + offset + 4, label, 11)


def chevron(x: float, y: float, heading: int = 1, stroke: str = GREY) -> Outline:
    return lines((x, y - 4), (x + 4 * heading, y), (x, y + 4), stroke=stroke)


def key(diagram: Diagram) -> Key:
    entries: Key = []
    if any(lane.source for lane in diagram.lanes):
        entries.append((lambda x, y: source(x, y, ""), "photon source"))
    for kind in diagram.kinds:
        entries.append((symbol_of(kind).draw, kind.title))
        if is_ordered(kind):
            entries.append((partial(_ports, kind), f"first, second port of a {kind.symbol}"))
    if any(lane.detectors for lane in diagram.lanes):
        entries.append((lambda x, y: detector(x, y, ""), "detector"))
    return entries


def framed(diagram: Diagram, drawn: list[Shape], corner: tuple[int, int], entries: Key) -> Scene:
    """The whole scene: the title, the shapes `drawn`, which end at `corner`, the notes and the key."""
    y = corner[1]
    widths = text_width(diagram.title, 13, bold=True), *map(text_width, diagram.notes)
    right = max(360, corner[0], MARGIN + max(widths))
    shapes = [Text(MARGIN, MARGIN + 12, diagram.title, 13, bold=True), *drawn]
    for note in diagram.notes:
        shapes.append(Text(MARGIN, y + 4, note, colour=GREY))
        y += 16
    x = MARGIN
    for draw, meaning in entries:
        if x > MARGIN and x + 27 + text_width(meaning) > right:
            x, y = MARGIN, y + 30
        shapes += [*draw(x + 11, y + 10), Text(x + 27, y + 13.5, meaning)]
        x += 37 + text_width(meaning)
    outlines = tuple(shape for shape in shapes if isinstance(shape, Outline))
    texts = tuple(shape for shape in shapes if isinstance(shape, Text) and shape.text)
    return Scene(
        right + MARGIN, y + 22 * (x > MARGIN) + MARGIN, diagram.title or "Optical bench", outlines, texts
    )


def _ket(name: str) -> str:
    return f"|{signed(name)}⟩" if name else ""


def _ket_width(diagram: Diagram) -> int:
    return max(text_width(_ket(lane.ket), 12) for lane in diagram.lanes)


def _exit_width(diagram: Diagram) -> int:
    return max(text_width(_ket(lane.exit), 12) for lane in diagram.lanes)


def _number_width(diagram: Diagram) -> int:
    """Path numbers stand beside the kets, unless they are the same."""
    if diagram.target.loops or all(lane.ket == str(lane.path) for lane in diagram.lanes):
        return 0
    return text_width(str(diagram.lanes[-1].path)) + 6


def _ports(kind: Part, x: float, y: float) -> list[Shape]:
    return [port(kind, x - 4, y, False), port(kind, x + 6, y, True)]
