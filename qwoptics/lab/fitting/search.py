"""Finds the maximum of the likelihood, by least squares from many starts.

The Poisson likelihood has a wall wherever a cell with counts would be dark. So each start first descends on
Anscombe's transform of the counts, 2 sqrt(n + 3/8), which has no walls and a variance of about 1 (Anscombe,
Biometrika 35, 246, 1948). The best of those ends then descend on the Poisson deviance itself. Powers and
rates, which are not photon counts, are fitted by ordinary least squares.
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

ALIKE = 4.0
"""Solutions whose deviances differ by less than this fit equally well: it is two standard deviations."""

USUAL = 5.0
"""How far an unknown other than a phase usually is from its start: for a plate's zero, in degrees."""

_PRIOR_WIDTH, _PHASE_PRIOR_WIDTH = 60.0, 600.0
"""A move of this size adds 1 to the deviance. That prior is too weak to shift what the counts determine, and
keeps the rest near its start."""

_GUESSES = 32
"""A start is the best of this many random guesses."""


class Solution(NamedTuple):
    """`misfit` is the sum of the squared residuals."""

    misfit: float
    moves: Floats


def search(unknowns: Unknowns, rng: np.random.Generator) -> list[Floats]:
    """The solutions that fit equally well and lie about equally near the start. The one to take is first."""
    if not len(unknowns):
        return [np.zeros(0)]
    dof = usual_misfit(unknowns)
    ends: list[Solution] = []
    guesses = starts(unknowns, ends, rng)
    found_at, planned = 0, FEWEST_STARTS
    while (number := len(ends)) < planned:
        end = descend(unknowns, next(guesses))
        if ends and end.misfit < ends[0].misfit * 0.98 - ALIKE:
            found_at = number
        ends.append(end)
        ends.sort(key=lambda each: each.misfit)
        # A good fit ends the search once the starts that vary it bring nothing better.
        patience = 4 if p_value(ends[0].misfit, dof) > POOR else 24
        planned = min(max(found_at + patience + 1, number + 1, FEWEST_STARTS), MOST_STARTS)
        report("fitting", number + 1, planned)
    near = _distinct(unknowns, [end.moves for end in ends if end.misfit <= 1.05 * ends[0].misfit + 5 * ALIKE])
    finals = [descend(unknowns, moves, exact=True) for moves in track(near, len(near), "refining")]
    least = min(final.misfit for final in finals)
    alike = [final.moves for final in finals if final.misfit <= least + ALIKE * max(least / dof, 1)]
    alike.sort(key=lambda moves: _movement(unknowns, moves))
    return [each for each in alike if _movement(unknowns, each) < _movement(unknowns, alike[0]) + ALIKE]


def usual_misfit(unknowns: Unknowns) -> float:
    """The misfit that noise alone gives before anything is fitted. A cell that stays dark adds none."""
    table = unknowns.table
    dark = np.maximum(1 - table.counts[table.exposure > 0], 0).sum() if table.poisson else 0
    return max(float(table.dof - dark), 1)


def _movement(unknowns: Unknowns, moves: Floats) -> float:
    """How far a solution is from the start. Phases only break a tie."""
    return float(np.square(moves / np.where(unknowns.is_phase, _PHASE_PRIOR_WIDTH, USUAL)).sum())


def _distinct(unknowns: Unknowns, ends: list[Floats]) -> list[Floats]:
    """A few of the ends that are nearest the start, no two of them at one place; and the best end."""
    kept: list[Floats] = []
    for moves in sorted(ends, key=lambda each: _movement(unknowns, each)):
        if all(abs(unknowns.wrapped(moves - other)).max() > 0.5 for other in kept):
            kept.append(moves)
    return [*kept[:5], ends[0]] if len(kept) > 5 else kept


def _residuals(unknowns: Unknowns, expected: Floats, exact: bool = False) -> tuple[Floats, Floats]:
    """Residuals with a variance of about 1, and their derivatives by the expected counts."""
    counts = unknowns.table.counts
    if not unknowns.table.poisson:
        noise = unknowns.noise(expected)
        return (expected - counts) / noise, 1 / noise
    if exact:
        return deviances(counts, expected + FLOOR)
    root = np.sqrt(expected + 3 / 8)
    return 2 * (root - np.sqrt(counts + 3 / 8)), 1 / root


def starts(unknowns: Unknowns, ends: list[Solution], rng: np.random.Generator) -> Iterator[Floats]:
    """Fresh guesses, in turn with variations on the best end so far, which the caller keeps in `ends[0]`."""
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
        widths = np.where(is_phase | is_plate, unknowns.periods / 2, USUAL)
        return rng.uniform(-widths, widths, shape)

    # Not exactly at the start, where the slopes of an ideal bench are often all zero.
    yield with_best_phases(rng.normal(0, 1, len(unknowns)))
    for number in range(MOST_STARTS):
        near, far = rng.normal(0, 2, len(unknowns)), number >= 3 and number % 2 == 1
        yield with_best_phases(best_of(np.where(is_phase | far, anywhere(), near)))
        # Counts often fix only the cosine of a phase, or of an error in retardance.
        best = ends[0].moves
        yield np.where(unknowns.periodic & ~is_plate, -best - 2 * unknowns.start / unknowns.units, best)
        # A half-wave plate that is turned by 90° only adds a phase of 180°.
        others = np.where(is_plate, (best + 45) % 90 - 45, best) if number % 2 else near
        phases = np.where(rng.random(shape) < 0.3, anywhere(), best)
        yield with_best_phases(best_of(np.where(is_phase, phases, others)))


def descend(unknowns: Unknowns, start: Floats, exact: bool = False) -> Solution:
    """The nearest minimum, by scipy's trust-region method: roughly, or if `exact` of the deviance itself."""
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
