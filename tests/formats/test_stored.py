"""Files in format 1, which every later release has to open. Add files to `stored`, and never edit one."""

from dataclasses import astuple
from math import radians
from pathlib import Path

import pytest

from qwoptics import simulate
from qwoptics.core.labels import BitLabels
from qwoptics.formats.loading import load_any
from qwoptics.optics.calibration import Mount
from qwoptics.optics.netlist import BOTH, Box, H, Source
from tests.formats.benches import described

STORED = Path(__file__).parent / "stored"


def test_the_walk():
    program = load_any(STORED / "program.yaml")
    assert (program.name, program.description) == ("biased ring", "Two steps round four sites.")
    assert (program.space.sites, program.input.modes.tolist(), program.measure.kind) == (4, [1], "sites")
    assert program.parameters == pytest.approx({"bias": radians(30)})
    assert {label: claim.value for label, claim in program.expect.probabilities.items()} == {
        "1": 0.25,
        "3": 0.75,
    }
    assert (program.expect.max_parts["total"].value, program.warnings) == (40, ())


def test_the_algorithm():
    program = load_any(STORED / "algorithm.yaml")
    assert (program.algorithm, program.scheme) == ("bernstein-vazirani", "ancilla")
    assert program.function.table.tolist() == [0, 1, 0, 1, 1, 0, 1, 0]
    assert (program.expect.answer.value, program.warnings) == ("101", ())


@pytest.mark.parametrize(
    ("name", "twin"), [("netlist.yaml", "netlist.json"), ("netlist.json", "netlist.yaml")]
)
def test_the_netlist(name, twin):
    netlist = load_any(STORED / name)
    assert described(netlist) == {
        "name": "café bench",
        "description": "Every key of format 1.",
        "algorithm": "bernstein-vazirani",
        "scheme": "no-ancilla",
        "preserve": "probabilities",
        "paths": 2,
        "kets": (BitLabels, 2, ["0", "1"]),
        "source": Source(0, H),
        "stages": [
            ("prepare", False, None, [("hwp", 0, 22.5), ("bs", 0, 1)]),
            ("oracle", False, Box("phase"), [("phase", 1, 180)]),
            ("interfere", False, None, [("bs", 0, 1), ("hwp", 1, 22.5)]),
            ("read", True, None, [("qwp", 1, 1e-8), ("pbs", 1, 0), ("permuter", [0, 1], [1, 0])]),
        ],
        "detectors": ([[0, 1], [H, BOTH], [1, 3]], (BitLabels, 4, ["00", "01", "10", "11"])),
    }
    expect = netlist.expect
    assert (expect.answer.value, expect.probabilities["01"].value, expect.tolerance) == ("01", 1, 1e-6)
    assert (expect.max_parts["total"].value, expect.equivalent_to.value) == (9, STORED / twin)
    assert simulate(netlist).probabilities["01"] == pytest.approx(1)
    assert netlist.warnings == ()


def test_the_hardware():
    found = load_any(STORED / "hardware.yaml")
    assert astuple(found.hwp) == (0.99, 0.01, 0.02)
    assert astuple(found.qwp) == pytest.approx((0.97, radians(1), radians(2)))
    assert astuple(found.phase) == (0.96, 0.03)
    assert astuple(found.bs) == (0.95, 0.48, 0.04, 0.05)
    assert astuple(found.pbs) == (0.94, 0.06, 0.001, 0.07)
    assert found.detector.efficiency == 0.6


def test_the_calibration():
    found = load_any(STORED / "calibration.yaml")
    assert found.mounts == {"HWP1": Mount(12.5, -1), "QWP1": Mount(-3), "PS@1": Mount()}
