"""`random`, `normal` and lists, and batches of draws against one program for each seed."""

import math
import pickle
import struct

import numpy as np
import pytest
from scipy import stats

import qwoptics
from qwoptics import Error, make
from qwoptics.formats.syntax.chance import DRAWS
from qwoptics.walk.draws import batches
from qwoptics.walk.evolve import evolve
from qwoptics.walk.states import states

SHIFT = make.shift({0: -1, 1: 1})


def value(expression, seed=0):
    return (
        qwoptics.from_dict({"qubits": 1, "seed": seed, "parameters": {"a": expression}}).parameters["a"].real
    )


def as_documented(stream, *numbers):
    def mix(z):
        z %= 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        return z ^ z >> 31

    for number in numbers:
        stream = mix(stream + mix(int.from_bytes(struct.pack(">d", number + 0.0)) + 0x9E3779B97F4A7C15))
    return (stream >> 11) / 2**53


def test_the_numbers_never_change():
    assert value("random(1)") == 0.9241753384918256
    assert value("random(-3, 0.5, 2)", seed=10**15) == 0.3599469864756293
    assert value("normal(1, 2)", seed=7) == pytest.approx(1.5875724317066973, abs=1e-14)


def test_they_are_what_the_manual_defines():
    assert value("random(-3, 0.5)", seed=9) == as_documented(0, 9, -3, 0.5)
    first, second = as_documented(1, 9, 4), as_documented(2, 9, 4)
    wanted = math.sqrt(-2 * math.log(1 - first)) * math.cos(2 * math.pi * second)
    assert value("normal(4)", seed=9) == pytest.approx(wanted, abs=1e-14)


def test_equal_arguments_give_equal_numbers():
    assert value("random(1)") == value("random(1.0)") == value("random(2 > 1)") == value("random(1 + 0i)")
    assert value("random(0)") == value("random(0 * -1)") != value("random(0, 0)")
    assert value("random(1, 2)") != value("random(2, 1)")


@pytest.mark.parametrize(("name", "law"), [("random", "uniform"), ("normal", "norm")])
def test_the_draws_have_their_law_and_are_independent(name, law):
    seed, x, t = np.mgrid[0:40, -20:20, 0:40]
    with np.errstate(over="ignore"):
        draws, others = DRAWS[name](seed, x, t, 1), DRAWS[name](seed, x, t, 2)
        twins = DRAWS["normal" if name == "random" else "random"](seed, x, t, 1)
    assert stats.kstest(draws.ravel(), law).pvalue > 1e-3
    assert len(np.unique(draws)) == draws.size
    for neighbours in (others, twins, *(np.roll(draws, by, axis) for axis in range(3) for by in (1, 2, 16))):
        pairs = np.histogram2d(stats.rankdata(draws), stats.rankdata(neighbours), 16)[0]
        assert stats.chi2_contingency(pairs).pvalue > 1e-4


def line(*step, **keys):
    return make.walk(
        "line", [make.repeat(4, [*step, SHIFT])], **{"input": make.start(0, "R"), **keys}, seed=5
    )


PHASES = make.coin(matrix=[["exp(2*pi*i*random(x, 1))", 0], [0, "exp(2*pi*i*random(x, t))"]])
KITE = make.graph(edges=[[0, 1], [1, 2], [2, 0], [2, 3]])
BATCHED = {
    "phases": lambda: line(PHASES, make.coin("H")),
    "one angle": lambda: line(make.coin(ry="normal(1)")),
    "other lit modes": lambda: line(make.coin("H", at="random(x, t) < 0.5"), input=make.start(0)),
    "defined where chosen": lambda: line(make.coin(rx="acos(2 * random(x))", at="random(x) < 0.5")),
    "loss": lambda: line(make.coin("H"), make.loss({1: "random(x, t)"}, except_="random(x) < 0.3")),
    "traps": lambda: line(make.coin(ry="random(t)"), make.absorb("random(x) < 0.15")),
    "dephased": lambda: line(PHASES, make.coin("H"), make.dephase(0.3), make.absorb("random(x) < 0.1")),
    "any degree": lambda: make.walk(
        KITE,
        [make.repeat(3, [
            make.coin(phase="random(x, t)"), make.coin("grover"), make.loss("random(x) / 2"),
            make.oracle(make.function(marked="random(x, 1) < 0.5")), make.shift("flip-flop"),
        ])],
        input="uniform",
    ),
}  # fmt: skip
READ_AGAIN = {
    "parameter": lambda: line(make.coin(ry="b * x"), parameters={"a": ["random(1)"], "b": "2 * a[0]"}),
    "input": lambda: line(make.coin("H"), input=make.start(0, [1, "normal(1)"])),
    "strength": lambda: line(make.coin("H"), make.dephase("random(1)")),
    "gate": lambda: make.circuit(2, [make.gate("ry", 1, angle="normal(1)"), make.coin(rx="random(x)")]),
    "site": lambda: line(make.coin("H", at="floor(3 * random(1))")),
    "marked": lambda: make.continuous(KITE, 2, marked="random(x) < 0.5", input="uniform"),
}


@pytest.mark.parametrize("name", BATCHED | READ_AGAIN)
def test_a_batch_gives_what_the_bench_of_each_seed_does(name):
    program, found = pickle.loads(pickle.dumps((BATCHED | READ_AGAIN)[name]())), []
    assert program.random and not program.warnings
    for own, batch in batches(program, 5):
        assert batch.size == (5 if name in BATCHED else 1)
        chances, labels = list(states(own, batch, history=True))[-1].probabilities(own)
        for seed, column in zip(batch.seeds.tolist(), chances.T, strict=True):
            wanted = qwoptics.simulate(program.with_seed(seed)).probabilities
            assert column == pytest.approx([wanted.get(label, 0) for label in labels], abs=1e-12)
            assert column.sum() == pytest.approx(sum(wanted.values()))
            found.append(column @ np.arange(len(column)) ** 2)
    assert len(found) == 5 and np.ptp(found) > 1e-3


@pytest.mark.parametrize(
    ("program", "words"),
    [
        (lambda: line(input=make.start("floor(3 * random(1))")), "gives other sites or steps"),
        (lambda: line(make.loss("1.02 * random(1)")), r"share from 0 to 1.* with seed \d+"),
        (lambda: line(make.dephase("1.02 * random(1)")), r"from 0 to 1.* with seed \d+"),
        (
            lambda: make.walk(
                make.graph(path=2), [make.coin("X", at="random(x) < 0.05"), SHIFT], input=make.start(1)
            ),
            "off the edge",
        ),
    ],
)
def test_a_fault_in_a_later_draw_is_found(program, words):
    sound = program()
    with pytest.raises(Error, match=words):
        for own, batch in batches(sound, 300):
            list(states(own, batch))


def test_too_many_draws_are_refused_before_the_first():
    with pytest.raises(Error, match="for 1,000,000,000 draws"):
        next(batches(BATCHED["phases"](), 10**9))


def test_the_seed_may_be_a_parameter():
    program = qwoptics.loads("qubits: 1\nseed: s + 1\nparameters: {a: random(1), s: 2}")
    assert (program.seed, program.bind(s=8).parameters["a"]) == (3, value("random(1)", seed=9))


@pytest.mark.parametrize("given", [[0.5, "a", "30deg"], "[0.5, a, 30deg]", np.array([0.5, 1, np.pi / 6])])
def test_a_list_gives_each_turn_its_entry(given):
    steps = [make.repeat("len(turns)", [make.coin(rx="turns[t]", except_="x in walls"), SHIFT])]
    program = make.walk(
        "line", steps, input=make.start(0), parameters={"turns": [1], "a": 1, "walls": [1, 2]}
    )
    written = [step for angle in (0.5, 1, np.pi / 6) for step in (make.coin(rx=angle, at="x < 1"), SHIFT)]
    wanted = evolve(make.walk("line", written, input=make.start(0)))
    assert abs(evolve(program.bind(turns=given)) - wanted).max() < 1e-15
    assert program.parameters["walls"] == (1, 2)


@pytest.mark.parametrize("angle", ["theta[t][x + 4]", "theta[t, x + 4]"])
@pytest.mark.parametrize("form", [np.array, np.ndarray.tolist])
def test_a_table_has_an_angle_for_each_step_and_site(angle, form):
    table = np.add.outer(0.3 * np.arange(4), 0.1 * np.arange(9))
    program = line(make.coin(ry=angle), parameters={"theta": form(table)})
    np.testing.assert_allclose(evolve(program), evolve(line(make.coin(ry="0.3*t + 0.1*(x + 4)"))), atol=1e-12)
    assert program.parameters["theta"][3][8] == table[3, 8]


@pytest.mark.parametrize(
    ("angle", "table", "words"),
    [
        ("theta[t][0]", [[1], [2]], "no row 2 at t = 2"),
        ("theta[0][x]", [[1], [2]], "no column -4 at x = -4"),
        ("theta[0]", [[1], [2]], "is a table"),
        ("theta[0][0]", [1, 2], "is a list"),
        ("theta[0][0]", [[1, 2], [3]], "unlike the first"),
        ("theta[0][0]", [[1, 2], 3], "unlike the first"),
    ],
)
def test_a_faulty_table_is_named(angle, table, words):
    with pytest.raises(Error, match=words):
        line(make.coin(ry=angle), parameters={"theta": table})
