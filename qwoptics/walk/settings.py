"""The settings of a sweep, and the program of each."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import overload

import numpy as np

from qwoptics.core.arrays import Ints
from qwoptics.core.diagnostics import Error, fault, printable
from qwoptics.core.expect import Expect
from qwoptics.core.progress import track
from qwoptics.walk.algorithms import algorithm
from qwoptics.walk.bases import measured_in
from qwoptics.walk.program import Axis, Program, SettingValue
from qwoptics.walk.spaces import Network
from qwoptics.walk.steps import (
    Absorb,
    Batch,
    Dephase,
    Gate,
    Mark,
    Repeat,
    Shift,
    Step,
    Swap,
    Unitary,
    written,
)

MOST_SETTINGS = 100_000
"""On one bench."""

MOST_POINTS = 10**7
"""In a sweep that is only simulated."""

_CACHED_PATHS = 3 * 10**6
"""The programs of all settings are kept if they have at most this many paths in all.

Four entries of a dense matrix, such as that of a walk in continuous time, count as one path.
"""


class Settings(Sequence[dict[str, float | str]]):
    """Every combination of the values in a program's `sweep`, with the last name changing fastest.

    Settings are counted from 0. A program with no sweep has one setting, which is itself.
    """

    def __init__(self, program: Program) -> None:
        self.base, self.axes = program, program.sweep
        self.names = tuple(axis.name for axis in self.axes)
        self.shape = tuple(len(axis.values) for axis in self.axes)
        self._programs: dict[int, Program] = {}

    def __len__(self) -> int:
        return math.prod(self.shape)

    @overload
    def __getitem__(self, index: int) -> dict[str, float | str]: ...
    @overload
    def __getitem__(self, index: slice) -> list[dict[str, float | str]]: ...
    def __getitem__(self, index: int | slice) -> object:
        """The value of each swept name. A complex number or a list is given as text."""
        if isinstance(index, slice):
            return [self[each] for each in range(len(self))[index]]
        return {axis.name: _plain(axis.values[place]) for axis, place in self._places(index).items()}

    def __iter__(self) -> Iterator[dict[str, float | str]]:
        for values in product(*(map(_plain, axis.values) for axis in self.axes)):
            yield dict(zip(self.names, values, strict=True))

    def narrowed(self, axis: int, places: slice) -> Program:
        """The program with only some of the values on one axis of its sweep."""
        whole = self.axes[axis]
        part = replace(whole, values=whole.values[places], given=whole.given[places])
        return replace(self.base, sweep=(*self.axes[:axis], part, *self.axes[axis + 1 :]))

    def described(self, index: int) -> str:
        """A setting as messages name it, such as `setting 3 (left = 0.5, input = H)`."""
        values = (
            f"{name} = {value:.6g}" if isinstance(value, float) else f"{name} = {str(value)[:40]}"
            for name, value in self[index].items()
        )
        return printable(f"setting {index + 1:,} ({', '.join(values)})")

    def program(self, index: int) -> Program:
        """The program of one setting. It has no sweep and no `expect`."""
        if index in self._programs:
            return self._programs[index]
        program = self._read(index, frozenset())
        entries = sum(step.matrix.size for step in written(program.steps) if isinstance(step, Unitary))
        if len(self) * (program.space.paths + entries // 4 + 100) <= _CACHED_PATHS:
            self._programs[index] = program
        return program

    def groups(self, most: int | None = None) -> Iterator[tuple[Ints, Program, Batch]]:
        """The settings in as few batches as possible, each of at `most` that many.

        Each comes as the indices of its settings, the program of its first setting, and a `Batch` with the
        values that vary within it: seeds, and the parameters that the template calls `batchable`.
        """
        inner = [axis in self._batched for axis in self.axes]
        inner_shape = [size if varies else 1 for size, varies in zip(self.shape, inner, strict=True)]
        outer_shape = [1 if varies else size for size, varies in zip(self.shape, inner, strict=True)]
        size = math.prod(inner_shape)
        names = frozenset(axis.name for axis in self._batched if axis.kind == "parameter")
        columns = {axis: np.array(axis.values) for axis in self._batched}
        for corner in np.ndindex(*outer_shape):
            first = int(np.ravel_multi_index(corner, self.shape)) if self.axes else 0
            program = self._read(first, names) if names else self.program(first)
            for start in range(0, size, most or size):
                members = np.arange(start, min(start + (most or size), size))
                if not columns:
                    yield members + first, program, Batch(1)
                    continue
                places = np.unravel_index(members, inner_shape)
                values = {axis: column[places[self.axes.index(axis)]] for axis, column in columns.items()}
                seeds = next((each for axis, each in values.items() if axis.kind == "seed"), None)
                parameters = {axis.name: each for axis, each in values.items() if axis.kind == "parameter"}
                indices = first + np.ravel_multi_index(places, self.shape)
                yield indices, program, Batch(len(members), seeds, parameters)

    def require_one_bench(self) -> None:
        """Refuse settings that are too many, or that differ in something that no dial can change."""
        if len(self) > MOST_SETTINGS:
            message = f"{len(self):,} settings are over the limit of {MOST_SETTINGS:,} for one bench"
            raise fault("limit", message, self.axes[0].span, "take fewer points")
        first: Mapping[str, Hashable] = {}
        count = math.prod(len(axis.values) for axis in self.axes if axis not in self._batched)
        for indices, program, _ in track(self.groups(), count, "reading"):
            own = _fixed_features(program)
            first = first or own
            if changed := next((name for name in own if own[name] != first[name]), None):
                other = int(indices[0])
                axis = next(axis for axis, place in self._places(other).items() if place)
                message = f"{self.described(0)} and {self.described(other)} differ in {changed}"
                advice = "only dials turn between the settings of a bench; `run` can still run this sweep"
                raise fault("unsupported", f"{message}, so they cannot share a bench", axis.span, advice)

    @cached_property
    def _batched(self) -> tuple[Axis, ...]:
        """The axes that vary within a group."""
        base = self.base
        if base.template is None:
            return ()
        own = {name for name, value in base.parameters.items() if not isinstance(value, tuple)}
        numeric = [axis for axis in self.axes if axis.kind == "parameter" and axis.name in own]
        names = frozenset(axis.name for axis in numeric if tuple not in map(type, axis.values))
        names = base.template.batchable(names) if names else names
        seeds = not (base.drawn or any(isinstance(step, Mark | Absorb) for step in written(base.steps)))
        return tuple(axis for axis in self.axes if (seeds if axis.kind == "seed" else axis.name in names))

    def _places(self, index: int) -> dict[Axis, int]:
        index = range(len(self))[index]
        return dict(zip(self.axes, map(int, np.unravel_index(index, self.shape)), strict=True))

    def _read(self, index: int, batched: frozenset[str]) -> Program:
        base, places = self.base, self._places(index)
        if not places:
            return base
        try:
            program = base.template.at(places, batched) if base.template else _changed(base, places)
        except Error as error:
            note = f", in {self.described(index)}"
            raise Error(*(replace(one, message=one.message + note) for one in error.diagnostics)) from None
        return replace(program, name=base.name, target=base.target, expect=Expect(), sweep=())


def _plain(value: SettingValue) -> float | str:
    if isinstance(value, tuple):
        return "[" + ", ".join(str(_plain(entry)) for entry in value) + "]"
    return value if isinstance(value, float | int | str) else str(value).strip("()")


def _changed(program: Program, places: Mapping[Axis, int]) -> Program:
    """One setting of a program that cannot be read again, such as an OpenQASM circuit."""
    for axis, place in sorted(places.items(), key=lambda pair: pair[0].kind == "basis"):
        if axis.kind == "input":
            program = replace(program, input=axis.given[place])
        elif axis.kind == "oracle" and program.algorithm:
            program = algorithm(program.algorithm, axis.given[place], program.scheme or "no-ancilla")
        elif axis.kind == "basis":
            program = measured_in(program, axis.given[place], axis.span)
    return program


def _fixed_features(program: Program) -> dict[str, Hashable]:
    """What all the settings of one bench have in common, under the words that a message uses for it."""
    space, measure, povm = program.space, program.measure, program.povm

    def shape(steps: Sequence[Step]) -> Hashable:
        return tuple((step.count, shape(step.steps)) if isinstance(step, Repeat) else 1 for step in steps)

    def wiring(step: Step) -> Hashable:
        match step:
            case Shift():
                return step.moves and tuple(sorted(step.moves.items())), step.along
            case Gate():
                return step.targets, step.controls
            case Swap():
                return step.first, step.second, step.controls
            case Absorb():
                return step.paths(space).tobytes()
            case Dephase():
                return step.of
        return type(step).__name__

    edges = space.flip_flopped(*space.arcs)[0].tobytes() if isinstance(space, Network) else None
    return {
        "the number of steps": shape(program.steps),
        "the shifts, gates or absorbers": tuple(map(wiring, written(program.steps))),
        "the graph": (space.labels[0], space.labels[space.sites - 1], space.degrees.tobytes(), edges),
        "the outcomes": (measure and (measure.kind, measure.qubits), povm and tuple(povm.labels)),
        "the photons that are sent in": (
            *sorted(mode % space.paths for mode in program.photons),
            program.overlap,
        ),
    }
