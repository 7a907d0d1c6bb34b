"""Finds the programs and netlists in folders, and those that depend on some files."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from qwoptics.core.diagnostics import Error
from qwoptics.formats.loading import load
from qwoptics.formats.syntax.text import read_text, recording

_NAMING_KEY = re.compile(r"""(file|qasm|equivalent.?to)\W?\s*:""", re.IGNORECASE)
_NAMES_JSON = re.compile(r"\.json", re.IGNORECASE)


def circuit_files(paths: Sequence[str]) -> list[str]:
    """The files named, and those in the folders named, each once.

    A JSON file that a program reads as data, such as a node-link graph, gives way to that program.
    """
    found = [
        file
        for path in paths
        for file in (sorted(_search(path)) if path != "-" and os.path.isdir(path) else [path])
    ]
    readers = _readers_of_data(found)
    files: dict[tuple[str, str], str] = {}
    for file in (each for path in found for each in readers.get(os.path.realpath(path), [path])):
        folder, name = os.path.split(file)
        files.setdefault((os.path.realpath(folder), name), file)
    return list(files.values())


def _readers_of_data(files: Sequence[str]) -> dict[str, list[str]]:
    """By real path, each JSON file's readers: the programs among these files, or beside it, that load it."""
    data = [file for file in files if file.lower().endswith(".json")]
    programs = list(files) if data else []
    for folder in dict.fromkeys(map(os.path.dirname, data)):
        with suppress(OSError):
            names = sorted(name for name in os.listdir(folder or ".") if not name.startswith("."))
            programs += filter(_is_circuit, (os.path.join(folder, name) for name in names))
    readers: dict[str, list[str]] = {}
    for program in dict.fromkeys(programs):
        for path in _named_by(program, _NAMES_JSON, equivalents=False):
            if path.lower().endswith(".json"):
                readers.setdefault(path, []).append(program)
    return readers


def affected(changed: Sequence[str]) -> list[str]:
    """The changed circuits, and those below this folder that read a changed file or name one that does."""
    named = {file: _named_by(file) for file in sorted(_search("."))}
    touched = set(map(os.path.realpath, changed))
    found: list[str] = []
    while more := [file for file, names in named.items() if names & touched and file not in found]:
        found += more
        touched.update(map(os.path.realpath, more))
    return [path for path in changed if _is_circuit(path) or os.path.isdir(path)] + found


def _is_circuit(path: str) -> bool:
    return os.path.splitext(path)[1].lower() in (".yaml", ".yml", ".json")


def _search(top: str) -> Iterator[str]:
    """Hidden names and links to folders are passed over. A folder that can't be listed is itself yielded."""
    folders = [top]
    while folders:
        folder = folders.pop()
        try:
            with os.scandir(folder) as listing:
                entries = [entry for entry in listing if not entry.name.startswith(".")]
        except OSError:
            yield folder
            continue
        for entry in entries:
            path = entry.path.removeprefix("./")
            if entry.is_dir(follow_symlinks=False):
                folders.append(path)
            elif _is_circuit(path) and not os.path.isdir(path):
                yield path


def _named_by(file: str, hint: re.Pattern[str] = _NAMING_KEY, equivalents: bool = True) -> set[str]:
    """The real paths of the files that this one reads, and of the one that it should be equivalent to.

    It is loaded only if its text holds the `hint`. A faulty file names as much as its reader came to.
    """
    with recording() as paths, suppress(Error, OSError):
        claim = load(file).expect.equivalent_to if hint.search(read_text(Path(file))) else None
        if claim and equivalents:
            paths.append(claim.value)
    return {os.path.realpath(path) for path in paths if "\0" not in str(path)} - {os.path.realpath(file)}
