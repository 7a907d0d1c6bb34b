"""`qwoptics run --sweep`: outcomes against a parameter."""

from __future__ import annotations

import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import qwoptics
from qwoptics.cli import common, output, terminal
from qwoptics.core.diagnostics import fault


def run_sweep(
    file: str,
    program: qwoptics.Program,
    options: dict[str, Any],
    start: str | None,
    reverse_bits: bool,
    plot: str | None,
    *,
    as_csv: bool,
    as_json: bool,
) -> None:
    """`options` are keywords of `qwoptics.sweep`, and `start` is the text of --input."""
    from qwoptics.report import datasets, sweeps

    program = started(program, start)
    (points, *others) = program.sweep
    if others or points.kind != "parameter":
        raise fault("unsupported", "`run` sweeps one parameter", points.span)
    found = qwoptics.sweep(replace(program, sweep=()), points.name, points.values, **options)  # type: ignore[arg-type]
    if reverse_bits:
        found = replace(found, results=tuple(result.with_bits_reversed() for result in found))
    warnings = {(each.code, each.span): each for each in (*found[0].warnings, *found.warnings)}
    printed = {(each.code, each.span) for each in program.warnings}
    terminal.report(each for place, each in warnings.items() if place not in printed)
    if plot:
        common.write_plot(plot, found, title=Path(common.display_name(file)).name, degrees=points.degrees)
    if as_json:
        output.write_json(datasets.sweep_document(found))
    elif as_csv:
        output.write(None, datasets.series_csv(sweeps.series(found, points.degrees)))
    else:
        screen = terminal.width(), terminal.has_unicode(sys.stdout)
        terminal.show(*sweeps.sweep_table(sweeps.series(found, points.degrees), *screen))


def started(program: qwoptics.Program, start: str | None) -> qwoptics.Program:
    """The program with the input that --input gives. Warnings that this adds are printed."""
    if start is None:
        return program
    from qwoptics.formats.program.inputs import with_input

    other = with_input(program, start, "--input")
    terminal.report(each for each in other.warnings if each not in program.warnings)
    return other
