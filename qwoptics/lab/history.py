"""Follows a program step by step, for one seed or for the average over many.

With ideal parts the light comes from the program's own evolution. With hardware or a calibration it comes
from the bench that runs, which is read at a tap after each step.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from qwoptics.core import limits
from qwoptics.core.arrays import Complexes
from qwoptics.core.coincidences import Coincidences
from qwoptics.core.darkness import is_dark
from qwoptics.core.diagnostics import fault
from qwoptics.core.labels import ABSORBED, Labels
from qwoptics.core.progress import track, watching
from qwoptics.lab.figures import Average, FigureRows, Figures, Snapshot
from qwoptics.lab.run_options import RunOptions
from qwoptics.lab.taps import exit_tap, find_taps, no_tap
from qwoptics.optics.calibration import fingerprint
from qwoptics.optics.netlist import Netlist
from qwoptics.simulation import permanents
from qwoptics.simulation.readout import Outcomes, Tap
from qwoptics.simulation.run import Run
from qwoptics.walk.course import walk_steps
from qwoptics.walk.draws import batches
from qwoptics.walk.program import Program
from qwoptics.walk.states import State, states
from qwoptics.walk.steps import Absorb, Repeat, Shift, Step, written
from qwoptics.walk.work import work

MOST_CELLS = 3 * 10**7
"""The most steps times outcomes in a history."""

_MOST_TRACED = 10**5
"""Beyond this many steps times paths, finding the taps costs too much for the last step's figures alone."""


def follow(program: Program, bench: Netlist | None, options: RunOptions, *, history: bool) -> list[Figures]:
    """The figures at each step from 0 or, without `history`, at the end alone.

    `bench` is the program's. It is needed only with hardware, and not for an average over draws.
    """
    if history:
        require_room(program, options.draws)
    rows = FigureRows(program, outcome_labels(program), options.normalize)
    if not options.draws:
        real = bench and options.hardware and _on_bench(program, bench, options, history)
        snapshots: Iterable[Snapshot] = real or (
            ideal_snapshot(program, state) for state in states(program, history=history)
        )
        return [
            rows.figures(rows.of(program, each, step)[:, 0], step, history)
            for step, each in enumerate(snapshots)
        ]
    averages: list[Average] = []
    for drawn, snapshots in _draws(program, options, history):
        with watching(None):
            for step, each in enumerate(snapshots):
                columns = rows.of(drawn, each, step)
                if step == len(averages):
                    averages.append(Average(columns[:, 0]))
                averages[step].add(columns)
    return [rows.averaged(average, step, history) for step, average in enumerate(averages)]


def outcome_labels(program: Program) -> Labels:
    """The outcomes that the program can have with any seed."""
    labels = program.outcomes()[1]
    if program.paths == program.space.paths and any(
        isinstance(each, Absorb) for each in written(program.steps)
    ):
        labels = labels.followed_by(ABSORBED)  # No site absorbs with this seed, but with another one may.
    if not program.photons:
        return labels
    permanents.require_room(len(labels), program.photons, program.span)
    return Coincidences(labels, len(program.photons))


def require_room(program: Program, draws: int | None) -> None:
    """Refuse a history that is too large to keep. An average keeps several sums for each number."""
    most, outcomes = MOST_CELLS // (Average.SHARED if draws else 1), len(outcome_labels(program))
    if (steps := _count_steps(program.steps) + 1) * outcomes > most:
        size = f"{steps:,} steps and {outcomes:,} outcomes"
        raise fault("limit", f"a history of {size} is over the limit of {most:,} numbers", program.span)


def _count_steps(steps: Sequence[Step]) -> int:
    """As many as `walk_steps` gives, but without unrolling them."""
    turns = sum(each.count for each in steps if isinstance(each, Repeat) and each.steps)
    return turns + sum(isinstance(each, Shift) for each in steps) or sum(1 for _ in walk_steps(steps))


def _draws(
    program: Program, options: RunOptions, history: bool
) -> Iterator[tuple[Program, Iterable[Snapshot]]]:
    """Each batch of draws, as a program and its snapshots. With hardware each draw has its own bench."""
    draws, own_options = options.draws or 1, options.for_draws
    calibration, first = options.hardware and options.hardware.calibration, None
    if options.hardware or program.photons:
        each = work(program.space, program.steps, {}) + 10 * len(outcome_labels(program)) * bool(
            program.photons
        )
        limits.require("work", draws * each, program.span, f" for {draws:,} draws")
    for drawn, batch in batches(program, draws):
        if not options.hardware:
            yield drawn, (ideal_snapshot(drawn, state) for state in states(drawn, batch, history=history))
            continue
        for own in map(program.with_seed, track(np.asarray(batch.seeds).tolist(), batch.size, "drawing")):
            with watching(None):
                bench = own_options.compiled(own)
            if calibration and calibration.bench:
                first = first or fingerprint(bench)
                if fingerprint(bench) != first:
                    message = f"a calibration is of one bench, and seed {own.seed} needs other parts"
                    raise fault(
                        "conflict", message, program.span, "a sweep over `seed` keeps one bench for all"
                    )
            yield own, _on_bench(own, bench, own_options, history)


def ideal_snapshot(program: Program, state: State) -> Snapshot:
    if program.photons:
        grams = state.grams(program)
        return Snapshot(permanents.probabilities(_padded(program, grams), program.photons, program.overlap))
    return Snapshot(state.probabilities(program)[0], state.populations, lambda: state.coins)


def _padded(program: Program, grams: Complexes) -> Complexes:
    """The Gram matrices, with one of zeros for `absorbed` if only other seeds have that label."""
    labels = outcome_labels(program)
    assert isinstance(labels, Coincidences)
    return np.pad(grams, [(0, len(labels.clicks) - len(grams)), *[(0, 0)] * (grams.ndim - 1)])


def _on_bench(program: Program, bench: Netlist, options: RunOptions, history: bool) -> Iterator[Snapshot]:
    """One run of the bench, read after each step or only at its end.

    Where the bench has no place to read a step, that step gets a bench of its own, which ends there.
    """
    run, taps = Run.on(bench, options.hardware), _taps(program, bench, options, history)
    *earlier, last = taps
    if options.calibrated and None in earlier:
        raise no_tap(program, earlier.index(None))
    seen = run.outcomes_at([*filter(None, earlier), None, *filter(None, [last])])
    for step, tap in enumerate(earlier):
        yield _snapshot(program, next(seen)) if tap else _ended_after(program, step, options)
    detected = next(seen)
    coins = next(seen, None)
    if last is None and _has_state_figures(program) and not _is_miscalibrated(run, detected):
        coins = _at_exits(program, program.steps, options)
    yield _snapshot(program, detected, coins)


def _taps(program: Program, bench: Netlist, options: RunOptions, history: bool) -> list[Tap | None]:
    """The taps that are needed. The last is for the coin's state, which the detectors do not give."""
    keeps_state = not (bench.for_detectors and options.optimize) and not program.povm
    if history:
        taps = find_taps(program, bench, options.generic_taps())
        return [*taps[:-1], exit_tap(program, bench) if keeps_state else taps[-1]]
    if not _has_state_figures(program):
        return [None]
    if keeps_state:
        return [exit_tap(program, bench)]
    affordable = _count_steps(program.steps) * program.paths <= _MOST_TRACED or options.calibrated
    return find_taps(program, bench, options.generic_taps())[-1:] if affordable else [None]


def _has_state_figures(program: Program) -> bool:
    return not program.photons and bool(program.has_qubit_coin or program.observe or program.povm)


def _is_miscalibrated(run: Run, detected: Outcomes) -> bool:
    """Whether a calibration changes the light, so that no other bench can stand in for this one."""
    hardware = run.noise.hardware
    if not hardware.calibration:
        return False
    plain = Run.on(run.bench, replace(hardware, calibration=None, dials=None)).final().array
    return not np.allclose(detected.light.array, plain, rtol=0, atol=1e-12 * abs(plain).max())


def _at_exits(program: Program, steps: Sequence[Step], options: RunOptions) -> Outcomes:
    """The light that leaves a bench for these steps, which is compiled to keep the whole state."""
    with watching(None):
        bench = options.compiled(replace(program, steps=tuple(steps), measure=None))
        hardware = options.hardware and replace(options.hardware, calibration=None, dials=None)
        return next(Run.on(bench, hardware).outcomes_at([exit_tap(program, bench)]))


def _ended_after(program: Program, step: int, options: RunOptions) -> Snapshot:
    steps = next(islice(_beginnings(program.steps), step, None))
    leaving = _at_exits(program, steps, options)
    if not program.povm:
        return _snapshot(program, leaving)
    with watching(None):
        bench = options.compiled(replace(program, steps=tuple(steps)))
        return _snapshot(program, Run.on(bench, options.hardware).outcomes(), leaving)


def _beginnings(steps: Sequence[Step]) -> Iterator[Sequence[Step]]:
    """The program as far as step 0, step 1, and so on."""
    yield ()
    for place, step in enumerate(steps):
        if isinstance(step, Shift):
            yield steps[: place + 1]
        elif isinstance(step, Repeat) and step.steps:
            yield from ((*steps[:place], replace(step, count=turn + 1)) for turn in range(step.count))


def _snapshot(program: Program, detected: Outcomes, tapped: Outcomes | None = None) -> Snapshot:
    """The probabilities are those `detected`. The coin's state is that of `tapped`, or of the same place."""
    if program.photons:
        grams = _padded(program, detected.clicking)
        return Snapshot(permanents.probabilities(grams, program.photons, program.overlap)[:, None])
    source = tapped or detected
    if source.coherency is None:
        return Snapshot(detected.probabilities[:, None])
    coins = source.coherency[:, :, : program.space.paths, None]
    populations = np.maximum(np.einsum("aapd->apd", coins).real, 0)
    populations *= ~is_dark(populations.sum(), source.available, mixed=source.light.mixed)
    return Snapshot(detected.probabilities[:, None], populations, lambda: coins)
