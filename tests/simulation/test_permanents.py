"""Several photons' outcomes, against a sum over every order of the photons."""

import pickle
from collections import Counter
from itertools import combinations_with_replacement, permutations
from math import factorial, prod

import numpy as np
import pytest

from qwoptics import Error
from qwoptics.core.coincidences import Coincidences
from qwoptics.core.diagnostics import NOWHERE
from qwoptics.core.labels import Labels, NumberLabels
from qwoptics.simulation.permanents import probabilities, require_room
from tests.compiler.support import random_unitary


def by_permanents(columns, names, modes, overlap=1):
    """The chance of each sorted tuple of names. Row m of `columns` has the name `names[m]`, or None."""

    def orders(items):
        return prod(map(factorial, Counter(items).values()))

    found, alike = Counter(), overlap if len(set(modes)) > 1 else 1
    watched = [row for row, name in enumerate(names) if name is not None and columns[row].any()]
    for rows in combinations_with_replacement(watched, len(modes)):
        terms = np.array([prod(columns[order, range(len(modes))]) for order in permutations(rows)])
        chance = alike * abs(terms.sum()) ** 2 + (1 - alike) * (abs(terms) ** 2).sum()
        found[tuple(sorted(names[row] for row in rows))] += chance / orders(rows) / orders(modes)
    return found


def grams_of(columns, names, labels):
    return np.array([columns[names == k].T @ columns[names == k].conj() for k in range(labels)])


@pytest.mark.parametrize(
    ("modes", "overlap"),
    [
        ([0, 1], 1),
        ([1, 0], 0.3),
        ([2, 2], 0.3),
        ([0, 1, 2], 1),
        ([1, 0, 1], 1),
        ([0, 1, 2, 3], 1),
        ([0, 3, 0, 1, 3], 1),
    ],
)
@pytest.mark.parametrize("names", [[0, 1, 2, 3, 4], [0, 2, 2, 0, 3], [0] * 5])
def test_outcomes_follow_the_permanent(rng, modes, overlap, names):
    columns, labels = random_unitary(rng, 6)[:5, modes], max(names) + 1
    wanted = by_permanents(columns, names, modes, overlap)
    found = probabilities(grams_of(columns, np.array(names), labels), modes, overlap)
    outcomes = combinations_with_replacement(range(labels), len(modes))
    assert found == pytest.approx([wanted[outcome] for outcome in outcomes], abs=1e-14)


@pytest.mark.parametrize("each", [1, 3, 10])
@pytest.mark.parametrize("kept", [1, 1e-6])
def test_twin_beams_leave_a_splitter_in_even_numbers_however_faint(each, kept):
    columns = np.array([[1, 1], [1, -1]])[:, [0, 1] * each] * (kept / 2) ** 0.5
    found = probabilities(grams_of(columns, np.arange(2), 2), [0, 1] * each, 1)
    assert not found[1::2].any()
    assert found.sum() / kept ** (2 * each) == pytest.approx(1, abs=1e-9)


def test_the_fourier_matrix_suppresses_outcomes_exactly():
    columns = np.fft.fft(np.eye(6)) / 6**0.5
    found = probabilities(grams_of(columns, np.arange(6), 6), list(range(6)), 1)
    allowed = np.array([sum(clicks) % 6 == 0 for clicks in combinations_with_replacement(range(6), 6)])
    assert not found[~allowed].any()
    assert found.sum() == pytest.approx(1)


@pytest.mark.parametrize("clicks", [NumberLabels(5, -2), Labels.of(["z", "left arm", "a"]), Labels.of(["x"])])
@pytest.mark.parametrize("photons", [2, 3, 5])
def test_outcomes_are_named_and_found(clicks, photons):
    labels = pickle.loads(pickle.dumps(Coincidences(clicks, photons)))
    names, numbers = list(labels), list(range(len(labels)))
    assert names == [labels[k] for k in numbers] == labels.named(np.array(numbers))
    assert [labels.find(name) for name in names] == numbers
    assert labels.find(clicks[0]) is labels.find(f"{names[0]} {clicks[0]}") is None


@pytest.mark.parametrize(
    ("labels", "photons", "said"), [(201, 6, "outcomes"), (2, 20, "terms"), (1, 33, "of 32")]
)
def test_limits(labels, photons, said):
    with pytest.raises(Error, match=said):
        require_room(labels, range(photons), NOWHERE)
