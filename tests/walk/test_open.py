"""Loss, dephasing, the plane and inputs on several sites, against plain matrices."""

from dataclasses import replace

import numpy as np
import pytest

import qwoptics
from qwoptics import Error, make
from qwoptics.compiler.verification.certify import certify
from qwoptics.compiler.verification.equivalence import difference
from qwoptics.formats.program.writer import walk_yaml
from qwoptics.walk.course import walk_steps
from qwoptics.walk.evolve import evolve, unitary
from qwoptics.walk.states import states

HADAMARD = np.array([[1, 1], [1, -1]]) / 2**0.5
STEP = [make.coin("H"), make.shift({0: -1, 1: 1})]
ALTERNATE = [
    *(make.coin("H"), make.shift({0: (-1, 0), 1: (1, 0)})),
    *(make.coin(rx="x + 2*y", except_=["3,-5"]), make.shift({0: (0, -1), 1: (0, 2)})),
]


def line(turns, *more, site=0, coin="L", **keys):
    return make.walk("line", [make.repeat(turns, [*STEP, *more])], input=make.start(site, coin), **keys)


def ring_step(sites):
    shift = sum(np.kron(np.diag(np.eye(2)[k]), np.roll(np.eye(sites), 2 * k - 1, 0)) for k in (0, 1))
    return shift @ np.kron(HADAMARD, np.eye(sites))


def test_loss_follows_the_coin_state_the_site_and_the_turn():
    loss = make.loss({"H": "10%", 1: "(x + t) / 8"}, except_=[2])
    program = make.walk(make.graph(cycle=5), [make.repeat(3, [*STEP, loss])])
    wanted, x = np.eye(10), np.arange(5)
    for t in range(3):
        lost = np.array([np.full(5, 0.1), (x + t) / 8]) * (x != 2)
        wanted = np.sqrt(1 - lost).reshape(-1, 1) * ring_step(5) @ wanted
    assert abs(unitary(program) - wanted).max() < 1e-14
    assert abs(qwoptics.matrix(qwoptics.compile(program, optimize=False)) - wanted).max() < 1e-14


def test_loss_spares_a_spare_mode_and_a_state_that_a_site_lacks():
    program = make.walk(make.graph(edges=[[0, 1], [1, 2]]), [make.loss({0: 0.75, 1: 1})])
    assert unitary(program).diagonal().tolist() == [0.5, 0.5, 0.5, 1, 0, 1]


def test_only_light_that_is_there_gets_a_lossy_part():
    result = qwoptics.simulate(line(4, make.loss({1: 0.5}), coin="H", measure="sites"))
    assert qwoptics.count(result.netlist).ppbs == 1 + 2 + 3 + 4
    assert result.probabilities["-4"] == pytest.approx(1 / 16)
    assert result.probabilities["4"] == pytest.approx(1 / 256)


@pytest.mark.parametrize("of", ["all", "coin", "sites"])
def test_dephasing_is_a_mixture_with_a_measurement(of):
    steps = [make.repeat(4, [*STEP, make.dephase(0.3, of=of), make.absorb([3])])]
    program = make.walk(make.graph(cycle=5), steps, input=make.start(0, "R"))
    coin, site = np.divmod(np.arange(10), 5)
    key = {"all": np.arange(10), "coin": coin, "sites": site}[of]
    start, kept = program.input_state()[:, :5].ravel(), np.diag(site != 3)
    density = np.outer(start, start.conj())
    for state in list(states(program, history=True))[1:]:
        density = ring_step(5) @ density @ ring_step(5).T
        measured = sum(np.diag(key == value) @ density @ np.diag(key == value) for value in set(key))
        density = kept @ (0.7 * density + 0.3 * measured) @ kept
        assert abs(state.light[:, 0] - density).max() < 1e-14
        assert abs(state.coins[0, 1, :, 0] - density.diagonal(5)).max() < 1e-14
        assert state.absorbed[0] == pytest.approx(1 - density.trace().real)


def test_full_dephasing_gives_the_binomial_distribution():
    found = qwoptics.simulate(line(4, make.dephase(1))).probabilities
    assert [found[str(site)] * 16 for site in range(-4, 5, 2)] == pytest.approx([1, 4, 6, 4, 1])


@pytest.mark.parametrize("keys", [{}, {"input": "uniform"}, {"input": make.start(0), "measure": "all"}])
@pytest.mark.parametrize(
    "wrong", [make.dephase(0.301, of="coin"), make.dephase(0.3), make.loss(0.3), make.coin("I")]
)
def test_the_verifier_notices_other_dephasing(keys, wrong):
    def program(step):
        return make.walk(make.graph(cycle=3), [make.repeat(4, [make.coin(rx=1), step, *STEP])], **keys)

    right = program(make.dephase(0.3, of="coin"))
    qwoptics.verify(right, qwoptics.compile(right))
    for check in (certify, qwoptics.verify):
        with pytest.raises(Error, match="does not match"):
            check(right, qwoptics.compile(program(wrong)))


def test_a_box_between_dephasers_is_still_a_box():
    def bench(function):
        mix = make.gate("h", 0, 1)
        steps = [mix, make.dephase(0.2), make.oracle(function), make.dephase(0.2, of="sites"), mix]
        return qwoptics.compile(make.circuit(2, steps, input="00", measure="all"))

    outside = [[part for part in bench(f).parts() if part.stage != "oracle"] for f in ("x1 and x2", "x2")]
    assert outside[0] == outside[1]


@pytest.mark.parametrize("measure", [None, "sites"])
def test_dephased_light_has_no_state(measure):
    result = qwoptics.simulate(line(2, make.dephase(0.5), measure=measure))
    with pytest.raises(Error, match="dephases"):
        _ = result.state


@pytest.mark.parametrize("step", [make.loss(0.1), make.dephase(0.1)])
def test_neither_can_be_written_as_coins(step):
    with pytest.raises(Error, match="cannot be written as coins"):
        walk_yaml(line(1, step))


def test_the_plane_holds_what_light_can_reach():
    start = make.superposition({"2,-5": [1, 0], "3,-4": [0, 2j]})
    program = make.walk("plane", [make.repeat(2, ALTERNATE)], input=start)
    x, y = np.mgrid[0:6, -7:1]
    wanted = np.zeros((2, *x.shape), complex)
    wanted[0, 2, 2], wanted[1, 3, 3] = 5**-0.5, 2j * 5**-0.5
    half = (x + 2 * y) / 2 * ((x != 3) | (y != -5))
    for _ in range(2):
        h, v = np.tensordot(HADAMARD, wanted, 1)
        wanted = np.array([np.roll(h, -1, 0), np.roll(v, 1, 0)])
        h, v = np.cos(half) * wanted - 1j * np.sin(half) * wanted[::-1]
        wanted = np.array([np.roll(h, -1, 1), np.roll(v, 2, 1)])
    assert list(program.space.labels) == [f"{a},{b}" for a, b in zip(x.flat, y.flat, strict=True)]
    assert abs(evolve(program).ravel() - wanted.ravel()).max() < 1e-14
    assert difference(program, qwoptics.loads(walk_yaml(program))) is None
    assert difference(program, qwoptics.loads(qwoptics.dumps(qwoptics.compile(program)))) is None


def test_every_site_of_the_plane_may_be_expected_dark(tmp_path):
    file = tmp_path / "walk.yaml"
    file.write_text("graph: plane\ninput: {site: '0,0'}\nexpect: {probabilities: {'-9,9': 0, '9': 0}}")
    (found,) = qwoptics.check(file)
    assert "no detector has the label '9'" in found.message


def test_a_pair_moves_on_a_grid_too():
    program = make.walk(
        make.graph(grid=(3, 4)), [make.shift({1: (1, -2), 2: 1})], input=make.start("2,1", [0, 1, 1, 0])
    )
    assert qwoptics.simulate(program).probabilities.nonzero() == pytest.approx({"0,3": 0.5, "2,2": 0.5})


def test_the_same_walk_from_another_site_is_another_state():
    on_plane = [make.walk("plane", ALTERNATE[:2], input=make.start(site)) for site in ("0,0", "0,1")]
    dephased = [line(2, make.dephase(0.5), site=site) for site in (0, 1)]
    for here, there in (on_plane, dephased):
        assert difference(here, there) and difference(here, qwoptics.compile(there))
        assert difference(here, replace(here)) is None


def test_the_line_spans_an_input_on_several_sites():
    program = make.walk("line", STEP[1:], input=make.superposition({-3: [3, 0], 2: [0, 4j]}))
    assert qwoptics.simulate(program).probabilities.nonzero() == pytest.approx({"-4": 0.36, "3": 0.64})
    assert difference(program, qwoptics.loads(walk_yaml(program))) is None


def test_a_step_is_a_turn_or_ends_with_a_shift():
    steps = [make.coin("X"), make.repeat(2, [*STEP, make.repeat(2, STEP)]), *STEP, make.loss(0.1)]
    assert [len(each) for each in walk_steps(make.walk(make.graph(cycle=3), steps).steps)] == [7, 6, 3]


@pytest.mark.parametrize("target", ["cubes", "displacers", "loop"])
def test_dephasing_follows_the_turn(target):
    def walk(steps):
        return qwoptics.from_dict({"graph": "line", "input": {"site": 0, "coin": "L"}, "steps": steps})

    def step(strength):
        return [{"coin": "H"}, {"shift": {0: -1, 1: 1}}, {"dephase": strength}]

    timed = qwoptics.compile(walk([{"repeat": 5, "steps": step("t / 4")}]), target=target)
    written = walk([each for t in range(5) for each in step(t / 4)])
    assert dict(qwoptics.simulate(timed).probabilities) == pytest.approx(
        dict(qwoptics.simulate(written).probabilities)
    )
    with pytest.raises(Error, match="at t = 5"):
        qwoptics.compile(walk([{"repeat": 6, "steps": step("t / 4")}]), target=target)


@pytest.mark.parametrize("noise", ["", "{dephase: 0.5}, "])
@pytest.mark.parametrize("block", ["{loss: {0: 1}}", "{shift: {1: 1}}, {absorb: [0]}"])
def test_rounding_behind_a_complete_loss_is_no_light_but_faint_light_is(block, noise):
    def left(angle):
        steps = f"[{noise}{{repeat: 40, steps: [{{loss: 0.9}}]}}, {{coin: {{ry: {angle}}}}}, {block}]"
        (state,) = states(qwoptics.loads(f"{{graph: {{cycle: 2}}, input: {{site: 0}}, steps: {steps}}}"))
        return state.populations.sum()

    assert left("2*pi") == 0 and left("2e-6") == pytest.approx(1e-52, rel=1e-6, abs=0)
