"""Cuts a course into the rounds of a loop, each of which meets the same walls: pushes, filters, dephasers."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, assert_never

import numpy as np

from qwoptics.compiler.backends.beams.beam_ir import Event, Filter, Push, Tap, Turn
from qwoptics.compiler.matrices import TOLERANCE
from qwoptics.core.arrays import Floats, Ints
from qwoptics.core.diagnostics import Error, Span, fault
from qwoptics.optics.layer import Layer
from qwoptics.optics.netlist import Stage
from qwoptics.walk.spaces import Space

Wall = Push | Filter | Layer
Gauge = Callable[[Sequence[Event]], Sequence[Event]]

MOST_WALLS = 48

ELSEWHERE = "the targets cubes and displacers can"

_SHORT_ROUND = 4
"""A round of up to this many walls may be worth the modulator that it spares."""

_SAMPLED_ROUNDS = 4
_NO_BINS = np.empty(0, np.intp)


class Leg(NamedTuple):
    """A turn, then a wall, then the bins that are coupled out."""

    turn: Turn | None
    wall: Wall | None
    tapped: Ints = _NO_BINS


@dataclass(frozen=True)
class Plan:
    """The legs `start` to `stop` are the loop, with `period` of them in a round.

    The first leg of all only taps, and the last only turns.
    """

    legs: Sequence[Leg]
    start: int
    stop: int
    period: int

    @property
    def rounds(self) -> int:
        return (self.stop - self.start) // self.period

    @property
    def walls(self) -> int:
        """On the bench, in the loop and outside it together."""
        return len(self.legs) - 2 - self.period * (self.rounds - 1)

    @property
    def is_plain_loop(self) -> bool:
        """Whether every push is in the loop, and the loop is one."""
        outside = (*self.legs[: self.start], *self.legs[self.stop :])
        return (self.rounds > 1 or self.period == 1) and not any(
            isinstance(leg.wall, Push) for leg in outside
        )

    @property
    def mixes(self) -> bool:
        """Whether a turn in the loop takes light between H and V."""
        turns = (leg.turn for leg in self.legs[self.start : self.stop] if leg.turn)
        return any(abs(turn.matrices[:, 0, 1]).max() > TOLERANCE for turn in turns)

    def place(self, number: int) -> slice:
        """The legs that pass one place in the loop."""
        return slice(self.start + number, self.stop, self.period)

    def abridged(self) -> Plan:
        """With only its first and last rounds, which mostly take the same parts as all of them."""
        kept = _SAMPLED_ROUNDS * self.period
        if self.rounds <= 2 * _SAMPLED_ROUNDS:
            return self
        legs = [*self.legs[: self.start + kept], *self.legs[self.stop - kept :]]
        return replace(self, legs=legs, stop=self.start + 2 * kept)

    def gauged(self, gauge: Gauge) -> Plan:
        events = gauge([event for leg in self.legs for event in (leg.turn, leg.wall) if event])
        turns = (event for event in events if isinstance(event, Turn))
        return replace(self, legs=[leg._replace(turn=next(turns)) if leg.turn else leg for leg in self.legs])


def plans(course: Sequence[Event], *, by_ones: bool) -> list[Plan]:
    """The cut with the fewest walls, and its short multiples. With `by_ones`, every push is by 1."""
    legs = _legs(course, by_ones)
    walls = _numbered(legs)
    options = [_longest(legs, walls, period) for period in range(1, min(len(walls), MOST_WALLS) + 1)]
    if not options:
        return [Plan(legs, 1, 1, 1)]
    best = min(options, key=lambda plan: (plan.period * (1 - plan.rounds), -plan.start))
    if best.walls > MOST_WALLS:
        return []
    factors = range(2, min(_SHORT_ROUND // best.period, best.rounds // 2) + 1)
    return [best, *(replace(best, period=k * best.period) for k in factors if best.rounds % k == 0)]


def in_rounds(course: Sequence[Event], rounds: int) -> list[Plan]:
    """The whole course in this many rounds, if it falls into so many that are short and alike."""
    legs = _legs(course, by_ones=False)
    walls = _numbered(legs)
    period, left = divmod(len(walls), rounds)
    fits = not left and 0 < period <= _SHORT_ROUND and (walls[period:] == walls[:-period]).all()
    return [Plan(legs, 1, 1 + len(walls), period)] if fits else []


def _numbered(legs: Sequence[Leg]) -> Ints:
    """A number for each wall, the same for those that are alike."""
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(_key(leg.wall), len(numbers)) for leg in legs[1:-1]])


def _longest(legs: Sequence[Leg], walls: Ints, period: int) -> Plan:
    """With the longest stretch of walls that repeats so as its loop."""
    breaks = np.flatnonzero(np.concatenate([[True], walls[period:] != walls[:-period], [True]]))
    longest = np.diff(breaks).argmax()
    start, repeated = int(breaks[longest]) + 1, int(breaks[longest + 1] - breaks[longest]) - 1
    return Plan(legs, start, start + (repeated // period + 1) * period, period)


def _legs(course: Sequence[Event], by_ones: bool) -> list[Leg]:
    legs, turn = [Leg(None, None)], None
    for event in course:
        match event:
            case Tap():
                legs[-1] = legs[-1]._replace(tapped=np.union1d(legs[-1].tapped, event.paths[event.taken]))
            case Turn():
                turn = event
            case Push() if by_ones:
                legs += [Leg(turn, Push(1)), *[Leg(None, Push(1))] * (event.by - 1)]
                turn = None
            case Push() | Filter() | Layer():
                legs.append(Leg(turn, event))
                turn = None
            case Stage():
                pass
            case _:
                assert_never(event)
    return [*legs, Leg(turn, None)]


def _key(wall: Wall | None) -> Hashable:
    if not isinstance(wall, Filter):
        return wall.key if isinstance(wall, Layer) else wall
    return wall.shares.tobytes()


def uneven_loss(space: Space, passed: Floats, span: Span) -> Error:
    """The refusal of a loss, which passes these shares of the modes, that differs from bin to bin."""
    (sites, coins), degree = space.arcs, space.degrees.max()
    shares, by_coin = passed.ravel()[space.modes(sites, coins)], np.ones(degree)
    by_coin[coins] = shares
    if degree > 2 and (shares == by_coin[coins]).all():
        what = f"between the bins that a site of degree {degree} takes, one for every two coin states"
    else:
        what = "from site to site"
    message = f"a loop cannot hold a loss that differs {what}: every bin passes the same parts"
    return fault("unsupported", message, span, ELSEWHERE)
