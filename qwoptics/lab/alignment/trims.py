"""Finds the trims of a bench."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from qwoptics.core.diagnostics import Error, fault
from qwoptics.lab.alignment.cubes import cubes_network
from qwoptics.lab.alignment.cycles import Cycle, Entangled, independent_cycles
from qwoptics.lab.alignment.displacers import Cut, DisplacerNetwork, displacers_network
from qwoptics.lab.alignment.network import Network
from qwoptics.lab.interferometers import is_box_of_plates
from qwoptics.lab.layout.beams import Beam, Junction, junctions_of
from qwoptics.lab.layout.search import fewest_mirrors
from qwoptics.lab.layout.size import MOST_PARTS, require_size
from qwoptics.optics import reach
from qwoptics.optics.layer import plates
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.parts import BS, HWP, PBS
from qwoptics.optics.targets import target_of
from qwoptics.optics.trims import Trim


class Trimmed(NamedTuple):
    """A bench's network, and its trims with the cycle that each one sets."""

    network: Network
    trims: tuple[Trim, ...]
    cycles: list[Cycle]


def find_trims(netlist: Netlist, *, place_mirrors: bool = True) -> tuple[Trim, ...]:
    """The fewest trims that remove every stray phase from the bench's outcomes, in all its settings.

    A loop has none. Raises `Error` with the code `limit` for a bench that is too large.

    On cubes most of the work is the search for the layout's mirrors, since a mirror is the best trim for an
    arm's length. Without `place_mirrors` every such trim is a piece of glass, in either arm.
    """
    target = target_of(netlist)
    if target.loops:
        return ()
    require_size(netlist, "find its trims", MOST_PARTS, segments=500_000)
    if not target.has_couplers:
        return trim_displacers(netlist)[0].trims
    if others := [kind.title for kind in netlist.kinds - {BS, PBS} if kind.role == "coupler"]:
        raise fault("unsupported", f"the trims of a bench with a {min(others)} are not known", netlist.span)
    junctions = junctions_of(netlist)
    with_mirror = fewest_mirrors(junctions).with_mirror if place_mirrors else set()
    return trim_cubes(netlist, junctions, with_mirror).trimmed.trims


def known_trims(netlist: Netlist) -> tuple[Trim, ...] | None:
    """As `find_trims`, but None for a loop, and for a bench that is too large or has unknown parts."""
    try:
        return None if target_of(netlist).loops else find_trims(netlist)
    except Error as error:
        if error.diagnostics[0].code not in ("limit", "unsupported"):
            raise
        return None


class TrimmedCubes(NamedTuple):
    """The trims, and the beam that each one is in."""

    trimmed: Trimmed
    places: list[tuple[Beam, Trim]]


def trim_cubes(netlist: Netlist, junctions: Sequence[Junction], with_mirror: set[Beam]) -> TrimmedCubes:
    """The trims of a bench of cubes.

    Which modes go dark depends on an oracle's function, and the table around the oracle must not. So a bench
    with a fixed oracle gets a place for each trim that any function could need, just before the part where
    its cycle closes, and takes its trims from those. A place that is not taken has a trim with no name.
    """
    network, beam_of = cubes_network(netlist, junctions, with_mirror)

    has_box = any(map(is_box_of_plates, netlist.stages))
    reserved = _for_any_function(netlist, junctions, with_mirror) if has_box and not netlist.settings else []
    find = partial(independent_cycles, network, preferred=lambda k, _: k in reserved or k not in beam_of)
    try:
        trimmed = _named(network, find())
    except Entangled:
        trimmed = _named(network, find(merge_settings=True))
    places = {phase: network.phases[phase].trim for phase in reserved}
    places |= {cycle.trim: trim for cycle, trim in zip(trimmed.cycles, trimmed.trims, strict=True)}
    return TrimmedCubes(trimmed, [(beam_of[phase], trim) for phase, trim in places.items() if trim])


def _for_any_function(netlist: Netlist, junctions: Sequence[Junction], with_mirror: set[Beam]) -> list[int]:
    """The phases that could have to be trimmed, whichever function the oracle holds.

    A box that flips the polarization of a beam with H or V alone decides which one goes on. It is replaced by
    plates that light both, which changes neither the bench's beams nor the numbers of their phases.
    """
    lit, stages = reach.entering(netlist), []
    for stage in netlist.stages:
        if is_box_of_plates(stage) and (reach.in_family(stage.box, lit) & lit.any(axis=0) & ~lit).any():
            stage = stage.holding(plates(HWP, np.arange(netlist.paths), 17))
        lit = reach.forward(stage.layers, lit)
        stages.append(stage)
    general = replace(netlist, stages=tuple(stages))
    others = junctions_of(general)
    twins = (
        pair
        for a, b in zip(junctions, others, strict=True)
        for pair in zip(a.outputs, b.outputs, strict=True)
    )
    network, beam_of = cubes_network(
        general, others, {twin for beam, twin in twins if twin and beam in with_mirror}
    )

    def is_local(phase: int, block: int) -> bool:
        arriving = network.delays[network.inputs[block]].ravel().tolist()
        return phase not in beam_of or beam_of[phase] in map(beam_of.get, arriving)

    return [cycle.trim for cycle in independent_cycles(network, cancelling=False, preferred=is_local)]


def trim_displacers(netlist: Netlist) -> tuple[Trimmed, DisplacerNetwork]:
    """Where tilting whole plates cannot set the cycles one by one, a beam gets glass of its own."""
    for merge_settings in (False, True):
        cuts: set[Cut] = set()
        while True:
            built = displacers_network(netlist, cuts)
            try:
                cycles = independent_cycles(built.network, merge_settings=merge_settings)
                return _named(built.network, cycles), built
            except Entangled as stuck:
                cut = built.cuts[built.network.origin[stuck.block]]
                if cut in cuts:
                    break
                cuts.add(cut)
    raise fault("verify", "no trims were found for this bench", netlist.span, "this is a bug in qwoptics")


def _named(network: Network, cycles: list[Cycle]) -> Trimmed:
    """Number the trims, and write each one's cycle in terms of arm phases and earlier trims."""
    numbers, trims, kept = count(1), [], []
    shares = {index: {phase.part: 1} for index, phase in enumerate(network.phases) if phase.part}
    for cycle in cycles:
        follows: Counter[str] = Counter()
        for phase, sign in cycle.terms.items():
            for name, factor in shares.get(phase, {}).items():
                follows[name] -= cycle.terms[cycle.trim] * sign * factor
        own = {name: factor for name, factor in follows.items() if factor}
        if trim := network.phases[cycle.trim].trim:
            trims.append(replace(trim, name=f"T{next(numbers)}", follows=own))
            kept.append(cycle)
            own = {trims[-1].name: 1}
        shares[cycle.trim] = shares.get(cycle.trim, {}) | own
    return Trimmed(network, tuple(trims), kept)
