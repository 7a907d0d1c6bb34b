"""Where the paths of a graph's sites stand on the bench, so that its shifts and coins take few pushes."""

from __future__ import annotations

from math import gcd

import numpy as np

from qwoptics.compiler.backends.beams.tracking import Pairing
from qwoptics.core.arrays import Ints
from qwoptics.walk.program import Program
from qwoptics.walk.spaces import Coinless, Plane, Register, Space
from qwoptics.walk.steps import Shift, written

_SPARSEST = 4
"""A layout may be this many times as wide as the program, if that keeps plates wide."""


def layout_of(program: Program, lit: Ints | None, *, loop: bool) -> tuple[Pairing, int]:
    """The layout, and how far on a site's next path stands. `lit` are the input's paths, if it has one."""
    space = program.space
    paths = np.arange(space.paths)
    if isinstance(space, Register | Coinless):
        return Pairing.of_paths(paths), 1
    if space.degrees.max() > 2:
        # A block of paths for each pair of coin states, so that one plate can serve all sites.
        blocks = (paths - space.first_paths[space.site_of_path]) * space.sites + space.site_of_path
        wide = not loop and blocks.max() < _SPARSEST * space.paths
        return (Pairing.of_paths(blocks), space.sites) if wide else (Pairing.of_paths(paths), 1)
    if lit is None:
        return (folded(space) if loop and space.kind == "cycle" else Pairing.of_paths(paths)), 1
    shifts = [step for step in written(program.steps) if isinstance(step, Shift)]
    if isinstance(space, Plane):
        paths = _rows(space, shifts, lit)
    elif shifts and _gain(space, shifts[0]) < (0,):
        paths = paths.max() - paths
    if space.kind == "cycle":
        paths = (paths - paths[lit].min()) % space.paths
    return Pairing.of_paths(paths), 1


def folded(cycle: Space) -> Pairing:
    """The sites as 0, N - 1, 1, N - 2, ..., so that neighbours are at most two apart."""
    sites = np.arange(cycle.sites)
    return Pairing.of_paths(np.minimum(2 * sites, 2 * sites[::-1] + 1))


def rotated(layout: Pairing, targets: Ints) -> list[Pairing]:
    """A cycle's sites where V, or H, takes them in a shift. Only the other then has to go round."""
    ends = targets.reshape(2, -1)
    return [Pairing.of_paths(layout.spot[np.argsort(each % len(each))]) for each in ends[::-1]]


def _gain(space: Space, shift: Shift) -> tuple[int, ...]:
    """How far H gets ahead of V along each axis. Paths run that way, so that the shift needs no X.

    The flip-flop is an X, which joins the coin before it, and then a shift that takes H up.
    """
    if shift.moves is None:
        return (1,)
    h, v = (np.atleast_1d(space.move(coin, shift.moves.get(coin, 0))) for coin in (0, 1))
    return tuple((h - v).tolist())


def _rows(plane: Plane, shifts: list[Shift], lit: Ints) -> Ints:
    """Row after row, as close as they fit if light stands only on every second or k-th row and column.

    Each axis runs the way that H gets ahead of V. Only a shift along a row depends on which way that runs.
    """
    a, b = np.divmod(np.arange(plane.sites), plane.columns)
    gains = [_gain(plane, shift) for shift in shifts]
    gaps = [(a[site] - a[lit[0]], b[site] - b[lit[0]]) for site in lit]
    down, across = (gcd(*axis) or 1 for axis in zip(*gaps, *gains, strict=True))
    if next((rows for rows, _ in gains if rows), 0) < 0:
        a = a.max() - a
    if next((columns for rows, columns in gains if columns and not rows), 0) < 0:
        b = b.max() - b
    spots: Ints = a * -(-plane.columns // across) * across + b * down
    return spots
