"""`qwoptics count`."""

from __future__ import annotations

import sys
from dataclasses import asdict, replace
from typing import TYPE_CHECKING

import click

import qwoptics
from qwoptics.cli import common, equipment, output, terminal

if TYPE_CHECKING:
    from qwoptics import CountTable, TargetTable

ALGORITHMS = ("deutsch-jozsa", "bernstein-vazirani")


@common.subcommand(
    "count",
    "",
    "--algorithm bernstein-vazirani --plot figure8.pdf",
    "oracle.yaml walk.yaml",
    "walk.yaml --target all --hardware typical",
)
@click.argument("files", metavar="[FILE]...", nargs=-1, type=common.INPUT)
@click.option(
    "--algorithm", type=common.Keyword(ALGORITHMS), help="Without FILE: only Table I, or only Table II."
)
@equipment.hardware_option(
    "With --target all: a hardware file, or 'typical', for the light detected and the fidelity."
)
@common.plot_option("the counts")
@common.compiling_options
@common.json_option
@common.reading_options
def command(
    files: tuple[str, ...],
    algorithm: str | None,
    hardware: str | None,
    plot: str | None,
    compiler: common.Compiler,
    as_json: bool,
    reader: common.Reader,
) -> None:
    """Count parts, literal beside optimized.

    Without FILE this is the paper's Fig. 8: the benches for the functions of its Tables I and II, in both
    schemes. With FILE it is that bench, stage by stage.

    --target all sets the three kinds of bench side by side.
    """
    if not compiler.optimize:
        raise click.UsageError("count always shows the literal bench. -O1 or -O2 chooses the one beside it.")
    if files and algorithm:
        raise click.UsageError("--algorithm chooses a table of the paper, so it does not go with FILE.")
    if reader.parameters and not files:
        raise click.UsageError("--set needs a FILE that has parameters.")
    if (reader.sweep or reader.setting) and not files:
        raise click.UsageError("--sweep and --setting need a FILE.")
    if hardware and reader.target != common.ALL:
        raise click.UsageError("--hardware compares targets, so it needs --target all.")
    if reader.target == common.ALL:
        if not files:
            raise click.UsageError("--target all needs a FILE.")
        _count_targets(files, hardware, plot, as_json, reader, compiler)
    elif files:
        _count_files(files, plot, as_json, reader, compiler)
    else:
        _count_paper(algorithm, plot, as_json, reader, compiler)


def _count_paper(
    algorithm: str | None, plot: str | None, as_json: bool, reader: common.Reader, compiler: common.Compiler
) -> None:
    chosen = [algorithm] if algorithm else ALGORITHMS[: 1 if as_json else None]
    tables = {}
    for name in chosen:
        programs = qwoptics.paper_programs(algorithm=name, scheme=reader.scheme)
        aimed = [replace(program, target=reader.target or program.target) for program in programs]
        tables[name] = qwoptics.count_table(aimed, **asdict(compiler))
    _export(tables[chosen[0]], plot, as_json)
    if not as_json:
        from qwoptics.report.counts import figure8

        unicode = terminal.has_unicode(sys.stdout)
        terminal.show(*figure8(tables, terminal.width(), unicode))


def _whole_bench(file: str, reader: common.Reader) -> qwoptics.Program | qwoptics.Netlist:
    """Every setting has the same parts. Optimized alone, one of them would lose some."""
    source = reader.load_whole(file)
    reader.setting_index(source)
    return source


def _count_files(
    files: tuple[str, ...], plot: str | None, as_json: bool, reader: common.Reader, compiler: common.Compiler
) -> None:
    from qwoptics.report.counts import comparison, stage_table

    names = [common.display_name(file) for file in files]
    rows = qwoptics.count_table(
        (_whole_bench(file, reader) for file in files), names=names, **asdict(compiler)
    )
    _export(rows, plot, as_json)
    if not as_json:
        unicode = terminal.has_unicode(sys.stdout)
        blocks = [stage_table(row, unicode) for row in rows]
        terminal.show(*blocks, *([comparison(rows, unicode)] if len(rows) > 1 else []))


def _count_targets(
    files: tuple[str, ...],
    hardware: str | None,
    plot: str | None,
    as_json: bool,
    reader: common.Reader,
    compiler: common.Compiler,
) -> None:
    from qwoptics.report.target_comparison import targets_table

    real = equipment.load_hardware(hardware)
    tables = [
        qwoptics.count_targets(
            _whole_bench(file, reader), hardware=real, name=common.display_name(file), **asdict(compiler)
        )
        for file in files
    ]
    _export(qwoptics.TargetTable(row for rows in tables for row in rows), plot, as_json)
    if not as_json:
        hint = ["--hardware typical adds the light detected and the fidelity."] * (real is None)
        terminal.show(*map(targets_table, tables), *hint)


def _export(rows: CountTable | TargetTable, plot: str | None, as_json: bool) -> None:
    if plot:
        common.write_plot(plot, rows)
    if as_json:
        output.write_json({"rows": [row.record() for row in rows]})
