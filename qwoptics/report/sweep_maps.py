"""Maps of a sweep: a figure over two swept names, or the outcomes of each setting."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from qwoptics.core.arrays import Floats
from qwoptics.report.figures import new_figure, saved
from qwoptics.report.panels import short

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_MAPS = 6
_MOST_NAMED = 24
"""On an axis of names, such as inputs or outcomes."""


def sweep_maps(
    axes: Mapping[str, NDArray[Any]], maps: Mapping[str, Floats], format: str, title: str = ""
) -> bytes:
    """A panel for each array in `maps`. The first of the two `axes` runs along x, and the second along y."""
    names = list(maps)[:MOST_MAPS]
    columns = min(len(names), 2) or 1
    rows = -(-len(names) // columns) or 1
    (x_name, x), (y_name, y) = axes.items()
    with new_figure(7.2, 0.4 + (2.8 * rows if columns > 1 else 4.2), "a plot") as figure:
        figure.set_layout_engine("constrained")
        for number, name in enumerate(names, 1):
            panel = figure.add_subplot(rows, columns, number)
            across, along = _places(panel, "x", x_name, x), _places(panel, "y", y_name, y)
            order = np.argsort(across), np.argsort(along)
            values = maps[name][np.ix_(*order)].round(12).T
            colours: dict[str, Any] = {"vmin": 0} if name.startswith("probability") else {}
            if (values < 0).any() and (values > 0).any():
                colours = {"cmap": "RdBu_r", "vmin": -np.nanmax(abs(values)), "vmax": np.nanmax(abs(values))}
            edges = _edges(across[order[0]]), _edges(along[order[1]])
            image = panel.pcolormesh(*edges, values, rasterized=True, **colours)
            panel.set_facecolor("#cccccc")
            figure.colorbar(image, label=short(name, 40))
        if title:
            figure.suptitle(title, size=10)
        if len(names) < len(maps):
            figure.supxlabel(f"the first {len(names)} of {len(maps):,} maps", size=9)
        return saved(figure, format)


def _places(panel: Axes, which: str, name: str, values: NDArray[Any]) -> Floats:
    """Labels an axis, and says where its values lie: numbers at their own place, and names in order."""
    axis = panel.xaxis if which == "x" else panel.yaxis
    axis.set_label_text(short(name, 40))
    if values.dtype != object:
        if name.endswith("(deg)"):
            panel.locator_params("x" if which == "x" else "y", steps=(1, 1.5, 3, 4.5, 9, 10), nbins=5)
        return values.astype(float)
    ticks = range(0, len(values), -(-len(values) // _MOST_NAMED))
    texts = [short(str(values[tick]), 24) for tick in ticks]
    axis.set_ticks(ticks, texts, rotation=90 if which == "x" and len("".join(texts)) > 24 else 0)
    return np.arange(len(values), dtype=float)


def _edges(centres: Floats) -> Floats:
    """Of cells about these rising places."""
    if centres[0] == centres[-1]:
        return np.linspace(centres[0] - 0.5, centres[0] + 0.5, len(centres) + 1)
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])
