"""What displacers and loops add to a sheet: glass, the switching schedule, and more to buy."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby, pairwise
from math import isnan
from typing import NamedTuple

import numpy as np

from qwoptics.core.arrays import Floats
from qwoptics.optics.counting import tally
from qwoptics.optics.hardware import Loop
from qwoptics.optics.names import named_parts
from qwoptics.optics.netlist import BOTH, ORACLE, Netlist
from qwoptics.optics.parts import DELAY, DEPHASER, DISPLACER, PERMUTER, SINK
from qwoptics.optics.targets import DISPLACERS, LOOP
from qwoptics.report.lighting import arriving
from qwoptics.report.names import is_watched
from qwoptics.report.schedules import schedules
from qwoptics.report.spelling import counted
from qwoptics.report.tables import Block, Table


class Glass(NamedTuple):
    """Plain glass, as thick as some plates, across paths `first` to `last` before a crystal."""

    crystal: str
    first: int
    last: int
    plates: int
    in_oracle: bool = False

    @property
    def place(self) -> str:
        return "in the oracle, " * self.in_oracle + f"before {self.crystal}"


def glass(netlist: Netlist) -> Iterator[Glass]:
    """What gives every lit beam between two crystals as many plates as the one with the most.

    An oracle is made up by itself, so that the rest is the same for every function. After the last crystal
    the beams do not meet again, and need none.
    """
    if netlist.target != DISPLACERS.name:
        return
    crystals = (part.name for part in named_parts(netlist) if part.kind is DISPLACER)
    crossed = np.zeros((2, netlist.paths), int)
    for stage, layer, (lit,) in arriving(netlist):
        if layer.kind.role == "plate":
            crossed[int(stage.name == ORACLE), layer.covered] += 1
        elif layer.kind is DISPLACER:
            name, paths = next(crystals), np.flatnonzero(lit)
            for in_oracle, plates in zip((False, True), crossed[:, paths], strict=True):
                lacking = plates.max(initial=0) - plates
                starts = np.flatnonzero(np.diff(lacking, prepend=-1, append=-1)).tolist()
                for start, stop in pairwise(starts):
                    if lacking[start]:
                        first, last = paths[[start, stop - 1]].tolist()
                        yield Glass(name, first, last, int(lacking[start]), in_oracle)
            crossed[:] = 0


def glass_listing(netlist: Netlist, suffix: str) -> Iterator[Table]:
    if pieces := list(glass(netlist)):
        rows = ([each.place, extent(each.first, each.last), counted(each.plates, "plate")] for each in pieces)
        yield Table(["place", "paths", "as thick as"], [], rows=rows, title="Plain glass" + suffix)


def glass_before(netlist: Netlist) -> dict[str, str]:
    """For each crystal that needs any, its glass in words."""
    pieces: dict[str, list[str]] = {}
    for each in glass(netlist):
        words = f"{counted(each.plates, 'plate')} on {extent(each.first, each.last)}"
        pieces.setdefault(each.crystal, []).append(words + " in the oracle" * each.in_oracle)
    return {crystal: "; ".join(words) for crystal, words in pieces.items()}


def extent(first: int, last: int) -> str:
    return str(first) if first == last else f"{first} through {last}"


def loop_listings(netlist: Netlist, loop: Loop, left: Floats | None, suffix: str) -> Iterator[Block]:
    """The schedule, and the light that is `left` after each round if any is lost."""
    if names := switched(netlist):
        numbers = ["round", "bin", *["time, ns"] * is_timed(loop), *names]
        yield Table(
            ["stage"],
            numbers,
            rows=schedule_rows(netlist, loop, 6),
            title=f"Schedule{suffix}: phases in degrees",
        )
        if is_timed(loop):
            yield "Each part's times count from when bin 0 first passes it."
        else:
            yield "Hardware with a loop's bin and round_trip adds the times."
    if left is not None and (left < 1 - 1e-9).any():
        rows = ([str(number), f"{share:.6g}"] for number, share in enumerate(left, 1))
        yield Table([], ["after round", "share"], rows=rows, title=f"Light left in the loop{suffix}")


def switched(netlist: Netlist) -> list[str]:
    """The names of the parts that have a schedule."""
    if netlist.target != LOOP.name:
        return []
    parts = zip(named_parts(netlist), netlist.layers(), strict=True)
    return [part.name for part, layer in parts if len(layer.schedule)]


def is_timed(loop: Loop) -> bool:
    return loop.bin is not None and loop.round_trip is not None


def schedule_rows(netlist: Netlist, loop: Loop, decimals: int) -> Iterator[list[str]]:
    """The stage, round, bin, time in ns if known, and each part's setting where light meets it."""
    names = switched(netlist)
    for index, group in groupby(schedules(netlist, range(len(netlist.stages))), lambda each: each.stage):
        own = list(group)
        values, columns = (
            np.stack([each.values for each in own], -1),
            [names.index(each.name) for each in own],
        )
        for number, row in enumerate(values):
            for place in np.flatnonzero(~np.isnan(row).all(axis=1)).tolist():
                cells = [""] * len(names)
                for column, schedule, value in zip(columns, own, row[place].tolist(), strict=True):
                    if not isnan(value):
                        # To a modulator 360° is not 0°, so no phase is wrapped.
                        cells[column] = (
                            ("pass", "out")[int(value)] if schedule.switch else _plain(value, decimals)
                        )
                seconds = number * (loop.round_trip or 0) + place * (loop.bin or 0)
                times = [_plain(seconds * 1e9, 6)] * is_timed(loop)
                yield [netlist.stages[index].name, str(number + 1), str(place), *times, *cells]


def _plain(number: float, decimals: int) -> str:
    return f"{number:z.{decimals}f}".rstrip("0").rstrip(".")


def detectors(netlist: Netlist) -> tuple[int, int]:
    """How many stand at the end, and before how many beams H must be told from V."""
    if not is_watched(netlist):
        return 0, 0
    watching = netlist.watching
    analysers = len(np.unique(watching.paths[watching.polarizations != BOTH]))
    if netlist.target == LOOP.name:
        # The time of a click tells the bins apart.
        return min(len(np.unique(watching.polarizations)), 2), min(analysers, 1)
    return len(watching), analysers


def extras(netlist: Netlist) -> dict[str, int]:
    """What a bench needs besides the parts in its total."""
    numbers, looped = tally(netlist.layers()), netlist.target == LOOP.name
    ends, analysers = detectors(netlist)
    return {
        PERMUTER.title: numbers[PERMUTER.name],
        DEPHASER.title: numbers[DEPHASER.name],
        "PBS in a delay line": 2 * numbers[DELAY.name],
        "fibre in a delay line": 2 * numbers[DELAY.name],
        "coupler into or out of the loop": 2 * any(stage.rounds for stage in netlist.stages),
        "fast switch for a pick-off" if looped else "pick-off mirror": numbers[SINK.name],
        "piece of plain glass": sum(1 for _ in glass(netlist)),
        "single-photon source": len(netlist.all_sources),
        "time-resolving detector" if looped else "detector": ends + numbers[SINK.name],
        "PBS or polarizer before detectors": analysers,
    }
