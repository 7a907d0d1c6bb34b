"""Finds angles whose unit has slipped: degrees left bare, or turned into radians twice.

An expression is multiplied out into terms, with 1 for whatever varies. Each term counts the factors that
make it radians. None, in a large term, looks like degrees; two are one too many.
"""

from __future__ import annotations

import ast
import math
from collections.abc import Callable, Iterator
from functools import reduce
from typing import NamedTuple

from qwoptics.formats.syntax.arithmetic import DEGREE, Expression, chain, unit_of

MOST_TERMS = 12
_FAMILIAR = (22.5, 30, 45, 60, 90, 120, 135, 180, 270, 360)
_TURNING = ("sin", "cos", "tan")
_INVERSES = {"arg", "atan2", "arctan2", *(arc + name for arc in ("a", "arc") for name in _TURNING)}


class Term(NamedTuple):
    """A product. `above` and `below` hold its bare factors other than 1, as magnitudes.

    `degrees` and `radians` are the powers of the unit deg, and of what is in radians already, such as π.
    `settled` says that the term carries the unit rad, which ends all doubt unless it has deg too.
    """

    size: float = 1
    above: tuple[float, ...] = ()
    below: tuple[float, ...] = ()
    degrees: int = 0
    radians: int = 0
    varies: bool = False
    imaginary: bool = False
    settled: bool = False

    def times(self, other: Term) -> Term:
        return Term(
            self.size * other.size,
            (self.above + other.above)[:MOST_TERMS],
            (self.below + other.below)[:MOST_TERMS],
            self.degrees + other.degrees,
            self.radians + other.radians,
            self.varies or other.varies,
            self.imaginary != other.imaginary,
            self.settled or other.settled,
        )

    def inverse(self) -> Term:
        size = 1 / self.size if self.size else 0
        return Term(
            size,
            self.below,
            self.above,
            -self.degrees,
            -self.radians,
            self.varies,
            self.imaginary,
            self.settled,
        )

    @property
    def bare(self) -> bool:
        return not self.settled and self.degrees + self.radians <= 0

    @property
    def converted_twice(self) -> bool:
        by_hand = any(factor in (180, 360) for factor in self.below)
        twice = self.degrees + self.radians > 1 and (self.degrees > 0 or by_hand)
        return twice or (self.settled and self.degrees > 0)

    def looks_like_degrees(self, most: float) -> bool:
        """Above `most`, and round if it is a rate as in 10*t; or a share of a familiar angle, as 90/16 is."""
        if not self.bare:
            return False
        if self.size > most:
            return not self.varies or self.size % 5 == 0 or self.size % 7.5 == 0 or self._is_share
        return self._is_share

    @property
    def _is_share(self) -> bool:
        whole = all(factor % 1 == 0 or factor in _FAMILIAR for factor in (*self.above, *self.below))
        return (
            whole
            and not self.radians
            and any(factor in _FAMILIAR and factor not in self.below for factor in self.above)
        )


Terms = list[Term]
VARYING = Term(varies=True)


def number(value: complex) -> Term:
    size = abs(value)
    return Term(size, (size,) * (size != 1), imaginary=abs(value.imag) > abs(value.real))


class Units:
    """The terms of an expression's parts. `named` gives those of a name in it."""

    def __init__(self, expression: Expression, named: Callable[[str], Terms]) -> None:
        self.expression, self.named = expression, named
        self._known: dict[ast.expr, Terms] = {}

    def whole(self) -> Terms:
        return self._terms(self.expression.tree)

    def arguments(self) -> Iterator[tuple[str, Terms]]:
        """Each function in it that takes an angle, with the terms of that angle."""
        for tree in self.expression.nodes:
            match tree:
                case ast.Call(func=ast.Name(id=name), args=[argument]):
                    function = self.expression.word(name).lower()
                    if function in _TURNING:
                        yield function, self._terms(argument)
                    elif function == "exp":
                        yield function, [term for term in self._terms(argument) if term.imaginary]
                case ast.BinOp(left=ast.Name(id=name), op=ast.Pow(), right=argument):
                    if self.expression.word(name) == "e":
                        yield "exp", [term for term in self._terms(argument) if term.imaginary]

    def _terms(self, tree: ast.expr) -> Terms:
        if tree not in self._known:
            self._known[tree] = self._expanded(tree)
        return self._known[tree]

    def _expanded(self, tree: ast.expr) -> Terms:
        match tree:
            case _ if unit := unit_of(tree):
                return [Term(DEGREE, degrees=1) if unit == DEGREE else Term(settled=True)]
            case ast.Constant(value=float() | complex() as value):
                return [number(value)]
            case ast.Subscript(value=table):
                return self._terms(table)
            case ast.Name(id=name):
                return self.named(self.expression.word(name))
            case ast.UnaryOp(op=ast.USub() | ast.UAdd(), operand=operand):
                return self._terms(operand)
            case ast.IfExp(body=yes, orelse=no):
                return largest(self._terms(yes) + self._terms(no))
            case ast.BinOp():
                operators, (first, *others) = chain(tree)
                steps = zip(operators, map(self._terms, others), strict=True)
                return reduce(lambda left, step: _joined(left, *step), steps, self._terms(first))
            case ast.Call(func=ast.Name(id=name), args=arguments):
                return self._called(self.expression.word(name).lower(), arguments)
        return [VARYING]

    def _called(self, function: str, arguments: list[ast.expr]) -> Terms:
        if function == "radians":
            return _product(self._terms(arguments[0]), [Term(DEGREE, degrees=1)])
        if function in ("abs", "min", "max"):
            return largest([term for argument in arguments for term in self._terms(argument)])
        return [Term(varies=True, radians=int(function in _INVERSES))]


def _joined(left: Terms, operator: ast.operator, right: Terms) -> Terms:
    match operator:
        case ast.Add() | ast.Sub():
            return largest(left + right)
        case ast.Mult():
            return _product(left, right)
        case ast.Div():
            # One term stands for a sum, as T does for T + 1.
            return _product(left, [largest(right)[0].inverse()])
        case ast.Mod() if not all(term.bare for term in right):
            return right
    return [VARYING]


def _product(left: Terms, right: Terms) -> Terms:
    return largest([one.times(other) for one in _scaled(left) for other in _scaled(right)])


def _scaled(terms: Terms) -> Terms:
    """A factor's terms. In (x - 20) * k the 20 is a site, and says nothing about the unit."""
    return [term for term in terms if term.varies or not term.bare] if VARYING in terms else terms


def largest(terms: Terms) -> Terms:
    if len(terms) == 1:
        return terms
    return sorted(dict.fromkeys(terms), key=lambda term: -term.size)[:MOST_TERMS]


def slip(terms: Terms, most: float = math.tau) -> tuple[str, str] | None:
    """What is wrong with an angle of these terms, and advice. The first follows the angle's name."""
    if any(term.converted_twice for term in terms):
        return (
            "is turned from degrees into radians twice",
            "a value with a unit, or with π in it, is in radians already",
        )
    advice = "put deg after each number that is in degrees, or rad if radians are meant"
    if any(term.looks_like_degrees(most) for term in terms):
        return "is taken as radians, but it looks like degrees", advice
    if any(term.degrees > 0 for term in terms) and any(
        term.bare and term.size > 1 and term.size % 1 == 0 for term in terms
    ):
        return "mixes degrees with a bare number, which is taken as radians", advice
    return None
