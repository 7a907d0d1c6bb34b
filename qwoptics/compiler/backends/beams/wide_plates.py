"""Turns Jones layers into wave plates, each of which stands across as many paths as it can serve."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from qwoptics.compiler.backends.beams.beam_ir import JonesLayer
from qwoptics.compiler.grouping import distinct_rows
from qwoptics.compiler.matrices import TOLERANCE, scaled
from qwoptics.compiler.synthesis.dont_cares import BOTH, COMMON, EXACT, SEEN, SPLIT, cheapest, spare_phase
from qwoptics.compiler.synthesis.plates import SLOTS, settings
from qwoptics.compiler.synthesis.swept_plates import SweptPlates, swept_plates
from qwoptics.core.arrays import Complexes, Floats, Ints
from qwoptics.optics.counting import total
from qwoptics.optics.layer import Layer
from qwoptics.optics.parts import Part


class Strips(NamedTuple):
    """A Jones layer as ranges of paths, from `first` to `last`, that each have one matrix.

    `matrices` has the shape (strips, settings, 2, 2). `reachable` is the set of polarizations that can arrive
    in each strip, as in `dont_cares`.
    """

    first: Ints
    last: Ints
    matrices: Complexes
    reachable: Ints

    @staticmethod
    def of(layer: JonesLayer) -> Strips:
        layer = layer.merged()
        paths, starts, (h, v) = layer.paths, layer.starts, layer.lit_in_strips
        last = paths[-1:] if len(starts) == 1 else paths[np.append(starts[1:], 0) - 1]
        matrices = layer.matrices
        if matrices.shape[1] > 1 and abs(matrices - matrices[:, :1]).max() < TOLERANCE / 10:
            matrices = matrices[:, :1]
        return Strips(paths[starts], last, matrices, h + 2 * v)


def parts_and_dials(layers: Iterable[Layer]) -> tuple[int, int]:
    """What a sweep minimizes, in this order: the parts, and those of them that differ between settings."""
    layers = list(layers)
    return total(layers), sum(int(layer.turning.sum()) for layer in layers if layer.varies)


def plates_for(strips: Sequence[Strips], *, exact: bool, detected: bool = False) -> list[list[Layer]]:
    """The plates for each Jones layer.

    Unless they must be `exact`, each layer's may be off by a global phase, and wrong for dark modes. If the
    last layer's light is `detected` and that layer varies, as an analyser does, it may be off by any phases.
    """
    if exact:
        strips = [each._replace(reachable=np.full_like(each.reachable, BOTH)) for each in strips]
    fixed = iter(_fixed_plates([each for each in strips if each.matrices.shape[1] == 1], exact))
    varying = [each for each in strips if each.matrices.shape[1] > 1]
    analyser = [varying.pop()] if detected and varying and varying[-1] is strips[-1] else []
    swept = iter(_swept_plates(varying, exact) + _swept_plates(analyser, True, SEEN | SPLIT))
    return [next(fixed if each.matrices.shape[1] == 1 else swept) for each in strips]


def wide(kind: Part, first: Ints, last: Ints, **values: Floats) -> Layer:
    """A layer of plates from `first` to `last`. Each value has the shape (plates, settings)."""
    plain = {key: each[:, 0] for key, each in values.items()}
    degrees, through = plain.pop("degrees", np.empty(0)), last if (last > first).any() else last[:0]
    layer = Layer(kind, first, degrees=degrees, settings=plain, through=through)
    return layer.varying(**values) if any(each.shape[1] > 1 for each in values.values()) else layer


def _fixed_plates(strips: Sequence[Strips], exact: bool) -> list[list[Layer]]:
    """The plates for layers that are the same in all settings. All layers are worked out at once."""
    if not strips:
        return []
    first, last, matrices, reachable = (np.concatenate(arrays) for arrays in zip(*strips, strict=True))
    sizes = np.array([len(each.first) for each in strips])
    owners, matrices = np.arange(len(strips)).repeat(sizes), matrices[:, 0]
    if not exact:
        matrices = scaled(_global_phases(matrices, reachable, sizes)[owners], matrices)
    best, _, kinds = _cheapest(matrices, reachable)
    return _joined(first, last, owners, settings(best)[:, kinds, None])


def _joined(first: Ints, last: Ints, owners: Ints, degrees: Floats) -> list[list[Layer]]:
    """The layers of plates, given the angles (slots, strips, settings) and the Jones layer of each strip.

    Neighbouring strips that have the same plate at the same angle share it.
    """
    layers: list[list[Layer]] = [[] for _ in range(owners[-1] + 1)]
    for kind, angles in zip(SLOTS, degrees, strict=True):
        if not (needed := ~np.isnan(angles[:, 0])).any():
            continue
        joins = np.append(
            False, (abs(np.diff(angles, axis=0)).max(axis=1) < TOLERANCE) & (np.diff(owners) == 0)
        )
        starts, ends = np.flatnonzero(needed & ~joins), np.flatnonzero(needed & ~np.append(joins[1:], False))
        bounds = np.searchsorted(owners[starts], np.arange(len(layers) + 1))
        low, high, own = first[starts], last[ends], angles[starts]
        for number in np.flatnonzero(np.diff(bounds)).tolist():
            part = slice(bounds[number], bounds[number + 1])
            layers[number].append(wide(kind, low[part], high[part], degrees=own[part]))
    return layers


def _cheapest(matrices: Complexes, reachable: Ints) -> tuple[Complexes, Ints, Ints]:
    """For each distinct strip the cheapest matrix that serves, and its parts; and the kind of each strip."""
    examples, kinds = distinct_rows(np.column_stack([matrices.reshape(-1, 4), reachable]))
    return *cheapest(matrices[examples], reachable[examples], np.full(len(examples), EXACT)), kinds


def _probed(sizes: Ints) -> Ints:
    """The first, second and last strip of each layer, whose spare phases are tried as the global one."""
    starts = np.cumsum(sizes) - sizes
    return np.concatenate([starts, starts + (sizes > 1), starts + sizes - 1])


def _global_phases(matrices: Complexes, reachable: Ints, sizes: Ints) -> Complexes:
    """For each layer, the phase factor that makes it cheapest, of those that suit one of its strips."""
    tried, owners = _probed(sizes), np.arange(len(sizes)).repeat(sizes)
    examples, kinds = distinct_rows(np.column_stack([matrices[tried].reshape(-1, 4), reachable[tried]]))
    chosen = tried[examples]
    spare = spare_phase(matrices[chosen], reachable[chosen], np.full(len(chosen), EXACT))[kinds]
    options = spare.conj().reshape(3, -1)
    if (sizes == 1).all():
        return np.asarray(options[0])
    options = np.vstack([np.ones(len(sizes)), options])
    _, parts, kinds = _cheapest(scaled(options[:, owners], matrices).reshape(-1, 2, 2), np.tile(reachable, 4))
    totals = np.add.reduceat(parts[kinds].reshape(4, -1), tried[: len(sizes)], axis=1)
    return np.asarray(options[totals.argmin(axis=0), np.arange(len(sizes))])


def _swept_plates(strips: Sequence[Strips], exact: bool, demand: int = EXACT) -> list[list[Layer]]:
    """The plates for layers that differ between settings. Layers with equal matrices are worked out once."""
    if not strips:
        return []
    numbers: dict[bytes, int] = {}
    kinds = [numbers.setdefault(s.matrices.tobytes() + s.reachable.tobytes(), len(numbers)) for s in strips]
    examples = dict(zip(kinds, strips, strict=True)).values()
    matrices, reachable = (np.concatenate(arrays) for arrays in list(zip(*examples, strict=True))[2:])
    sizes = np.array([len(each.first) for each in examples])
    starts, owners = np.cumsum(sizes) - sizes, np.arange(len(sizes)).repeat(sizes)
    # A lone strip is free of the global phase outright. Several must agree on one.
    demands = np.where((sizes == 1)[owners] & (not exact), demand & ~COMMON, demand)
    phases = np.ones((1, len(sizes), matrices.shape[1]), complex)
    if not exact and (sizes > 1).any():
        tried = _probed(sizes)
        spare = _fitted(matrices[tried], reachable[tried], np.full(len(tried), demand & ~COMMON)).phase
        phases = np.concatenate(
            [phases, np.where(sizes[:, None] > 1, spare.conj().reshape(3, len(sizes), -1), 1)]
        )
    options = scaled(phases[:, owners], matrices).reshape(-1, *matrices.shape[1:])
    fit = _fitted(options, np.tile(reachable, len(phases)), np.tile(demands, len(phases)))
    parts, dials = (np.add.reduceat(each.reshape(len(phases), -1), starts, axis=1) for each in fit[2:])
    best = np.lexsort([dials, parts], axis=0)[0]
    angles = np.split(fit.degrees[:, best[owners] * len(owners) + np.arange(len(owners))], starts[1:], axis=1)
    return [
        _joined(each.first, each.last, np.zeros_like(each.first), angles[kind])[0]
        for each, kind in zip(strips, kinds, strict=True)
    ]


def _fitted(matrices: Complexes, reachable: Ints, demands: Ints) -> SweptPlates:
    """`swept_plates`, worked out once for each distinct strip."""
    numbers: dict[tuple[bytes, int, int], int] = {}
    keys = zip((each.tobytes() for each in matrices), reachable.tolist(), demands.tolist(), strict=True)
    kinds = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
    examples = np.unique(kinds, return_index=True)[1]
    degrees, phase, parts, dials = swept_plates(matrices[examples], reachable[examples], demands[examples])
    return SweptPlates(degrees[:, kinds], phase[kinds], parts[kinds], dials[kinds])
