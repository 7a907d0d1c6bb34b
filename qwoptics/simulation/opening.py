"""A fast path for the first layers of a bench, while the photon is in a uniform superposition of paths.

Most benches begin with a tree of beam splitters. Until that ends, the state is one Jones vector times an
equal amplitude on each lit path. So a layer costs only a check that it acts on exactly those paths.

It makes the simulation of an algorithm with a million parts twice as fast, and gains nothing on small ones.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from qwoptics.core.arrays import Ints
from qwoptics.optics.layer import Layer
from qwoptics.optics.netlist import Source
from qwoptics.optics.parts import ANGLE, BS
from qwoptics.simulation.kernels import Amplitudes, shared_jones


def _are_the_lit_paths(paths: Ints, lit: tuple[Ints, ...]) -> bool:
    """Whether `paths` are the groups of `lit` paths, either interleaved or one group after another."""
    groups = len(lit)
    if len(paths) != groups * len(lit[0]):
        return False
    return any(
        all(map(np.array_equal, dealt, lit))
        for dealt in (paths.reshape(-1, groups).T, paths.reshape(groups, -1))
    )


def opening(layers: Iterable[Layer], source: Source, paths: int) -> tuple[Iterator[Layer], Amplitudes]:
    """Apply layers while the superposition stays uniform. Returns the remaining layers and the state."""
    left = iter(layers)
    light: Amplitudes = np.eye(2)[source.polarization]
    lit: tuple[Ints, ...] = (np.array([source.path]),)
    splitters = 0
    for layer in left:
        alike = layer.kind.role == "plate" and layer.kind.settings == (ANGLE,) and layer.angle is not None
        if (
            not (alike or layer.kind is BS)
            or layer.wide
            or layer.actual
            or not _are_the_lit_paths(layer.paths, lit)
        ):
            left = chain([layer], left)
            break
        if layer.angle is None:
            # No path is touched by two parts, so every second port is dark.
            lit, splitters = (layer.paths, layer.others), splitters + 1
        else:
            light = shared_jones(layer.kind, layer.angle) @ light
    light = light[:, None] * 0.5 ** (splitters / 2)
    if 1 << splitters == paths:
        return left, np.repeat(light, paths, axis=1)
    state = np.zeros((2, paths), light.dtype)
    for group in lit:
        state[:, group] = light
    return left, state
