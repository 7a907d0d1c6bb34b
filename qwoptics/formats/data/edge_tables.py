"""Graphs as rows of text: a table of edges, read by its header if it has one, or else an adjacency matrix."""

from __future__ import annotations

import re
from bisect import bisect
from collections import Counter
from dataclasses import dataclass, replace
from itertools import chain, islice

from qwoptics.core.diagnostics import Error, Span, fault, quoted
from qwoptics.formats.data.adjacency import SETTLE, doubt_incidence, doubt_two_nodes, read_adjacency
from qwoptics.formats.data.arrays import IMAGINARY, array_rows, bracketed_rows, complex_number, rejoined
from qwoptics.formats.data.edges import Edges, between, numbering, site_number
from qwoptics.formats.data.rows import SPACES, Row, counts_up, margin_of, number, rows_of, split
from qwoptics.formats.syntax.document import Faults, known
from qwoptics.formats.syntax.nodes import Origin

# Headings are compared in lower case, with letters and digits only, and without such words as "node".
_ENDS = (
    ("source", "target"), ("source", "destination"), ("origin", "destination"), ("from", "to"),
    ("src", "dst"), ("src", "dest"), ("src", "tgt"), ("start", "end"), ("tail", "head"), ("parent", "child"),
    ("first", "second"), ("row", "col"), ("row", "column"), ("u", "v"), ("i", "j"), ("1", "2"), ("a", "b"),
)  # fmt: skip
_FILLER = re.compile(r"[^a-z0-9]|node|vertex|site|(?<=.)id$|name$|^(?:v|id|end)(?=[0-9]+$)")
_WEIGHTS = ("weight", "weights", "w", "value", "coupling", "strength")
_ROW_NUMBERS = ("", "id", "index", "edge", "row", "no", "nr", "n", "key", "unnamed0")
_MISSING = re.compile(r"|nan|na|n/a|null|none|<na>|[-?]|#n/a|#[a-z/0]+[!?]", re.I)
_LIKE_A_NUMBER = re.compile(r"[-+]?[0-9].*|[OoIl]")
_WEIGHT_ATTRIBUTE = re.compile(r"""weight['"]+: *(?:np\.\w+)?\(?([^,})]+)""")
_BARE_I = re.compile(r"^([-+]?|[-+]?[0-9.]+[-+])[ijI]$")
_SIGNED_BARE_I = re.compile(r"(?:[-+]?[0-9.]+)?[-+][ijI]")
_TOP = 50
"""The rows among which a header is looked for."""
_SAMPLE = 10_000


@dataclass(frozen=True)
class _Columns:
    """Where a row has what. `header` is None if the columns go by their place."""

    source: int = 0
    target: int = 1
    weight: int | None = None
    header: Row | None = None


def read_graph_table(origin: Origin, faults: Faults) -> Edges:
    bracketed = bracketed_rows(origin) is not None
    lines = list(array_rows(origin) if bracketed else rows_of(origin, comments=True))
    if not bracketed and IMAGINARY.search(origin.text):
        lines = [row if "{" in row.text else rejoined(row) for row in lines]
    rows = [row for row in lines if not row.comment]
    if not rows:
        raise fault("bad-value", "this file holds no edge", Span(origin.name, source=origin.text))
    _trim(rows)
    if headed := _under_header(lines, rows, faults):
        columns, body = headed
    elif matrix := read_adjacency(_matrix_with_1i(rows), faults):
        doubt_incidence(rows, matrix, faults)
        return matrix
    else:
        columns, body = _by_place(rows, faults)
    doubt_two_nodes(rows, faults)
    edges = _read_edges(body, columns, faults)
    if not headed:
        doubt_incidence(rows, edges, faults)
    return replace(edges, directed=_other_columns(body, columns, faults))


def _trim(rows: list[Row]) -> None:
    """Take off empty columns at the left, and put the attributes that networkx writes in one cell."""
    for row in rows:
        if 0 < (start := row.text.find("{")) < row.text.rfind("}") and "{" in "".join(row.cells):
            split(row, row.text[:start].rstrip('"'), row.delimiter)
            row.cells.append(row.text[start : row.text.rfind("}") + 1])
    margin = margin_of(rows)
    for row in rows if margin else ():
        del row.cells[:margin]


def _matrix_with_1i(rows: list[Row]) -> list[Row]:
    """Write i as 1i in a matrix. Nodes may be called i or j too, but a Hermitian matrix also holds a -i."""
    size = len(rows[-1].cells)
    square = rows[-size:]
    if len(square) < size or not any(_SIGNED_BARE_I.fullmatch(cell) for row in square for cell in row.cells):
        return rows
    spelled = [list(map(_with_1i, row.cells)) for row in square]
    if all(complex_number(cell) is not None for cells in spelled[1:] for cell in cells[1:]):
        for row, cells in zip(square, spelled, strict=True):
            row.cells = cells
    return rows


def _with_1i(cell: str) -> str:
    """The cell with a bare imaginary unit written as 1i, as in 2-1i for 2-i."""
    return _BARE_I.sub(r"\g<1>1i", cell)


def _heading(cell: str) -> str:
    return _FILLER.sub("", cell.lower())


def _under_header(lines: list[Row], rows: list[Row], faults: Faults) -> tuple[_Columns, list[Row]] | None:
    """The columns and the rows below a header that names both ends of an edge."""
    last_seen = {cell: row.line for row in rows[:_SAMPLE] for cell in row.cells}
    for header in lines[:_TOP]:
        if not header.comment and _is_numbered(header):
            break
        names = [_heading(cell) if number(cell) is None else cell + "." for cell in header.cells]
        ends = next((pair for pair in _ENDS if set(pair) <= set(names)), None)
        if ends is None or header.line >= rows[-1].line:
            continue
        source, target = map(names.index, ends)
        # Nodes may be called a and b, and a comment may just be a sentence.
        if any(last_seen.get(header.cells[k], 0) > header.line for k in (source, target)):
            continue
        body = rows[bisect(rows, header.line, key=lambda row: row.line) :]
        if len(header.cells[source]) == 1 and sum(number(cell) is not None for cell in body[0].cells) < 2:
            continue
        # a, b, c or V1, V2, V3 label the columns of a matrix.
        if len(ends[0]) == 1 and not {"c", "k", "0", "3"}.isdisjoint(names):
            continue
        # So may a title, such as "Edges from source to target".
        if header.delimiter == SPACES and len(names) > max(len(row.cells) for row in body[:_TOP]):
            continue
        if header.comment and (len(names) != len(body[0].cells) or rows[0] is not body[0]):
            continue
        if len(body[0].cells) == len(names) + 1 and counts_up([row.cells[0] for row in body]):
            # R quotes its row numbers and pandas indents its header, and neither gives them a heading.
            if header.text.startswith(" ") or body[0].text.startswith('"1"'):
                header.cells.insert(0, "")
                names, source, target = ["", *names], source + 1, target + 1
            elif len(body) > 1:
                message = "the rows have a cell more than the header, and the first could number them"
                faults.warn(header, "ambiguous", message, "give every column a heading")
        weight = next((names.index(name) for name in _WEIGHTS if name in names), None)
        weight = _third_column(body) if len(names) == 2 else weight
        return _Columns(source, target, weight, header), body
    return None


def _is_numbered(row: Row) -> bool:
    return len(row.cells) > 1 and all(number(cell) is not None for cell in row.cells[:2])


def _by_place(rows: list[Row], faults: Faults) -> tuple[_Columns, list[Row]]:
    """The columns and rows of a table whose header, if it has one, does not say which are the ends."""
    wide = [row for row in rows if len(row.cells) > 2 or "" in row.cells]
    if all(sum(map(bool, row.cells)) <= 2 for row in wide):
        # Empty cells only line up the two columns.
        for row in wide:
            row.cells = [cell for cell in row.cells if cell]
    sample = rows[:_SAMPLE]
    numbered = [k for k, row in enumerate(sample) if _is_numbered(row)]
    if numbered and 2 * len(numbered) >= len(sample) - numbered[0] and not _share_a_node(rows[: numbered[0]]):
        top = numbered[0]
        while top and _is_faulty_edge(rows[top - 1]):
            top -= 1
    else:
        top = _first_named_edge(rows)
    body, width = rows[top:], Counter(len(row.cells) for row in rows[top:]).most_common(1)[0][0]
    header = rows[top - 1] if top and len(rows[top - 1].cells) == width else None
    if not body[0].cells[0] and len(body) > 1 and width > 2:
        # pandas heads its index with nothing, and unnamed columns with their numbers.
        header, body = body[0], body[1:]
    if min(width, len(body)) > 2 and _numbers_in(body) == {0, 1} and "{" not in body[0].text:
        message = f"this looks like an adjacency matrix, but it has {len(body):,} rows of {width:,}"
        raise body[0].fault("ambiguous", message, SETTLE)
    if header is None:
        _doubt_numbers(body, faults)
        _doubt_index(body, faults)
        return _Columns(weight=_third_column(body)), body
    names = [_heading(cell) for cell in header.cells]
    weight = next((names.index(name) for name in _WEIGHTS if name in names and width > 2), None)
    others = [k for k in range(len(names)) if k != weight]
    if len(others) > 2 and names[0] in _ROW_NUMBERS:
        del others[0]
    if len(others) == 3 and counts_up(names[-3:]):
        weight = others.pop()
    if len(others) > 2:
        ends = " and ".join(quoted(header.cells[k]) for k in others[:2])
        message = f"no columns are headed source and target, so {ends} are taken as the ends of an edge"
        faults.warn(header, "ambiguous", message, SETTLE)
    if len(others) < 2:
        raise header.mismatch("a header such as 'source,target'")
    return _Columns(others[0], others[1], weight, header), body


def _numbers_in(rows: list[Row]) -> set[float | None]:
    return set(map(number, {cell for row in rows for cell in row.cells})) - {None}


def _third_column(rows: list[Row]) -> int | None:
    """A third column without a heading has the weights, if it holds numbers."""
    return 2 if any(complex_number(row.cells[2]) is not None for row in rows if len(row.cells) > 2) else None


def _share_a_node(rows: list[Row]) -> bool:
    """Whether rows of text are edges between named nodes, not titles."""
    names = [cell for row in rows if len(row.cells) == 2 for cell in row.cells]
    return len(set(names)) < len(names)


def _is_faulty_edge(row: Row) -> bool:
    """Whether a line just above the edges is meant as one."""
    cells = row.cells[:3]
    if len(cells) == 1:
        return re.fullmatch(r"[-+]?[0-9][^A-Za-z]*", cells[0]) is not None
    if any(number(cell) is not None for cell in cells):
        return True
    return all(_LIKE_A_NUMBER.fullmatch(cell) or _MISSING.fullmatch(cell) for cell in cells[:2])


def _first_named_edge(rows: list[Row]) -> int:
    """Among names, a title or header differs from an edge by its shape, or by heading the weights."""
    shape = Counter((row.delimiter, len(row.cells)) for row in reversed(rows)).most_common(1)[0][0]
    uses = Counter(cell for row in rows for cell in row.cells[:2])
    for top, row in enumerate(rows):
        cells, last = row.cells, rows[-1].cells
        weighted = len(cells) > 2 and (complex_number(cells[2]) is not None or cells[2].startswith("{"))
        if len(cells) > 1 and (weighted or uses[cells[0]] > 1 or uses[cells[1]] > 1):
            return top
        if (row.delimiter, len(cells)) == shape and len(cells) > 1:
            if row is not rows[-1] and (not cells[0] or (len(cells) > 2 and number(last[-1]) is not None)):
                return top + 1
            message = f"{row.shown()} may be a header, or an edge between two nodes that have no other"
            raise row.fault("ambiguous", message, "let the file start with the header 'source,target'")
    raise rows[0].fault("bad-value", "this file holds no edge", "write two nodes a line, as in 0,1")


def _doubt_numbers(rows: list[Row], faults: Faults) -> None:
    """Name the other things that whole numbers without a header can be."""
    if site_number(rows[0].cells[-1]) != len(rows) - 1 and all(len(row.cells) < 3 for row in rows):
        return
    numbers = {cell: site_number(cell) for cell in {cell for row in rows for cell in row.cells}}
    if len(rows) < 3 or None in numbers.values():
        return
    sites = [[numbers[cell] or 0 for cell in row.cells] for row in rows]
    widths, firsts = {len(row) for row in sites}, [row[0] for row in sites]
    if max(widths) > 2 and len(set(firsts)) == len(firsts):
        arcs = {(row[0], end) for row in sites for end in row[1:]}
        if (len(widths) > 1 and widths != {2, 3}) or arcs == {(end, start) for start, end in arcs}:
            message = "this looks like an adjacency list, with a node and all its neighbours on a line"
            raise rows[0].fault("ambiguous", message, "if so, let the file's name end in .adjlist")
    highest = max(max(row[:2]) for row in sites[1:])
    if sites[0][-1] == len(rows) - 1 and sites[0][0] - highest in (0, 1):
        message = f"{rows[0].shown()} is read as an edge, but it could give the numbers of nodes and edges"
        faults.warn(rows[0], "ambiguous", message, "remove it, or add the header 'source,target'")


def _doubt_index(rows: list[Row], faults: Faults) -> None:
    """pandas writes its index even where it leaves out the header."""
    if len(rows) < 2 or any(len(row.cells) < 3 for row in rows):
        return
    thirds = {site_number(row.cells[2]) for row in rows}
    if None not in thirds and thirds != {1} and counts_up([row.cells[0] for row in rows]):
        message = "the columns are read as source, target and weight, but the first could number the rows"
        faults.warn(rows[0], "ambiguous", message, "add a header, such as 'id,source,target'")


def _read_edges(rows: list[Row], columns: _Columns, faults: Faults) -> Edges:
    places = columns.source, columns.target
    sides = ([row.cells[k] if k < len(row.cells) else "" for row in rows] for k in places)
    pairs = list(zip(*sides, strict=True))
    names = Counter(chain.from_iterable(pairs))
    others = {name for name in names if site_number(name) is None}
    numbered = 2 * sum(names[name] for name in others if number(name) is None) <= names.total()
    faulty = others if numbered else set(filter(_MISSING.fullmatch, others))
    for row, pair in zip(rows, pairs, strict=True) if others else ():
        # A lone "New York" among commas is no edge.
        if not faulty.isdisjoint(pair) or (not numbered and row.delimiter != rows[0].delimiter):
            faulty.add("")
            ends = "two site numbers from 0" if numbered else "the names of two nodes"
            faults.error(row, "syntax", f"expected an edge as {ends}, found {row.shown()}")
    if faulty:
        raise Error
    weights = [_weight(row, columns.weight) for row in rows]
    if unread := [row for row, weight in zip(rows, weights, strict=True) if weight is None]:
        more = f", as do {len(unread) - 1:,} more" if unread[1:] else ""
        message = f"the edge {unread[0].shown()} has no number as its weight, so it gets 1{more}"
        faults.warn(unread[0], "left-out", message, "give every edge a weight, or none")
    weighed = [1 if weight is None else weight for weight in weights]
    return between(pairs, weighed, numbering(names, rows[0].span, faults))


def _weight(row: Row, column: int | None) -> complex | None:
    """An edge's weight; None if its cell is empty or holds no number."""
    if column is None and row.cells[-1][0] != "{":
        return 1.0
    if row.cells[-1].startswith("{") and row.cells[-1] != "{}":
        found = _WEIGHT_ATTRIBUTE.search(row.cells[-1])
        return complex_number(found[1]) if found else 1.0
    cell = row.cells[column] if column is not None and column < len(row.cells) else ""
    return 1.0 if row.cells[-1] == "{}" else complex_number(_with_1i(cell))


def _other_columns(rows: list[Row], columns: _Columns, faults: Faults) -> bool:
    """Warn of each column that is not used. Returns whether one says that the edges are directed."""
    headings, directed = columns.header.cells if columns.header else [], False
    seen: dict[int, list[Row]] = {}
    used = {columns.source, columns.target, columns.weight}
    unused = [k for k in range(max(len(row.cells) for row in rows)) if k not in used]
    for row in rows if unused else ():
        for k in unused[: bisect(unused, len(row.cells) - 1)]:
            if row.cells[k][:1] not in "{":
                seen.setdefault(k, []).append(row)
    for k, filled in islice(seen.items(), _TOP):
        cells = [row.cells[k].lower() for row in filled]
        if set(cells) <= {"directed", "undirected"}:
            directed = "directed" in cells
        elif k >= len(headings):
            faults.warn(filled[0].cell(k), "left-out", f"column {k + 1} is left out", SETTLE)
        elif _heading(headings[k]) not in _ROW_NUMBERS:
            message = f"the column {quoted(headings[k])} is left out: only source, target and weight are read"
            faults.warn(known(columns.header).cell(k), "left-out", message)
        elif number(cells[0]) is not None and number(cells[-1]) is None:
            message = f"this row is read as an edge, though it has {quoted(cells[-1])} in place of its number"
            faults.warn(filled[-1], "ambiguous", message)
    return directed
