"""A generalized measurement (POVM) on beam displacers.

A measurement of the polarization on one path splits off one outcome after another, each with two crystals, as
in Kurzyński and Wójcik, PRL 110, 200404. The same two crystals split off both rows of an element of rank two.
A measurement on several paths is an isometry, and is built as a mesh.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from qwoptics.compiler.backends.beams import bench, meshes
from qwoptics.compiler.backends.beams.beam_ir import BeamIR, Displace, Instruction, JonesLayer
from qwoptics.compiler.backends.beams.tracking import BeamTracker, Placement
from qwoptics.compiler.backends.displacers import parts
from qwoptics.compiler.matrices import FLIP, TOLERANCE
from qwoptics.compiler.synthesis.splitting import UNWATCHED, Rows, arrangements, completed, rotations, split
from qwoptics.core.arrays import Complexes, Ints
from qwoptics.core.diagnostics import Span
from qwoptics.core.labels import NumberLabels
from qwoptics.optics.counting import total
from qwoptics.optics.netlist import DARK, MEASURE, Detectors, H, Netlist, Stage, V
from qwoptics.optics.targets import DISPLACERS
from qwoptics.walk.program import Program
from qwoptics.walk.spaces import Register
from qwoptics.walk.steps import Unitary

_MOST_REARRANGED = 32
"""With more rows than this, they are built only in the order given."""


def build(rows: Rows, entrances: Ints, span: Span) -> Netlist:
    """The measuring stage alone, for entrances that ascend from 0. Its labels are the outcomes' numbers."""
    if len(entrances) == 1:
        return _outcome_by_outcome(rows)
    orders = arrangements(rows) if len(rows.matrix) <= _MOST_REARRANGED else [rows]
    benches = (found for each in orders for found in _as_meshes(each, entrances, span))
    return min(benches, key=lambda found: total(found.layers()))


def _with_detectors(stage: Stage, outcomes: Ints) -> Netlist:
    """`outcomes` has the shape (2, paths). A dark mode shares the detector of its path."""
    seen = np.where(outcomes == UNWATCHED, outcomes[::-1], outcomes)
    detectors = Detectors.on_modes(seen, NumberLabels(int(seen.max()) + 1))
    return Netlist(seen.shape[1], (stage,), None, detectors, target=DISPLACERS.name)


def _from_ir(ir: BeamIR, outcomes: Ints) -> Netlist:
    """The smaller of two benches: with the phases moved on to the detectors, or back to the entrances."""
    paths = outcomes.shape[1]
    stages = (
        parts.build([Stage(MEASURE), *each], paths, literal=False, measured=measured)[0]
        for each, measured in ((parts.move_phases_to_detectors(ir, paths), False), (ir, True))
    )
    return _with_detectors(min(stages, key=lambda stage: total(stage.layers)), outcomes)


def _outcome_by_outcome(rows: Rows) -> Netlist:
    """Each pair of crystals moves the remaining light up one path, and splits off one outcome.

    The light that is split off either stays behind as V or runs ahead as H, and meets no further plate.
    """
    ir: list[Instruction] = []
    split_off: list[Ints] = []

    def on_path(path: int, matrix: Complexes) -> JonesLayer:
        return JonesLayer.on(np.array([path]), np.ones((2, 1), bool), matrix[None, None])

    rows = rows.ordered(np.arange(len(rows.matrix))[::-1])
    while (count := len(rows.matrix)) > 2:
        path, rank_two = len(split_off), count > 3 and rows.outcomes[-1] == rows.outcomes[-2]
        basis, angles, kept, taken = split(rows, count - 2 if rank_two else count - 1)
        outcomes = np.append([] if rank_two else [UNWATCHED], taken.outcomes).astype(np.intp)
        if abs(basis[H, H]) < TOLERANCE:  # Splitting off the other polarization saves this plate.
            basis, angles, outcomes = basis[::-1], angles[::-1], outcomes[::-1]
            kept = Rows(kept.matrix[:, ::-1], kept.outcomes)
        shares = FLIP @ rotations(np.array([-angles[V], angles[H]]))
        ir += [on_path(path, basis), Displace(1)]
        ir += [JonesLayer.on(path + np.arange(2), FLIP.astype(bool), shares[:, None]), Displace(1)]
        split_off.append(outcomes)
        rows = Rows(kept.matrix[:, ::-1], kept.outcomes)
    last = len(split_off)
    if rows.outcomes[0] != rows.outcomes[1]:
        rows = rows if abs(rows.matrix[0, 0]) > TOLERANCE else rows.ordered(np.array([1, 0]))
        ir.append(on_path(last, rows.matrix))
    outcomes = np.full((2, 2 * last + 1), UNWATCHED)
    outcomes[:, last] = rows.outcomes
    for path, (ahead, behind) in enumerate(split_off):
        outcomes[H, 2 * last - path], outcomes[V, path] = ahead, behind
    return _from_ir(ir, outcomes[:, : np.flatnonzero(outcomes.max(axis=0) > UNWATCHED)[-1] + 1])


def _as_meshes(rows: Rows, entrances: Ints, span: Span) -> Iterator[Netlist]:
    """The isometry as a triangular mesh, as part of a whole unitary, and as gates, where each applies."""
    count, modes = rows.matrix.shape
    matrix = np.pad(rows.matrix, [(0, count % 2), (0, 0)])
    outcomes = np.append(rows.outcomes, [UNWATCHED] * (count % 2)).astype(np.intp)
    yield _from_mesh(meshes.isometry(matrix[None]), outcomes, entrances, span)
    if count <= 2 * modes:
        # The last layer of the mesh has only phases, which the detectors do not see.
        yield _from_mesh(meshes.clements(completed(matrix)[None])[:-1], outcomes, entrances, span)
    if count == modes and entrances[-1] == len(entrances) - 1:
        yield _as_unitary_step(rows, span)


def _from_mesh(mesh: Complexes, outcomes: Ints, entrances: Ints, span: Span) -> Netlist:
    """The bench for a mesh, with the detectors wherever its last blocks leave the light."""
    in_order = Placement.of_paths(np.arange(mesh.shape[1]))
    entering = np.full((2, entrances[-1] + 1), DARK)
    entering[:, entrances] = in_order.modes[:, : len(entrances)]
    beams = BeamTracker(entering, span)
    meshes.apply_mesh(beams, mesh, in_order, restore=False)
    beams.flush()
    seen = np.full((2, beams.extent), UNWATCHED)
    by_mode = outcomes.reshape(-1, 2).T.ravel()
    seen[:, beams.origin :][:, : beams.width] = np.where(beams.lit, by_mode[beams.modes], UNWATCHED)
    return _from_ir(beams.ir, seen)


def _as_unitary_step(rows: Rows, span: Span) -> Netlist:
    """A projective measurement, compiled like a `unitary` step, which finds any gates that it is made of."""
    order = np.arange(len(rows.matrix)).reshape(-1, 2).T.ravel()
    register, step = Register(len(order).bit_length() - 1), Unitary(rows.matrix[np.ix_(order, order)])
    found = bench.lower(Program(register, (step,), span=span, target=DISPLACERS.name), literal=False)
    seen = np.full((2, found.paths), UNWATCHED)
    seen[:, found.outputs] = rows.outcomes.reshape(-1, 2).T
    return _with_detectors(Stage(MEASURE, tuple(found.layers())), seen)
