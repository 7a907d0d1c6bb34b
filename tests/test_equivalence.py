"""`equivalent_to` holds only between experiments with the same outcomes."""

import pytest

import qwoptics

STEP = "input: {site: 1}\nsteps: [{shift: {0: -1, 1: 1}}]\n"
MEASURED = STEP + "measure: sites\n"
DJ = "algorithm: deutsch-jozsa\noracle: x1 xor x2\n"
BENCH = "netlist: 1\npaths: 2\nsource: {path: 0, polarization: H}\nstages: []\ndetectors: %s\n"
ABSORBED = "graph: line\ninput: {site: 0}\nsteps: [{absorb: [0]}]\nmeasure: sites\ntarget: displacers\n"
RING = "graph: {cycle: 4}\n"


def severities(folder, wanted, found):
    (folder / "wanted.yaml").write_text(wanted)
    (folder / "found.yaml").write_text(found + "expect: {equivalent_to: wanted.yaml}\n")
    return [each.severity for each in qwoptics.check(folder / "found.yaml") if each.code != "dark-detector"]


@pytest.mark.parametrize(
    ("wanted", "found", "verdict"),
    [
        (DJ, DJ + "scheme: ancilla\n", []),
        (DJ, "algorithm: deutsch-jozsa\noracle: x3\n", ["error"]),
        (DJ, BENCH % "[]", ["error"]),
        (BENCH % "[]", BENCH % "[]", ["error"]),
        (DJ, BENCH % "[{label: dump, path: 1}]", ["error"]),
        (RING + MEASURED, "graph: {cycle: 5}\n" + MEASURED, ["error"]),
        (RING + MEASURED, "graph: {path: 4}\n" + MEASURED, []),
        (RING + MEASURED, BENCH % "[{label: 0, path: 0}]", ["warning"]),
        (RING + MEASURED, "graph: line\n" + MEASURED, ["warning"]),
        ("graph: line\n" + MEASURED, "graph: line\ninput: {site: 0}\nmeasure: sites\n", []),
        ("graph: line\n" + STEP, RING + STEP, ["warning"]),
        (RING, "qubits: 3\n", []),
        ("graph: {cycle: 8}\n", "graph: {grid: [2, 2]}\n", ["warning"]),
        ("graph: {grid: [2, 3]}\n", "graph: {grid: [3, 2]}\n", ["error"]),
        ("graph: {grid: [2, 3]}\n", "graph: {grid: [2, 3]}\n", []),
    ],
)
def test_other_outcomes_or_spaces(tmp_path, wanted, found, verdict):
    assert severities(tmp_path, wanted, found) == verdict


@pytest.mark.parametrize(
    "text",
    [
        DJ,
        RING + MEASURED,
        "graph: line\n" + MEASURED,
        "graph: line\n" + STEP,
        ABSORBED,
        "graph: {grid: [2, 3]}\n",
    ],
)
def test_a_program_and_its_bench_are_equivalent(tmp_path, text):
    bench = qwoptics.dumps(qwoptics.compile(qwoptics.loads(text)))
    assert severities(tmp_path, text, bench) == severities(tmp_path, bench, text) == []


@pytest.mark.parametrize("target", ["cubes", "displacers", "loop"])
@pytest.mark.parametrize("start", ["", "input: {site: 1, coin: D}\n"])
def test_a_walk_with_an_absorber_is_equivalent_to_its_bench(tmp_path, target, start):
    program = RING + start + "steps: [{coin: {ry: 1}}, {shift: {0: -1, 1: 1}}, {absorb: [0]}]\n"
    bench = qwoptics.dumps(qwoptics.compile(qwoptics.loads(program), target=target))
    assert severities(tmp_path, bench, program) == []
    assert severities(tmp_path, bench, program.replace("ry: 1", "ry: 1.1")) == ["error"]


def test_a_bench_that_loses_all_light_needs_no_detector(tmp_path):
    program = RING + "input: {site: 1}\nsteps: [{loss: {H: 1}}]\nmeasure: sites\n"
    bench = qwoptics.dumps(qwoptics.compile(qwoptics.loads(program)))
    assert "error" not in severities(tmp_path, bench, program) + severities(tmp_path, program, bench)
    assert "error" in severities(tmp_path, bench, program.replace("H: 1", "H: 0.5"))
