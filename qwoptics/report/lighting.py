"""Where light can be at each layer of a bench of displacers, or in each round of a loop."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from qwoptics.core.arrays import Bools
from qwoptics.optics import reach
from qwoptics.optics.layer import Layer
from qwoptics.optics.netlist import Netlist, Stage


def arriving(netlist: Netlist) -> Iterator[tuple[Stage, Layer, Bools]]:
    """Yield each layer once, with its stage and a mask of the paths that light can reach just before it.

    The mask has the shape (rounds, paths). A stage that is not a loop has one round.
    """
    modes = reach.entering(netlist)
    for stage in netlist.stages:
        lit = np.zeros((len(stage.layers), stage.rounds or 1, netlist.paths), bool)
        for turn, layer in enumerate(stage.unrolled()):
            number, position = divmod(turn, len(stage.layers))
            lit[position, number] = modes.any(axis=0)
            modes = reach.forward([layer], modes)
        for layer, paths in zip(stage.layers, lit, strict=True):
            yield stage, layer, paths
