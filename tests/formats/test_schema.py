import json
import re
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft7Validator

from qwoptics.core.diagnostics import Error
from qwoptics.formats import expectations
from qwoptics.formats.loading import loads_any
from qwoptics.formats.netlist import detectors as netlist_detectors
from qwoptics.formats.netlist import parts as netlist_parts
from qwoptics.formats.netlist import reader as netlists
from qwoptics.formats.netlist import stages as netlist_stages
from qwoptics.formats.program import coin_reader, graphs, oracles, step_reader
from qwoptics.formats.program import reader as programs
from qwoptics.formats.schemas.files import schema
from tests.formats.benches import random_netlist, written

ROOT = Path(__file__).parents[2]
FILES = sorted(
    path
    for folder in (ROOT / "circuits", ROOT / "tests/formats/stored")
    for path in folder.rglob("*")
    if path.suffix in (".yaml", ".yml", ".json")
)
VALIDATOR = Draft7Validator(json.loads(json.dumps(schema())))


def faults(text):
    """The schema's messages, for the data as Python's YAML reader types it and with keys as JSON has them."""
    data = yaml.safe_load(text)
    return [
        error.message
        for form in (data, json.loads(json.dumps(data)))
        for error in VALIDATOR.iter_errors(form)
    ]


def records(node):
    """The properties of every closed mapping in the schema."""
    if isinstance(node, dict) and node.get("additionalProperties") is False:
        yield node["properties"]
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from records(child)


def test_it_is_a_schema_with_help_for_every_key():
    Draft7Validator.check_schema(schema())
    assert all(value["description"] for keys in records(schema()) for value in keys.values())


def test_it_has_the_keys_of_the_readers():
    found = [set(keys) for keys in records(schema())]
    for keys in [
        programs.KEYS,
        oracles.KEYS,
        expectations.KEYS,
        (*graphs.KINDS, "edge"),
        coin_reader.FORMS,
        coin_reader.GENERAL,
        set(step_reader.BESIDE).union(*step_reader.BESIDE.values()),
        netlists.KEYS,
        netlists.SOURCE_KEYS,
        netlist_stages.STAGE_KEYS,
        netlist_parts.PART_KEYS,
        netlist_detectors.DETECTOR_KEYS,
        netlist_detectors.NAME_KEYS,
    ]:
        assert set(keys) in found


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.relative_to(ROOT).as_posix())
def test_the_example_files_fit(path):
    assert faults(path.read_text("utf-8")) == []


def test_the_manual_fits():
    for page in (ROOT / "docs").rglob("*.md"):
        for block in re.findall(r"^```yaml\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
            assert faults(block) == [], page.name


def test_written_netlists_fit(rng):
    for _ in range(8):
        assert faults(written(random_netlist(rng), "yaml")) == []


@pytest.mark.parametrize("bits", ["0110", "110", "'0110'", "0110 0110", "1" * 64])
def test_bit_strings_fit_however_an_editor_types_them(bits):
    assert faults(f"oracle: {{table: {bits}}}\ninput: {bits}\nexpect: {{answer: {bits}}}") == []


WALK = "qubits: 2\nsteps:\n- "
BENCH = "netlist: 1\npaths: 2\nstages:\n- parts:\n  - "


@pytest.mark.parametrize(
    "text",
    [
        "algorithm: deutsch-josza\noracle: x1",
        "algorithm: grover",
        "algorithm: deutsch\noracle: x1\niterations: 2",
        "oracle: x1\nsheme: ancilla",
        "oracle: x1\nversion: 2",
        "oracle: {table: 01, secret: 1}",
        "oracle: {secret: abc}",
        "oracle: x1\nexpect: {probabilities: {0: 50}}",
        "oracle: x1\nexpect: {max_parts: {mirrors: 3}}",
        "graph: line\nsteps: []",
        "graph: {cycle: 4, edge: reflect}",
        "graph: {grid: [3]}",
        "graph: {cycle: 4}\nqubits: 2",
        "steps: []",
        WALK + "coin: hadamrd",
        WALK + "coin: {ry: 1, theta: 1}",
        WALK + "{coin: H, shift: {1: 1}}",
        WALK + "{shift: {1: 1}, at: [0]}",
        WALK + "{gate: h}",
        WALK + "{gate: rx, qubits: [0]}",
        WALK + "{gate: h, qubits: [0], angle: 1}",
        WALK + "{repeat: 2, steps: [{shift: {1: 0.5}}]}",
        "netlist: 1\nstages: []",
        BENCH + "{type: mirror, path: 0}",
        BENCH + "{type: hwp, path: 0}",
        BENCH + "{type: hwp, path: -1, degrees: 0}",
        BENCH + "{type: bs, paths: [0, 0]}",
        BENCH + "{type: bs, paths: [0]}",
        BENCH + "{type: bs, paths: [0, 1], degrees: 45}",
        BENCH + "{type: permuter, paths: [0, 1]}",
        "bs: {transmission: 98}",
        "hwp: {h_leak: 0.1}",
        "mounts: {HWP1: 12.5}",
        "mounts: {HWP1: {sense: 2}}",
        "mounts: {BS1: 0}",
        "[oracle]",
    ],
)
def test_a_mistake_is_rejected_by_schema_and_reader_alike(text):
    assert faults(text)
    with pytest.raises(Error):
        loads_any(text)
