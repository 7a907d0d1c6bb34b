"""The targets side by side, as a table and as a plot."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from qwoptics.core.diagnostics import printable
from qwoptics.optics.count_rows import TargetRow
from qwoptics.optics.parts import COUNTED
from qwoptics.optics.targets import TARGETS
from qwoptics.report.figures import new_figure, saved
from qwoptics.report.spelling import counted
from qwoptics.report.tables import Table
from qwoptics.report.views import view_of


@dataclass(frozen=True)
class _Criterion:
    """A column of the comparison. `best` picks the winning value, and `praise` introduces the winner."""

    heading: str
    of: Callable[[TargetRow], float | None]
    form: str
    best: Callable[[list[float]], float]
    praise: str = ""

    def text(self, row: TargetRow) -> str:
        value = self.of(row)
        return "-" if value is None else format(value, self.form)


_DETECTED = _Criterion("detected", lambda row: row.detected, ".3g", max, "Most light")
_CRITERIA = (
    _Criterion("parts", lambda row: row.optimized.total if row.optimized else None, ",", min, "Fewest parts"),
    _Criterion("turning", lambda row: row.dials, ",", min, "Fewest dials that turn"),
    _Criterion("mirrors", lambda row: row.mirrors, ",", min),
    _Criterion("interferometers", lambda row: row.interferometers, ",", min, "Fewest interferometers"),
    _Criterion("trims", lambda row: row.trims, ",", min),
    _DETECTED,
    _Criterion("fidelity", lambda row: row.fidelity, ".4f", max, "Best fidelity"),
)
_MOST_BESIDE_KINDS = 5
"""With more figures than this, the kinds of part do not fit into 80 columns, and go below the table."""


def _known(rows: Sequence[TargetRow]) -> list[_Criterion]:
    return [figure for figure in _CRITERIA if any(figure.of(row) is not None for row in rows)]


def targets_table(rows: Sequence[TargetRow]) -> Table:
    figures = _known(rows)
    cells = []
    for row in rows:
        numbers = ((getattr(row.optimized, part.name, 0), part.symbol) for part in COUNTED)
        kinds = ", ".join(f"{number:,} {symbol}" for number, symbol in numbers if number) + _rounds(row)
        cells.append(
            [row.target, *(each.text(row) for each in figures), "not possible" if row.reason else kinds]
        )
    dark = any(row.dark for row in rows)
    judged = (figure for figure in figures if not (dark and figure is _DETECTED))
    lines = [line for figure in judged if (line := _verdict(figure, rows))]
    last = ["made of"]
    if len(figures) > _MOST_BESIDE_KINDS:
        made = [(row, line.pop()) for row, line in zip(rows, cells, strict=True)]
        last, lines = [], [f"{row.target}: {kinds}." for row, kinds in made if not row.reason] + lines
    if dark:
        lines.append("The answer here is no click, so the light detected is stray light.")
    lines += [
        f"{row.target}: {note}." for row in rows for note in ([row.reason] if row.reason else row.notes)
    ]
    return Table(["target"], [each.heading for each in figures], last, cells, rows[0].name, notes=lines)


def _rounds(row: TargetRow) -> str:
    return f"; {counted(row.rounds, 'round')}" if row.rounds else ""


def _verdict(figure: _Criterion, rows: Sequence[TargetRow]) -> str:
    """The winners, as far as the printed digits tell them apart. None wins while a figure is unknown."""
    values = [value for row in rows if (value := figure.of(row)) is not None]
    if len(values) < sum(not row.reason for row in rows):
        return ""
    winners = [row.target for row in rows if figure.text(row) == format(figure.best(values), figure.form)]
    return (
        f"{figure.praise}: {' and '.join(winners)}." if figure.praise and len(winners) < len(values) else ""
    )


def targets_plot(rows: Sequence[TargetRow], format: str) -> bytes:
    """A panel for each figure, and in it a bar for each target."""
    figures = _known(rows) or _CRITERIA[:1]
    several = len({row.name for row in rows}) > 1
    with new_figure(
        max(1.2 + 1.6 * len(figures), 5) + 1.5 * several, 0.9 + 0.35 * len(rows), "a plot"
    ) as canvas:
        canvas.set_layout_engine("constrained")
        grid = canvas.subplots(1, len(figures), sharey=True, squeeze=False)[0]
        for axes, figure in zip(grid, figures, strict=True):
            values = [figure.of(row) or 0 for row in rows]
            colours = [view_of(TARGETS[row.target]).colour for row in rows]
            bars = axes.barh(range(len(rows)), values, 0.6, color=colours, edgecolor="#1a1a1a", linewidth=0.5)
            axes.bar_label(
                bars, ["not possible" if row.reason else figure.text(row) for row in rows], padding=3
            )
            axes.set(xlim=(0, 1.5 * max(values) or 1), xticks=[])
            axes.set_title(figure.heading, loc="left")
            axes.spines["bottom"].set_visible(False)
            axes.tick_params(length=0)
        names = [f"{printable(row.name)[-24:]}: " * several + row.target + _rounds(row) for row in rows]
        grid[0].set_yticks(range(len(rows)), names)
        grid[0].invert_yaxis()
        if not several:
            canvas.suptitle(printable(rows[0].name)[:80], size=10, weight="bold")
        return saved(canvas, format)
