"""Other ways to write a program on a register, of which the smallest bench is kept."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import groupby

from qwoptics.compiler.structure.recognize import is_monomial, spare_phase
from qwoptics.walk.evolve import unitary
from qwoptics.walk.program import Program
from qwoptics.walk.spaces import Space
from qwoptics.walk.steps import Coin, Gate, Repeat, Shift, Step, Swap, Unitary, step_count, written


class Fused(Unitary):
    """A run of steps as one matrix. To build only its one lit column would be to precompute its result."""


class Monomial(Unitary):
    """A matrix that only permutes modes and delays them, and is routed as a shift is."""


def fused(space: Space, steps: Sequence[Step]) -> tuple[Step, ...]:
    """With each run of unitary steps as one matrix."""

    def plain(step: Step) -> bool:
        return all(isinstance(each, Coin | Shift | Gate | Swap | Unitary) for each in written([step]))

    def runs() -> Iterator[Step]:
        for is_plain, group in groupby(steps, plain):
            run = tuple(group)
            yield from [Fused(unitary(Program(space, run)))] if is_plain and step_count(run) > 1 else run

    return tuple(runs())


def routed(steps: Sequence[Step]) -> tuple[Step, ...]:
    """With each matrix that only permutes and delays marked as such."""
    return _each_matrix(steps, lambda step: Monomial(step.matrix) if is_monomial(step.matrix) else step)


def unphased(steps: Sequence[Step]) -> tuple[Step, ...]:
    """With each matrix free of a global phase, which could hide its structure."""

    def without(step: Unitary) -> Unitary:
        (phase,) = spare_phase(step.matrix[None].astype(complex))
        return step if phase == 1 else replace(step, matrix=step.matrix / phase)

    return _each_matrix(steps, without)


def _each_matrix(steps: Sequence[Step], change: Callable[[Unitary], Unitary]) -> tuple[Step, ...]:
    @cache
    def changed(step: Step) -> Step:
        if isinstance(step, Repeat):
            body = tuple(map(changed, step.steps))
            return step if body == step.steps else replace(step, steps=body)
        return change(step) if isinstance(step, Unitary) else step

    return tuple(map(changed, steps))
