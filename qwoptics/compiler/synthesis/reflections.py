"""Builds a reflection I - 2|v><v|, or any matrix that gives one vector v a phase of its own.

If the tree T prepares v from a single mode, the matrix is T·D·T†, where D is a phase on that mode. So the
bench is the tree backwards, plates at its root, and the tree again.
"""

from __future__ import annotations

import numpy as np

from qwoptics.compiler.matrices import IDENTITY, TOLERANCE, diagonal
from qwoptics.compiler.structure.recognize import reflection
from qwoptics.compiler.synthesis.operations import Coins, Operation, coins, inverse
from qwoptics.compiler.synthesis.states import prepare
from qwoptics.core.arrays import Complexes
from qwoptics.optics.layer import permuter
from qwoptics.optics.parts import BS


def reflecting(matrix: Complexes) -> list[Operation] | None:
    """The operations for a matrix that is a reflection on the modes that it mixes, or else None.

    The other modes may get any phases.
    """
    size = len(matrix) // 2
    mixed = np.flatnonzero(abs(matrix - np.diag(matrix.diagonal())).max(axis=0) > TOLERANCE)
    found = reflection(matrix[np.ix_(mixed, mixed)]) if len(mixed) > 1 else None
    if found is None:
        return None
    axis, along, across = found
    root, tree = prepare(mixed, axis, size)
    operations = [*inverse(tree), *coins(np.array([root]), np.diag([along, across]))]
    # Each coupler of the tree takes in one new path, whose light is orthogonal to the axis.
    joined = np.arange(size) == root
    for op in tree:
        if isinstance(op, Coins):
            operations.append(op)
            continue
        new = ~joined[op.others]
        joined[op.others] = True
        first, second = op.paths[new], op.others[new]
        if op.kind is BS and abs(across + 1) < TOLERANCE:
            # A sign on the second input of a BS only exchanges its outputs.
            operations += [op, *permuter(np.append(first, second), np.append(second, first))]
        else:
            operations += [*coins(second, across * IDENTITY), op]
    delays = matrix.diagonal().copy()
    delays[mixed] = across
    return [
        *operations,
        *coins(np.arange(size), diagonal((delays.reshape(2, size) / np.where(joined, across, 1)).T)),
    ]
