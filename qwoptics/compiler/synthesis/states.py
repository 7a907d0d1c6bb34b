"""Any state on P lit paths from H on one, in at most 5P - 3 parts.

The tree is worked out from the leaves up. Two branches that want the same polarization and power meet in a
BS. Any others meet in a PBS, with plates after it that turn H and V into what each wants; the phases that
those plates leave over are handed to the parent.
"""

from __future__ import annotations

import numpy as np

from qwoptics.arrays import Complexes, Ints
from qwoptics.compiler.matrices import TOLERANCE, scaled, unit
from qwoptics.compiler.synthesis.freedom import turning
from qwoptics.compiler.synthesis.operations import Operation, coins
from qwoptics.optics.parts import BS, PBS
from qwoptics.optics.rank import couplers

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

    levels: list[list[Operation]] = []
    while len(paths) > 1:
        left, right = np.arange(len(paths) // 2 * 2).reshape(-1, 2).T
        together = np.hypot(weights[left], weights[right])
        phase = unit((wanted[left].conj() * wanted[right]).sum(axis=1))
        even = abs(wanted[right] - phase[:, None] * wanted[left]).max(axis=1) < TOLERANCE
        even &= abs(weights[left] - weights[right]) < TOLERANCE * together
        h, v = left[~even], right[~even]
        (from_h, h_phase), (from_v, v_phase) = turning(wanted[h], 0), turning(wanted[v], 1)
        levels.append(
            [
                *couplers(BS, paths[left[even]], paths[right[even]]),
                *couplers(PBS, paths[h], paths[v]),
                *coins(
                    paths[np.concatenate([right[even], h, v])],
                    np.concatenate([scaled(phase[even]), from_h, from_v]),
                ),
            ]
        )
        wanted[h] = np.stack([weights[h] * h_phase, weights[v] * v_phase], axis=1) / together[~even, None]
        weights[left] = together
        paths, wanted, weights = paths[::2], wanted[::2], weights[::2]
    root = coins(paths, turning(wanted, 0)[0]) if wanted[0, 1] else []
    return int(paths[0]), [*root, *(op for level in reversed(levels) for op in level)]
