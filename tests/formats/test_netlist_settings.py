"""`settings` and `varies` in netlist files."""

import json
from dataclasses import replace
from pathlib import Path

import jsonschema
import numpy as np
import pytest

import qwoptics
from qwoptics.core.limits import limits
from qwoptics.formats.netlist import reader
from qwoptics.optics.layer import couplers, dephaser, displacer, modulator, permuter, plates, switched_sink
from qwoptics.optics.netlist import Netlist, Stage
from qwoptics.optics.parts import BS, DELAY, HWP, PHASE, PPBS
from tests.formats.benches import WRITERS, read, written

SETTINGS = tuple(
    {"a": k / 4, "seed": k, "oracle": f"10{k % 2}0", "input": "H", "basis": "Y"} for k in range(12)
)
ANGLES = np.arange(12) * 1e-7 + 7.5 * np.arange(12) ** 2


def cubes():
    layers = [
        *plates(HWP, [0, 1, 2], [ANGLES, 0 * ANGLES, -ANGLES]),
        *couplers(BS, [0], [1]),
        *permuter([0, 1], [1, 0]),
        *plates(PPBS, [0, 2], h=[np.linspace(0, 1, 12)], v=[np.linspace(1, 0, 12), np.ones(12)]),
        *plates(PHASE, [1], [ANGLES]),
    ]
    same_at_first = plates(PHASE, [1], [2 * ANGLES])
    stages = Stage("a", tuple(layers)), Stage("b", tuple(same_at_first)), Stage("c", tuple(layers))
    return Netlist(3, stages, settings=SETTINGS)


def loop():
    layers = [
        *plates(HWP, [0], [ANGLES], through=[9]),
        *modulator(np.arange(20).reshape(2, 10, 1) * (ANGLES + 0.5), 45),
        *displacer(DELAY, 1),
        *dephaser("path", np.linspace(0, 1, 12)),
        *switched_sink("out", [[], range(10)]),
    ]
    return Netlist(10, (Stage("loop", tuple(layers), rounds=2),), target="loop", settings=SETTINGS)


def quickly(text, monkeypatch):
    monkeypatch.setattr(reader, "QUICK_FROM", 0)
    return reader.read_quickly(text, "bench", Path())


@pytest.mark.parametrize("language", WRITERS)
@pytest.mark.parametrize("make", [cubes, loop])
def test_both_readers_give_back_every_setting(make, language, monkeypatch):
    bench = make()
    text = written(bench, language)
    for found in read(text), quickly(text, monkeypatch):
        assert found == bench
        assert json.dumps(found.settings) == json.dumps(SETTINGS)
        assert [each.key for each in found.at_setting(7).layers()] == [
            each.key for each in bench.at_setting(7).layers()
        ]
    assert bench != replace(bench, settings=SETTINGS[::-1])
    assert bench != replace(bench.at_setting(0), settings=SETTINGS)


@pytest.mark.parametrize("make", [cubes, loop])
def test_the_file_fits_the_schema_and_starts_in_the_first_setting(make):
    data = json.loads(written(make(), "json"))
    jsonschema.validate(data, qwoptics.schema())
    turning = [part for part in data["stages"][0]["parts"] if "varies" in part]
    assert len(turning) == {cubes: 5, loop: 3}[make]
    assert all(len(v) == 12 and v[0] == part[key] for part in turning for key, v in part["varies"].items())


BENCH = """\
netlist: 1
paths: 2
settings: [{a: 1}, {a: 2}]
stages:
  - name: a
    parts:
      - {type: bs, paths: [0, 1]}
      - {type: hwp, path: 0, degrees: 5.0, varies: {degrees: [5.0, 45.0]}}
      - {type: ppbs, path: 0, h: 1.0, v: 1.0, varies: {v: [1.0, 0.5]}}
"""


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("[5.0, 45.0]", "[5.0]", 8, "1 values, but the netlist has 2 settings"),
        ("[5.0, 45.0]", "[6.0, 45.0]", 8, "first setting differs"),
        ("[5.0, 45.0]", "5.0", 8, "a value for each setting"),
        ("[5.0, 45.0]", "[5.0, pi/8]", 8, "radians"),
        ("{degrees: [", "{path: [", 8, "does not go under 'varies'"),
        ("0.5]", "1.5]", 9, "1.5"),
        ("{v: [1.0, 0.5]", "{v: [1.0, 0.5], v: [1.0, 0.5]", 9, "'v'"),
        ("[0, 1]}", "[0, 1], varies: {paths: [1, 2]}}", 7, "cannot vary"),
        ("settings: [{a: 1}, {a: 2}]", "", 8, "has no settings"),
        ("[{a: 1}, {a: 2}]", "[]", 3, "no setting"),
        ("{a: 2}", "{b: 2}", 3, "only one of"),
        ("{a: 2}", "{a: [2]}", 3, "a number or a text"),
    ],
)
def test_faults_are_located(old, new, line, cause, monkeypatch):
    monkeypatch.setattr(reader, "QUICK_FROM", 0)
    with pytest.raises(qwoptics.Error) as caught:
        qwoptics.loads(BENCH.replace(old, new))
    first = caught.value.diagnostics[0]
    assert first.span.line == line
    assert cause in first.message


@pytest.mark.parametrize(("old", "new"), [("0.5, 1.0, ", "0.5, "), ("0.5, 1.0, ", "0.5, 1.0e+999, ")])
def test_a_fault_in_a_long_schedule_is_left_to_the_general_reader(old, new, monkeypatch):
    assert quickly(written(loop(), "yaml").replace(old, new, 1), monkeypatch) is None


def test_a_list_inside_a_text_stays_there(monkeypatch):
    bench = replace(loop(), description=f"a degrees: {list(range(40))}")
    assert quickly(written(bench, "yaml"), monkeypatch) is None


def test_the_values_of_all_settings_count_towards_the_limit():
    with limits(parts=3), pytest.raises(qwoptics.Error, match="over all the settings"):
        qwoptics.loads(BENCH)


@pytest.mark.parametrize("to", ["perceval", "graphml"])
def test_an_export_is_of_one_setting(to):
    with pytest.raises(qwoptics.Error, match="only in one of them"):
        qwoptics.export(qwoptics.loads(BENCH), to=to)
