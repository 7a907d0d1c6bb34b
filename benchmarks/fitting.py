"""How often the error bars of `fit` cover the truth: python -m benchmarks.fitting [experiments].

The counts are simulated with plain matrices, which share no code with the engine.
"""

import sys
from collections import defaultdict

import numpy as np

import qwoptics
from tests.lab.tables import (
    CRYSTALS,
    FLAWED,
    FLAWED_FREE,
    crystal_experiment,
    flawed_experiment,
    pulls_by_name,
)


def coverage(experiments: int) -> None:
    pulls = defaultdict(list)
    for seed in range(experiments):
        rng = np.random.default_rng(seed)
        for bench, (truth, table), free in (
            (FLAWED, flawed_experiment(rng), FLAWED_FREE),
            (CRYSTALS, crystal_experiment(rng), ["trims", "BD1.imbalance", "BD2.imbalance"]),
        ):
            for name, pull in pulls_by_name(truth, qwoptics.fit(bench, table, free=free)).items():
                kind = name.partition(".")[2] or {"T": "trims", "B": "phases"}.get(name[0], "zeros")
                pulls[kind].append(abs(pull))
    print("| kind | values | within 1 `std` | within 2 | furthest |\n|---|---|---|---|---|")
    for kind, own in sorted(pulls.items()):
        one, two = (np.mean(np.less(own, stds)) for stds in (1, 2))
        print(f"| `{kind}` | {len(own):,} | {one:.1%} | {two:.1%} | {max(own):.1f} |")


if __name__ == "__main__":
    coverage(int(sys.argv[1]) if sys.argv[1:] else 200)
