import csv
import json
import re

import pytest

from qwoptics.report import plots

WALK = """graph: line
parameters: {lost: 0}
input: {site: 0, coin: L}
steps: [{repeat: 5, steps: [{coin: H}, {loss: lost}, {shift: {0: -1, 1: 1}}]}]
observe: {"=x2": {sites: x**2}, mean: {coin: Z}}
"""
RANDOM = WALK.replace("{coin: H}", "{coin: {ry: '3*random(x)'}}")
GRID = "graph: {grid: [3, 2]}\ninput: {site: '0,1', coin: 1}\nsteps: [{repeat: 2, steps: [shift: {1: 1}]}]\n"


@pytest.fixture
def figures(monkeypatch):
    """The figures that are plotted, in place of their files."""
    found = []
    monkeypatch.setattr(plots, "saved", lambda figure, format: found.append(figure) or b"")
    return found


def test_a_history_in_every_form(shell, figures):
    line = f"run {shell.save(WALK)} --history --set lost=0.5 --normalize"
    found = shell.json(line)
    assert [each["variance"] for each in found["history"]] == pytest.approx([0, 1, 2, 3, 5, 8])
    assert (sum(found["probabilities"].values()), found["undetected"]) == pytest.approx((1, 31 / 32))
    assert found["history"][2]["probabilities"] == pytest.approx({"-2": 0.25, "0": 0.5, "2": 0.25})
    last = list(csv.DictReader(shell(f"{line} --csv").stdout.splitlines()))[-1]
    assert (last["step"], float(last["'=x2"])) == ("5", pytest.approx(8)) and "observed mean" in last
    text = shell(f"{line} --plot p.png").stdout
    assert (
        "variance 8, entropy" in text and "0.03125 of it" in text and max(map(len, text.splitlines())) <= 80
    )
    panels = {axes.get_ylabel(): axes for axes in figures[0].axes}
    assert panels["variance"].lines[0].get_ydata() == pytest.approx([0, 1, 2, 3, 5, 8])
    assert panels["undetected"].lines[0].get_ydata()[1] == pytest.approx(0.5)


def test_the_plot_counts_a_split_step_once(shell, figures):
    shell.save(WALK.replace("{shift: {0: -1, 1: 1}}", "{shift: {0: -1}}, {shift: {1: 1}}"))
    shell("run p.yaml --plot p.png")
    assert len(figures[0].axes[0].images[0].get_array()) == 6


def test_a_grid_is_a_map_even_from_a_netlist(shell, figures):
    shell(f"compile {shell.save(GRID)} -o bench.yaml")
    shell("run bench.yaml --plot p.png")
    shell(f"run {shell.save(GRID + 'measure: all')} --plot p.png --history")
    assert figures[0].axes[0].images[0].get_array().round().tolist() == [[0, 0, 0], [0, 0, 1]]
    assert [axes.get_title() for axes in figures[1].axes if axes.images] == ["step 1", "step 2"]


def test_shots_have_binomial_error_bars(shell, figures):
    shell.save("qubits: 1\nsteps: [{coin: H}]")
    share = shell.json("run p.yaml --shots 100 --seed 1 --plot p.png")["counts"]["0"] / 100
    (_, low), (_, high) = figures[0].axes[0].containers[1][2][0].get_segments()[0]
    assert ((low + high) / 2, (high - low) / 2) == pytest.approx((share, (share * (1 - share)) ** 0.5 / 10))


def test_a_sweep_has_figures_draws_and_another_input(shell):
    options = "--draws 20 --input V --normalize"
    line = f"run {shell.save(RANDOM)} --sweep lost=0:0.5:2 {options}"
    found, one = (
        shell.json(line),
        shell.json(f"run {shell.save(RANDOM.replace('L}', 'V}'), 'v.yaml')} --draws 20"),
    )
    assert found["variance"] == pytest.approx([one["variance"]] * 2)
    assert found["errors"]["observed"]["=x2"] == pytest.approx([one["errors"]["observed"]["=x2"]] * 2)
    assert "error variance" in shell(f"{line} --csv").stdout and " ± " in shell(line).stdout


@pytest.mark.parametrize("state", ["{path: 1, polarization: V}", "[0, 0, 0, i]", "amplitudes: [0, 1, 0, 0]"])
def test_a_netlist_takes_other_light(shell, state):
    found = shell(["run", shell.save("netlist: 1\npaths: 2\nstages: []"), "--json", "--input", state])
    assert json.loads(found.stdout)["probabilities"] == {"1": 1}


@pytest.mark.parametrize(("options", "form"), [("", r"\S+"), ("--draws 20", r"\S+ ± \S+")])
def test_the_mean_is_printed_once(shell, options, form):
    line = f"run {shell.save(RANDOM.partition('observe')[0])} {options}"
    text = shell(line).stdout
    (mean,) = re.findall(f"mean ({form}), spread", text)
    assert text.count("mean") == 1 and "variance" in text
    assert float(mean.split()[0]) == pytest.approx(shell.json(line)["mean"], abs=0.01)


def test_draws_of_what_is_not_random(shell):
    result = shell(f"run {shell.save(WALK)} --draws 5 --json")
    assert "no-effect" in result.stderr and json.loads(result.stdout)["variance"] == pytest.approx(8)


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        ("bench.yaml --history", 1, "needs a program"),
        ("bench.yaml --draws 2", 1, "needs a program"),
        ("bench.yaml --input V", 1, "its own source"),
        ("p.yaml --input Q", 1, "--input"),
        ("p.yaml --history --sweep lost=0:1:2", 2, "exclude"),
        ("p.yaml --draws 2 --trace", 2, "--draws"),
        ("p.yaml --set lost=1 --normalize", 1, "nothing to normalize"),
    ],
)
def test_refusals(shell, flags, status, words):
    shell(f"compile {shell.save(WALK)} -o bench.yaml")
    assert words in shell(f"run {flags}", status=status).stderr


def test_expect_holds_a_file_to_its_figures(shell):
    right = "expect:\n  variance: 8\n  mean: 0\n  observed: {'=x2': 8}\n"
    shell(f"check --strict {shell.save(WALK + right)}")
    shell.save(WALK + "expect:\n  variance: 8.001\n  entropy: 0\n  observed: {other: 1}\n")
    found = shell.json("check p.yaml", status=1)["diagnostics"]
    assert [(each["line"], each["code"]) for each in found] == [(n, "expect-figure") for n in (7, 8, 9)]
    variance = shell.json(f"run {shell.save(RANDOM)} --draws 9")["variance"]
    shell(f"check {shell.save(RANDOM + f'expect: {{variance: {variance}, draws: 9}}')}")
    shell(f"check {shell.save(RANDOM + f'expect: {{variance: {variance}}}')}", status=1)


@pytest.mark.parametrize("more", ["", "--draws 2", "--shots 10", "--hardware typical"])
def test_a_normalized_history_that_ends_in_darkness(shell, figures, more):
    line = f"run {shell.save(RANDOM.replace('loss: lost', 'loss: t >= 3'))} --history --normalize {more}"
    found = shell.json(line)
    steps = [each["probabilities"] for each in found["history"]]
    assert [sum(each.values()) for each in steps[:4]] == pytest.approx([1] * 4)
    assert steps[4:] == [None, None] and found["probabilities"] is None
    assert "No light is detected after the last step" in shell(f"{line} --plot p.png --reverse-bits").stdout
    if "shots" not in more:
        rows = list(csv.DictReader(shell(f"{line} --csv").stdout.splitlines()))
        assert (float(rows[0]["0"]), rows[-1]["0"]) == (pytest.approx(1), "")


def test_a_povm_says_why_it_has_no_calibrated_history(shell):
    shell.save("qubits: 1\ninput: 0\nsteps: [{repeat: 2, steps: [coin: H]}]\nmeasure: {povm: trine}")
    shell.save("mounts: {HWP1: 1deg}", "c.yaml")
    done = shell("run p.yaml --history --calibration c.yaml", status=1)
    assert "would take another bench" in " ".join(done.stderr.split())
