"""A gate on a path qubit, as beam splitters on each pair of paths with phase shifters around them.

A diagonal or antidiagonal gate needs no BS, a balanced one needs one, and any other is a Mach-Zehnder
interferometer.
"""

from __future__ import annotations

import cmath

from qwoptics.compiler.matrices import TOLERANCE
from qwoptics.core.arrays import Complexes


def couplers_for(matrix: Complexes) -> int:
    """How many BS a gate takes on each pair of paths."""
    stay, cross = abs(matrix[0, 0]), abs(matrix[0, 1])
    return 0 if min(stay, cross) < TOLERANCE else 1 if abs(stay - cross) < TOLERANCE else 2


def delays_of(matrix: Complexes) -> list[tuple[complex, complex]]:
    """For a gate that takes couplers: the phase factors on its two paths before, between and after them."""
    (a, b), (c, d) = matrix.tolist()
    if couplers_for(matrix) == 1:
        return [(1, b / a), (a / abs(a), c / abs(c))]
    first = 1j * cmath.exp(1j * (cmath.phase(b) - cmath.phase(a)))
    b, d = b / first, d / first
    return [(1, first), (1, (a - b) / (a + b)), (a + b, c + d)]
