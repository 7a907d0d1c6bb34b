"""Walks in continuous time: exp(-iHt) on the sites of a graph."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from qwoptics.core.arrays import Complexes, Floats, Ints
from qwoptics.walk.spaces import Coinless, Network, Space


def adjacency(graph: Space) -> Floats | Complexes:
    """Only a graph given by its edges has weights or loops. A cycle or grid of two joins its sites once."""
    sites, coins = graph.arcs
    ends = graph.flip_flopped(sites, coins)[0]
    weights = graph.weights if isinstance(graph, Network) else None
    links = np.zeros((graph.sites, graph.sites), float if weights is None else weights.dtype)
    if isinstance(graph, Network):
        links[sites, ends] = 1 if weights is None else weights
    else:
        joined = (ends >= 0) & (ends < graph.sites) & (ends != sites)
        links[sites[joined], ends[joined]] = 1
    return links


def propagator(space: Coinless, time: float, rate: float, laplacian: bool, marked: Ints) -> Complexes:
    """exp(-iHt) on all modes, for H = -rate · C - Σ |w><w|, where C is A or, for the `laplacian`, A - D.

    D holds each site's sum of weights. If any weight is complex it holds the sum of their magnitudes,
    which gives the magnetic Laplacian, and keeps H Hermitian.
    """
    links = adjacency(space.graph)
    strengths = (abs(links) if np.iscomplexobj(links) else links).sum(axis=0)
    hamiltonian = -rate * (links - laplacian * np.diag(strengths))
    hamiltonian[marked, marked] -= 1
    present = space.arcs[0]
    hamiltonian = hamiltonian[np.ix_(present, present)]
    energies, states = _diagonalized(hamiltonian.tobytes(), hamiltonian.dtype.str, len(present))
    modes, matrix = space.modes(*space.arcs), np.eye(2 * space.paths, dtype=complex)
    matrix[np.ix_(modes, modes)] = (states * np.exp(-1j * time * energies)) @ states.conj().T
    return matrix


@lru_cache(1)
def _diagonalized(entries: bytes, dtype: str, size: int) -> tuple[Floats, Floats | Complexes]:
    """The eigenvalues and eigenvectors of a Hermitian matrix. A sweep over the time asks for them often."""
    return np.linalg.eigh(np.frombuffer(entries, dtype).reshape(size, size))
