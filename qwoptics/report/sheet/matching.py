"""Finds which parts of several benches can be the same part on the table.

Names cannot tell, since one more plate near the source renumbers all that follow. So the benches are compared
by their structure. Couplers, crystals and the like divide a stage into gaps, and the plates in each gap are
aligned as sequences, by the dynamic programming of Needleman and Wunsch (J. Mol. Biol. 48, 443, 1970).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from qwoptics.core.diagnostics import fault
from qwoptics.optics.layer import same_angle
from qwoptics.optics.names import NamedPart
from qwoptics.optics.netlist import ORACLE, Netlist
from qwoptics.optics.targets import target_of

T = TypeVar("T")

MOST_COMPARED = 100_000
"""The most parts in each of several benches. A bench on its own is streamed, and has no such limit."""

_IN_GAPS = ("plate", "modulator", "sink")
"""The roles of parts that leave light on its path."""

_Gap = tuple[int, bool, int]
"""Where a part is in its stage: how many dividing parts precede it, whether it is one, and its path."""


def shared_parts(
    benches: Sequence[Netlist], parts: Sequence[Iterable[NamedPart]]
) -> Iterator[tuple[str, dict[int, NamedPart]]]:
    """Each place on the table: its stage, and the part that stands there by the index of the bench.

    `parts` lists those of each bench. The places come in an order that light meets them on every bench.
    """
    gaps = list(map(_by_gap, benches, parts))
    stages = [[*enumerate(stage.name for stage in bench.stages)] for bench in benches]
    for held in _merged(stages, lambda _, stage: stage[1], lambda *_: True):
        name = next(iter(held.values()))[1]
        own = [gaps[k][held[k][0]] if k in held else {} for k in range(len(benches))]

        def identity(index: int, part: NamedPart, boxed: bool = name == ORACLE) -> Hashable:
            # In a loop a plate acts on all the bins, however many. In an oracle a name stands for a mount.
            paths = part.paths[:1] if target_of(benches[index]).loops else part.paths
            return part.kind, paths, part.to, part.name if boxed else "", *part.settings.items()

        for gap in sorted({gap for each in own for gap in each}):
            for place in _merged([each.get(gap, []) for each in own], identity, set_alike):
                yield name, place


def set_alike(first: NamedPart, second: NamedPart) -> bool:
    """Whether two parts of one kind stand at the same angle, up to whole periods, or have no angle."""
    if first.degrees is None or second.degrees is None:
        return True
    return bool(same_angle(first.kind, first.degrees, second.degrees))


def _by_gap(bench: Netlist, parts: Iterable[NamedPart]) -> list[dict[_Gap, list[NamedPart]]]:
    """For each stage, its parts by their gap. In the order of their keys, light meets the gaps in turn."""
    size = sum(map(len, bench.layers()))
    if size > MOST_COMPARED:
        message = f"a bench of {size:,} parts is too large to compare: the most is {MOST_COMPARED:,}"
        raise fault("limit", message, bench.span, "give each file a sheet of its own")
    gaps: list[dict[_Gap, list[NamedPart]]] = [defaultdict(list) for _ in bench.stages]
    depths: dict[tuple[int, int], int] = {}
    wide = target_of(bench).wide
    for part in parts:
        # Wide plates may overlap, so all the beams then count as one.
        paths = (0,) if wide else part.paths or range(bench.paths)
        depth = max(depths.get((part.stage, path), 0) for path in paths)
        divides = part.kind.role not in _IN_GAPS
        if divides:
            depths.update(((part.stage, path), depth + 1) for path in paths)
        gaps[part.stage][depth, divides, min(paths)].append(part)
    return gaps


def _merged(
    sequences: Sequence[Sequence[T]], identity: Callable[[int, T], Hashable], alike: Callable[[T, T], bool]
) -> list[dict[int, T]]:
    """One sequence of places that holds all the sequences in order. A place has items by their sequence.

    Items share a place only if they have the same `identity`. As many share one as can, and where that leaves
    a choice, those that are `alike`.
    """
    places: list[tuple[Hashable, dict[int, T]]] = []
    for index, items in enumerate(sequences):
        keys = [identity(index, item) for item in items]
        if keys == [key for key, _ in places]:
            pairs = [(k, k) for k in range(len(keys))]
        else:
            having = defaultdict(list)
            for k, key in enumerate(keys):
                having[key].append(k)
            scores = np.zeros((len(places), len(items)), int)
            for row, (key, held) in zip(scores, places, strict=True):
                first = next(iter(held.values()))
                row[having[key]] = [len(items) + 1 + alike(first, items[k]) for k in having[key]]
            pairs = _best_pairs(scores)
        merged, old, new = [], 0, 0
        for place, item in [*pairs, (len(places), len(items))]:
            merged += places[old:place] + [(keys[k], {index: items[k]}) for k in range(new, item)]
            if item < len(items):
                places[place][1][index] = items[item]
                merged.append(places[place])
            old, new = place + 1, item + 1
        places = merged
    return [held for _, held in places]


def _best_pairs(scores: np.ndarray) -> list[tuple[int, int]]:
    """The pairs (row, column), rising in both, whose scores have the largest sum. A score of 0 is no pair."""
    rows, columns = scores.shape
    best = np.zeros((rows + 1, columns + 1), int)
    for row in range(rows):
        best[row + 1, 1:] = np.maximum.accumulate(np.maximum(best[row, 1:], best[row, :-1] + scores[row]))
    pairs = []
    while rows and columns:
        if best[rows, columns] == best[rows - 1, columns]:
            rows -= 1
        elif best[rows, columns] == best[rows, columns - 1]:
            columns -= 1
        else:
            rows, columns = rows - 1, columns - 1
            pairs.append((rows, columns))
    return pairs[::-1]
