"""Draws what a loop's modulator or switch does in each round and time bin, as a heat map or as text."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from math import ceil

import numpy as np

from qwoptics.report.drawing.shapes import GREY, INK, WHITE, Shape, Text, box, showing, text_width
from qwoptics.report.names import angle_text
from qwoptics.report.schedules import Schedule

MOST_CELLS = 64
"""The most cells along each side of a map. A larger schedule is thinned out."""

_SIDE = 300
_SCALE = np.array([(253, 243, 196), (247, 184, 92), (222, 105, 78), (141, 52, 122), (43, 25, 92)])
"""Colours that get steadily darker, so that a map reads in grey too."""
_SHADES = {True: "▁▂▃▄▅▆▇█", False: "12345678"}


def schedule_lines(schedule: Schedule, width: int, unicode: bool) -> list[str]:
    """A line for each round, and a character for each bin."""
    margin = len(str(len(schedule.values))) + 1
    cells, down, along = schedule.thinned(MOST_CELLS // 2, max(width - margin, 1))
    shades = "·x" if schedule.switch else _SHADES[unicode]
    low, high = schedule.limits
    scale = f"from {shades[0]} {angle_text(low, 2)} to {shades[-1]} {angle_text(high, 2)}"
    heading = (
        f"{schedule.heading(down, along)}, {'at x' if schedule.switch else scale}; rounds down, bins across"
    )
    levels = np.rint((cells - low) / (high - low or 1) * (len(shades) - 1))
    rows = ("".join(" " if np.isnan(level) else shades[int(level)] for level in row) for row in levels)
    return textwrap.wrap(heading, width) + [
        f"{k * down + 1:>{margin - 1}} {row}" for k, row in enumerate(rows)
    ]


def schedule_map(schedule: Schedule, left: float, top: float) -> tuple[list[Shape], int, int]:
    """The shapes of a heat map with this top left corner, and its width and height in pixels.

    A small map has the values written in its cells, and a large one has a colour bar.
    """
    cells, down, along = schedule.thinned(MOST_CELLS, MOST_CELLS)
    rows, columns = cells.shape
    numbered = not schedule.switch and max(rows, columns) <= 12
    wide, high = (40, 20) if numbered else (min(20, _SIDE / columns), min(20, _SIDE / rows))
    x, y, heading = left + 34, top + 46, schedule.heading(down, along)
    shapes: list[Shape] = [
        Text(left, top + 10, heading, 11),
        Text(x + wide * columns / 2, y - 18, "time bin", 9, "middle", GREY),
        Text(x - 5, y - 5, "round", 9, "end", GREY),
    ]
    for k in range(0, columns, ceil(30 / wide) if columns * along > 100 else ceil(16 / wide)):
        shapes.append(Text(x + wide * (k + 0.5), y - 5, str(k * along), 9, "middle", GREY))
    for k in range(0, rows, ceil(14 / high)):
        shapes.append(Text(x - 5, y + high * (k + 0.5) + 3, str(k * down + 1), 9, "end", GREY))
    low, highest = schedule.limits
    for row, column in np.argwhere(~np.isnan(cells)):
        share = (cells[row, column] - low) / (highest - low or 1)
        middle = x + wide * (column + 0.5), y + high * (row + 0.5)
        # Small cells overlap a little, so that no seams show.
        seam = -0.5 if min(wide, high) > 8 else 0.2
        shapes.append(box(*middle, wide / 2 + seam, high / 2 + seam, _colour(share), None))
        if numbered:
            text = f"{cells[row, column]:z.1f}".removesuffix(".0").replace("-", "−")
            shapes.append(Text(middle[0], middle[1] + 3.3, text, 9, "middle", WHITE if share > 0.55 else INK))
    right, height = x + wide * columns, high * rows
    if not (numbered or schedule.switch):
        height = max(height, 60)
        shapes += _colour_bar(right + 14, y, min(height, 128), low, highest)
        right += 66
    return (
        showing(schedule.name, shapes),
        ceil(max(right - left, text_width(heading, 11))),
        ceil(y + height - top),
    )


def _colour(share: float) -> str:
    stops = np.linspace(0, 1, len(_SCALE))
    return "#" + "".join(f"{round(np.interp(share, stops, channel)):02x}" for channel in _SCALE.T)


def _colour_bar(x: float, top: float, height: float, low: float, high: float) -> Iterator[Shape]:
    steps = 32
    for k in range(steps):
        yield box(
            x,
            top + height * (k + 0.5) / steps,
            5,
            height / steps / 2 + 0.2,
            _colour(1 - k / (steps - 1)),
            None,
        )
    for value, y in ((high, top + 7), (low, top + height)):
        yield Text(x + 9, y, f"{value:z.1f}°".replace("-", "−"), 9)
