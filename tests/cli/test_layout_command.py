import csv
import json
import xml.etree.ElementTree as xml

import pytest

PROGRAM = "name: a <b> & c\nalgorithm: deutsch-jozsa\nscheme: ancilla\noracle: x1 xor x2\n"


def test_pictures_name_each_part_and_keep_a_title_as_text(shell):
    shell(f"layout {shell.save(PROGRAM)} -o t.svg")
    text = "".join(xml.fromstring(shell.read("t.svg")).itertext())
    assert "a <b> & c" in text and "2 mirrors" in text
    assert all(each.get("name", "") in text for each in shell.json("layout p.yaml")["elements"])
    shell("layout p.yaml -o t.pdf")
    assert (shell.folder / "t.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(("width", "shows"), [(80, "HWP@1"), (30, "-H-B-"), (14, "wide")])
def test_the_terminal_view_fits_and_can_keep_to_ascii(shell, width, shows):
    text = shell(f"layout {shell.save(PROGRAM)}", charset="ascii", COLUMNS=str(width)).stdout
    assert shows in text and text.isascii() and max(map(len, text.splitlines())) <= width


def test_the_sheet_has_the_tables_angles_dials_and_mirrors(shell):
    elements = shell.json(f"layout {shell.save(PROGRAM)}")["elements"]
    plate = next(each for each in elements if each.get("degrees") == -45)
    shell.save(f"mounts: {{{plate['name']}: 10deg}}", "c.yaml")
    shell("sheet p.yaml --layout --calibration c.yaml -o s.csv")
    rows = {(int(row["x"]), int(row["y"])): row for row in csv.DictReader(shell.read("s.csv").splitlines())}
    assert all(rows[tuple(each["at"])]["type"] == each["type"] for each in elements)
    assert (rows[tuple(plate["at"])]["degrees"], rows[tuple(plate["at"])]["dial"]) == ("-45", "145")
    assert sorted(row["name"] for row in rows.values() if "delays" in row["note"]) == ["T1", "T2", "T3", "T4"]
    assert "also: mirror 2" in " ".join(shell("sheet p.yaml --layout").stdout.split())


def test_files_share_a_sheet_only_if_they_share_a_table(shell):
    shell.save(PROGRAM), shell.save(PROGRAM.replace("x1 xor ", ""), "q.yaml")
    assert "Parts that change" in shell("sheet p.yaml q.yaml --layout").stdout
    shell.save(PROGRAM.replace("ancilla", "no-ancilla"), "q.yaml")
    assert "q.yaml:1" in shell("sheet p.yaml q.yaml --layout", status=1).stderr


def test_align_writes_the_same_steps_in_each_form(shell):
    shell.save(PROGRAM)
    found = shell.json("align p.yaml")
    shell("align p.yaml -o a.json"), shell("align p.yaml -o a.md")
    assert json.loads(shell.read("a.json")) == found
    assert found["trims"] == shell.json("layout p.yaml")["trims"]
    for text in shell.read("a.md"), shell("align p.yaml", charset="ascii").stdout:
        assert text.count("Step ") == len(found["steps"]) == 4
