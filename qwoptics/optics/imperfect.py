"""Sends light through real parts. Each is a unitary followed by an even loss."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from math import sqrt

import numpy as np

from qwoptics.arrays import Complexes, Floats
from qwoptics.optics.hardware import Hardware, WavePlate
from qwoptics.optics.parts import BS, HWP, PBS, PERMUTER, PHASE, QWP, Part, cis
from qwoptics.optics.rank import Rank


@dataclass(frozen=True)
class _Draws:
    """Errors for the parts of one rank, shaped to multiply light of shape (parts, batch...)."""

    rng: np.random.Generator | None
    shape: tuple[int, ...]

    def normal(self, deviation: float) -> Floats:
        if self.rng is None or not deviation:
            return np.zeros([1] * len(self.shape))
        errors = self.rng.standard_normal(self.shape)
        errors *= deviation
        return errors

    def turn(self, deviation: float) -> Complexes:
        """exp(i·error)."""
        errors = self.normal(deviation)
        turns = np.empty(errors.shape, complex)
        np.cos(errors, out=turns.real)
        np.sin(errors, out=turns.imag)
        return turns

    def angles(self, rank: Rank, multiple: int) -> Complexes:
        """exp(i·multiple·angle), for the angles that the rank's parts are set to."""
        degrees = rank.degrees if rank.angle is None else rank.degrees[:1]
        return cis(multiple * degrees).reshape(-1, *[1] * (len(self.shape) - 1))


def _retard(rank: Rank, state: Complexes, plate: WavePlate, slow: complex, draws: _Draws) -> None:
    axis = draws.angles(rank, 2) * draws.turn(2 * plate.angle_error)
    kept = sqrt(plate.transmission) / 2
    delayed = draws.turn(plate.retardance_error) * (kept * slow)
    mean, half = kept + delayed, kept - delayed
    along, across = half * axis.real, half * axis.imag
    h, v = state[:, rank.paths]
    state[0, rank.paths] = (mean + along) * h + across * v
    state[1, rank.paths] = across * h + (mean - along) * v


def _delay(rank: Rank, state: Complexes, hardware: Hardware, draws: _Draws) -> None:
    shifter = hardware.phase
    setting = draws.angles(rank, 1) * sqrt(shifter.transmission)
    state[:, rank.paths] *= setting * draws.turn(shifter.angle_error)


def _arriving(rank: Rank, state: Complexes, phase_error: float, draws: _Draws) -> tuple[Complexes, Complexes]:
    first, second = state.take(rank.paths, 1), state.take(rank.others, 1)
    if phase_error:
        second *= draws.turn(phase_error)
    return first, second


def _split(rank: Rank, state: Complexes, hardware: Hardware, draws: _Draws) -> None:
    splitter = hardware.bs
    first, second = _arriving(rank, state, splitter.phase_error, draws)
    crossing = np.clip(splitter.reflectance + draws.normal(splitter.reflectance_error), 0, 1)
    stay = np.sqrt(splitter.transmission * (1 - crossing)).astype(complex)
    cross = np.sqrt(splitter.transmission * crossing).astype(complex)
    state[:, rank.paths] = stay * first + cross * second
    state[:, rank.others] = cross * first - stay * second


def _polarize(rank: Rank, state: Complexes, hardware: Hardware, draws: _Draws) -> None:
    """Leaked light is a quarter turn ahead: that keeps the cube unitary, and the same from either port."""
    cube = hardware.pbs
    first, second = _arriving(rank, state, cube.phase_error, draws)
    amplitudes = sqrt(cube.transmission) * np.array(
        [[sqrt(1 - cube.h_leak), 1j * sqrt(cube.v_leak)], [1j * sqrt(cube.h_leak), sqrt(1 - cube.v_leak)]]
    )
    stay, cross = amplitudes.reshape(2, 2, *[1] * (state.ndim - 1))
    state[:, rank.paths] = stay * first + cross * second
    state[:, rank.others] = cross * first + stay * second


def _relabel(rank: Rank, state: Complexes, hardware: Hardware, draws: _Draws) -> None:
    state[:, rank.others] = state.take(rank.paths, 1)


_MODELS: dict[Part, Callable[[Rank, Complexes, Hardware, _Draws], None]] = {
    HWP: lambda rank, state, hardware, draws: _retard(rank, state, hardware.hwp, -1, draws),
    QWP: lambda rank, state, hardware, draws: _retard(rank, state, hardware.qwp, 1j, draws),
    BS: _split,
    PBS: _polarize,
    PHASE: _delay,
    PERMUTER: _relabel,
}


def propagate_imperfect(
    ranks: Iterable[Rank],
    state: Complexes | Floats,
    hardware: Hardware,
    rng: np.random.Generator | None = None,
) -> Complexes:
    """The state after the ranks, built from `hardware`. The one passed in is left as it is.

    With `rng`, each entry of the batch is a bench of its own, and each part draws its errors each time that
    light meets it. Without, only the fixed imperfections apply.
    """
    light = np.array(state, complex, order="C")
    for rank in ranks:
        _MODELS[rank.kind](rank, light, hardware, _Draws(rng, (len(rank.paths), *light.shape[2:])))
    return light
