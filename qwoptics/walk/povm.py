"""A generalized measurement: an element for each outcome."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qwoptics.core.arrays import Complexes, Floats, Ints
from qwoptics.core.diagnostics import NOWHERE, Span
from qwoptics.core.labels import Labels

_THIRDS = np.exp(2j * np.pi * np.arange(3) / 3)

NAMED: dict[str, Complexes] = {
    "trine": np.column_stack([_THIRDS.real, _THIRDS.imag]).astype(complex) * (2 / 3) ** 0.5,
    "sic": np.vstack([[0.5**0.5, 0], np.column_stack([np.ones(3), 2**0.5 * _THIRDS]) / 6**0.5]),
}
"""The vectors of two measurements of one qubit."""


@dataclass(frozen=True, eq=False)
class Povm:
    """The element of `labels[k]` is A†A, where A holds the `rows` whose entry in `outcomes` is k.

    An element has as many rows as its rank. The elements add up to the identity, so the rows are an isometry.
    """

    rows: Complexes
    outcomes: Ints
    labels: Labels
    span: Span = NOWHERE

    def element(self, outcome: int) -> Complexes:
        own = self.rows[self.outcomes == outcome]
        return np.asarray(own.conj().T @ own)

    def probabilities(self, light: NDArray[np.inexact[Any]]) -> Floats:
        """Tr(E ρ) for each element E, shape (labels, batch). `light` is as a `State` holds it."""
        passed = np.tensordot(self.rows, light, 1)
        if light.shape[2] > 1:
            power = np.maximum(np.einsum("rdm,rm->rd", passed, self.rows.conj()).real, 0)
        else:
            power = abs(passed[..., 0]) ** 2
        found = np.zeros((len(self.labels), light.shape[1]))
        np.add.at(found, self.outcomes, power)
        return found
