"""Every part in the table, through everything that takes parts from it."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from jsonschema import Draft7Validator
from numpy.testing import assert_allclose

import qwoptics
from qwoptics.formats.hardware import read_hardware
from qwoptics.formats.netlist.scan import scan
from qwoptics.formats.schemas.files import schema
from qwoptics.formats.syntax.parsing import parse
from qwoptics.optics import reach
from qwoptics.optics.hardware import TYPICAL
from qwoptics.optics.parts import ANGLE, BS, HWP, PARTS, QWP
from qwoptics.optics.targets import CUBES, TARGETS
from qwoptics.report.drawing.text_drawing import text_drawing
from qwoptics.report.sheet.blocks import markdown_chunks
from qwoptics.report.sheet.csv_files import parts_chunks
from qwoptics.report.sheet.sheet import Sheet
from qwoptics.simulation import engine
from tests.optics import reference

PATHS = 4
CHECKS = []


def check(function):
    CHECKS.append(function)
    return function


def home(kind):
    return next(target for target in TARGETS.values() if target.holds(kind))


def among_others(kind, rng, target=None):
    """A bench with this part, and the plates and couplers that make its phases matter."""
    target = target or home(kind)
    others = [part for part in target.parts if part.name in ("hwp", "qwp", "bs", "displacer", "delay")]
    data = reference.some_bench(target, [kind, kind, *others], PATHS, rng, 15)
    data["stages"][0]["parts"].append(reference.some_part(kind, target, PATHS, rng))
    return data


def parts_of(data, kind):
    return [part for stage in data["stages"] for part in stage["parts"] if part["type"] == kind.name]


@check
def engines(kind, rng):
    for target in (each for each in TARGETS.values() if each.holds(kind) for _ in range(3)):
        data = among_others(kind, rng, target)
        lit = data | {"source": {"path": 0}}
        result, wanted = qwoptics.simulate(qwoptics.from_dict(lit)), reference.outcomes(lit)
        assert dict(result.probabilities) == pytest.approx(wanted, abs=1e-12)
        assert result.undetected == pytest.approx(1 - sum(wanted.values()), abs=1e-12)
        if kind.role != "dephaser":
            netlist, plain = qwoptics.from_dict(data), np.eye(2 * PATHS, dtype=complex)
            for layer in netlist.unrolled():
                engine.apply(layer, plain.reshape(2, PATHS, -1))
            assert_allclose(plain, reference.whole_matrix(data), atol=1e-12)
            assert_allclose(qwoptics.matrix(netlist), plain, atol=1e-12)


@check
def flags_and_reach(kind, rng):
    unitary, real = [], []
    for _ in range(12 * (kind.role != "dephaser")):
        part = reference.some_part(kind, home(kind), PATHS, rng)
        data = reference.some_bench(home(kind), [kind], PATHS, rng, 0) | {"stages": [{"parts": [part]}]}
        layers, matrix = list(qwoptics.from_dict(data).unrolled()), reference.matrix_of(part, PATHS)
        unitary.append(np.allclose(matrix.conj().T @ matrix, np.eye(2 * PATHS)))
        real.append(np.allclose(matrix.imag, 0))
        links = abs(matrix) > 1e-9
        for mask in [*np.eye(2 * PATHS, dtype=bool), np.ones(2 * PATHS, bool)]:
            assert reach.forward(layers, mask.reshape(2, -1)).ravel().tolist() == (links @ mask).tolist()
            assert reach.backward(layers, mask.reshape(2, -1)).ravel().tolist() == (mask @ links).tolist()
    assert not unitary or (kind.unitary, kind.real) == (all(unitary), all(real))


@check
def files(kind, rng):
    data = among_others(kind, rng)
    netlist = qwoptics.from_dict(data)
    assert json.loads(qwoptics.dumps(netlist, format="json"))["stages"] == data["stages"]
    assert pickle.loads(pickle.dumps(netlist)) == netlist
    for language in "yaml", "json":
        text = qwoptics.dumps(netlist, format=language)
        assert qwoptics.loads(text) == netlist
        if not netlist.beyond_cubes:
            quick = scan(text, "bench").stages(netlist.span)
            assert [[layer.key for layer in each.layers] for each in quick] == [
                [layer.key for layer in each.layers] for each in netlist.stages
            ]
    validator, part = Draft7Validator(schema()), parts_of(data, kind)[0]
    validator.validate(data)
    for key in part.keys() - {"through", "axis"}:
        short = data | {"stages": [{"parts": [{k: v for k, v in part.items() if k != key}]}]}
        assert not validator.is_valid(short)
        with pytest.raises(qwoptics.Error, match="is missing"):
            qwoptics.from_dict(short)


@check
def counting(kind, rng):
    data = among_others(kind, rng)
    found, own = qwoptics.count(qwoptics.from_dict(data)), len(parts_of(data, kind))
    assert found.total == 16 - own * (not kind.counted)
    if kind.counted:
        assert getattr(found, kind.name) == own
        assert qwoptics.from_dict(data | {"expect": {"max_parts": {kind.name: 3}}}).expect.max_parts


@check
def hardware(kind, rng):
    if kind.typical is None:
        assert not kind.counted
        return
    part = reference.some_part(kind, home(kind), PATHS, rng)
    data = reference.some_bench(home(kind), [kind], PATHS, rng, 0) | {"stages": [{"parts": [part]}]}
    on = part.get("paths") or range(part.get("path", 0), part.get("through", part.get("path", PATHS - 1)) + 1)
    kept = np.tile(np.where(np.isin(range(PATHS), on), 0.5, 1), 2)
    lossy = read_hardware(parse(f"{kind.name}: {{transmission: 25%}}", "hardware"))
    found = qwoptics.matrix(qwoptics.from_dict(data), hardware=lossy)
    assert_allclose(found, reference.matrix_of(part, PATHS) * kept, atol=1e-12)
    spread = qwoptics.tolerance(qwoptics.from_dict(among_others(kind, rng)), TYPICAL, trials=5, seed=1)
    assert f"{kind.name}.transmission" in [entry.source for entry in spread.sensitivity]


@check
def optimizer(kind, rng):
    for _ in range(3 * (kind.role != "dephaser")):
        data = among_others(kind, rng)
        netlist, wanted = qwoptics.from_dict(data), reference.whole_matrix(data)
        for adjacent in {False, home(kind) is CUBES}:
            smaller = qwoptics.compile(netlist, adjacent=adjacent)
            qwoptics.verify(netlist, smaller)
            found = reference.whole_matrix(json.loads(qwoptics.dumps(smaller, format="json")))
            assert_allclose(found * np.exp(1j * np.angle(np.vdot(found, wanted))), wanted, atol=1e-9)
    if kind.role != "dephaser":
        plate = reference.some_part(QWP if kind is HWP else HWP, home(kind), PATHS, rng)
        part = reference.some_part(kind, home(kind), PATHS, rng) | {
            each.name: 0.3 for each in kind.settings if each.unit in ("degrees", "share")
        }
        with_it, without = (
            qwoptics.from_dict(data | {"stages": [{"parts": p}]}) for p in ([plate, part], [plate])
        )
        with pytest.raises(qwoptics.Error, match="does not match"):
            qwoptics.verify(with_it, without)


@check
def drawing_and_sheet(kind, rng):
    netlist = qwoptics.from_dict(among_others(kind, rng))
    shows = [
        qwoptics.to_svg,
        lambda bench: text_drawing(bench, width=200),
        lambda bench: "".join(parts_chunks(Sheet(["bench"], [bench]))),
        lambda bench: "".join(markdown_chunks(Sheet(["bench"], [bench]))),
    ]
    for show in shows:
        assert f"{kind.symbol}1" in show(netlist)


@check
def layout(kind, rng):
    """A layout verifies itself. A beam that heads north needs the mirror image of an angle."""
    if ANGLE in kind.settings:
        benches = (reference.some_bench(CUBES, [kind, BS], PATHS, rng, 20) for _ in range(4))
        elements = [each for data in benches for each in qwoptics.layout(qwoptics.from_dict(data)).elements]
        assert {each.heading for each in elements if each.type == kind.name} == {"east", "north"}


@pytest.mark.parametrize("kind", PARTS.values(), ids=PARTS)
@pytest.mark.parametrize("aspect", CHECKS, ids=lambda aspect: aspect.__name__)
def test_a_part(aspect, kind, rng):
    aspect(kind, rng)


def test_parts_that_are_only_entered_in_the_table():
    command = [sys.executable, "-m", "tests.optics.invented"]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    assert len(done.stdout.splitlines()) == 5 * len(CHECKS)
