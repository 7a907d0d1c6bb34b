"""`qwoptics align`: the steps that set a bench's trims."""

from __future__ import annotations

import json

import qwoptics
from qwoptics.cli import common, output, terminal


@common.subcommand(
    "align",
    "circuits/walks/four-steps.yaml",
    "circuits/oracle.yaml --sweep oracle=all -o align.md",
    "circuits/experiments/kitagawa.yaml --json",
)
@common.file_argument
@common.out_option("Write the steps, as .md or .json.", ("md", "json"))
@common.json_option
@common.compiling_options
@common.reading_options
def command(
    file: str, out: str | None, as_json: bool, compiler: common.Compiler, reader: common.Reader
) -> None:
    """Say how to set the phases of a bench, step by step.

    The steps need a laser, a power meter, a polarizer and sometimes a quarter-wave plate. They are checked on
    a simulated table first.
    """
    from qwoptics.lab.alignment.procedure import require_alignable
    from qwoptics.report.alignment import alignment_blocks

    source = reader.load(file)
    require_alignable(source)
    alignment = qwoptics.align(compiler.bench(source))
    if out and output.extension(out) == "md":
        output.write(out, alignment.to_markdown())
    elif out:
        output.write(out, json.dumps(alignment.to_dict()) + "\n")
    if as_json:
        output.write_json(alignment.to_dict())
    elif not out:
        terminal.show(*alignment_blocks(alignment, terminal.width()))
