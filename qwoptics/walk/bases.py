"""A program that is measured in the eigenbasis of X, Y or Z."""

from __future__ import annotations

from dataclasses import replace

from qwoptics.core.diagnostics import Span, fault
from qwoptics.walk import coins
from qwoptics.walk.program import Measure, Program
from qwoptics.walk.spaces import Register
from qwoptics.walk.steps import Barrier, Coin, Fixed, Gate, Step

CHANGES = {"X": coins.H, "Y": coins.H @ coins.S.conj(), "Z": coins.IDENTITY}
"""The matrices that take the +1 eigenstate, which is D, L or H, to outcome 0."""

STAGE = "measure"


class Analyser(Barrier):
    """The barrier before a change of basis. What follows must measure every state, not only the program's."""


def letters_needed(program: Program, span: Span) -> int:
    """The length of a basis: a letter for each qubit, or one for a graph's coin. Others are refused."""
    space = program.space
    if program.povm:
        raise fault("conflict", "this program is measured by a 'povm', so it takes no basis", span)
    if not (space.degrees == 2).all():
        raise fault("coin-size", "a basis is that of a two-state coin, which this graph does not have", span)
    return space.qubits if isinstance(space, Register) else 1


def measured_in(program: Program, basis: str, span: Span) -> Program:
    """The program followed by a change of basis, in a last stage of its own.

    The identity stays as a step, so that every basis has the same steps. An algorithm no longer has an
    answer. Observables are turned with the coin and keep their values; on a register, where the sites are
    turned too, those that depend on the site are dropped.
    """
    on_register, change = isinstance(program.space, Register), CHANGES[basis[0]]
    steps: list[Step] = [Coin(Fixed(change), span=span)]
    measure = Measure("all")
    if on_register:
        steps = [Gate(CHANGES[letter], (qubit,), span=span) for qubit, letter in enumerate(basis)]
        if program.measure and program.measure.kind == "qubits" and not program.algorithm:
            measure = program.measure
    observe = {
        name: each if each.coin is None else replace(each, coin=change @ each.coin @ change.conj().T)
        for name, each in program.observe.items()
        if not (on_register and each.sites)
    }
    steps = [*program.steps, Analyser(STAGE, span), *steps]
    return replace(program, steps=tuple(steps), measure=measure, algorithm=None, observe=observe)
