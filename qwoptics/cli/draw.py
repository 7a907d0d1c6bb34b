"""`qwoptics draw`: the bench as a schematic, or as a page to play with."""

from __future__ import annotations

import sys

import click

import qwoptics
from qwoptics.cli import common, output, terminal


@common.subcommand(
    "draw",
    "circuits/oracle.yaml",
    "circuits/oracle.yaml -O0 -o bench.svg",
    "circuits/experiments/broome.yaml -o bench.html",
    "circuits/walks/hadamard.yaml --stage 1-3",
)
@common.file_argument
@common.out_option(
    "Write a picture, as .svg, .png or .pdf, or a page with dials to turn, as .html.",
    (*output.PICTURES, "html"),
)
@click.option(
    "--stage", metavar="STAGE", help="Draw only this stage: a name, a number from 1, or a range such as 2-4."
)
@common.compiling_options
@common.reading_options
def command(
    file: str, out: str | None, stage: str | None, compiler: common.Compiler, reader: common.Reader
) -> None:
    """Draw the bench, in the terminal, as a picture or as a page."""
    from qwoptics.lab.layout.size import require_few_cubes
    from qwoptics.report.drawing.choosing import DRAWING

    is_page = bool(out) and output.extension(out or "") == "html"
    if stage is not None and is_page:
        raise click.UsageError(
            "a page holds the whole bench and steps through its stages, so it takes no --stage"
        )
    source = reader.load(file, uses_trims=False)
    if is_page and isinstance(source, qwoptics.Program):
        _require_page(source)
    elif stage is None:
        advice = "--stage draws one stage or a range, and `qwoptics sheet` lists every part"
        require_few_cubes(source, "draw", DRAWING.parts, advice)
    netlist = compiler.bench(source)
    if out:
        output.write(out, qwoptics.draw(netlist, stage=stage, format=output.extension(out)))
    else:
        unicode = terminal.has_unicode(sys.stdout)
        terminal.say(qwoptics.to_text(netlist, stage=stage, width=terminal.width(), unicode=unicode))


def _require_page(program: qwoptics.Program) -> None:
    """Refuse what is plainly too large for a page, before it is compiled."""
    from qwoptics.lab.layout.size import fewest_modes, require_size
    from qwoptics.report.drawing.choosing import PAGE
    from qwoptics.report.interactive.model import (
        MOST_PATHS,
        MOST_WORK,
        require_few_paths,
        require_small_sweep,
    )
    from qwoptics.walk.settings import Settings
    from qwoptics.walk.steps import Mark, Oracle, written

    require_small_sweep(program.span, len(Settings(program)))
    # An oracle, and a bench without a source, must have every path of the program.
    if program.input is None or any(isinstance(step, Oracle | Mark) for step in written(program.steps)):
        require_few_paths(program.span, program.space.paths)
    # A program has more paths and steps than its bench, which `require_size` allows for twenty times over.
    require_size(program, "show as a page", PAGE.parts, MOST_WORK // 5, PAGE.lanes)
    if program.paths > MOST_PATHS:
        require_few_paths(program.span, fewest_modes(program) // 2)
