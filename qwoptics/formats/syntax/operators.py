"""The operators and functions of arithmetic expressions, on numbers or arrays.

Every value is a double, real or complex, and a truth value is 0 or 1. Whatever is infinite or undefined
becomes NaN and stays NaN, unless `if`, `and` or `or` passes it by.
"""

from __future__ import annotations

import ast
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

Value = Any
"""A number, or a numpy array of them."""


def real(value: Value) -> Value:
    """The real part, or NaN where there is more of an imaginary part than rounding leaves."""
    if not np.iscomplexobj(value):
        return value
    return np.where(abs(value.imag) <= 1e-12 * np.maximum(1, abs(value.real)), value.real, np.nan)


def finite(value: Value) -> Value:
    return value + 0 * value


def _on_reals(function: Callable[..., Value]) -> Callable[..., Value]:
    return lambda *values: function(*map(real, values))


def _widening(function: Callable[..., Value]) -> Callable[..., Value]:
    """A function that turns to complex numbers where real ones give no result."""

    def widened(first: Value, *others: Value) -> Value:
        result = function(first, *others)
        lost = np.isnan(result)
        return np.where(lost, function(first + 0j, *others), result) if lost.any() else result

    return widened


def _test(compare: Callable[[Value, Value], Value]) -> Callable[[Value, Value], Value]:
    return lambda left, right: compare(left, right) + 0 * abs(left) + 0 * abs(right)


def choose(condition: Value, yes: Value, no: Value) -> Value:
    return np.where(condition != 0, yes, no) + 0 * abs(condition)


ONE_ARGUMENT: dict[str, Callable[..., Value]] = {
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "abs")},
    **{name: getattr(np, name) for name in ("conj", "real", "imag")},
    **{name: _widening(getattr(np, name)) for name in ("sqrt", "log", "log2", "log10")},
    **{name: _on_reals(getattr(np, name)) for name in ("floor", "ceil", "round", "sign", "radians")},
    **{
        prefix + name: getattr(np, "arc" + name)
        for prefix in ("a", "arc")
        for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
    },
    "ln": _widening(np.log),
    "arg": np.angle,
    "int": _on_reals(np.trunc),
}
_TWO_ARGUMENTS: dict[str, Callable[..., Value]] = {
    **{name: _on_reals(getattr(np, name)) for name in ("atan2", "arctan2", "hypot", "mod")},
    "pow": _widening(np.power),
    "min": _on_reals(np.minimum),
    "max": _on_reals(np.maximum),
}
FUNCTIONS = ONE_ARGUMENT | _TWO_ARGUMENTS

OPERATORS: dict[type[ast.AST], Callable[..., Value]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: lambda left, right: finite(np.divide(left, finite(right))),
    ast.FloorDiv: _on_reals(np.floor_divide),
    ast.Mod: _on_reals(np.mod),
    ast.Pow: lambda left, right: finite(FUNCTIONS["pow"](left, right)),
    ast.UAdd: np.positive,
    ast.USub: lambda value: 0.0 - value,
    ast.Not: lambda value: choose(value, 0.0, 1.0),
    ast.And: lambda left, right: choose(left, right, 0.0),
    ast.Or: lambda left, right: choose(left, left, right),
    ast.Eq: _test(np.equal),
    ast.NotEq: _test(np.not_equal),
    ast.Lt: _on_reals(_test(np.less)),
    ast.LtE: _on_reals(_test(np.less_equal)),
    ast.Gt: _on_reals(_test(np.greater)),
    ast.GtE: _on_reals(_test(np.greater_equal)),
}


def folded(value: Value, operators: list[ast.operator], operands: tuple[Value, ...]) -> Value:
    for operator, operand in zip(operators, operands, strict=True):
        value = OPERATORS[type(operator)](value, operand)
    return value


def compared(operators: list[ast.cmpop], operands: tuple[Value, ...]) -> Value:
    tests = (OPERATORS[type(operator)](*operands[k : k + 2]) for k, operator in enumerate(operators))
    return reduce(OPERATORS[ast.And], tests)


def entry(listed: Value, *indices: Value) -> Value:
    """The entry of a list or table, with an index for each of its axes. NaN where there is no such entry."""
    inside, places = True, []
    for index, length in zip(map(real, indices), listed.shape, strict=True):
        nearest = np.round(index)
        fits = (abs(index - nearest) < 1e-9) & (nearest >= 0) & (nearest < length)
        places.append(np.where(fits, nearest, 0).astype(np.intp))
        inside = inside & fits
    return np.where(inside, listed[tuple(places)], np.nan)


def among(value: Value, choices: tuple[Value, ...], wanted: bool) -> Value:
    hits = sum((OPERATORS[ast.Eq](value, choice) for choice in choices), 0 * abs(value))
    return choose(hits, float(wanted), float(not wanted))
