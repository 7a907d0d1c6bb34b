"""Runs all the settings of a sweep, in batches, and only as far as each question needs.

The probabilities are those of light simulated on a bench, with the settings as the batch axis. With ideal
parts, the mean, variance, entropy and observables come from the walk's own evolution and need no bench.
"""

from __future__ import annotations

import operator
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, overload
from weakref import WeakValueDictionary

import numpy as np

from qwoptics.compiler.driver import compile
from qwoptics.core import limits, progress
from qwoptics.core.arrays import Complexes, Floats, Ints
from qwoptics.core.diagnostics import Diagnostic, Error, fault, warning
from qwoptics.core.labels import Labels, same_range
from qwoptics.core.probabilities import Probabilities
from qwoptics.lab.figures import FigureRows
from qwoptics.lab.history import ideal_snapshot, outcome_labels
from qwoptics.lab.results import Detection, Result, needs_program
from qwoptics.lab.run_options import RunOptions
from qwoptics.lab.runs import lazy_result
from qwoptics.lab.taps import generic_taps
from qwoptics.optics.counting import total
from qwoptics.optics.netlist import Netlist
from qwoptics.simulation.readout import Tap
from qwoptics.simulation.run import Run
from qwoptics.walk.draws import batch_size
from qwoptics.walk.program import Program
from qwoptics.walk.settings import MOST_SETTINGS, Settings
from qwoptics.walk.states import states
from qwoptics.walk.steps import step_count

MOST_CELLS = 25 * 10**7
"""The most settings times outcomes in the probabilities of a sweep, which then take 2 GB."""

_AMPLITUDES = 2**17
"""The most amplitudes that go through a bench in one batch."""

_DIAL_READINGS = 10**8
"""With ideal parts, a sweep is spread over several benches if settings times steps times paths is more."""

_MOST_READ = 100
"""A sweep of at most this many settings reads the program of each at once, to find its faults."""

_MOST_KEPT = 5000
"""A sweep of more settings keeps a result only for as long as its caller does."""


class OutcomeTable:
    """A row of probabilities for each label that any setting has, filled in some settings at a time."""

    def __init__(self, settings: int) -> None:
        self.labels, self.probabilities = Labels.of([]), np.zeros((0, settings))
        self.undetected, self.elsewhere = np.zeros((2, settings))

    def put(self, indices: Ints, labels: Labels, probabilities: Floats) -> None:
        if labels is self.labels or same_range(labels, self.labels):
            self.probabilities[:, indices] = probabilities
            return
        if new := [label for label in labels if self.labels.find(label) is None]:
            if (cells := (len(self.labels) + len(new)) * len(self.undetected)) > MOST_CELLS:
                message = f"{cells:,} probabilities in one sweep are over the limit of {MOST_CELLS:,}"
                raise fault("limit", message, help="take fewer points, or ask only for the figures")
            more = np.zeros((len(new), len(self.undetected)))
            self.probabilities = np.vstack([self.probabilities, more]) if len(self.labels) else more
            self.labels = Labels.of([*self.labels, *new]) if len(self.labels) else labels
        self.probabilities[np.ix_(self.rows(labels), indices)] = probabilities

    def rows(self, labels: Labels) -> Ints:
        if labels is self.labels or same_range(labels, self.labels):
            return np.arange(len(labels))
        return np.array([self.labels.find(label) for label in labels], np.intp)


class _Bench(NamedTuple):
    """The settings that share one bench, and its outcomes. The netlist is kept only if results need it."""

    indices: Ints
    labels: Labels
    netlist: Netlist | None


@dataclass
class _SharedTaps:
    """Calls `generic_taps` once for all the settings of a bench. Unlike `functools.cache`, it pickles."""

    programs: Settings
    indices: Ints
    netlist: Netlist
    found: Sequence[Tap | None] | None = None

    def __call__(self) -> Sequence[Tap | None]:
        if self.found is None:
            self.found = generic_taps(lambda k: self.programs.program(int(self.indices[k])), self.netlist)
        return self.found


class SweepRuns(Sequence[Result]):
    """The result of each setting of a program's sweep or of a netlist, made when it is asked for.

    Whenever the work is done, it is held to the limits that were in force when the sweep was made.
    """

    def __init__(
        self, source: Program | Netlist, options: RunOptions, start: Complexes | None = None
    ) -> None:
        if isinstance(source, Netlist) and options.draws is not None:
            raise needs_program("an average over draws", source.span)
        self.source, self.options, self.start = source, options, start
        self.programs = Settings(source) if isinstance(source, Program) else None
        self.settings: Settings | Sequence[Mapping[str, Any]] = (
            Settings(source) if isinstance(source, Program) else source.settings or [{}]
        )
        self.averaged = bool(options.draws and isinstance(source, Program) and source.random)
        self._seeds = np.random.SeedSequence(options.seed).generate_state(len(self) * bool(options.shots))
        self._limits = asdict(limits.current())
        self._kept: dict[int, Result] = {}
        self._taps: dict[int, _SharedTaps] = {}
        self._benches: list[_Bench] = []
        self._warnings = [each for program in self._samples() for each in program.warnings]

    def __len__(self) -> int:
        return len(self.settings)

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Result]: ...
    def __getitem__(self, index: int | slice) -> Result | Sequence[Result]:
        if isinstance(index, slice):
            return tuple(map(self.__getitem__, range(len(self))[index]))
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError("sweep index out of range")
        index = range(len(self))[index]
        kept = self._kept if len(self) <= _MOST_KEPT or self.averaged else self._in_use
        if (result := kept.get(index)) is None:
            with limits.limits(**self._limits):
                result = kept[index] = self._result(index)
        return result

    @cached_property
    def _in_use(self) -> WeakValueDictionary[int, Result]:
        return WeakValueDictionary()

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_in_use"}

    @property
    def warnings(self) -> Iterator[Diagnostic]:
        """Those of reading and of running. Of the runs only the first is asked, unless they have answers."""
        for index in range(len(self) if self.source.algorithm else 1):
            yield from self[index].warnings
        yield from self._warnings

    def _samples(self) -> Iterator[Program]:
        """The programs to read at once: all, or in a long sweep the first and that of the largest values."""
        if (programs := self.programs) is None:
            return
        indices: Sequence[int] = range(len(self))
        if len(self) > _MOST_READ:
            sizes = ([abs(v) if isinstance(v, float) else 0 for v in each.values] for each in programs.axes)
            indices = 0, int(np.ravel_multi_index([np.argmax(each) for each in sizes], programs.shape))
        yield from map(programs.program, indices)

    def _result(self, index: int) -> Result:
        options = replace(self.options, seed=int(self._seeds[index]) if self.options.shots else None)
        program = self.programs.program(index) if self.programs else None
        own_run = partial(_own_run, program, options, self._limits) if program else None
        if program and (self.averaged or not (self._needs_benches or options.shots or self._benches)):
            result = lazy_result(program, options, own_run)
            if self.averaged:
                result.release()
            return result
        table, number = self.outcomes, int(self._bench_of[index])
        bench = self._benches[number]
        found = Probabilities(bench.labels, table.probabilities[table.rows(bench.labels), index])
        detection = Detection(found, float(table.undetected[index]), float(table.elsewhere[index]))
        place = int(np.searchsorted(bench.indices, index))
        run = partial(_run_at, bench.netlist, place, options, self.start) if bench.netlist else own_run
        if program:
            if options.hardware and bench.netlist and bench.netlist.settings and self.programs:
                taps = self._taps.setdefault(number, _SharedTaps(self.programs, bench.indices, bench.netlist))
                options = replace(options, generic_taps=taps)
            return lazy_result(program, options, run, detection)
        assert run is not None
        return Result(run, options, detection=detection)

    @property
    def _needs_benches(self) -> bool:
        """Whether a result has to be that of the bench which all settings share."""
        return bool(self.programs is None or self.options.hardware or self.source.algorithm)

    @cached_property
    def _bench_of(self) -> Ints:
        """For each setting, the index of its bench. `outcomes` has to be asked for first."""
        numbers = np.zeros(len(self), np.intp)
        for number, bench in enumerate(self._benches):
            numbers[bench.indices] = number
        return numbers

    @cached_property
    def outcomes(self) -> OutcomeTable:
        """What the detectors see in every setting, not normalized."""
        table, benches, done = OutcomeTable(len(self)), [], 0
        everything = np.arange(len(self))
        with limits.limits(**self._limits), progress.reporting("sweeping", len(self)) as report:
            for indices, netlist in self._compiled(self.source, everything):
                run = Run.on(netlist, self.options.hardware, self.start)
                at_once = max(_AMPLITUDES // run.size, 1)
                for first in range(0, len(indices), at_once):
                    some = np.arange(first, min(first + at_once, len(indices)))
                    start = None if self.start is None else self.start[..., None]
                    seen = replace(run, start=start, settings=some).outcomes()
                    table.put(indices[some], seen.labels, seen.probabilities)
                    table.undetected[indices[some]] = seen.undetected
                    table.elsewhere[indices[some]] = seen.elsewhere
                    report(done := done + len(some))
                benches.append(_Bench(indices, seen.labels, netlist if self._needs_benches else None))
        if (
            self.options.hardware
            and len({total(each.netlist.layers()) for each in benches if each.netlist}) > 1
        ):
            message = "these settings cannot share one bench, so the losses of its parts jump between them"
            self._warnings.append(warning("unclear", message, self.source.span, "`compile` says why"))
        self._benches = benches
        return table

    def _compiled(self, source: Program | Netlist, indices: Ints) -> Iterator[tuple[Ints, Netlist]]:
        """The benches for these settings, each with the indices of the settings that it serves.

        One bench is tried first. If it is too large, the longest axis is halved. If the settings cannot
        share it, each value of the axis at fault gets a bench of its own. Both are repeated as needed.
        """
        if isinstance(source, Netlist):
            yield indices, source
            return
        if len(indices) == 1 < len(self):
            yield indices, self.options.compiled(Settings(source).program(0))
            return
        settings, ideal = Settings(source), self.options.hardware is None
        readings = len(indices) * step_count(source.steps) * source.space.paths
        axis, pieces = int(np.argmax(settings.shape)), 2
        if len(indices) == 1 or not ideal or (len(indices) <= MOST_SETTINGS and readings <= _DIAL_READINGS):
            try:
                bench = compile(source, optimize=self.options.optimize, verify=self.options.verify)
            except Error as error:
                first = error.diagnostics[0]
                too_large = first.code == "limit" and ideal
                if len(indices) == 1 or not (too_large or first.code == "unsupported"):
                    raise
                if not too_large:
                    blamed = (k for k, each in enumerate(settings.axes) if each.span is first.span)
                    axis = next(blamed, axis)
                    pieces = settings.shape[axis]
            else:
                yield indices, bench
                return
        for places in np.array_split(np.arange(settings.shape[axis]), pieces):
            part = settings.narrowed(axis, slice(places[0], places[-1] + 1))
            yield from self._compiled(part, indices.reshape(settings.shape).take(places, axis).ravel())

    @cached_property
    def evolved_figures(self) -> dict[tuple[str, ...], Floats] | None:
        """Each figure in every setting, keyed as `FigureRows.by_column` does; None if they need a bench."""
        if self.programs is None or self.averaged or self.options.hardware:
            return None
        found: dict[tuple[str, ...], Floats] = {}
        with limits.limits(**self._limits), progress.reporting("sweeping", len(self)) as report:
            first, done, base = self.programs.program(0), 0, self.programs.base
            settings = Settings(replace(base, template=base.template and base.template.with_batched_input()))
            for indices, program, batch in () if first.photons else settings.groups(batch_size(first)):
                rows = FigureRows(program, outcome_labels(program), normalize=False)
                (state,) = states(program, batch)
                for key, values in rows.by_column(
                    rows.of(program, ideal_snapshot(program, state), 0)
                ).items():
                    if key not in found:
                        found[key] = np.full(len(self), np.nan)
                    found[key][indices] = values
                report(done := done + len(indices))
        return found


def _own_run(program: Program, options: RunOptions, most: Mapping[str, int]) -> Run:
    """One setting on a bench that is compiled for it alone, within the limits `most`."""
    with limits.limits(**most):
        return Run.on(options.compiled(program), options.hardware)


def _run_at(bench: Netlist, setting: int, options: RunOptions, start: Complexes | None) -> Run:
    return Run.on(bench.at_setting(setting), options.hardware, start)
