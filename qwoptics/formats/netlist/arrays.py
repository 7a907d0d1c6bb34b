"""Parses a netlist whose bulk is long lists of numbers: a loop's schedules, or the values of its settings.

Each such list is read as JSON, and the YAML parser sees an empty list in its place. The numbers then have no
line and column, so a caller that finds a fault must read the file again with the general parser.
"""

from __future__ import annotations

import json
import re
from typing import Any

import numpy as np

from qwoptics.core.diagnostics import Error
from qwoptics.formats.syntax.nodes import Array, Mapping, Node, Origin, Sequence
from qwoptics.formats.syntax.parsing import parse
from qwoptics.optics.layer import VARIABLE

_KEY = re.compile(rf"""[ {{,]"?(?:{"|".join(VARIABLE)}|bins)"?: ?(?=\[[-+0-9.e, \[\]]{{40}})""")
_END_OF_LINE = re.compile(r"[\]}, ]*\n")
_DEEPEST = 3


def parse_with_arrays(source: str, name: str) -> Node | None:
    """The document with its long lists as `Array` nodes; or None if it has none, or anything is unusual."""
    lists: dict[tuple[int, int], list[Any]] = {}
    pieces, line, margin, done = [], 1, -1, 0
    try:
        while key := _KEY.search(source, done):
            start = key.end()
            line += source.count("\n", done, start)
            margin = max(margin, source.rfind("\n", done, start))
            lists[line, start - margin], end = json.JSONDecoder().raw_decode(source, start)
            if source.find("\n", start, end) >= 0:
                return None
            # Whatever follows on the line keeps its column.
            padding = "" if _END_OF_LINE.match(source, end) else " " * (end - start - 2)
            pieces += [source[done:start], "[", padding, "]"]
            done = end
        if not lists:
            return None
        root = parse("".join([*pieces, source[done:]]), name)
        _put_back(root, lists, set())
    except (ValueError, RecursionError, Error):
        return None
    # A list that is left over stood in a comment or inside a text.
    return None if lists else root


def _put_back(node: Node, lists: dict[tuple[int, int], list[Any]], seen: set[Node]) -> None:
    if node in seen or isinstance(node, Array):
        return
    seen.add(node)
    if isinstance(node, Sequence):
        for item in node.items:
            _put_back(item, lists, seen)
    elif isinstance(node, Mapping):
        for k, (key, value) in enumerate(node.pairs):
            if isinstance(value, Sequence) and (value.line, value.column) in lists:
                node.pairs[k] = key, _nodes(lists.pop((value.line, value.column)), node.origin, _DEEPEST)
            else:
                _put_back(value, lists, seen)


def _nodes(data: list[Any], origin: Origin, depth: int) -> Node:
    types = set(map(type, data))
    if types == {list} and depth > 1:
        return Sequence([_nodes(item, origin, depth - 1) for item in data], origin)
    if not types <= {int, float} or (array := np.array(data)).dtype == object:
        raise ValueError("not a list of plain numbers")
    return Array(array, origin)
