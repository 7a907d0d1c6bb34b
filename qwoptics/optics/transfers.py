"""The transfer matrices of the parts, as functions of their settings and flaws.

A matrix is two rows of two entries. Each entry is a number, or an array over parts and trials, so that a zero
costs nothing and one call serves a whole batch.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from qwoptics.core.arrays import Complexes, Floats

Entry = Any
Matrix = tuple[tuple[Entry, Entry], tuple[Entry, Entry]]

_QUARTER_TURNS = np.array([1, 1j, -1, -1j])


def cis(degrees: Floats) -> Complexes:
    """exp(i·degrees), exact at multiples of 90°, so that a dark mode stays exactly dark."""
    degrees = np.fmod(degrees, 360)
    quarters = np.rint(degrees / 90)
    rest = turn(np.asarray(np.radians(degrees - 90 * quarters)))
    turned: Complexes = rest * _QUARTER_TURNS.take(quarters.astype(np.intp) & 3)
    return turned


def is_just(entry: Entry, number: int) -> bool:
    """Whether an entry is this number, and not an array."""
    return not isinstance(entry, np.ndarray) and bool(entry == number)


def turn(radians: Entry) -> Entry:
    """exp(i·radians). A cosine and a sine are quicker than numpy's complex exponential."""
    if is_just(radians, 0):
        return 1
    turns = np.empty(np.shape(radians), complex)
    np.cos(radians, out=turns.real)
    np.sin(radians, out=turns.imag)
    return turns


def times(first: Entry, second: Entry) -> Entry:
    """A product that makes no new array where a factor is just 0 or 1."""
    if is_just(first, 0) or is_just(second, 1):
        return first
    return second if is_just(first, 1) or is_just(second, 0) else first * second


def after(first: Entry, second: Entry, matrix: Matrix) -> Matrix:
    """matrix · diag(first, second)."""
    (a, b), (c, d) = matrix
    return (times(a, first), times(b, second)), (times(c, first), times(d, second))


def dense(matrix: Matrix) -> Complexes:
    """The matrix as one array, of shape (..., 2, 2)."""
    (a, b), (c, d) = matrix
    whole = np.empty((*np.broadcast(a, b, c, d).shape, 2, 2), complex)
    whole[..., 0, 0], whole[..., 0, 1], whole[..., 1, 0], whole[..., 1, 1] = a, b, c, d
    return whole


def unchanged(**settings: Entry) -> Matrix:
    return (1, 0), (0, 1)


def _birefringent(axis: Entry, fast: Entry, slow: Entry) -> Matrix:
    """R(a)·diag(fast, slow)·R(-a), where `axis` is exp(2ia)."""
    mean, half = (fast + slow) / 2, (fast - slow) / 2
    along, across = half * axis.real, half * axis.imag
    return (mean + along, across), (across, mean - along)


def retarder(slow: complex, degrees: Entry, angle_error: Entry = 0, retardance_error: Entry = 0) -> Matrix:
    """A plate with its fast axis at `degrees`, which multiplies light along its slow axis by `slow`."""
    return _birefringent(times(cis(2 * degrees), turn(2 * angle_error)), 1, slow * turn(retardance_error))


def phase_shifter(degrees: Entry, angle_error: Entry = 0) -> Matrix:
    factor = times(cis(degrees), turn(angle_error))
    return (factor, 0), (0, factor)


def splitter(reflectance: Entry = 0.5, reflectance_error: Entry = 0) -> Matrix:
    crosses = np.clip(reflectance + reflectance_error, 0, 1)
    stay, cross = np.sqrt(1 - crosses), np.sqrt(crosses)
    return (stay, cross), (cross, -stay)


def passing(h_leak: Entry = 0, v_leak: Entry = 0) -> Matrix:
    """H in a PBS. Leaked light is a quarter turn ahead: that keeps the cube unitary, and its ports alike."""
    stay, cross = (1 - h_leak) ** 0.5, 1j * h_leak**0.5
    return (stay, cross), (cross, stay)


def crossing(h_leak: Entry = 0, v_leak: Entry = 0) -> Matrix:
    """V in a PBS."""
    first, second = passing(v_leak)
    return second, first


def walk_off(by: Entry, phase_error: Entry = 0, imbalance: Entry = 1) -> Matrix:
    """What a displacer or a delay does besides moving H. An imbalance dims the weaker polarization."""
    if is_just(imbalance, 1):
        return (turn(phase_error), 0), (0, 1)
    h, v = np.sqrt(np.clip(imbalance, 0, 1)), 1 / np.sqrt(np.maximum(imbalance, 1))
    return (h * turn(phase_error), 0), (0, v)


def modulator(degrees: Entry, axis: Entry = None, gain_error: Entry = 0) -> Matrix:
    degrees = degrees * (1 + gain_error)
    if axis is None:
        return phase_shifter(degrees)
    slow = cis(degrees / 2)
    return _birefringent(cis(2 * axis), slow.conj(), slow)
