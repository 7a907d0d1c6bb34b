"""The closed form for a price must agree with the search for the cheapest matrix."""

import numpy as np

from qwoptics.compiler.synthesis.dont_cares import SPLIT, cheapest, price
from qwoptics.optics.parts import HWP, PHASE, QWP


def test_price_is_that_of_the_cheapest_matrix():
    rng, count = np.random.default_rng(0), 5000
    matrices = np.tile(np.eye(2, dtype=complex), (count, 1, 1))
    for part in [HWP, QWP, PHASE] * 4:
        degrees = np.where(
            rng.random(count) < 0.5, rng.integers(16, size=count) * 22.5, rng.uniform(0, 360, count)
        )
        degrees += (rng.random(count) < 0.1) * 0.01
        on = rng.random(count) < 0.17
        matrices[on] = part.jones(degrees[on]) @ matrices[on]
    reachable, demand = rng.integers(4, size=count), rng.integers(64, size=count) | SPLIT
    found = price(matrices, reachable, demand)
    assert set(found.tolist()) == {0, 1, 2, 3, 4}
    assert found.tolist() == cheapest(matrices, reachable, demand)[1].tolist()
