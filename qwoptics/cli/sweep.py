"""`qwoptics run` of a program with a sweep, or of a netlist with settings."""

from __future__ import annotations

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import qwoptics
from qwoptics.cli import common, output, terminal

if TYPE_CHECKING:
    from qwoptics import Netlist, Program
    from qwoptics.lab.sweep_runs import SweepRuns


def is_swept(source: Program | Netlist) -> bool:
    return bool(source.sweep if isinstance(source, qwoptics.Program) else source.settings)


def sweep_runs(source: Program | Netlist, options: dict[str, Any], start: str | None) -> SweepRuns:
    """`options` are keywords of `simulate`. `start` is the text of --input, which a program has already."""
    from qwoptics.formats.netlist.inputs import input_state
    from qwoptics.lab.run_options import RunOptions
    from qwoptics.lab.sweep_runs import SweepRuns

    if isinstance(source, qwoptics.Program) or start is None:
        return SweepRuns(source, RunOptions(**options))
    # An algorithm's answer can be read only from its own photon.
    return SweepRuns(replace(source, algorithm=None), RunOptions(**options), input_state(source, start))


def show_sweep(
    file: str, runs: SweepRuns, reverse_bits: bool, plot: str | None, *, as_csv: bool, as_json: bool
) -> None:
    from qwoptics.lab.sweeps import sweep_of
    from qwoptics.report import datasets, sweeps

    found = sweep_of(runs)
    if reverse_bits:
        _ = found.probabilities  # In one batch, before each result asks for its own.
        found = sweep_of(runs, [each.with_bits_reversed() if each.detected else each for each in runs])
    if plot:
        common.write_plot(plot, found, title=Path(common.display_name(file)).name)
    document = datasets.sweep_document(found) if as_json else None
    series = None if as_json else sweeps.series(found, outcomes=as_csv)
    warnings = {(each.code, each.span): each for each in (*found[0].warnings, *found.warnings)}
    printed = {(each.code, each.span) for each in runs.source.warnings}
    terminal.report(each for place, each in warnings.items() if place not in printed)
    if series is None:
        output.write_json(document)
    elif as_csv:
        output.write(None, datasets.series_csv(series))
    else:
        terminal.show(*sweeps.sweep_table(series, terminal.width(), terminal.has_unicode(sys.stdout)))


def started(program: Program, start: str | None) -> Program:
    """The program with the input that --input gives. Warnings that this adds are printed."""
    if start is None:
        return program
    from qwoptics.formats.program.inputs import with_input

    other = with_input(program, start, "--input")
    terminal.report(each for each in other.warnings if each not in program.warnings)
    return other
