"""The algebra of electro-optic modulators: which sets of Jones matrices one or two of them can make.

A modulator with its axis at the angle a makes M(φ) = R(a)·diag(exp(-iφ/2), exp(iφ/2))·R(-a): a rotation of
the Poincaré sphere by φ. Since M(φ + 360°) = -M(φ), its period is 720°. One without an axis makes exp(iφ).
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from qwoptics.compiler.backends.beams.beam_ir import most_generic
from qwoptics.compiler.grouping import pieces
from qwoptics.compiler.matrices import IDENTITY, TOLERANCE, dagger, determinant, times, unit
from qwoptics.compiler.synthesis.plates import ellipse
from qwoptics.core.arrays import Complexes, Floats
from qwoptics.optics import transfers
from qwoptics.optics.parts import HWP, QWP

_SAMPLE = 500


def modulation(degrees: Floats, axis: float | None) -> Complexes:
    return transfers.dense(transfers.modulator(degrees, axis))


def wrapped(degrees: Floats, period: float) -> Floats:
    """The equivalent angles that are nearest to 0."""
    return np.asarray(degrees - period * np.rint(degrees / period))


@dataclass(frozen=True, eq=False)
class ModulatorFamily:
    """The Jones matrices `after`·M(φ)·`before`: one modulator on `axis`, between fixed plates."""

    before: Complexes
    axis: float | None = None
    after: Complexes = field(default_factory=lambda: IDENTITY)

    @property
    def period(self) -> float:
        return 360 if self.axis is None else 720

    def members(self, degrees: Floats) -> Complexes:
        return times(self.after, times(modulation(degrees, self.axis), self.before))

    def nearest(self, matrices: Complexes) -> Floats:
        """φ of the member that is nearest to each matrix.

        A member is cos(φ/2) times the one at 0° plus sin(φ/2) times the one at 180°, and these two are
        orthogonal. Without an axis it is cos φ and sin φ times those at 0° and 90°.
        """
        cos, sin = self._basis @ _as_real(matrices).T
        return np.asarray(np.arctan2(sin, cos) * (self.period / (2 * np.pi))).reshape(matrices.shape[:-2])

    def holds(self, matrices: Complexes) -> bool:
        """Whether all these unitaries are members: each must lie in the real plane that two members span."""
        off_plane, rows = np.eye(8) - self._basis.T @ self._basis / 2, _as_real(matrices)
        return all(abs(rows[piece] @ off_plane).max() <= 2 * TOLERANCE for piece in pieces(len(rows)))

    @cached_property
    def _basis(self) -> Floats:
        return _as_real(self.members(np.array([0, self.period / 4])))

    def nearest_for_h(self, matrices: Complexes) -> Floats:
        """The same where only H comes in, so that the phase of V's column is free."""
        phase = determinant(self.after @ self.before) * determinant(matrices).conj()
        return self.nearest(matrices * np.stack([np.ones_like(phase), phase], axis=-1)[..., None, :])

    def biased(self, degrees: float) -> ModulatorFamily:
        """The same matrices, with a constant part of φ moved into the plates before the modulator."""
        return replace(self, before=modulation(np.array(degrees), self.axis) @ self.before)


def _as_real(matrices: Complexes) -> Floats:
    """Each matrix as a row of eight real numbers."""
    return np.ascontiguousarray(matrices, complex).reshape(-1, 4).view(float)


def is_constant(matrices: Complexes, *, exact: bool) -> bool:
    """Whether matrices of shape (n, settings, 2, 2) are the same within each setting.

    Unless `exact`, they may differ by a phase factor.
    """
    for some in matrices[-1:], matrices:
        if not exact:
            overlaps = (some * matrices[0].conj()).sum(axis=(-1, -2), keepdims=True)
            some = some * unit(overlaps).conj()
        if abs(some - matrices[0]).max() > TOLERANCE:
            return False
    return True


def family_of(matrices: Complexes) -> ModulatorFamily | None:
    """The family that holds all these matrices, of shape (n, 2, 2), if one does.

    Divided by the first, they must be phase factors, or rotations of the Poincaré sphere about one axis.
    """
    if len(matrices) > 2 * _SAMPLE:
        # A sample mostly decides, and it is much quicker to test a family than to find one.
        family = family_of(matrices[:: len(matrices) // _SAMPLE | 1][:_SAMPLE])
        if family is None or family.holds(matrices):
            return family
    base = matrices[0]
    (a, b), (c, d) = (matrices.reshape(-1, 2) @ dagger(base)).reshape(-1, 2, 2).transpose(1, 2, 0)
    if abs(b).max() < TOLERANCE and abs(a - d).max() < TOLERANCE:
        return ModulatorFamily(base)
    if max(abs(a - d.conj()).max(), abs(b + c.conj()).max()) > TOLERANCE:
        return None
    # A rotation is cos(φ/2) - i sin(φ/2) n·σ, and these are the vectors sin(φ/2) n.
    vectors = np.array([-c.imag, c.real, -a.imag])
    longest = vectors[:, np.einsum("ij,ij->j", vectors, vectors).argmax()]
    if (length := np.linalg.norm(longest)) < TOLERANCE:
        return ModulatorFamily(base)
    x, y, z = direction = longest / length
    if abs((np.eye(3) - np.outer(direction, direction)) @ vectors).max() > TOLERANCE:
        return None
    return _rotations_about(np.linalg.eigh([[z, x - 1j * y], [x + 1j * y, -z]])[1][:, 1], base)


def _rotations_about(state: Complexes, base: Complexes) -> ModulatorFamily:
    """The family of `base` followed by each rotation that leaves the polarization `state` unchanged.

    A modulator's own axis is a linear polarization. A QWP after it turns that into `state`, if need be. Up to
    two plates before it make that linear polarization from the input that `base` turns into `state`.
    """
    azimuth, linear = ellipse(state)
    after = IDENTITY if azimuth == linear else QWP.jones(azimuth)
    axis = float(np.round(linear, 12) + 0.0)
    on_axis, entering = dagger(after) @ state, dagger(base) @ state
    # A QWP at right angles to another undoes it, so this one makes the entering polarization linear.
    azimuth, linear = ellipse(entering)
    quarter, half = QWP.jones(azimuth + 90), HWP.jones((linear + axis) / 2)
    options = IDENTITY, half, quarter, QWP.jones(azimuth), half @ quarter
    errors = [abs(determinant(np.stack([on_axis, option @ entering]))) for option in options]
    before = options[int(np.argmin(np.maximum(errors, TOLERANCE)))]
    phase = np.sqrt(determinant(dagger(after) @ base @ dagger(before)))
    return ModulatorFamily(phase * before, axis, after)


def euler_angles(matrices: Complexes) -> tuple[Floats, Floats, Complexes]:
    """θ, φ and the entries of a diagonal D, such that each matrix is Rz(φ)·Rx(θ)·D.

    The stack has the shape (paths, settings, 2, 2). Modulators at 45° and 0° make Rx and Rz. |θ| is at most
    180°, |φ| is at most 90°, and φ is 0 if it can be.
    """
    h, v = matrices[..., 0, 0], matrices[..., 1, 0]
    cross = 1j * v * h.conj()
    signs = np.where(cross.real < -TOLERANCE / 10, -1, 1)
    phi = np.where(abs(cross.imag) < TOLERANCE / 10, 0, np.angle(signs * cross))
    if cross.shape[1] > 1:
        # A setting takes the φ of a generic one if it can, so that a special value turns no further dial.
        generic = phi[np.arange(len(phi)), most_generic(matrices), None]
        along = cross * transfers.turn(-generic)
        fits = abs(along.imag) < TOLERANCE / 10
        phi, signs = np.where(fits, generic, phi), np.where(fits, np.where(along.real < 0, -1, 1), signs)
    cos, sin = abs(h), signs * abs(v)
    turn, phases = transfers.turn(phi / 2), np.empty((*h.shape, 2), complex)
    first = cos * turn * h + 1j * sin * turn.conj() * v
    phases[..., 0] = first = first * (1 / abs(first))
    # The rotations have the determinant 1, so that of D is the matrix's own.
    second = determinant(matrices) * first.conj()
    phases[..., 1] = second * (1 / abs(second))
    return np.degrees(2 * np.arctan2(sin, cos)), np.degrees(phi), phases
