"""Optimizes a netlist of displacers: its crystals and lossy parts stay, and its plates are chosen anew."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from qwoptics.compiler.backends.beams.beam_ir import BeamIR, Displace, Instruction, JonesLayer
from qwoptics.compiler.backends.beams.meshes import identities
from qwoptics.compiler.backends.displacers.parts import build_segment
from qwoptics.compiler.matrices import times
from qwoptics.core.arrays import Bools
from qwoptics.optics import reach
from qwoptics.optics.counting import total
from qwoptics.optics.layer import Layer
from qwoptics.optics.netlist import ORACLE, Netlist, Stage


def refit(netlist: Netlist) -> Netlist:
    """Rebuild the stages between each two barriers, where that takes fewer parts. A box is left alone."""
    stages, preserved = netlist.stages, netlist.preserved
    lit = reach.entering(replace(netlist, source=None, sources=()) if preserved == "unitary" else netlist)
    cuts = [
        number
        for number, stage in enumerate(stages)
        if not (number and stage.joined) or ORACLE in (stage.name, stages[number - 1].name)
    ]
    found: list[Stage] = []
    for start, stop in pairwise([*cuts, len(stages)]):
        own = stages[start:stop]
        if own[0].name == ORACLE:
            # If a box has displacers, another function could send the light to any path.
            moves = any(layer.kind.role == "displacer" for layer in own[0].layers)
            found, lit = [*found, *own], reach.through_oracle(own[0], lit) | moves
            continue
        ir, lit = _as_ir(own, lit)
        detected = preserved == "probabilities" and stop == len(stages)
        new = build_segment(ir, netlist.paths, detected=detected, whole_bench=len(cuts) == 1)
        found += min(own, new, key=lambda segment: sum(total(stage.layers) for stage in segment))
    if found == list(stages):
        return netlist
    return replace(netlist, stages=tuple(found), preserve=preserved if netlist.all_sources else None)


def _as_ir(stages: Sequence[Stage], lit: Bools) -> tuple[BeamIR, Bools]:
    """The instructions for stages that light enters in the `lit` modes, and the modes lit after them."""
    ir: list[Instruction] = []
    for stage in stages:
        ir.append(stage.holding(()))
        for are_plates, group in groupby(stage.layers, lambda layer: layer.kind.unitary):
            layers = list(group)
            ir += _product(layers, lit) if are_plates else map(_as_instruction, layers)
            lit = reach.forward(layers, lit)
    return ir, lit


def _product(plates: Sequence[Layer], lit: Bools) -> list[JonesLayer]:
    """Successive layers of plates as one Jones layer, or as none if no light reaches them."""
    matrices, paths = identities(lit.shape[1]), np.flatnonzero(lit[0] | lit[1])
    for layer in plates:
        matrices[layer.covered] = times(layer.jones(), matrices[layer.covered])
    return [JonesLayer.on(paths, lit[:, paths], matrices[paths, None])] if len(paths) else []


def _as_instruction(layer: Layer) -> Instruction:
    return Displace(layer.settings_of(0)["by"]) if layer.kind.role == "displacer" else layer
