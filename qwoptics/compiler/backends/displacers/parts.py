"""The parts for a course on beam displacers.

A diagonal matrix passes through a displacer. So each turn need only be right up to phases on its inputs,
which takes two plates, or one if it is real; the phases join the turn before it, and end at the source.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import assert_never

import numpy as np

from qwoptics.compiler.backends.beams.beam_ir import (
    Event,
    Filter,
    Phases,
    Push,
    Tap,
    Turn,
    gauge,
    loosened,
    regauged,
)
from qwoptics.compiler.backends.beams.wide_plates import Runs, plates_for, runs_of, wide
from qwoptics.compiler.matrices import TOLERANCE
from qwoptics.compiler.synthesis.plates import up_to_phases
from qwoptics.core.arrays import Bools, Complexes, Ints
from qwoptics.core.labels import ABSORBED
from qwoptics.optics.counting import total
from qwoptics.optics.layer import Layer, displacer, sink
from qwoptics.optics.netlist import Stage
from qwoptics.optics.parts import DISPLACER, PPBS

_SHORT = 100
"""A segment of up to this many events is also tried with its last phases, which may keep its plates wide."""


def build(course: Sequence[Event], paths: int, *, literal: bool, measured: bool) -> list[Stage]:
    """The stages. If only probabilities are `measured`, the phases at the end are free."""
    cuts = [place for place, event in enumerate(course) if isinstance(event, Stage) and not event.joined]
    segments = [course[start:end] for start, end in pairwise([*cuts, len(course)])]
    stages: list[Stage] = []
    for number, segment in enumerate(segments, 1):
        is_box = isinstance(segment[0], Stage) and segment[0].box is not None
        loose = measured and number == len(segments) and not is_box
        stages += built(segment, paths, literal=literal, loose=loose, alone=len(segments) == 1)
    return stages


def built(segment: Sequence[Event], paths: int, *, literal: bool, loose: bool, alone: bool) -> list[Stage]:
    """The stages between two barriers. The last phases of a `loose` one are free."""
    freedoms = (True, False) if loose and len(segment) <= _SHORT else (loose,)
    trials = (turns for free in freedoms for turns in _trials(segment, paths, literal, free, alone))
    return _filled(segment, min(trials, key=lambda turns: sum(map(total, turns))))


def _trials(
    segment: Sequence[Event], paths: int, literal: bool, loose: bool, alone: bool
) -> Iterator[list[list[Layer]]]:
    """Ways to build the turns of a segment, which no phase may leave."""
    if literal:
        yield plates_for(_runs(segment), exact=True)
        return
    events = loosened(segment) if loose else segment
    runs = _runs(events)
    yield (shared := plates_for(_sharing_phases(runs), exact=False))
    mixing = sum(np.count_nonzero(abs(each.matrices[:, 0, 1]) > TOLERANCE) for each in runs)
    if sum(map(total, shared)) <= mixing:
        return
    yield plates_for(runs, exact=False)
    if loose and alone and abs(np.sin(slope := gauge(segment)[0])) > TOLERANCE:
        yield plates_for(_sharing_phases(_runs(loosened(regauged(segment, slope)))), exact=False)
    if any(len(each.first) > 1 for each in runs):
        yield plates_for(_with_own_phases(events, paths), exact=False)


def _runs(events: Sequence[Event]) -> list[Runs]:
    return [runs_of(event) for event in events if isinstance(event, Turn)]


def _sharing_phases(turns: Sequence[Runs]) -> list[Runs]:
    """Hands back only phases that are alike on all paths, so that a wide plate stays one plate."""
    handed = np.ones(2, complex)
    found = []
    for number, runs in reversed(list(enumerate(turns))):
        matrices = handed[:, None] * runs.matrices
        handed = _common_phases(matrices.tobytes()) if number else np.ones(2, complex)
        if number and len(turns[number - 1].first) > 1 and abs((handed[0] / handed[1]).imag) > TOLERANCE:
            handed = np.ones(2, complex)
        found.append(runs._replace(matrices=matrices * handed.conj()))
    return found[::-1]


@lru_cache(maxsize=64)
def _common_phases(stack: bytes) -> Complexes:
    """The phases on H and V that all these matrices are better without, if they agree up to a sign."""
    matrices = np.frombuffer(stack, complex).reshape(-1, 2, 2)
    phases = up_to_phases(matrices)[1]
    common: Complexes = phases[abs(matrices[:, 0, 1]).argmin()]
    ratios = phases / common
    agree = max(abs(ratios.imag).max(), abs(ratios[:, 0] - ratios[:, 1]).max()) < TOLERANCE
    return common if agree else np.ones(2, complex)


def _with_own_phases(events: Sequence[Event], paths: int) -> list[Runs]:
    """Hands back a phase on each mode."""
    first = next(event for event in events if isinstance(event, Turn))
    handed = Phases(events, paths)
    found = []
    for event in reversed(events):
        if isinstance(event, Push):
            handed.pull(event.by)
        elif isinstance(event, Turn):
            matrices = handed.after(event)
            if event is not first:
                matrices, phases = up_to_phases(matrices)
                handed.put(event, phases)
            found.append(runs_of(event.holding(matrices)))
    return found[::-1]


def _stretches(chosen: Bools, changes: Bools | bool = False) -> tuple[Ints, Ints]:
    """Where each stretch of chosen paths starts and ends. `changes` cuts between a path and the next."""
    joins = chosen[1:] & chosen[:-1] & ~np.asarray(changes)
    return np.flatnonzero(chosen & ~np.append(False, joins)), np.flatnonzero(
        chosen & ~np.append(joins, False)
    )


def _filled(segment: Sequence[Event], turns: Sequence[list[Layer]]) -> list[Stage]:
    stages: list[tuple[Stage, list[Layer]]] = []
    plates = iter(turns)
    crystal = lru_cache(None)(lambda by: displacer(DISPLACER, by))
    for event in segment:
        layers = stages[-1][1] if stages else []
        match event:
            case Stage():
                stages.append((event, []))
            case Turn():
                layers += next(plates)
            case Push():
                layers += crystal(event.by)
            case Tap():
                for first, last in event.paths[np.column_stack(_stretches(event.taken))].tolist():
                    layers += sink(ABSORBED, first, last if last > first else None)
            case Filter():
                shares = np.broadcast_to(event.shares, (len(event.paths), 2))
                starts, ends = _stretches(
                    shares.min(axis=1) < 1, abs(np.diff(shares, axis=0)).max(axis=1) > 0
                )
                h, v = shares[starts].T
                layers.append(wide(PPBS, event.paths[starts], event.paths[ends], h=h, v=v))
            case Layer():
                layers.append(event)
            case _:
                assert_never(event)
    return [stage.holding(layers) for stage, layers in stages]
