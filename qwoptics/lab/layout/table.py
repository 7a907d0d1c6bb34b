"""The result of laying out a bench on an optical table: which element stands in which hole.

A hole is (x, y), with x to the east and y to the north. Light only ever heads east or north.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Literal, NamedTuple

from qwoptics.core.views import view

Hole = tuple[int, int]
Heading = Literal["east", "north"]
Ray = tuple[Hole, Heading]
"""The light that leaves a hole with a heading."""
HEADINGS: tuple[Heading, Heading] = ("east", "north")


@dataclass(frozen=True)
class Element:
    """An element in one hole of the table. Attributes that do not apply to its type are None.

    Attributes:
        type: A part's type, or `source`, `entrance`, `mirror`, `detector`, `dump` or `exit`.
        name: As on the sheet. The PBS that lets detectors tell H from V has none.
        heading: The direction of the light that arrives at it, or that leaves a source or an entrance.
        degrees: The setting on this table, as seen along the beam.
        minus: For a BS, the heading of the arriving light whose reflection gets an extra factor of -1.
        path: The netlist's path, where light starts or ends.
        settings: Its settings other than `degrees`, such as a PPBS's `h` and `v`.
        varies: On a bench with several settings, the value in each, for the keys that differ between them.
    """

    type: str
    at: Hole
    name: str | None = None
    heading: Heading | None = None
    degrees: float | None = None
    minus: Heading | None = None
    polarization: str | None = None
    label: str | None = None
    path: int | None = None
    settings: Mapping[str, float] = field(default_factory=dict, hash=False)
    varies: Mapping[str, Sequence[float]] = field(default_factory=dict, hash=False)


class PlacedTrim(NamedTuple):
    """A trim, which is an adjustable phase, on the beam that leaves the hole `at` with this `heading`.

    `on` says whether it shifts both polarizations or only V. `means` says what makes the phase: the `mirror`
    in that hole, on a piezo; or tilted `glass`; or a tilted `birefringent plate`.
    """

    name: str
    at: Hole
    heading: Heading
    on: str
    means: str

    def to_dict(self) -> dict[str, object]:
        return self._asdict() | {"at": list(self.at)}


class Glass(NamedTuple):
    """Compensating glass, as thick as this many plates and cubes, that matches the glass in the other arm.

    `before` names the coupler that its arm leads to. It is None for glass that fills an oracle's empty hole.
    """

    at: Hole
    plates: int
    cubes: int
    before: str | None = None


class Interferometer(NamedTuple):
    """Two arms meet at `end`, one of them from `start`. `trim` is that arm's mirror, if it is a trim."""

    start: Element
    end: Element
    trim: Element | None


class Reflections(NamedTuple):
    """The number of mirrors on one path of the netlist, just before a layer.

    `before` is the index of that layer's stage, and the layer's index within the stage.
    """

    before: tuple[int, int]
    path: int
    mirrors: int


@dataclass(frozen=True, repr=False)
class Layout:
    """A bench on a grid of holes, seen from above, as `qwoptics.layout` gives it.

    Attributes:
        elements: Each has `type` and `at`, and the other keys of `to_dict` as attributes.
        beams: Each straight run of light, from one hole to another. Two into a coupler are in port order.
        oracle_holes: The holes that are kept for an oracle's plates, filled or not.
        glass: Each has `at`, and the `plates` and `cubes` whose thickness plain glass there makes up.
        interferometers: Each has the elements at the `start` and `end` of one arm, and its `trim` mirror.
        trims: Each has a `name`, its hole `at`, a `heading`, the polarization it is `on`, and its `means`.
    """

    name: str
    elements: tuple[Element, ...]
    beams: tuple[tuple[Hole, Hole], ...]
    oracle_holes: tuple[Hole, ...]
    glass: tuple[Glass, ...]
    interferometers: tuple[Interferometer, ...]
    reflections: tuple[Reflections, ...] = field(compare=False)
    trims: tuple[PlacedTrim, ...] = ()

    def __repr__(self) -> str:
        return f"<Layout {self.name!r}: {self.size[0]} x {self.size[1]} holes, {self.mirrors} mirrors>"

    def _repr_svg_(self) -> str:
        svg: str = view("layout")(self)
        return svg

    @property
    def mirrors(self) -> int:
        """The number of mirrors."""
        return sum(element.type == "mirror" for element in self.elements)

    @property
    def size(self) -> tuple[int, int]:
        """The holes from west to east, and from south to north."""
        x, y = zip(*(element.at for element in self.elements), strict=True)
        return max(x) + 1, max(y) + 1

    @cached_property
    def second_paths(self) -> Mapping[str, Heading]:
        """By a coupler's name, the heading of the beam that its phase is on: the second, or the only one."""
        headings = {end: HEADINGS[start[0] == end[0]] for start, end in self.beams}
        couplers = (each for each in self.elements if each.heading is None)
        return {each.name: headings[each.at] for each in couplers if each.name}

    def to_dict(self) -> dict[str, object]:
        """What `qwoptics layout --json` prints."""
        return {
            "size": list(self.size),
            "mirrors": self.mirrors,
            "elements": list(map(_keys, self.elements)),
            "trims": [trim.to_dict() for trim in self.trims],
            "oracle_holes": list(map(list, self.oracle_holes)),
            "glass": [glass._asdict() | {"at": list(glass.at)} for glass in self.glass],
            "interferometers": [
                {key: element and list(element.at) for key, element in each._asdict().items()}
                for each in self.interferometers
            ],
        }


def _keys(element: Element) -> dict[str, object]:
    values = {each.name: getattr(element, each.name) for each in fields(element)} | {"at": list(element.at)}
    values = {**values, **element.settings, "settings": None}
    values["varies"] = {key: list(each) for key, each in element.varies.items()} or None
    return {key: value for key, value in values.items() if value is not None}
