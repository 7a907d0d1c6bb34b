"""A measurement of beam displacers.

On one path each outcome is peeled off by two crystals, as in Kurzyński and Wójcik, PRL 110, 200404, and one
of rank two by the same two. On several paths it is a mesh. Every turn hands its phases on to the detectors.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from qwoptics.compiler.backends.beams import bench, meshes
from qwoptics.compiler.backends.beams.beam_ir import Event, Push, Turn
from qwoptics.compiler.backends.beams.routing import line_up
from qwoptics.compiler.backends.beams.tracking import DARK, Beams, Pairing
from qwoptics.compiler.backends.displacers import parts as displacers
from qwoptics.compiler.matrices import FLIP, IDENTITY, TOLERANCE
from qwoptics.compiler.synthesis.splitting import (
    UNWATCHED,
    Rows,
    arrangements,
    before_phases,
    completed,
    rotations,
    split,
)
from qwoptics.core.arrays import Complexes, Ints
from qwoptics.core.diagnostics import Span
from qwoptics.core.labels import NumberLabels
from qwoptics.optics.counting import total
from qwoptics.optics.netlist import MEASURE, Detectors, H, Netlist, Stage, V
from qwoptics.optics.targets import DISPLACERS
from qwoptics.walk.program import Program
from qwoptics.walk.spaces import Register
from qwoptics.walk.steps import Unitary

_MOST_TRIED = 32
"""With more rows than this, only one arrangement is built."""


def build(rows: Rows, entrances: Ints, span: Span) -> Netlist:
    """The stage alone, for entrances that ascend from 0. Its labels are the outcomes' numbers."""
    if len(entrances) == 1:
        return _peeled(rows)
    orders = arrangements(rows) if len(rows.matrix) <= _MOST_TRIED else [rows]
    benches = (found for each in orders for found in _meshes(each, entrances, span))
    return min(benches, key=lambda found: total(found.layers()))


def _bench(stage: Stage, outcomes: Ints) -> Netlist:
    """`outcomes` has the shape (2, paths). A dark mode shares the detector of its path."""
    seen = np.where(outcomes == UNWATCHED, outcomes[::-1], outcomes)
    detectors = Detectors.on_modes(seen, NumberLabels(int(seen.max()) + 1))
    return Netlist(seen.shape[1], (stage,), None, detectors, target=DISPLACERS.name)


def _built(course: Sequence[Event], outcomes: Ints) -> Netlist:
    paths = outcomes.shape[1]
    stages = (
        displacers.build([Stage(MEASURE), *events], paths, literal=False, measured=loose)[0]
        for events, loose in ((_handed_on(course, paths), False), (course, True))
    )
    return _bench(min(stages, key=lambda stage: total(stage.layers)), outcomes)


def _handed_on(course: Sequence[Event], paths: int) -> list[Event]:
    """With turns of at most two plates a path. A phase on each mode passes through a displacer."""
    phases, events = np.ones((paths, 2), complex), list(course)
    for place, event in enumerate(events):
        if isinstance(event, Push):
            phases[:, H] = np.roll(phases[:, H], event.by)
        elif isinstance(event, Turn):
            arriving = phases[event.paths]
            # A dark mode's phase is free, and that of its lit partner keeps a real turn real.
            arriving = np.where(event.lit.T, arriving, arriving[:, ::-1])
            plates, phases[event.paths] = before_phases(event.matrices * arriving[:, None, :])
            events[place] = event.holding(plates)
    return events


def _peeled(rows: Rows) -> Netlist:
    """The rest of the light moves up a path in two crystals. What is peeled off stays or runs ahead."""
    course: list[Event] = []
    both, peeled = np.ones((2, 1), bool), list[Ints]()
    rows = rows.ordered(np.arange(len(rows.matrix))[::-1])
    while (count := len(rows.matrix)) > 2:
        path, pair = len(peeled), count > 3 and rows.outcomes[-1] == rows.outcomes[-2]
        turn, angles, kept, taken = split(rows, count - 1 - int(pair))
        outcomes = np.append([UNWATCHED] * (not pair), taken.outcomes).astype(np.intp)
        if abs(turn[H, H]) < TOLERANCE:  # Peeling the other polarization saves this plate.
            turn, angles, outcomes = turn[::-1], angles[::-1], outcomes[::-1]
            kept = Rows(kept.matrix[:, ::-1], kept.outcomes)
        shares = FLIP @ rotations(np.array([-angles[V], angles[H]]))
        course += [Turn(np.array([path]), turn[None], both), Push(1)]
        course += [Turn(path + np.arange(2), shares, FLIP.astype(bool)), Push(1)]
        peeled.append(outcomes)
        rows = Rows(kept.matrix[:, ::-1], kept.outcomes)
    last = len(peeled)
    if rows.outcomes[0] != rows.outcomes[1]:
        rows = rows if abs(rows.matrix[0, 0]) > TOLERANCE else rows.ordered(np.array([1, 0]))
        course.append(Turn(np.array([last]), rows.matrix[None], both))
    outcomes = np.full((2, 2 * last + 1), UNWATCHED)
    outcomes[:, last] = rows.outcomes
    for path, (ahead, behind) in enumerate(peeled):
        outcomes[H, 2 * last - path], outcomes[V, path] = ahead, behind
    return _built(course, outcomes[:, : np.flatnonzero(outcomes.max(axis=0) > UNWATCHED)[-1] + 1])


def _meshes(rows: Rows, entrances: Ints, span: Span) -> Iterator[Netlist]:
    count, modes = rows.matrix.shape
    matrix = np.pad(rows.matrix, [(0, count % 2), (0, 0)])
    outcomes = np.append(rows.outcomes, [UNWATCHED] * (count % 2)).astype(np.intp)
    yield _woven(meshes.trapezoid(matrix), outcomes, entrances, span)
    if count <= 2 * modes:
        yield _woven(meshes.rectangle(completed(matrix))[:-1], outcomes, entrances, span)
    if count == modes and entrances[-1] == len(entrances) - 1:
        yield _as_gates(rows, span)


def _woven(mesh: Complexes, outcomes: Ints, entrances: Ints, span: Span) -> Netlist:
    """As `meshes.weave`, but the beams end wherever the last block leaves them."""
    plain = Pairing.of_paths(np.arange(mesh.shape[1]))
    held = np.full((2, entrances[-1] + 1), DARK)
    held[:, entrances] = plain.members[:, : len(entrances)]
    beams, links = Beams(held, span), (plain, plain.staggered(1))
    for number, layer in enumerate(np.concatenate([mesh, meshes.blank(len(mesh), 1)], axis=1)):
        link = links[number % 2]
        if abs(layer[link.spot[beams.held]] - IDENTITY).max() > TOLERANCE:
            line_up(beams, link)
            beams.act(link, layer)
    beams.flush()
    seen = np.full((2, beams.extent), UNWATCHED)
    by_mode = outcomes.reshape(-1, 2).T.ravel()
    seen[:, beams.origin :][:, : beams.width] = np.where(beams.lit, by_mode[beams.modes], UNWATCHED)
    return _built(beams.course, seen)


def _as_gates(rows: Rows, span: Span) -> Netlist:
    """A basis as any unitary step is built, which finds the gates that it may be made of."""
    order = np.arange(len(rows.matrix)).reshape(-1, 2).T.ravel()
    register, step = Register(len(order).bit_length() - 1), Unitary(rows.matrix[np.ix_(order, order)])
    found = bench.lower(Program(register, (step,), span=span, target=DISPLACERS.name), literal=False)
    seen = np.full((2, found.paths), UNWATCHED)
    seen[:, found.outputs] = rows.outcomes.reshape(-1, 2).T
    return _bench(Stage(MEASURE, tuple(found.layers())), seen)
