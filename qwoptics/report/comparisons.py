"""Measured counts beside expected ones, as tables."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from qwoptics.lab.statistics import Estimate
from qwoptics.report.names import setting_value
from qwoptics.report.spelling import counted, shown, with_error
from qwoptics.report.tables import Block, Table, bar

if TYPE_CHECKING:
    from qwoptics.lab.comparison import Comparison

MOST_OUTCOMES = 32
UNKNOWN_NOISE = "These are powers, rates or probabilities. Their noise is unknown, so chi2 cannot test them."

_MOST_WORST = 5
_NOTABLE = 3
"""In standard deviations."""


def estimate_text(estimate: Estimate, unicode: bool) -> str:
    """A figure with its error bar, or to four decimals if it has none."""
    return (
        f"{estimate.value:z.4f}"
        if estimate.std is None
        else with_error(estimate.value, estimate.std, unicode)
    )


def setting_text(setting: Mapping[str, float | str]) -> str:
    """The readings of some dials, as in `HWP1 22.5°, input D`."""
    return ", ".join(f"{k} {v}" if isinstance(v, str) else f"{k} {v:g}°" for k, v in setting.items())


def row_setting(found: Comparison, row: int, most: int = 4) -> str:
    """One row's entries in the columns that change. The dials that only follow the setting are left out."""
    columns = found.settings
    if found.chosen and found.figures:
        columns = {name: columns[name] for name in (*found.chosen, *found.figures[0].setting)}
    changing = {name: column[row] for name, column in columns.items() if len(set(column)) > 1}
    entries = [f"{name} {_value_text(found, name, value)}" for name, value in changing.items()]
    return ", ".join(entries[:most]) + (", ..." if len(entries) > most else "")


def p_text(p_value: float | None) -> str:
    return f"p = {p_value:.2g}" if p_value and p_value >= 1e-12 else "p < 1e-12"


def chi2_text(found: Comparison) -> str:
    chance = p_text(found.p_value)
    if found.usual_chi2 < 0.8 * found.dof:
        chance += f"; {found.dof - found.usual_chi2:,.0f} of them are dark cells"
    return f"chi2 = {found.chi2:,.1f} for {counted(found.dof, 'degree')} of freedom ({chance})"


def comparison_blocks(found: Comparison, width: int, unicode: bool) -> list[Block]:
    summary = [_summary(found, unicode), *_figures(found, width, unicode)]
    if len(found.expected) == 1:
        return [
            _outcomes(found, 0, "Outcomes", width, unicode),
            *summary,
            *_furthest_outcomes(found, unicode),
        ]
    if found.table.one_rate:
        return [*summary, furthest_off(found, unicode)[0]]
    worst = int(np.square(found.pulls).sum(1).argmax())
    title = f"The row that is furthest off, on line {found.table.rows[worst].line}"
    return [*summary, _outcomes(found, worst, title, width, unicode), *furthest_off(found, unicode)]


def _summary(found: Comparison, unicode: bool) -> Table:
    rows = [[name, estimate_text(getattr(found, name), unicode)] for name in ("similarity", "distance")]
    settings = f" at {len(found.expected):,} settings" if len(found.expected) > 1 else ""
    if found.noise is None or found.chance is None:
        return Table(
            [""], ["measured"], rows=rows, title=f"Shares of the light{settings}", notes=[UNKNOWN_NOISE]
        )
    rows = [[*row, estimate_text(each, unicode)] for row, each in zip(rows, found.noise, strict=True)]
    if not found.dof:
        verdict = "There are too few counts to test."
    elif found.poor:
        verdict = "That is more than Poisson noise explains."
    else:
        verdict = (
            "That is within Poisson noise." if found.chance > 0.05 else "Poisson noise seldom gives so much."
        )
    title, notes = f"{found.counts:,.15g} counts{settings}", [f"{chi2_text(found)}.", verdict]
    return Table([""], ["measured", "from noise alone"], rows=rows, title=title, notes=notes)


def _figures(found: Comparison, width: int, unicode: bool) -> list[Block]:
    """A line for each setting and step, with each measured figure beside the expected one.

    Figures that do not fit the width go into a further table, so that none is parted from its error.
    """
    names = list(dict.fromkeys(name for each in found.figures for name in each.named))
    if not names:
        return []
    keys = [*found.figures[0].setting, *(["step"] if found.figures[0].step is not None else [])]
    rows = []
    for each in found.figures:
        setting, expected = {"step": each.step, **each.setting}, each.expected.named if each.expected else {}
        row = [_value_text(found, key, setting[key]) for key in keys]
        for name in names:
            measured = estimate_text(each.named[name], unicode) if name in each.named else ""
            decimals = len(measured.partition(" ")[0].partition(".")[2])
            row += [
                measured,
                f"{expected[name].value:z.{decimals}f}" if measured and name in expected else "",
            ]
        rows.append(row)
    headings = [heading for name in names for heading in (name, "expected")]
    widths = [max(map(len, column)) + 2 for column in zip([*keys, *headings], *rows, strict=True)]
    room, starts = width + 2 - sum(widths[: len(keys)]), [len(keys)]
    for column in range(len(keys) + 2, len(widths), 2):
        if sum(widths[starts[-1] : column + 2]) > room:
            starts.append(column)
    return [
        Table(
            keys,
            headings[start - len(keys) : stop - len(keys)],
            rows=[[*row[: len(keys)], *row[start:stop]] for row in rows],
            title="Figures of the measured counts" + (", continued" if start > len(keys) else ""),
        )
        for start, stop in pairwise([*starts, len(widths)])
    ]


def _value_text(found: Comparison, name: str, value: Any) -> str:
    if name in found.in_degrees:
        return f"{math.degrees(value):z.6g}°"
    return f"{value:z.6g}°" if name in found.table.dials else setting_value(value)


def _outcomes(found: Comparison, row: int, title: str, width: int, unicode: bool) -> Block:
    """One row's outcomes. Of many, it shows those that are furthest off and those that are likeliest."""
    measured, errors, expected, pulls = (
        a[row] for a in (found.measured, found.errors, found.expected, found.pulls)
    )
    ranked = np.stack(
        [np.argsort(-abs(pulls), kind="stable"), np.argsort(-expected, kind="stable")], 1
    ).ravel()
    kept = sorted(list(dict.fromkeys(ranked[found.table.exposure[row, ranked] > 0].tolist()))[:MOST_OUTCOMES])
    room = min(max(width - 58 - max(len(found.labels[k]) for k in kept), 0), 30)
    rows = [
        [
            found.labels[k],
            f"{found.table.counts[row, k]:,.10g}",
            f"{measured[k]:z.4f}" + (f" ± {errors[k]:.4f}" if found.table.poisson else ""),
            f"{expected[k]:.4f}",
            _off_by(found, row, k),
            bar(room * max(measured[k], 0) / max(measured.max(), 1e-300), unicode),
        ]
        for k in kept
    ]
    cut = f"These are {len(kept)} of {len(pulls):,} outcomes: the likeliest, and those furthest off."
    headings = ["counts" if found.table.poisson else "reading", "measured", "expected", "off by"]
    return Table(
        ["outcome"],
        headings,
        [""],
        rows,
        title,
        notes=[cut] if len(kept) == MOST_OUTCOMES < len(pulls) else [],
    )


def _off_by(found: Comparison, row: int, k: int) -> str:
    """In standard deviations, or as a difference of shares if the noise is unknown."""
    if found.table.poisson:
        return f"{found.pulls[row, k]:+z,.1f} sd"
    return f"{found.measured[row, k] - found.expected[row, k]:+z.4f}"


def _furthest_outcomes(found: Comparison, unicode: bool) -> list[Block]:
    (pulls,) = found.pulls
    order = np.argsort(-abs(pulls), kind="stable")[:_MOST_WORST].tolist()
    named = [k for k in order if abs(pulls[k]) >= _NOTABLE] or order[:1]
    listed = ", ".join(f"{found.labels[k]} ({_off_by(found, 0, k)})" for k in named)
    return [shown(f"Furthest off: {listed}.", unicode)]


def furthest_off(found: Comparison, unicode: bool) -> list[Block]:
    """The rows, and the outcomes over all rows, that add most to chi2."""
    squares, poisson = np.square(found.pulls), found.table.poisson
    rows = []
    for row in np.argsort(-squares.sum(1), kind="stable")[:_MOST_WORST].tolist():
        k = int(squares[row].argmax())
        chi2 = [f"{squares[row].sum():,.1f}"] if poisson else []
        worst = f"{found.labels[k]} ({_off_by(found, row, k)})"
        rows.append([str(found.table.rows[row].line), row_setting(found, row), *chi2, worst])
    by_row = Table(
        ["line", "setting"], ["chi2"] if poisson else [], ["worst outcome"], rows, "Rows furthest off"
    )
    if not poisson:
        return [by_row]
    counts, expected, chi2s = found.table.counts.sum(0), found.expected_counts.sum(0), squares.sum(0)
    rows = [
        [found.labels[k], f"{counts[k]:,.10g}", f"{expected[k]:,.0f}", f"{chi2s[k]:,.1f}"]
        for k in np.argsort(-chi2s, kind="stable")[:_MOST_WORST].tolist()
    ]
    title = "Outcomes furthest off, over all rows"
    return [by_row, Table(["outcome"], ["counts", "expected", "chi2"], [], rows, title)]
