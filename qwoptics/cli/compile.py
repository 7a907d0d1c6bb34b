"""`qwoptics compile`."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

import qwoptics
from qwoptics.cli import common, output, terminal
from qwoptics.core.diagnostics import fault, warning
from qwoptics.core.limits import FILE_BYTES
from qwoptics.report.spelling import counted

if TYPE_CHECKING:
    from qwoptics import Netlist, Program

_MOST_LISTED = 20

_OTHER_FORMATS = {
    **dict.fromkeys(output.PICTURES, "`qwoptics draw`"),
    **dict.fromkeys(("csv", "md"), "`qwoptics sheet`"),
    "graphml": "`qwoptics export`",
}


@common.subcommand(
    "compile",
    "oracle.yaml -o bench.yaml",
    "oracle.yaml -O0",
    "oracle.yaml --sweep oracle=all",
    "oracle.yaml --emit walk",
)
@common.file_argument
@common.out_option("Write to this file: JSON if it ends in .json, else YAML.")
@common.compiling_options
@click.option("--adjacent", is_flag=True, help="Put couplers only on paths k and k + 1.")
@click.option(
    "--onto", type=common.INPUT, metavar="BENCH", help="Keep the parts of this bench, and find only angles."
)
@click.option(
    "--emit",
    type=common.Keyword(["netlist", "walk"]),
    default="netlist",
    help="`walk` writes the program again, in only coins, shifts and barriers.",
)
@click.option("--explain", is_flag=True, help="Say on standard error what each pass removed.")
@common.json_option
@common.reading_options
def command(
    file: str,
    out: str | None,
    compiler: common.Compiler,
    adjacent: bool,
    onto: str | None,
    emit: str,
    explain: bool,
    as_json: bool,
    reader: common.Reader,
) -> None:
    """Compile a program to a netlist, or optimize a netlist."""
    if emit == "walk" and (adjacent or explain):
        raise click.UsageError("--adjacent and --explain are about a netlist, not --emit walk.")
    if onto and (emit == "walk" or adjacent or explain):
        raise click.UsageError(
            "--onto keeps a bench's parts, so it excludes --adjacent, --explain and --emit walk."
        )
    if (suffix := output.extension(out)) in _OTHER_FORMATS:
        raise click.UsageError(f"compile writes YAML or JSON. For .{suffix} use {_OTHER_FORMATS[suffix]}.")
    if explain and not compiler.optimize:
        raise click.UsageError("--explain is about the optimizer, which -O0 turns off.")
    from qwoptics.api.functions import broken_promises

    source = reader.load_program(file) if emit == "walk" else reader.load_whole(file)
    index = reader.setting_index(source) if emit != "walk" else 0
    terminal.report(broken_promises(source))
    as_json = as_json or output.extension(out) == "json"
    if emit == "walk":
        if isinstance(source, qwoptics.Netlist):
            raise fault("unsupported", "--emit walk takes a program, and this is a netlist", source.span)
        if source.sweep:
            message, advice = "--emit walk leaves out the sweep", "--setting K writes one of its settings"
            terminal.report([warning("left-out", message, source.sweep[0].span, advice)])
        output.write(
            out, qwoptics.to_walk(source, format="json" if as_json else "yaml", verify=compiler.verify)
        )
        return
    if onto:
        bench = compiler.bench(common.Reader().load(onto))
        netlist = qwoptics.compile(source, onto=bench, target=reader.target, **asdict(compiler))
    elif explain:
        netlist = _explained(source, compiler, adjacent)
    else:
        netlist = compiler.compile(source, adjacent=adjacent)
    if reader.setting:
        netlist = netlist.at_setting(index)
    asked = click.get_current_context().get_parameter_source("verify") is ParameterSource.COMMANDLINE
    if asked and compiler.verify:
        terminal.say(f"verified: the netlist preserves the {netlist.preserved}", err=True)
    _write_netlist(netlist, out, as_json)
    if onto:
        _list_moves(bench, netlist)


def _write_netlist(netlist: Netlist, out: str | None, as_json: bool) -> None:
    from qwoptics.formats.netlist.writer import json_chunks, yaml_chunks

    chunks = json_chunks if as_json else yaml_chunks
    if output.write(out, chunks(netlist, Path(out or "").parent)) > FILE_BYTES:
        message = f"this netlist is over the limit of {FILE_BYTES >> 20} MB a file, so it cannot be read back"
        terminal.report([warning("limit", message, netlist.span, "give the other commands the program")])


def _list_moves(bench: Netlist, netlist: Netlist) -> None:
    """Say on standard error which dials have to move."""
    from qwoptics.optics.layer import same_angle
    from qwoptics.optics.names import named_parts

    moved = []
    for old, new in zip(named_parts(bench), named_parts(netlist), strict=True):
        if new.kind.role == "modulator":
            moved.append(f"{new.name}: the schedule in this netlist")
        elif new.varies:
            moved.append(f"{new.name}: turns with the setting")
        elif (
            old.degrees is not None
            and new.degrees is not None
            and not same_angle(new.kind, old.degrees, new.degrees)
        ):
            moved.append(f"{new.name}: from {old.degrees:.6g} to {new.degrees:.6g} degrees")
    rest = [f"and {len(moved) - _MOST_LISTED:,} more"] if len(moved) > _MOST_LISTED else []
    heading = f"{counted(len(moved), 'dial')} to move" if moved else "no dial has to move"
    terminal.say("\n  ".join([heading, *moved[:_MOST_LISTED], *rest]), err=True)


def _explained(source: Program | Netlist, compiler: common.Compiler, adjacent: bool) -> Netlist:
    netlist, passes = qwoptics.explain(source, adjacent=adjacent, **asdict(compiler))
    after = qwoptics.count(netlist).total
    before = after + sum(removed for _, removed in passes)
    rows = [(f"{before:,}", "parts before optimizing")]
    rows += [(f"{-removed:+,}" if removed else "0", work) for work, removed in passes]
    rows.append((f"{after:,}", f"left, on {counted(netlist.paths, 'path')}"))
    margin = max(len(number) for number, _ in rows)
    terminal.say("\n".join(f"{number:>{margin}}  {text}" for number, text in rows), err=True)
    return netlist
