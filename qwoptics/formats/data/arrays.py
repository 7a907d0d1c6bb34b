"""The rows of a matrix: in brackets as numpy, Python, Julia and MATLAB print it, or else as a table."""

from __future__ import annotations

import re
from collections.abc import Iterator

from qwoptics.core.diagnostics import fault, quoted
from qwoptics.formats.data.rows import SPACES, Row, number, rows_of, split
from qwoptics.formats.syntax.nodes import Origin
from qwoptics.formats.syntax.text import span_at

# "U = ", a call such as "np.array(" or a Julia type may stand before the bracket.
_OPENING = re.compile(
    r"^[ \t]*+(?:\w++ *+= *+)?"
    r"(?:(?:[\w.]*(?:array|[mM]atrix|tensor)\(|(?:Complex|Float|Int|Bool)[\w{}]*+) *+)?"
    r"(\[(?![A-Za-z]\w[\w ]*+\])|\{(?=\s*\{))",
    re.M,
)
_FIRST_NUMBER = re.compile(r"^[ \t,;\"(]*+[-+.]*+[0-9]++(?![×x])", re.M)
_CLOSING = re.compile(r"(?:[\s,;)]|```|dtype=[\w.]++|shape=\([0-9, ]*+\)|[#%].*+)*+")
_INNERMOST = re.compile(r"\[([^][]*+)\]")
_TUPLE = re.compile(r"\(((?:[^()]|\([^()]*+\))*+)\)")
_FLAT_ROW = re.compile(r"([^;\n]++)")
_STRAY = re.compile(r"[^][\s,;]")
_REMARK = re.compile(r"[#%].*+")
_MATHEMATICA = str.maketrans("[]{}", "()[]")
_SPACED_SIGN = re.compile(r"(?<=\S)\s++([+-])\s++")
# numpy pads the real part of a complex number, and writes both parts of every entry: 0. +0.8j
_PADDED = re.compile(r"(?<=[0-9.])\s++(?=[+-][0-9.]++(?:e[+-][0-9]++)?j)")
_OCTAVE_PAIR = re.compile(r"\(([^(),\s]++),([^(),\s]++)\)")
IMAGINARY = re.compile(r"(?<![A-Za-z_0-9])[0-9][0-9.]*+(?:[eE][+-]?[0-9]++)?(?:im|[ij])\b")
_ELLIPSES = frozenset(["...", "..", "…", "⋮", "⋱"])
_BLOCK = re.compile(r"^ *Columns? [0-9]+(?: (?:through|and) [0-9]+)?:? *$", re.M)


def array_rows(origin: Origin) -> Iterator[Row]:
    """The rows, with any titles and labels. A printout that leaves entries out is refused."""
    if block := _BLOCK.search(origin.text, 0, 10_000):
        message = "this matrix is printed in blocks of columns, as MATLAB and Octave show a wide one"
        span = span_at(origin.text, block.start(), origin.name, len(block[0]))
        raise fault("unsupported", message, span, "write it with writematrix or csvwrite")
    for row in bracketed_rows(origin) or map(rejoined, rows_of(origin)):
        if not _ELLIPSES.isdisjoint(row.cells):
            column = next(k for k, cell in enumerate(row.cells) if cell in _ELLIPSES)
            message = f"this printout is truncated: {quoted(row.cells[column])} stands for entries left out"
            raise row.cell(column).fault("syntax", message, "save all of it, as numpy.savetxt does")
        yield row


def bracketed_rows(origin: Origin) -> Iterator[Row] | None:
    """The rows of a list of lists, or of [a b; c d]. None if the text's first number is in no bracket."""
    number = _FIRST_NUMBER.search(origin.text, 0, 100_000)
    opening = _OPENING.search(origin.text, 0, number.start() if number else 100_000)
    return None if opening is None else _inside(origin, opening.start(1))


def _inside(origin: Origin, start: int) -> Iterator[Row]:
    text = origin.text.translate(_MATHEMATICA) if origin.text[start] == "{" else origin.text
    text = _REMARK.sub(lambda remark: " " * len(remark[0]), text)
    end = text.rfind("]") + 1
    if end <= start or text.count("[", start) != text.count("]", start):
        raise fault("syntax", "this bracket is never closed", span_at(origin.text, start, origin.name))
    closing = _CLOSING.match(text, end)
    _refuse_stray(origin, text, closing.end() if closing else end, len(text))
    pattern = _INNERMOST
    if text.count("[", start) == 1:
        start, end = start + 1, end - 1
        tuples = re.compile(r"\s*\([^()]*,").match(text, start)
        pattern = _TUPLE if tuples else _FLAT_ROW
    line, margin, done = text.count("\n", 0, start) + 1, text.rfind("\n", 0, start), start
    for found in pattern.finditer(text, start, end):
        _refuse_stray(origin, text, done, found.start())
        line += text.count("\n", done, found.start(1))
        row = Row(
            found[1], origin, line, found.start(1) - max(margin, text.rfind("\n", done, found.start(1)))
        )
        entries = _SPACED_SIGN.sub(r"\1", found[1]).replace("\n", " ").replace("\t", " ")
        if pattern is _INNERMOST and "," not in entries:
            entries = _PADDED.sub("", entries)
        split(row, entries, ",")
        if row.cells:
            yield row
        margin = max(margin, text.rfind("\n", done, found.end()))
        line, done = line + found[0].count("\n"), found.end()
    _refuse_stray(origin, text, done, end)


def _refuse_stray(origin: Origin, text: str, start: int, end: int) -> None:
    if stray := _STRAY.search(text, start, end):
        written = text[stray.start() : end].partition("\n")[0]
        span = span_at(origin.text, stray.start(), origin.name, len(written))
        if written.startswith(("...", "…")):
            message = "this printout is truncated: '...' stands for rows left out"
            raise fault("syntax", message, span, "save all of it, as numpy.savetxt does")
        message = f"{quoted(written)} stands outside the rows, and would be left out"
        raise fault("syntax", message, span, "let the file hold one matrix, with each entry in full")


def complex_number(cell: str) -> complex | None:
    """A plain number, or a complex one as numpy, pandas, Julia and MATLAB write it."""
    if (real := number(cell)) is not None or not IMAGINARY.search(cell):
        return real
    try:
        return complex(re.sub("im|i", "j", cell).replace(" ", "").replace("+-", "-").replace(",", "."))
    except ValueError:
        return None


def rejoined(row: Row) -> Row:
    """The row with one cell for each complex number, also for MATLAB's 1 + 2i and Octave's (1,2)."""
    if braced := re.fullmatch(r"\s*\{(.+)\},?\s*", row.text):
        split(row, braced[1], ",")
    if row.delimiter == SPACES:
        line = _OCTAVE_PAIR.sub(r"\1+\2j", _SPACED_SIGN.sub(r"\1", " ".join(row.cells)))
        row.cells = line.replace("+-", "-").split() if line != " ".join(row.cells) else row.cells
    return row
