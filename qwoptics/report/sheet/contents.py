"""What a setting sheet holds: each part with its setting, what changes between benches, and a bill."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qwoptics.core.arrays import Floats
from qwoptics.core.diagnostics import Diagnostic, warning
from qwoptics.lab.layout.table import Element, Layout
from qwoptics.optics.calibration import Calibration, fingerprint
from qwoptics.optics.counting import tally
from qwoptics.optics.dials import Dials
from qwoptics.optics.hardware import IDEAL, Loop
from qwoptics.optics.names import NamedPart, named_parts
from qwoptics.optics.netlist import ORACLE, Netlist
from qwoptics.optics.parts import ANGLE, PARTS
from qwoptics.optics.trims import Trim, corrections
from qwoptics.report.bill import detector_counts
from qwoptics.report.sheet.matching import set_alike, shared_parts


class Entry(NamedTuple):
    """A place on the table, and the part that stands there.

    With several benches, `versions` has the part of each, or None where a bench has none; it is empty if they
    all agree. Every version has the place's name. `own_names` has the name that each bench itself gives the
    part, and is empty if no bench has another.
    """

    stage: str
    part: NamedPart
    versions: tuple[NamedPart | None, ...] = ()
    own_names: tuple[str, ...] = ()


class TurningDial(NamedTuple):
    """A value that differs between the settings of a bench, with its reading in each.

    `heading` is the part's name, and for anything but an angle also the key, as in "PPBS1.v".
    """

    heading: str
    readings: list[float]
    is_angle: bool


class TrimGroup(NamedTuple):
    """The trims of some benches, which `suffix` names, and the degrees that a calibration adds at each."""

    suffix: str
    trims: Sequence[Trim]
    layout: Layout | None
    turns: dict[str, float]


@dataclass(frozen=True, repr=False)
class SheetContents:
    """The parts of one or more benches, as a sheet lists them.

    `files` has a name for each bench. So have `layouts`, if the sheet is for a table that was laid out, and
    `light_left`, which is the share of the light in a loop after each round, and `trims`, which are None
    for a loop and for a bench that is too large for them to be found.
    """

    files: Sequence[str]
    benches: Sequence[Netlist]
    calibration: Calibration | None = None
    layouts: Sequence[Layout] = ()
    loop: Loop = IDEAL.loop
    light_left: Sequence[Floats] = field(default=(), compare=False)
    remarks: tuple[Diagnostic, ...] = ()
    trims: Sequence[Sequence[Trim] | None] = ()

    def entries(self) -> Iterator[Entry]:
        """Every part, in an order that light meets them on every bench."""
        if len(self.benches) > 1:
            return iter(self._shared_entries)
        bench = self.benches[0]
        return (Entry(bench.stages[part.stage].name, part) for part in self._on_table(0, named_parts(bench)))

    def element(self, part: NamedPart) -> Element:
        """Where a part stands, if there are layouts."""
        return next(named[part.name] for named in self._elements if part.name in named)

    def dial(self, part: NamedPart) -> float | None:
        """What a part's dial reads, in the first setting. Without a calibration, that is its angle."""
        return None if part.degrees is None else self._reading(part, part.degrees)

    @cached_property
    def turning(self) -> list[TurningDial]:
        """The dials that turn between the settings of the bench. A modulator has its schedule instead."""
        parts = self._on_table(0, Dials(self.benches[0]).turning)
        return [
            TurningDial(part.name, [self._reading(part, each) for each in values.tolist()], True)
            if key == ANGLE.name
            else TurningDial(f"{part.name}.{key}", values.tolist(), False)
            for part in parts
            for key, values in part.varies.items()
            if values.ndim == 1
        ]

    def is_calibrated(self, part: NamedPart) -> bool:
        return self.calibration is not None and self.calibration.is_calibrated(part.name)

    def bill(self) -> dict[str, int]:
        """The most of each kind that any one bench needs, by the name of the kind."""
        placed: list[dict[str, int]] = [Counter(e.type for e in named.values()) for named in self._elements]
        tallies = placed or [tally(bench.layers()) for bench in self.benches]
        return {kind: max(numbers[kind] for numbers in tallies) for kind in PARTS}

    def detectors(self) -> tuple[int, int]:
        """The most detectors on any one bench, and the most paths on which they tell H from V."""
        ends, analysers = zip(*map(detector_counts, self.benches), strict=True)
        return max(ends), max(analysers)

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        found = [*self.remarks, *(self.calibration.misfits(*self.benches) if self.calibration else ())]
        if self.swaps_parts:
            message = "parts go in or out between these files, and the table must then be aligned again"
            advice = "compile one program with a `sweep`, as in --sweep oracle=all: then only dials turn"
            found.append(warning("realign", message, self.benches[-1].span, advice))
        return tuple(found)

    @property
    def swaps_parts(self) -> bool:
        """Whether some part is on the table for one bench and not for another."""
        return len(self.benches) > 1 and any(None in entry.versions for entry in self._shared_entries)

    def trim(self, part: NamedPart) -> float | None:
        """The opposite of the arm phase that the calibration found at a part, within ±180°."""
        phase = self.calibration.phases.get(part.name) if self.calibration else None
        return None if phase is None else 180 - (phase + 180) % 360

    @property
    def trims_its_arms(self) -> bool:
        """Whether phases are added at the parts' own arms, because the benches have no list of trims."""
        return not self.trims or None in self.trims

    def trim_groups(self) -> Iterator[TrimGroup]:
        """The trims of each bench, or of all at once if they have the same."""
        groups: dict[tuple[Trim, ...], list[int]] = {}
        for index, trims in enumerate(self.trims):
            groups.setdefault(tuple(replace(trim, position=(0, 0)) for trim in trims or ()), []).append(index)
        calibration = self.calibration or Calibration()
        for trims, indices in groups.items():
            suffix = f" for {', '.join(f'#{k + 1}' for k in indices)}" if len(groups) > 1 else ""
            calibration.checked_trims(trims)
            turns = corrections(trims, calibration.phases) if calibration.phases or calibration.trims else {}
            turns = {
                name: 180 - (180 - turn - calibration.trims.get(name, 0)) % 360
                for name, turn in turns.items()
            }
            if trims:
                yield TrimGroup(suffix, trims, self.layouts[indices[0]] if self.layouts else None, turns)

    @cached_property
    def _elements(self) -> list[dict[str, Element]]:
        return [{each.name: each for each in layout.elements if each.name} for layout in self.layouts]

    def _reading(self, part: NamedPart, degrees: float) -> float:
        if self.calibration is None:
            return degrees
        # A layout has already negated the angles of plates that stand after an odd number of reflections.
        frame = 1 if self.layouts else self.calibration.frame(part.name)
        return self.calibration.dial(part.name, part.kind, frame * degrees)

    def _on_table(self, index: int, parts: Iterable[NamedPart]) -> Iterable[NamedPart]:
        """Parts of one bench. With layouts, only those on the table, at the angles that they have there."""
        if not self.layouts:
            return parts
        named = self._elements[index]
        placed = ((part, named[part.name]) for part in parts if part.name in named)
        return (
            part._replace(degrees=each.degrees, varies={key: np.array(v) for key, v in each.varies.items()})
            for part, each in placed
        )

    @cached_property
    def _shared_entries(self) -> list[Entry]:
        """The places of several benches.

        They are named as in one bench: that of the calibration, or else the first. A part that it lacks keeps
        its own name, with the number of its bench added if that name is taken, as in "HWP2#3".
        """
        indices = range(len(self.benches))
        parts = [self._on_table(index, named_parts(self.benches[index])) for index in indices]
        places = list(shared_parts(self.benches, parts))
        calibrated = self.calibration.bench if self.calibration else None
        naming = next((k for k in indices if calibrated and fingerprint(self.benches[k]) == calibrated), 0)
        taken = {held[naming].name for _, held in places if naming in held}
        entries = []
        for stage, held in places:
            index = naming if naming in held else min(held)
            name = held[index].name
            if index != naming and stage != ORACLE and name in taken:
                name += f"#{index + 1}"
            taken.add(name)
            versions = [held[k]._replace(name=name) if k in held else None for k in indices]
            widest = max(filter(None, versions), key=lambda part: len(part.paths))
            stays = all(part and set_alike(widest, part) for part in versions)
            own = [held[k].name if k in held else "" for k in indices]
            renamed = any(each not in ("", name) for each in own)
            entries.append(
                Entry(stage, widest, () if stays else tuple(versions), tuple(own) if renamed else ())
            )
        return entries
