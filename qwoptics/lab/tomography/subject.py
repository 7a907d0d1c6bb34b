"""Checks that a program is suitable for state tomography, and computes the state that it should prepare."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qwoptics.core.arrays import Complexes
from qwoptics.core.diagnostics import fault
from qwoptics.walk.program import Program
from qwoptics.walk.spaces import Register
from qwoptics.walk.states import states

MOST_QUBITS = 5


def qubits_of(program: Program) -> int:
    """The number of qubits. Raises an error unless the program prepares one photon in a small register."""
    space, span = program.space, program.span
    if not isinstance(space, Register):
        raise fault("unsupported", "tomography is of a register of qubits, and this is a graph", span)
    if program.input is None:
        advice = f"add one, such as 'input: {'0' * min(space.qubits, 30)}'"
        raise fault("missing-key", "tomography needs a program with an 'input'", span, advice)
    if program.template is None and program.function is None and program.measure is not None:
        message = "a measured OpenQASM circuit keeps only the gates that change its bits, so it has no state"
        raise fault("unsupported", message, span, "make it the 'qasm' step of a program with an 'input'")
    if program.photons:
        message = f"tomography is of one photon, and this program has {len(program.photons)}"
        raise fault("unsupported", message, span, "for counts of pairs, give their state as 'amplitudes'")
    if program.paths > space.paths:
        raise fault("unsupported", "tomography needs all of the light, and this program absorbs some", span)
    if space.qubits > MOST_QUBITS:
        message = f"tomography of {space.qubits} qubits takes {3**space.qubits:,} bases"
        raise fault("limit", f"{message}: the most is {MOST_QUBITS} qubits", span)
    return space.qubits


def unmeasured(program: Program) -> Program:
    """The program without its measurement, its algorithm and its sweep: only the preparation of the state."""
    return replace(program, measure=None, algorithm=None, template=None, sweep=())


def state_of(program: Program) -> Complexes:
    """The density matrix of the light that is left after its steps, with trace 1."""
    (state,) = states(unmeasured(program))
    light = np.asarray(state.light[:, 0], complex)
    density: Complexes = light if state.mixed else light * light.conj().T
    left = float(density.trace().real)
    if not left:
        raise fault("bad-value", "tomography needs light, and this program loses all of it", program.span)
    return density / left
