"""The one rule that tells faint light from rounding error.

A long loop may keep 1e-30 of its light, and that light is real. Crossed polarizers pass 1e-32 of theirs, and
that is rounding. No absolute threshold separates the two, so light is always judged as a share of the light
that it came from. The rule is applied in two places:

- Where a part or a step blocks some modes completely, what passes is compared with what arrived. If it is
  dark, it is set to exactly 0, because afterwards nothing shows how bright the light once was.
- Where some of the light is picked out, such as that at some detectors, it is compared with all that is left.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from qwoptics.core.arrays import Bools

DARK_SHARE = 1e-24
"""Amplitudes are accurate to about 1e-12 of the whole, and powers are their squares."""

DARK_SHARE_MIXED = 1e-14
"""A density matrix holds the powers themselves, so their rounding error is not squared."""


def is_dark(light: ArrayLike, available: ArrayLike, *, mixed: bool = False) -> Bools:
    """Whether the power `light`, which is a part of the power `available`, is only rounding error.

    The arguments broadcast. `mixed` says that the powers were read from a density matrix.
    """
    dark: Bools = np.less_equal(light, np.multiply(available, DARK_SHARE_MIXED if mixed else DARK_SHARE))
    return dark
