"""Uses the freedom to number paths: folds permuters into source and detectors, and drops dark paths."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qwoptics.arrays import Bools, Ints
from qwoptics.optics.netlist import ORACLE, Detectors, Netlist
from qwoptics.optics.parts import PERMUTER
from qwoptics.optics.rank import Rank


def fold_first_permuter(netlist: Netlist) -> Netlist:
    """A permuter that only plates precede is a choice of where to put the source."""
    if netlist.source is None or not netlist.stages or netlist.stages[0].name == ORACLE:
        return netlist
    stage = netlist.stages[0]
    at = next((k for k, rank in enumerate(stage.ranks) if rank.kind.role != "plate"), None)
    if at is None or stage.ranks[at].kind is not PERMUTER:
        return netlist
    numbers = _numbering(stage.ranks[at], netlist.paths)
    ranks = (*(_renumbered(rank, numbers) for rank in stage.ranks[:at]), *stage.ranks[at + 1 :])
    source = replace(netlist.source, path=int(numbers[netlist.source.path]))
    return replace(netlist, stages=(stage.holding(ranks), *netlist.stages[1:]), source=source)


def fold_last_permuter(netlist: Netlist) -> Netlist:
    """A permuter just before the detectors is a choice of where to put them."""
    if netlist.preserved != "probabilities" or not netlist.stages:
        return netlist
    stage = netlist.stages[-1]
    if stage.name == ORACLE or not stage.ranks or stage.ranks[-1].kind is not PERMUTER:
        return netlist
    origins = np.argsort(_numbering(stage.ranks[-1], netlist.paths))
    detectors = replace(netlist.watching, paths=origins[netlist.watching.paths])
    stages = (*netlist.stages[:-1], stage.holding(stage.ranks[:-1]))
    return replace(netlist, stages=stages, detectors=detectors, kets=None)


def drop_dark(netlist: Netlist, lit: Bools) -> Netlist:
    """Drop the detectors that are not `lit` and, unless a box fixes their numbers, the unused paths."""
    source = netlist.source
    if netlist.preserved != "probabilities" or source is None:
        return netlist
    old = netlist.watching
    reached = old.reached(lit)
    if not reached.all():
        detectors = Detectors(
            old.paths[reached], old.polarizations[reached], old.outcomes[reached], old.labels
        )
        netlist = replace(netlist, detectors=detectors)
    if any(stage.name == ORACLE for stage in netlist.stages):
        return netlist
    unwound = _without_permuters(netlist)
    used = np.zeros(netlist.paths, bool)
    used[source.path] = used[unwound.watching.paths] = True
    for rank in unwound.ranks():
        used[rank.paths] = used[rank.others] = True
    if used.all():
        return netlist
    numbers = np.cumsum(used) - 1
    ranks = {rank: _renumbered(rank, numbers) for rank in set(unwound.ranks())}
    return replace(
        netlist,
        paths=int(numbers[-1]) + 1,
        stages=tuple(stage.holding(map(ranks.__getitem__, stage.ranks)) for stage in unwound.stages),
        source=replace(source, path=int(numbers[source.path])),
        detectors=replace(unwound.watching, paths=numbers[unwound.watching.paths]),
        kets=None,
    )


def _without_permuters(netlist: Netlist) -> Netlist:
    """Every path keeps the number that it has at the source."""
    if all(rank.kind is not PERMUTER for rank in netlist.ranks()):
        return netlist
    origins, stages = np.arange(netlist.paths), []
    for stage in netlist.stages:
        ranks = []
        for rank in stage.ranks:
            if rank.kind is PERMUTER:
                origins[rank.others] = origins[rank.paths]
            else:
                ranks.append(_renumbered(rank, origins))
        stages.append(stage.holding(ranks))
    detectors = replace(netlist.watching, paths=origins[netlist.watching.paths])
    return replace(netlist, stages=tuple(stages), detectors=detectors)


def _numbering(permuter: Rank, paths: int) -> Ints:
    numbers = np.arange(paths)
    numbers[permuter.paths] = permuter.others
    return numbers


def _renumbered(rank: Rank, numbers: Ints) -> Rank:
    return Rank(rank.kind, numbers.take(rank.paths), numbers.take(rank.others), rank.degrees)
