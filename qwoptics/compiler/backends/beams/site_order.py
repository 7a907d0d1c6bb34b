"""Orders the sites of a graph across the bench, so that its shifts and coins take few displacements."""

from __future__ import annotations

from math import gcd

import numpy as np

from qwoptics.compiler.backends.beams.tracking import Placement
from qwoptics.core.arrays import Ints
from qwoptics.walk.program import Program
from qwoptics.walk.spaces import Coinless, Plane, Register, Space
from qwoptics.walk.steps import Shift, written

_SPARSEST = 4
"""A placement may be this many times as wide as the program, if that lets plates be shared."""


def initial_placement(program: Program, lit: Ints | None, *, loop: bool) -> tuple[Placement, int]:
    """The placement of the program's modes, and the stride from one path of a site to its next.

    `lit` lists the paths of the input, if there is one.
    """
    space = program.space
    paths = np.arange(space.paths)
    if isinstance(space, Register | Coinless):
        return Placement.of_paths(paths), 1
    if space.degrees.max() > 2:
        # With a block of paths for each pair of coin states, one wide plate can serve all sites.
        blocks = (paths - space.first_paths[space.site_of_path]) * space.sites + space.site_of_path
        wide = not loop and blocks.max() < _SPARSEST * space.paths
        return (Placement.of_paths(blocks), space.sites) if wide else (Placement.of_paths(paths), 1)
    if lit is None:
        return (folded_cycle(space) if loop and space.kind == "cycle" else Placement.of_paths(paths)), 1
    shifts = [step for step in written(program.steps) if isinstance(step, Shift)]
    if isinstance(space, Plane):
        paths = _row_by_row(space, shifts, lit)
    elif shifts and _lead_of_h(space, shifts[0]) < (0,):
        paths = paths.max() - paths
    if space.kind == "cycle":
        paths = (paths - paths[lit].min()) % space.paths
    return Placement.of_paths(paths), 1


def folded_cycle(cycle: Space) -> Placement:
    """The sites in the order 0, N - 1, 1, N - 2, ..., in which neighbours are at most two paths apart."""
    sites = np.arange(cycle.sites)
    return Placement.of_paths(np.minimum(2 * sites, 2 * sites[::-1] + 1))


def rotated_cycles(placement: Placement, targets: Ints) -> list[Placement]:
    """The placements of a cycle in which a shift to these `targets` leaves V, or H, where it is."""
    ends = targets.reshape(2, -1)
    return [Placement.of_paths(placement.path[np.argsort(each % len(each))]) for each in ends[::-1]]


def _lead_of_h(space: Space, shift: Shift) -> tuple[int, ...]:
    """How far a shift takes H ahead of V along each axis. If the paths run that way, it needs no X plate.

    The flip-flop shift is an X, which merges with the coin before it, and then a shift that takes H up.
    """
    if shift.moves is None:
        return (1,)
    h, v = (np.atleast_1d(space.move(coin, shift.moves.get(coin, 0))) for coin in (0, 1))
    return tuple((h - v).tolist())


def _row_by_row(plane: Plane, shifts: list[Shift], lit: Ints) -> Ints:
    """The path of each site of the plane, with each axis running the way that H gets ahead of V.

    If light is only ever on every k-th row or column, the rows are packed as if the others did not exist.
    """
    a, b = np.divmod(np.arange(plane.sites), plane.columns)
    leads = [_lead_of_h(plane, shift) for shift in shifts]
    gaps = [(a[site] - a[lit[0]], b[site] - b[lit[0]]) for site in lit]
    down, across = (gcd(*axis) or 1 for axis in zip(*gaps, *leads, strict=True))
    if next((rows for rows, _ in leads if rows), 0) < 0:
        a = a.max() - a
    # Only a shift within a row depends on the direction of the columns.
    if next((columns for rows, columns in leads if columns and not rows), 0) < 0:
        b = b.max() - b
    paths: Ints = a * -(-plane.columns // across) * across + b * down
    return paths
