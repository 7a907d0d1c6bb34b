"""Finds the place on a bench at which each step of the walk ends, and where each site's light is there.

An optimized bench numbers its paths freely and moves plates from one step to the next, so its netlist does
not say. The places are found with light instead, which works alike for every target and every optimization.

Probe light goes through the bench with ideal parts, and through the program's literal bench of cubes, whose
paths are the program's own. A step ends where the powers on the paths of the two are the same set of
numbers, and equal powers pair the paths. Two things make that pairing unique:

- After each step, each pair of paths is multiplied by one random factor. That breaks the walk's symmetries,
  and lights the sites that interference would have left dark.
- Paths that still tie are told apart by where their light goes. Let ψ be the probe, and χ the final state
  with a random weight on each outcome, sent backwards. Then <χ|ψ> on a path is the same on both benches.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import accumulate, groupby, zip_longest

import numpy as np

from qwoptics.compiler.driver import compile
from qwoptics.compiler.matrices import unit
from qwoptics.compiler.verification.photons import matching_phases
from qwoptics.core.arrays import Complexes, Floats, Ints
from qwoptics.core.darkness import is_dark
from qwoptics.core.diagnostics import Error, fault
from qwoptics.core.progress import watching
from qwoptics.optics.netlist import DARK, Detectors, Netlist, Source, V
from qwoptics.optics.parts import BS, HWP, PBS, QWP
from qwoptics.optics.targets import DEFAULT
from qwoptics.simulation import engine
from qwoptics.simulation.light import PureLight, squared
from qwoptics.simulation.readout import Tap
from qwoptics.walk.course import walk_steps
from qwoptics.walk.program import Program
from qwoptics.walk.steps import Action, Barrier, Coin, Repeat, Shift, Step

_MARK = Barrier("\0")
"""Stands before the first step and after each. It adds no part to a literal bench."""

_SAME = 1e-6
"""The amplitudes on two benches agree if they differ by less than this share of the largest."""

_FAINTEST = 1e-9
"""A path with less than this share of the largest amplitude is too close to rounding error to be paired."""

_DEPHASING = np.exp([1j, 2.3j])
"""What a dephaser does to V in the two probes. Dephasing is an average over such phases."""

_WAVE_PLATES = HWP, QWP

_CHECKPOINT = 32
"""χ is kept at every so many layers, and worked out again in between."""


def find_taps(program: Program, bench: Netlist, generic: Sequence[Tap | None] = ()) -> list[Tap | None]:
    """A tap on the program's bench for each step from 0, or None where it never holds that step's light.

    The last tap is at the end of the bench. There are none before a `povm`, which needs a stage of its own.
    For one setting of a swept bench, `generic` should come from `generic_taps`.
    """
    steps = [_ends_in_shift([action for action, _ in each]) for each in walk_steps(program.steps)]
    if program.povm:
        return [None] * (len(steps) + 1)
    with watching(None):
        marked = replace(program, steps=_marked(program.steps), sweep=())
        literal = compile(marked, optimize=False, verify=False, target=DEFAULT.name)
    starts = accumulate((len(stage.layers) for stage in literal.stages), initial=0)
    marks = [start for start, stage in zip(starts, literal.stages, strict=False) if stage.name == _MARK.name]
    cuts = [*marks[: len(steps)], literal.unrolled_length]
    if _has_same_layers(bench, literal):
        return [_plain_tap(cut, literal, np.arange(literal.paths)) for cut in cuts]
    found = _Search(literal, bench, program.space.paths).taps(cuts, [False, *steps], generic)
    return [_completed(tap, other) for tap, other in zip_longest(found, generic)]


def generic_taps(program_at: Callable[[int], Program], bench: Netlist) -> list[Tap | None]:
    """The taps of a few settings of a swept bench together.

    At a special value, such as a coin at 0°, ideal light leaves some sites dark, so their paths cannot be
    found. Stray light still gets there, and the other settings show which paths they are. Such light may
    also look the same at several places, so each step's place is that of the setting that lights most paths.
    """
    indices = sorted({int(share * len(bench.settings)) for share in (0.23, 0.62, 0.85) if bench.settings})
    samples = [find_taps(program_at(index), bench.at_setting(index)) for index in indices]

    def lit(tap: Tap | None) -> int:
        return int((tap.paths != DARK).sum()) if tap else -1

    return [reduce(_completed, sorted(taps, key=lit, reverse=True)) for taps in zip(*samples, strict=True)]


def _completed(tap: Tap | None, other: Tap | None) -> Tap | None:
    """The tap, with the paths that only another tap at the same place has found."""
    if not (tap and other) or (tap.cut, tap.frames.shape) != (other.cut, other.frames.shape):
        return tap
    new = (tap.paths == DARK) & ~np.isin(other.paths, tap.paths)
    return replace(
        tap, paths=np.where(new, other.paths, tap.paths), frames=np.where(new, other.frames, tap.frames)
    )


def step_taps(
    program: Program, bench: Netlist, steps: Sequence[int], generic: Sequence[Tap | None] = ()
) -> list[Tap | None]:
    """For `Run.outcomes_at`: the tap after each of these steps, or None for the walk's last."""
    taps = find_taps(program, bench, generic)
    for step in steps:
        if step < len(taps) - 1 and taps[step] is None:
            raise no_tap(program, step)
    return [taps[step] if step < len(taps) - 1 else None for step in steps]


def no_tap(program: Program, step: int) -> Error:
    if program.povm:
        message = (
            f"this bench cannot be read after step {step}: the parts that make its povm stand after the last"
            " step, and measuring earlier would take another bench, to which no calibration or count applies"
        )
        advice = "measure the sites instead; with --hardware alone, a history builds a bench for each step"
        return fault("unsupported", message, program.span, advice)
    message = f"this bench cannot be read after step {step}: it has no place where the light is in that state"
    return fault("unsupported", message, program.span, "the optimizer has merged steps; -O0 keeps them apart")


def exit_tap(program: Program, bench: Netlist) -> Tap:
    """The tap at the exits of a bench that keeps the program's state."""
    sources = tuple(
        Source(mode % program.space.paths, mode // program.space.paths) for mode in program.photons
    )
    detecting = Netlist(program.paths, detectors=Detectors.on_modes(*program.outcomes()), sources=sources)
    exits = np.arange(bench.program_paths) if bench.exits is None else bench.exits
    paths = np.full(program.paths, DARK)
    paths[: len(exits)] = exits
    return _plain_tap(bench.unrolled_length, detecting, paths)


def _ends_in_shift(actions: Sequence[Action]) -> bool:
    """Whether a step's last shift has no coin after it."""
    return isinstance(next((each for each in actions[::-1] if isinstance(each, Coin | Shift)), None), Shift)


def _plain_tap(cut: int, detecting: Netlist, paths: Ints) -> Tap:
    return Tap(cut, detecting, paths, np.eye(2, dtype=complex)[..., None])


def _marked(steps: Sequence[Step]) -> tuple[Step, ...]:
    marked: list[Step] = [_MARK]
    for step in steps:
        if isinstance(step, Repeat) and step.steps:
            marked.append(replace(step, steps=(*step.steps, _MARK)))
        else:
            marked += [step, _MARK] if isinstance(step, Shift) else [step]
    return tuple(marked)


def _has_same_layers(first: Netlist, second: Netlist) -> bool:
    if (first.paths, first.unrolled_length) != (second.paths, second.unrolled_length):
        return False
    return all(a.key == b.key for a, b in set(zip(first.unrolled(), second.unrolled(), strict=True)))


@dataclass(frozen=True, eq=False)
class _Probe:
    """ψ after `cut` layers, of shape (2, paths, photons, 2), and how many dephasers it has passed.

    The last axis holds two probes with different random factors, which between them light both H and V.
    """

    cut: int
    light: Complexes
    dephasers: int

    @cached_property
    def amplitudes(self) -> Floats:
        """The norm of the light on each path."""
        return _norms(self.light)

    def holding(self, paths: Ints | slice, light: Complexes) -> _Probe:
        """A probe at the same place, with this light on these paths and none on the others."""
        placed = np.zeros_like(self.light)
        placed[:, paths] = light
        return _Probe(self.cut, placed, self.dephasers)


class _Tracer:
    """Sends ψ forwards and χ backwards through one bench. `weights` has a number for each label."""

    def __init__(self, bench: Netlist, weights: Floats) -> None:
        self.bench, self.layers, self.weights = bench, list(bench.unrolled()), weights
        lengths = (len(stage.layers) for stage in bench.stages for _ in range(stage.rounds or 1))
        self.boundaries = set(accumulate(lengths, initial=0))
        sources = bench.sources or [bench.photon]
        self.entering = np.zeros((2, bench.paths, len(sources)), complex)
        for number, source in enumerate(sources):
            self.entering[source.polarization, source.path, number] = 1

    def first(self) -> _Probe:
        return _Probe(0, self.entering[..., None].repeat(2, axis=3), 0)

    def advanced(self, probe: _Probe, cut: int) -> _Probe:
        if cut == probe.cut:
            return probe
        light, dephasers = PureLight(probe.light.copy()), probe.dephasers
        start = probe.cut
        for place in range(start, cut):
            if (layer := self.layers[place]).kind.role == "dephaser":
                light.advance(self.layers[start:place])
                start, settings = place + 1, layer.settings_of(0)
                if settings[
                    "strength"
                ]:  # A swept bench keeps a dephaser of no strength; the literal one does not.
                    light.array[V] *= 1 if settings["of"] == "path" else _DEPHASING
                    dephasers += 1
        light.advance(self.layers[start:cut])
        return _Probe(cut, light.array, dephasers)

    def overlaps(self, probe: _Probe) -> Floats:
        """The real part of <χ|ψ> on each path."""
        later = min(-(-probe.cut // _CHECKPOINT) * _CHECKPOINT, len(self.layers))
        backward = self._backwards(self._checkpoints[later], later, probe.cut)
        found: Floats = (backward.conj() * probe.light[..., 0]).real.sum((0, 2))
        return found

    @cached_property
    def _checkpoints(self) -> dict[int, Complexes]:
        coherent = (layer for layer in self.layers if layer.kind.role != "dephaser")
        weights = np.append(self.weights, 0)[self.bench.outcomes, None]
        later = len(self.layers)
        found = {later: engine.propagate(coherent, self.entering) * weights}
        for cut in reversed(range(0, later, _CHECKPOINT)):
            found[cut], later = self._backwards(found[later], later, cut), cut
        return found

    def _backwards(self, light: Complexes, start: int, stop: int) -> Complexes:
        light = light.copy()
        layers = (layer for layer in reversed(self.layers[stop:start]) if layer.kind.role != "dephaser")
        for is_hermitian, group in groupby(layers, lambda layer: layer.kind in (HWP, BS, PBS)):
            if is_hermitian:  # Each is its own adjoint, so it can take the engine's fast way.
                light = engine.advance(group, light)
                continue
            for layer in group:
                engine.apply_adjoint(layer, light)
        return light


class _Search:
    """Follows a bench beside the literal one, whose first `sites` paths are the walk's."""

    def __init__(self, literal: Netlist, bench: Netlist, sites: int) -> None:
        self.rng, self.sites = np.random.default_rng(0), sites
        weights = self.rng.uniform(1, 2, len(literal.watching.labels))
        self.has_sinks = bool(bench.sink_labels)
        if self.has_sinks:
            weights[-1] = 0  # The last label is `absorbed`, and no χ comes back out of a sink.
        self.literal, self.bench = _Tracer(literal, weights), _Tracer(bench, weights)

    def taps(
        self, cuts: Sequence[int], shifts: Sequence[bool], generic: Sequence[Tap | None]
    ) -> Iterator[Tap | None]:
        """`cuts` are where the steps end on the literal bench. `shifts` says which end in a shift.

        The place of a step's `generic` tap is kept wherever it fits, so that all settings share it.
        """
        wanted, found, gain = self.literal.first(), self.bench.first(), 1.0
        for step, (cut, shifts_last) in enumerate(zip(cuts, shifts, strict=True)):
            wanted = self._without_absorbed(self.literal.advanced(wanted, cut))
            first = len(self.bench.layers) if step == len(cuts) - 1 else found.cut
            usual = generic[step] if generic else None
            best = self._match_at(usual.cut, wanted, found) if usual and usual.cut >= first else None
            best = best or self._best_match(
                wanted, self.bench.advanced(found, first), gain, shifts_last, not step
            )
            if best is None:
                yield None
                continue
            theirs, ours = self._paired(wanted, best)
            target, ratio = wanted.light[:, theirs], _ratio(wanted.amplitudes, best.amplitudes)
            turns, phases = _frames(target, best.light[:, ours])
            undone = _undone(turns, phases, target)
            error = abs(undone - ratio * best.light[:, ours]).max(initial=0)
            if error > _SAME * abs(target).max(initial=0):  # The powers were equal by coincidence.
                yield None
                continue
            # A loop may make all its steps' loss at once, at its end. Until then the tap makes up for it.
            found, gain = best, gain * ratio
            paths, frames = (
                np.full(self.literal.bench.paths, DARK),
                np.zeros((2, 2, wanted.light.shape[1]), complex),
            )
            paths[theirs], frames[..., theirs] = ours, turns * gain
            yield Tap(found.cut, self.literal.bench, paths, frames)
            # The bench's probe starts afresh from the literal one's, so that rounding errors do not grow.
            factors = self._random_factors(wanted.amplitudes[theirs])
            wanted, found = wanted.holding(theirs, target * factors), found.holding(ours, undone * factors)

    def _without_absorbed(self, probe: _Probe) -> _Probe:
        """Cubes keep absorbed light on paths of its own. A bench with sinks does not."""
        if not self.has_sinks:
            return probe
        left = probe.light[:, : self.sites]
        return probe.holding(
            slice(self.sites), left * ~is_dark(squared(left).sum(), squared(probe.light).sum())
        )

    def _match_at(self, cut: int, wanted: _Probe, probe: _Probe) -> _Probe | None:
        """The probe at this cut, if its powers match there."""
        probe = self.bench.advanced(probe, cut)
        falling = (np.sort(each.amplitudes)[::-1] for each in (wanted, probe))
        return probe if _proportional(*falling) else None

    def _best_match(
        self, wanted: _Probe, probe: _Probe, gain: float, shifts_last: bool, is_input: bool
    ) -> _Probe | None:
        """Among the first cuts in a row at which the powers match, the one that is most like the step's end.

        It should come after the same dephasers and losses. A shift ends with a stage or a round, and any
        other step where the polarizations are right too. The input, step 0, should have both.
        """
        amplitudes = np.sort(wanted.amplitudes)[::-1]
        best, best_score, start = None, (False,) * 4, probe.cut
        while True:
            own = np.sort(probe.amplitudes)[::-1]
            same_loss = abs(gain * _ratio(amplitudes, own) - 1) < _SAME
            if _proportional(amplitudes, own) and (same_loss or not self.has_sinks):
                ends_stage = probe.cut in self.bench.boundaries and (probe.cut > start or not shifts_last)
                fits = ends_stage if shifts_last else self._same_polarizations(wanted, probe)
                score = probe.dephasers == wanted.dephasers, same_loss, fits, ends_stage
                if best is None or score > best_score:
                    best, best_score = probe, score
                if all(score[:3]) and (ends_stage or not is_input):
                    return best
            elif best is not None:
                return best
            if probe.cut == len(self.bench.layers):
                return best
            cut = probe.cut + 1
            while (
                shifts_last
                and cut not in self.bench.boundaries
                and self.bench.layers[cut - 1].kind in _WAVE_PLATES
            ):
                cut += 1  # These change no path's power.
            probe = self.bench.advanced(probe, cut)

    def _same_polarizations(self, wanted: _Probe, found: _Probe) -> bool:
        theirs, ours = self._paired(wanted, found)
        a, b = wanted.light[:, theirs], found.light[:, ours]
        return bool(abs(a[0] * b[1] - a[1] * b[0]).max(initial=0) <= _SAME * abs(a * b).max(initial=0))

    def _paired(self, wanted: _Probe, found: _Probe) -> tuple[Ints, Ints]:
        """The lit paths of the literal bench, and the path of the bench that holds the light of each."""
        amplitudes = wanted.amplitudes
        lit = min(int((amplitudes > _FAINTEST * amplitudes.max()).sum()), self.bench.bench.paths)
        theirs, ours = np.argsort(-amplitudes)[:lit], np.argsort(-found.amplitudes)[:lit]
        falling = amplitudes[theirs]
        tied = falling[:-1] - falling[1:] <= _SAME / 10 * falling[1:]
        if tied.any():
            ties = np.append(0, np.cumsum(~tied))
            theirs = theirs[np.lexsort([self.literal.overlaps(wanted)[theirs], ties])]
            ours = ours[np.lexsort([self.bench.overlaps(found)[ours], ties])]
        return theirs, ours

    def _random_factors(self, amplitudes: Floats) -> Complexes:
        """A factor for each path and probe. It is larger on faint paths, to keep them above rounding."""
        factors = self.rng.uniform(-1, 1, (len(amplitudes), 1, 4)).view(complex) + 1.5
        scaled: Complexes = factors / np.maximum(amplitudes, 1e-3 * amplitudes.max(initial=0))[:, None, None]
        return scaled


def _norms(light: Complexes) -> Floats:
    """For each path, the norm of its light in all the probes together."""
    numbers = np.ascontiguousarray(light).reshape(2, light.shape[1], light.shape[2] * 2).view(float)
    norms: Floats = np.sqrt(np.einsum("apk,apk->p", numbers, numbers))
    return norms


def _ratio(wanted: Floats, found: Floats) -> float:
    return float(wanted.max() / found.max()) if found.any() else 1.0


def _proportional(wanted: Floats, found: Floats) -> bool:
    """Whether two falling lists of amplitudes differ only by one factor, and by zeros at their ends."""
    if not (wanted[0] and found[0]):
        return bool(wanted[0] == found[0])
    short, long = sorted((wanted / wanted[0], found / found[0]), key=len)
    # Each is held to its own size, or else a faint beam that has yet to split off would not be missed.
    allowed = _SAME * long + 10 * _FAINTEST
    long[: len(short)] -= short
    return bool((abs(long) < allowed).all())


def _undone(turns: Complexes, phases: Complexes, light: Complexes) -> Complexes:
    """The light that the result of `_frames` turns into this."""
    back = turns.conj()[..., None, None]
    earlier: Complexes = (back[0] * light[0] + back[1] * light[1]) * phases.conj()[:, None]
    return earlier


def _frames(wanted: Complexes, found: Complexes) -> tuple[Complexes, Complexes]:
    """A unitary on each path, shape (2, 2, paths), and a phase per photon, that turn `found` into `wanted`.

    This is the orthogonal Procrustes problem. Its solution is the unitary factor of M = Σ wanted · found†,
    which for 2 x 2 matrices is proportional to M + exp(i arg det M) · adj(M)†. Where a path holds just one
    polarization state, several unitaries fit, and one that only rephases or swaps H and V is preferred.
    """
    phases = np.ones(found.shape[2], complex)
    if len(phases) > 1:
        grams = (np.einsum("apjs,apks->psjk", each, each.conj()) for each in (wanted, found))
        phases = matching_phases(*(each.reshape(-1, len(phases), len(phases)) for each in grams))
    (a, b), (c, d) = overlap = np.einsum("apjs,bpjs->abp", wanted, (found * phases[:, None]).conj())
    size = _norms(wanted) * _norms(found)
    keeps = (abs(a) + abs(d) > (1 - 1e-12) * size) | ~overlap.any(axis=(0, 1))
    swaps = (abs(b) + abs(c) > (1 - 1e-12) * size) & ~keeps
    turns = np.array([[keeps, swaps], [swaps, keeps]]) * unit(overlap)
    if (mixes := ~(keeps | swaps)).any():
        (a, b), (c, d) = overlap[..., mixes]
        turn = unit(a * d - b * c)
        first, second = a + turn * d.conj(), b - turn * c.conj()
        polar = np.array([[first, second], [-turn * second.conj(), turn * first.conj()]])
        turns[..., mixes] = polar / np.hypot(abs(first), abs(second))
    return turns, phases
