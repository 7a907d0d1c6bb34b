"""What synthesis produces: layers of couplers and permuters, and Jones matrices that are not yet plates."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from qwoptics.compiler.grouping import distinct_rows
from qwoptics.compiler.matrices import dagger
from qwoptics.compiler.synthesis.plates import SLOTS, exact_part, needed_parts, settings
from qwoptics.core.arrays import Complexes, Floats, Ints
from qwoptics.optics.layer import Layer, permuter, plates
from qwoptics.optics.parts import Part


@dataclass(frozen=True, eq=False)
class Coins:
    """A 2 x 2 unitary on each of some paths: `matrices` has the shape (1 or paths, 2, 2)."""

    paths: Ints
    matrices: Complexes


Operation = Coins | Layer


def coins(paths: Ints, matrices: Complexes) -> list[Operation]:
    """An operation that applies these Jones matrices; or no operation, if there are no paths."""
    return [Coins(paths, matrices.reshape(-1, 2, 2))] if len(paths) else []


def realize(operations: Sequence[Operation]) -> list[Layer]:
    """Turn every Jones matrix into its fewest plates. Those that differ by path are solved in one batch."""
    varied = [op.matrices for op in operations if isinstance(op, Coins) and len(op.matrices) > 1]
    degrees = np.empty((len(SLOTS), 0))
    if varied:
        matrices = np.concatenate(varied)
        first, kinds = distinct_rows(matrices)
        degrees = settings(matrices[first])[:, kinds]
    layers: list[Layer] = []
    for op in operations:
        if isinstance(op, Layer):
            layers.append(op)
        elif len(op.matrices) > 1:
            layers += plate_layers(op.paths, degrees[:, : len(op.paths)])
            degrees = degrees[:, len(op.paths) :]
        else:
            for part, angle in _parts_of(np.asarray(op.matrices, complex).tobytes()):
                layers += plates(part, op.paths, angle)
    return layers


def plate_layers(paths: Ints, degrees: Floats) -> list[Layer]:
    """The layers for settings of shape (slots, paths)."""
    needed = ~np.isnan(degrees)
    return [
        Layer(SLOTS[slot], paths[needed[slot]], degrees=degrees[slot][needed[slot]])
        for slot in np.flatnonzero(needed.any(axis=1))
    ]


@lru_cache(maxsize=1024)
def _parts_of(matrix: bytes) -> tuple[tuple[Part, float], ...]:
    coin = np.frombuffer(matrix, complex).reshape(1, 2, 2)
    if common := exact_part(coin[0]):
        return (common,)
    return needed_parts(settings(coin)[:, 0])


def placed(operations: Iterable[Operation], paths: Ints) -> list[Operation]:
    """One copy of the operations for each row of `paths`, in which their path k is that row's k-th."""
    copies: list[Operation] = []
    for op in operations:
        on = paths[:, op.paths].ravel()
        if isinstance(op, Coins):
            copies.append(Coins(on, np.tile(op.matrices, (len(paths) if len(op.matrices) > 1 else 1, 1, 1))))
        else:
            others, degrees = paths[:, op.others].ravel(), np.tile(op.degrees, len(paths))
            copies.append(replace(op, paths=on, others=others, degrees=degrees))
    return copies


def inverse(operations: Sequence[Operation]) -> list[Operation]:
    """The operations that undo these coins and couplers. A BS and a PBS are their own inverses."""
    return [Coins(op.paths, dagger(op.matrices)) if isinstance(op, Coins) else op for op in operations[::-1]]


def moving(paths: Ints, to: Ints, size: int) -> list[Layer]:
    """A permuter that takes `paths` to `to`, and puts whatever they displace on the paths that they leave."""
    left, taken = np.zeros(size, bool), np.zeros(size, bool)
    left[paths] = taken[to] = True
    (displaced,), (vacated,) = (taken > left).nonzero(), (left > taken).nonzero()
    return permuter(np.concatenate([paths, displaced]), np.concatenate([to, vacated]))
