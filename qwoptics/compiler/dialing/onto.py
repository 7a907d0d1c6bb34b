"""Compiles onto a bench that is already built: its parts, paths and source stay, and only angles change."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations

import numpy as np

from qwoptics.compiler.dialing.goals import Goal, probe_states
from qwoptics.compiler.dialing.search import DialSearch
from qwoptics.compiler.verification.certify import ACCURACY
from qwoptics.core import limits
from qwoptics.core.arrays import Floats, Ints
from qwoptics.core.diagnostics import Error, fault
from qwoptics.core.labels import Labels
from qwoptics.optics import reach
from qwoptics.optics.dials import Dials
from qwoptics.optics.layer import Layer
from qwoptics.optics.names import named_parts
from qwoptics.optics.netlist import DARK, ORACLE, Detectors, H, Netlist, V
from qwoptics.optics.targets import target_of
from qwoptics.simulation.readout import outcome_labels
from qwoptics.simulation.run import dephases

_SHARE_OF_THE_LIMIT = 0.25
"""The search's budget, as a share of the limit on work. By default that is some seconds."""

_MOST_PERMUTED_LABELS = 4


def onto(reference: Netlist, bench: Netlist) -> Netlist:
    """`bench` with angles at which it does what `reference` preserves, in each of the reference's settings.

    The `reference` is the program's own netlist. Its angles are also the first guess for dials of the same
    name, so a large bench that was compiled from a similar program needs no search at all.
    """
    bench = _for_the_same_job(bench.at_setting(0), reference)
    goal, budget = Goal.like(reference, dephases(bench)), _SHARE_OF_THE_LIMIT * limits.current().work
    if dephases(reference) and not (dephases(bench) or reference.for_detectors):
        raise fault("conflict", "the program dephases, and the bench has no dephaser", bench.span)
    if _boxes(reference):
        return _with_oracles(reference, bench, goal, budget)
    candidates, nearest = list(_labelled(bench, reference)), np.zeros(goal.settings)
    for number, candidate in enumerate(candidates):
        own = _by_label(goal, reference, candidate)
        if _meets(copied := _with_schedules(candidate, reference), own):
            return copied
        found, fidelities = _dialled(candidate, reference, own, budget / (len(candidates) if number else 1))
        if found:
            return found
        nearest = max(nearest, fidelities, key=np.min)
    needed, given = (len(np.unique(each.watching.outcomes)) for each in (reference, bench))
    if reference.for_detectors and needed > given:
        cause = f"the program has {needed:,} outcomes, and the bench's detectors tell only {given:,} apart"
        raise _not_found(nearest, reference, "the bench", cause)
    raise _not_found(nearest, reference, "the bench")


def _meets(bench: Netlist, goal: Goal) -> bool:
    settings = np.arange(goal.settings)
    return bool(abs(goal.residuals(bench.batched(settings), settings)).max(initial=0) < ACCURACY / 10)


def _dialled(bench: Netlist, reference: Netlist, goal: Goal, budget: float) -> tuple[Netlist | None, Floats]:
    """The bench at angles that meet the goal, if they are found; and the fidelity in each setting."""
    search, known, settings = DialSearch(bench, goal, budget), Dials(reference), np.arange(goal.settings)
    guess = np.tile(search.given, (goal.settings, 1))
    for column, name in enumerate(search.names):
        if known.has_dial(name):
            guess[:, column] = known.angles(name)
    solution = search.run(guess)
    if not solution.solved:
        return None, goal.fidelities(search.bound(solution.angles, settings), settings)
    return search.turned(solution.angles, reference.settings), np.ones(1)


def _not_found(fidelities: Floats, reference: Netlist, what: str, cause: str = "") -> Error:
    worst = float(fidelities.min())
    shown = f"{worst:.4f}" if worst < 0.9999 else f"1 - {max(1 - worst, 1e-16):.1e}"
    where = f", in setting {int(fidelities.argmin()) + 1:,}" if len(fidelities) > 1 else ""
    message = f"no angles were found at which {what} does this: the nearest has the fidelity {shown}{where}"
    advice = "without --onto, `compile` gives a bench that does; a larger --max-work searches for longer"
    return fault("unreachable", message, reference.span, cause or advice)


def _for_the_same_job(bench: Netlist, reference: Netlist) -> Netlist:
    """The bench with the reference's names, and preserving what that does. Raises Error if it cannot."""
    preserved = reference.preserved
    if reference.bound_to_source or reference.all_sources:
        if len(bench.sources) != len(reference.sources) or bench.overlap != reference.overlap:
            message = "the bench's sources do not give the program's number of photons, or their overlap"
            raise fault("conflict", message, bench.span)
        bench = bench if bench.all_sources else replace(bench, source=bench.photon, entrances=None)
    elif preserved == "elements":
        bench = replace(bench, source=None, sources=())
    job = replace(
        bench,
        preserve=preserved if bench.all_sources or reference.for_detectors else None,
        algorithm=reference.algorithm,
        scheme=reference.scheme,
        name=reference.name,
        description=reference.description,
        expect=reference.expect,
        warnings=reference.warnings,
        measured_paths=None if reference.measured_paths is None else bench.measured_paths,
    )
    # Where the bench does not say which of its paths are the program's, they are its first.
    if (
        preserved in ("unitary", "elements")
        and job.entrances is None
        and len(reference.inputs) < len(job.inputs)
    ):
        job = replace(job, entrances=np.arange(len(reference.inputs)))
    if not job.for_detectors and job.exits is None and len(reference.outputs) < job.paths:
        job = replace(job, exits=np.arange(len(reference.outputs)))
    ends = [] if job.for_detectors else [("leaves", job.outputs, reference.outputs)]
    ends += [("comes in", job.inputs, reference.inputs)] if preserved in ("unitary", "elements") else []
    for verb, own, wanted in ends:
        if len(own) != len(wanted):
            message = (
                f"light {verb} on {len(wanted):,} paths of the program, and on {len(own):,} of the bench"
            )
            raise fault("size", message, bench.span)
    same_paths = job.program_paths == reference.program_paths and not (job.for_detectors and job.kets is None)
    return replace(job, kets=reference.kets if same_paths else None)


def _with_schedules(bench: Netlist, reference: Netlist) -> Netlist:
    """Each modulator takes the schedule of the reference's next one of its shape and axis, or else rests.

    That needs no search, and so serves a loop with any number of rounds and bins.
    """

    def outline(layer: Layer) -> tuple[object, ...]:
        return np.shape(layer.schedule), layer.settings_of(0).get("axis")

    unused = [layer for layer in reference.layers() if layer.kind.role == "modulator"]

    def scheduled(layer: Layer) -> Layer:
        if layer.kind.role != "modulator":
            return layer
        if (match := next((other for other in unused if outline(other) == outline(layer)), None)) is None:
            return replace(layer, schedule=np.zeros(np.shape(layer.schedule)))
        unused.remove(match)
        return match

    stages = tuple(stage.holding(map(scheduled, stage.layers)) for stage in bench.stages)
    return replace(bench, stages=stages, settings=reference.settings)


def _labelled(bench: Netlist, reference: Netlist) -> Iterator[Netlist]:
    """The bench with the reference's labels on its own detectors, in each way that is worth a search."""
    own, labels = bench.watching, reference.watching.labels
    options: list[Ints] = []
    by_name = np.array([-1 if (k := labels.find(label)) is None else k for label in own.labels], np.intp)
    by_place = _outcomes_by_place(bench, reference)
    if bench.detectors is None and by_place is not None:
        # A bench that lists no detectors has one on each path, which may as well be the program's.
        yield replace(bench, detectors=Detectors.on_modes(by_place, labels))
        return
    if by_place is not None:
        h, v = by_place[:, own.paths]
        options.append(np.select([own.polarizations == H, own.polarizations == V, h == v], [h, v, h], -1))
    options.insert(0 if reference.for_detectors else 1, by_name[own.outcomes])
    used, numbers = np.unique(own.outcomes, return_inverse=True)
    wanted = np.unique(reference.watching.outcomes)
    if reference.for_detectors and len(used) == len(wanted):
        orders = permutations(wanted) if len(used) <= _MOST_PERMUTED_LABELS else [wanted]
        options += [np.array(order)[numbers] for order in orders]
    complete = [each for each in options if (each >= 0).all()]
    for outcomes in list({each.tobytes(): each for each in complete}.values())[
        : None if reference.for_detectors else 1
    ]:
        yield replace(bench, detectors=replace(own, outcomes=outcomes, labels=labels))
    if not complete and reference.for_detectors:
        yield from _on_neighbouring_detectors(bench, wanted, labels)
    if not complete:
        # Detectors for outcomes that the program lacks keep their labels, and must stay dark.
        every = Labels.of([*labels, *(label for label in own.labels if labels.find(label) is None)])
        outcomes = np.array([every.find(label) for label in own.labels], np.intp)[own.outcomes]
        yield replace(bench, detectors=replace(own, outcomes=outcomes, labels=every))


def _on_neighbouring_detectors(bench: Netlist, wanted: Ints, labels: Labels) -> Iterator[Netlist]:
    """The `wanted` outcomes on some neighbouring ones of a bench that has more, as for a shorter walk.

    The other detectors keep their labels, and must stay dark. The middle of the bench is tried first.
    """
    own = bench.watching
    used, numbers = np.unique(own.outcomes, return_inverse=True)
    spare = len(used) - len(wanted)
    for start in sorted(range(spare + 1), key=lambda start: abs(2 * start - spare))[:2]:
        others = [own.labels[k] for k in np.delete(used, slice(start, start + len(wanted))).tolist()]
        if spare and all(labels.find(label) is None for label in others):
            outcomes = np.insert(len(labels) + np.arange(spare), start, wanted)[numbers]
            yield replace(
                bench, detectors=replace(own, outcomes=outcomes, labels=Labels.of([*labels, *others]))
            )


def _outcomes_by_place(bench: Netlist, reference: Netlist) -> Ints | None:
    """For each of the bench's modes, the reference's outcome on the same path of the program, or -1."""
    ends, wanted = (
        np.arange(each.paths) if each.exits is None else each.exits for each in (bench, reference)
    )
    if len(ends) != len(wanted):
        return None
    outcomes, lit = np.full((2, bench.paths), -1), (ends != DARK) & (wanted != DARK)
    outcomes[:, ends[lit]] = reference.outcomes[:, wanted[lit]]
    return outcomes


def _by_label(goal: Goal, reference: Netlist, bench: Netlist) -> Goal:
    """The goal with a row of zeros for each outcome that only the bench has."""
    own, wanted = outcome_labels(bench), outcome_labels(reference)
    if not reference.for_detectors or len(own) == len(wanted):
        return goal
    rows = {label: row for row, label in enumerate(wanted)}
    padded = np.concatenate([goal.wanted, np.zeros_like(goal.wanted[:1])])
    return replace(goal, wanted=padded[[rows.get(label, -1) for label in own]])


def _boxes(netlist: Netlist) -> list[int]:
    return [number for number, stage in enumerate(netlist.stages) if stage.name == ORACLE]


def _with_oracles(reference: Netlist, bench: Netlist, goal: Goal, budget: float) -> Netlist:
    """Each box is dialled to its own function, and the other stages to nothing that depends on it.

    A search over the whole bench would find angles that only know the answer. So the stages around the
    boxes stay as they are, or take the angles that the reference has for every function.
    """
    if len(_boxes(bench)) != len(_boxes(reference)) or bench.paths != reference.paths:
        needed, given = (f"{len(_boxes(each)):,} and {each.paths:,}" for each in (reference, bench))
        message = f"the numbers of stages named 'oracle' and of paths must be {needed}, but are {given}"
        advice = "`compile --sweep oracle=all` gives a bench that holds any function"
        raise fault("conflict", message, bench.span, advice)
    stages = list(bench.stages)
    for own, wanted in zip(_boxes(bench), _boxes(reference), strict=True):
        alone, other = (
            Netlist(bench.paths, (stage,), target=bench.target, span=reference.span)
            for stage in (stages[own], reference.stages[wanted])
        )
        other = replace(other, settings=reference.settings)
        probes = probe_states(2 * bench.paths, elements=False)
        if not target_of(bench).has_couplers:  # There a box is built only for the modes that can be lit.
            probes = probes[
                ..., reach.lit_outputs(replace(reference, stages=reference.stages[:wanted])).ravel()
            ]
        found, fidelities = _dialled(
            alone, other, Goal.like(other, probes=probes), budget / len(_boxes(bench))
        )
        if found is None:
            raise _not_found(fidelities, reference, "the bench's oracle")
        stages[own] = replace(found.stages[0], box=reference.stages[wanted].box)
    boxed = Dials(
        replace(next(_labelled(bench, reference)), stages=tuple(stages), settings=reference.settings)
    )
    known, settings = Dials(reference), np.arange(goal.settings)
    outside = (part.name for part in named_parts(bench) if bench.stages[part.stage].name != ORACLE)
    shared = {name: known.angles(name) for name in outside if known.has_dial(name)}
    goal, nearest = _by_label(goal, reference, boxed.netlist), np.zeros(goal.settings)
    for candidate in boxed.netlist, boxed.turned(shared):
        if _meets(candidate, goal) and _alike_without_boxes(candidate, reference):
            return candidate
        nearest = max(nearest, goal.fidelities(candidate.batched(settings), settings), key=np.min)
    raise _not_found(nearest, reference, "the bench around its oracle")


def _alike_without_boxes(bench: Netlist, reference: Netlist) -> bool:
    """Whether they also agree with empty boxes. A balanced function alone leaves almost any bench dark."""
    boxes = [each.stages[number] for each in (bench, reference) for number in _boxes(each)]
    if any(layer.kind.role != "plate" for box in boxes for layer in box.layers):
        return True  # Such a box moves the paths whatever its function, so it cannot be taken out.
    bench, reference = (
        replace(each, stages=tuple(own.holding(()) if own in boxes else own for own in each.stages))
        for each in (bench, reference)
    )
    return _meets(bench, _by_label(Goal.like(reference), reference, bench))
