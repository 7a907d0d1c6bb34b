"""The transfer functions of the optimizer's two data-flow analyses.

The forward analysis finds the polarizations that light can reach on each edge. The backward one is a liveness
analysis: it finds what a detector could notice there. `synthesis/dont_cares.py` defines their bit sets. The
graph has no cycles, so one pass in each direction is enough. Each rule is written for one edge or node and
tabulated for every case, so that a whole layer is one array look-up.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qwoptics.compiler.matrices import ANTIDIAGONAL, FULL
from qwoptics.compiler.synthesis.dont_cares import (
    BOTH,
    COMMON,
    EXACT,
    ONLY_H,
    ONLY_V,
    PHASE_H,
    PHASE_V,
    PHASES,
    SEEN,
    SEEN_H,
    SEEN_V,
    SPLIT,
)
from qwoptics.core.arrays import Bools, Ints

Bytes = NDArray[np.uint8]
Bits = NDArray[np.integer[Any]]

BS_NODE, PBS_NODE, NO_NODE = range(3)

KINDS, SPARSITIES, SETS, DEMANDS = 3, 3, BOTH + 1, EXACT + 1
"""How many values a node's kind, a sparsity, a set of polarizations and a demand can take."""

_OF_H, _OF_V = SEEN_H | PHASE_H, SEEN_V | PHASE_V


def polarizations(modes: Bools) -> Bytes:
    """A mask of shape (2, paths), as a set of polarizations for each path."""
    h, v = modes.view(np.uint8)
    return np.asarray(h * ONLY_H + v * ONLY_V)


def modes_of(sets: Bytes) -> Bools:
    return np.stack([sets & ONLY_H > 0, sets & ONLY_V > 0])


def _where(condition: Bools, flags: Ints | int) -> Ints:
    return np.where(condition, flags, 0)


def _phases_of(sets: Ints) -> Ints:
    return _where(sets & ONLY_H > 0, PHASE_H) | _where(sets & ONLY_V > 0, PHASE_V)


def _flipped(flags: Ints) -> Ints:
    """A set or a demand with H and V exchanged. Each flag of V is twice that of H."""
    return (flags & _OF_H) * 2 | (flags & _OF_V) // 2 | flags & (COMMON | SPLIT)


def _reachable_after_jones(sparsity: Ints, reachable: Ints) -> Ints:
    """A full matrix sends either polarization to both, and an antidiagonal one exchanges them."""
    cases = [reachable == 0, sparsity == FULL, sparsity == ANTIDIAGONAL]
    return np.select(cases, [0, BOTH, _flipped(reachable)], reachable)


def _reachable_after_node(kind: Ints, own: Ints, other: Ints) -> Ints:
    """A BS sends both inputs to each output. A PBS sends it H from its own path, and V from the other."""
    return np.select([kind == BS_NODE, kind == PBS_NODE], [own | other, own & ONLY_H | other & ONLY_V], own)


def _narrowed(demand: Ints, reachable: Ints) -> Ints:
    """Where one polarization is reachable, its own phase and the common phase are the same thing."""
    own = _phases_of(reachable)
    matters = (demand & own > 0) & (demand & COMMON > 0)
    return np.where(reachable == BOTH, demand, demand & (SEEN | SPLIT) | _where(matters, own | COMMON))


def _demand_before_jones(sparsity: Ints, reachable: Ints, demand: Ints) -> Ints:
    """A full matrix makes H and V interfere, so if its outputs are told apart, both phases matter."""
    cases = [demand & SPLIT == 0, sparsity == FULL, sparsity == ANTIDIAGONAL]
    return _narrowed(np.select(cases, [demand, demand | SEEN | PHASES, _flipped(demand)], demand), reachable)


def _demand_before_node(kind: Ints, reachable_beside: Ints, own: Ints, other: Ints) -> Ints:
    """`own` and `other` are demanded at the node's two outputs. `reachable_beside` is on its other input."""
    # At a BS, a polarization that is seen interferes with the same one on the other input.
    either = own | other
    interfering = reachable_beside & either & SEEN
    before_bs = either | _phases_of(interfering) | _where(interfering > 0, COMMON)
    before_bs |= _where((reachable_beside > 0) & (either > 0), SPLIT)
    # A PBS parts H from V, so a phase that matters to either is one against light on another path.
    routed = own & _OF_H | other & _OF_V
    before_pbs = routed | _where(routed & PHASES > 0, COMMON) | _where(routed > 0, SPLIT)
    return np.select([kind == BS_NODE, kind == PBS_NODE], [before_bs, before_pbs], own)


def _tabulated(rule: Callable[..., Ints], *sizes: int) -> Bytes:
    """`table[a, b, ...]` is `rule(a, b, ...)`."""
    return np.broadcast_to(rule(*np.indices(sizes, sparse=True)), sizes).astype(np.uint8, order="C")


REACHABLE_AFTER_JONES = _tabulated(_reachable_after_jones, SPARSITIES, SETS)
REACHABLE_AFTER_NODE = _tabulated(_reachable_after_node, KINDS, SETS, SETS)
DEMAND_BEFORE_JONES = _tabulated(_demand_before_jones, SPARSITIES, SETS, DEMANDS)
DEMAND_BEFORE_NODE = _tabulated(_demand_before_node, KINDS, SETS, DEMANDS, DEMANDS)
NARROWED = _tabulated(_narrowed, DEMANDS, SETS)


def reachable_through(kind: Ints, sparsity: Ints, reachable: Bits) -> Bytes:
    """What leaves a node, given what enters the two edges into it, which are the last axis."""
    arriving = REACHABLE_AFTER_JONES[sparsity, reachable]
    return REACHABLE_AFTER_NODE[kind[..., None], arriving, arriving[..., ::-1]]


def demand_through(kind: Ints, arriving: Bytes, sparsity: Ints, leaving: Bytes, demand: Bits) -> Bytes:
    """What is demanded at a node's inputs, given what is demanded at the ends of the two edges out of it."""
    ports = DEMAND_BEFORE_JONES[sparsity, leaving, demand]
    inputs = DEMAND_BEFORE_NODE[kind[..., None], arriving[..., ::-1], ports, ports[..., ::-1]]
    return NARROWED[inputs, arriving]
