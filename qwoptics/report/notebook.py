"""Results as HTML, for notebooks. These are the terminal's tables, so they are cut short in the same way."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import asdict
from html import escape
from typing import TYPE_CHECKING

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from qwoptics.core.diagnostics import Diagnostic
from qwoptics.report import comparisons, histogram, sheet_formats, sweeps
from qwoptics.report import tolerance_report as spreads
from qwoptics.report.spelling import shown
from qwoptics.report.tables import table, titled
from qwoptics.report.target_comparison import choice_table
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
    from qwoptics.report.sheet import Sheet

_WIDTH = 110
"""The columns of the terminal that the tables are laid out for."""
_BAR = "color:#3b8bc9;font-family:monospace;white-space:pre"
_FLAGS = re.compile(r"; (?:--json|-o) .*(?=\.$)", re.MULTILINE)
"""The advice that ends a note, which is for the command line."""


def result_html(result: Result) -> str:
    blocks = histogram.result_blocks(result, _WIDTH, True)
    return _page([titled(shown(result.name), *blocks)] if result.name else blocks, result.warnings)


def sweep_html(sweep: Sweep) -> str:
    if not sweep or any(value.imag for value in sweep.values):
        return _page([repr(sweep)], sweep.warnings)
    return _page(sweeps.sweep_table(sweeps.series(sweep, False), _WIDTH, True), sweep.warnings)


def tolerance_html(found: Tolerance) -> str:
    return _page(spreads.tolerance_tables(found, _WIDTH, True), found.warnings)


def comparison_html(found: Comparison) -> str:
    return _page(comparisons.comparison_blocks(found, _WIDTH, True), found.warnings)


def fit_html(found: Fit) -> str:
    return _page(comparisons.fit_blocks(found, True), found.warnings)


def count_html(count: Count) -> str:
    numbers = {name: number for name, number in asdict(count).items() if number or name == "total"}
    made = table([], list(numbers))
    made.add_row(*(f"{number:,}" for number in numbers.values()))
    return _page([made])


def count_table_html(rows: CountTable) -> str:
    made = table(["name", "scheme"], ["literal", "optimized", "depth", "paths"])
    for row in rows:
        numbers = row.literal.total, row.optimized.total, row.optimized.depth, row.optimized.paths
        made.add_row(shown(row.name), row.scheme or "", *(f"{number:,}" for number in numbers))
    return _page([made])


def target_table_html(rows: TargetTable) -> str:
    return _page([choice_table(rows)])


def sheet_html(sheet: Sheet) -> str:
    return _page(sheet_formats.terminal_blocks(sheet, _WIDTH, True), sheet.warnings)


def tomography_html(found: Tomography) -> str:
    return _page(tomography_blocks(found, True), found.warnings)


def _page(blocks: Iterable[RenderableType], warnings: Iterable[Diagnostic] = ()) -> str:
    # The classes keep MathJax from reading a user's dollar signs as formulas.
    body = _html(Group(*blocks, *map(str, warnings)))
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _html(block: RenderableType) -> str:
    match block:
        case Group():
            return "\n".join(map(_html, block.renderables))
        case Table():
            return _table(block)
        case Text():
            return f"<p><strong>{escape(block.plain)}</strong></p>"
        case _:
            return "".join(f"<p>{escape(line)}</p>" for line in _FLAGS.sub("", str(block)).splitlines())


def _table(made: Table) -> str:
    def line(tag: str, cells: Iterable[RenderableType]) -> str:
        html = ""
        for column, cell in zip(made.columns, cells, strict=True):
            style = f"text-align:{column.justify};" + (_BAR if isinstance(cell, Text) else "")
            html += f'<{tag} style="{style}">{escape(str(cell))}</{tag}>'
        return f"<tr>{html}</tr>\n"

    head = line("th", (column.header for column in made.columns))
    body = "".join(line("td", row) for row in zip(*(column.cells for column in made.columns), strict=True))
    return f"<table>\n<thead>{head}</thead>\n<tbody>{body}</tbody>\n</table>"
