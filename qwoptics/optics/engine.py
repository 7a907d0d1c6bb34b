"""Sends light through ranks. A state has the shape (2, paths, batch...)."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from qwoptics.arrays import Complexes
from qwoptics.optics.netlist import Netlist, Source
from qwoptics.optics.rank import Rank


def apply(rank: Rank, state: Complexes) -> None:
    """Send `state` through one rank, in place."""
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


def propagate(ranks: Iterable[Rank], state: Complexes) -> Complexes:
    """The state after the ranks. The one passed in is left as it is."""
    state = np.array(state, complex)
    for rank in ranks:
        apply(rank, state)
    return state


def source_state(netlist: Netlist) -> Complexes:
    """The photon as it enters: H on path 0 where the netlist has no source."""
    source = netlist.source or Source()
    state = np.zeros((2, netlist.paths), complex)
    state[source.polarization, source.path] = 1
    return state


def output_state(netlist: Netlist) -> Complexes:
    return propagate(netlist.ranks(), source_state(netlist))


def unitary(ranks: Iterable[Rank], paths: int) -> Complexes:
    """The whole matrix, in the order coin ⊗ position."""
    size = 2 * paths
    return propagate(ranks, np.eye(size, dtype=complex).reshape(2, paths, size)).reshape(size, size)
