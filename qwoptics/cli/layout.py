"""`qwoptics layout`: the bench on a table's grid, with its mirrors."""

from __future__ import annotations

import sys

import qwoptics
from qwoptics.cli import common, output, terminal


@common.subcommand(
    "layout",
    "circuits/oracle.yaml",
    "circuits/walks/four-steps.yaml -o table.svg",
    "circuits/oracle.yaml --json",
)
@common.file_argument
@common.out_option("Write a picture, as .svg, .png or .pdf.", output.PICTURES)
@common.json_option
@common.compiling_options
@common.reading_options
def command(
    file: str, out: str | None, as_json: bool, compiler: common.Compiler, reader: common.Reader
) -> None:
    """Place the bench on a table, with its mirrors and trims.

    The arms are equally long, and each angle is the one to set on that table.
    """
    from qwoptics.lab.alignment.table_builder import require_table

    source = reader.load(file)
    require_table(source)
    layout = qwoptics.layout(compiler.bench(source))
    if out:
        output.write(out, qwoptics.draw(layout, format=output.extension(out)))
    if as_json:
        output.write_json(layout.to_dict())
    elif not out:
        terminal.say(
            qwoptics.to_text(layout, width=terminal.width(), unicode=terminal.has_unicode(sys.stdout))
        )
