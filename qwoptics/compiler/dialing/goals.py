"""What a bench has to do in each setting, as a residual that is zero where it does it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qwoptics.compiler.matrices import unit
from qwoptics.core.arrays import Complexes, Floats, Ints
from qwoptics.optics.netlist import Netlist
from qwoptics.simulation.run import Run

_FAINTEST_SHARE = 1e-6
"""Where there are no amplitudes, a probability below this share of the light counts as if it were this."""


@dataclass(frozen=True, eq=False)
class Goal:
    """Light is sent in as each of the `probes`, or from the sources if there are none.

    `probes` has the shape (2, inputs, probes), and may have the settings as a fourth axis. `wanted` has the
    shape (values, probes, settings), and holds what `observe` must give: probabilities by label, or else
    amplitudes or a density matrix at the exits. Several photons count as one probe each.
    """

    probes: Complexes | None
    wanted: Complexes

    @staticmethod
    def like(reference: Netlist, mixed: bool = False, probes: Complexes | None = None) -> Goal:
        """To do what `reference` preserves. With `mixed`, light dephases on the bench that is to do it."""
        if probes is None and reference.preserved in ("unitary", "elements"):
            probes = probe_states(2 * len(reference.inputs), elements=reference.for_detectors)
        settings = np.arange(len(reference.settings) or 1)
        observed = observe(reference.batched(settings), probes, settings.shape, mixed)[0]
        return Goal(probes, observed)

    @property
    def settings(self) -> int:
        return int(self.wanted.shape[-1])

    def _probes_for(self, settings: Ints) -> Complexes | None:
        return self.probes if self.probes is None or self.probes.ndim == 3 else self.probes[..., settings]

    def residuals(self, bench: Netlist, settings: Ints) -> Floats:
        """Shape (batch..., residuals), for a bench that is bound to a batch of the shape of `settings`.

        They are differences of amplitudes, or nearly, relative to the light that should arrive.
        """
        found, amplitudes = observe(bench, self._probes_for(settings), settings.shape)
        wanted = self.wanted[..., settings]
        if not bench.for_detectors:
            rows = _aligned(bench, found, wanted) - wanted
            power = (abs(wanted) ** 2).sum(axis=(0, 1))
        else:
            power = wanted.real.sum(axis=(0, 1))
            rows = _outcome_residuals(bench, found.real, wanted.real, amplitudes)
        rows = rows.reshape(-1, *settings.shape) / np.sqrt(np.where(power > 0, power, 1))
        return np.ascontiguousarray(np.moveaxis(rows, 0, -1), complex).view(float)

    def fidelities(self, bench: Netlist, settings: Ints) -> Floats:
        """The squared overlap with what is wanted. Too little light, or too much, lowers it."""
        found = observe(bench, self._probes_for(settings), settings.shape)[0]
        wanted = self.wanted[..., settings]
        if bench.for_detectors:
            found, wanted = np.sqrt(abs(found)), np.sqrt(abs(wanted))
        overlap = abs((_aligned(bench, found, wanted).conj() * wanted).sum(axis=(0, 1)))
        power = np.maximum(*((abs(each) ** 2).sum(axis=(0, 1)) for each in (found, wanted)))
        return np.asarray((overlap / np.maximum(power, 1e-300)) ** 2 + (power == 0))


def probe_states(modes: int, *, elements: bool) -> Complexes:
    """Inputs that tell two unitaries apart, or the `elements` of two POVMs: (2, paths, probes)."""
    if not elements:
        return np.eye(modes, dtype=complex).reshape(2, modes // 2, modes)
    count = modes**2 + modes  # An element has modes² real parameters.
    states = np.random.default_rng(0).normal(size=(modes, 2 * count)).view(complex)
    return np.asarray(states / np.linalg.norm(states, axis=0)).reshape(2, modes // 2, count)


def observe(
    bench: Netlist, probes: Complexes | None, batch: tuple[int, ...], mixed: bool = False
) -> tuple[Complexes, Complexes | None]:
    """What the bench preserves, shape (values, probes, batch...); and one photon's amplitudes, if any."""
    count = 1 if probes is None else probes.shape[2]
    if probes is not None and probes.ndim == 3:
        probes = probes.reshape(*probes.shape, *[1] * len(batch))
    start = None if probes is None else bench.at_entrances(probes)
    run = Run(bench, start, batch=(count, *batch))
    if bench.for_detectors:
        seen = run.outcomes()
        is_pure = not run.mixed and run.photons == 1
        return seen.probabilities.astype(complex), seen.light.array.reshape(
            -1, count, *batch
        ) if is_pure else None
    light = bench.at_exits(run.final().array.astype(complex))
    if run.mixed:
        light = bench.at_exits(light.swapaxes(0, 2).swapaxes(1, 3))
    elif mixed:
        light = light[None, None] * light[:, :, None, None].conj()
    return light.reshape(-1, count * run.photons, *batch), None


def _outcome_residuals(
    bench: Netlist, found: Floats, wanted: Floats, amplitudes: Complexes | None
) -> Complexes:
    """Residuals whose norm is that of √p - √t, for the probabilities p that are found and t that are wanted.

    A probability has no slope at 0, so a fit to it would be slow to make an outcome dark, and leave it faint.
    Where there are amplitudes a, the residuals are therefore a · (1 - √(t/p)) for each of an outcome's modes.
    """
    total = wanted.sum(axis=(0, 1))
    rows = (found - wanted) / np.sqrt(4 * wanted + _FAINTEST_SHARE * np.where(total > 0, total, 1))
    if amplitudes is None:
        return rows.astype(complex)
    labels, by_modes = bench.outcomes.ravel(), found > 0
    by_modes[np.array([bench.watching.labels.find(label) for label in bench.sink_labels], np.intp)] = False
    excess = np.where(by_modes, 1 - np.sqrt(wanted / np.where(by_modes, found, 1)), 0)
    rows = np.where(found > 0, rows * ~by_modes, -np.sqrt(wanted))
    return np.concatenate([rows, amplitudes[labels >= 0] * excess[labels[labels >= 0]]]).astype(complex)


def _aligned(bench: Netlist, found: Complexes, wanted: Complexes) -> Complexes:
    """With the global phase that fits best. Each of several photons from their sources has its own."""
    axes = 0 if bench.sources and bench.preserved == "state" else (0, 1)
    return np.asarray(found * unit((found.conj() * wanted).sum(axis=axes, keepdims=True)))
