"""A scene as a picture file. PNG and PDF show the same scene as SVG, drawn by matplotlib."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qwoptics.report.drawing.shapes import Outline, Scene
from qwoptics.report.drawing.svg import scene_svg
from qwoptics.report.figures import new_figure, saved

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from matplotlib.patches import PathPatch

_PIXELS_AN_INCH = 96
_POINTS = 72 / _PIXELS_AN_INCH
_ALIGNMENTS = {"start": "left", "middle": "center", "end": "right"}


def scene_picture(scene: Scene, format: str) -> bytes:
    if format == "svg":
        return scene_svg(scene).encode()
    size = scene.width / _PIXELS_AN_INCH, scene.height / _PIXELS_AN_INCH
    with new_figure(*size, f"a {format.upper()} drawing, unlike an SVG,") as figure:
        paint(scene, figure)
        return saved(figure, format)


def paint(scene: Scene, figure: Figure) -> None:
    """Fill a figure with a scene."""
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, scene.width), ylim=(scene.height, 0))
    axes.set_axis_off()
    for outline in scene.outlines:
        axes.add_artist(_patch(outline))
    for text in scene.texts:
        axes.text(
            text.x,
            text.y,
            text.text,
            size=text.size * _POINTS,
            color=text.colour,
            weight="bold" if text.bold else "normal",
            horizontalalignment=_ALIGNMENTS[text.anchor],
        )


def _patch(outline: Outline) -> PathPatch:
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    points, codes = [outline.start], [Path.MOVETO]
    for segment in outline.segments:
        points += segment
        codes += [Path.LINETO] if len(segment) == 1 else [Path.CURVE4] * 3
    if outline.fill:
        points.append(outline.start)
        codes.append(Path.CLOSEPOLY)
    return PathPatch(
        Path(points, codes),
        facecolor=outline.fill or "none",
        edgecolor=outline.stroke or "none",
        linewidth=outline.width * _POINTS,
        linestyle=(0, [length / outline.width for length in outline.dashes]) if outline.dashes else "solid",
        joinstyle="round",
        snap=False,
    )
