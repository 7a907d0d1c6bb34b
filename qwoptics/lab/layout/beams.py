"""A netlist as a graph whose edges are beams and whose nodes are couplers, sources and detectors.

Permuters only rename paths, so they vanish here, and so does every part that no light can reach.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

import numpy as np

from qwoptics.core.arrays import Bools, Complexes, Ints
from qwoptics.lab.interferometers import carried, is_box_of_plates, lit_at_couplers, meetings
from qwoptics.lab.layout.table import Element
from qwoptics.optics.names import NamedPart, named_parts
from qwoptics.optics.netlist import BOTH, H, Netlist, V
from qwoptics.optics.parts import ANGLE, BS, PBS, Part
from qwoptics.optics.transfers import dense
from qwoptics.optics.trims import Trim

Thickness = tuple[int, int]
"""An amount of glass, as a number of plates and a number of cubes."""


class Mount(NamedTuple):
    """A hole that a beam needs: for a plate, for a trim, or else for plain glass of this thickness."""

    part: NamedPart | None = None
    in_oracle: bool = False
    glass: Thickness = (1, 0)
    trim: Trim | None = None


@dataclass(eq=False)
class Beam:
    """The light from one junction to the next. `mirror_trim` is the trim, if any, that its mirror is."""

    mounts: list[Mount] = field(default_factory=list)
    mirror_trim: Trim | None = None

    @property
    def plates(self) -> list[NamedPart]:
        return [mount.part for mount in self.mounts if mount.part]

    def places_for_mirrors(self) -> list[int]:
        """The numbers of mounts that may stand before its mirrors.

        A mirror puts a phase between H and V. Between two plates, that would take a further trim.
        """
        plates = [k for k, mount in enumerate(self.mounts) if mount.part or mount.in_oracle] or [0]
        return [k for k in range(len(self.mounts) + 1) if not plates[0] < k <= plates[-1]]


Ports = tuple[Beam | None, Beam | None]


@dataclass(eq=False)
class Junction:
    """A coupler, or a place where light starts or ends. A port that stays dark has no beam.

    Attributes:
        feeds: For each output, which inputs send light to it.
        interferes: Whether it closes an interferometer, so that its two inputs need equal amounts of glass.
        exact: Whether the signs of its outputs matter. A later BS can make up for a wrong sign by facing the
            other way, and a detector cannot see one, but a PBS that joins two beams turns a wrong sign into
            a wrong polarization.
    """

    type: str
    inputs: Ports = (None, None)
    outputs: Ports = (None, None)
    part: NamedPart | None = None
    path: int | None = None
    label: str | None = None
    feeds: Sequence[Sequence[bool]] = ()
    interferes: bool = False
    exact: bool = False

    @property
    def is_coupler(self) -> bool:
        return self.type in (BS.name, PBS.name)


def junctions_of(netlist: Netlist) -> list[Junction]:
    """The junctions of a bench, each after those that feed it."""
    arriving, leaving = lit_at_couplers(netlist)
    closing = dict(meetings(netlist))
    starts = sorted({source.path for source in netlist.all_sources}) or netlist.inputs.tolist()
    beams = {path: Beam() for path in starts}
    start = "source" if netlist.all_sources else "entrance"
    junctions = [
        Junction(start, outputs=(beams[path], None), path=path, label=None if netlist.source else str(number))
        for number, path in enumerate(starts)
    ]
    stages = {index: list(parts) for index, parts in groupby(named_parts(netlist), lambda part: part.stage)}
    for index, stage in enumerate(netlist.stages):
        if is_box_of_plates(stage):
            _fill_box(beams, stages.get(index, []))
            continue
        for position, parts in groupby(stages.get(index, []), lambda part: part.layer):
            layer, place = stage.layers[position], (index, position)
            if layer.kind.role == "coupler":
                feeding = np.logical_or(*carried(layer, arriving[place]))
                for k, part in enumerate(parts):
                    junctions += _couple(beams, part, feeding[..., k], bool(closing[place][k]))
            elif layer.kind.role == "permuter":
                moves = zip(layer.paths.tolist(), layer.others.tolist(), strict=True)
                beams.update({to: beams.pop(path) for path, to in moves if path in beams})
            elif layer.kind.role == "plate":
                for part in parts:
                    if part.paths[0] in beams:
                        beams[part.paths[0]].mounts.append(Mount(part))
    junctions += _ends(netlist, beams, leaving)
    _mark_exact(junctions, not netlist.for_detectors)
    return junctions


def _fill_box(beams: dict[int, Beam], parts: list[NamedPart]) -> None:
    """Each beam gets a hole for each of its plates, and one even if it has none."""
    mounts = defaultdict(list)
    for part in parts:
        mounts[part.paths[0]].append(Mount(part, in_oracle=True))
    for path, beam in beams.items():
        beam.mounts += mounts[path] or [Mount(in_oracle=True)]


def _couple(beams: dict[int, Beam], part: NamedPart, feeding: Bools, interferes: bool) -> list[Junction]:
    """The junction for a coupler, or none if it is dark. `feeding[output, input]` says where light goes."""
    inputs = beams.pop(part.paths[0], None), beams.pop(part.paths[1], None)
    feeds = (feeding & [beam is not None for beam in inputs]).tolist()
    beams.update((path, Beam()) for path, fed in zip(part.paths, feeds, strict=True) if any(fed))
    outputs = beams.get(part.paths[0]), beams.get(part.paths[1])
    junction = Junction(part.kind.name, inputs, outputs, part, feeds=feeds, interferes=interferes)
    return [junction] if any(inputs) else []


def add_trim(beam: Beam, trim: Trim) -> None:
    """Give a trim its place in a beam: at the mirror, or in a hole before or after the plates."""
    if trim.means == "mirror":
        beam.mirror_trim = trim
    else:
        beam.mounts.insert(0 if trim.side == "after" else len(beam.mounts), Mount(trim=trim))


def balance_glass(junctions: Sequence[Junction]) -> None:
    """Add plain glass wherever one arm of an interferometer has crossed fewer plates or cubes than the other.

    Light is slower in glass, and a single photon interferes only if its arms match to within its coherence
    length. A trim in a hole of its own counts as one plate.
    """
    crossed: dict[Beam, Ints] = defaultdict(lambda: np.zeros(2, int))
    for junction in junctions:
        arms = {port: beam for port, beam in enumerate(junction.inputs) if beam}
        for beam in arms.values():
            crossed[beam] = crossed[beam] + np.sum([(0, 0), *(mount.glass for mount in beam.mounts)], axis=0)
        if junction.interferes:
            most = np.max([crossed[beam] for beam in arms.values()], axis=0)
            for beam in arms.values():
                if (lacking := most - crossed[beam]).any():
                    beam.mounts.append(Mount(glass=tuple(lacking.tolist())))
                    crossed[beam] = most
        for output, fed in zip(junction.outputs, junction.feeds, strict=False):
            if output:
                crossed[output] = np.add(max(tuple(crossed[arms[k]]) for k in arms if fed[k]), (0, 1))


def _ends(netlist: Netlist, beams: dict[int, Beam], lit: Bools) -> list[Junction]:
    """A detector, dump or exit for each beam, after a PBS where the detectors tell H from V."""
    if not netlist.all_sources and netlist.detectors is None:
        exits = {path: str(number) for number, path in enumerate(netlist.outputs.tolist())}
        return [
            Junction("exit" if path in exits else "dump", (beam, None), path=path, label=exits.get(path))
            for path, beam in sorted(beams.items())
        ]

    def end(beam: Beam, path: int, outcome: int) -> Junction:
        label = None if outcome < 0 else netlist.watching.labels[outcome]
        return Junction("dump" if outcome < 0 else "detector", (beam, None), path=path, label=label)

    analysed = set(netlist.watching.paths[netlist.watching.polarizations != BOTH].tolist())
    ends = []
    for path, beam in sorted(beams.items()):
        outcomes = np.where(lit[:, path], netlist.outcomes[:, path], -1).tolist()
        if path in analysed and max(outcomes) >= 0:
            outputs = Beam() if lit[H, path] else None, Beam() if lit[V, path] else None
            ends.append(Junction(PBS.name, (beam, None), outputs, path=path))
            ends += [end(out, path, outcome) for out, outcome in zip(outputs, outcomes, strict=True) if out]
        else:
            ends.append(end(beam, path, max(outcomes)))
    return ends


def _mark_exact(junctions: list[Junction], amplitudes: bool) -> None:
    """Set `exact` on the junctions. With `amplitudes` the output state matters, so every sign does."""
    wanted: set[Beam] = set()
    for junction in reversed(junctions):
        junction.exact = amplitudes or any(beam in wanted for beam in junction.outputs)
        if junction.exact or (junction.type == PBS.name and all(junction.inputs)):
            wanted.update(filter(None, junction.inputs))


def jones(kind: Part, plate: NamedPart | Element, settings: Ints) -> Complexes:
    """A plate's matrix in some settings, with the shape (settings, 2, 2), or (1, 2, 2) if it never varies."""
    values = {**plate.settings, **({} if plate.degrees is None else {ANGLE.name: np.array(plate.degrees)})}
    values |= {key: np.asarray(each)[settings] for key, each in plate.varies.items()}
    return dense(kind.transfer(**values)).reshape(-1, 2, 2)
