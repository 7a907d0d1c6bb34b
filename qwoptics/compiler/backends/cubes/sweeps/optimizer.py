"""Optimizes a netlist whose dials turn, for the fewest parts and then the fewest dials that turn.

Two steps take turns. The usual optimizer rewrites everything between the dials that turn, which are walls to
it. Then `plates.replated` chooses all plates anew, across those walls.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from qwoptics.compiler.backends.cubes.graph.coupler_graph import Boundary
from qwoptics.compiler.backends.cubes.graph.dataflow import modes_of, polarizations
from qwoptics.compiler.backends.cubes.optimizer import demands_at_exits, optimize
from qwoptics.compiler.backends.cubes.passes.labels import fold_last_permuter
from qwoptics.compiler.backends.cubes.pipeline import MERGE, RESYNTHESIZE, Pass
from qwoptics.compiler.backends.cubes.segments import segments_of
from qwoptics.compiler.backends.cubes.sweeps.families import Families
from qwoptics.compiler.backends.cubes.sweeps.lowering import realize_swept
from qwoptics.compiler.backends.cubes.sweeps.plates import KINDS, replated
from qwoptics.compiler.backends.cubes.sweeps.synthesis import swept_matrix
from qwoptics.compiler.synthesis.mesh import most_parts
from qwoptics.optics import reach
from qwoptics.optics.counting import total
from qwoptics.optics.layer import Layer
from qwoptics.optics.netlist import ORACLE, Netlist, Stage
from qwoptics.optics.parts import PERMUTER
from qwoptics.simulation.engine import propagate

_WIDEST_MESH = 16


def size(layers: Iterable[Layer]) -> tuple[int, int]:
    """The parts, and then those that differ between settings."""
    listed = list(layers)
    return total(listed), sum(int(layer.turning.sum()) for layer in listed if layer.varies)


def optimize_swept(netlist: Netlist, settings: int, savings: Counter[str], search: Pass | None) -> Netlist:
    """A bench that is no larger, and preserves the same in each setting. See `optimizer.optimize`."""
    families = Families(settings)
    netlist = optimize(netlist, savings, search)
    if not netlist.kinds <= KINDS or any(layer.wide for layer in netlist.layers()):
        return netlist
    while True:
        found = replace(netlist, stages=tuple(_replated_stages(netlist, families, savings)))
        found = _with_permuter_in_sources(found)
        if size(found.layers()) > size(netlist.layers()):
            return netlist
        smaller = total(found.layers()) < total(netlist.layers())
        netlist = optimize(found, savings) if smaller else fold_last_permuter(found)
        if total(netlist.layers()) == total(found.layers()):
            return fold_last_permuter(found) if _permuters(netlist) > _permuters(found) else netlist


def _permuters(netlist: Netlist) -> int:
    return sum(layer.kind is PERMUTER for layer in netlist.layers())


def _with_permuter_in_sources(netlist: Netlist) -> Netlist:
    """The permuter that ends the first segment is a choice of where to put the sources."""
    first = next(iter(segments_of([[stage] for stage in netlist.stages])), [])
    layers = [layer for stage in first for layer in stage.layers]
    if not (netlist.all_sources and layers and layers[-1].kind is PERMUTER) or first[0].name == ORACLE:
        return netlist
    numbers = np.arange(netlist.paths)
    numbers[layers[-1].paths] = layers[-1].others
    stages = (
        stage.holding(
            replace(own, paths=numbers[own.paths], others=numbers[own.others])
            for own in stage.layers
            if own is not layers[-1]
        )
        for stage in first
    )
    return replace(netlist.with_sources_at(numbers), stages=(*stages, *netlist.stages[len(first) :]))


def _replated_stages(netlist: Netlist, families: Families, savings: Counter[str]) -> Iterator[Stage]:
    segments, lit = segments_of([[stage] for stage in netlist.stages]), reach.entering(netlist)
    boxes: dict[tuple[Layer, ...], Sequence[Layer]] = {}
    for segment, demand in zip(segments, demands_at_exits(netlist, segments), strict=True):
        first, layers = segment[0], [stage.layers for stage in segment]
        if first.name == ORACLE:
            if first.layers not in boxes:
                (found,), _ = replated(layers, Boundary.whole(netlist.paths), families)
                boxes[first.layers] = min(first.layers, found, key=size)
            savings[MERGE] += total(first.layers) - total(boxes[first.layers])
            yield (box := first.holding(boxes[first.layers]))
            lit = reach.through_oracle(box, lit)
            continue
        boundary, before = Boundary(polarizations(lit), demand), sum(map(total, layers))
        options = {MERGE: replated(layers, boundary, families)}
        if len(segment) == 1 and (mesh := _mesh(options[MERGE][0][0], netlist.paths, families)):
            options[RESYNTHESIZE] = replated([mesh], boundary, families)
        name = min(options, key=lambda name: size(layer for own in options[name][0] for layer in own))
        stages, leaving = options[name]
        savings[name] += before - sum(map(total, stages))
        yield from map(Stage.holding, segment, stages)
        lit = modes_of(leaving)


def _mesh(layers: Sequence[Layer], paths: int, families: Families) -> list[Layer]:
    """The general mesh for the unitary of a long stage, which may take fewer parts. Else nothing."""
    lossless = all(layer.kind.unitary for layer in layers)
    if not (lossless and 1 < paths <= _WIDEST_MESH and 2 * total(layers) > most_parts(paths)):
        return []
    if not any(layer.varies for layer in layers):
        return []
    columns = np.eye(2 * paths, dtype=complex).reshape(2, paths, -1, 1).repeat(families.settings, axis=-1)
    matrices = propagate([layer.batched() for layer in layers], columns).reshape(2 * paths, 2 * paths, -1)
    return realize_swept(swept_matrix(matrices.transpose(2, 0, 1), np.ones((2, paths), bool)), families)
