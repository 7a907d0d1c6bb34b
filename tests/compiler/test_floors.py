"""The bounds and closed forms that spare the optimizer work must agree with the work itself."""

from dataclasses import replace

import numpy as np
import pytest

import qwoptics
from qwoptics import make
from qwoptics.compiler.backends.cubes import multistart as starts
from qwoptics.compiler.backends.cubes.lower_bounds import fewest_parts
from qwoptics.compiler.synthesis.dont_cares import SPLIT, cheapest, price
from qwoptics.optics.parts import HWP, PHASE, QWP


def parts(program):
    return qwoptics.count(qwoptics.compile(program)).total


def random_circuit(seed):
    rng = np.random.default_rng(seed)
    gates = []
    for name in rng.choice(["h", "t", "x", "cx", "cz", "swap"], 6).tolist():
        gates.append(f"{{gate: {name}, qubits: {rng.permutation(3)[: 1 + (len(name) > 1)].tolist()}}}")
    return qwoptics.loads(f"{{qubits: 3, input: '000', measure: all, steps: [{', '.join(gates)}]}}")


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


@pytest.mark.parametrize(
    ("gates", "floor"),
    [
        ([make.gate("h", qubit) for qubit in range(4)], 8 + 12),
        ([make.gate("cx", 0, 1)], 4),
        ([make.gate("x", 2)], 0),
    ],
)
def test_the_floor_is_reached(gates, floor):
    program = make.circuit(4, gates)
    assert fewest_parts(program) == parts(program) == floor


@pytest.mark.parametrize("seed", range(8))
def test_no_start_that_is_left_out_would_win(seed, monkeypatch):
    measured = random_circuit(seed)
    state = replace(measured, measure=None)
    found = [parts(measured), parts(state)]
    for program in state, replace(state, input=None):
        assert fewest_parts(program) <= parts(program)
    monkeypatch.setattr(starts, "fewest_parts", lambda program: 0)
    assert [parts(measured), parts(state)] == found


def test_light_that_dephases_has_no_floor():
    program = qwoptics.loads("{graph: {cycle: 3}, steps: [{coin: H}, {dephase: 0.5}]}")
    assert fewest_parts(program) == 0


def test_equal_plates_that_meet_on_reading_back_get_another_turn():
    steps = "[{repeat: 40, steps: [{coin: {rz: 1}}, {coin: H}, {shift: {0: -1, 1: 1}}]}]"
    bench = qwoptics.compile(qwoptics.loads(f"{{graph: {{cycle: 60}}, input: {{site: 0}}, steps: {steps}}}"))
    assert qwoptics.count(bench).total <= 1637
