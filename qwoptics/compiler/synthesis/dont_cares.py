"""Finds the cheapest Jones matrix that may replace a given one, by exploiting its don't-cares.

As in logic synthesis, a don't-care is something that cannot affect the result: an input polarization that no
light reaches, or a change in the output that no detector would notice.

A set of polarizations is a bit mask, with 1 for H and 2 for V. `reachable` is the set that light can arrive
in. A `demand` holds the set that can go on to a detector (SEEN), and a flag for each change that a detector
would notice. The cost, or price, of a matrix is the fewest wave plates and phase shifters that make it.
"""

from __future__ import annotations

import numpy as np

from qwoptics.compiler.matrices import IDENTITY, TOLERANCE, determinant, scaled, unit, with_column
from qwoptics.compiler.synthesis.plates import choose, cost
from qwoptics.core.arrays import Bools, Complexes, Floats, Ints

ONLY_H, ONLY_V, BOTH = 1, 2, 3

SEEN_H, SEEN_V, SEEN = ONLY_H, ONLY_V, BOTH
PHASE_H, PHASE_V = 4, 8
"""The phase of that polarization alone matters."""
PHASES = PHASE_H | PHASE_V
COMMON = 16
"""A phase on both polarizations together matters."""
SPLIT = 32
"""It matters which polarization the light has."""
EXACT = SEEN | PHASES | COMMON | SPLIT

EXACTLY = np.array([0, SEEN_H | PHASE_H | COMMON | SPLIT, SEEN_V | PHASE_V | COMMON | SPLIT, EXACT], np.uint8)
"""For each set of polarizations, the demand that their amplitudes be right."""

_CLEAR = 1e-9
_TURN = np.array([[1, -1], [-1, 1]])
_FIXED_DETERMINANTS = np.array([[1], [-1], [1j], [-1j]])


def cheapest(matrices: Complexes, reachable: Ints, demand: Ints) -> tuple[Complexes, Ints]:
    """For each Jones matrix, the cheapest one that agrees with it but for don't-cares, and its cost."""
    best, phase, parts = _cheapest(matrices, reachable, demand, (demand & COMMON) == 0)
    return scaled(np.where(demand & COMMON, 1, phase.conj()), best), parts


def spare_phase(matrices: Complexes, reachable: Ints, demand: Ints) -> Complexes:
    """The global phase factor whose removal would make each Jones matrix cheapest."""
    return _cheapest(matrices, reachable, demand, np.ones(len(matrices), bool))[1]


def price(matrices: Complexes, reachable: Ints, demand: Ints) -> Ints:
    """Only the cost that `cheapest` would give. `reachable` and `demand` broadcast against the matrices."""
    parts = np.zeros(matrices.shape[:-2], np.intp)
    reachable, demand = reachable + parts, demand + parts
    is_identity = (matrices[..., 0, 0] == 1) & (matrices[..., 1, 1] == 1) & (matrices[..., 0, 1] == 0)
    live = (reachable > 0) & (demand & SPLIT > 0) & ~is_identity
    # Without a don't-care other than the common phase, there is only the matrix itself to price.
    whole = live & (reachable == BOTH) & (demand & PHASES == PHASES)
    if np.count_nonzero(whole):
        parts[whole] = cost(matrices[whole], demand[whole] & COMMON == 0)
    if np.count_nonzero(rest := live & ~whole):
        columns, _ = wanted_columns(matrices[rest], reachable[rest], demand[rest])
        parts[rest] = _column_cost(columns, demand[rest] & COMMON == 0)
    return parts


def _one_plate_gaps(a: Complexes, b: Complexes) -> tuple[Floats, Floats, Floats]:
    """Three distances of each Jones vector (a, b) from what at most one plate makes of H, up to a phase.

    They are for no plate, a HWP and a QWP. No plate leaves b = 0, a HWP makes the vectors with Im(a* b) = 0,
    and a QWP makes those with |Im(a* b)| = |b|/√2.
    """
    size: Floats = np.abs(b)
    twist = abs((a.conj() * b).imag)
    return size, twist, abs(twist - size * 0.5**0.5)


def _column_cost(columns: Complexes, free: Bools) -> Ints:
    """The fewest parts that turn H into each v = (a, b), or where `free` into any phase times v.

    A HWP makes the real v, and a QWP those with a = exp(iπ/4) (1 - i cos 2θ)/√2. One of each makes those
    with Re v ⊥ Im v, and two QWP those with |Re v| = |(1, 0) - Im v|. With a phase shifter, one of each
    makes all.
    """
    a, b = columns.T
    size, to_half, to_quarter = _one_plate_gaps(a, b)
    stays = size < TOLERANCE
    one_plate = (to_half < TOLERANCE) | (to_quarter < TOLERANCE * size)
    real = np.hypot(a.imag, b.imag) < TOLERANCE
    quarter = np.hypot(a.real + a.imag - 1, b.real + b.imag) < TOLERANCE
    half_and_quarter = abs((a * a + b * b).imag) < 2 * TOLERANCE
    two_quarters = abs(np.hypot(a.real, b.real) - np.hypot(1 - a.imag, b.imag)) < TOLERANCE
    none = stays & (free | (abs(a - 1) < TOLERANCE))
    one = stays | real | quarter | (free & one_plate)
    two = one | free | one_plate | half_and_quarter | two_quarters
    return np.asarray(3 - none - one - two)


def turning(columns: Complexes, polarization: int) -> tuple[Complexes, Complexes]:
    """The matrix of at most two plates that turns H (0) or V (1) into each column, and the phase it omits."""
    vertical = np.full(len(columns), bool(polarization))
    best = _completed(_from_h(columns, vertical), vertical, np.ones(len(columns), bool))
    phase = choose(best, True).phase
    return scaled(phase.conj(), best), phase


def output_phases(matrices: Complexes, parts: Ints) -> tuple[Complexes, Bools]:
    """The output phases of H and V whose removal makes each matrix cheaper than its present `parts`.

    The phases are 1 where nothing is saved. The second result says where the answer is certain.

    This is `cheapest` in closed form, for the case that both polarizations are reachable and no phase is
    demanded. Only the first row (a, b) then matters. It takes a HWP at best, and in general a QWP and a HWP.
    A few rows can be made as cheaply by other plates, and for those the answer is not certain.
    """
    a, b = matrices[:, 0, 0], matrices[:, 0, 1]
    size, to_half, to_quarter = _one_plate_gaps(a, b)
    square = a * a + b * b
    half, linear, square = to_half < TOLERANCE / 2, abs(square), unit(square)
    # In the row of a HWP a² + b² is positive, and in that of a QWP and a HWP it is negative.
    root = np.sqrt(np.where(half, -square, 1j * square))
    h = root * np.where(half, -1j, np.exp(-0.75j * np.pi))
    h[abs(h + 1) < TOLERANCE] = 1
    phases = np.empty((len(matrices), 2), complex)
    phases[:, 0], phases[:, 1] = h, determinant(matrices) * (np.where(half, -1, -1j) * h).conj()
    phases[2 - half >= parts] = 1
    # The gaps to: one QWP, two QWPs (twice), circular light, and the cut of the root.
    along = a * root.conj() * np.exp(0.25j * np.pi)
    gaps = (
        to_quarter,
        abs(along.real) - (1 + linear) / 2,
        abs(along.imag) - (1 - linear) / 2,
        linear,
        root.real,
    )
    return phases, (size > _CLEAR) & (half | (abs(np.array(gaps)).min(axis=0) > _CLEAR))


def _cheapest(
    matrices: Complexes, reachable: Ints, demand: Ints, free: Bools
) -> tuple[Complexes, Complexes, Ints]:
    best = matrices.copy()
    idle = (reachable == 0) | (demand & SPLIT == 0)
    best[idle] = IDENTITY
    if len(rows := np.flatnonzero(~idle & ((reachable != BOTH) | (demand & PHASES != PHASES)))):
        completed = _completed(*wanted_columns(matrices[rows], reachable[rows], demand[rows]), free[rows])
        best[rows] = np.where(reachable[rows, None, None] == BOTH, completed.swapaxes(1, 2), completed)
    choice = choose(best, free)
    return best, choice.phase, choice.cost


def wanted_columns(matrices: Complexes, reachable: Ints, demand: Ints) -> tuple[Complexes, Bools]:
    """The one column or row of each matrix that has to be right, and whether it is that of V.

    It is returned as the Jones vector that H must be turned into (see `_from_h`). A plate's matrix is
    symmetric, so the transpose of a run of plates is the same run backwards, and a row costs as much as a
    column.
    """
    # The row to get right is the one whose phase matters, or else one that is seen. Unitarity does the rest.
    row = np.where(demand & PHASES, demand & PHASE_V > 0, demand & SEEN_H == 0)
    each, by_row = np.arange(len(row)), reachable == BOTH
    vertical = np.where(by_row, row, reachable == ONLY_V)
    number = vertical.astype(np.intp)
    columns = np.where(by_row[:, None], matrices[each, number], matrices[each, :, number])
    # Where only one entry matters, the other may as well be in phase with it.
    if len(lone := (~by_row & (demand & PHASES != PHASES)).nonzero()[0]):
        columns[lone] = abs(columns[lone]) * unit(columns[lone, row[lone].astype(np.intp)])[:, None]
    return _from_h(columns, vertical), vertical


def _from_h(columns: Complexes, vertical: Bools) -> Complexes:
    """What H becomes if the plates that make a `vertical` column from V are all turned by 90°."""
    return np.where(vertical[:, None], columns[:, ::-1] * _TURN[0], columns)


def _completed(columns: Complexes, vertical: Bools, free: Bools) -> Complexes:
    """The cheapest unitary with each column as its first, turned by 90° where `vertical`.

    Such unitaries differ only in their determinant. Plates alone have one of four; with a phase shifter, the
    column itself says which would make it no plate, a HWP, a QWP and a HWP, or a QWP.
    """
    square = unit(columns[:, 0] ** 2 + columns[:, 1] ** 2)
    determinants = np.stack([square, -square, 1j * square, -unit(columns[:, 1] ** 2)])
    if not free.all():
        determinants = np.concatenate([_FIXED_DETERMINANTS.repeat(len(columns), axis=1), determinants])
    options = with_column(columns, determinants)
    best = options[cost(options, np.tile(free, len(options))).argmin(axis=0), np.arange(len(columns))]
    return np.asarray(np.where(vertical[:, None, None], best[:, ::-1, ::-1] * _TURN, best))
