import os
import xml.etree.ElementTree as xml
from pathlib import Path

import pytest
import yaml

GOOD = "algorithm: deutsch-jozsa\noracle: x1 xor x2\n"
COIN = "qubits: 1\ninput: 0\nsteps: [{coin: H}]\n"
LINE = "graph: line\ninput: {site: 0, coin: 0}\nsteps: [{shift: {0: 1}}]\n"
BENCH = "netlist: 1\npaths: 2\nsource: {path: 0, polarization: H}\nstages: []\n"


def found(shell, line, status=1):
    return [
        (d["severity"], d["code"], d["line"])
        for d in shell.json(f"check {line}", status=status)["diagnostics"]
    ]


@pytest.mark.parametrize(
    ("text", "faults"),
    [
        (GOOD + "expect: {answer: Balanced, max_parts: {total: 6, depth: 5}}", []),
        (
            GOOD + "expect:\n  answer: constant\n  max_parts: {bs: 1}",
            [("expect-answer", 4), ("expect-parts", 5)],
        ),
        (GOOD.replace("xor", "or") + "expect: {answer: balanced}", [("promise", 2)]),
        (COIN + "expect: {answer: constant}", [("expect-answer", 4)]),
        (COIN + "expect: {probabilities: {0: 0.5001}}", [("expect-probability", 4)]),
        (COIN + "expect: {probabilities: {0: 0.5001}, tolerance: 1e-3}", []),
        (COIN + "expect: {probabilities: {00: 0.5}}", [("expect-probability", 4)]),
        (LINE + "expect: {probabilities: {1: 1, -70: 0}}", []),
        (COIN + "expect: {equivalent_to: p.yaml}", [("circular", 4)]),
        (COIN + "expect: {equivalent_to: gone.yaml}", [("file", 4)]),
        ("bs: {transmission: 98%}", []),
        ("bs: {transmission: 98}", [("bad-value", 1)]),
    ],
)
def test_each_claim_is_held(shell, text, faults):
    assert found(shell, shell.save(text), int(bool(faults))) == [("error", *fault) for fault in faults]


def test_a_netlist_is_held_to_its_promise_by_the_light(shell):
    shell(f"compile {shell.save(GOOD.replace('xor', 'and'))} -o bench.yaml")
    assert [fault[:2] for fault in found(shell, "bench.yaml")] == [("error", "promise")]


def test_a_label_that_no_detector_has_is_a_warning_even_at_zero(shell):
    shell.save(COIN + "expect: {probabilities: {00: 0}}")
    assert found(shell, "p.yaml", 0) == found(shell, "p.yaml --strict") == [("warning", "no-effect", 4)]


def test_dark_detectors_only_on_hand_written_netlists(shell):
    places = "path: 0, polarization: H", "path: 0, polarization: V", "path: 1"
    shell.save(f"{BENCH}detectors:\n" + "".join(f"- {{label: a, {place}}}\n" for place in places))
    assert found(shell, "p.yaml", 0) == [("warning", "dark-detector", 7), ("warning", "dark-detector", 8)]
    shell("compile - -O0 -o bench.yaml", stdin="qubits: 3\ninput: 000\nsteps: []\nmeasure: all\n")
    assert found(shell, "bench.yaml", 0) == []


def test_equivalence_follows_what_the_named_file_preserves(shell):
    shell.save("qubits: 1\nsteps: [{coin: H}]\n", "unitary.yaml")
    shell.save(COIN, "state.yaml")
    rotation = "qubits: 1\ninput: 0\nsteps: [{coin: {ry: pi/2}}]\nexpect: {equivalent_to: ../%s.yaml}\n"
    assert found(shell, shell.save(rotation % "state", "sub/p.yaml"), 0) == []
    assert found(shell, shell.save(rotation % "unitary", "sub/p.yaml")) == [("error", "expect-equivalent", 4)]


def test_a_circle_and_a_faulty_target(shell):
    for name, target in "ab", "bc", "cb", "de":
        shell.save(f"{COIN}expect: {{equivalent_to: {target}.yaml}}\n", f"{name}.yaml")
    shell.save("oracle: [", "e.yaml")
    assert [code for _, code, _ in found(shell, ".")] == ["circular"] * 3 + ["expect-equivalent", "syntax"]


def test_folders_with_traps(shell):
    for name in (
        "c/a.yaml",
        "c/deep/er/b.YML",
        "c/.hidden/x.yaml",
        "c/.x.yaml",
        "c/notes.txt",
        "c/d.yaml/e.yaml",
    ):
        shell.save(GOOD, name)
    os.symlink("..", "c/deep/loop")
    assert shell.json("check c c/a.yaml ./c") == {"files": 3, "diagnostics": []}
    os.mkfifo("c/pipe.yaml")
    os.symlink("self.yaml", "c/self.yaml")
    assert found(shell, "c") == [("error", "file", 1)] * 2


def test_a_missing_file_is_status_2_after_the_others(shell):
    result = shell(f"check gone.yaml {shell.save('oracel: x1')}", status=2)
    assert "oracel" in result.stdout and "gone.yaml" in result.stderr
    os.mkdir("empty")
    shell("check empty", status=2)


def test_standard_input(shell):
    assert shell("check - --format concise", stdin="oracle: x1 xor", status=1).stdout.startswith("<stdin>:1:")


def test_a_bug_in_one_file_stops_no_other(shell, monkeypatch):
    monkeypatch.setattr("qwoptics.api.checking.count", lambda _: 1 / 0)
    shell.save(GOOD + "expect: {max_parts: {total: 6}}", "a.yaml")
    shell.save(GOOD.replace("xor", "or"), "b.yaml")
    assert [code for _, code, _ in found(shell, ".")] == ["internal", "promise"]


def test_a_fault_in_a_shared_table_is_reported_once(shell):
    shell.save("0,0\n1,7\n", "f.csv")
    shell.save("oracle: {file: f.csv}", "a.yaml")
    shell.save("oracle: {file: f.csv}", "b.yaml")
    assert len(found(shell, ".")) == 1
    assert xml.fromstring(shell("check . --format junit", status=1).stdout).get("failures") == "2"


@pytest.mark.parametrize("format", ["full", "concise", "github", "junit", "json"])
def test_no_name_or_key_forges_a_line(shell, format):
    shell.save('oracle: x1\n"%0A\\n::error::\\e[1m\\uFFFE<&": 1 # \x85\n', "::notice::a,line=9\n::b\x1b.yaml")
    text = shell(f"check . --format {format}", status=1).stdout
    assert "\x1b" not in text
    assert sum(line.lstrip().startswith("::") for line in text.splitlines()) == (format == "github")
    if format == "junit":
        assert len(list(xml.fromstring(text).iter("failure"))) == 1
    if format == "github":
        assert text.startswith("::error file=%3A%3Anotice%3A%3Aa%2Cline=9") and "%0A" not in text


def test_junit_fails_on_warnings_only_when_strict(shell):
    shell.save("qubits: 1\nsteps: [{coin: {hwp: 45}}]\n")
    assert "<failure" not in shell("check p.yaml --format junit").stdout
    assert "<failure" in shell("check p.yaml --format junit --strict", status=1).stdout


def test_the_pre_commit_hook_runs_check(shell):
    (hook,) = yaml.safe_load((Path(__file__).parents[2] / ".pre-commit-hooks.yaml").read_text())
    program, *words = hook["entry"].split()
    assert program == "qwoptics"
    shell([*words, shell.save(GOOD)])


def test_a_changed_file_is_checked_through_the_circuits_that_name_it(shell):
    shell.save("algorithm: deutsch\noracle: {file: ../t.csv}\nexpect: {answer: balanced}\n", "a/p.yaml")
    shell.save("algorithm: deutsch\noracle: x1\nexpect: {equivalent_to: a/p.yaml}\n", "q.yaml")
    shell.save("pages: {file: t.csv}\n", "site.yaml")
    shell.save("0,0\n1,1\n", "t.csv")
    assert shell.json("check --changed t.csv") == {"files": 2, "diagnostics": []}
    assert shell.json("check --changed " + shell.save("text", "notes.md"))["files"] == 0
    assert shell.json("check --changed q.yaml notes.md")["files"] == 1
    for table in "0,1\n1,1\n", "0,0\n1,what\n":
        shell.save(table, "t.csv")
        assert shell.json("check --changed t.csv", status=1)["files"] == 2


def test_a_graph_that_a_program_names_is_checked_through_that_program(shell):
    graph = '{"nodes": [{"id": 0}, {"id": 1}], "links": [{"source": 0, "target": 1}]}'
    shell.save(graph, "c/g.json")
    shell.save("graph: {file: g.json}\nsteps: [{coin: grover}]\n", "c/p.yaml")
    for paths in "c", "c/g.json", "c/g.json c/p.yaml", "--changed c/g.json":
        assert shell.json(f"check {paths}") == {"files": 1, "diagnostics": []}
    shell.save(graph, "c/unused.json")
    assert {each["file"] for each in shell.json("check c", status=1)["diagnostics"]} == {"c/unused.json"}


def test_a_netlist_that_a_program_should_equal_is_still_checked(shell):
    shell.save("qubits: 1\nexpect: {equivalent_to: b.json}\n", "c/p.yaml")
    shell.save('{"netlist": 1, "paths": 1, "stages": []}', "c/b.json")
    assert shell.json("check c")["files"] == 2


def test_a_sweep_counts_for_the_budget_and_the_programs_own_values_for_the_rest(shell):
    text = "algorithm: deutsch-jozsa\noracle: x1 xor x2\nsweep: {oracle: all}\n"
    shell("check " + shell.save(text + "expect: {answer: balanced, max_parts: {total: 9}}"))
    assert "is 9" in shell("check " + shell.save(text + "expect: {max_parts: {total: 6}}"), status=1).stdout
