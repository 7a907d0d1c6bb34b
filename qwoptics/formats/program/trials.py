"""Tries a walk's expressions on its sites and repeats, to find faults and likely mistakes before a run."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from qwoptics.core.arrays import Bools, Complexes
from qwoptics.core.diagnostics import Span, warning
from qwoptics.formats.program.coin_reader import OfEntries
from qwoptics.formats.program.sites import values_at
from qwoptics.formats.syntax.document import Faults
from qwoptics.formats.syntax.formulas import Formula
from qwoptics.walk.spaces import Line, Plane, Space
from qwoptics.walk.steps import Coin, Loss, Place, Repeat, Step
from qwoptics.walk.work import require_work

# Trials stop after this many sites in all, so that a job over the limits is refused before much work.
# Whatever is left untried meets the same errors when it is compiled.
_TRIED_SITES = 2**21

# The line and the plane go on beyond the light, and a condition on those sites is no slip.
_BEYOND = 1000
_MARGIN = 20
_BATCH = 2**16


class Trials:
    """Collects, while the steps are read, what has to be tried.

    `formulas` holds each step's expressions of the site or the turn, and `conditions` the one that chooses
    its sites. `at_start` are calls that may raise, as they would at t = 0.
    """

    def __init__(self, faults: Faults) -> None:
        self.faults = faults
        self.at_start: list[Callable[[Space], object]] = []
        self.formulas: defaultdict[Step, list[Formula]] = defaultdict(list)
        self.conditions: dict[Step, Formula] = {}
        self.exceptions: set[Formula] = set()

    def choose(self, step: Step, condition: Formula, excepted: bool) -> None:
        if excepted:
            self.exceptions.add(condition)
        self.conditions[step] = condition
        self.formulas[step].append(condition)

    def run(self, space: Space, steps: Sequence[Step], span: Span) -> None:
        """The work is held to its limit first, which bounds that of trying every turn."""
        symbols = {step: sum(each.expression.symbols for each in own) for step, own in self.formulas.items()}
        require_work(space, steps, span, symbols)
        for trial in self.at_start[: _TRIED_SITES // space.paths]:
            self.faults.attempt(trial, space)
        if self.formulas and not self.faults.failed:
            for step, turns in _turns(steps).items():
                if step in self.formulas:
                    self.faults.attempt(self._try, step, space, turns)

    def _try(self, step: Step, space: Space, turns: int) -> None:
        for formula in self.formulas[step]:
            named = set(formula.variables.values())
            if "t" in named and not turns:
                message = f"t is always 0 in {formula.node.shown()}, as this step is in no repeat"
                self.faults.warn(
                    formula.node, "no-effect", message, "indent the step under a repeat's 'steps'"
                )
            elif formula is not self.conditions.get(step):
                self._try_branches(formula, space, turns)
            elif not formula.random:
                self._try_condition(formula, space, turns)
        if isinstance(step, Loss) and step.timed:
            for t in range(1, turns):
                step.passed(space, t)
        if isinstance(step, Coin) and isinstance(step.rule, OfEntries):
            self._try_entries(step, step.rule, space, max(turns, 1) if step.timed else 1)
        elif (
            isinstance(step, Coin) and step.timed and any(one.expression.lists for one in self.formulas[step])
        ):
            for t in range(1, turns):
                list(step.blocks(space, t))

    def _try_condition(self, formula: Formula, space: Space, turns: int) -> None:
        excepted, junction = formula in self.exceptions, formula.expression.is_junction
        if not any(holds.any() for holds in _truth(formula, space, turns)):
            self._warn_of_nothing(formula, f"{formula.node.shown()} holds", space, turns)
        elif (excepted or junction) and all(holds.all() for holds in _truth(formula, space, turns)):
            message = f"{formula.node.shown()} holds on every site"
            advice = "check each 'and' and 'or'" if junction else "so 'except' leaves none"
            self.faults.warn(formula.node, "no-effect", message, advice)

    def _try_branches(self, formula: Formula, space: Space, turns: int) -> None:
        for test in formula.tests():
            on_sites = set(test.variables.values()) - {"t"}
            if on_sites and not test.random and not any(holds.any() for holds in _truth(test, space, turns)):
                self._warn_of_nothing(test, f"an 'if' in {formula.node.shown()} holds", space, turns)

    def _warn_of_nothing(self, formula: Formula, subject: str, space: Space, turns: int) -> None:
        x, y = space.coordinates
        ranges = {"x": (x[0], x[-1]), "y": (y[0], y[-1]), "t": (0, max(turns - 1, 0))}
        named = [name for name in ranges if name in formula.variables.values()]
        advice = ", ".join(f"{name} runs from {ranges[name][0]} to {ranges[name][1]}" for name in named)
        self.faults.warn(formula.node, "no-effect", f"{subject} on no site", advice)

    def _try_entries(self, coin: Coin, entries: OfEntries, space: Space, turns: int) -> None:
        """Tries the matrix at each turn, and warns of the first at which it has to be repaired."""
        found = Faults()
        checked = replace(coin, rule=lambda place, _: entries.checked(place, found))
        for t in range(turns):
            list(checked.blocks(space, t))
            if found.warnings:
                self.faults.add(found.warnings[0])
                return


def _turns(steps: Sequence[Step]) -> dict[Step, int]:
    """For each step the most turns of a repeat that it stands in directly, or 0."""
    turns = dict.fromkeys(steps, 0)
    waiting = list(turns)
    while waiting:
        if isinstance(repeat := waiting.pop(), Repeat):
            for step in repeat.steps:
                if step not in turns:
                    waiting.append(step)
                turns[step] = max(turns.get(step, 0), repeat.count)
    return turns


def _truth(formula: Formula, space: Space, turns: int) -> Iterator[Bools]:
    """Where a condition holds, for some turns at a time. Where it is undefined it counts as holding."""
    values = values_at(Place.of(space, np.arange(space.sites), 0))
    if isinstance(space, Line):
        values["x"] = np.arange(-_BEYOND, space.sites + _BEYOND) + space.first
    elif isinstance(space, Plane):
        wider = np.mgrid[-_MARGIN : space.rows + _MARGIN, -_MARGIN : space.columns + _MARGIN]
        values["x"], values["y"] = wider.reshape(2, -1) + np.array(space.corner)[:, None]
    last = max(turns, 1) if "t" in formula.variables.values() else 1
    batch = max(_BATCH // len(values["x"]), 1)
    for first in range(0, last, batch):
        times = np.arange(first, min(first + batch, last))[:, None]
        yield np.asarray(formula.unchecked(values | {"t": times}) != 0)


def try_spare_modes(matrix: Complexes, span: Span, faults: Faults, space: Space) -> None:
    """Warns if a matrix on the whole space takes light to a mode that is no coin state."""
    used = space.modes(*space.arcs)
    spare = np.setdiff1d(np.arange(len(matrix)), used)
    leaks = spare[(abs(matrix[np.ix_(spare, used)]) > 1e-9).any(axis=1)]
    if len(leaks):
        site = space.labels[space.site_of_path[leaks[0] % space.paths]]
        message = f"this matrix sends light into mode {leaks[0]}, the spare mode of site {site}"
        advice = "no coin or shift acts there; the modes go polarization * paths + path"
        faults.add(warning("spare-mode", message, span, advice))
