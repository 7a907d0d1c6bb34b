"""What the commands share: their declaration, their common options, and reading FILE."""

from __future__ import annotations

import functools
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

import click

import qwoptics
from qwoptics.cli import output, terminal
from qwoptics.core import limits
from qwoptics.core.diagnostics import Error, fault, quoted, warning

if TYPE_CHECKING:
    from qwoptics import (
        Bands,
        Comparison,
        CountTable,
        Fit,
        Netlist,
        Program,
        Result,
        Sweep,
        TargetTable,
        Tomography,
    )

Body = Callable[..., None]

STDIN = "<stdin>"
SCHEMES = ("ancilla", "no-ancilla")
TARGETS = ("cubes", "displacers", "loop")
ALL = "all"

INPUT = click.Path(readable=False, allow_dash=True)
"""The type of every argument and option that names a file to read, so that none is overwritten."""


class Keyword(click.Choice[str]):
    """A choice spelled as freely as a keyword in a file."""

    def normalize_choice(self, choice: object, ctx: click.Context | None) -> str:
        return re.sub(r"[\s_\u2010-\u2015]", "-", str(choice).lower())


class _Command(click.Command):
    def invoke(self, ctx: click.Context) -> Any:
        for param in self.params:
            given = ctx.params.get(param.name or "")
            if param.type is INPUT and given:
                names = [given] if isinstance(given, str) else given
                output.protect(*(0 if name == "-" else name for name in names))
        return super().invoke(ctx)


def subcommand(name: str, *examples: str) -> Callable[[Body], click.Command]:
    """Declare a command. Each example is what follows `qwoptics NAME`."""
    lines = "\n".join(f"  qwoptics {name} {example}".rstrip() for example in examples)
    return click.command(name, cls=_Command, epilog=f"\b\nExample{'s' * (len(examples) > 1)}:\n{lines}")


@contextmanager
def opening(name: str) -> Iterator[None]:
    """Around the reading of a file on the command line: status 2 if it can't be opened or names OUT."""
    from qwoptics.formats.syntax.text import recording

    with recording() as files:
        try:
            yield
        except OSError as error:
            raise output.CannotOpen(name, error) from None
        finally:
            output.protect(*files)


def piped(file: str) -> bytes | None:
    """The content of FILE, if it is standard input or another stream from the shell."""
    if file == "-":
        return sys.stdin.buffer.read(limits.FILE_BYTES + 1) if sys.stdin else b""
    if output.is_descriptor(file):
        with open(file, "rb") as stream:
            return stream.read(limits.FILE_BYTES + 1)
    return None


def display_name(file: str) -> str:
    return STDIN if file == "-" else file


@dataclass(frozen=True)
class Reader:
    """Reads FILE as `--scheme`, `--set`, `--target`, `--sweep` and `--setting` say."""

    scheme: str | None = None
    parameters: Mapping[str, str | complex] = field(default_factory=dict)
    target: str | None = None
    sweep: Mapping[str, object] = field(default_factory=dict)
    setting: int | None = None
    compiler: Compiler | None = None

    def load(self, file: str, *, uses_trims: bool = True) -> Program | Netlist:
        """The program or netlist in FILE. Its warnings are printed.

        With `--setting` it is a netlist: the bench of the whole sweep, with its dials in that setting. A
        command that `uses_trims` is warned if they are not those of the whole sweep.
        """
        source = self.load_whole(file)
        if self.setting is None:
            return source
        from qwoptics.api.one_setting import other_trims

        index = self.setting_index(source)
        whole = (self.compiler or Compiler()).bench(source)
        terminal.report(other_trims(whole, index) if uses_trims else ())
        return whole.at_setting(index)

    def load_program(self, file: str) -> Program | Netlist:
        """Like `load`, but one setting of a program is still a program."""
        source = self.load_whole(file)
        if self.setting is None:
            return source
        from qwoptics.api.one_setting import one_setting

        return one_setting(source, self.setting_index(source))

    def setting_index(self, source: Program | Netlist) -> int:
        """`--setting`, counted from 0, for what `load_whole` gave."""
        from qwoptics.api.one_setting import require_setting

        if self.setting is None or (isinstance(source, qwoptics.Netlist) and not source.settings):
            return 0
        return require_setting(source, self.setting)

    def load_whole(self, file: str) -> Program | Netlist:
        """Like `load`, with all its settings. Only a netlist that changes its target has just `--setting`."""
        with opening(file):
            source = self.parse(file, piped(file))
            if self.sweep and isinstance(source, qwoptics.Netlist):
                message = "--sweep needs a program: a netlist is built already"
                raise fault("unsupported", message, source.span, "compile its program with this --sweep")
            if self.sweep and isinstance(source, qwoptics.Program):
                source = source.with_sweep(self.sweep)
        if source.expect.equivalent_to:
            output.protect(source.expect.equivalent_to.value)
        terminal.report(source.warnings)
        if self.scheme and source.scheme != self.scheme:
            why = (
                "a netlist is built already"
                if isinstance(source, qwoptics.Netlist)
                else "no oracle here has one"
            )
            terminal.report([warning("no-effect", f"--scheme has no effect: {why}", source.span)])
        stays = self.target in (None, ALL, source.target)
        if isinstance(source, qwoptics.Netlist) and self.setting is not None:
            from qwoptics.api.one_setting import require_setting

            index = require_setting(source, self.setting)
            source = source if stays else source.at_setting(index)
        if stays:
            return source
        if isinstance(source, qwoptics.Netlist):
            return qwoptics.compile(source, target=self.target)
        return replace(source, target=self.target or source.target)

    def parse(self, file: str, content: bytes | None) -> Program | Netlist:
        """FILE, or `content` in its place."""
        if content is None:
            return qwoptics.load(file, scheme=self.scheme, parameters=self.parameters)
        return qwoptics.loads(
            content, name=display_name(file), scheme=self.scheme, parameters=self.parameters
        )


@dataclass(frozen=True)
class Compiler:
    """Compiles as the options say. Its fields are keywords of `qwoptics.compile`."""

    optimize: int = 1
    verify: bool = True

    def compile(self, source: Program | Netlist, *, adjacent: bool = False) -> Netlist:
        return qwoptics.compile(source, adjacent=adjacent, **asdict(self))

    def bench(self, source: Program | Netlist) -> Netlist:
        """A program is compiled, and a netlist is taken as written."""
        return source if isinstance(source, qwoptics.Netlist) else self.compile(source)


def write_plot(
    out: str,
    found: Result | Sweep | Bands | CountTable | TargetTable | Comparison | Fit | Tomography,
    title: str = "",
    degrees: bool = False,
) -> None:
    picture = qwoptics.plot(found, format=output.extension(out), title=title, degrees=degrees)
    terminal.report(picture.warnings)
    output.write(out, picture)


def _by_name(texts: tuple[str, ...], form: str) -> dict[str, str]:
    """The text after `NAME=` in each use of a repeated flag. An error message shows `form` as the example."""
    values = {}
    for text in texts:
        name, _, value = (piece.strip() for piece in text.partition("="))
        if not name or not value:
            raise click.BadParameter(f"{quoted(text)} is not {form}")
        if name in values:
            raise click.BadParameter(f"{quoted(name)} is given twice")
        values[name] = value
    return values


def _assignments(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    return _by_name(texts, "NAME=VALUE, as in bias=30deg")


def _sweeps(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> dict[str, object]:
    if not texts:
        return {}
    from qwoptics.formats.program.sweeps import flag_values

    given = _by_name(texts, "NAME=VALUES, as in a=0:2*pi:25 or input=H,V")
    try:
        return {name: flag_values(name, values) for name, values in given.items()}
    except Error as error:
        raise click.BadParameter(error.diagnostics[0].message) from None


def _limit_option(resource: limits.Resource) -> Callable[[Body], Body]:
    default = getattr(limits.Limits(), resource)
    text = f"Refuse a job of more {resource} than this.  [default: {default:,}]"
    return click.option(f"--max-{resource}", type=Number(1), metavar="N", help=text)


class Number(click.types.IntParamType):
    """A whole number with a least value, which may be written as `1e6` or `1,000,000`."""

    MOST = 10**18

    def __init__(self, least: int) -> None:
        self.least = least

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        form = re.fullmatch(r"(\d{1,19}|\d{1,3}(?:[,_]\d{3}){1,6})(?:[eE](\d\d?))?", str(value).strip())
        number = int(re.sub("[,_]", "", form[1])) * 10 ** int(form[2] or 0) if form else -1
        if not self.least <= number <= self.MOST:
            self.fail(f"{quoted(str(value))} is not a whole number from {self.least} to 1e18", param, ctx)
        return number


def reading_options(body: Body) -> Body:
    """Adds --scheme, --set, --target and the limits, under which the command runs. It takes a `reader`."""

    @click.option("--scheme", type=Keyword(SCHEMES), help="Use this scheme in place of the file's.")
    @click.option(
        "--set",
        "parameters",
        multiple=True,
        metavar="NAME=VALUE",
        callback=_assignments,
        help="Give a parameter another value. May be repeated.",
    )
    @click.option(
        "--target",
        type=Keyword((*TARGETS, ALL) if body.__module__.endswith(".count") else TARGETS),
        help="The kind of bench, in place of the file's.  [default: cubes]",
    )
    @_limit_option("paths")
    @_limit_option("parts")
    @_limit_option("steps")
    @_limit_option("work")
    @functools.wraps(body)
    def limited(
        scheme: str | None,
        parameters: dict[str, str],
        target: str | None,
        max_paths: int | None,
        max_parts: int | None,
        max_steps: int | None,
        max_work: int | None,
        **others: Any,
    ) -> None:
        sweep, setting = others.pop("sweep", {}), others.pop("setting", None)
        if both := next((name for name in sweep if name in parameters), None):
            raise click.UsageError(f"--set and --sweep both give {quoted(both)} a value.")
        with limits.limits(paths=max_paths, parts=max_parts, steps=max_steps, work=max_work):
            body(reader=Reader(scheme, parameters, target, sweep, setting, others.get("compiler")), **others)

    return limited


verify_option = click.option(
    "--verify/--no-verify", default=True, help="Compare what is compiled with its source.  [default: verify]"
)
sweep_option = click.option(
    "--sweep",
    multiple=True,
    metavar="NAME=VALUES",
    callback=_sweeps,
    help="Vary a parameter, input, oracle, seed or basis over A,B,C or FROM:TO:POINTS or all, "
    "in place of the file's sweep. May be repeated.",
)
setting_option = click.option(
    "--setting", type=Number(1), metavar="K", help="Take only setting K of a sweep, from 1."
)


def compiling_options(body: Body) -> Body:
    """Adds -O and --no-verify, which the command takes as `compiler`, and --sweep and --setting.

    It stands above `reading_options`, whose `reader` takes the last two.
    """

    @click.option(
        "-O",
        "level",
        type=click.Choice(["0", "1", "2"]),
        default="1",
        help="-O0 is the literal construction. -O1, the default, optimizes. -O2 also searches, for seconds.",
    )
    @verify_option
    @sweep_option
    @setting_option
    @functools.wraps(body)
    def compiling(level: str, verify: bool, **others: Any) -> None:
        body(compiler=Compiler(int(level), verify), **others)

    return compiling


file_argument = click.argument("file", type=INPUT)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, and nothing else.")
seed_option = click.option(
    "--seed",
    type=click.IntRange(min=0),
    metavar="S",
    help="Seed the random numbers, for the same result again.",
)


def out_option(help: str, formats: tuple[str, ...] = ()) -> Callable[[Body], Body]:
    """`-o OUT`, which the command takes as `out`."""
    return click.option("-o", "--output", "out", type=output.Out(formats), metavar="OUT", help=help)


def plot_option(what: str) -> Callable[[Body], Body]:
    text = f"Plot {what}, as .png, .pdf or .svg."
    return click.option("--plot", type=output.Out(output.PICTURES), metavar="OUT", help=text)
