"""Takes phases across the lossy parts and dephasers that the passes stop at.

A diagonal matrix commutes with a PPBS and a dephaser, and passes through a PBS. So a coin need only be right
up to phases on one side, which takes two plates, or one if it is real; the phases join the next coin.
Every transfer matrix but a permuter's is symmetric, so going backwards is the same work on the transpose.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from qwoptics.compiler.backends.cubes.segments import KNOWN
from qwoptics.compiler.matrices import diagonal, times, unit
from qwoptics.compiler.synthesis.plates import SLOTS, settings, up_to_phases
from qwoptics.core.arrays import Bools, Complexes, Ints
from qwoptics.optics import reach
from qwoptics.optics.layer import Layer, plates
from qwoptics.optics.netlist import ORACLE, Netlist, V
from qwoptics.optics.parts import BS, DEPHASER, PBS, PERMUTER, PPBS

_WALLS = frozenset({PPBS, DEPHASER})


def rephased(netlist: Netlist) -> list[Netlist]:
    """With the phases handed on to the end, and back to the start. Neither, past a barrier or an oracle."""
    stages = netlist.stages
    if not set() < set(netlist.kinds) - KNOWN <= _WALLS or any(layer.wide for layer in netlist.layers()):
        return []
    if any(layer.varies for layer in netlist.layers()):
        return []
    if stages[0].name == ORACLE or any(stage.name == ORACLE or not stage.joined for stage in stages[1:]):
        return []
    onward = _Phases(reach.entering(netlist), backward=False)
    ahead = [onward.through(stage.layers) for stage in stages]
    if not netlist.for_detectors:
        ahead[-1] += onward.settled(np.arange(netlist.paths))
    back = _Phases(np.full((2, netlist.paths), not netlist.for_detectors), backward=True)
    behind = [back.through(stage.layers[::-1]) for stage in stages[::-1]]
    behind[-1] += back.settled(np.flatnonzero(reach.entering(netlist).any(axis=0)))
    return [
        replace(netlist, stages=tuple(stage.holding(own) for stage, own in zip(stages, layers, strict=True)))
        for layers in (ahead, [own[::-1] for own in behind[::-1]])
    ]


class _Phases:
    """The factor that each mode is still owed. One that is not `fixed` is dark, or is never seen."""

    def __init__(self, fixed: Bools, *, backward: bool) -> None:
        self.fixed, self.backward = fixed.copy(), backward
        self.owed: Complexes = np.ones(fixed.shape, complex)

    def through(self, layers: Sequence[Layer]) -> list[Layer]:
        made: list[Layer] = []
        for are_plates, run in groupby(layers, lambda layer: layer.kind in SLOTS):
            if are_plates:
                made += self._coins(list(run))
                continue
            for layer in run:
                made += [*self._cross(layer), layer]
        return made

    def settled(self, paths: Ints) -> list[Layer]:
        """The plates that give these paths what they are owed."""
        layers = _plates(paths, diagonal(self.owed[:, paths].T))
        self.owed[:, paths], self.fixed[:, paths] = 1, True
        return layers

    def _cross(self, layer: Layer) -> list[Layer]:
        first, second = (layer.others, layer.paths) if self.backward else (layer.paths, layer.others)
        if layer.kind is BS:
            return self.settled(np.union1d(first, second))
        for held in self.owed, self.fixed:
            if layer.kind is PBS:
                held[V, first], held[V, second] = held[V, second], held[V, first]
            elif layer.kind is PERMUTER:
                held[:, second] = held[:, first]
        return []

    def _coins(self, run: Iterable[Layer]) -> list[Layer]:
        matrices, touched = diagonal(self.owed.T), np.zeros(self.owed.shape[1], bool)
        for layer in run:
            matrices[layer.paths] = times(layer.kind.jones(layer.degrees), matrices[layer.paths])
            touched[layer.paths] = True
        paths = np.flatnonzero(touched)
        matrices, (h, v) = matrices[paths], self.fixed[:, paths]
        # A free phase on one column makes each row real, but for a phase of its own.
        lead = unit(matrices[:, 0, 0] * matrices[:, 0, 1].conj())
        matrices[~v, :, 1] *= lead[~v, None]
        matrices[v & ~h, :, 0] /= lead[v & ~h, None]
        coins, phases = up_to_phases(matrices.transpose(0, 2, 1))
        self.owed[:, paths], self.fixed[:, paths] = phases.T, True
        return _plates(paths, coins.transpose(0, 2, 1))


def _plates(paths: Ints, matrices: Complexes) -> list[Layer]:
    return [
        layer
        for kind, degrees in zip(SLOTS, settings(matrices), strict=True)
        for layer in plates(kind, paths[~np.isnan(degrees)], degrees[~np.isnan(degrees)])
    ]
