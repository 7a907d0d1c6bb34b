"""A program as a linear map on amplitudes, with no optics. This is what netlists are checked against."""

from __future__ import annotations

import numpy as np

from qwoptics.core.arrays import Complexes
from qwoptics.core.diagnostics import fault
from qwoptics.core.progress import track
from qwoptics.walk.program import Program
from qwoptics.walk.stepper import Amplitudes, Stepper, real_if_possible
from qwoptics.walk.steps import Absorb, Dephase, step_count, unrolled


def evolve(program: Program, state: Amplitudes | None = None) -> Complexes:
    """The state after the steps, from the program's input or a state of shape (2, paths, batch...).

    Absorbed light keeps its amplitude, on the paths that follow those of the space.
    """
    start = program.input_state() if state is None else state
    space, whole = program.space, np.array(start, complex).reshape(2, program.paths, -1)
    light = real_if_possible(whole[:, : space.paths]).copy().reshape(2 * space.paths, 1, -1)
    stepper, free_path = Stepper(space), space.paths
    for step, t in track(unrolled(program.steps), step_count(program.steps), "walking"):
        if isinstance(step, Absorb):
            light = light.astype(complex, copy=False)
            paths, by_path = step.paths(space), light.reshape(2, space.paths, -1)
            sinks = free_path + np.arange(len(paths))
            by_path[:, paths], whole[:, sinks] = whole[:, sinks], by_path[:, paths]
            free_path += len(paths)
        elif isinstance(step, Dephase):
            message = "light dephases here, so it leaves in no one state"
            raise fault("unsupported", message, step.span, "its probabilities can still be simulated")
        else:
            light = stepper.apply(step, t, light)
    whole[:, : space.paths] = light.reshape(2, space.paths, -1)
    return whole.reshape(start.shape)


def unitary(program: Program) -> Complexes:
    """The matrix of all the steps. It is unitary unless the program has loss."""
    size = 2 * program.paths
    return evolve(program, np.eye(size, dtype=complex).reshape(2, -1, size)).reshape(size, size)
