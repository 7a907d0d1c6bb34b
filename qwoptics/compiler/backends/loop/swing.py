"""Keeps a modulator's swing small: the largest angle, of either sign, to which it is driven.

The voltage grows with the angle, and so does the effect of an error in the gain. Three things reduce the
swing without changing what the bench does or adding a part:

- a constant part of the angle can go into the fixed plates, if they are as few with it;
- a phase on all bins of one round is a global phase, and with an axis 360° is such a phase;
- a sign on a single bin can be moved back through the delays into the rounds before.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from qwoptics.compiler.backends.beams.beam_ir import BeamIR, CarriedPhases, Displace, JonesLayer
from qwoptics.compiler.backends.loop.modulators import ModulatorFamily, modulation, wrapped
from qwoptics.compiler.matrices import times
from qwoptics.compiler.synthesis.plates import cost
from qwoptics.core.arrays import Floats, Ints
from qwoptics.optics.layer import Layer
from qwoptics.optics.parts import MODULATOR

_LEEWAY = 10
"""Angles around 180° are left to exceed it by so much, since otherwise they would jump between ±180°."""

ROUNDING = 1e-6
"""Swings that differ by fewer degrees than this are equal."""

_SAMPLE = 10_000
"""About so many angles are looked at to find the middle of a schedule."""


def swing(layers: Iterable[Layer]) -> float:
    """The largest angle of any modulator in any setting, in degrees."""
    schedules = (each.varies.get("degrees", each.schedule) for each in layers if each.kind is MODULATOR)
    return max((float(np.abs(each).max()) for each in schedules), default=0.0)


def swings_too_far(layers: Iterable[Layer]) -> bool:
    """Whether `move_signs_back` may reduce the swing."""
    return swing(layers) > 180 + _LEEWAY


def least_swing(
    family: ModulatorFamily, degrees: Floats, starts: Ints, *, exact: bool
) -> tuple[ModulatorFamily, Floats]:
    """A family with no more plates, and its smallest angles, that make what these do.

    `degrees` has the shape (n, settings), and round k has the rows from `starts[k]` on. Unless `exact`,
    each round may change by a global phase.
    """

    def reduced(bias: float) -> Floats:
        angles = wrapped(degrees - bias, family.period)
        return angles if exact else _without_global_phases(angles, starts, family.period)

    sample = degrees.ravel()[:: 1 + degrees.size // _SAMPLE]
    biases = np.array([0, _middle(sample, 360), _middle(sample, family.period), 180, 90, -90, 360])
    parts = cost(times(modulation(biases, family.axis), family.before), not exact)
    # Unless the phase is exact, 360° changes nothing that `reduced` does not try anyway.
    usable = biases[parts <= parts[0]] if exact else np.unique(wrapped(biases[parts <= parts[0]], 360))
    best, least = 0.0, reduced(0)
    for bias in usable[usable != 0].tolist():
        if abs(angles := reduced(bias)).max() < abs(least).max() - ROUNDING:
            best, least = bias, angles
    return family.biased(best), least


def _middle(degrees: Floats, period: float) -> float:
    """The middle of the range of the angles on a circle, taken about their mean direction."""
    mean = np.angle(np.exp(2j * np.pi / period * degrees).sum()) * period / (2 * np.pi)
    around = wrapped(degrees - mean, period)
    return float(mean + (around.min() + around.max()) / 2)


def _without_global_phases(degrees: Floats, starts: Ints, period: float) -> Floats:
    """The angles with the global phase of each round and setting that makes them smallest."""
    sizes = np.diff(starts, append=len(degrees))

    def centred(angles: Floats) -> Floats:
        """Without an axis, any common angle is a global phase."""
        if period == 720:
            return angles
        middle = (np.minimum.reduceat(angles, starts) + np.maximum.reduceat(angles, starts)) / 2
        return np.asarray(angles - middle.repeat(sizes, axis=0))

    own = centred(degrees)
    if abs(own).max() <= period / 4:
        return own
    other = centred(wrapped(degrees + period / 2, period))
    peak, other_peak = (np.maximum.reduceat(abs(each - _LEEWAY), starts) for each in (own, other))
    return np.where((other_peak < peak - ROUNDING).repeat(sizes, axis=0), other, own)


def move_signs_back(ir: BeamIR, bins: int) -> BeamIR:
    """Give each Jones matrix a diagonal with positive real parts, by signs that join the layer before it.

    A rotation about X, Y or Z stays one, and its angle comes to lie within ±180°.
    """
    first = next((each for each in ir if isinstance(each, JonesLayer)), None)
    carried, found = CarriedPhases(ir, bins, float), list(ir)
    for place, each in reversed(list(enumerate(ir))):
        if isinstance(each, Displace):
            carried.cross(each)
        elif isinstance(each, JonesLayer):
            matrices, outputs = each.by_path(each.matrices), carried.on(each.paths)
            inputs = np.where(outputs * matrices.diagonal(axis1=-2, axis2=-1).real < 0, -1.0, 1.0)
            carried.put(each, inputs)
            # Entry by entry, since numpy is slow to broadcast along axes of length 2.
            signs = np.empty((*inputs.shape, 2))
            for row, column in (0, 0), (0, 1), (1, 0), (1, 1):
                signs[..., row, column] = outputs[..., row] * (1 if each is first else inputs[..., column])
            if signs.min() < 0:
                found[place] = JonesLayer.on(each.paths, each.lit, matrices * signs)
    return found
