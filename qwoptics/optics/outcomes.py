"""What the detectors see."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from qwoptics.arrays import Floats
from qwoptics.labels import Labels
from qwoptics.optics.kernels import PIECE, Amplitudes
from qwoptics.optics.netlist import BOTH, Netlist, V

NEGLIGIBLE = 1e-26
"""A probability below this is rounding error in an amplitude that is zero."""


class Probabilities(Mapping[str, float]):
    """The probability of each label. `array` holds them in the order of `labels`."""

    def __init__(self, labels: Labels, array: Floats) -> None:
        self.labels = labels
        self.array = array

    def __getitem__(self, label: str) -> float:
        index = self.labels.find(label) if isinstance(label, str) else None
        if index is None:
            raise KeyError(label)
        return float(self.array[index])

    def __iter__(self) -> Iterator[str]:
        return iter(self.labels)

    def __len__(self) -> int:
        return len(self.labels)

    def __repr__(self) -> str:
        shown = np.flatnonzero(self.array > NEGLIGIBLE)
        items = [f"{self.labels[index]!r}: {self.array[index]:.6g}" for index in shown[:16]]
        return "{" + ", ".join(items + ["..."] * (len(shown) > 16)) + "}"

    def nonzero(self) -> dict[str, float]:
        """The labels that light reaches. Only these have their names made."""
        shown = np.flatnonzero(self.array > NEGLIGIBLE)
        return {self.labels[k]: p for k, p in zip(shown.tolist(), self.array[shown].tolist(), strict=True)}


def _power(light: Amplitudes) -> Floats:
    power: Floats = np.square(light.real)
    if light.dtype == complex:
        power += np.square(light.imag)
    return power


def detect(netlist: Netlist, state: Amplitudes) -> Probabilities:
    """The probabilities for an output state of shape (2, paths)."""
    detectors = netlist.watching
    sums = np.zeros(len(detectors.labels))
    modes = state.reshape(-1)
    for start in range(0, len(detectors), PIECE):
        piece = slice(start, start + PIECE)
        paths, polarizations = detectors.paths[piece], detectors.polarizations[piece]
        # A detector of both polarizations reads H here, and V below.
        power = _power(modes.take((polarizations & V) * netlist.paths + paths))
        both = polarizations == BOTH
        if both.any():
            power += both * _power(state[V].take(paths))
        np.add.at(sums, detectors.outcomes[piece], power)
    return Probabilities(detectors.labels, sums)


def unwatched(netlist: Netlist, state: Amplitudes) -> float:
    """The light that reaches the end of the bench, and no detector."""
    detectors = netlist.watching
    if len(detectors) + np.count_nonzero(detectors.polarizations == BOTH) == state.size:
        return 0.0
    return float(_power(state[netlist.outcomes < 0]).sum())
