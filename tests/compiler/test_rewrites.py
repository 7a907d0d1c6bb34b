"""What each rewrite makes of a small bench, and what the optimizer must leave alone."""

from dataclasses import replace

import numpy as np
import pytest

from qwoptics.compiler.driver import compile, explain
from qwoptics.compiler.verification.equivalence import verify
from qwoptics.core.labels import Labels
from qwoptics.optics.counting import count, tally
from qwoptics.optics.layer import couplers, permuter, plates
from qwoptics.optics.netlist import Box, Detectors, Netlist, Source, Stage
from qwoptics.optics.parts import BS, HWP, PBS, PHASE, QWP
from qwoptics.walk import coins
from qwoptics.walk.gates import GATES
from qwoptics.walk.program import Input, Measure, Program
from qwoptics.walk.spaces import Cycle, Register
from qwoptics.walk.steps import Barrier, Repeat, Shift
from tests.compiler.support import STEP, cube_search, fixed, line_walk, random_unitary

SPLIT, POLARIZE = couplers(BS, [0], [1]), couplers(PBS, [0], [1])


def bench(paths, *layers, source=None, outcomes=None):
    detectors = None if outcomes is None else Detectors.on_modes(np.array(outcomes), Labels.of("abcd"))
    return Netlist(
        paths, (Stage("bench", tuple(layer for some in layers for layer in some)),), source, detectors
    )


def parts(source):
    netlist = compile(source)
    verify(source, netlist)
    return {kind: number for kind, number in tally(netlist.layers()).items() if number}


def gates(width, *named, **more):
    return Program(Register(width), tuple(GATES[name].on(qubits, 0.7) for name, qubits in named), **more)


CASES = {
    "plates merge": (bench(1, plates(QWP, [0], 10), plates(QWP, [0], 10)), {"hwp": 1}),
    "a dark plate": (bench(2, plates(HWP, [1], 10), SPLIT, source=Source()), {"bs": 1}),
    "a PBS that meets only H": (bench(2, POLARIZE, source=Source()), {}),
    "a PBS that meets only V": (bench(2, POLARIZE, source=Source(0, 1)), {}),
    "a phase before a detector": (
        bench(2, SPLIT, plates(PHASE, [1], 30), source=Source(), outcomes=[[0, 1], [0, 1]]),
        {"bs": 1},
    ),
    "a plate before a blind detector": (
        bench(1, plates(HWP, [0], 30), source=Source(), outcomes=[[0], [0]]),
        {},
    ),
    "a plate before a polarizer": (
        bench(1, plates(HWP, [0], 30), source=Source(), outcomes=[[0], [-1]]),
        {"hwp": 1},
    ),
    "a BS before one label": (bench(2, SPLIT, source=Source(), outcomes=[[0, 0], [0, 0]]), {}),
    "a plate on every leaf": (
        bench(4, SPLIT, couplers(BS, [0, 1], [2, 3]), plates(HWP, range(4), 10), source=Source()),
        {"hwp": 1, "bs": 3},
    ),
    "plates meet through two layers": (gates(3, ("h", [0, 1, 2]), ("h", [0])), {"bs": 4}),
    "the global phase": (bench(3, plates(PHASE, [0, 1], 40)), {"phase": 1}),
    "couplers undo each other": (bench(2, SPLIT, POLARIZE, POLARIZE, SPLIT), {}),
    "an interferometer is a crossing": (bench(2, SPLIT, plates(PHASE, [1], 180), SPLIT), {"permuter": 1}),
    "permuters fold": (bench(3, permuter([0, 1], [1, 0]), SPLIT, permuter([0, 1], [1, 0])), {"bs": 1}),
    "a ring of couplers": (compile(gates(3, ("h", [1, 2]), ("h", [1, 2])), optimize=False), {}),
    "gates cancel past others": (gates(8, ("h", range(8)), ("h", range(1, 8))), {"hwp": 128}),
    "a control on the coin": (gates(3, ("cx", [0, 2])), {"pbs": 2}),
}


@pytest.mark.parametrize("name", CASES)
def test_a_rewrite_gives_the_expected_parts(name):
    source, expected = CASES[name]
    assert parts(source) == expected


def test_ghz_is_a_plate_and_a_pbs_on_two_paths():
    chain = [("cx", [qubit, qubit + 1]) for qubit in range(7)]
    program = gates(8, ("h", [0]), *chain, input=Input.basis(0), measure=Measure("all"))
    assert parts(program) == {"hwp": 1, "pbs": 1}
    assert (count(compile(program)).paths, count(compile(program)).detectors) == (2, 2)


def test_a_long_circuit_costs_no_more_than_a_general_unitary(rng):
    named = [
        (name, rng.permutation(3)[: GATES[name].arity].tolist()) for name in rng.choice(list(GATES), 300)
    ]
    assert count(compile(gates(3, *named))).total <= 75


@pytest.mark.parametrize("start", [(1, 0), (1, 1j), (0, 1)])
@pytest.mark.parametrize("length", [1, 5, 40])
def test_a_hadamard_walk_is_a_pyramid(length, start):
    found = count(compile(line_walk(length, start)))
    assert (found.total, found.pbs, found.permuters) == (length * (length + 1), length * (length + 1) // 2, 0)


def test_a_general_coin_needs_only_two_plates_in_a_pyramid(rng):
    program = line_walk(12, body=(fixed(random_unitary(rng, 2)), STEP))
    found = parts(program)
    assert found["pbs"] == 78
    assert sum(found.values()) <= 3 * 78


def test_steps_of_a_walk_never_cancel_even_when_compiled_again():
    there_and_back = (Shift({1: 1}), Shift({1: -1}))
    netlist = compile(Program(Cycle(2), there_and_back))
    assert count(netlist).pbs == count(compile(netlist)).pbs == 2
    assert parts(Program(Register(2), there_and_back)) == {}


def test_nothing_crosses_a_barrier():
    assert parts(Program(Register(1), (fixed(coins.X), Barrier("look"), fixed(coins.X)))) == {"hwp": 2}


def test_an_empty_box_still_lights_what_some_function_could():
    def around(box):
        stages = (Stage("oracle", box=box), Stage("after", (*POLARIZE, *plates(HWP, [2], 10))))
        return parts(Netlist(3, stages, Source()))

    assert around(Box("phase")) == {}
    assert around(Box("flip")) == {"pbs": 1}
    assert around(None) == {"pbs": 1, "hwp": 1}


def test_a_box_that_does_more_than_it_declares_is_still_followed():
    stages = (Stage("oracle", tuple(SPLIT), box=Box("phase")), Stage("after", tuple(plates(HWP, [1], 10))))
    assert parts(Netlist(2, stages, Source())) == {"bs": 1, "hwp": 1}


def test_a_compiled_state_keeps_its_phases_when_compiled_again():
    program = gates(2, ("h", [1]), ("t", [1]), input=Input.basis(0))
    verify(program, compile(compile(program)))
    assert count(compile(replace(program, measure=Measure("all")))).total == 1 < count(compile(program)).total


def test_explain_accounts_for_every_part():
    program = cube_search(3, 2, marked=5)
    netlist, savings = explain(program)
    assert count(compile(program, optimize=False)).total - sum(n for _, n in savings) == count(netlist).total


def test_adjacent_takes_a_permuter_a_step():
    netlist = compile(line_walk(10), adjacent=True)
    verify(line_walk(10), netlist)
    assert count(netlist).permuters < 10


def test_a_repeated_step_shares_its_layers():
    netlist = compile(Program(Cycle(64), (Repeat(500, (fixed(coins.H), STEP)),)), optimize=False)
    assert len(set(netlist.layers())) < 10 < len(netlist.stages)
