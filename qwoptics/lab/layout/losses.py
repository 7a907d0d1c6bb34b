"""Puts a layout's mirrors into its netlist, so that a simulation includes the light that they lose."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from itertools import count, takewhile

from qwoptics.lab.layout.table import Layout, Reflections
from qwoptics.optics.flaws import Flaws
from qwoptics.optics.layer import Layer, plates
from qwoptics.optics.netlist import Netlist, Stage
from qwoptics.optics.parts import PHASE

_MIRROR = replace(PHASE, name="mirror", title="mirror", counted=False, typical=Flaws())
"""A phase shifter at 0°, which does nothing until a set of hardware gives it a mirror's transmission."""


def with_mirrors(netlist: Netlist, layout: Layout) -> Netlist:
    """The netlist with a part added for each mirror. It is for simulation, and cannot be saved or counted."""
    places: dict[tuple[int, int], list[Reflections]] = defaultdict(list)
    for each in layout.reflections:
        places[each.before].append(each)

    def losses(stage: int, position: int) -> list[Layer]:
        beams = places[stage, position]
        nth = ([beam.path for beam in beams if beam.mirrors > passed] for passed in count())
        return [layer for paths in takewhile(bool, nth) for layer in plates(_MIRROR, paths, 0)]

    stages = [
        stage.holding(each for k, layer in enumerate(stage.layers) for each in (*losses(index, k), layer))
        for index, stage in enumerate(netlist.stages)
    ]
    return replace(netlist, stages=(*stages, Stage("mirrors", tuple(losses(len(stages), 0)))))
