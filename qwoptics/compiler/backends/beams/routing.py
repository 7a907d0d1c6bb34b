"""Brings modes together on one path, by pushes and by X plates that choose who is pushed.

Of two modes on a path a push moves exactly one, and a mode that is alone may move or stay.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from qwoptics.compiler.backends.beams.tracking import DARK, Beams, Pairing
from qwoptics.core.arrays import Bools, Ints

_MOST_EQUAL_PUSHES = 3


def line_up(beams: Beams, pairing: Pairing) -> None:
    """Put every lit mode on its spot and side."""
    if not line_up_shortly(beams, pairing):
        (_sort if beams.one_delay else _deliver)(beams, pairing)
        _orient(beams, pairing)


def line_up_shortly(beams: Beams, pairing: Pairing, most: int = _MOST_EQUAL_PUSHES) -> bool:
    """The same in at most `most` pushes; or False, and nothing has moved."""
    if not beams.lit.any():
        return True
    ways = _ways(beams, pairing)
    h, v = ways[0][beams.lit[0]], ways[1][beams.lit[1]]
    if len(h) and len(v) and not (np.count_nonzero(h != h[0]) or np.count_nonzero(v != v[0])):
        # As in a step on the line, each polarization moves as a whole.
        if v[0] > h[0]:
            beams.exchange()
        if v[0] != h[0]:
            beams.push(abs(int(h[0] - v[0])))
        _orient(beams, pairing)
        return True
    ways = np.where(beams.lit, ways, ways.flat[beams.lit.argmax()])
    offset = -int(ways.min())
    for pushes in _short_routes(ways + offset, most):
        trial = beams.branch()
        for by in pushes:
            # Whoever has further to go moves. A dark mode lets its partner move if that has `by` to go.
            left = np.where(trial.lit, _ways(trial, pairing) + offset, by - 0.5)
            trial.flip(left[1] > left[0])
            trial.push(by)
        if _arrived(trial, pairing):
            beams.adopt(trial)
            _orient(beams, pairing)
            return True
    return False


def pair_up(beams: Beams, pairing: Pairing, least: int = 1) -> None:
    """Give each pair a path to itself, wherever that takes fewest pushes. The spots are the last resort.

    Modes that only have to part do so by the least power of two, from `least` up, that keeps them clear.
    """
    if not (lit := beams.lit).any():
        return
    modes, (polarizations, paths) = beams.modes[lit], lit.nonzero()
    pairs, sides = pairing.spot[modes], pairing.side[modes]
    places = np.full(pairing.members.shape, DARK)
    places[sides, pairs] = paths
    both = (places >= 0).all(axis=0)
    gaps = (places[1] - places[0])[both]
    gap = int(gaps[0]) if len(gaps) else 0
    if (gaps == gap).all():
        # One side joins the other. Pairs that would then share a path are parted by their polarization.
        powers = (1 << k for k in range(least.bit_length() - 1, (len(pairing.spot) // 2).bit_length()))
        for apart in dict.fromkeys((0, abs(gap), *powers)):
            spots = paths + gap * (sides == 0) + apart * (polarizations == 0)
            spots -= spots.min()
            spot_of, pair_on = np.zeros(len(places[0]), np.intp), np.zeros(spots.max() + 1, np.intp)
            spot_of[pairs], pair_on[spots] = spots, pairs
            fits = (spot_of[pairs] == spots).all() and (pair_on[spots] == pairs).all()
            if fits and line_up_shortly(beams, Pairing(spot_of[pairing.spot], pairing.side)):
                return
    line_up(beams, pairing)


def _ways(beams: Beams, pairing: Pairing) -> Ints:
    """How far each mode is below its spot."""
    return pairing.spot.take(beams.modes) - np.arange(beams.origin, beams.origin + beams.width)


def _arrived(beams: Beams, pairing: Pairing) -> bool:
    ways = _ways(beams, pairing)
    return not (beams.lit & (ways != ways.flat[beams.lit.argmax()])).any()


def _orient(beams: Beams, pairing: Pairing) -> None:
    h, v = pairing.side.take(beams.modes)
    beams.flip(np.where(beams.lit[0], h == 1, v == 0))


def _short_routes(ways: Ints, most: int) -> Iterator[list[int]]:
    """Pushes of which each of these ways, the least being 0, may be a sum."""
    furthest = int(ways.max())
    between = ways[(ways > 0) & (ways < furthest)]
    if not len(between):
        yield [furthest] * bool(furthest)
        return
    step = int(np.gcd.reduce(between, initial=furthest))
    if furthest <= most * step:
        yield [step] * (furthest // step)
    if most > 1:
        yield [int(between.max()), furthest - int(between.max())]


def _deliver(beams: Beams, pairing: Pairing) -> None:
    """Any route: part H from V, carry the modes that have one way to go by one push each, and join them."""
    lit = beams.lit
    modes, (polarizations, paths) = beams.modes[lit], lit.nonzero()
    sides, spots = pairing.side[modes], pairing.spot[modes]
    spots = spots - spots.min()
    ways, room = spots - paths, int(spots.max()) + 1

    def push(by: int, chosen: Bools) -> None:
        wishes = np.zeros(len(pairing.spot) + 1, np.int8)
        wishes[modes] = np.where(chosen, 1, -1)
        beams.flip(wishes[beams.modes[1]] > wishes[beams.modes[0]])
        beams.push(by)

    for polarization in 0, 1:
        # As on a cycle: one side moves as a whole, and the other is in two pieces, of which one can wait.
        whole = polarizations == polarization
        if len(set(sides[whole])) == len(set(ways[whole])) == 1 and (sides[~whole] != sides[whole][0]).all():
            rest = np.unique(ways[~whole])
            if len(rest) == 2:
                clear = max(room, beams.width + int(rest[0])) - int(spots[whole].min())
                push(int(ways[whole][0] - rest[0]) + clear, whole)
                push(int(rest[1] - rest[0]), ~whole & (ways == rest[1]))
                push(clear, ~whole)
                return
    width = beams.width
    parted = width * bool(lit.all(axis=0).any())
    if parted:
        push(parted, polarizations == 0)
    ways = ways + parted * (polarizations == 1) + width + room * sides
    distinct = np.unique(ways).tolist()
    beams.require_room(beams.origin + len(distinct))
    for way in distinct:
        push(way, ways == way)
    if sides.min() < sides.max():
        push(room, sides == 0)


def _sort(beams: Beams, pairing: Pairing) -> None:
    """Odd-even transposition: on every path the mode that belongs further up moves, one path at a time."""
    lit = beams.lit
    wanted = (2 * pairing.spot + pairing.side)[beams.modes[lit]]
    low, high = wanted.min() // 2, wanted.max() // 2 + 1
    # Dark modes take the ranks that are left, so that the gaps come out right as well.
    ranks = np.full((2, max(beams.width, high - low)), np.inf)
    ranks[:, : beams.width][lit] = wanted
    missing = np.setdiff1d(np.arange(2 * low, 2 * high), wanted)
    paths, polarizations = np.isinf(ranks.T).nonzero()
    ranks[polarizations[: len(missing)], paths[: len(missing)]] = missing
    first = beams.origin
    while not _arrived(beams, pairing):
        beams.flip((ranks[1] > ranks[0])[beams.origin - first :][: beams.width])
        beams.push(1)
        ranks = np.array([np.append(-np.inf, ranks.max(axis=0)), np.append(ranks.min(axis=0), np.inf)])
