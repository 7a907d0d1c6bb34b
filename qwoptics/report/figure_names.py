"""Collects a walk's figures of merit, under the names that tables and plots give them.

A figure here is a number, not a picture: the mean site, its variance, the coin's entropy, or the value of an
observable that the program lists under `observe`.
"""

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
    """One figure at each step of a walk or setting of a sweep, with NaN where it is undefined.

    `errors` has the standard errors if the values are averages over random draws.
    """

    values: Floats
    errors: Floats | None


def figure_curves(run: Result, points: Sequence[Result | Figures], always: bool = False) -> dict[str, Curve]:
    """A curve for each figure that `run` has, over `points`, which are a walk's steps or a sweep's settings.

    A circuit on qubits with no observables gets none, unless `always` is set. An observable whose name is
    already that of a column, or of an outcome, gets the prefix "observed".
    """
    program = run.program
    if program and program.space.kind == "register" and not (always or program.observe):
        return {}

    def figures_at(point: Result | Figures) -> dict[str, float | None]:
        reserved = (*FIGURES, "step", "undetected")
        observed = {
            f"observed {name}" if name in reserved or name in point.probabilities else name: value
            for name, value in point.observed.items()
        }
        return {name: getattr(point, name) for name in run.figures} | observed

    values = [figures_at(point) for point in points]
    errors = [figures_at(point.errors) if point.errors else {} for point in points]

    def column(rows: list[dict[str, float | None]], name: str) -> Floats:
        return np.array([row.get(name) for row in rows], float)

    return {
        name: Curve(column(values, name), column(errors, name) if any(errors) else None) for name in values[0]
    }


def spelled(curve: Curve, point: int, unicode: bool) -> str:
    """The value at one point as text: to six digits, or to the second digit of its error if it has one."""
    value, error = curve.values[point], 0 if curve.errors is None else curve.errors[point]
    if math.isnan(value):
        return "none"
    if not error > 1e-7:
        return f"{round(value, 9) + 0.0:.6g}"
    return with_error(value, error, unicode, most_places=8)
