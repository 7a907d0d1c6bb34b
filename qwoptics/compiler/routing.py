"""Brings the two paths of every coupler side by side, with few permuters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qwoptics.arrays import Ints
from qwoptics.compiler.chains import lined_up, strands
from qwoptics.optics.rank import Rank, permuter


class Router:
    """Keeps each path wherever it was last needed, and moves paths only for couplers that are apart."""

    def __init__(self, paths: int) -> None:
        self.home = np.arange(paths)
        self.place = self.home.copy()

    def route(self, ranks: Sequence[Rank]) -> list[Rank]:
        routed: list[Rank] = []
        for number, rank in enumerate(ranks):
            if rank.kind.role == "permuter":
                self.place[rank.others] = self.place[rank.paths]
            elif rank.kind.role == "plate":
                routed.append(replace(rank, paths=self.place[rank.paths]))
            else:
                first, second = self.place[rank.paths], self.place[rank.others]
                apart = abs(first - second) != 1
                if apart.any():
                    moves = self._for_two_ranks(first, second, ranks, number)
                    if moves is None:
                        moves = self._beside(first[apart], second[apart])
                    routed += permuter(self.home, moves)
                    self.place, first, second = moves[self.place], moves[first], moves[second]
                routed.append(self._in_order(rank, first, second))
        return routed

    def restore(self) -> list[Rank]:
        """The permuter that gives every path its own number again."""
        place, self.place = self.place, self.home.copy()
        return permuter(place, self.home)

    def _beside(self, first: Ints, second: Ints) -> Ints:
        """Each second path moves to just after its first, and the others keep their order."""
        room = np.ones_like(self.home)
        room[first], room[second] = 2, 0
        moves: Ints = np.cumsum(room) - room
        moves[second] = moves[first] + 1
        return moves

    def _for_two_ranks(self, first: Ints, second: Ints, ranks: Sequence[Rank], number: int) -> Ints | None:
        """An order that serves the next couplers too. There is one unless the two ranks form a ring."""
        if 2 * len(first) == len(self.home) == 2 * len(ranks[min(number + 1, len(ranks) - 1)]):
            return None
        later = (ranks[k] for k in range(number + 1, len(ranks)) if ranks[k].kind.role != "plate")
        following = next(later, None)
        if following is None or following.kind.role != "coupler":
            return None
        third, fourth = self.place[following.paths], self.place[following.others]
        partners = np.full((2, len(self.home)), -1)
        partners[0, first], partners[0, second] = second, first
        partners[1, third], partners[1, fourth] = fourth, third
        found = strands(partners[0], partners[1])
        moves = lined_up(found)[0] + found.place
        served = (abs(moves[first] - moves[second]) == 1).all() and (
            abs(moves[third] - moves[fourth]) == 1
        ).all()
        return moves if served else None

    def _in_order(self, rank: Rank, first: Ints, second: Ints) -> Rank:
        if 8 * len(first) < len(self.home):
            order = np.argsort(first)
            return Rank(rank.kind, first[order], second[order])
        partner = np.full(len(self.home), -1)
        partner[first] = second
        first = np.flatnonzero(partner >= 0)
        return Rank(rank.kind, first, partner[first])


def is_adjacent(ranks: Sequence[Rank]) -> bool:
    return all((abs(rank.paths - rank.others) == 1).all() for rank in ranks if rank.kind.role == "coupler")


def adjacent(ranks: Sequence[Rank], paths: int) -> list[Rank]:
    """The same matrix, path for path, with couplers on neighbouring paths only."""
    if is_adjacent(ranks):
        return list(ranks)
    router = Router(paths)
    return router.route(ranks) + router.restore()
