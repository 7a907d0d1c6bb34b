"""The state-vector simulator, which sends amplitudes through layers of parts.

A state has the shape (2, paths, batch...), where the first axis is the polarization, H or V.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

import numpy as np

from qwoptics.core.arrays import Complexes, Floats
from qwoptics.optics.layer import Layer, aligned
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.parts import BS
from qwoptics.optics.transfers import Entry, Matrix, is_just, times
from qwoptics.simulation import fusion
from qwoptics.simulation.kernels import Amplitudes, Kernel, kernels
from qwoptics.simulation.opening import opening


def apply(layer: Layer, state: Amplitudes) -> None:
    """Send `state` through one layer, in place, straight from its transfer matrix.

    This is the reference implementation. Tests compare the fast paths of `advance` with it.
    """
    role, at, others = layer.kind.role, layer.covered, layer.others
    if role == "dephaser":
        raise ValueError("a dephaser acts on a density matrix, not on amplitudes")
    if role == "permuter":
        state[:, others] = state[:, at]
    elif role == "coupler":
        for light, matrix in zip(state, (layer.transfer[0], layer.transfer[-1]), strict=True):
            light[at], light[others] = _product(matrix, light[at], light[others])
    else:
        matrix, (h, v) = layer.transfer[0], state
        h[at], v[at] = _product(matrix, h[at].copy() if isinstance(at, slice) else h[at], v[at])
        if role == "displacer":
            by = layer.settings_of(0)["by"]
            h[by:] = h[:-by]
            h[:by] = 0


def apply_adjoint(layer: Layer, state: Amplitudes) -> None:
    """Multiply `state`, in place, by the conjugate transpose of the layer's matrix."""
    role, at, others = layer.kind.role, layer.covered, layer.others
    if role == "permuter":
        state[:, at] = state[:, others]
        return
    conjugated = ([np.conj(entry) for row in matrix for entry in row] for matrix in layer.transfer)
    adjoints = [((a, c), (b, d)) for a, b, c, d in conjugated]
    if role == "coupler":
        for light, matrix in zip(state, (adjoints[0], adjoints[-1]), strict=True):
            light[at], light[others] = _product(matrix, light[at], light[others])
        return
    h, v = state
    if role == "displacer":
        by = layer.settings_of(0)["by"]
        h[:-by] = h[by:]
        h[-by:] = 0
    h[at], v[at] = _product(adjoints[0], h[at].copy(), v[at])


def _product(matrix: Matrix, first: Amplitudes, second: Amplitudes) -> list[Entry]:
    """matrix · (first, second), leaving out the terms that are 0."""
    rows = []
    for row in matrix:
        a, b = (aligned(entry, first.ndim) for entry in row)
        if is_just(a, 0) or is_just(b, 0):
            rows.append(times(b, second) if is_just(a, 0) else times(a, first))
        else:
            rows.append(a * first + b * second)
    return rows


def advance(layers: Iterable[Layer], state: Amplitudes) -> Amplitudes:
    """The state after the layers. The array passed in is overwritten, and stays real as long as it can.

    Each layer takes the fastest method that fits it. Full layers of beam splitters are collected in the bit
    mask `waiting` and applied together by `fusion`. Ideal parts run as specialized kernels, and all others go
    through `apply`. The choice is cached for a layer that occurs more than once.
    """
    shape = state.shape
    if not state.size:
        return state
    paths = shape[1]
    batch = state.size // (2 * paths) if state.ndim > 2 else None
    state = np.ascontiguousarray(state if batch is None else state.reshape(2, paths, batch))
    real = state.dtype == float
    met: set[Layer] = set()
    repeated: dict[Layer, int | list[Kernel]] = {}
    waiting = 0

    def plainly(layer: Layer, state: Amplitudes) -> None:
        apply(layer, state.reshape(shape))

    for layer in layers:
        work = repeated.get(layer)
        if work is None:
            work = (layer.kind is BS and fusion.stride(layer, paths)) or kernels(layer, batch)
            if not work:
                work = [(partial(plainly, layer), layer.kind.real and not layer.actual)]
            elif layer in met:
                repeated[layer] = work
            else:
                met.add(layer)
        if isinstance(work, int):
            if waiting & work:
                fusion.split(state, waiting)
                waiting = 0
            waiting |= work
            continue
        if waiting:
            fusion.split(state, waiting)
            waiting = 0
        for run, stays_real in work:
            if real and not stays_real:
                state, real = state.astype(complex), False
            run(state)
    fusion.split(state, waiting)
    return state.reshape(shape)


def propagate(layers: Iterable[Layer], state: Complexes | Floats) -> Complexes:
    """The state after the layers. The one passed in is left as it is."""
    start = (
        np.array(state, complex, order="C") if state.imag.any() else np.array(state.real, float, order="C")
    )
    return advance(layers, start).astype(complex, copy=False)


def from_source(netlist: Netlist, layers: Iterable[Layer]) -> Amplitudes:
    """The netlist's photon after `layers`. Without a source it enters as H at the first entrance."""
    return advance(*opening(layers, netlist.photon, netlist.paths))


def unitary(layers: Iterable[Layer], paths: int) -> Complexes:
    """The whole matrix, in the order coin ⊗ position."""
    size = 2 * paths
    return (
        advance(layers, np.eye(size).reshape(2, paths, size)).reshape(size, size).astype(complex, copy=False)
    )
