"""The oracle algorithms, each written as an ordinary walk on a register."""

from __future__ import annotations

import math

from qwoptics.core.diagnostics import fault
from qwoptics.walk import coins
from qwoptics.walk.functions import Function
from qwoptics.walk.program import Input, Measure, Program
from qwoptics.walk.spaces import Register
from qwoptics.walk.steps import Barrier, Gate, Oracle, Repeat, Step

ALGORITHMS = ("deutsch", "deutsch-jozsa", "bernstein-vazirani", "simon", "grover")
SCHEMES = ("ancilla", "no-ancilla")


def oracle_step(function: Function, scheme: str | None) -> Oracle:
    """The oracle for a scheme. Without one, or for several output bits, it is |x, y> → |x, y xor f(x)>."""
    if scheme is None or function.outputs > 1:
        return Oracle("xor", function, function.span)
    return Oracle("flip" if scheme == "ancilla" else "phase", function, function.span)


def oracle_alone(function: Function, scheme: str | None) -> Program:
    box = oracle_step(function, scheme)
    scheme = None if box.kind == "xor" else scheme
    return Program(Register(box.qubits, box.span), (box,), scheme=scheme, function=function)


def best_iterations(function: Function) -> int:
    """Grover's number of rounds for M marked inputs among N: the floor of π/4 · √(N / M)."""
    marked = int(function.table.sum())
    return math.floor(math.pi / 4 * math.sqrt(len(function.table) / max(marked, 1)))


def algorithm(
    name: str, function: Function, scheme: str, *, iterations: int | None = None, measure_all: bool = False
) -> Program:
    """The whole algorithm. `measure_all` gives Deutsch-Jozsa a detector for every outcome."""
    if name != "simon" and function.outputs > 1:
        raise fault(
            "size", f"{name} takes a function with one output bit, not {function.outputs}", function.span
        )
    if name == "deutsch" and function.bits != 1:
        message = f"deutsch takes a function of one bit, not {function.bits}"
        raise fault("size", message, function.span, "use algorithm: deutsch-jozsa")
    box = oracle_step(function, None if name == "simon" else scheme)
    space = Register(box.qubits, box.span)
    ancilla = box.kind == "flip"
    inputs = tuple(range(ancilla, ancilla + function.bits))
    spread = Gate(coins.H, inputs)
    # The coin goes last, as it does on the paper's bench.
    gather = Gate(coins.H, inputs if ancilla else (*inputs[1:], 0))
    steps: list[Step] = [Barrier("prepare")]
    if ancilla:
        # The photon is still on path 0, so that is the only one on which the coin is flipped.
        steps += [Gate(coins.X, (0,), tuple((qubit, 0) for qubit in inputs)), Gate(coins.H, (0,))]
    steps.append(spread)
    if name == "grover":
        negate_zero = Gate(-coins.Z, inputs[:1], tuple((qubit, 0) for qubit in inputs[1:]))
        rounds = best_iterations(function) if iterations is None else iterations
        steps.append(Repeat(rounds, (box, Barrier("diffuse"), gather, negate_zero, spread), box.span))
    else:
        steps += [box, Barrier("interfere"), gather]
    one_detector = name in ("deutsch", "deutsch-jozsa") and not measure_all
    return Program(
        space,
        tuple(steps),
        Input.basis(0),
        Measure("zeros" if one_detector else "qubits", inputs),
        algorithm=name,
        scheme=None if name == "simon" else scheme,
        function=function,
    )
