"""The parts for a course in a fibre loop.

Before each wall of a round stand fixed plates, with one modulator if the turn there varies about one axis.
Two modulators serve any turn up to phases on its inputs, which join the turn before it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from operator import itemgetter
from typing import TypeGuard

import numpy as np

from qwoptics.compiler.backends.beams.beam_ir import (
    Event,
    Filter,
    Phases,
    Push,
    Turn,
    gauge,
    loosened,
    regauged,
)
from qwoptics.compiler.backends.beams.wide_plates import Runs, plates_for, runs_of, wide
from qwoptics.compiler.backends.loop.modulators import family_of, two_angles
from qwoptics.compiler.backends.loop.rounds import ELSEWHERE, Gauge, Leg, Plan, in_rounds, plans
from qwoptics.compiler.matrices import IDENTITY, TOLERANCE, dagger, diagonal, times
from qwoptics.core import limits
from qwoptics.core.arrays import Complexes, Floats
from qwoptics.core.diagnostics import Span, fault
from qwoptics.core.labels import ABSORBED
from qwoptics.optics.counting import total
from qwoptics.optics.layer import Layer, displacer, modulator, switched_sink
from qwoptics.optics.netlist import Stage
from qwoptics.optics.parts import DELAY, MODULATOR, PPBS

Price = tuple[int, int, int]
Way = Callable[[Plan, Gauge], list[Stage] | None]

_FEW_PARTS = 8
"""Up to this many parts, a modulator costs more than any number of plates."""

_WORK_OF_A_SETTING = 20
"""One angle of a schedule, in the units of the limit on work."""


def build(
    course: Sequence[Event],
    entering: Turn,
    bins: int,
    *,
    literal: bool,
    measured: bool,
    span: Span,
    rounds: int = 0,
) -> list[Stage]:
    """The stages, with `rounds` if it can be. `entering` is the identity on the light that comes in."""
    bench = _Bench(entering, bins, literal, measured, span)
    gauges = [partial(regauged, slope=slope, twist=twist) for slope, twist in _gauges(course, measured)]
    if rounds and (asked := bench.cheapest(in_rounds(course, rounds), gauges)):
        return asked
    own = plans(course, by_ones=False)
    stages = bench.cheapest([plan for plan in own if plan.is_plain_loop], gauges)
    if stages is None or _price(stages)[0] > _FEW_PARTS:
        short = [plan for plan in own if plan.walls <= _FEW_PARTS and not plan.is_plain_loop]
        if _is_plain(ragged := _best(bench.fixed, short, gauges)):
            return ragged
        # Rounds that push by 1 make any push, at the price of more rounds.
        by_ones = plans(course, by_ones=True)
        stages = bench.cheapest([plan for plan in by_ones if plan.is_plain_loop] or [*own, *by_ones], gauges)
    if stages is None:
        message = "a loop cannot hold this program: its loss or dephasing does not come alike in every round"
        raise fault("unsupported", message, span, ELSEWHERE)
    return stages


def dimmed(stages: Sequence[Stage], passed: float, bins: int) -> list[Stage]:
    """With a last part that passes this share of all light."""
    if passed == 1:
        return list(stages)
    finish = [layer for stage in stages if stage.name == "finish" for layer in stage.layers]
    last = Stage("finish", (*finish, _filter(np.full((1, 2), passed), bins)))
    return [*(stage for stage in stages if stage.name != "finish"), last]


def _filter(shares: Floats, bins: int) -> Layer:
    return wide(PPBS, np.array([0]), np.array([bins - 1]), h=shares[:, 0], v=shares[:, 1])


def _price(stages: Sequence[Stage]) -> Price:
    layers = [layer for stage in stages for layer in stage.layers]
    return max(total(layers), _FEW_PARTS), sum(layer.kind is MODULATOR for layer in layers), total(layers)


def _is_plain(stages: list[Stage] | None) -> TypeGuard[list[Stage]]:
    """Whether these are a few parts, and no modulator."""
    return stages is not None and _price(stages)[:2] == (_FEW_PARTS, 0)


def _best(
    way: Way, options: Sequence[Plan], gauges: Sequence[Gauge], best: list[Stage] | None = None
) -> list[Stage] | None:
    """Each choice is priced on a few rounds, and built whole only while it may still be the best."""
    priced = [
        (_price(stages), plan, each)
        for plan in options
        for each in gauges
        if (stages := way(plan.abridged(), each)) is not None
    ]
    for least, plan, each in sorted(priced, key=itemgetter(0)):
        if best is not None and _price(best) <= least:
            break
        if (stages := way(plan, each)) is not None and (best is None or _price(stages) < _price(best)):
            best = stages
    return best


def _gauges(course: Sequence[Event], measured: bool) -> list[tuple[float, float]]:
    """A twist of 90° makes a real rotation one about X, which a modulator at 45° makes alone."""
    return list(dict.fromkeys([(0, 0), gauge(course), (0, np.pi / 2)] if measured else [(0, 0)]))


@lru_cache(maxsize=64)
def _across(jones: bytes, reachable: int, bins: int, exact: bool) -> tuple[Layer, ...]:
    """The plates for one matrix on every bin. The ways to build a loop share most of theirs."""
    matrices = np.frombuffer(jones, complex).reshape(1, 2, 2)
    run = Runs(np.array([0]), np.array([bins - 1]), matrices, np.array([reachable]))
    return tuple(plates_for([run], exact=exact)[0])


@dataclass(frozen=True)
class _Bench:
    entering: Turn
    bins: int
    literal: bool
    measured: bool
    span: Span

    def cheapest(self, options: Sequence[Plan], gauges: Sequence[Gauge]) -> list[Stage] | None:
        """Where H and V mix, `_modulated` keeps a modulator, and so cannot beat a few plates."""
        fixed = _best(self.fixed, options, gauges)
        if _is_plain(fixed) and all(plan.mixes for plan in options):
            return fixed
        return _best(self._modulated, options, gauges, fixed)

    def fixed(self, plan: Plan, gauge: Gauge) -> list[Stage] | None:
        """With a family at each place. Where the first turn differs, plates before the loop make up."""
        plan = plan.gauged(gauge)
        legs, places, opening = plan.legs, [], []
        for place in range(plan.period * bool(plan.rounds)):
            turns = [leg.turn for leg in legs[plan.place(place)]]
            stacks = [IDENTITY[None] if turn is None else turn.matrices for turn in turns]
            opens = place == 0 and (turns[0] or plan.start == 1)
            family = family_of(stacks[bool(opens) :] or stacks, exact=self.literal)
            if family is None:
                return None
            layers, made = self._plates(family.before), family.before[None]
            if family.varies:
                degrees = np.split(family.degrees(np.concatenate(stacks)), np.cumsum(list(map(len, stacks))))
                if opens and family.axis is not None and not (turns[0] or self.entering).lit[1].any():
                    degrees[0] = family.degrees_for_h(stacks[0])
                layers += [*self._modulator(turns, degrees, family.axis), *self._plates(family.after)]
                made = family.members(degrees[0])
            if opens:
                opening = self._once((turns[0] or self.entering).holding(times(dagger(made), stacks[0])))
            places.append(layers)
        outside = [self._once(leg.turn) for leg in (*legs[: plan.start], *legs[plan.stop :])]
        return self._stages(plan, outside, places, opening)

    def _modulated(self, plan: Plan, gauge: Gauge) -> list[Stage] | None:
        """With two modulators at each place. A last turn that is alike on all bins stays plates."""
        legs = (plan.gauged(loosened) if self.measured else plan).gauged(gauge).legs
        handed = Phases([leg.wall for leg in legs if leg.wall], self.bins)
        thetas, phis = [np.zeros(1)] * len(legs), [np.zeros(1)] * len(legs)
        last = legs[-1].turn
        plain_end = last is None or len(last.matrices) == 1
        for number, (turn, wall, _) in reversed(list(enumerate(legs[: len(legs) - plain_end]))):
            if isinstance(wall, Push):
                handed.pull(wall.by)
            if turn:
                thetas[number], phis[number], phases = two_angles(handed.after(turn))
                handed.put(turn, phases)

        def pair(chosen: slice) -> list[Layer]:
            turns = [leg.turn for leg in legs[chosen]]
            return [*self._modulator(turns, thetas[chosen], 45), *self._modulator(turns, phis[chosen], 0)]

        outside = [pair(slice(k, k + 1)) for k in (*range(plan.start), *range(plan.stop, len(legs)))]
        if not self.measured:
            outside[0] = self._once(self.entering.holding(diagonal(handed.on(self.entering.paths))))
        if plain_end:
            outside[-1] = self._once(last)
        places = [pair(plan.place(place)) for place in range(plan.period * bool(plan.rounds))]
        return self._stages(plan, outside, places, [])

    def _stages(
        self, plan: Plan, outside: Sequence[list[Layer]], places: Sequence[list[Layer]], opening: list[Layer]
    ) -> list[Stage]:
        """`outside` and `places` hold the parts for the turns, to which this adds the walls and sinks."""

        def walled(turns: Sequence[list[Layer]], passing: Sequence[Sequence[Leg]]) -> Iterator[Layer]:
            for layers, legs in zip(turns, passing, strict=True):
                yield from [*layers, *self._wall(legs[0])]
                if any(len(leg.tapped) for leg in legs):
                    yield from switched_sink(ABSORBED, [leg.tapped for leg in legs])

        before, after = plan.legs[: plan.start], plan.legs[plan.stop :]
        trip = walled(places, [plan.legs[plan.place(place)] for place in range(len(places))])
        stages = (
            Stage("prepare", (*walled(outside[: plan.start], list(zip(before))), *opening)),
            Stage("loop", tuple(trip), rounds=plan.rounds),
            Stage("finish", tuple(walled(outside[plan.start :], list(zip(after))))),
        )
        return [stage for stage in stages if stage.layers]

    def _once(self, turn: Turn | None) -> list[Layer]:
        """A turn outside the loop."""
        if turn is None:
            return []
        runs = runs_of(turn)
        if len(runs.first) == 1:
            jones = np.asarray(runs.matrices, complex).tobytes()
            return list(_across(jones, runs.reachable.item(), self.bins, self.literal))
        theta, phi, phases = two_angles(turn.matrices)
        h, v = np.degrees(np.angle(phases)).T
        settings = (((h + v) / 2, None), (v - h, 0), (theta, 45), (phi, 0))
        return [layer for degrees, axis in settings for layer in self._modulator([turn], [degrees], axis)]

    def _plates(self, matrix: Complexes) -> list[Layer]:
        return self._once(Turn(np.zeros(1, np.intp), matrix[None], np.ones((2, 1), bool)))

    def _modulator(
        self, turns: Sequence[Turn | None], degrees: Sequence[Floats], axis: float | None
    ) -> list[Layer]:
        """With a row for each turn, unless it would be idle. An angle for all lit bins is held in all."""
        limits.require("work", _WORK_OF_A_SETTING * len(turns) * self.bins, self.span, " for its schedule")
        schedule = np.zeros((len(turns), self.bins))
        for row, turn, angles in zip(schedule, turns, degrees, strict=False):
            if turn or angles.any():
                short = angles.round(6)
                where = slice(None) if turn is None or len(angles) == 1 else turn.paths
                row[where] = np.where(abs(angles - short) < 2 * TOLERANCE, short, angles) + 0.0
        return modulator(schedule, axis) if schedule.any() else []

    def _wall(self, leg: Leg) -> list[Layer]:
        if isinstance(leg.wall, Filter):
            return [_filter(leg.wall.shares, self.bins)]
        if isinstance(leg.wall, Layer):
            return [leg.wall]
        return displacer(DELAY, leg.wall.by) if leg.wall else []
