"""Turns the ideal layers of a netlist into those of a real bench.

Real parts need no engine of their own. A flaw is put into `Layer.actual`, and the layer's transfer matrix
follows from it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import floor
from typing import Any

import numpy as np

from qwoptics.core.diagnostics import fault
from qwoptics.optics.calibration import Calibration, as_built
from qwoptics.optics.hardware import IDEAL, Hardware, Loop
from qwoptics.optics.layer import Layer, aligned, dephaser, plates
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.parts import DISPLACER, PHASE
from qwoptics.optics.trims import Trim, with_trims


@dataclass(frozen=True)
class NoiseModel:
    """The flaws of `hardware`, with any calibration that it carries.

    Without a `seed` only the fixed flaws apply. With one, each entry on the first axis of the batch is a
    trial: a bench whose parts have drawn random errors of their own. A part keeps its errors on all its
    paths, in every round of a loop, for every photon, and along the other axes of the batch.

    `trims` are all those of the bench, and `trim_error` is the standard deviation of each, in radians.
    """

    hardware: Hardware = IDEAL
    seed: int | None = None
    trims: tuple[Trim, ...] = ()
    trim_error: float = 0.0

    def dephases(self, netlist: Netlist) -> bool:
        """Whether one photon would need a density matrix on this bench."""
        return any(
            kind.role == "dephaser" or "visibility" in self.hardware.flaws(kind) for kind in netlist.kinds
        )

    def built(self, netlist: Netlist, batch: tuple[int, ...]) -> Netlist:
        """The bench with its trims' errors, and those of its calibration that the dials leave."""
        real, corrected = self.hardware.calibration, self.hardware.dials
        known = real.after(corrected or Calibration()) if real else None
        if self.seed is None or not self.trims:
            return as_built(netlist, known) if known else netlist
        rng, spread = np.random.default_rng([self.seed, 1]), np.degrees(self.trim_error)
        drawn = filter(has_own_error, self.trims) if spread else ()
        offsets: dict[str, Any] = {trim.name: rng.normal(0, spread, _one_per_trial(batch)) for trim in drawn}
        if known:
            known.checked_trims(self.trims)
            offsets |= {name: offsets.get(name, 0) - degrees for name, degrees in known.trims.items()}
            netlist = as_built(netlist, replace(known, trims={}))
        return with_trims(netlist, self.trims, offsets)

    def real_layers(self, netlist: Netlist, batch: tuple[int, ...], mixed: bool) -> Iterator[list[Layer]]:
        """For each layer of `netlist.unrolled()`, the layers that light meets in its place.

        A visibility below 1 becomes a dephaser, and is left out unless the light is `mixed`.
        """
        rng = None if self.seed is None else np.random.default_rng(self.seed)
        flaws = {kind: sorted(self.hardware.flaws(kind).items()) for kind in netlist.kinds}

        def real(layer: Layer) -> list[Layer]:
            actual: dict[str, Any] = {}
            for name, figure in flaws[layer.kind]:
                if not name.endswith("_error"):
                    actual[name] = layer.actual.get(name, figure)  # What was measured beats the data sheet.
                elif rng is not None:
                    errors = rng.standard_normal((len(layer), *_one_per_trial(batch)))
                    errors *= figure
                    known = layer.actual.get(name)
                    actual[name] = errors if known is None else errors + aligned(known, errors.ndim)
            visibility = actual.pop("visibility", 1)
            blur = dephaser("polarization", 1 - visibility) if visibility < 1 and mixed else []
            return [layer.adjusted(**actual) if actual else layer, *blur]

        for stage in netlist.stages:
            if stage.rounds is None:
                yield from (_in_round(real(layer), 0) for layer in stage.layers)
                continue
            one_round = [real(layer) for layer in stage.layers]
            if one_round and (kept := self.hardware.loop.transmission) < 1:
                (fibre,) = plates(PHASE, [0], 0, through=[netlist.paths - 1])
                one_round[-1].append(fibre.adjusted(transmission=kept))
            for number in range(stage.rounds):
                yield from (_in_round(layers, number) for layers in one_round)


NO_NOISE = NoiseModel()


def has_own_error(trim: Trim) -> bool:
    """Whether a trim's error is more than the `phase_error` of a part.

    The tilt of a crystal is that crystal's phase, and the length of an arm of cubes is the phase of the
    coupler where the arms meet. So those trims are off already, and must not be so twice.
    """
    is_arm_of_cubes = (
        trim.on == "both" and trim.means != "plate" and not trim.part.startswith(DISPLACER.symbol)
    )
    return not (trim.means == "crystal" or is_arm_of_cubes)


def _one_per_trial(batch: tuple[int, ...]) -> tuple[int, ...]:
    """The shape of an array that differs only along the batch's first axis."""
    return (*batch[:1], *[1] * len(batch[1:]))


def _in_round(layers: list[Layer], number: int) -> list[Layer]:
    return [layers[0].in_round(number), *layers[1:]] if len(layers[0].schedule) else layers


def require_bins_fit(netlist: Netlist, loop: Loop) -> None:
    """Refuse a train of bins whose last would run into the next round's first."""
    if loop.bin is None or loop.round_trip is None or not any(stage.rounds for stage in netlist.stages):
        return
    room = floor(loop.round_trip / loop.bin + 1e-9)
    if netlist.paths > room:
        message = (
            f"{netlist.paths:,} time bins of {loop.bin * 1e9:.6g} ns do not fit in a round trip of"
            f" {loop.round_trip * 1e9:.6g} ns, which holds {room:,}: enough for {max(room - 1, 0):,} steps"
            " of the usual shift on the line"
        )
        advice = f"make the round trip {netlist.paths * loop.bin * 1e9:.6g} ns or more, or the bins closer"
        raise fault("conflict", message, loop.span, advice)
