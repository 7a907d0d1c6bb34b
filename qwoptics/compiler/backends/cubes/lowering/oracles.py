"""The contents of an oracle's box. A box is right for every input, whichever modes are lit."""

from __future__ import annotations

import numpy as np

from qwoptics.compiler.matrices import FLIP, IDENTITY
from qwoptics.compiler.synthesis.operations import Operation, coins
from qwoptics.compiler.synthesis.shifts import permute_modes
from qwoptics.walk.spaces import Space
from qwoptics.walk.steps import Mark, Oracle, selected_paths

_NEGATE_V = IDENTITY * [1, -1]


def lower_oracle(oracle: Oracle) -> list[Operation]:
    table = oracle.function.table
    if oracle.kind == "flip":
        return coins(np.flatnonzero(table), FLIP)
    if oracle.kind == "xor":
        modes = np.arange(1 << oracle.qubits)
        return permute_modes(modes ^ table.repeat(1 << oracle.function.outputs))
    on_h, on_v = table.reshape(2, -1) != 0
    return [
        *coins(np.flatnonzero(on_v & ~on_h), _NEGATE_V),
        *coins(np.flatnonzero(on_h & ~on_v), -_NEGATE_V),
        *coins(np.flatnonzero(on_h & on_v), -IDENTITY),
    ]


def lower_mark(mark: Mark, space: Space, t: int) -> list[Operation]:
    return coins(selected_paths(mark.where, space, t), -IDENTITY)
