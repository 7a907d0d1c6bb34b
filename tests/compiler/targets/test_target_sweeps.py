"""One bench of displacers, or one loop, for all the settings of a sweep."""

from dataclasses import replace
from functools import reduce

import numpy as np
import pytest

import qwoptics
from qwoptics.walk.bases import CHANGES
from qwoptics.walk.evolve import evolve
from qwoptics.walk.settings import Settings
from tests.compiler.support import clicks, clicks_apart, random_unitary
from tests.compiler.targets.light import clicks_on, through
from tests.compiler.test_sweeps import SHIFT, SPECIAL, assert_every_setting, loaded, random_sweep, size

TARGETS = pytest.mark.parametrize("target", ["displacers", "loop"])
ANGLES = [0, 0.4, np.pi / 2, 2.2, np.pi, -1.3, 2 * np.pi]
H = {"coin": "H"}


def walk(*step, length=5, **more):
    steps = [{"repeat": length, "steps": list(step)}]
    document = {"graph": "line", "input": {"site": 0, "coin": "H"}, "steps": steps, "measure": "sites"}
    document |= {"parameters": {"a": 0.9}, "sweep": {"a": ANGLES}, **more}
    return loaded({key: value for key, value in document.items() if value is not None})


def checked(program, target, **options):
    bench = qwoptics.compile(program, target=target, verify=False, **options)
    assert_every_setting(program, bench)
    return bench


@TARGETS
@pytest.mark.parametrize("seed", range(12))
def test_a_random_sweep_is_right_in_every_setting(target, seed):
    program = random_sweep(100 + seed)
    try:
        checked(program, target, optimize=int(seed % 4 > 0))
    except qwoptics.Error as error:
        assert target == "loop" and "a loop cannot hold" in str(error)


@TARGETS
def test_against_plain_matrices(target):
    program = walk(
        {"coin": {"rx": "a"}}, {"coin": {"rz": "a*x"}}, {"loss": {1: "sin(a)**2"}}, SHIFT, {"absorb": [-2]}
    )
    bench, settings = qwoptics.compile(program, target=target), Settings(program)
    for k in range(len(ANGLES)):
        own = settings.program(k)
        assert clicks_apart(clicks_on(bench.at_setting(k)), clicks(*own.outcomes(), evolve(own))) < 1e-10


@pytest.mark.parametrize(
    ("step", "more", "on_displacers", "in_loop"),
    [
        ([{"coin": {"ry": "a"}}], {}, (10, 5), (2, 1)),
        ([{"coin": {"rx": "a"}}], {}, (10, 5), (2, 1)),
        ([{"coin": {"ry": "a"}}], {"measure": None}, (10, 5), (3, 1)),
        ([{"coin": {"p": 0.3, "q": "a", "r": "2*a", "theta": 0.6}}], {}, (10, 0), (2, 0)),
        ([{"coin": {"p": "a", "q": "a", "r": 1, "theta": "a"}}], {}, (10, 5), (2, 1)),
        ([{"coin": {"rz": "a*x"}}, H], {}, None, (3, 1)),
        ([H, {"loss": {1: "sin(a)**2"}}], {}, (15, 5), (3, 1)),
        ([H], {"sweep": {"input": list("HVDARL")}}, (11, 2), (4, 2)),
        ([H], {"sweep": {"input": list("HVDA")}}, (10, 1), (3, 1)),
        ([H], {"sweep": {"basis": "all"}}, (12, 2), (4, 2)),
    ],
)
def test_parts_and_dials_of_a_walk(step, more, on_displacers, in_loop):
    program = walk(*step, SHIFT, **more)
    assert on_displacers in (None, size(checked(program, "displacers")))
    assert size(checked(program, "loop")) == in_loop


def test_a_domain_wall_turns_one_plate_a_step_and_turns_it_evenly():
    program = qwoptics.load("circuits/experiments/kitagawa.yaml").with_sweep(
        {"left": np.linspace(0, 2 * np.pi, 13)}
    )
    bench = checked(program, "displacers")
    assert size(bench) == (34, 7)
    for part in bench.parts():
        if part.varies:
            assert abs(np.diff(np.unwrap(part.varies["degrees"], period=180))) == pytest.approx(7.5)


@TARGETS
@pytest.mark.parametrize(
    "document",
    [
        {
            "graph": {"complete": 4},
            "steps": [
                {"coin": {"matrix": [["exp(i*a)", 0, 0], [0, "cos(a)", "sin(a)"], [0, "-sin(a)", "cos(a)"]]}},
                {"shift": "flip-flop"},
                {"coin": "grover"},
            ],
            "input": "uniform",
        },
        {
            "qubits": 2,
            "steps": [
                {
                    "unitary": {
                        "matrix": [
                            ["cos(a)", 0, 0, "-sin(a)"],
                            [0, 1, 0, 0],
                            [0, 0, "exp(i*a)", 0],
                            ["sin(a)", 0, 0, "cos(a)"],
                        ]
                    }
                }
            ],
        },
        {
            "qubits": 2,
            "input": {"amplitudes": ["cos(a)", 0, 0, "sin(a)"]},
            "steps": [{"gate": "h", "qubits": [1]}],
        },
        {
            "qubits": 2,
            "input": {"photons": ["00", "11"]},
            "steps": [{"gate": "ry", "angle": "a", "qubits": [1]}, {"gate": "h", "qubits": [0]}],
        },
        {
            "graph": {"cycle": 4},
            "input": "uniform",
            "steps": [{"repeat": 3, "steps": [H, SHIFT, {"dephase": "sin(a)**2"}]}],
        },
        {
            "graph": {"cycle": 5},
            "input": {"site": 0},
            "steps": [{"repeat": 4, "steps": [H, SHIFT, {"loss": "sin(a)**2/2"}]}],
        },
    ],
)
def test_meshes_states_photons_and_noise(target, document):
    checked(loaded(document | {"parameters": {"a": 1}, "sweep": {"a": [0.7, *SPECIAL]}}), target)


@TARGETS
def test_seeds_and_a_long_walk(target):
    checked(walk({"coin": {"rz": "random(x)"}}, H, SHIFT, sweep={"seed": [0, 1, 2]}), target)
    checked(walk({"coin": {"ry": "a"}}, SHIFT, length=50, sweep={"a": [0, 1, np.pi]}), target)


@pytest.mark.parametrize("scheme", ["no-ancilla", "ancilla"])
def test_all_oracles_turn_only_the_box(scheme):
    plain = {"algorithm": "deutsch-jozsa", "scheme": scheme, "oracle": {"expression": "x1", "bits": 2}}
    swept = qwoptics.compile(loaded(plain), target="displacers", sweep={"oracle": "all"})
    own = qwoptics.compile(loaded(plain), target="displacers")
    assert_every_setting(loaded(plain | {"sweep": {"oracle": "all"}}), swept)
    outsides = [
        [layer.key for stage in each.stages if not stage.box for layer in stage.layers]
        for each in (swept, own)
    ]
    assert outsides[0] == outsides[1]


def test_a_povm_behind_a_swept_state():
    document = {"qubits": 1, "input": "0", "steps": [{"gate": "rx", "angle": "a", "qubits": [0]}]}
    document |= {
        "measure": {"povm": "trine"},
        "parameters": {"a": 1},
        "sweep": {"a": ANGLES, "input": ["0", "1"]},
    }
    assert not any(layer.varies for layer in checked(loaded(document), "displacers").stages[-1].layers)


@TARGETS
@pytest.mark.parametrize("qubits", [1, 2, 3])
@pytest.mark.parametrize("level", [0, 1])
def test_a_registers_analyser_measures_states_that_the_program_does_not_make(target, qubits, level):
    program = loaded({"qubits": qubits, "input": "0" * qubits, "sweep": {"basis": "all"}})
    bench = qwoptics.compile(program, target=target, optimize=level)
    assert bench.stages[-1].name == "measure"
    state = random_unitary(np.random.default_rng(qubits), 2**qubits)[0]

    def alone(k):
        return replace(bench.at_setting(k), stages=bench.at_setting(k).stages[-1:])

    # In the basis Z...Z each mode reaches one detector, which shows where the analyser takes it in.
    modes = np.eye(2 * bench.paths).reshape(2, bench.paths, -1)
    power = abs(through(alone(len(bench.settings) - 1), modes)[0]) ** 2
    entering = sum(state[k] * (power[bench.outcomes == k].sum(axis=0) > 0.5) for k in range(len(state)))
    for k, setting in enumerate(bench.settings):
        seen = abs(through(alone(k), entering.reshape(2, -1, 1))[0][..., 0]) ** 2
        wanted = abs(reduce(np.kron, [CHANGES[letter] for letter in setting["basis"]]) @ state) ** 2
        assert [seen[bench.outcomes == k].sum() for k in range(len(state))] == pytest.approx(wanted)


@TARGETS
def test_a_walks_analyser_is_two_plates_on_all_lit_paths(target):
    bench = checked(walk(SHIFT, length=2, sweep={"basis": "all"}), target)
    for k, letter in enumerate("XYZ"):
        layers = bench.at_setting(k).stages[-1].layers
        made = reduce(np.matmul, [layer.jones()[0] for layer in reversed(layers)])
        assert len(layers) == 2 and abs(made @ CHANGES[letter].conj().T) == pytest.approx(np.eye(2))
