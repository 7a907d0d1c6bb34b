"""Prepares any state on P paths from H on one path, in at most 5P - 3 parts.

The bench is a binary tree of couplers, which is worked out from the leaves to the root. Two branches that
need the same polarization and power are fed by a BS. Any others are fed by a PBS, followed by plates that
turn H and V into what each branch needs. Those plates are right only up to a phase, which becomes part of the
state that the parent must deliver.

Two branches that differ only in power and phase can also be fed by a Mach-Zehnder interferometer, which
leaves the polarization to the parent. So a product of a coin state and a path state takes at most 4P - 2
parts.
"""

from __future__ import annotations

import numpy as np

from qwoptics.compiler.matrices import TOLERANCE, scaled, unit
from qwoptics.compiler.synthesis.dont_cares import turning
from qwoptics.compiler.synthesis.operations import Operation, coins, realize
from qwoptics.core.arrays import Complexes, Floats, Ints
from qwoptics.optics.counting import total
from qwoptics.optics.layer import Layer, couplers
from qwoptics.optics.parts import BS, PBS

_FAINTEST = 1e-150
"""An amplitude below this has a power that doubles cannot hold."""


def prepare(modes: Ints, amplitudes: Complexes, size: int) -> tuple[int, list[Operation]]:
    """The path of the source, and the operations that give the state up to a global phase."""
    if len(modes) == 1 and modes[0] < size:
        return int(modes[0]), []
    lit = abs(amplitudes) > _FAINTEST
    polarizations, on = np.divmod(modes[lit], size)
    paths, rows = np.unique(on, return_inverse=True)
    wanted = np.zeros((len(paths), 2), complex)
    wanted[rows, polarizations] = amplitudes[lit]
    weights = np.hypot(abs(wanted[:, 0]), abs(wanted[:, 1]))
    wanted /= weights[:, None]
    tree = _tree(paths, wanted.copy(), weights.copy(), interfering=False)
    if any(isinstance(op, Layer) and op.kind is PBS for op in tree):
        other = _tree(paths, wanted, weights, interfering=True)
        if _splitters(other) > _splitters(tree):
            tree = min(tree, other, key=lambda operations: total(realize(operations)))
    return int(paths[0]), tree


def _splitters(operations: list[Operation]) -> int:
    return sum(len(op) for op in operations if isinstance(op, Layer) and op.kind is BS)


def _tree(paths: Ints, wanted: Complexes, weights: Floats, *, interfering: bool) -> list[Operation]:
    """The tree for a unit Jones vector and an amplitude on each path. It overwrites both arrays.

    With `interfering`, branches of the same polarization and unequal power get an interferometer.
    """
    levels: list[list[Operation]] = []
    while len(paths) > 1:
        left, right = np.arange(len(paths) // 2 * 2).reshape(-1, 2).T
        together = np.hypot(weights[left], weights[right])
        phase = unit((wanted[left].conj() * wanted[right]).sum(axis=1))
        parallel = abs(wanted[right] - phase[:, None] * wanted[left]).max(axis=1) < TOLERANCE
        even = parallel & (abs(weights[left] - weights[right]) < TOLERANCE * together)
        tuned = parallel & ~even & interfering
        plain = even | tuned
        h, v = left[~plain], right[~plain]
        # BS, a delay of 2a and BS split light as exp(ia) · (cos a, -i sin a).
        half = np.exp(1j * np.arctan2(weights[right[tuned]], weights[left[tuned]]))
        wanted[left[tuned]] /= half[:, None]
        phase[tuned] *= 1j
        (from_h, h_phase), (from_v, v_phase) = turning(wanted[h], 0), turning(wanted[v], 1)
        levels.append(
            [
                *couplers(BS, paths[left[tuned]], paths[right[tuned]]),
                *coins(paths[right[tuned]], scaled(half**2)),
                *couplers(BS, paths[left[plain]], paths[right[plain]]),
                *couplers(PBS, paths[h], paths[v]),
                *coins(
                    paths[np.concatenate([right[plain], h, v])],
                    np.concatenate([scaled(phase[plain]), from_h, from_v]),
                ),
            ]
        )
        wanted[h] = np.stack([weights[h] * h_phase, weights[v] * v_phase], axis=1) / together[~plain, None]
        weights[left] = together
        paths, wanted, weights = paths[::2], wanted[::2], weights[::2]
    root = coins(paths, turning(wanted, 0)[0]) if wanted[0, 1] else []
    return [*root, *(op for level in reversed(levels) for op in level)]
