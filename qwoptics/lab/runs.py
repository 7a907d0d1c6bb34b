"""Runs a program or a netlist, for a result, a matrix or a trace."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import accumulate

import numpy as np

from qwoptics.core.arguments import require_type
from qwoptics.core.arrays import Complexes
from qwoptics.core.diagnostics import Error, Span, fault, warning
from qwoptics.lab.results import Detection, Result, needs_program
from qwoptics.lab.run_options import RunOptions
from qwoptics.optics.hardware import Hardware
from qwoptics.optics.netlist import Netlist
from qwoptics.simulation import engine, permanents
from qwoptics.simulation.run import Run
from qwoptics.walk.program import Program
from qwoptics.walk.promises import broken_promise
from qwoptics.walk.spaces import Coinless

MATRIX_MODES = 2048
"""The side of the largest matrix that `matrix` builds."""


def run_netlist(netlist: Netlist, options: RunOptions, start: Complexes | None = None) -> Result:
    """Send the netlist's own light through it, or the state `start` of shape (2, paths)."""
    if options.draws is not None:
        raise needs_program("an average over draws", netlist.span)
    run = Run.on(netlist, options.hardware, start)
    return Result(run, options, detection=Detection.of(run.outcomes()))


def run_program(program: Program, options: RunOptions) -> Result:
    """Compile the program at its own values, and send its light through the bench."""
    if program.photons:
        # Too many outcomes are refused before compiling.
        permanents.require_room(len(program.outcomes()[1]), program.photons, program.span)
    if options.draws and program.random:
        return lazy_result(program, options)
    run = _compiled_run(program, options)
    if not options.hardware:
        return lazy_result(program, options, run, Detection.of(run.outcomes()))
    run.require_feasible()  # The run itself can wait, since a history would make it too.
    return lazy_result(program, options, run)


def lazy_result(
    program: Program,
    options: RunOptions,
    run: Run | Callable[[], Run] | None = None,
    detection: Detection | None = None,
) -> Result:
    """A result whose answer is held to the promise. Without a `run` it compiles when it needs a bench."""
    own = options if program.random else replace(options, draws=None)
    result = Result(run or partial(_compiled_run, program, options), own, program, detection)
    if broken := broken_promise(program):
        result = result.withheld(broken)
    if program.input is None and isinstance(program.space, Coinless) and not program.space.degrees[0]:
        message = "without an input the light starts on site 0, and this graph has no such node"
        result = result.warned(warning("no-effect", message, program.span, "add one, as in input: {site: 1}"))
    if options.draws and not program.random:
        message = "the draws have no effect: nothing in this program is random"
        result = result.warned(warning("no-effect", message, program.span, "use random(x) in a coin"))
    return result


def _compiled_run(program: Program, options: RunOptions) -> Run:
    return Run.on(options.compiled(program), options.hardware)


def require_matrix(program: Program) -> None:
    """Refuse a program whose bench is sure to be too wide for `matrix`, before it is compiled."""
    from qwoptics.lab.layout.size import fewest_modes

    if 2 * program.paths > MATRIX_MODES and (modes := fewest_modes(program)) > MATRIX_MODES:
        raise _too_wide(f"at least {modes:,} x {modes:,}", program.span)


def _too_wide(size: str, span: Span) -> Error:
    message = f"the matrix would be {size}, over the limit of {MATRIX_MODES:,} a side"
    return fault("limit", message, span, "run it on one input instead")


def matrix(netlist: Netlist, hardware: Hardware | None = None) -> Complexes:
    """The matrix from entrances to exits, in the order coin ⊗ position. The detectors are no part of it."""
    require_type(netlist, Netlist)
    require_type(hardware, Hardware, optional=True)
    Run.on(netlist, hardware).require_coherent("matrix")
    inputs = netlist.inputs
    modes = 2 * len(inputs)
    if modes > MATRIX_MODES:
        raise _too_wide(f"{modes:,} x {modes:,}", netlist.span)
    if modes * netlist.paths > 8 * MATRIX_MODES**2:
        message = f"{netlist.paths:,} paths are too many for a matrix with {modes:,} columns"
        raise fault("limit", message, netlist.span, "run it on one input instead")
    columns = np.zeros((2, netlist.paths, modes))
    columns[:, inputs] = np.eye(modes).reshape(2, -1, modes)
    leaving = Run.on(netlist, hardware, columns).final().array.astype(complex, copy=False)
    return netlist.at_exits(leaving).reshape(-1, modes)


def trace(netlist: Netlist, hardware: Hardware | None = None) -> Iterator[tuple[str, Complexes]]:
    """The state at the source and after each stage, by name. Each is a new array of shape (2, paths)."""
    run = Run.on(netlist, hardware, engine.from_source(netlist, ()))
    run.require_coherent("state to trace")
    cuts = accumulate((len(stage.layers) * (stage.rounds or 1) for stage in netlist.stages), initial=0)
    names = "source", *(stage.name for stage in netlist.stages)
    for name, light in zip(names, run.snapshots(cuts), strict=True):
        yield name, light.array.astype(complex)
