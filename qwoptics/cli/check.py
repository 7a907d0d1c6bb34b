"""`qwoptics check`."""

from __future__ import annotations

import sys
from collections.abc import Sequence

import click

from qwoptics.cli import common, output, terminal
from qwoptics.core.diagnostics import Diagnostic, Span, quoted
from qwoptics.core.progress import track, watching
from qwoptics.report.check_report import FORMATS, CheckReport


@common.subcommand("check", "circuits", "--strict --format github circuits bell.qasm")
@click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=common.INPUT)
@click.option("--strict", is_flag=True, help="Fail on warnings too.")
@click.option(
    "--changed",
    is_flag=True,
    help="Each PATH is a changed file of any kind. Also check the circuits below this folder that name one.",
)
@click.option("--format", type=common.Keyword(list(FORMATS)), help="The form of the report.  [default: full]")
@common.json_option
@common.sweep_option
@common.setting_option
@common.reading_options
def command(
    paths: tuple[str, ...],
    strict: bool,
    changed: bool,
    format: str | None,
    as_json: bool,
    reader: common.Reader,
) -> None:
    """Check files and folders, for CI.

    Each program is read, compiled and verified, and held to its algorithm's promise and to its `expect`.
    Netlists, hardware files and calibration files are checked as what they are.
    With --setting a program is checked at that setting's values, for which it has no `expect`.
    """
    from qwoptics.formats.folders import affected, circuit_files

    if as_json and format not in (None, "json"):
        raise click.UsageError(f"--json and --format {format} exclude each other.")
    format = "json" if as_json else format or "full"
    files = circuit_files(affected(paths) if changed else paths)
    if not files and not changed:
        raise click.UsageError(f"There is no .yaml, .yml or .json file in {quoted(' '.join(paths), 500)}.")
    found: dict[str, Sequence[Diagnostic]] = {}
    unopened = []
    for file in track(files, len(files), "checking"):
        try:
            with watching(None):
                found[common.display_name(file)] = _check(file, reader)
        except OSError as error:
            found[file] = [Diagnostic("file", f"cannot read it: {error.strerror or error}", Span(file))]
            unopened += [output.CannotOpen(file, error)] * (file in paths)
    checked = CheckReport(found, strict, terminal.has_color(sys.stdout), terminal.has_unicode(sys.stdout))
    if (not unopened or len(unopened) < len(files)) and (text := FORMATS[format](checked)):
        terminal.say(text, commands=format == "github")
    if unopened:
        raise unopened[0]
    if format in ("concise", "github"):
        terminal.say(checked.summary(), err=True)
    sys.exit(1 if checked.failing(checked.diagnostics) else 0)


def _check(file: str, reader: common.Reader) -> Sequence[Diagnostic]:
    from qwoptics.api.checking import check_file

    name, content = common.display_name(file), common.piped(file)
    try:
        return check_file(
            name,
            content,
            reader.scheme,
            reader.parameters,
            reader.target,
            reader.sweep or None,
            reader.setting,
        )
    except OSError:
        raise
    except MemoryError:
        return [Diagnostic("limit", "there is not enough memory to check this file", Span(name))]
    except Exception as error:  # A bug met in one file must not hide the results of the others.
        message = f"qwoptics failed on this file: {type(error).__name__}: {quoted(str(error), 200)}"
        return [Diagnostic("internal", message, Span(name), "`qwoptics compile` may show more")]
