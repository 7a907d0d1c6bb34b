"""Turns the ideal layers of a netlist into those of a real bench.

Real parts need no engine of their own. A flaw is put into `Layer.actual`, and the layer's transfer matrix
follows from it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from math import floor
from typing import Any

import numpy as np

from qwoptics.core.diagnostics import fault
from qwoptics.optics.calibration import Calibration, as_built
from qwoptics.optics.hardware import IDEAL, Hardware, Loop
from qwoptics.optics.layer import Layer, aligned, dephaser, plates
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.parts import PHASE


@dataclass(frozen=True)
class NoiseModel:
    """The flaws of `hardware`, with any calibration that it carries.

    Without a `seed` only the fixed flaws apply. With one, each entry on the first axis of the batch is a
    trial: a bench whose parts have drawn random errors of their own. A part keeps its errors on all its
    paths, in every round of a loop, for every photon, and along the other axes of the batch.
    """

    hardware: Hardware = IDEAL
    seed: int | None = None

    def dephases(self, netlist: Netlist) -> bool:
        """Whether one photon would need a density matrix on this bench."""
        return any(
            kind.role == "dephaser" or "visibility" in self.hardware.flaws(kind) for kind in netlist.kinds
        )

    def calibrated(self, netlist: Netlist) -> Netlist:
        """The bench with the errors that its calibration knows of, less those that the dials make up for."""
        real, corrected = self.hardware.calibration, self.hardware.dials
        return as_built(netlist, real.after(corrected or Calibration())) if real else netlist

    def real_layers(self, netlist: Netlist, batch: tuple[int, ...], mixed: bool) -> Iterator[list[Layer]]:
        """For each layer of `netlist.unrolled()`, the layers that light meets in its place.

        A visibility below 1 becomes a dephaser, and is left out unless the light is `mixed`.
        """
        require_bins_fit(netlist, self.hardware.loop)
        rng = None if self.seed is None else np.random.default_rng(self.seed)
        flaws = {kind: sorted(self.hardware.flaws(kind).items()) for kind in netlist.kinds}

        def real(layer: Layer) -> list[Layer]:
            actual: dict[str, Any] = {}
            for name, figure in flaws[layer.kind]:
                if not name.endswith("_error"):
                    actual[name] = layer.actual.get(name, figure)  # What was measured beats the data sheet.
                elif rng is not None:
                    errors = rng.standard_normal((len(layer), *batch[:1], *[1] * len(batch[1:])))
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
