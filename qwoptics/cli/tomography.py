"""`qwoptics tomography`: the analyser for a state, and the state that its counts give."""

from __future__ import annotations

import os
import sys
from dataclasses import asdict
from typing import TYPE_CHECKING

import click

import qwoptics
from qwoptics.cli import common, equipment, output, terminal
from qwoptics.core.diagnostics import Span, printable, warning

if TYPE_CHECKING:
    from qwoptics import Sheet, Tomography

_COUNTS = "counts.csv"
_LONGEST_BLANK = 2**20


@common.subcommand("tomography", "bell.yaml -o plan", "bell.yaml --counts plan/counts.csv --plot state.pdf")
@common.file_argument
@click.option(
    "-o",
    "--output",
    "folder",
    type=click.Path(file_okay=False, readable=False),
    metavar="FOLDER",
    help="Write a netlist for each basis, the sheet of their dials, and a blank counts.csv.",
)
@click.option(
    "--calibration",
    "mounts",
    type=common.INPUT,
    metavar="C",
    help="The mounts, for the dials of -o; or the detectors, for --counts.",
)
@click.option("--counts", type=common.INPUT, metavar="COUNTS", help="Find the likeliest state for these.")
@click.option("--swap-rl", is_flag=True, help="The counts are from a laboratory whose R is our L.")
@equipment.column_option
@equipment.reverse_bits_option
@common.plot_option("the density matrix")
@common.seed_option
@common.compiling_options
@common.json_option
@common.reading_options
def command(
    file: str,
    folder: str | None,
    mounts: str | None,
    counts: str | None,
    swap_rl: bool,
    columns: dict[str, str],
    reverse_bits: bool,
    plot: str | None,
    seed: int | None,
    compiler: common.Compiler,
    as_json: bool,
    reader: common.Reader,
) -> None:
    """Plan the measurement of a state, or find it from the counts."""
    if bool(folder) == bool(counts):
        raise click.UsageError("Give either -o FOLDER, for the analyser, or --counts COUNTS, for the state.")
    for flag, given in (
        ("--plot", plot),
        ("--column", columns),
        ("--swap-rl", swap_rl),
        ("--reverse-bits", reverse_bits),
    ):
        if given and not counts:
            raise click.UsageError(f"{flag} needs --counts.")
    source, calibration = reader.load_program(file), equipment.load_calibration(mounts)
    if counts:
        with common.opening(counts):
            table = equipment.counts_in(counts)
            found = qwoptics.tomography(
                source,
                table,
                swap_rl=swap_rl,
                calibration=calibration,
                columns=columns,
                reverse_bits=reverse_bits,
                seed=seed,
            )
        _show_state(found, plot, as_json)
    elif folder:
        benches = qwoptics.tomography_benches(source, **asdict(compiler))
        sheet = qwoptics.sheet(benches.values(), names=list(benches), calibration=calibration)
        terminal.report(sheet.warnings)
        _show_plan(sheet, folder, _write_plan(sheet, folder, [file, mounts or file]), as_json)


def _write_plan(sheet: Sheet, folder: str, inputs: list[str]) -> list[str]:
    """Every file is made, and its place checked, before the first is written."""
    from qwoptics.formats.data.projections import blank_table

    netlists = zip(sheet.files, sheet.benches, strict=True)
    texts = {f"{basis}.yaml": qwoptics.dumps(bench) for basis, bench in netlists}
    texts["sheet.csv"] = sheet.to_csv()
    if _is_filled(counts := os.path.join(folder, _COUNTS)):
        message = "this file has been filled in, so it is kept"
        terminal.report([warning("no-effect", message, Span(counts), "move it away to get a blank one")])
    else:
        texts[_COUNTS] = blank_table(len(sheet.files[0]))
    output.write_folder(folder, texts, inputs)
    return list(texts)


def _is_filled(path: str) -> bool:
    from qwoptics.formats.data.projections import is_blank

    if not os.path.isfile(path):
        return False
    with common.opening(path), open(path, "rb") as stream:
        return not is_blank(stream.read(_LONGEST_BLANK))


def _show_plan(sheet: Sheet, folder: str, written: list[str], as_json: bool) -> None:
    from qwoptics.report.tomography import analyser_blocks

    if as_json:
        files = [os.path.join(folder, name) for name in written]
        output.write_json({"bases": list(sheet.files), "files": files})
        return
    names = f"{written[0]} to {sheet.files[-1]}.yaml, {', '.join(written[len(sheet.files) :])}"
    blocks = analyser_blocks(sheet, terminal.has_unicode(sys.stdout))
    terminal.show(*blocks, f"Wrote to {printable(folder)}: {names}.")


def _show_state(found: Tomography, plot: str | None, as_json: bool) -> None:
    from qwoptics.report.tomography import tomography_blocks

    terminal.report(found.warnings)
    if plot:
        common.write_plot(plot, found)
    if not as_json:
        terminal.show(*tomography_blocks(found, terminal.has_unicode(sys.stdout)))
        return
    output.write_json(
        {
            "density": {"real": found.density.real.tolist(), "imag": found.density.imag.tolist()},
            "fidelity": asdict(found.fidelity),
            "purity": asdict(found.purity),
            "counts": found.counts,
            "chi2": found.chi2,
            "usual_chi2": found.usual_chi2,
            "p_value": found.p_value,
        }
    )
