"""The captions that a layout's picture, its terminal drawing and its sheet have in common."""

from __future__ import annotations

from qwoptics.lab.layout.table import Element, Glass, Layout, PlacedTrim
from qwoptics.optics.parts import PARTS
from qwoptics.report.names import angle_text
from qwoptics.report.spelling import counted, shown

_DECIMALS = 2
_LONGEST_LABEL = 16

MEANINGS = {
    "source": "photon source",
    "entrance": "entrance",
    "mirror": "mirror",
    "detector": "detector",
    "dump": "beam dump",
    "exit": "exit",
    "glass": "plain glass",
    "empty": "the oracle's empty hole",
    "trim": "a trim that is tilted",
    "piezo": "a trim that is a piezo mirror",
}


def meaning(type: str) -> str:
    return MEANINGS.get(type) or PARTS[type].title


def summary(layout: Layout) -> str:
    width, height = layout.size
    numbers = {
        "mirror": layout.mirrors,
        "interferometer": len(layout.interferometers),
        "trim": len(layout.trims),
    }
    counts = (counted(number, noun) for noun, number in numbers.items())
    return f"{width} × {height} holes, {', '.join(counts)}"


def caption(element: Element) -> tuple[str, str]:
    """An element's name, and its setting or label. Either may be empty. A dial that turns gets a *."""
    name = (element.name or "") + ("*" if element.varies else "")
    if element.degrees is not None:
        return name, angle_text(element.degrees, _DECIMALS) + "°"
    if element.settings:
        return name, " ".join(f"{key}={value:.3g}" for key, value in element.settings.items())
    label = shown(element.label or "")
    label = label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 1] + "…"
    return name, label


def trim_caption(trim: PlacedTrim) -> tuple[str, str]:
    return trim.name, "" if trim.on == "both" else f"on {trim.on}"


def turning_note(layout: Layout) -> str:
    if not any(element.varies for element in layout.elements):
        return ""
    return "A dial marked * turns between settings, and is shown in the first."


def thickness(glass: Glass) -> str:
    """The amount of glass in words, as in "2 plates + 1 cube"."""
    amounts = ((glass.plates, "plate"), (glass.cubes, "cube"))
    return " + ".join(counted(number, noun) for number, noun in amounts if number)
