"""Goodness-of-fit statistics for measured counts n, each Poisson distributed about an expected count m."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qwoptics.core.arrays import Floats

POOR = 1e-3
"""The significance level: a fit whose p-value is below this is reported as poor."""


@dataclass(frozen=True)
class Estimate:
    """A value and its standard deviation from Poisson noise, which is None if the counts do not fix it."""

    value: float
    std: float | None


def pulls(counts: Floats, expected: Floats) -> Floats:
    """The Pearson residuals (n - m) / sqrt(m), whose squares sum to chi2.

    The variance m is raised to at least 1, so that one stray click where no light is expected cannot
    dominate.
    """
    found: Floats = (counts - expected) / np.sqrt(np.maximum(expected, 1))
    return found


def usual_chi2(expected: Floats, fixed: int) -> float:
    """The expected value of chi2 from noise alone, which serves as the effective degrees of freedom.

    Each count adds min(m, 1), the variance of its residual in `pulls`. `fixed` is the number of parameters
    that were estimated from the same counts, and each takes away 1.
    """
    return max(float(np.minimum(expected, 1).sum()) - fixed, 1)


def p_value(chi2: float, dof: float) -> float:
    """The probability that noise alone gives a chi2 at least this large.

    Fewer than one degree of freedom counts as one, so that a chi2 far above 0 still fails the test.
    """
    from scipy.special import chdtrc

    return float(chdtrc(max(dof, 1), chi2))


def deviances(counts: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """The signed deviance residuals r, with r² = 2 (m - n + n log(n / m)), and their derivatives dr/dm.

    Minimizing the sum of r² maximizes the Poisson likelihood, so a least-squares solver can do that fit.
    """
    excess = expected - counts
    # n log(n / m) = -n log1p((m - n) / n), which keeps its digits where m is near n.
    ratio = np.maximum(excess / np.where(counts > 0, counts, np.inf), -0.5)
    logs = np.where(ratio > -0.5, np.log1p(ratio), np.log(expected / np.maximum(counts, expected)))
    residuals = np.sign(excess) * np.sqrt(np.maximum(2 * (excess - counts * logs), 0))
    apart = abs(residuals) > 1e-4
    slopes = np.where(apart, excess / expected / np.where(apart, residuals, 1), expected**-0.5)
    return residuals, slopes
