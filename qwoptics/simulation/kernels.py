"""Fast paths of the engine: for one layer of ideal parts, the cheapest array operations that apply it.

A kernel is a function that changes a state in place. The state stays a real array for as long as every part
that it has passed has a real matrix.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np

from qwoptics.core.arrays import Bools, Floats, Ints
from qwoptics.optics.layer import Layer
from qwoptics.optics.parts import ANGLE, HWP, Part
from qwoptics.optics.transfers import cis

Amplitudes = np.ndarray[Any, np.dtype[Any]]
"""An array of real or complex doubles."""

Where = Ints | slice

Factors = list[tuple[int, Any]]
"""A diagonal Jones matrix, as pairs (polarization, factor). A factor is a number, or one for each part."""

PIECE = 8192
"""Layers are cut into pieces of this many amplitudes, so that temporary arrays stay in the cache."""

LONG = 1024
"""The number of parts from which it pays to check whether their paths are evenly spaced."""

Kernel = tuple[Callable[[Amplitudes], None], bool]
"""The function that changes the state, and whether it keeps a real state real."""


def where(paths: Ints) -> Where:
    """An index for these paths: a slice if they are many and evenly spaced, since that needs no copy."""
    count = len(paths)
    if count < LONG:
        return paths
    first, last, step = paths.item(0), paths.item(-1), paths.item(1) - paths.item(0)
    if step > 0 and last - first == step * (count - 1) and (paths[1:] - paths[:-1] == step).all():
        return slice(first, last + 1, step)
    return paths


def _gather(state: Amplitudes, at: Where) -> Amplitudes:
    return state[:, at] if isinstance(at, slice) else state.take(at, 1)


def _scatter(state: Amplitudes, at: Where, light: Amplitudes) -> None:
    if isinstance(at, slice):
        state[:, at] = light
        return
    # Indexing one axis at a time is several times faster than `state[:, at]`.
    state[0][at] = light[0]
    state[1][at] = light[1]


def _times(matrix: Amplitudes, pair: Amplitudes) -> Any:
    """Multiply by a 2 x 2 matrix along the first axis."""
    return matrix.dot(pair) if pair.ndim == 2 else matrix.dot(pair.reshape(2, -1)).reshape(pair.shape)


def _apply_shared(jones: Amplitudes, at: Where, state: Amplitudes) -> None:
    """Apply plates that all have the same Jones matrix."""
    _scatter(state, at, _times(jones, _gather(state, at)))


def _scale(factors: Factors, at: Where, state: Amplitudes) -> None:
    """Apply plates whose Jones matrices are diagonal."""
    for polarization, factor in factors:
        state[polarization][at] *= factor


def _apply_each(jones: Amplitudes, at: Where, state: Amplitudes) -> None:
    """Apply plates that each have their own matrix: `jones[i, j]` is an array over the parts."""
    h, v = _gather(state, at)
    light = jones[:, 0] * h
    light += jones[:, 1] * v
    _scatter(state, at, light)


def _real_if_possible(jones: Amplitudes) -> Amplitudes:
    return jones if np.count_nonzero(jones.imag) else np.ascontiguousarray(jones.real)


def _factors(jones: Amplitudes) -> Factors | None:
    """The diagonal entries that are not 1, or None if the matrix is not diagonal."""
    if np.count_nonzero(jones[0, 1]) or np.count_nonzero(jones[1, 0]):
        return None
    return [(k, jones[k, k]) for k in (0, 1) if np.count_nonzero(jones[k, k] != 1)]


@lru_cache(maxsize=1024)
def _cached_jones(kind: Part, *degrees: float) -> tuple[Amplitudes, Factors | None]:
    """The matrices at a few angles, which run along the last axis if there are several; and their factors."""
    jones = kind.jones(np.array(degrees)).transpose(1, 2, 0)
    jones = _real_if_possible(np.ascontiguousarray(jones if len(degrees) > 1 else jones[..., 0]))
    return jones, _factors(jones)


def shared_jones(kind: Part, degrees: float) -> Amplitudes:
    """A plate's matrix, as a real array if it can be one."""
    return _cached_jones(kind, degrees)[0]


def _jones_of_each(kind: Part, degrees: Floats, differs: Bools) -> tuple[Amplitudes, Factors | None]:
    """The matrices and factors of plates at several angles. With only two angles they come from the cache."""
    first, second = degrees.item(0), degrees.item(differs.argmax())
    if np.count_nonzero(degrees == second) < np.count_nonzero(differs):
        jones = np.moveaxis(_real_if_possible(kind.jones(degrees)), (-2, -1), (0, 1))
        return jones, _factors(jones)
    jones, factors = _cached_jones(kind, first, second)
    choice = differs.astype(np.intp)
    if factors is None:
        return jones.take(choice, 2), None
    return jones, [(polarization, pair.take(choice)) for polarization, pair in factors]


def _plates(kind: Part, at: Where, degrees: Floats, batch: int | None) -> Kernel:
    first, turn = degrees.item(0), _apply_shared
    if degrees.strides == (0,) or not np.count_nonzero(differs := degrees != first):
        jones, factors = _cached_jones(kind, first)
    else:
        shape = (-1,) if batch is None else (-1, 1)
        (jones, factors), turn = (
            _jones_of_each(kind, degrees.reshape(shape), differs.reshape(shape)),
            _apply_each,
        )
    run = partial(turn, jones, at) if factors is None else partial(_scale, factors, at)
    return run, jones.dtype.kind == "f"


def _cross(polarization: int, first: Where, second: Where, state: Amplitudes) -> None:
    """Apply couplers that reflect one polarization and transmit the other, as a PBS does."""
    light = state[polarization]
    held = light[first].copy() if isinstance(first, slice) else light[first]
    light[first] = light[second]
    light[second] = held


def _mix(mixing: Amplitudes, first: Where, second: Where, state: Amplitudes) -> None:
    """Apply couplers that mix both polarizations by the same matrix, as a beam splitter does."""
    light = _times(mixing, np.array((_gather(state, first), _gather(state, second))))
    _scatter(state, first, light[0])
    _scatter(state, second, light[1])


_PASS, _SWAP = [[1, 0], [0, 1]], [[0, 1], [1, 0]]


@cache
def _coupling(kind: Part) -> Callable[[Where, Where, Amplitudes], None] | None:
    h, v = both = kind.mixing.tolist()
    if _PASS in both and _SWAP in both:
        return partial(_cross, both.index(_SWAP))
    return partial(_mix, kind.mixing[0]) if h == v else None


def _permute(paths: Ints, to: Ints, state: Amplitudes) -> None:
    for light in (state[0], state[1]):
        light[to] = light[paths]


def _displace(by: int, state: Amplitudes) -> None:
    h = state[0]
    h[by:] = h[:-by]
    h[:by] = 0


def _modulate(axis: float | None, degrees: Floats, state: Amplitudes) -> None:
    """Apply a modulator in one round, skipping the idle time bins at both ends.

    With an `axis` it is a retarder, cos(φ/2) - i·sin(φ/2)·HWP(axis). Without one it is the phase exp(iφ).
    """
    driven = (degrees != 0).nonzero()[0]  # This is several times faster than on the floats themselves.
    at = slice(driven[0], driven[-1] + 1) if len(driven) else slice(0)
    light, degrees = state[:, at], degrees[at].reshape(-1, *[1] * (state.ndim - 2))
    if axis is None:
        light *= cis(degrees)
        return
    half, mirrored = cis(degrees / 2), _times(shared_jones(HWP, axis), light)
    mirrored *= -1j * half.imag
    light *= half.real
    light += mirrored


def kernels(layer: Layer, batch: int | None) -> list[Kernel]:
    """The kernels for a state of shape (2, paths), or (2, paths, batch); none if no fast path fits."""
    kind, paths, others = layer.kind, layer.paths, layer.others
    if kind.role == "permuter":
        return [(partial(_permute, paths, others), True)]
    if kind.role == "displacer" and not layer.actual:
        return [(partial(_displace, layer.settings_of(0)["by"]), True)]
    if kind.role == "modulator" and not layer.actual:
        return [(partial(_modulate, layer.settings_of(0).get("axis"), layer.degrees), False)]
    plates = kind.role == "plate" and kind.settings == (ANGLE,)
    coupling = _coupling(kind) if kind.role == "coupler" and not kind.settings else None
    if layer.actual or not (plates or coupling):
        return []
    if layer.wide:
        return [_plates(kind, layer.covered, layer.degrees, batch)] if len(paths) == 1 else []
    size = PIECE // (batch or 1) or 1
    if len(paths) > size:
        pieces = (slice(start, start + size) for start in range(0, len(paths), size))
        return [kernels(Layer(kind, paths[k], others[k], layer.degrees[k]), batch)[0] for k in pieces]
    if coupling:
        return [(partial(coupling, where(paths), where(others)), kind.real)]
    return [_plates(kind, where(paths), layer.degrees, batch)]
