"""The plot of counts that were taken in several settings of a bench, or after several steps of a walk."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from qwoptics.core.arrays import Floats
from qwoptics.core.labels import ABSORBED
from qwoptics.lab.comparison import Comparison
from qwoptics.report.drawing.shapes import INK
from qwoptics.report.panels import LINES, MARKERS, short

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

    from qwoptics.lab.counted_figures import CountedFigures

POINTS: dict[str, Any] = {"linestyle": "none", "markersize": 3.5, "elinewidth": 0.8, "capsize": 2}

_CURVE_POINTS = 181
_VISIBLE = 1e-4
_MOST_PANELS, _MOST_TICKS = 4, 16
_MOST_NUMBERED_COLUMNS = 8


def varying_names(found: Comparison) -> list[str]:
    """The swept names, and `step`, that differ between the rows. None do if a dial was scanned as well."""
    names = [name for name, column in found.chosen.items() if len(set(column)) > 1]
    is_scanned = any(name not in found.chosen for each in found.figures for name in each.setting)
    return [] if is_scanned or found.table.one_rate else names


def figure_names(found: Comparison) -> list[str]:
    """The figures that can be drawn as curves, since they were measured at more than one point."""
    names = dict.fromkeys(name for each in found.figures for name in each.named)
    return [name for name in names if sum(name in each.named for each in found.figures) > 1][:_MOST_PANELS]


def draw_settings(figure: FigureBase, found: Comparison) -> None:
    """Above, the distributions of all rows. Below, each figure as points on its expected curve."""
    varying, names = varying_names(found), figure_names(found)
    halves: Any = figure.subfigures(2, 1) if names else (figure, None)
    upper, lower = halves
    lit = np.flatnonzero(np.maximum(found.expected, found.measured).max(0) > _VISIBLE)
    if len(lit) <= len(LINES) and len(varying) == 1 and _is_parameter(found, varying[0]):
        _probabilities(upper.subplots(), found, varying[0], lit.tolist())
    else:
        _maps(upper, found, varying)
    if lower is not None:
        _figures(lower, found, [name for name in varying if name != "basis"], names)


def _is_parameter(found: Comparison, name: str) -> bool:
    return all(isinstance(value, float) for value in found.chosen[name])


def _in_units(found: Comparison, name: str, values: Any) -> Any:
    return np.degrees(values) if name in found.in_degrees else values


def _axis_label(found: Comparison, name: str) -> str:
    return short(name) + (" (degrees)" if name in found.in_degrees else "")


def _setting_text(found: Comparison, names: Sequence[str], values: Sequence[Any]) -> str:
    return ", ".join(
        short(value) if isinstance(value, str) else f"{_in_units(found, name, value):z.4g}"
        for name, value in zip(names, values, strict=True)
    )


def _legend(owner: Any, handles: Sequence[Any], texts: Sequence[str], title: str, **place: Any) -> None:
    legend = owner.legend(handles, ["?"] * len(texts), title=title, **place)
    # The texts are set afterwards, since a legend may drop a label that starts with an underscore.
    for entry, text in zip(legend.get_texts(), texts, strict=True):
        entry.set_text(text)


def _probabilities(axes: Axes, found: Comparison, name: str, lit: list[int]) -> None:
    values = np.array(found.chosen[name])
    places, expected = np.sort(values), found.expected[np.argsort(values)]
    if found.ideal and "step" not in found.chosen:
        places = np.linspace(values.min(), values.max(), _CURVE_POINTS)
        run = found.ideal({key: column[0] for key, column in found.chosen.items()}, name, places)
        expected = found.table.normalized(np.array([run.probabilities[k].ravel() for k in found.labels]).T)
    handles, points = [], _in_units(found, name, values)
    for k, colour, marker in zip(lit, LINES, MARKERS, strict=False):
        axes.plot(_in_units(found, name, places), expected[:, k], color=colour, linewidth=1)
        handles.append(
            axes.errorbar(
                points, found.measured[:, k], found.errors[:, k], marker=marker, color=colour, **POINTS
            )
        )
    axes.set(xlabel=_axis_label(found, name), ylabel="probability (lines: expected)")
    texts = [short(found.labels[k]) for k in lit]
    _legend(axes, handles, texts, "outcome", loc="upper left", bbox_to_anchor=(1, 1))


def _maps(figure: FigureBase, found: Comparison, varying: list[str]) -> None:
    """Measured beside expected, with a row of cells for each setting. A walk is shown by site."""
    is_walk = any(each.mean for each in found.figures)
    names = [name for name in varying if not (is_walk and name == "basis")]
    by_site = is_walk and bool(names)
    names = names or varying
    keys = [tuple(found.chosen[name][row] for name in names) for row in range(len(found.expected))]
    labels = [label.rpartition("|")[2] if by_site else label for label in found.labels]
    lit = np.maximum(found.expected, found.measured).max(0) > (
        _VISIBLE if len(labels) > 32 or by_site else -1
    )
    rows, columns = _in_order(keys), list(dict.fromkeys(np.array(labels)[lit].tolist()))
    if by_site:
        columns.sort(key=lambda label: int(label) if label != ABSORBED else np.inf)

    # The coin states of a site are added up, and the rows of one setting are averaged.
    row_of, column_of = {key: k for k, key in enumerate(rows)}, {label: k for k, label in enumerate(columns)}
    places = np.ix_(
        [row_of[key] for key in keys], [column_of[labels[k]] for k in np.flatnonzero(lit).tolist()]
    )
    maps = np.zeros((2, len(rows), len(columns)))
    for cells, shares in zip(maps, (found.measured, found.expected), strict=True):
        np.add.at(cells, places, shares[:, lit])
    maps /= np.bincount(places[0].ravel())[:, None]

    both = figure.subplots(1, 2, sharex=True, sharey=True)
    for axes, title, cells in zip(both, ("measured", "expected"), maps, strict=True):
        image = axes.imshow(
            cells, cmap="Blues", vmin=0, vmax=maps.max(), aspect="auto", interpolation="nearest"
        )
        if len(columns) <= _MOST_NUMBERED_COLUMNS and len(rows) <= _MOST_TICKS:
            _write_values(axes, cells, maps.max())
        ticks = _ticks(len(columns), _MOST_TICKS // 2 + 1 if by_site else _MOST_TICKS)
        texts = [short(columns[k]) for k in ticks]
        axes.set_xticks(ticks, texts, rotation=90 if sum(len(text) + 1 for text in texts) > 36 else 0)
        axes.set(xlabel="site" if by_site else "outcome", title=title)
        axes.spines[:].set_visible(True)
    ticks = _ticks(len(rows), _MOST_TICKS)
    both[0].set_yticks(ticks, [_setting_text(found, names, rows[k]) for k in ticks])
    both[0].set_ylabel(", ".join(_axis_label(found, name) for name in names))
    figure.colorbar(image, ax=both, label="probability", aspect=30)


def _in_order(keys: Sequence[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
    """The distinct settings. Numbers rise, and words such as oracles keep the order of the counts file."""
    words = dict.fromkeys(value for key in keys for value in key if isinstance(value, str))
    rank = {word: k for k, word in enumerate(words)}
    return sorted(set(keys), key=lambda key: [rank.get(value, value) for value in key])


def _write_values(axes: Axes, cells: Floats, darkest: float) -> None:
    """Colour alone cannot tell 0.96 from 1, and that difference is what an algorithm's figure is about."""
    decimals, size = (3, 8) if cells.shape[1] <= 5 else (2, 7)
    for (row, column), value in np.ndenumerate(cells):
        colour = "white" if value > 0.55 * darkest else INK
        axes.text(column, row, f"{value:.{decimals}f}", color=colour, size=size, ha="center", va="center")


def _ticks(count: int, most: int) -> range:
    return range(0, count, max(-(-count // most), 1))


def _figures(figure: FigureBase, found: Comparison, varying: list[str], names: list[str]) -> None:
    """The step, or else a parameter, runs along each panel. The other names make one curve for each value."""
    along = max(reversed(varying), key=lambda name: (name == "step", _is_parameter(found, name)))
    others = [name for name in varying if name != along]
    series: dict[tuple[Any, ...], list[CountedFigures]] = {}
    for each in found.figures:
        series.setdefault(tuple(_setting(each)[name] for name in others), []).append(each)
    shown = list(series.items())[: len(LINES)]
    panels = figure.subplots(1, len(names), squeeze=False)[0]
    handles = [
        _series(dict(zip(names, panels, strict=True)), found, along, points, colour, marker)
        for (_, points), colour, marker in zip(shown, LINES, cycle(MARKERS), strict=False)
    ]
    for axes, name in zip(panels, names, strict=True):
        axes.set(xlabel=_axis_label(found, along), ylabel=short(name, 24))
        axes.grid(axis="y")
        if along == "step":
            axes.locator_params("x", integer=True)
    if others:
        texts = [_setting_text(found, others, key) for key, _ in shown]
        title = ", ".join(_axis_label(found, name) for name in others)
        title += f"\n(first {len(shown)} of {len(series):,})" if len(shown) < len(series) else ""
        _legend(panels[-1], handles, texts, title, loc="upper left", bbox_to_anchor=(1, 1))


def _setting(point: CountedFigures) -> dict[str, Any]:
    return {**point.setting} if point.step is None else {**point.setting, "step": point.step}


def _series(
    panels: Mapping[str, Axes],
    found: Comparison,
    along: str,
    points: list[CountedFigures],
    colour: str,
    marker: str,
) -> Any:
    """Draw one curve in each panel, and return a handle for the legend."""
    is_numeric = not any(isinstance(value, str) for value in found.chosen[along])
    points = sorted(points, key=lambda point: _setting(point)[along]) if is_numeric else points
    smooth: dict[str, Any] = {}
    if found.ideal and _is_parameter(found, along) and points[0].step is None:
        close = np.linspace(points[0].setting[along], points[-1].setting[along], _CURVE_POINTS)
        run = found.ideal(points[0].setting, along, close)
        smooth = {**run.observed, "mean": run.mean, "variance": run.variance}
    handle = None
    for name, axes in panels.items():
        having = [
            each for each in points if each.expected and name in each.named.keys() & each.expected.named
        ]
        values = [_setting(each)[along] for each in having]
        places = _in_units(found, along, np.array(values)) if is_numeric else [*map(short, values)]
        if name in smooth:
            axes.plot(_in_units(found, along, close), smooth[name].ravel(), color=colour, linewidth=1)
        else:
            expected = [each.expected.named[name].value for each in having if each.expected]
            axes.plot(places, expected, "-" if is_numeric else "_", color=colour, linewidth=1, markersize=14)
        estimates = [each.named[name] for each in having]
        measured, errors = [each.value for each in estimates], [each.std or 0 for each in estimates]
        handle = axes.errorbar(places, measured, errors, marker=marker, color=colour, **POINTS)
    return handle
