import csv
import json
import math

import numpy as np
import pytest

SECRET = "algorithm: bernstein-vazirani\noracle: {secret: 110}\n"
ROTATION = "qubits: 1\nparameters: {a: 0}\ninput: 0\nsteps: [{coin: {ry: a}}]\n"


def walk(length, more=""):
    steps = f"[{{repeat: {length}, steps: [{{coin: H}}, {{shift: {{0: -1, 1: 1}}}}{more}]}}]"
    return f"graph: line\ninput: {{site: 0, coin: 0}}\nsteps: {steps}\n"


def rows(text):
    return [line.split() for line in text.splitlines()]


def test_json_and_standard_input(shell):
    netlist = shell("compile -", stdin=SECRET).stdout
    found = shell.json("run - --shots 1e3 --seed 1", stdin=netlist)
    assert found == {
        "probabilities": {"110": pytest.approx(1)},
        "undetected": 0,
        "answer": "110",
        "counts": {"110": 1000},
    }
    assert "<stdin>:1:1" in shell("run -", stdin="oracel: x1", status=1).stderr


def test_the_trace_is_in_kets(shell):
    shell.save("algorithm: deutsch-jozsa\noracle: {table: 0011}\n")
    lines = shell("run p.yaml -O0 --trace").stdout.splitlines()
    assert lines[:4] == [
        "source     |H>|0>",
        "prepare    1/2 |H>|0> + 1/2 |H>|1> + 1/2 |V>|0> + 1/2 |V>|1>",
        "oracle     1/2 |H>|0> + 1/2 |H>|1> - 1/2 |V>|0> - 1/2 |V>|1>",
        "interfere  |V>|0>",
    ]
    last = shell.json("run p.yaml -O0 --trace")["trace"][-1]
    assert last == {"stage": "interfere", "amplitudes": {"|V>|0>": pytest.approx([1, 0])}}


def test_the_matrix_has_a_column_for_each_input(shell):
    shell.save("qubits: 1\nsteps: [{coin: {matrix: [[0, i], [1, 0]]}}]\n")
    matrix = shell.json("run p.yaml -O0 --matrix")["matrix"]
    assert np.allclose(np.array(matrix["real"]) + 1j * np.array(matrix["imag"]), [[0, 1j], [1, 0]])
    assert rows(shell("run p.yaml -O0 --matrix").stdout)[1:3] == [["|H>", "0", "i"], ["|V>", "1", "0"]]


def test_a_broken_promise_gives_one_warning_and_no_answer(shell):
    # On the light alone, lossy parts would hide one wrong row in a thousand.
    shell.save("algorithm: deutsch-jozsa\noracle: {marked: [0000000001]}\n")
    for command in (
        "run p.yaml",
        "run p.yaml --hardware typical",
        "tolerance p.yaml --hardware typical --trials 2",
    ):
        result = shell(f"{command} --json")
        found = json.loads(result.stdout)
        assert found.get("answer") is None and found.get("success") is None
        assert result.stderr.count("warning[") == 1 and "1 of 1,024" in result.stderr


def test_a_walk_has_a_histogram_with_its_moments(shell):
    text = shell(["run", shell.save(walk(3))]).stdout
    assert [row[:2] for row in rows(text)[2:6]] == [
        ["-3", "0.125"],
        ["-1", "0.625"],
        ["1", "0.125"],
        ["3", "0.125"],
    ]
    assert f"mean -0.5, spread {math.sqrt(2.75):.6g}" in text


def test_absorbed_light_is_no_site(shell):
    text = shell(["run", shell.save(walk(1, ", {absorb: [-1]}"))]).stdout
    assert ["absorbed", "0.5"] in [row[:2] for row in rows(text)] and "mean 1, spread 0 " in text


@pytest.mark.parametrize(
    ("program", "flags", "words"),
    [
        (walk(100), "", "binned"),
        (walk(100), "-O0 --trace", "more stages"),
        ("qubits: 9\ninput: uniform\nsteps: []\n", "-O0 --trace --shots 99", "of 512 outcomes"),
        ("qubits: 7\nsteps: [{coin: H}]\n", "--matrix", "cut to"),
        (ROTATION, "--sweep a=0:1:60", "one in 2"),
    ],
)
def test_long_output_is_cut_and_says_so(shell, program, flags, words):
    text = shell(f"run {shell.save(program)} {flags}").stdout
    assert words in text and len(text.splitlines()) < 160 and max(map(len, text.splitlines())) <= 80


def test_bins_lose_no_light(shell):
    table = rows(shell(["run", shell.save(walk(100))]).stdout)
    assert sum(float(row[3]) for row in table if row[1:2] == ["to"]) == pytest.approx(1, abs=1e-5)


def test_reverse_bits(shell):
    found = shell.json(f"run {shell.save(SECRET)} --reverse-bits --shots 5")
    assert (list(found["probabilities"]), found["counts"], found["answer"]) == (["011"], {"011": 5}, "011")
    shell.save(
        "netlist: 1\npaths: 2\nstages: []\ndetectors: [{label: '01', path: 0}, {label: '10', path: 1}]\n"
    )
    assert shell.json("run p.yaml --reverse-bits")["probabilities"] == {"10": 1}
    shell.save("graph: {cycle: 12}\ninput: {site: 10, coin: 0}\nsteps: []\n")
    result = shell("run p.yaml --reverse-bits --json")
    assert list(json.loads(result.stdout)["probabilities"]) == ["10"] and "no-effect" in result.stderr


def test_a_sweep_traces_the_fringe(shell):
    found = shell.json("run - --sweep a=0:2*pi:9", stdin=ROTATION)
    assert found["values"] == pytest.approx(np.linspace(0, 2 * np.pi, 9))
    assert found["probabilities"]["1"] == pytest.approx(np.sin(np.array(found["values"]) / 2) ** 2)
    text = shell("run - --sweep a=0deg:180deg:3 --csv --shots 10 --seed 1", stdin=ROTATION).stdout
    header, *table = csv.reader(text.splitlines())
    assert header == ["a (deg)", "0", "1", "undetected", "counts 0", "counts 1"]
    assert np.allclose(np.array(table, float)[:, :3], [[0, 1, 0], [90, 0.5, 0.5], [180, 0, 1]])


def test_a_sweep_needs_its_parameter(shell):
    assert "'b'" in shell(f"run {shell.save(ROTATION)} --sweep b=0:1:2", status=1).stderr
    shell("compile p.yaml -o bench.yaml")
    shell("run bench.yaml --sweep a=0:1:2", status=1)


def test_labels_stay_text(shell):
    shell.save('netlist: 1\npaths: 1\nstages: []\ndetectors: [{label: "=[red]:smile:\\e[2J", path: 0}]\n')
    assert "=[red]:smile:\\x1b[2J" in shell("run p.yaml").stdout
    assert shell("run p.yaml --csv").stdout.splitlines()[1].startswith("'=[red]")


def test_colour_is_for_those_who_want_it(shell):
    shell.save(SECRET)
    assert "\x1b[" in shell("run p.yaml", FORCE_COLOR="1").stdout
    assert (
        "\x1b[" not in shell("run p.yaml").stdout + shell("run p.yaml", FORCE_COLOR="1", NO_COLOR="1").stdout
    )


def test_the_plot_of_a_walk_gets_every_step(shell, monkeypatch):
    seen = {}
    monkeypatch.setattr(
        "qwoptics.report.plots.outcomes", lambda *_, **options: seen.update(options) or b"plot"
    )
    shell(f"run {shell.save(walk(3))} --plot walk.png")
    spread, sites = seen["spread"]
    assert len(spread) == 4 and shell.read("walk.png") == "plot"
    assert spread[2, [sites.find(site) for site in ("-2", "0", "2")]] == pytest.approx([0.25, 0.5, 0.25])


def test_tolerance(shell):
    line = f"tolerance {shell.save(SECRET)} --hardware typical --trials 50 --seed 1"
    found = shell.json(line)
    assert found == shell.json(line) and found["trials"] == 50
    assert list(found["fidelity"]) == ["mean", "std", "p05", "p50", "p95"]
    text = shell(line).stdout
    assert f"{found['success']['mean']:.6f}" in text and found["sensitivity"][0]["source"] in text


@pytest.mark.parametrize(("start", "mean"), [(0, 0), (7, 7), (4, 4)])
def test_the_spread_on_a_cycle_goes_round_it(shell, start, mean):
    shell.save(walk(2).replace("line", "{cycle: 8}").replace("site: 0", f"site: {start}"))
    assert f"mean {mean}, spread 1.41421 " in shell("run p.yaml").stdout


def test_the_two_means_on_a_cycle_are_told_apart(shell):
    shell.save(walk(2).replace("line", "{cycle: 8}"))
    assert "with the sites counted from 0: mean 2, variance 6," in shell("run p.yaml").stdout


def test_a_sweep_with_real_parts_keeps_one_bench(shell):
    turn = "{gate: p, angle: a, qubits: [1]}"
    shell.save(f"qubits: 2\nparameters: {{a: 0}}\nsteps: [&h {{gate: h, qubits: [1]}}, {turn}, *h]")
    line = "run p.yaml --sweep a=0:180deg:3"
    lost = shell.json(f"{line} --hardware typical")["undetected"]
    assert lost == pytest.approx([lost[1]] * 3, rel=0.02) and not shell(line).stderr
    assert "90deg or 90rad" in shell("run p.yaml --sweep a=90:180deg:3", status=2).stderr


def test_a_walks_source_is_named_for_its_site(shell):
    shell.save(walk(3))
    assert rows(shell("run p.yaml --trace -O0").stdout)[0] == ["source", "|H>|0>"]
    assert rows(shell("run p.yaml --trace").stdout)[0] == ["source", "|H>|0>"]
    assert "|0⟩ H►" in shell("draw p.yaml").stdout and "|0⟩ H►" in shell("draw p.yaml -O0").stdout


def test_the_map_of_a_walk_starts_at_its_input(shell, monkeypatch):
    seen = {}
    monkeypatch.setattr("qwoptics.report.plots.outcomes", lambda *_, **options: seen.update(options) or b"")
    shell.save(walk(3))
    shell("run p.yaml --hardware typical --plot p.png")
    assert "imperfect parts" in seen["title"] and seen["spread"][0][-1].sum() < 0.65
    shell("run p.yaml --plot p.png")
    np.testing.assert_allclose(seen["spread"][0][[0, -1], ::3], [[0, 1, 0], [1 / 8, 0, 1 / 8]], atol=1e-12)
