"""Coins of any degree: plates on one path, or a small mesh on each site's paths."""

from __future__ import annotations

import numpy as np

from qwoptics.compiler.backends.cubes.lowering.matrices import Matrices
from qwoptics.compiler.grouping import distinct_rows
from qwoptics.compiler.matrices import TOLERANCE
from qwoptics.compiler.structure.recognize import spare_phase
from qwoptics.compiler.synthesis.operations import Operation, coins, placed
from qwoptics.core.arrays import Bools, Complexes, Ints
from qwoptics.walk.spaces import Space
from qwoptics.walk.steps import Coin

Placed = list[tuple[Ints, Complexes]]
"""For each degree: the paths of the sites, a row each, and their matrices with any spare mode filled in."""

_MOST_PATTERNS = 32
"""A step's coins are built for their lit states alone, unless that makes more different ones than this."""

_SAMPLES = 7


def place_coin(coin: Coin, space: Space, t: int) -> Placed:
    found: Placed = []
    for sites, own in coin.blocks(space, t):
        matrices = with_spare_mode(own)
        found.append((space.first_paths[sites][:, None] + np.arange(matrices.shape[-1] // 2), matrices))
    return found


def with_spare_mode(matrices: Complexes) -> Complexes:
    """A site of odd degree leaves one mode of its last path unused. Its coins get a row and column for it."""
    if matrices.shape[-1] % 2:
        matrices = np.pad(matrices, [*[(0, 0)] * (matrices.ndim - 2), (0, 1), (0, 1)])
        matrices[..., -1, -1] = 1
    return matrices


def by_polarization(matrices: Complexes) -> Complexes:
    """Coins in the order polarization ⊗ path. Coin state k is polarization k % 2 on path k // 2."""
    order = np.arange(matrices.shape[-1]).reshape(-1, 2).T.ravel()
    return matrices[..., order[:, None], order]


def common_phase(coin: Placed, space: Space) -> complex:
    """The phase factor for which most of the coin's matrices would need a phase shifter, or else 1."""
    if not coin:
        return 1
    degree = int(space.degrees[space.site_of_path[coin[0][0][0, 0]]])
    samples = coin[0][1][:: 1 + len(coin[0][1]) // _SAMPLES, :degree, :degree]
    phases = spare_phase(samples)
    votes = (abs(phases[:, None] ** 2 - phases**2) < TOLERANCE).sum(axis=1)
    return complex(phases[votes.argmax()]) if 2 * votes.max() > len(samples) else 1


def without_global_phase(coin: Placed, phase: complex, space: Space, lit: Bools | None) -> Placed:
    """The coin without that phase, if all the light gets it."""
    if phase == 1:
        return coin
    elsewhere = np.ones((2, space.paths), bool) if lit is None else lit.copy()
    rephased: Placed = []
    for paths, matrices in coin:
        degree = int(space.degrees[space.site_of_path[paths[0, 0]]])
        elsewhere[0, paths] = elsewhere[1, paths[:, : degree // 2]] = False
        rephased.append((paths, matrices / np.where(np.arange(matrices.shape[-1]) < degree, phase, 1)))
    return coin if elsewhere.any() else rephased


def lower_coin(coin: Placed, lit: Bools | None, builder: Matrices) -> list[Operation]:
    """The operations for a coin on the sites that have a `lit` mode. Equal matrices are built once."""
    operations: list[Operation] = []
    for paths, matrices in coin:
        width = paths.shape[1]
        if lit is not None:
            light = (lit[0] | lit[1]).take(paths)
            (reached,) = (light[:, 0] if width == 1 else light.any(axis=1)).nonzero()
            paths, matrices = paths.take(reached, 0), matrices[reached] if len(matrices) > 1 else matrices
        if not len(paths):
            continue
        if width == 1:
            operations += coins(paths[:, 0], matrices)
            continue
        first, kinds = distinct_rows(matrices)
        kinds = np.broadcast_to(kinds, len(paths))
        patterns = np.ones((len(paths), 2, width), bool)
        if lit is not None and builder.structured:
            own = lit[:, paths].swapaxes(0, 1)
            examples, cases = distinct_rows(np.column_stack([kinds, own.reshape(len(paths), -1)]))
            if len(examples) <= _MOST_PATTERNS:
                first, kinds, patterns = examples, cases, own
        for kind, example in enumerate(first):
            layers = builder.layers(by_polarization(matrices[example % len(matrices)]), patterns[example])
            operations += placed(layers, paths if len(first) == 1 else paths[kinds == kind])
    return operations
