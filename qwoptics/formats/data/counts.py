"""Reads measured counts: in wide form, with a column for each outcome, or in long form, with a line for each.

`count_sources` makes rows of cells, `count_tables` finds the table among them, and `count_roles` gives each
column its role. The cells are read here.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from qwoptics.core.arrays import Floats
from qwoptics.core.diagnostics import Error, Span
from qwoptics.formats.data.count_cells import (
    Unit,
    decimal_mark,
    read_count,
    read_in_units,
    split_unit,
    warn_of_points,
)
from qwoptics.formats.data.count_headings import Columns, Role
from qwoptics.formats.data.count_sources import open_counts
from qwoptics.formats.data.count_tables import Table, table_in
from qwoptics.formats.data.rows import Row
from qwoptics.formats.syntax.document import Faults, known
from qwoptics.optics.measured import Measured

MOST_CELLS = 2 * 10**7
"""The limit on settings times outcomes."""

_LARGEST_SHARE = 1.05
_COUNTS = Unit("counts")


class _Cell(NamedTuple):
    """One count, with its outcome, its counting time and its background."""

    label: str
    amount: float
    time: float
    background: float


def load_counts(given: Any, columns: Columns, name: str = "<counts>") -> Measured:
    """The counts in a file, in the bytes of one, in a mapping, or in an array with a column for each outcome.

    The values of the columns in `columns.settings` come back in `words`, as their readers gave them.
    """
    faults = Faults()
    source = open_counts(given, columns, name, faults)
    table = table_in(source, columns, faults)
    faults.finish()
    return _Reader(table, columns, faults).measured(source.sparse)


def setting_values(given: Any, columns: Columns) -> dict[str, tuple[tuple[Any, ...], Span, str]]:
    """For each column of a setting: its distinct values, its place, and "deg" or "rad" if it has a unit.

    This is a first look, before the bench is known. Every fault but those in these cells is left for
    `load_counts` to report.
    """
    try:
        table = table_in(open_counts(given, columns, "<counts>", Faults()), columns, Faults())
    except Error:
        return {}
    found, faults = {}, Faults()
    for column, heading in table.having(Role.SETTING).items():
        read = columns.settings[heading.name]
        values = dict.fromkeys(faults.attempt(read, row.cell(column), heading.unit) for row in table.rows)
        unit = split_unit(table.rows[-1].at(column))[1] or heading.unit
        angle = "" if not unit or unit.quantity != "angle" else "deg" if unit.factor == 1 else "rad"
        found[heading.name] = tuple(values), (table.header or table.rows[0]).cell(column).span, angle
    faults.finish()
    return found


class _Reader:
    def __init__(self, table: Table, columns: Columns, faults: Faults) -> None:
        self.table, self.columns, self.faults = table, columns, faults
        self.counts, self.backgrounds = table.having(Role.COUNTS), table.having(Role.BACKGROUND)
        self.dials, self.settings = table.having(Role.DIAL), table.having(Role.SETTING)
        self.times = table.having(Role.TIME)
        self.label_columns = sorted(table.having(Role.LABEL), key=lambda column: table.roles[column].order)
        self.width = len(table.header.cells if table.header else table.roles)

        numeric = [*self.counts, *self.backgrounds, *self.dials, *self.times]
        cells = (row.at(column) for row in table.rows for column in numeric)
        self.decimal = decimal_mark(cells, table.rows[0].delimiter)
        warn_of_points(table.rows, self.counts, self.decimal, faults)
        # All counts are brought to the unit of the first one that has a unit other than plain counts.
        units = (self.unit_of(row, column) for row in table.rows for column in self.counts)
        self.unit = next((unit for unit in units if unit and unit != _COUNTS), _COUNTS)

    def measured(self, sparse: bool) -> Measured:
        groups = self.groups()
        listed = dict.fromkeys(cell.label for _, _, cells in groups for cell in cells)
        labels = [*listed, *(self.columns.unlisted(listed) if sparse else ())]
        places = {label: place for place, label in enumerate(labels)}
        if len(groups) * len(labels) > MOST_CELLS:
            self.faults.stop(self.table.rows[0], f"this table has more than {MOST_CELLS:,} cells")

        # An outcome that is given more than once in a setting was counted for longer.
        sums = np.zeros((4, len(groups), len(labels)))
        for index, (_, _, cells) in enumerate(groups):
            values = [(1, cell.amount, cell.time, cell.background) for cell in cells]
            np.add.at(sums[:, index].T, [places[cell.label] for cell in cells], np.reshape(values, (-1, 4)))
        repeats, counts, times, background = sums
        if sparse:
            times, repeats = (np.where(repeats > 0, each, each.max(1)[:, None]) for each in (times, repeats))

        fractions = counts.max(initial=0) <= _LARGEST_SHARE and bool((counts % 1).any())
        poisson = self.unit == _COUNTS and not fractions
        entries = [
            [setting[k] for _, setting, _ in groups] for k in range(len(groups[0][1]) if groups else 0)
        ]
        names = [heading.name for heading in (*self.dials.values(), *self.settings.values())]
        columns: dict[str, Any] = dict(zip(names, entries, strict=False))
        measured = Measured(
            tuple(labels),
            counts,
            dials={name: np.array(columns.pop(name, ())) for name in names[: len(self.dials)]},
            words=columns,
            rows=[row.span for row, _, _ in groups],
            span=(self.table.header or self.table.rows[0]).span,
            warnings=self.faults.finish(),
            # A power or a rate does not grow with the time for which it is measured.
            times=times if self.times and poisson else None,
            repeats=None if (repeats == 1).all() else repeats,
            background=background if self.backgrounds else 0.0,
            poisson=poisson,
        )
        self.require_light(measured, [row for row, _, _ in groups])
        return measured

    def groups(self) -> list[tuple[Row, tuple[Hashable, ...], list[_Cell]]]:
        """For each row of the result: its first line, its dials and settings, and its cells.

        In long form, the lines with one setting belong together.
        """
        groups: dict[Hashable, tuple[Row, tuple[Hashable, ...], list[_Cell]]] = {}
        for row in self.table.rows:
            if len(row.cells) > self.width:
                message = f"this row has {len(row.cells):,} cells, and the table has {self.width:,} columns"
                self.faults.error(
                    row.cell(self.width), "table", message, "a number with a comma in it needs quotes"
                )
            setting, cells = self.setting(row), self.faults.attempt(self.cells, row)
            groups.setdefault(setting if self.label_columns else row, (row, setting, []))[2].extend(
                cells or ()
            )
        self.faults.finish()
        return list(groups.values())

    def setting(self, row: Row) -> tuple[Hashable, ...]:
        attempt, wanted = self.faults.attempt, "a reading of the dial in degrees"
        dials = [
            attempt(read_in_units, row, k, each.unit or Unit("angle"), wanted)
            for k, each in self.dials.items()
        ]
        readers = self.columns.settings
        return *dials, *(
            attempt(readers[each.name], row.cell(k), each.unit) for k, each in self.settings.items()
        )

    def cells(self, row: Row) -> list[_Cell]:
        if not self.label_columns and not any(map(row.at, self.counts)):
            raise row.fault("table", "this row has no counts", "fill it in, or delete it")
        attempt = self.faults.attempt
        own, time = attempt(self.label, row), attempt(self.time, row)
        counts = [attempt(self.amount, row, column, None) for column in self.counts]
        backgrounds = {each.name: self.amount(row, k, known(time)) for k, each in self.backgrounds.items()}
        labels = [heading.name or known(own) for heading in self.counts.values()]
        return [
            _Cell(label, known(count), known(time), backgrounds.get(label, backgrounds.get("", 0.0)))
            for label, count in zip(labels, counts, strict=True)
        ]

    def label(self, row: Row) -> str:
        """The outcome that a line in long form names."""
        parts = [row.at(column) for column in self.label_columns]
        label = self.columns.joined_label(parts) if parts else ""
        if label is None:
            cell = row.cell(self.label_columns[0]).reworded(",".join(parts))
            raise cell.fault("unknown-name", f"unknown outcome {cell.shown()}", self.columns.hint(cell.text))
        return label

    def time(self, row: Row) -> float:
        for column, heading in self.times.items():
            seconds = read_in_units(row, column, heading.unit or Unit("time"), "a counting time")
            if not seconds > 1e-15:
                raise row.cell(column).mismatch("a counting time above 0")
            return seconds
        return 1.0

    def unit_of(self, row: Row, column: int) -> Unit | None:
        return split_unit(row.at(column))[1] or self.table.roles[column].unit

    def amount(self, row: Row, column: int, seconds: float | None) -> float:
        """A count in the table's unit; or a background, for which the counting time is given."""
        wanted = "a count" if seconds is None else "a background"
        value, unit = read_count(row, column, self.decimal, wanted), self.unit_of(row, column) or _COUNTS
        if unit.quantity in ("time", "angle"):
            raise row.cell(column).mismatch(wanted)
        if unit == _COUNTS and (self.unit == _COUNTS or seconds is not None or value == 0):
            return value
        if unit.quantity == self.unit.quantity:
            return value * unit.factor / self.unit.factor
        if seconds is None or unit.quantity != "rate" or self.unit != _COUNTS:
            message = f"this is in other units than the table's first {self.unit.quantity.rstrip('s')}"
            raise row.cell(column).fault("table", message, "give every column the same kind of unit")
        if not self.times:
            message = "this background is a rate, and the table has no counting times"
            raise row.cell(column).fault("table", message, "add a column 'duration'")
        return value * unit.factor * seconds

    def require_light(self, measured: Measured, rows: list[Row]) -> None:
        """The cells that share a rate need counts above their background, or the rate is unknown."""
        totals: Floats = measured.pooled(measured.counts - measured.background).ravel()
        for index in np.flatnonzero(totals <= 0):
            above = " above the background" if measured.counts[index].any() else ""
            what = "this row has" if len(totals) > 1 else "there are"
            self.faults.error(rows[index], "table", f"{what} no counts{above}", "fill it in, or delete it")
        self.faults.finish()
