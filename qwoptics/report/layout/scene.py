"""Draws a layout as a `Scene`, for every picture format. A hole's caption stands south-east of it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from qwoptics.lab.layout.table import Element, Hole, Layout
from qwoptics.optics.parts import BS, PARTS
from qwoptics.report.drawing import symbols
from qwoptics.report.drawing.shapes import (
    GREY,
    INK,
    Outline,
    Point,
    Scene,
    Shape,
    Text,
    box,
    disc,
    lines,
    text_width,
)
from qwoptics.report.layout.captions import caption, meaning, summary, thickness, trim_caption, turning_note
from qwoptics.report.spelling import shown

_MARGIN, _SCALE = 12, 22
_LEAST_PITCH, _LEAST_WIDTH = 56, 520
_MOST_DOTS = 5000
"""A larger table has its grid drawn as lines."""
_TABLE, _HOLE, _EDGE, _ORACLE, _GLASS = "#f5f6f8", "#cfd3da", "#b4b9c2", "#ffe9a8", "#dff3f1"
_TRIM_FILL = "#e9d8f7"


def table_scene(layout: Layout) -> Scene:
    """The table from above with north at the top, a scale in holes, and a key."""
    words = [(element.at, *caption(element)) for element in layout.elements]
    for glass in layout.glass:
        plates, _, cubes = thickness(glass).partition(" + ")
        words += [] if glass.at in layout.oracle_holes else [(glass.at, plates, "")]
        words += [(glass.at, "", f"+ {cubes}")] if cubes else []
    pitch = max(_LEAST_PITCH, *(max(text_width(name, 9), text_width(value)) + 16 for _, name, value in words))
    title = shown(layout.name)
    columns, rows = layout.size
    left, top = _MARGIN + _SCALE, _MARGIN + (42 if title else 22)
    right, bottom = left + pitch * columns + pitch // 2, top + pitch * rows + 14

    def centre(hole: Hole) -> Point:
        return left + pitch * (hole[0] + 0.5), top + pitch * (rows - hole[1] - 0.5)

    shapes: list[Shape] = [
        Text(_MARGIN, _MARGIN + 12, title, 13, bold=True),
        Text(_MARGIN, top - 10, f"{summary(layout)}; seen from above", colour=GREY),
        lines((left, top), (right, top), (right, bottom), (left, bottom), stroke=_EDGE, fill=_TABLE),
    ]
    xs, ys = [centre((x, 0))[0] for x in range(columns)], [centre((0, y))[1] for y in range(rows)]
    shapes += _grid(xs, ys)
    shapes += [Text(x, bottom + 14, str(number), 10, "middle", GREY) for number, x in enumerate(xs)]
    shapes += [Text(left - 5, y + 3.6, str(number), 10, "end", GREY) for number, y in enumerate(ys)]
    shapes += [_oracle_hole(*centre(hole)) for hole in layout.oracle_holes]
    shapes += [lines(*map(centre, run), stroke=symbols.BEAM, width=1.4) for run in layout.beams]
    north = {end for start, end in layout.beams if start[0] == end[0]}
    for glass in layout.glass:
        shapes += _symbol(
            Element("glass", glass.at, heading="north" if glass.at in north else "east"), *centre(glass.at)
        )
    for element in layout.elements:
        shapes += _symbol(element, *centre(element.at))
    for trim in layout.trims:
        x, y = centre(trim.at)
        kind = "piezo" if trim.means == "mirror" else "trim"
        shapes += _symbol(Element(kind, trim.at, heading=None if kind == "piezo" else trim.heading), x, y)
        shapes.append(
            Text(x + 11, y + 24, " ".join(trim_caption(trim)).strip(), 10, colour=symbols.TRIM, bold=True)
        )
    for hole, name, value in words:
        x, y = centre(hole)
        shapes.append(Text(x + 8, y + 24, name, 9, colour=GREY))
        shapes.append(
            Text(x + 8, y + 24 + 11 * bool(name or value.startswith("+ ")), value.replace("-", "−"))
        )
    heading = max(text_width(title, 13, bold=True), text_width(summary(layout)) + 100) + _MARGIN
    width = max(right, heading, _LEAST_WIDTH)
    key, height = _key(layout, bottom + 30, width)
    outlines = tuple(shape for shape in shapes + key if isinstance(shape, Outline))
    texts = tuple(shape for shape in shapes + key if isinstance(shape, Text) and shape.text)
    return Scene(width + _MARGIN, height + _MARGIN, title or "Optical table", outlines, texts)


def _grid(xs: list[float], ys: list[float]) -> Iterable[Outline]:
    if len(xs) * len(ys) <= _MOST_DOTS:
        return (replace(disc(x, y, 2, _HOLE), stroke=None) for x in xs for y in ys)
    runs = [((x, ys[0]), (x, ys[-1])) for x in xs] + [((xs[0], y), (xs[-1], y)) for y in ys]
    return (lines(*run, stroke=_HOLE, width=0.5) for run in runs)


def _symbol(element: Element, x: float, y: float) -> list[Shape]:
    """An element's symbol. It is drawn for a beam that heads east, and reflected if its beam heads north."""
    if element.type == "mirror":
        backing = lines(
            (x - 9, y + 9), (x + 9, y - 9), (x + 12, y - 6), (x - 6, y + 12), fill=_EDGE, stroke=None
        )
        shapes: list[Shape] = [backing, lines((x - 9.5, y + 9.5), (x + 9.5, y - 9.5), width=2)]
    elif element.type == "source":
        shapes = symbols.source(x, y, element.polarization or "")
    elif element.type == "detector":
        shapes = symbols.detector(x, y, "")
    elif element.type == "dump":
        shapes = [box(x, y, 3, 7, INK)]
    elif element.type in ("entrance", "exit"):
        fill = symbols.BEAM if element.type == "entrance" else _TABLE
        shapes = [
            lines((x - 5, y - 6), (x + 6, y), (x - 5, y + 6), stroke=symbols.BEAM, fill=fill, width=1.4)
        ]
    elif element.type == "piezo":
        shapes = [replace(disc(x, y, 15, _TRIM_FILL), stroke=symbols.TRIM, fill=None, width=1.4)]
    elif element.type == "trim":
        corners = (x - 7, y + 9), (x, y - 11), (x + 7, y - 9), (x, y + 11)
        shapes = [lines(*corners, stroke=symbols.TRIM, fill=_TRIM_FILL, width=1.2)]
    elif element.type == "glass":
        shapes = [box(x, y, 4.5, 10, _GLASS, GREY)]
    else:
        kind = PARTS[element.type]
        shapes = symbols.symbol_of(kind).draw(x, y)
        if kind.role == "coupler":
            shapes = list(_reflected(shapes, x, y, diagonal=False))
        if element.minus:
            side = -3.6 if element.minus == "east" else 3.6
            shapes.append(disc(x + side, y + side, 1.6, INK))
    return list(_reflected(shapes, x, y, diagonal=True)) if element.heading == "north" else shapes


def _reflected(shapes: list[Shape], x: float, y: float, diagonal: bool) -> Iterator[Shape]:
    """The shapes reflected about (x, y): in the diagonal that takes east to north, or else top to bottom."""

    def image(point: Point) -> Point:
        return (x - (point[1] - y), y - (point[0] - x)) if diagonal else (point[0], 2 * y - point[1])

    for shape in shapes:
        if isinstance(shape, Outline):
            segments = tuple(
                (image(each[0]),) if len(each) == 1 else (image(each[0]), image(each[1]), image(each[2]))
                for each in shape.segments
            )
            shape = replace(shape, start=image(shape.start), segments=segments)
        yield shape


def _oracle_hole(x: float, y: float) -> Outline:
    return replace(box(x, y, 15, 15, _ORACLE), dashes=(3, 2), width=0.8)


def _key(layout: Layout, top: int, width: int) -> tuple[list[Shape], int]:
    """The shapes of the key, and the y at which it ends."""
    types = dict.fromkeys(element.type for element in layout.elements)
    entries = [(type, meaning(type)) for type in [*types, *["glass"] * bool(layout.glass)]]
    entries += [("oracle", "the oracle's hole")] * bool(layout.oracle_holes)
    trims = dict.fromkeys("piezo" if trim.means == "mirror" else "trim" for trim in layout.trims)
    entries += [(type, meaning(type)) for type in trims]
    shapes: list[Shape] = []
    x, y = _MARGIN, top + 12
    for type, text in entries:
        if type == BS.name:
            text += "; light reflected on the dot's side gets a −1"
        if x > _MARGIN and x + 32 + text_width(text) > width:
            x, y = _MARGIN, y + 32
        if type == "oracle":
            shapes.append(_oracle_hole(x + 13, y))
        else:
            shapes += _symbol(Element(type, (0, 0), minus="east" if type == BS.name else None), x + 13, y)
        shapes.append(Text(x + 32, y + 3.5, text))
        x += 40 + text_width(text)
    note = "The scale is in holes. Angles are as seen along the beam."
    notes = [note, *filter(None, [turning_note(layout)])]
    shapes += [Text(_MARGIN, y + 32 + 14 * row, each, colour=GREY) for row, each in enumerate(notes)]
    return shapes, y + 22 + 14 * len(notes)
