"""Phases cross lossy parts and dephasers."""

from dataclasses import replace

import numpy as np
import pytest

import qwoptics
from qwoptics.compiler.backends.cubes.rephasing import rephased
from qwoptics.compiler.verification.certify import certify
from qwoptics.optics.layer import dephaser, plates
from qwoptics.optics.parts import PPBS
from tests.compiler.support import random_netlist, random_unitary


def plates_of(coin, start, between, **more):
    step = [{"coin": coin}, *between, {"shift": {0: -1, 1: 1}}]
    walk = {"graph": "line", "input": {"site": 0, "coin": start}, "steps": [{"repeat": 6, "steps": step}]}
    parts = qwoptics.count(qwoptics.compile(qwoptics.from_dict(walk | more)))
    return parts.hwp + parts.qwp + parts.phase


@pytest.mark.parametrize("wall", [{"loss": {1: 0.1}}, {"dephase": 0.1}])
def test_a_wall_in_each_step_costs_no_plates(wall):
    general = {"matrix": random_unitary(np.random.default_rng(0), 2)}
    assert plates_of(general, "H", [wall], measure="sites") == 21
    assert plates_of(general, "H", [wall]) <= 42
    assert plates_of({"rx": 0.7}, [0.6, 0.8 * np.exp(1j)], [wall], measure="sites") <= 22


@pytest.mark.parametrize("preserve", ["unitary", "state", "probabilities"])
@pytest.mark.parametrize("seed", range(12))
def test_both_directions_keep_what_the_bench_preserves(seed, preserve):
    rng = np.random.default_rng(seed)
    netlist = random_netlist(rng, preserve, stages=1)
    layers = list(netlist.stages[0].layers)
    for wall in [plates(PPBS, [0], h=0.9, v=0.4), dephaser("polarization", 0.3)][: 1 + seed % 2]:
        layers.insert(rng.integers(len(layers) + 1), *wall)
    netlist = replace(netlist, stages=(netlist.stages[0].holding(layers),))
    onward, back = rephased(netlist)
    certify(netlist, onward)
    certify(netlist, back)


def test_no_phase_crosses_a_barrier():
    steps = [{"coin": {"rx": 1}}, {"loss": 0.1}, {"barrier": "b"}, {"coin": {"rx": 1}}]
    assert not rephased(qwoptics.compile(qwoptics.from_dict({"qubits": 1, "steps": steps})))
