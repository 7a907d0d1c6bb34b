"""Breaks a diagram into rows of a given width, as a paragraph is broken into lines."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from qwoptics.report.drawing.diagram import Column, Diagram, Panel


@dataclass(frozen=True)
class Ruler:
    """Measures a diagram, in pixels or in characters.

    `column` and `title` give the width of a column and of a stage's title. `frame` is the width that a
    stage's box adds to its columns, and `tail` is the room for the detectors at the end of the last row.
    """

    column: Callable[[Column], int]
    title: Callable[[Panel], int]
    frame: int
    tail: int


@dataclass(frozen=True)
class Piece:
    """The columns `start` to `stop` of a stage's box, which lie on one row. `width` includes the frame."""

    panel: Panel
    start: int
    stop: int
    width: int

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.panel.columns[self.start : self.stop]

    @property
    def opens(self) -> bool:
        return self.start == 0

    @property
    def closes(self) -> bool:
        return self.stop == len(self.panel.columns)


def narrowest(diagram: Diagram, ruler: Ruler) -> int:
    """The least width that `fold` can keep to."""
    widest = max(ruler.column(column) for panel in diagram.panels for column in panel.columns)
    return max(widest + ruler.frame, ruler.tail)


def fold(diagram: Diagram, ruler: Ruler, width: int) -> list[list[Piece]]:
    """Rows no wider than `width`. A stage that fits on a row is kept whole.

    The last row has room for the detectors, and is empty only if no column fits beside them.
    """
    rows: list[list[Piece]] = [[]]
    free = width
    for panel in diagram.panels:
        widths = [ruler.column(column) for column in panel.columns]
        tail = ruler.tail if panel is diagram.panels[-1] else 0
        if widths[-1] + ruler.frame + tail > width:
            tail = 0
        least = min(ruler.title(panel), width - tail)
        start = 0
        while start < len(widths):
            whole = max(sum(widths[start:]) + ruler.frame, least)
            stop, used = len(widths), whole
            if whole + tail > free:
                stop, used = start, ruler.frame
                while stop < len(widths) - 1 and used + widths[stop] <= free:
                    stop, used = stop + 1, used + widths[stop]
                if rows[-1] and (whole + tail <= width or stop == start or least > free):
                    rows.append([])
                    free = width
                    continue
            rows[-1].append(Piece(panel, start, stop, max(used, least)))
            free -= rows[-1][-1].width
            if stop < len(widths):
                rows.append([])
                free = width
            start = stop
    return rows if ruler.tail <= free else [*rows, []]
