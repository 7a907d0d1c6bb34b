"""All the settings of a parameter sweep as one program, so that a back end can build one bench for them.

A setting is one choice of values for the swept parameters. The programs of all settings have the same space
and the same tree of steps, and differ only in values such as a coin's matrix. So a back end lowers one
representative program, and asks `SweptProgram` for each step's values in every setting.

In the arrays that it gets, the axis of the settings has length 1 wherever all settings agree, which tells the
back end that a fixed part will do. An argument `t` is the number of the walk's step, on which a value may
depend.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from qwoptics.core.arrays import Bools, Complexes, Floats, Ints
from qwoptics.core.diagnostics import fault
from qwoptics.walk.program import Program
from qwoptics.walk.steps import (
    Action,
    Batch,
    Coin,
    Dephase,
    Gate,
    Loss,
    Mark,
    Oracle,
    Repeat,
    Step,
    Unitary,
    by_degree,
    selected_paths,
    written,
)

_Action = TypeVar("_Action", bound=Action)


class Group(NamedTuple):
    """Settings that share one `Program` object, and differ only in the parameters or seeds of its `batch`.

    `settings` has their indices in the whole sweep.
    """

    settings: Ints
    program: Program
    batch: Batch


class SweptProgram:
    """A sweep of `size` settings, represented by `program`.

    Pass the steps of that very `program` to the methods: a step's versions in the other settings are looked
    up by its identity.
    """

    bases: Sequence[str] = ()
    """The measurement basis of each setting, such as "XZ", if the steps end in a change of basis."""

    def __init__(self, groups: Iterable[tuple[Ints, Program, Batch]]) -> None:
        self.groups = [Group(*group) for group in groups]
        self.size = sum(len(group.settings) for group in self.groups)
        self._versions: dict[Action, Sequence[Action]] = {}
        self.program = self.groups[0].program
        if len(self.groups) > 1:
            steps = self._matched([group.program.steps for group in self.groups])
            self.program = replace(self.program, steps=steps, template=None)

    @staticmethod
    def of(program: Program) -> SweptProgram:
        """A plain program as a sweep of one setting."""
        return SweptProgram([(np.zeros(1, np.intp), program, Batch(1))])

    def _matched(self, bodies: Sequence[Sequence[Step]]) -> tuple[Step, ...]:
        """Copy the first group's steps, and record for each copy the corresponding step of every group.

        A program may use one step object in several places, whose versions in other groups differ. So each
        place gets a new object, to serve as its key in `_versions`.
        """
        steps: list[Step] = []
        for versions in zip(*bodies, strict=True):
            if isinstance(first := versions[0], Repeat):
                inner = self._matched([cast(Repeat, each).steps for each in versions])
                steps.append(replace(first, steps=inner))
            else:
                steps.append(key := replace(first))
                self._versions[key] = cast(Sequence[Action], versions)
        return tuple(steps)

    def changed(self, change: Callable[[Program], Program]) -> SweptProgram:
        """The sweep with the same change made to the program of every setting."""
        return SweptProgram(group._replace(program=change(group.program)) for group in self.groups)

    def rewritten(self, rewrite: Callable[[Sequence[Step]], Sequence[Step]]) -> SweptProgram:
        """The sweep with `rewrite` applied to each run of steps in which no gate or unitary varies.

        Only the representative program is rewritten, whereas `changed` changes that of every group.
        """

        def stretches(steps: Sequence[Step]) -> Iterator[Step]:
            for varies, stretch in groupby(steps, self.has_varying_matrix):
                if not varies:
                    yield from rewrite(tuple(stretch))
                    continue
                for step in stretch:
                    yield replace(step, steps=(*stretches(step.steps),)) if isinstance(step, Repeat) else step

        other = copy(self)
        other.program = replace(self.program, steps=tuple(stretches(self.program.steps)))
        return other

    def has_varying_matrix(self, step: Step) -> bool:
        """Whether the step is a gate or a unitary that differs between settings, or repeats such a one."""
        within = written([step]) if self._versions else ()
        return any(isinstance(each, Gate | Unitary) and len(self.matrix(each)) > 1 for each in within)

    def versions(self, step: _Action) -> Iterator[tuple[_Action, Group]]:
        """The step's version in each group. A step that the compiler added is the same in all groups."""
        versions = self._versions.get(step) or [step] * len(self.groups)
        return zip(cast(Sequence[_Action], versions), self.groups, strict=True)

    def _gathered(self, values: Sequence[NDArray[Any]]) -> NDArray[Any]:
        """Join one array for each group, of shape (1 or its settings, ...), into (1 or size, ...)."""
        if self.size == 1:
            return values[0]
        shape = np.broadcast_shapes(*{value.shape[1:] for value in values})
        if all((value == values[0][:1]).all() for value in values):
            return np.broadcast_to(values[0][:1], (1, *shape))
        gathered = np.empty((self.size, *shape), np.result_type(*{value.dtype for value in values}))
        for value, group in zip(values, self.groups, strict=True):
            gathered[group.settings] = value
        return gathered

    def matrix(self, step: Gate | Unitary) -> Complexes:
        """The step's matrix, shape (settings, d, d)."""
        return self._gathered([np.asarray(each.matrix[None], complex) for each, _ in self.versions(step)])

    def table(self, step: Oracle) -> Ints:
        """The truth tables, shape (settings, inputs)."""
        return self._gathered([each.function.table[None].astype(np.intp) for each, _ in self.versions(step)])

    def marked(self, step: Mark, t: int) -> Bools:
        """Which paths get the sign -1, shape (settings, paths)."""
        space, paths = self.program.space, np.arange(self.program.space.paths)
        chosen = (selected_paths(each.where, space, t) for each, _ in self.versions(step))
        return self._gathered([np.isin(paths, own)[None] for own in chosen])

    def passed(self, step: Loss, t: int) -> Floats:
        """The power transmission of each mode, shape (settings, 2, paths)."""
        shares = (each.batched(self.program.space, t, group.batch) for each, group in self.versions(step))
        return self._gathered([np.moveaxis(own, -1, 0) for own in shares])

    def strength(self, step: Dephase, t: int) -> Floats:
        """The strength of the dephasing, shape (settings,)."""
        return self._gathered([np.array([each.at(t)], float) for each, _ in self.versions(step)])

    def blocks(self, step: Coin, t: int, candidates: Ints | None = None) -> Iterator[tuple[Ints, Complexes]]:
        """For each degree d: the sites that have a coin, and its matrices, (1 or sites, settings, d, d).

        A site that is chosen only in some settings has the identity in the others. Only the `candidates`
        are looked at, if they are given; they must be in ascending order.
        """
        space = self.program.space
        if self.size == 1:
            yield from step.batched(space, t, None, candidates)
            return
        by_group = [
            {
                coins.shape[-1]: (coined, coins)
                for coined, coins in each.batched(space, t, group.batch, candidates)
                if len(coined)
            }
            for each, group in self.versions(step)
        ]
        chosen = np.zeros(space.sites, bool)
        for blocks in by_group:
            for coined, _ in blocks.values():
                chosen[coined] = True
        for degree, among in by_degree(space, np.flatnonzero(chosen)):
            sites, identity = np.flatnonzero(chosen)[among], np.eye(degree, dtype=complex)
            values = []
            for blocks in by_group:
                coined, coins = blocks.get(degree, (sites[:0], identity[None, None]))
                if len(coined) < len(sites):
                    padded = np.tile(identity, (len(sites), coins.shape[1], 1, 1))
                    padded[np.searchsorted(sites, coined)] = coins
                    coins = padded
                values.append(np.asarray(coins, complex).swapaxes(0, 1))
            yield sites, self._gathered(values).swapaxes(0, 1)

    @cached_property
    def input(self) -> tuple[Ints, Complexes]:
        """For one photon: the input modes that any setting uses, and their amplitudes, (settings, modes)."""
        states = [group.program.input for group in self.groups if group.program.input]
        modes = np.unique(np.concatenate([state.modes for state in states]))
        amplitudes = np.zeros((len(states), 1, len(modes)), complex)
        for row, state in zip(amplitudes, states, strict=True):
            row[0, np.searchsorted(modes, state.modes)] = state.amplitudes
        return modes, self._gathered(list(amplitudes))

    @cached_property
    def flipped_photons(self) -> Bools:
        """For several photons: the paths on which each setting swaps H and V in the input of `program`.

        The shape is (settings, paths). A wave plate after the source can make that change. Sources cannot
        move, so any other change of the input is refused.
        """
        paths, first = self.program.space.paths, self.program

        def counts(program: Program) -> Ints:
            return np.bincount(program.photons, minlength=2 * paths).reshape(2, paths)

        rows, own = [], counts(first)
        for group in self.groups:
            wanted = counts(group.program)
            flipped = (wanted != own).any(axis=0)
            if (np.where(flipped, own[::-1], own) != wanted).any() or group.program.overlap != first.overlap:
                message = (
                    f"settings 1 and {group.settings[0] + 1} send in the photons on other paths, or with "
                    "another overlap, and no dial can change that"
                )
                raise fault("unsupported", message, first.span, "`run` runs such a sweep setting by setting")
            rows.append(flipped[None])
        return self._gathered(rows)

    @property
    def povm_varies(self) -> bool:
        povms = [group.program.povm for group in self.groups if group.program.povm]
        return len({(povm.rows.tobytes(), povm.outcomes.tobytes()) for povm in povms}) > 1

    @property
    def input_varies(self) -> bool:
        if self.program.photons:
            return len(self.flipped_photons) > 1
        return self.program.input is not None and len(self.input[1]) > 1
