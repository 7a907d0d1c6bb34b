"""Maximum-likelihood density matrices, for a batch of experiments with Poisson counts.

Projector k expects `exposure[k] · tr(Π_k X) + background[k]` counts, where X is the state times the rate.
Writing X = T T† keeps it positive, as in James, Kwiat, Munro and White, Phys. Rev. A 64, 052312 (2001). The
log-likelihood is concave in X, and a square T adds no false maximum. A T with r columns limits the rank to r.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from qwoptics.core.arrays import Complexes, Floats, Ints
from qwoptics.optics.measured import LETTERS
from qwoptics.walk.coins import POLARIZATIONS

_PROJECTORS = np.array([np.outer(ket, ket.conj()).ravel() for ket in map(POLARIZATIONS.__getitem__, LETTERS)])
_STOKES = np.array([[1, 1, 0, 0], [1, -1, 0, 0], [1, 0, 1, 0], [1, 0, -1, 0], [1, 0, 0, -1], [1, 0, 0, 1.0]])
_FLOOR = 1e-13
"""Added to each probability, so that its logarithm is finite."""


def rank(projectors: Ints, qubits: int) -> int:
    """How many of these projectors are linearly independent. It takes 4^qubits to fix a state and a rate."""
    stokes = reduce(np.kron, [_STOKES] * qubits)[projectors]
    return int(np.linalg.matrix_rank(stokes.T @ stokes, hermitian=True))


def probabilities(states: Complexes) -> Floats:
    """tr(Π X) for every product of LETTERS: from the shape (batch, 2^n, 2^n) to (batch, 6^n)."""
    qubits = states.shape[1].bit_length() - 1
    # Put each qubit's row index beside its column index, and the batch last.
    order = [axis for qubit in range(1, qubits + 1) for axis in (qubit, qubit + qubits)] + [0]
    paired = states.reshape(-1, *[2] * 2 * qubits).transpose(order)
    return np.maximum(_on_each_qubit(_PROJECTORS.conj(), paired, qubits).real, 0) + _FLOOR


def _weighted_sum(weights: Floats, qubits: int) -> Complexes:
    """Σ w Π over all projectors, which is the adjoint of `probabilities`."""
    paired = _on_each_qubit(_PROJECTORS.T, weights.T, qubits).reshape(-1, *[2] * 2 * qubits)
    order = 0, *range(1, 2 * qubits, 2), *range(2, 2 * qubits + 1, 2)
    return paired.transpose(order).reshape(-1, 2**qubits, 2**qubits)


def _on_each_qubit(matrix: Complexes, tensor: Complexes | Floats, qubits: int) -> Complexes:
    """Apply the n-fold Kronecker power of `matrix`, one factor at a time.

    Each product moves the leading axis to the back, so a batch axis that starts last ends first.
    """
    for _ in range(qubits):
        tensor = tensor.reshape(matrix.shape[1], -1).T @ matrix.T
    return np.asarray(tensor, complex).reshape(-1, len(matrix) ** qubits)


@dataclass(frozen=True)
class Likelihood:
    """The exposure and the background of each of the 6^n projectors. One that was not measured has 0."""

    exposure: Floats
    background: Floats

    def expected(self, states: Complexes) -> Floats:
        # The tiny term keeps the logarithm finite for a projector that was not measured.
        return self.exposure * probabilities(states) + self.background + 1e-200

    def deviance(self, counts: Floats, state: Complexes) -> float:
        """Twice the log-likelihood by which a state falls short of a perfect fit."""
        return 2 * _shortfall(counts, self.expected(state[None]))

    def maximize(self, counts: Floats, root: Complexes, tolerance: float, hedging: float = 0.0) -> Complexes:
        """X for each row of `counts`, which has the shape (batch, 6^n). Every search starts at T = `root`.

        The rows are independent and alike in curvature, so one L-BFGS search on the sum of their deviances
        serves all. It ends when a step gains less than the share `tolerance` of that sum. With `hedging` = β,
        it maximizes the likelihood times det(X)^β, which keeps every eigenvalue above 0: see Blume-Kohout,
        Phys. Rev. Lett. 105, 200504 (2010).
        """
        from scipy.optimize import minimize

        shape, qubits = (len(counts), *root.shape), len(root).bit_length() - 1
        # In this unit, a step of length 1 changes the deviance by about 1.
        unit = (len(root) / self.exposure.sum()) ** 0.5

        def cost(flat: Floats) -> tuple[float, Floats]:
            roots = unit * flat.view(complex).reshape(shape)
            expected = self.expected(roots @ roots.conj().swapaxes(1, 2))
            value = _shortfall(counts, expected)
            slope = _weighted_sum(self.exposure * (1 - counts / expected), qubits) @ roots
            if hedging:
                value -= 2 * hedging * float(np.linalg.slogdet(roots)[1].sum())
                slope -= hedging * np.linalg.inv(roots).conj().swapaxes(1, 2)
            return value, 2 * unit * slope.ravel().view(float)

        first = np.tile(root.astype(complex).ravel() / unit, len(counts)).view(float)
        options: Any = {"ftol": tolerance, "gtol": 0, "maxls": 60, "maxcor": 20 if len(counts) == 1 else 5}
        best = minimize(cost, first, jac=True, method="L-BFGS-B", options=options)
        roots = unit * best.x.view(complex).reshape(shape)
        states: Complexes = roots @ roots.conj().swapaxes(1, 2)
        return states


def _shortfall(counts: Floats, expected: Floats) -> float:
    """Σ m - n + n log(n / m), in a form that keeps its digits where m is near n."""
    excess = expected - counts
    ratio = np.maximum(excess / np.where(counts > 1e-100, counts, np.inf), -1 + 1e-16)
    return float((excess - counts * np.log1p(ratio)).sum())
