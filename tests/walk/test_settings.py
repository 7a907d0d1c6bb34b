"""The settings of a sweep: what each name means, the program of each, and the batches that they form."""

import pickle

import numpy as np
import pytest

import qwoptics
from qwoptics import Error
from qwoptics.optics.dials import Dials
from qwoptics.walk.promises import broken_promise
from qwoptics.walk.settings import Settings
from qwoptics.walk.states import states

WALK = """
graph: line
input: {site: 0, coin: H}
parameters: {a: 1, b: 2 * a, c: 0.2, wall: 0, n: 3, m: 1}
steps:
  - repeat: n
    steps:
      - coin: {ry: a + random(x)}
      - coin: {rx: b * (x + t)}
        at: x >= wall
      - loss: {1: c}
      - shift: {0: -m, 1: 1}
observe: {spin: {sites: x, coin: Y}}
"""


def settings(text, sweep):
    return Settings(qwoptics.loads(f"{text}\nsweep: {sweep}"))


def test_the_last_name_changes_fastest_and_angles_are_radians():
    found = settings(WALK, "{A: {from: 0, to: 180deg, points: 3}, input: [h, {site: 1}]}")
    assert found.shape == (3, 2) and found.axes[0].degrees
    assert list(found)[1:3] == [{"a": 0, "input": "{site: 1}"}, {"a": np.pi / 2, "input": "H"}]
    assert found.program(4).parameters["b"] == 2 * np.pi and not found.program(4).sweep
    found.require_one_bench()  # The line is as wide as both inputs need.


@pytest.mark.parametrize("noise", ["", "  - dephase: 0.3\n"])
@pytest.mark.parametrize(
    ("sweep", "groups"),
    [
        ("{a: [0, 1, pi], c: [0, 0.5, 1], seed: [1, 2]}", 1),
        ("{b: [0, 1], a: [2, 3]}", 1),
        ("{a: [0, 2], wall: [-1, 1], c: [0, 0.1], basis: all}", 6),
        ("{input: [D, L], a: [0, 2, 3]}", 2),
    ],
)
def test_a_group_evolves_as_its_programs_do(sweep, groups, noise):
    program = settings(WALK.replace("observe", noise + "observe"), sweep).base
    found, seen = Settings(pickle.loads(pickle.dumps(program))), []
    assert len(list(found.groups())) == groups
    for indices, shared, batch in found.groups(most=4):
        (together,) = states(shared, batch)
        for member, index in enumerate(indices.tolist()):
            (alone,) = states(found.program(index))
            np.testing.assert_allclose(together.light[:, member], alone.light[:, 0], atol=1e-13)
            seen.append(index)
    assert sorted(seen) == list(range(len(found)))


@pytest.mark.parametrize(
    "use",
    [
        "input: {site: 0, coin: [cos(b), sin(b)]}",
        "observe: {spin: {coin: {hwp: a}}}",
        "observe: {far: {sites: x * b}}",
        "sweep: {input: [H, {site: 0, coin: [1, a]}], a: [0, 1]}",
    ],
)
def test_a_parameter_that_is_used_outside_coins_gets_a_program_for_each_value(use):
    text = "graph: {cycle: 3}\nparameters: {a: 1, b: 2 * a}\nsteps: [{coin: {ry: a}}]\n" + use
    program = qwoptics.loads(text if "sweep" in use else text + "\nsweep: {a: [0, 1]}")
    assert {batch.size for _, _, batch in Settings(program).groups()} == {1}


def test_outcome_0_of_a_basis_is_d_l_or_h():
    found = settings("graph: {cycle: 2}\ninput: {site: 1}", "{input: [D, L, H], basis: [X, y, Z]}")
    chances = [qwoptics.simulate(found.program(k)).probabilities["0|1"] for k in range(9)]
    np.testing.assert_allclose(np.reshape(chances, (3, 3)), 0.5 + np.eye(3) / 2)


def test_a_basis_keeps_the_observables_and_survives_another_seed():
    found = settings(WALK, "{basis: all}")
    wanted = qwoptics.simulate(qwoptics.loads(WALK).with_seed(5)).observed["spin"]
    for index in range(3):
        result = qwoptics.simulate(found.program(index).with_seed(5))
        assert result.observed["spin"] == pytest.approx(wanted) and "0|1" in result.probabilities


def test_an_openqasm_gate_for_every_input_and_basis():
    gate = qwoptics.loads('OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; h q[0]; cx q[0], q[1];')
    found = Settings(gate.with_sweep({"basis": ["YY"], "input": "all"}))
    assert qwoptics.simulate(found.program(0)).probabilities.nonzero() == pytest.approx(
        {"01": 0.5, "10": 0.5}
    )


@pytest.mark.parametrize(
    ("program", "count"),
    [
        ("algorithm: deutsch\noracle: x1", 4),
        ("algorithm: deutsch-jozsa\noracle: x3", 72),
        ("algorithm: bernstein-vazirani\noracle: {secret: 101}", 8),
        ("algorithm: grover\noracle: {marked: [001, 100]}", 28),
        ("algorithm: simon\noracle: {period: 11}", 36),
        ("oracle: x2", 16),
    ],
)
def test_all_oracles_keep_the_promise_and_can_be_named_again(program, count):
    found = settings(program, "{oracle: all}")
    tables = [setting["oracle"] for setting in found]
    assert len(set(tables)) == len(found) == count
    assert not any(broken_promise(found.program(k)) for k in range(count))
    assert [found.program(k).function.text() for k in range(count)] == tables
    assert list(Settings(found.base.with_sweep({"oracle": tables}))) == list(found)
    found.require_one_bench()


def test_a_name_that_is_given_one_value_leaves_the_sweep():
    text = WALK + "sweep: {a: [1, 2], c: [0, 1]}"
    assert Settings(qwoptics.loads(text).bind(A=3)).names == ("c",)
    assert Settings(qwoptics.loads(text, parameters={"c": 0}).with_sweep({"c": [1]})).names == ("c",)


def test_a_parameter_called_seed_keeps_its_meaning():
    found = settings("qubits: 1\nparameters: {seed: 0}\nsteps: [{coin: {ry: seed}}]", "{seed: [0.5]}")
    assert found.program(0).parameters["seed"] == 0.5 and found.program(0).seed == 0


@pytest.mark.parametrize(
    ("program", "sweep", "words"),
    [
        (WALK, "{wal: [1]}", "unknown-name.*did you mean 'wall'"),
        (WALK, "{a: []}", "no values"),
        (WALK, "{a: {from: 90, to: 180deg, points: 3}}", "90deg or 90rad"),
        (WALK, "{a: {from: 0, to: 1, points: 1e12}}", "over the limit"),
        (WALK, "{a: {from: 0, to: 1, points: 400}, c: {from: 0, to: 1, points: 400}}", "for one bench"),
        (WALK, "{n: [3, 4]}", r"setting 1 \(n = 3\) and setting 2 \(n = 4\) differ in the number of steps"),
        (WALK, "{a: [0, 1], m: [1, 2]}", r"setting 2 \(a = 0, m = 2\) differ in the shifts"),
        (WALK, "{basis: [XY]}", "X, Y or Z"),
        (WALK, "{input: all}", "register"),
        (WALK, "{oracle: all}", "no oracle to sweep"),
        ("graph: {cycle: n}\nparameters: {n: 3}", "{n: [3, 4]}", "differ in the graph"),
        ("graph: {complete: 4}", "{basis: all}", "two-state coin"),
        ("algorithm: deutsch-jozsa\noracle: x5", "{oracle: all}", "601,080,392 settings"),
        ("algorithm: deutsch-jozsa\noracle: x2", "{oracle: [x1, x3]}", "differ in"),
    ],
)
def test_a_faulty_sweep_is_located(program, sweep, words):
    with pytest.raises(Error, match=words) as caught:
        settings(program, sweep).require_one_bench()
    assert caught.value.diagnostics[0].span.line == program.count("\n") + 2


def test_a_fault_in_one_setting_names_its_value():
    with pytest.raises(Error, match=r"whole number.*in setting 2 \(n = 1\.5\)"):
        settings(WALK, "{n: [1, 1.5]}").require_one_bench()
    ((_, program, batch),) = settings(WALK, "{a: [0, 1], c: [0, 1.5]}").groups()
    with pytest.raises(Error, match=r"share from 0 to 1.* at c = 1\.5"):
        list(states(program, batch))


SEARCH = """
graph: {hypercube: 3}
input: uniform
steps: [{repeat: 3, steps: [{oracle: {marked: [101]}}, {coin: grover}, {shift: flip-flop}]}]
measure: sites
"""
BOXED = """
qubits: 2
input: 00
steps: [{gate: h, qubits: [0, 1]}, {oracle: x1 and x2}, {gate: h, qubits: [0, 1]}]
measure: all
"""


@pytest.mark.parametrize("target", ["cubes", "displacers"])
@pytest.mark.parametrize(
    ("text", "own", "sweep", "count"),
    [
        (SEARCH, "{marked: [101]}", "all", 8),
        (SEARCH, "{marked: [101]}", "[x1 and x2, 00010010, {marked: [000]}]", 3),
        (BOXED, "x1 and x2", "all", 16),
        (SEARCH.replace("hypercube: 3", "complete: 3").replace("101", "1"), "{marked: [1]}", "all", 3),
    ],
)
def test_an_oracle_among_the_steps_is_swept_in_its_box_alone(text, own, sweep, count, target):
    bench = qwoptics.compile(settings(text, f"{{oracle: {sweep}}}").base, target=target)
    assert len({setting["oracle"] for setting in bench.settings}) == count
    assert {bench.stages[part.stage].name for part in Dials(bench).turning} == {"oracle"}
    for k, setting in enumerate(bench.settings):
        name = setting["oracle"]
        alone = qwoptics.loads(text.replace(own, name if "{" in name else f"{{table: {name}}}"))
        wanted = qwoptics.simulate(alone).probabilities.nonzero()
        assert qwoptics.simulate(bench.at_setting(k)).probabilities.nonzero() == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("text", "sweep", "message"),
    [
        (BOXED.replace("{oracle", "{oracle: x1}, {oracle"), "all", "several different oracles"),
        (BOXED, "[11]", "has 2 digits, but the program's own oracle has 4"),
        ("graph: line\ninput: {site: 0}\nsteps: [{oracle: {marked: [0]}}]", "all", "unbounded"),
    ],
)
def test_oracles_that_cannot_be_swept(text, sweep, message):
    with pytest.raises(Error, match=message):
        settings(text, f"{{oracle: {sweep}}}")
