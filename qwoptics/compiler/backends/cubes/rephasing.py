"""Moves phases across the lossy parts and dephasers that the other passes stop at.

A diagonal matrix commutes with a PPBS and with a dephaser, and passes through a PBS. So a coin need only be
right up to phases on one side, which takes two plates, or one if it is real. The phases then join the next
coin. Every part's matrix but a permuter's is symmetric, so going backward is the same work on the transposed
bench.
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
    """Two equivalent benches, with the phases moved to the end and to the start.

    The list is empty if the bench has no such lossy part, or has a barrier, an oracle or a dial that turns.
    """
    stages = netlist.stages
    if not set() < set(netlist.kinds) - KNOWN <= _WALLS or any(layer.wide for layer in netlist.layers()):
        return []
    if any(layer.varies for layer in netlist.layers()):
        return []
    if stages[0].name == ORACLE or any(stage.name == ORACLE or not stage.joined for stage in stages[1:]):
        return []
    onward = _PendingPhases(reach.entering(netlist), backward=False)
    ahead = [onward.through(stage.layers) for stage in stages]
    if not netlist.for_detectors:
        ahead[-1] += onward.flushed(np.arange(netlist.paths))
    back = _PendingPhases(np.full((2, netlist.paths), not netlist.for_detectors), backward=True)
    behind = [back.through(stage.layers[::-1]) for stage in stages[::-1]]
    behind[-1] += back.flushed(np.flatnonzero(reach.entering(netlist).any(axis=0)))
    return [
        replace(netlist, stages=tuple(stage.holding(own) for stage, own in zip(stages, layers, strict=True)))
        for layers in (ahead, [own[::-1] for own in behind[::-1]])
    ]


class _PendingPhases:
    """The phase factor that has yet to be applied to each mode. It matters only in those that are `fixed`."""

    def __init__(self, fixed: Bools, *, backward: bool) -> None:
        self.fixed, self.backward = fixed.copy(), backward
        self.pending: Complexes = np.ones(fixed.shape, complex)

    def through(self, layers: Sequence[Layer]) -> list[Layer]:
        made: list[Layer] = []
        for are_plates, run in groupby(layers, lambda layer: layer.kind in SLOTS):
            if are_plates:
                made += self._coins(list(run))
                continue
            for layer in run:
                made += [*self._cross(layer), layer]
        return made

    def flushed(self, paths: Ints) -> list[Layer]:
        """The plates that apply the pending phases on these paths."""
        layers = _plates(paths, diagonal(self.pending[:, paths].T))
        self.pending[:, paths], self.fixed[:, paths] = 1, True
        return layers

    def _cross(self, layer: Layer) -> list[Layer]:
        """Take the pending phases through a layer. Returns any plates that must stand before it."""
        first, second = (layer.others, layer.paths) if self.backward else (layer.paths, layer.others)
        if layer.kind is BS:
            return self.flushed(np.union1d(first, second))
        for held in self.pending, self.fixed:
            if layer.kind is PBS:
                held[V, first], held[V, second] = held[V, second], held[V, first]
            elif layer.kind is PERMUTER:
                held[:, second] = held[:, first]
        return []

    def _coins(self, run: Iterable[Layer]) -> list[Layer]:
        """The fewest plates that do what this run and the pending phases do, up to new pending phases."""
        matrices, touched = diagonal(self.pending.T), np.zeros(self.pending.shape[1], bool)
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
        self.pending[:, paths], self.fixed[:, paths] = phases.T, True
        return _plates(paths, coins.transpose(0, 2, 1))


def _plates(paths: Ints, matrices: Complexes) -> list[Layer]:
    return [
        layer
        for kind, degrees in zip(SLOTS, settings(matrices), strict=True)
        for layer in plates(kind, paths[~np.isnan(degrees)], degrees[~np.isnan(degrees)])
    ]
