"""Finds angles at which a bench meets a goal, moving as few of its dials as it can.

Angles are fitted by the Levenberg-Marquardt method, from the angles that the bench has, from a guess and from
random ones. All starts and settings, and the finite differences for the Jacobian, run through the engine as
one batch. From a solution, dials are then put back where they were while the others can make up for it, which
is backward elimination. That is greedy, so small sets of dials are tried on their own as well.

The search is deterministic: its random numbers are seeded, and its budget is counted in work, not in time.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from math import comb
from typing import Any, NamedTuple

import numpy as np

from qwoptics.compiler.dialing.goals import Goal
from qwoptics.compiler.synthesis.plates import tidy
from qwoptics.core import limits
from qwoptics.core.arrays import Bools, Floats, Ints
from qwoptics.optics.dials import Dials, has_dial
from qwoptics.optics.layer import Layer
from qwoptics.optics.names import named_parts
from qwoptics.optics.netlist import Netlist
from qwoptics.simulation.run import Run

_EXACT, _SOLVED = 1e-14, 2e-12
"""A fit stops at the first of these norms of the residual, and has met the goal below the second."""

_MOST_STEPS, _PATIENCE, _PROGRESS = 150, 8, 0.9
"""A fit is given up if `_PATIENCE` steps have not brought its error below the fraction `_PROGRESS`."""

_DIFFERENCE = 1e-5
"""The step of the finite differences, in degrees."""

_SAMPLED_SETTINGS = 4
_RANDOM_STARTS = 8
_WORK_OF_A_ROUND = 2e7
"""The budget allows one more round of random starts for each such amount, if it lasts that long."""

_MOST_SUBSETS = 300
_MOST_SCHEDULED = 1000
_MODULATOR_PERIOD = 720.0
_MOST_NUMBERS = 2**22
_WORK_OF_A_LAYER = 5000
"""What it costs to pass a layer at all, counted in amplitudes."""


class Solution(NamedTuple):
    """Angles of shape (rows, dials), and the norm of each row's residual."""

    angles: Floats
    errors: Floats

    @property
    def solved(self) -> bool:
        return bool((self.errors < _SOLVED).all())


class DialSearch:
    """The search for one bench. Its dials are its plates' angles and, if few, its modulators' schedules.

    `budget` is the work, in amplitudes times layers, after which no new fit is begun.
    """

    def __init__(self, bench: Netlist, goal: Goal, budget: float) -> None:
        self.dials, self.goal, self.budget = Dials(bench), goal, budget
        parts = [part for part in named_parts(bench) if has_dial(part.kind)]
        self.names = [part.name for part in parts]
        modulators = [layer for layer in bench.layers() if layer.kind.role == "modulator"]
        schedules = [np.ravel(layer.schedule) for layer in modulators]
        if sum(map(len, schedules)) > _MOST_SCHEDULED:
            modulators, schedules = [], []
        self._modulators = modulators
        self.given: Floats = np.concatenate([np.array([part.degrees for part in parts], float), *schedules])
        self.periods = np.full(len(self.given), _MODULATOR_PERIOD)
        self.periods[: len(parts)] = [part.kind.period for part in parts]
        self._rng = np.random.default_rng(0)
        self._size = Run(bench).size * (1 if goal.probes is None else goal.probes.shape[2])

    def run(self, guess: Floats | None = None) -> Solution:
        """The angles for every setting, or the nearest that were found. `guess` is (settings, dials).

        The dials to move are chosen on a few settings. Another setting joins those if it needs more.
        """
        every = np.arange(self.goal.settings)
        sample = np.unique(np.linspace(0, len(every) - 1, _SAMPLED_SETTINGS).astype(np.intp))
        guesses = [np.tile(self.given, (len(every), 1)), *([] if guess is None else [guess])]
        exact = next((s for g in guesses if (s := self._checked(g, every)).solved), None)
        anything = np.ones(len(self.given), bool)
        while True:
            starts = [each[sample] for each in ([exact.angles] if exact else guesses)]
            found = self._solve(starts, anything, sample, rounds=6 + int(self.budget / _WORK_OF_A_ROUND))
            if not found.solved:
                return self._extended(found.angles, anything, sample, rounds=0)
            angles = self._tidied(self._with_fewest_dials(found.angles, sample), sample)
            whole = self._extended(angles, self._differs(angles, angles[0]), sample, rounds=1)
            if whole.solved:
                return whole
            if self.budget < 0 or len(sample) > 4 * _SAMPLED_SETTINGS:
                return exact or self._solve([whole.angles, *guesses], anything, every, rounds=2)
            sample = np.union1d(sample, [whole.errors.argmax()])

    def bound(self, angles: Floats, settings: Ints) -> Netlist:
        """The bench with angles of shape (*settings.shape, dials), for the engine."""
        by_dial = np.moveaxis(angles, -1, 0)
        bench = self.dials.bind(dict(zip(self.names, by_dial, strict=False)), settings)
        return self._scheduled(bench, by_dial, Layer.adjusted)

    def turned(self, angles: Floats, settings: Sequence[Mapping[str, Any]]) -> Netlist:
        """The bench with these settings and with angles of shape (settings, dials), as a file has it."""
        moved = self._differs(angles, self.given)
        by_dial = np.where(moved[:, None], tidy(angles.T, self.periods[:, None]), self.given[:, None])
        named = {name: own for name, own, moves in zip(self.names, by_dial, moved, strict=False) if moves}
        bench = Dials(replace(self.dials.netlist, settings=settings)).turned(named)
        return self._scheduled(bench, by_dial, Layer.varying)

    def _scheduled(self, bench: Netlist, by_dial: Floats, change: Callable[..., Layer]) -> Netlist:
        """The bench with each modulator changed to its share of the rows of `by_dial`."""
        changed, rest = {}, by_dial[len(self.names) :]
        for layer in self._modulators:
            own, rest = np.split(rest, [np.size(layer.schedule)])
            changed[layer] = change(layer, degrees=own.reshape(*np.shape(layer.schedule), *own.shape[1:]))
        stages = (
            stage.holding(changed.get(layer, layer) for layer in stage.layers) for stage in bench.stages
        )
        return replace(bench, stages=tuple(stages)) if changed else bench

    def _differs(self, angles: Floats, others: Floats) -> Bools:
        """The dials that stand elsewhere than at `others`, in any row."""
        return np.asarray((abs(self._offsets(angles, others)) > 1e-10).any(axis=0))

    def _offsets(self, angles: Floats, others: Floats) -> Floats:
        return np.asarray((angles - others + self.periods / 2) % self.periods - self.periods / 2)

    def _extended(self, angles: Floats, free: Bools, sample: Ints, rounds: int) -> Solution:
        """The solution for all settings, each fitted from that of the nearest setting in the sample."""
        every = np.arange(self.goal.settings)
        nearest = abs(every[:, None] - sample).argmin(axis=1)
        return self._solve([angles[nearest]], free, every, rounds)

    def _with_fewest_dials(self, angles: Floats, settings: Ints) -> Floats:
        """Angles that leave more dials as they were given, and then fewer that differ between settings."""
        # A walk repeats its plates, and those that stand at the same angle are likely to move together.
        plates = np.arange(len(self.given)) < len(self.names)
        alike = np.unique(
            np.round([self.given % self.periods, self.periods], 6), axis=1, return_inverse=True
        )[1]
        for classes in np.where(plates, alike.ravel(), -1), np.where(plates, np.arange(len(plates)), -1):
            for size in 1, 2, 3:
                moved = self._differs(angles, self.given)
                if (found := self._from_subsets(classes, size, int(moved.sum()), settings)) is not None:
                    angles = found
            angles = self._held(angles, self.given, self._differs(angles, self.given), settings)
        # A dial that is held at its first angle stays there, and so does each one that has not moved.
        return self._held(angles, angles[0], self._differs(angles, angles[0]), settings)

    def _held(self, angles: Floats, at: Floats, free: Bools, settings: Ints) -> Floats:
        """Hold as many of the `free` dials `at` these angles as the others can make up for.

        The dials that are nearest go first, in groups that are halved whenever a group cannot be held.
        """
        at, distance = at.copy(), abs(self._offsets(angles, at) / self.periods).max(axis=0)
        order = np.flatnonzero(free)[np.argsort(distance[free], kind="stable")]
        groups = np.array_split(order, min(len(order), 2))[::-1] if len(order) else []
        while groups and self.budget > 0:
            group, rest, start = groups.pop(), free.copy(), angles.copy()
            rest[group], start[:, group] = False, at[group]
            found = self._solve([start], rest, settings, rounds=int(len(group) == 1 and rest.sum() < 12))
            if found.solved:
                angles, free = found.angles, rest
            elif len(group) > 1:
                groups += np.array_split(group, 2)[::-1]
        return angles

    def _from_subsets(self, classes: Ints, size: int, most: int, settings: Ints) -> Floats | None:
        """A solution, if one is found, that moves `size` of the `classes` and fewer than `most` dials."""
        names, count, starts = np.unique(classes[classes >= 0]), len(classes), 3
        if not 0 < comb(len(names), size) <= _MOST_SUBSETS or self.budget < 0:
            return None
        free = np.array([np.isin(classes, chosen) for chosen in combinations(names, size)])
        free = free[np.argsort(free.sum(axis=1), kind="stable")]
        free = free[free.sum(axis=1) < most]
        # The smallest subsets come first, and they may use about a quarter of the budget.
        work = 20 * starts * self._size * self.dials.netlist.unrolled_length
        free = free[np.cumsum(free.sum(axis=1) + 1.0) * work < self.budget / 4]
        found = np.empty((len(free), 0, count))
        for setting in settings if len(free) else ():  # Few subsets get past the first setting.
            masks = free.repeat(starts, axis=0)
            shares = self._rng.random((len(masks), classes.max() + 1))[:, classes]
            start = np.where(masks, shares * self.periods, self.given)
            angles, errors = self._fit(start, masks, np.full(len(masks), setting))
            best = errors.reshape(-1, starts).argmin(axis=1) + starts * np.arange(len(free))
            works = errors[best] < _SOLVED
            free, found = free[works], np.concatenate([found, angles[best, None]], axis=1)[works]
            if not len(free):
                break
        return np.asarray(found[0]) if len(free) else None

    def _tidied(self, angles: Floats, settings: Ints) -> Floats:
        """With the dials that have moved at round angles, where those meet the goal too."""
        moved = self._differs(angles, self.given)
        rounded = 3.75 * np.rint(angles / 3.75)
        near = moved & (abs(angles - rounded) < 1e-3)
        # A dial that does not turn between settings must not begin to.
        found = self._fit(np.where(near, rounded, angles), self._differs(angles, angles[0]) & ~near, settings)
        if not found.solved and len(settings) == 1:
            found = self._fit(np.where(near, rounded, angles), moved & ~near, settings)
        return found.angles if found.solved else angles

    def _solve(self, starts: Sequence[Floats], free: Bools, settings: Ints, rounds: int) -> Solution:
        """For each setting the best fit, from each of `starts` and then from `rounds` sets of random ones."""
        best = self._checked(starts[0], settings)
        for attempt in range(len(starts) + rounds if free.any() else 0):
            rows = np.flatnonzero(best.errors >= _SOLVED)
            if not len(rows) or (attempt >= len(starts) and self.budget < 0):
                break
            if attempt < len(starts):
                # Round angles are often a saddle point, which a fit would never leave.
                start = starts[attempt][rows] + free * self._rng.normal(0, 0.05, (len(rows), len(free)))
            else:
                rows = rows.repeat(_RANDOM_STARTS)
                start = np.where(
                    free, self._rng.random((len(rows), len(free))) * self.periods, best.angles[rows]
                )
            angles, errors = self._fit(start, np.broadcast_to(free, start.shape), settings[rows])
            for k in np.argsort(-errors, kind="stable"):
                if errors[k] < best.errors[rows[k]]:
                    best.angles[rows[k]], best.errors[rows[k]] = angles[k], errors[k]
        return best

    def _checked(self, angles: Floats, settings: Ints) -> Solution:
        return self._fit(angles, np.zeros(angles.shape, bool), settings)

    def _fit(self, start: Floats, free: Bools, settings: Ints) -> Solution:
        """Levenberg-Marquardt for each row of `start`, in which the dials `free` may move."""
        width = int(free.sum(axis=1).max())
        step_work = (width + 1) * self._size * self.dials.netlist.unrolled_length
        limits.require("work", 10 * step_work, self.dials.netlist.span, " to search for the angles")
        most = max(_MOST_NUMBERS // ((width + 1) * max(self._size, len(self.given))), 1)
        if len(start) > most:
            parts = (slice(k, k + most) for k in range(0, len(start), most))
            fits = [self._fit(start[part], free[part], settings[part]) for part in parts]
            return Solution(*map(np.concatenate, zip(*fits, strict=True)))
        # directions[row, k] is the unit vector of the row's k-th free dial.
        chosen = np.argsort(~free, axis=1, kind="stable")[:, :width]
        directions = (chosen[..., None] == np.arange(len(self.given))) & free[:, None]
        angles, active = start.copy(), np.arange(len(start))
        errors, normal, gradient = self._linearized(angles, directions, settings)
        damping, history = np.full(len(start), 0.1), [errors.copy()]
        for _ in range(_MOST_STEPS if width else 0):
            going = errors[active] > _EXACT
            if len(history) > 1:
                going &= (errors[active] > _SOLVED) | (errors[active] < history[-2][active] / 2)
            if len(history) > _PATIENCE:
                going &= errors[active] < _PROGRESS * history[-1 - _PATIENCE][active]
            if not len(active := active[going]):
                break
            # Damping in proportion to the error keeps the convergence fast where dials are redundant.
            ridge = (damping[active] * errors[active] + 1e-13)[:, None, None] * np.eye(width)
            step = np.degrees(np.linalg.solve(normal[active] + ridge, gradient[active]))
            trial = angles[active] - (step * directions[active]).sum(axis=1)
            found = self._linearized(trial, directions[active], settings[active])
            better = found[0] < errors[active]
            for kept, new in zip((angles, errors, normal, gradient), (trial, *found), strict=True):
                kept[active[better]] = new[better]
            damping[active] *= np.where(better, 0.3, 8)
            history.append(errors.copy())
        return Solution(angles, errors)

    def _linearized(self, angles: Floats, directions: Bools, settings: Ints) -> tuple[Floats, Floats, Floats]:
        """For each row: the norm of the residual r, and JᵀJ and Jᵀr for the Jacobian J per radian."""
        points = angles[:, None] + _DIFFERENCE * np.pad(directions, ((0, 0), (1, 0), (0, 0)))
        batch = np.broadcast_to(settings[:, None], points.shape[:2])
        residuals = self.goal.residuals(self.bound(points, batch), batch)
        self.budget -= self.dials.netlist.unrolled_length * (self._size * batch.size + _WORK_OF_A_LAYER)
        here, slopes = residuals[:, 0], (residuals[:, 1:] - residuals[:, :1]) / np.radians(_DIFFERENCE)
        return np.linalg.norm(here, axis=1), slopes @ slopes.swapaxes(1, 2), slopes @ here[..., None]
