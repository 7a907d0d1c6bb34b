"""Follows light across a layout from hole to hole, and checks that what arrives is what the netlist gives.

The trace knows only the elements and their holes, so it is independent of how they were placed. Amplitudes
are (H, V) in the beam's own frame, followed by axes for a batch, of which the last is the bench's settings.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from qwoptics.core.arrays import Complexes, Ints
from qwoptics.core.diagnostics import Error, Span, fault
from qwoptics.lab.layout.beams import jones
from qwoptics.lab.layout.table import HEADINGS, Element, Heading, Hole, Layout, Ray
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.parts import BS, PARTS, PBS
from qwoptics.simulation.engine import propagate

_FAINT, _TOLERANCE = 1e-10, 1e-8
_MOST_AMPLITUDES = 2**22
_REFLECTED = np.array([-1, 1]).reshape(2, 1, 1)
_ENDS = ("detector", "dump", "exit")

Light = dict[Heading, Complexes]


class Tracer:
    """A layout, ready to have light sent through it in some of its settings.

    Attributes:
        holes: What stands in each filled hole. Plain glass and trims that are not mirrors are `glass`.
        following: For each ray, the next filled hole that it meets, if there is one.
    """

    def __init__(self, layout: Layout, settings: Ints) -> None:
        glass = [each.at for each in layout.glass] + [
            each.at for each in layout.trims if each.means != "mirror"
        ]
        self.standing = [*layout.elements, *(Element("glass", at) for at in glass)]
        # Each move is to the next diagonal, so in this order all of a hole's light has arrived in time.
        self.holes = {each.at: each for each in sorted(self.standing, key=lambda each: sum(each.at))}
        self.settings = settings
        self.plates = {at: self._jones(each) for at, each in self.holes.items() if _is_plate(each)}
        self.following: dict[Ray, Hole] = {}
        last: dict[tuple[Heading, int], Hole] = {}
        for hole in self.holes:
            for line in zip(HEADINGS, reversed(hole), strict=True):
                if line in last:
                    self.following[last[line], line[0]] = hole
                last[line] = hole

    def _jones(self, plate: Element) -> Complexes:
        """The shape is (output, input, 1, settings)."""
        return np.moveaxis(jones(PARTS[plate.type], plate, self.settings), 0, -1)[:, :, None]

    def trace(
        self,
        launched: Mapping[Hole, Complexes],
        *,
        dials: Mapping[str, float] | None = None,
        on_arrival: Mapping[Ray, Complexes] | None = None,
        on_leaving: Mapping[Ray, Complexes] | None = None,
        until: Hole | None = None,
    ) -> tuple[dict[Hole, Light], dict[Ray, Complexes]]:
        """The light that arrives at each hole, and the light of each ray, as (2, columns, settings).

        `dials` sets other angles. `on_arrival` and `on_leaving` multiply the light that meets or leaves a
        hole with a heading. With `until`, only what can reach that hole is traced.
        """
        dials, on_arrival, on_leaving = dials or {}, on_arrival or {}, on_leaving or {}
        arriving: dict[Hole, Light] = {}
        rays: dict[Ray, Complexes] = {}
        for hole, element in self.holes.items():
            if element.type in _ENDS or (until and (hole[0] > until[0] or hole[1] > until[1])):
                continue
            if hole in launched:
                leaving: Light = {element.heading or "east": launched[hole]}
            elif hole in arriving:
                beams = {way: light * on_arrival.get((hole, way), 1) for way, light in arriving[hole].items()}
                matrix = self.plates.get(hole)
                if element.name and element.name in dials:
                    matrix = self._jones(replace(element, degrees=dials[element.name], varies={}))
                leaving = _through(element, matrix, beams)
            else:
                continue
            for heading, light in leaving.items():
                rays[hole, heading] = light = light * on_leaving.get((hole, heading), 1)
                if (hole, heading) in self.following and abs(light).max() > _FAINT:
                    arriving.setdefault(self.following[hole, heading], {})[heading] = light
        return arriving, rays

    def photon(self) -> dict[Hole, Complexes]:
        """What the source launches."""
        source = next(each for each in self.standing if each.type == "source")
        return {source.at: np.eye(2, dtype=complex)[:, "HV".index(source.polarization or ""), None, None]}


def _is_plate(element: Element) -> bool:
    return element.type in PARTS and PARTS[element.type].role == "plate"


def _through(element: Element, matrix: Complexes | None, beams: Light) -> Light:
    """The light that leaves an element, by its heading."""
    if matrix is not None:
        return {way: matrix[:, 0] * light[0] + matrix[:, 1] * light[1] for way, light in beams.items()}
    if element.type == "mirror":
        return {"north" if way == "east" else "east": _REFLECTED * light for way, light in beams.items()}
    if element.type not in (BS.name, PBS.name):
        return beams
    dark = np.zeros((2, 1, 1))
    east, north = np.broadcast_arrays(beams.get("east", dark), beams.get("north", dark))
    if element.type == PBS.name:
        return {"east": np.array([east[0], north[1]]), "north": np.array([north[0], east[1]])}
    turning = _REFLECTED if element.minus == "east" else -_REFLECTED
    return {"east": (east + turning * north) / 2**0.5, "north": (north - turning * east) / 2**0.5}


def verify(layout: Layout, netlist: Netlist) -> None:
    """Raise Error unless in every setting each end gets the amplitudes of its path in the netlist.

    A beam that ends heading north has H reversed. Where only probabilities are preserved, each end may have
    a sign of its own.
    """
    starts = [element for element in layout.elements if element.type in ("source", "entrance")]
    if len({sum(start.at) for start in starts}) > 1:
        raise _wrong("the entrances are not on one diagonal", netlist.span)
    if netlist.source:
        entering = np.zeros((2, netlist.paths, 1), complex)
        entering[netlist.source.polarization, netlist.source.path] = 1
    else:
        entering = netlist.at_entrances(np.eye(2 * len(starts), dtype=complex).reshape(2, len(starts), -1))
    count = len(netlist.settings) or 1
    at_once = max(_MOST_AMPLITUDES // (entering.shape[2] * max(netlist.paths, len(layout.beams))), 1)
    for first in range(0, count, at_once):
        settings = np.arange(first, min(first + at_once, count))
        tracer, batch = Tracer(layout, settings), entering[..., None].repeat(len(settings), axis=-1)
        launched = tracer.photon() if netlist.source else {start.at: batch[:, start.path] for start in starts}
        arriving, rays = tracer.trace(launched)
        _check_geometry(tracer, arriving, rays, netlist.span)
        _check_ends(tracer, arriving, netlist, propagate(netlist.batched(settings).layers(), batch))


def _check_geometry(
    tracer: Tracer, arriving: dict[Hole, Light], rays: dict[Ray, Complexes], span: Span
) -> None:
    hole, times = Counter(each.at for each in tracer.standing).most_common(1)[0]
    if times > 1:
        raise _wrong(f"two elements stand at {hole}", span)
    for hole, beams in arriving.items():
        kind = tracer.holes[hole].type
        if len(beams) > {BS.name: 2, PBS.name: 2, "source": 0, "entrance": 0}.get(kind, 1):
            raise _wrong(f"the {kind} at {hole} stands in two beams", span)
    for (hole, heading), light in rays.items():
        if (hole, heading) not in tracer.following and abs(light).max() > _FAINT:
            raise _wrong(f"light leaves the table, heading {heading} from {hole}", span)


def _check_ends(tracer: Tracer, arriving: dict[Hole, Light], netlist: Netlist, missing: Complexes) -> None:
    """Take each end's light from `missing`, which starts as the netlist's output. Nothing may be left."""
    for hole, beams in arriving.items():
        if (end := tracer.holes[hole]).type not in _ENDS:
            continue
        ((heading, light),) = beams.items()
        light = light * _REFLECTED if heading == "north" else light
        wanted = missing[:, end.path]
        opposed = netlist.for_detectors and (wanted.conj() * light).sum().real < 0
        wanted -= -light if opposed else light
        if netlist.source or netlist.detectors is not None:
            outcomes = netlist.outcomes[abs(light).max(axis=(1, 2)) > _TOLERANCE, end.path]
            if any(end.label != (netlist.watching.labels[k] if k >= 0 else None) for k in outcomes):
                raise _wrong(f"the {end.type} at {hole} gets light that is meant for another", netlist.span)
    errors = abs(missing).max(axis=(0, 2, 3))
    if not errors.max() <= _TOLERANCE:
        raise _wrong(f"an amplitude on path {errors.argmax()} is off by {errors.max():.6g}", netlist.span)


def _wrong(what: str, span: Span) -> Error:
    return fault("verify", f"the layout is not this bench: {what}", span, "this is a bug in qwoptics")
