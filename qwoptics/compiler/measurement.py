"""Puts the stage `measure` behind the rest of a bench.

The rest is compiled for its state or its unitary, and the stage for its elements alone. So nothing in the
stage depends on the input, and compiling the netlist again leaves it as it is.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from qwoptics.compiler.backends.cubes import measurement as cubes
from qwoptics.compiler.backends.displacers import measurement as displacers
from qwoptics.compiler.synthesis.splitting import rows_of
from qwoptics.core import limits
from qwoptics.core.arrays import Ints
from qwoptics.core.diagnostics import fault
from qwoptics.optics.counting import total
from qwoptics.optics.layer import Layer, displacer
from qwoptics.optics.netlist import DARK, Detectors, Netlist, Preserved, Stage
from qwoptics.optics.routing import adjacent, is_adjacent
from qwoptics.optics.targets import CUBES, TARGETS
from qwoptics.walk.program import Program

Compile = Callable[[Program | Netlist], Netlist]


def lower(program: Program, compile: Compile, *, search: bool, side_by_side: bool) -> Netlist:
    """`compile` gives the bench for a program that has no measurement."""
    povm = program.povm
    assert povm is not None
    if TARGETS[program.target].loops:
        message = "a loop cannot hold a 'povm': its stage would share the loop's modulators with the steps"
        raise fault("unsupported", message, povm.span, "use the target cubes or displacers")
    steps, paths = replace(program, measure=None, template=None), np.arange(program.space.paths)
    if program.target == CUBES.name:
        before, arrivals = compile(steps), paths
        alone = cubes.build(rows_of(povm, paths), search=search)
        # The paths of absorbed light come before those that the measurement adds.
        places = np.append(paths, np.arange(alone.paths - len(paths)) + before.paths)
        layers = [_renumbered(layer, places) for layer in alone.layers()]
    else:
        whole = compile(replace(steps, input=None))
        before, arrivals = _with_input(steps, whole, compile), whole.outputs.copy()
        # The stage also takes the paths that the steps leave dark.
        arrivals[whole.outputs == DARK] = arrivals.max() + 1 + np.arange(np.count_nonzero(arrivals == DARK))
        first = int(arrivals.min())
        spacing = int(np.gcd.reduce(arrivals - first)) or 1
        entrances = (np.sort(arrivals) - first) // spacing
        alone = displacers.build(rows_of(povm, np.argsort(arrivals)), entrances, povm.span)
        places = first + spacing * np.arange(alone.paths)
        layers = _spread(alone.layers(), first, spacing)
    width, (outcomes, labels) = max(before.paths, int(places[-1]) + 1), program.outcomes()
    seen = np.full((2, width), -1)
    if program.target == CUBES.name:
        seen[:, : program.paths] = outcomes
    seen[:, places] = alone.outcomes
    netlist = replace(
        before,
        paths=width,
        stages=(*before.stages, alone.stages[0].holding(layers)),
        detectors=Detectors.on_modes(seen, labels),
        preserve=program.preserved,
        entrances=None if program.input else before.inputs[paths],
        exits=None,
        measured_paths=arrivals,
    )
    limits.require("parts", total(netlist.layers()), povm.span)
    return _side_by_side(netlist) if side_by_side and program.target == CUBES.name else netlist


def again(netlist: Netlist, compile: Compile, *, side_by_side: bool) -> Netlist:
    """The netlist with all but its last stage compiled again."""
    preserve: Preserved = "state" if netlist.all_sources and netlist.preserve != "unitary" else "unitary"
    rest = replace(netlist, stages=netlist.stages[:-1], detectors=None, measured_paths=None, exits=None)
    before = compile(replace(rest, preserve=preserve))
    found = replace(
        netlist,
        stages=(*before.stages, netlist.stages[-1]),
        source=before.source,
        sources=before.sources,
        preserve=netlist.preserve or (netlist.preserved if before.preserve else None),
    )
    return _side_by_side(found) if side_by_side else found


def _side_by_side(netlist: Netlist) -> Netlist:
    *before, stage = netlist.stages
    if is_adjacent(stage.layers):
        return netlist
    return replace(netlist, stages=(*before, stage.holding(adjacent(stage.layers, netlist.paths))))


def _renumbered(layer: Layer, places: Ints) -> Layer:
    return replace(layer, paths=places[layer.paths], others=places[layer.others])


def _spread(layers: Iterable[Layer], first: int, spacing: int) -> list[Layer]:
    """Parts of displacers, with each path p on first + spacing · p."""
    moved: list[Layer] = []
    for layer in layers:
        if layer.kind.role == "displacer":
            moved += displacer(layer.kind, spacing * layer.settings_of(0)["by"])
        else:
            moved.append(
                replace(layer, paths=first + spacing * layer.paths, through=first + spacing * layer.through)
            )
    return moved


def _with_input(program: Program, whole: Netlist, compile: Compile) -> Netlist:
    """A bench of displacers whose light leaves where that of the `whole` unitary does.

    The program's own bench serves if it can be moved there. Else the input is prepared for the whole one.
    """
    if program.input is None:
        return whole
    if own := _ending_at(compile(program), whole.outputs):
        return own
    start = _ending_at(compile(replace(program, steps=())), whole.inputs)
    assert start is not None, "a tree leaves each path in its place"
    prepare = [Stage("prepare", tuple(start.layers()))] if start.stages else []
    return replace(start, paths=max(start.paths, whole.paths), stages=(*prepare, *whole.stages))


def _ending_at(bench: Netlist, places: Ints) -> Netlist | None:
    """The bench moved up and spread out so that its exits are these places, if that can be done."""
    lit = bench.outputs != DARK
    own, wanted = bench.outputs[lit], places[lit]
    if not len(own) or bench.source is None:
        return bench
    spacing = int(np.ptp(wanted) // np.ptp(own)) if len(own) > 1 else 1
    first = int(wanted[0] - spacing * own[0])
    if first < 0 or not np.array_equal(first + spacing * own, wanted):
        return None
    return replace(
        bench,
        paths=first + spacing * (bench.paths - 1) + 1,
        stages=tuple(stage.holding(_spread(stage.layers, first, spacing)) for stage in bench.stages),
        source=replace(bench.source, path=first + spacing * bench.source.path),
    )
