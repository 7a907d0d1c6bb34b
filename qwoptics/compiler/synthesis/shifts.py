"""Builds any permutation of modes from HWP at 45°, at most two layers of PBS, and a permuter.

A PBS leaves H alone and exchanges V between two paths. So H's move is a mere renumbering of the paths, and
only V's move relative to H costs parts. Every permutation is the product of two involutions: a cycle through
L paths is two mirror reflections of that list, which together exchange L - 1 pairs. Each involution is one
layer of PBS. Only the lit modes need to arrive anywhere.
"""

from __future__ import annotations

import numpy as np

from qwoptics.compiler.matrices import FLIP
from qwoptics.compiler.synthesis.operations import Operation, coins, moving
from qwoptics.core.arrays import Bools, Ints
from qwoptics.core.cycles import Chains, chains, lined_up, strands
from qwoptics.optics.layer import couplers
from qwoptics.optics.parts import PBS


def permute_modes(targets: Ints, lit: Bools | None = None) -> list[Operation]:
    """Send each mode to `targets[mode]`. Modes are numbered `polarization * paths + path`, as is `lit`."""
    size = len(targets) // 2
    if lit is not None and (ladder := _ladder(targets, lit.reshape(2, -1))):
        return ladder
    modes = np.arange(2 * size) if lit is None else np.flatnonzero(lit)
    ends = targets[modes]
    leaves_as, arrives_as = modes >= size, ends >= size
    starts, ends = modes - size * leaves_as, ends - size * arrives_as
    travels_as = _travelling_polarization(starts, ends, leaves_as, arrives_as, size)
    return [
        *_flips(starts[travels_as != leaves_as]),
        *_conditional(starts[~travels_as], ends[~travels_as], starts[travels_as], ends[travels_as], size),
        *_flips(ends[travels_as != arrives_as]),
    ]


def _ladder(targets: Ints, lit: Bools) -> list[Operation]:
    """A quick way to the same parts for a walk's usual shift. For any other it gives an empty list.

    In that shift both polarizations are lit on every lit path, and each V joins the H of the next lit path.
    The last V gets a dark path, and the two layers of PBS are slices of one list.
    """
    size, starts = lit.shape[1], lit[0].nonzero()[0]
    if not len(starts) or lit[0].tobytes() != lit[1].tobytes():
        return []
    h_ends, v_ends = targets.take(starts), targets[size:].take(starts) - size
    if h_ends[1:].tobytes() != v_ends[:-1].tobytes():
        starts, h_ends, v_ends = starts[::-1], h_ends[::-1], v_ends[::-1]
        if h_ends[1:].tobytes() != v_ends[:-1].tobytes():
            return []
    if h_ends[0] >= size or v_ends[-1] < 0 or v_ends[-1] == h_ends[0]:
        return []
    order = np.concatenate([starts, [lit[0].argmin()]])
    first, second = len(order) // 2, len(starts) // 2
    return [
        *couplers(PBS, order[:first], order[::-1][:first]),
        *couplers(PBS, order[1 : 1 + second], order[::-1][:second]),
        *moving(order, np.concatenate([h_ends, v_ends[-1:]]), size),
    ]


def _flips(paths: Ints) -> list[Operation]:
    return coins(np.unique(paths), FLIP) if len(paths) else []


def _travelling_polarization(
    starts: Ints, ends: Ints, leaves_as: Bools, arrives_as: Bools, size: int
) -> Bools:
    """Which modes cross the layers of PBS as V.

    Two modes that share a path, at the start or at the end, must travel in different polarizations. Those
    constraints form chains, each with two solutions. The one that needs fewer plates is taken.
    """
    if np.array_equal(leaves_as, arrives_as):
        return leaves_as
    at_start, at_end = _partners(starts, leaves_as, size), _partners(ends, arrives_as, size)
    head, place = strands(at_start, at_end)
    guess = place % 2 == 1
    # A plate on a path with two lit modes is shared between them.
    excess = np.where(guess != leaves_as, 1, -1) * (1 + (at_start < 0))
    excess += np.where(guess != arrives_as, 1, -1) * (1 + (at_end < 0))
    saving = np.bincount(head, 2 * excess, len(head))
    # Of two equal choices, take the one that leaves the strand's first mode as it is.
    saving += guess != leaves_as
    return np.asarray(guess ^ (saving > 0)[head])


def _partners(paths: Ints, vertical: Bools, size: int) -> Ints:
    """For each mode, the index of the other mode on its path, or -1."""
    modes_by_path = np.full((size, 2), -1)
    modes_by_path[paths, vertical.astype(np.intp)] = np.arange(len(paths))
    return np.asarray(modes_by_path[paths, 1 - vertical])


def _conditional(h_starts: Ints, h_ends: Ints, v_starts: Ints, v_ends: Ints, size: int) -> list[Operation]:
    """PBS and a permuter that move the H modes one way and the V modes another."""
    has_h, has_v = np.zeros((2, size), bool)
    has_h[h_starts] = has_v[v_starts] = True
    holder = np.full(size, -1)
    holder[h_ends] = h_starts
    joins = holder[v_ends]
    alone = joins < 0
    if (np.where(alone, ~has_h[v_starts], joins == v_starts)).all():
        paths, to = np.concatenate([h_starts, v_starts[alone]]), np.concatenate([h_ends, v_ends[alone]])
        return [*moving(paths, to, size)]

    # Each V must reach the path whose H ends where it does, or else any path without H.
    used = has_h | has_v
    paths = np.concatenate([np.flatnonzero(used), np.flatnonzero(~used)[: np.count_nonzero(alone)]])
    index = np.full(size + 1, -1)
    index[paths] = np.arange(len(paths))
    following = np.full(len(paths), -1)
    following[index[v_starts]] = index[joins]
    cycles = _closed(chains(following), following, has_h[paths], has_v[paths])

    start, length = lined_up(cycles)
    place = cycles.place
    order = np.empty_like(paths)
    order[start + place] = paths
    operations: list[Operation] = []
    for mirror in (length - 1 - place, length - place):
        lower = (place < mirror) & (mirror < length)
        operations += couplers(PBS, paths[lower], order[(start + mirror)[lower]])
    unpaired = index[v_starts[alone]]
    landings = order[start[unpaired] + (place[unpaired] + 1) % length[unpaired]]
    return [
        *operations,
        *moving(np.concatenate([h_starts, landings]), np.concatenate([h_ends, v_ends[alone]]), size),
    ]


def _closed(found: Chains, following: Ints, has_h: Bools, has_v: Bools) -> Chains:
    """Make every chain fit to be closed into a cycle.

    Closing sends the last path's V to the first path, which is wrong if that holds an H. Such a chain is
    lengthened by one that starts without H and ends without V: a dark path if there is one. There are always
    enough of these, since the modes come from a permutation.
    """
    head, place = found
    tails = np.flatnonzero(following < 0)
    unclosable = tails[has_v[tails] & has_h[head[tails]]]
    if not len(unclosable):
        return found
    spare = tails[~has_v[tails] & ~has_h[head[tails]]][::-1][: len(unclosable)]
    new_head, offset = np.arange(len(head)), np.zeros(len(head), np.intp)
    new_head[head[spare]], offset[head[spare]] = head[unclosable], place[unclosable] + 1
    return Chains(new_head[head], place + offset[head])
