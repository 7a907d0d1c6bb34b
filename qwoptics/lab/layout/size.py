"""Refuses a bench that is too large to lay out, align, draw or compare, if possible before compiling."""

from __future__ import annotations

import numpy as np

from qwoptics.core.diagnostics import Error, Span, fault
from qwoptics.lab.interferometers import is_box_of_plates
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.targets import target_of
from qwoptics.walk.evolve import evolve
from qwoptics.walk.program import Program
from qwoptics.walk.settings import Settings
from qwoptics.walk.steps import Dephase, Mark, Oracle, step_count, written

MOST_PARTS = 5000
"""In a layout. An oracle's holes count, whether or not they are filled."""
MOST_ENTRANCES = 256

_MOST_SAVING = 20
"""The optimizer is not expected to shrink a large bench by more than this factor, unless it has two paths."""

_MOST_EVOLVED = 10**8
"""Beyond this many steps times paths, evolving a walk to judge its size would itself be a long wait."""
_LIT = 1e-5
"""An amplitude that no bench may leave out."""
_ADVICE = "`qwoptics sheet` lists the parts of any bench"


def require_size(
    source: Program | Netlist, job: str, parts: int, segments: int = 0, entrances: int = MOST_ENTRANCES
) -> None:
    """Refuse a `job`, such as "lay out", for a bench with more than this many parts.

    Where plates are wide, the layers times the paths may also be at most `segments`. A program is refused
    only if its bench is sure to be too large, or is far too large before it is optimized.
    """
    wide = not target_of(source).has_couplers
    if isinstance(source, Program):
        _require_program(first_setting(source), job, parts, segments if wide else 0, entrances)
        return
    held = [(stage, sum(map(len, stage.layers))) for stage in source.stages]
    found = sum(max(n, source.paths) if is_box_of_plates(stage) and not wide else n for stage, n in held)
    sizes = [(found, parts, "parts")]
    if wide:
        sizes.append((source.unrolled_length * source.paths, segments, "beam segments"))
    elif not source.all_sources:
        sizes.append((len(source.inputs), entrances, "entrances"))
    for number, most, what in sizes:
        if number > most:
            raise _too_large(job, f"{number:,} {what}", most, source.span)


def first_setting(program: Program) -> Program:
    """A sweep may supply what the program itself lacks, such as its input."""
    return Settings(program).program(0) if program.sweep else program


def _require_program(program: Program, job: str, parts: int, segments: int, entrances: int) -> None:
    span, paths = program.span, program.space.paths
    if segments:
        if (estimate := step_count(program.steps) * paths) > _MOST_SAVING * segments:
            raise _too_large(job, f"about {estimate:,} beam segments", segments, span)
    elif program.input is None and paths > entrances:
        raise _too_large(job, f"{paths:,} entrances", entrances, span)
    elif paths > parts and any(map(_is_box_of_plates, written(program.steps))):
        raise _too_large(job, f"{paths:,} parts or holes in its oracle", parts, span)
    else:
        _require_lowered(program, job, parts)


def require_few_cubes(source: Program | Netlist, job: str, parts: int, advice: str) -> None:
    """Refuse a program for cubes that has far more parts than this before it is optimized."""
    if isinstance(source, Program) and target_of(source).has_couplers:
        _require_lowered(first_setting(source), job, parts, advice)


def _require_lowered(program: Program, job: str, parts: int, advice: str = _ADVICE) -> None:
    from qwoptics.compiler.backends.cubes.lowering.program import needs_more_parts

    if program.space.paths > 2 and needs_more_parts(program, _MOST_SAVING * parts):
        size = f"over {_MOST_SAVING * parts:,} parts before it is optimized"
        raise _too_large(job, size, parts, program.span, advice)


def fewest_modes(program: Program) -> int:
    """A lower bound on the modes of any bench for the program, on any target.

    Each entrance needs two, and each outcome or amplitude that the light reaches needs one of its own.
    """
    program = first_setting(program)
    if program.input is None:
        return 2 * program.space.paths
    is_mixed = any(isinstance(step, Dephase) for step in written(program.steps))
    if program.photons or is_mixed or step_count(program.steps) * program.paths > _MOST_EVOLVED:
        return 1
    lit = abs(evolve(program).reshape(2, -1)[:, : program.space.paths]) > _LIT
    if program.measure is None:
        return int(lit.sum())
    return len(np.unique(program.outcomes()[0][:, : program.space.paths][lit]))


def _is_box_of_plates(step: object) -> bool:
    return isinstance(step, Mark) or (isinstance(step, Oracle) and step.kind != "xor")


def _too_large(job: str, size: str, most: int, span: Span, advice: str = _ADVICE) -> Error:
    message = f"this bench is too large to {job}: it has {size}, and the limit is {most:,}"
    return fault("limit", message, span, advice)
