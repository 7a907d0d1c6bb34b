"""The result of a Monte Carlo run, as terminal tables."""

from __future__ import annotations

from dataclasses import astuple
from typing import TYPE_CHECKING

from qwoptics.lab.tolerance import Tolerance
from qwoptics.report.histogram import histogram
from qwoptics.report.spelling import counted
from qwoptics.report.tables import bar, table, titled

if TYPE_CHECKING:
    from rich.console import RenderableType


def tolerance_tables(found: Tolerance, width: int, unicode: bool) -> list[RenderableType]:
    from rich.text import Text

    figures = table([""], ["mean", "std", "5%", "median", "95%"])
    spreads = {"detected": found.detected, "fidelity": found.fidelity, "right answer": found.success}
    for name, spread in spreads.items():
        if spread:
            figures.add_row(name, *(f"{value:.6f}" for value in astuple(spread)))
    outcomes = histogram(
        found.probabilities, 1 - found.detected.mean, None, None, width, unicode, on_sites=not found.povm
    )
    blocks = [titled(counted(found.trials, "simulated trial"), figures), titled("Mean outcomes", *outcomes)]
    if found.dark:
        blocks.append("The function is balanced, so it is right that the detector on all zeros stays dark.")
    if found.sensitivity:
        costs = table(["source of error"], ["fidelity lost"], [""])
        scale = min(max(width - 42, 0), 30) / max(found.sensitivity[0].cost, 1e-9)
        for each in found.sensitivity:
            cost = max(each.cost, 0)
            costs.add_row(each.source, f"{cost:.6f}", Text(bar(cost * scale, unicode), style="cyan"))
        blocks.append(titled("Each source of error alone, the costliest first", costs))
    return blocks
