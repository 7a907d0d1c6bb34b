"""Loss and dephasing."""

from __future__ import annotations

import numpy as np

from qwoptics.core.arrays import Bools, Floats
from qwoptics.optics.layer import Layer, dephaser, plates
from qwoptics.optics.parts import PPBS
from qwoptics.walk.steps import Dephase

_DEPHASED = {"all": "mode", "coin": "polarization", "sites": "path"}


def lower_loss(passed: Floats, lit: Bools | None) -> list[Layer]:
    """A PPBS on each path that has light to lose. `passed` holds the shares that stay, (2, paths)."""
    losing = passed < 1
    paths = np.flatnonzero((losing if lit is None else losing & lit).any(axis=0))
    h, v = passed[:, paths]
    return plates(PPBS, paths, h=h, v=v)


def lower_dephase(step: Dephase, t: int) -> list[Layer]:
    strength = step.at(t)
    return dephaser(_DEPHASED[step.of], strength) if strength else []
