"""One bench for all the settings of a sweep, against the direct evolution of each setting."""

import json

import numpy as np
import pytest

import qwoptics
from qwoptics.optics.dials import Dials
from qwoptics.walk.settings import Settings

SPECIAL = [0, np.pi / 4, np.pi / 2, np.pi, -np.pi, 2 * np.pi, 1e-8, np.pi - 1e-7]
SHIFT = {"shift": {"0": -1, "1": 1}}


def loaded(document):
    return qwoptics.loads(json.dumps(document))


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


@pytest.mark.parametrize("seed", range(24))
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
