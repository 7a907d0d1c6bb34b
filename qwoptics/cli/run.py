"""`qwoptics run`."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

import qwoptics
from qwoptics.cli import common, equipment, output, terminal
from qwoptics.cli.sweep import is_swept, show_sweep, started, sweep_runs

if TYPE_CHECKING:
    from qwoptics import Calibration, Result
    from qwoptics.core.arrays import Complexes
    from qwoptics.report.kets import Trace


@common.subcommand(
    "run",
    "oracle.yaml -O0 --trace",
    "oracle.yaml --shots 1000 --seed 1 --hardware typical",
    "walk.yaml --history --input R --plot walk.pdf",
    "walk.yaml --sweep plate=0deg:45deg:10 --csv",
)
@common.file_argument
@common.compiling_options
@click.option("--shots", type=common.Number(1), metavar="N", help="Send this many photons, and count clicks.")
@common.seed_option
@click.option("--input", "start", metavar="STATE", help="Other light: a polarization, or a form of `input`.")
@click.option("--history", is_flag=True, help="Show the outcomes and figures after each step.")
@click.option("--draws", type=common.Number(1), metavar="N", help="Average over N seeds of the disorder.")
@click.option("--normalize", is_flag=True, help="Divide by the light that is detected.")
@click.option("--trace", is_flag=True, help="Show the state after each stage.")
@click.option("--matrix", is_flag=True, help="Show the matrix of the whole bench.")
@equipment.hardware_option()
@equipment.calibration_options
@click.option("--reverse-bits", is_flag=True, help="Write the first qubit rightmost, as Qiskit does.")
@common.plot_option("the outcomes")
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV, and nothing else.")
@common.json_option
@common.reading_options
def command(
    file: str,
    compiler: common.Compiler,
    shots: int | None,
    seed: int | None,
    start: str | None,
    history: bool,
    draws: int | None,
    normalize: bool,
    trace: bool,
    matrix: bool,
    hardware: str | None,
    calibration: Calibration | None,
    dials: Calibration | None,
    reverse_bits: bool,
    plot: str | None,
    as_csv: bool,
    as_json: bool,
    reader: common.Reader,
) -> None:
    """Simulate a bench and show what its detectors see."""
    from qwoptics.lab.history import require_room
    from qwoptics.lab.results import needs_program
    from qwoptics.lab.runs import require_matrix
    from qwoptics.optics.hardware import calibrated

    sweep = reader.sweep and not reader.setting
    if as_csv and as_json:
        raise click.UsageError("--csv and --json exclude each other.")
    if (trace or matrix) and (sweep or as_csv or draws):
        raise click.UsageError("--trace and --matrix do not go with --sweep, --draws or --csv.")
    if history and sweep:
        raise click.UsageError("--history and --sweep exclude each other.")
    if history and as_csv and shots:
        raise click.UsageError("a history has no shots, so its CSV cannot hold --shots; use --json.")
    if start is not None and "input" in reader.sweep:
        raise click.UsageError("--input and --sweep both give the input.")
    parts = calibrated(equipment.load_hardware(hardware), calibration, dials)
    options: dict[str, Any] = {"shots": shots, "seed": seed, "hardware": parts, **asdict(compiler)}
    options |= {"normalize": normalize, "draws": draws}
    source = (
        reader.load(file, uses_trims=bool(calibration or dials))
        if trace or matrix
        else reader.load_whole(file)
    )
    if isinstance(source, qwoptics.Program):
        source = started(source, start)
        if matrix:
            require_matrix(source)
        if history:
            require_room(source, draws if source.random else None)
    elif history:
        raise needs_program("a history", source.span)
    index = reader.setting_index(source) if not (trace or matrix) else 0
    if is_swept(source) and not reader.setting:
        if trace or matrix or history:
            raise click.UsageError("--history, --trace and --matrix show one setting; add --setting K.")
        show_sweep(
            file, sweep_runs(source, options, start), reverse_bits, plot, as_csv=as_csv, as_json=as_json
        )
        return
    if is_swept(source):
        result = sweep_runs(source, options, start)[index]
    elif isinstance(source, qwoptics.Program):
        result = qwoptics.simulate(source, **options)
    elif trace and start is not None:
        raise click.UsageError("--trace follows a netlist's own source, so it does not go with --input.")
    else:
        result = qwoptics.simulate(source, input=start, **options)
    # The history comes first, since it holds the last step's figures too.
    if not (history and any(step.detected for step in result.history)):
        _ = result.probabilities  # With --normalize, this refuses a run that is dark throughout.
    result = result.with_bits_reversed() if reverse_bits else result
    whole = qwoptics.matrix(result.netlist, hardware=parts) if matrix else None
    terminal.report(each for each in result.warnings if each not in source.warnings)
    if plot:
        title = result.name or common.display_name(file)
        picture = qwoptics.plot(result, format=output.extension(plot), title=title, history=history)
        terminal.report(picture.warnings)
        output.write(plot, picture)
    states = qwoptics.trace(result.netlist, hardware=parts) if trace else None
    if as_csv:
        from qwoptics.report.datasets import outcomes_csv, series_csv
        from qwoptics.report.sweeps import history_series

        output.write(None, series_csv(history_series(result)) if history else outcomes_csv(result))
    elif as_json:
        document = _document(result, states, whole)
        output.write(None, _with_history(document, result) if history else json.dumps(document) + "\n")
    else:
        _show(result, states, whole, history)


def _document(result: Result, states: Trace | None, matrix: Complexes | None) -> dict[str, object]:
    from qwoptics.report.datasets import figures_document
    from qwoptics.report.kets import trace_records

    document = figures_document(result, result) | {"answer": result.answer}
    if result.draws:
        document["draws"] = result.draws
    if result.counts is not None:
        document["counts"] = result.counts
    if matrix is not None:
        document["matrix"] = {"real": matrix.real.tolist(), "imag": matrix.imag.tolist()}
    if states is not None:
        document["trace"] = trace_records(result.netlist, states, literal=not result.optimize)
    return document


def _with_history(document: dict[str, object], result: Result) -> Iterator[str]:
    """The JSON a step at a time, since as Python objects a long history is many times its own size."""
    from qwoptics.report.datasets import figures_document

    yield json.dumps(document)[:-1] + ', "history": ['
    for each in result.history:
        yield ", " * bool(each.step) + json.dumps({"step": each.step} | figures_document(result, each))
    yield "]}\n"


def _show(result: Result, states: Trace | None, matrix: Complexes | None, history: bool) -> None:
    from qwoptics.report.histogram import result_blocks
    from qwoptics.report.kets import matrix_lines, trace_lines
    from qwoptics.report.sweeps import history_table

    literal = not result.optimize
    screen = terminal.width(), terminal.has_unicode(sys.stdout)
    if states is not None:
        terminal.say("\n".join(trace_lines(result.netlist, states, literal, *screen)) + "\n")
    if matrix is not None:
        notes = ["This bench need be right only for its input. -O0 has the program's whole unitary."]
        partial = result.netlist.bound_to_source and not literal
        terminal.say("\n".join([*matrix_lines(result.netlist, matrix, *screen), *notes * partial]) + "\n")
    steps = history_table(result, *screen) if history else []
    if history and result.normalize and not result.detected:
        terminal.show(*steps, "No light is detected after the last step, so it has no normalized outcomes.")
    else:
        terminal.show(*steps, *result_blocks(result, *screen))
