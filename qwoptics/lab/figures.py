"""The figures that experiments plot: a walk's mean and variance, its coin's entropy, and observables.

Each is taken over the light that is still in the walk, normalised. Where the detectors tell the sites apart,
the mean, the variance and the observables of the site all come from their clicks, as they would in a
laboratory. Over draws of a disordered walk, those and the other observables weight each draw by its light, as
counts do. The entropy is a plain average.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qwoptics.core.arrays import Complexes, Floats, Ints
from qwoptics.core.labels import BitLabels, Labels, NumberLabels
from qwoptics.core.probabilities import Probabilities, are_bits, lit_sites
from qwoptics.optics.netlist import Netlist
from qwoptics.simulation.readout import missing
from qwoptics.walk.amplitudes import WalkAmplitudes
from qwoptics.walk.observables import Observable
from qwoptics.walk.program import Program

NUMBERED = ("line", "cycle", "path")
"""The graphs whose sites have a mean and a variance."""

# The rows of numbers that are averaged over draws. IN_WALK is the light in the walk, and LIT is 1 in a draw
# with any. ON_SITES is the light that the moments are taken over. Observables follow, then outcomes.
DETECTED, LIT, IN_WALK, ON_SITES, FIRST_MOMENT, SECOND_MOMENT, ENTROPY, OBSERVED = range(8)


@dataclass(frozen=True)
class Figures:
    """A run, or one step of it. A figure is None where the walk does not have it, or has no light left.

    Normalized probabilities are all 0 at a step at which nothing is detected.

    Attributes:
        step: Counted from 0, which is the input. None outside a history.
        probabilities, undetected, mean, variance, entropy, observed: As a `Result` has them.
        detected: The probability of any click, which keeps its digits when the light is faint.
        errors: Over several draws, the standard error of each of these; else None.
        amplitudes: In a history, as a `Result` has them, on the same sites.
    """

    probabilities: Probabilities
    detected: float
    undetected: float
    mean: float | None = None
    variance: float | None = None
    entropy: float | None = None
    observed: Mapping[str, float | None] = field(default_factory=dict)
    step: int | None = None
    errors: Figures | None = None
    walk: WalkAmplitudes | None = field(default=None, repr=False, compare=False)

    @property
    def amplitudes(self) -> Complexes | None:
        return self.walk.at(self.step) if self.walk else None

    def with_bits_reversed(self) -> Figures:
        errors = self.errors and self.errors.with_bits_reversed()
        return replace(self, probabilities=self.probabilities.with_bits_reversed(), errors=errors)


def counts_sites(netlist: Netlist) -> bool:
    """Whether a label such as `10` is a position on this bench, and not a bit string or a node's name."""
    if netlist.algorithm or netlist.unordered or isinstance(netlist.kets, BitLabels):
        return False
    labels = netlist.watching.labels
    return isinstance(netlist.kets, NumberLabels) or not (are_bits(labels) and len(labels[0]) > 1)


def moments(probabilities: Probabilities) -> tuple[float, float] | tuple[None, None]:
    """The mean and variance of the site, unless the lit labels are no sites or none is lit."""
    sites, chances = lit_sites(probabilities)
    if not len(sites):
        return None, None
    # From a lit site, so that a walk far out on the line keeps its digits.
    origin = int(sites[len(sites) // 2])
    mean = float(np.average(sites - origin, weights=chances))
    return origin + mean, float(np.average((sites - origin - mean) ** 2, weights=chances))


def entropy(coin: Complexes) -> Floats:
    """-Tr ρ log2 ρ for ρ of shape (2, 2, draws) and trace 1. Its eigenvalues are (1 ± |Bloch vector|) / 2."""
    bloch = np.minimum(np.hypot((coin[0, 0] - coin[1, 1]).real, 2 * abs(coin[0, 1])), 1)
    values = np.array([1 + bloch, 1 - bloch]) / 2
    bits: Floats = 0.0 - (values * np.log2(np.maximum(values, 1e-300))).sum(0)
    return bits


class Average:
    """Running means of some rows over draws, and the standard errors of what is made of them.

    The sums are of differences from the first draw, so that a small spread is not lost to rounding.
    """

    SHARED = ENTROPY
    """The first rows, whose covariance with every row is kept."""

    def __init__(self, first: Floats) -> None:
        self.origin, self.draws = first.copy(), 0
        self.sums, self.squares = np.zeros((2, len(first)))
        self.products = np.zeros((len(first), self.SHARED))

    def add(self, rows: Floats) -> None:
        """`rows` has a column for each draw."""
        differences = rows - self.origin[:, None]
        self.draws += rows.shape[1]
        self.sums += differences.sum(1)
        self.squares += np.einsum("rd,rd->r", differences, differences)
        self.products += differences @ differences[: self.SHARED].T

    @property
    def means(self) -> Floats:
        return self.origin + self.sums / self.draws

    def covariances(self) -> tuple[Floats, Floats]:
        """Of the means: each row's with itself, and with each of the shared rows."""
        draws, sums = self.draws, self.sums
        pairs = draws * (draws - 1)
        shared = self.products - np.outer(sums, sums[: self.SHARED]) / draws
        return (self.squares - sums**2 / draws) / pairs, shared / pairs


class Snapshot(NamedTuple):
    """A walk at one step. The last axis of each array is the draws.

    `probabilities` has a row for each outcome. Where one photon's state is known, `populations` has the shape
    (2, paths, draws), and `coins` gives each path's 2 x 2 density matrix, of shape (2, 2, paths, draws).
    """

    probabilities: Floats
    populations: Floats | None = None
    coins: Callable[[], Complexes] | None = None


class FigureRows:
    """Turns snapshots into rows of numbers that can be averaged over draws, and those into `Figures`."""

    def __init__(self, program: Program, labels: Labels, normalize: bool) -> None:
        self.program, self.labels, self.normalize = program, labels, normalize
        self.first_outcome = OBSERVED + len(program.observe)
        self.site_of_mode = program.space.site_of_mode.ravel()
        self.in_use = (self.site_of_mode >= 0).astype(float)
        """0 for the spare mode of a site with an odd number of coin states, which only leaks can light."""
        self.site_of_label = self._sites_of_labels()
        self.divisors = [
            ON_SITES if each.coin is None and self.site_of_label is not None else IN_WALK
            for each in program.observe.values()
        ]
        """For each observable, the row of the light that it is taken over."""
        self.weights = lru_cache(1)(_weights)
        self.origins: list[float] = []
        """For each step a site near the mean. Moments are taken about it, so that they keep their digits."""

    def _sites_of_labels(self) -> Ints | None:
        """The site of each of the first labels, if a figure needs it and they tell all sites apart."""
        program = self.program
        if not (program.space.kind in NUMBERED or program.observe) or program.photons or program.povm:
            return None
        used = self.site_of_mode >= 0
        outcomes = program.outcomes()[0][:, : program.space.paths].ravel()[used]
        if outcomes.min() < 0:
            return None
        sites = np.zeros(outcomes.max() + 1, np.intp)
        sites[outcomes] = self.site_of_mode[used]
        return sites if np.array_equal(sites[outcomes], self.site_of_mode[used]) else None

    def of(self, drawn: Program, snapshot: Snapshot, step: int) -> Floats:
        """The rows for one step, with a column for each draw."""
        found = snapshot.probabilities
        rows = np.zeros((self.first_outcome + len(self.labels), found.shape[1]))
        rows[self.first_outcome :][: len(found)], rows[DETECTED] = found, found.sum(0)
        if self.site_of_label is not None:
            on_sites = found[: len(self.site_of_label)]
            self._add_moments(rows, self.site_of_label.astype(float), on_sites, step)
            for row, (each, weights) in enumerate(self.weights(drawn), OBSERVED):
                if each.coin is None:
                    rows[row] = weights[self.site_of_label] @ on_sites
        if snapshot.populations is None or snapshot.coins is None:
            return rows
        populations = snapshot.populations.reshape(len(self.in_use), -1)
        if self.program.povm and self.program.space.kind in NUMBERED:
            self._add_moments(rows, self.site_of_mode.astype(float), populations * self.in_use[:, None], step)
        rows[IN_WALK] = self.in_use @ populations
        rows[LIT] = rows[IN_WALK] > 0
        if self.program.has_qubit_coin:
            light = np.where(rows[LIT], rows[IN_WALK], np.inf)
            rows[ENTROPY] = entropy(snapshot.coins().sum(2) * (1 / light)) * rows[LIT]
        for row, (each, weights) in enumerate(self.weights(drawn), OBSERVED):
            if self.divisors[row - OBSERVED] == ON_SITES:
                continue
            on_modes = weights[self.site_of_mode] * self.in_use
            if each.coin is None:
                rows[row] = on_modes @ populations
            else:
                coin = on_modes[: len(on_modes) // 2] @ snapshot.coins()
                rows[row] = np.einsum("ba,abd->d", each.coin, coin).real * rows[LIT]
        return rows

    def _add_moments(self, rows: Floats, sites: Floats, light: Floats, step: int) -> None:
        rows[ON_SITES] = light.sum(0)
        if step == len(self.origins):
            self.origins.append(round(sites @ light.sum(1) / (rows[ON_SITES].sum() or 1)))
        offsets = sites - self.origins[step]
        rows[FIRST_MOMENT], rows[SECOND_MOMENT] = np.array([offsets, offsets**2]) @ light

    def figures(self, means: Floats, step: int, history: bool, errors: Figures | None = None) -> Figures:
        """The figures for one column of rows, or for their means over the draws."""
        detected, mean, variance = float(means[DETECTED]), None, None
        if means[ON_SITES] and self.program.space.kind in NUMBERED:
            first, second = (means[[FIRST_MOMENT, SECOND_MOMENT]] / means[ON_SITES]).tolist()
            mean = self.program.space.first + self.origins[step] + first
            variance = max(second - first**2, 0.0)
        found = means[self.first_outcome :] / ((detected or 1) if self.normalize else 1)
        seen = Probabilities(self.labels, found), detected, float(missing(detected))
        of_state = self._of_state(means, lambda below: means / means[below])
        return Figures(*seen, mean, variance, *of_state, step if history else None, errors)

    def by_column(self, rows: Floats) -> dict[tuple[str, ...], Floats]:
        """The last step's figures in each column, keyed ("mean",) or ("observed", name). Darkness is NaN."""
        found: dict[tuple[str, ...], Floats] = {}
        with np.errstate(invalid="ignore"):
            if self.program.space.kind in NUMBERED:
                first, second = rows[[FIRST_MOMENT, SECOND_MOMENT]] / rows[ON_SITES]
                found["mean",] = self.program.space.first + self.origins[-1] + first
                found["variance",] = np.maximum(second - first**2, 0)
            if self.program.has_qubit_coin:
                found["entropy",] = rows[ENTROPY] / rows[LIT]
            for row, name in enumerate(self.program.observe, OBSERVED):
                found["observed", name] = rows[row] / rows[self.divisors[row - OBSERVED]]
        return found

    def averaged(self, average: Average, step: int, history: bool) -> Figures:
        """The figures with their standard errors. That of a ratio of means comes from the delta method."""
        means = average.means
        if average.draws == 1:
            return self.figures(means, step, history)
        own, shared = average.covariances()

        def of_ratios(below: int) -> Floats:
            divisor = means[below] or np.inf
            ratios = means / divisor
            return _root(own + ratios * (ratios * own[below] - 2 * shared[:, below])) / divisor

        mean = variance = None
        if means[ON_SITES] and self.program.space.kind in NUMBERED:
            rows = [ON_SITES, FIRST_MOMENT, SECOND_MOMENT]
            _, first, second = means[rows] / means[ON_SITES]
            gradient = np.array([2 * first**2 - second, -2 * first, 1])
            variance = float(_root(gradient @ shared[np.ix_(rows, rows)] @ gradient) / means[ON_SITES])
            mean = float(of_ratios(ON_SITES)[FIRST_MOMENT])
        found = (of_ratios(DETECTED) if self.normalize else _root(own))[self.first_outcome :]
        lost = float(_root(own)[DETECTED])
        of_state = self._of_state(means, of_ratios)
        errors = Figures(Probabilities(self.labels, found), lost, lost, mean, variance, *of_state)
        return self.figures(means, step, history, errors)

    def _of_state(
        self, means: Floats, divided_by: Callable[[int], Floats]
    ) -> tuple[float | None, dict[str, float | None]]:
        """The entropy and the observables. `divided_by(row)` gives every row's ratio to that one."""
        ratios = {below: divided_by(below) for below in set(self.divisors) if means[below]}
        values = [
            float(ratios[below][row]) if below in ratios else None
            for row, below in enumerate(self.divisors, OBSERVED)
        ]
        bits = float(divided_by(LIT)[ENTROPY]) if means[IN_WALK] and self.program.has_qubit_coin else None
        return bits, dict(zip(self.program.observe, values, strict=True))


def _root(variances: Floats) -> Floats:
    """Rounding can leave a variance just below 0."""
    return np.sqrt(np.maximum(variances, 0))


def _weights(program: Program) -> list[tuple[Observable, Floats]]:
    """Each observable, and the value of its function at each site."""
    return [(each, each.weights(program.space)) for each in program.observe.values()]
