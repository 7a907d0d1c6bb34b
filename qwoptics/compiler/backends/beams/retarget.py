"""Moves a netlist of cubes to displacers or a loop, by compiling its matrix."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np

from qwoptics.compiler.backends.beams.register_variants import Fused
from qwoptics.core import limits
from qwoptics.core.diagnostics import fault
from qwoptics.optics.netlist import ORACLE, Detectors, Netlist
from qwoptics.simulation.engine import unitary
from qwoptics.simulation.light import source_modes
from qwoptics.walk.program import Input, Program
from qwoptics.walk.spaces import Cycle
from qwoptics.walk.steps import Barrier, Step

_WORK_OF_A_MESH = 1400
"""The work of synthesizing a mesh for a matrix, per pair of paths, in the units of the limit on work."""


def as_program(netlist: Netlist, target: str) -> Program:
    """A program with the netlist's source, and one unitary matrix for each run of stages between barriers."""
    if why := _obstacle(netlist):
        message = f"this netlist cannot be moved to the target '{target}': {why}"
        raise fault("unsupported", message, netlist.span, f"compile its program with --target {target}")
    starts = [number for number, stage in enumerate(netlist.stages) if not (number and stage.joined)]
    limits.require("work", len(starts) * _WORK_OF_A_MESH * netlist.paths**2, netlist.span)
    steps: list[Step] = []
    for start, stop in pairwise([*starts, len(netlist.stages)]):
        layers = (layer for stage in netlist.stages[start:stop] for layer in stage.layers)
        steps += [Barrier(netlist.stages[start].name), Fused(unitary(layers, netlist.paths))]
    source = netlist.source
    given = Input.basis(source.polarization * netlist.paths + source.path) if source else None
    if netlist.sources:
        given = Input.of_photons(source_modes(netlist), netlist.overlap)
    return Program(Cycle(netlist.paths), tuple(steps), given, span=netlist.span, target=target)


def _obstacle(netlist: Netlist) -> str | None:
    """Why a matrix cannot stand for this netlist, if it cannot."""
    if netlist.beyond_cubes:
        return f"it has {netlist.beyond_cubes}"
    if netlist.measured_paths is not None or netlist.preserved == "elements":
        return "it makes a generalized measurement, which is not built from a matrix"
    if not netlist.lossless:
        return "it loses light, so it has no unitary matrix"
    if any(stage.name == ORACLE for stage in netlist.stages):
        return "it has an oracle, whose box would not fit another function"
    if netlist.all_sources and netlist.preserved == "unitary":
        return "it has a source and keeps its whole unitary, and there a bench has a source or entrances"
    return None


def with_original_ends(bench: Netlist, original: Netlist) -> Netlist:
    """The bench that was compiled from `as_program`, with the original's detectors, labels and names."""
    ends = np.append(bench.outputs, -1)
    watching = original.watching
    lit = ends[watching.paths] >= 0
    detectors = Detectors(
        ends[watching.paths[lit]], watching.polarizations[lit], watching.outcomes[lit], watching.labels
    )
    exits = np.arange(original.program_paths) if original.exits is None else original.exits
    source = bench.source and original.source and replace(bench.source, entrance=original.source.entrance)
    sources = zip(bench.sources, original.sources, strict=True)
    return replace(
        original,
        paths=bench.paths,
        stages=bench.stages,
        source=source,
        sources=tuple(replace(new, entrance=old.entrance) for new, old in sources),
        detectors=detectors,
        preserve=original.preserved if bench.all_sources else None,
        entrances=None if bench.all_sources else bench.inputs[original.inputs],
        exits=ends[exits],
        target=bench.target,
    )
