"""Results as HTML, for notebooks. They are the same tables as in the terminal."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import asdict
from typing import TYPE_CHECKING

from qwoptics.core.diagnostics import Diagnostic
from qwoptics.report import comparisons, fits, histogram, sweeps, tolerance_report
from qwoptics.report.bands import bands_blocks
from qwoptics.report.sheet.blocks import blocks as sheet_blocks
from qwoptics.report.tables import Block, Table, html
from qwoptics.report.target_comparison import targets_table
from qwoptics.report.tomography import tomography_blocks

if TYPE_CHECKING:
    from qwoptics.lab.comparison import Comparison
    from qwoptics.lab.fitting.fit import Fit
    from qwoptics.lab.results import Result
    from qwoptics.lab.sweeps import Sweep
    from qwoptics.lab.tolerance import Tolerance
    from qwoptics.lab.tomography.estimate import Tomography
    from qwoptics.optics.count_rows import CountTable, TargetTable
    from qwoptics.optics.counting import Count
    from qwoptics.report.sheet.sheet import Sheet
    from qwoptics.walk.bands import Bands

_WIDTH = 110
"""The columns of the terminal that the tables are laid out for."""


def result_html(result: Result) -> str:
    return _page(histogram.result_blocks(result, _WIDTH, True, result.name), result.warnings)


def bands_html(found: Bands) -> str:
    return _page(bands_blocks(found), found.warnings)


def sweep_html(sweep: Sweep) -> str:
    if not sweep:
        return _page([repr(sweep)], sweep.warnings)
    return _page(sweeps.sweep_table(sweeps.series(sweep, outcomes=False), _WIDTH, True), sweep.warnings)


def tolerance_html(found: Tolerance) -> str:
    return _page(tolerance_report.tolerance_tables(found, _WIDTH, True), found.warnings)


def comparison_html(found: Comparison) -> str:
    return _page(comparisons.comparison_blocks(found, _WIDTH, True), found.warnings)


def fit_html(found: Fit) -> str:
    return _page(fits.fit_blocks(found, True), found.warnings)


def count_html(count: Count) -> str:
    numbers = {name: number for name, number in asdict(count).items() if number or name == "total"}
    return _page([Table([], list(numbers), rows=[[f"{number:,}" for number in numbers.values()]])])


def count_table_html(rows: CountTable) -> str:
    lines, swept = [], any(row.settings for row in rows)
    for row in rows:
        numbers = [row.literal.total, row.optimized.total, row.optimized.depth, row.optimized.paths]
        if swept:
            numbers += [row.settings or 1, len(row.turning)]
        lines.append([row.name, row.scheme or "", *(f"{number:,}" for number in numbers)])
    headings = ["literal", "optimized", "depth", "paths", *(["settings", "turning"] if swept else [])]
    return _page([Table(["name", "scheme"], headings, rows=lines)])


def target_table_html(rows: TargetTable) -> str:
    return _page([targets_table(rows)])


def sheet_html(sheet: Sheet) -> str:
    return _page(sheet_blocks(sheet, _WIDTH), sheet.warnings)


def tomography_html(found: Tomography) -> str:
    return _page(tomography_blocks(found, True), found.warnings)


def _page(blocks: Iterable[Block], warnings: Iterable[Diagnostic] = ()) -> str:
    return html([*blocks, *map(str, warnings)])
