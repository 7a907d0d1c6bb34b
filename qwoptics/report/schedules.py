"""What a loop's modulators and switches do to the light in each bin of each round."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from math import ceil, isnan

import numpy as np

from qwoptics.core.arrays import Floats
from qwoptics.optics.hardware import Loop
from qwoptics.optics.names import named_parts
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.targets import target_of
from qwoptics.report.lighting import arriving


@dataclass(frozen=True, eq=False)
class Schedule:
    """`values[round, bin]` is a modulator's degrees, or 1 where a `switch` couples out; NaN if dark."""

    name: str
    stage: int
    switch: bool
    values: Floats

    @property
    def limits(self) -> tuple[float, float]:
        lit = self.values[~np.isnan(self.values)]
        return (0, 1) if self.switch or not lit.size else (float(lit.min()), float(lit.max()))

    def thinned(self, rounds: int, bins: int) -> tuple[Floats, int, int]:
        """The values in at most `rounds` by `bins` cells, and how many rounds and bins a cell stands for.

        A modulator's cell has the first lit value of its block. A switch's is 1 if it couples out anywhere.
        """
        down, along = (
            ceil(size / most) for size, most in zip(self.values.shape, (rounds, bins), strict=True)
        )
        spare = [(0, -size % step) for size, step in zip(self.values.shape, (down, along), strict=True)]
        padded = np.pad(self.values, spare, constant_values=np.nan)
        rows = len(padded) // down
        blocks = padded.reshape(rows, down, -1, along).swapaxes(1, 2).reshape(rows, -1, down * along)
        if self.switch:
            return np.fmax.reduce(blocks, axis=2), down, along
        return np.take_along_axis(blocks, np.isnan(blocks).argmin(axis=2)[..., None], 2)[..., 0], down, along

    def heading(self, down: int, along: int) -> str:
        thinned = f" (a cell is {down} rounds by {along} bins)" if down * along > 1 else ""
        return f"{self.name}: {'bins coupled out' if self.switch else 'phase in degrees'}{thinned}"


def schedules(netlist: Netlist, chosen: range) -> Iterator[Schedule]:
    """The schedule of each modulator and switch in the chosen stages."""
    if not any(len(layer.schedule) for layer in netlist.layers()):
        return
    # Each layer in a loop is one part, since every plate stands in all the bins.
    for part, (_, layer, lit) in zip(named_parts(netlist), arriving(netlist), strict=True):
        if len(layer.schedule) and part.stage in chosen:
            switch = layer.kind.role == "sink"
            values = np.zeros(lit.shape) if switch else np.asarray(layer.schedule)
            for row, bins in zip(values, layer.schedule if switch else (), strict=False):
                row[bins] = 1
            yield Schedule(part.name, part.stage, switch, np.where(lit, values, np.nan))


def scheduled_parts(netlist: Netlist) -> list[str]:
    """The names of the parts that have a schedule."""
    if not target_of(netlist).loops:
        return []
    parts = zip(named_parts(netlist), netlist.layers(), strict=True)
    return [part.name for part, layer in parts if len(layer.schedule)]


def is_timed(loop: Loop) -> bool:
    """Whether the hardware gives the bin and round-trip times, so that a schedule can be stated in ns."""
    return loop.bin is not None and loop.round_trip is not None


def schedule_rows(netlist: Netlist, loop: Loop, decimals: int) -> Iterator[list[str]]:
    """The stage, round, bin, time in ns if known, and each part's setting where light meets it."""
    names = scheduled_parts(netlist)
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
