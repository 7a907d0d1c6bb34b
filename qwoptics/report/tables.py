"""One kind of table, and the three ways to show it: in a terminal, as Markdown and as HTML.

A report is a list of blocks, each a `Table` or a paragraph. The code that makes a report need not know where
it will be shown. Titles, headings, cells and notes may hold any user's text, since each writer escapes them.
A paragraph may have several lines, so a user's text goes through `printable` before it is put into one.
"""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import TYPE_CHECKING, TypeAlias, TypeVar

from qwoptics.core.diagnostics import printable
from qwoptics.report.spelling import columns, shown

if TYPE_CHECKING:
    from rich.console import RenderableType

T = TypeVar("T")

MOST_ROWS = 200
"""A terminal or a notebook shows this many rows of a table. Markdown has them all."""

_ROWS_IN_CHUNK = 1024
_BAR_STYLE = "color:#3b8bc9;font-family:monospace;white-space:pre"
_ADVICE_ON_FLAGS = re.compile(r"; (?:--[a-z]+|-o) .*(?=\.$)", re.MULTILINE)
"""A note may end by naming a flag that gives more, which is of no use in a notebook."""


class Bar(str):
    """A cell that is a bar of a chart, and is shown in colour."""

    __slots__ = ()


@dataclass(frozen=True)
class Table:
    """Rows of text under headings.

    Attributes:
        words: The headings of the first columns, which are aligned left.
        numbers: The headings of the next columns, which are aligned right.
        after: The headings of the last columns, which are aligned left again.
        rows: A cell for each column. A long table may give an iterator, and can then be shown only once.
        title: Stands above the table.
        total: A last row that is set apart, such as the sums.
        notes: Lines that stand below the table.
        headed: Whether to show the headings.
        whole: The flags that write every row, to be named if the table is cut short.
    """

    words: Sequence[str]
    numbers: Sequence[str] = ()
    after: Sequence[str] = ()
    rows: Iterable[Sequence[str]] = ()
    title: str = ""
    total: Sequence[str] = ()
    notes: Sequence[str] = ()
    headed: bool = True
    whole: str = "--json"

    @property
    def headings(self) -> list[str]:
        return [*self.words, *self.numbers, *self.after]

    @property
    def alignments(self) -> list[str]:
        return ["left"] * len(self.words) + ["right"] * len(self.numbers) + ["left"] * len(self.after)

    def kept(self) -> Table:
        """The table with the rows that a terminal needs in a list, so that it can be laid out twice."""
        return replace(self, rows=list(islice(self.rows, MOST_ROWS + 1)))

    def first_rows(self) -> tuple[list[Sequence[str]], list[str]]:
        """As many rows as a person can read, and the notes, which say so if more were left out."""
        rows = list(islice(self.rows, MOST_ROWS + 1))
        notes = list(self.notes)
        if len(rows) > MOST_ROWS:
            notes.insert(0, f"These are the first {MOST_ROWS} rows; {self.whole} lists them all.")
        return rows[:MOST_ROWS], notes


Block: TypeAlias = Table | str


def bar(cells: float, unicode: bool) -> Bar:
    """A bar of this length, to an eighth of a cell where the terminal can show that."""
    if not unicode:
        return Bar("#" * round(cells))
    whole, eighths = divmod(round(8 * cells), 8)
    return Bar("█" * whole + " ▏▎▍▌▋▊▉"[eighths].strip())


def ends(items: Sequence[T], most: int) -> tuple[Sequence[T], int, Sequence[T]]:
    """The first items, the number left out, and the last items, so that at most `most` are shown."""
    if len(items) <= most:
        return items, 0, ()
    last = most // 3
    return items[: most - last], len(items) - most, items[len(items) - last :]


def plain_text(block: Block, width: int, unicode: bool) -> str | None:
    """A block as `for_terminal` shows it without colour; None if a table is too wide, and has to be folded.

    Most reports fit, and this spares them the time that rich takes to load and to lay out a table.
    """
    if isinstance(block, str):
        wrap = textwrap.TextWrapper(width, break_on_hyphens=False).fill
        lines = "\n".join(wrap(shown(line, unicode)) for line in block.split("\n")).split("\n")
    else:
        body, notes = block.first_rows()
        rows = [block.headings, *body, *([block.total] if block.total else [])]
        rows = [[shown(cell, unicode) for cell in row] for row in rows]
        widths = [max(1, *map(columns, column)) for column in zip(*rows, strict=True)]
        padded = ["  ".join(map(_padded, row, widths, block.alignments)) for row in rows]
        rule = "-" * columns(padded[0])
        lines = [shown(block.title, unicode)] if block.title else []
        lines += [padded[0], rule] if block.headed else []
        lines += padded[1 : 1 + len(body)]
        lines += [rule, padded[-1]] if block.total else []
        lines += [shown(note, unicode) for note in notes]
    return "\n".join(lines) if all(columns(line) <= width for line in lines) else None


def _padded(cell: str, width: int, alignment: str) -> str:
    spaces = " " * (width - columns(cell))
    return spaces + cell if alignment == "right" else cell + spaces


def for_terminal(block: Block, width: int, unicode: bool) -> RenderableType:
    """A block as rich prints it. A cell that is too wide folds onto more lines, and is never cut."""
    import rich.box
    import rich.console
    import rich.table
    from rich.text import Text

    if isinstance(block, str):
        return "\n".join(shown(line, unicode) for line in block.split("\n"))

    def cells(row: Sequence[str]) -> list[Text]:
        return [Text(shown(cell, unicode), style="cyan" if isinstance(cell, Bar) else "") for cell in row]

    rows, notes = block.first_rows()
    headings, body, total = cells(block.headings), list(map(cells, rows)), cells(block.total)
    by_column = zip(headings, *body, *([total] if total else []), strict=True)
    widths = [max(1, *(columns(cell.plain) for cell in column)) for column in by_column]
    # Rich is slow to measure a table, so it is left to do so only where cells have to fold.
    fits = sum(widths) + 2 * (len(widths) - 1) <= width
    ruled = rich.box.Box("    \n    \n -- \n    \n -- \n -- \n    \n    \n", ascii=True)
    made = rich.table.Table(
        box=ruled, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1), show_header=block.headed
    )
    for heading, alignment, own in zip(headings, block.alignments, widths, strict=True):
        made.add_column(
            heading,
            overflow="fold",
            justify="right" if alignment == "right" else "left",
            width=own if fits else None,
        )
    for row in body:
        made.add_row(*row)
    if total:
        made.add_section()
        made.add_row(*total, style="bold")
    title = [Text(shown(block.title, unicode), style="bold")] if block.title else []
    return rich.console.Group(*title, made, *(shown(note, unicode) for note in notes))


def markdown_chunks(title: str, blocks: Iterable[Block]) -> Iterator[str]:
    """A whole document, piece by piece. No text in it can act as Markdown or as HTML."""

    def escaped(text: str) -> str:
        return re.sub(r"[\\`*_\[\]<>|&$~]", r"\\\g<0>", printable(text))

    def line(cells: Iterable[str]) -> str:
        return f"| {' | '.join(map(escaped, cells))} |\n"

    yield f"# {escaped(title)}\n"
    for block in blocks:
        if isinstance(block, Table):
            if block.title:
                yield f"\n## {escaped(block.title)}\n"
            rule = "".join("--:|" if each == "right" else "---|" for each in block.alignments)
            yield f"\n{line(block.headings)}|{rule}\n"
            rows = iter(block.rows)
            while chunk := "".join(map(line, islice(rows, _ROWS_IN_CHUNK))):
                yield chunk
            if block.total:
                yield line(block.total)
        for paragraph in block.notes if isinstance(block, Table) else block.split("\n"):
            yield f"\n{escaped(paragraph)}\n"


def html(blocks: Iterable[Block]) -> str:
    """The blocks for a notebook."""
    # The classes keep MathJax from reading a user's dollar signs as formulas.
    body = "\n".join(_html_table(each) if isinstance(each, Table) else _html_text(each) for each in blocks)
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _html_escaped(text: str) -> str:
    from html import escape

    return escape(printable(text))


def _html_text(text: str) -> str:
    return "".join(f"<p>{_html_escaped(line)}</p>" for line in _ADVICE_ON_FLAGS.sub("", text).splitlines())


def _html_table(table: Table) -> str:
    def line(tag: str, cells: Iterable[str]) -> str:
        made = ""
        for alignment, cell in zip(table.alignments, cells, strict=True):
            style = f"text-align:{alignment};" + (_BAR_STYLE if isinstance(cell, Bar) else "")
            made += f'<{tag} style="{style}">{_html_escaped(cell)}</{tag}>'
        return f"<tr>{made}</tr>\n"

    rows, notes = table.first_rows()
    title = f"<p><strong>{_html_escaped(table.title)}</strong></p>\n" if table.title else ""
    head = f"<thead>{line('th', table.headings)}</thead>\n" if table.headed else ""
    body = "".join(line("td", row) for row in [*rows, table.total] if row)
    return f"{title}<table>\n{head}<tbody>{body}</tbody>\n</table>" + "".join(map(_html_text, notes))
