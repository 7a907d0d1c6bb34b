"""Gives each column of a table of counts its role.

There is one rule: a column gets its role from its heading, or the file is refused. Only a column that cannot
change a result is left out.
"""

from __future__ import annotations

import re
from itertools import pairwise

from qwoptics.core.diagnostics import quoted
from qwoptics.formats.data.count_cells import Unit, split_unit
from qwoptics.formats.data.count_headings import EVERY_OTHER, Columns, Heading, Role
from qwoptics.formats.data.count_sources import NESTED
from qwoptics.formats.data.rows import Row, counts_up, number
from qwoptics.formats.syntax.document import Faults, match

_CLOCK = re.compile(r"[0-9]:[0-9]{2}|[0-9]{4}-[0-9]|[0-9]/[0-9]+/[0-9]|[0-9]{10}|noon|midnight")
_STOPWATCH = re.compile(r"0?0:[0-9]{2}")
_THOUSANDS = re.compile(r"[,. ](?=[0-9]{3}\b)")
_EFFORT = re.compile(r"\b(?:total|sum|shots?|runs|trials|repeats|repetitions|elapsed)\b", re.I)
"""Headings of columns that may say for how long, or how often, a row was counted."""
PLAIN_LIST = {0: Heading(Role.LABEL), 1: Heading(Role.COUNTS)}
_MOST_NAMED = 12
_HARMLESS = "which cannot change the result"
SETS_THE_BENCH = Role.DIAL, Role.SETTING


class ColumnRoles:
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
            return PLAIN_LIST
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
        setting, labels = [k for role in SETS_THE_BENCH for k in self.having(role)], self.having(Role.LABEL)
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
