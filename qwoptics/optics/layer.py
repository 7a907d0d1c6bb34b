"""A layer: parts of one kind on disjoint paths, held as arrays."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qwoptics.core.arrays import Bools, Complexes, Floats, Ints
from qwoptics.optics.flaws import Flaws
from qwoptics.optics.parts import ANGLE, DEPHASER, MODULATOR, PERMUTER, SINK, Part
from qwoptics.optics.transfers import Matrix, dense

Values = NDArray[Any]
Schedule = Sequence[Values] | Values

SPANNING = ("displacer", "modulator", "dephaser")
"""The roles of parts that stand across every path."""

VARIABLE = (ANGLE.name, "h", "v", "strength")
"""The keys that may differ between the settings of a bench: angles, schedules, losses and dephasing."""

_SAME_DEGREES = 1e-10
"""Angles that differ by less than this differ only by rounding."""

_CHUNK = 4096
_NO_PATHS, _NO_ANGLES = np.empty(0, np.intp), np.empty(0)


@dataclass(frozen=True, eq=False)
class Layer:
    """Parts of one kind on disjoint paths. A layer is never empty, and is immutable so that it can be shared.

    Plate k sits on `paths[k]`, or in a wide layer on `paths[k]` to `through[k]`. Coupler k joins `paths[k]`
    and `others[k]`, in that order. No path is touched by two parts. Part k has the angle `degrees[k]`, and
    each other value at `settings[key][k]`.

    A layer of any other role is one part. A permuter sends light on `paths[k]` to `others[k]`. A part that
    stands across every path lists none. `schedule[round]` holds a modulator's degrees or a sink's bins.

    On a bench with several settings, `varies[key]` has the shape (parts, settings), or for a modulator's
    `degrees` (rounds, bins, settings). The plain fields hold the first setting. `varying` makes such a layer.

    `actual` is in no file. It holds what these parts are like on a real table: flaws, and values that replace
    those of the netlist. Each is a number, or an array of shape (parts, batch...), where `parts` may be 1. A
    schedule there has the shape (rounds, bins, batch...).
    """

    kind: Part
    paths: Ints = field(default_factory=lambda: _NO_PATHS)
    others: Ints = field(default_factory=lambda: _NO_PATHS)
    degrees: Floats = field(default_factory=lambda: _NO_ANGLES)
    settings: Mapping[str, Values] = field(default_factory=dict)
    through: Ints = field(default_factory=lambda: _NO_PATHS)
    schedule: Schedule = ()
    actual: Mapping[str, Any] = field(default_factory=dict)
    varies: Mapping[str, Values] = field(default_factory=dict)

    def __len__(self) -> int:
        """The number of parts."""
        return len(self.paths) if self.kind.role in ("plate", "coupler") else 1

    @property
    def wide(self) -> bool:
        return len(self.through) > 0

    @property
    def key(self) -> Hashable:
        """The same for layers that hold the same parts."""
        arrays = self.paths, self.others, self.degrees, self.through, *self.settings.values(), *self.schedule
        if self.varies:
            arrays += tuple(self.varies.values())
        return self.kind.name, *self.settings, *self.varies, *[array.tobytes() for array in arrays]

    @property
    def values(self) -> dict[str, Values]:
        """Every setting that the parts have, the angle too."""
        return {ANGLE.name: self.degrees, **self.settings} if len(self.degrees) else dict(self.settings)

    @cached_property
    def angle(self) -> float | None:
        """The angle that all the plates share, if they do."""
        degrees = self.degrees
        if len(degrees) and (degrees.strides == (0,) or (degrees == degrees[0]).all()):
            return float(degrees.flat[0])
        return None

    @property
    def covered(self) -> Ints | slice:
        """The paths that the parts stand in; of couplers, the first paths."""
        if self.kind.role in SPANNING:
            return slice(None)
        if not self.wide:
            return self.paths
        if len(self.paths) == 1:
            return slice(self.paths.item(0), self.through.item(0) + 1)
        widths = self.through - self.paths + 1
        paths: Ints = np.arange(widths.sum()) + (self.through + 1 - widths.cumsum()).repeat(widths)
        return paths

    @cached_property
    def transfer(self) -> tuple[Matrix, ...]:
        """As `Part.matrices`. An entry that is an array has the shape (covered paths or 1, batch...)."""
        if len(self.schedule):
            raise ValueError("a part with a schedule has a matrix only in one round: unroll its stage")
        alike = not self.settings and (self.angle is not None or not len(self.degrees))
        if self.actual and alike and all(isinstance(flaw, float) for flaw in self.actual.values()):
            return _flawed(self.kind, self.angle, tuple(self.actual.items()))
        values = self.values
        if self.angle is not None:
            values[ANGLE.name] = self.degrees[:1]
        values |= self.actual
        arrays = {name: value for name, value in values.items() if np.ndim(value)}
        axes = max(map(np.ndim, arrays.values()), default=0)
        for name, array in arrays.items():
            if self.wide and len(array) > 1:
                array = array.repeat(self.through - self.paths + 1, axis=0)
            values[name] = aligned(array, axes)
        matrices = self.kind.matrices(values)
        if self.kind.real and not self.actual:
            return tuple(((a.real, b.real), (c.real, d.real)) for (a, b), (c, d) in matrices)
        return matrices

    def jones(self) -> Complexes:
        """The plates' matrices: shape (1, 2, 2) if they are all alike, else one for each covered path."""
        if self.kind.settings == (ANGLE,) and not (self.wide or self.actual):
            return self.kind.jones(self.degrees if self.angle is None else self.degrees[:1])
        return dense(self.transfer[0]).reshape(-1, 2, 2)

    def adjusted(self, **actual: Any) -> Layer:
        """The same parts with these values in `actual` too."""
        return replace(self, actual={**self.actual, **actual})

    def in_round(self, number: int) -> Layer:
        """What a part with a schedule is in one round, counted from 0."""
        if self.kind.role == "sink":
            return replace(self, paths=self.schedule[number], schedule=())
        actual, varies = (
            {**each, ANGLE.name: each[ANGLE.name][number]} if ANGLE.name in each else each
            for each in (self.actual, self.varies)
        )
        return replace(self, degrees=self.schedule[number], schedule=(), actual=actual, varies=varies)

    def value(self, key: str) -> Any:
        """The value in effect for a key or a flaw: that in `actual`, or in the netlist, or else the ideal."""
        if key in self.actual:
            return self.actual[key]
        values = self.values
        return values[key] if key in values else getattr(type(self.kind.typical or Flaws()), key)

    def varying(self, **values: ArrayLike) -> Layer:
        """The same parts with a value in each setting for these keys, in the shapes of `varies`.

        An angle that is the same in all settings, but for rounding and whole periods, does not vary.
        """
        varies = {**self.varies, **{key: np.asarray(each, float) for key, each in values.items()}}
        if ANGLE.name in values and self.kind.period:
            angles = varies[ANGLE.name]
            fixed = same_angle(self.kind, angles, angles[..., :1]).all(-1, keepdims=True)
            varies[ANGLE.name] = np.where(fixed, angles[..., :1], angles)
        first = replace(self, varies=varies).at_setting(0)
        return replace(first, varies={key: v for key, v in varies.items() if (v != v[..., :1]).any()})

    def at_setting(self, index: int) -> Layer:
        """The parts as they stand in one setting, counted from 0."""
        if not self.varies:
            return self
        taken = {key: np.ascontiguousarray(values[..., index]) for key, values in self.varies.items()}
        fields: dict[str, Any] = {}
        if ANGLE.name in taken:
            fields["schedule" if len(self.schedule) else "degrees"] = taken.pop(ANGLE.name)
        return replace(self, **fields, settings={**self.settings, **taken}, varies={})

    def batched(self, settings: ArrayLike | slice = slice(None)) -> Layer:
        """The parts in all settings, or in these, as the last axes of the engine's batch."""
        if not self.varies:
            return self
        index = settings if isinstance(settings, slice) else np.asarray(settings, np.intp)
        taken = {key: values[..., index] for key, values in self.varies.items()}
        return replace(self, actual={**self.actual, **taken}, varies={})

    @cached_property
    def turning(self) -> Bools:
        """For each part, whether any of its values differs between settings."""
        turning = np.zeros(len(self), bool)
        for values in self.varies.values():
            turning |= (values != values[..., :1]).reshape(len(self), -1).any(1)
        return turning

    def varies_of(self, index: int) -> dict[str, Values]:
        """The keys of one part that differ between settings, each with the settings as its *first* axis."""
        if not self.varies or not self.turning[index]:
            return {}
        if len(self.schedule):
            return {key: np.moveaxis(values, -1, 0) for key, values in self.varies.items()}
        return {key: each[index] for key, each in self.varies.items() if np.ptp(each[index])}

    def parts(
        self, start: int = 0, stop: int | None = None
    ) -> Iterator[tuple[tuple[int, ...], tuple[int, ...], float | None]]:
        """Lazily, each part's paths, where a permuter sends them, and its angle."""
        stop = len(self) if stop is None else stop
        for first in range(start, stop, _CHUNK):
            chunk = slice(first, min(first + _CHUNK, stop))
            paths: Iterable[Iterable[int]]
            if self.wide:
                paths = map(range, self.paths[chunk].tolist(), (self.through[chunk] + 1).tolist())
            elif self.kind.role == "coupler":
                paths = zip(self.paths[chunk].tolist(), self.others[chunk].tolist(), strict=True)
            elif self.kind.role == "plate":
                paths = zip(self.paths[chunk].tolist())
            else:
                paths = [self.paths.tolist()]
            to = tuple(self.others.tolist()) if self.kind.role == "permuter" else ()
            angles: Iterable[float | None] = self.degrees[chunk].tolist() or repeat(None)
            yield from ((tuple(on), to, angle) for on, angle in zip(paths, angles, strict=False))

    def settings_of(self, index: int) -> dict[str, Any]:
        """One part's settings, but for its angle."""
        return {name: values.item(index) for name, values in self.settings.items()}


@lru_cache(maxsize=256)
def _flawed(kind: Part, angle: float | None, flaws: tuple[tuple[str, float], ...]) -> tuple[Matrix, ...]:
    """The matrices of parts that are all alike. A bench has few of these, in many layers."""
    setting = {} if angle is None else {ANGLE.name: np.array([angle])}
    return kind.matrices(setting | dict(flaws))


def aligned(values: Any, axes: int) -> Any:
    """An array of shape (parts, batch...), padded after its first axis to this many; or a number."""
    if not isinstance(values, np.ndarray) or values.ndim in (0, axes):
        return values
    return values.reshape(len(values), *[1] * (axes - values.ndim), *values.shape[1:])


def unroll(layers: Iterable[Layer], rounds: int | None) -> Iterator[Layer]:
    """A stage's layers as light meets them: again in each round, and each schedule as it stands then."""
    if rounds is not None:
        layers = tuple(layers)
    for number in range(rounds or 1):
        for layer in layers:
            yield layer.in_round(number) if len(layer.schedule) else layer


def same_angle(kind: Part, first: ArrayLike, second: ArrayLike) -> Bools:
    """Whether two angles in degrees set a part alike: they differ only by rounding and by whole periods."""
    apart = (np.subtract(first, second) + kind.period / 2) % kind.period - kind.period / 2
    same: Bools = np.abs(apart) < _SAME_DEGREES
    return same


def _each(value: ArrayLike, parts: int) -> Floats:
    """A value for each part. One that all share is stored once."""
    values = np.asarray(value, float)
    return values if values.ndim else np.ndarray((parts,), float, values, strides=(0,))


def _made(kind: Part, paths: Ints, others: Ints, through: Ints, settings: dict[str, Any]) -> list[Layer]:
    if not len(paths):
        return []
    values = {setting.name: _each(settings[setting.name], len(paths)) for setting in kind.settings}
    varies = {key: np.broadcast_to(v, (len(paths), v.shape[1])) for key, v in values.items() if v.ndim == 2}
    layer = Layer(kind, paths, others, values.pop(ANGLE.name, _NO_ANGLES), values, through)
    return [layer.varying(**varies) if varies else layer]


def plates(
    kind: Part,
    paths: ArrayLike,
    degrees: ArrayLike | None = None,
    *,
    through: ArrayLike = _NO_PATHS,
    **settings: ArrayLike,
) -> list[Layer]:
    """A layer of plates, or no layer if there are no paths.

    Each value is a number, or an array of shape (parts,), or of shape (parts or 1, settings).
    """
    on, last = np.asarray(paths, np.intp), np.asarray(through, np.intp)
    return _made(kind, on, _NO_PATHS, last, {ANGLE.name: degrees, **settings})


def couplers(kind: Part, first: ArrayLike, second: ArrayLike, **settings: ArrayLike) -> list[Layer]:
    """A layer of couplers; no layer if there are no pairs."""
    return _made(kind, np.asarray(first, np.intp), np.asarray(second, np.intp), _NO_PATHS, settings)


def permuter(paths: ArrayLike, to: ArrayLike) -> list[Layer]:
    """A permuter that lists only the paths that move; no layer if none does."""
    start, end = np.asarray(paths, np.intp), np.asarray(to, np.intp)
    moved = start != end
    if np.count_nonzero(moved) < len(moved):
        start, end = start[moved], end[moved]
    return [Layer(PERMUTER, start, end)] if len(start) else []


def displacer(kind: Part, by: int) -> list[Layer]:
    """A displacer or a delay."""
    return [Layer(kind, settings={"by": np.array([by], np.intp)})]


def modulator(degrees: ArrayLike, axis: float | None = None) -> list[Layer]:
    """`degrees` has the shape (rounds, bins), or (rounds, bins, settings)."""
    settings = {} if axis is None else {"axis": np.array([axis], float)}
    schedule = np.asarray(degrees, float)
    layer = Layer(MODULATOR, settings=settings, schedule=schedule)
    return [layer.varying(degrees=schedule) if schedule.ndim == 3 else layer]


def sink(label: str, path: int, through: int | None = None) -> list[Layer]:
    last = _NO_PATHS if through is None else np.array([through], np.intp)
    return [Layer(SINK, np.array([path], np.intp), settings={"label": _text(label)}, through=last)]


def switched_sink(label: str, bins: Iterable[ArrayLike]) -> list[Layer]:
    """A sink with a list of bins for each round."""
    schedule = tuple(np.asarray(listed, np.intp) for listed in bins)
    return [Layer(SINK, settings={"label": _text(label)}, schedule=schedule)]


def dephaser(of: str, strength: ArrayLike) -> list[Layer]:
    """`strength` is a number, or an array with one for each setting."""
    strengths = np.array([strength], float)
    layer = Layer(DEPHASER, settings={"of": _text(of), "strength": strengths})
    return [layer.varying(strength=strengths) if strengths.ndim == 2 else layer]


def _text(text: str) -> Values:
    return np.array([text], np.str_)
