"""The columns that say in which setting of a bench, and after which step, a row was counted."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from qwoptics.core.arrays import Ints
from qwoptics.core.diagnostics import fault, printable, quoted
from qwoptics.core.labels import Labels
from qwoptics.formats.data.count_cells import Unit, split_unit
from qwoptics.formats.data.count_headings import Columns, SettingReader, some
from qwoptics.formats.data.rows import number
from qwoptics.formats.syntax.document import Faults
from qwoptics.formats.syntax.expressions import Numbers
from qwoptics.formats.syntax.nodes import Scalar
from qwoptics.optics.measured import BASIS, INPUT, Measured

SETTING = "setting"
"""The column that gives a setting by its number, from 1."""

_ROUNDING = 6e-4
"""A number that was typed to three decimals still names the value that it was rounded from."""


def read_parameter(cell: Scalar, unit: Unit | None) -> float:
    """A value as the program sees it: a number or an expression, with degrees turned into radians."""
    digits, own = split_unit(cell.text)
    value, unit = number(digits), own or unit
    if value is None or not math.isfinite(value):
        return Numbers(Faults()).real(cell)
    if unit and unit.quantity == "angle":
        return math.radians(value * unit.factor)
    return value * unit.factor if unit and unit.quantity == "share" else value


def whole_number(least: int, most: int, what: str) -> SettingReader:
    def read(cell: Scalar, unit: Unit | None) -> Hashable:
        value = number(cell.text)
        if value is None or not least <= value <= most or not value.is_integer():
            raise cell.mismatch(f"{what} from {least} to {most:,}")
        return int(value)

    return read


def setting_readers(settings: Sequence[Mapping[str, Any]], reverse_bits: bool) -> dict[str, SettingReader]:
    """A reader for each swept name, which gives one of the values that the bench has for it."""
    readers = {SETTING: whole_number(1, len(settings), "a setting")} if settings else {}
    for name in settings[0] if settings else ():
        values = list(dict.fromkeys(each[name] for each in settings))
        if any(isinstance(value, str) for value in values):
            readers[name] = _one_of_words(name, values, reverse_bits and name in (BASIS, INPUT))
        else:
            readers[name] = _one_of_numbers(name, values)
    return readers


def _one_of_words(name: str, values: list[Any], reverse: bool) -> SettingReader:
    """Such a value suffers in a spreadsheet as a label does: the oracle 0011 becomes 11."""
    by_text = {str(value): value for value in values}
    spellings = Columns(Labels.of(list(by_text)))

    def read(cell: Scalar, unit: Unit | None) -> Hashable:
        text = cell.text.zfill(spellings.bits) if cell.text.isdigit() else cell.text
        found = spellings.label(text[::-1] if reverse and not text.upper().strip("01XYZ") else text)
        if found is None:
            message = f"the bench has no setting in which {printable(name)} is {cell.shown()}"
            raise cell.fault("bad-value", message, f"its values are {some(list(by_text))}")
        value: Hashable = by_text[found]
        return value

    return read


def _one_of_numbers(name: str, values: list[float]) -> SettingReader:
    ordered = sorted(values)
    array = np.array(ordered, float)
    tolerance = min(_ROUNDING, np.diff(array).min(initial=abs(array).max() or 1) / 20)

    def nearest(value: float) -> float | None:
        place = int(abs(array - value).argmin())
        return ordered[place] if abs(array[place] - value) <= tolerance else None

    def read(cell: Scalar, unit: Unit | None) -> Hashable:
        value = read_parameter(cell, unit)
        if (found := nearest(value)) is not None:
            return found
        advice = f"its values are {some([f'{each:.6g}' for each in values[:7]])}"
        if nearest(math.radians(value)) is not None:
            advice = f"if these are degrees, head the column {quoted(f'{name} (deg)')}"
        raise cell.fault(
            "bad-value", f"the bench has no setting in which {printable(name)} is {cell.shown()}", advice
        )

    return read


def rows_settings(table: Measured, settings: Sequence[Mapping[str, Any]]) -> Ints:
    """For each row, the index of the one setting that agrees with its columns."""
    numbered = [{SETTING: index + 1, **each} for index, each in enumerate(settings)]
    given = [name for name in numbered[0] if name in table.words]
    found: dict[tuple[Hashable, ...], int] = {}
    for index, each in enumerate(numbered):
        first = found.setdefault(tuple(each[name] for name in given), index)
        if unsaid := [name for name in settings[0] if each[name] != settings[first][name]]:
            message = f"the bench has several values of {quoted(unsaid[0])}, and no column says which was set"
            raise fault("table", message, table.span, "add that column, or choose a setting with --setting K")
    indices = []
    for row, span in enumerate(table.rows):
        key = tuple(table.words[name][row] for name in given)
        if key not in found:
            values = ", ".join(f"{name} = {value}" for name, value in zip(given, key, strict=True))
            raise fault("bad-value", f"the bench has no setting with {printable(values)}", span)
        indices.append(found[key])
    return np.array(indices)
