"""Builds the netlist of displacers or of a loop: lowers a few variants of the program, and keeps the best."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from math import gcd
from operator import itemgetter

import numpy as np

from qwoptics.compiler.backends.beams.beam_ir import Displace, JonesLayer, compacted
from qwoptics.compiler.backends.beams.lowering import BeamLowering, Query
from qwoptics.compiler.backends.beams.register_variants import as_gates, fused, gathered_by_qubit, simplified
from qwoptics.compiler.backends.displacers import parts as displacers
from qwoptics.compiler.backends.loop import parts as loop
from qwoptics.compiler.backends.loop.repeats import repetitions_lowered, restore_skipped_rounds, with_skips
from qwoptics.compiler.matrices import IDENTITY
from qwoptics.compiler.stages import netlist_for
from qwoptics.compiler.swept_program import SweptProgram
from qwoptics.compiler.verification.certify import certify_box
from qwoptics.core import limits
from qwoptics.core.arrays import Ints
from qwoptics.core.progress import track
from qwoptics.optics.counting import total
from qwoptics.optics.netlist import DARK, Detectors, Netlist, Source, Stage
from qwoptics.optics.parts import MODULATOR
from qwoptics.optics.targets import target_of
from qwoptics.walk.edges import require_on_graph
from qwoptics.walk.program import Program
from qwoptics.walk.spaces import Register
from qwoptics.walk.steps import Coin, Mark, step_count, unrolled, written
from qwoptics.walk.work import require_work, work

_MOST_FUSED_PATHS = 128
"""On a register of up to this many paths, a stretch of gates is also tried as one mesh."""

_SHORT_WALK = 200
"""A walk of up to this many steps may also be tried as its literal bench."""


def lower(source: Program | SweptProgram, *, literal: bool, verify: bool = True) -> Netlist:
    """The bench for a program, or the one bench for all settings of a sweep.

    A `literal` bench has plates for each step, and the exact phase. `verify` checks each oracle's box, which
    only this function can do, since only it knows where the modes are at the box.
    """
    swept = SweptProgram.of(source) if isinstance(source, Program) else source
    program = swept.program
    limits.require("steps", step_count(program.steps), program.span)
    require_work(program.space, program.steps, program.span)
    limits.require("work", work(program.space, program.steps, {}), program.span, " on this target")
    for _, each, _ in swept.groups:
        require_on_graph(each)
    if target_of(program).loops and program.space.unbounded:
        netlist = _loop_for_open_space(swept, literal)
    elif literal:
        netlist = _netlist(_lowered(swept, literal=True), verify)
    else:
        netlist = _smallest_variant(swept, verify)
    limits.require("parts", total(netlist.layers()), program.span)
    return netlist


def _smallest_variant(swept: SweptProgram, verify: bool) -> Netlist:
    program, loops = swept.program, target_of(swept.program).loops

    def attempt(variant: SweptProgram, literal: bool = False) -> tuple[int, Callable[[], Netlist]]:
        """The variant's cost, and its bench. A loop always has few parts, so its cost is its rounds."""
        lowering = _lowered(variant, literal=literal)
        built = cache(lambda: _netlist(lowering, verify))
        return lowering.beams.total_displacement if loops else _parts_outside_boxes(built()), built

    simple = swept.rewritten(simplified)
    attempts = [attempt(simple)]
    if isinstance(program.space, Register):
        paths, steps = program.space.paths, simple.program.steps
        if list(written((gates := simple.rewritten(as_gates)).program.steps)) != list(written(steps)):
            attempts.append(attempt(gates))
        if any(map(swept.has_varying_matrix, program.steps)):
            gathered = swept.changed(lambda each: replace(each, steps=gathered_by_qubit(each.steps)))
            attempts.append(attempt(gathered.rewritten(simplified)))
        least_for_a_mesh = 2 * paths if loops else paths**2
        promising = paths <= _MOST_FUSED_PATHS and all(cost > least_for_a_mesh for cost, _ in attempts)
        if promising and (one_mesh := fused(simple)).program.steps != steps:
            attempts.append(attempt(one_mesh))
    elif not loops and _has_local_coin(program):
        attempts.append(attempt(swept, literal=True))
    return min(attempts, key=itemgetter(0))[1]()


def _has_local_coin(program: Program) -> bool:
    """Whether a short walk has a coin on only some sites. Merging that can cut a wide plate in two."""
    steps = list(written(program.steps))
    if step_count(program.steps) > _SHORT_WALK or any(isinstance(step, Mark) for step in steps):
        return False
    return any(isinstance(step, Coin) and step.where is not None for step in steps)


def _loop_for_open_space(swept: SweptProgram, literal: bool) -> Netlist:
    """The loop for a walk on the line or the plane.

    A walk from V is the mirror image of one from H. Where only probabilities count, the bench may be that
    image, which needs no plate to turn the source's H into V.
    """

    def built(mirrored: bool) -> Netlist:
        lowered = partial(_lowered, swept, literal=literal, mirrored=mirrored)
        abridged = lowered(skips=True)
        return restore_skipped_rounds(abridged, _netlist(abridged, False)) or _netlist(lowered(), False)

    netlist = built(False)
    prepares = any(stage.name == "prepare" for stage in netlist.stages)
    if (
        prepares
        and swept.program.preserved == "probabilities"
        and not (literal or MODULATOR in netlist.kinds)
    ):
        return min(netlist, built(True), key=lambda each: (MODULATOR in each.kinds, total(each.layers())))
    return netlist


def _parts_outside_boxes(netlist: Netlist) -> int:
    """The boxes are not counted, so that no choice depends on the oracle's function."""
    return sum(total(stage.layers) for stage in netlist.stages if not stage.box)


def _lowered(
    swept: SweptProgram, *, literal: bool, mirrored: bool = False, skips: bool = False
) -> BeamLowering:
    lowering, steps = BeamLowering(swept, literal=literal, mirrored=mirrored), swept.program.steps
    actions, count = with_skips(lowering, steps) if skips else unrolled(steps), step_count(steps)
    for number, (step, t) in enumerate(track(actions, count, "lowering"), 1):
        lowering.lower(step, t, last=number == count)
    lowering.finish()
    return lowering


def _netlist(lowering: BeamLowering, verify: bool) -> Netlist:
    """Choose the parts for a finished lowering, and add the sources and the detectors."""
    program, space, beams, literal = lowering.program, lowering.space, lowering.beams, lowering.literal
    entering = np.flatnonzero(lowering.entering.max(axis=0) >= 0)
    spacing = gcd(*entering.tolist(), *{each.by for each in beams.ir if isinstance(each, Displace)}) or 1
    ir, paths = compacted(beams.ir, spacing), (beams.extent - 1) // spacing + 1
    measured = program.preserved == "probabilities" and not literal

    def on_bench(origin: int, modes: Ints) -> Ints:
        """The program's mode in each mode of the bench, or DARK, given a tracker's `origin` and `modes`."""
        held, (polarizations, on) = np.full((2, paths), DARK), (modes >= 0).nonzero()
        held[polarizations, (origin + on) // spacing] = modes[polarizations, on]
        return held

    def places(held: Ints) -> Ints:
        """The path of the bench that holds each path of the program, or DARK."""
        found, on = np.full(space.paths, DARK), np.flatnonzero(held.max(axis=0) >= 0)
        found[held.max(axis=0)[on] % space.paths] = on
        return found

    if lowering.loop:
        light = JonesLayer.on(entering // spacing, lowering.entering[:, entering] >= 0, IDENTITY[None, None])
        # A literal loop makes one round for each repetition, so that a walk cut short has the same parts.
        rounds = repetitions_lowered(lowering) if literal and space.unbounded else 0
        cut = lowering.analyser_start
        builder = loop.LoopBuilder(light, paths, literal, measured and cut is None, program.span)
        stages = loop.append_attenuator(builder.build(ir[:cut], rounds), lowering.transmission, paths)
        if cut is not None:
            stages.append(builder.analyser(ir[cut:]))
    else:
        stages = displacers.build(ir, paths, literal=literal, measured=measured)
    if verify:
        for query, box in zip(lowering.queries, (stage for stage in stages if stage.box), strict=True):
            _certify_box(lowering.swept, query, box, on_bench(*query.before), on_bench(*query.after))
    leaving, entrances = on_bench(beams.origin, beams.modes), places(on_bench(0, lowering.entering))
    photons = (divmod(mode, space.paths) for mode in program.photons)
    in_order = lowering.register.coin_is_polarization
    netlist = netlist_for(
        program, paths, (stage for stage in stages if stage.layers or stage.name != "circuit")
    )
    return replace(
        netlist,
        source=Source(0, entrance=int(entrances.argmax())) if program.input and not program.photons else None,
        sources=tuple(Source(int(entrances[path]), polarization, path) for polarization, path in photons),
        detectors=_detectors(program, leaving, in_order),
        kets=netlist.kets if in_order else None,
        entrances=None if program.input else entrances,
        exits=places(leaving) if in_order else None,
    )


def _certify_box(swept: SweptProgram, query: Query, box: Stage, before: Ints, after: Ints) -> None:
    """Check the box against its oracle in each group of settings. Within a group neither of them varies."""
    for oracle, group in swept.versions(query.step):
        own = box.holding(layer.at_setting(int(group.settings[0])) for layer in box.layers)
        certify_box(group.program, oracle, own, before, after)


def _detectors(program: Program, held: Ints, coin_is_polarization: bool) -> Detectors:
    """The detectors, given the program's mode in each mode that leaves the bench."""
    outcomes, labels = program.outcomes()
    own = outcomes[:, : program.space.paths]
    seen = np.where(held >= 0, own.ravel()[held], -1)
    if coin_is_polarization:
        # A path's detector does not tell H from V unless the program does, even if only one of them is lit.
        either = held.max(axis=0)
        h, v = own[:, either % program.space.paths]
        seen = np.where((either >= 0) & (h == v), h, seen)
    return Detectors.on_modes(seen, labels)
