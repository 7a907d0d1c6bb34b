"""Arranges a bench for drawing, in a horizontal lane for each path and columns in which nothing overlaps.

The result is a `Diagram`, which has no pixels or characters yet. Pictures and terminal drawings start from
it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from qwoptics.core.arrays import Bools
from qwoptics.core.diagnostics import printable
from qwoptics.core.labels import NumberLabels
from qwoptics.optics import reach
from qwoptics.optics.layer import Layer
from qwoptics.optics.names import NamedPart, named_parts
from qwoptics.optics.netlist import BOTH, ORACLE, H, Netlist, Source, V
from qwoptics.optics.parts import DISPLACER, PARTS, Part
from qwoptics.optics.targets import Target, target_of
from qwoptics.optics.trims import Trim
from qwoptics.report import sites
from qwoptics.report.drawing.choosing import (
    DRAWING,
    Medium,
    choose,
    fans_out,
    lit_at_start,
    shown_paths,
    too_large,
)
from qwoptics.report.drawing.choosing import StageChoice as StageChoice
from qwoptics.report.names import angle_text, shows_detectors
from qwoptics.report.schedules import Schedule, schedules
from qwoptics.report.spelling import counted, shown

TURNS = "*"
"""The mark after the value of a dial that turns between the settings of a bench."""


@dataclass(frozen=True)
class Item:
    """One part in a diagram.

    Attributes:
        lanes: The lanes that it stands in.
        to: For a permuter, where it sends each of `lanes`.
        settings: The text that gives its angle and other settings.
        lit: Those of `lanes` on which light may leave it.
        layer: The number of its layer, among all those that the netlist lists.
        straight: For a displacer, the lanes on which V goes straight through.
        walks: For a displacer, the lanes on which H enters and leaves; None if H walks off the last path.
        trims: The names of the trims that are its tilt.
        glass: The trims that are tilted glass just after it, each with its lanes.
    """

    kind: Part
    name: str
    lanes: tuple[int, ...]
    to: tuple[int, ...] = ()
    settings: str = ""
    lit: frozenset[int] = frozenset()
    layer: int = 0
    straight: tuple[int, ...] = ()
    walks: tuple[tuple[int, int | None], ...] = ()
    trims: tuple[str, ...] = ()
    glass: tuple[tuple[str, tuple[int, ...]], ...] = ()

    @property
    def span(self) -> range:
        """The lanes that it takes up: its own, and those that it passes over."""
        return range(min(self.lanes), max(self.lanes) + 1)


@dataclass(frozen=True)
class Column:
    """Items whose spans are disjoint. Light can enter only on the lanes `lit`, and leave on `lit_after`."""

    items: tuple[Item, ...]
    lit: frozenset[int]
    lit_after: frozenset[int]


@dataclass(frozen=True)
class Panel:
    """A stage's box. It has at least one column, which may be empty."""

    title: str
    oracle: bool
    columns: tuple[Column, ...]
    rounds: int | None = None


@dataclass(frozen=True)
class Lane:
    """One path of the bench as it is drawn, with what stands at its two ends.

    `source` has a letter, H or V, for each photon sent in. Each of the `detectors` is a polarization ("" for
    both) and a label. `ket` names the lane at its start. `exit` names it at its end, and is empty if all
    lanes keep their names.
    """

    path: int
    ket: str
    exit: str
    source: str
    detectors: tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Diagram:
    """A bench, or some of its stages, arranged in lanes and columns. The bins of a loop share one lane.

    Pictures and text drawings are both made from it, and all text in it is printable. `notes` say what is
    left out. `first_layer` is the number of the netlist's layers that come before the first stage drawn.
    """

    title: str
    lanes: tuple[Lane, ...]
    panels: tuple[Panel, ...]
    notes: tuple[str, ...]
    target: Target
    first_layer: int = 0
    schedules: tuple[Schedule, ...] = ()

    @property
    def kinds(self) -> list[Part]:
        used = {item.kind for panel in self.panels for column in panel.columns for item in column.items}
        return [kind for kind in PARTS.values() if kind in used]


def arrange(
    netlist: Netlist, stage: StageChoice = None, *, most_swaps: int | None = None, medium: Medium = DRAWING
) -> Diagram:
    """Arrange a bench, or the stages chosen by a name, a number from 1, or a range such as "2-4".

    A permuter that takes more than `most_swaps` rounds of swaps is spread over several columns.
    """
    chosen = range(len(netlist.stages)) if medium.live else choose(netlist, stage)
    paths = shown_paths(netlist, chosen, medium)
    lane_of = {path: lane for lane, path in enumerate(paths)}
    earlier = [layer for each in netlist.stages[: chosen.start] for layer in each.layers]
    modes = _through(netlist, earlier, lit_at_start(netlist, medium), medium)

    def lit() -> frozenset[int]:
        return frozenset(np.flatnonzero(modes[:, paths].any(0)).tolist())

    parts, number = named_parts(netlist, chosen), len(earlier)
    panels = []
    for index in chosen:
        own = netlist.stages[index]
        if own.name == "prepare" and not own.layers and stage is None:
            continue  # It needs no box, and the other stages keep their numbers.
        entering, layers = lit(), []
        for layer in own.layers:
            before, modes = modes[:, paths], _through(netlist, [layer], modes, medium)
            items = [_item(next(parts), number, lane_of, lit()) for _ in range(len(layer))]
            if layer.kind is DISPLACER:
                items = [_displacing(items[0], layer.settings_of(0)["by"], before, lane_of)]
            if target_of(netlist).loops:
                items = [replace(item, lanes=(0,), lit=entering) for item in items]
            layers += [[piece] for piece in _split(items[0], most_swaps)] if items[0].to else [items]
            number += 1
        columns = tuple(_columns(_pack(layers, len(paths)), entering))
        panels.append(Panel(f"({index + 1}) {_text(own.name)}", own.name == ORACLE, columns, own.rounds))
    panels = panels or [Panel("", False, (Column((), lit(), lit()),))]
    length = sum(len(panel.columns) for panel in panels)
    if length * len(paths) > medium.cells:
        raise too_large(netlist, chosen, f"{length:,} columns of {len(paths)} paths", "", medium)
    looped = target_of(netlist).loops
    notes = [_note(netlist, len(paths), len(chosen) if stage is None else None)]
    if netlist.settings:
        note = f"{TURNS} marks a dial that turns between the {counted(len(netlist.settings), 'setting')}"
        notes.append(note if medium.live else f"{note}; the first is shown")
    return Diagram(
        _text(netlist.name),
        (_loop_lane(netlist, chosen),) if looped else tuple(_lanes(netlist, chosen, paths)),
        tuple(panels),
        tuple(filter(None, notes)),
        target_of(netlist),
        len(earlier),
        tuple(schedules(netlist, chosen)),
    )


def with_marks(diagram: Diagram, trims: Sequence[Trim]) -> Diagram:
    """The diagram with each trim on the item that it tilts or follows."""

    def marked(item: Item) -> Item:
        own = [trim for trim in trims if trim.part == item.name]
        glass = [
            (trim.name, tuple(k for k, lane in enumerate(diagram.lanes) if lane.path in trim.paths))
            for trim in own
            if trim.means == "glass"
        ]
        tilts = tuple(trim.name for trim in own if trim.means != "glass")
        return replace(item, trims=tilts, glass=tuple(each for each in glass if each[1]))

    def panel(of: Panel) -> Panel:
        return replace(of, columns=tuple(replace(c, items=tuple(map(marked, c.items))) for c in of.columns))

    note = "T1, T2, ... are trims: the tilt of a part, or of a piece of glass"
    return (
        replace(diagram, panels=tuple(map(panel, diagram.panels)), notes=(*diagram.notes, note))
        if trims
        else diagram
    )


def swap_rounds(item: Item) -> list[list[int]]:
    """A permuter as rounds of crossings, found by odd-even transposition sort.

    In a round, each lane that is listed changes places with the next.
    """
    moves = dict(zip(item.lanes, item.to, strict=True))
    bound = {lane: moves.get(lane, lane) for lane in item.span}
    rounds = []
    for turn in range(len(item.span)):
        swaps = [lane for lane in item.span[turn % 2 : -1 : 2] if bound[lane] > bound[lane + 1]]
        for lane in swaps:
            bound[lane], bound[lane + 1] = bound[lane + 1], bound[lane]
        if swaps:
            rounds.append(swaps)
    return rounds


def routes(item: Item) -> list[list[int]]:
    """For each lane in a permuter's span, where its light is at the start and after each round of swaps."""
    on = {lane: [lane] for lane in item.span}
    for swaps in swap_rounds(item):
        for lane in swaps:
            on[lane], on[lane + 1] = on[lane + 1], on[lane]
        for lane, route in on.items():
            route.append(lane)
    return sorted(on.values())


def _text(text: str, most: int = 80) -> str:
    text = printable(text[: most + 1])
    return text if len(text) <= most else text[: most - 3] + "..."


def _note(netlist: Netlist, lanes: int, stages: int | None) -> str:
    """What the diagram leaves out. `stages` is how many are drawn, or None if the user chose them."""
    if target_of(netlist).loops:
        sources = netlist.all_sources
        entries = [
            f"{source.path} as {_sent([source])}" if len(sources) > 1 else str(source.path)
            for source in sources
        ]
        start = f"; light enters in bin {', '.join(entries)}" if entries else ""
        return f"One beam holds {counted(netlist.paths, 'time bin')}{start}"
    if stages is not None and stages < len(netlist.stages):
        return (
            f"These are the first {stages} of {len(netlist.stages):,} stages: the whole is too large to read"
        )
    hidden, lack = netlist.paths - lanes, "light" if fans_out(target_of(netlist)) else "part"
    return f"{hidden:,} of {netlist.paths:,} paths have no {lack} here and are left out" if hidden else ""


def _sent(sources: Iterable[Source]) -> str:
    return "".join("HV"[source.polarization] for source in sources)


def _loop_lane(netlist: Netlist, chosen: range) -> Lane:
    """One detector for each polarization that is told apart. The time of a click gives its label."""
    watching, detectors = netlist.watching, []
    if chosen.stop == len(netlist.stages) and shows_detectors(netlist):
        apart = (watching.polarizations != BOTH).any()
        for name, other in (("H", V), ("V", H)) if apart else (("", -1),):
            own = watching.polarizations != other
            outcomes = watching.outcomes[own][np.argsort(watching.paths[own], kind="stable")].tolist()
            ends = dict.fromkeys(_text(watching.labels[k], 24) for k in outcomes[:1] + outcomes[-1:])
            detectors += [(name, " to ".join(ends))] * bool(ends)
    return Lane(0, "", "", _sent(netlist.all_sources if chosen.start == 0 else ()), tuple(detectors))


def _lanes(netlist: Netlist, chosen: range, paths: list[int]) -> Iterator[Lane]:
    sources = netlist.all_sources if chosen.start == 0 else ()
    detectors = netlist.watching
    watched = chosen.stop == len(netlist.stages) and shows_detectors(netlist)
    shown = np.flatnonzero(np.isin(detectors.paths, paths if watched else []))
    shown = shown[np.argsort(detectors.polarizations[shown], kind="stable")]
    first = sites.after(netlist, chosen.start) if chosen.start else sites.entering(netlist)
    last = sites.after(netlist, chosen.stop)
    kets = netlist.kets or (() if netlist.preserve else NumberLabels(netlist.program_paths))
    renamed = bool((first[paths] != last[paths]).any())

    def name(held: int) -> str:
        return _text(kets[held], 24) if 0 <= held < len(kets) else ""

    for path in paths:
        ends = tuple(
            (
                "" if detectors.polarizations[k] == BOTH else "HV"[detectors.polarizations[k]],
                _text(detectors.labels[detectors.outcomes[k]], 32),
            )
            for k in shown[detectors.paths[shown] == path]
        )
        leaving = name(last[path]) if renamed else ""
        if fans_out(target_of(netlist)) and ends == (("", leaving),):
            leaving = ""  # The detector's label says it already.
        sent = _sent(source for source in sources if source.path == path)
        yield Lane(path, name(first[path]), leaving, sent, ends)


def _through(netlist: Netlist, layers: Iterable[Layer], modes: Bools, medium: Medium) -> Bools:
    """The modes that are drawn as lit after some layers.

    On separate beams and on a live medium, that is wherever some angle of the dials could send light. The one
    lane of a loop is always lit.
    """
    if target_of(netlist).loops:
        return np.ones_like(modes)
    return reach.forward(layers, modes, any_setting=medium.live or target_of(netlist).has_couplers)


def _columns(packed: list[list[Item]], lit: frozenset[int]) -> Iterator[Column]:
    for items in packed:
        after = set(lit)
        for item in items:
            moved = {to for lane, to in zip(item.lanes, item.to, strict=False) if lane in lit}
            after = after.difference(item.lanes) | (moved if item.to else item.lit)
        yield Column(tuple(items), lit, lit := frozenset(after))


def _item(part: NamedPart, layer: int, lane_of: dict[int, int], lit: frozenset[int]) -> Item:
    lanes = tuple(lane_of[path] for path in part.paths if path in lane_of) or tuple(lane_of.values())
    texts = [] if part.degrees is None else [angle_text(part.degrees, 2) + "°"]
    for name, value in part.settings.items():
        if isinstance(value, str):
            texts.append(shown(_text(value, 12), unicode=False))
        elif name == "axis":
            texts.append(f"axis {angle_text(value, 2)}°")
        else:
            texts.append(f"{name} {value}" if isinstance(value, int) else f"{name} {value:.4g}")
    if part.kind.role == "modulator" and not texts:
        texts = ["phase"]
    settings = " ".join(texts) + (TURNS if part.varies else "")
    to = tuple(lane_of[path] for path in part.to)
    return Item(part.kind, part.name, lanes, to, settings, lit.intersection(lanes), layer)


def _displacing(item: Item, by: int, before: Bools, lane_of: dict[int, int]) -> Item:
    """A displacer's item, with the lanes on which V goes straight and those between which H walks off."""
    walks = tuple((lane, lane_of.get(path + by)) for path, lane in lane_of.items() if before[H, lane])
    return replace(item, straight=tuple(np.flatnonzero(before[V]).tolist()), walks=walks)


def _split(item: Item, most_swaps: int | None) -> Iterator[Item]:
    """A permuter as several in a row, none of which takes more than `most_swaps` rounds of swaps."""
    stops = list(zip(*routes(item), strict=True))
    if most_swaps is None or len(stops) - 1 <= most_swaps:
        yield item
        return
    for lanes, to in pairwise([*stops[:-1:most_swaps], stops[-1]]):
        yield replace(item, lanes=lanes, to=to)


def _pack(layers: Iterable[list[Item]], lanes: int) -> list[list[Item]]:
    """Put the items into columns, first fit.

    A layer starts in the first column after every part that feeds it. An item that would overlap another
    there moves to the right.
    """
    columns: list[list[Item]] = [[]]
    taken: list[set[int]] = [set()]
    ready = [0] * lanes
    for items in layers:
        start = max(ready[lane] for item in items for lane in item.lanes)
        for item in sorted(items, key=lambda item: item.span.start):
            index = start
            while index < len(columns) and not taken[index].isdisjoint(item.span):
                index += 1
            if index == len(columns):
                columns.append([])
                taken.append(set())
            columns[index].append(item)
            taken[index].update(item.span)
            for lane in item.lanes:
                ready[lane] = index + 1
    return columns
