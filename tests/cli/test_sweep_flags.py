"""`--sweep`, `--setting` and `bands` on the command line."""

import json
import re

import pytest

WALK = """
graph: line
parameters: {a: 1, b: 0}
input: {site: 0}
steps: [{repeat: 2, steps: [{coin: {ry: a + b}}, {shift: {0: -1, 1: 1}}]}]
measure: sites
sweep: {a: [0, 90deg], input: [H, V]}
"""


def test_the_flag_replaces_the_key_and_one_value_takes_a_name_out(shell):
    shell.save(WALK)
    assert shell.json("run p.yaml")["settings"][1] == {"a": 0, "input": "V"}
    assert "parameter" not in shell.json("run p.yaml --set a=1")
    assert shell.json("run p.yaml --input V")["parameter"] == "a"
    inputs = "input={site: 1},{site: 0, coin: V}"
    found = json.loads(shell(["run", "p.yaml", "--json", "--sweep", "b=0:1:2", "--sweep", inputs]).stdout)
    assert found["settings"][2] == {"b": 1, "input": "{site: 1}"}
    assert shell("run p.yaml --csv").stdout.splitlines()[3].startswith("90.0,H,")


def test_one_setting_is_the_same_bench_with_its_dials_turned(shell):
    shell.save(WALK)
    whole, first = shell.json("compile p.yaml"), shell.json("compile p.yaml --setting 1")
    parts = [[part for stage in each["stages"] for part in stage["parts"]] for each in (whole, first)]
    assert [{key: part[key] for key in part if key != "varies"} for part in parts[0]] == parts[1]
    assert shell.json("count p.yaml --setting 1") == shell.json("count p.yaml")
    rows, third = (
        shell.json(f"run p.yaml --hardware typical {flag}") for flag in ("", "--setting 3 --history")
    )
    assert third["probabilities"] == pytest.approx(
        {k: v[2] for k, v in rows["probabilities"].items() if v[2]}
    )
    assert shell.json("compile p.yaml --emit walk --setting 2")["input"]["coin"] == [0, 1]


@pytest.mark.parametrize(
    "flags",
    ["", "--sweep a=0:1:3 --sweep b=1,1", "--sweep input=H,V", "--sweep basis=X --sweep a=1 --sweep b=2"],
)
def test_every_kind_of_sweep_has_a_plot(shell, flags, tmp_path):
    shell(f"run {shell.save(WALK)} {flags} --plot map.svg")
    assert "<image" in (tmp_path / "map.svg").read_text()


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("run p.yaml --setting 5", 1, "they are 1 to 4"),
        ("run p.yaml --history", 2, "add --setting K"),
        ("run p.yaml --set a=1 --set a=2", 2, "given twice"),
        ("run p.yaml --set a=1 --set A=2", 1, "set one parameter"),
        ("run p.yaml --sweep a=1,2 --sweep a=3", 2, "given twice"),
        ("check p.yaml --sweep c=1,2", 1, "no parameter 'c'"),
        ("compile p.yaml --emit walk", 0, "leaves out the sweep"),
    ],
)
def test_a_slip_is_named(shell, line, status, words):
    shell.save(WALK)
    done = shell(line, status=status)
    assert words in done.stdout + done.stderr


@pytest.mark.parametrize(("graph", "start"), [("line", 0), ("plane", "'0,0'"), ("{cycle: 3}", 0)])
def test_bands_with_a_complete_loss_are_valid_json_and_have_a_plot(shell, graph, start, tmp_path):
    steps = "[{repeat: 2, steps: [{coin: H}, {loss: {1: 1}}]}]"
    shell.save(f"{{graph: {graph}, input: {{site: {start}}}, steps: {steps}}}")
    assert (
        "null" in (text := shell("bands p.yaml --points 4 --json --plot e.svg").stdout) and "Inf" not in text
    )
    assert "quasi-energy" in (tmp_path / "e.svg").read_text() and "-inf" in shell("bands p.yaml").stdout


def test_check_bands_and_another_target_take_one_setting(shell):
    shell.save(WALK)
    assert shell.json("bands p.yaml --setting 3") == shell.json("bands p.yaml --set a=90deg")
    shell("compile p.yaml -o bench.yaml")
    moved = shell.json("run bench.yaml --setting 3 --target displacers")["probabilities"]
    assert moved == pytest.approx({"-2": 0.25, "0": 0.5, "2": 0.25})
    assert "1 to 4" in shell("run bench.yaml --setting 5 --target displacers", status=1).stderr
    shell.save("algorithm: DJ\noracle: x1 xor x2\nsweep: {oracle: [x1, x1 and x2]}")
    shell("check p.yaml --setting 1")
    assert "promise" in shell("check p.yaml --setting 2", status=1).stdout


def test_measured_figures_keep_their_errors_on_one_line(shell):
    shell.save(WALK + "observe: {right: {sites: x > 0}, left: {sites: x < 0}}")
    rows = "a (deg),input,-2,0,2\n90,H,25000,50000,25000\n90,V,25000,50000,25000\n"
    shell.save(rows, "counts.csv")
    lines = shell("compare p.yaml counts.csv").stdout.splitlines()
    figures = [line for line in lines if line.startswith("90") and "H" in line]
    assert sum(len(re.findall(r"(?:±|\+/?-) \d", line)) for line in figures) == 4


@pytest.mark.parametrize("command", ["sheet", "layout", "align"])
def test_one_setting_warns_if_its_trims_are_not_the_sweeps(shell, command):
    shell.save("{algorithm: deutsch-jozsa, oracle: x1 xor x2, measure: all, sweep: {oracle: all}}")
    assert "other trims than the whole sweep" in shell(f"{command} p.yaml --setting 4").stderr
    assert not shell(f"{command} p.yaml --setting 2 --sweep oracle=0000,1111").stderr
