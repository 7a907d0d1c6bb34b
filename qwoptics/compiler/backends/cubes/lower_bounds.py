"""The fewest parts that any bench of cubes needs for a program's unitary, or for its output state."""

from __future__ import annotations

import numpy as np

from qwoptics.compiler.synthesis.mesh import connected, path_links
from qwoptics.optics.netlist import H, V
from qwoptics.walk.evolve import evolve
from qwoptics.walk.program import Program
from qwoptics.walk.steps import Dephase, Loss, summed

_MOST_PATHS = 128
"""The matrix of a wider bench takes longer to find than the bound can save."""

_FAINT = 1e-6
"""An amplitude under this counts as none, which can only lower a bound."""


def fewest_parts(program: Program) -> int:
    """A lower bound for the program without its `measure`, or 0 where none is known."""
    if program.photons or summed(program.steps, lambda step: isinstance(step, Loss | Dephase)):
        return 0
    if program.input is not None:
        # A coupler lights at most one more path, and only a plate turns the source's H into V.
        lit = abs(evolve(program)) > _FAINT
        return int(lit.any(axis=0).sum() - 1 + lit[V].any())
    paths = program.paths
    if paths > _MOST_PATHS:
        return 0
    matrix = evolve(program, np.eye(2 * paths).reshape(2, paths, -1))
    # Couplers keep H and V apart, and a plate changes the rank of the block from H to V by at most 1.
    plates = np.linalg.matrix_rank(matrix[V].reshape(paths, 2, paths)[:, H], _FAINT)
    # Joining k paths takes k - 1 couplers.
    joining = paths - len(connected(path_links((matrix * (abs(matrix) > _FAINT)).reshape(2 * paths, -1))))
    # Sum the entropy of each input's light over the paths. A coupler holds the power of four inputs, and
    # sharing it between two paths adds at most one bit for each. No other part adds any.
    power = (abs(matrix) ** 2).sum(axis=0)
    spreading = -(power * np.log2(np.maximum(power, 1e-300))).sum() / 4
    return int(plates + max(joining, np.ceil(spreading - _FAINT)))
