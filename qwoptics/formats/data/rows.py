"""Text into rows of cells, each with its place. Every reader of a CSV or plain table starts here."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from itertools import islice

from qwoptics.formats.syntax.nodes import Node, Origin, Scalar
from qwoptics.formats.syntax.text import lines_of, plain

SPACES = " "
_DELIMITERS = (";", "\t", ",", "|")
# A spreadsheet's #N/A or #VALUE! is a faulty cell, not a comment.
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]{3,6}[!?])|%|```|//")
_QUOTED_OR_REMARK = re.compile(
    r"""("[^"]*")|(?:(?<=[ 0-9])#(?!N/A|[A-Z/0]{3,6}[!?]|[,;\t])|(?<=[,;\t])# ).*"""
)
_ENCLOSED = re.compile(r'"[^"]*"|\([^()]*\)|\{[^{}]*\}')
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"(?:[^"]|"")*+$')
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_NUMBER = re.compile(r"[+-]?(?:[0-9]++[.,]?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?")
_SPACED_NUMBERS = re.compile("[0-9]+ +[0-9]+ +[-+0-9]")
_FIRST_ROWS = 50


class Row(Node):
    """A line's cells, trimmed and without quotes. Empty ones keep their columns, except at the end.

    `text` is the line as written. A `comment` has the cells that follow its mark, which may be a header.
    """

    __slots__ = ("cells", "comment", "delimiter", "text")

    def __init__(self, text: str, origin: Origin, line: int, column: int = 1) -> None:
        super().__init__(origin, line, column, len(text))
        self.text = text
        self.cells: list[str] = []
        self.delimiter, self.comment = SPACES, False

    def shown(self) -> str:
        return self.reworded(self.text.strip()).shown()

    def at(self, column: int) -> str:
        """The text of one cell. Past the end it is empty."""
        return self.cells[column] if column < len(self.cells) else ""

    def cell(self, column: int) -> Scalar:
        """One cell with its own place, for a message about it. Past the end it is empty."""
        return next(islice(self.located(), column, None), None) or self.reworded("")

    def located(self) -> Iterator[Scalar]:
        """The cells with their places. A row in brackets may run over several lines."""
        line, margin, done = self.line, -self.column, 0
        for cell in self.cells:
            start = max(self.text.find(cell, done, done + len(cell) + 200), done)
            line += self.text.count("\n", done, start)
            if (wrap := self.text.rfind("\n", done, start)) >= 0:
                margin = wrap
            yield Scalar(cell, True, self.origin, line, start - margin, len(cell))
            done = start + len(cell) * self.text.startswith(cell, start)


def rows_of(origin: Origin, *, comments: bool = False, start: int = 0) -> Iterator[Row]:
    """The rows from the character `start` on, one at a time. Blank ones are passed over.

    The delimiter is the one that most of the first lines have. A line without it, such as a title, is split
    at its own, or else at spaces.
    """
    text = origin.text[start:]
    delimiter = delimiter_of(text)
    whole_numbers = re.compile(f"[0-9]++(?:[{delimiter}][0-9]++)++")
    lines = enumerate(lines_of(text), origin.text.count("\n", 0, start) + 1)
    for number, line in lines:
        row = Row(line, origin, number)
        if whole_numbers.fullmatch(line):  # Nearly every line of a long file, with nothing to trim.
            row.delimiter, row.cells = delimiter, line.split(delimiter)
            yield row
            continue
        if mark := _COMMENT.match(line.lstrip(" \t")):
            row.comment, line = True, line.lstrip(" \t")[mark.end() :]
            if not comments:
                continue
        elif line.count('"') % 2 and _OPEN_QUOTE.search(line):
            line = row.text = _continued(row, lines)
        elif "#" in line:
            line = _QUOTED_OR_REMARK.sub(r"\1", line)
        split(row, line, delimiter)
        if row.cells and not (number == 1 and line.lower().startswith("sep=")):
            yield row


def _continued(row: Row, lines: Iterator[tuple[int, str]]) -> str:
    """A row with a line break in a quoted cell, as one line."""
    joined = row.text
    for _, line in islice(lines, _FIRST_ROWS):
        joined += " " + line
        if joined.count('"') % 2 == 0:
            return joined
    raise row.fault("syntax", "a quote on this line is never closed")


def delimiter_of(text: str) -> str:
    filled = (line for line in islice(lines_of(text), 10_000) if line.strip() and not _COMMENT.match(line))
    lines = [_bare(line[:1000]) for line in islice(filled, _FIRST_ROWS)]
    counts = {mark: sum(mark in line for line in lines) for mark in _DELIMITERS}
    # Decimal commas are in nearly every line too, so the first in this order wins, not the commonest.
    return next((mark for mark in _DELIMITERS if 2 * counts[mark] > max(counts.values())), SPACES)


def _bare(line: str) -> str:
    """The line without the marks that are no delimiters: enclosed, last, or the comma in 1 2 0,5."""
    line = _ENCLOSED.sub("-", line).strip().rstrip(",;")
    return line.replace(",", "") if _SPACED_NUMBERS.match(line) else line


def split(row: Row, line: str, delimiter: str) -> None:
    """Fill in the row's cells from `line`."""
    line = line.rstrip(" ,;".replace(delimiter, ""))
    if delimiter == SPACES or delimiter not in line:
        bare = _bare(line)
        delimiter = next((mark for mark in _DELIMITERS if mark in bare), SPACES)
    if not line.isascii():
        line = plain(f".{line}.")[1:-1]
    if '"' not in line:
        cells = line.split(None if delimiter == SPACES else delimiter)
    elif delimiter == SPACES:
        cells = [inside or word for inside, word in _WORD.findall(line)]
    else:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise row.fault("syntax", f"this is not well-formed CSV: {error}") from None
    row.delimiter, row.cells = delimiter, [cell.strip() for cell in cells]
    while row.cells and not row.cells[-1]:
        row.cells.pop()


def margin_of(rows: list[Row]) -> int:
    """How many columns at the left are empty in every row."""
    if any(row.cells[0] for row in rows if row.cells):
        return 0
    return min(next((k for k, cell in enumerate(row.cells) if cell), 0) for row in rows)


def number(cell: str) -> float | None:
    """A plain number, with a decimal point or comma."""
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None


def counts_up(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..., as numbers of rows and columns are."""
    return any(all(number(cell) == k for k, cell in enumerate(cells, first)) for first in (0, 1))
