"""Counts a bench's interferometers: the places where two beams meet, whose phase must be held steady.

A coupler counts if it closes a loop of beams that no earlier coupler has closed, so these are the independent
interferometers. They are found from the parts alone. They are the same for every setting, and for every
function in an oracle's box of plates.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from qwoptics.core.arrays import Bools
from qwoptics.optics import reach
from qwoptics.optics.layer import Layer
from qwoptics.optics.netlist import ORACLE, H, Netlist, Stage, V
from qwoptics.optics.targets import target_of
from qwoptics.optics.transfers import dense


def is_box_of_plates(stage: Stage) -> bool:
    """Whether this is an oracle that keeps light on its path, whichever function it holds."""
    plates = all(layer.kind.role == "plate" for layer in stage.layers)
    return stage.name == ORACLE and plates and (stage.box is None or stage.box.kind != "xor")


def _entering_stage(netlist: Netlist, index: int, lit: Bools) -> Bools:
    """A generalized measurement is built for any polarization of the beams that reach it."""
    if netlist.measured_paths is None or index < len(netlist.stages) - 1:
        return lit
    return lit | lit[::-1]


def lit_at_couplers(netlist: Netlist) -> tuple[dict[tuple[int, int], Bools], Bools]:
    """The lit modes at each layer of couplers, by its stage and place, and those at the end of the bench.

    A layer's mask has the shape (polarization, input, coupler).
    """
    lit = reach.entering(netlist)
    found = {}
    for index, stage in enumerate(netlist.stages):
        entering = lit = _entering_stage(netlist, index, lit)
        for position, layer in enumerate(stage.layers):
            if layer.kind.role == "coupler":
                found[index, position] = lit[:, np.stack([layer.paths, layer.others])]
            lit = reach.forward([layer], lit)
        if is_box_of_plates(stage):
            lit = lit | reach.in_family(stage.box, entering) & entering.any(axis=0)
    return found, lit


def carried(layer: Layer, lit: Bools) -> Bools:
    """Where couplers take the light at their inputs: shape (polarization, output, input, coupler)."""
    links: Bools = (np.array(layer.kind.mixing) != 0)[..., None] & lit[:, None]
    return links


def _mixes(layer: Layer) -> Bools:
    """For each path that the layer covers, whether it mixes H with V in any of the bench's settings."""
    matrices = dense(layer.batched().transfer[0]) if layer.varies else layer.jones()
    full = abs(matrices).min(axis=(-2, -1)) > reach.ZERO_ENTRY
    return np.asarray(full.reshape(len(full), -1).any(axis=1))


def meetings(netlist: Netlist) -> Iterator[tuple[tuple[int, int], Bools]]:
    """For each layer of couplers, last first: its stage and place, and which of them close an interferometer.

    Light from both inputs must leave by one output, and go on to a detector. If the two are H and V there,
    as after a PBS, their phase shows only if something later mixes them or the state itself is wanted.
    """
    arriving, _ = lit_at_couplers(netlist)
    mixed = np.full(netlist.paths, not netlist.for_detectors)
    seen = mixed | (netlist.outcomes >= 0).any(axis=0)
    for index, stage in reversed(list(enumerate(netlist.stages))):
        for position, layer in reversed(list(enumerate(stage.layers))):
            paths, others = layer.paths, layer.others
            if layer.kind.role == "permuter":
                seen[paths], mixed[paths] = seen[others], mixed[others]
            elif layer.kind.role == "plate":
                mixed[paths] |= seen[paths] & _mixes(layer)
            elif layer.kind.role == "coupler":
                ports, links = np.stack([paths, others]), carried(layer, arriving[index, position])
                feeding = links[H] | links[V]
                alike, joined = (links[:, :, 0] & links[:, :, 1]).any(axis=0), feeding[:, 0] & feeding[:, 1]
                closing = (alike & seen[ports] | joined & mixed[ports]).any(axis=0)
                seen[ports] = (feeding & seen[ports][:, None]).any(axis=0)
                mixed[ports] = (feeding & mixed[ports][:, None]).any(axis=0) | closing
                yield (index, position), closing


def _closing_crystals(netlist: Netlist) -> int:
    """The displacers or delays that, in some round, bring H and V together where their phase then shows."""
    lit, passes = reach.entering(netlist), []
    for index, stage in enumerate(netlist.stages):
        lit = _entering_stage(netlist, index, lit)
        for turn, layer in enumerate(stage.unrolled()):
            lit = reach.forward([layer], lit)
            passes.append(((index, turn % len(stage.layers)), layer, lit[H] & lit[V]))
    mixed = np.zeros(netlist.paths, bool)
    if not netlist.for_detectors:
        mixed[netlist.outputs[netlist.outputs >= 0]] = True
    seen = (netlist.outcomes >= 0) | mixed
    closing = set()
    for place, layer, joined in reversed(passes):
        on = layer.covered
        if layer.kind.role == "sink":
            seen[:, on], mixed[on] = True, False
        elif layer.kind.role == "displacer":
            if (joined & mixed).any():
                closing.add(place)
            by = layer.settings_of(0)["by"]
            mixed[:-by] = mixed[:-by] | mixed[by:]
        else:
            mixed[on] |= seen[:, on].any(axis=0) & _mixes(layer)
        if layer.kind.role != "sink":
            seen = reach.backward([layer], seen)
    return len(closing)


def interferometers(netlist: Netlist) -> int:
    """How many independent phases a bench must hold steady.

    A crystal has one phase for all its beams, and a delay one for all its rounds, so each counts once.
    """
    if not target_of(netlist).has_couplers:
        return _closing_crystals(netlist)
    return sum(int(closing.sum()) for _, closing in meetings(netlist))
