"""One run of plates that makes a Jones matrix in every setting of a sweep, with only its angles changing.

The run has the fewest parts, and then as few dials that turn as this method finds. For each sequence of up to
three plates, a closed formula gives the few sets of angles that could serve a setting, and multiplying the
plates out shows which of them do. To spare a dial, the first or last plate is held at one angle and divided
out of the target, and the shorter sequence is fitted to what remains.

At a special value, such as a coin that is the identity, the formulas leave an angle open. It is then taken
from the settings on both sides, and of the sets of angles that serve, each setting takes the one nearest to
the setting before it. So the dials move smoothly through special values.

Within this module an *axis* is twice a plate's angle, in radians: its direction on the equator of the
Poincaré sphere.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qwoptics.compiler.grouping import distinct_rows
from qwoptics.compiler.matrices import (
    IDENTITY,
    TOLERANCE,
    dagger,
    determinant,
    nearest_unitary,
    times,
    unit,
    with_column,
)
from qwoptics.compiler.synthesis import plates
from qwoptics.compiler.synthesis.dont_cares import (
    BOTH,
    COMMON,
    EXACT,
    PHASES,
    SPLIT,
    cheapest,
    spare_phase,
    wanted_columns,
)
from qwoptics.compiler.synthesis.plates import SLOTS, tidy
from qwoptics.core.arrays import Bools, Complexes, Floats, Ints
from qwoptics.optics.parts import HWP, QWP

_SEQUENCES = ("", "H", "Q", "QH", "HQ", "HH", "QQ", "QHQ", "QQH", "HQQ", "QQQ")
"""Half-wave and quarter-wave plates, in the order that light meets them."""

_COLUMN_SEQUENCES = _SEQUENCES[:5]
"""A QWP and an HWP turn H into any polarization."""

_NO_FIT = 9
"""More parts or dials than any run has."""

_SAMPLED_SETTINGS = 4
_MANY_SETTINGS = 64


class SweptPlates(NamedTuple):
    """The runs for n Jones matrices in S settings.

    `degrees` has the shape (slots, n, S): the angle of each part of `plates.SLOTS`, or NaN in all settings
    where that part is not needed. A dial that does not turn has exactly the same number in every setting.
    `phase`, of shape (n, S), is the overall phase factor that the parts leave out where it was not demanded.
    `parts` and `dials` count each run's parts, and those of them that turn.
    """

    degrees: Floats
    phase: Complexes
    parts: Ints
    dials: Ints


def swept_plates(matrices: Complexes, reachable: ArrayLike = BOTH, demand: ArrayLike = EXACT) -> SweptPlates:
    """The best run for each row of a stack of unitaries of shape (n, S, 2, 2).

    `reachable` and `demand` are as in `dont_cares`, one for all rows or one each, and hold in every setting.
    A matrix that is the same in all settings gets the run that `dont_cares.cheapest` would give it.
    Where each row holds only a few distinct matrices, as in an oracle's box, only those are worked out.
    """
    if matrices.shape[1] < _MANY_SETTINGS:
        return _best_runs(matrices, reachable, demand)
    rounded = (np.rint(np.ascontiguousarray(row).view(float) * 2.0**42).astype(np.intp) for row in matrices)
    groups = [distinct_rows(row) for row in rounded]
    most = max((len(first) for first, _ in groups), default=matrices.shape[1])
    if 4 * most > matrices.shape[1]:
        return _best_runs(matrices, reachable, demand)
    members = [row[np.resize(np.sort(first), most)] for row, (first, _) in zip(matrices, groups, strict=True)]
    which = np.array([np.argsort(np.argsort(first))[own] for first, own in groups])
    degrees, phase, parts, dials = _best_runs(np.array(members), reachable, demand)
    return SweptPlates(
        np.take_along_axis(degrees, which[None], 2), np.take_along_axis(phase, which, 1), parts, dials
    )


def _best_runs(matrices: Complexes, reachable: ArrayLike, demand: ArrayLike) -> SweptPlates:
    count, settings = matrices.shape[:2]
    reachable, demand = (np.broadcast_to(each, count).astype(np.intp) for each in (reachable, demand))
    degrees, phase = np.full((len(SLOTS), count, settings), np.nan), np.ones((count, settings), complex)
    matrices, live = nearest_unitary(matrices), (reachable > 0) & (demand & SPLIT > 0)
    varies = live & (abs(matrices - matrices[:, :1]) > TOLERANCE / 10).any(axis=(1, 2, 3))
    whole, free = (reachable == BOTH) & (demand & PHASES == PHASES), demand & COMMON == 0
    if (rows := live & ~varies).any():
        case = matrices[rows, 0], reachable[rows], demand[rows]
        degrees[:, rows] = plates.settings(cheapest(*case)[0])[..., None]
        phase[rows] = np.where(free[rows], spare_phase(*case), 1)[:, None]
    if (rows := varies & whole).any():
        degrees[:, rows], phase[rows] = _shortest(_Task.of(matrices[rows], free[rows]), _SEQUENCES)
    if (rows := varies & ~whole).any():
        degrees[:, rows], phase[rows] = _for_columns(matrices[rows], reachable[rows], demand[rows])
    return SweptPlates(degrees, phase, *_counted(degrees))


def _counted(degrees: Floats) -> tuple[Ints, Ints]:
    """The parts of each run, and its dials that turn."""
    return (~np.isnan(degrees[..., 0])).sum(axis=0), (np.ptp(degrees, axis=-1) > 0).sum(axis=0)


def _for_columns(matrices: Complexes, reachable: Ints, demand: Ints) -> tuple[Floats, Complexes]:
    """The angles and the phase left out, where only one column or one row of each matrix matters."""
    count, settings = matrices.shape[:2]
    cases = matrices.reshape(-1, 2, 2), reachable.repeat(settings), demand.repeat(settings)
    columns, vertical = wanted_columns(*cases)
    columns, free = columns.reshape(count, settings, 2), demand & COMMON == 0
    degrees, phase = _shortest(_Task.of(columns[..., None], free), _COLUMN_SEQUENCES)
    # Two other plates may give the right phase without a phase shifter. Their determinant is a power of i.
    for power in range(4 if not np.isnan(degrees[-1, :, 0]).all() else 0):
        completed = with_column(columns, np.array(1j**power))
        fits = plates.runs_that_fit(completed)
        two_plates = np.any([fits[sequence][1].all(axis=1) for sequence in ("HH", "QH", "QQ")], axis=0)
        if len(rows := np.flatnonzero(two_plates & ~np.isnan(degrees[-1, :, 0]))):
            other = _shortest(_Task.of(completed[rows], free[rows]), _SEQUENCES)[0]
            (parts, dials), (own_parts, own_dials) = _counted(other), _counted(degrees[:, rows])
            better = parts * _NO_FIT + dials < own_parts * _NO_FIT + own_dials
            degrees[:, rows[better]] = other[:, better]
    # V meets plates as H would meet them turned by 90°, and a row is a column of the reversed run.
    turned, by_row = vertical[::settings], reachable == BOTH
    degrees[:-1, turned] = tidy(degrees[:-1, turned] + 90, 180)
    degrees[:-1, by_row] = degrees[-2::-1, by_row]
    return degrees, phase


@dataclass(frozen=True)
class _Task:
    """Plates are to take the columns of `inputs` to those of `outputs`, both of shape (n, S, 2, 1 or 2).

    In the rows that are `free` they may be off by a phase factor in each setting.
    """

    inputs: Complexes
    outputs: Complexes
    free: Bools

    @staticmethod
    def of(outputs: Complexes, free: Bools) -> _Task:
        return _Task(np.broadcast_to(IDENTITY[:, : outputs.shape[-1]], outputs.shape), outputs, free)

    def rows(self, chosen: Ints) -> _Task:
        return _Task(self.inputs[chosen], self.outputs[chosen], self.free[chosen])

    def sampled(self) -> _Task:
        """With only a few of its settings."""
        chosen = np.linspace(0, self.outputs.shape[1] - 1, _SAMPLED_SETTINGS).astype(np.intp)
        return _Task(self.inputs[:, chosen], self.outputs[:, chosen], self.free)


class _Fit(NamedTuple):
    """The `axes` (plates, n, S), the `phase` (n, S) still to be applied, and how many plates turn.

    `dials` is `_NO_FIT` in a row that the plates cannot serve. `reference` is each row's setting that is
    farthest from a special value.
    """

    axes: Floats
    phase: Complexes
    dials: Ints
    reference: Ints

    def improve(self, rows: Ints, axes: Floats, phase: Complexes, dials: Ints) -> None:
        """Take another solution for some rows, wherever it turns fewer dials."""
        better = dials < self.dials[rows]
        chosen = rows[better]
        self.axes[:, chosen], self.phase[chosen] = axes[:, better], phase[better]
        self.dials[chosen] = dials[better]


def _shortest(task: _Task, sequences: tuple[str, ...]) -> tuple[Floats, Complexes]:
    """The degrees of each slot and the phase left out, for the best of these sequences in each row."""
    count, settings = task.outputs.shape[:2]
    degrees, phase = np.full((len(SLOTS), count, settings), np.nan), np.ones((count, settings), complex)
    fewest = np.full(count, _NO_FIT)
    fits = plates.runs_that_fit(task.outputs) if task.outputs.shape[-1] == 2 else None
    for parts in range(len(sequences[-1]) + 2):
        unsolved = fewest == _NO_FIT
        for shifter, sequence in product((False, True), sequences):
            if len(sequence) + shifter != parts:
                continue
            tried = unsolved & (fewest > 0) & ~(shifter & task.free)
            if fits:  # A quick test in closed form rules out most sequences.
                loosely, exactly = fits[_quarter_first(sequence)]
                tried &= np.where(task.free[:, None] | shifter, loosely, exactly).all(axis=1)
            if not len(rows := np.flatnonzero(tried)):
                continue
            fit = (_fit_with_shifter if shifter else _fit)(sequence, task.rows(rows))
            better = fit.dials < fewest[rows]
            rows, angles = rows[better], np.full((len(SLOTS), better.sum(), settings), np.nan)
            angles[plates.slots_of(sequence)] = tidy(np.degrees(fit.axes[:, better]) / 2, 180)
            if shifter:
                angles[-1] = tidy(np.degrees(np.angle(fit.phase[better])), 360)
            degrees[:, rows], fewest[rows] = angles, fit.dials[better]
            phase[rows] = np.where(task.free[rows, None], fit.phase[better], 1)
    assert (fewest < _NO_FIT).all(), "the longest sequence and a phase shifter make any target"
    return degrees, phase


def _fit_with_shifter(sequence: str, task: _Task) -> _Fit:
    """The plates and a phase shifter, which is one more dial unless a single phase serves all settings."""
    fit = _fit(sequence, replace(task, free=np.ones_like(task.free)))
    rows = np.flatnonzero(fit.dials < _NO_FIT)
    fit.dials[rows] += 1
    if len(rows):
        held, task = fit.phase[rows, fit.reference[rows]], task.rows(rows)
        rest = _fit(sequence, replace(task, outputs=task.outputs / held[:, None, None, None]))
        fit.improve(rows, rest.axes, np.broadcast_to(held[:, None], rest.phase.shape), rest.dials)
    return fit


def _fit(sequence: str, task: _Task) -> _Fit:
    """The angles of one sequence of plates that turn the fewest of them."""
    count, settings = task.outputs.shape[:2]
    fit = _Fit(
        np.zeros((len(sequence), count, settings)),
        np.ones((count, settings), complex),
        np.full(count, _NO_FIT),
        np.zeros(count, np.intp),
    )
    rows = np.arange(count)
    if settings > 4 * _SAMPLED_SETTINGS:  # Most sequences fail on a few settings already.
        rows = rows[_Solutions.of(sequence, task.sampled()).possible]
    if not len(rows):
        return fit
    solutions = _Solutions.of(sequence, task.rows(rows))
    solutions, rows = solutions.rows(solutions.possible), rows[solutions.possible]
    if not len(rows):
        return fit
    fit.improve(rows, *solutions.smoothest(), np.full(len(rows), len(sequence)))
    fit.reference[rows] = solutions.margin.argmax(axis=1)
    for end in range(0, len(sequence), max(len(sequence) - 1, 1)):
        holdable, axis = solutions.holdable(end)
        if holdable.any():
            held, axis = rows[holdable], axis[holdable, None]
            own, plate = task.rows(held), (HWP if sequence[end] == "H" else QWP).jones(np.degrees(axis) / 2)
            if end:
                rest = _fit(sequence[:-1], replace(own, outputs=times(dagger(plate), own.outputs)))
            else:
                rest = _fit(sequence[1:], replace(own, inputs=times(plate, own.inputs)))
            fit.improve(held, np.insert(rest.axes, end, axis, axis=0), rest.phase, rest.dials)
    return fit


class _Solutions(NamedTuple):
    """The B candidates that the formulas give for each row and setting.

    `axes` has the shape (plates, B, n, S). `valid` says which candidates do the task, and `phase` what they
    leave out; both have the shape (B, n, S). `margin`, of shape (n, S), is 0 at a special value.
    """

    axes: Floats
    phase: Complexes
    valid: Bools
    margin: Floats

    @staticmethod
    def of(sequence: str, task: _Task) -> _Solutions:
        shape = task.outputs.shape[:2]
        solve = _unitary_candidates if task.outputs.shape[-1] == 2 else _column_candidates
        candidates, margin = solve(_quarter_first(sequence), task)
        axes = np.array(candidates).reshape(len(candidates), len(sequence), *shape).swapaxes(0, 1)
        _move_half_wave_plate(axes, sequence)
        # With the polarizations and the columns as the first axes, numpy's inner loops are long.
        light, wanted = (
            np.ascontiguousarray(each.transpose(2, 3, 0, 1))[:, :, None]
            for each in (task.inputs, task.outputs)
        )
        for letter, axis in zip(sequence, axes, strict=True):
            light = _through(letter, axis, light)
        phase = np.ones(light.shape[2:], complex)
        if task.free.any():
            phase = np.where(task.free[:, None], unit((light.conj() * wanted).sum(axis=(0, 1))), 1)
            light = phase * light
        error = light - wanted
        valid = (error.real**2 + error.imag**2).sum(axis=(0, 1)) < (3 * TOLERANCE) ** 2
        return _Solutions(axes, phase, valid, np.broadcast_to(margin, shape))

    @property
    def possible(self) -> Bools:
        """The rows in which every setting has a solution."""
        return np.asarray(np.all(self.valid.any(axis=0), axis=1))

    def rows(self, chosen: Bools) -> _Solutions:
        return _Solutions(
            self.axes[:, :, chosen], self.phase[:, chosen], self.valid[:, chosen], self.margin[chosen]
        )

    def smoothest(self) -> tuple[Floats, Complexes]:
        """The axes and the phase, with each setting on the solution nearest to that of the one before."""
        points = np.concatenate([np.exp(1j * self.axes), 2 * self.phase[None]])
        # follows[b, row, s] is the solution for setting s, if setting s - 1 took solution b.
        before = np.concatenate([np.ones_like(points[..., :1]), points[..., :-1]], axis=-1)
        distances = (abs(points - before[:, b, None]).sum(axis=0) for b in range(len(self.valid)))
        follows = np.array([np.where(self.valid, each, np.inf).argmin(axis=0) for each in distances])
        # A prefix scan composes these choices in log S passes.
        reach = 1
        while reach < follows.shape[-1]:
            follows[..., reach:] = np.take_along_axis(follows[..., reach:], follows[..., :-reach], axis=0)
            reach *= 2
        chosen = follows[:1]
        axes = np.take_along_axis(self.axes, chosen[None], axis=1)[:, 0]
        return axes, np.take_along_axis(self.phase, chosen, axis=0)[0]

    def holdable(self, plate: int) -> tuple[Bools, Floats]:
        """In which rows this plate may be able to stay at one axis in all settings, and that axis."""
        rows, reference = np.arange(len(self.margin)), self.margin.argmax(axis=1)
        axes, special = self.axes[plate], self.margin < 1e-4
        options, works = axes[:, rows, reference], self.valid[:, rows, reference]
        for option, fits in zip(options, works, strict=True):
            same = self.valid & (np.cos(axes - option[:, None]) > 1 - 1e-12)
            fits &= (same.any(axis=0) | special).all(axis=1)
        # The axis nearest to 0 is taken, and of two that tie the positive one, so that neighbours agree.
        best = np.where(works, np.cos(options - 1e-3), -2).argmax(axis=0)
        return np.asarray(works.any(axis=0)), options[best, rows]


def _through(letter: str, axis: Floats, light: Complexes) -> Complexes:
    """Light of shape (2, ...) after a plate. A QWP is ((1 + i) + (1 - i)·HWP)/2."""
    cos, sin, (h, v) = np.cos(axis), np.sin(axis), light
    mirrored = np.array([cos * h + sin * v, sin * h - cos * v])
    return mirrored if letter == "H" else (0.5 + 0.5j) * light + (0.5 - 0.5j) * mirrored


def _quarter_first(sequence: str) -> str:
    """The order of the same plates for which there is a formula."""
    return {"HQ": "QH", "HQQ": "QHQ", "QQH": "QHQ"}.get(sequence, sequence)


def _move_half_wave_plate(axes: Floats, sequence: str) -> None:
    """Change the axes found for `_quarter_first(sequence)` into those for `sequence`, in place.

    An HWP at h passes a QWP at q by reflecting its axis: H(h)·Q(q) = Q(2h - q)·H(h).
    """
    if sequence != _quarter_first(sequence):
        place, half = sequence.index("H"), axes[1].copy()
        axes[1] = 2 * half - axes[place]
        axes[place] = half


def _direction(numbers: Complexes) -> Floats:
    """The argument of each number, shape (n, S). A zero takes that of its neighbours in the row, modulo π."""
    size = abs(numbers)
    known = size > TOLERANCE / 2
    if known.all():
        return np.asarray(np.angle(numbers))
    squares = np.pad(np.where(known, unit(numbers) ** 2, 0), ((0, 0), (1, 1)))
    places, last = np.arange(1, size.shape[1] + 1), size.shape[1] + 1
    before = np.maximum.accumulate(np.where(known, places, 0), axis=1)
    after = np.minimum.accumulate(np.where(known, places, last)[:, ::-1], axis=1)[:, ::-1]
    mean = np.take_along_axis(squares, before, axis=1) + np.take_along_axis(squares, after, axis=1)
    return np.where(known, np.angle(numbers), np.angle(mean) / 2)


_Candidates = tuple[list[list[Floats]], Floats]
"""The axes of the plates in each candidate, and how far each setting is from a special value."""

_HALF_TURNS = (0, np.pi)


def _unitary_candidates(sequence: str, task: _Task) -> _Candidates:
    """The formulas of `plates.py`, for both signs of the quaternion (A, B) and on all their branches."""
    unitary = times(task.outputs, dagger(task.inputs))
    a, b = plates.quaternion(unitary, np.sqrt(determinant(unitary)))
    sign = np.where(a.real < 0, -1, 1)
    a, b, margin = sign * a, sign * b, np.ones(a.shape)
    candidates: Iterator[list[Floats]] | list[list[Floats]] = [[]]
    match sequence:
        case "H" | "Q":
            candidates = ([np.angle(b) + turn] for turn in _HALF_TURNS)
        case "HH":
            candidates, margin = ([0 * margin, np.angle(a) + turn] for turn in _HALF_TURNS), 0 * margin
        case "QH":
            candidates = ([np.angle(b) - np.angle(-a), np.angle(b) + turn] for turn in _HALF_TURNS)
        case "QQ":
            margin = np.abs(b)
            options = ((_direction(s * b * unit(1 - s * a).conj()), np.angle(1 - 2 * s * a)) for s in (1, -1))
            candidates = ([q + turn, q + turn + apart] for q, apart in options for turn in _HALF_TURNS)
        case "QHQ":
            margin, middle, spread = np.minimum(abs(a), abs(b)), _direction(-1j * b), _direction(-a)
            tilt = np.arctan2((-1j * b * np.exp(-1j * middle)).real, (-a * np.exp(-1j * spread)).real)
            candidates = (
                [middle - spread + turn, middle + way * tilt + flip, middle + spread + turn]
                for turn, way in zip(_HALF_TURNS, (1, -1), strict=True)
                for flip in _HALF_TURNS
            )
        case "QQQ":
            candidates = (plates.three_quarters(s * a, s * b) for s in (1, -1))
    return list(candidates), np.asarray(margin)


def _column_candidates(sequence: str, task: _Task) -> _Candidates:
    """The axes that take one polarization to another, read off the Poincaré sphere.

    An HWP reflects a point's longitude about its axis. A QWP lifts a linear polarization off the equator by
    its angle from the axis, and the input is linear whenever a QWP comes first.
    """
    (start, _), (end, height) = (plates.stokes(light[..., 0]) for light in (task.inputs, task.outputs))
    margin = np.ones(end.shape) if sequence == "Q" else abs(end)
    candidates: Iterator[list[Floats]] | list[list[Floats]] = [[]]
    match sequence:
        case "H":
            candidates = ([(_direction(start) + _direction(end) + k * np.pi) / 2] for k in range(4))
        case "Q":
            candidates = ([np.angle(start * (abs(end) + 1j * s * height)) + turn]
                          for s in (1, -1) for turn in _HALF_TURNS)  # fmt: skip
        case "QH":
            longitude = _direction(end)
            latitude = np.arctan2(height, (end * np.exp(-1j * longitude)).real)
            quarters = ((latitude, longitude), (np.pi - latitude, longitude + np.pi))
            candidates = ([q, (q + at) / 2 + turn] for q, at in quarters for turn in _HALF_TURNS)
    return list(candidates), np.asarray(margin)
