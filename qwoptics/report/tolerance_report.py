"""The result of a Monte Carlo run, as terminal tables."""

from __future__ import annotations

from dataclasses import astuple, replace

from qwoptics.lab.tolerance import Tolerance
from qwoptics.report.histogram import histogram
from qwoptics.report.names import setting_value
from qwoptics.report.spelling import counted
from qwoptics.report.tables import Block, Table, bar

_ALIGNED = (
    "These figures assume an aligned table: `qwoptics align` has been followed, and each trim is off only by"
    " the hardware's phase_error."
)


def tolerance_tables(found: Tolerance, width: int, unicode: bool) -> list[Block]:
    spreads = {"detected": found.detected, "fidelity": found.fidelity, "right answer": found.success}
    rows = [[name, *(f"{value:.6f}" for value in astuple(each))] for name, each in spreads.items() if each]
    outcomes, notes = histogram(
        found.probabilities, 1 - found.detected.mean, None, None, width, unicode, on_sites=not found.povm
    )
    blocks: list[Block] = [
        Table(
            [""], ["mean", "std", "5%", "median", "95%"], [], rows, counted(found.trials, "simulated trial")
        ),
        replace(outcomes, title="Mean outcomes", notes=notes),
    ]
    if found.rows:
        blocks[:0] = _by_setting(found)
    if found.dark:
        blocks.append("The function is balanced, so it is right that the detector on all zeros stays dark.")
    if found.sensitivity:
        costs = []
        scale = min(max(width - 42, 0), 30) / max(found.sensitivity[0].cost, 1e-9)
        for each in found.sensitivity:
            cost = max(each.cost, 0)
            costs.append([each.source, f"{cost:.6f}", bar(cost * scale, unicode)])
        title = "Each source of error alone, the costliest first"
        blocks.append(Table(["source of error"], ["fidelity lost"], [""], costs, title))
    return [*blocks, _ALIGNED]


def _by_setting(found: Tolerance) -> list[Block]:
    """A row for each setting, and which of them the tables that follow are of."""
    answers = any(row.success for row in found.rows)
    lines = []
    for number, (setting, row) in enumerate(zip(found.settings, found.rows, strict=True), 1):
        figures = [f"{value:.6f}" for value in (row.detected.mean, row.fidelity.mean, row.fidelity.p05)]
        if answers:
            figures.append(f"{row.success.mean:.6f}" if row.success else "")
        lines.append([str(number), *map(setting_value, setting.values()), *figures])
    numbers = ["detected", "fidelity", "5%", *(["right answer"] if answers else [])]
    worst = 1 + min(range(len(lines)), key=lambda index: found.rows[index].fidelity.mean)
    return [
        Table(["setting", *found.settings[0]], numbers, [], lines, "Means in each setting"),
        f"The rest is of setting {worst:,}, which has the lowest fidelity.",
    ]
