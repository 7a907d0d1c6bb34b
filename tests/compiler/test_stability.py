"""Rounding error must not compound, on matrices with structure or on long benches."""

from dataclasses import replace

import numpy as np
import pytest

from qwoptics.compiler.backends.cubes import pipeline
from qwoptics.compiler.backends.cubes.graph.build import build
from qwoptics.compiler.backends.cubes.graph.coupler_graph import Boundary
from qwoptics.compiler.backends.cubes.graph.debugging import check
from qwoptics.compiler.backends.cubes.graph.emit import emit
from qwoptics.compiler.driver import compile
from qwoptics.compiler.synthesis.mesh import synthesize
from qwoptics.compiler.synthesis.operations import realize
from qwoptics.optics.counting import total
from qwoptics.optics.layer import couplers, plates
from qwoptics.optics.parts import BS, HWP, PBS, QWP
from qwoptics.simulation.engine import unitary
from qwoptics.simulation.run import Run
from qwoptics.walk.evolve import unitary as evolved
from qwoptics.walk.program import Input, Program
from qwoptics.walk.spaces import Register
from qwoptics.walk.steps import Gate, Unitary
from qwoptics.walk.two_level import two_level_gates
from tests.compiler.support import distance, random_unitary
from tests.compiler.zoo import DISTANCES, ZOO, specimen

PASSES = [rewrite for _, rewrite in pipeline.CLEANUPS + pipeline.REWRITES]


def errors_of_passes(layers, paths):
    """Each pass alone, whether or not the pipeline would keep its result."""
    wanted = unitary(layers, paths)
    graph = build([layers], Boundary.whole(paths))
    for rewrite in PASSES:
        (found,), _ = emit(check(rewrite(graph)), 1, free_entrance=False)
        yield distance(unitary(found, paths), wanted, up_to_phase=True)


@pytest.mark.parametrize("name", ["diffusion", "reflection", "hadamard"])
def test_a_deep_mesh(name):
    matrix = specimen(name, 128)
    assert distance(unitary(realize(synthesize(matrix)), 64), matrix) < 1e-13


@pytest.mark.parametrize("name", ZOO)
def test_synthesis_at_and_beside_a_structured_matrix(name):
    for nudge in (0, *DISTANCES):
        matrix = specimen(name, 8, nudge)
        assert distance(unitary(realize(synthesize(matrix)), 4), matrix) < 1e-11
        assert distance(evolved(Program(Register(3), tuple(two_level_gates(matrix)))), matrix) < 1e-13


@pytest.mark.parametrize(("name", "nudge"), list(zip(ZOO, (0, *DISTANCES) * 2, strict=False)))
def test_passes_and_state_trees_on_a_structured_matrix(name, nudge):
    matrix = specimen(name, 16, nudge)
    assert max(errors_of_passes(realize(synthesize(matrix)), 8)) < 1e-11
    program = Program(Register(4), (), Input(np.arange(16), matrix[:, 1]))
    for each in program, replace(program, steps=(Unitary(matrix),), input=Input.basis(1)):
        assert distance(Run(compile(each)).final().array.ravel(), matrix[:, 1], up_to_phase=True) < 1e-11


@pytest.mark.parametrize("coupler", [BS, PBS])
def test_coins_pushed_through_many_couplers(coupler):
    rng, layers = np.random.default_rng(0), []
    for depth in range(80):
        layers += [*plates(QWP, range(3), rng.uniform(0, 180, 3)), *plates(HWP, range(3), 10)]
        layers += couplers(coupler, [depth % 2], [depth % 2 + 1])
    assert max(errors_of_passes(layers, 3)) < 1e-12


def test_thousands_of_joined_gates_still_cancel():
    rng = np.random.default_rng(0)
    turns = [random_unitary(rng, 2) for _ in range(1000)]
    steps = tuple(Gate(turn, (0, 1)) for turn in (*turns, *(turn.conj().T for turn in turns[::-1])))
    assert total(compile(Program(Register(2), steps)).layers()) == 0
