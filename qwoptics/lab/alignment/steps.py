"""An alignment procedure, as `qwoptics.align` gives it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from qwoptics.core.views import view
from qwoptics.lab.layout.table import Heading, Hole, Layout
from qwoptics.optics.trims import Trim


class TableBeam(NamedTuple):
    """On cubes, the beam that leaves a hole of the layout with this heading."""

    at: Hole
    heading: Heading


class PathBeam(NamedTuple):
    """On displacers, the beam on this path, just after the part of this name."""

    after: str
    path: int


Place = TableBeam | PathBeam


class Step(NamedTuple):
    """Turn the trim `turn` until the power in the beam `watch` is `least` or `most`, and add `then` degrees.

    `dials` has the angles on the table for this step alone, and the other dials stand as in the first
    setting. `power` is the least and the most to expect, as shares of the light sent in.
    """

    turn: str
    dials: Mapping[str, float]
    block: tuple[Place, ...]
    watch: Place
    polarizer: str | None
    until: Literal["least", "most"]
    then: float
    power: tuple[float, float]

    def to_dict(self) -> dict[str, Any]:
        places = {"block": [*map(_keys, self.block)], "watch": _keys(self.watch)}
        return self._asdict() | places | {"dials": dict(self.dials), "power": list(self.power)}


def _keys(place: Place) -> dict[str, Any]:
    return place._asdict() | ({"at": list(place.at)} if isinstance(place, TableBeam) else {})


@dataclass(frozen=True, repr=False)
class Alignment:
    """The trims of a bench and the steps that set them, as `qwoptics.align` gives them.

    Attributes:
        name: The bench's name.
        trims: Each has a `name`, the polarization that it is `on`, and the `means` by which it is turned.
        steps: One for each trim, in order. Each has the keys of the JSON as attributes.
        layout: For cubes, the table whose holes the steps name.
        angles: Each dial's angle on the table in the first setting, where it stands between the steps.
        settings: The number of the bench's settings, for all of which the one alignment holds.
        loop_phases: For a loop, the delays whose phase the outcomes depend on; otherwise None.
        has_dephaser: Whether the bench has a dephaser, which must be off during the alignment.
    """

    name: str
    trims: tuple[Trim, ...] = ()
    steps: tuple[Step, ...] = ()
    layout: Layout | None = None
    angles: Mapping[str, float] = field(default_factory=dict)
    settings: int = 1
    loop_phases: tuple[str, ...] | None = None
    has_dephaser: bool = False

    def __repr__(self) -> str:
        return f"<Alignment {self.name!r}: {len(self.trims)} trims>"

    def _repr_html_(self) -> str:
        html: str = view("alignment")(self)
        return html

    def to_markdown(self) -> str:
        """The procedure as a document to print."""
        text: str = view("alignment document")(self)
        return text

    def to_dict(self) -> dict[str, Any]:
        """What `qwoptics align --json` prints."""
        trims = [each.to_dict() for each in self.layout.trims] if self.layout else [*map(_tilt, self.trims)]
        found: dict[str, Any] = {"trims": trims, "steps": [step.to_dict() for step in self.steps]}
        return found if self.loop_phases is None else found | {"loop_phases": list(self.loop_phases)}


def _tilt(trim: Trim) -> dict[str, Any]:
    """A trim on displacers. A crystal's tilt acts on every path, and so lists none."""
    paths = {} if trim.means == "crystal" else {"path": trim.paths[0], "through": trim.paths[-1]}
    return {"name": trim.name, trim.side: trim.part, **paths, "on": trim.on, "means": trim.means}
