"""Gathers what the plot of a run or a sweep shows."""

from __future__ import annotations

from copy import copy
from typing import Any

import numpy as np

from qwoptics.core.coincidences import Coincidences
from qwoptics.core.diagnostics import NOWHERE, Error, warning
from qwoptics.core.expect import FIGURES
from qwoptics.core.labels import ABSORBED
from qwoptics.lab.results import Result
from qwoptics.lab.sweeps import Sweep
from qwoptics.report import panels, plots, sweeps
from qwoptics.report.correlations import correlations
from qwoptics.report.figure_names import Curve, figure_curves
from qwoptics.report.names import setting_value
from qwoptics.report.pictures import Picture
from qwoptics.report.sweep_maps import sweep_maps


def plot_run(result: Result, format: str, title: str, history: bool) -> Picture:
    """A walk on a graph gets its spread unasked, unless it is drawn as a map or is too large."""
    if history and result.normalize and not result.detected:
        result = copy(result)  # The last panel stays empty, and the earlier steps are still worth plotting.
        result.probabilities = result.history[-1].probabilities
    if isinstance(result.probabilities.labels, Coincidences):
        return _plot_photons(result, format, title, history)
    program, warnings, spread, figures = result.program, [], None, None
    unasked = program and program.space.kind not in ("register", "grid", "plane")
    try:
        steps = result.history if history or unasked else ()
    except Error as error:
        if history or error.diagnostics[0].code != "limit":
            raise
        steps = ()
        warnings.append(
            warning(
                "limit",
                "this walk is too long for its spread to be plotted",
                program.span if program else NOWHERE,
            )
        )
    if len(steps) > 2 or history:
        labels = steps[0].probabilities.labels
        spread = np.array([each.probabilities.array for each in steps]), labels
    if history:
        figures = figure_curves(result, steps, always=True)
        losses = {ABSORBED: [each.probabilities.get(ABSORBED, 0) for each in steps]}
        losses["undetected"] = [each.undetected for each in steps]
        figures |= {name: Curve(np.array(lost), None) for name, lost in losses.items() if any(lost)}
    remarks = ["normalized"] * result.normalize + ["imperfect parts"] * bool(result.hardware)
    title = panels.short(title, 80) + (f"\n({'; '.join(remarks)})" if remarks else "")
    points = panels.Points.of(result)
    drawn = plots.outcomes(
        result.probabilities, format, title=title, spread=spread, points=points, figures=figures
    )
    return Picture(drawn, format, warnings)


def _plot_photons(result: Result, format: str, title: str, history: bool) -> Picture:
    remarks = ["normalized"] * result.normalize + ["imperfect parts"] * bool(result.hardware)
    remarks += [f"mean of {result.draws:,} draws"] if result.draws else []
    title = panels.short(title, 60) + (f"\n({'; '.join(remarks)})" if remarks else "")
    steps = [each.probabilities for each in result.history] if history else []
    return Picture(correlations(result.probabilities, format, title, result.counts, steps), format)


def plot_sweep(sweep: Sweep, format: str, title: str, degrees: bool) -> Picture:
    """Curves against one number; maps over two names; otherwise a map of each setting's outcomes."""
    columns, title = sweeps.setting_columns(sweep, degrees), panels.short(title, 80)
    (heading, values), *others = columns.items()
    if not others and values.dtype != object:
        return _plot_curves(sweep, sweeps.series(sweep, degrees), format, title)
    if len(sweep.shape) == 2 and (figures := sweeps.sweep_figures(sweep) or values.dtype != object):
        ((other, second),) = others
        axes = {heading: values.reshape(sweep.shape)[:, 0], other: second.reshape(sweep.shape)[0]}
        if isinstance(figures, dict):  # The observables come first, since the program asked for them.
            maps = {name: figures[name].values for name in sorted(figures, key=FIGURES.__contains__)}
        else:
            maps = {f"probability of {label}": each for label, each in sweeps.lit_outcomes(sweep).items()}
        maps = {name: each.reshape(sweep.shape) for name, each in maps.items()}
        return Picture(sweep_maps(axes, maps, format, title), format)
    outcomes = sweeps.lit_outcomes(sweep)
    if len(outcomes) < 2:
        outcomes["undetected"] = sweep.undetected.ravel()
    names = [", ".join(map(setting_value, setting.values())) for setting in sweep.settings]
    axes = {", ".join(sweep.settings[0]): np.array(names, object), "outcome": np.array([*outcomes], object)}
    return Picture(sweep_maps(axes, {"probability": np.array([*outcomes.values()]).T}, format, title), format)


def _plot_curves(sweep: Sweep, series: sweeps.Series, format: str, title: str) -> Picture:
    first, ((heading, values),) = sweep[0], series.settings.items()
    counts = {label: column.astype(float) for label, column in (series.counts or {}).items()}
    photons = np.sum(list(counts.values()), axis=0) if first.normalize else first.shots or 0
    shots = {label: Curve(*panels.shares(clicks, photons)) for label, clicks in counts.items()}
    options: dict[str, Any] = {
        "title": title,
        "degrees": heading.endswith("(deg)"),
        "figures": series.figures,
        "shots": shots,
    }
    return Picture(plots.sweep(heading, values, series.probabilities, format, **options), format)
