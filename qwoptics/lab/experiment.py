"""What a real bench should count in each row of a table of counts. `compare` and `fit` both stand on it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cache, cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from qwoptics.core.arrays import Floats, Ints
from qwoptics.core.diagnostics import Diagnostic, quoted, warning
from qwoptics.core.progress import watching
from qwoptics.optics.calibration import UNCALIBRATED, Calibration, Quantity, flaw_values
from qwoptics.optics.dials import Dials
from qwoptics.optics.hardware import IDEAL, Hardware
from qwoptics.optics.measured import INPUT, Measured
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.trims import Trim, corrections, with_trims
from qwoptics.simulation.readout import Outcomes, Tap
from qwoptics.simulation.run import Run
from qwoptics.walk.coins import POLARIZATIONS

BATCH_MODES = 2**17
"""The most amplitudes that are run as one batch."""

_NO_VALUES = np.empty((1, 0))


StepTaps = Callable[[int, tuple[int, ...]], Sequence[Tap | None]]
"""Given the index of a setting and some rising steps of the walk, where the light is read after each."""


def _no_taps(setting: int, steps: tuple[int, ...]) -> Sequence[Tap | None]:
    raise ValueError("a table with steps needs their taps")


class _Setups(NamedTuple):
    """The distinct ways in which a table's rows set the bench. Row r has the setup `of_row[r]`.

    Each setup has a reading for each column of dials, the index of a setting of the bench, and perhaps the
    Jones vector that is sent in: `inputs` has the shape (2, setups).
    """

    of_row: Ints
    readings: Mapping[str, Floats]
    settings: Ints
    inputs: Any

    @staticmethod
    def of(table: Measured) -> _Setups:
        rows, names = len(table.counts), list(POLARIZATIONS)
        settings = np.zeros(rows, np.intp) if table.settings is None else table.settings
        inputs = np.array([*map(names.index, table.words.get(INPUT, names[:1] * rows))])
        columns = np.column_stack([settings, inputs, *table.dials.values()])
        _, first, of_row = np.unique(columns, axis=0, return_index=True, return_inverse=True)
        vectors = np.array([*POLARIZATIONS.values()]).T[:, inputs[first]] if INPUT in table.words else None
        readings = {name: column[first] for name, column in table.dials.items()}
        return _Setups(of_row.ravel(), readings, settings[first], vectors)


class Experiment:
    """A bench, what is known of it, and what was counted on it.

    `calibration` says what the bench is really like. `dials` is the calibration whose sheet it was set by,
    which holds for every dial and trim that has no column in the table. `taps` is needed for a table with
    a column of steps.
    """

    def __init__(
        self,
        netlist: Netlist,
        measured: Measured,
        calibration: Calibration | None = None,
        dials: Calibration | None = None,
        hardware: Hardware | None = None,
        taps: StepTaps = _no_taps,
    ) -> None:
        self.netlist, self.measured, self.hardware = netlist, measured, hardware or IDEAL
        self.dials, self.sheet, self._taps = Dials(netlist), dials or Calibration(), cache(taps)
        mirrored = {name: True for name, mount in self.sheet.mounts.items() if mount.mirrored}
        self.calibration = (calibration or self.sheet).mirroring(mirrored)
        self._setups = _Setups.of(measured)

    def calibrated(self, calibration: Calibration) -> Experiment:
        """The same experiment, on a bench that is really as this calibration says."""
        other = copy(self)
        other.calibration = calibration
        return other

    @cached_property
    def trims(self) -> Sequence[Trim]:
        from qwoptics.lab.alignment.trims import find_trims

        return self.sheet.checked_trims(self.calibration.checked_trims(find_trims(self.netlist)))

    def reading(self, name: str, settings: Ints | int = 0) -> Any:
        """The sheet's reading for a dial in these settings, or its phase to add at an arm or a trim."""
        if self.dials.has_dial(name):
            mount = self.sheet.mounts.get(name, UNCALIBRATED)
            return mount.zero + mount.sense * self.calibration.frame(name) * self.dials.angles(name)[settings]
        if name in self.dials:
            return -self.sheet.phases.get(name, 0.0)
        arms = corrections(self.trims, self.sheet.phases)[name] if self.sheet.phases else 0.0
        return self.sheet.trims.get(name, 0.0) + arms

    @property
    def dark_counts(self) -> Floats:
        """The calibrated background of the detector of each of the table's labels."""
        labels = self.measured.labels
        if not self.calibration.detectors:
            return np.zeros(len(labels))
        return np.array([self.calibration.value(Quantity("background", k)) for k in labels], float)

    def expected(
        self, table: Measured | None = None, quantities: Sequence[Quantity] = (), values: Floats = _NO_VALUES
    ) -> Floats:
        """The expected counts, of shape (trials, rows, labels). The arguments are those of `light`."""
        table = table or self.measured
        real = self.calibration.with_values(dict(zip(quantities, values.T, strict=True)))
        dark_counts = np.zeros((len(values), 1, len(table.labels)))
        for k, label in enumerate(table.labels if real.detectors else ()):
            dark_counts[:, 0, k] = real.value(Quantity("background", label))
        return table.expected(self.light(table, quantities, values), dark_counts)

    def light(
        self, table: Measured | None = None, quantities: Sequence[Quantity] = (), values: Floats = _NO_VALUES
    ) -> Floats:
        """The probability of a click at each label in each row, of shape (trials, rows, labels).

        The rows are those that were counted, or those of another `table`. In each trial the `quantities` of
        the calibration take other `values`, of shape (trials, quantities).
        """
        table = table or self.measured
        setups = self._setups if table is self.measured else _Setups.of(table)
        batch = max(1, BATCH_MODES // Run.on(self.netlist, self.hardware).size)
        trials = max(1, batch // len(setups.settings))
        steps = np.zeros(len(table.counts), np.intp) if table.steps is None else table.steps
        light = np.empty((len(values), len(table.counts), len(table.labels)))
        # The light after a step leaves in another frame in each setting, so those are not run together.
        starts = np.flatnonzero(np.diff(setups.settings, prepend=-1)) if table.steps is not None else [0]
        bounds = sorted({*starts, *range(0, len(setups.settings), batch), len(setups.settings)})
        for first, last in pairwise(bounds):
            rows = np.flatnonzero((first <= setups.of_row) & (setups.of_row < last))
            places = tuple(np.unique(steps[rows]).tolist())
            taps = [None] if table.steps is None else self._taps(setups.settings.item(first), places)
            for trial in range(0, len(values), trials):
                some = values[trial : trial + trials]
                real = self.calibration.with_values(dict(zip(quantities, some.T[..., None], strict=True)))
                run = self._run(real, len(some), setups, slice(first, last))
                with watching(None):
                    for step, seen in zip(places, run.outcomes_at(taps), strict=True):
                        at = rows[steps[rows] == step]
                        clicks = self._clicks(seen, table.labels, at_end=table.steps is None)
                        light[trial : trial + trials, at] = clicks[:, setups.of_row[at] - first]
        return light

    def _run(self, real: Calibration, trials: int, setups: _Setups, which: slice) -> Run:
        """A batch of shape (trials, setups).

        A plate stands at sense · (reading - zero). An arm has its own phase and whatever was added to it. A
        trim is off by what was added to it, less what the calibration says to add.
        """
        dials, sheet, settings = self.dials, self.sheet, setups.settings[which]
        columns = {name: readings[which] for name, readings in setups.readings.items()}
        values = flaw_values(dials, real)
        for name in filter(dials.has_dial, {**real.mounts, **sheet.mounts, **columns}):
            mount = real.mounts.get(name, UNCALIBRATED)
            reading = columns[name] if name in columns else self.reading(name, settings)
            values[name] = mount.frame * mount.sense * (reading - mount.zero)
        added: dict[str, Any] = {name: column for name, column in columns.items() if not dials.has_dial(name)}
        if all(name in dials for name in added):
            added = {**{name: -phase for name, phase in sheet.phases.items()}, **sheet.trims, **added}
        else:
            # The sheet makes up for the arms' phases at the trims, so a trim's column includes that.
            added = {**{trim.name: self.reading(trim.name) for trim in self.trims}, **added}
        values |= {name: values.get(name, 0.0) + phase for name, phase in added.items() if name in dials}
        bench = dials.bind(values, settings)
        if names := {*real.trims, *(name for name in added if name not in dials)}:
            offsets = {name: added.get(name, 0.0) - real.trims.get(name, 0.0) for name in names}
            bench = with_trims(bench, self.trims, offsets)
        start = None
        if setups.inputs is not None:
            start = np.zeros((2, bench.paths, 1, len(settings)), complex)
            start[:, bench.photon.path, 0] = setups.inputs[:, which]
        hardware = self.hardware
        if real.detectors:
            hardware = replace(hardware, calibration=Calibration(detectors=real.detectors))
        return replace(Run.on(bench, hardware, start), batch=(trials, len(settings)))

    def _clicks(self, seen: Outcomes, labels: Sequence[str], at_end: bool) -> Floats:
        """The probabilities of these labels, as the last axis. A label that is not read there has none.

        The optimizer drops the detectors that stay dark. Where the table has all of those outcomes, the
        light that strays to no detector is theirs, in equal shares since the netlist does not say whose.
        """
        found = np.array([-1 if (k := seen.labels.find(label)) is None else k for label in labels])
        clicks = np.where(found >= 0, np.moveaxis(seen.probabilities[found], 0, -1), 0.0)
        if at_end and not self.netlist.sources and len(self._dropped):
            dropped = np.isin(found, self._dropped)
            if dropped.sum() == len(self._dropped):
                clicks[..., dropped] += (self.hardware.detector.efficiency * seen.elsewhere)[
                    ..., None
                ] / dropped.sum()
        return clicks

    @cached_property
    def _dropped(self) -> Ints:
        """The outcomes that have no detector, if the ideal bench sends light only to those that have one."""
        bench = self.netlist
        sinks: list[Any] = [*map(bench.watching.labels.find, bench.sink_labels)]
        unwatched = np.ones(len(bench.watching.labels), bool)
        unwatched[bench.watching.outcomes] = unwatched[sinks] = False
        dropped = np.flatnonzero(unwatched)
        return dropped[:0] if len(dropped) and Run(bench).outcomes().elsewhere else dropped

    def warnings(self, light: Floats) -> tuple[Diagnostic, ...]:
        """Those of the counts and calibrations, and of rows that can say nothing. `light` is one trial's."""
        measured = self.measured
        found = [
            *measured.warnings,
            *self.calibration.misfits(self.netlist),
            *self.sheet.misfits(self.netlist),
        ]
        if measured.counts.size == 1:
            message = (
                f"the rate of photons is unknown, so one count of {quoted(measured.labels[0])} says nothing"
            )
            advice = (
                "count a second outcome too, or scan a dial; 'measure: all' gives each outcome a detector"
            )
            found.append(warning("vacuous", message, measured.span, advice))
        for row in np.flatnonzero(measured.pooled(light * measured.exposure) == 0)[:1]:
            message = "at this setting no light should reach any outcome in the table"
            found.append(warning("unclear", message, measured.rows[row]))
        return tuple(dict.fromkeys(found))
