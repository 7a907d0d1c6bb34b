"""The names of a bench's parts, which the drawing, the sheet and calibration files share.

Outside the oracle, each kind is numbered in the order listed: HWP1, HWP2, BS1. An oracle takes none of
these numbers, so swapping the box renames nothing around it. A part inside one is named for its place,
so that one name is one mount for every function: HWP@2 is on path 2, HWP@2.2 is the second on that
path, and HWP@2/3 is in the third oracle of the bench. No name depends on an angle or on the setting.
"""

from __future__ import annotations

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple, Protocol

import numpy as np

from qwoptics.optics.layer import Layer, Values
from qwoptics.optics.parts import Part
from qwoptics.optics.stage import ORACLE, Stage

_NUMBER = "[1-9][0-9]{0,17}"
_NAME = re.compile(rf"([A-Za-z]+)(?:({_NUMBER})|@(0|{_NUMBER})(?:\.({_NUMBER}))?(?:/({_NUMBER}))?)")


class Staged(Protocol):
    """A netlist, as far as names depend on it."""

    @property
    def stages(self) -> tuple[Stage, ...]: ...


@dataclass(frozen=True, slots=True)
class PlacedPart:
    """One part on a bench, as `Netlist.parts` gives it.

    Attributes:
        name: As on the sheet and in the drawing.
        type: As in a netlist file, such as `hwp`.
        stage: The name of its stage.
        paths: The paths that it sits on, or none if it stands across them all.
        degrees: Its angle, or None if it has none.
        to: For a permuter, where it sends each of `paths`.
        settings: Its other values, by their keys in a netlist file, such as `by`.
        varies: On a bench with settings, the keys that change, each with a list of a value for each setting.
    """

    name: str
    type: str
    stage: str
    paths: tuple[int, ...]
    degrees: float | None
    to: tuple[int, ...]
    settings: Mapping[str, Any] = field(default_factory=dict, hash=False)
    varies: Mapping[str, list[Any]] = field(default_factory=dict, hash=False)


class NamedPart(NamedTuple):
    """Part number `place` of `stages[stage].layers[layer]`, all counted from 0.

    `to` is for permuters, and `settings` are the values besides `degrees`. `varies` is as in
    `Layer.varies_of`, and is empty for a part that is the same in every setting.
    """

    name: str
    kind: Part
    stage: int
    layer: int
    paths: tuple[int, ...]
    to: tuple[int, ...]
    degrees: float | None
    settings: Mapping[str, Any]
    varies: Mapping[str, Values] = MappingProxyType({})
    place: int = 0


def named_parts(netlist: Staged, stages: range | None = None) -> Iterator[NamedPart]:
    """The parts of some stages, or of all, lazily and in the order that light meets them."""
    stages = range(len(netlist.stages)) if stages is None else stages
    numbers: Counter[Part] = Counter()
    oracles = 0
    for index, stage in enumerate(netlist.stages[: stages.stop]):
        boxed = stage.name == ORACLE
        oracles += boxed
        if index < stages.start:
            for layer in () if boxed else stage.layers:
                numbers[layer.kind] += len(layer)
            continue
        places: Counter[str] = Counter()
        for position, layer in enumerate(stage.layers):
            for k, (paths, to, degrees) in enumerate(layer.parts()):
                if boxed:
                    place = f"{layer.kind.symbol}@{min(paths, default=0)}"
                    places[place] += 1
                    name = place + _ordinal(".", places[place]) + _ordinal("/", oracles)
                else:
                    numbers[layer.kind] += 1
                    name = f"{layer.kind.symbol}{numbers[layer.kind]}"
                values = degrees, layer.settings_of(k), layer.varies_of(k)
                yield NamedPart(name, layer.kind, index, position, paths, to, *values, k)


def placed_parts(netlist: Staged) -> Iterator[PlacedPart]:
    for part in named_parts(netlist):
        stage = netlist.stages[part.stage].name
        varies = {key: values.tolist() for key, values in part.varies.items()}
        yield PlacedPart(
            part.name, part.kind.name, stage, part.paths, part.degrees, part.to, part.settings, varies
        )


def _ordinal(mark: str, number: int) -> str:
    return f"{mark}{number}" if number > 1 else ""


class PartIndex:
    """Finds a part from its name, without naming the others."""

    def __init__(self, netlist: Staged) -> None:
        self._stages = netlist.stages
        self._found: dict[str, NamedPart | None] = {}

    def find(self, name: str) -> NamedPart | None:
        if name not in self._found:
            self._found[name] = self._looked_up(name)
        return self._found[name]

    def _looked_up(self, name: str) -> NamedPart | None:
        if not (match := _NAME.fullmatch(name)) or "1" in match.group(4, 5):
            return None
        symbol, number, path, nth, oracle = match.groups()
        if number:
            found = self._outside_oracles(symbol, int(number))
        else:
            found = self._in_oracle(symbol, int(path), int(nth or 1), int(oracle or 1))
        if found is None:
            return None
        stage, position, k = found
        layer = self._stages[stage].layers[position]
        paths, to, degrees = next(layer.parts(k, k + 1))
        values = degrees, layer.settings_of(k), layer.varies_of(k)
        return NamedPart(name, layer.kind, stage, position, paths, to, *values, k)

    @cached_property
    def _numbered(self) -> dict[str, tuple[list[int], list[tuple[int, int]]]]:
        """For each symbol: the running total of its parts, from 0, and the place of each of its layers."""
        table: dict[str, tuple[list[int], list[tuple[int, int]]]] = {}
        for index, stage in enumerate(self._stages):
            for position, layer in enumerate(() if stage.name == ORACLE else stage.layers):
                totals, places = table.setdefault(layer.kind.symbol, ([0], []))
                totals.append(totals[-1] + len(layer))
                places.append((index, position))
        return table

    def _outside_oracles(self, symbol: str, number: int) -> tuple[int, int, int] | None:
        totals, places = self._numbered.get(symbol, ([0], []))
        if number > totals[-1]:
            return None
        k = bisect_right(totals, number - 1) - 1
        return *places[k], number - 1 - totals[k]

    def _in_oracle(self, symbol: str, path: int, nth: int, oracle: int) -> tuple[int, int, int] | None:
        for index in [k for k, stage in enumerate(self._stages) if stage.name == ORACLE][oracle - 1 : oracle]:
            for position, layer in enumerate(self._stages[index].layers):
                here = np.flatnonzero((_lowest_paths(layer) == path) & (layer.kind.symbol == symbol))
                nth -= len(here)
                if nth == 0:
                    return index, position, int(here[0])
        return None


def _lowest_paths(layer: Layer) -> Values:
    """The lowest path of each part, or 0 for a part that stands across them all."""
    if layer.kind.role == "coupler":
        return np.minimum(layer.paths, layer.others)
    if layer.kind.role == "plate":
        return layer.paths
    return np.array([layer.paths.min() if len(layer.paths) else 0])
