"""Counts the parts of a netlist. No total includes sources, detectors, permuters, sinks or dephasers."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from qwoptics.core.arguments import require_type
from qwoptics.core.records import with_fields
from qwoptics.core.views import view
from qwoptics.optics.layer import Layer
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.parts import COUNTED, PARTS, PERMUTER

BUDGETS = ("total", *(part.name for part in COUNTED), "depth")
"""The counts for which a program's `expect` section may give an upper limit."""


@dataclass(frozen=True)
@with_fields({part.name: 0 for part in COUNTED})
class Count:
    """The number of parts of each kind in a bench, their total, and the bench's size.

    `depth` is the largest number of counted parts on any route through the bench. A part in a loop counts
    once, in the depth too, however many rounds the light makes.
    """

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
    displacer: int = 0
    delay: int = 0
    modulator: int = 0

    def _repr_html_(self) -> str:
        html: str = view("count")(self)
        return html


def total(layers: Iterable[Layer]) -> int:
    """The number of parts that count towards a bench's total."""
    return sum([len(layer) for layer in layers if layer.kind.counted])


def tally(layers: Iterable[Layer]) -> dict[str, int]:
    """The number of parts of each kind, permuters included."""
    numbers = dict.fromkeys(PARTS, 0)
    for layer in layers:
        numbers[layer.kind.name] += len(layer)
    return numbers


def depth(layers: Iterable[Layer], paths: int) -> int:
    """The most counted parts on any route: a longest path, found layer by layer by dynamic programming."""
    crossed = np.zeros(paths, np.int32)
    for layer in layers:
        if layer.kind.role == "permuter":
            crossed[layer.others] = crossed[layer.paths]
        elif layer.kind.role == "coupler":
            crossed[layer.paths] = crossed[layer.others] = (
                np.maximum(crossed[layer.paths], crossed[layer.others]) + 1
            )
        elif layer.kind.counted:
            crossed[layer.covered] += 1
            if layer.kind.role == "displacer":
                by = layer.settings_of(0)["by"]
                crossed[by:] = np.maximum(crossed[by:], crossed[:-by])
    return int(crossed.max(initial=0))


def count(netlist: Netlist) -> Count:
    """Count a netlist as it stands.

    Args:
        netlist: The bench.

    Returns:
        A `Count`: the parts of each kind, their total, and the bench's depth, paths and detectors.

    Example:
        >>> qwoptics.count(qwoptics.compile(make.algorithm("deutsch", "x1"))).hwp
        3
    """
    require_type(netlist, Netlist)
    numbers = tally(netlist.layers())
    counted = {part.name: numbers[part.name] for part in COUNTED}
    return Count(
        **counted,
        total=sum(counted.values()),
        permuters=numbers[PERMUTER.name],
        depth=depth(netlist.layers(), netlist.paths),
        paths=netlist.paths,
        detectors=len(netlist.watching),
    )
