"""Outcomes and figures against a parameter, or against the step."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from qwoptics.core.arrays import Floats, Ints
from qwoptics.core.labels import ABSORBED
from qwoptics.report.figure_names import Curve, figure_curves, spelled
from qwoptics.report.spelling import columns, shown
from qwoptics.report.tables import Block, Table, bar

if TYPE_CHECKING:
    from qwoptics.lab.results import Result
    from qwoptics.lab.sweeps import Sweep

MOST_ROWS = 51


@dataclass(frozen=True)
class Series:
    """Every array has an entry for each of the `values`, which as angles are in radians."""

    name: str
    values: Floats
    degrees: bool
    probabilities: Mapping[str, Floats]
    undetected: Floats
    counts: Mapping[str, Ints] | None = None
    figures: Mapping[str, Curve] = field(default_factory=dict)
    errors: Mapping[str, Floats] = field(default_factory=dict)
    """Of the probabilities, over draws."""

    @property
    def heading(self) -> str:
        return f"{self.name} (deg)" if self.degrees else self.name

    @property
    def shown_values(self) -> Floats:
        return np.degrees(self.values).round(10) if self.degrees else self.values


def series(sweep: Sweep, degrees: bool) -> Series:
    if any(value.imag for value in sweep.values):
        raise ValueError("complex values cannot be laid along an axis")
    errors = [each.probabilities.nonzero() if (each := result.errors) else {} for result in sweep]
    return Series(
        sweep.name,
        np.array(sweep.values),
        degrees,
        by_label([result.probabilities.nonzero() for result in sweep]),
        np.array([result.undetected for result in sweep]),
        by_label([result.counts or {} for result in sweep]) if sweep[0].shots else None,
        figure_curves(sweep[0], sweep),
        by_label(errors),
    )


def history_series(result: Result) -> Series:
    history = result.history
    labels = history[0].probabilities.labels
    chances = np.array([each.probabilities.array for each in history]).T
    spreads = np.array([each.errors.probabilities.array for each in history if each.errors]).T
    lit = np.flatnonzero(chances.max(1)).tolist()
    return Series(
        "step",
        np.array(range(len(history))),
        False,
        {labels[index]: chances[index] for index in lit},
        np.array([each.undetected for each in history]),
        figures=figure_curves(result, history, always=True),
        errors={labels[index]: spreads[index] for index in lit if len(spreads)},
    )


def by_label(points: Sequence[Mapping[str, float]]) -> dict[str, NDArray[Any]]:
    """A column for each label that any point has, in natural order, with 0 where a point lacks it."""

    def order(label: str) -> tuple[list[int], str]:
        return [int(number) for number in re.findall(r"-?[0-9]{1,100}", label)] or [10**100], label

    labels = sorted({label for point in points for label in point}, key=order)
    return {label: np.array([point.get(label, 0) for point in points]) for label in labels}


def history_table(result: Result, width: int, unicode: bool) -> list[Block]:
    series = history_series(result)
    if series.undetected.any():
        series = replace(series, figures={**series.figures, "undetected": Curve(series.undetected, None)})
    if "variance" in series.figures or len(series.probabilities) > MOST_ROWS:
        # A few of many sites would say little.
        kept = {label: column for label, column in series.probabilities.items() if label == ABSORBED}
        series = replace(series, probabilities=kept) if series.figures or kept else series
    return sweep_table(series, width, unicode)


def sweep_table(series: Series, width: int, unicode: bool) -> list[Block]:
    """A row for each value; the figures, and as many outcomes as fit. With shots it shows the counts."""
    stride = -(-(len(series.values) - 1) // (MOST_ROWS - 1)) or 1
    points = sorted({*range(0, len(series.values), stride), len(series.values) - 1})
    figures = {
        shown(name[:40], unicode): [spelled(curve, point, unicode) for point in points]
        for name, curve in series.figures.items()
    }
    curves: Mapping[str, NDArray[Any]] = series.probabilities if series.counts is None else series.counts
    names = {label: shown(label[:40], unicode) for label in curves}
    heading = shown(series.heading, unicode)
    room = width - max(columns(heading), 9) - 2
    room -= sum(2 + max(map(columns, [name, *cells])) for name, cells in figures.items())
    cell = 2 + max([8, *map(columns, names.values())])
    ranked = sorted(curves, key=lambda label: (label != ABSORBED, -curves[label].max()))
    brightest = set(ranked[: max(room // cell, not figures)])
    labels = [label for label in curves if label in brightest]
    fringe = min(room - cell * len(labels), 30) if labels else 0
    bars = [f"bar: {names[labels[0]]}"] if fringe >= 10 else []
    rows = []
    values = series.shown_values
    for row, point in enumerate(points):
        cells = [f"{values[point]:.6g}", *(column[row] for column in figures.values())]
        cells += [format(curves[label][point], ".6f" if series.counts is None else ",") for label in labels]
        if fringe >= 10:
            first = curves[labels[0]]
            cells.append(bar(fringe * first[point] / first.max(), unicode))
        rows.append(cells)
    made = Table([], [heading, *figures, *(names[label] for label in labels)], bars, rows)
    cuts = [f"one in {stride} of the {len(values):,} points"] * (stride > 1)
    if len(labels) < len(curves):
        cuts.append(f"the likeliest {len(labels)} of {len(curves):,} outcomes" if labels else "the figures")
    notes = ["The cells are counts of clicks."] * (series.counts is not None)
    notes += [f"Cut to {' and '.join(cuts)}; --json and --csv have all."] * bool(cuts)
    return [made, "\n".join(notes)] if notes else [made]
