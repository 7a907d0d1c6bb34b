"""The panels that plots of a run are made of. Each is drawn on axes that it is given."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from qwoptics.core.arrays import Floats, Ints
from qwoptics.core.diagnostics import printable
from qwoptics.core.labels import ABSORBED, Labels, NumberLabels
from qwoptics.core.probabilities import Probabilities
from qwoptics.optics.parts import HWP
from qwoptics.report.drawing.shapes import INK
from qwoptics.report.drawing.symbols import COLOURS
from qwoptics.report.figure_names import Curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.image import AxesImage

    from qwoptics.lab.results import Result

LINES = ("#0f5c99", "#d55e00", "#009e73", "#1a1a1a", "#cc79a7", "#e69f00", "#56b4e9", "#777777")
DASHES = ("-", "--", "-.", ":")
MARKERS = "os^Dv<>P"
PALE = "#a9cbe8"
"""The colour of bars that have points drawn on them."""
_MOST_BARS = 64
_MOST_SITE_BARS = 200
_MOST_CELLS = 2**22
_PAIR = re.compile(r"(?:[0-9]+\|)?(-?[0-9]{1,16}),(-?[0-9]{1,16})")


@dataclass(frozen=True)
class Points:
    """A value with an error bar for each outcome, to draw on top of the bars.

    `name` is their entry in the legend. `counted` is true for sampled shots, and false for an average over
    draws.
    """

    values: Floats
    errors: Floats
    name: str
    counted: bool = False

    @staticmethod
    def of(result: Result) -> Points | None:
        """The frequencies of the shots, or else the means over random draws; None if there are neither."""
        labels = result.probabilities.labels
        if result.counts is not None and result.shots:
            clicks = np.zeros(len(labels))
            clicks[[labels.find(label) or 0 for label in result.counts]] = list(result.counts.values())
            found = shares(clicks, clicks.sum() if result.normalize else result.shots)
            return Points(*found, f"{result.shots:,} shots ± standard error", counted=True)
        if result.errors:
            name = f"mean of {result.draws:,} draws ± standard error"
            return Points(result.probabilities.array, result.errors.probabilities.array, name)
        return None


def shares(clicks: Floats, photons: Floats | float) -> tuple[Floats, Floats]:
    """The fraction p of the photons that clicked, and its binomial standard error √(p (1 - p) / photons)."""
    some = np.maximum(photons, 1)
    share = clicks / some
    return share, np.sqrt(share * (1 - share) / some)


@dataclass(frozen=True)
class Lattice:
    """The pixels of a heat map for outcomes labelled `x,y`, as on a grid or the plane.

    `cells` has each outcome's flat index into an array of this `shape`, whose first entry is the site
    `corner`.
    """

    cells: Ints
    corner: Ints
    shape: tuple[int, int]

    @staticmethod
    def of(labels: Labels) -> Lattice | None:
        """The lattice of these labels, or None unless all but a last `absorbed` are sites `x,y`."""
        count = len(labels) - (labels[len(labels) - 1] == ABSORBED)
        if not count or not _PAIR.fullmatch(labels[0]):
            return None
        found = [_PAIR.fullmatch(labels[index]) for index in range(count)]
        pairs = np.array([[int(each[1]), int(each[2])] for each in found if each])
        corner = pairs.min(0)
        rows, columns = (pairs.max(0) - corner + 1).tolist()
        if len(pairs) < count or rows * columns > _MOST_CELLS:
            return None
        return Lattice((pairs - corner) @ [columns, 1], corner, (rows, columns))

    def sums(self, chances: Floats) -> Floats:
        """The probability of each site, summed over the states of the coin."""
        sums = np.bincount(self.cells, chances[: len(self.cells)], self.shape[0] * self.shape[1])
        return np.asarray(sums, float).reshape(self.shape)

    def draw(self, axes: Axes, chances: Floats, brightest: float) -> AxesImage:
        """Draw the heat map with x to the right and y upward. `brightest` is the top of the colour scale."""
        rows, columns = self.shape
        a, b = self.corner - 0.5
        axes.set(xlabel="x", ylabel="y")
        aspect = "equal" if max(self.shape) <= 4 * min(self.shape) else "auto"
        extent = a, a + rows, b, b + columns
        return _image(axes, self.sums(chances).T, brightest, extent=extent, origin="lower", aspect=aspect)


def short(text: str, most: int = 24) -> str:
    """A user's text with control characters escaped, cut to at most `most` characters."""
    text = printable(text)
    return text if len(text) <= most else text[: most - 1] + "…"


def legend_title(shown: int, outcomes: int) -> str:
    """The title of a legend of outcomes, which says so if only some of them are shown."""
    return f"outcome\n(top {shown} of {outcomes:,})" if shown < outcomes else "outcome"


def sites_of(labels: Labels) -> range | None:
    """The labels as consecutive integers, if they are. One other label, such as `absorbed`, may follow."""
    if isinstance(labels, NumberLabels):
        return range(labels.first, labels.first + len(labels))
    if len(labels) < 4 or not labels[0].removeprefix("-").isdecimal() or len(labels[0]) > 18:
        return None
    sites = range(int(labels[0]), int(labels[0]) + len(labels))
    if labels[len(sites) - 1] != str(sites[-1]):
        sites = sites[:-1]
    return sites if all(label == str(site) for site, label in zip(sites, labels, strict=False)) else None


def _undetected(probabilities: Probabilities) -> dict[str, float]:
    lost = 1 - float(probabilities.array.sum())
    return {"undetected": lost} if lost > 1e-9 else {}


def not_shown(probabilities: Probabilities, shown: int) -> str:
    """A remark for an axis label, on the outcomes after the first `shown` and on undetected light."""
    labels, chances = probabilities.labels, probabilities.array
    others = {short(labels[k]): chances[k] for k in range(shown, len(labels))} | _undetected(probabilities)
    listed = ", ".join(f"{name} {chance:.4g}" for name, chance in others.items())
    return f" (not shown: {listed})" if others else ""


def bars(axes: Axes, probabilities: Probabilities, meaning: str, points: Points | None = None) -> None:
    """A bar for each outcome. `meaning` names the axis if the outcomes are consecutive numbers."""
    sites, colour = sites_of(probabilities.labels), PALE if points else COLOURS[HWP]
    if sites is None:
        shown = _outcome_bars(axes, probabilities, colour, labelled=points is None)
        places = np.arange(len(shown))
    else:
        _site_bars(axes, sites, probabilities, meaning, colour)
        shown = np.flatnonzero(probabilities.array[: len(sites)] > 0)
        shown = shown[:: -(-len(shown) // 4000) or 1]
        places = shown + sites.start
    if points:
        size = 3 if len(shown) <= _MOST_BARS else 1.2
        style: dict[str, Any] = {"markersize": size, "capsize": size / 1.5, "elinewidth": 0.8, "color": INK}
        axes.errorbar(places, points.values[shown], points.errors[shown], fmt="o", label=points.name, **style)
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), borderaxespad=0, borderpad=0.2)
    axes.set_ylabel("probability")
    axes.set_ylim(bottom=0)
    axes.grid(axis="y")


def _site_bars(axes: Axes, sites: range, probabilities: Probabilities, meaning: str, colour: str) -> None:
    heights = probabilities.array[: len(sites)]
    if len(sites) <= _MOST_SITE_BARS:
        axes.bar(sites, heights, 0.8, color=colour)
    else:
        # Several sites share one pixel, so only the tallest bar of each group is drawn.
        starts = np.arange(0, len(sites), -(-len(sites) // 4000))
        axes.vlines(sites.start + starts, 0, np.maximum.reduceat(heights, starts), colour, linewidth=0.8)
    axes.set(xlabel=meaning + not_shown(probabilities, len(sites)), xlim=(sites[0] - 0.5, sites[-1] + 0.5))
    axes.locator_params("x", integer=True, min_n_ticks=1)


def _outcome_bars(axes: Axes, probabilities: Probabilities, colour: str, labelled: bool) -> Ints:
    """Draw bars for the likeliest outcomes and for undetected light. Returns the indices of the former."""
    array = probabilities.array
    shown, meaning = np.arange(len(array)), "outcome"
    if len(array) > _MOST_BARS:
        likeliest = np.argsort(-array, kind="stable")[:_MOST_BARS]
        shown = np.sort(likeliest[array[likeliest] > 0])
        rest = max(array.sum() - array[shown].sum(), 0)
        meaning += f" (the likeliest {len(shown)} of {len(array):,}; the others sum to {round(rest, 12):.3g})"
    names = [short(probabilities.labels[index]) for index in shown.tolist()]
    heights = list(array[shown])
    lost = _undetected(probabilities)
    names += lost
    heights += lost.values()
    drawn = axes.bar(range(len(names)), heights, 0.7, color=colour)
    for bar in drawn[len(shown) :]:
        bar.set(facecolor="white", edgecolor=INK, linewidth=0.6, hatch="////")
    if labelled and len(names) <= 16:
        texts = [f"{round(height, 12):.3g}" for height in heights]
        axes.bar_label(drawn, texts, padding=2, size=8 - len(names) // 12)
        axes.margins(y=0.1)
    crowded = any(len(names) * (len(left + right) + 2) > 180 for left, right in pairwise(names))
    axes.set_xticks(range(len(names)), names, rotation=90 * crowded, size=6.5 if len(names) > 40 else 9)
    slack = max(6 - len(names), 0) / 2 + 0.6
    axes.set(xlabel=meaning, xlim=(-slack, len(names) - 1 + slack))
    return shown


def spread(axes: Axes, by_step: Floats, labels: Labels) -> None:
    """A heat map of how a walk spreads, with the outcomes across and the steps, from 0, downward."""
    sites = sites_of(labels)
    places = range(len(labels)) if sites is None else sites
    by_step = by_step[:, : len(places)]
    # A long walk is faint beside its first steps, so the scale ends at the brightest site of its later half.
    brightest = by_step.max() if len(by_step) <= 21 else by_step[len(by_step) // 2 :].max()
    extent = places[0] - 0.5, places[-1] + 0.5, len(by_step) - 0.5, -0.5
    image = _image(axes, by_step, brightest, extent=extent, aspect="auto")
    colour_scale(axes, image, clipped=bool(by_step.max() > brightest))
    axes.set(xlabel="site", ylabel="step")
    if sites is None:
        ticks = places[:: -(-len(places) // 32)]
        names = [short(labels[index], 12) for index in ticks]
        axes.set_xticks(ticks, names, rotation=90 * (len(names) * (max(map(len, names)) + 1) > 72))


def _image(axes: Axes, chances: Floats, brightest: float, **placing: Any) -> AxesImage:
    from matplotlib.colors import PowerNorm

    smoothing = "nearest" if max(chances.shape) <= 500 else "antialiased"
    image = axes.imshow(
        chances, "Blues", PowerNorm(0.5, 0, brightest or 1), interpolation=smoothing, **placing
    )
    axes.spines[:].set_visible(True)
    axes.locator_params(integer=True, min_n_ticks=1)
    return image


def colour_scale(beside: Axes, image: AxesImage, clipped: bool = False) -> None:
    """Add a colour bar as tall as the heat map. `clipped` marks that some values are above its range."""
    from matplotlib.ticker import MaxNLocator

    width = 0.025 if beside.get_aspect() == "auto" else 0.05
    strip = beside.inset_axes((1 + width, 0, width, 1))
    extend = "max" if clipped else "neither"
    beside.figure.colorbar(image, strip, label="probability (√ scale)", extend=extend, ticks=MaxNLocator(5))


def curve(axes: Axes, along: Floats, figure: Curve, style: int = 0, label: str | None = None) -> None:
    """Plot a figure of merit in a band of one standard error. `style` picks colour, dashes and marker."""
    values, colour = figure.values.round(12), LINES[style]
    marks: dict[str, Any] = {"marker": MARKERS[style], "markersize": 3} if len(along) <= 50 else {}
    axes.plot(along, values, color=colour, linestyle=DASHES[style % 4], linewidth=1.2, label=label, **marks)
    if figure.errors is not None:
        axes.fill_between(
            along, values - figure.errors, values + figure.errors, color=colour, alpha=0.25, lw=0
        )
    axes.grid(visible=True)
