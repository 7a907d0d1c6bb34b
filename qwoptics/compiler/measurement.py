"""Puts the stage `measure`, which makes a generalized measurement (a POVM), behind the rest of a bench.

The rest is compiled for its state or its unitary, and the stage for the POVM's elements alone. So nothing in
the stage depends on the input, and compiling the netlist again leaves the stage as it is.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from qwoptics.compiler.backends import Compile
from qwoptics.core import limits
from qwoptics.core.arrays import Ints
from qwoptics.optics.counting import total
from qwoptics.optics.layer import Layer
from qwoptics.optics.netlist import MEASURE, Detectors, Netlist, Preserved, Stage
from qwoptics.optics.routing import adjacent, is_adjacent
from qwoptics.walk.program import Program


def without_measurement(program: Program) -> Program:
    return replace(program, measure=None, template=None)


def with_measurement(
    program: Program, before: Netlist, layers: Iterable[Layer], measured_paths: Ints, outcomes: Ints
) -> Netlist:
    """The bench `before`, followed by a stage of these `layers` and by the detectors.

    The program's paths reach the stage on `measured_paths`. `outcomes` has the shape (2, paths), and gives
    the number of the label that each mode reports at the end, or -1.
    """
    assert program.povm is not None
    netlist = replace(
        before,
        paths=outcomes.shape[1],
        stages=(*before.stages, Stage(MEASURE, tuple(layers))),
        detectors=Detectors.on_modes(outcomes, program.outcomes()[1]),
        preserve=program.preserved,
        entrances=None if program.input else before.inputs[: program.space.paths],
        exits=None,
        measured_paths=measured_paths,
    )
    limits.require("parts", total(netlist.layers()), program.povm.span)
    return netlist


def recompile_before_measurement(netlist: Netlist, compile: Compile) -> Netlist:
    """The netlist with all but its last stage compiled again."""
    preserve: Preserved = "state" if netlist.all_sources and netlist.preserve != "unitary" else "unitary"
    rest = replace(netlist, stages=netlist.stages[:-1], detectors=None, measured_paths=None, exits=None)
    before = compile(replace(rest, preserve=preserve))
    return replace(
        netlist,
        stages=(*before.stages, netlist.stages[-1]),
        source=before.source,
        sources=before.sources,
        preserve=netlist.preserve or (netlist.preserved if before.preserve else None),
    )


def with_adjacent_measurement(netlist: Netlist) -> Netlist:
    """The netlist with permuters added, so that the couplers of its last stage join neighbouring paths."""
    *before, stage = netlist.stages
    if is_adjacent(stage.layers):
        return netlist
    return replace(netlist, stages=(*before, stage.holding(adjacent(stage.layers, netlist.paths))))
