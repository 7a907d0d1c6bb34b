"""The result of a fit, as tables."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from qwoptics.lab.statistics import Estimate
from qwoptics.report.comparisons import UNKNOWN_NOISE, chi2_text, furthest_off, setting_text
from qwoptics.report.spelling import with_error
from qwoptics.report.tables import Block, Table

if TYPE_CHECKING:
    from qwoptics.lab.fitting.fit import Fit

_MOST_NAMES = 16
_COLUMNS = "Add them to the same file, and fill in each new column for the old rows too."


def fit_blocks(found: Fit, unicode: bool) -> list[Block]:
    blocks: list[Block] = [table for table in _estimate_tables(found, unicode) if table.rows]
    poor = found.comparison.poor
    verdict = "a poor fit" if poor else "a good fit" if found.dof else "too few counts to test the fit"
    lines = [f"{chi2_text(found.comparison)}: {verdict}." if found.chi2 is not None else UNKNOWN_NOISE]
    if found.suspects:
        lines.append(f"What would explain it, the likeliest first: {_names(found.suspects)}.")
    if found.idle:
        lines.append(f"Undetermined, and with no effect on these outcomes: {_names(found.idle)}.")
    if tied := [name for name in found.undetermined if name not in (*found.idle, *found.fixable)]:
        lines.append(f"Settings fix only combinations of {_names(tied)}, so use their values together.")
    if found.anchors:
        lines.append(f"To fix each, hold {_names(found.anchors)}: name only the others with --free.")
    blocks.append("\n".join(lines))
    if found.suggested:
        rows = [[setting_text(each) or "nothing: the sheet's own setting"] for each in found.suggested]
        aim = f"to fix {_names(found.fixable)}" if found.fixable else "to narrow the fit down"
        heading, title = "set, with the rest as on the sheet", f"Count these rows too, {aim}"
        blocks.append(Table([heading], rows=rows, title=title, notes=[_COLUMNS]))
        if arms := [name for name in found.phases if any(name in each for each in found.suggested)]:
            blocks.append(
                f"The angle for {_names(arms)} is a phase to add, since no trim sets it: delay a coupler's"
                " second path, or the H of a displacer or delay."
            )
    return blocks + (furthest_off(found.comparison, unicode) if poor else [])


def _estimate_tables(found: Fit, unicode: bool) -> Iterator[Table]:
    """Values that have no effect on the counts are left out."""

    def cells(estimate: Estimate, unit: str) -> list[str]:
        if estimate.std == 0:
            return [f"{estimate.value:g}", "the reference"]
        remark = "undetermined" if estimate.std is None else ""
        return [with_error(estimate.value, estimate.std, unicode, unit), remark]

    for title, headings, angles in (
        ("Mounts", ("part", "zero"), found.mounts),
        ("Phases", ("part", "phase"), found.phases),
        ("Trims", ("trim", "add"), found.trims),
        ("Sums", ("of", "value"), found.sums),
    ):
        rows = [[name, *cells(each, "°")] for name, each in angles.items() if name not in found.idle]
        yield Table(headings[:1], headings[1:], [""], rows, title)
    for title, heading, flaws in ("Parts", "part", found.parts), ("Detectors", "label", found.detectors):
        rows = [
            [name, kind, *cells(each, "°" if kind == "retardance" else "")]
            for name, own in flaws.items()
            for kind, each in own.items()
            if f"{name}.{kind}" not in found.idle
        ]
        yield Table([heading, "flaw"], ["value"], [""], rows, title)


def _names(names: Iterable[str]) -> str:
    listed = list(names)
    more = len(listed) - _MOST_NAMES
    return ", ".join(listed[:_MOST_NAMES]) + (f" and {more:,} more" if more > 0 else "")
