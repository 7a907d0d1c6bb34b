"""The compiler's check of its own result (translation validation), which costs about one simulation.

`verify` compares any two files, to the user's tolerance. Here one was compiled from the other, which allows a
stricter test: any difference is a bug in qwoptics. A *box* is a stage that holds an oracle. It is checked
separately, because the user may swap it for that of another function.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from math import isfinite
from zlib import crc32

import numpy as np

from qwoptics.compiler.matrices import TOLERANCE, diagonal
from qwoptics.compiler.synthesis.operations import coins, realize
from qwoptics.compiler.verification import photons as verify_photons
from qwoptics.compiler.verification.equivalence import (
    difference,
    is_mixed,
    outcome_margins,
    output,
    probabilities,
    stage_difference,
    width,
)
from qwoptics.compiler.verification.margins import amplitude_error
from qwoptics.core.arrays import Complexes, Ints
from qwoptics.core.diagnostics import fault, quoted
from qwoptics.optics.layer import Layer
from qwoptics.optics.netlist import ORACLE, Netlist, Stage
from qwoptics.optics.parts import DEPHASER
from qwoptics.optics.targets import target_of
from qwoptics.simulation.density import require_room
from qwoptics.simulation.engine import propagate
from qwoptics.simulation.run import dephases
from qwoptics.walk.evolve import evolve
from qwoptics.walk.program import Program
from qwoptics.walk.steps import Mark, Oracle, Repeat, Step, step_count, unrolled

ACCURACY = 1e-9
"""The error allowed in an amplitude. Each step adds TOLERANCE, since a smaller rotation may be dropped."""

ProgramOrBench = Program | Netlist


def certify(source: ProgramOrBench, result: ProgramOrBench, *, exact_phase: bool = False) -> None:
    """Raise an Error unless `result` keeps what `source` preserves, and each of its boxes is right."""
    steps = step_count(source.steps) if isinstance(source, Program) else len(list(source.layers()))
    if isinstance(source, Netlist) and isinstance(result, Netlist) and dephases(source):
        source, result = _coherent(source), _coherent(result)
    elif isinstance(result, Netlist) and dephases(result):
        require_room(result.paths, source.span)
    _report(_mismatches(source, result, ACCURACY + TOLERANCE * steps, exact_phase), source)


def certify_box(program: Program, oracle: Oracle | Mark, box: Stage, before: Ints, after: Ints) -> None:
    """Check one oracle's box on a bench that keeps the program's modes in other places.

    `before` and `after` give, for each mode of the bench, the program's mode that it holds there, or -1.
    """
    held = np.isin(np.arange(2 * program.space.paths), before).reshape(2, -1)
    probe = _probe(program.space.paths) * held
    expected = evolve(Program(program.space, (oracle,)), probe)
    actual = propagate(box.layers, np.append(probe, 0)[before])
    _report(_amplitudes("oracle", np.append(expected, 0)[after], actual, ACCURACY), program)


def _report(mismatches: Iterator[str], source: ProgramOrBench) -> None:
    if how := next(mismatches, None):
        advice = "this is a bug in qwoptics: please report it, with this file and your options"
        raise fault("verify", f"what was compiled does not match its source: {how}", source.span, advice)


def _mismatches(
    source: ProgramOrBench, result: ProgramOrBench, tolerance: float, exact_phase: bool
) -> Iterator[str]:
    if isinstance(result, Netlist) and not all(
        isfinite(layer.degrees.sum()) for layer in set(result.layers())
    ):
        yield "an angle is not a finite number"
    if source.preserved != "unitary" and verify_photons.modes_of(source):
        if how := verify_photons.difference(source, result, tolerance, strict=True):
            yield how
    elif source.preserved == "probabilities":
        yield from _outcomes(source, result, tolerance)
        if how := stage_difference(source, result, tolerance):
            yield how
    elif source.preserved != "unitary" or is_mixed(source) or width(source) != width(result):
        if how := difference(source, result, tolerance=tolerance):
            yield how
    else:
        probe = _probe(width(source))
        yield from _amplitudes(
            "unitary", output(source, probe), output(result, probe), tolerance, exact_phase
        )
    # Without couplers, only the lowering knows where each mode is, so it calls `certify_box` itself.
    if isinstance(result, Netlist) and target_of(result).has_couplers and _boxes(result):
        yield from _wrong_boxes(source, result, tolerance)


def _coherent(netlist: Netlist) -> Netlist:
    """The bench with random phases in place of each dephaser, which is an average over such phases.

    The phases depend on the dephaser's settings and place, so benches agree only if their dephasers do.
    """
    seed, paths = 0, np.arange(netlist.paths)

    def drawn(layer: Layer) -> list[Layer]:
        nonlocal seed
        if layer.kind is not DEPHASER:
            return [layer]
        seed = crc32(repr(layer.settings_of(0)).encode(), seed)
        turns = np.random.default_rng(seed).random((netlist.paths, 2))
        return realize(coins(paths, diagonal(np.exp(2j * np.pi * turns))))

    stages = (stage.holding(chain.from_iterable(map(drawn, stage.layers))) for stage in netlist.stages)
    return replace(netlist, stages=tuple(stages))


def _probe(paths: int) -> Complexes:
    """A random state v for Freivalds' test: U·v = V·v almost surely implies U = V.

    No amplitude is below 1/2, so that a fault on one path is as plain as in the whole matrix.
    """
    draws = np.random.default_rng(0).uniform(-0.5, 0.5, (2, paths))
    return (draws + np.copysign(0.5, draws)).astype(complex)


def _amplitudes(
    what: str, expected: Complexes, actual: Complexes, tolerance: float, exact_phase: bool = False
) -> Iterator[str]:
    if (error := amplitude_error(expected, actual, tolerance, phase=exact_phase)) is not None:
        yield f"its {what} differs by {error:.6g} in an amplitude"


def _outcomes(source: ProgramOrBench, result: ProgramOrBench, tolerance: float) -> Iterator[str]:
    """Compare square roots of probabilities, which stay apart even among a million outcomes.

    A density matrix rounds the probabilities themselves, and the root of that rounding would be too large.
    """
    wanted, found = probabilities(source), probabilities(result)
    expected, actual = wanted.probabilities, found.probabilities
    if len(expected) != len(actual):
        yield f"it has {len(actual):,} outcomes, not {len(expected):,}"
        return
    power = 1 if is_mixed(source) else 0.5
    errors = abs(expected.array**power - actual.array**power)
    if (wrong := ~(errors <= outcome_margins(wanted, found, tolerance, power))).any():  # NaN is wrong too.
        worst = int((errors * wrong).argmax())
        label = quoted(expected.labels[worst])
        yield f"outcome {label} has probability {actual.array[worst]:.12g}, not {expected.array[worst]:.12g}"
    # A balanced function leaves Deutsch-Jozsa's one detector dark, and so would almost any wrong bench.
    # The other stages must work for every function, so check them again with the boxes empty.
    if expected.array.sum() < 0.5 and isinstance(result, Netlist):
        boxes = _boxes(result, declared=isinstance(source, Program))
        # A box with displacers moves the paths whatever its function, so it cannot be taken out.
        moves = any(layer.kind.role == "displacer" for box in boxes for layer in box.layers)
        if any(box.layers for box in boxes) and not moves:
            mismatches = _outcomes(_without_boxes(source), _emptied(result, boxes), tolerance)
            yield from (f"with its oracle taken out, {how}" for how in mismatches)


def _wrong_boxes(source: ProgramOrBench, result: Netlist, tolerance: float) -> Iterator[str]:
    """A box has to be right for every input, and not only for the light that this bench sends into it."""
    originals: Sequence[Stage | Oracle | Mark] = (
        [step for step, _ in unrolled(source.steps) if isinstance(step, Oracle | Mark)]
        if isinstance(source, Program)
        else _boxes(source)
    )
    boxes = _boxes(result, declared=isinstance(source, Program))
    if len(boxes) != len(originals):
        yield f"it has {len(boxes):,} oracles, not {len(originals):,}"
        return
    probe = _probe(result.paths)
    for original, layers in dict.fromkeys(zip(originals, (box.layers for box in boxes), strict=True)):
        if isinstance(original, Stage):
            expected = propagate(original.layers, probe)
        elif isinstance(source, Program):
            sites, sinks = np.split(probe, [source.space.paths], axis=1)
            expected = np.hstack([evolve(Program(source.space, (original,)), sites), sinks])
        yield from _amplitudes("oracle", expected, propagate(layers, probe), tolerance)


def _boxes(netlist: Netlist, *, declared: bool = False) -> list[Stage]:
    """The oracle stages. Those that a program's `oracle` steps became are `declared`: they have a `box`."""
    return [stage for stage in netlist.stages if stage.name == ORACLE and (stage.box or not declared)]


def _emptied(netlist: Netlist, boxes: list[Stage]) -> Netlist:
    empty = {box: box.holding(()) for box in boxes}
    return replace(netlist, stages=tuple(empty.get(stage, stage) for stage in netlist.stages))


def _without_boxes(source: ProgramOrBench) -> ProgramOrBench:
    if isinstance(source, Netlist):
        return _emptied(source, _boxes(source))
    return replace(source, steps=_without_oracles(source.steps))


def _without_oracles(steps: Sequence[Step]) -> tuple[Step, ...]:
    return tuple(
        replace(step, steps=_without_oracles(step.steps)) if isinstance(step, Repeat) else step
        for step in steps
        if not isinstance(step, Oracle | Mark)
    )
