"""Makes the layout of a netlist, with a hole for each trim, and checks it by tracing.

The steps that place the parts are in `lab.layout`. This module stands here because it needs the trims too.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qwoptics.core.diagnostics import fault
from qwoptics.lab.alignment.trims import Trimmed, trim_cubes
from qwoptics.lab.layout.beams import Beam, Junction, add_trim, balance_glass, jones, junctions_of
from qwoptics.lab.layout.headings import NORTH
from qwoptics.lab.layout.search import Arrangement, arranged, fewest_mirrors
from qwoptics.lab.layout.size import MOST_PARTS, require_size
from qwoptics.lab.layout.table import (
    HEADINGS,
    Element,
    Glass,
    Hole,
    Interferometer,
    Layout,
    PlacedTrim,
    Ray,
    Reflections,
)
from qwoptics.lab.layout.tracing import verify
from qwoptics.optics.names import NamedPart
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.parts import ANGLE, BS, PBS
from qwoptics.optics.targets import target_of
from qwoptics.walk.program import Program

_UNMIXED = 1e-14


class BuiltTable(NamedTuple):
    """A layout, the network that its trims were found on, and the ray of each beam of that network."""

    layout: Layout
    trimmed: Trimmed
    rays: list[Ray]


def lay_out(netlist: Netlist) -> Layout:
    """The bench on a table. Raises Error if a table cannot hold it."""
    return build_table(netlist).layout


def build_table(netlist: Netlist) -> BuiltTable:
    require_table(netlist)
    junctions = junctions_of(netlist)
    headings = fewest_mirrors(junctions)
    trimmed, places = trim_cubes(netlist, junctions, headings.with_mirror)
    for beam, trim in places:
        add_trim(beam, trim)
    balance_glass(junctions)
    plan = arranged(junctions, headings)
    layout = _layout(netlist, junctions, plan)
    verify(layout, netlist)
    return BuiltTable(layout, trimmed, list(_rays(junctions, plan)))


def shared_table(netlists: Sequence[Netlist]) -> list[Layout]:
    """The layouts of benches that are built in turn. Only settings and the oracle's plates may differ."""
    layouts = [lay_out(netlist) for netlist in netlists]
    fixed = [
        (
            {
                replace(each, degrees=None, settings={}, varies={})
                for each in layout.elements
                if each.at not in holes
            },
            holes,
        )
        for layout in layouts
        for holes in [set(layout.oracle_holes)]
    ]
    for netlist, table in zip(netlists, fixed, strict=True):
        if table != fixed[0]:
            message = "this bench needs another table than the first, with parts in other holes"
            raise fault("conflict", message, netlist.span, "give it a sheet of its own")
    return layouts


def require_table(source: Program | Netlist) -> None:
    """Refuse what a layout cannot hold. Given a program, refuse what is plain before it is compiled."""
    advice = "`qwoptics draw` shows any bench, and `qwoptics sheet` lists it"
    if not target_of(source).has_couplers:
        message = f"a bench with the target '{source.target}' cannot be laid out"
        raise fault("unsupported", message, source.target_span or source.span, advice)
    if source.photons if isinstance(source, Program) else source.sources:
        raise fault("unsupported", "a bench with several sources cannot be laid out", source.span)
    if isinstance(source, Netlist):
        source.require_cubes("be laid out", advice)
        for kind in source.kinds:
            if kind.role not in ("plate", "permuter") and kind not in (BS, PBS):
                message = f"a layout has no place for a {kind.title}: it holds plates, cubes and mirrors"
                raise fault("unsupported", message, source.span)
    require_size(source, "lay out", MOST_PARTS)


def _layout(netlist: Netlist, junctions: list[Junction], plan: Arrangement) -> Layout:
    elements: list[Element] = []
    oracle_holes, glass, interferometers = [], [], []
    trims: list[PlacedTrim] = []
    starts: dict[Beam, Element] = {}
    for junction, hole in zip(junctions, plan.holes, strict=False):
        element = _junction(netlist, junction, hole, plan)
        arms = list(filter(None, junction.inputs))
        closed = Interferometer(starts[arms[0]], element, None) if junction.interferes else None
        for beam in arms:
            unplaced = beam.mirror_trim
            for index, heading, number in plan.stops[beam]:
                at, mount = plan.holes[index], None if number is None else beam.mounts[number]
                if mount is None:
                    elements.append(Element("mirror", at, heading=HEADINGS[heading]))
                    if unplaced and unplaced.name:
                        trims.append(PlacedTrim(unplaced.name, at, HEADINGS[1 - heading], "both", "mirror"))
                        closed, unplaced = (
                            closed and Interferometer(starts[beam], element, elements[-1]),
                            None,
                        )
                elif mount.part:
                    elements.append(_plate(mount.part, at, heading, len(netlist.settings) or 1))
                elif (trim := mount.trim) and trim.name:
                    trims.append(PlacedTrim(trim.name, at, HEADINGS[heading], trim.on, trim.means))
                elif element.name or not mount.trim:  # Past the last coupler, a spare hole may stay empty.
                    glass.append(Glass(at, *mount.glass, None if mount.in_oracle else element.name))
                if mount and mount.in_oracle:
                    oracle_holes.append(at)
        elements.append(element)
        starts.update((beam, element) for beam in junction.outputs if beam)
        if closed:
            interferometers.append(closed)
    return Layout(
        netlist.name,
        tuple(elements),
        tuple((plan.holes[start], plan.holes[end]) for start, end in plan.links),
        tuple(oracle_holes),
        tuple(glass),
        tuple(interferometers),
        tuple(_reflections(netlist, junctions, plan)),
        tuple(sorted(trims, key=lambda trim: int(trim.name[1:]))),
    )


def _rays(junctions: list[Junction], plan: Arrangement) -> Iterator[Ray]:
    """For each beam, the light just before its plates and then after each of them."""
    for junction, hole in zip(junctions, plan.holes, strict=False):
        for beam in filter(None, junction.outputs):
            before = (hole, HEADINGS[plan.headings.heading[beam]])
            after = []
            for index, heading, number in plan.stops[beam]:
                ray = plan.holes[index], HEADINGS[heading if number is not None else 1 - heading]
                mount = None if number is None else beam.mounts[number]
                if mount and mount.part:
                    after.append(ray)
                elif mount and mount.trim and not mount.trim.name:
                    continue  # A spare hole may be empty.
                elif not after and (beam.plates or (mount and mount.trim and mount.trim.side == "after")):
                    before = ray
            yield from (before, *after)


def _plate(part: NamedPart, at: Hole, heading: int, settings: int) -> Element:
    """A beam that heads north has been reflected an odd number of times, so an axis at a is set to -a."""
    degrees, varies = part.degrees, dict(part.varies)
    # A reflection reverses H, which changes only the entries that mix H and V.
    mixing = abs(jones(part.kind, part, np.arange(settings))[..., [0, 1], [1, 0]]).max() > _UNMIXED
    if heading == NORTH and degrees is not None and mixing:
        degrees = 0 - degrees
        varies |= {key: 0 - values for key, values in varies.items() if key == ANGLE.name}
    listed = {key: tuple(values.tolist()) for key, values in varies.items()}
    return Element(
        part.kind.name, at, part.name, HEADINGS[heading], degrees, settings=part.settings, varies=listed
    )


def _junction(netlist: Netlist, junction: Junction, at: Hole, plan: Arrangement) -> Element:
    if junction.is_coupler:
        minus = plan.headings.minus.get(junction)
        name = junction.part.name if junction.part else None
        return Element(junction.type, at, name, minus=None if minus is None else HEADINGS[minus])
    beam = junction.inputs[0]
    heading = (plan.headings.heading[beam] + len(plan.headings.corners[beam])) % 2 if beam else 0
    polarization = "HV"[netlist.source.polarization] if netlist.source and not beam else None
    return Element(
        junction.type,
        at,
        heading=HEADINGS[heading],
        polarization=polarization,
        label=junction.label,
        path=junction.path,
    )


def _reflections(netlist: Netlist, junctions: list[Junction], plan: Arrangement) -> Iterator[Reflections]:
    for junction in junctions:
        part = junction.part
        before = (part.stage, part.layer) if part else (len(netlist.stages), 0)
        for beam, path in zip(junction.inputs, part.paths if part else [junction.path], strict=False):
            if beam and path is not None and plan.headings.corners[beam]:
                yield Reflections(before, path, len(plan.headings.corners[beam]))
