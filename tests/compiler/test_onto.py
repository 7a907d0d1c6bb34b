"""Compiling onto a bench that is already built."""

from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

import qwoptics
from qwoptics import make
from qwoptics.cli.compile import command
from qwoptics.core.limits import limits
from qwoptics.optics.dials import Dials
from tests.compiler.test_sweeps import CIRCUITS, SHIFT, assert_every_setting, matrix_of, walk


@pytest.fixture(autouse=True)
def _short_search():
    with limits(work=3 * 10**8):
        yield


def hardware(bench):
    return bench.paths, bench.source, [(part.name, part.type, part.paths) for part in bench.parts()]


def moved(before, after):
    pairs = zip(before.parts(), after.parts(), strict=True)
    return [new.name for old, new in pairs if new.varies or old.degrees != new.degrees]


def two_paths():
    def plates(*kinds):
        return [kind(path, degrees=0) for path in (0, 1) for kind in kinds]

    parts = [*plates(make.qwp, make.hwp), make.pbs(0, 1), *plates(make.hwp), make.bs(0, 1), *plates(make.qwp)]
    return make.netlist(2, [make.stage("table", parts)])


def as_program(matrix):
    return qwoptics.from_dict({"qubits": 2, "steps": [{"unitary": {"matrix": matrix}}]})


@pytest.mark.parametrize("count", [0, 1, 2, 8])
def test_no_more_dials_move_than_the_job_was_made_with(count):
    bench, rng = two_paths(), np.random.default_rng(count)
    names = rng.permutation([part.name for part in bench.parts() if part.degrees is not None])[:count]
    wanted = matrix_of(Dials(bench).turned({str(name): rng.uniform(0, 180) for name in names}))
    found = qwoptics.compile(as_program(wanted), onto=bench)
    assert hardware(found) == hardware(bench)
    assert len(moved(bench, found)) <= count
    overlap = np.vdot(matrix_of(found), wanted) / 4
    assert matrix_of(found) * overlap == pytest.approx(wanted, abs=1e-10)


def test_the_command_lists_the_moves_and_writes_nothing_if_it_fails(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bench.yaml").write_text(
        qwoptics.dumps(make.netlist(1, [make.stage("s", [make.hwp(0, degrees=0)])]))
    )
    for gate in "hs":
        (tmp_path / f"{gate}.yaml").write_text(f"{{qubits: 1, steps: [{{gate: {gate}, qubits: 0}}]}}")
    found = CliRunner().invoke(command, ["h.yaml", "--onto", "bench.yaml", "-o", "h-out.yaml"])
    assert "1 dial to move\n  HWP1: from 0 to 22.5 degrees" in found.output
    assert CliRunner().invoke(command, ["s.yaml", "--onto", "bench.yaml", "-o", "s-out.yaml"]).exit_code == 1
    assert [path.name for path in tmp_path.glob("*-out.yaml")] == ["h-out.yaml"]


def test_the_error_gives_the_nearest_fidelity():
    """At any angle a QWP has the overlap |1 + i|² / 4 with the identity."""
    bench = make.netlist(1, [make.stage("table", [make.qwp(0, degrees=10)])])
    with pytest.raises(qwoptics.Error, match=r"unreachable.*fidelity 0\.5000"):
        qwoptics.compile(qwoptics.loads("qubits: 1"), onto=bench)


@pytest.mark.parametrize(("target", "most"), [("cubes", 4), ("displacers", 3), ("loop", 2)])
def test_a_sweep_with_special_values_onto_the_bench_for_a_generic_one(target, most):
    program = walk(4, {"coin": {"ry": "a if x < 0 else 1"}}, SHIFT, parameters={"a": 0.8}, target=target)
    bench, swept = qwoptics.compile(program), program.with_sweep({"a": [0, 2, np.pi]})
    found = qwoptics.compile(swept, onto=bench, verify=False)
    assert hardware(found) == hardware(bench)
    assert len(moved(bench, found)) <= most
    assert_every_setting(swept, qwoptics.loads(qwoptics.dumps(found)))


def test_a_loop_of_another_length_gets_a_schedule_of_its_own():
    coin = {"coin": {"ry": "1 + x"}}
    bench, program = qwoptics.compile(walk(4, coin, SHIFT, target="loop")), walk(2, coin, SHIFT)
    found = qwoptics.compile(program, onto=bench, verify=False)
    assert hardware(found) == hardware(bench)
    qwoptics.verify(program, found)


@pytest.mark.parametrize("target", ["cubes", "displacers"])
def test_only_the_box_is_dialled_to_another_function(target):
    program = replace(qwoptics.load(CIRCUITS / "oracle.yaml"), target=target)
    bench = qwoptics.compile(program, sweep={"oracle": "all"}).at_setting(0)
    found = qwoptics.compile(program, onto=bench)
    assert moved(bench, found)
    assert all("@" in name for name in moved(bench, found))
    assert qwoptics.simulate(found).answer == "balanced"


def test_a_bench_may_not_just_know_the_answer():
    """Turning the last plate would darken the detector, but an empty box holds no balanced function."""
    bench = qwoptics.compile(make.algorithm("deutsch-jozsa", "x1 and x2 and not x1"))
    with pytest.raises(qwoptics.Error, match="the bench's oracle"):
        qwoptics.compile(make.algorithm("deutsch-jozsa", "x1 xor x2"), onto=bench)


def test_detectors_keep_their_places_and_get_the_programs_labels():
    bench = qwoptics.compile(qwoptics.load(CIRCUITS / "measurements" / "unambiguous.yaml"))
    program = qwoptics.loads("{qubits: 1, input: uniform, measure: {povm: trine}}")
    found = qwoptics.compile(program, onto=bench)
    assert found.watching.paths.tolist() == bench.watching.paths.tolist()
    wanted = [(np.cos(a) + np.sin(a)) ** 2 / 3 for a in 2 * np.pi * np.arange(3) / 3]
    assert [qwoptics.simulate(found).probabilities[label] for label in "012"] == pytest.approx(wanted)


@pytest.mark.parametrize(
    "text",
    [
        "{graph: {cycle: 3}, input: {site: 0, coin: H}, steps: [{coin: {ry: a}}, {shift: {0: 1}}, "
        "{dephase: 0.3}, {coin: H}]",
        "{graph: {cycle: 3}, steps: [{coin: {ry: a}}, {shift: {0: 1}}, {loss: 0.3}, {absorb: [1]}]",
        "{graph: line, input: {photons: [{site: 0, coin: H}, {site: 0, coin: V}]}, "
        "steps: [{coin: {ry: a}}, {shift: {0: 1}}], measure: sites",
        "{graph: line, input: {photons: [{site: 0, coin: H}, {site: 0, coin: V}]}, "
        "steps: [{coin: {ry: a}}, {shift: {0: 1}}]",
    ],
    ids=["dephasing", "loss", "coincidences", "photons' state"],
)
@pytest.mark.parametrize("target", ["cubes", "displacers"])
def test_each_kind_of_light(text, target):
    program = qwoptics.loads(text + f", parameters: {{a: 1}}, target: {target}}}")
    bench = qwoptics.compile(program)
    qwoptics.verify(program.bind(a=0), qwoptics.compile(program.bind(a=0), onto=bench, verify=False))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("qubits: 3", {}, "on 4 paths of the program, and on 2 of the bench"),
        ("qubits: 2", {"target": "loop"}, "its target is cubes"),
        ("qubits: 2", {"adjacent": True}, "cannot be moved side by side"),
        ("{algorithm: deutsch-jozsa, oracle: x1 xor x2}", {}, "named 'oracle'"),
        ("{qubits: 2, input: '00', steps: [{dephase: 0.5}]}", {}, "no dephaser"),
        (
            "{graph: {cycle: 3}, input: {photons: [{site: 0, coin: H}, {site: 1, coin: V}]}}",
            {},
            "number of photons",
        ),
    ],
)
def test_a_job_of_another_kind_is_refused(text, options, message):
    with pytest.raises(qwoptics.Error, match=message):
        qwoptics.compile(qwoptics.loads(text), onto=two_paths(), **options)


@pytest.mark.parametrize("target", ["cubes", "displacers"])
def test_a_shorter_walk_fits_a_longer_walks_table_and_a_longer_one_is_told_why_not(target):
    def hadamard(length):
        steps = [{"repeat": length, "steps": [{"coin": "H"}, {"shift": {0: -1, 1: 1}}]}]
        keys = {"graph": "line", "input": {"site": 0}, "measure": "sites", "target": target}
        return qwoptics.from_dict(keys | {"steps": steps})

    bench = qwoptics.compile(hadamard(3))
    found = qwoptics.compile(hadamard(2), onto=bench)
    assert hardware(found) == hardware(bench)
    assert qwoptics.simulate(found).probabilities.nonzero() == pytest.approx(
        {"-2": 0.25, "0": 0.5, "2": 0.25}
    )
    with pytest.raises(qwoptics.Error, match="nearest has the fidelity") as caught:
        qwoptics.compile(hadamard(4), onto=bench)
    assert "5 outcomes" in caught.value.diagnostics[0].help
