"""Multiplies gates on one path qubit that are separated only by gates on other qubits.

On the bench, the couplers of those other gates would stand between theirs. The optimizer looks for runs of
couplers on the same two paths, and so would not see that they cancel.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import assert_never

from qwoptics.compiler.matrices import IDENTITY, nearest_unitary
from qwoptics.compiler.synthesis.interferometers import couplers_for
from qwoptics.core.arrays import Complexes
from qwoptics.walk.steps import (
    Absorb,
    Barrier,
    Coin,
    Dephase,
    Gate,
    Loss,
    Mark,
    Oracle,
    Repeat,
    Shift,
    Step,
    Swap,
    Unitary,
    qubits_of,
)

_LONGEST_RUN = 6


def join_gates(steps: Sequence[Step], known: dict[Step, Step] | None = None) -> tuple[Step, ...]:
    """Steps with the same unitary, which take no more parts. `known` caches the result for each repeat."""
    known = {} if known is None else known
    # Each entry is a step, and the matrix on each of its targets if it is a gate without controls.
    entries: list[tuple[Step, dict[int, Complexes]]] = []
    runs: dict[int, list[dict[int, Complexes]]] = {}
    for step in steps:
        matrices: dict[int, Complexes] = {}
        match step:
            case Gate(controls=()) if len(set(step.targets)) == len(step.targets):
                matrices = dict.fromkeys(step.targets, step.matrix)
                for qubit in filter(None, step.targets):
                    runs[qubit] = _shortened([*runs.get(qubit, [])[-_LONGEST_RUN:], matrices], qubit)
            case Gate() | Swap():
                for qubit in qubits_of(step):
                    runs.pop(qubit, None)
            case Repeat():
                runs.clear()
                if step not in known:
                    known[step] = replace(step, steps=join_gates(step.steps, known))
            case Coin() | Shift() | Oracle() | Mark() | Unitary() | Absorb() | Loss() | Dephase() | Barrier():
                runs.clear()
            case _:
                assert_never(step)
        entries.append((known.get(step, step), matrices))
    return tuple(gate for step, matrices in entries for gate in _rewritten(step, matrices))


def _shortened(run: list[dict[int, Complexes]], qubit: int) -> list[dict[int, Complexes]]:
    """Replace the last gates of a run on one qubit by their product, where that cannot add parts.

    A lower bound on the parts of the separate gates is compared with an upper bound for the product. Both
    depend only on how many couplers a gate needs.
    """
    product, least = IDENTITY, 0
    for start in reversed(range(len(run))):
        product = product @ run[start][qubit]
        least += (0, 1, 3)[couplers_for(run[start][qubit])]
        if start < len(run) - 1 and least >= (2, 3, 6)[couplers_for(product)]:
            for later in run[start + 1 :]:
                del later[qubit]
            run[start][qubit] = nearest_unitary(product)
            return run[: start + 1]
    return run


def _rewritten(step: Step, matrices: dict[int, Complexes]) -> list[Step]:
    if not isinstance(step, Gate) or step.controls or len(set(step.targets)) < len(step.targets):
        return [step]
    if len(matrices) == len(step.targets) and all(matrix is step.matrix for matrix in matrices.values()):
        return [step]
    return [replace(step, matrix=matrix, targets=(qubit,)) for qubit, matrix in matrices.items()]
