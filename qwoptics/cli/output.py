"""Writes a command's result. A file is replaced whole or not at all, and never if it is an input."""

from __future__ import annotations

import errno
import json
import os
import stat
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext, suppress
from typing import BinaryIO, Literal

import click

from qwoptics.cli import terminal
from qwoptics.core.diagnostics import fault, printable, quoted
from qwoptics.core.progress import watching

Content = str | bytes | Iterable[str]

PICTURES = ("png", "pdf", "svg")


class CannotOpen(click.ClickException):
    """A file on the command line that can't be opened."""

    exit_code = 2

    def __init__(self, path: str, error: OSError) -> None:
        super().__init__(f"cannot open {quoted(path, 500)}: {printable(error.strerror or str(error))}")


class Out(click.Path):
    """The type of an option that names a file to write. With `formats`, its extension must be one of them."""

    def __init__(self, formats: Sequence[str] = ()) -> None:
        super().__init__(readable=False, allow_dash=True)
        self.formats = formats

    def convert(
        self, value: str | os.PathLike[str], param: click.Parameter | None, ctx: click.Context | None
    ) -> str:
        path = os.fspath(value)
        if self.formats and extension(path) not in self.formats:
            choices = ", ".join(f".{each}" for each in self.formats)
            self.fail(f"{quoted(path, 500)} must end in one of {choices}", param, ctx)
        if path != "-" and (number := _obstacle(path)):
            raise CannotOpen(path, OSError(number, os.strerror(number)))
        return path


def _obstacle(path: str) -> int | None:
    """Why writing is bound to fail, as an error number. It is better to hear that before the work."""
    if os.path.isdir(path) or path.endswith(os.sep):
        return errno.EISDIR
    if os.path.exists(path):
        return None if os.access(path, os.W_OK) else errno.EACCES
    return None if path and os.path.isdir(os.path.dirname(os.path.realpath(path))) else errno.ENOENT


def extension(path: str | None) -> str:
    """In lower case and without the dot; empty if there is none."""
    return os.path.splitext(path or "")[1][1:].lower()


def protect(*inputs: str | os.PathLike[str] | int) -> None:
    """Refuse the running command if one of its `Out` options is one of these files, under any name."""
    ctx = click.get_current_context()
    for param in ctx.command.params:
        out = ctx.params.get(param.name or "")
        if not isinstance(param.type, Out) or out in (None, "-") or not os.path.isfile(out):
            continue
        if any(_same(out, each) for each in inputs):
            raise click.BadParameter(_overwriting(out), ctx, param)


def _overwriting(out: str) -> str:
    return f"{quoted(out, 500)} is an input of this command, and would be overwritten"


def _same(first: str, second: str | os.PathLike[str] | int) -> bool:
    try:
        return os.path.samefile(first, second)
    except (OSError, ValueError):
        return False


def write_json(document: object) -> None:
    """Print one JSON document."""
    write(None, json.dumps(document) + "\n")


def write(out: str | None, content: Content) -> int:
    """Write to the file `out`, or to standard output if that is None or `-`, and count the bytes.

    Text is written as UTF-8. On a standard stream it is made inert, since that may be a CI log.
    """
    printed = out is None or out == "-" or _same(out, 1)
    if (printed or _same(str(out), 2)) and not isinstance(content, bytes):
        content = map(terminal.inert, [content] if isinstance(content, str) else content)
    if out is None or printed:
        terminal.BAR.clear()
        with watching(None) if sys.stdout.isatty() else nullcontext():
            return _pour(content, sys.stdout.buffer)
    try:
        if is_descriptor(out) or (os.path.exists(out) and not os.path.isfile(out)):
            with _open(out, "ab", out) as stream:
                return _pour(content, stream)
        return _replace(out, content)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise fault("output", f"cannot write {quoted(out, 500)}: {error.strerror}") from None


def write_folder(folder: str, texts: Mapping[str, str], inputs: Sequence[str]) -> None:
    """Write all of these files, by name, or none of them. The folder's other files stay.

    They are first written to a scratch folder. That is renamed if the folder is new, and otherwise the
    files are exchanged one by one, which is undone if it fails or is interrupted.
    """
    import shutil

    is_new = not os.path.exists(folder)
    for path in () if is_new else (os.path.join(folder, name) for name in texts):
        Out().convert(path, None, None)
        if any(_same(path, each) for each in inputs):
            raise click.UsageError(_overwriting(path))
    target = os.path.realpath(folder)
    scratch = os.path.join(os.path.dirname(target) if is_new else target, f".qwoptics-{os.urandom(6).hex()}")
    try:
        os.makedirs(scratch)
    except OSError as error:
        raise CannotOpen(folder, error) from None
    try:
        for name, text in texts.items():
            with open(os.path.join(scratch, name), "xb") as stream:
                _pour(text, stream)
        if is_new:
            os.rename(scratch, target)
        else:
            _exchange(scratch, target, list(texts))
    except OSError as error:
        raise fault("output", f"cannot write {quoted(folder, 500)}: {error.strerror}") from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _exchange(scratch: str, folder: str, names: list[str]) -> None:
    """All old files leave before any new one enters, so not even a killed process leaves a mixture."""
    old = [name for name in names if os.path.lexists(os.path.join(folder, name))]
    moves = [(os.path.join(folder, name), os.path.join(scratch, f"{name}.old")) for name in old]
    moves += [(os.path.join(scratch, name), os.path.join(folder, name)) for name in names]
    begun = []
    try:
        for move in moves:
            begun.append(move)
            os.replace(*move)
    except BaseException:
        for source, destination in reversed(begun):
            if not os.path.lexists(source):
                os.replace(destination, source)
        raise


def is_descriptor(path: str) -> bool:
    """Whether this names a stream that the shell has opened, as `/dev/stdin` and `<(...)` do."""
    return path in ("/dev/stdin", "/dev/stderr") or path.startswith(("/dev/fd/", "/proc/self/fd/"))


def _replace(out: str, content: Content) -> int:
    """Write beside the file, then rename. Through a symbolic link, it is the target that is replaced."""
    target = os.path.realpath(out)
    scratch = os.path.join(os.path.dirname(target), f".qwoptics-{os.urandom(6).hex()}.tmp")
    try:
        with _open(scratch, "xb", out) as stream:
            with suppress(FileNotFoundError, PermissionError):
                os.chmod(scratch, stat.S_IMODE(os.stat(target).st_mode))
            size = _pour(content, stream)
        os.replace(scratch, target)
    except BaseException:
        with suppress(OSError):
            os.remove(scratch)
        raise
    return size


def _open(path: str, mode: Literal["ab", "xb"], name: str) -> BinaryIO:
    try:
        return open(path, mode)
    except OSError as error:
        raise CannotOpen(name, error) from None


def _pour(content: Content, stream: BinaryIO) -> int:
    size = 0
    for chunk in [content] if isinstance(content, str | bytes) else content:
        data = memoryview(chunk if isinstance(chunk, bytes) else chunk.encode("utf-8", "backslashreplace"))
        size += len(data)
        while data:  # An unbuffered stream may take only a part.
            data = data[stream.write(data) :]
    stream.flush()
    return size
