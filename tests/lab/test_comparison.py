import numpy as np
import pytest
from scipy.stats import chisquare

import qwoptics
from qwoptics.optics.calibration import Calibration, Mount, fingerprint
from tests.lab.tables import INTERFEROMETER, LABELS, bench, interferometer, plate

REAL = Calibration({"HWP1": Mount(3), "QWP1": Mount(100, -1)}, phases={"BS2": 37})
OLD = Calibration({"HWP1": Mount(1), "QWP1": Mount(95, -1), "HWP3": Mount(2)}, phases={"BS2": 30})
ANY = dict.fromkeys(LABELS, 1)


def test_the_figures(rng):
    chances = interferometer([10, 20, 30, 40], 0)
    counts = rng.poisson(2000 * chances)
    found = qwoptics.compare(INTERFEROMETER, dict(zip(LABELS, counts, strict=True)), seed=1)
    shares, test = counts / counts.sum(), chisquare(counts, counts.sum() * chances)
    assert (found.counts, found.dof) == (counts.sum(), 3)
    assert (found.chi2, found.p_value) == pytest.approx((test.statistic, test.pvalue))
    assert found.similarity.value == pytest.approx(np.sqrt(shares * chances).sum() ** 2)
    assert found.distance.value == pytest.approx(abs(shares - chances).sum() / 2)


def test_the_error_of_a_distance_is_binomial():
    found = qwoptics.compare(bench(1, plate("hwp", 0, 22.5)), np.array([7000, 3000]), seed=1)
    assert found.distance.std == pytest.approx((0.7 * 0.3 / 1e4) ** 0.5, rel=0.1)
    assert found.errors[0] == pytest.approx((0.7 * 0.3 / 1e4) ** 0.5)


@pytest.mark.parametrize(
    ("calibration", "dials", "angles", "phase"),
    [
        (REAL, None, [7, 80, 30, 40], 37),
        (REAL, OLD, [8, 25, 30, 42], 7),
        (REAL, REAL, [10, 20, 30, 40], 0),
        (None, OLD, [10, 20, 30, 40], 0),
    ],
)
def test_every_command_sees_the_same_real_bench(calibration, dials, angles, phase, tmp_path):
    wanted, given = interferometer(angles, phase), {"calibration": calibration, "dials": dials}
    assert qwoptics.compare(INTERFEROMETER, ANY, **given).expected[0] == pytest.approx(wanted)
    run = qwoptics.simulate(INTERFEROMETER, **given).probabilities
    trials = qwoptics.tolerance(INTERFEROMETER, qwoptics.Hardware(), trials=2, **given)
    assert [run[k] for k in LABELS] == pytest.approx(wanted) == [trials.probabilities[k] for k in LABELS]
    lost = 1 - np.sqrt(wanted * interferometer([10, 20, 30, 40], 0)).sum() ** 2
    assert [(each.source, each.cost) for each in trials.sensitivity] == [
        ("calibration", pytest.approx(lost, abs=1e-9))
    ]


def test_a_column_is_a_reading_whatever_the_sheet():
    found = qwoptics.compare(INTERFEROMETER, ANY | {"QWP1": [10, 60]}, calibration=REAL, dials=REAL)
    assert found.expected == pytest.approx(np.array([interferometer([10, a, 30, 40], 0) for a in (90, 40)]))


def test_the_light_sent_in():
    table = {"input": ["R", "L", "H"], "H0": 1, "V0": 1}
    found = qwoptics.compare(bench(1, plate("qwp", 0, 45), source=False), table)
    assert found.expected[:, 0] == pytest.approx([0, 1, 0.5])
    with pytest.raises(qwoptics.Error, match="without a source"):
        qwoptics.compare(bench(1), table)


def test_a_displacers_phase_is_on_its_h():
    parts = plate("hwp", 0, 22.5), {"type": "displacer", "by": 1}, plate("hwp", 0, 45, through=1)
    crystals = bench(3, *parts, {"type": "displacer", "by": 1}, plate("qwp", 1, 45), target="displacers")
    found = qwoptics.compare(crystals, {"H1": 1, "V1": 1}, calibration=Calibration(phases={"BD2": 90}))
    assert found.expected[0] == pytest.approx([0, 1])


def test_rows_are_normalised_over_their_labels():
    chances = interferometer([10, 20, 30, 40], 0)[:2]
    assert qwoptics.compare(INTERFEROMETER, {"H0": 5, "V0": 1}).expected[0] == pytest.approx(
        chances / chances.sum()
    )
    assert qwoptics.compare(INTERFEROMETER, {"H0": 5}).warnings[0].code == "vacuous"


def test_an_outcome_whose_detector_was_dropped():
    netlist = qwoptics.compile(qwoptics.loads("qubits: 2\ninput: {amplitudes: [1, 0, 0, 1]}\nmeasure: all"))
    assert len(netlist.watching) < 4
    assert qwoptics.compare(netlist, [480, 20, 0, 500]).chi2 == pytest.approx(400.8)


def test_sinks_and_dephasing():
    crystal = {"type": "displacer", "by": 1}
    sink = {"type": "sink", "path": 1, "label": "out"}
    noise = {"type": "dephaser", "of": "polarization", "strength": 1}
    netlist = bench(2, plate("hwp", 0, 0), noise, plate("hwp", 0, 22.5), crystal, sink, target="displacers")
    found = qwoptics.compare(netlist, {"HWP1": [10, 22.5], "H0": 1, "V0": 1, "out": 2})
    assert found.expected == pytest.approx(np.array([[0, 0.5, 0.5]] * 2))


def test_a_bench_is_its_parts_and_places():
    def compiled(oracle, **options):
        return qwoptics.compile(qwoptics.loads(f"algorithm: DJ\noracle: {oracle}"), **options)

    first = compiled("x1 xor x2")
    assert (
        fingerprint(first)
        == fingerprint(compiled("x2"))
        == fingerprint(qwoptics.loads(qwoptics.dumps(first)))
    )
    assert fingerprint(first) != fingerprint(compiled("x1 xor x2", optimize=False))
    assert fingerprint(bench(2, plate("hwp", 0, 1))) == fingerprint(bench(2, plate("hwp", 0, 2)))
    assert fingerprint(bench(2, plate("hwp", 0, 1))) != fingerprint(bench(2, plate("hwp", 1, 1)))


def test_what_noise_alone_gives():
    noise = qwoptics.compare(bench(1, plate("hwp", 0, 22.5)), np.array([7000, 3000]), seed=1).noise
    # The share of one outcome is normal about 1/2, with the standard deviation 0.005.
    assert noise.distance.value == pytest.approx(0.005 * (2 / np.pi) ** 0.5, rel=0.1)
    assert 1 - noise.similarity.value == pytest.approx(0.005**2, rel=0.15)


def test_times_and_backgrounds_are_taken_out():
    table = b"outcome,counts,duration,accidentals\nH0,1550,2,50\nV0,135,0.5,10\n"
    found = qwoptics.compare(bench(1, plate("hwp", 0, 15)), table)
    assert found.measured[0] == pytest.approx([0.75, 0.25]) and found.chi2 == pytest.approx(0, abs=1e-9)


def test_powers_get_no_verdict():
    found = qwoptics.compare(bench(1, plate("hwp", 0, 15)), b"outcome,power (uW)\nH0,100\nV0,900\n")
    assert found.distance.value == pytest.approx(0.65)
    assert (found.p_value, found.chi2, found.noise, found.distance.std, found.poor) == (*[None] * 4, False)
    assert "Poisson" not in found._repr_html_()


def test_lit_outcomes_that_were_not_counted_are_named():
    (doubt,) = qwoptics.compare(INTERFEROMETER, {"H0": 5, "V0": 1, "H1": 2}).warnings
    assert f"'V1', which should get {100 * interferometer([10, 20, 30, 40], 0)[3]:.3g}%" in doubt.message


def test_reversed_bits_are_noticed():
    program = qwoptics.loads("{qubits: 2, input: 00, steps: [{gate: h, qubits: [0]}], measure: all}")
    counts = b'{"00": 510, "01": 490}'
    assert [each.code for each in qwoptics.compare(program, counts).warnings] == ["other-convention"]
    found = qwoptics.compare(program, counts, reverse_bits=True)
    assert found.similarity.value > 0.999 and not found.warnings
