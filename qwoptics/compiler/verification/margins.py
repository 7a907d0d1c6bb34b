"""How far two results may differ and still count as equal.

A tolerance of 1e-9 would accept any bench that passes less than 1e-9 of its light. So in faint light the
margin shrinks with the light that should be there.
"""

from __future__ import annotations

import numpy as np

from qwoptics.core.arrays import Complexes, Floats

_FAINT_TOLERANCE = 1e-5
"""The margin as a share of faint light. It is wider than that for bright light, because a loss that nearly
blocks the light dims it more than it dims the rounding error."""

_UNDERFLOW = 1e-290


def margin(tolerance: float, scale: Floats | float) -> Floats:
    """The largest difference allowed between amplitudes, or between probabilities, of the size `scale`."""
    allowed: Floats = np.minimum(tolerance, max(tolerance, _FAINT_TOLERANCE) * scale) + _UNDERFLOW
    return allowed


def amplitude_error(expected: Complexes, actual: Complexes, tolerance: float, *, phase: bool) -> float | None:
    """The largest difference in an amplitude, or None if it is within the margin.

    Unless the global `phase` counts too, the one that fits best is taken.
    """
    scale = float(abs(expected).max(initial=0))
    if not phase and scale:
        # Only one side is scaled, which is enough to keep the products of faint light from underflowing.
        actual = actual * np.exp(1j * np.angle(np.vdot(actual, expected * (1 / max(scale, _UNDERFLOW)))))
    error = float(abs(actual - expected).max(initial=0))
    # Where no light should be left, there is no scale but that of the light sent in.
    return None if error <= margin(tolerance, scale or 1) else error
