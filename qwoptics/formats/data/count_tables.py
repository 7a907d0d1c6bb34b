"""Finds the table among the lines of a file of counts, and checks what stands around it.

The one table that needs no header is a list of outcomes, each with its count.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise, takewhile
from typing import NamedTuple

from qwoptics.core.diagnostics import Span, fault, quoted
from qwoptics.formats.data.count_cells import Unit, is_number, split_unit, unit_named
from qwoptics.formats.data.count_headings import Columns, Heading, Role
from qwoptics.formats.data.count_roles import PLAIN_LIST, SETS_THE_BENCH, ColumnRoles
from qwoptics.formats.data.count_sources import Source
from qwoptics.formats.data.rows import SPACES, Row, delimiter_of, number
from qwoptics.formats.syntax.document import Faults, match

_SUMMARIES = ("total", "totals", "sum", "grand total", "mean", "average", "undetected")
_STATEMENT = re.compile(r"([^:=,;\t]+?)(?:[:=,;\t]+| at ) *\S+(?: \S+)?")
_STATED_UNIT = re.compile(r"(?:\bin |\bunits?\W+|[(\[])([^\s,;()\[\]]+)(?![^,;]*[0-9])", re.I)
"""The unit in `Power (mW)` or `all values in mW`, but not in `Pump (mW): 20`."""
_NAME = re.compile(r"[^\W\d_][\w@]*(?:\.[0-9]+)?")
_VALUE = re.compile(
    r"(?: *[(\[]\w*[)\]]| +(?:counts?|rate|angle|set|turned|is|was|at|to)\b)*(?: *[:=] *\S| +[-+]?\.?[0-9])"
)
"""What follows the name in `theta = pi/4`, `dark counts 50` or `theta (deg) set to 30`."""
_NOTE = re.compile(r"\W*note\b", re.I)
_GIVE_A_COLUMN = "give it a column, or start it with '# note' if it does not bear on the counts"


class Table(NamedTuple):
    """The rows of counts, and the role of each column that is read. A plain list has no `header`."""

    header: Row | None
    roles: dict[int, Heading]
    rows: list[Row]

    def having(self, role: Role) -> dict[int, Heading]:
        return {column: each for column, each in self.roles.items() if each.role is role}


def table_in(source: Source, columns: Columns, faults: Faults) -> Table:
    """Faults in the headings are recorded in `faults`."""
    is_text = source.header is None
    header, roles, rows = (
        _Finder(source, columns, faults).find() if is_text else Table(source.header, {}, source.rows)
    )
    if columns.renamed and header is None:
        raise rows[0].fault("unknown-name", "this list has no headings to rename")
    if not rows:
        raise (header or source.rows[0]).fault("table", "there are no counts below this line")
    table = Table(header, ColumnRoles(header, rows, columns, faults).assign() if header else roles, rows)
    if is_text:
        _check_stated_units(takewhile(lambda row: row is not (header or rows[0]), source.rows), table, faults)
        _check_remarks(source.rows, table, columns, faults)
    return table


def _check_remarks(lines: list[Row], table: Table, columns: Columns, faults: Faults) -> None:
    """Refuse a comment or title that speaks of a dial, setting or background for which there is no column."""
    in_table = {table.header, *table.rows}
    has_column = {(each.role, each.name) for each in table.roles.values()}
    for row in [] if faults.failed else lines:
        remark = row.text.partition("# ")[2] if row in in_table else row.text
        if row is table.header and row.comment:
            continue
        for name, heading in _conditions(remark[:1000], columns) if remark else ():
            if (heading.role, heading.name) not in has_column:
                message = f"this remark speaks of {quoted(name)}, which could change the result"
                faults.error(row, "table", message, _GIVE_A_COLUMN)
                break


def _conditions(remark: str, columns: Columns) -> Iterator[tuple[str, Heading]]:
    """Each dial that a remark names, and each setting or background to which it gives a value."""
    for name in () if _NOTE.match(remark) else _NAME.finditer(remark):
        rest = remark[name.end() :]
        numbered = name[0] + spaced[0] if (spaced := re.match(r"[ -][0-9]+\b", rest)) else name[0]
        for text in dict.fromkeys((name[0], numbered)):
            found = columns.heading(text)
            valued = found and found.role in (Role.SETTING, Role.BACKGROUND) and _VALUE.match(rest)
            if found and (valued or found.role is Role.DIAL):
                yield text, found


def _check_stated_units(titles: Iterable[Row], table: Table, faults: Faults) -> None:
    """A title such as `Power (mW)` may give the unit of columns that would be read as counts or degrees."""
    for title in titles:
        for word in _STATED_UNIT.findall(title.text[:200]):
            unit = unit_named(word.rstrip(".")) if len(word) > 1 else None
            if unit is None or unit.quantity in ("counts", "time") or unit == Unit("angle"):
                continue
            found = table.having(Role.DIAL if unit.quantity == "angle" else Role.COUNTS)
            if found and not any(
                each.unit or split_unit(table.rows[0].at(k))[1] for k, each in found.items()
            ):
                message = f"this line names the unit {quoted(word)}, and the table's columns name none"
                advice = "put each column's unit in its heading, as in 'power (mW)' or 'HWP1 (rad)'"
                faults.error(title, "ambiguous", message, advice)


class _Finder:
    """Tells titles, the header, and rows of counts apart, in a text file."""

    def __init__(self, source: Source, columns: Columns, faults: Faults) -> None:
        self.source, self.columns, self.faults = source, columns, faults
        self.delimiter = delimiter_of(source.origin.text)

    def find(self) -> Table:
        rows = self.source.rows
        for index, row in enumerate(rows):
            if not row.comment and len(row.cells) > 1 and (found := self.starting_at(index)):
                return found
        filled = [row for row in rows if not row.comment]
        for row, below in pairwise(filled):
            if len(row.cells) == len(below.cells) > 1 and _has_number(below) and not _has_number(row):
                return self.under(rows.index(row))  # Its headings are unknown, and are reported as such.
        if not filled:
            raise fault("table", "this file holds no counts", Span(self.source.origin.name))
        if len(filled[0].cells) > 2:
            message = "no header says what the columns of this file hold"
            raise filled[0].fault("table", message, self.columns.headings_that_work(""))
        message = "no line has an outcome and its count, or is a header of outcomes"
        raise filled[0].fault("unknown-name", message, self.columns.hint(""))

    def starting_at(self, index: int) -> Table | None:
        """The table, if this row is its header or its first row of counts."""
        row = self.source.rows[index]
        roles, is_header = self.list_roles(row), self.is_header(row)
        all_numbers = all(map(is_number, filter(None, row.cells))) and row.delimiter == self.delimiter
        has_label = _has_number(row) and self.columns.label(row.cells[0]) is not None
        if not (roles or is_header or all_numbers or has_label):
            return None
        if _has_number(row) and (above := self.header_above(index)) is not None:
            return self.under(above)
        if is_header and all_numbers and len(row.cells) > 2 and self.lists_outcomes(index):
            message = f"{row.shown()} could be a header of outcomes, or an outcome with some numbers"
            advice = "put a header above it; or add a column, such as 'note', that shows it to be one"
            raise row.fault("ambiguous", message, advice)
        if is_header and not (roles and self.starts_a_list(index)):
            return self.under(index)
        if roles:
            return self.listed(index, roles)
        if len(row.cells) == 2:
            return self.listed(index, PLAIN_LIST)
        message = "no header above these numbers says what each column holds"
        raise row.fault("table", message, self.columns.headings_that_work(""))

    def is_header(self, row: Row) -> bool:
        """True if the row heads a column of counts, and its numbers can be outcomes."""
        if row.cells == ["", "0"]:  # This is how pandas heads a series without a name.
            return True
        headings = [self.columns.heading(cell) for cell in row.cells]
        roles = {each.role for each in headings if each and not self.is_outcome(each)}
        if not any(each and each.role is Role.COUNTS for each in headings):
            return Role.LABEL in roles and not _has_number(row) and row.delimiter != SPACES
        if row.delimiter != self.delimiter:
            return False
        numbers = [self.columns.label(cell) for cell in row.cells if is_number(cell)]
        if len(row.cells) == 2 and len(numbers) == 1:
            # `HWP1,0` and `0,1 (mW)` are headers. `exposure,1` is part of the title, and `H,1` is a count.
            is_worded = not roles and all(headings) and not all(map(self.columns.label, row.cells))
            return numbers != [None] and (is_worded or bool(roles.intersection(SETS_THE_BENCH)))
        if row.delimiter == SPACES and not all(headings):  # In a sentence, few of the words are headings.
            return 2 * sum(map(bool, headings)) > len(headings) and None not in numbers
        if roles:
            return 2 * numbers.count(None) <= len(numbers)
        return None not in numbers and len(set(numbers)) == len(numbers)

    @staticmethod
    def is_outcome(heading: Heading) -> bool:
        return heading.role is Role.COUNTS and bool(heading.name)

    def list_roles(self, row: Row) -> dict[int, Heading]:
        """The roles of the columns, if this row is an outcome and its count. If not, there are none."""
        *first, last = row.cells
        spelled = len(first) == 1 or not any(map(is_number, first))
        if is_number(last) and spelled and self.columns.joined_label(first):
            return dict.fromkeys(range(len(first)), PLAIN_LIST[0]) | {len(first): PLAIN_LIST[1]}
        if len(first) == 1 and is_number(first[0]) and not is_number(last) and self.columns.label(last):
            return {0: PLAIN_LIST[1], 1: PLAIN_LIST[0]}
        return {}

    def header_above(self, index: int) -> int | None:
        """The line above a row with numbers is the header if it is as wide, whatever its words are."""
        rows = self.source.rows
        start = index - 2 if index > 1 and _is_units(rows[index - 1]) else index - 1
        if start < 0 or len((above := rows[start]).cells) != len(rows[index].cells):
            return None
        if above.comment:  # numpy writes its header as a comment.
            return start if self.is_header(above) else None
        if above.delimiter != rows[index].delimiter:
            return None
        if above.delimiter == SPACES:
            return start if any(map(self.columns.heading, above.cells)) and not _has_number(above) else None
        if not _has_number(above) or len(above.cells) > 2:
            return start
        # `angle,0` heads a scan with one detector, unless the first column below it holds outcomes.
        is_list = all(self.columns.label(row.cells[0]) for row in self.below(start))
        return start if self.columns.label(above.cells[1]) and not is_list else None

    def starts_a_list(self, index: int) -> bool:
        """A first row such as 0,1 is a count if the rows below it start with the other labels."""
        row = self.source.rows[index]
        firsts = [self.columns.label(each.cells[0]) for each in self.below(index)]
        others = set(firsts) - {None, self.columns.label(row.cells[0])}
        if len(others) > 1 and 2 * len(others) > len(firsts):
            return True
        if len(others) < len(firsts):
            return False
        message = f"{row.shown()} could be a header of two outcomes, or an outcome and its count"
        raise row.fault("ambiguous", message, "put the line 'outcome,counts' above a list")

    def lists_outcomes(self, index: int) -> bool:
        """Whether the first column, from this row down, runs through outcomes as the rows of a list do."""
        row = self.source.rows[index]
        firsts = [self.columns.label(each.cells[0]) for each in (row, *self.below(index))]
        if None in firsts or len(set(firsts)) < max(len(firsts), 2):
            return False
        # The far sites of a walk have small counts, which are labels too. But its header is in order.
        across, down = ([number(cell or "") or 0.0 for cell in cells] for cells in (row.cells, firsts))
        is_regular = len(down) > 2 and len({b - a for a, b in pairwise(down)}) == 1
        return is_regular or across not in (sorted(across), sorted(across, reverse=True))

    def below(self, index: int) -> list[Row]:
        return [row for row in self.source.rows[index + 1 :] if not row.comment and self.is_data(row)]

    def is_data(self, row: Row) -> bool:
        """False for prose and for a row of totals."""
        first = next(cell for cell in row.cells if cell)
        if is_number(first) or self.columns.label(first):
            return True
        if match(first.rstrip(":"), _SUMMARIES):
            return False
        # A row of a plan that is yet to be filled in has only its setting, and then a delimiter.
        unfilled = self.delimiter != SPACES and row.text.rstrip().endswith(self.delimiter)
        unfilled = unfilled and bool(self.columns.settings) and " " not in first
        return row.delimiter == self.delimiter and (_has_number(row) or unfilled)

    def listed(self, index: int, roles: dict[int, Heading]) -> Table:
        """The lines right above a list that look like its own belong to it, with a faulty label or count."""
        rows = self.source.rows
        while index and not (above := rows[index - 1]).comment and above.line == rows[index].line - 1:
            if not self.is_data(above):
                break
            index -= 1
        self.check_titles(index)
        return Table(None, roles, self.body(rows[index:], None))

    def under(self, index: int) -> Table:
        """The table under a header. A row of units is joined to the headings."""
        self.check_titles(index)
        header, *rows = self.source.rows[index:]
        body = self.body(rows[1:] if rows and _is_units(rows[0]) else rows, header)
        if rows and _is_units(rows[0]):
            units = (rows[0].at(column).strip("()[]") for column in range(len(header.cells)))
            header.cells = [
                f"{heading} ({unit})" if unit and not heading.endswith((")", "]")) else heading
                for heading, unit in zip(header.cells, units, strict=True)
            ]
        return Table(header, {}, body)

    def check_titles(self, index: int) -> None:
        """A line such as `HWP1 = 30` above the table would change the result, so it is not passed over."""
        for row in self.source.rows[:index]:
            stated = None if row.comment else _STATEMENT.fullmatch(row.text[:200].strip(" ,;\t"))
            found = self.columns.heading(stated[1].strip()) if stated else None
            if found and found.role in (*SETS_THE_BENCH, Role.BACKGROUND):
                self.faults.error(row, "table", f"{row.shown()} stands outside the table", _GIVE_A_COLUMN)

    def body(self, rows: list[Row], header: Row | None) -> list[Row]:
        """The rows of counts. A script that appends to its file may write its header again."""
        repeated = header.cells if header and not all(map(is_number, header.cells)) else None
        kept: list[Row] = []
        sections: list[Row] = []
        for row in rows:
            if row.comment or row.cells == repeated:
                continue
            if self.is_data(row):
                kept.append(row)
                for title in sections:
                    message = f"{title.shown()} may set the rows below it apart from those above"
                    self.faults.error(title, "table", message, _GIVE_A_COLUMN)
                sections.clear()
            elif len(row.cells) > 1 and self.is_header(row) and not _has_number(row):
                self.faults.error(row, "table", "a second table starts here", "keep one table in a file")
            else:
                self.faults.warn(row, "left-out", f"{row.shown()} is no outcome's counts, and is left out")
                if self.names_a_condition(row):
                    sections.append(row)
        return kept

    def names_a_condition(self, row: Row) -> bool:
        """Whether a line of prose speaks of a dial, a background, or a setting with its value."""
        words = re.findall(r"[\w@]+", row.text[:200])
        roles = {found.role for found in map(self.columns.heading, words) if found}
        valued = Role.SETTING in roles and (len(words) == 2 or any(map(is_number, words)))
        return valued or not roles.isdisjoint((Role.DIAL, Role.BACKGROUND))


def _has_number(row: Row) -> bool:
    return any(map(is_number, row.cells))


def _is_units(row: Row) -> bool:
    return all(unit_named(cell) for cell in row.cells if cell) and row.cells not in (["V"], ["v"])
