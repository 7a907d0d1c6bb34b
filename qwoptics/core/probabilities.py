"""A probability for each label."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from qwoptics.core.arrays import Floats, Ints
from qwoptics.core.darkness import is_dark
from qwoptics.core.labels import ABSORBED, BitLabels, Labels

NEGLIGIBLE = 1e-26
"""A probability below this is rounding error in an amplitude that is zero."""


class Probabilities(Mapping[str, float]):
    """The probability of each label. `array` holds them in the order of `labels`."""

    def __init__(self, labels: Labels, array: Floats) -> None:
        self.labels = labels
        self.array = array

    def __getitem__(self, label: str) -> float:
        index = self.labels.find(label) if isinstance(label, str) else None
        if index is None:
            raise KeyError(label)
        return float(self.array[index])

    def __iter__(self) -> Iterator[str]:
        return iter(self.labels)

    def __len__(self) -> int:
        return len(self.labels)

    def __repr__(self) -> str:
        shown = self.lit
        items = [f"{self.labels[index]!r}: {self.array[index]:.6g}" for index in shown[:16]]
        return "{" + ", ".join(items + ["..."] * (len(shown) > 16)) + "}"

    @property
    def lit(self) -> Ints:
        """The numbers of the labels that get more than rounding error, however faint all the light is."""
        return np.flatnonzero(~is_dark(self.array, self.array.sum()))

    def nonzero(self) -> dict[str, float]:
        """The labels that light reaches. Only these have their names made."""
        shown = self.lit
        return dict(zip(self.labels.named(shown), self.array[shown].tolist(), strict=True))

    def with_bits_reversed(self) -> Probabilities:
        if isinstance(self.labels, BitLabels):
            return Probabilities(self.labels, self.array.reshape([2] * self.labels.width).transpose().ravel())
        names = [backwards(label) for label in self.labels]
        return Probabilities(Labels.of(sorted(names)), self.array[np.argsort(names)])


def backwards(text: str) -> str:
    """A bit string from its other end. A word, such as `absorbed` or `balanced`, stays as it is."""
    return text if text.strip("01") else text[::-1]


def are_bits(labels: Labels) -> bool:
    """Whether the outcomes are bit strings of one width, `absorbed` aside."""
    if isinstance(labels, BitLabels):
        return True
    names = (label for label in labels if label != ABSORBED)
    first = next(names, "?")
    return not first.strip("01") and all(len(name) == len(first) and not name.strip("01") for name in names)
