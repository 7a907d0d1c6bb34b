"""Finds the table among the lines of a file of counts, and gives each of its columns a role.

There is one rule: a column gets its role from its heading, or the file is refused. Only a column that cannot
change a result is left out. The one table that needs no header is a list of outcomes, each with its count.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise, takewhile
from typing import NamedTuple

from qwoptics.core.diagnostics import Span, fault, quoted
from qwoptics.formats.data.count_cells import Unit, is_number, split_unit, unit_named
from qwoptics.formats.data.count_headings import EVERY_OTHER, Columns, Heading, Role
from qwoptics.formats.data.count_sources import NESTED, Source
from qwoptics.formats.data.rows import SPACES, Row, counts_up, delimiter_of, number
from qwoptics.formats.syntax.document import Faults, match

_SUMMARIES = ("total", "totals", "sum", "grand total", "mean", "average", "undetected")
_CLOCK = re.compile(r"[0-9]:[0-9]{2}|[0-9]{4}-[0-9]|[0-9]/[0-9]+/[0-9]|[0-9]{10}|noon|midnight")
_STOPWATCH = re.compile(r"0?0:[0-9]{2}")
_STATEMENT = re.compile(r"([^:=,;\t]+?)(?:[:=,;\t]+| at ) *\S+(?: \S+)?")
_STATED_UNIT = re.compile(r"(?:\bin |\bunits?\W+|[(\[])([^\s,;()\[\]]+)(?![^,;]*[0-9])", re.I)
"""The unit in `Power (mW)` or `all values in mW`, but not in `Pump (mW): 20`."""
_NAME = re.compile(r"[^\W\d_][\w@]*(?:\.[0-9]+)?")
_VALUE = re.compile(
    r"(?: *[(\[]\w*[)\]]| +(?:counts?|rate|angle|set|turned|is|was|at|to)\b)*(?: *[:=] *\S| +[-+]?\.?[0-9])"
)
"""What follows the name in `theta = pi/4`, `dark counts 50` or `theta (deg) set to 30`."""
_THOUSANDS = re.compile(r"[,. ](?=[0-9]{3}\b)")
_NOTE = re.compile(r"\W*note\b", re.I)
_EFFORT = re.compile(r"\b(?:total|sum|shots?|runs|trials|repeats|repetitions|elapsed)\b", re.I)
"""Headings of columns that may say for how long, or how often, a row was counted."""
_LIST = {0: Heading(Role.LABEL), 1: Heading(Role.COUNTS)}
_MOST_NAMED = 12
_HARMLESS = "which cannot change the result"
_GIVE_A_COLUMN = "give it a column, or start it with '# note' if it does not bear on the counts"
_SETS_THE_BENCH = Role.DIAL, Role.SETTING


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
    table = Table(header, _Roles(header, rows, columns, faults).assign() if header else roles, rows)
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
            return self.listed(index, _LIST)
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
            return numbers != [None] and (is_worded or bool(roles.intersection(_SETS_THE_BENCH)))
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
            return dict.fromkeys(range(len(first)), _LIST[0]) | {len(first): _LIST[1]}
        if len(first) == 1 and is_number(first[0]) and not is_number(last) and self.columns.label(last):
            return {0: _LIST[1], 1: _LIST[0]}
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
            if found and found.role in (*_SETS_THE_BENCH, Role.BACKGROUND):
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


class _Roles:
    """Gives each column of a table its role, and settles the headings that have two meanings."""

    def __init__(self, header: Row, rows: list[Row], columns: Columns, faults: Faults) -> None:
        self.header, self.rows, self.columns, self.faults = header, rows, columns, faults
        self.roles: dict[int, Heading] = {}
        self.left_out: dict[str, list[int]] = {}
        self.singles: dict[int, Unit | None] = {}

    def cells(self, column: int) -> list[str]:
        return [row.at(column) for row in self.rows]

    def having(self, role: Role) -> list[int]:
        return [column for column, each in self.roles.items() if each.role is role]

    def leave_out(self, column: int, why: str) -> None:
        self.roles.pop(column, None)
        self.left_out.setdefault(why, []).append(column)

    def named(self, columns: list[int]) -> str:
        """As in `the columns 'a' and 'b'`."""
        names = [quoted(self.header.cells[column]) for column in columns[:_MOST_NAMED]]
        more = f" and {len(columns) - _MOST_NAMED:,} more" if len(columns) > _MOST_NAMED else ""
        return f"the column{'s' if len(columns) > 1 else ''} {', '.join(names)}{more}"

    def refuse(self, column: int, code: str, message: str, advice: str = "") -> None:
        self.roles.pop(column, None)
        self.faults.error(self.header.cell(column), code, message, advice)

    def assign(self) -> dict[int, Heading]:
        if self.header.cells == ["", "0"]:
            return _LIST
        unknown = []
        for column, text in enumerate(self.header.cells):
            heading = self.columns.heading(text)
            if heading and heading.role is Role.REMARK:
                self.leave_out(column, _HARMLESS)
            elif heading and set(self.cells(column)) != {NESTED}:
                self.roles[column] = heading
            elif any(self.cells(column)):
                unknown.append(column)
        self.settle_counts()
        self.settle_labels(unknown)
        self.settle_unknown(unknown)
        self.settle_times()
        self.require_one_each()
        self.require_equal_effort()
        self.require_steady_singles()
        for why, columns in self.left_out.items():
            if columns:
                message = f"left out {self.named(columns)}, {why}"
                self.faults.warn(self.header.cell(columns[0]), "left-out", message)
        return self.roles

    def settle_unknown(self, unknown: list[int]) -> None:
        """Refuse the columns that have no role, unless the user has said that all of those are notes."""
        # pandas numbers the rows, under no heading.
        unknown = [k for k in unknown if self.header.cells[k] or not counts_up(self.cells(k))]
        if unknown and EVERY_OTHER in self.columns.renamed:
            self.left_out["as you asked"] = unknown
        elif unknown:
            advice = self.columns.headings_that_work(self.header.cells[unknown[0]])
            self.refuse(unknown[0], "unknown-name", f"cannot tell what is in {self.named(unknown)}", advice)
        for written, meant in self.columns.renamed.items():
            if written != EVERY_OTHER and not match(written, self.header.cells):
                self.faults.error(self.header, "unknown-name", f"no column is headed {quoted(written)}")
            elif written == EVERY_OTHER and meant != "note":
                self.faults.error(self.header, "bad-value", f"'{EVERY_OTHER}' can only be 'note'")

    def settle_counts(self) -> None:
        """Keep the columns of raw counts, and leave out those that only accompany them."""
        for column in self.having(Role.SETTING)[::-1] if self.having(Role.LABEL) else ():
            if not self.having(Role.COUNTS) and (
                heading := self.columns.as_counts(self.header.cells[column])
            ):
                self.roles[column] = heading
        found = self.having(Role.COUNTS)
        sure = [column for column in found if not self.roles[column].doubtful]
        for column in found:
            heading, cells = self.roles[column], self.cells(column)
            text = self.header.cells[column].lower()
            if heading.name and not any(cells) and any(any(self.cells(other)) for other in sure):
                del self.roles[column]  # This outcome of a plan was not counted.
            elif heading.doubtful and counts_up(cells) and (sure or len(cells) > 2):
                self.leave_out(column, "which numbers the rows")
            elif heading.doubtful and sure and text.startswith(("single", "shot")):
                self.leave_out(column, _HARMLESS)
                if text.startswith("single"):
                    self.singles[column] = heading.unit
        quantities = {
            k: (unit.quantity if (unit := self.roles[k].unit) else "counts") for k in self.having(Role.COUNTS)
        }
        derived = ("share", "rate") if self.having(Role.TIME) else ("share",)
        outcomes = {self.roles[k].name for k, quantity in quantities.items() if quantity not in derived}
        for column, quantity in quantities.items():
            if quantity in derived and self.roles[column].name in outcomes:
                self.leave_out(column, "as the counts say the same")

    def settle_labels(self, unknown: list[int]) -> None:
        """A table in long form needs a column of outcomes. It may be pandas' index, or be headed `basis`."""
        if self.having(Role.LABEL) or any(self.roles[column].name for column in self.having(Role.COUNTS)):
            return
        unnamed = [column for column in unknown if not self.header.cells[column]]
        bases = [column for column in self.having(Role.SETTING) if self.roles[column].name == "basis"]
        for column in [*bases, *unnamed][:1] if self.having(Role.COUNTS) else ():
            self.roles[column] = Heading(Role.LABEL)
            unknown[:] = [each for each in unknown if each != column]

    def settle_times(self) -> None:
        """A column headed only `time` may hold counting times, or the readings of a clock."""
        for column in self.having(Role.TIME):
            cells = self.cells(column)
            values = [number(split_unit(cell)[0]) or 0 for cell in cells]
            if not self.roles[column].doubtful:
                continue
            # Each row of several outcomes has its own rate, so there the times do not matter.
            own_rates = sum(bool(self.roles[k].name) for k in self.having(Role.COUNTS)) > 1
            rising = len(values) > 2 and all(a < b for a, b in pairwise(values))
            if any(map(_STOPWATCH.match, cells)) and self.differs_at_one_rate(column):
                message = "these could be times of day or counting times"
                self.refuse(column, "ambiguous", message, "head the column 'clock' or 'duration'")
            elif all(_CLOCK.search(cell) and not 0 < (number(cell) or 0) < 1e9 for cell in cells):
                self.leave_out(column, "which is the time of day")
            elif rising and own_rates:
                self.leave_out(column, "which may be a clock; head it 'duration' if it holds counting times")
            elif rising:
                message = "these times only rise, so they could be a clock's readings or counting times"
                self.refuse(column, "ambiguous", message, "head the column 'clock' or 'duration'")

    def sharing_a_rate(self) -> list[list[Row]]:
        """The groups of lines whose counts are compared with each other.

        Those are the lines of one setting in long form, and all lines of a scan with one detector.
        """
        if sum(bool(self.roles[k].name) for k in self.having(Role.COUNTS)) > 1:
            return []
        setting, labels = [k for role in _SETS_THE_BENCH for k in self.having(role)], self.having(Role.LABEL)
        groups: dict[tuple[str, ...], list[Row]] = {}
        for row in self.rows:
            groups.setdefault(tuple(map(row.at, setting)), []).append(row)
        is_scan = all(len({tuple(map(row.at, labels)) for row in rows}) == 1 for rows in groups.values())
        return [self.rows] if is_scan else list(groups.values())

    def differs_at_one_rate(self, column: int) -> bool:
        return any(len({row.at(column) for row in rows}) > 1 for rows in self.sharing_a_rate())

    def require_steady_singles(self) -> None:
        """Singles follow the source's brightness, so they can be left out only if that was steady."""
        for column in [] if self.faults.failed else self.singles:
            if not all(self.is_steady(column, rows) for rows in self.sharing_a_rate()):
                text = quoted(self.header.cells[column])
                message = f"the column {text} varies by more than noise between counts that are compared"
                advice = (
                    "if it follows the source's brightness, let it take the place of 'duration'; if only the"
                    " settings change it, call it 'note'. Change the file, or use --column HEADING=NEW"
                )
                self.left_out[_HARMLESS].remove(column)
                self.refuse(column, "ambiguous", message, advice)

    def is_steady(self, column: int, rows: list[Row]) -> bool:
        """Whether each of these counts is within 5 standard deviations of one common Poisson rate."""

        def value(cell: str, stated: Unit | None) -> float:
            text, own = split_unit(cell)
            if found := own or stated:
                return abs(number(text) or 0) * found.factor
            return abs(number(_THOUSANDS.sub("", text)) or 0)

        times, unit = self.having(Role.TIME), self.singles[column]
        is_timed = times and (unit is None or unit.quantity == "counts")
        counts = [value(row.at(column), unit) for row in rows]
        seconds = [value(row.at(times[0]), Unit("time")) if is_timed else 1.0 for row in rows]
        rate = sum(counts) / (sum(seconds) or 1)
        return all(abs(n - rate * t) <= 5 * (rate * t) ** 0.5 for n, t in zip(counts, seconds, strict=True))

    def require_equal_effort(self) -> None:
        """A column such as `shots` can be left out only where it is alike for counts that are compared."""
        if self.faults.failed or self.having(Role.TIME):
            return
        columns = self.left_out.get(_HARMLESS, [])
        for column in columns[:]:
            text = self.header.cells[column]
            if not _EFFORT.search(text.replace("_", " ")) or match(text, self.columns.renamed):
                continue
            values = [number(split_unit(cell)[0]) or 0 for cell in self.cells(column)]
            is_clock = "elapsed" in text.lower() and len(values) > 2 and values == sorted(values)
            if not text.lower().startswith("note") and not is_clock and self.differs_at_one_rate(column):
                columns.remove(column)
                message = f"the column {quoted(text)} differs between counts that are compared"
                advice = "head it 'duration' if the counts grow in proportion to it, and else 'note'"
                self.refuse(column, "ambiguous", message, advice)

    def require_one_each(self) -> None:
        """No two columns may do the same job, and the table must be in either wide or long form."""
        first: dict[tuple[Role, str], int] = {}
        for column, heading in list(self.roles.items()):
            earlier = first.setdefault((heading.role, heading.name), column)
            repeatable = heading.role is Role.LABEL or (heading.role is Role.COUNTS and heading.name)
            if earlier != column and not repeatable:
                both = f"{quoted(self.header.cells[earlier])} and {quoted(self.header.cells[column])}"
                advice = "start the heading of one with 'note' to leave it out"
                self.refuse(column, "table", f"the columns {both} hold the same kind of thing", advice)
        counts, labels = self.having(Role.COUNTS), self.having(Role.LABEL)
        named = [column for column in counts if self.roles[column].name]
        for column in [*labels, *(each for each in counts if each not in named)] if named else ():
            text = self.header.cells[column]
            message = f"the column {quoted(text)} has no role in a table with a column for each outcome"
            self.refuse(column, "table", message, self.columns.headings_that_work(text))
        if self.faults.failed or named:
            return
        if not counts:
            self.faults.error(
                self.header, "table", "no column holds counts", self.columns.headings_that_work("")
            )
        elif not labels and len(self.columns.labels) == 1:
            self.roles[counts[0]] = self.roles[counts[0]]._replace(name=self.columns.labels[0])
        elif not labels:
            advice = f"head the column with the outcome, or add a column 'outcome'; {self.columns.hint('')}"
            self.refuse(counts[0], "table", "nothing says which outcome these counts are of", advice)
