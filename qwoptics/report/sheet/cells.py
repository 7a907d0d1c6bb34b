"""How the parts of a sheet are written in its cells, in tables for people and in CSV alike."""

from __future__ import annotations

from collections.abc import Sequence

from qwoptics.optics.names import NamedPart
from qwoptics.report.names import angle_text
from qwoptics.report.sheet.contents import SheetContents

PLACE = ("name", "stage", "type", "paths")
"""The headings that say which part a row is for."""


def numbers(values: Sequence[int], most: int | None = None) -> str:
    return " ".join(map(str, values[:most])) + (" ..." if most and len(values) > most else "")


def angle(degrees: float | None, decimals: int, unit: str = "") -> str:
    return "" if degrees is None else angle_text(degrees, decimals) + unit


def value(setting: float | str) -> str:
    return setting if isinstance(setting, str) else f"{setting:.10g}"


def is_wide(part: NamedPart) -> bool:
    """Whether a part stands across a run of paths, so that its first and last say which."""
    return len(part.paths) > 1 and part.kind.role in ("plate", "sink")


def version(sheet: SheetContents, part: NamedPart | None, decimals: int, unit: str = "") -> str:
    """What one of several benches has at a place: a dial's reading, a part that is "in", or it is "out"."""
    return "out" if part is None else angle(sheet.dial(part), decimals, unit) or "in"
