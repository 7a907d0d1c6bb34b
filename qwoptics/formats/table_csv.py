"""Truth tables in CSV files: the input columns, then the output."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np

from qwoptics import limits
from qwoptics.diagnostics import Span, fault, quoted
from qwoptics.formats.document import Faults, known
from qwoptics.formats.logic import variable_name
from qwoptics.formats.tables import TRUTHS, arranged, numbers_of, packed
from qwoptics.formats.text import lines_of, plain
from qwoptics.walk.functions import Function

_CELL = re.compile(r"""[^\s,;"'=|]+""")
_DECIMAL_BIT = re.compile(r"([01])\.0*(?:e[+-]?0+)?")
# Spreadsheets write truth values in the user's language.
_WORDS = (
    TRUTHS
    | dict.fromkeys(["wahr", "vrai", "verdadero", "vero", "waar"], "1")
    | dict.fromkeys(["falsch", "faux", "falso", "onwaar"], "0")
)


def read_csv_table(text: str, name: str, faults: Faults) -> Function:
    """Rows of text are titles, headers or notes. A header of x1 to xn in another order names the columns."""
    offset, line, header = 0, 1, ("", 1)
    for written in lines_of(text):
        cells = _cells(written)
        if len(cells) > 1 and all(map(_bits, cells)):
            break
        if cells:
            header = written, line
        offset, line = offset + len(written) + 1, line + 1
    else:
        message = "this file has no row of input bits followed by an output"
        raise fault("table", message, Span(name, source=text), "write rows such as 0,1,1")
    order = _order(_cells(header[0]), len(cells) - 1, Span(name, header[1], 1, len(header[0]), text))

    def place(row: int) -> Span:
        return Span(name, line + row, 1, 1, text)

    return _regular(text[offset:], order, place) or _any(text[offset:], len(cells), order, place, faults)


def _cells(line: str) -> list[str]:
    return _CELL.findall(plain(line).lower().partition("#")[0])


def _bits(cell: str) -> str | None:
    if not cell.strip("01"):
        return cell
    decimal = _DECIMAL_BIT.fullmatch(cell)
    return decimal[1] if decimal else _WORDS.get(cell)


def _order(header: list[str], inputs: int, span: Span) -> list[int]:
    """The input columns, most significant first."""
    names = [variable_name(cell) for cell in header]
    if len(names) != inputs + 1:
        return list(range(inputs))
    columns = {name: column for column, name in enumerate(names)}
    order = [columns.get(f"x{number + 1}", -1) for number in range(inputs)]
    if -1 in order or len(columns) < len(names) or f"x{inputs + 1}" in columns:
        return list(range(inputs))
    if inputs in order:
        message = f"the header puts the input {names[-1]} last, where the output belongs"
        raise fault("ambiguous", message, span, "put the input columns first, then the output")
    return order


def _regular(body: str, order: list[int], place: Callable[[int], Span]) -> Function | None:
    """The table, by array operations, if all the lines have their digits in the same places."""
    data = body.rstrip('\n\t ,;"').encode("utf-8", "replace")
    if b"e" in data or b"E" in data:
        data = data.lower().replace(b"true", b"1").replace(b"false", b"0")
    first = data[: data.find(b"\n") + 1]
    data += first[len(first.rstrip(b'\n\t ,;"')) :]
    if not first or len(data) % len(first) or first.strip(b'01\n\t ,;"'):
        return None
    cells = [range(*cell.span()) for cell in re.finditer(b"[01]+", first)]
    if len(cells) != len(order) + 1:
        return None
    columns = [column for cell in order for column in cells[cell]]
    limits.require_qubits(max(len(columns), len(cells[-1])), place(0))
    if data.replace(b"1", b"0") != first.replace(b"1", b"0") * (len(data) // len(first)):
        return None
    digits = np.frombuffer(data, np.uint8).reshape(-1, len(first))
    table = arranged(packed(digits, columns), len(columns), packed(digits, cells[-1]), place, place(0))
    return Function(table, len(cells[-1]))


def _any(body: str, width: int, order: list[int], place: Callable[[int], Span], faults: Faults) -> Function:
    inputs, outputs, lines = [], [], []
    sound: bool | None = True
    for number, line in enumerate(lines_of(body)):
        cells = _cells(line)
        if "".join(cells).strip("01") or len(cells) != width:
            if not any(map(_bits, cells)):
                continue
            cells = faults.attempt(_row, line, cells, width, place(number)) or []
        if not cells:
            sound = None
            continue
        inputs.append("".join([cells[column] for column in order]))
        outputs.append(cells[-1])
        lines.append(number)
    known(sound)

    def span_of(row: int) -> Span:
        return place(lines[row])

    rows, bits = numbers_of(inputs, span_of, "input")
    values, size = numbers_of(outputs, span_of, "output")
    return Function(arranged(rows, bits, values, span_of, place(0)), size)


def _row(line: str, cells: list[str], width: int, span: Span) -> list[str]:
    for cell in cells:
        if _bits(cell) is None:
            column = max(line.lower().find(cell), 0) + 1
            span = Span(span.file, span.line, column, len(cell), span.source)
            raise fault("table", f"expected 0, 1, true or false, found {quoted(cell)}", span)
    if len(cells) != width:
        raise fault("table", f"this row has {len(cells)} filled cells, where the first has {width}", span)
    return [_bits(cell) or "" for cell in cells]
