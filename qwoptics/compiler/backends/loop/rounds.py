"""Divides a `BeamIR` into the rounds of a loop.

A delay, an attenuator or a dephaser is a *fixture*: a part that no modulator can change from round to round.
So the rounds must all meet the same fixtures in the same order, while the Jones matrices between them may
differ. This module looks for the longest periodic stretch of fixtures.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, assert_never

import numpy as np

from qwoptics.compiler.backends.beams.beam_ir import Attenuate, BeamIR, Displace, JonesLayer, PickOff
from qwoptics.compiler.matrices import TOLERANCE
from qwoptics.core.arrays import Floats, Ints
from qwoptics.core.diagnostics import Error, Span, fault
from qwoptics.optics.layer import Layer
from qwoptics.optics.netlist import Stage
from qwoptics.walk.spaces import Space

Fixture = Displace | Attenuate | Layer

MOST_FIXTURES = 48

OTHER_TARGETS = "the targets cubes and displacers can"

_SHORT_ROUND = 4
"""A round of up to this many fixtures may be worth the modulator that it spares."""

_SAMPLED_ROUNDS = 4
_NO_BINS = np.empty(0, np.intp)


class RoundSegment(NamedTuple):
    """What the light meets in order: Jones matrices, a fixture, and a switch that couples out some bins."""

    jones: JonesLayer | None
    fixture: Fixture | None
    coupled_out: Ints = _NO_BINS


@dataclass(frozen=True)
class LoopSchedule:
    """The segments from `start` up to `stop` are passed in the loop, `period` of them in each round.

    The others stand before and after the loop. The very first segment has only a switch, and the very last
    only Jones matrices.
    """

    segments: Sequence[RoundSegment]
    start: int
    stop: int
    period: int

    @property
    def rounds(self) -> int:
        return (self.stop - self.start) // self.period

    @property
    def fixtures(self) -> int:
        """How many fixtures the bench has, in the loop and outside it together."""
        return len(self.segments) - 2 - self.period * (self.rounds - 1)

    @property
    def outside(self) -> list[RoundSegment]:
        """The segments before the loop, and then those after it."""
        return [*self.segments[: self.start], *self.segments[self.stop :]]

    @property
    def stations(self) -> list[slice]:
        """For each position around the loop, the segments that are passed there, one in each round."""
        return [
            slice(self.start + k, self.stop, self.period) for k in range(self.period if self.rounds else 0)
        ]

    @property
    def is_single_loop(self) -> bool:
        """True if no delay stands outside the loop, and the loop has several rounds or a period of 1."""
        delays_outside = any(isinstance(each.fixture, Displace) for each in self.outside)
        return (self.rounds > 1 or self.period == 1) and not delays_outside

    @property
    def mixes(self) -> bool:
        """Whether any Jones matrix in the loop takes light between H and V."""
        layers = (each.jones for each in self.segments[self.start : self.stop] if each.jones)
        return any(abs(layer.matrices[..., 0, 1]).max() > TOLERANCE for layer in layers)

    def sampled(self) -> LoopSchedule:
        """With only the first and the last few rounds, which mostly take the same parts as all of them."""
        if self.rounds <= 2 * _SAMPLED_ROUNDS:
            return self
        kept = _SAMPLED_ROUNDS * self.period
        segments = [*self.segments[: self.start + kept], *self.segments[self.stop - kept :]]
        return replace(self, segments=segments, stop=self.start + 2 * kept)

    def rewritten(self, rewrite: Callable[[BeamIR], BeamIR]) -> LoopSchedule:
        """After a rewrite of the IR that changes only the matrices of its Jones layers."""
        ir = rewrite([each for segment in self.segments for each in segment[:2] if each])
        layers = (each for each in ir if isinstance(each, JonesLayer))
        segments = [RoundSegment(next(layers), *each[1:]) if each.jones else each for each in self.segments]
        return replace(self, segments=segments)


def schedules(ir: BeamIR, *, unit_delays: bool) -> list[LoopSchedule]:
    """The schedule with the fewest fixtures, and those with a short multiple of its period.

    With `unit_delays`, each delay by n is first replaced by n delays by 1.
    """
    segments = segments_of(ir, unit_delays)
    kinds = _fixture_kinds(segments)
    options = [
        _longest_loop(segments, kinds, period) for period in range(1, min(len(kinds), MOST_FIXTURES) + 1)
    ]
    if not options:
        return [LoopSchedule(segments, 1, 1, 1)]
    best = min(options, key=lambda each: (each.fixtures, -each.start))
    if best.fixtures > MOST_FIXTURES:
        return []
    factors = range(2, min(_SHORT_ROUND // best.period, best.rounds // 2) + 1)
    return [best, *(replace(best, period=k * best.period) for k in factors if best.rounds % k == 0)]


def schedules_with(ir: BeamIR, rounds: int) -> list[LoopSchedule]:
    """The schedule that has everything in exactly this many short rounds, if there is one."""
    segments = segments_of(ir, unit_delays=False)
    kinds = _fixture_kinds(segments)
    period, left = divmod(len(kinds), rounds)
    fits = not left and 0 < period <= _SHORT_ROUND and (kinds[period:] == kinds[:-period]).all()
    return [LoopSchedule(segments, 1, 1 + len(kinds), period)] if fits else []


def _fixture_kinds(segments: Sequence[RoundSegment]) -> Ints:
    """A number for each fixture, which is the same for equal ones."""

    def key(fixture: Fixture | None) -> Hashable:
        if isinstance(fixture, Attenuate):
            return fixture.shares.tobytes()
        return fixture.key if isinstance(fixture, Layer) else fixture

    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(key(each.fixture), len(numbers)) for each in segments[1:-1]])


def _longest_loop(segments: Sequence[RoundSegment], kinds: Ints, period: int) -> LoopSchedule:
    """The schedule whose loop is the longest stretch of fixtures with this period."""
    breaks = np.flatnonzero(np.concatenate([[True], kinds[period:] != kinds[:-period], [True]]))
    longest = np.diff(breaks).argmax()
    start, repeated = int(breaks[longest]) + 1, int(breaks[longest + 1] - breaks[longest]) - 1
    return LoopSchedule(segments, start, start + (repeated // period + 1) * period, period)


def segments_of(ir: BeamIR, unit_delays: bool) -> list[RoundSegment]:
    """The IR cut after each fixture, with an empty segment in front."""
    segments, jones = [RoundSegment(None, None)], None
    for each in ir:
        match each:
            case PickOff():
                bins = np.union1d(segments[-1].coupled_out, each.paths[each.taken])
                segments[-1] = segments[-1]._replace(coupled_out=bins)
            case JonesLayer():
                jones = each
            case Displace() if unit_delays:
                segments += [
                    RoundSegment(jones, Displace(1)),
                    *[RoundSegment(None, Displace(1))] * (each.by - 1),
                ]
                jones = None
            case Displace() | Attenuate() | Layer():
                segments.append(RoundSegment(jones, each))
                jones = None
            case Stage():
                pass
            case _:
                assert_never(each)
    return [*segments, RoundSegment(jones, None)]


def uneven_loss(space: Space, passed: Floats, span: Span) -> Error:
    """The error for a loss that differs from bin to bin. `passed` has the share that each mode keeps."""
    (sites, coins), degree = space.arcs, space.degrees.max()
    shares, by_coin = passed.ravel()[space.modes(sites, coins)], np.ones(degree)
    by_coin[coins] = shares
    if degree > 2 and (shares == by_coin[coins]).all():
        what = f"between the bins that a site of degree {degree} takes, one for every two coin states"
    else:
        what = "from site to site"
    message = f"a loop cannot hold a loss that differs {what}: every bin passes the same parts"
    return fault("unsupported", message, span, OTHER_TARGETS)
