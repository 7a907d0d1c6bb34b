"""Every target in the table, through everything that has to know of it."""

from dataclasses import replace

import pytest

import qwoptics
from qwoptics import make
from qwoptics.cli import common
from qwoptics.lab.interferometers import interferometers
from qwoptics.optics.targets import CUBES, TARGETS, Target, register

WALK = "{graph: {cycle: 4}, input: uniform, steps: [{coin: H}, {shift: {0: -1, 1: 1}}, {coin: H}]}"


def test_the_command_line_offers_each():
    assert tuple(TARGETS) == common.TARGETS


@pytest.mark.parametrize("target", TARGETS)
def test_its_bench_is_read_back_drawn_and_listed(target):
    bench = qwoptics.compile(qwoptics.loads(WALK), target=target)
    assert bench.target == target
    assert qwoptics.loads(qwoptics.dumps(bench)) == bench
    names = [part.name for part in bench.parts() if part.type not in ("permuter", "sink")]
    assert names
    for shown in qwoptics.to_svg(bench), qwoptics.sheet(bench).to_csv():
        assert all(name in shown for name in names)


@pytest.fixture
def chip():
    yield register(replace(CUBES, name="chip", help="waveguides"))
    del TARGETS["chip"]


@pytest.mark.parametrize("level", [0, 1, 2])
def test_a_registered_copy_of_cubes_does_all_that_cubes_do(chip, level):
    text = "{qubits: 2, input: '00', steps: [{gate: h, qubits: 1}, {barrier: arm}, {gate: h, qubits: 1}]"
    cubes = qwoptics.compile(qwoptics.loads(text + "}"), optimize=level)
    bench = qwoptics.compile(qwoptics.loads(text + ", target: chip}"), optimize=level)
    assert bench.target == "chip"
    assert replace(bench, target="cubes") == cubes
    assert qwoptics.loads(qwoptics.dumps(bench)) == bench
    assert qwoptics.compile(cubes, target="chip", optimize=0) == bench
    assert interferometers(bench) == 1
    assert qwoptics.to_svg(bench).count("<text") == qwoptics.to_svg(cubes).count("<text") > 0
    assert "BS2" in qwoptics.to_svg(bench)
    assert qwoptics.sheet(bench).to_csv() == qwoptics.sheet(cubes).to_csv()
    assert qwoptics.layout(bench).mirrors == qwoptics.layout(cubes).mirrors > 0


def test_a_back_end_may_not_use_parts_that_the_target_lacks(monkeypatch):
    monkeypatch.setitem(
        TARGETS, "chip", Target("chip", "waveguides", ("plate", "coupler", "permuter"), family="displacers")
    )
    bell = make.circuit(2, [make.gate("h", 1), make.gate("cx", 1, 0)])
    with pytest.raises(qwoptics.Error, match="'chip' has no beam displacer"):
        qwoptics.compile(bell, target="chip", verify=False)
