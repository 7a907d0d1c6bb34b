"""Cuts the draws of a disordered walk into batches."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qwoptics.core import limits
from qwoptics.core.diagnostics import Error, fault
from qwoptics.core.progress import track
from qwoptics.walk.course import walk_steps
from qwoptics.walk.edges import require_on_graph
from qwoptics.walk.program import LAST_SEED, Program
from qwoptics.walk.steps import Batch, step_count
from qwoptics.walk.work import STEP

_AMPLITUDES = 2**16
"""The amplitudes in one batch: enough to hide the cost of a call to numpy, and few enough for the cache."""

_READING = 40 * STEP
"""The work of reading a small program again."""


def batch_size(program: Program) -> int:
    """How many variants of this program are best evolved at once."""
    return max(_AMPLITUDES // _light_size(program), 1)


def _light_size(program: Program) -> int:
    modes = 2 * program.space.paths
    return modes * (modes if program.dephasing else len(program.photons) or 1)


def batches(program: Program, count: int) -> Iterator[tuple[Program, Batch]]:
    """A program and a batch for `states`, until the `count` seeds from the program's own are used up.

    Where a random value was read as a plain number, as in a parameter, each seed has its own program.
    """
    if program.seed + count - 1 > LAST_SEED:
        raise fault("limit", f"the draws would go past the last seed, {LAST_SEED:,}", program.span)
    size, steps = _light_size(program), step_count(program.steps)
    at_once = 1 if program.drawn else batch_size(program)
    work = count * (steps + 1) * (size + STEP // at_once) + (count * _READING if program.drawn else 0)
    limits.require("work", work, program.span, f" for {count:,} draws")
    firsts = range(0, count, at_once)
    outline = _outline(program) if program.drawn else None
    for first in track(firsts, len(firsts), "drawing"):
        seeds = program.seed + np.arange(first, min(first + at_once, count))
        own = _redrawn(program, int(seeds[0])) if program.drawn else program
        if program.drawn and _outline(own) != outline:
            message = f"seed {seeds[0]} gives other sites or steps than seed {program.seed}"
            advice = (
                "draws are averaged over one graph and one number of steps; a cycle can stand for the line"
            )
            raise fault("unsupported", message, program.drawn, advice)
        yield own, Batch(len(seeds), seeds)


def _redrawn(program: Program, seed: int) -> Program:
    try:
        own = program.with_seed(seed)
        require_on_graph(own)
    except Error as error:
        note = f" with seed {seed}"
        noted = (replace(each, message=each.message.removesuffix(note) + note) for each in error.diagnostics)
        raise Error(*noted) from None
    return own


def _outline(program: Program) -> tuple[object, ...]:
    """What has to be the same in every draw, for their outcomes and histories to add up."""
    space = program.space
    ends = space.labels[0], space.labels[space.sites - 1]
    measure = list(program.povm.labels) if program.povm else program.measure
    return ends, space.degrees.tobytes(), measure, sum(1 for _ in walk_steps(program.steps))
