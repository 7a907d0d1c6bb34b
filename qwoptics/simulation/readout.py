"""Turns light into outcomes. The analyser's leaks and the detectors' flaws act here, and nowhere else."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np

from qwoptics.core.arrays import Complexes, Floats, Ints
from qwoptics.core.coincidences import Coincidences
from qwoptics.core.diagnostics import fault
from qwoptics.core.labels import ABSORBED, Labels
from qwoptics.optics.hardware import IDEAL, Hardware
from qwoptics.optics.netlist import BOTH, DARK, H, Netlist, V
from qwoptics.optics.parts import PPBS
from qwoptics.simulation import permanents
from qwoptics.simulation.kernels import PIECE, Amplitudes, Where, where
from qwoptics.simulation.light import Light, source_modes

ROUNDING = 1e-12
"""Probabilities that sum to within this of 1 have lost no light."""


@dataclass(frozen=True, eq=False)
class Tap:
    """A place part-way along a bench where the light is read, as if the detectors had been moved there.

    It lies after `cut` layers of `netlist.unrolled()`. The detectors are those of the bench `readout`, whose
    path k is there the path `paths[k]`, or `DARK`. The ideal Jones matrix `frames[:, :, k]` stands in front
    of them. It undoes whatever plates the optimizer has moved across this place.
    """

    cut: int
    readout: Netlist
    paths: Ints
    frames: Complexes

    def coherency(self, light: Light) -> Complexes:
        """The coherency matrix J C J† on each of the paths of `readout`, of shape (2, 2, paths, batch...)."""
        lit = np.flatnonzero(self.paths != DARK)
        paths = self.paths[lit]
        found = np.array([[light.coherence(a, b, paths) for b in (H, V)] for a in (H, V)])
        frames = _leading(self.frames if self.frames.shape[2] == 1 else self.frames.take(lit, 2), found.ndim)
        half = frames[:, 0, None] * found[0] + frames[:, 1, None] * found[1]
        whole = np.zeros((2, 2, len(self.paths), *found.shape[3:]), complex)
        whole[:, :, lit] = half[:, None, 0] * frames[:, 0].conj() + half[:, None, 1] * frames[:, 1].conj()
        return whole


class Outcomes:
    """What the detectors of `bench` make of the `light` that leaves it, or of that at a `tap`.

    Each array has the batch as its last axes. Rounding error is set to exactly 0. With several photons an
    outcome is a click for every photon, and events that lose one are undetected.

    Attributes:
        intensities: The light that reaches each label's detectors, before their efficiency and background.
        available: The light in the walk at this place, beside which rounding error is judged.
        coherency: At a tap, the matrices that `Tap.coherency` gives; else None.
    """

    def __init__(self, bench: Netlist, light: Light, hardware: Hardware, tap: Tap | None = None) -> None:
        self.light, self.hardware, self._tap = light, hardware, tap
        self._bench = tap.readout if tap else bench
        self._lossless = bench.lossless and tap is None and hardware is IDEAL
        self.coherency = tap.coherency(light) if tap else None
        collected, self.available = self._collected(), light.power()
        if PPBS in bench.kinds and not bench.sink_labels:
            labels = self._bench.watching.labels
            if len(labels) and labels[len(labels) - 1] == ABSORBED:
                # Cubes keep absorbed light on paths of its own, where the losses that dim the walk spare it.
                powers = collected if light.photons == 1 else np.einsum("l...jj->lj...", collected).real
                self.available = powers[:-1].sum(0) + powers[-1] * _least_transmission(bench)
        self.intensities = light.without_rounding(collected, self.available)
        for label, taken in light.caught.items():
            self.intensities[self._bench.watching.labels.find(label)] += taken

    @cached_property
    def labels(self) -> Labels:
        return outcome_labels(self._bench)

    @property
    def clicking(self) -> Amplitudes:
        """The intensity at each label, times the efficiency of its detectors."""
        hardware, labels = self.hardware, self._bench.watching.labels
        detectors = hardware.calibration.detectors if hardware.calibration else {}
        if hardware.detector.efficiency == 1 and not detectors:
            return self.intensities
        clicking = self.intensities * hardware.detector.efficiency
        for label, detector in detectors.items():
            if (number := labels.find(label)) is not None:
                clicking[number] *= detector.efficiency  # In a fit this is an array over the batch.
        return clicking

    @cached_property
    def probabilities(self) -> Floats:
        """The probability of each outcome, of shape (labels, batch...)."""
        clicks = self.light.probabilities(self.clicking)
        if (background := self.hardware.detector.background) and self.light.photons == 1:
            clicks = clicks + _leading(background * self._has_detector(), clicks.ndim)
        return clicks

    @cached_property
    def elsewhere(self) -> Floats:
        """The probability of the outcomes that are missed because some modes have no detector."""
        detectors, acceptance = self._bench.watching, self._acceptance
        stray = np.zeros(self.intensities.shape[1:], self.intensities.dtype)
        if len(detectors) + np.count_nonzero(detectors.polarizations == BOTH) < 2 * self._bench.paths:
            for polarization, unseen in enumerate(acceptance[:2].T @ (self._bench.outcomes < 0)):
                paths = np.flatnonzero(unseen)
                stray += np.tensordot(unseen[paths], self._intensity(polarization, where(paths)), 1)
        stray = self.light.without_rounding(stray, self.available) * self.hardware.detector.efficiency
        if self.light.photons == 1:
            return np.asarray(stray)
        if not stray.any():
            return np.zeros(stray.shape[:-2])
        anywhere = self.light.probabilities((self.clicking.sum(0) + stray)[None])[0]
        return np.asarray(np.maximum(anywhere - self.probabilities.sum(0), 0))

    @cached_property
    def undetected(self) -> Floats:
        """The probability of no outcome. On a lossless bench it keeps its digits, however small it is."""
        if self._lossless and self.light.photons == 1:
            return np.minimum(self.elsewhere, 1)
        return missing(self.probabilities.sum(0))

    @property
    def _acceptance(self) -> Floats:
        """The share of H and of V that reaches a detector for H, for V, and for both."""
        h, v = self.hardware.analyser.h_leak, self.hardware.analyser.v_leak
        return np.array([[1 - h, v], [h, 1 - v], [1, 1]])

    def _intensity(self, polarization: int, paths: Where) -> Amplitudes:
        if self.coherency is None:
            return self.light.intensity(polarization, paths)
        found = self.coherency[polarization, polarization][paths]
        return np.asarray(found if self.light.photons > 1 else found.real)

    def _collected(self) -> Amplitudes:
        """The intensity at each label. The detectors are taken a few thousand at a time, to fit the cache."""
        detectors, acceptance, intensity = self._bench.watching, self._acceptance, self._intensity
        empty = intensity(H, slice(0))
        sums = np.zeros((len(detectors.labels), *empty.shape[1:]), empty.dtype)
        for start in range(0, len(detectors), 2 * PIECE):
            piece = slice(start, start + 2 * PIECE)
            paths, kinds = where(detectors.paths[piece]), detectors.polarizations[piece]
            alike = not np.count_nonzero(kinds != kinds[0])
            if alike and kinds[0] == BOTH:
                seen = intensity(H, paths) + intensity(V, paths)
            elif alike and (acceptance[:2] == np.eye(2)).all():
                seen = intensity(kinds[0], paths)
            else:
                h, v = _leading(acceptance[kinds].T, sums.ndim + 1)
                seen = h * intensity(H, paths) + v * intensity(V, paths)
            outcomes = where(detectors.outcomes[piece])
            if isinstance(outcomes, slice) or (sums.ndim > 1 and np.diff(np.sort(outcomes)).all()):
                sums[outcomes] += seen
            else:
                np.add.at(sums, outcomes, seen)
        return sums

    def _has_detector(self) -> Floats:
        """For each label 1 or 0. A bench has no detector where no light can arrive, and so no background."""
        detectors, tap = self._bench.watching, self._tap
        found = np.zeros(len(detectors.labels))
        found[detectors.outcomes[tap.paths[detectors.paths] != DARK] if tap else detectors.outcomes] = 1
        for label in self.light.caught:
            found[detectors.labels.find(label)] = 1
        return found


def missing(detected: Floats | float) -> Floats:
    """1 - `detected`, or 0 where that is rounding error."""
    rest = 1 - np.asarray(detected)
    return np.where(rest > ROUNDING, rest, 0.0)


def outcome_labels(bench: Netlist) -> Labels:
    """The names of a bench's outcomes. Coincidences are refused if they are too many, or share a name."""
    if not bench.sources:
        return bench.watching.labels
    permanents.require_room(len(bench.watching.labels), source_modes(bench), bench.span)
    labels = Coincidences(bench.watching.labels, len(bench.sources))
    if labels.has_spaces and len(set(labels)) < len(labels):
        message = "two outcomes would have one name, since spaces stand within labels as well as between them"
        raise fault("ambiguous", message, bench.span, "take the spaces out of the labels")
    return labels


def _least_transmission(bench: Netlist) -> float:
    """The share that the bench's losses leave of light that takes the worst route that is not blocked."""
    losses = (np.append(*layer.settings.values()) for layer in bench.unrolled() if layer.kind is PPBS)
    return prod(float(shares[shares > 0].min(initial=1)) for shares in losses)


def _leading(array: Amplitudes, axes: int) -> Amplitudes:
    """The array with axes of length 1 added at its end, so that it broadcasts along the batch."""
    return array.reshape(*array.shape, *[1] * (axes - array.ndim))
