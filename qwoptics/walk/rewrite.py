"""Rewrites a program as coins, shifts and barriers alone, with the same unitary, phase included.

A shift along qubit q is a CNOT from the coin to q. An X coin at the sites where q is 1 is a CNOT from q to
the coin. One of each brings q into the coin, where a gate on it is a coin at the sites that its controls
select.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import assert_never

import numpy as np

from qwoptics.core import limits
from qwoptics.core.arrays import Bools, Complexes, Ints
from qwoptics.core.diagnostics import Error, Span, fault
from qwoptics.core.expect import Expect
from qwoptics.walk import coins
from qwoptics.walk.program import Measure, Program
from qwoptics.walk.spaces import Coinless
from qwoptics.walk.steps import (
    Absorb,
    Action,
    Barrier,
    Coin,
    Dephase,
    Fixed,
    Gate,
    Listed,
    Loss,
    Mark,
    Oracle,
    Place,
    Repeat,
    Shift,
    Step,
    Swap,
    Unitary,
    step_count,
)
from qwoptics.walk.two_level import two_level_gates

Move = Coin | Shift | Barrier

_BEFORE_ORACLE = Barrier("oracle")
_AFTER_ORACLE = Barrier("walk")


@dataclass(frozen=True)
class Pattern:
    """The sites of a register whose bits under `mask` are those of `value`."""

    mask: int
    value: int

    def __call__(self, place: Place) -> Bools:
        return np.asarray(place.numbers & self.mask == self.value)


def as_walk(program: Program) -> Program:
    """Repeats are written out. Each coin is `Fixed`, on a `Pattern`, on `Listed` sites or on all."""
    limits.require("steps", step_count(program.steps), program.span)
    if isinstance(program.space, Coinless):
        raise _unsupported("a walk in continuous time has no coin, so it", program.steps[0].span)
    moves = _Rewriter(program).moves(program.steps, 0)
    # An oracle's stage needs closing only where something other than a barrier follows.
    steps = tuple(
        move
        for move, following in zip(moves, [*moves[1:], _AFTER_ORACLE], strict=False)
        if move is not _AFTER_ORACLE or not isinstance(following, Barrier)
    )
    measure = program.measure
    if measure is not None and measure.kind == "zeros":
        measure = Measure("qubits", measure.qubits)
    return replace(
        program,
        steps=steps,
        measure=measure,
        algorithm=None,
        scheme=None,
        function=None,
        parameters={},
        expect=Expect(),
        template=None,
        random=False,
        drawn=None,
        sweep=(),
    )


class _Rewriter:
    """Caches the coins and shifts of each step, so that a repeated step is rewritten only once."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.space = program.space
        self.qubits = self.space.paths.bit_length()
        self._known = cache(self._rewritten)
        self._into_coin = cache(self._exchange)

    def moves(self, steps: Sequence[Step], t: int) -> list[Move]:
        moves: list[Move] = []
        for step in steps:
            more = self._known(step, t if _timed(step) else 0)
            limits.require("steps", len(moves) + len(more), step.span)
            moves += more
        return moves

    def _rewritten(self, step: Step, t: int) -> list[Move]:
        if not isinstance(step, Repeat):
            return list(self._action(step, t))
        if not step.count:
            return []
        moves = self.moves(step.steps, 0)
        limits.require("steps", step.count * len(moves), step.span)
        if not any(map(_timed, step.steps)):
            return moves * step.count if moves else []
        for turn in range(1, step.count):
            moves += self.moves(step.steps, turn)
            limits.require("steps", len(moves), step.span)
        return moves

    def _action(self, step: Action, t: int) -> Iterator[Move]:
        match step:
            case Shift() | Barrier():
                yield step
            case Coin():
                for sites, matrices in step.blocks(self.space, t):
                    yield from self._by_matrix(sites, matrices, step.span)
            case Gate():
                for target in step.targets:
                    yield from self._gate(step.matrix, target, dict(step.controls), step.span)
            case Swap():
                low, high = sorted((step.first, step.second))
                yield from self._gate(coins.X, low, {high: 1}, step.span)
                yield from self._gate(coins.X, high, {**dict(step.controls), low: 1}, step.span)
                yield from self._gate(coins.X, low, {high: 1}, step.span)
            case Oracle() | Mark():
                yield _BEFORE_ORACLE
                yield from self._oracle(step) if isinstance(step, Oracle) else self._mark(step, t)
                yield _AFTER_ORACLE
            case Unitary():
                if self.space.kind != "register":
                    raise _unsupported(
                        "a unitary step on a graph", step.span, "use qubits instead of a graph"
                    )
                for gate in two_level_gates(step.matrix, step.span):
                    yield from self._action(gate, t)
            case Absorb():
                raise _unsupported("absorb takes light out of the walk, so it", step.span)
            case Loss():
                raise _unsupported("loss is not unitary, so it", step.span)
            case Dephase():
                raise _unsupported("dephasing is not unitary, so it", step.span)
            case _:
                assert_never(step)

    def _by_matrix(self, sites: Ints, matrices: Complexes, span: Span) -> Iterator[Coin]:
        """A coin for each different matrix, on the sites that have it."""
        distinct, which = np.unique(matrices + 0, axis=0, return_inverse=True)
        which = np.broadcast_to(which.ravel(), sites.shape)
        groups = np.split(sites[np.argsort(which, kind="stable")], np.cumsum(np.bincount(which))[:-1])
        for matrix, group in sorted(zip(distinct, groups, strict=True), key=lambda pair: pair[1][0]):
            yield from self._at(matrix, group, span)

    def _at(self, matrix: Complexes, sites: Ints, span: Span) -> Iterator[Coin]:
        if len(sites):
            where = None if len(sites) == self.space.sites else Listed(self.space.numbers(sites))
            yield from _coin(matrix, where, span)

    def _bit(self, qubit: int) -> int:
        return 1 << (self.qubits - 1 - qubit)

    def _pattern(self, values: dict[int, int]) -> Pattern | None:
        value = sum(self._bit(qubit) for qubit in values if values[qubit])
        return Pattern(sum(map(self._bit, values)), value) if values else None

    def _exchange(self, qubit: int) -> list[Move]:
        """After these moves `qubit` holds what the coin held, and the coin holds the xor of the two."""
        return [Coin(Fixed(coins.X), self._pattern({qubit: 1})), Shift({1: 1}, qubit)]

    def _gate(self, matrix: Complexes, target: int, controls: dict[int, int], span: Span) -> Iterator[Move]:
        states = [controls.pop(0)] if 0 in controls else [0, 1]
        if target == 0:
            yield from _coin(matrix, self._pattern(controls), span)
        elif matrix[0, 1] == matrix[1, 0] == 0:
            for value, factor in enumerate(np.diagonal(matrix)):
                coin = np.diag([factor if state in states else 1 for state in (0, 1)])
                yield from _coin(coin, self._pattern({**controls, target: value}), span)
        elif not controls and (matrix == coins.X).all():
            yield Shift(dict.fromkeys(states, 1), target, span)
        else:
            yield from self._into_coin(target)
            turned = coins.X @ matrix @ coins.X
            if len(states) == 2 and (turned == matrix).all():
                yield from _coin(matrix, self._pattern(controls), span)
            else:
                for state in states:
                    yield from _coin(
                        (matrix, turned)[state], self._pattern({**controls, target: state}), span
                    )
            yield from reversed(self._into_coin(target))

    def _oracle(self, oracle: Oracle) -> Iterator[Move]:
        table, span = oracle.function.table, oracle.span
        if oracle.kind == "flip":
            yield from self._at(coins.X, np.flatnonzero(table), span)
        elif oracle.kind == "phase":
            for_h, for_v = table.reshape(2, -1)
            for case, matrix in enumerate((coins.Z, -coins.Z, -coins.IDENTITY), 1):
                yield from self._at(matrix, np.flatnonzero(2 * for_h + for_v == case), span)
        else:
            sites, outputs = np.arange(self.space.sites), oracle.function.outputs
            for target in range(self.qubits - outputs, self.qubits):
                bit = self._bit(target)
                # In between the exchanges, x1 is in the target's place.
                inputs = (sites + self.space.sites * (sites & bit > 0)) >> outputs
                flips = list(self._at(coins.X, np.flatnonzero(table[inputs] & bit), span))
                if flips:
                    yield from (*self._into_coin(target), *flips, *reversed(self._into_coin(target)))

    def _mark(self, mark: Mark, t: int) -> Iterator[Coin]:
        negate = Coin(lambda _, degree: -np.eye(degree, dtype=complex), mark.where, span=mark.span)
        for sites, (matrix,) in negate.blocks(self.space, t):
            if len(matrix) % 2 and self.program.input is None:
                what = "without an input, an oracle on a site of odd degree"
                raise _unsupported(what, mark.span, "no coin reaches the spare mode of such a site")
            yield from self._at(matrix, sites, mark.span)


def _timed(step: Step) -> bool:
    return isinstance(step, Mark) or (isinstance(step, Coin) and step.timed)


def _coin(matrix: Complexes, where: Pattern | Listed | None, span: Span) -> Iterator[Coin]:
    if (matrix != np.eye(len(matrix))).any():
        yield Coin(Fixed(np.asarray(matrix, complex)), where, span=span)


def _unsupported(what: str, span: Span, advice: str = "") -> Error:
    return fault("unsupported", f"{what} cannot be written as coins and shifts", span, advice)
