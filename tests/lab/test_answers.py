"""Answers come from the light alone."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from qwoptics import simulate
from qwoptics.compiler.driver import compile
from qwoptics.core.labels import Labels, bit_string
from qwoptics.optics.flaws import BeamSplitter, WavePlate
from qwoptics.optics.hardware import TYPICAL, Detector, Hardware
from qwoptics.optics.netlist import Detectors
from qwoptics.walk.algorithms import SCHEMES, algorithm
from qwoptics.walk.functions import Function, marking, parity, periodic


def bench(name, function, scheme="no-ancilla", **options):
    return compile(algorithm(name, function, scheme, **options), optimize=False)


def said(netlist, **options):
    result = simulate(netlist, **options)
    return result.answer, [warning.code for warning in result.warnings]


def search(marked, bits, scheme="no-ancilla", **options):
    return bench("grover", marking(np.array(marked, int), bits), scheme, **options)


def with_detectors(netlist, names):
    """Only the detectors with these labels, listed in this order, as a hand-written file has them."""
    old = netlist.watching
    numbers = np.array([names.index(old.labels[k]) if old.labels[k] in names else -1 for k in old.outcomes])
    kept = numbers >= 0
    detectors = Detectors(old.paths[kept], old.polarizations[kept], numbers[kept], Labels.of(names))
    return replace(netlist, detectors=detectors)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("measure_all", [False, True])
def test_every_function_of_two_bits(scheme, measure_all):
    for table in product([0, 1], repeat=4):
        function = Function(np.array(table))
        answer = {0: "constant", 2: "balanced", 4: "constant"}.get(sum(table))
        netlist = bench("deutsch-jozsa", function, scheme, measure_all=measure_all)
        assert said(netlist) == (answer, [] if answer else ["promise"])
        secret = answer and f"{table[2] ^ table[0]}{table[1] ^ table[0]}"
        assert said(bench("bernstein-vazirani", function, scheme)) == (secret, [] if answer else ["promise"])


@pytest.mark.parametrize(
    ("name", "secret", "shown"),
    [
        ("deutsch-jozsa", 5, "3.63798e-12"),
        ("deutsch-jozsa", 0, "1 - 3.81469e-06"),
        ("bernstein-vazirani", 5, "1 - "),
    ],
)
def test_one_wrong_row_in_a_million(name, secret, shown):
    function = parity(secret, 20)
    function.table[12345] ^= 1
    result = simulate(bench(name, function))
    (warning,) = result.warnings
    assert result.answer is None and warning.code == "promise" and shown in warning.message


def test_answers_are_read_from_the_text_of_the_labels():
    netlist = bench("bernstein-vazirani", parity(0b110, 3))
    assert said(with_detectors(netlist, ["111", "110", "001"])) == ("110", [])
    assert said(with_detectors(netlist, ["111"])) == (None, ["promise"])
    assert said(with_detectors(netlist, ["110", "left"])) == (None, ["unclear"])
    assert said(replace(netlist, detectors=None)) == (None, ["unclear"])
    assert said(replace(netlist, algorithm=None)) == (None, [])


def test_deutsch_jozsa_without_a_detector_for_zero():
    balanced, constant = (bench("deutsch-jozsa", parity(s, 2), measure_all=True) for s in (3, 0))
    assert said(with_detectors(balanced, ["11"])) == ("balanced", [])
    assert said(with_detectors(constant, ["11"])) == (None, ["unclear"])


@pytest.mark.parametrize("bits", [1, 2, 3])
def test_simon_finds_every_period(bits):
    for period in range(1, 2**bits):
        netlist = bench("simon", periodic(period, bits))
        assert said(netlist) == said(netlist, shots=60, seed=1) == (bit_string(period, bits), [])


@pytest.mark.parametrize(
    ("table", "how"),
    [
        ([0, 1, 2, 3, 4, 5, 6, 7], "no period"),
        ([0, 0, 0, 0, 1, 1, 1, 1], "3 periods"),
        ([0, 0, 1, 1, 2, 2, 2, 2], "not equally likely"),
        ([0, 0, 1, 1, 2, 3, 2, 3], "no period"),
    ],
)
def test_simon_with_a_broken_promise(table, how):
    result = simulate(bench("simon", Function(np.array(table), 3)), shots=100, seed=1)
    (warning,) = result.warnings
    assert result.answer is None and warning.code == "promise" and how in warning.message


def test_simon_answers_exactly_when_the_shots_fix_the_period():
    netlist, seen = bench("simon", periodic(0b1010, 4)), set()
    for seed in range(40):
        outcomes = [int(label, 2) for label in simulate(netlist, shots=4, seed=seed).counts]
        fitting = [s for s in range(1, 16) if all((y & s).bit_count() % 2 == 0 for y in outcomes)]
        seen.add(len(fitting) == 1)
        wanted = ("1010", []) if len(fitting) == 1 else (None, ["few-shots"])
        assert said(netlist, shots=4, seed=seed) == wanted
    assert seen == {False, True}


@pytest.mark.parametrize("scheme", SCHEMES)
def test_grover_names_the_lowest_marked_input(scheme):
    assert said(search([13, 6, 9], 5, scheme)) == ("00110", [])


def test_grover_still_names_a_marked_input_after_overshooting():
    netlist = search([3], 3, iterations=4)
    assert simulate(netlist).probabilities["011"] < 1 / 8
    assert said(netlist) == said(netlist, hardware=TYPICAL) == ("011", ["unclear"])


@pytest.mark.parametrize(("marked", "iterations"), [([], None), ([0, 1, 2, 7], None), ([5], 0)])
def test_even_light_names_no_marked_input(marked, iterations):
    assert said(search(marked, 3, iterations=iterations)) == (None, ["promise"])


@pytest.mark.parametrize(
    ("name", "function", "answer"),
    [
        ("deutsch-jozsa", parity(0, 3), "constant"),
        ("deutsch-jozsa", parity(3, 3), "balanced"),
        ("bernstein-vazirani", parity(6, 3), "110"),
        ("simon", periodic(5, 3), "101"),
        ("grover", marking(np.array([6]), 3), "110"),
    ],
)
def test_lossy_and_uneven_parts_give_the_same_answer(name, function, answer):
    hardware = replace(TYPICAL, bs=BeamSplitter(0.7, 0.47), detector=Detector(0.1))
    assert said(bench(name, function), hardware=hardware) == (answer, [])


def test_the_promise_is_judged_on_ideal_light():
    netlist = bench("bernstein-vazirani", marking(np.array([1]), 4))
    assert said(netlist, hardware=TYPICAL) == (None, ["promise"])


def test_parts_too_poor_for_the_answer():
    netlist = bench("bernstein-vazirani", parity(0b011, 3))
    assert said(netlist, hardware=Hardware(bs=BeamSplitter(reflectance=0))) == ("000", ["unclear"])
    assert said(netlist, hardware=Hardware(hwp=WavePlate(transmission=0))) == (None, ["unclear"])
