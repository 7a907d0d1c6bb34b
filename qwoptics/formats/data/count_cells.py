"""The numbers in a table of counts, with their units, as spreadsheets and scripts spell them."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable, Sequence
from typing import Literal, NamedTuple

from qwoptics.core.diagnostics import quoted
from qwoptics.formats.data.rows import Row, number
from qwoptics.formats.syntax.document import Faults

MOST_COUNTS = 1e15
"""The limit for one cell."""

_LEAST = 1e-100
"""Anything smaller is read as 0, so that sums of readings can be divided by."""

Quantity = Literal["counts", "rate", "power", "share", "time", "angle"]


class Unit(NamedTuple):
    """What a number measures, and the factor that turns it into hertz, watts, seconds or degrees."""

    quantity: Quantity
    factor: float = 1.0


def _prefixed(symbol: str, quantity: Quantity) -> dict[str, Unit]:
    prefixes = {"": 1, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12}
    return {prefix + symbol: Unit(quantity, factor) for prefix, factor in prefixes.items()}


_UNITS = {
    **dict.fromkeys(["counts", "cts"], Unit("counts")),
    **dict.fromkeys(["hz", "cps", "1/s", "/s", "s^-1", "s-1", "counts/s", "cts/s", "per s"], Unit("rate")),
    **dict.fromkeys(["khz", "kcps"], Unit("rate", 1e3)),
    **dict.fromkeys(["mhz", "mcps"], Unit("rate", 1e6)),
    # A photodiode's voltage or current is in proportion to the power.
    **_prefixed("w", "power"),
    **_prefixed("v", "power"),
    **{name: unit for name, unit in _prefixed("a", "power").items() if name != "a"},
    **dict.fromkeys(["watts", "volts", "a.u.", "au", "arb. units"], Unit("power")),
    **dict.fromkeys(["%", "percent"], Unit("share", 0.01)),
    **_prefixed("s", "time"),
    **dict.fromkeys(["sec", "secs", "second", "seconds"], Unit("time")),
    **dict.fromkeys(["min", "minutes"], Unit("time", 60)),
    **dict.fromkeys(["deg", "degree", "degrees", "°", "º"], Unit("angle")),
    **dict.fromkeys(["rad", "radian", "radians"], Unit("angle", math.degrees(1))),
}
_SUFFIXED = re.compile(r"(.*[0-9.]) ?([^0-9.\s(\[][^0-9]*)")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([,. '])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?")
_HOURS_MINUTES_SECONDS = re.compile(r"([0-9]{1,3}):([0-5][0-9]):([0-5][0-9](?:\.[0-9]+)?)")
_ONE_GROUP = re.compile(r"[+-]?[1-9][0-9]{0,2}[,.][0-9]{3}")


def unit_named(text: str) -> Unit | None:
    """The unit that a text names, in any case, with or without brackets."""
    return _UNITS.get(text.strip(" ()[]").lower())


def split_unit(cell: str) -> tuple[str, Unit | None]:
    """A cell such as `22.5°` or `3 mW` as its number and its unit. Any other cell comes back whole."""
    found = None if cell[-1:].isdigit() else _SUFFIXED.fullmatch(cell[:200])
    unit = unit_named(found[2]) if found else None
    return (found[1], unit) if found and unit else (cell, None)


def _without_unit(cell: str) -> str:
    return split_unit(cell)[0]


def is_number(cell: str) -> bool:
    if cell.isascii() and cell.isdigit():
        return True
    return number(_without_unit(cell)) is not None or _GROUPED.fullmatch(cell) is not None


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """The point or comma that these cells show to be the decimal one. 1,234 alone does not show it."""
    marks = set()
    for cell in map(_without_unit, (cell for cell in cells if "," in cell or "." in cell)):
        if is_number(cell) and not _ONE_GROUP.fullmatch(cell):
            grouped = _GROUPED.fullmatch(cell)
            if grouped and grouped[1] in ",.":
                marks.add(",.".replace(grouped[1], ""))
            else:
                marks.add("," if "," in cell else ".")
    if marks:
        return marks.pop() if len(marks) == 1 else None
    return "." if delimiter == "," else None


def warn_of_points(
    rows: Sequence[Row], columns: Collection[int], decimal: str | None, faults: Faults
) -> None:
    """Where no count has other decimals, 1.500 may well be a spreadsheet's 1500."""
    if not any("." in cell for row in rows for cell in row.cells):
        return
    cells = [(row, k, row.cells[k]) for row in rows for k in columns if k < len(row.cells)]
    if decimal == "," or decimal_mark((cell for *_, cell in cells), ""):
        return
    whole = any(cell.isdecimal() and cell.strip("0") for *_, cell in cells)
    for row, k, cell in cells:
        if row.delimiter != "," and (whole or row.delimiter == ";") and _ONE_GROUP.fullmatch(cell):
            if "." in cell and (decimal or row.delimiter != ";"):
                message = f"{quoted(cell)} is read as {float(cell):g}, and not as {cell.replace('.', '')}"
                faults.warn(row.cell(k), "ambiguous", message, "save the counts without grouping the digits")
            return


def read_count(row: Row, column: int, decimal: str | None, wanted: str = "a count") -> float:
    """A count, power or rate, without regard to its unit. `decimal` is the table's decimal mark, if known."""
    cell = _without_unit(row.at(column))
    if grouped := _GROUPED.fullmatch(cell):
        mark, doubtful = grouped[1], _ONE_GROUP.fullmatch(cell)
        if doubtful and decimal is None and (mark == "," or row.delimiter == ";"):
            whole = cell.replace(mark, "")
            message = f"{quoted(cell)} could be {whole} or a number with decimals"
            raise row.cell(column).fault("ambiguous", message, "save the counts without grouping the digits")
        if not doubtful or mark != (decimal or "."):
            cell = cell.replace(mark, "")
    count = number(cell)
    if count is None:
        raise row.cell(column).mismatch(wanted, "" if cell else "write 0 where there was no click")
    if count < 0:
        advice = "give the raw counts, without subtracting a background"
        raise row.cell(column).fault("bad-value", f"the count {quoted(cell)} is negative", advice)
    if count > MOST_COUNTS:
        raise row.cell(column).fault("limit", f"the count {quoted(cell)} is over {MOST_COUNTS:g}")
    return count if count > _LEAST else 0.0


def read_in_units(row: Row, column: int, unit: Unit, wanted: str) -> float:
    """An angle in degrees, or a time in seconds. The cell's own unit overrides its heading's `unit`."""
    if unit.quantity == "time" and (watch := _HOURS_MINUTES_SECONDS.fullmatch(row.at(column))):
        return 3600 * int(watch[1]) + 60 * int(watch[2]) + float(watch[3])
    digits, own = split_unit(row.at(column))
    value = number(digits)
    if value is None or not abs(value) < 1e9 or (own or unit).quantity != unit.quantity:
        raise row.cell(column).mismatch(wanted)
    return value * (own or unit).factor
