"""What a layout adds to the setting sheet: mirrors, compensating glass, sources, detectors and dumps."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from qwoptics.lab.layout.table import Element, Glass, Hole, Layout
from qwoptics.optics.parts import PBS
from qwoptics.report.layout.captions import thickness

_BILLED = {
    "mirror": "mirror",
    "source": "single-photon source",
    "detector": "detector",
    PBS.name: "PBS before detectors",
    "dump": "beam dump",
    "glass": "piece of plain glass",
}


def hole_text(hole: Hole) -> str:
    return f"({hole[0]}, {hole[1]})"


def facing(element: Element) -> str:
    """The heading of the light that meets an element. For a BS, that whose reflection gets an extra -1."""
    return f"minus {element.minus}" if element.minus else element.heading or ""


def unnamed(layout: Layout) -> Iterator[Element]:
    """The elements that are not parts of the netlist, such as mirrors, and so have no name."""
    return (element for element in layout.elements if element.name is None)


def unnamed_rows(layout: Layout) -> Iterator[list[str]]:
    for element in unnamed(layout):
        yield [
            element.type,
            hole_text(element.at),
            facing(element),
            element.polarization or element.label or "",
        ]


def glass_of(layouts: Sequence[Layout]) -> list[Glass]:
    """The glass that any of the benches needs."""
    return list(dict.fromkeys(glass for layout in layouts for glass in layout.glass))


def glass_rows(layouts: Sequence[Layout]) -> Iterator[list[str]]:
    for glass in glass_of(layouts):
        why = f"the other arm into {glass.before}" if glass.before else "the oracle's hole, when it is empty"
        yield [hole_text(glass.at), thickness(glass), why]


def extras(layouts: Sequence[Layout]) -> list[Element]:
    """Everything on the table that has no name, the glass too."""
    return [*unnamed(layouts[0]), *(Element("glass", glass.at) for glass in glass_of(layouts))]


def notes(layouts: Sequence[Layout]) -> dict[Hole, str]:
    """Remarks by hole: the thickness of glass, and which beam carries a coupler's calibrated phase."""
    found = {glass.at: f"as thick as {thickness(glass)}" for glass in glass_of(layouts)}
    for element in layouts[0].elements:
        if heading := layouts[0].second_paths.get(element.name or ""):
            found[element.at] = f"the second path heads {heading}"
    return found


def billed(layouts: Sequence[Layout]) -> list[tuple[str, int]]:
    """How many of each thing the table needs besides the netlist's parts."""
    numbers = Counter(element.type for element in unnamed(layouts[0]))
    numbers["glass"] = max(len(layout.glass) for layout in layouts)
    return [(title, numbers[type]) for type, title in _BILLED.items()]
