"""A walk's figures under the names that tables and plots give them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qwoptics.core.arrays import Floats
from qwoptics.core.expect import FIGURES
from qwoptics.report.spelling import with_error

if TYPE_CHECKING:
    from qwoptics.lab.figures import Figures
    from qwoptics.lab.results import Result


class Curve(NamedTuple):
    """A figure at some points, NaN where it is undefined; and its standard errors, if it is an average."""

    values: Floats
    errors: Floats | None


def figure_curves(run: Result, points: Sequence[Result | Figures], always: bool = False) -> dict[str, Curve]:
    """The figures that `run` has, at each point. A plain circuit on qubits shows none, unless `always`."""
    program = run.program
    if program and program.space.kind == "register" and not (always or program.observe):
        return {}

    def of(point: Result | Figures) -> dict[str, float | None]:
        taken = (*FIGURES, "step", "undetected")
        observed = {
            f"observed {name}" if name in taken or name in point.probabilities else name: value
            for name, value in point.observed.items()
        }
        return {name: getattr(point, name) for name in run.figures} | observed

    values = [of(point) for point in points]
    errors = [of(point.errors) if point.errors else {} for point in points]

    def column(rows: list[dict[str, float | None]], name: str) -> Floats:
        return np.array([row.get(name) for row in rows], float)

    return {
        name: Curve(column(values, name), column(errors, name) if any(errors) else None) for name in values[0]
    }


def spelled(curve: Curve, point: int, unicode: bool) -> str:
    """To six digits or, with an error, to that error's second digit."""
    value, error = curve.values[point], 0 if curve.errors is None else curve.errors[point]
    if math.isnan(value):
        return "none"
    if not error > 1e-7:
        return f"{round(value, 9) + 0.0:.6g}"
    return with_error(value, error, unicode, most_places=8)
