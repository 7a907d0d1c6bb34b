"""Refuses a program that is over the size limits, before time is spent on building its bench.

A quick upper bound on the parts clears most programs. For the others, each distinct step is lowered once, and
its parts are multiplied by the number of times that it is taken. Only steps that would be too slow to lower
are counted at an upper bound.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import assert_never

import numpy as np

from qwoptics.compiler.backends.cubes.lowering.gates import lower_gate, lower_swap
from qwoptics.compiler.synthesis.mesh import most_parts
from qwoptics.compiler.synthesis.operations import Coins, Operation, realize
from qwoptics.compiler.synthesis.states import prepare
from qwoptics.core import limits
from qwoptics.optics.parts import PERMUTER
from qwoptics.walk.program import Program
from qwoptics.walk.spaces import Register, Space
from qwoptics.walk.steps import (
    Absorb,
    Action,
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
    selected,
    step_count,
    summed,
)
from qwoptics.walk.work import require_optimizable, require_work

Lower = Callable[[Action], list[Operation]]

_MOST_SYNTHESIZED = 1 << 17
"""The budget of parts to synthesize for a count, which takes up to a second. Steps beyond it are counted at
their upper bound.
"""


def require_within_limits(program: Program, lower: Lower, *, literal: bool) -> None:
    """Raise a `limit` error if the program has too many steps, paths or parts.

    `lower` gives a step's operations on every path. `literal` says that the bench will not be optimized.
    """
    limits.require("steps", step_count(program.steps), program.span)
    require_work(program.space, program.steps, program.span)
    if not literal:
        require_optimizable(program.space, program.steps, program.span)
    limits.require("paths", program.paths, program.span)
    most = limits.current().parts
    if size_bound(program) <= most:
        return
    parts = exchanges = 0
    for more_parts, more_exchanges in _sizes(program, lower, literal):
        parts, exchanges = parts + more_parts, exchanges + more_exchanges
        if parts > max(most, _MOST_SYNTHESIZED):
            limits.require("parts", parts, program.span, " or more before optimizing")
        # A permuter is no part, but it takes time like one for each pair of paths that it moves.
        if exchanges > max(most, limits.Limits().parts):
            limits.require("parts", exchanges, program.span, " or exchanges of paths")
    limits.require("parts", parts, program.span, " before optimizing")


def size_bound(program: Program) -> int:
    """A quick bound on the parts, which spares the count for a program that is nowhere near the limit."""
    return 5 * program.paths + summed(program.steps, lambda step: _step_bound(step, program.space))


def _step_bound(step: Action, space: Space) -> int:
    """An upper bound on the parts of one step."""
    match step:
        case Unitary():
            return most_parts(space.paths)
        case Coin():
            return space.sites * most_parts(int(space.degrees.max() + 1) // 2)
        case Gate():
            return 5 * space.paths * len(step.targets)
        case Shift() | Swap() | Oracle() | Mark() | Absorb() | Loss() | Dephase() | Barrier():
            return 5 * space.paths
        case _:
            assert_never(step)


def _sizes(program: Program, lower: Lower, literal: bool) -> Iterator[tuple[int, int]]:
    """The parts, and the pairs of paths in permuters, of each distinct step in all its repeats."""
    space, budget = program.space, _MOST_SYNTHESIZED
    for step, times in _occurrences(program.steps).most_common():
        if isinstance(step, Gate | Swap):
            for operations, qubits in _lowered_on_small_register(step):
                yield _size(operations, literal, times * space.paths // 2 ** (qubits - 1))
        elif (synthesized := _synthesized(step, space)) > budget:
            yield times * synthesized, 0
        else:
            budget -= synthesized
            yield _size(lower(step), literal and space.paths <= _MOST_SYNTHESIZED, times)
    if program.input is not None and not program.photons:
        yield _size(prepare(program.input.modes, program.input.amplitudes, space.paths)[1], literal, 1)


def _size(operations: Sequence[Operation], exact: bool, copies: int) -> tuple[int, int]:
    """The parts, and the pairs of paths in permuters, in `copies` copies of the operations.

    Unless `exact`, a Jones matrix counts as one part, since the optimizer may reduce it to that.
    """
    parts = moved = 0
    for op in realize(operations) if exact else operations:
        if isinstance(op, Coins) or op.kind is not PERMUTER:
            parts += len(op.paths)
        else:
            moved += len(op.paths)
    return copies * parts, copies * moved // 2


def _synthesized(step: Action, space: Space) -> int:
    """The most parts in a step's meshes and permutations, which are slow to work out."""
    match step:
        case Unitary():
            return most_parts(space.paths)
        case Coin():
            sites = np.bincount((space.degrees[selected(step.where, space, 0)] + 1) // 2).tolist()
            return sum(sites[width] * most_parts(width) for width in range(2, len(sites)))
        case Shift():
            return space.paths
        case Oracle():
            return space.paths if step.kind == "xor" else 0
        case Gate() | Swap() | Mark() | Absorb() | Loss() | Dephase() | Barrier():
            return 0
        case _:
            assert_never(step)


def _lowered_on_small_register(step: Gate | Swap) -> Iterator[tuple[list[Operation], int]]:
    """Lower a gate on a register of only the coin and the qubits that it touches.

    Yields the operations and the number of qubits in that register, for each target. Every further qubit of
    the real register doubles the number of parts.
    """
    for targets in [(step.first, step.second)] if isinstance(step, Swap) else zip(step.targets):
        place = {qubit: k for k, qubit in enumerate(sorted({0, *targets, *dict(step.controls)}))}
        controls, register = tuple((place[q], value) for q, value in step.controls), Register(len(place))
        if isinstance(step, Swap):
            yield (
                lower_swap(Swap(place[step.first], place[step.second], controls), register, None),
                len(place),
            )
        else:
            gate = replace(step, targets=(place[targets[0]],), controls=controls)
            yield lower_gate(gate, register, None, False), len(place)


def _occurrences(steps: tuple[Step, ...]) -> Counter[Action]:
    """How often each step is taken, found without writing out the repeats."""

    @cache
    def within(body: tuple[Step, ...]) -> Counter[Action]:
        found: Counter[Action] = Counter()
        for step, times in Counter(body).items():
            if isinstance(step, Repeat):
                found.update({each: n * times * step.count for each, n in within(step.steps).items()})
            else:
                found[step] += times
        return +found

    return within(steps)
