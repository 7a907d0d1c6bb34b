"""Arithmetic and Boolean expressions, against Python's own arithmetic."""

import cmath
import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qwoptics
from qwoptics.core.diagnostics import Error
from qwoptics.formats.syntax.document import Faults
from qwoptics.formats.syntax.expressions import Numbers
from qwoptics.formats.syntax.nodes import from_data
from tests.formats.reader_helpers import refusal, table_of

VALUES = {
    "1e-3": 0.001,
    "−.5": -0.5,
    "3π/4": 0.75 * math.pi,
    "2 PI": math.tau,
    "1+2i": 1 + 2j,
    "(0.5-1e-2j)": 0.5 - 0.01j,
    "e^(iπ/3)": cmath.exp(1j * math.pi / 3),
    "sqrt(-4)": 2j,
    "(-8)**(1/3)": (-8) ** (1 / 3),
    "-2^2": -4,
    "2**3**2": 512,
    "3² × 2": 18,
    "2(1 + 2)": 6,
    "-7 % 3 + 7 // 2": 5,
    "45°": math.pi / 4,
    "45/2 deg": math.pi / 8,
    "(30 + 15) Degrees": math.pi / 4,
    "30*deg + 1rad": math.pi / 6 + 1,
    "acos(0.3) + tanh(2) - abs(3 + 4i)": math.acos(0.3) + math.tanh(2) - 5,
    "atan2(1, -2) * max(1, 5, 3)": 5 * math.atan2(1, -2),
    "1 if 1 < 2 ≤ 2 and not 3 == 4 else 1/0": 1,
    "(2 in [1, 2]) + (2 not in (1, 2))": 1,
    "0b101": 5,
    "12_000": 12000,
    "+".join(["1"] * 900): 900,
}
REFUSED = {
    "1 +": "expression",
    "pi.real": "expression",
    "[1][0]": "expression",
    "'a'": "expression",
    "(lambda: 1)()": "expression",
    "sin(1, 2)": "expression",
    "max(*[1])": "expression",
    "1 > 0 & 2 > 1": "expression",
    "1 500": "expression",
    "open(1)": "unknown-name",
    "pie": "unknown-name",
    "1/2pi": "ambiguous",
    "2^-3pi": "ambiguous",
    "pi/2 deg": "ambiguous",
    "90deg/45deg": "ambiguous",
    "1,000": "ambiguous",
    "1 + 011": "ambiguous",
    ".inf": "not-finite",
    "NaN": "not-finite",
    "1e999": "not-finite",
    "log(0)": "not-finite",
    "1/(1/0)": "not-finite",
    "1/0 > 0": "not-finite",
    "8**8**8**8": "not-finite",
    "1e16": "limit",
    "(" * 40 + "1" + ")" * 40: "limit",
    "-" * 500 + "1": "limit",
    "+".join(["1"] * 2000): "limit",
}


def short(text):
    return text[:30]


@pytest.mark.parametrize("text", VALUES, ids=short)
def test_a_number(text):
    assert Numbers(Faults()).number(from_data(text)) == pytest.approx(VALUES[text], abs=1e-14)


@pytest.mark.parametrize("text", REFUSED, ids=short)
def test_what_is_no_number(text):
    with pytest.raises(Error) as caught:
        Numbers(Faults()).number(from_data(text))
    assert [found.code for found in caught.value.diagnostics] == [REFUSED[text]]


@pytest.mark.parametrize(
    "text",
    [
        "1/x if x != 0 else t",
        "x != 0 and 6/x > t",
        "x % 3 - x // 2 * t",
        "(x > 0) - (x < -1 or x == 2)",
        "2**x + min(x, t)",
        "-2 < x <= t",
    ],
)
def test_a_formula_on_arrays_agrees_with_python_site_by_site(text):
    sites = np.arange(-4, 5)
    found = Numbers(Faults()).formula(from_data(text), ("x", "t"))({"x": sites, "t": 2}, real_only=True)
    assert found == pytest.approx([float(eval(text, {"x": x, "t": 2})) for x in sites.tolist()])


SPELLINGS = {
    "~": ["not ", "~", "!", "¬"],
    "&": ["AND", "&", "∧"],
    "^": ["xor", "^", "⊕"],
    "|": ["or", "|", "∨"],
}
TREES = st.recursive(
    st.sampled_from(["0", "1", "x1", "x2", "x5", "x8"]),
    lambda inner: (
        st.builds("~{}".format, inner)
        | st.builds("({})".format, inner)
        | st.builds("{} {} {}".format, inner, st.sampled_from("&^|"), inner)
    ),
    max_leaves=12,
)


@given(TREES, st.randoms(use_true_random=False))
def test_boolean_operators_bind_as_pythons_bitwise_ones_do(tree, chance):
    text = "".join(chance.choice(SPELLINGS.get(sign, [sign])) for sign in tree)
    code = compile(tree, "tree", "eval")
    rows = [{f"x{k}": bit for k, bit in enumerate(row, 1)} for row in itertools.product((0, 1), repeat=8)]
    assert table_of(f"{{expression: {text}, bits: 8}}") == "".join(str(eval(code, row) & 1) for row in rows)


def test_a_function_written_out_minterm_by_minterm(rng):
    table = "".join(map(str, rng.integers(2, size=1024)))
    terms = (
        " and ".join(f"{'not ' * (bit == '0')}x{k}" for k, bit in enumerate(f"{row:010b}", 1))
        for row in range(1024)
        if table[row] == "1"
    )
    assert table_of(" or ".join(terms)) == table


def test_a_long_formula_of_many_bits_is_refused_before_it_is_evaluated():
    (error,) = refusal("oracle: " + " ^ ".join(["x23"] * 40_000))
    assert error.code == "limit" and "65,536 for 23 bits" in error.message


@pytest.mark.parametrize("written", ["2pi i/3", "2 i pi/3", "2π i / 3", "k pi i/3", "i pi k/3"])
def test_pi_and_i_multiply_their_neighbours(written):
    program = qwoptics.loads(f"qubits: 1\nparameters: {{k: 2, w: {written}}}")
    assert program.parameters["w"] == pytest.approx(2j * np.pi / 3)


@pytest.mark.parametrize("loss", ["3dB", "3 dB", "-3db", "a dB", "(1 + 2)dB", "{H: 3dB}", "(3 + x) dB"])
def test_a_loss_in_decibels(loss):
    program = qwoptics.loads(f"qubits: 1\nparameters: {{a: 3}}\nsteps:\n  - loss: {loss}")
    assert qwoptics.simulate(program).undetected == pytest.approx(1 - 10**-0.3)


@pytest.mark.parametrize("target", ["cubes", "displacers", "loop"])
@pytest.mark.parametrize("loss", ["250dB", "(250 + 0*t) dB"])
def test_a_great_loss_in_decibels_keeps_its_digits(target, loss):
    program = qwoptics.loads(f"qubits: 1\ntarget: {target}\nsteps:\n  - repeat: 1\n    steps: [loss: {loss}]")
    assert qwoptics.simulate(program).probabilities["0"] / 1e-25 == pytest.approx(1)


@pytest.mark.parametrize(("loss", "words"), [("0,5dB", "'0,5'"), ("1dB + 2dB", "dB can only end")])
def test_decibels_that_cannot_be_read(loss, words):
    with pytest.raises(Error, match=words):
        qwoptics.loads(f"qubits: 1\nsteps:\n  - loss: {loss}")


def test_hardware_and_netlists_in_decibels(tmp_path):
    (tmp_path / "h.yaml").write_text("pbs: {transmission: 0.5dB, h_leak: -20 dB}")
    pbs = qwoptics.load_hardware(tmp_path / "h.yaml").pbs
    assert (pbs.transmission, pbs.h_leak) == pytest.approx((10**-0.05, 0.01))
    bench = "{netlist: 1, paths: 1, stages: [{name: a, parts: [{type: ppbs, path: 0, h: 10dB, v: 1}]}]}"
    assert qwoptics.simulate(qwoptics.loads(bench)).undetected == pytest.approx(0.9)
