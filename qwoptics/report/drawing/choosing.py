"""Chooses the stages and paths of a bench to draw, and refuses a drawing that is too large to read.

A lane is a path that is drawn, as one horizontal line. A fan of beams is a bench of displacers, whose
parallel beams multiply with each crystal.
"""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from qwoptics.core.arrays import Bools
from qwoptics.core.diagnostics import Error, fault, nearest, quoted
from qwoptics.optics import reach
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.targets import Target, target_of

MOST_LANES = 64
MOST_PARTS = 1000


class Medium(NamedTuple):
    """A kind of output, and the most lanes, parts and cells (lanes times columns) that it holds.

    A `live` medium is an interactive page, on which the reader turns the dials. It therefore shows the whole
    bench, with every beam that could be lit at some angle.
    """

    name: str
    lanes: int
    parts: int
    cells: int
    live: bool = False


DRAWING = Medium("a drawing", MOST_LANES, MOST_PARTS, 10_000)
PAGE = Medium("a page", 512, 12_000, 600_000, live=True)

_OPENING_LANES, _OPENING_PARTS = 16, 200
"""How much of a fan of beams is shown, if the whole is too large."""

StageChoice = str | int | None


def fans_out(target: Target) -> bool:
    """Whether the paths are parallel beams that crystals split off. Only those with light are then drawn."""
    return not (target.has_couplers or target.loops)


def free_entrances(netlist: Netlist) -> list[int]:
    """The paths on which the reader of a live medium may send in light of any polarization.

    There are none if the bench was optimized for the light of its source, unless it is only a measurement.
    """
    if not netlist.all_sources:
        return list(netlist.inputs.tolist())
    only_measures = netlist.measured_paths is not None and not any(s.layers for s in netlist.stages[:-1])
    return [netlist.source.path] if netlist.source and (only_measures or not netlist.bound_to_source) else []


def lit_at_start(netlist: Netlist, medium: Medium) -> Bools:
    lit = reach.entering(netlist)
    if medium.live:
        lit[:, free_entrances(netlist)] = True
    return lit


def choose(netlist: Netlist, stage: StageChoice) -> range:
    """The stages that a name, a number from 1 or a range such as "2-4" stands for."""
    names = [each.name for each in netlist.stages]
    if stage is None:
        return _default_stages(netlist)
    if stage in names:
        first = names.index(str(stage))
        return range(first, first + 1)
    if numbers := re.fullmatch(r"\s*(\d{1,9})(?:\s*[-:]\s*(\d{1,9}))?\s*", str(stage)):
        first, last = int(numbers[1]), int(numbers[2] or numbers[1])
        if 1 <= first <= last <= len(names):
            return range(first - 1, last)
    close = None if numbers else nearest(str(stage), names[:1000])
    advice = f"did you mean {quoted(close)}?" if close else _stage_list(netlist)
    raise fault("unknown-name", f"the bench has no stage {quoted(str(stage))}", netlist.span, advice)


def _stage_list(netlist: Netlist) -> str:
    names = [f"{number} {quoted(stage.name, 24)}" for number, stage in enumerate(netlist.stages[:4], 1)]
    more = f" and so on to {len(netlist.stages):,}" if len(netlist.stages) > len(names) else ""
    return f"the stages are {', '.join(names)}{more}" if names else "it has no stages"


def too_large(netlist: Netlist, chosen: range, size: str, most: str, medium: Medium) -> Error:
    advice = "`qwoptics sheet` lists every part"
    if not medium.live:
        advice = f"an .html page holds more, and {advice}"
    if len(chosen) > 1 and not medium.live:
        advice = f"--stage draws one stage or a range, {advice}; {_stage_list(netlist)}"
    subject = "bench" if len(chosen) == len(netlist.stages) else "part of the bench"
    message = f"this {subject} is too large to read as {medium.name}: {size}"
    return fault("limit", message + (f", where the most is {most}" if most else ""), netlist.span, advice)


def _default_stages(netlist: Netlist) -> range:
    """All the stages; or only the first few if a fan of beams is too large, since a walk repeats itself."""
    stages = len(netlist.stages)
    if not fans_out(target_of(netlist)):
        return range(stages)
    modes = reach.entering(netlist)
    used, parts, few = modes.any(axis=0), 0, 0
    for number, stage in enumerate(netlist.stages, 1):
        for layer in stage.layers:
            modes = reach.forward([layer], modes)
            used, parts = used | modes.any(axis=0), parts + len(layer)
        if used.sum() > MOST_LANES or parts > MOST_PARTS:
            return range(few or stages)
        if used.sum() <= _OPENING_LANES and parts <= _OPENING_PARTS:
            few = number if parts else 0
    return range(stages)


def shown_paths(netlist: Netlist, chosen: range, medium: Medium) -> list[int]:
    """The paths that get a lane. Raises Error if the medium cannot hold the chosen stages."""
    if len(chosen) > medium.parts:
        raise too_large(netlist, chosen, f"{len(chosen):,} stages", f"{medium.parts:,}", medium)
    parts = sum(len(layer) for index in chosen for layer in netlist.stages[index].layers)
    if parts > medium.parts:
        raise too_large(netlist, chosen, f"{parts:,} parts", f"{medium.parts:,}", medium)
    if target_of(netlist).loops:
        return [0]
    fanned = fans_out(target_of(netlist))
    used = _with_light(netlist, chosen, medium) if fanned else _with_parts(netlist, chosen)
    if used.sum() > medium.lanes:
        raise too_large(netlist, chosen, f"{used.sum():,} paths", str(medium.lanes), medium)
    return np.flatnonzero(used).tolist() or [0]


def _with_parts(netlist: Netlist, chosen: range) -> Bools:
    """Every path of a narrow bench. Of a wide bench or a walk, only the paths with a part or a source."""
    narrow = netlist.paths <= MOST_LANES
    if narrow and not any(stage.joined for stage in netlist.stages):
        return np.ones(netlist.paths, bool)
    layers = [layer for index in chosen for layer in netlist.stages[index].layers]
    used = np.full(netlist.paths, narrow and not netlist.all_sources)
    for layer in set(netlist.layers()) if narrow else layers:
        if layer.kind.role != "dephaser":
            used[layer.covered] = used[layer.others] = True
    if narrow or chosen.start == 0 or not used.any():
        used[[source.path for source in netlist.all_sources or [netlist.photon]]] = True
    return used


def _with_light(netlist: Netlist, chosen: range, medium: Medium) -> Bools:
    """The paths that light reaches, and the first path of each part that stands wholly in the dark."""
    before = (layer for stage in netlist.stages[: chosen.start] for layer in stage.layers)
    modes = reach.forward(before, lit_at_start(netlist, medium))
    used: Bools = np.logical_or(*modes)
    layers = [layer for index in chosen for layer in netlist.stages[index].layers]
    for layer in layers:
        modes = reach.forward([layer], modes, any_setting=medium.live)
        used |= modes.any(axis=0)
    for layer in layers:
        for first, last in zip(layer.paths, layer.through if layer.wide else layer.paths, strict=True):
            used[first] |= not used[first : last + 1].any()
    return used
