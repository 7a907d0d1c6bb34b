import numpy as np
import pytest

from qwoptics.walk.algorithms import algorithm, best_iterations
from qwoptics.walk.functions import Function, marking, parity, periodic
from qwoptics.walk.promises import broken_promise


def table(*values, outputs=1):
    return Function(np.array(values), outputs)


@pytest.mark.parametrize(
    ("name", "function"),
    [
        ("deutsch-jozsa", table(1, 1, 1, 1)),
        ("deutsch-jozsa", table(0, 0, 0, 1, 1, 1, 1, 0)),
        ("bernstein-vazirani", table(1, 0, 0, 1)),
        ("simon", periodic(5, 3)),
        ("grover", marking(np.array([1, 2, 7]), 3)),
    ],
)
def test_a_promise_that_is_kept(name, function):
    assert broken_promise(algorithm(name, function, "ancilla")) is None


@pytest.mark.parametrize(
    ("name", "function", "how"),
    [
        ("deutsch-jozsa", table(0, 0, 0, 1), "1 on 1 of 4 inputs"),
        ("bernstein-vazirani", table(0, 1, 1, 1), "s = 11, and 1 of 4 rows disagree, the first at 11"),
        ("simon", table(0, 1, 2, 3, outputs=2), "not two-to-one"),
        ("simon", table(0, 0, 1, 2, 1, 2, 3, 3, outputs=2), "gives 001, which does not hold at 010"),
        ("grover", table(0, 0, 0, 0), "marks no input"),
        ("grover", table(0, 1, 1, 0), "marks 2 of 4"),
    ],
)
def test_a_broken_promise_says_how(name, function, how):
    assert how in broken_promise(algorithm(name, function, "no-ancilla")).message


@pytest.mark.parametrize("name", ["deutsch-jozsa", "bernstein-vazirani"])
def test_one_row_in_a_million(name):
    function = parity(0x5A5A5, 20)
    function.table[777_777] ^= 1
    assert broken_promise(algorithm(name, function, "no-ancilla")).code == "promise"


def test_grover_takes_fewer_rounds_for_more_marks():
    assert [best_iterations(marking(np.arange(marks), 8)) for marks in (1, 4, 64)] == [12, 6, 1]
