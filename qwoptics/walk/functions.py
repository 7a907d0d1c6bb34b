"""The function inside an oracle, as a truth table."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qwoptics.core.arrays import Ints
from qwoptics.core.diagnostics import NOWHERE, Span
from qwoptics.core.labels import bit_string


@dataclass(frozen=True, eq=False)
class Function:
    """`table[x]` is f(x), with x1 the most significant bit of x. Each value has `outputs` bits."""

    table: Ints
    outputs: int = 1
    span: Span = NOWHERE

    @property
    def bits(self) -> int:
        return len(self.table).bit_length() - 1

    def text(self) -> str:
        """The truth table, f(0…0) first. Outputs of several bits have spaces between them."""
        if self.outputs > 1:
            return " ".join(bit_string(value, self.outputs) for value in self.table.tolist())
        return (self.table + ord("0")).astype(np.uint8).tobytes().decode("ascii")


def parity(secret: int, bits: int, span: Span = NOWHERE) -> Function:
    """f(x) = secret · x."""
    return Function((np.bitwise_count(np.arange(1 << bits) & secret) & 1).astype(np.intp), 1, span)


def marking(marked: Ints, bits: int, span: Span = NOWHERE) -> Function:
    table = np.zeros(1 << bits, np.intp)
    table[marked] = 1
    return Function(table, 1, span)


def periodic(period: int, bits: int, span: Span = NOWHERE) -> Function:
    """The smaller of x and x xor period."""
    inputs = np.arange(1 << bits)
    return Function(np.minimum(inputs, inputs ^ period), bits, span)
