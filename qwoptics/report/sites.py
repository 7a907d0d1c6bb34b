"""Which of the program's paths each path of a bench stands for, so that it can be named by its ket.

Each function returns an entry for each path of the bench, which is -1 wherever the netlist does not say.
"""

from __future__ import annotations

import numpy as np

from qwoptics.core.arrays import Ints
from qwoptics.optics.netlist import DARK, Netlist


def entering(netlist: Netlist) -> Ints:
    """The program's path on each path at the start of the bench."""
    sources = netlist.all_sources
    if not sources:
        return _held(netlist, netlist.inputs)
    # A source is still on its original path unless the optimizer has folded a permuter into it, which cannot
    # happen on a bench that was not optimized, or on an algorithm's, which begins with none.
    in_place = netlist.preserve is None or netlist.algorithm
    held = np.full(netlist.paths, -1)
    for source in sources:
        unrecorded = source.path if in_place else -1
        held[source.path] = unrecorded if source.entrance is None else source.entrance
    if netlist.exits is None and all(held[source.path] == source.path for source in sources):
        return np.arange(netlist.paths)
    return held


def leaving(netlist: Netlist) -> Ints:
    """The program's path on each path at the end of the bench. After a POVM, no path stands for a site."""
    if netlist.measured_paths is not None:
        return np.full(netlist.paths, -1)
    return _held(netlist, np.arange(netlist.program_paths) if netlist.exits is None else netlist.exits)


def after(netlist: Netlist, stages: int, literal: bool = False) -> Ints:
    """The program's path on each path after the first `stages` stages.

    `literal` says that the bench was not optimized. Only then do paths keep their numbers from step to step
    of a walk.
    """
    if stages == len(netlist.stages):
        return leaving(netlist)
    if stages == len(netlist.stages) - 1 and netlist.measured_paths is not None:
        return _held(netlist, netlist.measured_paths)
    in_place = netlist.entrances is None and netlist.exits is None
    if in_place and (literal or not netlist.stages[stages].joined):
        return np.arange(netlist.paths)
    return np.full(netlist.paths, -1)


def _held(netlist: Netlist, places: Ints) -> Ints:
    """Invert a map from the program's paths to those of the bench."""
    held = np.full(netlist.paths, -1)
    held[places[places != DARK]] = np.flatnonzero(places != DARK)
    return held
