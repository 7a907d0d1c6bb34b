"""Merges each run of gates on the same two qubits into fewer controlled gates.

Circuits written for other machines spell a controlled rotation with two `cx` and five rotations. On one
photon, a gate for each value of a control costs no more than one plain gate, so the run is cheaper as a
whole. A general run is three such pairs of gates, by the cosine-sine decomposition (Shende, Bullock and
Markov, IEEE Trans. CAD 25, 1000 (2006)).
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from qwoptics.compiler.matrices import IDENTITY, TOLERANCE, nearest_unitary
from qwoptics.core.arrays import Complexes
from qwoptics.walk.steps import Controls, Gate, Repeat, Step, Swap, qubits_of

_LONGEST = 64
"""The most gates in a run that are merged at once."""

_SWAP = [0, 2, 1, 3]
Pair = tuple[int, int]


def merge_gates(steps: Sequence[Step], *, general: bool) -> tuple[Step, ...]:
    """Steps with the same unitary. With `general`, runs that no qubit controls are rewritten too."""
    merged: list[Step] = []
    for pair, run in _runs(steps):
        if pair:
            merged += _shortened([step for step in run if isinstance(step, Gate | Swap)], pair, general)
        else:
            merged += (
                replace(step, steps=merge_gates(step.steps, general=general))
                if isinstance(step, Repeat)
                else step
                for step in run
            )
    return tuple(merged)


def _runs(steps: Sequence[Step]) -> list[tuple[Pair | None, list[Step]]]:
    """The steps in an order that does the same, with runs on one pair of qubits gathered."""
    runs: list[tuple[Pair | None, list[Step]]] = []
    latest: dict[int, int] = {}
    for step in _one_target_each(steps):
        if not isinstance(step, Gate | Swap):
            latest.clear()
            runs.append((None, [step]))
            continue
        qubits = sorted(qubits_of(step))
        places = {latest.get(qubit) for qubit in qubits}
        if len(places) == 1 and (place := places.pop()) is not None and runs[place][0]:
            runs[place][1].append(step)
            continue
        runs.append(((qubits[0], qubits[1]) if len(qubits) == 2 else None, [step]))
        latest.update(dict.fromkeys(qubits, len(runs) - 1))
    return runs


def _one_target_each(steps: Sequence[Step]) -> Iterator[Step]:
    for step in steps:
        if isinstance(step, Gate) and len(step.targets) > 1:
            yield from (replace(step, targets=(target,)) for target in step.targets)
        else:
            yield step


def _matrix(step: Gate | Swap, pair: Pair) -> Complexes:
    if isinstance(step, Swap):
        return np.eye(4, dtype=complex)[_SWAP]
    matrix = np.eye(4, dtype=complex)
    for value in [value for _, value in step.controls] or (0, 1):
        matrix[2 * value : 2 * value + 2, 2 * value : 2 * value + 2] = step.matrix
    return matrix if step.targets[0] == pair[1] else _exchanged(matrix)


def _exchanged(matrix: Complexes) -> Complexes:
    return matrix[np.ix_(_SWAP, _SWAP)]


def _shortened(run: Sequence[Gate | Swap], pair: Pair, general: bool) -> list[Gate | Swap]:
    """The run with each longest stretch that one qubit controls replaced by a gate for each of its values."""
    matrices = [_matrix(step, pair) for step in run]
    shorter: list[Gate | Swap] = []
    start = 0
    while start < len(run):
        product, stop, gates = matrices[start], start + 1, [run[start]]
        for end in range(start + 1, min(len(run), start + _LONGEST)):
            product = matrices[end] @ product
            if _entanglers(run[start : end + 1]) > 1 and (found := _controlled(product, pair)) is not None:
                stop, gates = end + 1, [*found]
        shorter += gates
        start = stop
    if general and _entanglers(shorter) > 2:
        return [*_cosine_sine(np.linalg.multi_dot([np.eye(4), *matrices[::-1]]), pair)]
    return shorter


def _entanglers(run: Sequence[Gate | Swap]) -> int:
    return sum(len(qubits_of(step)) > 1 for step in run)


def _controlled(matrix: Complexes, pair: Pair) -> list[Gate] | None:
    for own, (control, target) in ((_exchanged(matrix), pair[::-1]), (matrix, pair)):
        if abs(own[:2, 2:]).max() < TOLERANCE / 10:
            return _cases((own[:2, :2], own[2:, 2:]), control, target)
    return None


def _cases(matrices: Sequence[Complexes], control: int, target: int) -> list[Gate]:
    if abs(matrices[0] - matrices[1]).max() < TOLERANCE / 10:
        cases: list[tuple[Complexes, Controls]] = [(matrices[0], ())]
    else:
        cases = [(matrix, ((control, value),)) for value, matrix in enumerate(matrices)]
    return [
        Gate(nearest_unitary(matrix + 0j), (target,), controls)
        for matrix, controls in cases
        if abs(matrix - IDENTITY).max() > TOLERANCE / 10
    ]


def _cosine_sine(matrix: Complexes, pair: Pair) -> list[Gate]:
    """Any two-qubit unitary is three controlled gates. Only the middle one acts on the second qubit."""
    from scipy.linalg import cossin

    left, angles, right = cossin(_exchanged(matrix), 2, 2, separate=True)
    before, after = ([np.asarray(each, complex) for each in side] for side in (right, left))
    turns = [np.array([[np.cos(a), -np.sin(a)], [np.sin(a), np.cos(a)]], complex) for a in angles]
    return [*_cases(before, pair[1], pair[0]), *_cases(turns, *pair), *_cases(after, pair[1], pair[0])]
