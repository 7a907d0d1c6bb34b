"""The steps of a walk."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from qwoptics.core.arrays import Bools, Complexes, Floats, Ints
from qwoptics.core.diagnostics import NOWHERE, Span, fault
from qwoptics.walk.functions import Function
from qwoptics.walk.spaces import Move, Register, Space, moves_by_coin


@dataclass(frozen=True, eq=False)
class Batch:
    """Variants of one program that are evolved together. Each array has an entry for each of them.

    They differ in the seed of their disorder, or in parameters of coins, losses and the input.
    """

    size: int
    seeds: Ints | None = None
    parameters: Mapping[str, NDArray[Any]] = field(default_factory=dict)

    def taken(self, members: Ints) -> Batch:
        """The batch of these members, in this order."""
        seeds = None if self.seeds is None else self.seeds[members]
        return Batch(len(members), seeds, {name: each[members] for name, each in self.parameters.items()})


@dataclass(frozen=True, eq=False)
class Place:
    """Some sites at one time, as an expression sees them.

    `numbers` are what programs call the sites; on a grid that is a * columns + b. The arrays broadcast
    against those of the `batch`, so a column of sites gives a value for each site in each member.
    """

    numbers: Ints
    x: Ints
    y: Ints
    t: int
    batch: Batch | None = None

    @staticmethod
    def of(space: Space, sites: Ints, t: int, batch: Batch | None = None) -> Place:
        x, y = space.coordinates
        return Place(space.numbers(sites), x[sites], y[sites], t, batch)


Selection = Callable[[Place], Bools]
"""Says which of the sites a step acts on. Like a `CoinRule` it is a value and no closure, so it pickles."""

CoinRule = Callable[[Place, int], Complexes]
"""Given sites of one degree d, and d: one matrix (d, d) for all of them, or (sites, d, d)."""

LossRule = Callable[[Place, int], Floats]
"""Given sites of one degree d, and d: the share of the power that each state keeps, (d,) or (sites, d)."""

Controls = tuple[tuple[int, int], ...]
"""Qubits, each with the value that it has to hold."""


@dataclass(frozen=True, eq=False)
class Listed:
    """The selection of the sites with these numbers."""

    numbers: Ints

    def __call__(self, place: Place) -> Bools:
        return np.isin(place.numbers, self.numbers)


@dataclass(frozen=True, eq=False)
class Except:
    """The selection of the sites that another leaves out."""

    where: Selection

    def __call__(self, place: Place) -> Bools:
        return ~self.where(place)


@dataclass(frozen=True, eq=False)
class Fixed:
    """The rule of a coin that is one matrix."""

    matrix: Complexes

    def __call__(self, place: Place, degree: int) -> Complexes:
        return self.matrix


def selected(where: Selection | None, space: Space, t: int) -> Ints:
    """The indices of the chosen sites."""
    sites = np.arange(space.sites)
    if where is None:
        return sites
    return sites[np.broadcast_to(where(Place.of(space, sites, t)), sites.shape)]


def selected_in_batch(
    where: Selection | None, space: Space, sites: Ints, t: int, batch: Batch | None
) -> Bools:
    """Which of these sites are chosen, shape (sites, batch or 1)."""
    if where is None:
        return np.ones((len(sites), 1), bool)
    if batch is None:
        return np.broadcast_to(where(Place.of(space, sites, t)), sites.shape)[:, None]
    return where(Place.of(space, sites[:, None], t, batch))


def by_degree(space: Space, sites: Ints) -> Iterator[tuple[int, Bools | slice]]:
    """Each non-zero degree among these sites, with an index for the sites that have it."""
    if space.regular_degree and len(sites):
        yield space.regular_degree, slice(None)
        return
    degrees = space.degrees[sites]
    for degree in np.flatnonzero(np.bincount(degrees)[1:]) + 1:
        yield int(degree), degrees == degree


def selected_paths(where: Selection, space: Space, t: int) -> Ints:
    """Every path of the chosen sites."""
    return np.flatnonzero(np.isin(space.site_of_path, selected(where, space, t)))


@dataclass(frozen=True, eq=False)
class Coin:
    """A matrix on the coin states of each chosen site.

    `timed` says that the rule or the selection depends on `t`, and `follows_batch` that it depends on the
    seed or on a parameter that a `Batch` may vary.
    """

    rule: CoinRule
    where: Selection | None = None
    timed: bool = False
    span: Span = NOWHERE
    follows_batch: bool = False

    def blocks(self, space: Space, t: int) -> Iterator[tuple[Ints, Complexes]]:
        """For each degree d: the chosen sites that have it, and their matrices, (1 or sites, d, d)."""
        return ((sites, matrices[:, 0]) for sites, matrices in self.batched(space, t, None))

    def batched(
        self, space: Space, t: int, batch: Batch | None, candidates: Ints | None = None
    ) -> Iterator[tuple[Ints, Complexes]]:
        """Like `blocks`, with matrices of shape (1 or sites, 1 or batch, d, d).

        A site that only some members of the batch choose has the identity in the others. Sites that are
        not among the `candidates` are left out.
        """

        def matrices(place: Place, degree: int) -> Complexes:
            found = self.rule(place, degree)
            if (size := found.shape[-1]) != degree:
                site = space.labels[int(space.indices(place.numbers).flat[0])]
                message = f"this coin is {size} x {size}, but site {site} has degree {degree}"
                raise fault("coin-size", message, self.span, "grover and fourier fit any degree")
            return found

        batch = batch if self.follows_batch else None
        return _evaluated(matrices, np.eye, self.where, space, t, batch, candidates)


@dataclass(frozen=True, eq=False)
class Loss:
    """Some of the light on the chosen sites is lost. `timed` and `follows_batch` are as for a coin."""

    rule: LossRule
    where: Selection | None = None
    timed: bool = False
    span: Span = NOWHERE
    follows_batch: bool = False

    def passed(self, space: Space, t: int) -> Floats:
        """The share of the power that each mode keeps, shape (2, paths)."""
        return self.batched(space, t, None)[..., 0]

    def batched(self, space: Space, t: int, batch: Batch | None) -> Floats:
        """Like `passed`, with the shape (2, paths, 1 or batch)."""
        batch = batch if self.follows_batch else None
        shares = np.ones((2 * space.paths, batch.size if batch else 1))
        for sites, kept in _evaluated(self.rule, np.ones, self.where, space, t, batch):
            shares[space.modes(sites[:, None], np.arange(kept.shape[-1]))] = kept.swapaxes(1, 2)
        return shares.reshape(2, space.paths, -1)


def _evaluated(
    rule: Callable[[Place, int], NDArray[Any]],
    neutral: Callable[[int], NDArray[Any]],
    where: Selection | None,
    space: Space,
    t: int,
    batch: Batch | None,
    candidates: Ints | None = None,
) -> Iterator[tuple[Ints, NDArray[Any]]]:
    """For each degree: the chosen sites, and the rule's values with the axes (1 or sites, 1 or batch, ...).

    The rule is evaluated only where a site is chosen, since it may be undefined elsewhere. The other
    entries get the `neutral` value for that degree.
    """
    sites = np.arange(space.sites) if candidates is None else candidates
    chosen = selected_in_batch(where, space, sites, t, batch)
    if where is not None:
        sites, chosen = sites[chosen.any(axis=1)], chosen[chosen.any(axis=1)]
    for degree, among in by_degree(space, sites):
        own, blank = sites[among], neutral(degree)
        if batch is None:
            yield own, rule(Place.of(space, own, t), degree).reshape(-1, 1, *blank.shape)
        elif chosen.shape[1] == 1:
            values = rule(Place.of(space, own[:, None], t, batch), degree)
            yield own, values[(None,) * (2 + blank.ndim - values.ndim)]
        else:
            rows, members = np.nonzero(chosen[among])
            found = rule(Place.of(space, own[rows], t, batch.taken(members)), degree)
            values = np.tile(blank.astype(found.dtype), (len(own), batch.size) + (1,) * blank.ndim)
            values[rows, members] = found
            yield own, values


@dataclass(frozen=True, eq=False)
class Dephase:
    """Coherence shrinks by 1 - `strength`: between any two modes, two coin states, or two sites."""

    strength: float | Callable[[int], float]
    of: Literal["all", "coin", "sites"] = "all"
    span: Span = NOWHERE

    @property
    def timed(self) -> bool:
        return callable(self.strength)

    def at(self, t: int) -> float:
        return self.strength(t) if callable(self.strength) else self.strength


@dataclass(frozen=True, eq=False)
class Shift:
    """`moves` gives the number of sites that each coin state moves, or is None for the flip-flop shift.

    On a register, `along` names a qubit that an odd move flips.
    """

    moves: Mapping[int, Move] | None
    along: int | None = None
    span: Span = NOWHERE

    def targets(self, space: Space) -> tuple[Ints, Ints]:
        """The mode that each mode goes to, and the modes that would step off the end of a path or line.

        The latter wrap round to the other end, so that the shift is a permutation.
        """
        sites, coins = space.arcs
        if self.moves is None:
            ends, states = space.flip_flopped(sites, coins)
        else:
            moves = moves_by_coin(space, self.moves, self.span)[coins]
            if self.along is not None and isinstance(space, Register):
                ends, states = sites ^ (moves % 2 * space.bit(self.along)), coins
            else:
                ends, states = space.moved(sites, coins, moves, self.span)
        modes, targets = space.modes(sites, coins), np.arange(2 * space.paths)
        targets[modes] = space.modes(ends % space.sites, states)
        if np.bincount(targets).max() > 1:
            message = "with a reflecting edge this shift is not unitary: two states land on the same one"
            raise fault(
                "not-unitary", message, self.span, "move the coin states oppositely, as {0: -1, 1: +1}"
            )
        return targets, modes[(ends < 0) | (ends >= space.sites)]


@dataclass(frozen=True, eq=False)
class Gate:
    """A 2 x 2 matrix on each target in turn, where every control qubit has its value: (qubit, 0 or 1)."""

    matrix: Complexes
    targets: tuple[int, ...]
    controls: Controls = ()
    span: Span = NOWHERE


@dataclass(frozen=True, eq=False)
class Swap:
    first: int
    second: int
    controls: Controls = ()
    span: Span = NOWHERE


def qubits_of(gate: Gate | Swap) -> list[int]:
    """Its targets, and then its controls."""
    targets = gate.targets if isinstance(gate, Gate) else (gate.first, gate.second)
    return [*targets, *(qubit for qubit, _ in gate.controls)]


@dataclass(frozen=True, eq=False)
class Oracle:
    """A function of the register's qubits.

    `phase`: the sign (-1)^f of all of them. `flip`: qubit 0 flipped by f of the others. `xor`: f of the
    first qubits added to those that follow.
    """

    kind: Literal["phase", "flip", "xor"]
    function: Function
    span: Span = NOWHERE

    @property
    def qubits(self) -> int:
        return self.function.bits + (0 if self.kind == "phase" else self.function.outputs)


@dataclass(frozen=True, eq=False)
class Mark:
    """An oracle on a graph: the sign -1 on every path of the chosen sites."""

    where: Selection
    span: Span = NOWHERE


@dataclass(frozen=True, eq=False)
class Unitary:
    """A matrix on all 2 * paths modes."""

    matrix: Complexes
    span: Span = NOWHERE


@dataclass(frozen=True, eq=False)
class Absorb:
    """The light on the chosen sites moves to paths of its own. The choice does not depend on `t`."""

    where: Selection
    span: Span = NOWHERE

    def paths(self, space: Space) -> Ints:
        return selected_paths(self.where, space, 0)


@dataclass(frozen=True, eq=False)
class Barrier:
    name: str
    span: Span = NOWHERE


@dataclass(frozen=True, eq=False)
class Repeat:
    count: int
    steps: tuple[Step, ...]
    span: Span = NOWHERE


Action = Coin | Shift | Gate | Swap | Oracle | Mark | Unitary | Absorb | Loss | Dephase | Barrier
Step = Action | Repeat


def unrolled(steps: Sequence[Step], t: int = 0) -> Iterator[tuple[Action, int]]:
    """Every step with the repeats written out, and the `t` of its innermost repeat."""
    for step in steps:
        if isinstance(step, Repeat):
            for turn in range(step.count if step.steps else 0):
                yield from unrolled(step.steps, turn)
        else:
            yield step, t


def written(steps: Sequence[Step]) -> Iterator[Action]:
    """The distinct actions, without unrolling the repeats, in the order in which they are first taken."""
    seen: set[Step] = set()

    def within(body: Sequence[Step]) -> Iterator[Action]:
        for step in body:
            if step not in seen:
                seen.add(step)
                yield from within(step.steps if step.count else ()) if isinstance(step, Repeat) else [step]

    return within(steps)


def summed(steps: Sequence[Step], weight: Callable[[Action], int]) -> int:
    """The sum of `weight` over the unrolled steps, found without unrolling them."""
    known: dict[Step, int] = {}

    def of(step: Step) -> int:
        if step not in known:
            known[step] = step.count * sum(map(of, step.steps)) if isinstance(step, Repeat) else weight(step)
        return known[step]

    return sum(map(of, steps))


def step_count(steps: Sequence[Step]) -> int:
    """How many steps there are once the repeats are written out."""
    return summed(steps, lambda _: 1)
