"""Evolves a density matrix through layers, for light that dephasing has made partly incoherent.

A density matrix has the shape (2, paths, 2, paths, batch...). The engine can treat it as a batch of state
vectors, one for each column, so A ρ A† is computed in two passes, as A (A ρ)†.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import groupby, islice

import numpy as np

from qwoptics.core.arrays import Floats
from qwoptics.core.diagnostics import Span, fault
from qwoptics.core.limits import DENSITY_PATHS
from qwoptics.optics.layer import Layer
from qwoptics.optics.transfers import dense
from qwoptics.simulation.engine import advance
from qwoptics.simulation.kernels import Amplitudes

_RUN = 64
"""The most layers that are held at once, for the two passes."""


def require_room(paths: int, span: Span) -> None:
    """Raise a `limit` error if a density matrix on this many paths would be too large."""
    if paths > DENSITY_PATHS:
        message = f"dephasing needs a density matrix on {paths:,} paths, over the limit of {DENSITY_PATHS:,}"
        raise fault("limit", message, span, "a dephaser dephases, and so does a visibility below 1")


def of_state(state: Amplitudes) -> Amplitudes:
    """|ψ><ψ| for a state of shape (2, paths, batch...)."""
    density: Amplitudes = state[:, :, None, None] * state.conj()
    return density


def populations(density: Amplitudes) -> Floats:
    """The diagonal, which is the power in each mode: shape (2, paths, batch...), and clipped at 0."""
    power: Floats = np.maximum(np.einsum("apap...->ap...", density).real, 0)
    return power


def evolve(layers: Iterable[Layer], density: Amplitudes) -> Amplitudes:
    """The density matrix after the layers. The array passed in is overwritten."""
    lit = _lit(density)
    for alone, group in groupby(layers, lambda layer: layer.kind.role in ("sink", "dephaser")):
        while run := list(islice(group, 1 if alone else _RUN)):
            first = run[0]
            if first.kind.role == "dephaser":
                _dephase(density[:, lit, :, lit], first.settings_of(0)["of"], first.value("strength")[0])
            elif first.kind.role == "sink":
                density[:, first.covered] = density[:, :, :, first.covered] = 0
            elif density.ndim == 4 and _acts_alike(run, lit):
                density = density.astype(complex, copy=False)
                lit = _apply_uniform(run, density, lit)
            else:
                density = advance(run, _adjoint(advance(run, density)))
                lit = _lit(density)
    return density


def _lit(density: Amplitudes) -> slice:
    """The range of paths outside which the matrix is 0. A row is 0 if its diagonal entry is."""
    diagonal = np.einsum("apap...->ap...", density)
    paths = np.flatnonzero(diagonal.reshape(2, density.shape[1], -1).any(axis=(0, 2)))
    return slice(int(paths[0]), int(paths[-1]) + 1) if len(paths) else slice(0, 0)


def _acts_alike(run: Sequence[Layer], lit: slice) -> bool:
    """Whether each layer has one matrix for all the light, as a wide plate or a displacer does."""
    stop = lit.stop
    for layer in run:
        at = layer.covered
        if not isinstance(at, slice) or (at.start or 0) > lit.start or (at.stop or stop) < stop:
            return False
        if any(np.size(entry) > 1 for row in layer.transfer[0] for entry in row):
            return False
        stop += layer.settings_of(0)["by"] if layer.kind.role == "displacer" else 0
    return True


def _apply_uniform(run: Sequence[Layer], density: Amplitudes, lit: slice) -> slice:
    """Apply layers that treat all lit paths alike, in place. Returns the paths that are lit afterwards.

    J ρ J† is J ⊗ conj J on the four blocks HH, HV, VH and VV, and a displacer moves H's rows and columns.
    """
    jones: Amplitudes = np.eye(2)
    for number, layer in enumerate(run, 1):
        jones = dense(layer.transfer[0]).reshape(2, 2) @ jones
        by = layer.settings_of(0)["by"] if layer.kind.role == "displacer" else 0
        if not by and number < len(run):
            continue
        blocks = density[:, lit, :, lit].swapaxes(1, 2)
        turned = (np.kron(jones, jones.conj()) @ blocks.reshape(4, -1)).reshape(blocks.shape)
        moved = slice(lit.start + by, lit.stop + by), lit
        blocks[0, :, :by] = blocks[:, 0, :, :by] = 0
        for a, b in np.ndindex(2, 2):
            target = density[a, moved[a], b, moved[b]]
            target[...] = turned[a, b, : target.shape[0], : target.shape[1]]
        jones, lit = np.eye(2), slice(lit.start, min(lit.stop + by, density.shape[1]))
    return lit


def _adjoint(density: Amplitudes) -> Amplitudes:
    adjoint: Amplitudes = np.conjugate(np.moveaxis(density, (0, 1), (2, 3)), order="C")
    return adjoint


def _dephase(density: Amplitudes, of: str, strength: Floats) -> None:
    """Multiply the coherences between different modes, polarizations or paths by 1 - `strength`, in place."""
    if of == "polarization":
        density[0, :, 1] *= 1 - strength
        density[1, :, 0] *= 1 - strength
        return
    # With no sum in it, einsum gives a writable view of the diagonal.
    spared = np.einsum("apap...->ap..." if of == "mode" else "apbp...->apb...", density)
    before = spared.copy()
    density *= 1 - strength
    spared[...] = before
