"""Plots of part counts, of a run's outcomes, and of sweeps.

Whatever colour shows is also shown by hatching, dashes or lightness, so that a plot can be printed in grey.
An argument `figures` holds figures of merit, such as the variance, and not matplotlib figures.
"""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import cycle
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

import numpy as np

from qwoptics.core.arrays import Floats
from qwoptics.core.labels import Labels
from qwoptics.core.probabilities import Probabilities
from qwoptics.optics.count_rows import CountRow
from qwoptics.optics.parts import BS, COUNTED, HWP, PBS, PHASE, QWP
from qwoptics.report import panels
from qwoptics.report.drawing.shapes import INK
from qwoptics.report.drawing.symbols import COLOURS
from qwoptics.report.figure_names import Curve
from qwoptics.report.figures import new_figure, saved
from qwoptics.report.panels import DASHES, LINES, MARKERS, short

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

_WIDTH = 7.2
_HATCHES = {HWP: "", QWP: "....", BS: "", PBS: "xxxx", PHASE: "/////"}
_FILLS = COLOURS | {PBS: "#5fc9a5"}
"""The colours of a schematic, but light enough for the hatching to show."""
_SCHEMES = {"ancilla": "With the ancilla", "no-ancilla": "Without the ancilla"}
_UNITS = {"mean": "mean site", "entropy": "entropy (bits)"}
_MOST_BENCHES = 8
"""The most benches in one panel of the chart of part counts."""
_MOST_PANELS = 8
_MOST_FIGURES = 9


def figure8(rows: Sequence[CountRow], format: str) -> bytes:
    """The chart of part counts, in the style of the paper's Fig. 8 (see docs/reference/physics.md).

    Each bench has two bars, literal and optimized, stacked by kind of part. Benches with and without the
    ancilla qubit get separate panels.
    """
    groups = []
    for scheme in dict.fromkeys(row.scheme for row in rows):
        benches = [row for row in rows if row.scheme == scheme]
        groups += [benches[k : k + _MOST_BENCHES] for k in range(0, len(benches), _MOST_BENCHES)]
    groups = groups[:_MOST_PANELS]
    with new_figure(_WIDTH, 0.6 + 2.2 * len(groups), "a plot") as figure:
        figure.set_layout_engine("constrained")
        grid = figure.subplots(len(groups), 1, sharey=True, squeeze=False)[:, 0]
        for axes, benches in zip(grid, groups, strict=True):
            _count_panel(axes, benches, max(map(len, groups)), any(row.scheme for row in rows))
        tallest = max(max(row.literal.total, row.optimized.total) for panel in groups for row in panel)
        grid[0].set_ylim(0, (1.12 if tallest < 10_000 else 1.5) * max(tallest, 1))
        keys = {
            label: bar for axes in grid for bar, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        if keys:
            figure.legend(keys.values(), keys, loc="outside upper center", ncols=3)
        shown = sum(map(len, groups))
        cut = f"; the first {shown} of {len(rows)} benches" if shown < len(rows) else ""
        subject = "oracle" if all(row.table for row in rows) else "bench"
        figure.supxlabel(f"{subject} (literal and optimized{cut})", size=9)
        return saved(figure, format)


def outcomes(
    probabilities: Probabilities,
    format: str,
    *,
    title: str = "",
    spread: tuple[Floats, Labels] | None = None,
    points: panels.Points | None = None,
    figures: Mapping[str, Curve] | None = None,
) -> bytes:
    """A bar for each outcome, or a heat map if the outcomes are sites of a grid or the plane.

    `spread` is a walk's history: the probabilities by step and outcome, from step 0, and the outcomes'
    labels. `points` are drawn on the bars. Each of the `figures` gets a panel below, against the step.
    """
    lattice = panels.Lattice.of(probabilities.labels)
    height = 3.2 if spread is None else 5.4
    if lattice:
        height = 2.6 if spread is not None else 3.4 if points and points.counted else 4.6
    with _page(height, figures or {}, title) as (figure, top, below):
        if lattice:
            _maps(top, lattice, probabilities, spread, points)
        else:
            grid = top.subplots(1 if spread is None else 2, 1, squeeze=False)[:, 0]
            panels.bars(grid[-1], probabilities, "outcome" if spread is None else "site", points)
            if spread is not None:
                panels.spread(grid[0], *spread)
                if panels.sites_of(probabilities.labels) and panels.sites_of(spread[1]):
                    grid[-1].set_xlim(grid[0].get_xlim())
        for axes, curve in below:
            panels.curve(axes, np.arange(len(curve.values), dtype=float), curve)
            axes.set_xlabel("step")
            axes.locator_params("x", integer=True, nbins=5, steps=(1, 2, 5, 10))
        return saved(figure, format)


def sweep(
    name: str,
    values: Floats,
    probabilities: Mapping[str, Floats],
    format: str,
    *,
    title: str = "",
    degrees: bool = False,
    figures: Mapping[str, Curve] | None = None,
    shots: Mapping[str, Curve] | None = None,
) -> bytes:
    """Each outcome's probability against the parameter `name`; of many, those with the highest peaks.

    `shots` are sampled frequencies, drawn as points on the curves. Each of the `figures` gets a panel below.
    """
    highest = set(sorted(probabilities, key=lambda label: -np.nanmax(probabilities[label]))[: len(LINES)])
    labels = [label for label in probabilities if label in highest]
    with _page(3.6, figures or {}, title) as (figure, top, below):
        axes = top.subplots()
        curves = []
        for label, colour, dashes, marker in zip(labels, LINES, cycle(DASHES), MARKERS, strict=False):
            marks: dict[str, Any] = {"marker": marker, "markersize": 4, "color": colour}
            (line,) = axes.plot(values, probabilities[label], color=colour, linestyle=dashes, clip_on=False)
            if shots and label in shots:
                curves.append((line, axes.errorbar(values, *shots[label], ls="", elinewidth=0.8, **marks)[0]))
            else:
                line.set(markevery=max(len(values) // 16, 1), **marks)
                curves.append((line, line))
        meaning = "probability (points: shots)" if shots else "probability"
        axes.set(ylabel=meaning, ylim=(0, None))
        axes.grid()
        for panel, curve in below:
            panels.curve(panel, values, curve)
        for panel in axes, *(panel for panel, _ in below):
            panel.set_xlabel(short(name, 60))
            if degrees:
                panel.locator_params("x", steps=(1, 1.5, 3, 4.5, 9, 10))
        heading = panels.legend_title(len(labels), len(probabilities))
        if curves:
            place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
            legend = axes.legend(curves, ["?"] * len(labels), title=heading, handlelength=3, **place)
            # Set afterwards, since a legend may drop a label that starts with an underscore.
            for text, label in zip(legend.get_texts(), labels, strict=True):
                text.set_text(short(label))
        return saved(figure, format)


@contextmanager
def _page(
    height: float, figures: Mapping[str, Curve], title: str
) -> Iterator[tuple[Figure, SubFigure, list[tuple[Axes, Curve]]]]:
    """Yield a matplotlib figure, its main area of `height` inches, and below that axes for each curve."""
    names = list(figures)[:_MOST_FIGURES]
    columns = 2 if len(names) in (1, 2, 4) else 3
    rows = -(-len(names) // columns)
    with new_figure(_WIDTH, height + 2 * rows, "a plot") as figure:
        figure.set_layout_engine("constrained")
        parts = figure.add_gridspec(1 + bool(rows), height_ratios=[height, 2 * rows][: 1 + bool(rows)])
        top, below = figure.add_subfigure(parts[0]), []
        if title:
            figure.suptitle(title, size=10)
        if names:
            bottom = figure.add_subfigure(parts[1])
            grid = bottom.add_gridspec(rows, min(columns, len(names)))
            for cell, name in enumerate(names):
                axes = bottom.add_subplot(grid[cell], ylabel=_UNITS.get(name, short(name)))
                below.append((axes, figures[name]))
            if len(names) < len(figures):
                bottom.supxlabel(f"the first {len(names)} of {len(figures)} figures", size=9)
        yield figure, top, below


def _maps(
    part: SubFigure,
    lattice: panels.Lattice,
    probabilities: Probabilities,
    spread: tuple[Floats, Labels] | None,
    points: panels.Points | None,
) -> None:
    """Heat maps: of three steps of a history, or else of the last distribution with any shots beside it."""
    if spread is not None and (earlier := panels.Lattice.of(spread[1])):
        steps = sorted({-(-(len(spread[0]) - 1) * third // 3) for third in (1, 2, 3)})
        maps = {f"step {step}": (earlier, spread[0][step]) for step in steps}
    elif points and points.counted:
        maps = {"probability": (lattice, probabilities.array), "shots": (lattice, points.values)}
    else:
        maps = {"": (lattice, probabilities.array)}
    grid = part.subplots(1, len(maps), squeeze=False)[0]
    brightest = max(cells.sums(chances).max() for cells, chances in maps.values())
    for axes, (name, (cells, chances)) in zip(grid, maps.items(), strict=True):
        image = cells.draw(axes, chances, brightest)
        axes.set_title(name, size=9)
        axes.label_outer()
    panels.colour_scale(grid[-1], image)
    if remark := panels.not_shown(probabilities, len(lattice.cells)):
        part.supxlabel(remark.strip(" ()"), size=9)


def _wrapped(name: str, letters: int) -> str:
    """A bench's name in lines of `letters` characters, unbroken inside brackets, and with no file suffix."""
    if name.lower().endswith((".yaml", ".yml", ".json", ".qasm")):
        name = PurePath(name).stem
    bound = re.sub(r"\(.*?\)", lambda group: group[0].replace(" ", "\xa0"), short(name, 3 * letters))
    return textwrap.fill(bound, letters)


def _count_panel(axes: Axes, rows: Sequence[CountRow], slots: int, by_scheme: bool) -> None:
    """One panel of `figure8`, with room for `slots` benches."""
    places = np.add.outer(np.arange(len(rows)), (-0.19, 0.19)).ravel()
    counts = [count for row in rows for count in (row.literal, row.optimized)]
    tops = np.zeros(len(counts))
    for kind in COUNTED:
        heights = np.array([getattr(count, kind.name) for count in counts])
        if (some := heights > 0).any():
            bars = axes.bar(
                places[some],
                heights[some],
                0.34,
                tops[some],
                label=kind.title,
                color=_FILLS.get(kind, "white"),
            )
            for bar in bars:
                bar.set(edgecolor=INK, linewidth=0.5, hatch=_HATCHES.get(kind, "++++"))
        tops += heights
    for place, count in zip(places, counts, strict=True):
        axes.annotate(
            f"{count.total:,}",
            (place, count.total),
            (0, 2),
            textcoords="offset points",
            ha="center",
            va="bottom",
            size=8 if tops.max() < 1000 else 6.5,
            rotation=0 if count.total < 10_000 else 90,
        )
    letters = min(88 // slots, 30)
    names = [_wrapped(row.name, letters) for row in rows]
    axes.set_xticks(range(len(rows)), names, size=8)
    axes.set_xticks(places, ["lit.", "opt."] * len(rows), minor=True, size=7, color="#555555")
    axes.tick_params("x", which="both", length=0)
    axes.tick_params("x", which="major", pad=15)
    axes.set(xlim=(-0.6, slots - 0.4), ylabel="parts")
    axes.locator_params("y", integer=True, nbins=5, steps=(1, 2, 5, 10))
    axes.grid(axis="y")
    literal, optimized = sum(row.literal.total for row in rows), sum(row.optimized.total for row in rows)
    axes.set_title(
        _SCHEMES.get(rows[0].scheme or "", "No scheme" if by_scheme else ""), loc="left", weight="bold"
    )
    if len(rows) > 1:
        axes.set_title(
            f"{len(rows)} benches: {literal:,} literal, {optimized:,} optimized", loc="right", size=9
        )
