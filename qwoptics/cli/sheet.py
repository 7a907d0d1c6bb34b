"""`qwoptics sheet`: the parts, and where to turn each dial."""

from __future__ import annotations

import os

import click

import qwoptics
from qwoptics.cli import common, equipment, output, terminal


@common.subcommand(
    "sheet",
    "circuits/oracle.yaml",
    "circuits/oracle.yaml --layout",
    "circuits/oracle.yaml --calibration circuits/lab/calibration.yaml -o sheet.csv",
    "walk.yaml --target loop --hardware loop.yaml --schedule times.csv",
    "circuits/table1/*-no-ancilla.yaml",
)
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=common.INPUT)
@common.out_option("Write the sheet, as .csv or .md.", ("csv", "md"))
@click.option(
    "--calibration",
    "mounts",
    type=common.INPUT,
    metavar="C",
    help="A file of zeros and phases. The sheet then shows what each dial should read, and what to trim.",
)
@click.option(
    "--layout", is_flag=True, help="Give the holes, angles and mirrors of the table that `layout` draws."
)
@equipment.hardware_option("For a loop: a hardware file, or 'typical', for its times and loss.")
@click.option(
    "--schedule",
    type=output.Out(("csv",)),
    metavar="OUT",
    help="Write what a loop's modulators and switches do, as .csv.",
)
@common.compiling_options
@common.reading_options
def command(
    files: tuple[str, ...],
    out: str | None,
    mounts: str | None,
    layout: bool,
    hardware: str | None,
    schedule: str | None,
    compiler: common.Compiler,
    reader: common.Reader,
) -> None:
    """List the parts, their settings and a bill.

    Several files give one bench, and what changes between them.
    """
    from qwoptics.report import sheet_formats

    if out and schedule and os.path.realpath(out) == os.path.realpath(schedule):
        raise click.UsageError("-o and --schedule name the same file.")
    calibration = equipment.load_calibration(mounts)
    real = equipment.load_hardware(hardware)
    benches = [compiler.bench(reader.load(file)) for file in files]
    sheet = qwoptics.sheet(
        benches,
        names=[*map(common.display_name, files)],
        calibration=calibration,
        layout=layout,
        hardware=real,
    )
    terminal.report(sheet.warnings)
    if schedule:
        output.write(schedule, sheet_formats.schedule_chunks(sheet))
    if out:
        writers = {"csv": sheet_formats.csv_chunks, "md": sheet_formats.markdown_chunks}
        output.write(out, writers[output.extension(out)](sheet))
    else:
        terminal.show(*sheet_formats.blocks(sheet, terminal.width()))
