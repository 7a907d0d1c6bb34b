"""A picture as outlines and text, which SVG and matplotlib both draw. Units are pixels, with y downward."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

Point = tuple[float, float]
Segment = tuple[Point] | tuple[Point, Point, Point]
"""A line to a point, or a cubic curve through two control points."""

INK, GREY, WHITE = "#1a1a1a", "#666666", "#ffffff"
ROUND = 0.5523
"""How far along the tangent a cubic's control point lies, for a quarter circle of radius 1."""

_EMS = {
    character: ems
    for characters, ems in (
        (" .,:;'|/\\ijlIJ", 0.34),
        ("()[]-!ftr⟩", 0.42),
        ("°cszFLPSTEkvxy", 0.635),
        ('0123456789abdeghnopqu_$?*{}"`', 0.64),
        ("ABCDGHKNOQRUVXYZ", 0.79),
        ("−+=<>", 0.84),
    )
    for character in characters
}


class Beam(NamedTuple):
    """Identifies a beam in a drawing: the light on `path` after the first `layers` layers of the netlist.

    A loop's layers are counted once, as they are listed. Inside a crystal, `polarization` says whether the
    beam is H or V. In a loop, `trip` says whether the light is in a `round`, or on its way `back` for the
    next one.
    """

    layers: int
    path: int
    polarization: str = ""
    trip: Literal["", "round", "back"] = ""


@dataclass(frozen=True)
class Outline:
    """A path of lines and curves, which is closed if it has a fill.

    `dashes` are the lengths of a dash and a gap. `shows` is what the shape stands for: a beam, the name of a
    part, or "source".
    """

    start: Point
    segments: tuple[Segment, ...]
    stroke: str | None = INK
    fill: str | None = None
    width: float = 1
    dashes: tuple[float, float] | None = None
    shows: Beam | str | None = None


@dataclass(frozen=True)
class Text:
    """Printable text on the baseline `y`."""

    x: float
    y: float
    text: str
    size: float = 10
    anchor: Literal["start", "middle", "end"] = "start"
    colour: str = INK
    bold: bool = False
    shows: Beam | str | None = None


Shape = Outline | Text


@dataclass(frozen=True)
class Scene:
    """Outlines are drawn in order on white, then the text over them."""

    width: int
    height: int
    title: str
    outlines: tuple[Outline, ...]
    texts: tuple[Text, ...]


def showing(what: Beam | str, shapes: Iterable[Shape]) -> list[Shape]:
    """The shapes, each marked as standing for this beam or part."""
    return [replace(shape, shows=what) for shape in shapes]


def text_width(text: str, size: float = 10, bold: bool = False) -> int:
    """The width of `text` in pixels in DejaVu Sans, the widest of the fonts that a viewer may choose."""
    ems = sum(_EMS.get(c, 0 if unicodedata.combining(c) else 1.05) for c in text)
    return math.ceil(ems * size * (1.18 if bold else 1))


def lines(*points: Point, stroke: str | None = INK, fill: str | None = None, width: float = 1) -> Outline:
    return Outline(points[0], tuple((point,) for point in points[1:]), stroke, fill, width)


def box(
    x: float, y: float, half_width: float, half_height: float, fill: str, stroke: str | None = INK
) -> Outline:
    """A rectangle around a centre."""
    corners = ((x + i * half_width, y + j * half_height) for i, j in ((-1, -1), (1, -1), (1, 1), (-1, 1)))
    return lines(*corners, stroke=stroke, fill=fill)


def bulge(x: float, y: float, radius: float) -> tuple[Segment, Segment]:
    """Half a circle around a centre: from its top by the right, or for a negative radius the other half."""
    pull = ROUND * radius
    return (
        ((x + pull, y - radius), (x + radius, y - pull), (x + radius, y)),
        ((x + radius, y + pull), (x + pull, y + radius), (x, y + radius)),
    )


def disc(x: float, y: float, radius: float, fill: str) -> Outline:
    return Outline((x, y - radius), bulge(x, y, radius) + bulge(x, y, -radius), INK, fill)
