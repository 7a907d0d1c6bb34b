"""The maximum-likelihood fit of a calibration to counts, by multistart least squares.

A cell is one detector's count in one row of the data. The Poisson log-likelihood diverges wherever the model
predicts no light in a cell that has counts, and a local search cannot cross such a barrier. So each initial
guess is first fitted to Anscombe's transform of the counts, 2 sqrt(n + 3/8), which is finite everywhere and
has a variance of about 1 (Anscombe, Biometrika 35, 246, 1948). The best local minima are then refined on the
Poisson deviance itself. Powers and rates, which are not photon counts, are fitted by ordinary least squares.

A point of the search is a vector of `moves`: each unknown's offset from its value before the fit
(`Unknowns.start`), in units that matter about as much as one degree of a wave plate.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qwoptics.core.arrays import Floats
from qwoptics.core.progress import report, track
from qwoptics.lab.fitting.unknowns import FLOOR, Unknowns
from qwoptics.lab.statistics import POOR, deviances, p_value
from qwoptics.optics.calibration import ZEROS

FEWEST_STARTS, MOST_STARTS = 10, 60

EQUAL_FIT = 4.0
"""Solutions whose deviances differ by less than this fit equally well. It is two standard deviations."""

_RULED_OUT = 9.0
"""A rival is reported until its deviance is worse by this much, three standard deviations. At two, noise
alone would hide the true solution in one close case of forty.
"""

TYPICAL_MOVE = 5.0
"""The typical offset of an unknown other than a phase. For the zero of a wave plate it is in degrees."""

_PRIOR_WIDTH, _PHASE_PRIOR_WIDTH = 60.0, 600.0
"""The widths of a Gaussian prior: a move of this size adds 1 to the deviance. The prior is too weak to shift
what the counts determine, and keeps the other unknowns near their values before the fit.
"""

_GUESSES = 32
"""Each initial guess is the best of this many random points."""


class Solution(NamedTuple):
    """A local minimum. `misfit` is the sum of the squared residuals there."""

    misfit: float
    moves: Floats


def search(unknowns: Unknowns, rng: np.random.Generator) -> list[Floats]:
    """The nearest of the best solutions, and then any about as near that are not ruled out."""
    if not len(unknowns):
        return [np.zeros(0)]
    dof = expected_misfit(unknowns)
    minima: list[Solution] = []
    guesses = initial_guesses(unknowns, minima, rng)
    found_at, planned = 0, FEWEST_STARTS
    while (number := len(minima)) < planned:
        minimum = descend(unknowns, next(guesses))
        if minima and minimum.misfit < minima[0].misfit * 0.98 - EQUAL_FIT:
            found_at = number
        minima.append(minimum)
        minima.sort(key=lambda each: each.misfit)
        # Stop after this many guesses without improvement: few if the fit is good, and many if it is poor.
        patience = 4 if p_value(minima[0].misfit, dof) > POOR else 24
        planned = min(max(found_at + patience + 1, number + 1, FEWEST_STARTS), MOST_STARTS)
        report("fitting", number + 1, planned)
    near = _distinct(
        unknowns,
        [minimum.moves for minimum in minima if minimum.misfit <= 1.05 * minima[0].misfit + 5 * EQUAL_FIT],
    )
    finals = [descend(unknowns, moves, exact=True) for moves in track(near, len(near), "refining")]
    least = min(final.misfit for final in finals)
    finals.sort(key=lambda final: _squared_distance(unknowns, final.moves))
    scale = max(least / dof, 1)
    best = next(final for final in finals if final.misfit <= least + EQUAL_FIT * scale)
    farthest = _squared_distance(unknowns, best.moves) + EQUAL_FIT
    rivals = [
        final.moves for final in finals if final is not best and final.misfit <= least + _RULED_OUT * scale
    ]
    return [best.moves, *(each for each in rivals if _squared_distance(unknowns, each) < farthest)]


def expected_misfit(unknowns: Unknowns) -> float:
    """The mean misfit from noise alone, before anything is fitted, which serves as the degrees of freedom.

    A cell with no counts has no noise, and is left out.
    """
    table = unknowns.table
    dark = np.maximum(1 - table.counts[table.exposure > 0], 0).sum() if table.poisson else 0
    return max(float(table.dof - dark), 1)


def _squared_distance(unknowns: Unknowns, moves: Floats) -> float:
    """How far a solution is from the values before the fit, in typical moves. Phases only break a tie."""
    return float(np.square(moves / np.where(unknowns.is_phase, _PHASE_PRIOR_WIDTH, TYPICAL_MOVE)).sum())


def _distinct(unknowns: Unknowns, minima: list[Floats]) -> list[Floats]:
    """The minima without duplicates. Of more than five, only the five nearest and the best are kept."""
    kept: list[Floats] = []
    for moves in sorted(minima, key=lambda each: _squared_distance(unknowns, each)):
        if all(abs(unknowns.wrapped(moves - other)).max() > 0.5 for other in kept):
            kept.append(moves)
    return [*kept[:5], minima[0]] if len(kept) > 5 else kept


def _residuals(unknowns: Unknowns, expected: Floats, exact: bool = False) -> tuple[Floats, Floats]:
    """Residuals with a variance of about 1, and their derivatives with respect to the expected counts.

    For photon counts they are deviance residuals if `exact`, and otherwise differences of Anscombe's
    transform.
    """
    counts = unknowns.table.counts
    if not unknowns.table.poisson:
        noise = unknowns.noise(expected)
        return (expected - counts) / noise, 1 / noise
    if exact:
        return deviances(counts, expected + FLOOR)
    root = np.sqrt(expected + 3 / 8)
    return 2 * (root - np.sqrt(counts + 3 / 8)), 1 / root


def initial_guesses(unknowns: Unknowns, minima: list[Solution], rng: np.random.Generator) -> Iterator[Floats]:
    """Random guesses, alternating with variations on the best minimum so far.

    The caller must keep that minimum in `minima[0]` between one guess and the next.
    """
    is_phase, shape = unknowns.is_phase, (_GUESSES, len(unknowns))
    is_plate = (unknowns.kinds == ZEROS) & ~is_phase

    def best_of(guesses: Floats) -> Floats:
        guesses = unknowns.inside(guesses)
        misfits = np.square(_residuals(unknowns, unknowns.expected(guesses))[0]).sum((1, 2))
        best: Floats = guesses[misfits.argmin()]
        return best

    def with_best_phases(moves: Floats) -> Floats:
        """One sweep of coordinate descent: each phase in turn goes to the best of six values."""
        for k in rng.permutation(np.flatnonzero(is_phase)):
            moves = best_of(moves + np.outer(np.arange(0, 360, 60), np.arange(len(moves)) == k))
        return moves

    def anywhere() -> Floats:
        widths = np.where(is_phase | is_plate, unknowns.periods / 2, TYPICAL_MOVE)
        return rng.uniform(-widths, widths, shape)

    # Not exactly at the start, where the slopes of an ideal bench are often all zero.
    yield with_best_phases(rng.normal(0, 1, len(unknowns)))
    for number in range(MOST_STARTS):
        near, far = rng.normal(0, 2, len(unknowns)), number >= 3 and number % 2 == 1
        yield with_best_phases(best_of(np.where(is_phase | far, anywhere(), near)))
        # Counts often fix only the cosine of a phase, or of an error in retardance.
        best = minima[0].moves
        yield np.where(unknowns.periodic & ~is_plate, -best - 2 * unknowns.start / unknowns.units, best)
        # A half-wave plate that is turned by 90° only adds a phase of 180°.
        others = np.where(is_plate, (best + 45) % 90 - 45, best) if number % 2 else near
        phases = np.where(rng.random(shape) < 0.3, anywhere(), best)
        yield with_best_phases(best_of(np.where(is_phase, phases, others)))


def descend(unknowns: Unknowns, start: Floats, exact: bool = False) -> Solution:
    """The local minimum reached from `start`, by SciPy's trust-region reflective method.

    With `exact` it minimizes the Poisson deviance to full precision. Otherwise it makes a rough fit to
    Anscombe's transform.
    """
    from scipy.optimize import least_squares

    start = unknowns.inside(start)
    widths = np.where(unknowns.is_phase, _PHASE_PRIOR_WIDTH, _PRIOR_WIDTH)

    def residuals(step: Floats) -> Floats:
        found, _ = _residuals(unknowns, unknowns.expected(start + step)[0], exact)
        return np.append(found, unknowns.wrapped(start + step) / widths)

    def jacobian(step: Floats) -> Floats:
        expected, slopes = unknowns.gradient(start + step)
        slopes = slopes * _residuals(unknowns, expected, exact)[1]
        return np.vstack([slopes.reshape(len(start), -1).T, np.diag(1 / widths)])

    # The steps start from 0, so that the first trust region is one `x_scale` wide.
    found = least_squares(
        residuals,
        np.zeros(len(start)),
        jacobian,
        bounds=(unknowns.bounds[0] - start, unknowns.bounds[1] - start),
        x_scale=np.where(unknowns.is_phase, 60, 10),
        ftol=1e-9 if exact else 1e-3,
        max_nfev=60,
    )
    return Solution(float(np.square(found.fun[: -len(start)]).sum()), unknowns.wrapped(start + found.x))
