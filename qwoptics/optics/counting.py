"""Counts the parts of a netlist. Source, detectors and permuters are listed, but are in no total."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from qwoptics.arguments import require_type
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.parts import COUNTED, PARTS, PERMUTER
from qwoptics.optics.rank import Rank


@dataclass(frozen=True)
class Count:
    """`depth` is the most parts that any route from an input to an output crosses, permuters aside."""

    hwp: int
    qwp: int
    bs: int
    pbs: int
    phase: int
    total: int
    permuters: int
    depth: int
    paths: int
    detectors: int


def total(ranks: Iterable[Rank]) -> int:
    return sum([len(rank.paths) for rank in ranks if rank.kind is not PERMUTER])


def tally(ranks: Iterable[Rank]) -> dict[str, int]:
    """The number of parts of each kind, permuters included."""
    numbers = dict.fromkeys(PARTS, 0)
    for rank in ranks:
        numbers[rank.kind.name] += len(rank)
    return numbers


def depth(ranks: Iterable[Rank], paths: int) -> int:
    crossed = np.zeros(paths, np.int32)
    for rank in ranks:
        if rank.kind.role == "permuter":
            crossed[rank.others] = crossed[rank.paths]
        elif rank.kind.role == "coupler":
            crossed[rank.paths] = crossed[rank.others] = (
                np.maximum(crossed[rank.paths], crossed[rank.others]) + 1
            )
        else:
            crossed[rank.paths] += 1
    return int(crossed.max(initial=0))


def count(netlist: Netlist) -> Count:
    """Count a netlist as it stands."""
    require_type(netlist, Netlist)
    numbers = tally(netlist.ranks())
    counted = {part.name: numbers[part.name] for part in COUNTED}
    return Count(
        **counted,
        total=sum(counted.values()),
        permuters=numbers[PERMUTER.name],
        depth=depth(netlist.ranks(), netlist.paths),
        paths=netlist.paths,
        detectors=len(netlist.watching),
    )
