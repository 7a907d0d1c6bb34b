"""What stands at one place in a loop: the fewest fixed plates and modulators for its turn in every round."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from qwoptics.compiler.matrices import IDENTITY, TOLERANCE, dagger, determinant, times, unit
from qwoptics.compiler.synthesis.plates import ellipse
from qwoptics.core.arrays import Complexes, Floats
from qwoptics.optics import transfers
from qwoptics.optics.parts import HWP, QWP


def modulation(degrees: Floats, axis: float | None) -> Complexes:
    return transfers.dense(transfers.modulator(degrees, axis))


@dataclass(frozen=True, eq=False)
class Family:
    """The matrices after · M(φ) · before, for a modulator M on `axis`; or, unless `varies`, just `before`."""

    before: Complexes
    varies: bool = False
    axis: float | None = None
    after: Complexes = field(default_factory=lambda: IDENTITY)

    def degrees(self, matrices: Complexes) -> Floats:
        """φ of the member nearest to each matrix."""
        own = times(dagger(self.after), times(matrices, dagger(self.before)))
        if self.axis is None:
            return np.asarray(np.angle(own[:, 0, 0] + own[:, 1, 1], deg=True))
        along = (own * modulation(np.array(180.0), self.axis).conj()).sum(axis=(1, 2)).real
        half: Floats = np.arctan2(along, (own[:, 0, 0] + own[:, 1, 1]).real)
        return 2 * np.degrees(half)

    def degrees_for_h(self, matrices: Complexes) -> Floats:
        """The same where only H comes in, so that V's column may take the phase of the members'."""
        own = determinant(self.after @ self.before) * determinant(matrices).conj()
        return self.degrees(matrices * np.stack([np.ones_like(own), own], axis=1)[:, None])

    def members(self, degrees: Floats) -> Complexes:
        return times(self.after, times(modulation(degrees, self.axis), self.before))


def family_of(stacks: Sequence[Complexes], *, exact: bool) -> Family | None:
    """The family that holds all these matrices, if one does. Unless `exact`, a global phase is left open."""
    matrices = np.concatenate(stacks)
    if not exact and all(len(stack) == 1 for stack in stacks):
        # A phase on all the light in one round is a global one, and the sign that is left costs nothing.
        overlaps = (matrices * matrices[0].conj()).sum(axis=(1, 2))
        if abs(matrices * unit(overlaps).conj()[:, None, None] - matrices[0]).max() < TOLERANCE:
            return Family(matrices[0])
    base = matrices[0]
    (a, b), (c, d) = times(matrices, dagger(base)).transpose(1, 2, 0)
    if max(abs(b).max(), abs(a - d).max()) < TOLERANCE:
        return Family(base, bool(abs(a - 1).max() > TOLERANCE))
    if max(abs(a - d.conj()).max(), abs(b + c.conj()).max()) > TOLERANCE:
        return None
    # A rotation is cos(φ/2) - i sin(φ/2) n·σ, and these are the vectors sin(φ/2) n.
    vectors = np.stack([-c.imag, c.real, -a.imag], axis=1)
    longest = vectors[(vectors**2).sum(axis=1).argmax()]
    if (length := np.linalg.norm(longest)) < TOLERANCE:
        return Family(base, True)
    x, y, z = direction = longest / length
    if abs(vectors - np.outer(vectors @ direction, direction)).max() > TOLERANCE:
        return None
    return _about(np.linalg.eigh([[z, x - 1j * y], [x + 1j * y, -z]])[1][:, 1], base)


def _about(state: Complexes, base: Complexes) -> Family:
    """`base`, then the rotations that keep a state: two plates, the modulator and a QWP at most."""
    azimuth, linear = ellipse(state)
    after = IDENTITY if azimuth == linear else QWP.jones(azimuth)
    axis = float(np.round(linear, 12) + 0.0)
    kept, entering = dagger(after) @ state, dagger(base) @ state
    # A QWP at right angles to another undoes it, so this one makes the entering state linear.
    azimuth, linear = ellipse(entering)
    quarter = QWP.jones(azimuth + 90)
    half = HWP.jones((linear + axis) / 2)
    options = IDENTITY, half, quarter, QWP.jones(azimuth), half @ quarter
    errors = [abs(determinant(np.stack([kept, option @ entering]))) for option in options]
    before = options[int(np.argmin(np.maximum(errors, TOLERANCE)))]
    phase = np.sqrt(determinant(dagger(after) @ base @ dagger(before)))
    return Family(phase * before, True, axis, after)


def two_angles(matrices: Complexes) -> tuple[Floats, Floats, Complexes]:
    """θ, φ and the entries of D, such that each matrix is Rz(φ)·Rx(θ)·D. φ is 0 wherever that will do."""
    h, v = matrices[:, 0, 0], matrices[:, 1, 0]
    cross = 1j * v * h.conj()
    signs = np.where(cross.real < -TOLERANCE / 10, -1, 1)
    phi = np.where(abs(cross.imag) < TOLERANCE / 10, 0, np.angle(signs * cross))
    half = np.arctan2(signs * abs(v), abs(h))
    turn, cos, sin = np.exp(0.5j * phi), np.cos(half), 1j * np.sin(half)
    first = cos * turn * h + sin * turn.conj() * v
    second = sin * turn * matrices[:, 0, 1] + cos * turn.conj() * matrices[:, 1, 1]
    phases = np.stack([first, second], axis=1)
    return np.degrees(2 * half), np.degrees(phi), phases / abs(phases)
