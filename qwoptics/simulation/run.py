"""A run, and the one driver that sends light through a bench.

Monte Carlo trials, the settings of a sweep, the columns of a matrix and the steps of a fit are all axes of
one batch. A history is the same run, read at several places. So these combine with each other, and with
every kind of light, without code of their own.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

import numpy as np

from qwoptics.core import limits
from qwoptics.core.arrays import Ints
from qwoptics.core.coincidences import require_photons
from qwoptics.core.diagnostics import Diagnostic, fault, warning
from qwoptics.core.progress import track
from qwoptics.optics.hardware import IDEAL, Hardware
from qwoptics.optics.layer import Layer
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.trims import TRIM
from qwoptics.simulation import density, engine
from qwoptics.simulation.kernels import Amplitudes
from qwoptics.simulation.light import Light, MixedLight, PureLight, SeveralPhotons, source_modes
from qwoptics.simulation.noise import NO_NOISE, NoiseModel, require_bins_fit
from qwoptics.simulation.opening import opening
from qwoptics.simulation.readout import Outcomes, Tap, outcome_labels


@dataclass(frozen=True, eq=False)
class Run:
    """A bench, the light sent in, the noise, and the settings. It can be run any number of times.

    Attributes:
        bench: The netlist. Arrays in its layers' `actual` must broadcast to the batch.
        start: One photon's amplitudes, of shape (2, paths, batch...). None stands for the bench's sources.
        noise: What its parts and detectors are really like.
        batch: The shape of the batch, where `start` does not give it, without the axis of `settings`.
        settings: Which of the bench's settings to run, as the last axis of the batch. None runs the first.
    """

    bench: Netlist
    start: Amplitudes | None = None
    noise: NoiseModel = NO_NOISE
    batch: tuple[int, ...] = ()
    settings: Ints | None = None

    @staticmethod
    def on(bench: Netlist, hardware: Hardware | None, start: Amplitudes | None = None) -> Run:
        """A run with the fixed flaws of some hardware, or with ideal parts."""
        return Run(bench, start, NoiseModel(hardware or IDEAL))

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the whole batch."""
        own = self.batch if self.settings is None else (*self.batch, len(self.settings))
        return own if self.start is None else np.broadcast_shapes(own, self.start.shape[2:])

    @property
    def photons(self) -> int:
        return len(self.bench.sources) or 1 if self.start is None else 1

    @property
    def mixed(self) -> bool:
        """Whether the light is followed as a density matrix."""
        return self.photons == 1 and self.noise.dephases(self.bench)

    @property
    def size(self) -> int:
        """How many numbers describe the light in one entry of the batch."""
        modes = 2 * self.bench.paths
        return modes * (modes if self.mixed else self.photons)

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """Calibrations that are not of this bench, and flaws that cannot be followed for several photons."""
        hardware, found = self.noise.hardware, []
        if self.photons > 1:
            advice = "its losses, leaks and errors do apply"
            if self.noise.dephases(self.bench):
                message = "the hardware's visibility is left out: with several photons, light cannot dephase"
                found.append(warning("no-effect", message, self.bench.span, advice))
            if hardware.detector.background:
                message = "the detectors' background is left out: accidental coincidences are not simulated"
                found.append(warning("no-effect", message, self.bench.span, advice))
        return (*hardware.misfits(self.bench), *found)

    def final(self) -> Light:
        """The light that leaves the bench."""
        (light,) = self.snapshots([self.bench.unrolled_length])
        return light

    def outcomes(self) -> Outcomes:
        """What the bench's detectors see."""
        if self.photons > 1:
            outcome_labels(self.bench)  # Too many outcomes are refused before the work.
        return Outcomes(self.bench, self.final(), self.noise.hardware)

    def outcomes_at(self, taps: Sequence[Tap | None]) -> Iterator[Outcomes]:
        """What is seen at each tap, in the order that light meets them. None is the bench's own detectors."""
        cuts = (tap.cut if tap else self.bench.unrolled_length for tap in taps)
        for tap, light in zip(taps, self.snapshots(cuts), strict=True):
            yield Outcomes(self.bench, light, self.noise.hardware, tap)

    def snapshots(self, cuts: Iterable[int]) -> Iterator[Light]:
        """The light after each of these rising numbers of layers of `bench.unrolled()`.

        The same object moves on each time, because a density matrix is costly to copy. So read each snapshot
        before taking the next.
        """
        require_bins_fit(self.bench, self.noise.hardware.loop)
        bench = self.noise.built(self.bench, self.shape)
        if self.settings is not None:
            bench = bench.batched(self.settings)
        if TRIM in bench.kinds:  # Trims are inserted layers, which the cuts do not count.
            places = [k for k, layer in enumerate(bench.unrolled()) if layer.kind is not TRIM]
            cuts = [places[cut] if cut < len(places) else bench.unrolled_length for cut in cuts]
        ideal = self.noise.hardware is IDEAL
        source = bench.unrolled() if ideal else self.noise.real_layers(bench, self.shape, self.mixed)
        groups = iter(source if self.shape else track(source, bench.unrolled_length, "simulating"))
        light, passed = None, 0
        for cut in cuts:
            taken: Any = groups if cut == bench.unrolled_length else islice(groups, cut - passed)
            layers: Iterable[Layer] = taken if ideal else chain.from_iterable(taken)
            if light is None:
                light, layers = self._entering(layers)
            light.advance(layers)
            passed = cut
            yield light

    def require_feasible(self) -> None:
        """Raise any error that the run would, without following the light through the bench."""
        outcome_labels(self.bench)
        next(self.snapshots([0]))

    def require_coherent(self, what: str) -> None:
        """Refuse to give `what`, such as "matrix", where the light has no amplitudes."""
        if self.noise.dephases(self.bench):
            cause = "it has a dephaser" if dephases(self.bench) else "the hardware has a visibility below 1"
            message = f"light dephases on this bench, since {cause}, so there is no {what}"
            raise fault("unsupported", message, self.bench.span, "its probabilities can still be simulated")

    def _entering(self, layers: Iterable[Layer]) -> tuple[Light, Iterable[Layer]]:
        """The light sent in, and the layers still ahead of it: one photon may skip an opening tree."""
        bench, shape = self.bench, self.shape
        if self.photons > 1:
            return _photons(bench, shape), layers
        if self.start is None and not (shape or self.mixed):
            layers, state = opening(layers, bench.photon, bench.paths)
            return PureLight(state), layers
        if self.mixed:
            density.require_room(bench.paths, bench.span)
        state = _spread(engine.from_source(bench, ()) if self.start is None else self.start, 2, shape)
        return MixedLight(density.of_state(state)) if self.mixed else PureLight(state), layers


def dephases(bench: Netlist, hardware: Hardware | None = None) -> bool:
    """Whether one photon would need a density matrix on this bench."""
    return NoiseModel(hardware or IDEAL).dephases(bench)


def _photons(bench: Netlist, shape: tuple[int, ...]) -> SeveralPhotons:
    modes = source_modes(bench)
    require_photons(len(modes), bench.span)
    limits.require("paths", bench.paths * len(modes) ** 2 // 4, bench.span, f" for {len(modes)} photons")
    if dephases(bench):
        message = "several photons cannot dephase, and this bench has a dephaser"
        raise fault("unsupported", message, bench.span, "'overlap' says how alike two photons are")
    columns = np.zeros((2 * bench.paths, len(modes)))
    columns[modes, range(len(modes))] = 1
    return SeveralPhotons(_spread(columns.reshape(2, bench.paths, -1), 3, shape), modes, bench.overlap)


def _spread(state: Amplitudes, axes: int, batch: tuple[int, ...]) -> Amplitudes:
    """A copy of the state in which the axes after the first `axes` are broadcast to the batch."""
    own, given = state.shape[:axes], state.shape[axes:]
    padded = state.reshape(*own, *[1] * (len(batch) - len(given)), *given)
    values = padded if np.iscomplexobj(padded) and padded.imag.any() else padded.real
    return np.array(np.broadcast_to(values, (*own, *batch)), np.result_type(values, float), order="C")
