"""A program's netlist for the target `displacers` or `loop`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, partial
from math import gcd
from operator import itemgetter

import numpy as np

from qwoptics.compiler.backends.beams.beam_ir import Push, Turn, compacted
from qwoptics.compiler.backends.beams.lowering import BeamLowering
from qwoptics.compiler.backends.beams.register_variants import fused, routed, unphased
from qwoptics.compiler.backends.displacers import parts as displacers
from qwoptics.compiler.backends.loop import parts as loop
from qwoptics.compiler.backends.loop.repeats import skipping, stretched, turns_taken
from qwoptics.compiler.matrices import IDENTITY
from qwoptics.compiler.stages import has_kets
from qwoptics.compiler.structure.factoring import factored
from qwoptics.compiler.structure.join_gates import join_gates
from qwoptics.compiler.verification.certify import certify_box
from qwoptics.core import limits
from qwoptics.core.arrays import Ints
from qwoptics.core.progress import track
from qwoptics.optics.counting import total
from qwoptics.optics.netlist import DARK, Detectors, Netlist, Source
from qwoptics.optics.parts import MODULATOR
from qwoptics.optics.targets import LOOP, TARGETS, Target
from qwoptics.walk.edges import require_on_graph
from qwoptics.walk.program import Program
from qwoptics.walk.spaces import Register
from qwoptics.walk.steps import Coin, Mark, Step, step_count, unrolled, written
from qwoptics.walk.work import require_work, work

_MOST_FUSED = 128
"""The paths of the largest register on which a run of gates is tried as one mesh."""

_SHORT = 200
"""The steps of the longest walk whose literal bench is tried too."""


def lower(program: Program, *, literal: bool, verify: bool = True) -> Netlist:
    """The bench. The `literal` one keeps each step's plates and its phase. `verify` checks the boxes."""
    limits.require("steps", step_count(program.steps), program.span)
    require_work(program.space, program.steps, program.span)
    limits.require("work", work(program.space, program.steps, {}), program.span, " on this target")
    require_on_graph(program)
    target = TARGETS[program.target]
    steps = program.steps if literal else unphased(join_gates(program.steps))
    if target.loops and program.space.unbounded:
        netlist = _in_open_space(program, steps, literal)
    else:
        netlist = _smallest_form(program, steps, target, literal, verify)
    limits.require("parts", total(netlist.layers()), program.span)
    return netlist


def _smallest_form(
    program: Program, steps: Sequence[Step], target: Target, literal: bool, verify: bool
) -> Netlist:
    has_forms = not literal and isinstance(program.space, Register)
    gates = factored(steps) if has_forms else steps
    forms = [steps, routed(gates if gates == steps else join_gates(gates))] if has_forms else [steps]
    paths = program.space.paths

    def attempt(form: Sequence[Step]) -> tuple[int, Callable[[], Netlist]]:
        """In a loop any form takes a few parts, so what counts is the light that each round costs."""
        walker = _walked(program, form, target, literal)
        built = cache(lambda: _netlist(walker, target, verify))
        return walker.beams.pushed if target.loops else _size(built()), built

    attempts = [attempt(form) for form in dict.fromkeys(forms)]
    least_mesh = 2 * paths if target.loops else paths**2
    if has_forms and paths <= _MOST_FUSED and all(cost > least_mesh for cost, _ in attempts):
        attempts += [attempt(form) for form in [fused(program.space, steps)] if form != steps]
    if not (literal or target.loops or has_forms) and _has_patches(program):
        plain = _netlist(_walked(program, program.steps, target, True), target, verify)
        attempts.append((_size(plain), lambda: plain))
    return min(attempts, key=itemgetter(0))[1]()


def _has_patches(program: Program) -> bool:
    """Whether a short walk has a coin on some sites only. Merging it cuts a wide plate in two."""
    steps = list(written(program.steps))
    if step_count(program.steps) > _SHORT or any(isinstance(step, Mark) for step in steps):
        return False
    return any(isinstance(step, Coin) and step.where is not None for step in steps)


def _in_open_space(program: Program, steps: Sequence[Step], literal: bool) -> Netlist:
    """The loop for a walk on the line or plane.

    A walk from V is the mirror image of one from H. Where only the sites are measured, the bench may be
    that image, and need no plate to turn the source's H.
    """

    def built(mirrored: bool) -> Netlist:
        walked = partial(_walked, program, steps, LOOP, literal, mirrored=mirrored)
        walker = walked(skips=True)
        return stretched(walker, _netlist(walker, LOOP, False)) or _netlist(walked(), LOOP, False)

    netlist = built(False)
    prepares = any(stage.name == "prepare" for stage in netlist.stages)
    if prepares and program.preserved == "probabilities" and not literal and MODULATOR not in netlist.kinds:
        return min(netlist, built(True), key=lambda way: (MODULATOR in way.kinds, _size(way)))
    return netlist


def _size(netlist: Netlist) -> int:
    """Without the boxes, so that no choice depends on the function."""
    return sum(total(stage.layers) for stage in netlist.stages if not stage.box)


def _walked(
    program: Program,
    steps: Sequence[Step],
    target: Target,
    literal: bool,
    *,
    mirrored: bool = False,
    skips: bool = False,
) -> BeamLowering:
    walker, count = (
        BeamLowering(program, loop=target.loops, literal=literal, mirrored=mirrored),
        step_count(steps),
    )
    actions = skipping(walker, steps) if skips else unrolled(steps)
    for number, (step, t) in enumerate(track(actions, count, "lowering"), 1):
        walker.take(step, t, last=number == count)
    walker.finish()
    return walker


def _netlist(walker: BeamLowering, target: Target, verify: bool) -> Netlist:
    program, space, beams = walker.program, walker.space, walker.beams
    entering = np.flatnonzero(walker.entering.max(axis=0) >= 0)
    spacing = gcd(*entering.tolist(), *{event.by for event in beams.course if isinstance(event, Push)}) or 1
    course, paths = compacted(beams.course, spacing), (beams.extent - 1) // spacing + 1
    measured = program.preserved == "probabilities" and not walker.literal

    def placed(origin: int, modes: Ints) -> Ints:
        """The program's mode in each mode of the bench, or DARK."""
        held, (polarizations, on) = np.full((2, paths), DARK), (modes >= 0).nonzero()
        held[polarizations, (origin + on) // spacing] = modes[polarizations, on]
        return held

    def places(held: Ints) -> Ints:
        """The path of the bench that holds each of the program's."""
        found, on = np.full(space.paths, DARK), np.flatnonzero(held.max(axis=0) >= 0)
        found[held.max(axis=0)[on] % space.paths] = on
        return found

    if target.loops:
        light = Turn(entering // spacing, IDENTITY[None], walker.entering[:, entering] >= 0)
        # A literal loop makes one round for each turn, so that a walk cut short has the same parts.
        rounds = turns_taken(walker) if walker.literal and space.unbounded else 0
        stages = loop.build(
            course, light, paths, literal=walker.literal, measured=measured, span=program.span, rounds=rounds
        )
        stages = loop.dimmed(stages, walker.passed, paths)
    else:
        stages = displacers.build(course, paths, literal=walker.literal, measured=measured)
    for query, box in zip(walker.queries, (stage for stage in stages if stage.box), strict=True):
        if verify:
            certify_box(program, query.step, box, placed(*query.before), placed(*query.after))
    leaving = placed(beams.origin, beams.modes)
    entrances = places(placed(0, walker.entering))
    source = Source(0, entrance=int(entrances.argmax())) if program.input and not program.photons else None
    photons = (divmod(mode, space.paths) for mode in program.photons)
    return Netlist(
        paths,
        tuple(stage for stage in stages if stage.layers or stage.name != "circuit"),
        source,
        _detectors(program, leaving, walker.qubits.paired),
        preserve=program.preserved if program.input else None,
        algorithm=program.algorithm,
        scheme=program.scheme,
        kets=space.labels if walker.qubits.paired and has_kets(space) else None,
        name=program.name,
        description=program.description,
        warnings=program.warnings,
        span=program.span,
        target_span=program.target_span,
        entrances=None if program.input else entrances,
        exits=places(leaving) if walker.qubits.paired else None,
        target=target.name,
        sources=tuple(Source(int(entrances[path]), polarization, path) for polarization, path in photons),
        overlap=program.overlap,
    )


def _detectors(program: Program, held: Ints, paired: bool) -> Detectors:
    outcomes, labels = program.outcomes()
    own = outcomes[:, : program.space.paths]
    seen = np.where(held >= 0, own.ravel()[held], -1)
    if paired:
        # A path's detector does not tell H from V unless the program does, even if only one is lit.
        either = held.max(axis=0)
        h, v = own[:, either % program.space.paths]
        seen = np.where((either >= 0) & (h == v), h, seen)
    return Detectors.on_modes(seen, labels)
