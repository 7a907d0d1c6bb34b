"""`qwoptics bands`."""

from __future__ import annotations

from pathlib import Path

import click

import qwoptics
from qwoptics.cli import common, output, terminal
from qwoptics.core.diagnostics import fault


@common.subcommand("bands", "walk.yaml --plot bands.pdf", "walk.yaml --set middle=135deg --json")
@common.file_argument
@click.option(
    "--points",
    type=common.Number(1),
    default=256,
    metavar="N",
    help="Momenta along each axis.  [default: 256]",
)
@common.plot_option("the bands or the spectrum")
@common.json_option
@common.setting_option
@common.reading_options
def command(file: str, points: int, plot: str | None, as_json: bool, reader: common.Reader) -> None:
    """Show a step's quasi-energies and topological invariants.

    The step is the body of the program's outermost repeat. The line has a winding number, the plane has
    Chern numbers, and a finite graph has a spectrum with its eigenstates.
    """
    from qwoptics.report.bands import bands_blocks, bands_document

    program = reader.load_program(file)
    if isinstance(program, qwoptics.Netlist):
        raise fault("unsupported", "bands need a program: a netlist does not keep its walk", program.span)
    found = qwoptics.bands(program, points)
    terminal.report(found.warnings)
    if plot:
        common.write_plot(plot, found, title=found.name or Path(common.display_name(file)).name)
    if as_json:
        output.write_json(bands_document(found))
    else:
        terminal.show(*bands_blocks(found))
