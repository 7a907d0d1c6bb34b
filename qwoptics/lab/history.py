"""Follows a program step by step, for one seed or the average of many.

The light comes from the program's own evolution or, with hardware, from its literal bench. An optimized
bench would not do: it keeps no state along the way.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import count, repeat

import numpy as np

from qwoptics.core import limits
from qwoptics.core.arrays import Floats
from qwoptics.core.coincidences import Coincidences
from qwoptics.core.diagnostics import fault
from qwoptics.core.labels import ABSORBED
from qwoptics.core.probabilities import Probabilities
from qwoptics.core.progress import track, watching
from qwoptics.lab.figures import NUMBERED, ROUNDING, Average, Figures, entropy, faintest
from qwoptics.lab.literal import bench_states
from qwoptics.lab.photons import photon_runs
from qwoptics.optics.hardware import Hardware
from qwoptics.simulation.permanents import require_room
from qwoptics.walk.course import walk_steps
from qwoptics.walk.draws import batches
from qwoptics.walk.observables import Observable
from qwoptics.walk.program import Program
from qwoptics.walk.states import State, states
from qwoptics.walk.steps import Absorb, written
from qwoptics.walk.work import work

MOST_CELLS = 3 * 10**7
"""The most steps times outcomes in a history."""

# The rows that are averaged over draws. LIT is 1 in a draw with light left in the walk. The observables
# follow, and then the outcomes.
DETECTED, LIT, IN_WALK, FIRST_MOMENT, SECOND_MOMENT, ENTROPY, OBSERVED = range(7)


def follow(
    program: Program,
    draws: int | None,
    hardware: Hardware | None,
    verify: bool,
    *,
    normalize: bool,
    history: bool,
) -> list[Figures]:
    """The figures at each step from 0 or, without `history`, at the end alone."""
    readout = _Readout(program, hardware)
    if history:
        _require_room(program, len(readout.labels), draws)
    options = draws, hardware, verify, history
    runs: Iterable[Iterable[Floats]]
    if isinstance(labels := readout.labels, Coincidences):
        runs = (map(readout.photon_rows, run) for run in photon_runs(program, labels, *options))
    else:
        runs = (map(readout.rows, repeat(drawn), run, count()) for drawn, run in _runs(program, *options))
    if not draws:
        (run,) = runs
        return [readout.figures(rows[:, 0], normalize, step, history) for step, rows in enumerate(run)]
    averages: list[Average] = []
    for run in runs:
        with watching(None):
            for step, rows in enumerate(run):
                if step == len(averages):
                    averages.append(Average(rows[:, 0]))
                averages[step].add(rows)
    return [readout.averaged(average, normalize, step, history) for step, average in enumerate(averages)]


def _runs(
    program: Program, draws: int | None, hardware: Hardware | None, verify: bool, history: bool
) -> Iterator[tuple[Program, Iterable[State]]]:
    """The states of each batch of draws. With hardware every draw has a bench of its own."""
    if not draws:
        yield (
            program,
            bench_states(program, hardware, verify, history)
            if hardware
            else states(program, history=history),
        )
        return
    if hardware:
        building = draws * work(program.space, program.steps, {})
        limits.require("work", building, program.span, f" for the benches of {draws:,} draws")
    for drawn, batch in batches(program, draws):
        if hardware:
            for own in map(program.with_seed, track(np.asarray(batch.seeds).tolist(), batch.size, "drawing")):
                yield own, bench_states(own, hardware, verify, history)
        else:
            yield drawn, states(drawn, batch, history=history)


def _require_room(program: Program, outcomes: int, draws: int | None) -> None:
    """An average keeps several sums for each number."""
    steps = 1 + sum(1 for _ in walk_steps(program.steps))
    if steps * outcomes > (most := MOST_CELLS // (Average.SHARED if draws else 1)):
        size = f"{steps:,} steps and {outcomes:,} outcomes"
        raise fault("limit", f"a history of {size} is over the limit of {most:,} numbers", program.span)


class _Readout:
    """Turns states into rows of numbers that can be averaged, and those into figures."""

    def __init__(self, program: Program, hardware: Hardware | None) -> None:
        self.program, self.efficiency = program, hardware.detector.efficiency if hardware else 1
        self.faintest = faintest(program, hardware)
        self.first_outcome = OBSERVED + len(program.observe)
        self.labels = program.outcomes()[1]
        if program.paths == program.space.paths and any(
            isinstance(each, Absorb) for each in written(program.steps)
        ):
            self.labels = self.labels.followed_by(ABSORBED)  # Another seed may set a trap.
        if program.photons:
            require_room(len(self.labels), program.photons, program.span)
            self.labels = Coincidences(self.labels, len(program.photons))
        self.sites = program.space.site_of_mode.ravel().astype(float)
        self.weights = lru_cache(1)(_weights)
        self.origins: list[float] = []
        """For each step a site near the mean. Moments are taken about it, so that they keep their digits."""

    def rows(self, drawn: Program, state: State, step: int) -> Floats:
        """A column for each draw. One with no light left adds nothing to the entropy or the observables."""
        populations = state.populations.reshape(len(self.sites), -1)
        chances = state.probabilities(drawn)[0]
        rows = np.zeros((self.first_outcome + len(self.labels), populations.shape[1]))
        rows[self.first_outcome :][: len(chances)] = chances * self.efficiency
        rows[DETECTED], rows[IN_WALK] = rows[self.first_outcome :].sum(0), populations.sum(0)
        if self.program.space.kind in NUMBERED:
            if step == len(self.origins):
                self.origins.append(round(self.sites @ populations.sum(1) / (rows[IN_WALK].sum() or 1)))
            offsets = self.sites - self.origins[step]
            rows[FIRST_MOMENT], rows[SECOND_MOMENT] = np.array([offsets, offsets**2]) @ populations
        rows[LIT] = rows[IN_WALK] > self.faintest
        light = np.where(rows[LIT], rows[IN_WALK], np.inf)
        if self.program.has_qubit_coin:
            rows[ENTROPY] = entropy(state.coins.sum(2) * (1 / light)) * rows[LIT]
        for row, (each, weights) in enumerate(self.weights(drawn)):
            if each.coin is None:
                rows[OBSERVED + row] = weights.ravel() @ populations / light
            else:
                rows[OBSERVED + row] = (
                    np.einsum("ba,abd->d", each.coin, weights[0] @ state.coins).real / light
                )
        return rows

    def photon_rows(self, chances: Floats) -> Floats:
        """Several photons have only their outcomes."""
        rows = np.zeros((self.first_outcome + len(chances), 1))
        rows[self.first_outcome :, 0] = chances * self.efficiency ** len(self.program.photons)
        rows[DETECTED] = rows.sum()
        return rows

    def figures(
        self, means: Floats, normalize: bool, step: int, history: bool, errors: Figures | None = None
    ) -> Figures:
        detected, mean, variance = float(means[DETECTED]), None, None
        if self._has_moments(means):
            first, second = (means[[FIRST_MOMENT, SECOND_MOMENT]] / means[IN_WALK]).tolist()
            mean = self.program.space.first + self.origins[step] + first
            variance = max(second - first**2, 0.0)
        chances = means[self.first_outcome :] * (self._inverse(detected) if normalize else 1)
        missing = 1 - detected if 1 - detected > ROUNDING else 0.0
        seen = Probabilities(self.labels, chances), detected, missing
        others = self._others(means * self._inverse(means[LIT]), means)
        return Figures(*seen, mean, variance, *others, step if history else None, errors)

    def averaged(self, average: Average, normalize: bool, step: int, history: bool) -> Figures:
        """The error of a ratio of means is taken to first order: gᵀ Σ g, with g its gradient."""
        means = average.means
        if average.draws == 1:
            return self.figures(means, normalize, step, history)
        own, shared = average.covariances()

        def of_ratios(below: int) -> Floats:
            scale = self._inverse(means[below])
            ratios = means * scale
            return _root(own + ratios * (ratios * own[below] - 2 * shared[:, below])) * scale

        mean = variance = None
        if self._has_moments(means):
            rows = [IN_WALK, FIRST_MOMENT, SECOND_MOMENT]
            _, first, second = means[rows] / means[IN_WALK]
            gradient = np.array([2 * first**2 - second, -2 * first, 1])
            variance = float(_root(gradient @ shared[np.ix_(rows, rows)] @ gradient) / means[IN_WALK])
            mean = float(of_ratios(IN_WALK)[FIRST_MOMENT])
        chances = (of_ratios(DETECTED) if normalize else _root(own))[self.first_outcome :]
        lost = float(_root(own)[DETECTED])
        others = self._others(of_ratios(LIT), means)
        errors = Figures(Probabilities(self.labels, chances), lost, lost, mean, variance, *others)
        return self.figures(means, normalize, step, history, errors)

    def _inverse(self, light: float) -> float:
        return 1 / light if light > self.faintest else 0

    def _has_moments(self, means: Floats) -> bool:
        return self.program.space.kind in NUMBERED and bool(means[LIT])

    def _others(self, values: Floats, means: Floats) -> tuple[float | None, dict[str, float | None]]:
        found = [value if means[LIT] else None for value in values[ENTROPY : self.first_outcome].tolist()]
        observed = dict(zip(self.program.observe, found[1:], strict=True))
        return found[0] if self.program.has_qubit_coin else None, observed


def _root(variances: Floats) -> Floats:
    """Rounding can leave a variance just below 0."""
    return np.sqrt(np.maximum(variances, 0))


def _weights(program: Program) -> list[tuple[Observable, Floats]]:
    """Each observable, and its f on each mode."""
    sites = program.space.site_of_mode
    return [(each, each.weights(program.space)[sites] * (sites >= 0)) for each in program.observe.values()]
