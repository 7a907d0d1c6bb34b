"""Chooses the plates and modulators for a `BeamIR` in a fibre loop.

A *station* is one position around the loop, in front of a delay or another fixture. The Jones matrices that
are needed there, in all bins, rounds and settings, decide what it holds:

- fixed plates, if the matrix is the same in all bins and rounds;
- one modulator between plates, if the matrices differ only by rotations about one axis;
- otherwise two modulators. They make any matrix up to phases on its inputs, which join the round before.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from operator import itemgetter
from typing import NamedTuple, TypeGuard

import numpy as np

from qwoptics.compiler.backends.beams.beam_ir import (
    Attenuate,
    BeamIR,
    CarriedPhases,
    Displace,
    Gauge,
    JonesLayer,
    as_index,
    drop_output_phases,
    half_wave_gauge,
)
from qwoptics.compiler.backends.beams.tracking import WORK_OF_A_VALUE
from qwoptics.compiler.backends.beams.wide_plates import Strips, parts_and_dials, plates_for, wide
from qwoptics.compiler.backends.loop.modulators import (
    ModulatorFamily,
    euler_angles,
    family_of,
    is_constant,
    wrapped,
)
from qwoptics.compiler.backends.loop.rounds import (
    OTHER_TARGETS,
    Fixture,
    LoopSchedule,
    RoundSegment,
    schedules,
    schedules_with,
    segments_of,
)
from qwoptics.compiler.backends.loop.swing import (
    ROUNDING,
    least_swing,
    move_signs_back,
    swing,
    swings_too_far,
)
from qwoptics.compiler.grouping import pieces
from qwoptics.compiler.matrices import IDENTITY, TOLERANCE, dagger, diagonal, times
from qwoptics.compiler.synthesis.dont_cares import BOTH
from qwoptics.compiler.synthesis.plates import SLOTS
from qwoptics.core import limits
from qwoptics.core.arrays import Complexes, Floats
from qwoptics.core.diagnostics import Span, fault
from qwoptics.core.labels import ABSORBED
from qwoptics.optics.layer import Layer, displacer, modulator, switched_sink
from qwoptics.optics.netlist import MEASURE, Stage
from qwoptics.optics.parts import DELAY, MODULATOR, PPBS

_FEW_PARTS = 8
"""Up to this many parts, a modulator costs more than any number of plates."""

_NO_JONES = IDENTITY[None, None]
_IDLE = np.zeros((1, 1))

Construction = Callable[[LoopSchedule, Gauge], list[Stage] | None]


class _Cost(NamedTuple):
    """What the choice between loops minimizes, in this order."""

    parts_over_few: int
    modulators: int
    parts: int
    dials: int

    @staticmethod
    def of(layers: Sequence[Layer]) -> _Cost:
        parts, dials = parts_and_dials(layers)
        return _Cost(max(parts - _FEW_PARTS, 0), sum(each.kind is MODULATOR for each in layers), parts, dials)


def _layers(stages: Sequence[Stage]) -> list[Layer]:
    return [layer for stage in stages for layer in stage.layers]


def _cost(stages: Sequence[Stage]) -> _Cost:
    return _Cost.of(_layers(stages))


def _merit(stages: Sequence[Stage]) -> tuple[_Cost, float]:
    """The cost, and then the swing of the modulators. Less is better."""
    return _cost(stages), round(swing(_layers(stages)), 3)


def _is_passive(stages: list[Stage] | None) -> TypeGuard[list[Stage]]:
    """Whether these stages are a few parts, and no modulator."""
    return stages is not None and _cost(stages)[:2] == (0, 0)


def _cheapest(
    construction: Construction,
    options: Sequence[LoopSchedule],
    gauges: Sequence[Gauge],
    best: list[Stage] | None = None,
) -> list[Stage] | None:
    """The cheapest stages for any of these schedules in any gauge, or `best` if that is no dearer.

    Each choice is first costed on a sample of its rounds, and is built whole only while it can still win.
    """
    sampled = [
        (_merit(stages), schedule, gauge, stages)
        for schedule in options
        for gauge in gauges
        if (stages := construction(schedule.sampled(), gauge)) is not None
    ]
    for (least, _), schedule, gauge, sample in sorted(sampled, key=itemgetter(0)):
        if best is not None and _cost(best) <= least:
            break
        stages = sample if schedule.sampled() is schedule else construction(schedule, gauge)
        if stages is not None and (best is None or _cost(stages) < _cost(best)):
            best = stages
    return best


def append_attenuator(stages: Sequence[Stage], transmission: Floats, bins: int) -> list[Stage]:
    """The stages with a last part that passes this share of all light, given for each setting."""
    if (transmission == 1).all():
        return list(stages)
    finish = [layer for stage in stages if stage.name == "finish" for layer in stage.layers]
    last = Stage("finish", (*finish, _attenuator(np.stack([transmission, transmission], -1)[None], bins)))
    return [*(stage for stage in stages if stage.name != "finish"), last]


def _attenuator(shares: Floats, bins: int) -> Layer:
    return wide(PPBS, np.array([0]), np.array([bins - 1]), h=shares[..., 0], v=shares[..., 1])


@lru_cache(maxsize=64)
def _plates_across(jones: bytes, reachable: int, bins: int, exact: bool, detected: bool) -> tuple[Layer, ...]:
    """The plates for one matrix on every bin. The constructions that are tried share most of theirs."""
    matrices = np.frombuffer(jones, complex).reshape(1, -1, 2, 2)
    strip = Strips(np.array([0]), np.array([bins - 1]), matrices, np.array([reachable]))
    return tuple(plates_for([strip], exact=exact, detected=detected)[0])


@dataclass(frozen=True)
class LoopBuilder:
    """Builds the stages of a loop with so many `bins`.

    `entering` is the identity on the light that comes in. A `literal` bench keeps the exact phase, and a
    `measured` one only the probabilities.
    """

    entering: JonesLayer
    bins: int
    literal: bool
    measured: bool
    span: Span

    def build(self, ir: BeamIR, rounds: int = 0) -> list[Stage]:
        """The stages `prepare`, `loop` and `finish`. The loop has so many `rounds`, if it can have."""
        # A twist of 90° makes a real rotation one about X, which a modulator at 45° makes without plates.
        free = [half_wave_gauge(ir), Gauge(twist=(np.pi / 2,))] if self.measured else []
        gauges = list(dict.fromkeys([Gauge(), *free]))
        if rounds and (asked := self._best(schedules_with(ir, rounds), gauges)):
            return asked
        own = schedules(ir, unit_delays=False)
        stages = self._best([each for each in own if each.is_single_loop], gauges)
        if stages is None or _cost(stages).parts_over_few:
            short = [each for each in own if each.fixtures <= _FEW_PARTS and not each.is_single_loop]
            if _is_passive(with_delays_outside := _cheapest(self._with_one_modulator, short, gauges)):
                return with_delays_outside
            # A loop with a delay of 1 makes any delay, at the price of more rounds.
            unit = schedules(ir, unit_delays=True)
            stages = self._best([each for each in unit if each.is_single_loop] or [*own, *unit], gauges)
        if stages is None:
            message = (
                "a loop cannot hold this program: its loss or dephasing does not come alike in every round"
            )
            raise fault("unsupported", message, self.span, OTHER_TARGETS)
        return stages

    def analyser(self, ir: BeamIR) -> Stage:
        """A change of basis before the detectors, as a stage behind the loop that the light passes once."""
        segments = segments_of(ir if self.literal else drop_output_phases(ir), unit_delays=False)
        parts = [self._single_pass(each.jones) for each in segments[:-1]]
        parts.append(self._single_pass(segments[-1].jones, detected=not self.literal))
        return Stage(MEASURE, tuple(_layers(self._stages(LoopSchedule(segments, 1, 1, 1), parts, [], []))))

    def _best(self, options: Sequence[LoopSchedule], gauges: Sequence[Gauge]) -> list[Stage] | None:
        stages = _cheapest(self._with_one_modulator, options, gauges)
        # Where H and V mix, the other construction has a modulator. It cannot beat a few plates, nor a lone
        # modulator without any.
        kinds = [each.kind for each in _layers(stages or ()) if each.kind is MODULATOR or each.kind in SLOTS]
        if (_is_passive(stages) or kinds == [MODULATOR]) and all(each.mixes for each in options):
            return stages
        return _cheapest(self._with_two_modulators, options, gauges, stages)

    def _with_one_modulator(self, schedule: LoopSchedule, gauge: Gauge) -> list[Stage] | None:
        """At most one modulator at each station, or None if that is not enough."""
        schedule = schedule.rewritten(gauge.applied)
        # If a sample of the rounds swings too far already, the rounds need not be built as they are.
        sample = schedule.sampled()
        stages = self._station_by_station(sample)
        if stages is not None and sample is not schedule and not self._swings_too_far(stages):
            sample, stages = schedule, self._station_by_station(schedule)
        if stages is None or not self._swings_too_far(stages):
            return stages
        other = self._station_by_station(schedule.rewritten(partial(move_signs_back, bins=self.bins)))
        if other is not None and _merit(other) < _merit(stages):
            return other
        return stages if sample is schedule else self._station_by_station(schedule)

    def _swings_too_far(self, stages: Sequence[Stage]) -> bool:
        """A literal bench keeps each step's own signs, whatever its swing."""
        return not self.literal and swings_too_far(_layers(stages))

    def _station_by_station(self, schedule: LoopSchedule) -> list[Stage] | None:
        stations, lead_in = [], list[Layer]()
        for number, passes in enumerate(schedule.stations):
            layers = [each.jones for each in schedule.segments[passes]]
            # Plates in front of the loop can make up for a first matrix that is unlike the later ones.
            first = (layers[0] or (self.entering if schedule.start == 1 else None)) if number == 0 else None
            if (found := self._station(layers, first)) is None:
                return None
            stations.append(found[0])
            lead_in += found[1]
        outside = [self._single_pass(each.jones) for each in schedule.outside[:-1]]
        outside.append(self._single_pass(schedule.outside[-1].jones, detected=self.measured))
        return self._stages(schedule, outside, stations, lead_in)

    def _station(
        self, layers: Sequence[JonesLayer | None], first: JonesLayer | None
    ) -> tuple[list[Layer], list[Layer]] | None:
        """The parts that make one Jones layer in each round, and those that must stand in front of the loop.

        If `first` is given, it stands for the first round, which the station then need not get right.
        """
        stacks = [_NO_JONES if layer is None else layer.matrices for layer in layers]
        skipped = int(first is not None and len(stacks) > 1)
        settings = max(each.shape[1] for each in stacks[skipped:])
        regular = [
            each if each.shape[1] == settings else each.repeat(settings, 1) for each in stacks[skipped:]
        ]
        matrices, sizes = np.concatenate(regular), np.array([len(each) for each in regular])
        # A phase on all the light in one round is a global phase.
        if is_constant(matrices, exact=self.literal or len(matrices) > len(regular)):
            return self._plates(matrices[0]), self._lead_in(first, matrices[:1])
        if (family := family_of(matrices.reshape(-1, 2, 2))) is None:
            return None
        starts = sizes.cumsum() - sizes
        family, degrees = least_swing(family, family.nearest(matrices), starts, exact=self.literal)
        rows, lead_in = np.split(degrees, starts[1:]), list[Layer]()
        if first is not None:
            angles, lead_in = self._first_round(family, first, turns_anyway=settings > 1)
            rows[: 1 - skipped] = [angles]
        driven = self._modulator(layers, rows, family.axis)
        return [*self._plates(family.before), *driven, *self._plates(family.after)], lead_in

    def _first_round(
        self, family: ModulatorFamily, first: JonesLayer, turns_anyway: bool
    ) -> tuple[Floats, list[Layer]]:
        """The modulator's angles in the first round, and the parts in front of the loop that do the rest."""
        options = [_IDLE, family.nearest(first.matrices)]
        if family.axis is not None and not first.lit[1].any():
            options.append(family.nearest_for_h(first.matrices))
        if family.axis is not None:
            options += [wrapped(each, 360) for each in options[1:] if abs(each).max() > 180]

        def costed(angles: Floats) -> tuple[tuple[_Cost, float], Floats, list[Layer]]:
            lead_in = self._lead_in(first, family.members(angles))
            cost, new_dial = _Cost.of(lead_in), not turns_anyway and np.ptp(angles, axis=1).max() > ROUNDING
            return (cost._replace(dials=cost.dials + int(new_dial)), abs(angles).max()), angles, lead_in

        return min(map(costed, options), key=itemgetter(0))[1:]

    def _lead_in(self, first: JonesLayer | None, made: Complexes) -> list[Layer]:
        """The parts that turn what the station makes in the first round into what is wanted there."""
        return (
            []
            if first is None
            else self._single_pass(first.with_matrices(times(dagger(made), first.matrices)))
        )

    def _with_two_modulators(self, schedule: LoopSchedule, gauge: Gauge) -> list[Stage] | None:
        """Modulators at 45° and 0° at each station. A last matrix that all bins share is made by plates."""
        if self.measured:
            schedule = schedule.rewritten(drop_output_phases)
        segments = schedule.rewritten(gauge.applied).segments
        carried = CarriedPhases([each for segment in segments for each in segment[:2] if each], self.bins)
        layers = [each.jones for each in segments]
        thetas, phis, last = [_IDLE] * len(segments), [_IDLE] * len(segments), layers[-1]
        ends_in_plates = last is None or len(last.matrices) == 1
        for number in reversed(range(len(segments) - ends_in_plates)):
            layer, fixture, _ = segments[number]
            if isinstance(fixture, Displace):
                carried.cross(fixture)
            if layer:
                thetas[number], phis[number], phases = euler_angles(carried.after(layer))
                carried.put(layer, phases)

        def pair(passes: slice) -> list[Layer]:
            own = layers[passes]
            return [*self._modulator(own, thetas[passes], 45), *self._modulator(own, phis[passes], 0)]

        outside = [
            pair(slice(k, k + 1)) for k in (*range(schedule.start), *range(schedule.stop, len(segments)))
        ]
        if not self.measured:
            light = self.entering
            outside[0] = self._single_pass(
                JonesLayer.on(light.paths, light.lit, diagonal(carried.on(light.paths)))
            )
        if ends_in_plates:
            outside[-1] = self._single_pass(last, detected=self.measured)
        return self._stages(schedule, outside, [pair(passes) for passes in schedule.stations], [])

    def _stages(
        self,
        schedule: LoopSchedule,
        outside: Sequence[list[Layer]],
        stations: Sequence[list[Layer]],
        lead_in: list[Layer],
    ) -> list[Stage]:
        """Add the fixtures and the switches to the parts for the Jones layers outside and inside the loop."""

        def completed(
            parts: Sequence[list[Layer]], passes: Sequence[Sequence[RoundSegment]]
        ) -> Iterator[Layer]:
            for layers, segments in zip(parts, passes, strict=True):
                yield from [*layers, *self._fixture(segments[0].fixture)]
                if any(len(each.coupled_out) for each in segments):
                    yield from switched_sink(ABSORBED, [each.coupled_out for each in segments])

        once, start = [[each] for each in schedule.outside], schedule.start
        in_loop = completed(stations, [schedule.segments[passes] for passes in schedule.stations])
        stages = (
            Stage("prepare", (*completed(outside[:start], once[:start]), *lead_in)),
            Stage("loop", tuple(in_loop), rounds=schedule.rounds),
            Stage("finish", tuple(completed(outside[start:], once[start:]))),
        )
        return [stage for stage in stages if stage.layers]

    def _single_pass(self, layer: JonesLayer | None, *, detected: bool = False) -> list[Layer]:
        """The parts for a Jones layer outside the loop: plates, or modulators if its bins differ."""
        if layer is None:
            return []
        strips = Strips.of(layer)
        if len(strips.first) == 1:
            return self._plates(strips.matrices, strips.reachable.item(), detected)
        theta, phi, phases = euler_angles(layer.matrices)
        h, v = np.moveaxis(np.degrees(np.angle(phases)), -1, 0)
        apart = wrapped(v - h, 360)
        drives = ((wrapped(h + apart / 2, 360), None), (apart, 0), (theta, 45), (phi, 0))
        return [part for degrees, axis in drives for part in self._modulator([layer], [degrees], axis)]

    def _plates(self, matrices: Complexes, reachable: int = BOTH, detected: bool = False) -> list[Layer]:
        """The plates across all bins for one matrix, or for one in each setting."""
        jones = np.asarray(matrices, complex).tobytes()
        return list(_plates_across(jones, reachable, self.bins, self.literal, detected))

    def _modulator(
        self, layers: Sequence[JonesLayer | None], degrees: Sequence[Floats], axis: float | None
    ) -> list[Layer]:
        """A modulator with a round for each Jones layer, or no part if it would always be idle.

        Each round's angles are given by strip or by path, and for each setting. An angle that is the same in
        all lit bins is held in the dark ones too, so that the modulator need not switch.
        """
        settings = max(each.shape[1] for each in degrees)
        size = len(layers) * self.bins * settings
        limits.require("work", WORK_OF_A_VALUE * size, self.span, " for its schedule")
        schedule = np.zeros((len(layers), self.bins, settings))
        for row, layer, angles in zip(schedule, layers, degrees, strict=True):
            if layer is None or len(angles) == 1:
                row[:] = angles
            else:
                row[as_index(layer.paths)] = layer.by_path(angles)
        for angles in map(schedule.ravel().__getitem__, pieces(size)):
            short = angles.round(6) + 0.0  # Rounding error is taken off angles that are short decimals.
            np.copyto(angles, short, where=abs(angles - short) < 2 * TOLERANCE)
        return modulator(schedule if settings > 1 else schedule[..., 0], axis) if schedule.any() else []

    def _fixture(self, fixture: Fixture | None) -> list[Layer]:
        if isinstance(fixture, Attenuate):
            return [_attenuator(fixture.shares, self.bins)]
        if isinstance(fixture, Layer):
            return [fixture]
        return displacer(DELAY, fixture.by) if fixture else []
