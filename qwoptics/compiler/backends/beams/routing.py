"""Moves modes to the paths where they are wanted, with displacements and X plates.

A displacement moves exactly one of the two modes on a path, and an X plate (an HWP at 45°) in front of it
chooses which. A mode that has a path to itself can move or stay.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from qwoptics.compiler.backends.beams.tracking import BeamTracker, Placement
from qwoptics.core.arrays import Bools, Ints
from qwoptics.optics.netlist import DARK

_MOST_EQUAL_DISPLACEMENTS = 3


def route(beams: BeamTracker, placement: Placement) -> None:
    """Bring every lit mode to its path and polarization in the placement."""
    if not try_short_route(beams, placement):
        (_route_by_sorting if beams.unit_steps else _route_by_distance)(beams, placement)
        _set_polarizations(beams, placement)


def try_short_route(beams: BeamTracker, placement: Placement, most: int = _MOST_EQUAL_DISPLACEMENTS) -> bool:
    """Like `route`, with at most `most` displacements. If it finds no such route, nothing has moved."""
    distances = _distances(beams, placement)
    h, v = distances[0].compress(beams.lit[0]), distances[1].compress(beams.lit[1])
    if not (len(h) or len(v)):
        return True
    if len(h) and len(v) and not (np.count_nonzero(h != h[0]) or np.count_nonzero(v != v[0])):
        # As in a step on the line, each polarization moves as a whole.
        if v[0] > h[0]:
            beams.flip_all()
        if v[0] != h[0]:
            beams.displace(abs(int(h[0] - v[0])))
        _set_polarizations(beams, placement)
        return True
    distances = np.where(beams.lit, distances, distances.flat[beams.lit.argmax()])
    offset = -int(distances.min())
    for displacements in _short_routes(distances + offset, most):
        trial = beams.branch()
        for by in displacements:
            # The mode with farther to go moves. Beside a dark mode, one moves if it has at least `by` to go.
            left = np.where(trial.lit, _distances(trial, placement) + offset, by - 0.5)
            trial.flip(left[1] > left[0])
            trial.displace(by)
        if _has_arrived(trial, placement):
            beams.adopt(trial)
            _set_polarizations(beams, placement)
            return True
    return False


def pair_up(beams: BeamTracker, placement: Placement, least_gap: int = 1) -> None:
    """Give each pair of modes in the placement a path of its own, on whichever paths are quickest to reach.

    If all pairs have their two modes equally far apart, one mode of each joins the other. Two pairs that
    would then land on the same path are kept apart by the least power of two, from `least_gap` up, that is
    clear of all other pairs. Failing that, the modes go to the placement's own paths.
    """
    if not (lit := beams.lit).any():
        return
    modes, (polarizations, paths) = beams.modes[lit], lit.nonzero()
    pairs, members = placement.path[modes], placement.polarization[modes]
    places = np.full(placement.modes.shape, DARK)
    places[members, pairs] = paths
    gaps = (places[1] - places[0])[(places >= 0).all(axis=0)]
    gap = int(gaps[0]) if len(gaps) else 0
    if (gaps == gap).all():
        exponents = range(least_gap.bit_length() - 1, (len(placement.path) // 2).bit_length())
        for apart in dict.fromkeys((0, abs(gap), *(1 << k for k in exponents))):
            ends = paths + gap * (members == 0) + apart * (polarizations == 0)
            ends -= ends.min()
            path_of_pair, pair_on_path = np.zeros(len(places[0]), np.intp), np.zeros(ends.max() + 1, np.intp)
            path_of_pair[pairs], pair_on_path[ends] = ends, pairs
            fits = (path_of_pair[pairs] == ends).all() and (pair_on_path[ends] == pairs).all()
            if fits and try_short_route(
                beams, Placement(path_of_pair[placement.path], placement.polarization)
            ):
                return
    route(beams, placement)


def _distances(beams: BeamTracker, placement: Placement) -> Ints:
    """How many paths each mode is below its place, shape (2, width). Only differences matter."""
    return placement.path.take(beams.modes) - np.arange(beams.origin, beams.origin + beams.width)


def _has_arrived(beams: BeamTracker, placement: Placement) -> bool:
    distances = _distances(beams, placement)
    return not (beams.lit & (distances != distances.flat[beams.lit.argmax()])).any()


def _set_polarizations(beams: BeamTracker, placement: Placement) -> None:
    """Exchange H and V on the paths where they are the wrong way round."""
    h, v = placement.polarization.take(beams.modes)
    beams.flip(np.where(beams.lit[0], h == 1, v == 0))


def _short_routes(distances: Ints, most: int) -> Iterator[list[int]]:
    """Sets of displacements whose subset sums may give every required distance, the least of which is 0."""
    farthest = int(distances.max())
    between = distances[(distances > 0) & (distances < farthest)]
    if not len(between):
        yield [farthest] if farthest else []
        return
    step = int(np.gcd.reduce(between, initial=farthest))
    if farthest <= most * step:
        yield [step] * (farthest // step)
    if most > 1:
        yield [int(between.max()), farthest - int(between.max())]


def _route_by_distance(beams: BeamTracker, placement: Placement) -> None:
    """A route for any permutation, with one displacement for each distinct distance and two more.

    The first moves all H clear of all V, so that each mode has a path to itself. Then the modes with the same
    distance to go move together, into two separate blocks for the future H and V. The last joins the blocks.
    """
    lit = beams.lit
    modes, (polarizations, paths) = beams.modes[lit], lit.nonzero()
    wanted, ends = placement.polarization[modes], placement.path[modes]
    ends = ends - ends.min()
    distances, block = ends - paths, int(ends.max()) + 1

    def move(by: int, chosen: Bools) -> None:
        wishes = np.zeros(len(placement.path) + 1, np.int8)  # The last entry is that of DARK.
        wishes[modes] = np.where(chosen, 1, -1)
        beams.flip(wishes[beams.modes[1]] > wishes[beams.modes[0]])
        beams.displace(by)

    for polarization in 0, 1:
        # On a cycle one polarization moves as a whole and the other in two pieces. Three displacements do.
        whole = polarizations == polarization
        moves_whole = len(set(wanted[whole])) == len(set(distances[whole])) == 1
        if moves_whole and (wanted[~whole] != wanted[whole][0]).all():
            pieces = np.unique(distances[~whole])
            if len(pieces) == 2:
                clear = max(block, beams.width + int(pieces[0])) - int(ends[whole].min())
                move(int(distances[whole][0] - pieces[0]) + clear, whole)
                move(int(pieces[1] - pieces[0]), ~whole & (distances == pieces[1]))
                move(clear, ~whole)
                return
    width = beams.width
    apart = width if lit.all(axis=0).any() else 0
    if apart:
        move(apart, polarizations == 0)
    distances = distances + apart * (polarizations == 1) + width + block * wanted
    distinct = np.unique(distances).tolist()
    beams.require_room(beams.origin + len(distinct))
    for distance in distinct:
        move(distance, distances == distance)
    if wanted.min() < wanted.max():
        move(block, wanted == 0)


def _route_by_sorting(beams: BeamTracker, placement: Placement) -> None:
    """A route of displacements by 1, which is an odd-even transposition sort.

    On each path, the mode that belongs farther up is made H, and moves up to meet its next neighbour.
    """
    lit = beams.lit
    wanted = (2 * placement.path + placement.polarization)[beams.modes[lit]]
    low, high = wanted.min() // 2, wanted.max() // 2 + 1
    # Dark modes take the ranks that are left, so that the gaps come out right as well.
    ranks = np.full((2, max(beams.width, high - low)), np.inf)
    ranks[:, : beams.width][lit] = wanted
    missing = np.setdiff1d(np.arange(2 * low, 2 * high), wanted)
    paths, polarizations = np.isinf(ranks.T).nonzero()
    ranks[polarizations[: len(missing)], paths[: len(missing)]] = missing
    first = beams.origin
    while not _has_arrived(beams, placement):
        beams.flip((ranks[1] > ranks[0])[beams.origin - first :][: beams.width])
        beams.displace(1)
        ranks = np.array([np.append(-np.inf, ranks.max(axis=0)), np.append(ranks.min(axis=0), np.inf)])
