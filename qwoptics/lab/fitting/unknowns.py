"""The offsets that a fit may move, and how the expected counts follow them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qwoptics.core.arrays import Floats
from qwoptics.lab.experiment import Experiment, Settings

_FORWARD, _CENTRAL = 1e-5, 1e-2
"""The steps of the finite differences, in degrees."""


class Unknowns:
    """A vector of `moves` says how far each offset is from its `start`, in degrees.

    A `loose` one is a phase or a phase shifter's zero, and may be anywhere. One that is not fixed to within
    its `reach`, an eighth of its period, is as good as unknown.
    """

    def __init__(self, experiment: Experiment, names: Sequence[str]) -> None:
        self.experiment, self.names = experiment, list(names)
        self.start = np.array([experiment.offset(name) for name in names])
        self.periods = np.array([experiment.knobs[name].kind.period or 360.0 for name in names])
        self.loose = self.periods == 360
        self.reach = self.periods / 8

    def __len__(self) -> int:
        return len(self.names)

    def wrapped(self, moves: Floats) -> Floats:
        """The same offsets, by the shortest way."""
        shortest: Floats = (moves + self.periods / 2) % self.periods - self.periods / 2
        return shortest

    def shares(self, moves: Floats, settings: Settings | None = None) -> Floats:
        """Shape (trials, rows, labels), for one vector of moves or a row of them for each trial."""
        return self.experiment.shares(self.names, self.start + np.atleast_2d(moves), settings)

    def expected(self, moves: Floats) -> Floats:
        """The counts: shape (trials, cells)."""
        counts = self.experiment.measured.expected(self.shares(moves))
        return counts.reshape(len(counts), -1)

    def gradient(self, moves: Floats) -> tuple[Floats, Floats]:
        """The expected counts, and their slopes of shape (unknowns, cells), from one batch."""
        counts = self.expected(moves + _FORWARD * np.eye(len(self) + 1, len(self), -1))
        return counts[0], (counts[1:] - counts[0]) / _FORWARD

    def parabolas(self, moves: Floats, settings: Settings | None = None) -> tuple[Floats, Floats, Floats]:
        """The shares, and their first and second derivatives along each unknown, to more digits."""
        steps = _CENTRAL * np.eye(len(self))
        shares = self.shares(np.vstack([moves, moves + steps, moves - steps]), settings)
        here, (ahead, behind) = shares[0], np.split(shares[1:], 2)
        return here, (ahead - behind) / (2 * _CENTRAL), (ahead + behind - 2 * here) / _CENTRAL**2
