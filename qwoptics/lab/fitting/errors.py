"""Which unknowns the counts determine, and how well.

Let S hold the derivatives of the expected counts by the unknowns, each divided by its cell's standard
deviation. The Fisher information is S Sᵀ, and its inverse is the covariance of the unknowns. Along a
direction in which the information is about 0, they can drift without changing the fit.
"""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np

from qwoptics.core.arrays import Bools, Floats
from qwoptics.lab.fitting.unknowns import Unknowns

UNINFORMED = 1e3
"""The standard deviation, as a multiple of `Unknowns.reach`, along a direction with no information at all."""


class Errors(NamedTuple):
    """The standard deviations, which unknowns are `determined`, and the number of directions that are.

    The covariance is `root` times its transpose. All are in the units of the unknowns' scales.
    """

    stds: Floats
    determined: Bools
    rank: int
    root: Floats


class Sum(NamedTuple):
    """Unknown `first` plus `sign` times unknown `second`, which is determined though neither of them is."""

    first: int
    second: int
    sign: int
    std: float

    def of(self, values: Floats) -> float:
        return float(values[self.first] + self.sign * values[self.second])


def sensitivities(unknowns: Unknowns, moves: Floats) -> Floats:
    """S for the rows that were counted, of shape (unknowns, cells).

    The tangent misleads in two places. At the top or bottom of a fringe it is flat, though the value cannot
    drift; and for a background of 0 in a dark cell it is far too steep. There it is replaced by the chord to
    the point where the fit is one standard deviation worse. The chord takes its signs, which tell a sum from
    a difference, from the slopes a little way off.
    """
    here, first, second = unknowns.derivatives(moves)
    noise = unknowns.noise(here)
    slopes: Floats = first / noise
    chords = np.zeros(len(unknowns))
    for k, reach in enumerate(unknowns.reach):
        steps = np.geomspace(1e-7, 1, 80)[:, None, None] * reach
        changes = np.maximum(steps * first[k] + steps**2 * second[k] / 2, -here)
        shifts = 2 * changes / (noise + unknowns.noise(here + changes))
        for at in np.flatnonzero(np.square(shifts).sum((1, 2)) >= 1)[:1]:
            if not 0.5 < np.linalg.norm(steps[at] * slopes[k]) / np.linalg.norm(shifts[at]) < 2:
                slopes[k], chords[k] = shifts[at] / steps[at], steps[at].item()
    if chords.any():
        # The steps are unequal, since equal ones may lie along the fringe.
        _, beside = unknowns.gradient(moves + chords * np.sqrt(np.arange(1, len(chords) + 1)))
        slopes[chords > 0] = np.copysign(slopes, beside)[chords > 0]
    return slopes.reshape(len(unknowns), here.size)


def errors(unknowns: Unknowns, slopes: Floats) -> Errors:
    """The covariance for these sensitivities, from their singular value decomposition."""
    scaled = np.hstack([slopes * unknowns.reach[:, None], np.eye(len(slopes)) / UNINFORMED])
    directions, strengths, _ = np.linalg.svd(scaled, full_matrices=False)
    root = unknowns.reach[:, None] * directions / strengths
    stds = np.linalg.norm(root, axis=1)
    return Errors(stds, stds < unknowns.reach, int((strengths > 1).sum()), root)


def sums(unknowns: Unknowns, found: Errors) -> list[Sum]:
    """Pairs of angles that drift together, such as the phases of the two displacers of one interferometer."""
    drifting, pairs = np.flatnonzero(~found.determined & unknowns.periodic).tolist(), []
    scales = np.column_stack([unknowns.periods, unknowns.units]).tolist()
    for at, first in enumerate(drifting):
        earlier = (k for k in reversed(drifting[:at]) if scales[k] == scales[first])
        for second, sign in product(earlier, (1, -1)):
            std = float(np.linalg.norm(found.root[first] + sign * found.root[second]))
            if std < unknowns.reach[first]:
                pairs.append(Sum(first, second, sign, std * unknowns.units[first]))
                break
    return pairs
