"""The quantities that a fit may vary, and how the expected counts depend on them.

Every kind of flaw is fitted by the same search. All that it needs to know of a kind is a `Scale`.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from qwoptics.core.arrays import Floats
from qwoptics.lab.experiment import Experiment
from qwoptics.optics.calibration import DETECTOR_FLAWS, PART_FLAWS, PHASES, TRIMS, ZEROS, Quantity
from qwoptics.optics.dials import Derivatives, central_differences
from qwoptics.optics.measured import Measured

KINDS = (ZEROS, PHASES, TRIMS, *PART_FLAWS, *DETECTOR_FLAWS)
EFFICIENCY, BACKGROUND = DETECTOR_FLAWS

FLOOR = 1e-6
"""Counts that every cell expects, so that a click at a dark outcome is unlikely and not impossible."""

ASSUMED_SCATTER = 0.01
"""The noise of powers and rates, as a share of their row's total, until the residuals give a better value."""

_FORWARD_STEP, _CENTRAL_STEP = 1e-5, 1e-2


class Scale(NamedTuple):
    """A quantity's `unit` is a change that matters about as much as one degree in a wave plate's angle.

    The quantity repeats after `period`, unless that is 0, and stays between `low` and `high`.
    """

    unit: float
    period: float = 0.0
    low: float = -inf
    high: float = inf


_SCALES = {
    PHASES: Scale(1, 360),
    TRIMS: Scale(1, 360),
    "retardance": Scale(2, 360),
    "reflectance": Scale(0.01, low=0.001, high=0.999),
    "imbalance": Scale(0.02, low=0.001),
    EFFICIENCY: Scale(0.02, low=0.001),
}


def quantities_of(experiment: Experiment, kind: str) -> list[Quantity]:
    """Every quantity of one kind that the bench has, in the order that light meets them."""
    dials = experiment.dials
    if kind in DETECTOR_FLAWS:
        names = list(experiment.measured.labels)
    elif kind == TRIMS:
        names = [trim.name for trim in experiment.trims]
    elif kind in PART_FLAWS:
        names = [name for name in dials if PART_FLAWS[kind].affects(dials[name].kind)]
    else:
        names = [name for name in dials if dials.has_dial(name) == (kind == ZEROS)]
    return [Quantity(kind, name) for name in names]


def reference_detector(experiment: Experiment, free: Sequence[Quantity]) -> Quantity | None:
    """The efficiency to hold, if all are free. Counts fix only their ratios, since the rate is unknown."""
    efficiencies = quantities_of(experiment, EFFICIENCY)
    return efficiencies[experiment.measured.counts.sum(0).argmax()] if {*efficiencies} <= {*free} else None


def _scale(experiment: Experiment, quantity: Quantity) -> Scale:
    if quantity.kind == ZEROS:
        return Scale(1, experiment.dials[quantity.name].kind.period)
    if quantity.kind == BACKGROUND:
        table = experiment.measured
        return Scale(0.01 * table.counts.sum() / table.exposure.sum(), low=0)
    return _SCALES[quantity.kind]


class Unknowns:
    """Some quantities of an experiment's calibration, as the coordinates of a search.

    A vector of `moves` says how far each quantity is from its `start`, in its scale's units.

    Attributes:
        is_phase: Which may be anywhere: phases, trims and phase shifters' zeros. The others are expected
            near their start.
        reach: A quantity whose standard deviation is above this many units counts as undetermined. For an
            angle it is an eighth of the period.
        scatter: For a table that is not of photon counts, its noise as a share of a row's total.
    """

    def __init__(
        self, experiment: Experiment, quantities: Sequence[Quantity], scatter: float = ASSUMED_SCATTER
    ) -> None:
        self.experiment, self.quantities, self.scatter = experiment, list(quantities), scatter
        self.table = experiment.measured
        self.kinds = np.array([each.kind for each in quantities], str)
        self.start = np.array([experiment.calibration.value(each) for each in quantities], float)
        scales = np.array([_scale(experiment, each) for each in quantities], float).reshape(-1, 4)
        self.units, periods, low, high = scales.T
        self.periodic = periods > 0
        self.periods = np.where(self.periodic, periods / self.units, 180)
        self.is_phase, self.reach = self.periods == 360, self.periods / 8
        self.bounds = (low - self.start) / self.units, (high - self.start) / self.units

    def __len__(self) -> int:
        return len(self.quantities)

    def values(self, moves: Floats) -> Floats:
        """The quantities in their own units."""
        values: Floats = self.start + self.units * moves
        return values

    def wrapped(self, moves: Floats) -> Floats:
        """The same values, with each angle reached by the shortest way."""
        return np.where(self.periodic, (moves + self.periods / 2) % self.periods - self.periods / 2, moves)

    def inside(self, moves: Floats) -> Floats:
        """The nearest moves that are clear of the bounds."""
        return np.clip(moves, self.bounds[0] + 0.01, self.bounds[1] - 0.01)

    def expected(self, moves: Floats, table: Measured | None = None) -> Floats:
        """The counts, of shape (trials, rows, labels), for one vector of moves or for a row of them each."""
        return self.experiment.expected(table, self.quantities, self.values(np.atleast_2d(moves)))

    def noise(self, expected: Floats, table: Measured | None = None) -> Floats:
        """The standard deviation of each cell, of shape (..., rows, labels)."""
        table = table or self.table
        if table.poisson:
            return np.sqrt(np.maximum(expected, 0) + FLOOR)
        totals = table.pooled(table.counts) / (len(table.counts) if table.one_rate else 1)
        return np.broadcast_to(self.scatter * totals, expected.shape)

    def gradient(self, moves: Floats) -> tuple[Floats, Floats]:
        """The expected counts, and their slopes of shape (unknowns, rows, labels), by forward differences."""
        counts = self.expected(moves + _FORWARD_STEP * np.eye(len(self) + 1, len(self), -1))
        return counts[0], (counts[1:] - counts[0]) / _FORWARD_STEP

    def derivatives(self, moves: Floats, table: Measured | None = None) -> Derivatives:
        """The same to more digits, with the second derivatives, at twice the cost."""
        return central_differences(lambda points: self.expected(points, table), moves, _CENTRAL_STEP)

    def that_matter(self, rng: np.random.Generator) -> Unknowns:
        """Without those that change no count, judged at a random point, where no slope is 0 by chance."""
        slopes = self.derivatives(self.inside(rng.uniform(-20, 20, len(self)))).first
        matters = abs(slopes).max(axis=(1, 2), initial=0) > 1e-11 * self.table.counts.sum(1).max()
        kept = [each for each, wanted in zip(self.quantities, matters, strict=True) if wanted]
        return Unknowns(self.experiment, kept, self.scatter)

    def moves_from(self, other: Unknowns, moves: Floats) -> Floats:
        """The moves of another set of unknowns as moves of this one. Those that it lacks stay at 0."""
        known = dict(zip(other.quantities, moves.tolist(), strict=True))
        return np.array([known.get(each, 0.0) for each in self.quantities])
