"""The result of a fit, as tables."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from qwoptics.lab.statistics import Estimate
from qwoptics.report.comparisons import UNKNOWN_NOISE, chi2_text, furthest_off, setting_text
from qwoptics.report.spelling import with_error
from qwoptics.report.tables import Block, Table

if TYPE_CHECKING:
    from qwoptics.lab.fitting.fit import Fit

_MOST_NAMES = 16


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
    lines = [f"{chi2_text(found.comparison)}: {verdict}." if found.chi2 is not None else UNKNOWN_NOISE]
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
    return blocks + (furthest_off(found.comparison, unicode) if poor else [])


def _names(names: Iterable[str]) -> str:
    listed = list(names)
    more = len(listed) - _MOST_NAMES
    return ", ".join(listed[:_MOST_NAMES]) + f" and {more:,} more" * (more > 0)
