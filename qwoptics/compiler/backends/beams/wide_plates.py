"""Turns as wave plates, each across as many paths as it can serve."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qwoptics.compiler.backends.beams.beam_ir import Turn
from qwoptics.compiler.grouping import distinct_rows
from qwoptics.compiler.matrices import TOLERANCE, scaled
from qwoptics.compiler.synthesis.dont_cares import BOTH, EXACT, cheapest, spare_phase
from qwoptics.compiler.synthesis.plates import SLOTS, settings
from qwoptics.core.arrays import Complexes, Floats, Ints
from qwoptics.optics.layer import Layer
from qwoptics.optics.parts import Part


class Runs(NamedTuple):
    """Stretches of lit paths with one matrix: their ends, and the set of polarizations that reach each."""

    first: Ints
    last: Ints
    matrices: Complexes
    reachable: Ints


def runs_of(turn: Turn) -> Runs:
    if len(turn.matrices) == 1:
        reachable = np.array([turn.lit[0].any() + 2 * turn.lit[1].any()])
        return Runs(turn.paths[:1], turn.paths[-1:], turn.matrices, reachable)
    starts = turn.starts
    h, v = np.logical_or.reduceat(turn.lit, starts, axis=1)
    return Runs(
        turn.paths[starts], turn.paths[np.append(starts[1:], 0) - 1], turn.matrices[starts], h + 2 * v
    )


def plates_for(turns: Sequence[Runs], *, exact: bool) -> list[list[Layer]]:
    """The layers of each turn. Unless `exact`, each may be off by a global phase, and on dark modes."""
    if not turns:
        return []
    first, last, matrices, reachable = (np.concatenate(arrays) for arrays in zip(*turns, strict=True))
    sizes = np.array([len(runs.first) for runs in turns])
    owners = np.arange(len(turns)).repeat(sizes)
    if exact:
        reachable = np.full_like(reachable, BOTH)
    else:
        matrices = scaled(_global_phases(matrices, reachable, sizes)[owners], matrices)
    best, _, kinds = _cheapest(matrices, reachable)
    degrees = settings(best)[:, kinds]
    layers: list[list[Layer]] = [[] for _ in turns]
    for kind, angles in zip(SLOTS, degrees, strict=True):
        joins = np.append(False, (abs(np.diff(angles)) < TOLERANCE) & (np.diff(owners) == 0))
        needed = ~np.isnan(angles)
        starts, ends = np.flatnonzero(needed & ~joins), np.flatnonzero(needed & ~np.append(joins[1:], False))
        bounds = np.searchsorted(owners[starts], np.arange(len(turns) + 1))
        low, high, own = first[starts], last[ends], angles[starts]
        for number in np.flatnonzero(np.diff(bounds)).tolist():
            part = slice(bounds[number], bounds[number + 1])
            layers[number].append(wide(kind, low[part], high[part], degrees=own[part]))
    return layers


def wide(kind: Part, first: Ints, last: Ints, **values: Floats) -> Layer:
    degrees = values.pop("degrees", np.empty(0))
    return Layer(
        kind, first, degrees=degrees, settings=values, through=last if (last > first).any() else last[:0]
    )


def _cheapest(matrices: Complexes, reachable: Ints) -> tuple[Complexes, Ints, Ints]:
    """For each distinct case the matrix that serves and its parts; and each case's number."""
    examples, kinds = distinct_rows(np.column_stack([matrices.reshape(-1, 4), reachable]))
    return *cheapest(matrices[examples], reachable[examples], np.full(len(examples), EXACT)), kinds


def _global_phases(matrices: Complexes, reachable: Ints, sizes: Ints) -> Complexes:
    """For each turn the best of a few phase factors: those that suit its first, second or last run."""
    starts, owners = np.cumsum(sizes) - sizes, np.arange(len(sizes)).repeat(sizes)
    tried = np.concatenate([starts, starts + (sizes > 1), starts + sizes - 1])
    examples, kinds = distinct_rows(np.column_stack([matrices[tried].reshape(-1, 4), reachable[tried]]))
    chosen = tried[examples]
    spare = spare_phase(matrices[chosen], reachable[chosen], np.full(len(chosen), EXACT))[kinds]
    options = spare.conj().reshape(3, -1)
    if (sizes == 1).all():
        return np.asarray(options[0])
    options = np.vstack([np.ones(len(sizes)), options])
    _, parts, kinds = _cheapest(scaled(options[:, owners], matrices).reshape(-1, 2, 2), np.tile(reachable, 4))
    totals = np.add.reduceat(parts[kinds].reshape(4, -1), starts, axis=1)
    return np.asarray(options[totals.argmin(axis=0), np.arange(len(sizes))])
