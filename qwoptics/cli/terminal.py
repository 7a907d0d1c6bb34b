"""Writes to the terminal, with the colours and characters that it can show."""

from __future__ import annotations

import codecs
import locale
import os
import re
import sys
import time
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, TextIO

from qwoptics.core.diagnostics import NOWHERE, RUNNER_MARK, Diagnostic, printable
from qwoptics.report.spelling import respell

if TYPE_CHECKING:
    from qwoptics.report.tables import Block

MOST_DIAGNOSTICS = 50

_RUNNER_LINE = re.compile(r"(?<![^\r\n])([^\S\r\n]*+)::")


def prepare() -> None:
    """Make the standard streams accept any text, by spelling out what their encoding lacks."""
    codecs.register_error("qwoptics", _respell)
    chosen = os.environ.get("PYTHONIOENCODING") or os.environ.get("PYTHONUTF8")
    plain = not chosen and locale.getencoding() in ("ANSI_X3.4-1968", "US-ASCII")
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
        getattr(sys, name).reconfigure(encoding="ascii" if plain else None, errors="qwoptics")


def _respell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return respell(error.object[error.start : error.end]), error.end


def has_color(stream: TextIO) -> bool:
    if os.environ.get("NO_COLOR"):
        return False
    return os.environ.get("FORCE_COLOR", "") not in ("", "0") or _is_screen(stream)


def has_unicode(stream: TextIO) -> bool:
    return (stream.encoding or "").lower().startswith("utf")


def _is_screen(stream: TextIO) -> bool:
    return stream.isatty() and os.environ.get("TERM") != "dumb"


def width() -> int:
    """`COLUMNS`, or else the terminal's width, or else 80."""
    import shutil

    return shutil.get_terminal_size().columns


def inert(text: str) -> str:
    """`text` without what GitHub's runner obeys: `##[` anywhere, and `::` at the start of a line."""
    text = text.replace(*RUNNER_MARK)
    return _RUNNER_LINE.sub(r"\1\\u003a:", text) if "::" in text else text


def say(text: str, *, err: bool = False, commands: bool = False) -> None:
    """Print `text`, which may hold `commands` for GitHub. Pass any user's text through `printable` first."""
    BAR.clear()
    print(text if commands else inert(text), file=sys.stderr if err else sys.stdout, flush=True)


def show(*blocks: Block) -> None:
    """Print tables and paragraphs, with a blank line between them. No string is taken for markup."""
    from qwoptics.report.tables import plain_text

    color, unicode = has_color(sys.stdout), has_unicode(sys.stdout)
    texts = []
    for block in blocks:
        block = block if isinstance(block, str) else block.kept()
        text = None if color else plain_text(block, width(), unicode)
        lines = (text or _through_rich(block, color, unicode)).splitlines()
        texts.append("\n".join(line.rstrip() for line in lines))
    say("\n\n".join(texts))


def _through_rich(block: Block, color: bool, unicode: bool) -> str:
    from rich.console import Console

    from qwoptics.report.tables import for_terminal

    console = Console(
        width=width(),
        force_terminal=color,
        color_system="standard" if color else None,
        markup=False,
        emoji=False,
        highlight=False,
    )
    with console.capture() as captured:
        console.print(for_terminal(block, width(), unicode))
    return captured.get()


def complain(message: str) -> None:
    """Report a failure that has no place in any file."""
    say(f"error: {printable(message)}", err=True)


def report(diagnostics: Iterable[Diagnostic]) -> None:
    """Print faults and warnings on standard error, each once."""
    found = list(dict.fromkeys(diagnostics))
    if not found:
        return
    from qwoptics.report.excerpts import Excerpts

    excerpts = Excerpts(color=has_color(sys.stderr), unicode=has_unicode(sys.stderr))
    shown = set(sorted(found, key=lambda each: each.severity != "error")[:MOST_DIAGNOSTICS])
    # A missing package is no fault of the file, so its message stands alone.
    unplaced = (
        replace(each, span=NOWHERE) if each.code == "missing-extra" else each
        for each in found
        if each in shown
    )
    texts = [excerpts.text(each) for each in unplaced]
    if len(found) > len(shown):
        texts.append(f"... and {len(found) - len(shown):,} more, which `qwoptics check` lists")
    say("\n\n".join(texts), err=True)


class _Bar:
    """A progress bar on standard error. Entering gives its watcher, or None where there is no screen."""

    DELAY, INTERVAL = 1.0, 0.1

    def __init__(self) -> None:
        self._due = 0.0
        self._showing = ""

    def __enter__(self) -> _Bar | None:
        self._due = time.monotonic() + self.DELAY
        return self if _is_screen(sys.stderr) else None

    def __exit__(self, *_: object) -> None:
        self.clear()

    def __call__(self, work: str, done: int, total: int) -> None:
        if done >= total:
            if work == self._showing:
                self.clear()
        elif time.monotonic() >= self._due:
            self._due, self._showing = time.monotonic() + self.INTERVAL, work
            full, empty = "█░" if has_unicode(sys.stderr) else "#."
            line = f"{work} {(full * (30 * done // total)).ljust(30, empty)} {100 * done // total}%"
            print("\r" + line[: width() - 1] + "\x1b[K", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._showing:
            self._showing = ""
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


BAR = _Bar()
