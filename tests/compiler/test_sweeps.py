"""One bench for all the settings of a sweep, against the direct evolution of each setting."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import qwoptics
from qwoptics import make
from qwoptics.compiler.backends.cubes.backend import BACKEND
from qwoptics.core.limits import limits
from qwoptics.lab.interferometers import interferometers
from qwoptics.optics.counting import total
from qwoptics.optics.dials import Dials
from qwoptics.optics.layer import plates
from qwoptics.optics.parts import PHASE, QWP
from qwoptics.simulation.engine import unitary
from qwoptics.walk.settings import Settings

CIRCUITS = Path(__file__).parents[2] / "circuits"
SPECIAL = [0, np.pi / 4, np.pi / 2, np.pi, -np.pi, 2 * np.pi, 1e-8, np.pi - 1e-7]
SHIFT = {"shift": {"0": -1, "1": 1}}


def loaded(document):
    return qwoptics.loads(json.dumps(document))


def matrix_of(bench):
    return unitary(bench.layers(), bench.paths)


def size(bench):
    return qwoptics.count(bench).total, len(Dials(bench).turning)


def assert_every_setting(program, bench):
    """`verify` compares whole unitaries or states with the walk's own evolution, one setting at a time."""
    settings = Settings(program)
    assert list(bench.settings) == list(settings)
    for k in range(len(settings)):
        qwoptics.verify(settings.program(k), bench.at_setting(k))


def pick(rng, options):
    return options[rng.integers(len(options))]


def random_walk(rng):
    coins = [{axis: angle} for axis in ("rx", "ry", "rz") for angle in ("a", "b", "a*x", "a*t + b", "0.7")]
    body = [{"coin": pick(rng, ["H", *coins])} for _ in range(rng.integers(1, 4))]
    if rng.random() < 0.3:
        body.append({"coin": pick(rng, ["X", *coins]), "at": pick(rng, ["x == 1", "x > a"])})
    body.append(SHIFT)
    extras = [{"loss": "sin(a)**2"}, {"loss": 0.2}, {"dephase": "cos(b)**2"}, {"absorb": [2]}]
    body += [pick(rng, [*extras, {"barrier": "here"}])] * (rng.random() < 0.5)
    document = {
        "graph": pick(rng, ["line", {"cycle": 3}, {"cycle": 4}]),
        "steps": [{"repeat": 3, "steps": body}],
    }
    inputs = [{"site": 0, "coin": coin} for coin in "HVDR"]
    if document["graph"] != "line":
        inputs.append("uniform")
    return document, inputs, document["graph"] == "line", ["X", "Y", "Z"]


def random_circuit(rng):
    qubits, steps = int(rng.integers(2, 4)), []
    for _ in range(rng.integers(1, 8)):
        order = rng.permutation(qubits).tolist()
        name = pick(rng, ["h", "t", "cx", "swap", "rx", "ry", "rz", "cp", "barrier"])
        step = {"gate": name, "qubits": order[: 1 + (name[0] in "cs")]}
        angle = {"angle": pick(rng, ["a", "b", "a + b"])} if "r" in name or name == "cp" else {}
        steps.append({"barrier": "here"} if name == "barrier" else step | angle)
    inputs = [format(k, f"0{qubits}b") for k in range(2**qubits)] + ["uniform"]
    return (
        {"qubits": qubits, "steps": steps},
        inputs,
        False,
        [basis[:qubits] for basis in ("XYZ", "ZZZ", "YXX")],
    )


def random_sweep(seed):
    rng = np.random.default_rng(seed)
    document, inputs, needs_input, bases = (random_walk if seed % 2 else random_circuit)(rng)
    sweep = {"a": [pick(rng, SPECIAL), rng.uniform(0, 6), pick(rng, SPECIAL)]}
    sweep |= {"b": [rng.uniform(0, 6), pick(rng, SPECIAL)]} if rng.random() < 0.4 else {}
    if needs_input or rng.random() < 0.7:
        document["input"] = pick(rng, inputs)
        document |= {"measure": pick(rng, ["sites", "all"])} if rng.random() < 0.5 else {}
        sweep |= {"input": [pick(rng, inputs), pick(rng, inputs)]} if rng.random() < 0.4 else {}
        sweep |= {"basis": bases} if rng.random() < 0.25 else {}
    return loaded(document | {"parameters": {"a": 1.234, "b": 0.567}, "sweep": sweep})


@pytest.mark.parametrize("seed", range(12))
def test_a_random_sweep_is_right_in_every_setting(seed):
    program = random_sweep(seed)
    literal, bench = (qwoptics.compile(program, optimize=level, verify=False) for level in (0, 1))
    again = qwoptics.compile(
        qwoptics.loads(qwoptics.dumps(pick(np.random.default_rng(seed), [literal, bench]))),
        adjacent=True,
        verify=False,
    )
    for each in literal, bench, again:
        assert_every_setting(program, each)
    assert size(again) <= size(literal) >= size(bench)
    couplers = [part.paths for part in again.parts() if part.type in ("bs", "pbs")]
    assert all(abs(first - second) == 1 for first, second in couplers)


@pytest.mark.parametrize("seed", range(100, 106))
@pytest.mark.parametrize("target", ["displacers", "loop"])
def test_a_random_sweep_on_the_other_targets(target, seed):
    program = replace(random_sweep(seed), target=target)
    assert_every_setting(program, qwoptics.compile(program, verify=False))


def walk(steps, *body, **more):
    return loaded(
        {
            "graph": "line",
            "input": {"site": 0, "coin": "H"},
            "steps": [{"repeat": steps, "steps": [*body]}],
            "measure": "sites",
        }
        | more
    )


@pytest.mark.parametrize(("scheme", "parts", "dials"), [("no-ancilla", 9, 3), ("ancilla", 18, 7)])
def test_table_one_is_one_bench_in_which_only_the_box_turns(scheme, parts, dials):
    program = qwoptics.load(CIRCUITS / "sweeps" / f"table1-{scheme}.yaml")
    bench, plain = qwoptics.compile(program, verify=False), qwoptics.compile(program, sweep={})
    assert size(bench) == (parts, dials)
    assert_every_setting(program, bench)

    def outside(netlist):
        return [part for part in netlist.parts() if part.stage != "oracle"]

    assert outside(bench) == outside(plain)
    for k, setting in enumerate(bench.settings):
        bits = np.array([*map(int, setting["oracle"])])
        wanted = (
            np.diag((-1.0) ** bits)
            if scheme == "no-ancilla"
            else np.eye(8)[np.arange(8) ^ 4 * np.tile(bits, 2)]
        )
        (box,) = [stage for stage in bench.at_setting(k).stages if stage.box]
        found = matrix_of(qwoptics.Netlist(bench.paths, (box,)))
        assert abs(np.vdot(wanted, found)) == pytest.approx(len(wanted))


@pytest.mark.parametrize("level", [0, 1, 2])
@pytest.mark.parametrize(
    "text",
    [
        "{algorithm: simon, oracle: {period: '11'}, sweep: {oracle: [{period: '11'}, {period: '01'}]}}",
        "{algorithm: grover, oracle: x1 and x2, sweep: {oracle: [x1 and x2, x1 and not x2]}}",
        "{graph: {cycle: 3}, input: uniform, parameters: {m: 0}, sweep: {m: [0, 1]}, "
        "steps: [{oracle: {marked: [m]}}, {coin: H}]}",
        "{qubits: 1, measure: {povm: trine}, input: '0', sweep: {input: ['0', '1', uniform]}}",
        "{graph: line, input: {photons: [{site: 0, coin: H}, {site: 0, coin: V}]}, parameters: {a: 1}, "
        "sweep: {a: [0, 1], basis: [X, Y]}, steps: [{coin: {rx: a}}, {shift: {0: 1}}]}",
        "{graph: line, input: {photons: [{site: 0, coin: H}, {site: 1, coin: V}]}, "
        "steps: [{shift: {0: 1}}, {coin: H}], sweep: {input: [{photons: [{site: 0, coin: H}, {site: 1, "
        "coin: V}]}, {photons: [{site: 0, coin: V}, {site: 1, coin: H}]}]}}",
        "{graph: {cycle: 3}, input: uniform, sweep: {seed: [1, 2, 3]}, steps: [{repeat: 2, "
        "steps: [{coin: {ry: random(3)}}, {shift: {0: 1}}]}]}",
    ],
    ids=["xor box", "grover", "marks", "povm", "photons", "photons' inputs", "seeds"],
)
def test_each_kind_of_program_at_each_level(text, level):
    program = qwoptics.loads(text)
    assert_every_setting(program, qwoptics.compile(program, optimize=level, adjacent=level == 1))


@pytest.mark.parametrize("start", [None, {"site": 0, "coin": 0}, "uniform"])
@pytest.mark.parametrize("phase", ["1", "exp(i*a)"])
def test_a_coin_on_several_paths_keeps_its_couplers_where_it_is_the_identity(start, phase):
    c, s = "cos(a)", "sin(a)"
    matrix = [[c, 0, f"-{s}"], [0, 1, 0], [f"{s}*{phase}", 0, f"{c}*{phase}"]]
    steps = [
        {"repeat": 2, "steps": [{"coin": {"matrix": matrix}}, {"coin": "grover"}, {"shift": "flip-flop"}]}
    ]
    document = {"graph": {"complete": 4}, "parameters": {"a": 1}, "sweep": {"a": SPECIAL}, "steps": steps}
    program = loaded(document | ({"input": start} if start else {}))
    assert_every_setting(program, qwoptics.compile(program, verify=False))


@pytest.mark.parametrize("start", [None, "000", "101", "uniform"])
def test_a_matrix_that_varies(start):
    """A walk in continuous time is one unitary, which at time 0 is the identity."""
    entries = [
        ["cos(a)" if j == k else "i*sin(a)" if j == (k ^ 5) else 0 for j in range(8)] for k in range(8)
    ]
    steps = [{"gate": "h", "qubits": [1]}, {"unitary": {"matrix": entries}}]
    document = {"qubits": 3, "parameters": {"a": 1}, "sweep": {"a": [*SPECIAL[:5], 1]}, "steps": steps}
    program = loaded(document | ({"input": start} if start else {}))
    for level in 0, 1:
        assert_every_setting(program, qwoptics.compile(program, optimize=level, verify=False))


@pytest.mark.parametrize("axis", ["rx", "ry"])
def test_a_swept_coin_takes_the_parts_of_a_generic_value_and_only_its_own_dials_turn(axis):
    program = walk(6, {"coin": {axis: "a if x < 0 else 1"}}, SHIFT, parameters={"a": 0.8})
    parts, dials = size(qwoptics.compile(program, sweep={"a": np.linspace(0, 4 * np.pi, 17)}))
    assert parts <= size(qwoptics.compile(program))[0]
    assert dials == sum((t + 1) // 2 for t in range(6))  # the lit sites left of 0


def test_a_small_circuit_takes_the_parts_of_a_generic_value():
    gates = [{"gate": name, "angle": "a", "qubits": [qubit]} for name, qubit in [("ry", 0), ("rx", 1)]]
    steps = 2 * [*gates, {"gate": "cx", "qubits": [0, 1]}]
    program = loaded({"qubits": 2, "input": "00", "measure": "all", "parameters": {"a": 0.8}, "steps": steps})
    swept = program.with_sweep({"a": [0, 0.8, 2, np.pi]})
    bench = qwoptics.compile(swept)
    assert size(bench)[0] <= size(qwoptics.compile(program))[0]
    assert_every_setting(swept, bench)


def assert_parts_of_a_generic_value(document, target):
    program = loaded({"parameters": {"a": 0.37}, **document})
    swept = program.with_sweep({"a": [0, 0.37, np.pi / 2, 1.1234, 2.3, np.pi]})
    bench = qwoptics.compile(swept, target=target)
    assert size(bench)[0] <= size(qwoptics.compile(program, target=target))[0]
    assert_every_setting(swept, bench)


def coin(**angle):
    return {"coin": angle}


UP, DOWN = {"shift": {"0": 1}}, {"shift": {"1": -1}}
LEFT_ONLY = "a if x <= 0 else 1.1"
WALKS_WITH_SPARE_PHASES = {
    "through circular light": ("displacers", "line", "L", False, 3, [coin(rx=LEFT_ONLY), DOWN]),
    "a gradient of phase": (
        "displacers", "line", "D", False, 2, [coin(ry="a"), SHIFT, coin(phase="a*x"), coin(rx="a"), SHIFT]
    ),
    "strips that differ in unseen phases": (
        "displacers", "line", "V", True, 3, [coin(ry="a"), coin(phase=0.7), UP, coin(phase="a*x"), SHIFT]
    ),
    "a lone QWP": ("cubes", {"cycle": 4}, "V", True, 3, [coin(ry="a + 0.7"), SHIFT, coin(qwp="a"), SHIFT]),
    "phases both ways": ("cubes", "line", "L", False, 3, [coin(phase="a"), UP, coin(rx=LEFT_ONLY), UP]),
}  # fmt: skip


@pytest.mark.parametrize("name", WALKS_WITH_SPARE_PHASES)
def test_a_swept_walk_takes_the_parts_of_a_generic_value(name):
    target, graph, start, measured, repeats, body = WALKS_WITH_SPARE_PHASES[name]
    steps = [{"repeat": repeats, "steps": body}]
    document = {"graph": graph, "input": {"site": 0, "coin": start}, "steps": steps}
    assert_parts_of_a_generic_value(document | ({"measure": "sites"} if measured else {}), target)


@pytest.mark.parametrize("before, after", [("rx", "rx"), ("ry", "ry")])
def test_plates_and_phases_pass_a_swept_interferometer_behind_a_barrier(before, after):
    gates = [(before, 0), ("ry", 1), (after, 0)]
    steps = [{"gate": name, "angle": "a", "qubits": [qubit]} for name, qubit in gates]
    steps.insert(1, {"barrier": "here"})
    assert_parts_of_a_generic_value({"qubits": 2, "input": "00", "measure": "all", "steps": steps}, "cubes")


def test_any_input_on_one_site_costs_one_more_plate():
    program = walk(5, {"coin": "H"}, SHIFT, sweep={"input": list("HVDARL")})
    assert size(qwoptics.compile(program)) == (31, 2)


@pytest.mark.parametrize("target", ["cubes", "displacers"])
def test_a_povm_that_varies_takes_the_parts_of_one_setting(target):
    program = replace(qwoptics.load(CIRCUITS / "measurements" / "unambiguous.yaml"), target=target)
    swept = program.with_sweep({"a": [0.1, 0.5, np.pi / 4]})
    bench = qwoptics.compile(swept)
    assert size(bench)[0] == size(qwoptics.compile(program))[0]
    assert_every_setting(swept, bench)


def test_a_walks_analyser_is_right_for_light_that_should_not_be_there():
    """After a shift the outer sites hold one polarization, but on a real table some of the other too."""
    bench = qwoptics.compile(walk(1, {"coin": "H"}, SHIFT), sweep={"basis": "all"})
    states = {"X": [1, 1], "Y": [1, 1j], "Z": [1, 0]}
    assert total(bench.stages[-1].layers) <= 4
    for k, setting in enumerate(bench.settings):
        matrix = matrix_of(qwoptics.Netlist(bench.paths, bench.at_setting(k).stages[-1:]))
        for path in bench.measured_paths:
            light = matrix[:, [path, bench.paths + path]] @ states[setting["basis"]]
            assert abs(light[path]) == pytest.approx(np.linalg.norm(light))


def test_an_interferometer_counts_though_the_first_setting_has_none():
    program = walk(3, {"coin": {"ry": "a"}}, SHIFT, parameters={"a": 1})
    assert (
        interferometers(qwoptics.compile(program, sweep={"a": [0, 1]}))
        == interferometers(qwoptics.compile(program))
        > 0
    )


@pytest.mark.parametrize(
    "program",
    [
        walk(3, {"coin": {"ry": "a"}}, SHIFT, parameters={"a": 1}, sweep={"a": [1, 2, 3]}),
        walk(3, {"coin": {"ry": "a"}}, SHIFT, {"dephase": 0.1}, parameters={"a": 1}, sweep={"a": [1, 2, 3]}),
        qwoptics.loads(
            "{qubits: 1, parameters: {a: 1}, sweep: {a: [1, 2, 3]}, steps: [{gate: rx, angle: a, qubits: 0}]}"
        ),
        qwoptics.loads(
            "{algorithm: deutsch-jozsa, oracle: x1 xor x2, sweep: {oracle: [x2, x1 xor x2, not x1]}}"
        ),
    ],
    ids=["probabilities", "mixed", "unitary", "oracle"],
)
def test_a_wrong_angle_in_the_last_setting_is_found(program, monkeypatch):
    lower_sweep = BACKEND.lower_sweep

    def faulty(swept, options):
        dials = Dials(replace(lower_sweep(swept, options), settings=[{}] * swept.size))
        name = dials.turning[0].name
        return dials.turned({name: dials.angles(name) + np.array([0, 0, 0.001])})

    monkeypatch.setattr(BACKEND, "lower_sweep", faulty)
    with pytest.raises(qwoptics.Error, match=r"does not match.*in setting 3"):
        qwoptics.compile(program)


def test_a_box_that_is_wrong_only_for_light_that_never_enters_it_is_found(monkeypatch):
    """The ancilla arrives as A, so a box that gives D another phase still gives every answer."""
    lower_sweep = BACKEND.lower_sweep

    def faulty(swept, options):
        bench = lower_sweep(swept, options)
        harmless = [
            *plates(QWP, [0], -45.0),
            *plates(QWP, [0], [[45.0, -45.0]]),
            *plates(PHASE, [0], [[-90.0, 0.0]]),
        ]
        stages = (own.holding((*own.layers, *harmless)) if own.box else own for own in bench.stages)
        return replace(bench, stages=tuple(stages))

    monkeypatch.setattr(BACKEND, "lower_sweep", faulty)
    program = make.algorithm("deutsch-jozsa", "x1", scheme="ancilla").with_sweep({"oracle": ["x1", "not x1"]})
    assert_every_setting(program, qwoptics.compile(program, verify=False))
    with pytest.raises(qwoptics.Error, match="in setting 2"):
        qwoptics.compile(program)


def test_too_much_work_is_refused():
    program = walk(20, {"coin": {"ry": "a*x"}}, SHIFT, parameters={"a": 1})
    with limits(work=10**6), pytest.raises(qwoptics.Error, match="for 1,000 settings"):
        qwoptics.compile(program, sweep={"a": np.linspace(0, 1, 1000)})


def test_a_netlist_takes_no_sweep_and_a_swept_one_no_other_target():
    bench = qwoptics.compile(walk(2, {"coin": "H"}, SHIFT), sweep={"input": ["H", "V"]})
    with pytest.raises(qwoptics.Error, match="needs a program"):
        qwoptics.compile(bench, sweep={"input": ["H"]})
    with pytest.raises(qwoptics.Error, match="moved to the target 'loop'"):
        qwoptics.compile(bench, target="loop")
