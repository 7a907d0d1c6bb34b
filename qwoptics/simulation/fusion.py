"""Gate fusion: applies several full layers of beam splitters at once, as small matrix products.

A full layer joins every path to the one whose number differs from it in one bit, so it is a Hadamard gate on
that bit. Such layers on different bits commute, and a run of them is the Kronecker product of their matrices,
as in a fast Walsh-Hadamard transform of a higher radix.

It makes the simulation of a million beam splitters 2.4 times as fast, and gains nothing below 10,000 parts.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from qwoptics.core.arrays import Floats
from qwoptics.optics.layer import Layer
from qwoptics.optics.parts import BS
from qwoptics.simulation.kernels import PIECE, Amplitudes

SIDE = 16
"""The size of a fused matrix. Doubling it would double the arithmetic, and fuse only one more layer."""

BLOCK = 2**14
"""How many numbers go into one product: few enough to stay in the cache, and for BLAS to use one thread."""


def stride(layer: Layer, paths: int) -> int:
    """2^k if the layer is a full layer of ideal beam splitters on bit k of the path's number; otherwise 0.

    There is only one way for pairs (p, p + s) to cover every path once, so it is enough to check their gaps.
    """
    first, second = layer.paths, layer.others
    if layer.kind is not BS or layer.actual or 2 * len(first) != paths:
        return 0
    gap = int(second[0] - first[0])
    if gap < 0 or gap & (gap - 1):
        return 0
    for start in range(0, len(first), 2 * PIECE):
        piece = slice(start, start + 2 * PIECE)
        if np.count_nonzero(second[piece] - first[piece] != gap):
            return 0
    return gap


@cache
def _matrix(bits: int, inner: int) -> Floats:
    """The Kronecker product of a beam splitter for each bit set in `bits`, and identities for the others.

    The last factor is an identity of size `inner`. The product is symmetric, as a beam splitter's matrix is,
    so it can multiply from either side.
    """
    matrix: Amplitudes = np.eye(inner)
    for place in range(bits.bit_length()):
        outer = BS.mixing[0] if bits >> place & 1 else np.eye(2)
        matrix = (outer[:, None, :, None] * matrix[:, None]).reshape(2 * len(matrix), -1)
    unit: Floats = matrix / matrix[0].dot(matrix[0]) ** 0.5
    return unit


def _along_rows(numbers: Floats, matrix: Floats) -> None:
    rows = numbers.reshape(-1, len(matrix))
    step = BLOCK // len(matrix)
    for start in range(0, len(rows), step):
        block = rows[start : start + step]
        block[...] = block.dot(matrix)


def _along_columns(numbers: Floats, matrix: Floats, inner: int) -> None:
    slabs = numbers.reshape(-1, len(matrix), inner)
    width = BLOCK // len(matrix)
    step = max(1, width // inner)
    for start in range(0, len(slabs), step):
        for column in range(0, inner, width):
            block = slabs[start : start + step, :, column : column + width]
            block[...] = matrix @ block


def split(state: Amplitudes, bits: int) -> None:
    """Send a C-contiguous state, in place, through one full layer for each bit that is set in `bits`."""
    numbers = state.reshape(-1).view(float)
    per_path = len(numbers) // (2 * state.shape[1])
    while bits:
        lowest = bits & -bits
        inner = lowest * per_path
        narrow = 2 * inner <= SIDE
        side = 1 << (SIDE // inner).bit_length() - 1 if narrow else SIDE
        window = bits // lowest % side
        if narrow:
            _along_rows(numbers, _matrix(window, inner))
        else:
            _along_columns(numbers, _matrix(window, 1), inner)
        bits -= window * lowest
