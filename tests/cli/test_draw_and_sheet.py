import csv
import re

import pytest

import qwoptics

PROGRAM = "algorithm: deutsch-jozsa\nscheme: ancilla\noracle: {}\n"
NAME = re.compile(r"\b(?:HWP|QWP|PS|BS|PBS|PERM)@?\d[\d./]*")


@pytest.fixture
def xor(shell):
    return shell.save(PROGRAM.format("x1 xor x2"))


def table(shell, arguments):
    shell(f"sheet {arguments} -o s.csv")
    return list(csv.DictReader(shell.read("s.csv").splitlines()))


def test_a_drawing_folds_to_the_terminal_in_its_characters(shell, xor):
    drawing = shell(f"draw {xor} -O0", charset="ascii", COLUMNS="48").stdout
    assert max(map(len, drawing.splitlines())) <= 48
    assert "[22.5d]" in drawing and "?" not in drawing


@pytest.mark.parametrize("level", ["-O0", "-O1"])
def test_drawing_sheet_and_written_netlist_share_their_names(shell, xor, level):
    rows = table(shell, f"{xor} {level}")
    names = sorted(row["name"] for row in rows)
    shell(f"draw {xor} {level} -o b.svg")
    assert sorted(NAME.findall(shell.read("b.svg"))) == names
    assert sorted(NAME.findall(shell(f"draw {xor} {level}").stdout)) == names
    shell(f"compile {xor} {level} -o n.yaml")
    assert table(shell, "n.yaml") == rows


@pytest.mark.parametrize("options", ["-O0", "-O1", "-O1 --scheme no-ancilla"])
def test_between_functions_only_the_oracle_changes(shell, options):
    files = [
        shell.save(PROGRAM.format(f"{{table: {bits}}}"), f"{bits}.yaml") for bits in ("0000", "0101", "1001")
    ]
    rows = table(shell, f"{' '.join(files)} {options}")
    assert {row["stage"] for row in rows if row[files[0]]} == {"oracle"}


def test_one_stage(shell, xor):
    assert all("@" in name for name in NAME.findall(shell(f"draw {xor} --stage oracle").stdout))
    assert "did you mean 'oracle'" in shell(f"draw {xor} --stage orakle", status=1).stderr


def test_too_large_a_bench_leaves_the_picture_as_it_was(shell):
    shell.save("old", "b.svg")
    assert "--stage" in shell(f"draw {shell.save(PROGRAM.format('x12'))} -o b.svg", status=1).stderr
    assert shell.read("b.svg") == "old"


def test_a_calibration_file(shell, xor):
    shell.save("mounts:\n  hwp@1: {zero: 10deg, sense: -1}\n  HWP9: 3deg\n", "c.yaml")
    rows = table(shell, f"{xor} --calibration c.yaml")
    assert [row["dial"] for row in rows if row["calibrated"] == "yes"] == ["325"]
    assert "c.yaml:3:3" in shell(f"sheet {xor} --calibration c.yaml").stderr


@pytest.mark.parametrize(
    "line", ["draw p.yaml -o b.jpg", "sheet p.yaml -o s.xlsx", "sheet p.yaml --calibration no.yaml"]
)
def test_wrong_usage(shell, xor, line):
    shell(line, status=2)


def test_a_netlist_shows_as_its_schematic_in_a_notebook():
    netlist = qwoptics.compile(qwoptics.loads(PROGRAM.format("x1")))
    assert netlist._repr_svg_() == qwoptics.to_svg(netlist)


def test_a_netlist_may_name_only_its_first_paths(shell):
    shell.save("netlist: 1\npaths: 2\nkets: [up]\nstages: [{parts: [{type: bs, paths: [0, 1]}]}]")
    assert shell("draw p.yaml").stdout.count("⟩") == 1


def test_a_page_is_the_whole_bench(shell, xor):
    shell(f"draw {xor} -o bench.html")
    assert 'data-part="HWP@1"' in shell.read("bench.html")
    assert "whole bench" in shell(f"draw {xor} -o bench.html --stage oracle", status=2).stderr


def test_count_draw_and_sheet_agree_on_the_dials_that_turn(shell, xor):
    swept = f"{xor} --sweep oracle=all"
    turning = [row["name"] for row in table(shell, swept) if row["turns"]]
    (row,) = shell.json(f"count {swept}")["rows"]
    assert (row["settings"], row["turning"], row["table"]) == (8, turning, None)
    assert f"Dials that turn: {turning[0]}, " in shell(f"count {swept}").stdout
    assert shell(f"draw {swept}").stdout.count("°*") == len(turning) > 0
    assert shell.json(f"count {swept} --target all")["rows"][0]["dials"] == len(turning)
    assert "need a FILE" in shell("count --sweep oracle=all", status=2).stderr


def test_a_loops_schedule_has_every_setting(shell):
    walk = shell.save(
        "{target: loop, graph: line, parameters: {a: 1}, input: {site: 0, coin: H}, sweep: {a: [0.5, 1]},"
        " steps: [{repeat: 3, steps: [{coin: {ry: a * x + t}}, {shift: {0: -1, 1: 1}}]}]}"
    )
    assert "Each setting has its own schedule" in shell(f"sheet {walk} --schedule all.csv").stdout
    header, *rows = shell.read("all.csv").splitlines()
    for setting in "12":
        shell(f"sheet {walk} --setting {setting} --schedule one.csv")
        own = [row[2:] for row in rows if row.startswith(setting)]
        assert [header.removeprefix("setting,"), *own] == shell.read("one.csv").splitlines()


def test_no_file_is_written_unless_all_can_be(shell, xor):
    shell(f"sheet {xor} --plan p.csv -o s.csv --schedule t.csv", status=1)
    assert not list(shell.folder.glob("*.csv"))
    assert "same file" in shell(f"sheet {xor} --plan p.csv -o p.csv", status=2).stderr


WALK = "{graph: line, input: {site: 0}, steps: [{repeat: %d, steps: [{coin: H}, {shift: {0: -1, 1: 1}}]}]}"


@pytest.mark.parametrize(
    ("program", "options"),
    [
        (WALK % 3000, ""),
        (WALK % 9000, "--target displacers"),
        (WALK % 20000, "--target loop"),
        (
            str(
                {"qubits": 15, "input": "0" * 15, "steps": [{"gate": "h", "qubits": [k]} for k in range(15)]}
            ),
            "--target displacers",
        ),
        ("{algorithm: bernstein-vazirani, oracle: {secret: '10101010101010101010'}}", "--target displacers"),
        ("{algorithm: deutsch-jozsa, oracle: x1 xor x2 xor x3 xor x4}", "--sweep oracle=all"),
    ],
)
def test_a_page_is_refused_before_the_bench_is_compiled(shell, monkeypatch, program, options):
    monkeypatch.setattr(qwoptics, "compile", lambda *_, **__: pytest.fail("it was compiled"))
    assert "too large" in shell(f"draw {shell.save(program)} {options} -o b.html", status=1).stderr


@pytest.mark.parametrize(
    "line",
    [
        "run p.yaml --matrix",
        "run p.yaml --matrix --target loop",
        "draw p.yaml -o b.svg",
        "sheet p.yaml p.yaml",
    ],
)
def test_a_long_walk_is_refused_before_it_is_compiled(shell, monkeypatch, line):
    shell.save(WALK % 3000)
    monkeypatch.setattr("qwoptics.compiler.driver._compile", lambda *_: pytest.fail("it was compiled"))
    assert "error[limit]" in shell(line, status=1).stderr


def test_a_wide_program_with_a_small_bench_is_not_refused(shell):
    shell.save("{qubits: 15, input: '000000000000000', measure: all, steps: [{gate: h, qubits: [14]}]}")
    assert len(shell.json("run p.yaml --matrix")["matrix"]["real"]) <= 4
    shell("draw p.yaml -o b.html --target displacers")


def test_a_plan_follows_the_layout_and_the_calibration(shell):
    plate = "{type: hwp, path: %d, degrees: 10, varies: {degrees: [10, 25]}}"
    bench = shell.save(
        "{netlist: 1, paths: 2, source: {path: 0, polarization: H}, settings: [{a: 1}, {a: 2}],"
        f" stages: [{{parts: [{{type: bs, paths: [0, 1]}}, {plate % 0}, {plate % 1}]}}]}}"
    )
    shell.save("mounts: {HWP1: 100deg, HWP2: 100deg}", "c.yaml")

    def readings(options):
        shell(f"sheet {bench} {options} --plan plan.csv")
        rows = csv.DictReader(shell.read("plan.csv").splitlines())
        return [sorted(float(row[name]) for name in ("HWP1", "HWP2")) for row in rows]

    assert readings("--calibration c.yaml") == [[110, 110], [125, 125]]
    # On the table, the plate in the reflected beam is set to minus its angle.
    assert readings("--layout") == [[-10, 10], [-25, 25]]
    assert readings("--layout --calibration c.yaml") == [[110, 270], [125, 255]]
