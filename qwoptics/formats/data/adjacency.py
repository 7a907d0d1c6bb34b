"""Adjacency matrices, and how to tell one from a table of edges.

A matrix is square once its labels are taken off. Edges with two, three or four columns can be so by chance,
and then the numbers have to decide.
"""

from __future__ import annotations

from itertools import product

import numpy as np

from qwoptics.core.arrays import Complexes
from qwoptics.core.diagnostics import Error
from qwoptics.formats.data.arrays import IMAGINARY, complex_number
from qwoptics.formats.data.edges import Edges, from_matrix, numbering, site_number
from qwoptics.formats.data.rows import SPACES, Row, counts_up, number
from qwoptics.formats.syntax.document import Faults

SETTLE = "head a table of edges with 'source,target', or label a matrix's rows and columns"
_TRUTHS = {"true": 1.0, "false": 0.0, "": 0.0, ".": 0.0}


def read_adjacency(rows: list[Row], faults: Faults) -> Edges | None:
    """The edges, if the rows are an adjacency matrix under any titles."""
    starts = (
        k
        for k, row in enumerate(rows[:1000])
        if any(_entry(cell) is not None for cell in row.cells[1:] if cell)
    )
    top = next(starts, None)
    if top is None:
        return None
    # The first row with a number is the header if the nodes are numbered, and else the one below it.
    for header, body in ((rows[top], rows[top + 1 :]), (rows[top - 1] if top else None, rows[top:])):
        if header and (edges := _labelled(header, body, faults)):
            return edges
        # Three columns of edges may be headed 0, 1, 2, over rows that are numbered alike.
        shared = set(header.cells[1:]) & {row.cells[0] for row in body} if header else set()
        if header and complex_number(header.cells[0]) is None and len(shared - {"", "0"}) > 2:
            message = (
                "this is labelled like an adjacency matrix, but its rows and columns are not the same nodes"
            )
            raise header.fault("size", message)
    return _headless(rows[top:], faults)


def _labelled(header: Row, body: list[Row], faults: Faults) -> Edges | None:
    size = len(body)
    columns = header.cells[-size:]
    if size < 2 or len(header.cells) not in (size, size + 1) or len(set(columns) - {""}) < size:
        return None
    index, widest = [row.cells[0] for row in body], max(len(row.cells) for row in body)
    cornered = not header.cells[0] or complex_number(header.cells[0]) is None or len(header.cells) == size
    # The labels of the rows are one cell more than the labels of the columns, on this line or on those below.
    if cornered and sorted(index) == sorted(columns) and max(widest, len(header.cells)) > size:
        place = {name: k for k, name in enumerate(columns)}
        square = _square(body, 1)[:, [place[name] for name in index]]
        if size < 4 and counts_up(columns) and not _is_plain(square, False):
            message = "these rows are read as an adjacency matrix, but they could be numbered edges"
            faults.warn(header, "ambiguous", message, "head a table of edges with 'id,source,target'")
        return _edges(square, index, header, faults)
    indexed = widest == size + 1
    if (indexed and not cornered) or (not indexed and len(header.cells) > size):
        return None
    values = _entries(body, indexed)
    if values is None or not _is_plain(values, size > 4):
        return None
    if not indexed:
        return _edges(values, columns, header, faults) if size > 2 else None
    if not _is_hermitian(values) or len(set(index)) < size:
        message = "the rows and the columns of this matrix have different labels"
        raise header.fault("ambiguous", message, SETTLE)
    return _edges(values, index, header, faults)


def _headless(rows: list[Row], faults: Faults) -> Edges | None:
    size, first = len(rows), rows[0]
    if any(len(row.cells) != len(first.cells) for row in rows):
        if size > 3 and sum(len(row.cells) == size for row in rows) > size / 2:
            _square(rows, 0)
        return None
    if len(first.cells) == size + 1 and len({row.cells[0] for row in rows}) == size > 2:
        values = _entries(rows, 1)
        if values is not None and _is_plain(values, size > 4):
            return _edges(values, [row.cells[0] for row in rows], first, faults)
    if len(first.cells) != size or (values := (_square if size > 4 else _entries)(rows, 0)) is None:
        return None
    ends = [cell for row in rows for cell in row.cells[:2] if cell.lower() not in _TRUTHS]
    no_sites = any(site_number(cell) is None for cell in ends)
    symmetric = _is_hermitian(values)
    hollow = not values.diagonal().any()
    if (
        size > 4
        or (no_sites and symmetric and (hollow or size > 2))
        or any(map(IMAGINARY.search, ends))
        or (size > 2 and _is_plain(values, False))
    ):
        return _edges(values, [str(site) for site in range(size)], first, faults)
    if size > 2 and (symmetric or hollow):
        message = f"these rows are read as edges, but they could be a {size} x {size} adjacency matrix"
        faults.warn(first, "ambiguous", message, SETTLE)
    return None


def doubt_two_nodes(rows: list[Row], faults: Faults) -> None:
    """Two rows that end in 0 w and w 0 are read as edges. As a matrix they mean the same only if w is 1."""
    if len(rows) in (2, 3) and all(len(row.cells) in (2, 3) for row in rows):
        a, b, c, d = (number(cell) for row in rows[-2:] for cell in row.cells[-2:])
        if a == d == 0 and b and b == c and (b != 1 or len(rows[-1].cells) == 3):
            message = "these rows are read as edges, but they could be a 2 x 2 adjacency matrix"
            faults.warn(rows[-2], "ambiguous", message, SETTLE)


def doubt_incidence(rows: list[Row], edges: Edges, faults: Faults) -> None:
    """An incidence matrix has two ones for each edge. Read as anything else, it gives a graph with loops."""
    same_labels = not _is_bits(rows[0].cells) and set(rows[0].cells) >= {row.cells[0] for row in rows[1:]}
    if (same_labels and _has_labels(rows[1:])) or not (edges.ends[:, 0] == edges.ends[:, 1]).any():
        return
    for top, left in product((0, 1), repeat=2):
        lines = [row.cells[left:] for row in rows[top:]]
        if len(lines) < 2 or len({len(line) for line in lines}) > 1 or (left and not _has_labels(rows[top:])):
            continue
        if (top and _is_bits(rows[0].cells)) or not all(map(_is_bits, lines)):
            continue
        ones = np.array([[number(cell) for cell in line] for line in lines])
        if any(ones.shape[axis] > 2 and (ones.sum(axis) == 2).all() for axis in (0, 1)):
            message = "these rows are read as a graph with loops, but they could be an incidence matrix"
            faults.warn(rows[top], "ambiguous", message, f"an incidence matrix is not read; {SETTLE}")
            return


def _has_labels(rows: list[Row]) -> bool:
    return len({row.cells[0] for row in rows}) == len(rows)


def _is_bits(cells: list[str]) -> bool:
    return all(number(cell) in (0, 1) for cell in cells)


def _is_plain(values: Complexes, large: bool) -> bool:
    """Whether a square could hardly be edges: it is large, all 0 and 1, or symmetric and without loops."""
    symmetric = _is_hermitian(values) and (len(values) > 3 or not values.diagonal().any())
    return bool(large or symmetric or (len(values) > 2 and np.isin(values, (0, 1)).all()))


def _is_hermitian(values: Complexes) -> bool:
    return bool(abs(values - values.conj().T).max() <= 1e-12 * abs(values).max())


def _entry(cell: str) -> complex | None:
    value = complex_number(cell)
    return _TRUTHS.get(cell.lower()) if value is None else value


def _entries(rows: list[Row], skip: int) -> Complexes | None:
    try:
        return _square(rows, skip)
    except Error:
        return None


def _square(rows: list[Row], skip: int) -> Complexes:
    """The numbers after `skip` columns, as many in each row as there are rows."""
    values = []
    for row in rows:
        entries = [_entry(cell) for cell in row.cells[skip:]]
        # Empty cells are zeros, and only their delimiters show those at the end.
        if row.delimiter != SPACES and row.text.count(row.delimiter) + 1 >= skip + len(rows):
            entries += [0] * (len(rows) - len(entries))
        if len(entries) != len(rows):
            message = (
                f"this adjacency matrix has {len(rows):,} rows, but {len(entries):,} entries in this one"
            )
            raise row.fault("size", message)
        if None in entries:
            raise row.cell(skip + entries.index(None)).mismatch("a number in an adjacency matrix")
        values.append(np.array(entries, complex))
    return np.stack(values)


def _edges(values: Complexes, names: list[str], first: Row, faults: Faults) -> Edges:
    numbers = numbering(names, first.span, faults)
    sites = np.array([numbers[name] for name in names])
    if len(set(numbers.values())) < len(names):
        raise first.fault("ambiguous", "two rows of this adjacency matrix have the same label")
    if values.diagonal().any() and np.allclose(values.sum(axis=1), 0, atol=1e-9 * abs(values).max()):
        message = "every row sums to 0, as in a Laplacian, but this is read as an adjacency matrix with loops"
        faults.warn(first, "ambiguous", message, "save the adjacency matrix")
    return from_matrix(values, sites)
