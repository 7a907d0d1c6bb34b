"""What `--emit walk` writes reads back as the same experiment."""

import json

import numpy as np
import pytest

from qwoptics import simulate
from qwoptics.core.diagnostics import Error
from qwoptics.formats.loading import loads
from qwoptics.formats.program.writer import walk_document, walk_yaml
from qwoptics.walk.evolve import evolve

HOP = "[{repeat: 2, steps: [{coin: grover}, {coin: fourier, at: [%s]}, {shift: flip-flop}]}]"
PROGRAMS = [
    "{algorithm: bernstein-vazirani, scheme: ancilla, oracle: {secret: '0110'}}",
    "{algorithm: simon, oracle: {period: '11'}}",
    "{algorithm: grover, oracle: {marked: ['101']}}",
    "{qubits: 1, steps: [{gate: t, qubits: [0]}, {coin: {ry: 1e-8}}], measure: all}",
    "{qubits: 2, steps: [], input: {amplitudes: [1, -i, 0, 1e-9]}}",
    "{qubits: 3, input: '101', steps: [{shift: {0: -1, 1: 2}}, {coin: {rz: x}}], measure: {qubits: [2, 0]}}",
    "{qubits: 8, steps: [{gate: ccx, qubits: [7, 0, 3]}, {gate: cp, angle: 1, qubits: [2, 5]}]}",
    "{qubits: 2, input: {site: '1', coin: R}, steps: [{barrier: 'no'}, {barrier: 'é: #1'}], measure: sites}",
    "{graph: line, input: {site: -2, coin: [1, i]}, steps: [{repeat: 3, steps: "
    "[{coin: {ry: x + t}}, {shift: {0: -1, 1: 1}}]}]}",
    "{graph: {path: 3, edge: reflect}, steps: [{coin: H}, {shift: {0: -1, 1: 1}}]}",
    "{graph: {cycle: 4}, steps: [{oracle: {marked: [3]}}, {shift: {1: 1}}], measure: all}",
    "{graph: {grid: [2, 3]}, input: {site: '1,2', coin: 3}, steps: %s}" % (HOP % "'0,1'"),
    "{graph: {hypercube: 3}, input: uniform, steps: [{oracle: {marked: ['011']}}, {shift: flip-flop}]}",
    "{graph: {complete: 4}, input: {site: 1, coin: uniform}, steps: %s}" % (HOP % 2),
    "{graph: {edges: [[0, 1], [1, 2], [2, 0], [2, 3]]}, input: uniform, steps: %s}" % (HOP % "2, 3"),
]


@pytest.mark.parametrize("text", PROGRAMS)
@pytest.mark.parametrize("write", [walk_yaml, lambda program: json.dumps(walk_document(program))])
def test_it_reads_back_the_same(text, write, rng):
    program = loads(text)
    walk = loads(write(program))
    state = rng.normal(size=(2, program.paths))
    state.ravel()[np.setdiff1d(np.arange(state.size), program.space.modes(*program.space.arcs))] = 0
    np.testing.assert_allclose(evolve(walk, state), evolve(program, state), atol=1e-12, rtol=0)
    np.testing.assert_allclose(walk.input_state(), program.input_state(), atol=1e-15, rtol=0)
    assert (walk.input is None, walk.measure, walk.warnings) == (program.input is None, program.measure, ())


@pytest.mark.parametrize("write", [walk_yaml, lambda program: json.dumps(walk_document(program))])
def test_it_keeps_the_observables(write):
    program = loads("""
        graph: line
        input: {site: 0, coin: R}
        seed: 4
        parameters: {e: 2, w: [1, 5], a: 30deg}
        steps: [{repeat: 3, steps: [{coin: {ry: a}}, {shift: {0: -1, 1: 1}}]}]
        observe:
          "no": {sites: "e * pi * w[x % 2] + random(x)", coin: {hwp: a}}
          some: {sites: [-1, 3], coin: Y}
          one: {coin: I}
    """)
    walk = loads(write(program))
    assert not walk.warnings and simulate(walk).observed == pytest.approx(simulate(program).observed)


def test_a_phase_oracle_shows_the_papers_operators():
    assert walk_yaml(loads("{name: box, oracle: {table: '00110101'}}")).splitlines() == [
        "name: box",
        "qubits: 3",
        "steps:",
        "  - barrier: oracle",
        "  - coin: {p: pi/2, q: pi/2, r: 0, theta: pi}",
        '    at: ["01"]',
        "  - coin: {p: pi/2, q: pi/2, r: 0, theta: 0}",
        '    at: ["10"]',
        "  - coin: {p: pi, q: 0, r: 0, theta: 0}",
        '    at: ["11"]',
    ]


def test_the_ancilla_scheme_shows_sigma_x_and_hadamard():
    walk = walk_document(loads("{algorithm: deutsch-jozsa, scheme: ancilla, oracle: x1 xor x2}"))
    sigma_x = {"p": "-pi/2", "q": 0, "r": "pi/2", "theta": "pi/2"}
    steps = walk["steps"]
    assert [step["coin"] for step in steps[1:3]] == [sigma_x, {**sigma_x, "q": "pi/2", "theta": "pi/4"}]
    box = steps.index({"barrier": "oracle"})
    assert steps[box + 1 : box + 3] == [{"coin": sigma_x, "at": ["01", "10"]}, {"barrier": "interfere"}]
    assert (walk["input"], walk["measure"]) == ("000", {"qubits": [1, 2]})


def test_a_walk_too_long_to_read_back_is_refused():
    with pytest.raises(Error, match="64 MB"):
        walk_yaml(loads("{qubits: 5, steps: [{repeat: 200000, steps: [{gate: h, qubits: [1]}]}]}"))
