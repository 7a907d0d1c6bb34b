"""What the detectors see, as a histogram in the terminal."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qwoptics.core.arrays import Floats, Ints
from qwoptics.core.labels import ABSORBED, Labels
from qwoptics.core.probabilities import Probabilities, are_bits, lit_sites
from qwoptics.report.figure_names import figure_curves, spelled
from qwoptics.report.spelling import columns, shown
from qwoptics.report.tables import Block, Table, bar

if TYPE_CHECKING:
    from qwoptics.lab.results import Result

MOST_ROWS = 40
MOST_LISTED_IF_DARK = 4
"""With at most this many labels, those that stay dark are listed too."""


_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,15}")


class _Row(NamedTuple):
    name: str
    members: Ints
    """The numbers of the labels that add up in this row."""


def result_blocks(result: Result, width: int, unicode: bool, title: str = "") -> list[Block]:
    """The histogram of a run, its figures and its answer."""
    space = result.program.space if result.program else None
    ring = space.sites if space and space.kind == "cycle" else None
    seen = result.probabilities, 0 if result.normalize else result.undetected, result.counts, result.shots
    answer = f"answer: {result.answer or 'none'}"
    if result.answer and result.shots and result.algorithm != "simon":
        answer += " (from the probabilities, not the counts)"
    povm = result.program.povm if result.program else result.netlist.measured_paths
    body, notes = histogram(*seen, width, unicode, on_sites=povm is None)
    curves = figure_curves(result, [result])
    figures = {name: f"{shown(name[:200], unicode)} {spelled(curves[name], 0, unicode)}" for name in curves}
    if ring and result.variance is not None and povm is None:
        notes.append(_round_the_cycle(result.probabilities, ring))
    elif result.variance is not None:
        notes.append(
            f"{figures.pop('mean')}, spread {round(result.variance, 12) ** 0.5:.6g} (standard deviation)"
        )
    origin = "with the sites counted from 0: " if ring and "variance" in result.figures else ""
    if figures:
        notes.append(origin + ", ".join(figures.values()))
    notes += conditions(result)
    blocks: list[Block] = [replace(body, title=title)]
    if notes:
        blocks.append("\n".join(notes))
    return [*blocks, answer] if result.algorithm else blocks


def conditions(result: Result) -> list[str]:
    """Notes on how the numbers were obtained: normalization, and averaging over random draws."""
    notes = []
    if result.normalize:
        notes.append(f"Normalized to the light that is detected, which is {result.detected:.6g} of it.")
    if result.draws and result.program:
        first = result.program.seed
        errors = ", with standard errors" if result.draws > 1 else ""
        notes.append(f"The average over the seeds {first} to {first + result.draws - 1}{errors}.")
    if result.hardware and result.draws and not result.hardware.calibration:
        notes.append("Each draw is its literal bench, with imperfect parts.")
    return notes


def histogram(
    probabilities: Probabilities,
    undetected: float,
    counts: Mapping[str, int] | None,
    shots: int | None,
    width: int,
    unicode: bool,
    on_sites: bool = True,
) -> tuple[Table, list[str]]:
    """A table with a row for each outcome, and notes on it.

    If there are too many rows, sites are binned, and of other outcomes only the likeliest are kept. Unless
    `on_sites` is set, a label that is a number is not taken for a site.
    """
    labels, chances = probabilities.labels, probabilities.array
    lit = np.arange(len(labels)) if len(labels) <= MOST_LISTED_IF_DARK else probabilities.lit
    sites = _sites(labels, lit) if on_sites else None
    notes = []
    if sites is not None:
        rows, step = _site_rows(*sites)
        rows += [_Row(ABSORBED, others) for others in [np.setdiff1d(lit, sites[0])] if len(others)]
        if step > 1:
            notes.append(f"Sites are binned by {step}; --json and --csv list each one.")
    else:
        rows = _likeliest_rows(labels, lit, chances)
        if len(lit) > MOST_ROWS:
            notes.append(
                f"The likeliest {MOST_ROWS} of {len(lit):,} outcomes; --json and --csv list them all."
            )
    heading = "outcome" if sites is None else "site"
    body = _table(heading, rows, probabilities, undetected, counts, shots, width, unicode)
    return body, notes


def _sites(labels: Labels, lit: Ints) -> tuple[Ints, Ints] | None:
    """The lit labels' indices and sites, in order of site; None unless all but `absorbed` are sites."""
    if are_bits(labels):
        return None
    found = []
    for index in lit.tolist():
        if _INTEGER.fullmatch(labels[index]):
            found.append((int(labels[index]), index))
        elif labels[index] != ABSORBED:
            return None
    if not found:
        return None
    numbers, indices = np.array(sorted(found)).T
    return indices, numbers


def _site_rows(indices: Ints, numbers: Ints) -> tuple[list[_Row], int]:
    if len(numbers) <= MOST_ROWS:
        return [_Row(str(number), indices[k : k + 1]) for k, number in enumerate(numbers)], 1
    low, high = int(numbers[0]), int(numbers[-1])
    # An even width, because many walks light only every other site.
    step = 2 * ((high - low) // (2 * MOST_ROWS) + 1)
    starts = range(low, high + 1, step)
    groups = np.split(indices, np.searchsorted(numbers, starts[1:]))
    names = (f"{start} to {min(start + step - 1, high)}" for start in starts)
    return [_Row(name, group) for name, group in zip(names, groups, strict=True)], step


def _likeliest_rows(labels: Labels, lit: Ints, chances: Floats) -> list[_Row]:
    # Rounding keeps equally likely outcomes in their order.
    order = lit[np.argsort(-chances[lit].astype(np.float32), kind="stable")]
    rows = [_Row(labels[index], np.array([index])) for index in np.sort(order[:MOST_ROWS])]
    rest = order[MOST_ROWS:]
    return [*rows, _Row(f"... {len(rest):,} more", rest)] if len(rest) else rows


def _round_the_cycle(probabilities: Probabilities, ring: int) -> str:
    """The mean and spread with the cycle cut open where the spread is least, and not at site 0."""
    sites, chances = lit_sites(probabilities)
    order = np.argsort(sites, kind="stable")
    numbers, weights = _unrolled(sites[order], chances[order] / chances.sum(), ring), chances[order]
    mean = np.average(numbers, weights=weights)
    spread = round(np.average((numbers - mean) ** 2, weights=weights), 12) ** 0.5
    return f"mean {round(mean, 9) % ring + 0.0:.6g}, spread {spread:.6g} (standard deviation round the cycle)"


def _unrolled(sites: Ints, weights: Floats, ring: int) -> Ints:
    """Unroll a cycle's sites, given in ascending order, at the cut that gives the least variance."""
    moved, moments = (np.cumsum(each) - each for each in (weights, weights * sites))
    variances = ring * (2 * moments + ring * moved) - (weights @ sites + ring * moved) ** 2
    cut = np.argmax(variances <= variances.min() + 1e-12 * ring**2)
    return sites + ring * (np.arange(len(sites)) < cut)


def chance(probability: float) -> str:
    return f"{probability:.6g}"


def _table(
    heading: str,
    rows: list[_Row],
    probabilities: Probabilities,
    undetected: float,
    counts: Mapping[str, int] | None,
    shots: int | None,
    width: int,
    unicode: bool,
) -> Table:
    clicks = np.zeros(len(probabilities), np.int64)
    for label, number in (counts or {}).items():
        clicks[probabilities.labels.find(label)] = number
    names = [shown(row.name[:200], unicode) for row in rows]
    sums = [float(probabilities.array[row.members].sum()) for row in rows]
    # The row for all that is left out would dwarf the others.
    heights = [0 if heading == "outcome" and k == MOST_ROWS else each for k, each in enumerate(sums)]
    numbers = ["probability"] + ["counts"] * (counts is not None)
    room = min(40, width - max([10, *map(columns, names)]) - 14 * len(numbers) - 2)
    # A lone detector is measured against the light that misses it, not against itself.
    missed = undetected if len(rows) <= 1 else 0
    scale = max(room, 0) / (max([*heights, missed]) or 1)
    lines = []
    for row, name, total, height in zip(rows, names, sums, heights, strict=True):
        cells = [chance(total), f"{clicks[row.members].sum():,}"][: len(numbers)]
        lines.append([name, *cells, bar(height * scale, unicode)])
    if undetected > 1e-12:
        cells = [chance(undetected), f"{(shots or 0) - clicks.sum():,}"][: len(numbers)]
        lines.append(["undetected", *cells, str(bar(missed * scale, unicode))])
    return Table([heading], numbers, [""], lines)
