"""A long walk in a loop, built from a few of its turns, is the bench that all its turns give."""

import numpy as np
import pytest

import qwoptics
from qwoptics.compiler.backends.beams import bench
from qwoptics.walk.steps import unrolled
from tests.compiler.support import random_unitary

H, STEP = {"coin": "H"}, {"shift": {0: -1, 1: 1}}
SHIFTS = ["flip-flop", {0: -1, 1: 1}, {0: 1, 1: -1}, {0: 1}, {1: -2}, {0: 3, 1: -2}, {0: 1, 1: 1}]
INPUTS = [
    *({"site": 0, "coin": coin} for coin in "HVD"),
    {"site": -3, "coin": [0.6, "0.8j"]},
    {"photons": [{"site": 0, "coin": "H"}, {"site": 3, "coin": "V"}]},
]


def random_walk(rng):
    def one_of(choices):
        return choices[rng.integers(len(choices))]

    def turn():
        coins = ["H", "H", "X", "Z", {"rx": 0.7}, {"ry": 1e-7}, {"matrix": random_unitary(rng, 2)}]
        pairs = [[{"coin": one_of(coins)}, {"shift": one_of(SHIFTS)}] for _ in range(one_of([1, 1, 2]))]
        return [step for pair in pairs for step in pair[:: one_of([1, 1, -1])]]

    def repeat():
        return {"repeat": int(rng.integers(36, 64)), "steps": turn()}

    steps = one_of([[repeat()], [repeat()], [*turn(), repeat()], [repeat(), H], [repeat(), repeat()]])
    measure = one_of([{"measure": "sites"}, {"measure": "all"}, {}])
    return {"graph": "line", "input": one_of(INPUTS), "steps": steps, **measure}


@pytest.mark.parametrize("seed", range(40))
def test_skipping_turns_changes_nothing(seed, monkeypatch):
    program = qwoptics.from_dict(random_walk(np.random.default_rng(seed)))
    level = int(seed % 4 > 0)
    short = qwoptics.compile(program, target="loop", optimize=level)
    monkeypatch.setattr(bench, "with_skips", lambda lowering, steps: unrolled(steps))
    assert qwoptics.dumps(short) == qwoptics.dumps(qwoptics.compile(program, target="loop", optimize=level))


def long_walk(turns):
    steps = [{"repeat": turns, "steps": [H, STEP]}]
    return qwoptics.from_dict({"graph": "line", "input": INPUTS[0], "steps": steps, "target": "loop"})


def test_a_long_walk_takes_few_of_its_steps(monkeypatch):
    taken, take = [], bench.BeamLowering.lower
    monkeypatch.setattr(bench.BeamLowering, "lower", lambda *a, **k: taken.append(take(*a, **k)))
    netlist = qwoptics.compile(long_walk(1000))
    assert (netlist.paths, netlist.stages[0].rounds) == (1001, 1000)
    assert len(taken) < 100
