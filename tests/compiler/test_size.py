"""The count that is held against the limit on parts is the count of the bench."""

from pathlib import Path

import numpy as np
import pytest

from qwoptics import Error, limited, load, loads
from qwoptics.compiler.backends.cubes.lowering import program as lowering
from qwoptics.compiler.driver import compile
from qwoptics.optics.counting import total
from qwoptics.walk.steps import Coin, unrolled
from tests.compiler.support import SPACES, random_program

CIRCUITS = Path(__file__).parents[2] / "circuits"


@pytest.fixture
def no_building(monkeypatch):
    monkeypatch.setattr(lowering, "require_on_graph", lambda _: pytest.fail("the bench was begun"))


def check_count(program, monkeypatch):
    parts = total(compile(program, optimize=False, verify=False).layers())
    with limited(parts=parts):
        compile(program, optimize=False, verify=False)
    with monkeypatch.context() as patch, limited(parts=parts - 1):
        patch.setattr(lowering, "require_on_graph", lambda _: pytest.fail("the bench was begun"))
        with pytest.raises(Error, match=f"needs {parts:,} parts"):
            compile(program, optimize=False)


@pytest.mark.parametrize("name", ["gates/w-state", "walks/hypercube-search", "algorithms/simon", "gates/qft"])
def test_examples(name, monkeypatch):
    check_count(load(CIRCUITS / f"{name}.yaml"), monkeypatch)


@pytest.mark.parametrize("kind", SPACES)
def test_random_programs(kind, monkeypatch):
    for seed in range(20 if kind == "register" else 3):
        program = random_program(np.random.default_rng(seed), kind, "state")
        if not any(isinstance(step, Coin) and step.timed for step, _ in unrolled(program.steps)):
            check_count(program, monkeypatch)


@pytest.mark.parametrize(
    "text",
    [
        "qubits: 23\nsteps: [{repeat: 100000, steps: [{gate: ccx, qubits: [1, 2, 3]}]}]",
        "qubits: 23\nsteps: [{repeat: 100, steps: [{gate: h, qubits: [5]}]}]",
        "graph: {cycle: 200000}\nsteps: [{repeat: 1000, steps: [{shift: flip-flop}]}]",
        "graph: {complete: 400}\nsteps: [{repeat: 9, steps: [{coin: fourier}]}]",
    ],
)
def test_too_much_is_refused_before_it_is_begun(text, no_building):
    with pytest.raises(Error, match="over the limit"):
        compile(loads(text))
