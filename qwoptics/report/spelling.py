"""Text for a terminal: spelled in ASCII where it must be, and measured in columns."""

from __future__ import annotations

import math
import unicodedata

from qwoptics.core.diagnostics import printable

_SPELLINGS = {
    "π": "pi",
    "θ": "theta",
    "°": "deg",
    "·": "*",
    "×": "x",
    "±": "+-",
    "−": "-",
    "–": "-",
    "…": "...",
    "†": "^H",
    "→": "->",
    "‘": "'",
    "’": "'",
    "“": '"',
    "”": '"',
}


def respell(text: str) -> str:
    """`text` in ASCII: the usual signs spelled out, and anything else escaped."""
    return "".join(_SPELLINGS.get(c, c) for c in text).encode("ascii", "backslashreplace").decode("ascii")


def shown(text: str, unicode: bool = True) -> str:
    """A user's text with its control characters escaped, and in ASCII unless `unicode`."""
    text = printable(text)
    return text if unicode or text.isascii() else respell(text)


def columns(text: str) -> int:
    """The width of printable text: two columns for an East Asian wide character, none for an accent."""
    if text.isascii():
        return len(text)
    spacing = (c for c in text if unicodedata.category(c) not in ("Mn", "Me"))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in spacing)


def with_error(value: float, std: float | None, unicode: bool, unit: str = "", most_places: int = 6) -> str:
    """The text "value ± std", with both rounded to the second significant digit of `std`."""
    if std is None:
        return shown(f"{value:z.1f}{unit}", unicode)
    places = min(max(1 - math.floor(math.log10(std)), 0), most_places) if std else most_places
    return shown(f"{value:z.{places}f}{unit} ± {std:.{places}f}{unit}", unicode)


def counted(number: int, noun: str) -> str:
    """A number with its noun in the singular or plural, as in `1 part` and `1,024 parts`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
