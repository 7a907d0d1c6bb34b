"""A scene as SVG, with no extra package. Text stays text, so it can be searched and edited."""

from __future__ import annotations

from html import escape

from qwoptics.report.drawing.shapes import WHITE, Outline, Point, Scene, Text

FONTS = "DejaVu Sans, Helvetica, Arial, sans-serif"


def scene_svg(scene: Scene) -> str:
    size = f'width="{scene.width}" height="{scene.height}"'
    elements = [
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {scene.width} {scene.height}"'
        f' role="img" font-family="{FONTS}" stroke-linejoin="round">',
        f"<title>{escape(scene.title)}</title>",
        f'<rect {size} fill="{WHITE}"/>',
        *map(path_element, scene.outlines),
        *map(text_element, scene.texts),
        "</svg>\n",
    ]
    return "\n".join(elements)


def _number(value: float) -> str:
    return f"{value:.2f}".rstrip("0").rstrip(".")


def _points(*points: Point) -> str:
    return " ".join(_number(coordinate) for point in points for coordinate in point)


def path_element(outline: Outline, attributes: str = "") -> str:
    moves = "".join(("L" if len(segment) == 1 else "C") + _points(*segment) for segment in outline.segments)
    style = f'fill="{outline.fill or "none"}"'
    if outline.stroke:
        style += f' stroke="{outline.stroke}" stroke-width="{outline.width}"'
    if outline.dashes:
        style += f' stroke-dasharray="{_points(outline.dashes)}"'
    return f'<path d="M{_points(outline.start)}{moves}{"Z" if outline.fill else ""}" {style}{attributes}/>'


def text_element(text: Text, attributes: str = "") -> str:
    style = f'font-size="{text.size}" fill="{text.colour}"'
    if text.anchor != "start":
        style += f' text-anchor="{text.anchor}"'
    if text.bold:
        style += ' font-weight="bold"'
    return f'<text x="{_number(text.x)}" y="{_number(text.y)}" {style}{attributes}>{escape(text.text)}</text>'
