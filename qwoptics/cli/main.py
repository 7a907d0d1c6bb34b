"""The `qwoptics` command: finds the subcommand, and turns every failure into a message and a status."""

from __future__ import annotations

import gc
import os
import signal
import sys
from importlib import import_module
from typing import Any

import click

from qwoptics import __version__
from qwoptics.cli import terminal
from qwoptics.core.diagnostics import Error
from qwoptics.core.progress import watching

GROUPS = {
    "Explore a walk": ("init", "run", "bands", "draw", "count"),
    "Build its bench": ("compile", "layout", "sheet", "align", "tolerance"),
    "Work with measured counts": ("compare", "fit", "tomography"),
    "Work with other tools": ("check", "export", "schema"),
}
COMMANDS = tuple(name for names in GROUPS.values() for name in names)

# What a shell reports for a process that SIGINT or SIGPIPE has ended.
INTERRUPTED, PIPE_CLOSED = 130, 141


class _Commands(click.Group):
    """Imports a command's module only when that command is called."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return _command(cmd_name) if cmd_name in COMMANDS else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, COMMANDS))
        for heading, names in GROUPS.items():
            with formatter.section(heading):
                formatter.write_dl(
                    [(name.ljust(width), _command(name).get_short_help_str(limit=80)) for name in names]
                )

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in COMMANDS and not ctx.resilient_parsing:
            raise click.UsageError(_no_such_command(args[0]), ctx)
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with terminal.BAR as bar, watching(bar):
                return super().invoke(ctx)
        except Error as error:
            terminal.report(error.diagnostics)
        except click.UsageError as error:  # It may quote a file's name.
            raise click.UsageError(terminal.inert(error.format_message()), error.ctx) from None
        except MemoryError:
            terminal.complain("there is not enough memory for this job")
        except KeyboardInterrupt:
            sys.exit(INTERRUPTED)
        except BrokenPipeError:
            _drop_unwritten_output()
            sys.exit(PIPE_CLOSED)
        sys.exit(1)


def _command(name: str) -> click.Command:
    command: click.Command = import_module(f"qwoptics.cli.{name}").command
    return command


def _no_such_command(word: str) -> str:
    from qwoptics.core.diagnostics import nearest, quoted

    meant = f"run {word}" if os.path.isfile(word) else nearest(word, COMMANDS)
    return f"No such command {quoted(word)}." + (f" Did you mean {quoted(meant)}?" if meant else "")


def _drop_unwritten_output() -> None:
    """Python flushes standard output as it exits, which would fail a second time."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@click.group(
    "qwoptics",
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=(
        "\b\nExample:\n  qwoptics init --example walk\n  qwoptics run walk.yaml\n"
        "  qwoptics draw walk.yaml --target displacers\n\n"
        "`qwoptics COMMAND --help` gives a command's options."
    ),
)
@click.version_option(__version__, message="qwoptics %(version)s")
def cli() -> None:
    """Compile quantum walks to optical benches of cubes, beam displacers or a fibre loop."""


def main() -> None:
    # Imports make many objects and no garbage, so the default threshold only slows the start.
    gc.set_threshold(100_000)
    terminal.prepare()
    # Unwinding, where the default is to stop dead, removes a half-written temporary file.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        cli(prog_name="qwoptics")
    except OSError as error:
        _drop_unwritten_output()
        terminal.complain(f"{error.filename or 'cannot write the output'}: {error.strerror or error}")
        sys.exit(1)
    finally:
        gc.freeze()  # Spares a last collection on the way out.
