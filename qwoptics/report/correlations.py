"""Plots several photons' coincidences as a correlation map: the probability of each pair of detectors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from qwoptics.core.arrays import Floats
from qwoptics.core.coincidences import Coincidences
from qwoptics.core.diagnostics import fault
from qwoptics.core.probabilities import Probabilities
from qwoptics.report import panels
from qwoptics.report.figures import new_figure, saved

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS = 16
_MOST_LABELS = 2048


def correlations(
    found: Probabilities,
    format: str,
    title: str,
    counts: Mapping[str, int] | None = None,
    history: Sequence[Probabilities] = (),
) -> bytes:
    """The correlation map, with a second one for sampled `counts` and the walk's spread for a `history`."""
    columns = 1 + (counts is not None) + bool(history)
    with new_figure(4.4 * columns, 3.9, "a plot") as figure:
        figure.set_layout_engine("constrained")
        figure.suptitle(title, fontsize=10)
        axes = iter(figure.subplots(1, columns, squeeze=False)[0])
        if history:
            spread = np.array([_one_photon_marginal(each) for each in history])
            panels.spread(next(axes), spread, _labels(found).clicks)
        correlation_map(next(axes), found)
        if counts is not None:
            correlation_map(next(axes), found, counts)
        return saved(figure, format)


def correlation_map(axes: Axes, found: Probabilities, counts: Mapping[str, int] | None = None) -> None:
    """Draw the symmetric matrix of pair probabilities, or of `counts` if they are given.

    The pair (a, b) is drawn at both (a, b) and (b, a). For more than two photons it shows the marginal
    distribution of two that are picked at random.
    """
    labels, lit = _labels(found), found.lit
    clicks, weights = labels.members(lit), found.array[lit]
    if counts is not None:
        weights = np.array([counts.get(name, 0) for name in labels.named(lit)], float)
    used = np.unique(clicks) if len(lit) else np.arange(min(len(labels.clicks), _MOST_TICKS))
    if len(used) > _MOST_LABELS:
        message = f"a correlation map of {len(used):,} labels is over the limit of {_MOST_LABELS:,}"
        raise fault("limit", message)
    places, pairs = np.searchsorted(used, clicks), list(combinations(range(labels.photons), 2))
    cells = np.zeros((len(used), len(used)))
    for first, second in pairs:
        np.add.at(cells, (places[first], places[second]), weights / len(pairs))
    cells += np.triu(cells, 1).T
    image = axes.imshow(cells, origin="lower", cmap="Blues", vmin=0, vmax=cells.max(initial=0) or 1)
    ticks = np.arange(0, len(used), -(-len(used) // _MOST_TICKS) or 1)
    names = [panels.short(labels.clicks[used[tick]], 12) for tick in ticks]
    axes.set_xticks(ticks, names, rotation=90 * (len(names) * (max(map(len, names), default=0) + 1) > 44))
    axes.set_yticks(ticks, names)
    axes.set(xlabel="one photon", ylabel="the other" if len(pairs) == 1 else "another")
    axes.spines[:].set_visible(True)
    what = "probability" if counts is None else "coincidences"
    picked = f", for two of the {labels.photons} picked at random" if len(pairs) > 1 else ""
    axes.figure.colorbar(image, ax=axes, label=what + picked, shrink=0.85)


def _one_photon_marginal(found: Probabilities) -> Floats:
    """The probability of each detector's label, for one photon picked at random."""
    labels, lit = _labels(found), np.flatnonzero(found.array)
    weights = np.tile(found.array[lit], labels.photons) / labels.photons
    return np.bincount(labels.members(lit).ravel(), weights, len(labels.clicks)).astype(float)


def _labels(found: Probabilities) -> Coincidences:
    if not isinstance(found.labels, Coincidences):
        raise TypeError("these are not the outcomes of several photons")
    return found.labels
