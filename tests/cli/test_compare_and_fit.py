import csv
from dataclasses import replace

import numpy as np
import pytest

import qwoptics
from tests.lab.tables import INTERFEROMETER, LABELS, experiment, interferometer
from tests.lab.test_layout import arrivals


@pytest.fixture
def truth(shell):
    truth, table = experiment(np.random.default_rng(5))
    rows = [table, *zip(*table.values(), strict=True)]
    shell.save("".join(",".join(map(str, row)) + "\n" for row in rows), "counts.csv")
    shell.save(qwoptics.dumps(INTERFEROMETER))
    return truth


def test_from_counts_to_corrected_dials(shell, truth):
    assert "more than Poisson noise" in shell("compare p.yaml counts.csv").stdout
    found = shell.json("fit p.yaml counts.csv -o c.yaml")
    assert found["phases"]["BS2"]["value"] == pytest.approx(truth["BS2"], abs=2)
    assert found["undetermined"] == ["BS1"] and found["phases"]["BS1"]["std"] is None
    assert shell.json("compare p.yaml counts.csv --calibration c.yaml")["chi2"] == pytest.approx(
        found["chi2"], 1e-4
    )
    assert not shell("sheet p.yaml --calibration c.yaml -o sheet.csv").stderr
    sheet = {row["name"]: row for row in csv.DictReader(shell.read("sheet.csv").splitlines())}
    assert float(sheet["HWP1"]["dial"]) == pytest.approx(10 + truth["HWP1"], abs=0.3)
    (arm,) = [row for row in sheet.values() if "on path 1, before BS2" in row["note"]]
    assert float(arm["trim"]) == pytest.approx(-truth["BS2"], abs=2) and not sheet["BS2"]["trim"]
    real = interferometer(np.subtract([10, 20, 30, 40], [*truth.values()][:4]), truth["BS2"])
    chances = shell.json("run p.yaml --calibration c.yaml")["probabilities"]
    assert [chances[label] for label in LABELS] == pytest.approx(real, abs=0.01)
    trials = "tolerance p.yaml --hardware typical --trials 20 --seed 1 --calibration c.yaml"
    assert shell.json(trials)["sensitivity"][0]["source"] == "calibration"
    assert shell.json(f"{trials} --dials c.yaml")["fidelity"]["mean"] > 0.99
    shell("check c.yaml --strict")


@pytest.mark.parametrize(
    "line", ["sheet", "run", "compare {} n.csv", "fit {} n.csv", "tolerance --hardware typical"]
)
def test_a_calibration_of_another_bench(shell, line):
    shell.save("qubits: 1\nsteps: [{coin: H}]")
    shell.save("0,5\n1,6\n", "n.csv")
    shell.save('bench: "0123456789ab"\nmounts: {HWP1: 2deg}', "c.yaml")
    words = line.format("p.yaml") if "{}" in line else f"{line} p.yaml"
    assert shell(f"{words} --calibration c.yaml").stderr.count("other-bench") == 1


def test_the_rows_and_outcomes_furthest_off_are_named(shell):
    shell.save("qubits: 1\nsteps: [{coin: H}]")
    shell.save("HWP1,0,1\n0,100,0\n22.5,80,20\n45,0,100\n", "n.csv")
    rows = shell("compare p.yaml n.csv", charset="ascii").stdout.partition("Rows furthest off")[2]
    assert rows.splitlines()[3].split()[:4] == ["3", "HWP1", "22.5deg", "36.0"]
    last = shell("compare p.yaml -", stdin="0,80\n1,20\n").stdout.splitlines()[-1]
    assert last.startswith("Furthest off:") and "0 (+4.2 sd)" in last and "1 (-4.2 sd)" in last


@pytest.mark.parametrize(
    ("counts", "axis"),
    [
        ("H0,5\nV0,6\n", "outcome"),
        ("HWP1,H0,V0\n0,5,6\n9,7,8\n", "dial of HWP1"),
        ("HWP1,HWP2,H0,V0\n0,0,5,6\n9,9,7,8\n", "expected probability"),
    ],
)
def test_the_plot_suits_the_table(shell, truth, counts, axis):
    shell("compare p.yaml - --plot p.svg", stdin=counts)
    assert f">{axis}" in shell.read("p.svg") and ">V0<" in shell.read("p.svg")


def test_faults(shell, truth):
    shell.save("H0,5\nV0,-6\n", "bad.csv")
    assert "bad.csv:2:4" in shell("fit p.yaml bad.csv -o c.yaml", status=1).stderr
    assert not (shell.folder / "c.yaml").exists()
    shell("fit p.yaml counts.csv -o counts.csv", status=2)
    shell("compare p.yaml missing.csv", status=2)
    shell.save("phases: {HWP1: 3deg, BS2: 4}", "c.yaml")
    errors = shell("compare p.yaml counts.csv --calibration c.yaml", status=1).stderr
    assert "a coupler or displacer" in errors and "has no unit" in errors


def test_a_table_from_the_layout(shell):
    shell.save("qubits: 1\ninput: {amplitudes: [1, 0.3+0.5i]}\nmeasure: {povm: sic}")
    bench = qwoptics.compile(qwoptics.loads(shell.read("p.yaml")))
    layout, rng = qwoptics.layout(bench), np.random.default_rng(0)
    plates = [each for each in layout.elements if each.type in ("hwp", "qwp")]
    assert {each.heading for each in plates} == {"east", "north"}
    zeros = {each.name: rng.normal(0, 3) for each in plates}
    angles = {each.name: each.degrees for each in plates}

    def clicks(dials):
        turned = {name: reading - zeros[name] for name, reading in (angles | dials).items()}
        elements = [replace(each, degrees=turned.get(each.name, each.degrees)) for each in layout.elements]
        ends = arrivals(replace(layout, elements=tuple(elements)), layout.elements[0].at, 0)
        found = {end.get("label"): np.linalg.norm(light) ** 2 for end, light in ends}
        return np.array([found.get(label, 0) for label in "0123"])

    # One plate in a beam that heads north has no column.
    still = next(each.name for each in plates if each.heading == "north" and each.degrees % 45)
    names = [name for name in angles if name != still]
    dials = rng.uniform(0, 180, (16, len(names)))
    rows = [[*names, *"0123"], *([*row, *1e6 * clicks(dict(zip(names, row, strict=True)))] for row in dials)]
    shell.save("".join(",".join(map(str, row)) + "\n" for row in rows), "n.csv")
    assert shell.json(f"fit p.yaml n.csv --layout --free {','.join(angles)} -o c.yaml")["chi2"] < 0.1
    assert shell.json("compare p.yaml n.csv --calibration c.yaml")["chi2"] < 0.1
    shell("check c.yaml --strict")
    chances = shell.json("run p.yaml --calibration c.yaml")["probabilities"]
    assert [chances[label] for label in "0123"] == pytest.approx(clicks({}), abs=1e-3)
    ideal = qwoptics.simulate(bench).probabilities
    for flag in ("--layout", ""):
        shell(f"sheet p.yaml --calibration c.yaml -o s.csv {flag}")
        sheet = csv.DictReader(shell.read("s.csv").splitlines())
        corrected = clicks({row["name"]: float(row["dial"]) for row in sheet if row["name"] in angles})
        assert corrected == pytest.approx([ideal[label] for label in "0123"], abs=1e-3)


def test_the_outcomes_of_a_povm_are_no_sites(shell):
    shell.save("qubits: 1\nmeasure: {povm: trine}")
    shown = shell("tolerance p.yaml --hardware typical --trials 2").stdout
    assert "\noutcome " in shown and "site" not in shown and "spread" not in shown


def test_the_shots_of_a_sweep_are_its_counts(shell):
    shell.save(
        "{graph: line, input: {site: 0}, steps: [{coin: H}, {shift: {0: -1, 1: 1}}], sweep: {input: [H, D]}}"
    )
    shell.save(shell("run p.yaml --shots 1000 --seed 1 --json").stdout, "shots.json")
    found = shell.json("compare p.yaml shots.json")
    assert found["counts"] == 2000 and found["p_value"] > 0.01
    assert found["figures"][1] == {
        "setting": {"input": "D"},
        "mean": {"value": -1, "std": 0, "expected": -1},
        "variance": {"value": 0, "std": 0, "expected": 0},
        "observed": {},
    }
