"""Chooses the fewest phases to trim, in an order in which none disturbs an earlier one.

A detector's power is a sum over pairs of routes from the source, and each pair depends on the unknown phases
only through their signed sum around the cycle that the two routes form. So the table is aligned when that sum
is 0 for each cycle that an outcome depends on, and a basis of those cycles needs one trim each. A mode that
is dark on the aligned table, because the light in it cancels, is on no route.

The basis is found by carrying out the alignment in exact arithmetic. Every phase gets a random integer modulo
2**64, and every mode the sum along one route to it. Going downstream, a block whose two inputs have different
sums closes a new cycle. One phase on that cycle which lies on no earlier one becomes a trim, and is set so
that the sums agree. A cycle that follows from earlier ones then has equal sums already, so no rank has to
be estimated, however faint the light is.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qwoptics.core.arrays import Bools, Complexes, Floats, Ints
from qwoptics.lab.alignment.network import LASER, NO_PHASE, Network

_ZERO = 1e-7
"""A matrix entry this small counts as 0, and so does a sum of two amplitudes that cancel to this share."""
_MOST_ENTRIES = 2_000_000
"""The most blocks times kinds of setting that are followed separately."""


class Cycle(NamedTuple):
    """Two routes that meet at `block` when the bench is in `setting`.

    `terms` has the sign of each phase in their difference, and the phase `trim` is among them.
    """

    trim: int
    terms: dict[int, int]
    block: int
    setting: int

    def cancel(self, phases: Floats) -> None:
        """Set the trim so that the cycle's sum is 0. `phases` has the shape (phases, batch...)."""
        signs = np.array([*self.terms.values()])
        phases[self.trim] -= self.terms[self.trim] * (signs @ phases[[*self.terms]])


class Entangled(Exception):
    """Every phase on the cycle that closes at `block` also lies on an earlier cycle."""

    def __init__(self, block: int) -> None:
        self.block = block


def independent_cycles(
    network: Network,
    *,
    merge_settings: bool = False,
    cancelling: bool = True,
    preferred: Callable[[int, int], bool] = lambda phase, block: True,
) -> list[Cycle]:
    """A basis of the cycles that the outcomes depend on in any setting, each with its trim.

    Args:
        merge_settings: Two routes form a cycle even if no one setting lights both. That may cost more trims,
            but on cubes it never raises `Entangled`.
        cancelling: If False, every mode that the parts can lead light to counts as lit.
        preferred: Whether a phase is among the first choices to trim a cycle that closes at a block.
    """
    routes = _Routes(network, merge_settings, cancelling)
    values = np.random.default_rng(0).integers(2**64, size=len(network.phases), dtype=np.uint64)
    values[NO_PHASE] = 0
    sums = np.zeros(routes.parents.shape, np.uint64)
    kinds = np.arange(sums.shape[1])
    first_mode = np.full(len(values), len(sums))
    np.minimum.at(first_mode, network.delays, np.arange(len(sums))[:, None])

    def add_up(level: slice) -> None:
        modes = slice(2 * level.start, 2 * level.stop)
        delay = values[network.delays[modes]].sum(axis=1, dtype=np.uint64)
        sums[modes] = sums[routes.parents[modes], kinds] + delay[:, None]

    cycles: list[Cycle] = []
    used = {NO_PHASE}
    for number, level in enumerate(routes.levels):
        first, second = routes.inputs[level].T
        while (new := routes.closes[level] & (sums[first] != sums[second])).any():
            index, kind = divmod(int(new.argmax()), len(kinds))
            terms = routes.between(first[index], second[index], kind)
            block = level.start + index
            ranks = [
                (not preferred(phase, block), network.phases[phase].cost, -first_mode[phase], phase)
                for phase in terms
                if phase not in used
            ]
            if not ranks:
                raise Entangled(block)
            trim = min(ranks)[-1]
            gap = int(sums[first[index], kind]) - int(sums[second[index], kind])
            values[trim] = (int(values[trim]) - terms[trim] * gap) % 2**64
            used.update(terms)
            cycles.append(Cycle(trim, terms, block, routes.settings[kind]))
            for earlier in routes.levels[:number]:
                if 2 * earlier.stop > first_mode[trim]:
                    add_up(earlier)
        add_up(level)
    return cycles


class _Routes:
    """Where light can go and where it interferes, with each row of plates taken as one matrix.

    Settings in which the same modes are lit and the same entries are 0 are of one *kind*. The arrays have a
    last axis of kinds.

    Attributes:
        settings: One setting of each kind.
        inputs: As in the network, except that the block which ends a row of plates takes the row's input.
        parents: For each mode, a mode that lights it.
        closes: For each block, whether an outcome depends on the phase between its two inputs.
    """

    def __init__(self, network: Network, merge_settings: bool, cancelling: bool) -> None:
        self.delays = network.delays
        self.levels = [level for level in network.levels if not network.is_plate[level].all()]
        self.inputs, row, products = _rows_of_plates(network)
        products = np.moveaxis(products * (abs(products) > _ZERO), 1, -1)
        kind, lit = self._kinds(products, row, merge_settings, cancelling)
        self.settings: list[int] = np.unique(kind, return_index=True)[1].tolist()
        # Random weights within a kind keep one setting's accidents, such as a 50:50 split, from being taken
        # for the rule.
        rng = np.random.default_rng(0)
        weights = (kind[:, None] == np.arange(kind.max() + 1)) * rng.uniform(1, 2, (len(kind), 1))
        weights /= weights.sum(axis=0)
        power = (abs(products) ** 2 @ weights)[row]
        overlap = (products[:, :, 0].conj() * products[:, :, 1] @ weights)[row]
        # Light that a wrong phase sends into a dark mode does harm, so here dark modes count too.
        reachable = self._propagate(np.sqrt(power), np.arange(len(row)), cancelling=False)
        feeds = (power > 0) & reachable[self.inputs][:, None]
        self.closes = self._interference(network.outcomes, feeds, power, overlap, rng)
        self.closes &= lit[self.inputs].all(axis=1)
        first, second = self.inputs.T[:, :, None, None]
        from_first = feeds[:, :, 0] & lit[self.inputs[:, 0], None]
        self.parents = np.where(from_first, first, second).reshape(lit.shape)

    def _kinds(self, products: Complexes, row: Ints, merge: bool, cancelling: bool) -> tuple[Ints, Bools]:
        """The kind of each setting, and the lit modes of each kind. The kinds with most light come first."""
        found: dict[bytes, tuple[Bools, list[int]]] = {}
        count, at_once = products.shape[-1], max(_MOST_ENTRIES // len(row), 1)
        for start in range(0, count, at_once):
            some = products[..., start : start + at_once]
            for k, lit in enumerate(self._propagate(some, row, cancelling).T):
                key = np.packbits(np.append(lit, some[..., k] != 0)).tobytes()
                found.setdefault(key, (lit, []))[1].append(start + k)
        kinds = sorted(found.values(), key=lambda each: -each[0].sum())
        kind, masks = np.zeros(count, int), np.transpose([lit for lit, _ in kinds])
        if merge or len(kinds) * len(row) > _MOST_ENTRIES:
            return kind, np.logical_or.reduce(masks, axis=1, keepdims=True)
        for number, (_, settings) in enumerate(kinds):
            kind[settings] = number
        return kind, masks

    def _propagate(self, matrices: NDArray[Any], row: Ints, cancelling: bool) -> Bools:
        """Which modes of the ideal bench are lit, in each of a batch of settings."""
        matrices = matrices if cancelling else abs(matrices)
        light = np.zeros((len(row), 2, matrices.shape[-1]), matrices.dtype)
        modes = light.reshape(2 * len(row), -1)
        modes[LASER] = 1
        for level in self.levels:
            terms = matrices[row[level]] * modes[self.inputs[level]][:, None]
            total = terms.sum(axis=2)
            light[level] = total * (abs(total) > _ZERO * abs(terms).sum(axis=2))
        lit: Bools = modes != 0
        return lit

    def _interference(
        self, outcomes: Ints, feeds: Bools, power: Floats, overlap: Complexes, rng: np.random.Generator
    ) -> Bools:
        """Going upstream, find the blocks at which the phase between the inputs changes an outcome.

        Each label has a random worth, and a mode's worth is what its power goes on to earn. The phase at a
        block M matters if M† diag(worth) M has an off-diagonal entry, or if an output that both inputs feed
        interferes again later. So a plate before a detector that sees both polarizations needs no trim.
        """
        kinds = feeds.shape[-1]
        worth = np.append(rng.uniform(1, 2, outcomes.max() + 1), 0)[outcomes, None].repeat(kinds, axis=1)
        interferes = np.zeros(worth.shape, bool)
        closes = np.zeros((len(feeds), kinds), bool)
        for level in reversed(self.levels):
            out, later = (each.reshape(-1, 2, kinds)[level] for each in (worth, interferes))
            joined = feeds[level].all(axis=2)
            terms = out * overlap[level] * joined
            shows = abs(terms.sum(axis=1)) > 1e-9 * abs(terms).sum(axis=1)
            closes[level] = shows | (joined & later).any(axis=1)
            inputs = self.inputs[level]
            interferes[inputs] = closes[level, None] | (feeds[level] & later[:, :, None]).any(axis=1)
            worth[inputs] = (power[level] * out[:, :, None]).sum(axis=1)
        return closes

    def between(self, first: int, second: int, kind: int) -> dict[int, int]:
        """The phases on the route to one mode less those on the route to another, back to where they part."""
        terms: Counter[int] = Counter()
        ends = [first, second]
        while ends[0] != ends[1]:
            side = int(ends[1] > ends[0])
            for phase in self.delays[ends[side]].tolist():
                terms[phase] += 1 - 2 * side
            ends[side] = self.parents.item(ends[side], kind)
        return {phase: sign for phase, sign in terms.items() if sign and phase != NO_PHASE}


def _rows_of_plates(network: Network) -> tuple[Ints, Ints, Complexes]:
    """Multiply out the plates that stand in a row on one beam, so that zeros of the product are seen.

    Returns the modes that enter each block's row, the number of each block's product, and the distinct
    products, with the shape (products, settings, 2, 2). A block outside a row keeps its own matrix.
    """
    products = list(network.matrices(np.arange(network.settings)))
    inputs, row = network.inputs.copy(), network.matrix.copy()
    for level in network.levels:
        blocks = level.start + np.flatnonzero(network.is_plate[inputs[level, 0] // 2])
        before = inputs[blocks, 0] // 2
        pairs, which = np.unique(row[blocks] << 32 | row[before], return_inverse=True)
        inputs[blocks], row[blocks] = inputs[before], len(products) + which
        products += [products[pair >> 32] @ products[pair & 0xFFFFFFFF] for pair in pairs.tolist()]
    kept, row = np.unique(row, return_inverse=True)
    return inputs, row, np.array([products[index] for index in kept])
