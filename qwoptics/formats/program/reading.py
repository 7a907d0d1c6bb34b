"""What the parts of the program reader share while they read one file."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, TypeVar

from qwoptics.formats.syntax.document import Faults, file_path, known
from qwoptics.formats.syntax.expressions import Numbers
from qwoptics.formats.syntax.nodes import Node
from qwoptics.formats.syntax.text import decode, read_named
from qwoptics.walk.spaces import Space

T = TypeVar("T")


class Reading:
    """`space` is None while it is unread or faulty. For the line it is a stand-in of one site."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.faults = Faults()
        self.numbers = Numbers(self.faults)
        self.space: Space | None = None
        self.oracle_rows = 0
        self._results: dict[Hashable, Any] = {}

    def once(self, key: Hashable, read: Callable[[], T]) -> T:
        """`read()`, done once for each key however many aliases lead to it."""
        if key not in self._results:
            self._results[key] = self.faults.attempt(read)
        result: T | None = self._results[key]
        return known(result)

    def file(self, node: Node, purpose: Hashable, read: Callable[[bytes, Path], T]) -> T:
        """`read` of the file that a node names, done once for each file and purpose."""
        path = file_path(node, self.folder)
        try:
            identity = os.path.realpath(path)
        except (OSError, ValueError):
            identity = str(path)
        return self.once((purpose, identity), lambda: read(read_named(path, node.span), path))

    def text_file(self, node: Node, purpose: Hashable, read: Callable[[str, Path], T]) -> T:
        return self.file(node, purpose, lambda data, path: read(decode(data, str(path)), path))


def require_suffix(node: Node, suffixes: tuple[str, ...], what: str) -> str:
    """The extension of a named file, which says how to read it. No other kind of file is opened."""
    suffix = file_path(node, Path()).suffix.lower()
    if suffix not in suffixes:
        raise node.mismatch(f"{what} in a file that ends in {', '.join(suffixes[:-1])} or {suffixes[-1]}")
    return suffix
