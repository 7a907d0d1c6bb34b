"""Every target in the table, through everything that has to know of it."""

import pytest

import qwoptics
from qwoptics import make
from qwoptics.cli import common
from qwoptics.optics.targets import TARGETS, Target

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


def test_one_without_a_lowering_gets_no_bench_of_other_parts(monkeypatch):
    monkeypatch.setitem(
        TARGETS, "chip", Target("chip", "waveguides", ("plate", "coupler", "permuter"), family="displacers")
    )
    bell = make.circuit(2, [make.gate("h", 1), make.gate("cx", 1, 0)])
    with pytest.raises(qwoptics.Error, match="'chip' has no beam displacer"):
        qwoptics.compile(bell, target="chip", verify=False)
