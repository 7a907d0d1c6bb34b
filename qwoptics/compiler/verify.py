"""Compares a netlist with its program, on what the program says must be preserved.

The program is evolved by `walk` and the netlist is simulated by `optics`, which share no code.
"""

from __future__ import annotations

import numpy as np

from qwoptics.arrays import Complexes
from qwoptics.diagnostics import fault, quoted
from qwoptics.labels import Labels
from qwoptics.optics import engine
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.outcomes import Probabilities, detect
from qwoptics.optics.parts import cis
from qwoptics.walk.evolve import evolve
from qwoptics.walk.program import Program

WHOLE_UNITARY_PATHS = 64
"""Up to this many paths the whole unitary is compared, and beyond them seeded random states."""

RANDOM_STATES = 3


def verify(source: Program | Netlist, netlist: Netlist, *, tolerance: float = 1e-9) -> None:
    """Raise an Error unless the netlist does what its source does."""
    how = difference(source, netlist, tolerance=tolerance)
    if how is not None:
        raise fault("verify", f"the netlist does not match its source: {how}", source.span)


def difference(wanted: Program | Netlist, found: Program | Netlist, *, tolerance: float = 1e-9) -> str | None:
    """How `found` differs from `wanted` in what `wanted` preserves, or None if it does not."""
    preserved = wanted.preserved
    if preserved == "probabilities":
        return _compare_outcomes(_probabilities(wanted), _probabilities(found), tolerance)
    if wanted.paths != found.paths:
        return f"it has {found.paths} paths, not {wanted.paths}"
    inputs = None if preserved == "state" else _inputs(wanted.paths)
    expected, actual = _output(wanted, inputs), _output(found, inputs)
    error = float(abs(actual * np.exp(1j * np.angle(np.vdot(actual, expected))) - expected).max())
    if error <= tolerance:
        return None
    what = "output state" if preserved == "state" else "unitary"
    return f"its {what} differs by {error:.6g} in an amplitude, global phase aside"


def _inputs(paths: int) -> Complexes:
    if paths <= WHOLE_UNITARY_PATHS:
        return np.eye(2 * paths, dtype=complex).reshape(2, paths, -1)
    # Unit amplitudes with random phases, so that a fault on one path is as plain as in the whole unitary.
    return cis(np.random.default_rng(0).uniform(0, 360, (2, paths, RANDOM_STATES)))


def _output(source: Program | Netlist, inputs: Complexes | None) -> Complexes:
    if isinstance(source, Program):
        return evolve(source, inputs)
    return engine.output_state(source) if inputs is None else engine.propagate(source.ranks(), inputs)


def _probabilities(source: Program | Netlist) -> Probabilities:
    state = _output(source, None)
    if isinstance(source, Netlist):
        return detect(source, state)
    outcomes, labels = source.outcomes()
    watched = outcomes >= 0
    return Probabilities(
        labels, np.bincount(outcomes[watched], abs(state[watched]) ** 2, len(labels)).astype(float)
    )


def _compare_outcomes(wanted: Probabilities, found: Probabilities, tolerance: float) -> str | None:
    if _same_naming(wanted.labels, found.labels):
        label = wanted.labels[int(abs(wanted.array - found.array).argmax())]
    else:
        first, second = wanted.nonzero(), found.nonzero()
        label = max(first | second, key=lambda k: abs(first.get(k, 0) - second.get(k, 0)), default="")
    expected, actual = wanted.get(label, 0.0), found.get(label, 0.0)
    if abs(expected - actual) <= tolerance:
        return None
    gap = abs(expected - actual)
    return f"outcome {quoted(label)} has probability {actual:.6g}, not {expected:.6g} (off by {gap:.6g})"


def _same_naming(first: Labels, second: Labels) -> bool:
    """True for equal ranges of bit strings or numbers, which spares making a million names."""
    ranges = type(first) is type(second) and type(first) is not Labels
    return ranges and len(first) == len(second) > 0 and first[0] == second[0]
