"""The entry points of the back end for beam displacers."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from qwoptics.compiler.backends import Compile, Options
from qwoptics.compiler.backends.beams.backend import BeamBackend
from qwoptics.compiler.backends.displacers.refit import refit
from qwoptics.compiler.measurement import with_measurement, without_measurement
from qwoptics.compiler.synthesis.splitting import rows_of
from qwoptics.core.arrays import Ints
from qwoptics.optics.layer import Layer, displacer
from qwoptics.optics.netlist import DARK, Netlist, Stage
from qwoptics.walk.program import Program


class Displacers(BeamBackend):
    """Implements `Backend` for calcite crystals and wide plates."""

    def optimize(self, netlist: Netlist, options: Options) -> Netlist:
        return refit(netlist) if options.level and not netlist.settings else netlist

    def measurement(self, program: Program, compile: Compile, options: Options) -> Netlist:
        from qwoptics.compiler.backends.displacers.measurement import build

        povm, steps = program.povm, without_measurement(program)
        assert povm is not None
        whole = compile(replace(steps, input=None))
        before, arrivals = _with_input(steps, whole, compile), whole.outputs.copy()
        # The stage also takes the paths that the steps leave dark.
        arrivals[whole.outputs == DARK] = arrivals.max() + 1 + np.arange(np.count_nonzero(arrivals == DARK))
        first = int(arrivals.min())
        spacing = int(np.gcd.reduce(arrivals - first)) or 1
        entrances = (np.sort(arrivals) - first) // spacing
        alone = build(rows_of(povm, np.argsort(arrivals)), entrances, povm.span)
        places = first + spacing * np.arange(alone.paths)
        outcomes = np.full((2, max(before.paths, int(places[-1]) + 1)), -1)
        outcomes[:, places] = alone.outcomes
        return with_measurement(program, before, _spread(alone.layers(), first, spacing), arrivals, outcomes)


BACKEND = Displacers()


def _spread(layers: Iterable[Layer], first: int, spacing: int) -> list[Layer]:
    """The same parts with each path p moved to first + spacing · p."""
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
