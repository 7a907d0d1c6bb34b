import csv
import io
from dataclasses import replace

import numpy as np
import pytest
from rich.console import Console

import qwoptics
from qwoptics.core.diagnostics import Error, Span
from qwoptics.optics.calibration import Calibration, Mount, fingerprint
from qwoptics.optics.layer import couplers, plates
from qwoptics.optics.netlist import BOTH, Netlist, Source, Stage, V
from qwoptics.optics.parts import BS, HWP, PHASE, PPBS, QWP
from qwoptics.report.sheet.blocks import blocks, markdown_chunks
from qwoptics.report.sheet.csv_files import parts_chunks
from qwoptics.report.sheet.matching import MOST_COMPARED
from qwoptics.report.sheet.sheet import Sheet
from qwoptics.report.tables import MOST_ROWS, for_terminal
from tests.report.benches import HOSTILE, at_random, boxed, detectors, fan, loop, one_of_each, stage


def sheet(*benches, mounts=None):
    files = [f"f{number}" for number in range(len(benches))]
    return Sheet(files, benches, None if mounts is None else Calibration(mounts))


def rows(made):
    return list(csv.DictReader(io.StringIO("".join(parts_chunks(made)).removeprefix("\ufeff"))))


def screen(made, width=80):
    console = Console(file=io.StringIO(), width=width, markup=False)
    for block in list(blocks(made, width)):
        console.print(for_terminal(block, width, True))
    return [" ".join(line.split()) for line in console.file.getvalue().splitlines()]


def test_a_row_for_each_part_in_order():
    assert "".join(parts_chunks(sheet(one_of_each()))).splitlines() == [
        "name,stage,type,paths,to,degrees",
        "HWP1,in,hwp,0,,22.5",
        "BS1,in,bs,2 0,,",
        "QWP1,in,qwp,2,,-45",
        "PERM1,out,permuter,0 1 2,1 2 0,",
        "PBS1,out,pbs,0 1,,",
        "PS1,out,phase,1,,180",
    ]


def test_no_angle_is_lost(rng):
    angles = [*rng.uniform(-180, 180, 3000), 5.7e-9, 45 - 5.7e-9]
    made = sheet(Netlist(len(angles), (stage("s", plates(QWP, range(len(angles)), angles)),)))
    assert [float(row["degrees"]) for row in rows(made)] == pytest.approx(angles, abs=1e-10)


def test_the_bill_keeps_permuters_source_and_detectors_out_of_its_total():
    lines = screen(sheet(one_of_each()))
    assert {"total 5", "also: mode permuter 1", "also: detector 3", "detector 0 V b"} <= set(lines)
    assert "also: PBS or polarizer before detectors 1" in lines


def test_a_calibration_gives_what_each_dial_reads():
    made = sheet(one_of_each(), mounts={"HWP1": Mount(10, -1), "PS1": Mount(200)})
    dials = {row["name"]: (row["dial"], row["calibrated"]) for row in rows(made) if row["dial"]}
    assert dials == {"HWP1": ("347.5", "yes"), "QWP1": ("135", "no"), "PS1": ("20", "yes")}
    assert {"HWP1 in hwp 0 22.5° 347.5°", "Not in the calibration, so taken as ideal mounts: QWP1."} <= set(
        screen(made)
    )


def test_a_mount_that_is_listed_only_as_mirrored_is_taken_as_ideal():
    mounts = {"HWP1": Mount(3, determined=False), "QWP1": Mount(mirrored=True, determined=False)}
    text = " ".join(screen(sheet(one_of_each(), mounts=mounts)))
    assert "ideal mounts: QWP1, PS1." in text and "one by one: HWP1." in text


def test_a_mount_on_no_part_gets_a_located_warning():
    names = ["HWP2", "HWP@1", "HWP3", "HWP0", "HWP@2", "QWP1", "PS@1.2/3"]
    mounts = {name: Mount(span=Span("c.yaml", line)) for line, name in enumerate(names, 1)}
    found = sheet(boxed(), mounts=mounts).warnings
    assert [each.span.line for each in found] == [3, 4, 5, 6]
    assert "HWP2" in found[0].help


def test_several_files_show_only_what_changes():
    benches = (
        boxed(),
        boxed(plates(HWP, [0, 1], [0, 90])),
        boxed(plates(PHASE, [1], 180), plates(HWP, [0], 90)),
    )
    changes = {row["name"]: [row["f0"], row["f1"], row["f2"]] for row in rows(sheet(*benches)) if row["f0"]}
    assert changes == {
        "HWP@0": ["out", "0", "90"],
        "HWP@1": ["out", "90", "out"],
        "PS@1": ["out", "out", "180"],
    }
    lines = screen(sheet(*benches))
    assert lines.count("HWP2 out hwp 0 22.5°") == 1
    assert {"HWP@0 oracle hwp 0 out 0° 90°", "half-wave plate 4", "phase shifter 1"} <= set(lines)


@pytest.mark.parametrize(
    ("kind", "one", "other", "stays"),
    [
        (HWP, -90, 90, True),
        (QWP, 179.99999999999997, 0, True),
        (QWP, 10, 550, True),
        (PHASE, -180, 180, True),
        (HWP, 0, 90, False),
        (PHASE, 10, 190, False),
    ],
)
def test_angles_are_compared_up_to_the_parts_own_period(kind, one, other, stays):
    made = sheet(boxed(plates(kind, [0], one)), boxed(plates(kind, [0], other)))
    assert ("No part changes between these files." in screen(made)) == stays
    assert not made.warnings


def with_input(*layers):
    """Three Hadamard steps on displacers, after these layers."""
    first, *rest = fan(3).stages
    return replace(fan(3), stages=(first.holding([*stage("", *layers).layers, *first.layers]), *rest))


def test_a_plate_in_front_moves_no_other_part():
    made = sheet(with_input(), with_input(plates(HWP, [0], 7, through=[0]), plates(QWP, [0], 9, through=[0])))
    listed = [(row["name"], row["degrees"], row["f0"], row["f1"], row["name #2"]) for row in rows(made)]
    assert listed[:4] == [
        ("HWP1#2", "", "out", "7", "HWP1"),
        ("QWP1", "", "out", "9", "QWP1"),
        ("HWP1", "22.5", "", "", "HWP2"),
        ("BD1", "", "", "", "BD1"),
    ]
    assert len(listed) == 8
    assert "HWP3 HWP3 HWP4" in screen(made)
    (warning,) = made.warnings
    assert warning.code == "realign" and "aligned again" in warning.message and "sweep" in warning.help


def test_a_calibration_names_the_places_as_its_own_bench_does():
    benches = with_input(), with_input(plates(HWP, [0], 7, through=[0]))
    calibration = Calibration({"HWP2": Mount(100)}, bench=fingerprint(benches[1]))
    first, second, *_ = rows(Sheet(["a", "b"], benches, calibration))
    assert (first["name"], first["b"], second["name"], second["dial"]) == ("HWP1", "7", "HWP2", "122.5")


def swept():
    """A dial in the oracle and a loss take a value in each of three settings."""
    bench = boxed(plates(HWP, [0, 1], [[0, 10, -20], [5, 5, 185]]), plates(PPBS, [1], h=1, v=[[1, 0.5, 0]]))
    settings = [{"a": a, "input": text} for a, text in [(0.0, "H"), (np.pi / 12, "=1"), (2.0, "V")]]
    return replace(bench, settings=settings)


def test_a_swept_bench_is_listed_once_with_the_dials_that_turn():
    made = sheet(swept())
    assert [row["name"] for row in rows(made) if row["turns"]] == ["HWP@0", "PPBS@1"]
    lines = set(screen(made))
    assert {"HWP@0 oracle hwp 0 0° turns", "HWP@1 oracle hwp 1 5°", "2 0.261799 (15°) =1 10° 0.5"} <= lines
    text = qwoptics.to_text(swept(), width=200)
    assert "[0°*]" in text and "[5°]" in text and "* marks a dial that turns between the 3 settings" in text


def test_the_plan_has_each_dials_reading_and_room_for_the_counts():
    assert sheet(swept(), mounts={"HWP@0": Mount(100, -1)}).plan_csv().splitlines() == [
        "a,input,HWP@0,PPBS@1.v,00",
        "0.0,H,100,1,",
        f"{np.pi / 12},'=1,90,0.5,",
        "2.0,V,300,0,",
    ]


def test_a_plan_is_refused_if_it_could_not_be_read_back():
    with pytest.raises(Error, match="two columns"):
        sheet(replace(swept(), settings=[{"00": k} for k in range(3)])).plan_csv()
    with pytest.raises(Error, match="of one bench"):
        sheet(boxed(), boxed()).plan_csv()
    with pytest.raises(Error, match="3 settings"):
        qwoptics.sheet([swept(), boxed()])


def test_detectors_must_count_photons_only_where_two_can_meet():
    ends = detectors((0, BOTH, "a"), (1, BOTH, "b"))
    apart = Netlist(2, (stage("s", plates(HWP, [0], 9)),), detectors=ends, sources=(Source(0), Source(1)))
    mixed = replace(apart, stages=(stage("s", couplers(BS, [0], [1])),))
    assert ["must count photons" in sheet(each).to_markdown() for each in (apart, mixed)] == [False, True]
    assert sheet(mixed).plan_csv().splitlines()[0] == "a a,a b,b b"


def test_the_sense_of_an_angle_is_stated_on_every_target():
    assert all("positive clockwise" in sheet(bench).to_markdown() for bench in (boxed(), fan(2), loop(2)))


def test_another_source_is_a_change():
    lines = screen(sheet(boxed(), replace(boxed(), source=Source(1, V))))
    assert {"Source and detectors for #2", "source 0 H", "source 1 V"} <= set(lines)


def test_each_file_can_be_rebuilt_from_a_shared_sheet(rng):
    half, quarter = plates(HWP, [0], 10), plates(QWP, [0], 20)
    benches = [boxed(half, quarter), boxed(quarter, half), at_random(rng, 2), at_random(rng, 4)]
    shared = rows(sheet(*benches))
    for number, bench in enumerate(benches):
        built = [(row, row[f"f{number}"].strip("in") or row["degrees"]) for row in shared]
        alone = [(row, row["degrees"]) for row in rows(sheet(bench))]
        for path in map(str, range(bench.paths)):
            ours, theirs = (
                [
                    (row.get(f"name #{number + 1}", row["name"]), row["paths"], to)
                    for row, to in each
                    if to != "out" and path in row["paths"].split()
                ]
                for each in (built, alone)
            )
            assert ours == theirs


def test_many_files_fold_to_the_terminal():
    made = sheet(*(boxed(plates(HWP, [0], 100 + k / 8)) for k in range(12)))
    cells = [cell for line in screen(made, 60) if line.startswith("HWP@0") for cell in line.split()[4:]]
    assert [float(cell.rstrip("°")) for cell in cells] == [100 + k / 8 for k in range(12)]


def test_the_terminal_cuts_a_long_sheet_and_says_so():
    bench = Netlist(10**6, (stage("s", plates(HWP, range(10**6), 1)),), Source())
    lines = screen(sheet(bench), 100)
    assert sum(line.startswith("HWP") for line in lines) == MOST_ROWS
    assert "total 1,000,000" in lines and any("lists them all" in line for line in lines)
    with pytest.raises(Error, match=f"{MOST_COMPARED:,}"):
        rows(sheet(bench, bench))


def test_users_text_stays_text():
    bench = Netlist(1, (Stage(HOSTILE, tuple(plates(HWP, [0], 1))),))
    made = Sheet(["@a", "é|b"], [bench, bench])
    (row,) = rows(made)
    assert row["stage"].startswith("'=SUM(1)<b>") and "'@a" in row
    assert next(parts_chunks(made)) == "\ufeff"
    page = "".join(markdown_chunks(made))
    assert r"| HWP1 | =SUM(1)\<b\>\&amp;\$\\frac\$\[/i\]\|\\x1b\[31m\\n | hwp | 0 | 1° |" in page
    assert any("[/i]|\\x1b[31m\\n" in line for line in screen(made, 200))
