"""Packs parts, listed one by one, into layers."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from qwoptics.core.arrays import Floats, Ints
from qwoptics.core.diagnostics import NOWHERE, Span
from qwoptics.core.limits import require
from qwoptics.optics.layer import Layer
from qwoptics.optics.parts import ANGLE, PARTS, Part

KINDS = tuple(PARTS.values())

Row = tuple[float, ...]
"""A part: its kind's place in KINDS, a plate's path or a coupler's two, and its settings.

Any other part is a layer of its own, and its row is ALONE, 0 and its place in a list beside.
"""

Varies = Mapping[str, Floats]
"""What one part has under `varies`: for each key, an array with the settings as its last axis."""

ALONE = len(KINDS)

_COUPLES = np.array([*(kind.role == "coupler" for kind in KINDS), False])


def alone_row(index: int) -> Row:
    return ALONE, 0, index


def row_length(kind: Part) -> int:
    return 2 + (kind.role == "coupler") + len(kind.settings)


def table(rows: Sequence[Row]) -> Floats:
    """The rows as one array, in which the shorter ones end in zeros."""
    width = max([3, *map(len, rows)])
    return np.array([row + (0,) * (width - len(row)) for row in rows], float).reshape(-1, width)


def permuter_weight(paths: int) -> int:
    """What a permuter counts for under the limit on parts: as much as couplers on all of its paths."""
    return max(paths // 2, 1)


def is_permutation(paths: Ints, to: Ints) -> bool:
    ordered = np.sort(paths)
    return np.array_equal(ordered, np.sort(to)) and bool(np.diff(ordered).all())


def columns(rows: Floats) -> tuple[Ints, Ints, Ints]:
    """Each row's kind, first path and second path. A plate's second path is its first."""
    kinds, first = rows[:, 0].astype(np.intp), rows[:, 1].astype(np.intp)
    return kinds, first, np.where(_COUPLES[kinds], rows[:, 2], first).astype(np.intp)


def pack(
    rows: Floats,
    sizes: Sequence[int],
    alone: Sequence[list[Layer]],
    varies: Mapping[int, Varies],
    span: Span = NOWHERE,
) -> list[tuple[Layer, ...]]:
    """The layers of several lists of parts, which take `sizes` rows each.

    Consecutive parts of one kind on disjoint paths share a layer, so the order of the rows is kept. Equal
    layers are one object. `varies` goes by the number of the row, and `span` is where a limit is reported.
    """
    kinds, first, second = columns(rows)
    values = np.ascontiguousarray(rows[:, 2:].T)
    reach = _reach(kinds, first, second)

    def layers_of(start: int, end: int) -> list[Layer]:
        if kinds[start] == ALONE:
            return alone[int(rows[start, 2])]
        kind = KINDS[kinds[start]]
        couples = kind.role == "coupler"
        settings = {each.name: values[k, start:end] for k, each in enumerate(kind.settings, couples)}
        degrees = settings.pop(ANGLE.name, values[0, :0])
        return [Layer(kind, first[start:end], second[start : end if couples else start], degrees, settings)]

    known: dict[object, list[Layer]] = {}
    turning = sorted(varies)
    packed, start, values_held = [], 0, 0
    for size in sizes:
        layers: list[Layer] = []
        stop = start + size
        while start < stop:
            end = min(reach.item(start), stop)
            key: object = rows[start:end].tobytes()
            own = {
                k - start: varies[k] for k in turning[bisect_left(turning, start) : bisect_left(turning, end)]
            }
            if own:
                key = key, *[(k, name, each[name].tobytes()) for k, each in own.items() for name in each]
            if key not in known:
                known[key] = layers_of(start, end)
                if own:
                    values_held += (end - start) * max(len(v) for each in own.values() for v in each.values())
                    require("parts", values_held, span, " over all the settings")
                    known[key] = [with_varies(known[key][0], own)]
            layers += known[key]
            start = end
        packed.append(tuple(layers))
    return packed


def with_varies(layer: Layer, varies: Mapping[int, Varies]) -> Layer:
    """The layer in which the parts at these places vary, and the others keep their values."""
    tables: dict[str, Floats] = {}
    for place, own in varies.items():
        for key, values in own.items():
            if len(layer.schedule):
                tables[key] = values
                continue
            if key not in tables:
                tables[key] = np.repeat(layer.values[key][:, None], len(values), 1)
            tables[key][place] = values
    return replace(layer, varies={key: each for key, each in tables.items() if (each != each[..., :1]).any()})


def _reach(kinds: Ints, first: Ints, second: Ints) -> Ints:
    """For each row, the first later one that cannot be in a layer that starts at it."""
    touched = np.stack([first, second], axis=1).ravel()
    order = np.argsort(touched, kind="stable")
    ordered, owners = touched[order], order // 2
    again = (ordered[1:] == ordered[:-1]) & (owners[1:] != owners[:-1])
    clash = np.full(len(touched), len(kinds))
    clash[order[:-1][again]] = owners[1:][again]
    clash = np.minimum(clash[::2], clash[1::2])
    # Parts that are alone never share a layer: their rows all name path 0.
    changes = np.flatnonzero(kinds[1:] != kinds[:-1])
    clash[changes] = changes + 1
    return np.minimum.accumulate(clash[::-1])[::-1]
