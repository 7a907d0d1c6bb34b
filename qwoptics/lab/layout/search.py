"""Searches for the arrangement with the fewest mirrors, then the fewest holes, then the shortest beams.

This is stochastic hill climbing: it changes a few free choices at a time, and keeps the change if the result
is no worse. The random numbers are seeded and the effort is counted in steps, not seconds, so a bench always
gets the same table.
"""

from __future__ import annotations

from collections.abc import Sequence
from random import Random
from typing import NamedTuple, TypeVar

from qwoptics.lab.layout.beams import Beam, Junction
from qwoptics.lab.layout.headings import EAST, Choice, Headings
from qwoptics.lab.layout.packing import packed
from qwoptics.lab.layout.table import Hole

T = TypeVar("T")

_TURNING_EFFORT, _PACKING_EFFORT = 120_000, 40_000
"""The budgets of the two searches: junctions placed, and elements packed, summed over all trials."""
_TRIALS_PER_COUPLER = 30


class Stop(NamedTuple):
    """An element on a beam, and the `heading` with which light arrives at it.

    `mount` is its index among the beam's mounts, which hold plates and glass, or None for a mirror.
    """

    element: int
    heading: int
    mount: int | None


class Arrangement(NamedTuple):
    """Where everything stands. Elements are numbered with the junctions first.

    `stops` lists the elements on each beam, and `links` the pairs of elements that light goes between.
    """

    headings: Headings
    stops: dict[Beam, list[Stop]]
    links: list[tuple[int, int]]
    holes: list[Hole]

    def cost(self) -> tuple[int, int, int]:
        x, y = zip(*self.holes, strict=True)
        length = sum(x[end] + y[end] - x[start] - y[start] for start, end in self.links)
        return self.headings.mirrors, (max(x) + 1) * (max(y) + 1), length


def fewest_mirrors(junctions: Sequence[Junction]) -> Headings:
    """The headings with the fewest mirrors that were found. They do not depend on the beams' mounts."""
    random = Random(0)
    couplers = [index for index, junction in enumerate(junctions) if junction.is_coupler]
    best = Headings(junctions, [Choice()] * len(junctions))
    for _ in range(min(_TRIALS_PER_COUPLER * len(couplers), _TURNING_EFFORT // len(junctions))):
        if not best.mirrors:
            break
        trial = Headings(junctions, _changed(best.choices, couplers, random))
        if trial.mirrors <= best.mirrors:
            best = trial
    return best


def arranged(junctions: Sequence[Junction], headings: Headings) -> Arrangement:
    """The smallest table found with no more mirrors than `headings` has. Mirrors used as trims are kept."""
    random, choices = Random(0), headings.choices
    couplers = [index for index, junction in enumerate(junctions) if junction.is_coupler]
    beams = [beam for junction in junctions for beam in junction.inputs if beam]
    trimmed = [beam for beam in beams if beam.mirror_trim]
    size = len(junctions) + headings.mirrors + sum(len(beam.mounts) for beam in beams)
    ties = [random.random() for _ in range(size)]
    early = {beam: len(beam.mounts) for beam in beams}
    best = _arrangement(junctions, headings, early, ties)
    cost = best.cost()
    for _ in range(min(_TRIALS_PER_COUPLER * len(couplers), _PACKING_EFFORT // size)):
        changed = _changed(choices, couplers, random) if random.random() < 0.4 else choices
        headings = best.headings if changed is choices else Headings(junctions, changed)
        if headings.mirrors > best.headings.mirrors or not all(headings.corners[beam] for beam in trimmed):
            continue
        bent = [beam for beam in beams if beam.mounts and headings.corners[beam]]
        moved = early | {beam: _pick(beam.places_for_mirrors(), random) for beam in _some(bent, random)}
        retied = ties.copy()
        for element in _some(range(size), random):
            retied[element] = random.random()
        other = _arrangement(junctions, headings, moved, retied)
        if other.cost() <= cost:
            best, cost, choices, early, ties = other, other.cost(), changed, moved, retied
    return best


def _pick(options: Sequence[T], random: Random) -> T:
    """A random choice. Of Random's methods, only `random` gives the same numbers in every Python version."""
    return options[int(random.random() * len(options))]


def _some(options: Sequence[T], random: Random) -> list[T]:
    return [_pick(options, random) for _ in range(_pick((1, 1, 2, 3), random) if options else 0)]


def _changed(choices: Sequence[Choice], couplers: Sequence[int], random: Random) -> list[Choice]:
    changed = list(choices)
    for index in _some(couplers, random):
        changed[index] = Choice(_pick((0, 1), random), random.random() < 0.2, random.random() < 0.5)
    return changed


def _arrangement(
    junctions: Sequence[Junction], headings: Headings, early: dict[Beam, int], ties: Sequence[float]
) -> Arrangement:
    """Place every element. `early` is how many of each beam's mounts stand before its mirrors, not after."""
    spots, lines = headings.spots.copy(), len(headings.beyond)
    starts = {beam: index for index, junction in enumerate(junctions) for beam in junction.outputs if beam}
    stops: dict[Beam, list[Stop]] = {}
    links = []
    for end, junction in enumerate(junctions):
        for beam in filter(None, junction.inputs):
            last, heading, corners = starts[beam], headings.heading[beam], iter(headings.corners[beam])
            mounts: list[int | None] = [*range(len(beam.mounts))]
            mounts[early[beam] : early[beam]] = [None] * len(headings.corners[beam])
            stops[beam] = []
            for mount in mounts:
                stops[beam].append(Stop(len(spots), heading, mount))
                links.append((last, len(spots)))
                if mount is None:
                    spots.append(next(corners))
                    heading = 1 - heading
                else:
                    spots.append((lines, spots[last][1]) if heading == EAST else (spots[last][0], lines))
                    lines += 1
                last = len(spots) - 1
            links.append((last, end))
    return Arrangement(headings, stops, links, packed(spots, links, ties))
