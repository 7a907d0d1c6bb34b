import cmath
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qwoptics
from qwoptics.core.labels import BitLabels
from qwoptics.lab.runs import trace
from qwoptics.report.drawing.diagram import arrange
from qwoptics.report.kets import amplitude, superposition, trace_lines, trace_records
from qwoptics.walk.evolve import evolve


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1, "1"),
        (-1j, "-i"),
        (0.75j, "3i/4"),
        (-(8**-0.5), "-1/√8"),
        (2**-10.5, "1/√2097152"),
        (0.75**0.5, "0.866025"),
        (0.5 + 1e-9, "0.5"),
        (0.6 - 0.8j, "(0.6-0.8i)"),
        (0, "0"),
        (1e-16, "1e-16"),
    ],
)
def test_amplitudes(value, text):
    assert amplitude(complex(value)) == text


@given(st.floats(1e-12, 1) | st.integers(1, 10**7).map(lambda n: n**-0.5), st.integers(0, 11))
def test_what_is_written_is_the_number(size, twelfths):
    value = cmath.rect(size, twelfths * cmath.pi / 6)
    text = re.sub(r"(?<=\d)i", "j", amplitude(value, unicode=False))
    assert eval(text, {"sqrt": cmath.sqrt, "i": 1j}) == pytest.approx(value, rel=1e-5)


def test_coin_comes_before_position():
    state = np.array([[0, -0.6, 0], [0, 0, -0.8j]])
    assert superposition(state, BitLabels(1), 80, True) == ["-3/5 |H>|1> - 4i/5 |V>|path 2>"]
    assert superposition(state, BitLabels(1), 20, True) == ["-3/5 |H>|1>", "- 4i/5 |V>|path 2>"]


def traced(bench):
    return trace_records(bench, trace(bench), literal=False)


@pytest.mark.parametrize("measure", ["", "measure: all", "measure: sites"])
@pytest.mark.parametrize("graph", ["line", "{cycle: 5}", "{cycle: 12}"])
@pytest.mark.parametrize("adjacent", [False, True])
def test_an_optimized_walk_names_its_first_and_last_sites(graph, measure, adjacent):
    steps = "[{repeat: 3, steps: [{coin: {ry: 1 + x}}, {shift: {0: -1, 1: 1}}]}]"
    program = qwoptics.loads(f"graph: {graph}\ninput: {{site: 1, coin: 0}}\nsteps: {steps}\n{measure}")
    bench = qwoptics.loads(qwoptics.dumps(qwoptics.compile(program, adjacent=adjacent)))
    wanted = dict(zip(program.space.labels, (abs(evolve(program)) ** 2).sum(0), strict=True))
    found = dict.fromkeys(wanted, 0)
    for name, parts in traced(bench)[-1]["amplitudes"].items():
        found[name[4:-1]] += abs(complex(*parts)) ** 2
    assert found == pytest.approx(wanted)
    assert next(trace_lines(bench, trace(bench), False, 80, True)).split() == ["source", "|H>|1>"]
    lanes = arrange(bench).lanes
    assert [lane.ket for lane in lanes if lane.source] == ["1"]
    assert {lane.exit or lane.ket for lane in lanes} >= {site for site, p in wanted.items() if p}


def test_a_source_that_may_have_moved_is_not_named():
    text = "netlist: 1\npaths: 2\nkets: [a, b]\npreserve: state\nsource: {path: 1}\nstages: [{name: s}]"
    bench = qwoptics.loads(text)
    lines = list(trace_lines(bench, trace(bench), False, 80, True))
    assert [line.split(None, 1)[1] for line in lines[:2]] == ["|H>|path 1>", "|H>|b>"]
    assert [(lane.ket, lane.exit) for lane in arrange(bench).lanes] == [("", "a"), ("", "b")]
