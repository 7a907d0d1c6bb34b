"""`qwoptics export`."""

from __future__ import annotations

from typing import Literal

import click

import qwoptics
from qwoptics.cli import common, output


@common.subcommand(
    "export", "oracle.yaml --to perceval -o bench.json", "oracle.yaml --to graphml -o bench.graphml"
)
@common.file_argument
@click.option("--to", type=common.Keyword(["perceval", "graphml"]), required=True, help="The form to write.")
@click.option("--polarized", is_flag=True, help="For Perceval: take polarized photons even without a plate.")
@common.out_option("Write to this file, not to standard output.")
@common.compiling_options
@common.reading_options
def command(
    file: str,
    to: Literal["perceval", "graphml"],
    polarized: bool,
    out: str | None,
    compiler: common.Compiler,
    reader: common.Reader,
) -> None:
    """Write a bench for Perceval, or as a GraphML graph."""
    bench = compiler.bench(reader.load(file, uses_trims=False))
    output.write(out, qwoptics.export(bench, to=to, polarized=polarized))
