"""Measured counts beside expected ones, and the result of a fit, as terminal tables."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from qwoptics.lab.statistics import Estimate
from qwoptics.report.spelling import counted, shown, with_error
from qwoptics.report.tables import Block, Table, bar

if TYPE_CHECKING:
    from qwoptics.lab.comparison import Comparison
    from qwoptics.lab.fitting.fit import Fit

MOST_OUTCOMES = 32
_MOST_WORST = 5
_MOST_NAMES = 16
_NOTABLE = 3
"""In standard deviations."""


def setting_text(setting: Mapping[str, float | str]) -> str:
    """As in `HWP1 22.5°, input D`."""
    return ", ".join(f"{k} {v}" if isinstance(v, str) else f"{k} {v:g}°" for k, v in setting.items())


def row_setting(found: Comparison, row: int, most: int = 4) -> str:
    """The columns that change from row to row, at one row."""
    changing = [(name, column[row]) for name, column in found.settings.items() if len(set(column)) > 1]
    return setting_text(dict(changing[:most])) + ", ..." * (len(changing) > most)


def chi2_text(found: Comparison) -> str:
    chance = f"p = {found.p_value:.2g}" if found.p_value >= 1e-12 else "p < 1e-12"
    if found.usual_chi2 < 0.8 * found.dof:
        chance += f"; {found.dof - found.usual_chi2:,.0f} of them are dark cells"
    return f"chi2 = {found.chi2:,.1f} for {counted(found.dof, 'degree')} of freedom ({chance})"


def comparison_blocks(found: Comparison, width: int, unicode: bool) -> list[Block]:
    rows = len(found.expected)
    named = ("similarity", found.similarity), ("distance", found.distance)
    figures = [[name, with_error(figure.value, figure.std, unicode)] for name, figure in named]
    title = f"{found.counts:,.15g} counts" + f" at {rows:,} settings" * (rows > 1)
    verdict = (
        "That is within Poisson noise." if found.chance > 0.05 else "Poisson noise seldom gives so much."
    )
    verdict = "That is more than Poisson noise explains." if found.poor else verdict
    summary = Table(
        [""], ["value"], rows=figures, title=title, notes=[f"{chi2_text(found)}.", verdict], headed=False
    )
    worst = int(np.square(found.pulls).sum(1).argmax())
    if rows == 1:
        return [_outcomes(found, 0, "Outcomes", width, unicode), summary, *_furthest(found, unicode)]
    title = f"The row that is furthest off, on line {found.table.rows[worst].line}"
    return [summary, _outcomes(found, worst, title, width, unicode), *_worst(found, unicode)]


def _outcomes(found: Comparison, row: int, title: str, width: int, unicode: bool) -> Block:
    """Of many outcomes, those that are furthest off and those that are likeliest."""
    measured, errors, expected, pulls = (
        a[row] for a in (found.measured, found.errors, found.expected, found.pulls)
    )
    ranked = np.stack([np.argsort(-abs(pulls), kind="stable"), np.argsort(-expected, kind="stable")], 1)
    kept = sorted(list(dict.fromkeys(ranked.ravel().tolist()))[:MOST_OUTCOMES])
    room = min(max(width - 58 - max(len(found.labels[k]) for k in kept), 0), 30)
    rows = [
        [
            found.labels[k],
            f"{found.table.counts[row, k]:,.10g}",
            f"{measured[k]:.4f} ± {errors[k]:.4f}",
            f"{expected[k]:.4f}",
            _sigmas(pulls[k]),
            bar(room * measured[k] / measured.max(), unicode),
        ]
        for k in kept
    ]
    cut = f"These are {len(kept)} of {len(pulls):,} outcomes: the likeliest, and those furthest off."
    notes = [cut] if len(kept) < len(pulls) else []
    return Table(["outcome"], ["counts", "measured", "expected", "off by"], [""], rows, title, notes=notes)


def _sigmas(pull: float) -> str:
    return f"{pull:+z,.1f} sd"


def _furthest(found: Comparison, unicode: bool) -> list[Block]:
    (pulls,) = found.pulls
    order = np.argsort(-abs(pulls), kind="stable")[:_MOST_WORST]
    named = [k for k in order if abs(pulls[k]) >= _NOTABLE] or order[:1].tolist()
    return [
        shown(
            f"Furthest off: {', '.join(f'{found.labels[k]} ({_sigmas(pulls[k])})' for k in named)}.", unicode
        )
    ]


def _worst(found: Comparison, unicode: bool) -> list[Block]:
    """The rows, and the outcomes over all rows, that add most to chi2."""
    pulls = found.pulls
    by_row, by_outcome = np.square(pulls).sum(1), np.square(pulls).sum(0)
    rows, outcomes = [], []
    for row in np.argsort(-by_row, kind="stable")[:_MOST_WORST]:
        k = int(abs(pulls[row]).argmax())
        cells = (
            row_setting(found, row),
            f"{by_row[row]:,.1f}",
            f"{found.labels[k]} ({_sigmas(pulls[row, k])})",
        )
        rows.append([str(found.table.rows[row].line), *cells])
    counts, expected = found.table.counts.sum(0), (found.expected * found.totals).sum(0)
    for k in np.argsort(-by_outcome, kind="stable")[:_MOST_WORST].tolist():
        numbers = f"{counts[k]:,.10g}", f"{expected[k]:,.0f}", f"{by_outcome[k]:,.1f}"
        outcomes.append([found.labels[k], *numbers])
    return [
        Table(["line", "setting"], ["chi2"], ["worst outcome"], rows, "Rows furthest off"),
        Table(
            ["outcome"], ["counts", "expected", "chi2"], [], outcomes, "Outcomes furthest off, over all rows"
        ),
    ]


def fit_blocks(found: Fit, unicode: bool) -> list[Block]:
    blocks: list[Block] = []
    groups = (
        ("Mounts", "zero", found.mounts),
        ("Phases", "phase", found.phases),
        ("Sums", "value", found.sums),
    )
    for title, heading, values in groups:
        listed: list[tuple[str, Estimate]] = [each for each in values.items() if each[0] not in found.idle]
        rows = [
            [name, with_error(each.value, each.std, unicode, "°"), "undetermined" * (each.std is None)]
            for name, each in listed
        ]
        if rows:
            blocks.append(Table(["part"], [heading], [""], rows, title))
    poor = found.comparison.poor
    verdict = "a poor fit" if poor else "a good fit" if found.dof else "too few counts to test the fit"
    lines = [f"{chi2_text(found.comparison)}: {verdict}."]
    if found.idle:
        lines.append(f"Undetermined, and with no effect on these outcomes: {_names(found.idle)}.")
    if tied := [name for name in found.undetermined if name not in (*found.idle, *found.fixable)]:
        lines.append(f"Settings fix only sums of {_names(tied)}, so use their values together.")
    if found.anchors:
        lines.append(f"To fix each, hold {_names(found.anchors)}: name only the others with --free.")
    blocks.append("\n".join(lines))
    if found.suggested:
        rows = [[setting_text(each) or "nothing: the sheet's own setting"] for each in found.suggested]
        aim = f"to fix {_names(found.fixable)}" if found.fixable else "to narrow the fit down"
        blocks.append(
            Table(
                ["set, with the other dials as on the sheet"], rows=rows, title=f"Count these rows too, {aim}"
            )
        )
        if arms := [name for name in found.phases if any(name in each for each in found.suggested)]:
            blocks.append(
                f"The angle for {_names(arms)} is a phase to add, as by a tilt: on a coupler's second path,"
                " which `sheet` names, or on a displacer's H. Give each a column, filled in every row."
            )
    return blocks + (_worst(found.comparison, unicode) if poor else [])


def _names(names: Iterable[str]) -> str:
    listed = list(names)
    more = len(listed) - _MOST_NAMES
    return ", ".join(listed[:_MOST_NAMES]) + f" and {more:,} more" * (more > 0)
