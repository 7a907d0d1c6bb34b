"""Puts a bench's schematic, its model, the style and the script into one file that needs no network."""

from __future__ import annotations

import json
from base64 import b64encode
from collections.abc import Callable
from dataclasses import replace
from hashlib import sha256
from html import escape
from importlib.resources import files
from string import Template

from qwoptics.core.diagnostics import printable
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.targets import Target
from qwoptics.report.drawing.choosing import PAGE, too_large
from qwoptics.report.drawing.diagram import Diagram, arrange
from qwoptics.report.drawing.shapes import Beam, Outline, Shape
from qwoptics.report.drawing.svg import FONTS, path_element, text_element
from qwoptics.report.interactive.model import model, require_room
from qwoptics.report.schematic import schematic

MOST_BEAMS = 100_000

_SCRIPTS = ("light.js", "wording.js", "outcomes.js", "camera.js", "page.js")
_GLYPH_ROOM = 13
"""The shortest beam that shows its polarization ellipse."""


def document(netlist: Netlist, answer_of: Callable[[Netlist], str | None]) -> str:
    """The page of a bench. Raises Error if it is too large.

    For an algorithm, `answer_of` gives the answer that the light of one setting names.
    """
    require_room(netlist)
    diagram = arrange(netlist, medium=PAGE)
    if (beams := _beams(diagram)) > MOST_BEAMS:
        raise too_large(netlist, range(len(netlist.stages)), f"{beams:,} beams", f"{MOST_BEAMS:,}", PAGE)
    data = model(netlist)
    settings = range(len(netlist.settings) or 1) if netlist.algorithm else ()
    data["answers"] = [answer_of(netlist.at_setting(index)) for index in settings]
    # A printed schedule would be out of date once a dial is turned. The page has a map of the light.
    scene = schematic(replace(diagram, title="", schedules=()), for_page=True)
    data["size"] = scene.width, scene.height
    data["beams"] = [
        {**outline.shows._asdict(), "glyph": _glyph_place(outline, diagram.target)}
        for outline in scene.outlines
        if isinstance(outline.shows, Beam)
    ]
    shapes = [path_element(outline, _attributes(outline)) for outline in scene.outlines]
    shapes += [text_element(text, _attributes(text)) for text in scene.texts]
    style, script = _asset("page.css"), "\n".join(map(_asset, _SCRIPTS))
    return Template(_asset("page.html")).substitute(
        title=escape(diagram.title or "Optical bench"),
        description=escape(printable(" ".join(netlist.description.split()))),
        policy=f"default-src 'none'; style-src {_digest(style)}; script-src {_digest(script)}",
        fonts=FONTS,
        shapes="\n".join(shapes),
        # Within a script element only "<" can start markup.
        bench=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        style=style,
        script=script,
    )


def _beams(diagram: Diagram) -> int:
    """About how many are drawn: those that end at a part or a stage, and the rays in crystals."""
    return len(diagram.panels) * len(diagram.lanes) + sum(
        len(column.lit.intersection(item.lanes)) + len(item.straight) + len(item.walks)
        for panel in diagram.panels
        for column in panel.columns
        for item in column.items
    )


def _attributes(shape: Shape) -> str:
    if isinstance(shape.shows, Beam):
        return ' class="beam"'
    return f' data-part="{escape(shape.shows)}"' if shape.shows else ""


def _glyph_place(beam: Outline, target: Target) -> tuple[float, float] | None:
    """Where a beam's polarization ellipse goes, if it is horizontal, long enough, and holds both H and V.

    That is its middle. Where a part's labels may stand along its start, it is near the end.
    """
    (left, y), (right, level) = beam.start, beam.segments[0][-1]
    whole = isinstance(beam.shows, Beam) and not beam.shows.polarization
    late = target.has_couplers or (not target.loops and right - left > 4 * _GLYPH_ROOM)
    x = max((left + right) / 2, right - _GLYPH_ROOM + 1 if late else left)
    return (x, y) if whole and y == level and right - left >= _GLYPH_ROOM else None


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{b64encode(sha256(text.encode()).digest()).decode()}'"
