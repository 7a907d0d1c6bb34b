"""The flaws of the analyser, the detectors and the crystals, against values worked out by hand."""

import pytest

import qwoptics
from qwoptics.formats.hardware import read_hardware
from qwoptics.formats.syntax.parsing import parse


def hardware(text):
    return read_hardware(parse(text, "h.yaml"))


def bench(watched, degrees=15, **keys):
    detectors = [
        {"label": each, "path": 0} | ({"polarization": each} if each in "HV" else {}) for each in watched
    ]
    stages = [{"parts": [{"type": "hwp", "path": 0, "degrees": degrees}]}]
    return qwoptics.from_dict({"netlist": 1, "paths": 1, "stages": stages, "detectors": detectors} | keys)


LEAKY = "analyser: {h_leak: 0.1, v_leak: 0.02}\n"


@pytest.mark.parametrize(
    ("watched", "text", "wanted"),
    [
        (["H", "V"], LEAKY, {"H": 0.68, "V": 0.32}),
        (["V"], LEAKY, {"V": 0.32}),
        (["both"], LEAKY, {"both": 1}),
        (["H", "V"], LEAKY + "detector: {efficiency: 0.5, background: 0.01}", {"H": 0.35, "V": 0.17}),
    ],
)
def test_leaks_efficiency_and_background(watched, text, wanted):
    result = qwoptics.simulate(bench(watched), hardware=hardware(text))
    assert dict(result.probabilities) == pytest.approx(wanted)
    assert result.undetected == pytest.approx(1 - sum(wanted.values()))
    assert dict(qwoptics.tolerance(bench(watched), hardware(text), trials=2).probabilities) == pytest.approx(
        wanted
    )


def test_a_leak_fills_in_the_hong_ou_mandel_dip():
    pair = bench(["H", "V"], 22.5, sources=[{"path": 0, "polarization": each} for each in "HV"])
    found = qwoptics.simulate(pair, hardware=hardware(LEAKY)).probabilities
    assert found["H V"] == pytest.approx(0.1 * 0.9 + 0.02 * 0.98)


def test_a_background_costs_more_in_faint_light():
    found = qwoptics.tolerance(
        bench(["H", "V"], 0), hardware("detector: {efficiency: 0.01, background: 1e-3}")
    )
    assert found.fidelity.mean == pytest.approx(11 / 12)
    assert [(each.source, each.cost) for each in found.sensitivity] == [
        ("detector.background", pytest.approx(1 / 12))
    ]


@pytest.mark.parametrize(
    ("imbalance", "wanted"), [(0.8, {"1": 0.4, "-1": 0.5}), (1.25, {"1": 0.5, "-1": 0.4})]
)
def test_an_imbalance_dims_the_weaker_polarization(imbalance, wanted):
    walk = "{graph: line, input: {site: 0, coin: D}, steps: [{shift: {0: 1, 1: -1}}], target: displacers}"
    result = qwoptics.simulate(
        qwoptics.loads(walk), hardware=hardware(f"displacer: {{imbalance: {imbalance}}}")
    )
    assert result.probabilities.nonzero() == pytest.approx(wanted)


@pytest.mark.parametrize(
    "text", ["delay: {imbalance: 0}", "analyser: {h_leak: 2}", "detector: {background: 400}"]
)
def test_figures_out_of_range_are_located(text):
    with pytest.raises(qwoptics.Error) as caught:
        hardware("version: 1\n" + text)
    assert caught.value.diagnostics[0].span.line == 2
