"""`random` and `normal`: numbers that depend on the seed and their arguments, and on nothing else.

Stored programs rely on these values, so their definition in docs/reference/expressions.md never changes.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from qwoptics.formats.syntax.operators import Value, real

SEED = "<seed>"
"""Its name among the values of an expression."""

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def _mix(z: Value) -> Value:
    """The output function of SplitMix64."""
    z = (z ^ z >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return z ^ z >> np.uint64(31)


def _uniform(stream: int, *numbers: Value) -> Value:
    """From the seed and then the arguments. Adding 0.0 turns -0.0 into 0.0."""
    state = np.uint64(stream)
    undefined: Value = 0.0
    for number in numbers:
        double = np.asarray(real(number) + 0.0, np.float64)
        state = _mix(state + _mix(double.view(np.uint64) + _GOLDEN))
        undefined = undefined + 0 * double
    return (state >> np.uint64(11)) * 2.0**-53 + undefined


def _random(*numbers: Value) -> Value:
    return _uniform(0, *numbers)


def _normal(*numbers: Value) -> Value:
    """By Box and Muller."""
    return np.sqrt(-2 * np.log(1 - _uniform(1, *numbers))) * np.cos(2 * np.pi * _uniform(2, *numbers))


DRAWS: dict[str, Callable[..., Value]] = {"random": _random, "normal": _normal}
