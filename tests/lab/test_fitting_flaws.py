"""Fits of trims, parts and detectors, and the calibrations that carry them on."""

import numpy as np
import pytest

import qwoptics
from qwoptics.optics.calibration import Calibration, Detector, Mount
from tests.lab.tables import (
    CRYSTALS,
    FLAWED,
    FLAWED_FREE,
    bench,
    crystal_experiment,
    flawed_experiment,
    plate,
    pulls_by_name,
    splitter,
)

PLATE = bench(1, plate("hwp", 0, 22.5))
DIALS = np.arange(0, 90, 5.0)
BRIGHT = np.cos(2 * np.radians(DIALS - 4)) ** 2


def written(text, tmp_path):
    (tmp_path / "c.yaml").write_text(text)
    return qwoptics.load_calibration(tmp_path / "c.yaml")


def test_all_kinds_at_once_and_through_the_file(rng, tmp_path):
    truth, table = flawed_experiment(rng)
    found = qwoptics.fit(FLAWED, table, free=FLAWED_FREE)
    pulls = pulls_by_name(truth, found)
    assert len(pulls) == len(truth) - 1 and max(map(abs, pulls.values())) < 4
    assert not found.warnings and found.dof == 30 * 3 - 16
    assert max(each["efficiency"].value for each in found.detectors.values()) == 1
    again = qwoptics.compare(FLAWED, table, calibration=written(found.to_yaml(), tmp_path))
    assert again.chi2 == pytest.approx(found.chi2, abs=1e-3)
    assert "retardance" in found._repr_html_()


@pytest.mark.parametrize("kind", ["retardance", "reflectance", "efficiency", "background"])
def test_a_poor_fit_names_the_kind_that_explains_it(kind):
    _, table = flawed_experiment(np.random.default_rng(3), [kind], rows=16)
    found = qwoptics.fit(FLAWED, table, free=["HWP1", "QWP1", "HWP2", "BS2"])
    assert found.suspects == (kind,)
    assert f"--free HWP1,QWP1,HWP2,BS2,{kind}" in found.warnings[0].help


def test_trims_and_imbalance(rng, tmp_path):
    truth, table = crystal_experiment(rng)
    found = qwoptics.fit(CRYSTALS, table, free=["t1", "imbalance"])
    pulls = pulls_by_name(truth | {"BD3.imbalance": 1}, found)
    assert len(pulls) == 4 and max(map(abs, pulls.values())) < 4
    drifted = written(f"trims: {{T1: {truth['T1']}deg}}", tmp_path)
    ideal, as_found = qwoptics.simulate(CRYSTALS), qwoptics.simulate(CRYSTALS, dials=drifted)
    assert dict(as_found.probabilities) == pytest.approx(dict(ideal.probabilities))


def test_a_trim_acts_on_a_run_as_the_phase_that_it_undoes():
    turned = Calibration({"HWP3": Mount(10)}, trims={"T1": 40})
    same = Calibration({"HWP3": Mount(10)}, phases={"BD2": -40})
    first, second, ideal = (
        dict(qwoptics.simulate(CRYSTALS, calibration=each).probabilities)
        for each in (turned, same, Calibration({"HWP3": Mount(10)}))
    )
    assert first == pytest.approx(second) and first != pytest.approx(ideal, abs=0.01)


def test_a_trims_column_includes_what_the_sheet_adds_for_an_arm(rng):
    truth, table = crystal_experiment(rng)
    parts = {name: {"imbalance": truth[f"{name}.imbalance"]} for name in ("BD1", "BD2")}
    known = Calibration(phases={"BD2": -truth["T1"]}, parts=parts)
    assert qwoptics.compare(CRYSTALS, table, dials=known).p_value > 1e-4


def test_parts_and_detectors_reach_a_run():
    known = Calibration(parts={"BS1": {"reflectance": 0.3}}, detectors={"H1": Detector(0.5)})
    found = qwoptics.simulate(bench(2, splitter()), calibration=known).probabilities
    assert (found["H0"], found["H1"]) == pytest.approx((0.7, 0.15))


@pytest.mark.parametrize("free", ["efficiency", "V0.efficiency"])
def test_the_best_detector_need_not_count_most(free):
    table = {"HWP1": DIALS[:6], "H0": 0.6e6 * BRIGHT[:6], "V0": 1e6 * (1 - BRIGHT[:6])}
    found = qwoptics.fit(PLATE, {k: v.round() for k, v in table.items()}, free=["zeros", free])
    assert found.detectors["H0"]["efficiency"].value == pytest.approx(0.6, abs=1e-4)
    assert (found.detectors["V0"]["efficiency"].value, found.detectors["V0"]["efficiency"].std) == (1, 0)


def test_a_background_is_for_each_second_and_never_negative(rng):
    seconds = 1 + np.arange(len(DIALS)) % 4
    counts = rng.poisson(seconds * [1e4 * BRIGHT + 200, 1e4 * (1 - BRIGHT)])
    table = {"HWP1": DIALS, "seconds": seconds, "H0": counts[0], "V0": counts[1]}
    found = qwoptics.fit(PLATE, table, free=["zeros", "background"]).detectors
    assert abs(found["H0"]["background"].value - 200) < 4 * found["H0"]["background"].std < 40
    assert 0 <= found["V0"]["background"].value < 4 * found["V0"]["background"].std < 20


def test_powers_get_their_error_bars_from_the_scatter():
    pulls = []
    for seed in range(8):
        noise = np.random.default_rng(seed).normal(0, 2e-3, (2, len(DIALS)))
        h, v = 1e-3 * abs(np.array([BRIGHT, 1 - BRIGHT]) + noise)
        found = qwoptics.fit(PLATE, {"HWP1": DIALS, "H0": h, "V0": v})
        assert found.chi2 is None and found.mounts["HWP1"].std < 0.03
        pulls.append((found.mounts["HWP1"].value - 4) / found.mounts["HWP1"].std)
    assert 0.5 < np.std(pulls) < 2


def test_a_zero_that_is_not_determined_is_not_calibrated(tmp_path):
    two = bench(1, plate("hwp", 0, 15), plate("phase", 0, 30), plate("phase", 0, 30))
    table = {"HWP1": DIALS, "H0": (1e4 * BRIGHT).round(), "V0": (1e4 * (1 - BRIGHT)).round()}
    found = qwoptics.fit(two, table, calibration=Calibration({"PS2": Mount(5)}))
    for calibration in found.calibration, written(found.to_yaml(), tmp_path):
        assert [*map(calibration.is_calibrated, ["HWP1", "PS1", "PS2"])] == [True, False, True]


@pytest.mark.parametrize(
    ("free", "cause"),
    [("retardence", "did you mean 'retardance'"), ("T2", "no trim is named"), ("HWP1.imbalance", "BD1, BD2")],
)
def test_unknown_things_to_free(free, cause, rng):
    with pytest.raises(qwoptics.Error) as caught:
        qwoptics.fit(CRYSTALS, crystal_experiment(rng)[1], free=free)
    assert cause in caught.value.diagnostics[0].message + caught.value.diagnostics[0].help


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("trims:\n  T7: 5deg", "no trim named 'T7'"),
        ("trims:\n  BD1: 5deg", "the name of a trim"),
        ("trims:\n  T1: 5", "no unit"),
        ("parts:\n  BS1: {reflectance: 1.2}", "from 0 to 1"),
        ("parts:\n  BD1: {imbalance: 0}", "above 0"),
        ("parts:\n  HWP1: {imbalance: 1}", "does not go with a half-wave plate"),
        ("parts:\n  HWP1: {wedge: 1}", "unknown key"),
        ("detectors:\n  0: {efficiency: 80}", "from 0 to 1"),
        ("detectors:\n  0: {background: -1}", "from 0 up"),
    ],
)
def test_faults_in_a_calibration_are_located(text, cause, tmp_path):
    with pytest.raises(qwoptics.Error, match=cause) as caught:
        dict(qwoptics.simulate(CRYSTALS, calibration=written(text, tmp_path)).probabilities)
    assert caught.value.diagnostics[0].span.line == 2


TABLE_I = "{algorithm: deutsch-jozsa, oracle: x1 xor x2, measure: all, sweep: {oracle: all}}"


@pytest.mark.parametrize("free", [["trims"], ["trims", "background"]])
def test_the_rows_suggested_for_trims_turn_only_trims_and_find_them(free):
    """With a background free, the plan's own rows leave the trims loose, and show no separate solution."""
    table, rng = qwoptics.compile(qwoptics.loads(TABLE_I)), np.random.default_rng(4)
    truth = {"T1": 25.0, "T2": -15.0, "T3": 20.0, "T4": -30.0}
    oracles = [str(setting["oracle"]) for setting in table.settings]

    def counted(row):
        left = Calibration(trims={name: value - row.get(name, 0) for name, value in truth.items()})
        light = qwoptics.sweep(table, calibration=left)[oracles.index(row["oracle"])]
        dark = 30 * ("background" in free)
        counts = {label: rng.poisson(1e4 * share + dark) for label, share in light.probabilities.items()}
        return dict.fromkeys(truth, 0) | row | counts

    rows = [counted({"oracle": oracle}) for oracle in oracles]
    suggested = qwoptics.fit(table, rows, free=free).suggested
    assert {name for row in suggested for name in row} == {"oracle", *truth}
    found = qwoptics.fit(table, [*rows, *map(counted, suggested)], free=free)
    assert not found.warnings and not found.suggested
    assert {name: each.value for name, each in found.trims.items()} == pytest.approx(truth, abs=4)


def test_a_column_for_an_unknown_trim_is_told_the_trims():
    with pytest.raises(qwoptics.Error) as raised:
        qwoptics.fit(qwoptics.loads(TABLE_I), [{"oracle": "0000", "T7": 90, "00": 5, "01": 7}])
    assert "'T1', 'T2', 'T3', 'T4'" in raised.value.diagnostics[0].help
