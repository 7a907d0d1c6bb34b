"""The network of a bench of displacers, and the trims that it can hold.

Each crystal has one unknown phase, on H in all its beams. Each plate has one, and so has each piece of glass
beside a plate. So between two crystals, each run of neighbouring beams that cross the same plates has one.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from qwoptics.core.arrays import Bools, Ints
from qwoptics.lab.alignment.network import NO_LIGHT, NO_PHASE, Builder, Network, Phase
from qwoptics.optics import reach
from qwoptics.optics.names import NamedPart, named_parts
from qwoptics.optics.netlist import H, Netlist, V
from qwoptics.optics.trims import Trim

Cut = tuple[int, int]
"""A number of crystals passed, and a path that has a piece of glass to itself there."""


class DisplacerNetwork(NamedTuple):
    """A network, and where its beams and blocks are on the bench.

    Beam k of the network is on path `paths[k]`, after the part named `after[k]`. `cuts` has, for each block
    in the order of building, the cut that would give a cycle that closes there a phase of its own.
    """

    network: Network
    after: list[str]
    paths: list[int]
    cuts: dict[int, Cut]


def displacers_network(netlist: Netlist, cuts: Collection[Cut] = ()) -> DisplacerNetwork:
    bench = _Bench(netlist, cuts)
    for level, (_, group) in enumerate(groupby(named_parts(netlist), lambda part: (part.stage, part.layer))):
        for part in group:
            if part.kind.role == "plate":
                bench.plate(2 * level, part)
            elif part.kind.role == "displacer":
                bench.crystal(2 * level, part)
            elif part.kind.role == "sink":
                label = netlist.watching.labels.find(part.settings["label"]) or 0
                bench.detect(2 * level, np.array(part.paths), np.full((netlist.paths, 2), label))
    outcomes = netlist.outcomes.T
    if netlist.detectors is None and not netlist.all_sources:
        outcomes = len(netlist.watching.labels) + np.arange(2 * netlist.paths).reshape(-1, 2)
    bench.detect(2 * netlist.unrolled_length, np.arange(netlist.paths), outcomes)
    return DisplacerNetwork(bench.builder.finish(), bench.after, bench.paths, bench.remedies)


class _Bench:
    """Follows the beams from part to part. `modes` has the H and V modes of each path so far."""

    def __init__(self, netlist: Netlist, cuts: Collection[Cut]) -> None:
        self.builder, self.cuts = Builder(netlist), cuts
        self.modes = np.full((netlist.paths, 2), NO_LIGHT)
        entering = reach.entering(netlist)
        for path in np.flatnonzero(entering.any(axis=0)):
            self.modes[path] = self.builder.launch(entering[:, path])
        self.crystals: list[str] = []
        self.plates: list[NamedPart] = []
        """Those since the last crystal."""
        self.straddles = np.zeros(netlist.paths, bool)
        """Where the last crystal joined H and V that had crossed different plates."""
        self.after: list[str] = []
        self.paths: list[int] = []
        self.remedies: dict[int, Cut] = {}

    @property
    def lit(self) -> Bools:
        """The paths that light can reach at some angles of the plates."""
        lit: Bools = (self.modes != NO_LIGHT).any(axis=1)
        return lit

    def plate(self, level: int, part: NamedPart) -> None:
        self.plates.append(part)
        paths = np.array(part.paths)
        paths = paths[(self.modes[paths] != NO_LIGHT).any(axis=1)]
        self.modes[paths] = self.builder.add(level, self.modes[paths], self.builder.part(part))
        self._mark_beams(part, paths, can_block=False)

    def crystal(self, level: int, part: NamedPart) -> None:
        phases = self._runs(part)
        self._end_rows(level, np.arange(len(self.modes)), phases)
        by = part.settings["by"]
        self.modes[:, H] = _moved(self.modes[:, H], by, NO_LIGHT)
        self.straddles = _moved(phases, by, NO_PHASE) != phases
        everywhere, position = range(len(self.modes)), (part.stage, part.layer + 1)
        trim = Trim("", "H", "crystal", "after", part.name, everywhere, position)
        delays = [[self.builder.phase(Phase(trim, 0, part.name)), NO_PHASE], [NO_PHASE, NO_PHASE]]
        paths = np.flatnonzero(self.lit)
        self.modes[paths] = self.builder.add(level + 1, self.modes[paths], delays=delays)
        self._mark_beams(part, paths, can_block=True)
        self.crystals.append(part.name)
        self.plates = []

    def detect(self, level: int, paths: Ints, outcomes: Ints) -> None:
        self._end_rows(level, paths, np.full(len(self.modes), NO_PHASE))
        self.builder.detect(self.modes[paths][:, [H, V]], outcomes[paths])
        self.modes[paths] = NO_LIGHT

    def _mark_beams(self, part: NamedPart, paths: Ints, can_block: bool) -> None:
        self.builder.beams(self.modes[paths], can_block)
        self.after += [part.name] * len(paths)
        self.paths += paths.tolist()

    def _end_rows(self, level: int, paths: Ints, phases: Ints) -> None:
        """End the row of plates on each of these paths, and give it its phase.

        Cycles are taken in the order of these blocks. Those within one run of beams come first, since only
        the crystal's tilt can set them. Then the paths ascend, and each meets a run that is still untrimmed.
        """
        paths = paths[self.lit[paths]]
        paths = paths[np.argsort(self.straddles[paths], kind="stable")]
        passed = len(self.crystals) - 1
        self.remedies.update((k, (passed, path)) for k, path in enumerate(paths.tolist(), self.builder.size))
        delays = phases[paths, None, None] * [1, 0]
        self.modes[paths] = self.builder.add(level, self.modes[paths], delays=delays)

    def _runs(self, crystal: NamedPart) -> Ints:
        """For each path, the phase of its run of beams on the way to this crystal."""
        lit, crossed = self.lit, np.zeros(len(self.modes), int)
        borders = {0, len(lit)}
        borders.update(
            path + side for passed, path in self.cuts if passed == len(self.crystals) for side in (0, 1)
        )
        spans = {}
        for plate in self.plates:
            first, stop = plate.paths[0], plate.paths[-1] + 1
            borders.update((first, stop))
            crossed[first:stop] += 1
            spans[_lit_span(lit, first, stop)] = plate
        most, phases = crossed[lit].max(initial=0), np.full(len(lit), NO_PHASE)
        position = crystal.stage, crystal.layer
        for first, stop in pairwise(sorted(borders)):
            if not (span := _lit_span(lit, first, stop)):
                continue
            trim, cost = Trim("", "both", "glass", "before", crystal.name, span, position), 3
            if self.crystals:
                trim = replace(trim, side="after", part=self.crystals[-1])
            if crossed[first] < most:  # These beams have glass anyway, to make up for the others' plates.
                cost = 1
            elif own := spans.get(span):
                paths = range(own.paths[0], own.paths[-1] + 1)
                trim, cost = Trim("", "both", "plate", "after", own.name, paths, position), 2
            phases[first:stop] = self.builder.phase(Phase(trim, cost))
        return phases


def _lit_span(lit: Bools, first: int, stop: int) -> range:
    """From the first to the last lit path among these."""
    paths = first + np.flatnonzero(lit[first:stop])
    return range(paths[0], paths[-1] + 1) if len(paths) else range(0)


def _moved(values: Ints, by: int, fill: int) -> Ints:
    return np.concatenate([np.full(min(by, len(values)), fill), values[:-by]])
