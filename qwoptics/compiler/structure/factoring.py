"""Rewrites a matrix on qubits as the gates that its structure gives, with its exact phase.

A Fourier transform becomes the usual circuit of Hadamard gates and controlled phases, which is the
Cooley-Tukey FFT. What has no structure of its own, such as a general factor or the permutation around a
transform, stays a `Unitary` on the whole register.
"""

from __future__ import annotations

import cmath
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, reduce

import numpy as np

from qwoptics.compiler.matrices import IDENTITY, TOLERANCE, dagger, unit, with_column
from qwoptics.compiler.structure import recognize
from qwoptics.compiler.structure.recognize import Qubits, agree
from qwoptics.core.arrays import Complexes, Ints
from qwoptics.walk import coins
from qwoptics.walk.steps import Controls, Gate, Repeat, Step, Swap, Unitary

Factor = Gate | Swap | Unitary


def factorings(matrix: Complexes) -> list[list[Factor]]:
    """Ways to write the matrix. There is none unless it is on qubits, and has structure."""
    width = len(matrix).bit_length() - 1
    if width == 1 and len(matrix) == 2:
        return [[Gate(matrix, (0,))]]
    if len(matrix) != 1 << width or recognize.is_monomial(matrix):
        return []
    if factors := recognize.tensor_product(matrix):
        (first, own), (second, rest) = factors
        if agree(second, second[0, 0] * np.eye(len(second))):
            return [_placed(first * unit(second[0, 0]), own, (), width)]
        return [_placed(first, own, (), width) + _placed(second, rest, (), width)]
    return _controlled(matrix, width) or _transforms(matrix) or _reflected(matrix, width)


def factored(steps: Sequence[Step]) -> tuple[Step, ...]:
    """A register's steps, with each `unitary` that has structure written out as its factors."""

    @cache
    def written(step: Step) -> Sequence[Step]:
        if isinstance(step, Repeat):
            return [step if (body := within(step.steps)) == step.steps else replace(step, steps=body)]
        return (factorings(step.matrix) or [[step]])[0] if isinstance(step, Unitary) else [step]

    def within(body: Sequence[Step]) -> tuple[Step, ...]:
        return tuple(factor for step in body for factor in written(step))

    return within(steps)


def _placed(matrix: Complexes, qubits: Qubits, controls: Controls, width: int) -> list[Factor]:
    """The factors of a matrix that acts on some qubits of a register of `width` qubits, under controls."""
    if agree(matrix, np.eye(len(matrix), dtype=complex)):
        return []

    def moved(step: Factor) -> Factor:
        if isinstance(step, Unitary):
            modes = _modes(qubits, controls, width)
            whole = np.eye(1 << width, dtype=complex)
            whole[modes[:, :, None], modes[:, None, :]] = step.matrix
            return Unitary(whole)
        conditions = (*controls, *((qubits[qubit], value) for qubit, value in step.controls))
        if isinstance(step, Swap):
            return Swap(qubits[step.first], qubits[step.second], conditions)
        return Gate(step.matrix, tuple(qubits[target] for target in step.targets), conditions)

    return [moved(step) for step in (factorings(matrix) or [[Unitary(matrix)]])[0]]


def _modes(qubits: Qubits, controls: Controls, width: int) -> Ints:
    """The modes that satisfy the controls, with a column for each value of the qubits."""
    modes = np.arange(1 << width).reshape((2,) * width)
    for qubit, value in controls:
        modes = modes.take([value], qubit)
    return np.moveaxis(modes, qubits, range(-len(qubits), 0)).reshape(-1, 1 << len(qubits))


def _controlled(matrix: Complexes, width: int) -> list[list[Factor]]:
    """A qubit is a control if the matrix leaves alone every mode in which it has the other value."""
    identity = np.eye(len(matrix))
    idle = np.linalg.norm(matrix - identity, axis=0) < recognize.STRUCTURE_TOLERANCE
    for qubit in range(width if idle.any() else 0):
        rest = tuple(other for other in range(width) if other != qubit)
        for value in (1, 0):
            if idle[_modes(rest, ((qubit, 1 - value),), width)].all():
                (modes,) = _modes(rest, ((qubit, value),), width)
                return [_placed(matrix[np.ix_(modes, modes)], rest, ((qubit, value),), width)]
    return []


def _transforms(matrix: Complexes) -> list[list[Factor]]:
    """The transform may be an inverse, and its permutation may be simpler on either side.

    So there are four forms, unless one of them needs no permutation.
    """
    forms = []
    for transposed, conjugated in ((False, False), (False, True), (True, False), (True, True)):
        found = recognize.fourier(_image(matrix, transposed, conjugated))
        if found is None:
            return []
        steps = _fft(found)
        for number, step in enumerate(steps):
            if not isinstance(step, Swap):
                steps[number] = replace(step, matrix=_image(step.matrix, transposed, conjugated))
        forms.append(steps[::-1] if transposed else steps)
        if all(step.matrix.diagonal().all() for step in steps if isinstance(step, Unitary)):
            return forms[-1:]
    return forms


def _image(matrix: Complexes, transposed: bool, conjugated: bool) -> Complexes:
    """The matrix, transposed or conjugated as asked."""
    matrix = matrix.conj() if conjugated else matrix
    return matrix.T if transposed else matrix


def _butterflies(qubits: list[int]) -> list[Factor]:
    """The circuit of the Fourier transform, which leaves all but its first and last qubits in reverse order.

    Those two are swapped as early as possible. If the first is the polarization, plates then do both of their
    Hadamard gates.
    """

    def twiddle(earlier: int, later: int) -> Gate:
        angle = cmath.pi / 2 ** (later - earlier)
        return Gate(coins.phase_gate(angle), (qubits[later],), ((qubits[earlier], 1),))

    gates: list[Factor] = [Gate(coins.H, (qubits[0],))]
    if last := len(qubits) - 1:
        gates += [twiddle(0, last), Swap(qubits[0], qubits[last])]
        qubits = [qubits[last], *qubits[1:last], qubits[0]]
    for k in range(1, last + 1):
        gates += [*(twiddle(earlier, k) for earlier in range(k == last, k)), Gate(coins.H, (qubits[k],))]
    return gates


def _fft(found: recognize.Fourier) -> list[Factor]:
    """Qubit k comes out of the butterflies as `order[k]`, which swaps or the last permutation undo."""
    gates: list[Factor] = []
    order: list[int] = []
    for width in found.widths:
        qubits = list(range(len(order), len(order) + width))
        gates += _butterflies(qubits)
        qubits[1:-1] = qubits[-2:0:-1]
        order += qubits
    modes, rows = np.arange(len(found.rows)), found.rows
    if np.array_equal(rows, modes):
        gates += [Swap(qubit, other) for qubit, other in enumerate(order) if qubit < other]
    else:
        rows = modes.reshape((2,) * len(order)).transpose(order).ravel()[rows]
    return [*_monomial(modes, found.columns, found.before), *gates, *_monomial(rows, modes, found.after)]


def _monomial(starts: Ints, ends: Ints, phases: Complexes) -> list[Factor]:
    """Steps that send mode `starts[k]` to `ends[k]` with the factor `phases[k]`."""
    if np.array_equal(starts, ends) and abs(phases - phases[0]).max() < TOLERANCE:
        return [] if abs(phases[0] - 1) < TOLERANCE else [Gate(phases[0] * IDENTITY, (0,))]
    matrix = np.zeros((len(starts), len(starts)), complex)
    matrix[ends, starts] = phases
    return [Unitary(matrix)]


def _reflected(matrix: Complexes, width: int) -> list[list[Factor]]:
    """A reflection about a product state: gates that take it to 0…0, a phase there, and the gates undone."""
    found = recognize.reflection(matrix)
    if found is None:
        return []
    peak = recognize.largest(found.axis)
    pairs = np.array([found.axis[[peak & ~bit, peak | bit]] for bit in 1 << np.arange(width)[::-1]])
    pairs *= unit(pairs[:, :1]).conj() / np.linalg.norm(pairs, axis=1)[:, None]
    product = reduce(np.kron, pairs)
    if not agree(found.axis, product * unit(np.vdot(product, found.axis))):
        return []
    spread = [Gate(turn, (qubit,)) for qubit, turn in enumerate(with_column(pairs, -np.ones(width, complex)))]
    gather = [replace(gate, matrix=dagger(gate.matrix)) for gate in reversed(spread)]
    phase = Gate(np.diag([found.along / found.across, 1]), (0,), tuple((q, 0) for q in range(1, width)))
    return [[*gather, phase, replace(spread[0], matrix=spread[0].matrix * found.across), *spread[1:]]]
