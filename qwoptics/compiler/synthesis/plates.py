"""The fewest plates and phase shifters that make a 2 x 2 unitary, for a whole stack of them at once.

Write U = root · (w - i(xX + yY + zZ)) and name the quaternion by A = w + iy and B = z + ix. Products follow
(A, B)(A', B') = (AA' - B·conj B', AB' + B·conj A'). With u = exp(2i·angle), a half-wave plate is
i · (0, u) and a quarter-wave plate is exp(iπ/4) · (1, u)/√2. Each short run of plates therefore reaches a
set of (A, B) with a simple test, and has a fixed phase; any other phase costs a phase shifter. Every test
and angle is linear in a small error, so that a rotation of 1e-8 beside a special coin survives.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qwoptics.compiler.matrices import TOLERANCE, determinant, steadied, times
from qwoptics.core.arrays import Bools, Complexes, Floats, Ints
from qwoptics.optics.parts import HWP, PHASE, QWP, Part

_HALF = 0.5**0.5


def _two_quarters(a: Complexes, b: Complexes) -> list[Floats]:
    first = np.angle(b) - np.angle(1 - a)
    return [first, first + np.angle(1 - 2 * a)]


def _quarter_half_quarter(a: Complexes, b: Complexes) -> list[Floats]:
    middle, spread = np.angle(-1j * b), np.angle(-a)
    return [middle - spread, middle + np.arctan2(abs(b), abs(a)), middle + spread]


def _peel_quarter(a: Complexes, b: Complexes) -> tuple[Floats, Complexes, Complexes]:
    """The quarter-wave plate that leaves, if any does, a remainder that two more can make."""
    offset = a - _HALF
    turn = np.arccos(np.clip(offset.real / np.maximum(2 * _HALF * abs(b) * abs(offset), 1e-300), -1, 1))
    first = np.angle(b) - np.angle(offset) - np.copysign(turn, offset.imag)
    axis = np.exp(1j * first)
    return first, (a + b * axis.conj()) * _HALF, (b - a * axis) * _HALF


def three_quarters(a: Complexes, b: Complexes) -> list[Floats]:
    """Twice the angles, in radians, of three quarter-wave plates that make (A, B) if any three do."""
    first, a, b = _peel_quarter(a, b)
    return [first, *_two_quarters(a, b)]


@dataclass(frozen=True)
class _Run:
    """Plates in the order that light meets them, and twice their angles in radians, given A and B."""

    plates: tuple[Part, ...]
    axes: Callable[[Complexes, Complexes], list[Floats]]


_RUNS = (
    _Run((), lambda a, b: []),
    _Run((HWP,), lambda a, b: [np.angle(b)]),
    _Run((QWP,), lambda a, b: [np.angle(b)]),
    _Run((HWP, HWP), lambda a, b: [np.zeros(len(a)), np.angle(-a)]),
    _Run((QWP, HWP), lambda a, b: [np.angle(b) - np.angle(-a), np.angle(b)]),
    _Run((QWP, QWP), _two_quarters),
    _Run((QWP, HWP, QWP), _quarter_half_quarter),
    _Run((QWP, QWP, QWP), three_quarters),
)
_LENGTHS = np.array([len(run.plates) for run in _RUNS], np.int8)
_EIGHTHS = np.array([sum(2 if plate is HWP else 1 for plate in run.plates) for run in _RUNS], np.int8)
_SIGNS = np.array([[1], [-1]])
_OUT_OF_REACH = np.int8(9)


class Choice(NamedTuple):
    """For each matrix: its run, that run's A and B, the phase factor left over, and the parts in all."""

    run: Ints
    a: Complexes
    b: Complexes
    phase: Complexes
    cost: Ints


def quaternion(unitaries: Complexes, root: Complexes) -> tuple[Complexes, Complexes]:
    """A and B of each unitary, given a square root of its determinant."""
    top, bottom = unitaries[..., 0, 0] / root, unitaries[..., 1, 0] / root
    return top.real + 1j * bottom.real, -top.imag - 1j * bottom.imag


def _options(unitaries: Complexes) -> tuple[Complexes, Complexes, Complexes, Bools, Bools]:
    """Root, A and B; and for each run and sign, whether it fits, and whether it needs a phase shifter."""
    root = np.sqrt(determinant(unitaries))
    a, b = quaternion(unitaries, root)
    size_a, size_b, signed = abs(a), abs(b), _SIGNS * a
    from_one = abs(1 - signed)
    fits = np.zeros((len(_RUNS), 2, len(a)), bool)
    fits[3] = size_b < TOLERANCE
    fits[0] = fits[3] & (from_one < TOLERANCE)
    fits[1] = size_a < TOLERANCE
    fits[2] = abs(signed - _HALF) < TOLERANCE
    fits[4] = abs(size_a - size_b) < TOLERANCE
    fits[5] = abs(size_b - from_one) < TOLERANCE
    fits[6] = True
    # A run's own phase is a whole number of eighths of a turn, and -root is four eighths on from root.
    eighths = np.angle(root) * (4 / np.pi)
    nearest = np.rint(eighths)
    whole = (nearest.astype(np.int8) + np.array([[0], [4]], np.int8)) % 8
    whole[:, abs(eighths - nearest) > TOLERANCE] = -1
    shifted = whole != _EIGHTHS[:, None, None]
    # Three quarter-wave plates matter only where nothing shorter fits.
    signs, rows = np.nonzero(~shifted[7] & ~(fits[3] | fits[4] | fits[5]).any(axis=0))
    if len(rows):
        _, rest_a, rest_b = _peel_quarter(signed[signs, rows], _SIGNS[signs, 0] * b[rows])
        fits[7, signs, rows] = abs(abs(rest_b) - abs(1 - rest_a)) < TOLERANCE
    return root, a, b, fits, shifted


def choose(unitaries: Complexes, phase_free: Bools | bool = False) -> Choice:
    """The cheapest run for each matrix. Where `phase_free`, the phase left over is not paid for."""
    root, a, b, fits, shifted = _options(unitaries)
    paid = _LENGTHS[:, None, None] + (shifted & ~np.asarray(phase_free))
    scores = (2 * (paid + ~fits * _OUT_OF_REACH) + shifted).reshape(2 * len(_RUNS), -1)
    best = scores.argmin(axis=0)
    run, sign, each = best // 2, 1 - 2 * (best % 2), np.arange(len(best))
    left = sign * root * np.exp(-0.25j * np.pi * _EIGHTHS[run])
    score = scores[best, each].astype(np.intp)
    return Choice(run, sign * a, sign * b, np.where(score % 2, left, 1), score // 2)


def cost(unitaries: Complexes, phase_free: Bools | bool = False) -> Ints:
    """The number of parts for each matrix, in a stack of any shape."""
    fits, shifted = _options(unitaries.reshape(-1, 2, 2))[3:]
    paid = _LENGTHS[:, None, None] + (shifted & ~np.ravel(phase_free)) + ~fits * _OUT_OF_REACH
    least: Ints = paid.reshape(2 * len(_RUNS), -1).min(axis=0).astype(np.intp)
    return least.reshape(unitaries.shape[:-2])


SLOTS = (QWP, HWP, QWP, HWP, QWP, PHASE)
"""Every run is some of these, in this order."""


def slots_of(sequence: str) -> list[int]:
    """The places in SLOTS of a run of plates that is spelled like "QHQ"."""
    places: list[int] = []
    for letter in sequence:
        places.append("QHQHQ".index(letter, places[-1] + 1 if places else 0))
    return places


_SPELLINGS = ["".join("H" if plate is HWP else "Q" for plate in run.plates) for run in _RUNS]
_PLACES = [slots_of(spelling) for spelling in _SPELLINGS]


def runs_that_fit(unitaries: Complexes) -> dict[str, tuple[Bools, Bools]]:
    """For each run, by its spelling: whether it makes each unitary up to a phase, and whether exactly."""
    fits, shifted = _options(unitaries.reshape(-1, 2, 2))[3:]
    fits[-1] = True  # Three QWP are tested only where nothing shorter fits, so they are never ruled out.
    loosely, exactly = (
        each.any(axis=1).reshape(-1, *unitaries.shape[:-2]) for each in (fits, fits & ~shifted)
    )
    return dict(zip(_SPELLINGS, zip(loosely, exactly, strict=True), strict=True))


def settings(unitaries: Complexes) -> Floats:
    """The angle in degrees of each of SLOTS, shape (slots, n), or NaN where that part is not needed."""
    choice = choose(unitaries)
    degrees = np.full((len(SLOTS), len(unitaries)), np.nan)
    for number in np.flatnonzero(np.bincount(choice.run)):
        rows = np.flatnonzero(choice.run == number)
        for slot, axis in zip(
            _PLACES[number], _RUNS[number].axes(choice.a[rows], choice.b[rows]), strict=True
        ):
            degrees[slot, rows] = tidy(np.degrees(axis) / 2, 180)
    rows = np.flatnonzero(choice.phase != 1)
    degrees[-1, rows] = tidy(np.degrees(np.angle(choice.phase[rows])), 360)
    return degrees


def needed_parts(degrees: Floats) -> tuple[tuple[Part, float], ...]:
    """The parts and angles in one column of `settings`."""
    return tuple((part, a) for part, a in zip(SLOTS, degrees.tolist(), strict=True) if not math.isnan(a))


def exact_part(unitary: Complexes) -> tuple[Part, float] | None:
    """What `settings` gives for the commonest coins, but quickly: a sign, or a HWP at k · 22.5°."""
    (a, b), (c, d) = unitary.tolist()
    if (a, b, c, d) == (-1, 0, 0, -1):
        return PHASE, 180.0
    if a.imag or b.imag or b != c or a != -d:
        return None
    eighths = math.atan2(b.real, a.real) * 4 / math.pi
    return (HWP, 90 - 22.5 * ((4 - eighths) % 8)) if eighths.is_integer() else None


def tidy(degrees: Floats, period: float | Floats) -> Floats:
    """Angles in (-period/2, period/2], with rounding error taken off those that are short decimals."""
    degrees = degrees - period * np.rint(degrees / period)
    short = np.round(degrees, 6)
    degrees = np.where(abs(degrees - short) < 2 * TOLERANCE, short, degrees)
    return np.where(degrees == -period / 2, period / 2, degrees) + 0.0


def stokes(columns: Complexes) -> tuple[Complexes, Floats]:
    """The Stokes parameters S1 + i·S2, and S3, of Jones vectors of shape (..., 2)."""
    h, v = columns[..., 0], columns[..., 1]
    cross = 2 * h.conj() * v
    return abs(h) ** 2 - abs(v) ** 2 + 1j * cross.real, cross.imag


def ellipse(columns: Complexes) -> tuple[Floats, Floats]:
    """In degrees: the angle of a QWP, and of the linear polarization that it turns into each Jones vector.

    These are the azimuth ψ of the polarization ellipse, and ψ + χ for its ellipticity angle χ. They are equal
    for linear polarization.
    """
    linear, circular = stokes(columns)
    ellipticity = np.degrees(np.arctan2(circular, abs(linear))) / 2
    azimuth = np.where(abs(linear) < TOLERANCE, -ellipticity, np.degrees(np.angle(linear)) / 2)
    return azimuth, azimuth + np.where(abs(circular) < TOLERANCE, 0, ellipticity)


def steady_ellipse(columns: Complexes) -> tuple[Floats, Floats]:
    """As `ellipse`, for columns of shape (..., settings, 2), with the QWP moving as little as it can.

    A QWP may lie along either axis of the ellipse, and at any angle for circular light. Staying near one
    angle makes a special value the limit of the values near it.
    """
    linear, circular = stokes(columns)
    axis = steadied(linear, 2)
    azimuth = np.angle(axis)
    # The cut of the angle is moved off ±π, where rounding error would tell equal columns apart.
    total = (azimuth + np.arctan2(circular, (linear * axis.conj()).real) + np.pi - 1e-6) % (2 * np.pi)
    return np.degrees(azimuth) / 2, np.degrees(total - np.pi + 1e-6) / 2


def up_to_phases(
    matrices: Complexes, *, swept: bool = False, steady: bool = False
) -> tuple[Complexes, Complexes]:
    """Factor each unitary as W·D, with W at most an HWP and a QWP, and D diagonal: W, and D's entries.

    If `swept`, the last axis of the stack is that of settings, and a plate that one needs is there in all.
    If also `steady`, the plates are those of `steady_ellipse`.
    """
    azimuth, linear = ellipse(matrices[..., 0])
    turned, elliptic = abs(linear) >= TOLERANCE, azimuth != linear
    if swept and matrices.shape[-3] > 1:
        if steady:
            azimuth, linear = steady_ellipse(matrices[..., 0])
        turned, elliptic = (
            np.broadcast_to(each.any(-1, keepdims=True), each.shape)
            for each in (abs(linear) >= TOLERANCE, elliptic)
        )
    plates = np.where(turned[..., None, None], HWP.jones(linear / 2), np.eye(2))
    if elliptic.any():
        plates[elliptic] = times(QWP.jones(azimuth[elliptic]), plates[elliptic])
    phases = (plates.conj() * matrices).sum(axis=-2)
    return plates, phases / abs(phases)
