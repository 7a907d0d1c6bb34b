"""A table of Jones matrices that depend on the setting. Each such *family* is stored and priced once."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from hashlib import blake2b
from typing import NamedTuple

import numpy as np

from qwoptics.compiler.backends.cubes.graph.dataflow import Bits
from qwoptics.compiler.grouping import distinct_rows
from qwoptics.compiler.matrices import IDENTITY, TOLERANCE, nearest_unitary, sparsity_of, times
from qwoptics.compiler.synthesis.plates import SLOTS
from qwoptics.compiler.synthesis.swept_plates import swept_plates
from qwoptics.core.arrays import Bools, Complexes, Floats, Ints
from qwoptics.optics.layer import Layer, plates

_MOST_AT_ONCE = 2**16
"""How many matrices are handed to `swept_plates` in one call, which bounds its temporary arrays."""


class PlateRun(NamedTuple):
    """One row of `SweptPlates`. `degrees` has the shape (slots, settings), and `phase` (settings,)."""

    degrees: Floats
    phase: Complexes
    parts: int
    dials: int


class Families:
    """Families are referred to by number, and number 0 is the identity in every setting."""

    def __init__(self, settings: int) -> None:
        self.settings = settings
        self._matrices: list[Complexes] = [IDENTITY[None]]
        self._sparsity = [0]
        self._numbers: dict[bytes, int] = {}
        self._results: dict[Hashable, int] = {}
        self._runs: dict[Hashable, PlateRun] = {}

    def __getitem__(self, numbers: Ints) -> Complexes:
        """Shape (n, settings, 2, 2), or (n, 1, 2, 2) if none of them varies."""
        return np.stack(np.broadcast_arrays(*(self._matrices[number] for number in numbers.tolist())))

    def add(self, families: Complexes) -> Ints:
        """The numbers of a stack of shape (n, 1 or settings, 2, 2)."""
        families = nearest_unitary(np.asarray(families, complex))
        fixed = abs(families - families[:, :1]).max(axis=(1, 2, 3)) < TOLERANCE / 10
        idle = fixed & (abs(families[:, 0] - IDENTITY) < TOLERANCE / 10).all(axis=(1, 2))
        sparsity, numbers = sparsity_of(abs(families).max(axis=1)), np.zeros(len(families), np.intp)
        for row in np.flatnonzero(~idle).tolist():
            family = np.array(families[row, :1] if fixed[row] else families[row], order="C")
            # Families that differ only by rounding error nearly always get the same fingerprint.
            fingerprint = blake2b(np.rint(family.view(float) * 2.0**42).astype(np.int64).data).digest()
            numbers[row] = self._numbers.setdefault(fingerprint, len(self._matrices))
            if numbers[row] == len(self._matrices):
                self._matrices.append(family)
                self._sparsity.append(sparsity.item(row))
        return numbers

    def of_layer(self, layer: Layer) -> Ints:
        """The family of each plate in a layer."""
        numbers, turning = np.empty(len(layer), np.intp), layer.turning
        tables = [(~turning, layer.degrees[:, None])] + [(turning, each) for each in layer.varies.values()]
        for rows, degrees in tables:
            if rows.any():
                own = np.ascontiguousarray(degrees[rows])
                whole_rows = own.view(f"V{own[0].nbytes}").ravel()
                _, first, which = np.unique(whole_rows, return_index=True, return_inverse=True)
                numbers[rows] = self.add(layer.kind.jones(own[first]))[which]
        return numbers

    def sparsity(self, numbers: Ints) -> Ints:
        """Where each family can send each polarization, in any setting. See `sparsity_of`."""
        return np.array(self._sparsity)[numbers]

    def varies(self, numbers: Ints) -> Bools:
        return np.array([len(self._matrices[number]) > 1 for number in numbers.tolist()], bool)

    def apply(self, function: Callable[..., Complexes], *arguments: Ints, given: Bits | None = None) -> Ints:
        """The families that `function` makes of those in `arguments`, worked out once for each case.

        `given` is one more argument, of plain numbers, which is passed on as it is.
        """
        cases = np.column_stack([*arguments, *([] if given is None else [given])])
        first, which = distinct_rows(cases)
        keys = [(function, *case) for case in cases[first].tolist()]
        if fresh := [k for k, key in enumerate(keys) if key not in self._results]:
            rows = first[fresh]
            found = function(
                *(self[each[rows]] for each in arguments), *([] if given is None else [given[rows]])
            )
            self._results.update(zip((keys[k] for k in fresh), self.add(found).tolist(), strict=True))
        return np.array([self._results[key] for key in keys], np.intp)[which]

    def product(self, later: Ints, earlier: Ints) -> Ints:
        merged = later + earlier
        if (both := (later > 0) & (earlier > 0)).any():
            merged[both] = self.apply(times, later[both], earlier[both])
        return merged

    def runs(self, numbers: Ints, reachable: Bits, demand: Bits) -> tuple[list[PlateRun], Ints]:
        """The shortest runs of plates for families with these don't-cares, and which run is whose."""
        cases = np.column_stack([numbers, reachable, demand]).astype(np.intp)
        first, which = distinct_rows(cases)
        keys = [tuple(case) for case in cases[first].tolist()]
        fresh = np.array([key for key in keys if key not in self._runs], np.intp).reshape(-1, 3)
        varies, most = self.varies(fresh[:, 0]), max(_MOST_AT_ONCE // self.settings, 1)
        for batch in fresh[~varies], *np.split(fresh[varies], range(most, varies.sum(), most)):
            if len(batch):
                degrees, phase, parts, dials = swept_plates(self[batch[:, 0]], batch[:, 1], batch[:, 2])
                found = map(PlateRun, degrees.swapaxes(0, 1), phase, parts.tolist(), dials.tolist())
                self._runs.update(zip(map(tuple, batch.tolist()), found, strict=True))
        return [self._runs[key] for key in keys], which


def plate_layers(paths: Ints, runs: list[PlateRun], which: Ints) -> list[Layer]:
    """The layers that put `runs[which[k]]` on `paths[k]`. Dials that turn get layers of their own."""
    used, which = np.unique(which, return_inverse=True)
    degrees = np.stack(np.broadcast_arrays(*(runs[k].degrees for k in used)), axis=1) if len(used) else ()
    layers: list[Layer] = []
    for kind, angles in zip(SLOTS, degrees, strict=False):
        turns = np.ptp(angles, axis=1) > 0
        fixed, turning = (~np.isnan(angles[:, 0]) & ~turns)[which], turns[which]
        layers += plates(kind, paths[fixed], angles[which[fixed], 0])
        layers += plates(kind, paths[turning], angles[which[turning]])
    return layers
