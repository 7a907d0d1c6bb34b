"""`qwoptics fit`: a calibration from measured counts."""

from __future__ import annotations

import sys
from dataclasses import asdict
from typing import TYPE_CHECKING

import click

import qwoptics
from qwoptics.cli import common, equipment, output, terminal

if TYPE_CHECKING:
    from collections.abc import Mapping

    from qwoptics import Calibration
    from qwoptics.lab.statistics import Estimate


@common.subcommand(
    "fit",
    "bench.yaml counts.csv -o fitted.yaml",
    "bench.yaml counts.csv --free zeros,retardance,efficiency,background",
    "bench.yaml today.csv --dials fitted.yaml --free trims -o today.yaml",
)
@common.file_argument
@equipment.counts_argument
@common.out_option("Write the calibration file.")
@equipment.calibration_options
@click.option(
    "--free",
    multiple=True,
    metavar="WHAT",
    help="What to fit, with commas between: names of parts or trims, and the kinds zeros, phases, trims,"
    " retardance, reflectance, imbalance, efficiency and background. By default zeros,phases.",
)
@equipment.hardware_option()
@equipment.layout_option
@equipment.column_option
@equipment.reverse_bits_option
@common.plot_option("the counts beside those of the fitted bench")
@common.seed_option
@common.compiling_options
@common.json_option
@common.reading_options
def command(
    file: str,
    counts: str,
    out: str | None,
    calibration: Calibration | None,
    dials: Calibration | None,
    free: tuple[str, ...],
    hardware: str | None,
    layout: bool,
    columns: dict[str, str],
    reverse_bits: bool,
    plot: str | None,
    seed: int | None,
    compiler: common.Compiler,
    as_json: bool,
    reader: common.Reader,
) -> None:
    """Find what is wrong with a bench from its counts."""
    from qwoptics.report.fits import fit_blocks

    if out == "-" and as_json:
        raise click.UsageError("-o - and --json exclude each other.")
    parts = equipment.load_hardware(hardware)
    source = reader.load(file)
    names = [name.strip() for each in free for name in each.split(",")] or None
    with common.opening(counts):
        table = equipment.counts_in(counts)
        found = qwoptics.fit(
            source,
            table,
            calibration=calibration,
            dials=dials,
            free=names,
            hardware=parts,
            layout=layout,
            columns=columns,
            reverse_bits=reverse_bits,
            **asdict(compiler),
            seed=seed or 0,
        )
    terminal.report(found.warnings)
    if plot:
        common.write_plot(plot, found)
    if out:
        output.write(out, found.to_yaml())
    if as_json:
        output.write_json(
            {
                "mounts": _plain(found.mounts),
                "phases": _plain(found.phases),
                "trims": _plain(found.trims),
                "parts": {name: _plain(flaws) for name, flaws in found.parts.items()},
                "detectors": {label: _plain(flaws) for label, flaws in found.detectors.items()},
                "sums": _plain(found.sums),
                "undetermined": found.undetermined,
                "chi2": found.chi2,
                "dof": found.dof,
                "p_value": found.p_value,
                "suspects": found.suspects,
                "suggested": found.suggested,
            }
        )
    elif out != "-":
        terminal.show(*fit_blocks(found, terminal.has_unicode(sys.stdout)))


def _plain(estimates: Mapping[str, Estimate]) -> dict[str, dict[str, float | None]]:
    return {name: asdict(each) for name, each in estimates.items()}
