import csv
import os

import pytest

PLUS = "{name: $plus$, qubits: 1, input: {amplitudes: [1, 1]}}"
COUNTS = "basis,0,1\nX,950,50\nY,500,500\nZ,500,500\n"


def test_the_folder_has_every_basis_and_one_sheet(shell):
    shell.save(PLUS)
    shell.save("mounts: {QWP1: {zero: 10deg}}", "c.yaml")
    assert "55°" in shell("tomography p.yaml -o new/plan --calibration c.yaml").stdout
    assert shell.read("new/plan/counts.csv") == "basis,0,1\nX,,\nY,,\nZ,,\n"
    rows = {row["name"]: row for row in csv.DictReader(shell.read("new/plan/sheet.csv").splitlines())}
    assert [rows["QWP1"][basis] for basis in "XYZ"] == ["55", "10", "10"]
    assert shell.json("run new/plan/X.yaml")["probabilities"]["0"] == pytest.approx(1)
    assert "counts.csv:2:1" in shell("tomography p.yaml --counts new/plan/counts.csv", status=1).stderr


def test_counts_are_kept_once_they_are_filled_in(shell):
    shell("tomography - -o plan", stdin="{qubits: 2, input: 00}")
    shell.save(PLUS)
    assert "plan/counts.csv" in shell.json("tomography p.yaml -o plan")["files"]
    shell.save(started := shell.read("plan/counts.csv").replace("X,,", "X,7,"), "plan/counts.csv")
    assert "is kept" in shell("tomography p.yaml -o plan").stderr
    assert shell.read("plan/counts.csv") == started


def test_a_refusal_writes_nothing(shell):
    shell.save(PLUS, "plan/Z.yaml")
    shell("tomography plan/Z.yaml -o plan", status=2)
    shell("tomography - -o other", stdin="qubits: 2", status=1)
    for flags in "", "-o a --counts c", "-o a --plot a.png", "-o a --swap-rl", "-o plan/Z.yaml/a":
        shell(f"tomography plan/Z.yaml {flags}", status=2)
    assert [path.name for path in shell.folder.rglob("*")] == ["plan", "Z.yaml"]


def test_the_state_in_the_terminal_as_json_and_as_a_plot(shell):
    shell.save(PLUS)
    line = f"tomography p.yaml --counts {shell.save(COUNTS, 'c.csv')} --seed 1"
    found = shell.json(line)
    assert found == shell.json(line) and found["density"]["real"][0] == pytest.approx([0.5, 0.45])
    assert found["fidelity"]["std"] == pytest.approx((0.95 * 0.05 / 1000) ** 0.5, rel=0.15)
    text = shell(f"{line} --plot s.svg", charset="ascii").stdout
    assert "0.9500 +- 0.00" in text and "R = (H - iV)" in text
    assert "$plus$: fidelity 0.9500" in shell.read("s.svg")


def test_three_qubits_are_plotted_as_maps(shell):
    shell("tomography - -o plan", stdin=(program := "{qubits: 3, input: 000}"))
    shell.save(shell.read("plan/counts.csv").replace("," * 8, ",90" * 8), "c.csv")
    shell("tomography - --counts c.csv --plot s.svg", stdin=program)
    assert "Im ρ, intended" in shell.read("s.svg")


@pytest.mark.parametrize("moves", [0, 2, 7])
def test_an_interrupted_plan_leaves_the_old_one_whole(shell, monkeypatch, moves):
    def contents():
        return {path.name: path.read_text() for path in (shell.folder / "plan").iterdir()}

    shell("tomography - -o plan", stdin="{qubits: 1, input: 0}")
    before, replace, calls = contents(), os.replace, []

    def interrupted(*paths):
        calls.append(paths)
        if len(calls) == moves + 1:
            raise KeyboardInterrupt
        replace(*paths)

    monkeypatch.setattr(os, "replace", interrupted)
    shell("tomography - -o plan", stdin=PLUS, status=130)
    assert contents() == before
