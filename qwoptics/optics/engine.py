"""Sends light through ranks. A state has the shape (2, paths, batch...)."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from qwoptics.arrays import Complexes, Floats
from qwoptics.optics import fusion
from qwoptics.optics.kernels import Amplitudes, Kernel, kernels
from qwoptics.optics.netlist import Netlist, Source
from qwoptics.optics.opening import opening
from qwoptics.optics.parts import BS
from qwoptics.optics.rank import Rank


def apply(rank: Rank, state: Complexes) -> None:
    """Send `state` through one rank, in place, straight from the table of parts.

    This is the definition, which tests hold `advance` to.
    """
    paths, others = rank.paths, rank.others
    if rank.kind.role == "permuter":
        state[:, others] = state[:, paths]
    elif rank.kind.role == "coupler":
        for light, ((a, b), (c, d)) in zip(state, rank.kind.mixing, strict=True):
            first, second = light[paths], light[others]
            light[paths], light[others] = a * first + b * second, c * first + d * second
    else:
        jones = rank.jones().reshape(-1, 2, 2, *[1] * (state.ndim - 2))
        h, v = state[0, paths], state[1, paths]
        state[0, paths] = jones[:, 0, 0] * h + jones[:, 0, 1] * v
        state[1, paths] = jones[:, 1, 0] * h + jones[:, 1, 1] * v


def advance(ranks: Iterable[Rank], state: Amplitudes) -> Amplitudes:
    """The state after the ranks. The one passed in is used up, and a real one stays real while it can."""
    shape = state.shape
    if not state.size:
        return state
    paths = shape[1]
    batch = state.size // (2 * paths) if state.ndim > 2 else None
    state = np.ascontiguousarray(state if batch is None else state.reshape(2, paths, batch))
    real = state.dtype == float
    met: set[Rank] = set()
    repeated: dict[Rank, int | list[Kernel]] = {}
    waiting = 0
    for rank in ranks:
        work = repeated.get(rank)
        if work is None:
            work = (rank.kind is BS and fusion.stride(rank, paths)) or kernels(rank, batch)
            if rank in met:
                repeated[rank] = work
            met.add(rank)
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


def propagate(ranks: Iterable[Rank], state: Complexes | Floats) -> Complexes:
    """The state after the ranks. The one passed in is left as it is."""
    start = (
        np.array(state, complex, order="C") if state.imag.any() else np.array(state.real, float, order="C")
    )
    return advance(ranks, start).astype(complex, copy=False)


def from_source(netlist: Netlist, ranks: Iterable[Rank]) -> Amplitudes:
    """The netlist's photon after `ranks`. Without a source it enters as H on path 0."""
    return advance(*opening(ranks, netlist.source or Source(), netlist.paths))


def source_state(netlist: Netlist) -> Complexes:
    return from_source(netlist, ()).astype(complex)


def output_state(netlist: Netlist) -> Complexes:
    return from_source(netlist, netlist.ranks()).astype(complex, copy=False)


def unitary(ranks: Iterable[Rank], paths: int) -> Complexes:
    """The whole matrix, in the order coin ⊗ position."""
    size = 2 * paths
    return (
        advance(ranks, np.eye(size).reshape(2, paths, size)).reshape(size, size).astype(complex, copy=False)
    )
