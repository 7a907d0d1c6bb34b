"""The ways in which a kind of part falls short of the ideal. Each default is ideal.

A field is a key of the hardware file. Transmissions, leaks and reflectances are fractions of power, and
angles are in radians. A field that ends in `_error` is the standard deviation of a normal error, drawn for
each part in each trial.
"""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Flaws:
    transmission: float = 1.0


@dataclass(frozen=True)
class WavePlate(Flaws):
    angle_error: float = 0.0
    retardance_error: float = 0.0


@dataclass(frozen=True)
class PhaseShifter(Flaws):
    angle_error: float = 0.0


@dataclass(frozen=True)
class BeamSplitter(Flaws):
    """`reflectance` of the light crosses. `phase_error` is a phase on the second path, just before it."""

    reflectance: float = 0.5
    reflectance_error: float = 0.0
    phase_error: float = 0.0


@dataclass(frozen=True)
class PolarizingSplitter(Flaws):
    """`h_leak` of H crosses and `v_leak` of V stays."""

    h_leak: float = 0.0
    v_leak: float = 0.0
    phase_error: float = 0.0


@dataclass(frozen=True)
class Displacer(Flaws):
    """`phase_error` is one phase on H, and `visibility` multiplies the coherence between H and V.

    `imbalance` is the transmission for H over that for V. The better of the two is `transmission`.
    """

    phase_error: float = 0.0
    visibility: float = 1.0
    imbalance: float = 1.0


@dataclass(frozen=True)
class Modulator(Flaws):
    """`gain_error` is the relative error in every phase of the schedule."""

    gain_error: float = 0.0
