"""Trims in words, for the sheet, the bill and the alignment."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from qwoptics.lab.layout.table import Layout
from qwoptics.optics.trims import Trim
from qwoptics.report.layout.rows import hole_text
from qwoptics.report.names import extent

_BILLED = {
    "mirror": "piezo mount for a mirror",
    "glass": "glass on a tilting mount",
    "birefringent plate": "birefringent plate on a tilting mount",
    "crystal": "tilting mount for a crystal",
    "plate": "tilting mount for a plate",
}
_DELAYS = {"both": "the whole beam", "H": "H against V", "V": "V against H"}


def described(trims: Sequence[Trim], layout: Layout | None = None) -> list[tuple[str, str]]:
    """What each trim is and where it stands: in a hole of the layout, or else beside a part."""
    holes = {each.name: each.at for each in layout.trims} if layout else {}
    return [
        (_what(trim), f"in hole {hole_text(holes[trim.name])}" if holes else _where(trim)) for trim in trims
    ]


def _what(trim: Trim) -> str:
    if trim.means in ("crystal", "plate"):
        return f"the tilt of {trim.part}"
    return (
        "a piezo mirror"
        if trim.means == "mirror"
        else f"a tilted {trim.means.replace('glass', 'glass slide')}"
    )


def _where(trim: Trim) -> str:
    if trim.means == "crystal":
        return "in all beams"
    paths = f"on path{'s' if len(trim.paths) > 1 else ''} {extent(trim.paths[0], trim.paths[-1])}"
    return (
        paths
        if trim.means == "plate"
        else f"{paths}, {'just ' if trim.on == 'V' else ''}{trim.side} {trim.part}"
    )


HEADINGS = ("trim", "is", "where", "delays")


def trim_rows(trims: Sequence[Trim], layout: Layout | None = None) -> list[list[str]]:
    """The cells under `HEADINGS`."""
    places = zip(trims, described(trims, layout), strict=True)
    return [[trim.name, what, where, _DELAYS[trim.on]] for trim, (what, where) in places]


def billed(trims: Sequence[Trim]) -> dict[str, int]:
    numbers = Counter[str](trim.means for trim in trims)
    return {f"{title} (trim)": numbers[means] for means, title in _BILLED.items()}
