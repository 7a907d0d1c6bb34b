"""Bands and spectra as a table, as JSON data and as a plot."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from qwoptics.core.arrays import Floats
from qwoptics.report.figures import new_figure, saved
from qwoptics.report.panels import DASHES, LINES, short
from qwoptics.report.tables import Block, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from qwoptics.walk.bands import Bands

MOST_STATES = 12
"""In the table of a spectrum. Of more, it shows those that are most localized."""

_PLOTTED_STATES = 4

_CROSSING = (
    "A band crosses E = pi and comes back at -pi. The energies are sorted at each k, so these ranges can"
    " overlap although the gaps are open. --plot shows the bands."
)


def bands_document(found: Bands) -> dict[str, Any]:
    """An imaginary part of -inf, which JSON cannot hold, is null."""
    imaginary = found.energies.imag.astype(object)
    imaginary[np.isinf(found.energies.imag)] = None
    energies = {"real": found.energies.real.tolist(), "imag": imaginary.tolist()}
    if found.k is None:
        states = [dict(zip(found.sites, each, strict=True)) for each in _states(found).tolist()]
        return {"energies": energies, "states": states}
    invariant = {"winding": found.winding} if found.energies.ndim == 2 else {"chern": found.chern}
    return {"k": found.k.tolist(), "energies": energies, **invariant}


def bands_blocks(found: Bands) -> list[Block]:
    energies, lossy = found.energies, bool(found.energies.imag.any())
    if found.k is None:
        states, widths = _states(found), _participation(found)
        shown = np.sort(np.argsort(widths, kind="stable")[:MOST_STATES]).tolist()
        rows = []
        for k in shown:
            energy = [_number(energies[k].real / np.pi)] + [_number(energies[k].imag)] * lossy
            rows.append([str(k + 1), *energy, found.sites[states[k].argmax()], f"{widths[k]:.1f}"])
        notes = ["The width is 1 / sum(p^2), the number of sites that a state covers."]
        if len(shown) < len(energies):
            notes.append(f"These are the narrowest {len(shown)} of {len(energies):,} states; --json has all.")
        headings = ["state", "E / pi", *["Im E"] * lossy, "peak site", "width"]
        return [Table([], headings, rows=rows, notes=notes)]
    rows = []
    for number, band in enumerate(energies.reshape(-1, 2).T, 1):
        parts = [band.real / np.pi, *[band.imag] * lossy]
        rows.append([str(number), *(_number(end) for part in parts for end in (part.min(), part.max()))])
    headings = ["band", "least E / pi", "greatest E / pi", *["least Im E", "greatest Im E"] * lossy]
    notes = [_CROSSING] if _crosses_pi(energies.real) else []
    return [Table([], headings, rows=rows, notes=notes), _invariant(found)]


def _crosses_pi(energies: Floats) -> bool:
    """Where a band leaves at π and comes back at -π, the sum of the quasi-energies jumps by 2π."""
    total = energies.sum(axis=-1)
    return any((np.abs(np.diff(total, axis=axis)) > 1.5 * np.pi).any() for axis in range(total.ndim))


def bands_plot(found: Bands, format: str, title: str) -> bytes:
    with new_figure(7.2, 3.4, "a plot") as figure:
        figure.set_layout_engine("constrained")
        if found.k is None:
            _spectrum(figure, found)
        else:
            (_curves if found.energies.ndim == 2 else _maps)(figure, found, found.k / np.pi)
        lines = [short(title, 80), "" if found.k is None else _invariant(found)]
        figure.suptitle("\n".join(filter(None, lines)), size=10)
        return saved(figure, format)


def _states(found: Bands) -> Floats:
    assert found.states is not None
    return found.states


def _participation(found: Bands) -> Floats:
    """The participation number of each state, 1 / Σ p²."""
    return np.asarray(1 / (_states(found) ** 2).sum(axis=1))


def _number(value: float) -> str:
    return f"{round(value, 6) + 0.0:.6f}"


def _invariant(found: Bands) -> str:
    if found.energies.ndim == 2:
        return f"winding number: {'not defined' if found.winding is None else found.winding}"
    return f"Chern numbers: {', '.join(map(str, found.chern)) if found.chern else 'not defined'}"


def _curves(figure: Figure, found: Bands, k: Floats) -> None:
    """Points, and no lines, since the sorted bands jump where one crosses ±π."""
    parts = {"quasi-energy / π": found.energies.real / np.pi}
    if found.energies.imag.any():
        parts["imaginary part"] = found.energies.imag
    grid = figure.subplots(1, len(parts), squeeze=False)[0]
    for axes, (name, values) in zip(grid, parts.items(), strict=True):
        for band, colour in zip(values.T, LINES, strict=False):
            axes.plot(k, band, ".", markersize=3, color=colour)
        axes.set(xlabel="k / π", ylabel=name, xlim=(-1, 1))
        axes.grid()
    grid[0].set_ylim(-1, 1)


def _maps(figure: Figure, found: Bands, k: Floats) -> None:
    for band, axes in enumerate(figure.subplots(1, 2)):
        values = found.energies[..., band].real.T / np.pi
        image = axes.pcolormesh(k, k, values, shading="nearest", rasterized=True)
        axes.set(xlabel="ka / π", ylabel="kb / π", aspect="equal", title=f"band {band + 1}")
        figure.colorbar(image, label="quasi-energy / π")


def _spectrum(figure: Figure, found: Bands) -> None:
    left, right = figure.subplots(1, 2)
    energies, widths = found.energies.real / np.pi, _participation(found)
    left.plot(widths, energies, ".", color="#888888", clip_on=False)
    left.set(xlabel="width in sites, 1 / Σ p²", ylabel="quasi-energy / π", xlim=(0, None), ylim=(-1, 1))
    left.grid()
    for state, colour, dashes in zip(np.argsort(widths)[:_PLOTTED_STATES], LINES, cycle(DASHES)):
        left.plot(widths[state], energies[state], "o", color=colour, clip_on=False)
        label = f"E = {round(energies[state], 3) + 0.0:g}π"
        right.plot(_states(found)[state], color=colour, linestyle=dashes, label=label)
    ticks = range(0, len(found.sites), -(-len(found.sites) // 6))
    right.set_xticks(ticks, [found.sites[site] for site in ticks])
    right.set(xlabel="site", ylabel="probability", ylim=(0, None))
    right.legend(title="narrowest states", loc="upper left", bbox_to_anchor=(1, 1))
