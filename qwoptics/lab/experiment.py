"""What a bench should count at the settings of a table of counts. The settings are the engine's batch."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from qwoptics.core.arrays import Complexes, Floats
from qwoptics.core.darkness import is_dark
from qwoptics.core.diagnostics import Diagnostic, quoted, warning
from qwoptics.core.progress import watching
from qwoptics.optics.calibration import Calibration, Mount
from qwoptics.optics.dials import Dials, has_dial
from qwoptics.optics.hardware import Hardware
from qwoptics.optics.measured import INPUT, Measured
from qwoptics.optics.netlist import Netlist
from qwoptics.simulation.run import Run, dephases
from qwoptics.walk.coins import POLARIZATIONS

BATCH_MODES = 2**17
"""The amplitudes in one batch."""


@dataclass(frozen=True)
class Settings:
    """For each row: the dials' readings and the phases added to arms, and the polarization sent in."""

    dials: Mapping[str, Floats]
    inputs: Sequence[str]

    def __len__(self) -> int:
        return len(self.inputs)


class Experiment:
    """A bench as `calibration` says it is, set up by the sheet for `dials`, and what was counted on it.

    A part's *offset* is its mount's zero or its phase, in degrees.
    """

    def __init__(
        self,
        knobs: Dials,
        measured: Measured,
        calibration: Calibration | None = None,
        dials: Calibration | None = None,
        hardware: Hardware | None = None,
    ) -> None:
        self.knobs, self.netlist, self.measured, self.hardware = knobs, knobs.netlist, measured, hardware
        real, self.sheet = calibration or dials or Calibration(), dials or Calibration()
        mirrored = {name: True for name, mount in self.sheet.mounts.items() if mount.mirrored}
        self.calibration = real.mirroring(mirrored)
        own = ["HV"[self.netlist.photon.polarization]] * len(measured.counts)
        self.settings = Settings(measured.dials, measured.words.get(INPUT, own))
        self.totals: Floats = measured.counts.sum(1, keepdims=True)
        labels = self.netlist.watching.labels
        self._outcomes = np.array([labels.find(label) for label in measured.labels], np.intp)

    def offset(self, name: str) -> float:
        """As the calibration has it."""
        mount = self.calibration.mounts.get(name)
        return mount.zero if mount else self.calibration.phases.get(name, 0.0)

    def reading(self, name: str) -> float:
        """What the sheet says for a dial, or the phase that it says to add to an arm."""
        knob = self.knobs[name]
        if not has_dial(knob.kind):
            return -self.sheet.phases.get(name, 0.0)
        return self.sheet.dial(name, knob.kind, self.calibration.frame(name) * (knob.degrees or 0.0))

    def for_table(self, measured: Measured) -> Experiment:
        """The same bench, with other counts."""
        return Experiment(self.knobs, measured, self.calibration, self.sheet, self.hardware)

    def shares(
        self, names: Sequence[str] = (), offsets: Floats | None = None, settings: Settings | None = None
    ) -> Floats:
        """`light`, normalised over the table's labels."""
        return self.measured.normalized(self.light(names, offsets, settings))

    def light(
        self, names: Sequence[str] = (), offsets: Floats | None = None, settings: Settings | None = None
    ) -> Floats:
        """The light at each of the table's labels in each row: shape (trials, rows, labels).

        In each trial the parts in `names` have other `offsets`, of shape (trials, names).
        """
        settings = settings or self.settings
        offsets = np.empty((1, 0)) if offsets is None else offsets
        modes = 2 * self.netlist.paths
        batch = max(1, BATCH_MODES // (modes**2 if dephases(self.netlist, self.hardware) else modes))
        sent = np.array([POLARIZATIONS[name] for name in settings.inputs]).T
        light = np.empty((len(offsets), len(settings), len(self._outcomes)))
        trials = max(1, batch // len(settings))
        for first in range(0, len(offsets), trials):
            some = offsets[first : first + trials]
            tried = dict(zip(names, some.T[..., None], strict=True))
            for rows in (slice(row, row + batch) for row in range(0, len(settings), batch)):
                dials = {name: readings[rows] for name, readings in settings.dials.items()}
                shape = len(some), sent[:, rows].shape[1]
                bench = self.knobs.bind(self._angles(tried, dials), 0)
                light[first : first + trials, rows] = self._arrivals(bench, sent[:, rows], shape)
        return light

    def _angles(
        self, offsets: Mapping[str, Floats], dials: Mapping[str, Floats]
    ) -> dict[str, Floats | float]:
        """A plate stands at sense · (dial - zero), and an arm has its own phase and what was added."""
        real, sheet = self.calibration, self.sheet
        angles: dict[str, Floats | float] = {}
        for name in {*offsets, *dials, *real.mounts, *real.phases, *sheet.mounts, *sheet.phases}:
            if (knob := self.knobs.find(name)) is None:
                continue
            offset, reading = offsets.get(name, self.offset(name)), dials.get(name, self.reading(name))
            if has_dial(knob.kind):
                mount = real.mounts.get(name, Mount())
                angles[name] = mount.frame * mount.sense * (reading - offset)
            else:
                angles[name] = offset + reading
        return angles

    def _arrivals(self, bench: Netlist, sent: Complexes, shape: tuple[int, int]) -> Floats:
        start = np.zeros((2, bench.paths, *shape), complex)
        start[:, bench.photon.path] = sent[:, None]
        with watching(None):
            light = Run.on(bench, self.hardware, start).final()
        powers = np.array([light.intensity(k, slice(None)) for k in (0, 1)]).reshape(2 * bench.paths, -1)
        arrivals: Floats = self._gather @ powers
        arrivals[is_dark(arrivals, powers.sum(0), mixed=dephases(self.netlist, self.hardware))] = 0
        for label, taken in light.caught.items():
            if label in self.measured.labels:
                arrivals[self.measured.labels.index(label)] += taken.ravel()
        return arrivals.T.reshape(*shape, -1)

    @cached_property
    def _gather(self) -> Any:
        """The sparse matrix from the light in each mode to that at each label.

        The optimizer drops the detectors that stay dark. Where the table has all of those outcomes, the
        light that strays to no detector is theirs, in equal shares since the netlist does not say whose.
        """
        from scipy.sparse import coo_array

        outcomes = self.netlist.outcomes.ravel()
        places = np.full(len(self.netlist.watching.labels) + 1, -1)
        places[self._outcomes] = np.arange(len(self._outcomes))
        modes = np.flatnonzero(places[outcomes] >= 0)
        rows, weights = places[outcomes[modes]], np.ones(len(modes))
        dropped = places[np.setdiff1d(np.arange(len(places) - 1), outcomes)]
        dropped = dropped[~np.isin(dropped, [*map(self._place, self.netlist.sink_labels)])]
        stray = np.flatnonzero(outcomes < 0)
        if 0 < len(dropped) * len(stray) <= BATCH_MODES and dropped.min() >= 0 and self._is_all_seen():
            rows, modes = (
                np.append(rows, dropped.repeat(len(stray))),
                np.append(modes, np.tile(stray, len(dropped))),
            )
            weights = np.append(weights, np.full(len(rows) - len(weights), 1 / len(dropped)))
        return coo_array((weights, (rows, modes)), (len(self._outcomes), len(outcomes))).tocsr()

    def _place(self, label: str) -> int:
        return self.measured.labels.index(label) if label in self.measured.labels else -2

    def _is_all_seen(self) -> bool:
        return not Run(self.netlist).outcomes().elsewhere

    def warnings(self, shares: Floats) -> tuple[Diagnostic, ...]:
        """Those of the counts and calibrations, and of rows that can say nothing. `shares` is one trial's."""
        measured = self.measured
        found = [
            *measured.warnings,
            *self.calibration.misfits(self.netlist),
            *self.sheet.misfits(self.netlist),
        ]
        if measured.counts.size == 1:
            message = (
                f"a row is normalised over its outcomes, so {quoted(measured.labels[0])} alone says nothing"
            )
            advice = "count a second outcome too; 'measure: all' gives each one a detector"
            found.append(warning("vacuous", message, measured.span, advice))
        for row in np.flatnonzero(measured.pooled(shares) == 0)[:1]:
            message = "at this setting no light should reach any outcome in the table"
            found.append(warning("unclear", message, measured.rows[row]))
        return tuple(dict.fromkeys(found))
