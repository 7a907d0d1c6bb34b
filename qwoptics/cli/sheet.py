"""`qwoptics sheet`: the parts, and where to turn each dial."""

from __future__ import annotations

import os
from itertools import combinations

import click

import qwoptics
from qwoptics.cli import common, equipment, output, terminal


@common.subcommand(
    "sheet",
    "circuits/oracle.yaml",
    "circuits/oracle.yaml --layout",
    "circuits/oracle.yaml --calibration circuits/lab/calibration.yaml -o sheet.csv",
    "walk.yaml --target loop --hardware loop.yaml --schedule times.csv",
    "circuits/oracle.yaml --sweep oracle=all --plan plan.csv",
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
@click.option(
    "--plan",
    type=output.Out(("csv",)),
    metavar="OUT",
    help="Write a row for each setting, with the dials that turn and empty cells for the counts, as .csv.",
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
    plan: str | None,
    compiler: common.Compiler,
    reader: common.Reader,
) -> None:
    """List the parts, their settings and a bill.

    Several files give one bench, and what changes between them.
    """
    from qwoptics.report.sheet import blocks, csv_files

    named = {"-o": out, "--schedule": schedule, "--plan": plan}
    for (flag, path), (other, again) in combinations(named.items(), 2):
        if path and again and os.path.realpath(path) == os.path.realpath(again):
            raise click.UsageError(f"{flag} and {other} name the same file.")
    if plan and len(files) > 1:
        raise click.UsageError("--plan takes one FILE. Its sweep gives the settings.")
    calibration = equipment.load_calibration(mounts)
    real = equipment.load_hardware(hardware)
    sources = [reader.load(file) for file in files]
    if len(sources) > 1:
        from qwoptics.lab.layout.size import require_few_cubes
        from qwoptics.report.sheet.matching import MOST_COMPARED

        for source in sources:
            require_few_cubes(source, "compare", MOST_COMPARED, "give each file a sheet of its own")
    if layout:
        from qwoptics.lab.alignment.table_builder import require_table

        for source in sources:
            require_table(source)
    benches = [*map(compiler.bench, sources)]
    sheet = qwoptics.sheet(
        benches,
        names=[*map(common.display_name, files)],
        calibration=calibration,
        layout=layout,
        hardware=real,
    )
    terminal.report(sheet.warnings)
    writers = [(schedule, csv_files.schedule_chunks), (plan, csv_files.plan_chunks)]
    if out:
        writers.append(
            (out, csv_files.parts_chunks if output.extension(out) == "csv" else blocks.markdown_chunks)
        )
    # A writer refuses when it is called, so no file is written unless all can be.
    for path, chunks in [(path, writer(sheet)) for path, writer in writers if path]:
        output.write(path, chunks)
    if not out:
        terminal.show(*blocks.blocks(sheet, terminal.width()))
