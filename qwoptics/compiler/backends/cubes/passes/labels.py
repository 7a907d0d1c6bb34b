"""Passes that renumber paths: they fold permuters into the source and the detectors, and drop dark paths."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qwoptics.compiler.backends.cubes.segments import is_unknown, is_wall
from qwoptics.core.arrays import Bools, Ints
from qwoptics.optics.layer import Layer
from qwoptics.optics.netlist import DARK, ORACLE, Detectors, Netlist
from qwoptics.optics.parts import PERMUTER

MOST_EXITS = 1024
"""Above this many paths, a renumbered bench does not record which path holds which of the program's sites.
That list could be longer than the rest of its file.
"""


def fold_first_permuter(netlist: Netlist) -> Netlist:
    """Remove a permuter that has only plates before it, by moving the source and those plates instead."""
    if not netlist.all_sources or not netlist.stages or netlist.stages[0].name == ORACLE:
        return netlist
    stage = netlist.stages[0]
    at = next(
        (k for k, layer in enumerate(stage.layers) if layer.kind.role != "plate" or is_wall(layer)), None
    )
    if at is None or stage.layers[at].kind is not PERMUTER:
        return netlist
    numbers = _numbering(stage.layers[at], netlist.paths)
    layers = (*(_renumbered(layer, numbers) for layer in stage.layers[:at]), *stage.layers[at + 1 :])
    return replace(netlist.with_sources_at(numbers), stages=(stage.holding(layers), *netlist.stages[1:]))


def fold_last_permuter(netlist: Netlist) -> Netlist:
    """Remove a permuter just before the detectors, by moving the detectors instead."""
    if netlist.preserved != "probabilities" or not netlist.stages:
        return netlist
    stage = netlist.stages[-1]
    if stage.name == ORACLE or not stage.layers or stage.layers[-1].kind is not PERMUTER:
        return netlist
    origins = np.argsort(_numbering(stage.layers[-1], netlist.paths))
    stages = (*netlist.stages[:-1], stage.holding(stage.layers[:-1]))
    return replace(_leaving_on(netlist, origins), stages=stages)


def drop_dark(netlist: Netlist, lit: Bools) -> Netlist:
    """Drop the detectors that no `lit` mode reaches, and the paths that nothing uses.

    Paths are kept if an oracle, or a part that the passes do not know, depends on their numbers.
    """
    if netlist.preserved != "probabilities":
        return netlist
    old = netlist.watching
    reached = old.reached(lit)
    if not reached.all():
        detectors = Detectors(
            old.paths[reached], old.polarizations[reached], old.outcomes[reached], old.labels
        )
        netlist = replace(netlist, detectors=detectors)
    if any(stage.name == ORACLE for stage in netlist.stages) or any(map(is_unknown, netlist.layers())):
        return netlist
    unwound = without_permuters(netlist)
    used = np.zeros(netlist.paths, bool)
    used[[source.path for source in netlist.all_sources]] = used[unwound.watching.paths] = True
    for layer in unwound.layers():
        used[layer.paths] = used[layer.others] = True
    if used.all():
        return netlist
    numbers = np.where(used, np.cumsum(used) - 1, DARK)
    layers = {layer: _renumbered(layer, numbers) for layer in set(unwound.layers())}
    return replace(
        _leaving_on(unwound, numbers).with_sources_at(numbers),
        paths=int(numbers.max()) + 1,
        stages=tuple(stage.holding(map(layers.__getitem__, stage.layers)) for stage in unwound.stages),
    )


def without_permuters(netlist: Netlist) -> Netlist:
    """An equivalent netlist with no permuters, in which each beam keeps the number it has at the source."""
    if all(layer.kind is not PERMUTER for layer in netlist.layers()):
        return netlist
    origins, stages = np.arange(netlist.paths), []
    for stage in netlist.stages:
        layers = []
        for layer in stage.layers:
            if layer.kind is PERMUTER:
                origins[layer.others] = origins[layer.paths]
            else:
                layers.append(_renumbered(layer, origins))
        stages.append(stage.holding(layers))
    return replace(_leaving_on(netlist, origins), stages=tuple(stages))


def _leaving_on(netlist: Netlist, numbers: Ints) -> Netlist:
    """With the detectors and exits of each path p moved to `numbers[p]`."""
    detectors = replace(netlist.watching, paths=numbers[netlist.watching.paths])
    if netlist.kets is None or netlist.program_paths > MOST_EXITS:
        return replace(netlist, detectors=detectors, kets=None, exits=None)
    exits = np.arange(netlist.program_paths) if netlist.exits is None else netlist.exits
    return replace(netlist, detectors=detectors, exits=np.where(exits == DARK, DARK, numbers[exits]))


def _numbering(permuter: Layer, paths: int) -> Ints:
    numbers = np.arange(paths)
    numbers[permuter.paths] = permuter.others
    return numbers


def _renumbered(layer: Layer, numbers: Ints) -> Layer:
    paths, others = numbers.take(layer.paths), numbers.take(layer.others)
    return Layer(layer.kind, paths, others, layer.degrees, varies=layer.varies)
