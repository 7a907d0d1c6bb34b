"""The plot of measured counts beside expected ones, with the residuals below it."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from qwoptics.lab.comparison import Comparison
from qwoptics.report.comparisons import estimate_text
from qwoptics.report.drawing.shapes import INK
from qwoptics.report.figures import new_figure, saved
from qwoptics.report.panels import DASHES, LINES, MARKERS, PALE, legend_title, short
from qwoptics.report.settings_plot import POINTS, draw_settings, figure_names, varying_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS = 64


def comparison_plot(found: Comparison, format: str, title: str = "") -> bytes:
    """Plot measured against expected values, in the form that suits the data.

    One row of counts gets bars, a scan of one dial gets curves, and a sweep is plotted against its
    parameters. Any other data get a scatter plot of measured against expected probability.
    """
    tested = "" if found.chi2 is None else f", χ²/dof = {found.chi2:,.1f}/{found.dof:,}"
    verdict = f"similarity {estimate_text(found.similarity, True)}{tested}"
    if varying_names(found):
        with new_figure(7.2, 5.8 if figure_names(found) else 3.6, "a plot") as figure:
            figure.set_layout_engine("constrained")
            draw_settings(figure, found)
            figure.suptitle(f"{short(title, 36)}: {verdict}" if title else verdict, size=10)
            return saved(figure, format)
    with new_figure(7.2, 4.4, "a plot") as figure:
        figure.set_layout_engine("constrained")
        main, below = figure.subplots(2, 1, sharex=True, height_ratios=(3, 1))
        if len(found.expected) == 1:
            _bars(main, below, found)
        elif found.scan:
            _series(main, below, found)
            what = "dial of" if found.scan.is_dial else "phase added at"
            below.set_xlabel(f"{what} {found.scan.name} (degrees)")
            below.locator_params("x", steps=(1, 1.5, 3, 4.5, 9, 10))
        else:
            _series(main, below, found)
            below.set_xlabel("expected probability")
        main.set_ylim(bottom=-0.02 * main.get_ylim()[1])
        main.grid(axis="y")
        below.axhspan(-2, 2, color="#ececec", linewidth=0, zorder=0)
        below.axhline(0, color=INK, linewidth=0.6)
        reach = max(3.5, *map(abs, below.get_ylim())) * 1.1
        below.set(ylabel="residual (σ)" if found.table.poisson else "residual / rms", ylim=(-reach, reach))
        main.set_title(verdict, loc="right", size=9)
        main.set_title(short(title, 36), loc="left")
        figure.align_ylabels()
        return saved(figure, format)


def _bars(main: Axes, below: Axes, found: Comparison) -> None:
    """Expected probabilities as bars, with the measured ones as points on them."""
    measured, errors, expected, pulls = (
        a[0] for a in (found.measured, found.errors, found.expected, found.pulls)
    )
    if all(label.removeprefix("-").isdecimal() and label == str(int(label[:18])) for label in found.labels):
        kept = np.flatnonzero((len(expected) <= _MOST_BARS) | (np.maximum(expected, measured) > 1e-6))
        places = np.array([float(found.labels[k]) for k in kept.tolist()])
        below.locator_params("x", integer=True)
        below.set_xlabel("outcome")
    else:
        kept = np.sort(np.argsort(-np.maximum(expected, measured), kind="stable")[:_MOST_BARS])
        places, names = np.arange(len(kept)), [short(found.labels[k]) for k in kept.tolist()]
        crowded = len(names) * (max(map(len, names)) + 1) > 90
        below.set_xticks(places, names, rotation=90 * crowded, size=6.5 if len(names) > 40 else 9)
        remark = f" (the likeliest {len(kept)} of {len(expected):,})" if len(kept) < len(expected) else ""
        below.set_xlabel("outcome" + remark)
    if len(kept) <= 400:
        main.bar(places, expected[kept], 0.7, color=PALE, label="expected")
    else:
        main.vlines(places, 0, expected[kept], PALE, label="expected")
    dots: dict[str, Any] = POINTS | ({"markersize": 1.5, "capsize": 0} if len(kept) > _MOST_BARS else {})
    main.errorbar(places, measured[kept], errors[kept], marker="o", color=INK, label="measured", **dots)
    below.plot(places, pulls[kept], "o", color=INK, markersize=dots["markersize"])
    main.set_ylabel("probability")
    main.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _series(main: Axes, below: Axes, found: Comparison) -> None:
    """A series of points for each outcome. Of many outcomes, those with the highest peaks are shown."""
    measured, errors, expected, pulls = found.measured, found.errors, found.expected, found.pulls
    kept = np.sort(np.argsort(-np.maximum(expected, measured).max(0), kind="stable")[: len(LINES)])
    scan = found.scan
    handles: list[Any] = []
    for k, colour, dashes, marker in zip(kept, LINES, cycle(DASHES), MARKERS, strict=False):
        places = found.table.dials[scan.name] if scan else expected[:, k]
        handles.append(
            main.errorbar(places, measured[:, k], errors[:, k], marker=marker, color=colour, **POINTS)
        )
        below.plot(places, pulls[:, k], marker, color=colour, markersize=3)
        if scan:
            main.plot(scan.readings, scan.expected[:, k], dashes, color=colour, linewidth=1)
    if not scan:
        main.axline((0, 0), slope=1, color=INK, linewidth=0.6)
    main.set_ylabel("probability (lines: expected)" if scan else "measured probability")
    heading = legend_title(len(kept), len(found.labels))
    legend = main.legend(handles, ["?"] * len(kept), title=heading, loc="upper left", bbox_to_anchor=(1, 1))
    # Set afterwards, since a legend may drop a label that starts with an underscore.
    for text, k in zip(legend.get_texts(), kept, strict=True):
        text.set_text(short(found.labels[k]))
