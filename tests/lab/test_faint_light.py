"""Faint light is light, and rounding error is not: in runs, and in verification."""

import json

import pytest

import qwoptics

HADAMARD, STEP = {"coin": "H"}, {"shift": {0: -1, 1: 1}}
CROSSED = [{"coin": {"ry": "30deg"}}, {"barrier": "b"}, {"coin": {"ry": "150deg"}}, {"loss": {"V": 1}}]
PAIR = {"photons": [{"site": 0, "coin": "H"}, {"site": 0, "coin": "V"}]}
TARGETS = ["cubes", "displacers", "loop"]


def line(steps, **keys):
    return qwoptics.from_dict({"graph": "line", "input": {"site": 0, "coin": "H"}, "steps": steps} | keys)


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("measure", [{}, {"measure": "sites"}])
@pytest.mark.parametrize("before", [[], [{"loss": 1 - 1e-15}] * 3, [{"dephase": 0.5}]])
def test_crossed_polarizers_pass_nothing(before, measure, target):
    program = line([*before, *CROSSED, STEP], target=target, **measure)
    for source in program, qwoptics.compile(program):
        for hardware in None, qwoptics.load_hardware("typical"):
            result = qwoptics.simulate(source, hardware=hardware)
            assert (result.detected, result.mean, result.entropy) == (0, None, None)


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("loss", [1 - 1e-8, {"V": 1 - 1e-8, "H": 1 - 1e-9}])
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"measure": "sites"},
        {"input": PAIR},
        {"input": PAIR, "measure": "sites"},
        {"dephase": 0.2},
        {"absorb": [2]},
    ],
    ids=str,
)
def test_a_plate_that_is_off_is_found_however_faint_the_light(keys, loss, target):
    step, keys = ([keys], {}) if keys.keys() & {"dephase", "absorb"} else ([], keys)
    program = line([{"repeat": 4, "steps": [HADAMARD, {"loss": loss}, STEP, *step]}], target=target, **keys)
    data = json.loads(qwoptics.dumps(qwoptics.compile(program), format="json"))
    qwoptics.verify(program, qwoptics.from_dict(data))
    plates = [part for stage in data["stages"] for part in stage["parts"] if part["type"] == "hwp"]
    plates[len(plates) // 2]["degrees"] += 0.5
    with pytest.raises(qwoptics.Error, match="does not match"):
        qwoptics.verify(program, qwoptics.from_dict(data))


def test_the_faintest_outcomes_are_listed():
    result = qwoptics.simulate(line([{"repeat": 4, "steps": [HADAMARD, {"loss": 1 - 1e-12}, STEP]}]))
    assert result.probabilities.nonzero().keys() == {"-4", "-2", "0", "2", "4"}


@pytest.mark.parametrize("target", TARGETS)
def test_absorbed_light_does_not_outshine_what_is_left(target):
    steps = [HADAMARD, STEP, {"absorb": [1]}, {"repeat": 3, "steps": [HADAMARD, {"loss": 1 - 1e-12}, STEP]}]
    program = line(steps, target=target, measure="sites")
    assert qwoptics.simulate(qwoptics.compile(program)).mean == pytest.approx(-1.5)


def test_an_absorbers_path_is_no_site_of_a_saved_bench():
    program = qwoptics.loads("{graph: {cycle: 4}, steps: [{absorb: [1]}], measure: sites}")
    bench = qwoptics.loads(qwoptics.dumps(qwoptics.compile(program)))
    found = qwoptics.simulate(bench, input="uniform").probabilities.nonzero()
    assert found == pytest.approx(dict.fromkeys(["0", "2", "3", "absorbed"], 0.25))


@pytest.mark.parametrize("target", ["cubes", "displacers", "loop"])
@pytest.mark.parametrize(
    "start", ["{site: 0, coin: L}", "{photons: [{site: 0, coin: H}, {site: 0, coin: V}]}"]
)
def test_bright_absorbed_light_hides_no_faint_outcome(target, start):
    step = "{coin: {rx: 1.3}}, {loss: a dB}, {shift: {0: -1, 1: 1}}, {absorb: [-1]}"
    program = qwoptics.loads(
        f"graph: line\ntarget: {target}\nparameters: {{a: 0}}\ninput: {start}\nmeasure: sites\n"
        f"steps: [{{repeat: 4, steps: [{step}]}}]"
    )
    bright, faint = (qwoptics.simulate(program.bind(a=a)).probabilities.nonzero() for a in (0, 100))
    for label in (label for label in bright if "absorbed" not in label):
        assert faint[label] * 1e40 ** len(label.split()) == pytest.approx(bright[label])
