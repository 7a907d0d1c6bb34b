"""What was counted on a table, and at which settings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from qwoptics.core.arrays import Floats, Ints
from qwoptics.core.diagnostics import NOWHERE, Diagnostic, Span

INPUT, BASIS, STEP = "input", "basis", "step"
"""The columns that name the light sent in, the analyser's basis, and the step after which it was detected."""

LETTERS = "HVDARL"
AXES = {"X": "DA", "Y": "LR", "Z": "HV"}
"""The polarizations of the outcomes 0 and 1 in each basis of a qubit."""


@dataclass(frozen=True, eq=False)
class Measured:
    """A table of counts: `counts[row, k]` was recorded for the outcome `labels[k]`, in the row's setting.

    Attributes:
        dials: Each row's reading in degrees, by the name of the part or trim.
        words: Each row's entry in the columns of keywords, such as the `input` sent into the bench.
        rows, span: Where each row, and the whole table, stand in their file.
        times: The seconds for which each cell was counted, if the file says.
        repeats: How often each cell was counted, if that differs from cell to cell. 0 is not at all.
        background: The counts in each cell that the file says are not due to the light.
        poisson: False for powers, rates and probabilities, whose noise is unknown.
        settings: For each row, its index in the bench's `settings`, if the bench has any.
        steps: For each row, the step of the walk after which the light was detected, if the file says.
    """

    labels: Sequence[str]
    counts: Floats
    dials: Mapping[str, Floats] = field(default_factory=dict)
    words: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    rows: Sequence[Span] = ()
    span: Span = NOWHERE
    warnings: tuple[Diagnostic, ...] = ()
    times: Floats | None = None
    repeats: Floats | None = None
    background: Floats | float = 0.0
    poisson: bool = True
    settings: Ints | None = None
    steps: Ints | None = None

    @cached_property
    def exposure(self) -> Floats:
        """For each cell, a number in proportion to its counting time: the seconds, if they are known."""
        known = self.repeats if self.times is None else self.times
        return np.ones_like(self.counts) if known is None else known

    @cached_property
    def one_rate(self) -> bool:
        """True for a scan with one detector. Its rows share one rate; otherwise each row has its own."""
        return len(self.counts) > 1 and bool(((self.exposure > 0).sum(1) == 1).all())

    @property
    def dof(self) -> int:
        """The degrees of freedom: the cells that were counted, less the rates that are fitted to them."""
        return int((self.exposure > 0).sum()) - (1 if self.one_rate else len(self.counts))

    def pooled(self, cells: Floats) -> Floats:
        """The sums over the cells that share a rate, in a shape that broadcasts against `cells`."""
        sums: Floats = cells.sum((-2, -1) if self.one_rate else -1, keepdims=True)
        return sums

    def normalized(self, cells: Floats) -> Floats:
        """`cells` as shares of their `pooled` sums. Where a sum is not positive, they are 0."""
        sums = self.pooled(cells)
        return cells / np.where(sums > 0, sums, np.inf)

    def shares(self, counts: Floats) -> Floats:
        """The shares of the light that these counts imply, corrected for counting times and backgrounds."""
        return self.normalized(
            (counts - self.background) / np.where(self.exposure > 0, self.exposure, np.inf)
        )

    def expected(self, light: Floats, dark_counts: Floats | float = 0.0) -> Floats:
        """The expected counts, rate × time × light + background, for `light` of shape (..., rows, labels).

        Nobody knows how many photons were sent, so the rate is set to reproduce the total that was counted.
        `light` need not be normalized, and must be exactly 0 where it is only rounding error. `dark_counts`
        is each detector's background for one unit of `exposure`, and broadcasts against `light`.
        """
        background = self.background + dark_counts * self.exposure
        signal = np.maximum(self.pooled(self.counts - background), 0)
        expected: Floats = signal * self.normalized(light * self.exposure) + background
        return expected


@dataclass(frozen=True, eq=False)
class Projections:
    """Tomography's counts, and the projector of each cell. It is numbered as a word of LETTERS, in base 6."""

    table: Measured
    projectors: Ints

    def with_r_and_l_swapped(self) -> Projections:
        """The same counts as a laboratory means them whose R is our L."""
        swapped = np.array([LETTERS.index(letter) for letter in LETTERS.translate(str.maketrans("RL", "LR"))])
        places = 6 ** np.arange(len(self.table.labels[0]))
        return Projections(self.table, swapped[self.projectors[..., None] // places % 6] @ places)


def bases(qubits: int) -> list[str]:
    """XX, XY, XZ, YX and so on, with qubit 0 first."""
    return ["".join(axes) for axes in product(AXES, repeat=qubits)]
