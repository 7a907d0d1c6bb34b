"""-O2: the fit, the blocks, the forms, and what the level promises."""

from dataclasses import replace

import numpy as np
import pytest

import qwoptics
from qwoptics.compiler.backends.cubes.graph.build import build
from qwoptics.compiler.backends.cubes.graph.coupler_graph import Boundary
from qwoptics.compiler.backends.cubes.graph.debugging import check
from qwoptics.compiler.backends.cubes.graph.emit import emit, wires
from qwoptics.compiler.backends.cubes.search import searcher
from qwoptics.compiler.backends.cubes.search.ansatz import Ansatz, SynthesisTarget, fitted
from qwoptics.compiler.backends.cubes.search.blocks import (
    block_classes,
    target_of_block,
    with_blocks_replaced,
)
from qwoptics.compiler.backends.cubes.search.peel import peeled
from qwoptics.compiler.structure.merge_gates import merge_gates
from qwoptics.compiler.structure.program_variants import variants_of
from qwoptics.compiler.verification.equivalence import probabilities
from qwoptics.core.progress import watching
from qwoptics.optics.layer import couplers, plates
from qwoptics.optics.parts import BS, HWP, PBS, PHASE, QWP
from qwoptics.walk.evolve import unitary
from qwoptics.walk.program import Input, Measure, Program
from qwoptics.walk.spaces import Register
from tests.compiler.support import distance, listing, matrix_of, random_gate, random_layers, random_netlist
from tests.compiler.test_random_netlists import PRESERVED, error_of

ROOT_SWAP = np.array([[2, 0, 0, 0], [0, 1 + 1j, 1 - 1j, 0], [0, 1 - 1j, 1 + 1j, 0], [0, 0, 0, 2]]) / 2
STEP = [{"coin": "grover"}, {"shift": "flip-flop"}]


@pytest.fixture(autouse=True)
def small_budget(monkeypatch):
    monkeypatch.setattr(searcher, "BUDGET", 300_000)


def by_path(matrix):
    paths = len(matrix) // 2
    return matrix.reshape(2, paths, 2, paths).transpose(1, 0, 3, 2).reshape(2 * paths, -1) + 0j


def whole(matrix):
    return SynthesisTarget(by_path(matrix), np.arange(len(matrix)), ((),) * (len(matrix) // 2))


def as_unitary(matrix):
    return qwoptics.from_dict({"qubits": 2, "steps": [{"unitary": {"matrix": matrix}}]})


def total(netlist):
    return qwoptics.count(netlist).total


def test_a_fit_finds_the_angles_again_and_only_where_they_exist():
    layers = [*plates(QWP, [0], 17), *couplers(BS, [0], [1]), *plates(HWP, [1], 31), *couplers(PBS, [1], [2])]
    layers += plates(PHASE, [2], 77)
    wanted, ansatz = matrix_of(layers, 3), Ansatz.of(layers, 3)
    (found, short), _ = fitted([ansatz.turned([0.2, 1.5, 1]), Ansatz.of(layers[1:], 3)], whole(wanted))
    assert distance(matrix_of(found.layers(), 3), wanted) < 1e-12
    assert short is None


def test_every_peeled_bench_has_the_matrix():
    wanted = np.exp(2j * np.pi * np.outer(range(6), range(6)) / 6) / 6**0.5
    found, _ = peeled(whole(wanted), 30, 10**6)
    assert len(found) > 10
    assert max(distance(matrix_of(ansatz.layers(), 3), wanted) for ansatz in found) < 1e-12


@pytest.mark.parametrize("width", [2, 3, 4])
def test_blocks_tiled_with_their_own_parts_keep_the_unitary(width):
    rng = np.random.default_rng(width)
    for _ in range(8):
        stages = [random_layers(rng, 7, 25) for _ in range(2)]
        graph = build(stages, Boundary.whole(7))
        wire, kinds = wires(graph), block_classes(graph, width, 100)
        assert max(kind.paths.shape[1] for kind in kinds) <= width
        again = check(
            with_blocks_replaced(
                graph, wire, [(kind, target_of_block(graph, wire, kind)[1]) for kind in kinds]
            )
        )
        first, second = emit(again, 2, free_entrance=False)[0]
        assert distance(matrix_of(first + second, 7), matrix_of(stages[0] + stages[1], 7)) < 1e-10


@pytest.mark.parametrize("preserve", PRESERVED)
def test_random_netlists_do_the_same_and_never_grow(preserve):
    rng = np.random.default_rng(len(preserve))
    for stages in (1, 2):
        netlist = random_netlist(rng, preserve, stages)
        searched = qwoptics.compile(netlist, optimize=2, verify=False)
        assert error_of(netlist, searched) < 1e-9
        assert total(searched) <= total(qwoptics.compile(netlist))


def test_the_root_of_swap_is_three_parts_at_a_round_angle_each_time():
    first, second = (qwoptics.compile(as_unitary(ROOT_SWAP), optimize=2) for _ in range(2))
    assert distance(matrix_of(first.layers(), 2), ROOT_SWAP, up_to_phase=True) < 1e-12
    assert total(first) == 3
    assert {abs(part.degrees) for part in first.parts() if part.degrees is not None} == {45}
    assert first == second


def test_a_tiny_rotation_beside_a_special_matrix_survives():
    turn = np.kron([[np.cos(1e-9), -np.sin(1e-9)], [np.sin(1e-9), np.cos(1e-9)]], np.eye(2))
    bench = qwoptics.compile(as_unitary(turn @ ROOT_SWAP), optimize=2)
    assert distance(matrix_of(bench.layers(), 2), turn @ ROOT_SWAP, up_to_phase=True) < 1e-11


def test_a_grid_takes_four_parts_a_site_and_step_and_reports_progress():
    program, told = qwoptics.from_dict({"graph": {"grid": [4, 4]}, "steps": STEP * 2}), set()
    with watching(lambda work, done, size: told.add(work)):
        bench, passes = qwoptics.explain(program, optimize=2)
    assert distance(matrix_of(bench.layers(), 32), unitary(program), up_to_phase=True) < 1e-11
    assert total(bench) == 2 * 16 * 4
    assert sum(removed for _, removed in passes[-2:]) == total(qwoptics.compile(program)) - total(bench) > 0
    assert "searching blocks on 2 paths" in told


def test_the_stages_around_a_box_do_not_depend_on_it(monkeypatch):
    monkeypatch.setattr(searcher, "BUDGET", 900_000)

    def outside(marked):
        steps = [{"coin": "fourier"}, {"oracle": {"marked": marked}}, {"coin": "fourier"}]
        program = qwoptics.from_dict({"graph": {"complete": 5}, "steps": steps})
        bench = qwoptics.compile(program, optimize=2)
        assert total(bench) < total(qwoptics.compile(program))
        return [listing(stage.layers) for stage in bench.stages if stage.name != "oracle"]

    assert outside([0]) == outside([1, 3])


def test_no_block_is_replaced_by_the_state_that_it_makes():
    rng = np.random.default_rng(0)
    boundary = replace(Boundary.whole(4), reachable=np.array([1, 0, 0, 0], np.uint8))
    graph = build([[*plates(HWP, [0], 10), *random_layers(rng, 4, 60)]], boundary)
    targets = [target_of_block(graph, wires(graph), kind) for kind in block_classes(graph, 4, 100)]
    assert min(len(posed[0].lit) for posed in targets if posed) == 2


@pytest.mark.parametrize("general", [False, True])
def test_merged_gates_keep_the_unitary(general):
    rng, before, after = np.random.default_rng(1), 0, 0
    for qubits in [2, 2, 3, 4] * 5:
        program = Program(Register(qubits), tuple(random_gate(rng, qubits) for _ in range(30)))
        merged = replace(program, steps=merge_gates(program.steps, general=general))
        assert distance(unitary(merged), unitary(program)) < 1e-11
        before, after = before + len(program.steps), after + len(merged.steps)
    assert after < before or not general


def test_each_measured_qubit_and_no_other_is_tried_as_the_polarization():
    rng = np.random.default_rng(2)
    steps = tuple(random_gate(rng, 4) for _ in range(30))
    start = Input(np.array([3, 9]), np.array([0.6, 0.8j]))
    program = Program(Register(4), steps, start, Measure("qubits", (3, 1)))
    forms = list(variants_of(program))
    assert {qubit for _, qubit in forms} - {0} == {1, 3}
    for form, _ in forms:
        assert distance(probabilities(form)[0].array, probabilities(program)[0].array) < 1e-12
    grover = qwoptics.loads("{algorithm: grover, oracle: {marked: [101]}}")
    assert not any(
        qubit for each in (grover, replace(program, measure=None)) for _, qubit in variants_of(each)
    )


@pytest.mark.parametrize("target", ["cubes", "displacers"])
def test_the_netlist_names_the_qubit_on_the_polarization(target):
    steps = [{"gate": "ry", "angle": 1, "qubits": [2]}]
    program = qwoptics.from_dict({"qubits": 3, "input": "100", "steps": steps, "measure": {"qubits": [2]}})
    bench = qwoptics.loads(qwoptics.dumps(qwoptics.compile(program, optimize=2, target=target)))
    assert (total(bench), bench.polarization_qubit) == (1, 2)
    assert qwoptics.simulate(bench).probabilities["1"] == pytest.approx(np.sin(0.5) ** 2)


def test_two_photons_keep_their_coincidences_and_their_polarization():
    photons = {"photons": ["00", "11"], "overlap": 0.7}
    steps = [{"unitary": {"matrix": ROOT_SWAP}}, {"gate": "ry", "angle": 1, "qubits": [1]}]
    program = qwoptics.from_dict({"qubits": 2, "input": photons, "steps": steps, "measure": "all"})
    literal, searched = (qwoptics.compile(program, optimize=level) for level in (0, 2))
    assert searched.polarization_qubit == 0
    assert distance(*(qwoptics.simulate(each).probabilities.array for each in (literal, searched))) < 1e-12
