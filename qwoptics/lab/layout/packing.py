"""Gives the rows and columns their coordinates, so that the elements take up little of the table.

Each element stands on one row and one column, and each of these lines reaches from its first element to its
last. Two rows may share a y, or two columns an x, if they do not overlap. That rule alone keeps every element
out of beams that only pass by. Columns are pushed west and rows south, alternately, until nothing moves. This
is one-dimensional compaction, as in the layout of integrated circuits.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from heapq import heappop, heappush

from qwoptics.lab.layout.headings import EAST, NORTH, Spot
from qwoptics.lab.layout.table import Hole

_MOST_ROUNDS = 6


def packed(spots: Sequence[Spot], links: Sequence[tuple[int, int]], ties: Sequence[float]) -> list[Hole]:
    """The hole of each element. A link is a beam from one element to the next.

    Where two lines compete for a place, it goes to the one whose first element has the lower of `ties`.
    """
    members: list[dict[int, list[int]]] = [defaultdict(list), defaultdict(list)]
    for element, spot in enumerate(spots):
        members[EAST][spot[EAST]].append(element)
        members[NORTH][spot[NORTH]].append(element)
    at = [_initial_coordinates(spots, links, ties, members[axis], axis) for axis in (EAST, NORTH)]
    taken = _compact(members[EAST], at[EAST], at[NORTH])
    for _ in range(_MOST_ROUNDS):
        before = at[EAST].copy()
        _compact(members[NORTH], at[NORTH], at[EAST])
        taken = _compact(members[EAST], at[EAST], at[NORTH])
        if at[EAST] == before:
            break
    _stagger(set(members[EAST][0]), links, at[EAST], at[NORTH], taken)
    west = min(at[EAST])
    return [(x - west, y) for x, y in zip(*at, strict=True)]


def _initial_coordinates(
    spots: Sequence[Spot],
    links: Sequence[tuple[int, int]],
    ties: Sequence[float],
    members: dict[int, list[int]],
    axis: int,
) -> list[int]:
    """Each element's coordinate along one axis, from a topological sort of the lines (Kahn's algorithm)."""
    beyond: dict[int, list[int]] = defaultdict(list)
    awaited = dict.fromkeys(members, 0)
    for start, end in links:
        if spots[start][axis] != spots[end][axis]:
            beyond[spots[start][axis]].append(spots[end][axis])
            awaited[spots[end][axis]] += 1
    ready = sorted((0, ties[members[line][0]], line) for line in members if not awaited[line])
    places: dict[int, int] = {}
    while ready:
        depth, _, line = heappop(ready)
        places[line] = len(places)
        for later in beyond[line]:
            awaited[later] -= 1
            if not awaited[later]:
                heappush(ready, (depth + 1, ties[members[later][0]], later))
    return [places[spot[axis]] for spot in spots]


def _compact(members: dict[int, list[int]], along: list[int], across: list[int]) -> dict[int, int]:
    """Lower each line's coordinate in `along` as far as it goes without reordering the elements of a beam.

    Returns, for each coordinate, a bit mask of the holes that its lines cover.
    """
    taken: dict[int, int] = defaultdict(int)
    last = [-1] * (max(across) + 1)
    for elements in sorted(members.values(), key=lambda elements: along[elements[0]]):
        crossings = [across[element] for element in elements]
        covered = (2 << max(crossings)) - (1 << min(crossings))
        place = max(map(last.__getitem__, crossings)) + 1
        while taken[place] & covered:
            place += 1
        taken[place] |= covered
        for element in elements:
            along[element] = last[across[element]] = place
    return taken


def _stagger(
    entrances: set[int], links: Sequence[tuple[int, int]], x: list[int], y: list[int], taken: dict[int, int]
) -> None:
    """Slide the entrances along their rows to one diagonal, from which all routes are equally long."""
    taken[0] = 0
    diagonal = min(x[end] + y[end] for start, end in links if start in entrances) - 1
    while any(taken[diagonal - y[entrance]] >> y[entrance] & 1 for entrance in entrances):
        diagonal -= 1
    for entrance in entrances:
        x[entrance] = diagonal - y[entrance]
