"""The winding number and the Chern numbers of a translation-invariant step with a two-state coin.

A lossless step is U(k) = exp(-iφ) (cos ε - i d·σ), with |d| = sin ε. Its quasi-energies are φ ± ε, so a gap
closes where the Bloch vector d vanishes. Both invariants are degrees of the map k → d / |d|:

    winding = 1/2π ∫ a · (d × d') / |d|² dk,             with a the normal of the plane that d lies in
    C±      = ∓1/4π ∫ d · (∂d/∂ka × ∂d/∂kb) / |d|³ d²k,  for the bands φ ± ε

The moves bound how fast d can change with k. The zone is cut into cells, and a cell is halved until d cannot
vanish in it, which proves the gap open at every k. The midpoint rule is then applied on ever finer cells,
until its value has settled.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from qwoptics.core.arrays import Complexes, Floats, Ints
from qwoptics.walk import coins

CLOSED_GAP = 1e-8
"""A gap is closed where |d| is below this."""

_MOST_CELLS = 10**6
_PAULI = np.array([coins.X, coins.Y, coins.Z])


class UndefinedError(Exception):
    """The step has no invariant. The message says why."""


@dataclass(frozen=True)
class BlochStep:
    """U(k), as factors that each move the two coin states, by an array (2, axes), and then apply a matrix."""

    factors: Sequence[tuple[Complexes, Ints]]
    axes: int

    def __call__(self, k: Floats) -> Complexes:
        """The matrices at momenta of shape (..., axes)."""
        rows = np.multiply.outer(coins.IDENTITY, np.ones(k.shape[:-1]))
        for matrix, moves in self.factors:
            if moves.any():
                rows = rows * np.exp(-1j * np.tensordot(moves, k, (1, -1)))[:, None]
            rows = np.tensordot(matrix, rows, 1)
        return np.moveaxis(rows, (0, 1), (-2, -1))

    @property
    def lossless(self) -> bool:
        return all(abs(abs(np.linalg.det(matrix)) - 1) < 1e-12 for matrix, _ in self.factors)

    @property
    def drift(self) -> Ints:
        """The sum of all moves along each axis, so that det U(k) = det U(0) exp(-i k · drift)."""
        return sum((moves.sum(axis=0) for _, moves in self.factors), np.zeros(self.axes, np.intp))

    def bloch_vectors(self, k: Floats) -> Floats:
        """d at momenta of shape (n, axes)."""
        root = np.sqrt(np.linalg.det(self(np.zeros(self.axes)))) * np.exp(-0.5j * k @ self.drift)
        return np.asarray((0.5j * np.einsum("sjk,nkj->ns", _PAULI, self(k)) / root[:, None]).real)


def winding_number(step: BlochStep) -> int:
    """Turns count as positive anticlockwise about the normal whose largest component is positive."""

    def rate(vectors: Floats, derivatives: list[Floats]) -> Floats:
        normal = np.linalg.svd(vectors, full_matrices=False)[2][-1]
        if abs(vectors @ normal).max() > CLOSED_GAP / 10:
            raise UndefinedError("the Bloch vectors lie in no one plane, so the step has no chiral symmetry")
        normal *= np.sign(normal[abs(normal).round(9).argmax()])
        return np.asarray(np.cross(vectors, derivatives[0]) @ normal / (vectors**2).sum(axis=1) / (2 * np.pi))

    return _degree(step, rate)


def chern_numbers(step: BlochStep) -> tuple[int, int]:
    """For the two bands, in the order of their quasi-energies at k = (-π, -π)."""

    def density(vectors: Floats, derivatives: list[Floats]) -> Floats:
        solid_angles = (vectors * np.cross(derivatives[0], derivatives[1])).sum(axis=1) / np.linalg.norm(
            vectors, axis=1
        ) ** 3
        return np.asarray(solid_angles / (4 * np.pi))

    degree = _degree(step, density)
    corner = np.full((1, 2), -np.pi)
    against, along = np.linalg.eigh(np.tensordot(step.bloch_vectors(corner)[0], _PAULI, 1))[1].T
    # Turned by a hair, so that a quasi-energy of -π counts as π.
    first, second = (
        np.angle(each @ step(corner)[0].conj() @ each.conj() * np.exp(-1e-12j)) for each in (against, along)
    )
    return (degree, -degree) if first < second else (-degree, degree)


def _degree(step: BlochStep, integrand: Callable[[Floats, list[Floats]], Floats]) -> int:
    """The integral over the zone of a function of d and its derivatives, which is a whole number."""
    margin, previous = 1.5, np.inf
    while True:
        vectors, derivatives, sizes = _sampled_zone(step, margin)
        integral = float(integrand(vectors, derivatives) @ sizes)
        if abs(integral - previous) < 0.3 and abs(integral - round(integral)) < 0.1:
            return round(integral)
        margin, previous = 2 * margin, integral


def _sampled_zone(step: BlochStep, margin: float) -> tuple[Floats, list[Floats], Floats]:
    """For each cell of the Brillouin zone: d at its centre, d's derivative along each axis, and its size.

    In every cell, |d| at the centre is over `margin` times the most that d can differ from that.
    """
    if not step.lossless:
        raise UndefinedError("the step loses light")
    speed = sum(float(abs(moves[0] - moves[1]).sum()) / 2 for _, moves in step.factors)
    corners = np.array(list(product((-0.5, 0.5), repeat=step.axes)))
    centres, width = np.zeros((1, step.axes)), 2 * np.pi
    finished: list[tuple[Floats, Floats]] = []
    while len(centres):
        if len(centres) * 2**step.axes + sum(len(each) for each, _ in finished) > _MOST_CELLS:
            raise UndefinedError("a gap is too narrow to be told from a closed one")
        width /= 2
        centres = (centres[:, None] + width * corners).reshape(-1, step.axes)
        gaps = np.linalg.norm(step.bloch_vectors(centres), axis=1)
        if gaps.min() < CLOSED_GAP:
            place = ", ".join(f"{round(k / np.pi, 3) + 0.0:g}π" for k in centres[gaps.argmin()])
            raise UndefinedError(f"a gap closes at k = {place}")
        fine = (gaps > margin * speed * width / 2) & (margin * width < 1)
        finished.append((centres[fine], np.full(fine.sum(), width)))
        centres = centres[~fine]
    if (step.drift % 2).any():
        raise UndefinedError("the moves add up to an odd number, so the two bands join into one")
    centres, widths = (np.concatenate(each) for each in zip(*finished, strict=True))
    nudges = (0.01 * widths[:, None] * axis for axis in np.eye(step.axes))
    changes = [step.bloch_vectors(centres + each) - step.bloch_vectors(centres - each) for each in nudges]
    return (
        step.bloch_vectors(centres),
        [each / (0.02 * widths[:, None]) for each in changes],
        widths**step.axes,
    )
