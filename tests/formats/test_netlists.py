from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qwoptics import simulate
from qwoptics.core.diagnostics import Error
from qwoptics.core.limits import limits
from qwoptics.formats.netlist.reader import read_netlist
from qwoptics.formats.syntax.nodes import from_data
from qwoptics.optics.netlist import BOTH, Source, V
from qwoptics.simulation.engine import from_source
from tests.formats.benches import listed_parts, read

HEAD = "netlist: 1\npaths: 3\n"
EMPTY = HEAD + "stages: []\n"
STAGE = HEAD + "stages:\n- name: a\n  parts:\n"


def part(text):
    return f"{STAGE}  - {text}\n"


def plate(degrees):
    return part(f"{{type: hwp, path: 0, degrees: {degrees}}}")


def faults(text):
    with pytest.raises(Error) as caught:
        read(text)
    return caught.value.diagnostics


def test_a_bench_as_someone_types_it():
    netlist = read(
        "Netlist: 1\nPaths: 2\nSource: {Path: 1, Polarization: v}\nStages:\n"
        "  - parts:\n"
        "      - {Type: HWP, path: 1, degrees: 30°}  # the coin\n"
        "      - type: PBS\n"
        "        paths: [0, 1]\n"
        "  - name: Oracle\n"
        "detectors:\n  - {label: 00, path: 0, polarization: V}\n  - {path: 1, polarization: null}\n"
    )
    assert netlist.source == Source(1, V)
    assert [stage.name for stage in netlist.stages] == ["stage 1", "oracle"]
    assert np.allclose(from_source(netlist, netlist.unrolled()), [[0, 0.75**0.5], [-0.5, 0]])
    assert dict(simulate(netlist).probabilities) == pytest.approx({"00": 0.25, "1": 0.75})
    assert netlist.detectors.polarizations.tolist() == [V, BOTH]
    assert [(span.line, span.column) for span in netlist.detectors.spans] == [(11, 5), (12, 5)]


def test_python_data_with_arrays():
    mover = {"type": "permuter", "paths": np.arange(3), "to": np.array([2, 0, 1])}
    data = {"netlist": 1, "paths": 3, "source": None, "stages": [{"parts": [mover]}], "detectors": None}
    netlist = read_netlist(from_data(data), Path())
    assert listed_parts(netlist.stages[0]) == [("permuter", [0, 1, 2], [2, 0, 1])]
    assert (netlist.source, netlist.detectors) == (None, None)


def test_outcomes_follow_labels_or_else_the_detectors():
    text = EMPTY + "detectors: [{label: 2, path: 0}, {label: -1, path: 1}, {label: 2, path: 2}]\n"
    for labels, names, outcomes in [
        ("", "2 -1", [0, 1, 0]),
        ("labels: {bits: 1}", "2 -1", [0, 1, 0]),
        ("labels: {first: -1, count: 4}", "-1 0 1 2", [3, 0, 3]),
        ("labels: [-1, x, 2]", "-1 x 2", [2, 0, 2]),
    ]:
        found = read(text + labels).detectors
        assert (list(found.labels), found.outcomes.tolist()) == (names.split(), outcomes)


@pytest.mark.parametrize(
    ("text", "degrees"),
    [
        ("22.5", 22.5),
        ("1e-8", 1e-8),
        ("0.1deg", 0.1),
        ("−22.5 °", -22.5),
        ("45/2", 22.5),
        ("40 + 5 Degrees", 45),
        ("pi/8 rad", 22.5),
        ("acos(0)*180/pi", 90),
    ],
)
def test_degrees(text, degrees):
    netlist = read(plate(text))
    assert (next(netlist.layers()).degrees[0], netlist.warnings) == (degrees, ())


@given(st.lists(st.tuples(st.sampled_from(["hwp", "phase", "bs"]), st.permutations(range(5))), max_size=25))
def test_layers_keep_the_order_and_are_as_long_as_they_can_be(picks):
    wanted = [(kind, order[0], order[1]) for kind, order in picks]
    parts = [
        {"type": kind, "paths": [a, b]} if kind == "bs" else {"type": kind, "path": a, "degrees": b}
        for kind, a, b in wanted
    ]
    (stage,) = read_netlist(
        from_data({"netlist": 1, "paths": 5, "stages": [{"parts": parts}]}), Path()
    ).stages
    assert listed_parts(stage) == wanted
    for layer, following in zip(stage.layers, [*stage.layers[1:], None], strict=False):
        touched = [*layer.paths, *layer.others]
        assert len(set(touched)) == len(touched)
        if following and following.kind is layer.kind:
            assert {following.paths[0], *following.others[:1]} & set(touched)


def test_equal_layers_are_shared():
    stage = "- parts: [{type: bs, paths: [0, 1]}]\n"
    first, second = read(HEAD + "stages:\n" + 2 * stage).layers()
    assert first is second


FAULTS = [
    (part("{type: hwp, path: 3, degrees: 0}"), "no-such-path", (6, 23), "0 to 2"),
    (part("{type: hwp, path: -1, degrees: 0}"), "no-such-path", (6, 23), "-1"),
    (part("{type: hwp, path: 0.5, degrees: 0}"), "bad-value", (6, 23), "0.5"),
    (part("{type: hwp, path: 010, degrees: 0}"), "ambiguous", (6, 23), "bit string"),
    (part("{type: hwp, path: 0}"), "missing-key", (6, 5), "degrees"),
    (part("{type: hwp, path: 0, angle: 45}"), "unknown-key", (6, 26), "degrees"),
    (part("{type: hwp, paths: [0], degrees: 45}"), "conflict", (6, 17), "half-wave plate"),
    (part("{type: hpw, path: 0, degrees: 45}"), "unknown-name", (6, 12), "hwp"),
    (part("{path: 0, degrees: 45}"), "missing-key", (6, 5), "type"),
    (part("{type: bs, paths: [0, 1], degrees: 45}"), "conflict", (6, 31), "degrees"),
    (part("{type: bs, paths: [1, 1]}"), "no-such-path", (6, 27), "both are 1"),
    (part("{type: pbs, paths: [0, 1, 2]}"), "bad-value", (6, 24), "a list of 3"),
    (part("{type: permuter, paths: [0, 1], to: [1, 1]}"), "no-such-path", (6, 45), "twice in 'to'"),
    (part("{type: permuter, paths: [0, 0], to: [0, 0]}"), "no-such-path", (6, 33), "twice in 'paths'"),
    (part("{type: permuter, paths: [0, 1], to: [1, 2]}"), "bad-value", (6, 45), "path 2"),
    (part("{type: permuter, paths: [0, 1], to: [1]}"), "size", (6, 41), "lists 1"),
    (part("bs"), "bad-value", (6, 5), "a part"),
    (plate(".nan"), "not-finite", (6, 35), "nan"),
    (plate("1e999"), "not-finite", (6, 35), "1e999"),
    (plate("2i"), "bad-value", (6, 35), "real"),
    (plate("22,5"), "ambiguous", (6, 35), "decimal comma"),
    (plate("pi/8"), "ambiguous", (6, 35), "radians"),
    (plate("45deg + 1"), "ambiguous", (6, 35), "unit"),
    (plate("!!float 1"), "tag", (6, 35), "!!float"),
    (HEAD + "stages: [{type: bs, paths: [0, 1]}]", "bad-value", (3, 10), "found a part"),
    (HEAD + "stages: [{name: oracle, box: {xor: 2}}]", "size", (3, 36), "too few"),
    (HEAD + "stages: [{name: oracle, box: xor}]", "bad-value", (3, 30), "{xor: bits}"),
    (HEAD + "stages: [{joined: maybe}]", "unknown-name", (3, 19), "maybe"),
    (HEAD, "missing-key", (1, 1), "stages"),
    ("netlist: 2\nfibres: 3\n", "version", (1, 10), "version '2'"),
    (plate(0).replace("paths: 3", "paths: 0"), "bad-value", (2, 8), "from 1"),
    (plate(0).replace("paths: 3", "paths: 99999999999"), "limit", (2, 8), "--max-paths"),
    (EMPTY + "source: {path: 3}", "no-such-path", (4, 16), "no path 3"),
    (EMPTY + "source: {polarization: D}", "unknown-name", (4, 24), "H or V"),
    (EMPTY + "detectors:\n- {path: 1}\n- {path: 1, polarization: V}", "conflict", (6, 3), "V on path 1"),
    (EMPTY + "detectors:\n- {path: 1}\n- {path: 1, polarisation: V}", "unknown-key", (6, 13), "polarization"),
    (EMPTY + "detectors: [{label: a}]", "missing-key", (4, 13), "path"),
    (EMPTY + "kets: {bits: 2}", "size", (4, 7), "names 4 paths"),
    (EMPTY + "kets: {bits: 10000000000}", "limit", (4, 14), "--max-paths"),
    (EMPTY + "labels: [a, a]", "conflict", (4, 13), "twice"),
    (EMPTY + "preserve: stat", "unknown-name", (4, 11), "'state'"),
    (EMPTY + "algorithm: shor", "unknown-name", (4, 12), "shor"),
]


@pytest.mark.parametrize(("text", "code", "place", "words"), FAULTS, ids=[fault[3] for fault in FAULTS])
def test_a_fault_gets_one_located_message(text, code, place, words):
    (found,) = faults(text)
    assert (found.code, (found.span.line, found.span.column)) == (code, place)
    assert words in found.message


def test_all_faults_come_at_once():
    text = (
        plate("x")
        + "  - {type: bs, paths: [7, 8]}\ndetectors: [{path: 9}]\nscheme: none\nexpect: {answer: 2}\n"
    )
    assert [found.span.line for found in faults(text)] == [6, 7, 7, 8, 9, 10]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (EMPTY + "preserve: state", "without a source"),
        (EMPTY + "labels: [a]", "no detectors"),
        (EMPTY + "labels: [a]\ndetectors: [{label: b, path: 0}]", "'b'"),
        (EMPTY + "algorithm: simon", "'2' is not a bit string"),
        (EMPTY + "algorithm: simon\ndetectors: []", "no detectors"),
        (EMPTY + "algorithm: grover\ndetectors: [{label: 0, path: 0}, {label: 10, path: 1}]", "length"),
        (EMPTY + "algorithm: deutsch-jozsa\ndetectors: [{label: 01, path: 0}]", "'00'"),
        (HEAD + "stages:\n- box: flip", "not named 'oracle'"),
    ],
)
def test_a_key_that_does_not_fit_the_bench_is_dropped_aloud(text, words):
    netlist = read(text)
    (warning,) = netlist.warnings
    assert (warning.code, warning.span.line) == ("no-effect", 4)
    assert words in warning.message
    assert (netlist.preserve, netlist.algorithm) == (None, None)
    assert not any(stage.box for stage in netlist.stages)


def repeated(first, parts, stages):
    return f"{HEAD}stages: [&s {{parts: [&p {first}{', *p' * (parts - 1)}]}}{', *s' * (stages - 1)}]"


def test_aliases_read_as_copies_and_count_against_the_limits():
    text = repeated("{type: bs, paths: [2, 0]}", 3, 4)
    assert [listed_parts(stage) for stage in read(text).stages] == [[("bs", 2, 0)] * 3] * 4
    with limits(parts=11):
        assert "12 parts" in faults(text)[0].message
    with limits(steps=3):
        assert "--max-steps" in faults(text)[0].message


def test_aliases_are_counted_before_they_are_written_out():
    (found,) = faults(repeated("{type: bs, paths: [2, 0]}", 11_000, 11_000))
    assert "121,000,000 parts" in found.message
    wide = f"{{type: permuter, paths: &w {list(range(2000))}, to: *w}}"
    assert faults(repeated(wide, 1000, 1000))[0].code == "limit"


def test_a_faulty_part_is_reported_once_however_often_it_is_named():
    assert len(faults(repeated("{type: bs, paths: [9, 0]}", 30, 30))) == 1
