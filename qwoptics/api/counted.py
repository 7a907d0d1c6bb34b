"""Reads a table of counts together with the bench that it was counted on.

The bench says what the table's columns may be called. In turn, a column that is named for a parameter of a
program makes the bench that of a sweep over the column's values.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from qwoptics.core.arguments import require_type
from qwoptics.core.coincidences import Coincidences
from qwoptics.core.diagnostics import Diagnostic, Error, Span, fault, quoted, warning
from qwoptics.core.probabilities import are_bits
from qwoptics.formats.calibration import trim_name
from qwoptics.formats.data.count_headings import Columns, SettingReader
from qwoptics.formats.data.count_settings import read_parameter, rows_settings, setting_readers, whole_number
from qwoptics.formats.data.counts import load_counts, setting_values
from qwoptics.formats.syntax.document import keyword
from qwoptics.optics.dials import Dials
from qwoptics.optics.measured import BASIS, INPUT, STEP, Measured
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.parts import ANGLE
from qwoptics.simulation.readout import Tap, outcome_labels
from qwoptics.walk.bases import CHANGES
from qwoptics.walk.coins import POLARIZATIONS
from qwoptics.walk.course import walk_steps
from qwoptics.walk.program import Axis, Program
from qwoptics.walk.settings import Settings
from qwoptics.walk.spaces import Coinless


@dataclass(frozen=True)
class Counted:
    """A table of counts, its bench, and that bench's program if it is known."""

    table: Measured
    bench: Netlist
    program: Program | None

    @cached_property
    def _generic_taps(self) -> Sequence[Tap | None]:
        from qwoptics.lab.taps import generic_taps

        return generic_taps(Settings(self.program).program, self.bench) if self.program else ()

    def taps(self, index: int, steps: tuple[int, ...]) -> Sequence[Tap | None]:
        """Where the detectors stand after these steps, in one setting. An analyser is moved with them."""
        from qwoptics.lab.taps import step_taps

        assert self.program is not None, "only a program's table has a column of steps"
        settings, bench = Settings(self.program), self.bench
        taps = step_taps(settings.program(index), bench.at_setting(index), steps, self._generic_taps)
        basis = next((str(settings[index][BASIS]) for axis in settings.axes if axis.kind == BASIS), "Z")
        if any(taps) and basis[1:].strip("Z"):
            message = f"the analyser for the basis {basis} cannot be moved to an earlier step"
            raise fault("unsupported", message, self.table.span, "before the last step, measure paths in Z")
        return [tap and replace(tap, frames=np.tensordot(CHANGES[basis[0]], tap.frames, 1)) for tap in taps]


def read_counted(
    source: Program | Netlist,
    counts: Any,
    renamed: Mapping[str, str],
    reverse_bits: bool,
    optimize: int,
    verify: bool,
) -> Counted:
    require_type(source, Program, Netlist)
    program, doubts = None, list[Diagnostic]()
    if isinstance(source, Program):
        from qwoptics.compiler.driver import compile

        program, doubts = _swept_over_columns(source, counts, renamed)
        source = compile(program, optimize=optimize, verify=verify)
    bench, labels = source, outcome_labels(source)
    if reverse_bits and not are_bits(labels):
        raise fault(
            "conflict", "the bits cannot be reversed, as the outcomes are not bit strings", bench.span
        )

    dials, swept = Dials(bench), setting_readers(bench.settings, reverse_bits)
    strengths = {
        f"{part.name}.{key}": values
        for part in dials.turning
        for key, values in part.varies.items()
        if key != ANGLE.name and values.ndim == 1
    }
    own: dict[str, SettingReader] = dict.fromkeys(strengths, read_parameter)
    if not bench.all_sources:
        own[INPUT] = lambda cell, _: keyword(cell, POLARIZATIONS, INPUT)
    if program and STEP not in swept:
        own[STEP] = whole_number(0, sum(1 for _ in walk_steps(Settings(program).program(0).steps)), "a step")
    readers = {**own, **swept}
    refused = {name: why for name, why in _refusals(program).items() if name not in readers}
    table = load_counts(
        counts, Columns(labels, _DialsAndTrims(dials), readers, refused, reverse_bits, renamed)
    )

    settings = rows_settings(table, bench.settings) if bench.settings else None
    for name in strengths.keys() & table.words.keys():
        for row in np.flatnonzero(abs(strengths[name][settings] - table.words[name]) > 1e-3)[:1]:
            raise fault("bad-value", f"{name} is not what the bench has in this setting", table.rows[row])
    steps = np.array(table.words[STEP]) if STEP in own and STEP in table.words else None
    words = {INPUT: table.words[INPUT]} if INPUT in table.words and INPUT not in swept else {}
    table = replace(table, words=words, settings=settings, steps=steps, warnings=(*doubts, *table.warnings))
    return Counted(table, bench, program)


def _refusals(program: Program | None) -> dict[str, str]:
    """Headings that would mean something on another bench, each with what to do about it."""
    refused = {
        name: f"the bench is not swept over it; add --sweep {name}=..." for name in (BASIS, "oracle", "seed")
    }
    refused[INPUT] = "only a bench without a source, or one that is swept over 'input', takes other light"
    if program is None:
        refused[STEP] = "a netlist does not keep the steps of its walk; give the program"
    elif isinstance(program.space, Coinless):
        why = (
            "head it 'duration' or 'clock'; if it is the time of the walk, make that a parameter of this name"
        )
        refused |= {"time": why, "t": why}
    return refused


def _swept_over_columns(
    program: Program, counts: Any, renamed: Mapping[str, str]
) -> tuple[Program, list[Diagnostic]]:
    """The program, swept also over those of its other parameters that have a column."""
    swept = {axis.name for axis in program.sweep}
    free = [name for name, value in program.parameters.items() if name not in swept and not np.ndim(value)]
    if not free:
        return program, []
    labels = Settings(program).program(0).outcomes()[1]
    labels = Coincidences(labels, len(program.photons)) if program.photons else labels
    found = setting_values(counts, Columns(labels, (), dict.fromkeys(free, read_parameter), renamed=renamed))
    axes = [Axis(name, "parameter", values, span, unit=unit) for name, (values, span, unit) in found.items()]
    doubts = [
        doubt for axis in axes if (doubt := _may_be_degrees(axis.name, axis.values, axis.span, axis.unit))
    ]
    return replace(program, sweep=(*program.sweep, *axes)), doubts


def _may_be_degrees(name: str, values: Any, span: Span, unit: str) -> Diagnostic | None:
    if unit or len(values) < 2 or max(map(abs, values)) < 20 or any(2 * value % 1 for value in values):
        return None
    message = f"the program takes these values of {quoted(name)} as they are, so an angle is in radians"
    return warning(
        "degrees", message, span, f"if they are degrees, head the column {quoted(f'{name} (deg)')}"
    )


class _DialsAndTrims:
    """The names of a bench's dials and trims. The trims are only worked out if they are asked for."""

    def __init__(self, dials: Dials) -> None:
        self.dials = dials

    @cached_property
    def trims(self) -> list[str]:
        from qwoptics.lab.alignment.trims import find_trims

        try:
            return [trim.name for trim in find_trims(self.dials.netlist)]
        except Error:  # A bench that is too large to align has none.
            return []

    def __contains__(self, name: str) -> bool:
        return name in self.trims if trim_name(name) else name in self.dials

    def __iter__(self) -> Iterator[str]:
        yield from self.dials
        yield from self.trims
