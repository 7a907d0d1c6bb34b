"""Equivalent variants of a program, which may lower to fewer parts. The compiler keeps the best."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from qwoptics.compiler.structure.merge_gates import merge_gates
from qwoptics.core.arrays import Ints
from qwoptics.walk.program import Input, Measure, Program
from qwoptics.walk.spaces import Grid, Register
from qwoptics.walk.steps import (
    Barrier,
    Coin,
    Fixed,
    Gate,
    Repeat,
    Shift,
    Step,
    Swap,
    Unitary,
    step_count,
    summed,
)

_MOST_STEPS = 20_000

_FLIP_AND_MOVE = Coin(Fixed(np.eye(4, dtype=complex)[[1, 0, 3, 2]])), Shift({0: 1, 1: -1, 2: 1, 3: -1})


def variants_of(program: Program) -> Iterator[tuple[Program, int]]:
    """Yield each variant, with the number of the original qubit that it encodes in the polarization."""
    if isinstance(program.space, Grid) and summed(program.steps, _is_flip_flop):
        yield replace(program, steps=_flipping_first(program.steps), template=None), 0
    if not isinstance(program.space, Register) or step_count(program.steps) > _MOST_STEPS:
        return
    merged = [program]
    for general in (False, True):
        steps = merge_gates(program.steps, general=general)
        if not _same(steps, merged[-1].steps):
            merged.append(replace(program, steps=steps, template=None))
    yield from ((form, 0) for form in merged[:0:-1])
    for qubit in _polarization_candidates(program, program.space):
        yield from ((_with_first_qubit(form, program.space, qubit), qubit) for form in merged[::-1])


def _is_flip_flop(step: Step) -> bool:
    return isinstance(step, Shift) and step.moves is None


def _flipping_first(steps: Sequence[Step]) -> tuple[Step, ...]:
    """Split each flip-flop shift on a grid into X on each path, which can join the coin, and a plain move."""
    flipped: list[Step] = []
    for step in steps:
        if isinstance(step, Repeat):
            flipped.append(replace(step, steps=_flipping_first(step.steps)))
        else:
            flipped += _FLIP_AND_MOVE if _is_flip_flop(step) else [step]
    return tuple(flipped)


def _same(first: Sequence[Step], second: Sequence[Step]) -> bool:
    """Whether they hold the very same gates, in any order."""

    def gates(steps: Sequence[Step]) -> list[object]:
        found: list[object] = []
        for step in steps:
            if isinstance(step, Repeat):
                found += gates(step.steps)
            elif isinstance(step, Gate):
                found += [(step.matrix.tobytes(), target, step.controls) for target in step.targets]
        return found

    return Counter(gates(first)) == Counter(gates(second))


def _measured(measure: Measure, register: Register) -> Sequence[int]:
    return {"all": range(register.qubits), "sites": range(1, register.qubits)}.get(
        measure.kind, measure.qubits
    )


def _polarization_candidates(program: Program, register: Register) -> list[int]:
    """The other qubits that could be encoded in the polarization: the measured ones.

    There are none if a step refers to the coin, or the program has no single input and measurement.
    """
    if program.input is None or program.measure is None or program.photons:
        return []
    if summed(program.steps, lambda step: not isinstance(step, Gate | Swap | Unitary | Barrier)):
        return []
    return sorted(set(_measured(program.measure, register)) - {0})


def _with_first_qubit(program: Program, register: Register, first: int) -> Program:
    """The program with this qubit renumbered 0. The others keep their order, and outcomes their labels."""
    assert program.input is not None
    assert program.measure is not None
    order = [first, *(qubit for qubit in range(register.qubits) if qubit != first)]
    origins = np.arange(2 * register.paths).reshape([2] * register.qubits).transpose(order).ravel()
    numbers = np.argsort(order).tolist()
    qubits = tuple(numbers[qubit] for qubit in _measured(program.measure, register))
    moved = np.argsort(origins)
    modes, photons = moved[program.input.modes], tuple(moved[list(program.photons)].tolist())
    return replace(
        program,
        steps=_renumbered(program.steps, numbers, origins),
        input=Input(np.sort(modes), program.input.amplitudes[np.argsort(modes)], photons, program.overlap),
        measure=Measure("zeros" if program.measure.kind == "zeros" else "qubits", qubits),
        template=None,
    )


def _renumbered(steps: Sequence[Step], numbers: Sequence[int], origins: Ints) -> tuple[Step, ...]:
    def renumbered(step: Step) -> Step:
        if isinstance(step, Repeat):
            return replace(step, steps=_renumbered(step.steps, numbers, origins))
        if isinstance(step, Unitary):
            return replace(step, matrix=step.matrix[np.ix_(origins, origins)])
        if not isinstance(step, Gate | Swap):
            return step
        controls = tuple((numbers[qubit], value) for qubit, value in step.controls)
        if isinstance(step, Swap):
            return replace(step, first=numbers[step.first], second=numbers[step.second], controls=controls)
        return replace(step, targets=tuple(numbers[qubit] for qubit in step.targets), controls=controls)

    return tuple(map(renumbered, steps))
