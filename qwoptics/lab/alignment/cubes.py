"""The network of a bench of cubes, and the trims that its beams can hold.

Every mirror and every face of a cube has one unknown phase for H and another for V, and every plate has one
for both. A layout keeps mirrors out from between the plates of a beam. So each beam has just three unknowns:
one for both polarizations, one for V before its plates, and one for V after them.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from qwoptics.core.arrays import Ints
from qwoptics.lab.alignment.network import NO_LIGHT, NO_PHASE, Builder, Network, Phase
from qwoptics.lab.layout.beams import Beam, Junction
from qwoptics.optics import reach
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.parts import PARTS
from qwoptics.optics.trims import Trim

_LEVELS_IN_A_BEAM = 2**14
"""More than any beam has plates, so that the order of the trims does not depend on how many it has."""


def cubes_network(
    netlist: Netlist, junctions: Sequence[Junction], with_mirror: Collection[Beam]
) -> tuple[Network, dict[int, Beam]]:
    """The network, and for each phase the beam that it is on.

    The network's beams are in the order of the junctions' outputs: for each, the light before its plates and
    then after each plate. A mirror is the preferred trim, since it needs no further part.
    """
    builder, entering = Builder(netlist), reach.entering(netlist)
    ends = {beam: junction for junction in junctions for beam in junction.inputs if beam}
    modes: dict[Beam | None, Ints] = {None: np.full(2, NO_LIGHT)}
    depth: dict[Beam | None, int] = {None: 0}
    beam_of: dict[int, Beam] = {}

    @cache
    def mixing(kind: str) -> list[int]:
        return [builder.part(matrix + 0j) for matrix in PARTS[kind].mixing]

    def unknowns(beam: Beam | None, start: Junction) -> list[int]:
        if beam is None:
            return [NO_PHASE] * 3
        found = [builder.phase(each) for each in _phases(beam, start, ends[beam], beam in with_mirror)]
        beam_of.update(dict.fromkeys(found, beam))
        return found

    for junction in junctions:
        if not any(junction.outputs):
            _detect(builder, junction, modes[junction.inputs[0]])
            continue
        level = max(depth[beam] for beam in junction.inputs) + _LEVELS_IN_A_BEAM
        both, v_before, v_after = np.transpose([unknowns(beam, junction) for beam in junction.outputs])
        early = [np.zeros((2, 2), int), np.stack([v_before, [NO_PHASE] * 2], axis=1)]
        if junction.is_coupler:
            arriving = np.transpose([modes[beam] for beam in junction.inputs])
            leaving = builder.add(level, arriving, mixing(junction.type), early).T
        else:
            launched = builder.launch(entering[:, junction.path])
            leaving = builder.add(level, launched, delays=[each[0] for each in early])
        for beam, light, common, on_v in zip(junction.outputs, leaving, both, v_after, strict=False):
            if beam:
                builder.beams(light, can_block=True)
                for number, plate in enumerate(beam.plates, 1):
                    light = builder.add(level + number, light, builder.part(plate))[0]
                    builder.beams(light)
                delays = [[common, NO_PHASE], [common, on_v]]
                modes[beam] = builder.add(level + _LEVELS_IN_A_BEAM - 1, light, delays=delays)[0]
                depth[beam] = level
    return builder.finish(), beam_of


def _phases(beam: Beam, start: Junction, end: Junction, has_mirror: bool) -> list[Phase]:
    """A beam's unknowns: on both polarizations, on V before its plates, and on V after them."""
    path = start.part.paths[start.outputs.index(beam)] if start.part else start.path or 0
    position = (start.part.stage, start.part.layer + 1) if start.part else (0, 0)
    name = start.part.name if start.part else f"the {start.type}"
    early = Trim("", "V", "birefringent plate", "after", name, range(path, path + 1), position)
    if end.part is None:  # Past the last coupler, only the phase before the plates can be on a cycle.
        return [Phase(early, 3), Phase(early, 2), Phase(early, 3)]
    port = end.inputs.index(beam)
    path, position = end.part.paths[port], (end.part.stage, end.part.layer)
    late = Trim("", "V", "birefringent plate", "before", end.part.name, range(path, path + 1), position)
    both = replace(late, on="both", means="mirror" if has_mirror else "glass")
    return [
        Phase(both, 0 if has_mirror else 1, end.part.name if port else None),
        Phase(early, 2),
        Phase(late, 2),
    ]


def _detect(builder: Builder, end: Junction, modes: Ints) -> None:
    """An exit counts as a detector for each polarization."""
    if end.type == "exit":
        builder.detect(modes, 2 * (end.path or 0) + np.arange(2))
    elif end.label is not None:
        builder.detect(modes, builder.netlist.watching.labels.find(end.label) or 0)
