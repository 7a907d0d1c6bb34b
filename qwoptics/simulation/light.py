"""The three kinds of light that a bench can carry: a pure state, a density matrix, and several photons.

They have one interface, so that the driver in `run.py` and the detectors in `readout.py` are written once.
Each holds an array whose first axes are (polarization, path) and whose last axes are the batch.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import ClassVar

import numpy as np

from qwoptics.core.arrays import Floats
from qwoptics.core.darkness import is_dark
from qwoptics.optics.layer import Layer
from qwoptics.optics.netlist import H, Netlist, V
from qwoptics.optics.parts import PPBS
from qwoptics.simulation import density, engine, permanents
from qwoptics.simulation.kernels import Amplitudes, Where


class Light(ABC):
    """Light on its way through a bench. `caught` has the intensity that sinks took so far, by label."""

    mixed: ClassVar[bool] = False
    photons = 1

    def __init__(self, array: Amplitudes) -> None:
        self.array = array
        self.caught: dict[str, Amplitudes] = {}

    def advance(self, layers: Iterable[Layer]) -> None:
        """Pass the layers, in place."""
        for blocking, group in groupby(layers, _blocks):
            if not blocking:
                self._propagate(group)
                continue
            for layer in group:
                arriving = self.power()
                if layer.kind.role == "sink":
                    label = layer.settings_of(0)["label"]
                    taken = (self.intensity(H, layer.covered) + self.intensity(V, layer.covered)).sum(0)
                    self.caught[label] = self.caught.get(label, 0) + self.without_rounding(taken, arriving)
                elif largest := max(np.max(layer.value("h")), np.max(layer.value("v"))):
                    arriving = arriving * largest
                self._propagate([layer])
                if (dark := is_dark(self.power(), arriving, mixed=self.mixed)).any():
                    self.array *= ~dark

    @abstractmethod
    def _propagate(self, layers: Iterable[Layer]) -> None: ...

    @abstractmethod
    def power(self) -> Floats:
        """The probability that each photon is still on the bench's paths, in the array's last axes."""

    @abstractmethod
    def coherence(self, first: int, second: int, paths: Where) -> Amplitudes:
        """The mean of a · conj(b) on each path, where a and b are the amplitudes of two polarizations.

        The shape is (paths, batch...). For several photons it is (paths, batch..., photons, photons), and
        the entry [j, k] takes a from photon j and b from photon k.
        """

    def intensity(self, polarization: int, paths: Where) -> Amplitudes:
        """The coherence of a polarization with itself. Detectors add these up, and can see nothing else."""
        return self.coherence(polarization, polarization, paths)

    def without_rounding(self, intensity: Amplitudes, available: Floats) -> Amplitudes:
        """The intensity, or 0 where it is dark beside the power `available`."""
        lit: Amplitudes = intensity * ~is_dark(intensity, available, mixed=self.mixed)
        return lit

    def probabilities(self, intensities: Amplitudes) -> Floats:
        """The probability of each outcome, shape (outcomes, batch...), from the intensity at each label."""
        return intensities


class PureLight(Light):
    """One photon's amplitudes, of shape (2, paths, batch...)."""

    def _propagate(self, layers: Iterable[Layer]) -> None:
        self.array = engine.advance(layers, self.array)

    def power(self) -> Floats:
        if self.array.ndim == 2:
            return np.asarray(np.vdot(self.array, self.array).real)
        total: Floats = squared(self.array).sum((0, 1))
        return total

    def coherence(self, first: int, second: int, paths: Where) -> Amplitudes:
        amplitudes = self.array[first][paths]
        return squared(amplitudes) if first == second else amplitudes * self.array[second][paths].conj()


class MixedLight(Light):
    """One photon's density matrix, of shape (2, paths, 2, paths, batch...)."""

    mixed = True

    def _propagate(self, layers: Iterable[Layer]) -> None:
        self.array = density.evolve(layers, self.array)

    def power(self) -> Floats:
        total: Floats = density.populations(self.array).sum((0, 1))
        return total

    def coherence(self, first: int, second: int, paths: Where) -> Amplitudes:
        diagonal: Amplitudes = np.einsum("pp...->p...", self.array[first, :, second])[paths]
        return np.maximum(diagonal.real, 0) if first == second else diagonal


class SeveralPhotons(PureLight):
    """The amplitudes of each photon as if it were alone, of shape (2, paths, photons, batch...).

    Photons do not act on each other. All that a label's detectors can learn of them is the Gram matrix
    G[j, k] = Σ a_j conj(a_k), summed over the label's modes, and that takes the place of the intensity.
    `modes` are those that they started in, and `overlap` is the visibility of their Hong-Ou-Mandel dip.
    """

    def __init__(self, array: Amplitudes, modes: Sequence[int], overlap: float) -> None:
        super().__init__(array)
        self.modes, self.overlap, self.photons = modes, overlap, len(modes)

    def coherence(self, first: int, second: int, paths: Where) -> Amplitudes:
        a, b = (np.moveaxis(self.array[each][paths], 1, -1) for each in (first, second))
        return np.asarray(a[..., None] * b[..., None, :].conj(), complex)

    def without_rounding(self, intensity: Amplitudes, available: Floats) -> Amplitudes:
        lit = ~is_dark(np.einsum("...jj->...j", intensity).real, np.moveaxis(available, 0, -1))
        grams: Amplitudes = intensity * (lit[..., None] & lit[..., None, :])
        return grams

    def probabilities(self, intensities: Amplitudes) -> Floats:
        return permanents.probabilities(intensities, self.modes, self.overlap)


def squared(amplitudes: Amplitudes) -> Floats:
    """|a|², without the square root that `abs` takes."""
    squares: Floats = np.square(amplitudes.real)
    if amplitudes.dtype == complex:
        squares += np.square(amplitudes.imag)
    return squares


def source_modes(netlist: Netlist) -> list[int]:
    """The mode that each of several photons starts in. A bench for one photon has none."""
    return [source.polarization * netlist.paths + source.path for source in netlist.sources]


def _blocks(layer: Layer) -> bool:
    """Whether the layer takes all the light of some mode, and so may leave nothing but rounding error."""
    if layer.kind is PPBS:
        return not (np.all(layer.value("h")) and np.all(layer.value("v")))
    return layer.kind.role == "sink"
