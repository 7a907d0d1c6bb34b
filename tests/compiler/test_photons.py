"""Benches for several photons, against permanents of the program's whole matrix."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qwoptics
from qwoptics import make
from qwoptics.compiler.verification.certify import certify
from qwoptics.walk import evolve
from qwoptics.walk.program import Input
from tests.compiler.support import SPACES, random_program
from tests.simulation.test_permanents import by_permanents

TARGETS = ("cubes", "displacers", "loop")
STEP = [make.coin("H"), make.shift({0: -1, 1: 1})]


def with_photons(rng, program):
    """They start where the program's own light does, or on a bounded graph anywhere."""
    space = program.space
    anywhere = not space.unbounded and space.kind != "path"
    modes = rng.choice(space.modes(*space.arcs) if anywhere else program.input.modes, rng.choice([2, 2, 3]))
    return replace(program, input=Input.of_photons(modes.tolist(), rng.random() if len(modes) == 2 else 1))


def assert_right(program, bench):
    outcomes, labels = program.outcomes()
    names = [labels[k] if k >= 0 else None for k in outcomes.ravel()]
    coins, paths = np.divmod(program.photons, program.space.paths)
    columns = evolve.unitary(program)[:, coins * program.paths + paths]
    wanted = by_permanents(columns, names, program.photons, program.overlap)
    result = qwoptics.simulate(bench)
    assert result.undetected == pytest.approx(1 - sum(wanted.values()), abs=1e-9)
    found = [result.probabilities[" ".join(clicks)] for clicks in wanted]
    assert found == pytest.approx(list(wanted.values()), abs=1e-9)


def check_program(seed, kind, target):
    rng = np.random.default_rng(seed)
    program = random_program(rng, kind, rng.choice(["state", "probabilities"]), noise=0.15 * (seed % 2))
    if program.dephasing:
        return
    program = with_photons(rng, program)
    try:
        bench = qwoptics.compile(program, optimize=seed % 5 > 0, target=target)
    except qwoptics.Error as error:
        assert "a loop cannot hold" in str(error)
        return
    assert_right(program, bench)
    stored = qwoptics.loads(qwoptics.dumps(bench))
    assert stored == bench
    qwoptics.verify(program, qwoptics.compile(stored, adjacent=target == "cubes"))


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("kind", SPACES)
@settings(max_examples=3)
@given(seed=st.integers(0, 2**32))
def test_a_bench_does_what_its_program_says(kind, target, seed):
    check_program(seed, kind, target)


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize(
    "text",
    [
        "graph: line\ninput: {photons: [{site: -3, coin: V}, {site: 1}, {site: 2}]}\nmeasure: all\n"
        "steps: [{repeat: 3, steps: [{coin: {q: x, theta: 1}}, {shift: {0: -1, 1: 1}}, {absorb: [0]}]}]",
        "graph: plane\ninput: {photons: [{site: '0,0'}, {site: '2,0', coin: V}], overlap: 0.5}\n"
        "steps: [{coin: H}, {shift: {0: [-1, 0], 1: [1, 0]}}, {coin: H}, {shift: {0: [0, -1], 1: [0, 1]}}]",
        "graph: {path: 5}\ninput: {photons: [{site: 1}, {site: 2}]}\ncontinuous: {time: 1}\nmeasure: sites",
    ],
)
def test_other_kinds_of_walk(text, target):
    program = qwoptics.loads(text)
    assert_right(program, qwoptics.compile(program, target=target))


def test_the_search_and_other_targets_keep_the_photons():
    gates = [make.gate("h", 1), make.gate("cx", 1, 2), make.gate("ry", 2, angle=1), make.gate("cx", 2, 0)]
    program = make.circuit(3, gates, input=make.photons("001", "011", overlap=0.7), measure="all")
    bench = qwoptics.compile(program, optimize=2)
    for each in bench, qwoptics.compile(bench, target="displacers"):
        assert_right(program, each)


def test_only_the_light_cones_are_built():
    def parts(*sites):
        photons = make.photons(*(make.start(site, coin) for site in sites for coin in "HV"))
        return qwoptics.count(
            qwoptics.compile(make.walk("line", [make.repeat(4, STEP)], input=photons))
        ).total

    assert (parts(0), parts(0, 20)) == (4 * 5, 2 * 4 * 5)


@pytest.mark.parametrize("labels", [None, "aabb"])
def test_a_bench_can_be_right_for_each_photon_and_wrong_for_the_pair(labels):
    """Each photon is spread evenly over four paths. A phase decides whether two are found together."""

    def bench(degrees, **light):
        parts = [make.bs(0, 2), make.bs(1, 3), make.phase(3, degrees=degrees), make.bs(0, 1), make.bs(2, 3)]
        detectors = [
            make.detector(path, label=labels and labels[path // 2 + 2 * (path % 2)]) for path in range(4)
        ]
        return make.netlist(4, [make.stage("mix", parts)], detectors=detectors, **light)

    pair = [make.source(0), make.source(1)]
    for source in pair:
        qwoptics.verify(bench(0, source=source), bench(90, source=source))
    qwoptics.verify(bench(0, sources=pair), bench(0, sources=pair[::-1]))
    qwoptics.verify(bench(0, sources=pair, overlap=0), bench(90, sources=pair, overlap=0))
    with pytest.raises(qwoptics.Error, match=r"outcome .* has probability"):
        qwoptics.verify(bench(0, sources=pair), bench(90, sources=pair))
    with pytest.raises(qwoptics.Error, match="overlaps at a detector"):
        certify(bench(0, sources=pair), bench(90, sources=pair))


def test_a_state_is_kept_up_to_the_photons_order_and_phases():
    def walk(coins="HV", first=(), last=(), overlap=1):
        photons = make.photons(*(make.start(0, coin) for coin in coins), overlap=overlap)
        return make.walk("line", [*first, *STEP, *STEP, *last], input=photons)

    qwoptics.verify(walk(), qwoptics.compile(walk("VH", first=[make.coin("S")])))
    for other, said in (
        (walk(last=[make.coin("S")]), "output state"),
        (walk("HH"), "output state"),
        (walk("H"), "number of photons"),
        (walk(overlap=0.5), "overlap"),
    ):
        with pytest.raises(qwoptics.Error, match=said):
            qwoptics.verify(walk(), qwoptics.compile(other))
