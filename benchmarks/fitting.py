"""How often the error bars of `fit` cover the truth.

The counts are simulated with plain matrices, which share no code with the engine.
"""

from collections import defaultdict

import numpy as np

import qwoptics
from benchmarks.measuring import table
from tests.lab.tables import (
    CRYSTALS,
    FLAWED,
    FLAWED_FREE,
    crystal_experiment,
    flawed_experiment,
    pulls_by_name,
)

EXPERIMENTS = 200
"""On each of two benches."""


def coverage() -> str:
    pulls = defaultdict(list)
    for seed in range(EXPERIMENTS):
        rng = np.random.default_rng(seed)
        for bench, (truth, counts), free in (
            (FLAWED, flawed_experiment(rng), FLAWED_FREE),
            (CRYSTALS, crystal_experiment(rng), ["trims", "BD1.imbalance", "BD2.imbalance"]),
        ):
            for name, pull in pulls_by_name(truth, qwoptics.fit(bench, counts, free=free)).items():
                kind = name.partition(".")[2] or {"T": "trims", "B": "phases"}.get(name[0], "zeros")
                pulls[kind].append(abs(pull))
    rows = [
        [f"`{kind}`", len(own), *(f"{np.mean(np.less(own, stds)):.1%}" for stds in (1, 2)), f"{max(own):.1f}"]
        for kind, own in sorted(pulls.items())
    ]
    return table(["kind", "values", "within 1 `std`", "within 2", "furthest"], rows)
