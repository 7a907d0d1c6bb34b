"""Optimizes a netlist of displacers: its crystals and lossy parts stay, and its plates are chosen anew."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from qwoptics.compiler.backends.beams.beam_ir import Event, Push, Turn
from qwoptics.compiler.backends.beams.meshes import blank
from qwoptics.compiler.backends.displacers import parts as displacers
from qwoptics.compiler.matrices import times
from qwoptics.core.arrays import Bools
from qwoptics.optics import reach
from qwoptics.optics.counting import total
from qwoptics.optics.layer import Layer
from qwoptics.optics.netlist import ORACLE, Netlist, Stage


def refit(netlist: Netlist) -> Netlist:
    """Each run of stages between barriers is replaced if that makes it smaller. A box is left alone."""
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
            # Where a box has displacers, its paths do not say where another function would send the light.
            moves = any(layer.kind.role == "displacer" for layer in own[0].layers)
            found, lit = [*found, *own], reach.through_oracle(own[0], lit) | moves
            continue
        course, lit = _course(own, lit)
        loose = preserved == "probabilities" and stop == len(stages)
        new = displacers.built(course, netlist.paths, literal=False, loose=loose, alone=len(cuts) == 1)
        found += min(own, new, key=lambda run: sum(total(stage.layers) for stage in run))
    if found == list(stages):
        return netlist
    return replace(netlist, stages=tuple(found), preserve=preserved if netlist.all_sources else None)


def _course(stages: Sequence[Stage], lit: Bools) -> tuple[list[Event], Bools]:
    """The events, and the modes that are lit after them."""
    course: list[Event] = []
    for stage in stages:
        course.append(stage.holding(()))
        for turns, group in groupby(stage.layers, lambda layer: layer.kind.unitary):
            layers = list(group)
            course += _turn(layers, lit) if turns else map(_wall, layers)
            lit = reach.forward(layers, lit)
    return course, lit


def _turn(plates: Sequence[Layer], lit: Bools) -> list[Event]:
    matrices, paths = blank(1, len(lit[0]))[0], np.flatnonzero(lit[0] | lit[1])
    for layer in plates:
        matrices[layer.covered] = times(layer.jones(), matrices[layer.covered])
    return [Turn(paths, matrices[paths], lit[:, paths])] if len(paths) else []


def _wall(layer: Layer) -> Event:
    return Push(layer.settings_of(0)["by"]) if layer.kind.role == "displacer" else layer
