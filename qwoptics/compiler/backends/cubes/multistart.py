"""Runs the optimizer from several starts and keeps the smallest bench, since its passes are greedy.

A bench for the whole unitary also serves any input, and one for the output state serves any measurement. So a
small program is also compiled without its measurement, and without its input, and those benches are further
starts. Then a program that asks for less never gets a larger bench.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import cast

from qwoptics.compiler.backends.cubes.lowering.program import lower, lowerings
from qwoptics.compiler.backends.cubes.optimizer import optimize
from qwoptics.compiler.backends.cubes.size import size_bound
from qwoptics.core.diagnostics import Error
from qwoptics.optics.counting import total
from qwoptics.optics.netlist import Netlist, Stage
from qwoptics.walk.program import Program
from qwoptics.walk.spaces import Register
from qwoptics.walk.steps import Gate, Repeat, Step, Swap, summed

THOROUGH = 20_000
"""Up to this `size_bound`, a program is compiled from every start."""

_MOST_TIMES, _MOST_EXTRA = 2, 128
"""A start is not optimized if it has this many times the parts of another, and more than a few besides."""

_Found = tuple[Netlist, Counter[str]]


def best_start(program: Program, savings: Counter[str]) -> Netlist:
    """The program's bench at -O1. `savings` gains the parts that each pass took out on the way to it."""
    thorough = program.algorithm is None and size_bound(program) <= THOROUGH
    bench, saved = _best(program, thorough)
    if program.spare_coin and _parts(bench) and (other := _with_idle_coin(program)):
        bench, saved = min((bench, saved), other, key=lambda found: _parts(found[0]))
    savings.update(saved)
    return bench


def _best(program: Program, thorough: bool) -> _Found:
    """The smallest bench from the program's lowerings and, if `thorough`, from a stricter program's bench."""
    starts = lowerings(program, thorough=thorough)
    own = starts[-1]
    candidates = [
        start for start in starts if start is own or _parts(start) <= _MOST_TIMES * _parts(own) + _MOST_EXTRA
    ]
    benches = [_optimized(start, Counter()) for start in candidates]
    best = min(benches, key=lambda found: _parts(found[0]))
    if not thorough or not _parts(best[0]) or program.input is None:
        return best
    if program.space.kind == "line" and _parts(best[0]) == min(map(_parts, starts)):
        return best  # The passes found nothing, and would have less freedom without the detectors.
    if program.measure is None and program.space.kind in ("line", "plane"):
        return best
    stricter = replace(program, input=None) if program.measure is None else replace(program, measure=None)
    # Pruning may save far more than the starts differ by, so it is tried on a bench that beats any of them.
    largest = max(_parts(bench) for bench, _ in benches)
    bench, savings = _best(stricter, thorough)
    if program.measure is None:
        start = _prepared(bench, program, own)
    else:
        start = replace(bench, detectors=own.detectors, preserve=own.preserve)
    if _parts(start) >= largest:
        return best
    return min(best, _optimized(start, savings), key=lambda found: _parts(found[0]))


def _with_idle_coin(program: Program) -> _Found | None:
    """The bench for a measured circuit with all its qubits on the paths and none on the polarization.

    The result is None if the program is not such a circuit. The bench's paths are not the program's.
    """

    def moved(step: Step) -> Step:
        if isinstance(step, Repeat):
            return replace(step, steps=tuple(map(moved, step.steps)))
        gate = cast(Gate | Swap, step)
        controls = tuple((qubit + 1, value) for qubit, value in gate.controls)
        if isinstance(gate, Swap):
            return replace(gate, first=gate.first + 1, second=gate.second + 1, controls=controls)
        return replace(gate, targets=tuple(qubit + 1 for qubit in gate.targets), controls=controls)

    measure = program.measure
    if measure is None or summed(program.steps, lambda step: not isinstance(step, Gate | Swap)):
        return None
    measure = replace(measure, qubits=tuple(qubit + 1 for qubit in measure.qubits))
    try:
        space = Register(program.space.paths.bit_length() + 1)
        wider = replace(program, space=space, steps=tuple(map(moved, program.steps)), measure=measure)
        bench, savings = _best(wider, thorough=False)
    except Error:  # Twice the paths may be over a limit.
        return None
    source = bench.source and replace(bench.source, entrance=None)
    return replace(bench, source=source, kets=None, exits=None), savings


def _optimized(start: Netlist, savings: Counter[str]) -> _Found:
    return optimize(start, savings), savings


def _parts(netlist: Netlist) -> int:
    return total(netlist.layers())


def _prepared(whole: Netlist, program: Program, own: Netlist) -> Netlist:
    """The bench for the whole unitary, with the source, preparation and stages of the program's `own`."""
    layers = [[*stage.layers] for stage in whole.stages]
    if len(own.stages) > len(layers):
        layers.insert(0, [])
    layers[0][:0] = lower(replace(program, steps=()), literal=False).layers()
    return replace(own, stages=tuple(map(Stage.holding, own.stages, layers)))
