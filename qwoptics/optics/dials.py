"""A bench as fixed parts with adjustable values, which are found by the names of the parts.

Sweeps, fits, calibrations and the sheet all ask the same things of a bench: which dials it has, which of
them turn between its settings, and what it does when some stand elsewhere. `Dials.bind` answers the last
for a whole batch of values at once, as arrays in `Layer.actual` that the engine broadcasts.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from qwoptics.core.arrays import Floats
from qwoptics.optics.layer import Layer, Values, aligned
from qwoptics.optics.names import NamedPart, PartIndex, named_parts
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.parts import ANGLE, HWP, QWP, Part


def has_dial(kind: Part) -> bool:
    """True for a part whose angle is set by hand: a wave plate or a phase shifter."""
    return ANGLE in kind.settings


def has_axis(kind: Part) -> bool:
    """True for a part whose angle is that of an axis, which a reflection of the beam negates."""
    return kind in (HWP, QWP)


def has_phase(kind: Part) -> bool:
    """True for a part with an arm phase: on a coupler's second input, or on H in a displacer or delay."""
    return kind.role in ("coupler", "displacer")


class Parameter(NamedTuple):
    """One number of one part: a key of the netlist, such as `h`, or a flaw, such as `retardance_error`.

    It is in the units of the part's transfer matrix, so a flaw that is an angle is in radians.
    """

    part: str
    key: str


K = TypeVar("K", bound=str | Parameter)
"""A part's name alone stands for its angle, or else for its arm phase, in degrees."""


class Dials:
    """The adjustable values of a bench. A part is looked up only when its name is asked for."""

    def __init__(self, netlist: Netlist) -> None:
        self.netlist = netlist
        self._index = PartIndex(netlist)

    def find(self, name: str) -> NamedPart | None:
        """The part of this name, of any kind, or None."""
        return self._index.find(name)

    def __getitem__(self, name: str) -> NamedPart:
        if (part := self.find(name)) is None:
            raise KeyError(name)
        return part

    def __contains__(self, name: str) -> bool:
        """True if the bench has a part of this name with a dial or an arm phase."""
        part = self.find(name)
        return part is not None and (has_dial(part.kind) or has_phase(part.kind))

    def __iter__(self) -> Iterator[str]:
        """The names of the parts with a dial or an arm phase, in the order that light meets them."""
        return (p.name for p in named_parts(self.netlist) if has_dial(p.kind) or has_phase(p.kind))

    def has_dial(self, name: str) -> bool:
        part = self.find(name)
        return part is not None and has_dial(part.kind)

    @cached_property
    def turning(self) -> list[NamedPart]:
        """The parts that differ between the bench's settings. Each one's `varies` has its values."""
        return [part for part in named_parts(self.netlist) if part.varies] if self.netlist.settings else []

    def angles(self, name: str) -> Floats:
        """A dial's angle in each setting. A bench without settings counts as having one."""
        part = self[name]
        return part.varies.get(ANGLE.name, np.full(len(self.netlist.settings) or 1, part.degrees))

    def bind(self, values: Mapping[K, ArrayLike], setting: ArrayLike | None = None) -> Netlist:
        """The bench with other values for some parameters, for the engine to run as one batch.

        The values are numbers or arrays that broadcast against each other, and the light must have their
        common shape as its batch shape. `setting` broadcasts likewise, and says which of the bench's
        settings the other dials take. Without it the bench keeps its settings, for `Netlist.batched` to
        bind later.
        """
        netlist = self.netlist if setting is None else self.netlist.batched(setting)
        changes: dict[tuple[int, int], dict[str, dict[int, Floats]]] = {}
        for given, value in values.items():
            part = self[given if isinstance(given, str) else given.part]
            key, array = ANGLE.name if isinstance(given, str) else given.key, np.asarray(value, float)
            if isinstance(given, str) and has_phase(part.kind):
                key, array = "phase_error", np.radians(array)
            changes.setdefault((part.stage, part.layer), {}).setdefault(key, {})[part.place] = array
        return _with_layers(netlist, {at: partial(_bound, changes=each) for at, each in changes.items()})

    def turned(self, angles: Mapping[str, ArrayLike]) -> Netlist:
        """The netlist with other angles for some dials: one number each, or one for each setting.

        Unlike `bind`, this changes the netlist itself, as it is written to a file.
        """
        tables: dict[tuple[int, int], Floats] = {}
        for name, degrees in angles.items():
            part = self[name]
            if (at := (part.stage, part.layer)) not in tables:
                layer = self.netlist.stages[part.stage].layers[part.layer]
                tables[at] = np.empty((len(layer), len(self.netlist.settings) or 1))
                tables[at][:] = layer.varies.get(ANGLE.name, layer.degrees[:, None])
            tables[at][part.place] = degrees
        changes = {at: partial(Layer.varying, degrees=table) for at, table in tables.items()}
        return _with_layers(self.netlist, changes)

    def derivatives(
        self, observe: Callable[[Netlist, int], Values], at: Mapping[K, float], step: float = 1e-2
    ) -> Derivatives:
        """How anything that is computed from the bench changes with each parameter, around `at`.

        `observe(bench, size)` runs a bench that is bound to a batch of shape (size,), and returns an array
        with the batch as its first axis.
        """

        def at_points(points: Floats) -> Values:
            return observe(self.bind(dict(zip(at, points.T, strict=True))), len(points))

        return central_differences(at_points, np.array([*at.values()], float), step)


def _with_layers(netlist: Netlist, changes: Mapping[tuple[int, int], Callable[[Layer], Layer]]) -> Netlist:
    """Apply a function to each layer whose place is given, as (stage, layer)."""
    stages = list(netlist.stages)
    for index in {stage for stage, _ in changes}:
        layers = enumerate(stages[index].layers)
        stages[index] = stages[index].holding(
            changes[index, k](layer) if (index, k) in changes else layer for k, layer in layers
        )
    return replace(netlist, stages=tuple(stages))


def _bound(layer: Layer, changes: Mapping[str, Mapping[int, Floats]]) -> Layer:
    """The layer with new values for some of its parts, given by key and by the part's place in the layer."""
    actual = dict(layer.actual)
    for key, by_place in changes.items():
        if key in layer.varies:
            raise ValueError("to bind a value among dials that turn, say in which setting")
        current = np.asarray(layer.value(key), float)
        current = current if current.ndim else current[None]
        batch = np.broadcast_shapes(current.shape[1:], *(value.shape for value in by_place.values()))
        actual[key] = np.empty((len(layer), *batch))
        actual[key][:] = aligned(current, 1 + len(batch))
        for place, value in by_place.items():
            actual[key][place] = value
    return replace(layer, actual=actual)


class Derivatives(NamedTuple):
    """A function's value, and its first and second derivatives, with the parameters as their first axis."""

    value: Values
    first: Values
    second: Values


def central_differences(function: Callable[[Floats], Values], point: Floats, steps: ArrayLike) -> Derivatives:
    """Differentiate along each of n coordinates, from one call of `function` on a batch of 2n + 1 points."""
    steps = np.broadcast_to(steps, point.shape)
    found = function(np.vstack([point, point + np.diag(steps), point - np.diag(steps)]))
    here, (ahead, behind) = found[0], np.split(found[1:], 2)
    h = steps.reshape(-1, *[1] * here.ndim)
    return Derivatives(here, (ahead - behind) / (2 * h), (ahead + behind - 2 * here) / h**2)
