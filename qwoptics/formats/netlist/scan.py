"""A fast path for reading large netlists, which builds no syntax node for each value.

Nearly all of a large file is its two lists, `stages` and `detectors`. Regular expressions check that these
are laid out as our own writer lays them out (in JSON, with any white space), and numpy then parses all their
numbers at once. Plates, couplers and permuters are recognized; dephasers and other parts are not.

The two lists are then blanked out, which keeps every other value at its line and column, and the rest of the
file goes to the general parser. At anything unusual or faulty the scan gives up, and the general reader reads
the whole file, so that all messages about stages and detectors come from one place.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import zip_longest

import numpy as np

from qwoptics.core.arrays import Floats
from qwoptics.core.diagnostics import Error, Span
from qwoptics.core.limits import require
from qwoptics.formats.netlist.detectors import MOST_SPANS, POLARIZATIONS, Listed
from qwoptics.formats.netlist.layers import (
    KINDS,
    Varies,
    alone_row,
    columns,
    is_permutation,
    pack,
    permuter_weight,
    row_length,
)
from qwoptics.formats.netlist.parts import variable_keys
from qwoptics.formats.netlist.stages import BOXES, stage_name
from qwoptics.formats.syntax.document import pairs, text, top_keys
from qwoptics.formats.syntax.formulas import LARGEST
from qwoptics.formats.syntax.nodes import Node
from qwoptics.formats.syntax.parsing import parse
from qwoptics.formats.syntax.text import span_at
from qwoptics.optics.layer import VARIABLE, Layer, permuter
from qwoptics.optics.netlist import BOTH, ORACLE, Box, H, Stage, V
from qwoptics.optics.parts import PERMUTER, Part

_WHOLE = "(?:0|[1-9][0-9]{0,15}+)"
_NUMBER = rf"-?{_WHOLE}(?:\.[0-9]{{1,40}}+)?(?:e[+-]?[0-9]{{1,3}}+)?"
_PLAIN = r"[\w !#-\[\]-~]*+"
_QUOTED = rf'"{_PLAIN}(?:\\[ -~]{_PLAIN}){{0,1000}}"'
_WORD = r"(?!(?:null|Null|NULL)\n)[A-Za-z][A-Za-z0-9 _-]*+(?<! )"
_PERMUTER = re.compile(rf"{PERMUTER.name}[^\[]*+\[([^\]]*+)\][^\[]*+\[([^\]]*+)")
_VARIES = re.compile(r"varies[^{]*+\{([^}]*+)\}")
_VALUES = re.compile(rf"({'|'.join(VARIABLE)})[^\[]*+\[([^\]]*+)")
_ONLY_NUMBERS = bytes(byte if chr(byte) in "0123456789+-.e" else ord(" ") for byte in range(256))
_COUPLERS = [number for number, kind in enumerate(KINDS) if kind.role == "coupler"]
_SCANNED = [
    kind
    for kind in KINDS
    if kind.role in ("plate", "coupler")
    and not any(other.name in setting.name for setting in kind.settings for other in KINDS)
]
"""The kinds of part that are read as rows of numbers.

`_rows` replaces each kind's name in the text by a number, so no setting's name may contain that of a kind.
"""

_Head = tuple[str, bool, Box | None, int]
"""A stage's name, `joined` and `box`, and the index of its list of parts. Equal lists are read only once."""


class _Unusual(Exception):
    """Raised to give up the scan, and leave the file to the general reader."""


@dataclass(frozen=True, eq=False)
class Bulk:
    """The result of a scan.

    Attributes:
        root: The parsed document, with empty lists in place of those that were scanned.
        paths: The fewest paths that the scanned parts and detectors need.
        detectors: The detectors, or None if they were left in `root`.
        heads: Each stage's header, which points into `parts`.
    """

    root: Node
    paths: int
    detectors: Listed | None
    heads: list[_Head]
    parts: _Parts

    def stages(self, span: Span) -> tuple[Stage, ...]:
        """Build the stages. If they are over a size limit, the error is reported at `span`."""
        parts = self.parts
        require("steps", len(self.heads), span)
        require("parts", sum(parts.weights[head[3]] for head in self.heads), span)
        layers = pack(parts.rows, parts.sizes, parts.permuters, parts.varies, span)
        return tuple(Stage(name, layers[number], joined, box) for name, joined, box, number in self.heads)


@dataclass(frozen=True)
class _Grammar:
    """The regular expressions for one syntax, YAML or JSON.

    `stages` and `detectors` match the keys of the two lists. One stage is matched by `stage`, `parts` and
    `tail` in turn, and `parts` repeats possessively, so that it keeps no state for backtracking. `closing` is
    the text that ends a list. `wrapper` makes a small document of one quoted string, for the general parser
    to unescape.
    """

    stages: re.Pattern[str]
    stage: re.Pattern[str]
    parts: re.Pattern[str]
    tail: re.Pattern[str]
    detectors: re.Pattern[str]
    detector: re.Pattern[str]
    closing: str
    wrapper: str


def _items(key: Callable[[str], str], quote: str, comma: str, pad: str) -> tuple[str, str]:
    """The patterns of one part and of one detector, given how the syntax writes keys and separators."""

    def typed(kind: Part, ports: str) -> str:
        settings = "".join(f"{comma}{key(setting.name)}{_NUMBER}" for setting in kind.settings)
        if keys := variable_keys(kind):
            values = rf"(?:{'|'.join(map(key, keys))})\[{pad}{_NUMBER}(?>{comma}{_NUMBER})*+{pad}\]"
            settings += rf"(?:{comma}{key('varies')}\{{{pad}{values}(?:{comma}{values})?{pad}\}})?"
        return f"{quote}{kind.name}{quote}{comma}{ports}{settings}"

    paths = rf"\[{pad}{_WHOLE}(?>{comma}{_WHOLE})*+{pad}\]"
    ports = {
        "plate": f"{key('path')}{_WHOLE}",
        "coupler": rf"{key('paths')}\[{pad}{_WHOLE}{comma}{_WHOLE}{pad}\]",
    }
    parts = [typed(kind, ports[kind.role]) for kind in _SCANNED]
    parts.append(typed(PERMUTER, f"{key('paths')}{paths}{comma}{key('to')}{paths}"))
    sees = f"(?:{comma}{key('polarization')}{quote}([HV]){quote})?"
    return (
        rf"\{{{pad}{key('type')}(?:{'|'.join(parts)}){pad}\}}",
        rf"(\{{){pad}{key('label')}({_QUOTED}){comma}{key('path')}({_WHOLE}){sees}{pad}\}}",
    )


@cache
def _yaml(indent: str) -> _Grammar:
    part, detector = _items("{}: ".format, "", ", ", "")
    then, end = f"\n{indent}  ", "(?![^\n])"
    box = rf"(?:{then}box: (?:({'|'.join(BOXES)})|\{{xor: ([0-9]{{1,2}})\}}))?"
    return _Grammar(
        re.compile("\n(stages):(?=\n)"),
        re.compile(f"\n{indent}- name: ({_QUOTED}|{_WORD})({then}joined: true)?{box}{then}parts:"),
        re.compile(f"(?>{then}{indent}- {part})*+"),
        re.compile(rf"(?:(?<=:) \[\])?{end}"),
        re.compile("\n(detectors):(?=\n)"),
        re.compile(f"\n{indent}- {detector}{end}"),
        "",
        "key: {}",
    )


@cache
def _json() -> _Grammar:
    pad = "[ \t\n]*+"
    comma, after = f"{pad},{pad}", rf"{pad}(?:,{pad}(?=\{{)|(?=\]))"

    def key(name: str) -> str:
        return f'"{name}"{pad}:{pad}'

    part, detector = _items(key, '"', comma, pad)
    xor = rf"\{{{pad}{key('xor')}([0-9]{{1,2}}){pad}\}}"
    box = f"""(?:{comma}{key("box")}(?:"({"|".join(BOXES)})"|{xor}))?"""
    parts = rf"{comma}{key('parts')}\[{pad}"
    return _Grammar(
        re.compile(rf'("stages"){pad}:{pad}\[{pad}'),
        re.compile(rf"\{{{pad}{key('name')}({_QUOTED})({comma}{key('joined')}true)?{box}{parts}"),
        re.compile(f"(?>{part}{after})*+"),
        re.compile(rf"\]{pad}\}}{after}"),
        re.compile(rf'("detectors"){pad}:{pad}\[{pad}'),
        re.compile(detector + after),
        "]",
        '{{"key": {}}}',
    )


def scan(source: str, name: str) -> Bulk | None:
    """Scan the text of the file `name`. Returns None if the general reader must read it instead."""
    if re.match(r"\s*\{", source):
        grammar = _json()
    elif start := re.search("\nstages:\n(  )?- ", source):
        grammar = _yaml(start[1] or "")
    else:
        return None
    try:
        return _Scanner(source, name, grammar).bulk()
    except (_Unusual, Error):
        return None


class _Scanner:
    def __init__(self, source: str, name: str, grammar: _Grammar) -> None:
        self.source, self.name, self.grammar = source, name, grammar
        self.cuts: list[tuple[int, int, int]] = []
        """For each list, the offsets of its key, its first item and its end."""

    def bulk(self) -> Bulk:
        heads, lists = self.stages()
        detectors = self.detectors()
        root = self.rest()
        parts = _Parts(lists)
        paths = max(parts.paths, *(1 << box.outputs if box else 1 for _, _, box, _ in heads))
        if detectors:
            paths = max(paths, int(detectors.paths.max()) + 1)
        return Bulk(root, paths, detectors, heads, parts)

    def unquoted(self, written: str) -> str:
        if "\\" not in written:
            return written.strip('"')
        return text(pairs(parse(self.grammar.wrapper.format(written), self.name))[0][1])

    def expect(self, pattern: re.Pattern[str], offset: int) -> re.Match[str]:
        found = pattern.match(self.source, offset)
        if found is None:
            raise _Unusual
        return found

    def cut(self, key: re.Match[str], end: int) -> None:
        """Record that the list after `key` ends at the offset `end`, so that `rest` blanks it out."""
        if not self.source.startswith(self.grammar.closing, end):
            raise _Unusual
        self.cuts.append((key.start(1), key.end(), end))

    def stages(self) -> tuple[list[_Head], list[str]]:
        key = self.grammar.stages.search(self.source)
        if key is None:
            raise _Unusual
        heads: list[_Head] = []
        lists: dict[str, int] = {}
        end = key.end()
        while found := self.grammar.stage.match(self.source, end):
            parts = self.expect(self.grammar.parts, found.end())
            written, joined, kind, outputs = found.groups("")
            name = stage_name(self.unquoted(written))
            box = Box(BOXES[kind]) if kind else Box("xor", int(outputs)) if outputs else None
            if box and name != ORACLE:
                raise _Unusual
            heads.append((name, bool(joined), box, lists.setdefault(parts[0], len(lists))))
            end = self.expect(self.grammar.tail, parts.end()).end()
        if not heads:
            raise _Unusual
        self.cut(key, end)
        return heads, list(lists)

    def detectors(self) -> Listed | None:
        """The detectors, if they are in the writer's layout. If not, they stay in the document."""
        source, match = self.source, self.grammar.detector.match
        key = self.grammar.detectors.search(source, self.cuts[0][2])
        if key is None:
            return None
        labels, paths, sees, spans = [], [], [], []
        end = key.end()
        while found := match(source, end):
            labels.append(self.unquoted(found[2]))
            paths.append(int(found[3]))
            sees.append(POLARIZATIONS.get(found[4], BOTH))
            if len(labels) <= MOST_SPANS:
                spans.append((found.start(1), source.rindex("}", end, found.end()) + 1))
            end = found.end()
        if not labels:
            return None
        self.cut(key, end)
        places = self.spans(spans) if len(labels) <= MOST_SPANS else ()
        listed = Listed(labels, np.array(paths, np.intp), np.array(sees, np.intp), places)
        for other in H, V:
            if not np.diff(np.sort(listed.paths[listed.polarizations != other])).all():
                raise _Unusual
        return listed

    def spans(self, stretches: list[tuple[int, int]]) -> tuple[Span, ...]:
        """The line and column of each pair of offsets (start, end). The pairs must be in ascending order."""
        source, spans = self.source, []
        line, margin, done = 1, -1, 0
        for start, end in stretches:
            line += source.count("\n", done, start)
            margin, done = max(margin, source.rfind("\n", done, start)), start
            length = 1 if "\n" in source[start:end] else end - start
            spans.append(Span(self.name, line, start - margin, length, source))
        return tuple(spans)

    def rest(self) -> Node:
        """Parse the document with the scanned lists blanked out, and check that their keys are top-level."""
        source, pieces, done = self.source, [], 0
        for _, start, end in self.cuts:
            margin = max(source.rfind("\n", start, end) + 1, start)
            blank = "\n" * source.count("\n", start, end) + " " * (end - margin)
            pieces += [source[done:start], "" if self.grammar.closing else " []", blank]
            done = end
        root = parse("".join([*pieces, source[done:]]), self.name)
        # The same words could stand inside a text of several lines, or in a nested mapping.
        keys = {(key.line, key.column) for key, _ in pairs(root)}
        places = [span_at(source, key, self.name) for key, _, _ in self.cuts]
        names = top_keys(root)
        if "netlist" not in names or len(names) < len(pairs(root)):
            raise _Unusual
        if not keys.issuperset((span.line, span.column) for span in places):
            raise _Unusual
        return root


class _Parts:
    """Several lists of parts, whose text has matched the grammar, as one array with a row for each part.

    `sizes` has the number of rows of each list, and `weights` what it counts towards the limit on parts.
    """

    def __init__(self, lists: list[str]) -> None:
        self.permuters: list[list[Layer]] = []
        self.paths = 1
        self.varies: dict[int, Varies] = {}
        self.sizes: list[int] = []
        self._rows_seen = 0
        lists = [*map(self._without_varies, lists)]
        self.weights: list[int] = []
        self._known: dict[str, tuple[str, int]] = {}
        plain = []
        for parts, size in zip(lists, self.sizes, strict=True):
            self.weights.append(size)
            plain.append(_PERMUTER.sub(self._permuter, parts))
        self.rows = _rows("".join(plain))
        kinds, first, second = columns(self.rows)
        if ((first == second) & np.isin(kinds, _COUPLERS)).any() or (abs(self.rows[:, 2:]) > LARGEST).any():
            raise _Unusual
        self.paths = max(self.paths, int(first.max(initial=0)) + 1, int(second.max(initial=0)) + 1)
        self.lengths = {len(values) for own in self.varies.values() for values in own.values()}
        """The lengths of the lists under `varies`, which must all equal the number of settings."""
        for row, own in self.varies.items():
            for column, setting in enumerate(KINDS[kinds[row]].settings, 2):
                low, high = (0, 1) if setting.unit == "share" else (-LARGEST, LARGEST)
                values = own.get(setting.name, self.rows[row, column, None])
                if values[0] != self.rows[row, column] or values.min() < low or values.max() > high:
                    raise _Unusual

    def _without_varies(self, parts: str) -> str:
        """Count a list's parts, move their `varies` mappings into `self.varies`, and return the rest."""
        pieces, before = _VARIES.split(parts), self._rows_seen
        for piece, listed in zip_longest(pieces[::2], pieces[1::2]):
            self._rows_seen += piece.count("{")
            if listed:
                found = _VALUES.findall(listed)
                own = self.varies[self._rows_seen - 1] = {key: np.fromstring(v, sep=",") for key, v in found}
                if len(own) < len(found):
                    raise _Unusual
        self.sizes.append(self._rows_seen - before)
        return "".join(pieces[::2])

    def _permuter(self, found: re.Match[str]) -> str:
        """Store a permuter, and return its row as text. `_rows` replaces the "|" in it by padding zeros."""
        if found[0] not in self._known:
            paths, to = (np.fromstring(listed, np.intp, sep=",") for listed in found.groups())
            if not is_permutation(paths, to):
                raise _Unusual
            row = " ".join(map(str, alone_row(len(self.permuters)))) + "|"
            self._known[found[0]] = row, permuter_weight(len(paths))
            self.permuters.append(permuter(paths, to))
            self.paths = max(self.paths, int(paths.max()) + 1)
        row, weight = self._known[found[0]]
        self.weights[-1] += weight - 1
        return row


def _rows(parts: str) -> Floats:
    """Parse parts into rows of numbers: the index of the kind, the paths, then the settings.

    Each kind's name is replaced by its index and all other words by spaces, so that one call of numpy parses
    everything. A short row is padded with zeros just after the kind, where a text replacement can put them,
    and is rotated afterwards to bring them to its end.
    """
    data = parts.replace("- {", "").encode().replace(b"type", b"")
    kinds = sorted((kind for kind in _SCANNED if kind.name.encode() in data), key=lambda k: -len(k.name))
    width = max([3, *map(row_length, kinds)])
    # An "e" would survive as part of a number, so the words that have one are deleted first.
    for name in {setting.name for kind in kinds for setting in kind.settings if "e" in setting.name}:
        data = data.replace(name.encode(), b"")
    for kind in kinds:
        data = data.replace(
            kind.name.encode(), b"%d" % KINDS.index(kind) + b" 0" * (width - row_length(kind))
        )
    data = data.replace(b"|", b" 0" * (width - 3))
    rows = np.fromstring(data.translate(_ONLY_NUMBERS), sep=" ").reshape(-1, width)
    for kind in kinds:
        shares = [setting.unit == "share" for setting in kind.settings]
        if any(shares) or row_length(kind) < width:
            own = rows[:, 0] == KINDS.index(kind)
            rows[own, 1:] = np.roll(rows[own, 1:], row_length(kind) - width, axis=1)
            settings = rows[own, row_length(kind) - len(shares) : row_length(kind)]
            if (settings[:, shares] < 0).any() or (settings[:, shares] > 1).any():
                raise _Unusual
    return rows
