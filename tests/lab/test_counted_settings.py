"""Counts by setting and by step, and the figures that they give."""

import csv
import io

import numpy as np
import pytest

import qwoptics
from qwoptics.optics.calibration import Calibration, Detector

TARGETS = "cubes", "displacers", "loop"
STEPS = 3
SITES = np.arange(-STEPS, STEPS + 1)
PAULIS = {"X": np.array([[0, 1], [1, 0]]), "Y": np.array([[0, -1j], [1j, 0]]), "Z": np.diag([1, -1])}
BRAS = {
    "X": np.array([[1, 1], [1, -1]]) / 2**0.5,
    "Y": np.array([[1, -1j], [1, 1j]]) / 2**0.5,
    "Z": np.eye(2),
}
WALK = """
graph: line
parameters: {a: 1}
input: {site: 0, coin: H}
steps: [{repeat: 3, steps: [{coin: {ry: a}}, {coin: {rz: 0.7}}, {shift: {0: -1, 1: 1}}]}]
measure: sites
observe:
  chiral: {sites: x, coin: X}
  tilted: {coin: {matrix: [[2, 1], [1, 0]]}}
  round: {coin: Y}
  right: {sites: x > 0}
"""
MALUS = "{qubits: 1, parameters: {a: 0, n: 1}, input: 0, steps: [{coin: {ry: 2*a*n}}], measure: all}"


def state(a, steps=STEPS):
    """The walk's amplitudes as [coin, site], in plain numpy."""
    coin = np.diag(np.exp([-0.35j, 0.35j])) @ [
        [np.cos(a / 2), -np.sin(a / 2)],
        [np.sin(a / 2), np.cos(a / 2)],
    ]
    psi = np.outer([1, 0], SITES == 0).astype(complex)
    for _ in range(steps):
        psi = np.array([np.roll(row, move) for row, move in zip(coin @ psi, (-1, 1), strict=True)])
    return psi


def by_site(a, steps=STEPS):
    return dict(zip(map(str, SITES), 1e4 * (abs(state(a, steps)) ** 2).sum(0), strict=True))


def in_basis(basis, a, steps=STEPS):
    chances = abs(BRAS[basis] @ state(a, steps)) ** 2
    return {f"{coin}|{x}": 1e4 * chances[coin, k] for coin in (0, 1) for k, x in enumerate(SITES)}


def walk(target="cubes", **sweep):
    return qwoptics.loads(f"{WALK}target: {target}").with_sweep(sweep)


@pytest.mark.parametrize("target", TARGETS)
def test_a_parameter_and_the_step_have_columns(target):
    rows = [{"a": a, "step": t, **by_site(a, t)} for a in (0.5, 2.0, 0.0) for t in (3, 1, 2, 0)]
    found = qwoptics.compare(walk(target), rows)
    assert found.chi2 < 1e-6 and not found.warnings
    for row, figures in zip(rows, found.figures, strict=True):
        chances = np.array([row[str(x)] for x in SITES]) / 1e4
        mean = chances @ SITES
        assert (figures.setting, figures.step) == ({"a": row["a"]}, row["step"])
        assert figures.mean.value == pytest.approx(mean) == figures.expected.mean.value
        assert figures.variance.value == pytest.approx(chances @ (SITES - mean) ** 2)
        assert figures.mean.std == pytest.approx((figures.variance.value / 1e4) ** 0.5, abs=1e-12)
        assert list(figures.observed) == ["right"]


@pytest.mark.parametrize("target", TARGETS)
def test_bases_are_pooled_at_each_step(target):
    rows = [{"basis": basis, "step": t, **in_basis(basis, 1, t)} for t in (2, 3) for basis in "XZ"]
    found = qwoptics.compare(walk(target, basis="all"), rows)
    assert found.chi2 < 1e-6
    for t, figures in zip((2, 3), found.figures, strict=True):
        psi = state(1, t)
        wanted = {
            "chiral": (psi.conj() * (PAULIS["X"] @ psi) * SITES).sum().real,
            "tilted": (psi.conj() * (np.array([[2, 1], [1, 0]]) @ psi)).sum().real,
            "right": (abs(psi[:, SITES > 0]) ** 2).sum(),
        }
        assert {name: each.value for name, each in figures.observed.items()} == pytest.approx(wanted)


def test_the_error_bars_are_the_scatter_of_repeated_experiments(rng):
    """Each value of `seed` is one more experiment, with its own counting times and a background."""
    rows, program = [], walk(seed=list(range(200)), basis=["X", "Z"])
    for seed in range(200):
        for basis, time in ("X", 0.1), ("Z", 0.3):
            counts = {label: rng.poisson(time * n + 20) for label, n in in_basis(basis, 1).items()}
            rows.append({"seed": seed, "basis": basis, "duration": time, "background": 20, **counts})
    figures = qwoptics.compare(program, rows, verify=False).figures
    for name in "mean", "variance", "chiral", "tilted":
        pulls = [
            (each.named[name].value - each.expected.named[name].value) / each.named[name].std
            for each in figures
        ]
        assert abs(np.mean(pulls)) < 0.25 and 0.85 < np.std(pulls) < 1.15


def test_figures_are_corrected_for_the_detectors():
    counts = by_site(1) | {"1": by_site(1)["1"] / 2}
    found = qwoptics.compare(walk(), counts, calibration=Calibration(detectors={"1": Detector(0.5)}))
    assert found.figures[0].mean.value == pytest.approx(np.array([*by_site(1).values()]) @ SITES / 1e4)


def filled_plan(program, **options):
    rows = list(csv.DictReader(io.StringIO(qwoptics.sheet(qwoptics.compile(program), **options).plan_csv())))
    for row, result in zip(rows, qwoptics.sweep(program), strict=True):
        row |= {label: 1e4 * result.probabilities[label] for label in row if label in result.probabilities}
    return rows


@pytest.mark.parametrize(
    "text",
    [
        "{algorithm: deutsch-jozsa, oracle: x1 xor x2, measure: all, sweep: {oracle: all}}",
        "{qubits: 2, input: 00, steps: [{gate: cx, qubits: [0, 1]}], sweep: {input: all, basis: [XX, ZY]}}",
        "{qubits: 1, parameters: {v: 0}, steps: [{coin: H}, {loss: {1: v}}], sweep: {v: [0.1, 1/3]}}",
        WALK + "target: displacers\nsweep: {a: [0, 30deg, 90deg], input: [H, {site: 0, coin: [1, i]}]}",
    ],
)
def test_a_plan_that_went_through_a_spreadsheet_reads_as_counts(text):
    program = qwoptics.loads(text)
    rows = filled_plan(program)[::-1]
    for row in rows:
        row |= {name: int(row[name]) for name in ("oracle", "input") if row.get(name, "").isdigit()}
    for source in program, qwoptics.compile(program):
        found = qwoptics.compare(source, rows)
        assert found.chi2 < 1e-3 and found.table.settings.tolist() == list(range(len(rows)))[::-1]


@pytest.mark.parametrize(
    "text",
    ["a (deg),0,1\n30,75,25\n60,25,75", "a;0;1\n30°;75;25\npi/3;25;75", "A,0,1\n0.524,75,25\n1.047,25,75"],
)
@pytest.mark.parametrize("sweep", [{}, {"a": ["30deg", "45deg", "60deg"]}])
def test_the_values_of_a_parameter_as_people_write_them(text, sweep):
    assert qwoptics.compare(qwoptics.loads(MALUS).with_sweep(sweep), text.encode()).chi2 < 1e-3


def test_a_parameter_called_n_leaves_a_lone_column_of_counts_alone():
    assert qwoptics.compare(qwoptics.loads(MALUS), b"outcome,n\n0,100\n1,0").counts == 100


def test_bare_degrees_are_noticed():
    (found,) = qwoptics.compare(qwoptics.loads(MALUS), b"a,0,1\n30,75,25\n60,25,75").warnings
    assert found.code == "degrees"


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        ("a,basis,0,1\n0,X,1,1\n0.2,X,1,1", "3:1", "no setting in which a is '0.2'"),
        ("a,basis,0,1\n30,X,1,1", "2:1", "head the column 'a (deg)'"),
        ("a,basis,0,1\n0,Y,1,1", "2:3", "its values are 'X', 'Z'"),
        ("a,0,1\n0,1,1", "1:1", "several values of 'basis'"),
        ("setting,0,1\n5,1,1", "2:1", "a setting from 1 to 4"),
        ("setting,basis,0,1\n1,X,1,1\n2,X,1,1", "3:1", "no setting with setting = 2, basis = X"),
        ("setting,step,0,1\n1,2,1,1", "2:3", "a step from 0 to 1"),
        ("setting,oracle,0,1\n1,01,1,1", "1:9", "not swept over it"),
        ("setting,n,0,1\n1,many,1,1", "2:3", "'many'"),
    ],
)
def test_a_row_whose_setting_the_bench_does_not_have(text, place, words):
    with pytest.raises(qwoptics.Error) as caught:
        qwoptics.compare(
            qwoptics.loads(MALUS).with_sweep({"a": [0, "30deg"], "basis": ["X", "Z"]}), text.encode()
        )
    assert f"<counts>:{place}" in str(caught.value) and words in str(caught.value)


@pytest.mark.parametrize(
    ("rows", "texts"),
    [
        ([{"step": t, **by_site(1, t)} for t in (1, 2, 3)], ["measured", "variance", "step"]),
        ([{"a (deg)": a, **by_site(np.radians(a))} for a in (10, 50, 90)], ["a (degrees)", "right"]),
    ],
)
def test_the_plot_has_the_figures(rows, texts):
    picture = qwoptics.plot(qwoptics.compare(walk(), rows), format="svg").decode()
    assert all(f">{text}<" in picture for text in texts)


def test_a_small_map_gives_its_values_in_the_order_of_the_file():
    program = qwoptics.loads("{algorithm: deutsch, oracle: x1, measure: all, sweep: {oracle: all}}")
    rows = [{"oracle": "11", "0": 962, "1": 38}, {"oracle": "01", "0": 17, "1": 983}]
    picture = qwoptics.plot(qwoptics.compare(program, rows), format="svg").decode()
    places = [picture.index(f">{text}<") for text in ("0.962", "0.038", "0.017", "0.983")]
    assert places == sorted(places)


def test_coincidences_of_two_photons(rng):
    program = qwoptics.loads(
        "{qubits: 1, parameters: {a: 0}, input: {photons: [0, 1]}, steps: [{coin: {hwp: a}}], measure: all}"
    )

    def row(dial, zero):
        apart = np.cos(4 * np.radians(dial - zero)) ** 2
        return {"1 0": 1e4 * apart, "0 0": 5e3 * (1 - apart), "1 1": 5e3 * (1 - apart)}

    dials = range(0, 45, 5)
    assert qwoptics.compare(program, [{"a (deg)": a, **row(a, 0)} for a in dials]).chi2 < 1e-6
    found = qwoptics.fit(program.bind(a="10deg"), [{"HWP1": dial, **row(dial, 2)} for dial in dials])
    assert found.mounts["HWP1"].value == pytest.approx(2, abs=1e-3)
    swept = program.with_sweep({"a": [0.1, 0.2]})
    assert qwoptics.compare(swept, filled_plan(swept)).chi2 < 1e-3


def test_a_fit_of_two_photons_that_leaves_values_open():
    """Its advice on further rows may not try other input light, which a bench with sources does not take."""
    program = qwoptics.loads("""
        graph: line
        target: displacers
        parameters: {a: 1}
        input: {photons: [{site: 0, coin: H}, {site: 0, coin: V}]}
        steps: [{repeat: 2, steps: [{coin: {ry: a}}, {shift: {0: -1, 1: 1}}]}]
        measure: sites
        sweep: {a: [0.5, 1]}
    """)
    found = qwoptics.fit(program, filled_plan(program))
    assert found.mounts["HWP2"].value == pytest.approx(0, abs=0.05)
