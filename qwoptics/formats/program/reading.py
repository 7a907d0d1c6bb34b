"""What the parts of the program reader share while they read one file."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from qwoptics.core.diagnostics import Diagnostic
from qwoptics.formats.syntax.document import Faults, file_path, known
from qwoptics.formats.syntax.expressions import Numbers
from qwoptics.formats.syntax.nodes import Node
from qwoptics.formats.syntax.text import decode, read_named
from qwoptics.walk.spaces import Space

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Files:
    """The files that a program names, kept so that binding its parameters opens none of them again.

    `real_paths` says which names are one file, and `results` holds what was made of it, with the warnings.
    """

    real_paths: dict[Path, str] = field(default_factory=dict)
    contents: dict[str, bytes] = field(default_factory=dict)
    results: dict[Hashable, tuple[Any, tuple[Diagnostic, ...]]] = field(default_factory=dict)

    def identity(self, path: Path) -> str:
        if path not in self.real_paths:
            try:
                self.real_paths[path] = os.path.realpath(path)
            except (OSError, ValueError):
                self.real_paths[path] = str(path)
        return self.real_paths[path]


class Reading:
    """`space` is None while it is unread or faulty. For the line or plane it is a stand-in of one site."""

    def __init__(self, folder: Path, files: Files | None = None) -> None:
        self.folder = folder
        self.files = files or Files()
        self.faults = Faults()
        self.numbers = Numbers(self.faults)
        self.space: Space | None = None
        self.oracle_rows = 0
        self.batched_input = False
        self._results: dict[Hashable, Any] = {}

    def once(self, key: Hashable, read: Callable[[], T]) -> T:
        """`read()`, done once for each key however many aliases lead to it."""
        if key not in self._results:
            self._results[key] = self.faults.attempt(read)
        result: T | None = self._results[key]
        return known(result)

    def file(self, node: Node, purpose: Hashable, read: Callable[[bytes, Path], T]) -> T:
        """`read` of the file that a node names, done once for each file and purpose."""
        files, path = self.files, file_path(node, self.folder)
        identity = files.identity(path)
        key = purpose, identity

        def kept() -> T:
            if key in files.results:
                earlier: T = files.results[key][0]
                self.faults.add(*files.results[key][1])
                return earlier
            if identity not in files.contents:
                files.contents[identity] = read_named(path, node.span)
            before = len(self.faults.warnings)
            result = read(files.contents[identity], path)
            if not self.faults.failed:
                files.results[key] = result, self.faults.warnings[before:]
            return result

        return self.once(key, kept)

    def text_file(self, node: Node, purpose: Hashable, read: Callable[[str, Path], T]) -> T:
        return self.file(node, purpose, lambda data, path: read(decode(data, str(path)), path))


def require_suffix(node: Node, suffixes: tuple[str, ...], what: str) -> str:
    """The extension of a named file, which says how to read it. No other kind of file is opened."""
    suffix = file_path(node, Path()).suffix.lower()
    if suffix not in suffixes:
        raise node.mismatch(f"{what} in a file that ends in {', '.join(suffixes[:-1])} or {suffixes[-1]}")
    return suffix
