"""A probability for each label."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping

import numpy as np

from qwoptics.core.arrays import Floats, Ints
from qwoptics.core.darkness import is_dark
from qwoptics.core.labels import ABSORBED, BitLabels, Labels, NumberLabels

_SITE = re.compile(r"(?:[01]\|)?(0|-?[1-9][0-9]{0,15})")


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
        """The numbers of the labels that get more than rounding error, however faint all the light is.

        Absorbed light left the walk before the later losses, so it sets no scale for the other outcomes.
        """
        dark = is_dark(self.array, self.array.sum())
        if self.array[dark].any() and self.labels[len(self) - 1].endswith(ABSORBED):
            some = np.flatnonzero(self.array)
            in_walk = some[[ABSORBED not in name for name in self.labels.named(some)]]
            dark = is_dark(self.array, self.array[in_walk].sum())
        return np.flatnonzero(~dark)

    def nonzero(self) -> dict[str, float]:
        """The labels that light reaches. Only these have their names made."""
        shown = self.lit
        return dict(zip(self.labels.named(shown), self.array[shown].tolist(), strict=True))

    def with_bits_reversed(self) -> Probabilities:
        if isinstance(self.labels, BitLabels):
            return Probabilities(self.labels, self.array.reshape([2] * self.labels.width).transpose().ravel())
        names = [backwards(label) for label in self.labels]
        return Probabilities(Labels.of(sorted(names)), self.array[np.argsort(names)])


def lit_sites(probabilities: Probabilities) -> tuple[Ints, Floats]:
    """The site and the probability of each lit label such as `-3` or `1|-3`.

    Absorbed light is left out. If a label of any other form is lit, both arrays are empty.
    """
    labels, lit = probabilities.labels, np.flatnonzero(probabilities.array)
    if isinstance(labels, NumberLabels):
        return lit + labels.first, probabilities.array[lit]
    names = {
        index: name for index, name in zip(lit.tolist(), labels.named(lit), strict=True) if name != ABSORBED
    }
    sites = [int(found[1]) for name in names.values() if (found := _SITE.fullmatch(name))]
    if len(sites) < len(names):
        return lit[:0], probabilities.array[:0]
    return np.array(sites, np.int64), probabilities.array[list(names)]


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
