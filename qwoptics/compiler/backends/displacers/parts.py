"""Chooses the wave plates for a `BeamIR` on beam displacers.

Phases on H and V pass through a displacer unchanged. So each Jones matrix need only be built up to phases on
its inputs, which takes a QWP and an HWP, or one HWP if it is real. The missing phases are merged into the
matrix before it, and so on back to the source. There are several ways to do this, and the cheapest is kept.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import chain, pairwise
from typing import assert_never

import numpy as np

from qwoptics.compiler.backends.beams.beam_ir import (
    Attenuate,
    BeamIR,
    CarriedPhases,
    Displace,
    Gauge,
    JonesLayer,
    PickOff,
    drop_output_phases,
    half_wave_gauge,
    most_generic,
    settings_in,
)
from qwoptics.compiler.backends.beams.wide_plates import Strips, parts_and_dials, plates_for, wide
from qwoptics.compiler.matrices import TOLERANCE
from qwoptics.compiler.synthesis.plates import up_to_phases
from qwoptics.core.arrays import Bools, Complexes, Ints
from qwoptics.core.labels import ABSORBED
from qwoptics.optics.counting import total
from qwoptics.optics.layer import Layer, displacer, sink
from qwoptics.optics.netlist import H, Stage
from qwoptics.optics.parts import DISPLACER, PPBS

_SHORT = 100
"""A segment of up to so many instructions is also tried with its output phases, which may save plates."""

_NO_PHASES = np.ones((1, 2), complex)


def build(ir: BeamIR, paths: int, *, literal: bool, measured: bool) -> list[Stage]:
    """The stages of the bench. If it is `measured`, only the probabilities at its end need be right."""
    cuts = [place for place, each in enumerate(ir) if isinstance(each, Stage) and not each.joined]
    segments = [ir[start:end] for start, end in pairwise([*cuts, len(ir)])]
    stages: list[Stage] = []
    for segment in segments:
        is_box = isinstance(segment[0], Stage) and segment[0].box is not None
        detected = measured and segment is segments[-1] and not is_box
        if literal:
            stages += _stages(segment, plates_for(_strips(segment), exact=True))
        else:
            stages += build_segment(segment, paths, detected=detected, whole_bench=len(segments) == 1)
    return stages


def build_segment(segment: BeamIR, paths: int, *, detected: bool, whole_bench: bool) -> list[Stage]:
    """The stages between two barriers, which no phase may cross. If `detected`, detectors come next."""
    trials: list[tuple[list[Strips], list[list[Layer]]]] = []
    for free_end in (True, False) if detected and len(segment) <= _SHORT else (detected,):
        for number, strips in enumerate(_phase_choices(segment, paths, free_end, whole_bench)):
            # A layer needs about one plate for every two strips. With far more strips, a fit cannot win.
            varying = sum(len(each.first) for each in strips if each.matrices.shape[1] > 1)
            if any(varying > 4 * sum(map(total, plates)) for _, plates in trials):
                continue
            if not any(all(map(_same, strips, other)) for other, _ in trials):
                trials.append((strips, plates_for(strips, exact=False, detected=detected)))
            if not number and sum(map(total, trials[-1][1])) <= sum(map(_fewest_plates, strips)):
                break
    plates = (plates for _, plates in trials)
    return _stages(segment, min(plates, key=lambda each: parts_and_dials(chain.from_iterable(each))))


def _same(first: Strips, second: Strips) -> bool:
    if first.matrices.shape != second.matrices.shape or (first.first != second.first).any():
        return False
    return bool(abs(first.matrices - second.matrices).max() < TOLERANCE / 10)


def _fewest_plates(strips: Strips) -> int:
    """One for each strip that mixes H and V. In a sweep, neighbours that differ only in phases count once."""
    sizes = abs(strips.matrices[..., 0, 1])
    if sizes.shape[1] > 1:
        sizes = sizes[np.append(True, abs(np.diff(sizes, axis=0)).max(axis=1) > TOLERANCE)]
    return int(np.count_nonzero(sizes.max(axis=1) > TOLERANCE))


def _phase_choices(segment: BeamIR, paths: int, detected: bool, whole_bench: bool) -> Iterator[list[Strips]]:
    """The segment's Jones layers, with their phases moved in each of the ways that are tried."""
    ir = drop_output_phases(segment) if detected else segment
    strips, swept = _strips(ir), settings_in(segment) > 1
    yield _with_uniform_phases_moved(strips)
    yield strips
    if swept:
        ir = drop_output_phases(segment, by_setting=True) if detected else segment
        yield _with_uniform_phases_moved(_strips(ir), by_setting=True)
    if detected and whole_bench:
        gauge = half_wave_gauge(segment)
        # The twist only matters if it varies: the phases that are moved back take care of a fixed one.
        if swept or abs(np.sin(gauge.slope[0])) > TOLERANCE:
            gauged = (gauge if swept else Gauge(gauge.slope)).applied(segment)
            yield _with_uniform_phases_moved(_strips(drop_output_phases(gauged)))
    if any(len(each.first) > 1 for each in strips):
        yield _with_all_phases_moved(ir, paths)
        if swept:
            yield _with_all_phases_moved(ir, paths, steady=True)
    if swept and detected:
        yield _strips(move_phases_to_detectors(segment, paths))


def _strips(ir: BeamIR) -> list[Strips]:
    return [Strips.of(each) for each in ir if isinstance(each, JonesLayer)]


def _with_uniform_phases_moved(layers: Sequence[Strips], *, by_setting: bool = False) -> list[Strips]:
    """Move back only phases that are the same on all paths, so that a wide plate stays one plate.

    In a sweep they are those of a generic setting, which makes no fixed plate turn, unless `by_setting`.
    """
    carried, found = _NO_PHASES, []
    for number, strips in reversed(list(enumerate(layers))):
        matrices, carried = carried[:, :, None] * strips.matrices, _NO_PHASES
        if number:
            generic = matrices
            if matrices.shape[1] > 1 and not by_setting:
                generic = matrices[np.arange(len(matrices)), most_generic(matrices), None]
            carried = _common_phases(generic.tobytes(), len(generic))
            # A layer of several strips would need more plates in each of them, unless these are only signs.
            if (
                len(layers[number - 1].first) > 1
                and abs((carried[:, 0] / carried[:, 1]).imag).max() > TOLERANCE
            ):
                carried = _NO_PHASES
        found.append(strips._replace(matrices=matrices * carried[:, None].conj()))
    return found[::-1]


@lru_cache(maxsize=16)
def _common_phases(stack: bytes, strips: int) -> Complexes:
    """The phases on the inputs H and V that all strips are cheaper without, shape (settings, 2).

    They are 1 unless the strips agree on them up to a sign. The matrices come as bytes, to be cached.
    """
    matrices = np.frombuffer(stack, complex).reshape(strips, -1, 2, 2)
    phases = up_to_phases(matrices, swept=True, steady=True)[1]
    common: Complexes = phases[abs(matrices[..., 0, 1]).max(axis=1).argmin()]
    ratios = phases / common
    agree = max(abs(ratios.imag).max(), abs(ratios[..., 0] - ratios[..., 1]).max()) < TOLERANCE
    return common if agree else _NO_PHASES


def _with_all_phases_moved(ir: BeamIR, paths: int, *, steady: bool = False) -> list[Strips]:
    """Move back the phase of each mode by itself, which leaves at most two plates on each path."""
    first = next(each for each in ir if isinstance(each, JonesLayer))
    carried, found = CarriedPhases(ir, paths), []
    for instruction in reversed(ir):
        if isinstance(instruction, Displace):
            carried.cross(instruction)
        elif isinstance(instruction, JonesLayer):
            matrices = carried.after(instruction)
            if instruction is not first:
                matrices, phases = up_to_phases(matrices, swept=True, steady=steady)
                carried.put(instruction, phases)
            found.append(Strips.of(JonesLayer.on(instruction.paths, instruction.lit, matrices)))
    return found[::-1]


def move_phases_to_detectors(ir: BeamIR, paths: int) -> BeamIR:
    """Move the phase of each mode forwards and off the end, which leaves at most two plates on each path."""
    phases, found = np.ones((paths, settings_in(ir), 2), complex), list(ir)
    for place, each in enumerate(ir):
        if isinstance(each, Displace):
            phases[..., H] = np.roll(phases[..., H], each.by, axis=0)
        elif isinstance(each, JonesLayer):
            # A dark mode's phase is free, and that of the lit mode beside it keeps a real matrix real.
            arriving = np.where(each.lit.T[:, None], phases[each.paths], phases[each.paths, :, ::-1])
            transposed = (each.by_path(each.matrices) * arriving[..., None, :]).swapaxes(-1, -2)
            plates, phases[each.paths] = up_to_phases(transposed, swept=True)
            found[place] = JonesLayer.on(each.paths, each.lit, plates.swapaxes(-1, -2))
    return found


def _ranges(chosen: Bools, cuts: Bools | bool = False) -> tuple[Ints, Ints]:
    """The first and the last index of each range of chosen paths. `cuts` parts a path from the next."""
    joins = chosen[1:] & chosen[:-1] & ~np.asarray(cuts)
    begins, ends = chosen & ~np.append(False, joins), chosen & ~np.append(joins, False)
    return np.flatnonzero(begins), np.flatnonzero(ends)


def _stages(segment: BeamIR, plates: Sequence[list[Layer]]) -> list[Stage]:
    """The stages of a segment, given the plates for each of its Jones layers."""
    stages: list[tuple[Stage, list[Layer]]] = []
    unused, crystal = iter(plates), lru_cache(None)(lambda by: displacer(DISPLACER, by))
    for each in segment:
        layers = stages[-1][1] if stages else []
        match each:
            case Stage():
                stages.append((each, []))
            case JonesLayer():
                layers += next(unused)
            case Displace():
                layers += crystal(each.by)
            case PickOff():
                for first, last in each.paths[np.column_stack(_ranges(each.taken))].tolist():
                    layers += sink(ABSORBED, first, last if last > first else None)
            case Attenuate():
                layers.append(_attenuators(each))
            case Layer():
                layers.append(each)
            case _:
                assert_never(each)
    return [stage.holding(layers) for stage, layers in stages]


def _attenuators(loss: Attenuate) -> Layer:
    """A partially polarizing plate across each range of paths that lose the same shares."""
    if len(loss.shares) == 1:
        return wide(PPBS, loss.paths[:1], loss.paths[-1:], h=loss.shares[..., 0], v=loss.shares[..., 1])
    shares = loss.shares
    starts, ends = _ranges(shares.min(axis=(1, 2)) < 1, abs(np.diff(shares, axis=0)).max(axis=(1, 2)) > 0)
    return wide(PPBS, loss.paths[starts], loss.paths[ends], h=shares[starts, :, 0], v=shares[starts, :, 1])
