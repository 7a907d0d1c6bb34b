"""The entry points of the back end for cubes."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np

from qwoptics.compiler.backends import Compile, Options
from qwoptics.compiler.backends.cubes import optimizer
from qwoptics.compiler.backends.cubes.lowering.program import lower
from qwoptics.compiler.backends.cubes.multistart import best_start
from qwoptics.compiler.backends.cubes.passes.labels import fold_first_permuter, fold_last_permuter
from qwoptics.compiler.backends.cubes.pipeline import CLEANUPS, MERGE, REWRITES
from qwoptics.compiler.backends.cubes.segments import cut_at_walls, rejoined, segments_of
from qwoptics.compiler.measurement import with_adjacent_measurement
from qwoptics.compiler.swept_program import SweptProgram
from qwoptics.compiler.variants import SEARCHES, smallest_variant
from qwoptics.core.diagnostics import fault
from qwoptics.optics import reach
from qwoptics.optics.counting import total
from qwoptics.optics.netlist import Detectors, Netlist, Stage
from qwoptics.optics.routing import Router, is_adjacent
from qwoptics.optics.targets import Target, target_of
from qwoptics.walk.program import Program
from qwoptics.walk.spaces import Register

_MOST_ANALYSED = 10
"""The qubits of an analyser, which is built by following every one of its 2^n outcomes."""


class Cubes:
    """Implements `Backend` for separate beam splitters and wave plates."""

    lowering = "lower on the lit modes, joining gates"
    passes: tuple[str, ...] = (MERGE, *dict(CLEANUPS + REWRITES))

    def lower(self, program: Program, options: Options) -> Netlist:
        netlist = best_start(program, options.savings) if options.level else lower(program, literal=True)
        return _finished(program, netlist, options)

    def lower_sweep(self, swept: SweptProgram, options: Options) -> Netlist:
        from qwoptics.compiler.backends.cubes.sweeps.lowering import lower_swept

        if swept.program.input is not None and any(basis.strip("Z") for basis in swept.bases):
            return self._analysed(swept, options)
        netlist = lower_swept(swept, literal=not options.level)
        if not options.level or any(_turns(stage) and not stage.box for stage in netlist.stages):
            return _optimized_sweep(netlist, swept.size, options)
        # Only oracles differ, and the stages around a box are the same whatever it holds.
        plain = self.lower(swept.program, options)
        boxes = Netlist(netlist.paths, tuple(stage for stage in netlist.stages if stage.box))
        swept_boxes = iter(_optimized_sweep(boxes, swept.size, replace(options, savings=Counter())).stages)
        return replace(plain, stages=tuple(next(swept_boxes) if own.box else own for own in plain.stages))

    def _analysed(self, swept: SweptProgram, options: Options) -> Netlist:
        """The bench for the state before the change of basis, and behind it an analyser."""
        from qwoptics.compiler.backends.cubes.analyser import with_analyser

        program = swept.program
        # The change of basis is a barrier, and then a coin or a gate on each qubit.
        last = -1 - len(swept.bases[0])
        states = swept.changed(lambda own: replace(own, steps=own.steps[:last], measure=None, template=None))
        if len(set(swept.bases)) == swept.size:
            before = self.lower(states.groups[0].program, options)
        else:
            before = self.lower_sweep(states, options)
        is_whole = program.measure is not None and program.measure.kind == "all" and not program.photons
        if is_whole and isinstance(program.space, Register) and program.space.qubits <= _MOST_ANALYSED:
            netlist = with_analyser(program, before, swept.bases)
        else:
            changes = swept.changed(
                lambda own: replace(own, steps=own.steps[last:], input=None, template=None)
            )
            netlist = _with_changes_of_basis(program, before, changes, options)
        return with_adjacent_measurement(netlist) if options.adjacent else netlist

    def optimize(self, netlist: Netlist, options: Options) -> Netlist:
        if any(map(_turns, netlist.stages)):
            return _optimized_sweep(netlist, len(netlist.settings), options)
        optimized = optimizer.optimize(netlist, options.savings) if options.level else netlist
        return _finished(netlist, optimized, options)

    def retarget(self, netlist: Netlist, target: Target, options: Options) -> Netlist:
        if not target_of(netlist).has_couplers:
            message = (
                f"this netlist cannot be moved to the target '{target.name}': it has {netlist.beyond_cubes}"
            )
            advice = f"compile its program with --target {target.name}"
            raise fault("unsupported", message, netlist.span, advice)
        return self.optimize(replace(netlist, target=target.name), options)

    def measurement(self, program: Program, compile: Compile, options: Options) -> Netlist:
        from qwoptics.compiler.backends.cubes.measurement import lower_measurement

        return lower_measurement(program, compile, options)


BACKEND = Cubes()


def _finished(source: Program | Netlist, netlist: Netlist, options: Options) -> Netlist:
    """The bench of -O0 or -O1 after the search of -O2 and the routing of --adjacent, if asked for."""
    if options.level == 2:
        from qwoptics.compiler.backends.cubes.search.searcher import Searcher

        build = partial(best_start, savings=Counter())
        netlist = smallest_variant(source, netlist, build, Searcher().refined, options.savings)
    return _with_adjacent_couplers(netlist, fold=bool(options.level)) if options.adjacent else netlist


def _with_changes_of_basis(
    program: Program, before: Netlist, changes: SweptProgram, options: Options
) -> Netlist:
    """An analyser made of the steps that change the basis. Like any analyser it is right for every state.

    On a graph it stands only on the sites that light can reach.
    """
    from qwoptics.compiler.backends.cubes.sweeps.lowering import lower_swept

    paths, (outcomes, labels) = np.arange(program.space.paths), program.outcomes()
    reached = np.logical_or(*reach.lit_outputs(before))
    if options.level and not isinstance(program.space, Register):
        paths, outcomes = paths[reached[paths]], np.where(reached, outcomes, -1)
    detectors = Detectors.on_modes(outcomes, labels)
    stages = lower_swept(changes, literal=not options.level).stages
    alone = Netlist(before.paths, stages, detectors=detectors, preserve="elements", entrances=paths)
    stages = (*before.stages, *_optimized_sweep(alone, changes.size, options).stages)
    measured = paths if len(paths) else None
    return replace(
        before, stages=stages, detectors=detectors, preserve=program.preserved, measured_paths=measured
    )


def _turns(stage: Stage) -> bool:
    return any(layer.varies for layer in stage.layers)


def _optimized_sweep(netlist: Netlist, settings: int, options: Options) -> Netlist:
    from qwoptics.compiler.backends.cubes.search.searcher import Searcher
    from qwoptics.compiler.backends.cubes.sweeps.optimizer import optimize_swept

    if options.level:
        netlist = optimize_swept(netlist, settings, options.savings, None)
    if options.level == 2:
        searched = optimize_swept(netlist, settings, Counter(), Searcher().blocks)
        options.savings[SEARCHES[1]] += total(netlist.layers()) - total(searched.layers())
        netlist = searched
    return _with_adjacent_couplers(netlist, fold=bool(options.level)) if options.adjacent else netlist


def _with_adjacent_couplers(netlist: Netlist, fold: bool) -> Netlist:
    """Add permuters so that every coupler joins neighbouring paths.

    Each segment ends with its paths back in place, so that an oracle's box still fits between any two. With
    `fold`, permuters next to the source or the detectors are removed by moving those instead.
    """
    cut = cut_at_walls(netlist)
    segments = segments_of(cut)
    for segment in segments:
        if not all(is_adjacent(stage.layers) for stage in segment):
            router = Router(netlist.paths)
            segment[:] = [stage.holding(router.route(stage.layers)) for stage in segment]
            segment[-1] = segment[-1].holding((*segment[-1].layers, *router.restore()))
    routed = replace(netlist, stages=rejoined(cut, segments))
    return fold_last_permuter(fold_first_permuter(routed)) if fold else routed
