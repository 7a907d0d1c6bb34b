import pickle

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import qwoptics
from qwoptics.core.progress import watching
from qwoptics.optics.calibration import Calibration, Mount
from tests.lab.tables import (
    INTERFEROMETER,
    LABELS,
    bench,
    experiment,
    interferometer,
    plate,
    pulls_by_name,
    splitter,
)

PLATE = bench(1, plate("hwp", 0, 22.5))
WALK = """
graph: line
input: {site: 0, coin: R}
steps: [{repeat: 4, steps: [{coin: H}, {shift: {0: -1, 1: 1}}]}]
"""


def codes(found):
    return [each.code for each in found.warnings]


def malus(dials, zero):
    bright = np.cos(2 * np.radians(np.subtract(dials, zero))) ** 2
    return np.array([bright, 1 - bright])


def scan(dials, counts):
    return {"HWP1": dials, "H0": counts[0], "V0": counts[1]}


def fringes(phase, dials=(0,), photons=1e4):
    """Of a Mach-Zehnder whose second arm has a phase shifter."""
    bright = photons * np.cos(np.radians(np.add(dials, phase)) / 2) ** 2
    return {"H0": bright, "H1": photons - bright}


def test_the_error_bars_are_true():
    pulls = []
    for seed in range(16):
        truth, table = experiment(np.random.default_rng(seed))
        found = qwoptics.fit(INTERFEROMETER, table)
        assert found.undetermined == found.idle == ("BS1",) and found.dof == 12 * 3 - 5
        pulls += pulls_by_name(truth, found).values()
    assert 0.56 < np.mean(np.abs(pulls) < 1) < 0.8 and np.abs(pulls).max() < 4


def test_it_is_the_poisson_likelihood_that_is_highest(rng):
    dials = np.arange(0, 90, 10)
    counts = rng.poisson(20 * malus(dials, 3.3))
    best = minimize_scalar(lambda zero: -(counts * np.log(malus(dials, zero))).sum(), bounds=(0.1, 9))
    found = qwoptics.fit(PLATE, scan(dials, counts)).mounts["HWP1"]
    assert found.value == pytest.approx(best.x, abs=0.002)
    assert found.std == pytest.approx(np.degrees(1 / (4 * counts.sum() ** 0.5)), rel=1e-3)


def test_the_zero_that_moves_least_is_taken():
    table = scan([0, 20, 40], 1e4 * malus([0, 20, 40], 84))
    assert qwoptics.fit(PLATE, table).mounts["HWP1"].value == pytest.approx(-6, abs=1e-3)
    near = Calibration({"HWP1": Mount(80)})
    assert qwoptics.fit(PLATE, table, calibration=near).mounts["HWP1"].value == pytest.approx(84, abs=1e-3)


def test_a_mount_that_turns_backwards(rng):
    truth, table = experiment(rng, senses=(1, -1, 1, 1))
    poor = qwoptics.fit(INTERFEROMETER, table)
    assert "poor-fit" in codes(poor) and poor.suspects == ("QWP1.sense",)
    found = qwoptics.fit(INTERFEROMETER, table, calibration=Calibration({"QWP1": Mount(0, -1)}))
    assert not found.warnings and max(map(abs, pulls_by_name(truth, found).values())) < 4
    assert found.calibration.mounts["QWP1"].sense == -1


def test_what_is_not_free_stays():
    start = Calibration({"HWP1": Mount(2), "PS1": Mount(7)})
    found = qwoptics.fit(
        bench(1, plate("hwp", 0, 0), plate("phase", 0, 0)),
        scan([0, 20], 1e4 * malus([0, 20], 4)),
        calibration=start,
        free="hwp 1",
    )
    assert list(found.mounts) == ["HWP1"] and found.calibration.mounts["PS1"].zero == 7
    with pytest.raises(qwoptics.Error, match="named 'HWP2'"):
        qwoptics.fit(PLATE, {"H0": 1, "V0": 2}, free=["HWP2"])


def test_a_sum_is_fixed_where_its_terms_are_not():
    dials = [0, 90, 180, 270]
    arm = bench(2, splitter(), plate("phase", 1, 0), splitter())
    found = qwoptics.fit(arm, {"PS1": dials} | fringes(-130, dials))
    assert found.undetermined == ("BS1", "PS1", "BS2") and found.anchors == ("PS1",)
    assert found.phases["BS2"].value - found.mounts["PS1"].value == pytest.approx(-130, abs=0.01)
    total = found.sums["BS2 - PS1"]
    assert (total.value, total.std) == pytest.approx((-130, np.degrees(1 / 200)), abs=0.01)
    assert found.dof == 3 and found.phases["BS2"].std is None


def test_a_phase_of_unknown_sign_is_said_to_be():
    found = qwoptics.fit(bench(2, splitter(), splitter()), fringes(50))
    assert abs(found.phases["BS2"].value) == pytest.approx(50, abs=0.01)
    (row,) = found.suggested
    assert codes(found) == ["ambiguous"] and list(row) == ["T1"] and abs(row["T1"]) == 90
    table = {"T1": [0, row["T1"]]} | fringes(50, [0, 90])
    assert (
        qwoptics.compare(
            bench(2, splitter(), splitter()), table, calibration=Calibration(phases={"BS2": 50})
        ).chi2
        < 0.01
    )
    for phase in (50, -50):
        found = qwoptics.fit(bench(2, splitter(), splitter()), {"BS2": [0, 90]} | fringes(phase, [0, 90]))
        assert not found.warnings and found.phases["BS2"].value == pytest.approx(phase, abs=0.01)
    trimmed = qwoptics.compare(
        bench(2, splitter(), splitter()), {"BS2": [50, 90]} | fringes(-50, [50, 90]), dials=found.calibration
    )
    assert trimmed.chi2 < 0.01
    arm = bench(2, splitter(), plate("phase", 1, 0), splitter())
    (setting,) = qwoptics.fit(arm, fringes(50), free=["BS2"]).suggested
    dials = [0, setting["PS1"]]
    found = qwoptics.fit(arm, {"PS1": dials} | fringes(-50, dials), free=["BS2"])
    assert not found.warnings and found.phases["BS2"].value == pytest.approx(-50, abs=0.01)


def test_a_dark_fringe_fixes_its_phase():
    found = qwoptics.fit(bench(2, splitter(), splitter()), fringes(0)).phases["BS2"]
    assert abs(found.value) < 0.1 and found.std == pytest.approx(np.degrees(0.01), rel=0.25)


def test_a_dark_outcome_tells_a_difference_from_a_sum():
    found = qwoptics.fit(bench(1, plate("hwp", 0, 22.5), plate("hwp", 0, 22.5)), {"H0": 1000, "V0": 0})
    assert list(found.sums) == ["HWP2 - HWP1"]


def test_the_suggested_settings_fix_what_they_say():
    def table(settings):
        own = {"HWP1": 10, "QWP1": 20, "HWP2": 30, "HWP3": 40}
        rows = [own | setting for setting in settings]
        chances = [interferometer(np.subtract([*row.values()], [1, -2, 3, 2]), 70) for row in rows]
        return [row | dict(zip(LABELS, 1e4 * p, strict=True)) for row, p in zip(rows, chances, strict=True)]

    first = qwoptics.fit(INTERFEROMETER, table([{}]))
    assert first.fixable and set(first.undetermined) == {"BS1", *first.fixable}
    assert qwoptics.fit(INTERFEROMETER, table([{}, *first.suggested])).undetermined == ("BS1",)


@pytest.mark.parametrize("target", ["cubes", "displacers", "loop"])
def test_a_fitted_walk_predicts_its_bench(target, rng):
    walk = qwoptics.compile(qwoptics.loads(f"{WALK}target: {target}"))
    plates = [part for part in walk.parts() if part.degrees is not None]
    arms = [part.name for part in walk.parts() if part.type in ("pbs", "displacer", "delay")]
    real = Calibration(
        {part.name: Mount(rng.normal(0, 2)) for part in plates},
        phases={k: rng.uniform(-180, 180) for k in arms},
    )
    rows = []
    for _ in range(20):
        dials = {part.name: rng.uniform(0, 180) for part in plates}
        sheet = Calibration({part.name: Mount(dials[part.name] - part.degrees) for part in plates})
        chances = qwoptics.simulate(walk, calibration=real, dials=sheet).probabilities
        rows.append(dials | {label: rng.poisson(1e4 * p) for label, p in chances.items()})
    found = qwoptics.fit(walk, rows[:15])
    assert qwoptics.compare(walk, rows[15:]).chi2 > 400
    assert qwoptics.compare(walk, rows[15:], calibration=found.calibration).chi2 < 90


def test_a_fit_is_a_value(tmp_path, rng):
    found = qwoptics.fit(INTERFEROMETER, experiment(rng)[1])
    (tmp_path / "c.yaml").write_text(found.to_yaml())
    read = qwoptics.load_calibration(tmp_path / "c.yaml")
    assert read.bench == found.calibration.bench
    assert read.phases == pytest.approx(found.calibration.phases, abs=1e-6)
    assert pickle.loads(pickle.dumps(found)).mounts == found.mounts
    assert "HWP3" in found._repr_html_() and "similarity" in found.comparison._repr_html_()


def test_a_bench_with_nothing_to_fit():
    with pytest.raises(qwoptics.Error, match="no plate"):
        qwoptics.fit(bench(1), {"H0": 5, "V0": 1})


def test_the_progress_of_a_fit_reaches_its_end():
    seen = {}
    with watching(lambda work, done, total: seen.update({work: done / total})):
        qwoptics.fit(PLATE, scan([0, 20, 40], 1e4 * malus([0, 20, 40], 3)))
    assert seen["fitting"] == seen["refining"] == 1


def test_a_solution_that_noise_makes_slightly_worse_is_still_reported():
    """These counts were simulated with BD2 - BD1 at 8°. By chance 156° has a chi2 that is 4.2 lower."""
    walk = qwoptics.loads(
        "{graph: line, target: displacers, input: {site: 0, coin: R}, measure: sites,"
        " steps: [{repeat: 4, steps: [{coin: H}, {shift: {0: -1, 1: 1}}]}]}"
    )
    dials = {"QWP1": [135, 145], "HWP1": [22.5, 110], "HWP2": [22.5, 10], "HWP3": [22.5, 170]}
    counts = {"4": [562, 2023], "2": [4446, 2287], "0": [1249, 1446], "-2": [3093, 1640], "-4": [617, 2637]}
    found = qwoptics.fit(walk, dials | counts)
    assert codes(found) == ["ambiguous"] and found.suggested
    assert float(found.warnings[0].message.split("BD2 - BD1 at ")[1][:3]) == pytest.approx(8, abs=2)
