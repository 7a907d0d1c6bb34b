"""The verifier must be able to fail, and the limits must refuse before the work."""

from dataclasses import replace

import numpy as np
import pytest

from qwoptics.compiler.driver import compile
from qwoptics.compiler.verification.equivalence import difference, verify
from qwoptics.core.diagnostics import Error
from qwoptics.core.limits import limits
from qwoptics.formats.loading import loads
from qwoptics.optics.layer import plates
from qwoptics.optics.netlist import Stage
from qwoptics.optics.parts import HWP, PHASE
from qwoptics.walk import coins
from qwoptics.walk.program import Input, Measure, Program
from qwoptics.walk.spaces import Register
from qwoptics.walk.steps import Gate, Repeat
from tests.compiler.support import fixed, line_walk


def spread(qubits, **more):
    return Program(Register(qubits), (Gate(coins.H, tuple(range(qubits))),), **more)


def followed_by(netlist, layers):
    return replace(netlist, stages=(*netlist.stages, Stage("extra", tuple(layers))))


@pytest.mark.parametrize("qubits", [2, 12])
def test_a_slight_phase_on_one_path_is_found(qubits):
    program = spread(qubits)
    netlist = compile(program)
    verify(program, followed_by(netlist, plates(PHASE, np.arange(netlist.paths), 30)))
    with pytest.raises(Error, match="its unitary differs"):
        verify(program, followed_by(netlist, plates(PHASE, [1], 1e-5)))


def test_a_phase_matters_to_a_state_but_not_to_detectors():
    state, measured = spread(2, input=Input.basis(0)), spread(2, input=Input.basis(0), measure=Measure("all"))
    delayed = followed_by(compile(state), plates(PHASE, [1], 90))
    assert "output state differs" in difference(state, delayed)
    assert difference(measured, delayed) is None
    assert "not 0.25 (off by 0.25)" in difference(measured, followed_by(delayed, plates(HWP, [0], 22.5)))


def test_outcomes_are_matched_by_label():
    assert difference(line_walk(3), compile(line_walk(3))) is None
    assert "has probability" in difference(line_walk(3), line_walk(5))


def test_another_size_differs():
    assert difference(spread(2), spread(3)) == "it has 4 paths, not 2"


def test_too_many_parts_are_refused_unless_the_limit_is_raised():
    with pytest.raises(Error, match="--max-parts"):
        compile(Program(Register(20), (Repeat(1000, (fixed(coins.H),)),)))
    with limits(parts=10), pytest.raises(Error, match="over the limit of 10"):
        compile(spread(4))


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize(
    ("site", "steps", "same"),
    [
        (0, "{shift: {1: 2}}", False),
        (5, "{shift: {0: -1, 1: 1}}", False),
        (10**14, "{shift: {0: -1, 1: 1}}", False),
        (0, "{shift: {0: -1, 1: 1}}, {shift: {0: 1, 1: 1}}, {shift: {0: -1, 1: -1}}", True),
        (-1, "{shift: {1: 2}}", True),
    ],
)
def test_walks_on_the_line_are_compared_site_by_site(site, steps, same, compiled):
    def walk(site, steps):
        program = loads(f"graph: line\ninput: {{site: {site}}}\nsteps: [{{coin: H}}, {steps}]")
        return compile(program) if compiled else program

    wanted = walk(0, "{shift: {0: -1, 1: 1}}")
    assert (difference(wanted, walk(site, steps)) is None) == same
