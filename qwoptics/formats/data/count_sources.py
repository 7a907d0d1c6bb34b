"""Turns every source of counts into rows of cells: text, a workbook, JSON, or Python data."""

from __future__ import annotations

import io
import os
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from qwoptics.core.diagnostics import Error, Span, fault, missing_extra, quoted
from qwoptics.formats.data.count_headings import Columns
from qwoptics.formats.data.rows import Row, margin_of, rows_of
from qwoptics.formats.syntax import nodes
from qwoptics.formats.syntax.document import Faults, match
from qwoptics.formats.syntax.nodes import Node, Origin, Scalar
from qwoptics.formats.syntax.parsing import parse
from qwoptics.formats.syntax.text import decode, read_bytes, require_size

NESTED = "..."
"""The text of a cell that holds a mapping."""

_ZIP = b"PK\x03\x04"
_COUNTS, _SHARES, _DATA = "counts", "probabilities", "data"


class Source(NamedTuple):
    """The rows of a table. In text the `header` is None, since it is yet to be found among the rows.

    In a `sparse` source, an outcome that is not listed had no click.
    """

    origin: Origin
    rows: list[Row]
    header: Row | None = None
    sparse: bool = False


def open_counts(given: Any, columns: Columns, name: str, faults: Faults) -> Source:
    """`given` is the path of a file, the bytes of one, or Python data."""
    if isinstance(given, str | os.PathLike):
        name, given = str(given), read_bytes(Path(given))
    if not isinstance(given, bytes):
        return _Tabulator(Origin(name), columns).table(given)._replace(sparse=False)
    text = _first_sheet(given, name, faults) if given.startswith(_ZIP) else decode(given, name)
    origin = Origin(name, text)
    if text.lstrip().startswith(("{", "[")) and text.rstrip().endswith(("}", "]")):
        return _Tabulator(origin, columns).table(_plain(parse(text, name), {}))
    rows = list(rows_of(origin, comments=True))
    if filled := [row for row in rows if not row.comment]:
        margin = margin_of([row for row in filled if len(row.cells) > 1] or filled)
        for row in filled:
            row.cells = row.cells[margin:] or row.cells
    return Source(origin, rows)


def _first_sheet(content: bytes, name: str, faults: Faults) -> str:
    """The first sheet of an .xlsx workbook as CSV, with a line for each of its rows."""
    try:
        from openpyxl import load_workbook
    except ImportError:
        raise missing_extra("excel", "reading a workbook", Span(name)) from None
    try:
        require_size(sum(each.file_size for each in zipfile.ZipFile(io.BytesIO(content)).infolist()), name)
        with warnings.catch_warnings(action="ignore"):
            first, *others = load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
            # Some programs record a wrong size for the sheet, which would cut it short.
            first.reset_dimensions()  # type: ignore[attr-defined, unused-ignore]
            lines = [",".join(map(_csv_cell, row)) for row in first.iter_rows(values_only=True)]
    except Error:
        raise
    except Exception:  # A damaged archive raises whatever its zip and XML parsers do.
        raise fault("encoding", "this is no readable .xlsx workbook", Span(name), "save it as CSV") from None
    if others:
        faults.warn(Node(Origin(name)), "left-out", f"only the first sheet, {quoted(first.title)}, is read")
    return decode("\n".join(lines), name)


def _csv_cell(value: object) -> str:
    text = "" if value is None else " ".join(str(value).split())
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',;|"') else text


def _plain(node: Node, done: dict[Node, Any]) -> Any:
    """A JSON document as dicts and lists. Keys and values stay nodes, and so keep their places."""
    if node not in done:
        if isinstance(node, nodes.Mapping):
            done[node] = {_plain_key(key): _plain(value, done) for key, value in node.pairs}
        elif isinstance(node, nodes.Sequence):
            done[node] = [_plain(item, done) for item in node.items]
        else:
            done[node] = _plain_key(node)
    return done[node]


def _plain_key(node: Node) -> Scalar:
    if not isinstance(node, Scalar):
        raise node.mismatch("a label or a number")
    return node


def _text(value: Any) -> str:
    """A value as the text of a cell. A list, such as the letters of a projector, is joined by commas."""
    if isinstance(value, Scalar):
        return value.text.strip()
    if isinstance(value, list | tuple):
        return ", ".join(NESTED if _is_list(each) else _text(each) for each in value)
    return NESTED if _is_mapping(value) else str(value).strip()


def _is_mapping(value: Any) -> bool:
    return hasattr(value, "items") and not isinstance(value, Node)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or (hasattr(value, "ndim") and value.ndim > 0)


class _DataRow(Row):
    """A row that was never a line of text. The cells that come from JSON keep their places there."""

    __slots__ = ("values",)

    def __init__(self, values: Sequence[Any], origin: Origin, line: int) -> None:
        cells = [_text(value) for value in values]
        first = next((value for value in values if isinstance(value, Scalar)), Node(origin, line))
        super().__init__(",".join(cells), origin, first.line, first.column)
        self.values, self.cells, self.delimiter = values, cells, ","

    def located(self) -> Iterator[Scalar]:
        for value, cell in zip(self.values, super().located(), strict=True):
            yield value if isinstance(value, Scalar) else cell


class _Tabulator:
    """Arranges mappings and lists as a table, whose rows are numbered from 1."""

    def __init__(self, origin: Origin, columns: Columns) -> None:
        self.origin, self.columns = origin, columns

    def table(self, given: Any) -> Source:
        if not _is_mapping(given):
            rows = list(given) if _is_list(given) else []
            if rows and all(map(_is_mapping, rows)):
                return self.records(rows)
            return self.table(self.columns.named_array(self.array(given), Span(self.origin.name)))
        keys = {_text(key): key for key, _ in given.items()}
        if _SHARES in keys and "undetected" in keys:
            return self.output_of_run({name: given[key] for name, key in keys.items()})
        inner = {
            name: [_text(index) for index, _ in given[key].items()]
            for name, key in keys.items()
            if _is_mapping(given[key]) and not _is_list(given[key])
        }
        if _COUNTS in inner and any(inner.get(name) != inner[_COUNTS] for name in keys):
            return self.records([given])
        if _DATA in keys and _is_list(rows := given[keys[_DATA]]) and all(map(_is_mapping, rows)):
            shared = {key: value for key, value in given.items() if key is not keys[_DATA]}
            return self.records([{**shared, **row} for row in rows])
        if keyed := self.columns.keyed_by(keys):
            return self.records([{keyed: key, **self.outcomes(key, value)} for key, value in given.items()])
        if inner and len(inner) == len(keys):
            return self.by_index(given)
        if any(_is_list(value) for _, value in given.items()):
            return self.by_columns(given)
        if any(self.columns.heading(name) and not self.columns.label(name) for name in keys):
            return self.records([given])
        if not keys:
            raise self.misshapen("expected a count for each outcome")
        return self.source(["outcome", _COUNTS], list(given.items()), sparse=True)

    def output_of_run(self, document: dict[str, Any]) -> Source:
        """What `run --json` printed: its counts, or without `--shots` its probabilities, in each setting."""
        quantity = _COUNTS if _COUNTS in document else _SHARES
        if not _is_mapping(document[quantity]):
            raise self.misshapen(f"expected a mapping under '{quantity}'")
        counts, settings = document[quantity], document.get("settings", "")
        if not _is_list(settings):
            return self.source(["outcome", quantity], list(counts.items()), sparse=True)
        if not all(map(_is_mapping, settings)) or not all(
            _is_list(v) and len(v) == len(settings) for v in counts.values()
        ):
            raise self.misshapen("expected a count for each setting")
        names = [_text(name) for name in settings[0]] if settings else []
        rows = [
            [*each.values(), label, values[k]]
            for k, each in enumerate(settings)
            for label, values in counts.items()
        ]
        return self.source([*names, "outcome", quantity], rows, sparse=True)

    def outcomes(self, key: Any, counts: Any) -> dict[Any, Any]:
        """The counts of one setting, which are a mapping or a list in the order of the outcomes."""
        if _is_mapping(counts):
            return dict(counts.items())
        labels = self.columns.unlisted(())
        if self.array(counts).shape != (len(labels),):
            raise self.misshapen(f"expected {len(labels):,} counts for {quoted(_text(key))}")
        return dict(zip(labels, counts, strict=True))

    def records(self, records: list[Any]) -> Source:
        """A mapping for each row. Its counts may stand in a mapping of their own, under `counts`."""
        headings: dict[str, Any] = {}
        rows = []
        for record in records:
            pairs: list[tuple[Any, Any]] = []
            for key, value in record.items():
                nested = match(_text(key), (_COUNTS,)) and _is_mapping(value)
                pairs += value.items() if nested else [(key, value)]
            # Two rows may spell one outcome in two ways.
            names = [self.columns.label(_text(key)) or _text(key) for key, _ in pairs]
            for name, (key, _) in zip(names, pairs, strict=True):
                headings.setdefault(name, key)
            rows.append({name: value for name, (_, value) in zip(names, pairs, strict=True)})
        absent = {name: 0 if self.columns.label(_text(key)) else "" for name, key in headings.items()}
        cells = [[row.get(name, absent[name]) for name in headings] for row in rows]
        return self.source(list(headings.values()), cells, sparse=any(each == 0 for each in absent.values()))

    def by_index(self, given: Any) -> Source:
        """A mapping for each column, from the rows' numbers to its cells, as pandas writes a data frame."""
        for key, _ in given.items():
            if not self.columns.heading(_text(key)):
                place = key if isinstance(key, Node) else Node(self.origin)
                message = (
                    f"{quoted(_text(key))} is no outcome, setting or heading, so this may be several tables"
                )
                raise place.fault(
                    "table", message, "save the counts of one experiment in a file of their own"
                )
        rows: dict[str, dict[Any, Any]] = {}
        for key, cells in given.items():
            for index, cell in cells.items():
                rows.setdefault(_text(index), {"": index})[key] = cell
        return self.records(list(rows.values()))

    def by_columns(self, given: Any) -> Source:
        """A list for each column. A single value stands for a column in which it is repeated."""
        table = [self.array(values) for _, values in given.items()]
        lengths = {len(values) for values in table if values.ndim}
        if len(lengths) > 1 or any(values.ndim > 1 for values in table):
            raise self.misshapen("expected a count for each outcome, or columns of one length")
        filled = [np.broadcast_to(values, max(lengths)) for values in table]
        return self.source([key for key, _ in given.items()], list(zip(*filled, strict=True)))

    def source(self, header: list[Any], rows: list[Any], sparse: bool = False) -> Source:
        made: list[Row] = [_DataRow(values, self.origin, line) for line, values in enumerate(rows, 1)]
        return Source(self.origin, made, _DataRow(header, self.origin, 1), sparse)

    def array(self, given: Any) -> Any:
        try:
            return np.asarray(given, object)
        except ValueError:
            raise self.misshapen("expected rows of one length") from None

    def misshapen(self, message: str) -> Error:
        return fault("size", message, Span(self.origin.name))
