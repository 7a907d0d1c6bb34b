"""Cuts a netlist into segments that are optimized separately, and puts it together again.

A *wall* is a part that acts as an optimization barrier: no pass merges it or moves anything across it. Every
part that the passes have no rules for is a wall, since it may lose light or split it unevenly. So is a part
whose angle differs between the settings of a sweep.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from qwoptics.core.arrays import Bools
from qwoptics.optics.layer import Layer
from qwoptics.optics.netlist import ORACLE, Netlist, Stage
from qwoptics.optics.parts import BS, HWP, PBS, PERMUTER, PHASE, QWP

Segment = list[Stage]

KNOWN = frozenset({HWP, QWP, PHASE, BS, PBS, PERMUTER})


def is_unknown(layer: Layer) -> bool:
    """Whether the passes have no rules for this kind of part."""
    return layer.kind not in KNOWN or layer.wide


def is_wall(layer: Layer) -> bool:
    return is_unknown(layer) or bool(layer.varies)


def has_wall(stage: Stage) -> bool:
    return any(map(is_wall, stage.layers))


def cut_at_walls(netlist: Netlist) -> list[list[Stage]]:
    """Cut each stage into pieces that hold only walls or no walls. An oracle's stage is never cut."""
    return [
        list(_pieces(stage, netlist.paths)) if stage.name != ORACLE and has_wall(stage) else [stage]
        for stage in netlist.stages
    ]


def segments_of(cut: Sequence[Sequence[Stage]]) -> list[Segment]:
    """Group the pieces into segments, each a run of joined pieces. Oracles and walls stand alone."""
    segments: list[Segment] = []
    for piece in chain.from_iterable(cut):
        if piece.joined and segments and ORACLE not in (piece.name, segments[-1][0].name):
            segments[-1].append(piece)
        else:
            segments.append([piece])
    return segments


def rejoined(cut: Sequence[Sequence[Stage]], segments: Sequence[Segment]) -> tuple[Stage, ...]:
    """The stages that were `cut`, holding the layers that their pieces now have in `segments`."""
    pieces = chain.from_iterable(segments)
    return tuple(own[0].holding([layer for _ in own for layer in next(pieces).layers]) for own in cut)


def _pieces(stage: Stage, paths: int) -> Iterator[Stage]:
    """Cut one stage, scheduling each part as soon as possible, so that a wall blocks only its own paths.

    Walls keep their order, and stand in the pieces with odd numbers. The first and last pieces have no walls,
    even if that leaves them empty, since other stages may be joined to them.
    """
    pieces: defaultdict[int, list[Layer]] = defaultdict(list)
    earliest, last_wall = np.zeros(paths, np.intp), 1
    for layer in stage.layers:
        touched = np.concatenate([layer.paths, layer.others])
        if is_wall(layer):
            blocked = touched if _is_local(layer) else slice(None)
            last_wall = max(last_wall, int(earliest[blocked].max()) + 1)
            pieces[last_wall].append(layer)
            earliest[blocked] = last_wall + 1
        elif layer.kind is PERMUTER:
            earliest[touched] = number = int(earliest[touched].max())
            pieces[number].append(layer)
        else:
            numbers = earliest[touched].reshape(-1, len(layer)).max(axis=0)
            earliest[touched] = np.resize(numbers, len(touched))
            for number in np.unique(numbers).tolist():
                pieces[number].append(_some_of(layer, numbers == number))
    for number in range(last_wall + 2):
        if pieces[number] or number in (0, last_wall + 1):
            yield replace(stage, layers=tuple(pieces[number]), joined=stage.joined and number == 0)


def _is_local(wall: Layer) -> bool:
    """Whether it touches only the paths that it lists."""
    return wall.kind.role in ("plate", "coupler") and not wall.wide


def _some_of(layer: Layer, chosen: Bools) -> Layer:
    others = layer.others[chosen] if len(layer.others) else layer.others
    degrees = layer.degrees[chosen] if len(layer.degrees) else layer.degrees
    return replace(layer, paths=layer.paths[chosen], others=others, degrees=degrees)
