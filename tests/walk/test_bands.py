"""Bands, invariants and spectra, against plain numpy."""

import numpy as np
import pytest
from scipy.linalg import expm

import qwoptics
from qwoptics import Error, make
from qwoptics.walk.coins import X, Y, Z

SHIFT = make.shift({0: -1, 1: 1})


def walk(*step, graph="line"):
    return make.walk(graph, [make.repeat(2, step)], input=make.start("0,0" if graph == "plane" else 0))


def split_step(first, second, *more, graph="line"):
    half = make.coin(ry=first / 2)
    return walk(half, make.shift({0: 1}), make.coin(ry=second), make.shift({1: -1}), half, *more, graph=graph)


def plates(delta, move=1):
    moves = [
        [make.shift({0: to}), make.coin(rx=-delta), make.shift({0: (-to[0], -to[1])})]
        for to in ((move, 0), (0, move))
    ]
    return [make.coin(rx="-pi/2"), *moves[0], *moves[1]]


@pytest.mark.parametrize(
    "step", [[make.coin(rx=1), make.loss({1: 0.3}), SHIFT], [make.coin("H"), make.shift("flip-flop")]]
)
def test_the_bands_at_the_momenta_of_a_ring_are_its_spectrum(step):
    line, ring = qwoptics.bands(walk(*step), 6), qwoptics.bands(walk(*step, graph=make.graph(cycle=6)))
    np.testing.assert_allclose(
        *(np.poly(np.exp(-1j * each.energies.ravel())) for each in (line, ring)), atol=1e-12
    )
    np.testing.assert_allclose(ring.states.sum(axis=1), 1)


def test_a_move_is_exp_of_minus_ikm():
    found = qwoptics.bands(walk(make.shift({0: 1, 1: 1})), 4)
    np.testing.assert_allclose(found.energies[:, 0], [np.pi, -np.pi / 2, 0, np.pi / 2], atol=1e-12)


def test_the_winding_is_that_of_the_bloch_vector_about_x(rng):
    k = np.linspace(-np.pi, np.pi, 4001)[:, None, None]
    seen = set()
    for first, second in rng.uniform(-6, 6, (12, 2)):
        half, up, down = expm(-0.25j * first * Y), np.exp(-1j * k * [[1], [0]]), np.exp(1j * k * [[0], [1]])
        matrices = half @ (down * (expm(-0.5j * second * Y) @ (up * half)))
        y, z = ((0.5j * np.trace(matrices @ pauli, axis1=1, axis2=2)).real for pauli in (Y, Z))
        turns = round(np.diff(np.unwrap(np.arctan2(z, y))).sum() / (2 * np.pi))
        assert qwoptics.bands(split_step(first, second, make.coin(phase=first)), 3).winding == turns
        seen.add(turns)
    assert seen == {-1, 0, 1}


def test_large_invariants_are_exact():
    assert qwoptics.bands(walk(make.coin(ry=1), make.shift({0: -300, 1: 300})), 2).winding in (-300, 300)
    assert sorted(qwoptics.bands(walk(*plates(np.pi / 2, 7), graph="plane"), 2).chern) == [-49, 49]


def test_the_winding_changes_right_at_the_transition():
    assert [abs(qwoptics.bands(split_step(1, 1 + by), 5).winding) for by in (-1e-6, 1e-6)] == [1, 0]


@pytest.mark.parametrize(
    ("delta", "phase"), [(np.pi / 2, 0), (np.pi / 2, np.pi), (np.pi / 4 + 0.1, 0), (0.3, 0)]
)
def test_chern_numbers_are_the_berry_flux_of_each_band(delta, phase):
    k = np.linspace(-np.pi, np.pi, 61)
    up = np.exp(-1j * k[:, None, None] * [[1], [0]]) * np.eye(2)
    plate = up.conj() @ expm(0.5j * delta * X) @ up
    values, vectors = np.linalg.eig(
        np.exp(1j * phase) * plate[None] @ plate[:, None] @ expm(0.25j * np.pi * X)
    )
    u = np.take_along_axis(vectors, np.argsort(-np.angle(values))[..., None, :], -1)
    corners = u[:-1, :-1], u[1:, :-1], u[1:, 1:], u[:-1, 1:]
    loops = np.prod([(corners[j - 1].conj() * corners[j]).sum(-2) for j in range(4)], axis=0)
    wanted = np.round(-np.angle(loops).sum((0, 1)) / (2 * np.pi))
    assert qwoptics.bands(walk(*plates(delta), make.coin(phase=phase), graph="plane"), 2).chern == tuple(
        wanted
    )


@pytest.mark.parametrize(
    ("program", "words"),
    [
        (lambda: split_step(1, 1), "a gap closes"),
        (lambda: walk(make.coin(rz=0.7), SHIFT), "a gap closes"),
        (lambda: walk(make.coin("I")), "a gap closes"),
        (lambda: split_step(2, 1, make.loss(1e-6)), "loses light"),
        (lambda: walk(make.coin("H"), make.shift({0: 1})), "join into one"),
        (lambda: split_step(2, 1, make.coin(rx=0.01)), "no one plane"),
        (lambda: walk(*plates(np.pi / 4), graph="plane"), "a gap closes"),
    ],
)
def test_an_invariant_that_is_not_defined_is_no_number(program, words):
    found = qwoptics.bands(program(), 7)
    assert found.winding is found.chern is None and words in found.warnings[0].message


def test_each_edge_state_has_its_own_border():
    coins = make.coin(ry="-2*pi/3 if x < 30 else 2*pi/3"), make.coin(ry="pi/6")
    step = coins[0], make.shift({1: 1}), coins[1], make.shift({0: -1})
    found = qwoptics.bands(walk(*step, graph=make.graph(cycle=60)))
    edges = found.states[abs(np.sin(found.energies.real)) < 1e-6]
    np.testing.assert_allclose(np.sort(edges[:, 15:45].sum(axis=1)), [0, 0, 1, 1], atol=1e-6)


def test_spare_modes_and_absorbed_light_are_no_states():
    star = make.graph(edges=[(0, 1), (0, 2), (0, 3)])
    found = qwoptics.bands(walk(make.coin("grover"), make.shift("flip-flop"), make.absorb([1]), graph=star))
    assert found.states.shape == (6, 4) and found.energies.imag.min() < -10


@pytest.mark.parametrize(
    ("program", "words"),
    [
        (lambda: walk(make.coin(ry="t"), SHIFT), "depends on t"),
        (lambda: walk(make.coin("H", at="x > 100"), SHIFT), "site to site"),
        (lambda: walk(make.coin(ry="random(x)"), SHIFT), "site to site"),
        (lambda: walk(make.absorb([0]), SHIFT), "site to site"),
        (lambda: walk(make.dephase(0.1), SHIFT), "dephases"),
        (lambda: walk(SHIFT, graph=make.graph(path=4)), "off the edge"),
        (lambda: walk(SHIFT, graph=make.graph(cycle=5000)), "over the limit"),
        (lambda: make.walk("line", [SHIFT], input=make.start(0)), "one outermost 'repeat'"),
    ],
)
def test_a_walk_without_bands_is_refused(program, words):
    with pytest.raises(Error, match=words):
        qwoptics.bands(program())


@pytest.mark.parametrize("sites", [20, 40, 100])
def test_a_spectrum_with_a_skin_effect_is_right_or_has_a_warning(sites):
    """Between reflecting ends, light moves left as often as right, so the bulk states all decay alike."""
    step = make.coin(ry=1), make.loss({1: 0.8}), SHIFT
    found = qwoptics.bands(walk(*step, graph=make.graph(path=sites, edge="reflect")))
    wrong = (abs(found.energies.imag - np.log(0.2) / 4) > 1e-6).sum() > 2
    assert [each.code for each in found.warnings] == ["ill-conditioned"] * int(wrong)


@pytest.mark.parametrize(
    ("graph", "side"), [("line", "x < 5000"), ("line", "x > -5000"), ("plane", "y < 90")]
)
def test_a_wall_far_beyond_the_light_leaves_no_bands(graph, side):
    with pytest.raises(Error, match="differs from site to site"):
        qwoptics.bands(walk(make.coin(ry=f"1 if {side} else -1"), graph=graph), 4)


@pytest.mark.parametrize(("coin", "crosses"), [("hadamard", True), ({"ry": "pi/2"}, False)])
def test_the_table_says_when_a_band_crosses_pi(coin, crosses):
    """Both walks have open gaps. The Hadamard coin's determinant moves its bands to around 0 and π."""
    step = [{"coin": coin}, {"shift": {0: -1, 1: 1}}]
    walk = {"graph": "line", "input": {"site": 0}, "steps": [{"repeat": 2, "steps": step}]}
    found = qwoptics.bands(qwoptics.from_dict(walk))
    assert ("A band crosses" in found._repr_html_()) == crosses
