"""The plot of a density matrix: its real and imaginary parts, against those of the program's state."""

from __future__ import annotations

from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from qwoptics.core.arrays import Floats
from qwoptics.core.labels import BitLabels
from qwoptics.lab.tomography.estimate import Tomography
from qwoptics.report.comparisons import estimate_text
from qwoptics.report.drawing.shapes import INK
from qwoptics.report.figures import new_figure, saved
from qwoptics.report.panels import short

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_QUBITS_AS_BARS = 2
_POSITIVE, _NEGATIVE = "#6aaee0", "#f0a066"
_SIDE = 0.62


def tomography_plot(found: Tomography, format: str, title: str = "") -> bytes:
    """Plot 3D bars for one or two qubits. For more, bars would hide each other, so heat maps are drawn."""
    bars = found.qubits <= _MOST_QUBITS_AS_BARS
    with new_figure(7.2, 3.7 if bars else 6.6, "a plot") as figure:
        (_cityscapes if bars else _maps)(figure, found)
        figures = {"fidelity": found.fidelity, "purity": found.purity}
        text = ", ".join(f"{name} {estimate_text(each, True)}" for name, each in figures.items())
        figure.suptitle(f"{short(title, 40)}: {text}" if title else text, size=10)
        return saved(figure, format)


def _cityscapes(figure: Figure, found: Tomography) -> None:
    """The usual "city" plot: a 3D bar for each entry of Re ρ, and beside it for Im ρ."""
    from matplotlib.patches import Patch

    both = np.stack([found.density, found.target])
    low, high = min(both.real.min(), both.imag.min(), -0.05), both.real.max()
    labels = list(BitLabels(found.qubits))
    for place, (name, part) in enumerate((("Re ρ", both.real), ("Im ρ", both.imag))):
        box = 0.03 + 0.49 * place, 0.09, 0.46, 0.82
        axes: Any = figure.add_axes(box, projection="3d", computed_zorder=False)
        _bars(axes, *part)
        edges = -0.5, len(labels) - 0.5
        axes.set(xlim=edges, ylim=edges, zlim=(low, high))
        axes.set_xticks(range(len(labels)), [f"⟨{label}|" for label in labels])
        axes.set_yticks(range(len(labels)), [f"|{label}⟩" for label in labels])
        axes.tick_params(pad=0, labelsize=8)
        axes.locator_params("z", nbins=5)
        axes.set_title(name, y=0.98)
        axes.view_init(24, 33)
        for axis in axes.xaxis, axes.yaxis, axes.zaxis:
            axis.set_pane_color("none")
    handles = [
        Patch(facecolor=_POSITIVE, label="measured"),
        Patch(facecolor=_NEGATIVE, label="measured, below 0"),
        Patch(facecolor="none", edgecolor=INK, linewidth=0.6, label="intended"),
    ]
    figure.legend(handles=handles, loc="lower center", ncols=3)


def _bars(axes: Any, measured: Floats, intended: Floats) -> None:
    """Draw the measured bars from back to front, each inside a wire frame of its intended height."""
    for row, column in product(range(len(measured)), repeat=2):
        corner, height = (row - _SIDE / 2, column - _SIDE / 2), measured[row, column]
        colour = _NEGATIVE if height < -5e-4 else _POSITIVE
        axes.bar3d(*corner, min(height, 0), _SIDE, _SIDE, abs(height), colour, shade=False, ec="w", lw=0.3)
        frame = {"edgecolor": INK, "linewidth": 0.45, "shade": False}
        axes.bar3d(*corner, 0, _SIDE, _SIDE, intended[row, column], (0, 0, 0, 0), **frame)


def _maps(figure: Figure, found: Tomography) -> None:
    """Four heat maps on one colour scale: Re ρ and Im ρ, measured and intended."""
    figure.set_layout_engine("constrained")
    grid = figure.subplots(2, 2, sharex=True, sharey=True)
    largest = max(abs(found.density).max(), abs(found.target).max())
    ticks = range(0, len(found.density), max(len(found.density) // 8, 1))
    labels = [BitLabels(found.qubits)[tick] for tick in ticks]
    for row, which, state in zip(grid, ("measured", "intended"), (found.density, found.target), strict=True):
        for axes, name, part in zip(row, ("Re", "Im"), (state.real, state.imag), strict=True):
            image = axes.imshow(part, cmap="RdBu", vmin=-largest, vmax=largest, interpolation="none")
            axes.set_title(f"{name} ρ, {which}")
            axes.set_xticks(ticks, labels, rotation=90)
            axes.set_yticks(ticks, labels)
            axes.spines[:].set_visible(True)
    figure.colorbar(image, ax=grid, shrink=0.6)
