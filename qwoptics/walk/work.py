"""What it costs to compile a program and verify its bench, estimated before any of it is done.

The unit is one step on one mode, which takes some 20 ns. The other costs are measured in it.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from typing import assert_never

import numpy as np

from qwoptics.core import limits
from qwoptics.core.diagnostics import Span, fault
from qwoptics.walk.spaces import Space
from qwoptics.walk.steps import (
    Absorb,
    Action,
    Barrier,
    Coin,
    Dephase,
    Gate,
    Loss,
    Mark,
    Oracle,
    Shift,
    Step,
    Swap,
    Unitary,
    summed,
    written,
)

STEP = 2500
"""The fixed cost of any step, however small its space."""

SYMBOL = 150
"""The fixed cost of evaluating one symbol of an expression, however few its sites."""

LAYER = 40_000
"""The fixed cost of optimizing one layer of couplers."""

TIMED = 5
"""A coin that depends on `t` is built again at each step, and costs this many times more."""

PATIENCE = 10
"""A user will wait minutes for one bench, so its work is divided by this before it meets the limit."""

BULK = 5
"""One bench's cost for each mode is also divided by this, since the limit on parts covers most of it."""


def require_work(
    space: Space, steps: Sequence[Step], span: Span, symbols: Mapping[Step, int] | None = None
) -> None:
    """Refuse steps that are over the limit on work. `symbols` counts those in each step's expressions."""
    dephasing = next((step for step in written(steps) if isinstance(step, Dephase)), None)
    if dephasing:
        require_density(space, dephasing)
        limits.require("work", work(space, steps, symbols or {}, mixed=True), span)
    else:
        limits.require("work", work(space, steps, symbols or {}, bulk=BULK) // PATIENCE, span)


def require_density(space: Space, step: Dephase) -> None:
    if space.paths > limits.DENSITY_PATHS:
        message = (
            f"dephasing needs a density matrix on {space.paths:,} paths, "
            f"over the limit of {limits.DENSITY_PATHS:,}"
        )
        advice = "random phases, averaged with --draws, dephase a walk of any size"
        raise fault("limit", message, step.span, advice)


def require_optimizable(space: Space, steps: Sequence[Step], span: Span) -> None:
    """Refuse repeats that give the optimizer too many layers. Only the repetitions are counted."""
    if space.paths <= 2:
        return  # Its layers all merge into one block, at no more cost than other steps.
    degree = int(space.degrees.max())
    written: list[int] = []

    def layers(step: Action) -> int:
        if isinstance(step, Gate):
            diagonal = step.matrix[0, 1] == 0
            written.append(0 if diagonal else sum(target > 0 for target in step.targets))
        else:
            size = 2 * space.paths if isinstance(step, Unitary) else degree if isinstance(step, Coin) else 0
            written.append(4 * size if size > 4 else size if size > 2 else 0)
        return written[-1]

    repeated = max(summed(steps, layers) - sum(written), 0)
    limits.require("work", LAYER * repeated // PATIENCE, span, " to optimize")


def work(
    space: Space, steps: Sequence[Step], symbols: Mapping[Step, int], mixed: bool = False, bulk: int = 1
) -> int:
    """The estimated cost of these steps. `symbols` counts those in each step's expressions.

    On a `mixed` state a step also costs half a unit for each entry of the density matrix. The costs that
    grow with the number of modes are divided by `bulk`.
    """
    modes, sites = 2 * space.paths, space.sites // bulk
    meshes: list[int] = []

    @cache
    def coins() -> tuple[int, int]:
        """The cost of applying a coin at every site, and that of decomposing one of each degree."""
        counts = np.bincount(space.degrees)
        degrees = np.flatnonzero(counts).tolist()
        return sum(int(counts[d]) * d * (1 + d // 8) for d in degrees), sum(map(mesh_work, degrees))

    def on_modes(step: Action) -> int:
        match step:
            case Coin():
                applying, building = coins()
                if step.timed:
                    return TIMED * (STEP * bulk + applying) + building * bulk
                meshes.append(building)
                return applying
            case Loss():
                return TIMED * (STEP * bulk + modes) if step.timed else modes
            case Gate():
                return modes * len(step.targets)
            case Unitary():
                meshes.append(mesh_work(modes))
                return modes * (1 + modes // 8)
            case Shift() | Swap() | Oracle() | Mark() | Absorb() | Dephase():
                return modes
            case Barrier():
                return 0
            case _:
                assert_never(step)

    fixed = STEP + mixed * modes**2 // 2
    each_time = summed(
        steps, lambda step: fixed + on_modes(step) // bulk + symbols.get(step, 0) * (SYMBOL + sites // 4)
    )
    return each_time + sum(meshes)


def mesh_work(size: int) -> int:
    """The cost of decomposing a general matrix into a mesh of couplers, which has about size² parts."""
    return 350 * size**2 if size > 2 else 0
