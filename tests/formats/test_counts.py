import io
import json
from dataclasses import replace

import numpy as np
import pytest

from qwoptics import Error
from qwoptics.core.labels import BitLabels, Labels, NumberLabels
from qwoptics.formats.data.count_headings import Columns
from qwoptics.formats.data.counts import load_counts
from qwoptics.formats.syntax.document import keyword

BITS = Columns(
    BitLabels(2), ["HWP1", "HWP@0"], {"input": lambda cell, _: keyword(cell, ("H", "V", "D"), "input")}
)
CLEAN = {"00": 1480, "01": 20, "10": 0, "11": 500}


def read(given, columns=BITS):
    return load_counts(given.encode() if isinstance(given, str) else given, columns)


def by_label(found, row=0):
    return dict(zip(found.labels, found.counts[row], strict=True))


@pytest.mark.parametrize(
    "given",
    [
        "00,1480\n01,20\n10,0\n11,500",
        ",0\n00,1480\n01,20\n10,0\n11,500",
        "Run 7\n\n0;1480\n11;500\n1;20\n10;0\n",
        "Bell state,\nResult,Photons\n0,1480\n1,20\n10,0\n11,500\nTotal,2000\n",
        ",,\n,outcome,counts\n,00,1480\n,01,20\n,10,0\n,11,500\n",
        ",outcome,counts,error\n0,00,1480,38\n1,01,20,4\n2,10,0,0\n3,11,500,22\n",
        '|00>,"1,480"\n\'01,20\n"=""10""",0\n11.0,5e2\n',
        "00;1.480,0\n01;20,0\n10;0\n11;500\n",
        "00\t1 480\n01\t20\n10\t0\n11\t500\n",
        "0.0 1.48e+03\n01 20\n10 0\n11 500\n",
        "exposure,1\n0,1,10,11\n1480,20,0,500\nSaved on 3 May\n",
        "# 00 01 10 11\n1.48e+03 2.0e+01 0.0e+00 5.0e+02\n",
        "00,01,10,11\n1480,20,0,500\n".encode("utf-16"),
        "0.0e+00 1.48e+03\n1.0e+00 2.0e+01\n1.0e+01 0.0e+00\n1.1e+01 5.0e+02\n",
        '{"00": 1480, "01": 20, "11": 500}',
        '{"backend": "x", "shots": 2000, "counts": {"0x0": 1480, "0x1": 20, "0x3": 500}}',
        '{"probabilities": {"00": 1}, "undetected": 0, "counts": {"00": 1480, "1": 20, "11": 500}}',
        json.dumps([{"outcome": label, "counts": count} for label, count in CLEAN.items()]),
        json.dumps({"date": 1, "data": [{"state": label, "counts": [n]} for label, n in CLEAN.items()]}),
        json.dumps({"outcome": dict(enumerate(CLEAN)), "counts": dict(enumerate(CLEAN.values()))}),
        '"c[2]","n"\n"00",1480\n"01",20\n"10",0\n"11",500\n',
        "second,first,counts\n0,0,1480\n1,0,20\n0,1,0\n1,1,500\n",
        "n,state,cc\n1,00,1480\n2,01,20\n3,10,0\n4,11,500\n",
        "counts_00,N01,10 counts,C(11),total\n1480,20,0,500,2000\n",
        CLEAN,
        {label: [count] for label, count in CLEAN.items()},
        [CLEAN],
        np.array([1480, 20, 0, 500]),
    ],
)
def test_every_form_reads_like_the_clean_one(given):
    assert by_label(read(given)) == CLEAN


@pytest.mark.parametrize(
    "text",
    [
        "HWP1,input,00,11\n22.5,H,5,6\n90,D,7,8.5\n",
        "hwp 1 (deg);Input;0;11\ndeg;;counts;counts\n22,5°;h;5;6\n90;d;7;8,5\n",
        f",HWP1 [rad],input,00,11\n0,{np.pi / 8},H,5,6\n1,{np.pi / 2},D,7,8.5\n",
        "time,HWP1_deg,input,00,11\n12:00,22.5,H,5,6\ntime,HWP1_deg,input,00,11\n12:01,90,D,7,8.5\n",
    ],
)
def test_settings(text):
    found = read(text)
    assert (found.labels, found.counts.tolist()) == (("00", "11"), [[5, 6], [7, 8.5]])
    assert found.dials["HWP1"] == pytest.approx([22.5, 90]) and found.words == {"input": ["H", "D"]}


def test_only_columns_that_cannot_matter_are_left_out():
    found = read("n,00,11,time,note on HWP7,P(00),00 error\n1,2,3,12:00,5,0.4,1\n2,4,4,12:01,6,0.5,2\n")
    assert found.counts.tolist() == [[2, 3], [4, 4]] and found.poisson and found.times is None
    assert [each.span.column for each in found.warnings] == [1, 9, 14, 27]


@pytest.mark.parametrize(
    "heading", ["HWP7", "HWP (deg)", "angle", "pump power", "efficiency", "", "HWP1 (s)"]
)
def test_any_other_column_is_refused_with_the_headings_that_work(heading):
    with pytest.raises(Error, match=r"'HWP1'.*'duration'.*'note'") as caught:
        read(f"00,{heading},11\n5,30,6\n7,30,8\n")
    assert caught.value.diagnostics[0].span.column == (4 if heading else 3)


@pytest.mark.parametrize("header", ["a,b,c", "site,foo,seconds", "# run 7\nu,v,w\n\n"])
def test_a_row_of_data_is_never_the_header(header):
    with pytest.raises(Error, match="cannot tell what is in"):
        read(f"{header}\n0,2,1\n1,3,1\n2,700,1\n", Columns(NumberLabels(4)))


def test_the_user_can_say_what_a_heading_means():
    log = "start,Motor A,C4,C5,tag\n14:00,22.5,5,900,00\n14:01,22.5,6,900,11\n"
    renamed = {"motor a": "HWP1", "C4": "counts", "tag": "outcome"}
    with pytest.raises(Error, match="the column 'C5'"):
        read(log, replace(BITS, renamed=renamed))
    found = read(log, replace(BITS, renamed=renamed | {"*": "note"}))
    assert by_label(found) == {"00": 5, "11": 6} and found.dials["HWP1"].tolist() == [22.5]
    with pytest.raises(Error, match="no column is headed 'C9'"):
        read(log, replace(BITS, renamed=renamed | {"*": "note", "C9": "duration"}))


def test_long_form_groups_the_lines_of_one_setting():
    found = read("HWP1,detector,count\n0,00,5\n10,00,7\n0,11,6\n10,11,8\n0,11,9\n10,01,1\n")
    assert found.counts.tolist() == [[5, 15, 0], [7, 8, 1]] and found.dials["HWP1"].tolist() == [0, 10]
    assert found.exposure.tolist() == [[1, 2, 0], [1, 1, 1]] and found.dof == 3


@pytest.mark.parametrize(
    "text",
    [
        "outcome,counts,integration time (s),accidentals\n00,110,2,10\n11,55,0.5,2.5\n",
        "Outcome;CC;t [ms];dark count rate\n00;110;2000;5\n11;55;500;5\n",
        "label,clicks,duration,background (kHz),singles A\n00,110,2s,0.005,36\n11,55,500 ms,0.005,9\n",
    ],
)
def test_times_and_backgrounds(text):
    found = read(text)
    assert found.times.tolist() == [[2, 0.5]] and found.background.tolist() == [[10, 2.5]]
    assert found.expected(np.array([[1, 2.1]])) == pytest.approx(found.counts)


@pytest.mark.parametrize(
    "text",
    [
        "outcome,power (W)\n00,100\n11,300\n",
        "outcome,counts/s,time\n00,100,1\n11,300,2\n",
        "outcome,count_rate\n00,100\n11,300\n",
        "outcome,counts\n00,0.25\n11,0.75\n",
        "00,25%\n11,75%\n",
        "00,1 mW\n11,3000 uW\n",
        "00 (mW),11 [µW],dark (µW)\n1.5,3500,500\n",
        "00,11\nnW,uW\n1000,3\n",
        "P00,P11\n1,3\n",
        '{"probabilities": {"00": 0.25, "11": 0.75}, "undetected": 0}',
    ],
)
def test_powers_rates_and_probabilities_are_not_counts(text):
    found = read(text)
    assert not found.poisson and found.shares(found.counts)[0, :2] == pytest.approx([0.25, 0.75])


@pytest.mark.parametrize("text", ["HWP1,00\n0,0\n10,8\n20,4\n", "HWP1,outcome,n\n0,00,0\n10,00,8\n20,00,4\n"])
def test_a_scan_with_one_detector_has_one_rate(text):
    found = read(text)
    assert found.one_rate and found.dof == 2
    assert found.expected(np.array([[0], [0.5], [0.1]])).ravel() == pytest.approx([0, 10, 2])


@pytest.mark.parametrize(
    "text", ['{"00": 5, "10": 7}', '{"0x0": 5, "0x2": 7}', "{'0 0': 5, '1 0': 7}", "q1,q0,N\n0,0,5\n0,1,7\n"]
)
def test_reversed_bits(text):
    assert {k: n for k, n in by_label(read(text)).items() if n} == {"00": 5, "10": 7}
    assert by_label(read(text, replace(BITS, reverse_bits=True)))["01"] == 7


def test_a_label_in_several_columns():
    columns = Columns(Labels.of(["0|-1", "1|-1", "0|1", "1|1"]))
    assert by_label(read("site,coin,counts\n-1,0,5\n1,0,6\n", columns)) == {"0|-1": 5, "0|1": 6}
    assert by_label(read("x,y,counts\n0,1,5\n", Columns(Labels.of(["0,1", "1,0"])))) == {"0,1": 5}


def test_a_workbook_is_its_first_sheet():
    book, stream = pytest.importorskip("openpyxl").Workbook(), io.BytesIO()
    for row in (
        ["Run 7; cold"],
        [],
        [None, "outcome", "counts"],
        [None, 0, 1.234],
        [None, 11, 500],
        [None, 1, 2],
    ):
        book.active.append(row)
    book.save(stream)
    assert by_label(read(stream.getvalue())) == {"00": 1.234, "11": 500, "01": 2}
    book.active["C5"] = "#N/A"
    book.save(stream := io.BytesIO())
    with pytest.raises(Error, match=r"<counts>:5:.*expected a count"):
        read(stream.getvalue())
    with pytest.raises(Error, match="no readable"):
        read(stream.getvalue()[:300])


def test_a_first_row_of_two_labels_is_settled_by_the_rest():
    one = Columns(BitLabels(1))
    assert read("0,1\n480,20\n", one).counts.tolist() == [[480, 20]]
    assert by_label(read("outcome,photons\n0,1\n1,20\n", one)) == {"0": 1, "1": 20}


def test_a_list_whose_first_count_is_also_a_label():
    assert by_label(read("00,1\n01,20\n10,3\n11,500\n")) == {"00": 1, "01": 20, "10": 3, "11": 500}


def test_labels_that_differ_only_in_their_zeros_are_not_restored():
    columns = Columns(Labels.of(["01", "001", "Yes"]))
    assert by_label(read("yes,4\n001,5\n", columns)) == {"Yes": 4, "001": 5}
    with pytest.raises(Error, match="unknown outcome '1'"):
        read("yes,4\n1,5\n", columns)


@pytest.mark.parametrize(
    ("given", "place", "words"),
    [
        ("00,5\n01,-2\n", "2:4", "negative"),
        ("00,5\n02,2\n", "2:1", "unknown outcome '02'"),
        ("0O,5\n01,2\n", "1:1", "unknown outcome '0O'"),
        ("00,\n01,2\n11,7\n", "1:1", "expected a count"),
        ("00,0\n11,0\n10,0\n", "1:1", "no counts"),
        ("00,5\n11,1,234\n", "2:6", "3 cells"),
        ("00;5\n11;1,234\n", "2:4", "could be 1234"),
        ("00,5\n11,1e400\n", "2:4", "is over"),
        ("0,1\n1,0\n", "1:1", "could be a header"),
        ("HWP1,00,11\n0,5,6\n10,0,0\n", "3:1", "no counts"),
        ("HWP1,00,11\n0,5,6\n10,,\n", "3:1", "no counts"),
        ("HWP1,00,11\n0,5,#N/A\n", "2:5", "expected a count"),
        ("HWP1,00,11\n,5,6\n", "2:1", "reading of the dial"),
        ("input,00,11\nQ,5,6\n", "2:1", "unknown input"),
        ("HWP1,A\n0,10\n", "1:6", "cannot tell"),
        ("HWP1,counts\n0,10\n", "1:6", "which outcome"),
        ("n,outcome\n1,00\n2,01\n3,11\n", "1:1", "no column holds counts"),
        ("outcome,counts,coincidences\n00,5,6\n", "1:16", "same kind"),
        ("outcome,counts,power\n00,5,6\n", "1:16", "same kind"),
        ("00,11,power\n4,5,6\n", "1:7", "no role"),
        ("00,11 (mW)\n4,5\n", "2:1", "other units"),
        ("outcome,counts,time\n00,5,10\n01,6,20\n11,7,30\n", "1:16", "a clock"),
        ("outcome,counts,duration\n00,5,0\n", "2:6", "above 0"),
        ("outcome,counts,dark (Hz)\n00,5,1\n", "2:6", "no counting times"),
        ("outcome,counts,dark\n00,5,9\n", "2:1", "above the background"),
        ("outcome,counts,shots\n00,5,10\n11,6,20\n", "1:16", "differs between counts"),
        ("HWP1,00,total\n0,5,10\n9,6,20\n", "1:9", "differs between counts"),
        ("outcome,counts,elapsed (s)\n00,5,2\n11,6,1\n", "1:16", "differs between counts"),
        ("outcome,counts,time\n00,5,0:00:10\n11,6,0:00:20\n", "1:16", "times of day or counting times"),
        ("Power (mW)\n00,5\n11,6\n", "1:1", "names the unit 'mW'"),
        ("# all values in Hz\n00,11\n5,6\n", "1:1", "names the unit 'Hz'"),
        ("angles in rad\nHWP1,00,11\n0.3,5,6\n", "1:1", "names the unit 'rad'"),
        ("HWP1 at 30\n00,5\n11,6\n", "1:1", "outside the table"),
        ("00,5\n11,6\nnow HWP1 at 30\n00,7\n11,8\n", "3:1", "rows below it apart"),
        ("00,11\n50,60\nBackground\n7,8\n", "3:1", "rows below it apart"),
        ("HWP1: 30 deg\n00,5\n11,6\n", "1:1", "outside the table"),
        ("# x y z\n0 11 1\n1 10 1\n10 700 1\n", "2:1", "could be a header of outcomes"),
        ("outcome,counts,expected background\n00,5,1\n", "1:16", "cannot tell"),
        ("[[1, 2], [3], [4], [5]]", "1:1", "expected a count"),
        ("HWP1,30\noutcome,counts\n00,5\n", "1:1", "outside the table"),
        ("outcome,counts\n00,5\noutcome,power\n11,5\n", "3:1", "second table"),
        ('{"real": {"00": 5}, "noisy": {"00": 4}}', "1:2", "several tables"),
        ('{"00": 5,\n "12": 6}', "2:2", "unknown outcome '12'"),
        ('{"00": 5,\n "11": null}', "2:8", "expected a count"),
        ("480,20,0,500\n", "1:1", "no header"),
        ("00,01,11\n", "1:1", "no counts below"),
        ("00\n01\n10\n", "1:1", "no line has"),
        ("", "1:1", "holds no counts"),
        ({"00": [1, 2], "11": [3, -4]}, "2:3", "negative"),
        ({"00": [1, 2], "11": [3]}, "1:1", "one length"),
        ({"00": 4, "11": float("nan")}, "2:4", "expected a count"),
        (np.ones(3), "1:1", "shape"),
    ],
)
def test_faults_are_located(given, place, words):
    with pytest.raises(Error) as caught:
        read(given)
    (found,) = [each for each in caught.value.diagnostics if each.severity == "error"]
    assert str(found.span) == f"<counts>:{place}" and words in found.message


@pytest.mark.parametrize(
    ("given", "warned"),
    [
        ("HWP1;00;11\n22.5;12;1.500\n", True),
        ("00\t12\n11\t1.500\n", True),
        ("00\t12.000\n11\t1.500\n", False),
        ("00;12.25\n11;1.500\n", False),
        ("00,12\n11,1.500\n", False),
    ],
)
def test_a_point_that_may_group_digits(given, warned):
    found = read(given)
    assert by_label(found)["11"] == 1.5
    assert [each.message for each in found.warnings] == ["'1.500' is read as 1.5, and not as 1500"] * warned


@pytest.mark.parametrize(
    "text",
    [
        "HWP1,outcome,counts,shots\n0,00,5,20\n0,11,6,20\n9,00,7,40\n9,11,8,40\n",
        "HWP1,00,11,total\n0,5,6,11\n9,7,8,15\n",
        "Pump (mW): 20\nHWP1,00,11\n0,5,6\nlunch\n9,7,8\nHWP1 felt loose\n",
        "Rates are in Hz elsewhere\nHWP1,counts 00,counts 11\n0,5,6\n9,7,8\n",
    ],
)
def test_totals_and_titles_that_cannot_matter_are_passed_over(text):
    found = read(text)
    assert found.poisson and found.counts.tolist() == [[5, 6], [7, 8]]


def test_counting_times_as_a_spreadsheet_formats_them():
    assert read("outcome,counts,duration\n00,5,0:00:10\n11,6,01:02:03.5\n").times.tolist() == [[10, 3723.5]]


@pytest.mark.parametrize(
    "text",
    [
        "# HWP1 = 30\n00,5\n11,6\n",
        "% turned hwp 1 by hand\n00,11\n5,6\n",
        "00,11\n5,6\n# HWP@0 now at 45\n7,8\n",
        "00,11\n5,6 # HWP1: 30\n",
        "00,11\n5,6\nAll with HWP1 at 30 degrees\n",
        "Taken on Monday with HWP1 at 30 as before\n\n00,11\n5,6\n",
        "# run 7, input = V\n00,11\n5,6\n",
        "# dark counts 50\n00,11\n500,600\n",
        "# HWP@0=10\nHWP1,00,11\n0,5,6\n",
    ],
)
def test_a_remark_that_could_change_the_result_is_refused(text):
    with pytest.raises(Error, match="this remark speaks of"):
        read(text)


@pytest.mark.parametrize("remark", ["note: HWP@0 = 30", "a scan of HWP1 from 0", "dark room, input new"])
def test_a_harmless_remark_is_passed_over(remark):
    assert by_label(read(f"# {remark}\nHWP1,00,11\n0,5,6\n")) == {"00": 5, "11": 6}


@pytest.mark.parametrize(
    ("text", "steady"),
    [
        ("outcome,cc,singles A\n00,5,50000\n11,6,25000", False),
        ("outcome,cc,singles,duration\n00,5,50000,1\n11,6,50000,2", False),
        ("HWP1,00,singles\n0,5,50000\n10,6,25000", False),
        ('outcome,cc,singles\n00,5,"50,000"\n11,6,"25,000"', False),
        ("outcome,cc,singles (kHz)\n00,5,50\n11,6,45", False),
        ("outcome,cc,singles A\n00,5,50120\n11,6,49850", True),
        ("outcome,cc,singles,duration\n00,5,50000,1s\n11,6,25000,500 ms", True),
        ("HWP1,00,11,singles\n0,5,6,50000\n10,5,6,25000", True),  # Each row has a rate of its own.
    ],
)
def test_singles_are_left_out_only_if_the_source_was_steady(text, steady):
    if steady:
        assert "left out the column 'singles" in read(text).warnings[0].message
    else:
        with pytest.raises(Error, match="varies by more than noise"):
            read(text)
