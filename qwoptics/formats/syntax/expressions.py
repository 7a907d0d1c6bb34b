"""Numbers, angles and formulas in a document, with the parameters that they may name."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress

import numpy as np

from qwoptics.core import limits
from qwoptics.core.diagnostics import Error, nearest, quoted
from qwoptics.formats.syntax import comparisons, units
from qwoptics.formats.syntax.arithmetic import Expression
from qwoptics.formats.syntax.chance import SEED
from qwoptics.formats.syntax.document import Faults, known, text
from qwoptics.formats.syntax.formulas import LARGEST, Formula, refusal, shown
from qwoptics.formats.syntax.nodes import Array, Node, Scalar, Sequence
from qwoptics.formats.syntax.operators import Value, real
from qwoptics.formats.syntax.text import plain

CONSTANTS: dict[str, complex] = {
    "pi": math.pi,
    "tau": math.tau,
    "e": math.e,
    "i": 1j,
    "j": 1j,
    "true": 1.0,
    "false": 0.0,
}
VARIABLES = ("x", "y", "t")
MOST_AXES = 3
"""Of a table, which is enough for the step and both coordinates of a site."""
_CUT_EXPONENT = re.compile(r"(?<![\w.])([0-9.]++)e(?!\w|[+-][0-9]| *(?:\^|\*\*))", re.I)

_DECIMAL = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?"
_LITERAL = re.compile(rf"[+-]?{_DECIMAL}(?:j|[+-]{_DECIMAL}j)?")
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}(?:\.[0-9]{3})+")
_NOT_FINITE = re.compile(r"[+-]?\.?(?:nan|inf|infinity|∞)|.*\b(?:nan|inf)j\)?|\((?:nan|-?inf)[+-].*", re.I)


def _require_shape(node: Node, expression: Expression, word: str, axes: int) -> None:
    """A list or a table has to be indexed on all its `axes` wherever it is named, and nothing else may be."""
    indexed = expression.lists.count(word)
    if indexed and not axes:
        raise node.fault("bad-value", f"{quoted(word)} is one number, and no list")
    fits = all(len(indices) == axes for name, indices in expression.subscripts if name == word)
    if axes and not (fits and indexed == expression.names.count(word)):
        what, index = ("a list", "an index such as [t]") if axes == 1 else ("a table", f"{axes} indices")
        raise node.fault("bad-value", f"{quoted(word)} is {what}", f"take one entry, with {index}")


def without_decibels(node: Node) -> Node:
    """A share of power. One that is in dB is reworded as the share that passes; any other comes back itself.

    A passive part cannot amplify, so 3 dB and -3 dB both mean that about half of the power passes.
    """
    found = isinstance(node, Scalar) and re.fullmatch(r"(.*[^a-z_ *]|.+(?= ))[ *]*db", plain(node.text), re.I)
    if not found:
        return node
    Expression(found[1], node.span)  # A fault in it is reported in the words that were written.
    return node.reworded(f"10**(-abs({found[1]})/10)")


class Numbers:
    """Reads scalars as numbers.

    `parameters` holds the values that expressions may name; None marks one whose definition is faulty.
    `terms` tells the units that they are written in, and `used` collects the ones that were named.
    `in_doubt` says that the parameters could not be read, so an unknown name is no further fault.

    `seed` is None while it is unread or faulty. `random` says that something depends on it, and `drawn` is
    the first such value that was read as a plain number, which another seed has to read again.

    `batched` holds the parameters that a sweep would like to vary in one batch, and those defined by them,
    as `Formula.batched` does. `unbatched` collects the swept ones that were read as plain numbers after all.
    """

    def __init__(self, faults: Faults) -> None:
        self.faults = faults
        self.parameters: dict[str, Value | None] = {}
        self.terms: dict[str, units.Terms] = {}
        self.used: set[str] = set()
        self.in_doubt = False
        self.seed: int | None = None
        self.random = False
        self.drawn: Node | None = None
        self.batched: dict[str, str | Formula] = {}
        self.unbatched: set[str] = set()
        self._has_names = False
        self._examined: set[Expression] = set()
        self._by_lower_case: dict[str, str | None] = {}
        self._constants: dict[str, complex] = {}
        self._expressions: dict[str, Expression] = {}

    def declare(self, names: Iterable[str]) -> None:
        """Make parameters known, before they have values."""
        self._has_names = True
        for name in names:
            self.parameters[name] = None
            self._by_lower_case[name.lower()] = None if name.lower() in self._by_lower_case else name

    def define(self, name: str, node: Node) -> None:
        """Give a parameter its value, or an array if it is a list. Those that it names have theirs."""
        if not isinstance(node, Sequence):
            before = set(self.unbatched)
            self.parameters[name] = self.number(node)
            self.terms[name] = self._terms(node)
            if not self.mention(node).isdisjoint(self.batched):
                self.batched.setdefault(name, self.formula(node))
                self.unbatched = before
                del self._constants[text(node)]
            return
        self.parameters[name], self.terms[name] = self._table(node)

    def _table(self, node: Node, axes: int = MOST_AXES) -> tuple[Value, units.Terms]:
        """A list, or a list of rows that are equally long, and the units of its entries."""
        if not isinstance(node, Sequence) or not axes:
            return self.number(node), []
        if not len(node):
            raise node.mismatch("at least one number")
        if (
            isinstance(node, Array)
            and node.array.ndim <= axes
            and 0 < abs(node.array).max(initial=0) <= LARGEST
        ):
            return node.array.astype(complex), [units.number(float(abs(node.array).max()))]
        rows = self.faults.each(lambda row: self._table(row, axes - 1), node.items)
        for row, (values, _) in zip(node.items, rows, strict=True):
            if np.shape(values) != np.shape(rows[0][0]):
                raise row.fault(
                    "size", f"this row is {row.shown()}, unlike the first", "a table is a rectangle"
                )
        first = zip(node.items[:100], rows, strict=False)
        terms = [term for row, (_, own) in first for term in own or self._terms(row)]
        limits.require("work", len(rows) * np.size(rows[0][0]) * 200, node.span, " for this table")
        return np.array([values for values, _ in rows]), units.largest(terms)

    def _terms(self, node: Node) -> units.Terms:
        value = self.number(node)
        small = abs(value) <= 1 and _LITERAL.fullmatch(text(node))
        terms = [units.number(value)] if small else self._units(self.formula(node)).whole()
        # What is worked out from counts, such as n - 1, is as good as the number itself.
        unmarked = all(term.bare and not term.radians for term in terms) and len(terms) > 1
        return [units.number(value)] if unmarked else terms

    def mention(self, node: Node) -> set[str]:
        """The parameters that a value names, which count as used from now on."""
        named = {name for each in self._parsed(node) for name in map(self.parameter, each.names) if name}
        self.used |= named
        return named

    def names_any(self, node: Node, variables: Collection[str]) -> bool:
        words = (word for each in self._parsed(node) for word in each.names)
        return any(not self.parameter(word) and word.lower() in variables for word in words)

    def is_random(self, node: Node) -> bool:
        return any(each.draws for each in self._parsed(node))

    def _parsed(self, node: Node, axes: int = MOST_AXES) -> Iterator[Expression]:
        """The expressions in a value, list or table. A faulty one is reported when it is read."""
        if isinstance(node, Sequence):
            for entry in dict.fromkeys(node.items) if axes and not isinstance(node, Array) else ():
                yield from self._parsed(entry, axes - 1)
            return
        with suppress(Error):
            if not _LITERAL.fullmatch(text(node)):
                yield self.expression(node)

    def number(self, node: Node) -> complex:
        written = text(node, "a number")
        doubtful = "j" in self.parameters and written.endswith("j")
        if len(written) > 100 or doubtful or not _LITERAL.fullmatch(written):
            if written not in self._constants:
                formula = self.formula(node)
                self._constants[written] = complex(formula({}))
                self.fix(formula)
            return self._constants[written]
        value = complex(written)
        if not max(abs(value.real), abs(value.imag)) <= LARGEST:
            raise refusal(node, value)
        return value

    def fix(self, formula: Formula) -> None:
        """Note that a formula is worked out for this seed and these parameters alone."""
        self.unbatched |= formula.batched_names
        if formula.random:
            self.drawn = self.drawn or formula.node

    def real(self, node: Node) -> float:
        value = self.number(node)
        if value.imag and math.isnan(real(value)):
            raise refusal(node, value)
        return value.real

    def angle(self, node: Node) -> float:
        """Radians. What looks like degrees gets a warning."""
        value = self.real(node)
        if abs(value) > math.tau or not _LITERAL.fullmatch(text(node)):
            self.warn_of_degrees(self.formula(node))
        return value

    def integer(self, node: Node, low: int | None = None, high: int | None = None, what: str = "") -> int:
        """A whole number from `low` to `high`. `what` replaces the words for it in a message."""
        written = text(node, what or "a whole number")
        if written.isascii() and written.isdigit() and len(written) < 100:
            whole, close = int(written), True
        elif _THOUSANDS.fullmatch(written):
            message = f"{node.shown()} may have a decimal point or a thousands separator"
            raise node.fault("ambiguous", message, "write a whole number in digits alone")
        else:
            value = self.real(node)
            whole, close = round(value), abs(value - round(value)) < 1e-9
        if close and (low is None or whole >= low) and (high is None or whole <= high):
            return whole
        bounds = "" if low is None else f" from {low} " + ("up" if high is None else f"to {high}")
        worked_out = "" if _LITERAL.fullmatch(written) else f"its value is {shown(self.real(node))}"
        raise node.mismatch(what or f"a whole number{bounds}", worked_out)

    def fraction(self, node: Node) -> float:
        """A number from 0 to 1, or a percentage."""
        written = plain(text(node, "a number from 0 to 1"))
        percent = written.endswith("%")
        value = self.real(node.reworded(written[:-1])) / 100 if percent else self.real(node)
        if not 0 <= value <= 1:
            advice = f"for a percentage write {value:g}%" if 1 < value <= 100 and not percent else ""
            raise node.mismatch("a number from 0 to 1", advice)
        return value

    def expression(self, node: Node) -> Expression:
        written = text(node, "a number")
        if written not in self._expressions:
            if len(written) < 100 and _NOT_FINITE.fullmatch(plain(written)):
                raise refusal(node, math.nan)
            self._expressions[written] = Expression(written, node.span)
        return self._expressions[written]

    def formula(self, node: Node, variables: Collection[str] = ()) -> Formula:
        """An expression that may also name `variables`."""
        expression = self.expression(node)
        constants: dict[str, Value] = {}
        free: dict[str, str] = {}
        self.used.update(filter(None, map(self.parameter, expression.names)))
        if expression.draws and not (self._has_names or self.in_doubt):
            raise node.fault("unsupported", f"{node.shown()} needs a seed, which only a program has")
        if expression.draws:
            self.random, constants[SEED] = True, known(self.seed)
        for word in expression.names:
            name = word if word in variables else self.parameter(word) or word.lower()
            if name in variables:
                _require_shape(node, expression, word, 0)
                free[word] = name
                continue
            if name not in self.parameters and name not in CONSTANTS:
                raise self._unknown(node, word, variables)
            value = self.parameters[name] if name in self.parameters else CONSTANTS[name]
            if value is None:
                raise Error
            _require_shape(node, expression, word, np.ndim(value))
            constants[word] = value if np.count_nonzero(value.imag) else value.real
        batched = {
            word: self.batched[named]
            for word in constants
            if (named := self.parameter(word)) and named in self.batched
        }
        formula = Formula(expression, constants, free, node, batched)
        if expression not in self._examined:
            self._examined.add(expression)
            self._examine(formula)
        return formula

    def _examine(self, formula: Formula) -> None:
        """Warn of what is well-formed, but likely a slip."""
        node, expression = formula.node, formula.expression
        if self._has_names:
            for message, advice in self._misread_names(expression):
                self.faults.warn(node, "ambiguous", message, advice)
        for why, advice in comparisons.slips(expression):
            self.faults.warn(node, "ambiguous", f"{node.shown()} {why}", advice)
        if comparisons.takes_bounds(expression, formula.variables):
            message = f"in {node.shown()} the arguments only tell draws apart: they set no range or width"
            self.faults.warn(
                node, "ambiguous", message, "scale the draw, as in 2*pi*random(x) or 0.1*normal(x)"
            )
        if not all(draw.args for draw in expression.draws):
            message = f"in {node.shown()} a draw has no argument, so it is one number for the whole program"
            self.faults.warn(node, "ambiguous", message, "name what it varies with, as in random(x, t)")
        for function, terms in self._units(formula).arguments():
            if slip := units.slip(terms):
                self.faults.warn(
                    node, "degrees", f"the angle of {function} in {node.shown()} {slip[0]}", slip[1]
                )

    def _misread_names(self, expression: Expression) -> Iterator[tuple[str, str]]:
        """Letters that may be meant as parameters of their own. X, Y and I alone are just capitals."""
        for word in expression.names:
            meant = self.parameter(word) or word.lower()
            capital = (
                word in ("X", "Y", "I") and meant not in expression.names and meant not in self.parameters
            )
            if len(word) == 1 and meant != word and not capital:
                message = f"{quoted(word)} is not declared, so it is read as {quoted(meant)}"
                yield message, "if it is a value of its own, add it to 'parameters'"
        if (cut := _CUT_EXPONENT.search(expression.text)) and not self.parameter("e"):
            message = f"{quoted(cut[0])} has no exponent, so it is read as {cut[1]} times e = 2.718..."
            yield message, f"write the exponent without spaces, as in {cut[1]}e-3, or write {cut[1]}*e"
        for number in expression.suffixed:
            for letter in filter(str.isalpha, number):
                if letter == "J" or letter in self.parameters:
                    message = (
                        f"{quoted(number)} is read as one number, in which {quoted(letter)} is no parameter"
                    )
                    yield message, "put * before a parameter; an imaginary number is written as 2i"

    def _units(self, formula: Formula) -> units.Units:
        def named(word: str) -> units.Terms:
            if word in formula.variables:
                return [units.VARYING]
            if name := self.parameter(word):
                return self.terms[name]
            value = formula.constants[word]
            return [units.Term(value, radians=1) if word.lower() in ("pi", "tau") else units.number(value)]

        return units.Units(formula.expression, named)

    def parameter(self, word: str) -> str | None:
        """The parameter that a word names: in its own case, or else in another if that is not in doubt."""
        if word in self.parameters:
            return word
        if word in VARIABLES or word in CONSTANTS:
            return None
        return self._by_lower_case.get(word.lower())

    def warn_of_degrees(self, formula: Formula, most: float = math.tau, why: str = "above 2π") -> None:
        node, terms = formula.node, self._units(formula).whole()
        for result in formula.expression.bare_results():
            name = self.parameter(result) if isinstance(result, str) else None
            value = self.parameters[name] if name else result
            if isinstance(value, str | None) or abs(value) <= most:
                continue
            if not name or self.terms[name] == [units.number(value)]:
                number = shown(value)
                subject = f"{name[:60]} = {number}" if name else number
                message = f"{subject} is taken as radians, but it is {why} and looks like degrees"
                self.faults.warn(
                    node, "degrees", message, f"write {number}deg, or {number}rad if it is meant"
                )
                return
        if slip := units.slip(terms, most):
            self.faults.warn(node, "degrees", f"{node.shown()} {slip[0]}", slip[1])

    def _unknown(self, node: Node, word: str, variables: Collection[str]) -> Error:
        if self.in_doubt:
            return Error()
        if word.lower() in VARIABLES:
            advice = "x and t have values in a coin and its sites, and y does too on a grid or the plane"
            return node.fault("unknown-name", f"{quoted(word)} has no value here", advice)
        if word.lower() == "db":
            advice = "give a parameter a plain number, and put the unit last, as in 'loss: a dB'"
            return node.fault("unknown-name", "dB can only end a loss, a transmission or a leak", advice)
        close = nearest(word, [*self.parameters, *variables, "pi"])
        if close:
            self.used.add(close)
            return node.fault("unknown-name", f"unknown name {quoted(word)}; did you mean {quoted(close)}?")
        return node.fault("unknown-name", f"expected a number, found the unknown name {quoted(word)}")
