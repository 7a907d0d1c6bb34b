"""Matrices, coins and layers with structure: right at it and beside it, and as small as it allows."""

from dataclasses import replace
from functools import reduce

import numpy as np
import pytest

import qwoptics
from qwoptics.compiler.backends.cubes.lowering.matrices import Matrices
from qwoptics.compiler.driver import compile
from qwoptics.compiler.structure.factoring import factored, factorings
from qwoptics.compiler.structure.layers import in_layers
from qwoptics.compiler.synthesis.isometry import isometry
from qwoptics.compiler.synthesis.operations import realize
from qwoptics.optics.counting import total
from qwoptics.walk import coins, evolve
from qwoptics.walk.algorithms import algorithm
from qwoptics.walk.functions import marking
from qwoptics.walk.program import Input, Measure, Program
from qwoptics.walk.spaces import Complete, Grid, Register
from qwoptics.walk.steps import Gate, Repeat, Shift, Unitary
from tests.compiler.support import (
    STEP,
    distance,
    fixed,
    line_walk,
    matrix_of,
    output_of,
    random_gate,
    random_unitary,
)


def parts(program, **options):
    return total(compile(program, **options).layers())


def program_of(matrix, **more):
    return Program(Register(len(matrix).bit_length() - 1), (Unitary(matrix),), **more)


def reflection(rng, size):
    axis = random_unitary(rng, size)[0]
    return np.exp(0.3j) * (np.eye(size) + (np.exp(2j) - 1) * np.outer(axis, axis.conj()))


def monomial(rng, size):
    return np.eye(size)[rng.permutation(size)] * np.exp(7j * rng.random(size))


def controlled(matrix):
    return np.kron(np.diag([1, 0]), np.eye(len(matrix))) + np.kron(np.diag([0, 1]), matrix)


# Each is on 4 qubits, where a general matrix takes 311 parts.
MATRICES = {
    "diffusion": (lambda rng: coins.grover(16), 15),
    "reflection": (lambda rng: reflection(rng, 16), 80),
    "fourier": (lambda rng: coins.fourier(16), 49),
    "inverse": (lambda rng: coins.fourier(16).conj(), 50),
    "two transforms": (lambda rng: np.kron(coins.fourier(4), coins.fourier(4)), 60),
    "shuffled transform": (lambda rng: monomial(rng, 16) @ coins.fourier(16) @ monomial(rng, 16), 130),
    "hadamard": (lambda rng: reduce(np.kron, [coins.H] * 4), 20),
    "product": (lambda rng: reduce(np.kron, [random_unitary(rng, 2) for _ in range(4)]), 69),
    "two factors": (lambda rng: np.kron(random_unitary(rng, 4), random_unitary(rng, 4)), 160),
    "controlled by the coin": (lambda rng: controlled(random_unitary(rng, 8)), 100),
    "controlled transform": (lambda rng: controlled(coins.fourier(8)), 40),
}


@pytest.mark.parametrize("name", MATRICES)
def test_a_matrix_takes_what_its_structure_does(name, rng):
    make, most = MATRICES[name]
    matrix = make(rng)
    bench = compile(program_of(matrix))
    assert distance(matrix_of(bench.layers(), 8), matrix, up_to_phase=True) < 1e-11
    assert total(bench.layers()) <= most


@pytest.mark.parametrize("name", MATRICES)
def test_at_and_beside_a_structure_the_phase_too_is_right(name, rng):
    exact = MATRICES[name][0](rng)
    for nudge in (0, 1e-12, 1e-11, 1e-9):
        left, _, right = np.linalg.svd(exact + nudge * random_unitary(rng, 16))
        matrix = left @ right
        found = matrix_of(realize(Matrices(True).operations(matrix, None, False)), 8)
        assert distance(found, matrix) < 1e-10
        for steps in factorings(matrix):
            assert distance(evolve.unitary(Program(Register(4), tuple(steps))), matrix) < 1e-10


def test_a_general_matrix_has_no_factors(rng):
    steps = (Repeat(2, (Unitary(random_unitary(rng, 8)),)),)
    assert factored(steps) == steps


def test_displacers_gain_from_the_factors():
    assert parts(program_of(coins.fourier(16)), target="displacers") <= 60


@pytest.mark.parametrize("columns", [1, 2, 3, 6, 9])
@pytest.mark.parametrize("make", [random_unitary, monomial, lambda rng, size: coins.grover(size)])
def test_an_isometry_gets_its_columns_right(columns, make, rng):
    matrix, lit = make(rng, 10), rng.permutation(10) < columns
    found = matrix_of(realize(isometry(matrix, lit.reshape(2, 5))), 5)
    assert distance(found[:, lit], matrix[:, lit]) < 1e-12


@pytest.mark.parametrize(("modes", "most"), [([6], 5 * 8 - 3), ([2, 10], 10 * 8), ([1, 4, 15], 15 * 8)])
def test_only_lit_columns_are_paid_for(modes, most, rng):
    matrix, start = random_unitary(rng, 16), random_unitary(rng, len(modes))[0]
    bench = compile(program_of(matrix, input=Input(np.array(modes), start)))
    assert distance(output_of(bench), matrix[:, modes] @ start, up_to_phase=True) < 1e-11
    assert total(bench.layers()) <= most


@pytest.mark.parametrize(("degree", "most"), [(4, 3), (6, 15), (7, 24), (8, 7), (16, 15)])
def test_the_grover_coin_is_two_trees(degree, most):
    assert parts(Program(Complete(degree + 1), (fixed(coins.grover(degree), [0]),))) <= most


@pytest.mark.parametrize(("scheme", "bits", "least"), [("no-ancilla", 6, 416), ("ancilla", 4, 109)])
def test_grovers_diffusion_is_two_trees(scheme, bits, least):
    assert parts(algorithm("grover", marking(np.array([5]), bits), scheme)) == least


@pytest.mark.parametrize("case", range(12))
def test_layers_around_a_gate_keep_their_unitary(case, rng):
    """On some qubits the second layer undoes the first."""
    first = [Gate(random_unitary(rng, 2), (qubit,)) for qubit in range(4)]
    second = [replace(gate, matrix=gate.matrix.conj().T if rng.random() < 0.7 else coins.H) for gate in first]
    between = [
        Gate(random_unitary(rng, 2), (target,), tuple((qubit, int(rng.random() < 0.8)) for qubit in others))
        for target, *others in (rng.permutation(4).tolist() for _ in range(1 + case % 2))
    ]
    steps = (*first, *between, *second)
    assert in_layers(steps) is not steps
    found, wanted = (evolve.unitary(Program(Register(4), each)) for each in (in_layers(steps), steps))
    assert distance(found, wanted) < 1e-13


def test_a_layer_of_gates_shares_its_delays(rng):
    steps = tuple(Gate(random_unitary(rng, 2), (qubit,)) for qubit in range(4))
    program = Program(Register(4), steps)
    assert distance(evolve.unitary(replace(program, steps=in_layers(steps))), evolve.unitary(program)) < 1e-13
    assert parts(program) <= 69


@pytest.mark.parametrize("phase", [-1, 1j, np.exp(0.7j)])
def test_a_coins_global_phase_costs_nothing(phase):
    def on_grid(coin):
        return Program(Grid(2, 2), (Repeat(3, (fixed(coin), Shift(None))),))

    def on_line(coin):
        return replace(line_walk(6, body=(fixed(coin), STEP)), measure=None)

    assert parts(on_line(phase * coins.H)) == parts(on_line(coins.H))
    assert parts(on_grid(phase * coins.grover(4))) == parts(on_grid(coins.grover(4)))


@pytest.mark.parametrize("case", range(4))
def test_asking_for_less_never_costs_more(case, rng):
    """The gates are undone at the end, which only the whole unitary shows."""
    gates = [gate for _ in range(10) if isinstance(gate := random_gate(rng, 3), Gate)]
    undone = [replace(gate, matrix=gate.matrix.conj().T) for gate in gates[:0:-1]]
    whole = Program(Register(3), (*gates, *undone))
    state = replace(whole, input=Input.basis(0))
    assert parts(whole) >= parts(state) >= parts(replace(state, measure=Measure("all")))


def test_an_idle_first_qubit_may_stay_the_polarization(tmp_path):
    file = tmp_path / "idle.qasm"
    file.write_text('OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; creg c[1]; x q[1]; measure q[1] -> c[0];')
    bench = compile(qwoptics.load(file))
    assert total(bench.layers()) == 0
    assert qwoptics.simulate(bench).probabilities["1"] == pytest.approx(1)
