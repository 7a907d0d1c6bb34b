"""The matrices of coins and gates. Angles are in radians, and may be arrays."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from qwoptics.core.arrays import Complexes


def matrix(a: ArrayLike, b: ArrayLike, c: ArrayLike, d: ArrayLike) -> Complexes:
    """[[a, b], [c, d]], with the shape (..., 2, 2)."""
    entries = np.empty((*np.broadcast(a, b, c, d).shape, 2, 2), complex)
    entries[..., 0, 0], entries[..., 0, 1], entries[..., 1, 0], entries[..., 1, 1] = a, b, c, d
    return entries


def _cis(angle: ArrayLike) -> Complexes:
    """exp(i·angle). A cosine and a sine are quicker than numpy's complex exponential."""
    factor = np.empty(np.shape(angle), complex)
    np.cos(angle, out=factor.real)
    np.sin(angle, out=factor.imag)
    return factor


IDENTITY = matrix(1, 0, 0, 1)
X = matrix(0, 1, 1, 0)
Y = matrix(0, -1j, 1j, 0)
Z = matrix(1, 0, 0, -1)
H = matrix(1, 1, 1, -1) * 0.5**0.5
S = matrix(1, 0, 0, 1j)
T = matrix(1, 0, 0, (1 + 1j) * 0.5**0.5)

POLARIZATIONS = {
    name: np.array(amplitudes, complex) / np.linalg.norm(amplitudes)
    for name, amplitudes in zip("HVDARL", [(1, 0), (0, 1), (1, 1), (1, -1), (1, -1j), (1, 1j)], strict=True)
}


def general(p: ArrayLike, q: ArrayLike, r: ArrayLike, theta: ArrayLike) -> Complexes:
    """The paper's C(p, q, r, θ)."""
    cos, sin, whole = np.cos(theta), np.sin(theta), _cis(p)
    stay, turn = _cis(q) * cos, _cis(r) * sin
    return matrix(whole * stay, whole * turn, -whole * turn.conj(), whole * stay.conj())


def rotation(pauli: Complexes, angle: ArrayLike) -> Complexes:
    """exp(-i·angle·pauli / 2)."""
    half = np.asarray(angle) / 2
    terms = np.array([IDENTITY, -1j * pauli]).reshape(2, 4).view(float)
    entries = _cis(half).reshape(-1, 1).view(float) @ terms  # (cos, sin) in real arithmetic, for speed.
    entries += 0.0  # This turns -0.0 into 0.0.
    return np.asarray(entries.view(complex).reshape(*half.shape, 2, 2))


def plate(angle: ArrayLike, slow: complex) -> Complexes:
    """A wave plate with its fast axis at `angle`: `slow` is -1 for half a wave, and i for a quarter."""
    cos, sin = np.cos(angle), np.sin(angle)
    across = (1 - slow) * cos * sin
    return matrix(cos**2 + slow * sin**2, across, across, sin**2 + slow * cos**2)


def phase_gate(angle: ArrayLike) -> Complexes:
    return matrix(1, 0, 0, _cis(angle))


def identity(degree: int) -> Complexes:
    return np.eye(degree, dtype=complex)


def grover(degree: int) -> Complexes:
    return (2 / degree - np.eye(degree)).astype(complex)


def fourier(degree: int) -> Complexes:
    states = np.arange(degree)
    return np.asarray(_cis(2 * np.pi / degree * (np.outer(states, states) % degree)) / degree**0.5, complex)
