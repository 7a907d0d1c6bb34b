"""Any unitary on qubits as fully controlled gates, each of which mixes two basis states.

This is the two-level decomposition by Givens rotations (Nielsen and Chuang, Quantum Computation and Quantum
Information, section 4.5), with the basis states in the order of a Gray code.
"""

from __future__ import annotations

import numpy as np

from qwoptics.core import limits
from qwoptics.core.arrays import Complexes
from qwoptics.core.diagnostics import NOWHERE, Span
from qwoptics.walk import coins
from qwoptics.walk.steps import Gate

NEGLIGIBLE = 1e-14
"""An entry this small is rounding, and gets no rotation of its own."""


def two_level_gates(matrix: Complexes, span: Span = NOWHERE) -> list[Gate]:
    """Gates whose product is `matrix`, phase included. Qubit 0 is the most significant bit of an index.

    Rows are taken in Gray order, so that each rotation mixes two states that differ in one qubit. The
    code runs fastest in qubit 0, so that half of the rotations are coins.
    """
    size = len(matrix)
    qubits = size.bit_length() - 1
    limits.require("steps", size * (size - 1) // 2, span)
    gray = [int(f"{place ^ place >> 1:0{qubits}b}"[::-1], 2) for place in range(size)]
    rest = np.array(matrix[np.ix_(gray, gray)], complex)
    undone: list[Gate] = []
    for column in range(size - 1):
        for row in range(size - 1, column, -1):
            upper, lower = rest[row - 1 : row + 1, column]
            if abs(lower) > NEGLIGIBLE:
                turn = np.array([[upper.conjugate(), lower.conjugate()], [-lower, upper]])
                turn /= np.hypot(abs(upper), abs(lower))
                rest[row - 1 : row + 1, column:] = turn @ rest[row - 1 : row + 1, column:]
                undone.append(_between(turn.conj().T, gray[row - 1], gray[row], qubits, span))
    phases = np.diagonal(rest).reshape(-1, 2)
    first = [
        _between(np.diag(pair / abs(pair)), gray[2 * place], gray[2 * place + 1], qubits, span)
        for place, pair in enumerate(phases)
        if abs(pair - 1).max() > NEGLIGIBLE
    ]
    return first + undone[::-1]


def _between(matrix: Complexes, first: int, second: int, qubits: int, span: Span) -> Gate:
    """`matrix` on two basis states that differ in one qubit."""
    target = qubits - (first ^ second).bit_length()
    controls = tuple((qubit, first >> (qubits - 1 - qubit) & 1) for qubit in range(qubits) if qubit != target)
    return Gate(matrix if first < second else coins.X @ matrix @ coins.X, (target,), controls, span)
