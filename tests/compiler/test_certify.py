"""The compiler's check of its own result must be able to fail."""

from dataclasses import replace

import numpy as np
import pytest

from qwoptics import Error, loads, simulate, verify
from qwoptics.compiler.driver import compile
from qwoptics.compiler.verification.certify import certify
from qwoptics.optics.layer import plates
from qwoptics.optics.parts import HWP, PHASE

SPREAD = "qubits: 12\nsteps: [{gate: h, qubits: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11]}]\n"
ENDS = {"unitary": "", "state": f"input: {'0' * 12}\n", "probabilities": f"input: {'0' * 12}\nmeasure: all\n"}


def with_more(netlist, stage, layers):
    stages = list(netlist.stages)
    stages[stage] = stages[stage].holding((*stages[stage].layers, *layers))
    return replace(netlist, stages=tuple(stages))


@pytest.mark.parametrize("ends", ENDS.values(), ids=ENDS)
def test_a_broken_pass_is_caught(ends, broken_pass):
    program = loads(SPREAD + ends)
    for call in compile, simulate, lambda program: compile(compile(program, optimize=0)):
        with pytest.raises(Error, match="does not match"):
            call(program)
    assert compile(program, verify=False)


@pytest.mark.parametrize("ends", ENDS.values(), ids=ENDS)
@pytest.mark.parametrize("degrees", [1e-5, np.nan, np.inf])
def test_a_slight_or_undefined_turn_on_one_path_is_caught(ends, degrees):
    program = loads(SPREAD + ends)
    turn = [*plates(HWP, [5], 0), *plates(HWP, [5], degrees)]
    with pytest.raises(Error, match="does not match"):
        certify(program, with_more(compile(program), -1, turn))


def test_an_undefined_angle_in_the_dark_is_caught():
    program = loads("algorithm: deutsch-jozsa\noracle: x1 xor x2\n")
    with pytest.raises(Error, match="does not match"):
        certify(program, with_more(compile(program), -1, plates(PHASE, [1], np.nan)))


def test_the_literal_bench_keeps_the_global_phase():
    program = loads("qubits: 1\nsteps: [{coin: H}]")
    delayed = with_more(compile(program), -1, plates(PHASE, [0], 30))
    certify(program, delayed)
    with pytest.raises(Error, match="its unitary differs"):
        certify(program, delayed, exact_phase=True)


@pytest.mark.parametrize("from_netlist", [False, True])
def test_a_box_that_is_right_only_for_this_input_is_caught(from_netlist):
    program = loads("qubits: 2\ninput: 00\nsteps: [{oracle: x1 and x2}]\nmeasure: all")
    bench = compile(program)
    wrong = with_more(bench, -1, plates(PHASE, [1], 90))
    verify(program, wrong)
    with pytest.raises(Error, match="its oracle differs"):
        certify(bench if from_netlist else program, wrong)


@pytest.mark.parametrize("from_netlist", [False, True])
def test_a_detector_that_is_dark_for_the_wrong_reason_is_caught(from_netlist):
    program = loads("algorithm: deutsch-jozsa\noracle: x1 xor x2 xor x3\n")
    bench = compile(program)
    wrong = with_more(bench, 0, plates(PHASE, [0, 1], 40))
    verify(program, wrong)
    with pytest.raises(Error, match="with its oracle taken out"):
        certify(bench if from_netlist else program, wrong)


def test_many_rotations_too_small_to_build_are_no_mismatch():
    program = loads("qubits: 1\nsteps: [{repeat: 4000, steps: [{coin: {ry: 1.5e-12}}]}]")
    assert not list(compile(program).layers())


def test_levels():
    program = loads("algorithm: deutsch-jozsa\noracle: x1\nscheme: ancilla")
    sizes = [sum(map(len, compile(program, optimize=level).layers())) for level in (0, False, 1, True)]
    assert sizes[0] == sizes[1] > sizes[2] == sizes[3]
    with pytest.raises(Error, match="levels"):
        compile(program, optimize="fast")
