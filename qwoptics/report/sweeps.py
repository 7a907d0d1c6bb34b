"""Outcomes and figures against the settings of a sweep, or against the step."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from qwoptics.core.arrays import Floats, Ints
from qwoptics.core.expect import FIGURES
from qwoptics.core.labels import ABSORBED
from qwoptics.report import tables
from qwoptics.report.figure_names import Curve, figure_curves, spelled
from qwoptics.report.spelling import columns, shown
from qwoptics.report.tables import Block, Table, bar

if TYPE_CHECKING:
    from qwoptics.lab.results import Result
    from qwoptics.lab.sweeps import FigureArrays, Sweep

MOST_ROWS = 51

_MANY_POINTS = 1000
"""The table of a longer sweep shows only its figures, if it has any, so that no bench is compiled for it."""


@dataclass(frozen=True)
class Series:
    """Every array has an entry for each point. `settings` has the values as shown, under their headings."""

    settings: Mapping[str, NDArray[Any]]
    probabilities: Mapping[str, Floats]
    undetected: Floats | None
    counts: Mapping[str, Ints] | None = None
    figures: Mapping[str, Curve] = field(default_factory=dict)
    errors: Mapping[str, Floats] = field(default_factory=dict)
    """Of the probabilities, over draws."""
    answers: Sequence[str | None] = ()

    def __len__(self) -> int:
        return len(next(iter(self.settings.values())))


def setting_columns(sweep: Sweep, degrees: bool = False) -> dict[str, NDArray[Any]]:
    """The value of each swept name in each setting. Text is in arrays of objects.

    A parameter is shown in degrees if it was written so, or if `degrees` is set.
    """
    in_degrees = {axis.name for axis in sweep.axes if axis.degrees}
    found = {}
    for name in sweep.settings[0]:
        values = [setting[name] for setting in sweep.settings]
        column = np.array(values, None if all(isinstance(each, int | float) for each in values) else object)
        if column.dtype == float and (degrees or name in in_degrees):
            name, column = f"{name} (deg)", np.degrees(column).round(10)
        found[name] = column
    return found


def sweep_figures(sweep: Sweep) -> dict[str, Curve]:
    """As `figure_curves` names and chooses them."""
    program = sweep[0].program
    if program and program.space.kind == "register" and not program.observe:
        return {}

    def of(arrays: FigureArrays) -> dict[str, Floats]:
        found = {name: values for name in FIGURES if (values := getattr(arrays, name)) is not None}
        labels = program.outcomes()[1] if program else None
        for name, values in arrays.observed.items():
            taken = name in (*FIGURES, "step", "undetected") or (labels and labels.find(name) is not None)
            found[f"observed {name}" if taken else name] = values
        return {name: values.ravel() for name, values in found.items()}

    errors = of(sweep.errors) if sweep.errors else {}
    return {name: Curve(values, errors.get(name)) for name, values in of(sweep).items()}


def lit_outcomes(arrays: FigureArrays) -> dict[str, Floats]:
    """The probabilities of the labels that light reaches. Sites are in order, whichever setting has them."""
    found = {label: values.ravel() for label, values in arrays.probabilities.nonzero().items()}
    return {label: found[label] for label in sorted(found, key=_natural_order)}


def series(sweep: Sweep, degrees: bool = False, outcomes: bool = True) -> Series:
    """Without `outcomes`, a long sweep that has figures gives only those."""
    settings, figures, shots = setting_columns(sweep, degrees), sweep_figures(sweep), sweep[0].shots
    if figures and len(sweep) > _MANY_POINTS and not (outcomes or shots):
        return Series(settings, {}, None, figures=figures)
    return Series(
        settings,
        lit_outcomes(sweep),
        sweep.undetected.ravel(),
        by_label([result.counts or {} for result in sweep]) if shots else None,
        figures,
        lit_outcomes(sweep.errors) if sweep.errors else {},
        sweep.answers if sweep[0].algorithm else (),
    )


def history_series(result: Result) -> Series:
    history = result.history
    labels = history[0].probabilities.labels
    chances = np.array([each.probabilities.array for each in history]).T
    spreads = np.array([each.errors.probabilities.array for each in history if each.errors]).T
    lit = np.flatnonzero(chances.max(1)).tolist()
    if result.normalize:
        dark = [not each.detected for each in history]
        for table in (chances, spreads) if len(spreads) else (chances,):
            table[:, dark] = np.nan
    return Series(
        {"step": np.arange(len(history))},
        {labels[index]: chances[index] for index in lit},
        np.array([each.undetected for each in history]),
        figures=figure_curves(result, history, always=True),
        errors={labels[index]: spreads[index] for index in lit if len(spreads)},
    )


def by_label(points: Sequence[Mapping[str, float]]) -> dict[str, NDArray[Any]]:
    """A column for each label that any point has, in natural order, with 0 where a point lacks it."""
    labels = sorted({label for point in points for label in point}, key=_natural_order)
    return {label: np.array([point.get(label, 0) for point in points]) for label in labels}


def _natural_order(label: str) -> tuple[list[int], str]:
    return [int(number) for number in re.findall(r"-?[0-9]{1,100}", label)] or [10**100], label


def history_table(result: Result, width: int, unicode: bool) -> list[Block]:
    series = history_series(result)
    if series.undetected is not None and series.undetected.any():
        series = replace(series, figures={**series.figures, "undetected": Curve(series.undetected, None)})
    if "variance" in series.figures or len(series.probabilities) > MOST_ROWS:
        # A few of many sites would say little.
        kept = {label: column for label, column in series.probabilities.items() if label == ABSORBED}
        series = replace(series, probabilities=kept) if series.figures or kept else series
    return sweep_table(series, width, unicode)


def sweep_table(series: Series, width: int, unicode: bool) -> list[Block]:
    """A row for each point: its answer, the figures, and as many outcomes or counts as fit."""
    is_curve = [column.dtype != object for column in series.settings.values()] == [True]
    stride = -(-(len(series) - 1) // (MOST_ROWS - 1)) if is_curve or len(series) > tables.MOST_ROWS else 1
    stride = stride or 1
    points = sorted({*range(0, len(series), stride), len(series) - 1})
    leading = [
        (name, [f"{value:.6g}" if isinstance(value, float) else str(value) for value in column[points]])
        for name, column in series.settings.items()
    ]
    if not is_curve:
        leading.insert(0, ("setting", [str(point + 1) for point in points]))
    if series.answers:
        leading.append(("answer", [series.answers[point] or "none" for point in points]))
    leading += [
        (name, [spelled(curve, k, unicode) for k in points]) for name, curve in series.figures.items()
    ]
    leading = [(shown(name[:40], unicode), [cell[:40] for cell in cells]) for name, cells in leading]
    curves: Mapping[str, NDArray[Any]] = series.probabilities if series.counts is None else series.counts
    peaks = {label: np.nan_to_num(column).max() for label, column in curves.items()}
    names = {label: shown(label[:40], unicode) for label in curves}
    room = width - sum(2 + max(map(columns, [name, *cells])) for name, cells in leading)
    cell = 2 + max([8, *map(columns, names.values())])
    ranked = sorted(curves, key=lambda label: (label != ABSORBED, -peaks[label]))
    brightest = set(ranked[: max(room // cell, not series.figures)])
    labels = [label for label in curves if label in brightest]
    bar_width = min(room - cell * len(labels), 30) if labels else 0
    bars = [f"bar: {names[labels[0]]}"] if bar_width >= 10 else []
    # In faint light six decimals would show nothing but zeros.
    form = "," if series.counts is not None else ".6f" if max(peaks.values(), default=0) > 1e-3 else ".2e"
    rows = []
    for row, point in enumerate(points):
        cells = [column[row] for _, column in leading]
        for value in (curves[label][point] for label in labels):
            cells.append("none" if np.isnan(value) else format(value, form))
        if bars:
            cells.append(bar(bar_width * np.nan_to_num(curves[labels[0]][point]) / peaks[labels[0]], unicode))
        rows.append(cells)
    made = Table([], [*(name for name, _ in leading), *(names[label] for label in labels)], bars, rows)
    cuts = [f"one in {stride} of the {len(series):,} points"] * (stride > 1)
    if len(labels) < len(curves) or series.undetected is None:
        cuts.append(f"the likeliest {len(labels)} of {len(curves):,} outcomes" if labels else "the figures")
    notes = ["The cells are counts of clicks."] * (series.counts is not None)
    notes += [f"Cut to {' and '.join(cuts)}; --json and --csv have all."] * bool(cuts)
    return [made, "\n".join(notes)] if notes else [made]
