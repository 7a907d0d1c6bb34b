"""The direct evolution of a walk: of pure or mixed light or of several photons, alone or in a batch.

All three kinds of light are arrays of shape (modes, batch, columns), on whose columns a step acts alike.
A pure state has one column. Several photons have one each, as if each were alone. A density matrix has
one for each mode, and a step acts on it from both sides.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qwoptics.core.arrays import Complexes, Floats
from qwoptics.core.darkness import is_dark
from qwoptics.core.labels import ABSORBED, Labels
from qwoptics.core.progress import track
from qwoptics.walk.course import walk_steps
from qwoptics.walk.edges import off_edge
from qwoptics.walk.program import Program
from qwoptics.walk.spaces import Path
from qwoptics.walk.stepper import Amplitudes, Stepper, real_if_possible
from qwoptics.walk.steps import Absorb, Action, Batch, Dephase, Loss, Shift, step_count, unrolled
from qwoptics.walk.work import require_density


@dataclass(frozen=True, eq=False)
class State:
    """The `light` that is still in the walk, and the power `absorbed` so far in each member of the batch.

    Absorbed light has been detected, so its phase is of no account. Several photons still interfere in
    it, so they have `absorbed_gram`, its Gram matrix of shape (batch, photons, photons).
    """

    light: Amplitudes
    absorbed: Floats
    absorbed_gram: Complexes | None = None

    @property
    def mixed(self) -> bool:
        return self.absorbed_gram is None and self.light.shape[2] > 1

    @cached_property
    def populations(self) -> Floats:
        """The power in each mode, shape (2, paths, batch). For several photons it is their mean number."""
        return _power(self.light, self.mixed).reshape(2, -1, len(self.absorbed))

    @cached_property
    def coins(self) -> Complexes:
        """One photon's density matrix of the polarization on each path, shape (2, 2, paths, batch)."""
        paths, size = len(self.light) // 2, len(self.absorbed)
        if self.mixed:
            return np.array(np.einsum("apkbp->abpk", self.light.reshape(2, paths, size, 2, paths)), complex)
        amplitudes = self.light.reshape(2, paths, size)
        return np.asarray(amplitudes[:, None] * amplitudes.conj(), complex)

    def probabilities(self, program: Program) -> tuple[Floats, Labels]:
        """One photon's probability of each outcome, shape (labels, batch), and the labels."""
        outcomes, labels = program.outcomes()
        outcomes = outcomes[:, : program.space.paths]
        # The extra row, whose index is -1, takes the modes that have no outcome.
        found = np.zeros((len(labels) + 1, len(self.absorbed)))
        if len(self.absorbed) == 1:  # numpy is several times faster on one axis.
            np.add.at(found.ravel(), outcomes.ravel(), self.populations.ravel())
        else:
            np.add.at(found, outcomes, self.populations)
        found = found[:-1]
        if povm := program.povm:
            found[: len(povm.labels)] = povm.probabilities(self.light)
        found[is_dark(found, self.populations.sum(axis=(0, 1)), mixed=self.mixed)] = 0
        if program.paths == program.space.paths:
            if not self.absorbed.any():
                return found, labels
            # With the program's own seed no site absorbs, but with other seeds of the batch some do.
            return np.vstack([found, self.absorbed]), labels.followed_by(ABSORBED)
        found[-1] = self.absorbed
        return found, labels

    def grams(self, program: Program) -> Complexes:
        """Several photons' Gram matrix at each label, shape (labels, batch, photons, photons).

        G[j, k] is the sum of a_j conj(a_k) over the label's modes, where a_j is the amplitude of photon j.
        The labels are those of `probabilities`.
        """
        assert self.absorbed_gram is not None
        outcomes, labels = program.outcomes()
        watched = outcomes[:, : program.space.paths].ravel()
        extra = program.paths == program.space.paths and bool(self.absorbed.any())
        grams = np.zeros((len(labels) + extra, *self.absorbed_gram.shape), complex)
        seen = self.light[watched >= 0].astype(complex)
        np.add.at(grams, watched[watched >= 0], seen[..., None] * seen[..., None, :].conj())
        grams[-1] += self.absorbed_gram
        return grams


def states(
    program: Program, batch: Batch | None = None, *, history: bool = False, start: Complexes | None = None
) -> Iterator[State]:
    """The last state or, with `history`, the first and that after each step.

    A `batch` comes from `draws.batches` or `Settings.groups`, together with its program. `start`, of shape
    (2, the space's paths), replaces one photon's input.
    """
    evolution = _Evolution(program, batch, start)
    if history:
        yield evolution.state()
        for actions in walk_steps(program.steps):
            for step, t in actions:
                evolution.take(step, t)
            yield evolution.state()
        return
    every = unrolled(program.steps)
    for step, t in every if batch else track(every, step_count(program.steps), "walking"):
        evolution.take(step, t)
    yield evolution.state()


class _Evolution:
    def __init__(self, program: Program, batch: Batch | None, start: Complexes | None) -> None:
        self.space = space = program.space
        self.stepper = Stepper(space, batch)
        size, photons = batch.size if batch else 1, len(program.photons)
        self.absorbed = np.zeros(size)
        self.absorbed_gram = np.zeros((size, photons, photons), complex) if photons else None
        if photons:
            columns: Amplitudes = np.zeros((2 * space.paths, photons))
            columns[program.photons, range(photons)] = 1
        else:
            first = program.input_state()[:, : space.paths] if start is None else start
            columns = real_if_possible(first).reshape(-1, 1)
        light = columns[:, None]
        if batch and program.input and program.input.in_batch and start is None:
            amplitudes = real_if_possible(program.input.in_batch(batch))
            light = np.zeros((len(columns), size, 1), amplitudes.dtype)
            light[program.input.modes, :, 0] = amplitudes
        self.mixed = program.dephasing is not None
        if program.dephasing:
            require_density(space, program.dephasing)
            light = light * light.conj().T
        self.light: Amplitudes = light.repeat(size // light.shape[1], axis=1)
        self.shifts = 0

    def state(self) -> State:
        return State(self.light.copy(), self.absorbed, self.absorbed_gram)

    def take(self, step: Action, t: int) -> None:
        if isinstance(step, Dephase):
            self._dephase(step, t)
        elif isinstance(step, Absorb):
            self._absorb(step)
        else:
            if isinstance(step, Shift) and self.stepper.batch:
                self._require_on_graph(step)
            blocks = isinstance(step, Loss) and not (shares := self.stepper.transmission(step, t) ** 2).all()
            available = self._powers().sum(axis=0) * shares.max(axis=0) if blocks else None
            self.light = self.stepper.apply(step, t, self.light)
            if self.mixed:  # A ρ A† is A (A ρ)†, since ρ is Hermitian.
                self.light = self.stepper.apply(step, t, np.conjugate(self.light.T, order="C"))
            if available is not None:
                self._drop_rounding(available)

    def _powers(self) -> Floats:
        """The power of each photon in each mode, shape (modes, batch, photons)."""
        if self.absorbed_gram is None:
            return _power(self.light, self.mixed)[..., None]
        return np.asarray((self.light * self.light.conj()).real, float)

    def _drop_rounding(self, available: Floats) -> None:
        """Where a step has taken all of the `available` light, the rounding error that it left becomes 0."""
        self.light *= ~is_dark(self._powers().sum(axis=0), available, mixed=self.mixed)

    def _dephase(self, step: Dephase, t: int) -> None:
        """Shrinks the coherence between modes that the environment tells apart."""
        coin, site = np.divmod(np.arange(len(self.light)), self.space.paths)
        measured = {"all": np.arange(len(self.light)), "coin": coin, "sites": site}[step.of]
        self.light *= np.where(measured[:, None] == measured, 1, 1 - step.at(t))[:, None]

    def _absorb(self, step: Absorb) -> None:
        chosen = np.broadcast_to(self.stepper.chosen_modes(step.where, 0), self.light.shape[:2])
        powers = self._powers()
        available, taken = powers.sum(axis=0), (powers * chosen[..., None]).sum(axis=0)
        self.absorbed = self.absorbed + (taken * ~is_dark(taken, available, mixed=self.mixed)).sum(axis=1)
        if self.absorbed_gram is not None:
            caught = self.light * chosen[..., None]
            self.absorbed_gram = self.absorbed_gram + np.einsum("mbj,mbk->bjk", caught, caught.conj())
        self.light[chosen] = 0
        if self.mixed:
            self.light[:, chosen.T] = 0
        self._drop_rounding(available)

    def _require_on_graph(self, step: Shift) -> None:
        """A member of the batch may take light off the end of a path, though the program itself does not."""
        self.shifts += 1
        if isinstance(self.space, Path):
            falling, power = step.targets(self.space)[1], _power(self.light, self.mixed)
            reached = falling[~is_dark(power[falling], power.sum(axis=0), mixed=self.mixed).all(axis=1)]
            if len(reached):
                raise off_edge(step, self.shifts, int(reached[0]), self.space)


def _power(light: Amplitudes, mixed: bool) -> Floats:
    """Shape (modes, batch). Rounding can leave the diagonal of a density matrix just below 0."""
    if mixed:
        return np.asarray(np.maximum(np.einsum("mkm->mk", light).real, 0))
    squares = np.asarray((light * light.conj()).real, float)
    return squares[..., 0] if light.shape[2] == 1 else np.asarray(squares.sum(axis=2))
