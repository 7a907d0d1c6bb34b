"""Reads a walk's state off its literal bench, built of imperfect parts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from qwoptics.compiler.driver import compile
from qwoptics.core import limits
from qwoptics.core.labels import ABSORBED
from qwoptics.core.progress import watching
from qwoptics.optics.hardware import Hardware
from qwoptics.optics.netlist import DARK, Netlist
from qwoptics.optics.targets import target_of
from qwoptics.simulation import density, engine
from qwoptics.simulation.imperfect import Workshop
from qwoptics.simulation.kernels import Amplitudes
from qwoptics.simulation.light import dephases, shine
from qwoptics.simulation.outcomes import power
from qwoptics.walk.course import walk_steps
from qwoptics.walk.program import Program
from qwoptics.walk.states import State
from qwoptics.walk.steps import Barrier, Repeat, Shift, Step
from qwoptics.walk.work import work

_MARK = Barrier("\0")
"""Stands before the first step and after each. It adds no part to a literal bench."""


def bench_states(program: Program, hardware: Hardware, verify: bool, history: bool) -> Iterator[State]:
    """As `walk.states.states` gives them."""
    steps = sum(1 for _ in walk_steps(program.steps)) if history else 0
    if target_of(program).has_couplers:
        yield from _along(program, hardware, verify, steps)
        return
    # Displacers and loops move the sites from path to path, and say where they are only at the exits.
    limits.require(
        "work", steps * work(program.space, program.steps, {}) // 2, program.span, " for a history"
    )
    for course in *islice(_beginnings(program.steps), steps), program.steps:
        bench = _literal(program, course, verify)
        light = shine(bench, hardware=hardware)
        absorbed = float(light.caught.get(ABSORBED, 0))
        yield _state(program, bench, light.state if light.density is None else light.density, absorbed)


def _literal(program: Program, steps: Sequence[Step], verify: bool) -> Netlist:
    """Without detectors in mind, so that it keeps the whole state."""
    with watching(None):
        return compile(replace(program, steps=tuple(steps), measure=None), optimize=False, verify=verify)


def _beginnings(steps: Sequence[Step]) -> Iterator[Sequence[Step]]:
    """The program as far as step 0, step 1, and so on."""
    yield ()
    for place, step in enumerate(steps):
        if isinstance(step, Shift):
            yield steps[: place + 1]
        elif isinstance(step, Repeat) and step.steps:
            yield from ((*steps[:place], replace(step, count=turn + 1)) for turn in range(step.count))


def _along(program: Program, hardware: Hardware, verify: bool, steps: int) -> Iterator[State]:
    """One run of a bench of cubes, which at a barrier has every path in its place."""
    bench = _literal(program, _marked(program.steps) if steps else program.steps, verify)
    workshop, mixed = Workshop(bench, hardware), dephases(bench, hardware)
    light = engine.from_source(bench, ())
    if mixed:
        density.require_room(bench.paths, bench.span)
        light = density.of_state(light)

    def now() -> State:
        powers = density.populations(light) if mixed else power(light)
        return _state(program, bench, light, float(powers[:, program.space.paths :].sum()))

    for stage in bench.stages:
        # The last step runs on to the end of the bench.
        if stage.name == _MARK.name and steps:
            steps -= 1
            yield now()
        light = (density.evolve if mixed else engine.advance)(workshop.stage(stage), light)
    yield now()


def _marked(steps: Sequence[Step]) -> list[Step]:
    marked: list[Step] = [_MARK]
    for step in steps:
        if isinstance(step, Repeat) and step.steps:
            marked.append(replace(step, steps=(*step.steps, _MARK)))
        else:
            marked += [step, _MARK] if isinstance(step, Shift) else [step]
    return marked


def _state(program: Program, bench: Netlist, light: Amplitudes, absorbed: float) -> State:
    """The amplitudes or the density matrix at the exits of the space's paths."""
    exits = bench.outputs[: program.space.paths]
    lit = np.tile(exits != DARK, 2)[:, None, None]
    if light.ndim == 2:
        return State(light[:, exits].reshape(-1, 1, 1) * lit, np.array([absorbed]))
    inside = light[:, exits][..., exits].reshape(len(lit), 1, -1)
    return State(inside * lit * lit.T, np.array([absorbed]))
