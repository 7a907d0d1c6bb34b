"""Equivalent ways to write the steps on a register. Each is lowered, and the smallest bench is kept."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import groupby

from qwoptics.compiler.structure.factoring import factored
from qwoptics.compiler.structure.join_gates import join_gates
from qwoptics.compiler.structure.recognize import is_monomial, spare_phase
from qwoptics.compiler.swept_program import SweptProgram
from qwoptics.walk.evolve import unitary
from qwoptics.walk.program import Program
from qwoptics.walk.steps import Coin, Gate, Repeat, Shift, Step, Swap, Unitary, qubits_of, step_count, written


class Fused(Unitary):
    """The product of several steps. It is built whole, as one column alone would be a precomputed result."""


class Monomial(Unitary):
    """A matrix with one entry in each column. It only permutes modes and shifts phases, so needs no mesh."""


def simplified(steps: Sequence[Step]) -> tuple[Step, ...]:
    """The steps with neighbouring gates joined, and no matrix with a global phase to hide its structure."""

    def without_phase(step: Unitary) -> Unitary:
        (phase,) = spare_phase(step.matrix[None].astype(complex))
        return step if phase == 1 else replace(step, matrix=step.matrix / phase)

    return _with_each_unitary(join_gates(steps), without_phase)


def as_gates(steps: Sequence[Step]) -> tuple[Step, ...]:
    """The steps with each matrix that has structure written as gates, and each `Monomial` marked."""
    gates = factored(steps)
    return _with_each_unitary(
        gates if gates == tuple(steps) else join_gates(gates),
        lambda step: Monomial(step.matrix) if is_monomial(step.matrix) else step,
    )


def gathered_by_qubit(steps: Sequence[Step]) -> tuple[Step, ...]:
    """The steps with each one-qubit gate moved back, past gates on other qubits, to the last on its own.

    The two then merge into one Jones matrix. This stands in for `join_gates` where the gates' matrices
    differ between the settings of a sweep, since it looks only at their qubits.
    """
    groups: list[list[Step]] = []
    latest: dict[int, list[Step]] = {}
    for step in steps:
        if isinstance(step, Gate) and len(qubits_of(step)) == 1:
            if (qubit := step.targets[0]) not in latest:
                groups.append(latest.setdefault(qubit, []))
            latest[qubit].append(step)
            continue
        for qubit in qubits_of(step) if isinstance(step, Gate | Swap) else list(latest):
            latest.pop(qubit, None)
        groups.append(
            [replace(step, steps=gathered_by_qubit(step.steps)) if isinstance(step, Repeat) else step]
        )
    return tuple(step for group in groups for step in group)


def fused(swept: SweptProgram) -> SweptProgram:
    """The program with each stretch of unitary steps multiplied into one matrix."""
    steps = list(written(swept.program.steps))
    coins = [step for step in steps if isinstance(step, Coin)]
    if swept.size == 1 or not (coins or any(map(swept.has_varying_matrix, steps))):
        return swept.rewritten(partial(_fused, swept.program))
    if swept.size > len(swept.groups) and any(coin.follows_batch for coin in coins):
        return swept  # The settings of one group have no program each to multiply out.
    return swept.changed(lambda program: replace(program, steps=_fused(program, program.steps)))


def _fused(program: Program, steps: Sequence[Step]) -> tuple[Step, ...]:
    def is_unitary(step: Step) -> bool:
        return all(isinstance(each, Coin | Shift | Gate | Swap | Unitary) for each in written([step]))

    def stretches() -> Iterator[Step]:
        for fusable, group in groupby(steps, is_unitary):
            stretch = tuple(group)
            if fusable and step_count(stretch) > 1:
                yield Fused(unitary(Program(program.space, stretch)))
            else:
                yield from stretch

    return tuple(stretches())


def _with_each_unitary(steps: Sequence[Step], change: Callable[[Unitary], Unitary]) -> tuple[Step, ...]:
    @cache
    def changed(step: Step) -> Step:
        if isinstance(step, Repeat):
            body = tuple(map(changed, step.steps))
            return step if body == step.steps else replace(step, steps=body)
        return change(step) if isinstance(step, Unitary) else step

    return tuple(map(changed, steps))
