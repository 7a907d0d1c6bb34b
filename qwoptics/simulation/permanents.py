"""The probabilities of several photons' outcomes, from a Gram matrix for each detector label.

G[l][j, k] is the inner product of the amplitudes that photons j and k have in the modes of the label l.
Suppose that r_j photons start in mode j. The clicks l_1 … l_n, of which m_l are at the label l, then have the
probability

    Π r_j! / Π m_l!  ·  the coefficient of  Π (u_j v_j)^r_j  in  Π_i Σ_jk G[l_i][j, k] u_j v_k,

where u and v are formal variables. If each label has one mode, that is the usual squared permanent.

The product is expanded one click at a time, as in SLOS (Heurtel et al., "Strong simulation of linear optical
processes", 2023), but only up to half of the clicks. The two halves then meet in the middle: one matrix
product joins every first half to every second half.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache, reduce
from itertools import product
from math import comb, factorial, prod
from typing import NamedTuple

import numpy as np

from qwoptics.core import limits
from qwoptics.core.arrays import Complexes, Floats, Ints
from qwoptics.core.coincidences import multisets, require_outcomes
from qwoptics.core.diagnostics import Span, fault

MOST_TERMS = 3 * 10**7
"""The most coefficients that are held at once, at 16 bytes each."""

_BLOCK = 2**16
"""The products that are made at a time, which should fit the processor's cache."""

_ROUNDING = 1e-15


class _Half(NamedTuple):
    """The partial products for every multiset of some number of clicks, in lexicographic order.

    `clicks[c]` has the labels of multiset c. `terms[c, a, b]` is the coefficient, in its product, of monomial
    a in u times monomial b in v.
    """

    clicks: Ints
    terms: Complexes


def require_room(labels: int, modes: Sequence[int], span: Span) -> None:
    """Refuse photons from these modes if their outcomes at so many labels are too many to work out."""
    photons, occupied = len(modes), Counter(modes).values()
    require_outcomes(labels, photons, span)
    monomials = int(reduce(np.convolve, (np.ones(r + 1) for r in occupied), np.ones(1))[photons // 2])
    first, second = (multisets(labels, size) for size in (photons // 2, photons - photons // 2))
    if (terms := second * monomials**2 * len(occupied)) > MOST_TERMS:
        message = f"{photons} photons at {labels:,} labels take {terms:,} terms"
        raise fault("limit", f"{message}, over the limit of {MOST_TERMS:,}", span, "take fewer photons")
    limits.require("work", first * second * (monomials**2 + 50) // 100, span, f" for {photons} photons")


def probabilities(grams: Complexes, modes: Sequence[int], overlap: float) -> Floats:
    """The probability of each outcome, in the order of `Coincidences`, for photons that started in `modes`.

    `grams` has the shape (labels, batch..., photons, photons), and the result (outcomes, batch...).
    """
    if grams.ndim > 3:
        return np.stack([probabilities(each, modes, overlap) for each in grams.swapaxes(0, 1)], axis=1)
    photons, occupied = len(modes), Counter(modes)
    if not len(grams):
        return np.zeros(0)
    distinct = [modes.index(mode) for mode in occupied]
    grams = grams[:, distinct][:, :, distinct]
    grams = grams * np.where(np.eye(len(distinct)), 1, overlap**0.5)
    # Each photon is scaled to the power 1, so that rounding is judged alike however much of it is lost.
    powers = np.einsum("ljj->j", grams).real
    scale = np.sqrt(np.where(powers > 0, powers, 1))
    grams = grams / scale[:, None] / scale
    halves = [_Half(np.zeros((1, 0), np.intp), np.ones((1, 1, 1), complex))]
    for without in _monomials(tuple(occupied.values())):
        halves.append(_extended(halves[-1], grams, without))
    weight = prod(factorial(r) * power**r for r, power in zip(occupied.values(), powers, strict=True))
    joined: Floats = _joined(halves[photons // 2], halves[-1], len(grams)) * weight
    return joined


@lru_cache(maxsize=16)
def _monomials(occupied: tuple[int, ...]) -> list[Ints]:
    """Index tables for multiplying by a variable, one for each degree up to half the photons.

    Entry [a, j] is the index, among the monomials of one degree less, of monomial a divided by u_j; or -1 if
    a has no factor u_j. Monomials are in lexicographic order, so their complements in Π u_j^r_j are in
    reverse order.
    """
    every, tables = list(product(*(range(r + 1) for r in occupied))), []
    before = {every[0]: 0}
    for degree in range(1, (sum(occupied) + 1) // 2 + 1):
        own = [powers for powers in every if sum(powers) == degree]
        less = (
            (*powers[:j], power - 1, *powers[j + 1 :]) for powers in own for j, power in enumerate(powers)
        )
        tables.append(np.array([before.get(powers, -1) for powers in less]).reshape(len(own), -1))
        before = {powers: number for number, powers in enumerate(own)}
    return tables


def _extended(half: _Half, grams: Complexes, without: Ints) -> _Half:
    """The products with one more click, whose label is not before the last. They include 1 / Π m_l!."""
    if not half.clicks.size:
        modes = (without == 0).argmax(axis=1)
        return _Half(np.arange(len(grams))[:, None], grams[:, modes][:, :, modes])
    earlier, label = np.nonzero(half.clicks[:, -1:] <= np.arange(len(grams)))
    clicks = np.column_stack([half.clicks[earlier], label])
    choices, size = half.terms.shape[:2]
    padded = np.zeros((choices, size + 1, size + 1), complex)
    padded[:, :size, :size] = half.terms
    shared = grams[label] / _multiplicity(clicks, -1)[:, None, None]
    # Times Σ_k G[j, k] v_k for each j, and then times u_j.
    by_v = padded[:, :, without][earlier].reshape(len(clicks), -1, without.shape[1]) @ shared.swapaxes(1, 2)
    by_v = by_v.reshape(len(clicks), size + 1, *without.shape)
    return _Half(clicks, reduce(np.add, (by_v[..., j][:, rows] for j, rows in enumerate(without.T))))


def _multiplicity(clicks: Ints, end: int) -> Ints:
    """How many clicks have the same label as the first one (`end` = 0) or the last one (`end` = -1)."""
    run: Ints = (clicks == clicks[:, end, None]).sum(axis=1)
    return run


def _joined(first: _Half, second: _Half, labels: int) -> Floats:
    """The coefficient for each outcome: a first half, with a second half whose labels are not before it."""
    # The terms are Hermitian, so Σ a·b is the real Σ (Re a + Im a)(Re b - Im b).
    left = (first.terms.real + first.terms.imag).reshape(len(first.clicks), -1)
    right = (second.terms.real - second.terms.imag).reshape(len(second.clicks), -1)[:, ::-1].copy()
    # Terms that cancel leave rounding error, which is small beside the product of the halves' traces.
    own, other = (np.einsum("css->c", half.terms).real for half in (first, second))
    own = own * (_ROUNDING * first.terms.shape[1])
    ends, runs, size = (
        _multiplicity(first.clicks, -1),
        _multiplicity(second.clicks, 0),
        second.clicks.shape[1] + 1,
    )
    orders = np.array([[comb(a + b, a) for b in range(size)] for a in range(size)])
    starts = np.searchsorted(second.clicks[:, 0], np.arange(labels + 1))
    lengths = len(right) - starts[first.clicks[:, -1]]
    places, found = lengths.cumsum() - lengths, np.empty(lengths.sum())
    for label in range(labels):
        begin, end = starts[label : label + 2]
        ending, most = np.flatnonzero(first.clicks[:, -1] == label), 1 + _BLOCK // (len(right) - begin)
        for start in range(0, len(ending), most):
            rows = ending[start : start + most]
            block = left[rows] @ right[begin:].T
            block[block <= own[rows, None] * other[begin:]] = 0
            # Where a label's clicks are in both halves, m_l! has a binomial factor that neither includes.
            block[:, : end - begin] /= orders[ends[rows, None], runs[begin:end]]
            found[places[rows, None] + np.arange(len(right) - begin)] = block
    return found
