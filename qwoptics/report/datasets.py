"""The results of a run as JSON data and as CSV."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from qwoptics.core.diagnostics import printable
from qwoptics.core.expect import FIGURES
from qwoptics.report.sweeps import Series, by_label, lit_outcomes

if TYPE_CHECKING:
    from qwoptics.lab.figures import Figures
    from qwoptics.lab.results import Result
    from qwoptics.lab.sweeps import FigureArrays, Sweep


def figures_document(result: Result, point: Result | Figures, lit: bool | None = None) -> dict[str, Any]:
    """The outcomes and figures of a run, or of one of its steps. Darkness, normalized, is null."""
    is_undefined = result.normalize and not (point.detected if lit is None else lit)
    document: dict[str, Any] = {
        "probabilities": None if is_undefined else point.probabilities.nonzero(),
        "undetected": point.undetected,
    }
    document |= {name: getattr(point, name) for name in result.figures}
    if point.observed:
        document["observed"] = dict(point.observed)
    if point.errors:
        document["errors"] = figures_document(result, point.errors, lit=not is_undefined)
    return document


def sweep_document(sweep: Sweep) -> dict[str, Any]:
    """As for one run, with a list in place of each number, and null where there is no light."""
    document: dict[str, Any] = {}
    kinds = [axis.kind for axis in sweep.axes]
    if kinds == ["parameter"] or (not kinds and sweep.name and isinstance(sweep.values[0], float)):
        document = {"parameter": sweep.name, "values": [setting[sweep.name] for setting in sweep.settings]}
    document |= {"settings": list(map(dict, sweep.settings)), **_arrays_document(sweep)}
    if sweep.errors:
        document["errors"] = _arrays_document(sweep.errors)
    document["answers"] = sweep.answers
    if sweep[0].shots:
        counts = by_label([result.counts or {} for result in sweep])
        document["counts"] = {label: column.tolist() for label, column in counts.items()}
    return document


def _arrays_document(arrays: FigureArrays) -> dict[str, Any]:
    document: dict[str, Any] = {
        "probabilities": {label: _listed(column) for label, column in lit_outcomes(arrays).items()},
        "undetected": _listed(arrays.undetected),
    }
    document |= {name: _listed(values) for name in FIGURES if (values := getattr(arrays, name)) is not None}
    if arrays.observed:
        document["observed"] = {name: _listed(values) for name, values in arrays.observed.items()}
    return document


def _listed(values: NDArray[Any]) -> list[Any]:
    """The values as a list for JSON, with None in place of NaN."""
    return [None if value != value else value for value in values.ravel().tolist()]


def outcomes_csv(result: Result) -> str:
    """A row for each outcome that light reaches."""
    chances = result.probabilities.nonzero()
    columns: dict[str, Iterable[object]] = {
        "outcome": map(text_cell, chances),
        "probability": chances.values(),
    }
    if (counts := result.counts) is not None:
        columns["counts"] = (counts.get(label, 0) for label in chances)
    if errors := result.errors:
        columns["error"] = map(errors.probabilities.get, chances)
    return _csv(columns, zip(*columns.values(), strict=True))


def series_csv(series: Series) -> str:
    """A row for each step, or each setting. A figure that is undefined has an empty cell."""
    columns = [
        *series.settings.items(),
        *([("answer", np.array(series.answers, object))] if series.answers else []),
        *series.probabilities.items(),
        *([] if series.undetected is None else [("undetected", series.undetected)]),
        *((f"counts {label}", column) for label, column in (series.counts or {}).items()),
        *((name, curve.values) for name, curve in series.figures.items()),
        *((f"error {name}", each.errors) for name, each in series.figures.items() if each.errors is not None),
        *((f"error {label}", column) for label, column in series.errors.items()),
    ]
    rows = zip(*(_listed(column) for _, column in columns), strict=True)
    cells = ([text_cell(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    return _csv((text_cell(name) for name, _ in columns), cells)


def text_cell(text: str) -> str:
    """Text for a CSV cell, with an apostrophe in front if a spreadsheet would take it for a formula.

    A site such as -3 needs none.
    """
    formula = text.lstrip().startswith(("=", "+", "-", "@")) and not re.fullmatch(r"-[0-9]+", text)
    return ("'" if formula else "") + printable(text)


def _csv(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)
    return text.getvalue()
