"""Arithmetic expressions: Python's `ast` parses them, and a short list of its nodes becomes array code."""

from __future__ import annotations

import ast
import math
import re
from collections.abc import Callable, Collection, Mapping
from functools import cached_property, reduce

import numpy as np

from qwoptics.core.diagnostics import Error, Span, fault, nearest, quoted
from qwoptics.core.limits import NESTING
from qwoptics.formats.syntax.chance import DRAWS, SEED
from qwoptics.formats.syntax.nodes import too_deep
from qwoptics.formats.syntax.operators import (
    FUNCTIONS,
    ONE_ARGUMENT,
    OPERATORS,
    Value,
    among,
    choose,
    compared,
    entry,
    finite,
    folded,
)
from qwoptics.formats.syntax.text import plain

MOST_TOKENS = 2000
DEGREE = math.pi / 180


Evaluator = Callable[[Mapping[str, Value]], Value]

_TOKEN = re.compile(
    r"(?:(?P<number>0b[01]{1,53}\b|(?:[0-9]++(?:_[0-9]{3})*+\.?[0-9]*+|\.[0-9]++)"
    r"(?:e[+-]?[0-9]++)?(?:[ij]\b)?)"
    r"|(?P<name>π|°|º|[^\W\dπ²³º][^\Wπ²³º]*+)|(?P<sign>\*\*|//|[<>=!]=|&&|\|\||\S))",
    re.I,
)
_CALL = re.compile(r" *\(")
_SPELLINGS = {
    "^": "**", "×": "*", "·": "*", "⋅": "*", "÷": "/", "²": "** 2.0", "³": "** 3.0", "≤": "<=", "≥": ">=",
    "≠": "!=", "&&": "and", "∧": "and", "||": "or", "∨": "or", "!": "not", "¬": "not",
}  # fmt: skip
WORDS = {"if", "else", "and", "or", "not", "in"}
_FACTORS = frozenset(("i", "I", "pi", "π"))
_TIGHT = ("/", "//", "%", "**")
_SIGNS = {*_TIGHT, *"+-*<>()[],", "<=", ">=", "==", "!=", *_SPELLINGS.values()}
_ADVICE = {
    "=": "compare with ==",
    "&": "join conditions with 'and'; bit k of x is x // 2**k % 2",
    "|": "join conditions with 'or'; a magnitude is abs(...)",
    "√": "write sqrt(...)",
}
_OTHER_FUNCTIONS = re.compile(r"(?:a|arc)?(?:cot|sec|csc|cosec|sinc)h?|log1p|expm1|erf|cbrt")
"""Functions that are not offered, and are no slips for those that they resemble."""
UNITS = dict.fromkeys(["deg", "degree", "degrees", "°", "º"], DEGREE) | dict.fromkeys(["rad", "radians"], 1.0)


class Expression:
    """A parsed expression. `names` are those that it takes values for, as they are written.

    `suffixed` holds the numbers in it that end in a letter, or have an exponent. `lists` are the names
    that it indexes, searches or measures, and `draws` its calls of `random` and `normal`. `subscripts`
    has each name that it indexes, with its indices: one for a list, and two for a table.
    """

    def __init__(self, text: str, span: Span) -> None:
        self.text, self.span = text, span
        self.names: list[str] = []
        self.suffixed: list[str] = []
        self.lists: list[str] = []
        self.subscripts: list[tuple[str, list[ast.expr]]] = []
        self.draws: list[ast.Call] = []
        self._words: list[str] = []
        self._has_degrees = False
        try:
            python = self._python()
            self.tree = ast.parse(" ".join(python), mode="eval").body
        except SyntaxError:
            raise self._malformed("it is unfinished, or an operator or bracket is out of place") from None
        except (RecursionError, MemoryError):
            raise too_deep(span) from None
        self.symbols = len(python)
        self._evaluate = self._compile(self.tree, 0)

    def __reduce__(self) -> tuple[object, ...]:
        return Expression, (self.text, self.span)

    def __call__(self, values: Mapping[str, Value]) -> Value:
        with np.errstate(all="ignore"):
            return self._evaluate(values)

    @cached_property
    def nodes(self) -> list[ast.expr]:
        """Its tree and all that branch from it, the outer first."""
        nodes = [self.tree]
        for node in nodes:
            for value in vars(node).values():
                if isinstance(value, ast.expr):
                    nodes.append(value)
                elif isinstance(value, list):
                    nodes += [each for each in value if isinstance(each, ast.expr)]
        return nodes

    def tests(self) -> list[Expression]:
        """The condition of each `if` in it. They share its text, and are only for evaluating."""
        return [self._part(tree.test) for tree in self.nodes if isinstance(tree, ast.IfExp)]

    def indices(self) -> list[tuple[str, int, Expression]]:
        """Each list or table that it indexes, an axis, and the index on it. These are only for evaluating."""
        return [
            (word, axis, self._part(index))
            for word, indices in self.subscripts
            for axis, index in enumerate(indices)
        ]

    def _part(self, tree: ast.expr) -> Expression:
        part = Expression.__new__(Expression)
        vars(part).update(vars(self), tree=tree, names=[], lists=[], subscripts=[], draws=[])
        vars(part).pop("nodes", None)
        part._evaluate = part._compile(tree, 0)
        return part

    def is_condition(self, subjects: Collection[str]) -> bool:
        """Whether it is meant as a truth value. A number is, as in `x % 2`, if it names one of `subjects`."""

        def holds(tree: ast.expr) -> bool:
            match tree:
                case ast.BoolOp(values=operands):
                    return all(map(holds, operands))
                case ast.IfExp(body=yes, orelse=no) if holds(yes) and holds(no):
                    return True
                case ast.Compare() | ast.UnaryOp(op=ast.Not()):
                    return True
            return any(isinstance(one, ast.Name) and self.word(one.id) in subjects for one in ast.walk(tree))

        return holds(self.tree)

    @property
    def is_junction(self) -> bool:
        """Whether its last operation is `and` or `or`."""
        return isinstance(self.tree, ast.BoolOp)

    def compared_with(self, word: str) -> list[float]:
        """The literals that a name is compared with, as it stands."""
        found: list[float] = []
        for tree in self.nodes:
            if isinstance(tree, ast.Compare):
                sides = [
                    one for side in (tree.left, *tree.comparators) for one in getattr(side, "elts", [side])
                ]
                if any(isinstance(side, ast.Name) and self.word(side.id) == word for side in sides):
                    found += filter(None, map(literal, sides))
        return found

    def bare_results(self) -> list[float | str]:
        """The names and unitless literals that are the result as they stand, apart from a sign."""
        found: list[float | str] = []
        waiting = [self.tree]
        while waiting:
            match waiting.pop():
                case ast.IfExp(body=yes, orelse=no):
                    waiting += [no, yes]
                case ast.UnaryOp(op=ast.USub() | ast.UAdd(), operand=operand):
                    waiting.append(operand)
                case ast.Constant(value=float(number)):
                    found.append(number)
                case ast.Name(id=name):
                    found.append(self.word(name))
        return found

    def _malformed(self, why: str, help: str = "") -> Error:
        return fault("expression", f"cannot read {quoted(self.text)}: {why}", self.span, help)

    def _ambiguous(self, why: str, help: str) -> Error:
        return fault("ambiguous", f"{quoted(self.text)} {why}", self.span, help)

    def word(self, name: str) -> str:
        """What a name in the tree stands for in the text."""
        return self._words[int(name[1:])]

    def _python(self) -> list[str]:
        """The expression in Python's spelling, built from tokens: it holds none of the user's text."""
        out: list[str] = []
        depth = 0
        for token in _TOKEN.finditer(plain(self.text)):
            word = token[token.lastgroup or 0]
            sign = _SPELLINGS.get(word, word.lower())
            if sign in WORDS or sign in _SIGNS:
                depth += (sign in "([") - (sign in ")]")
                self._check_sign(out, sign, depth)
                out.append(sign)
            elif token["number"]:
                if word[-1] in "ijIJ" and _operator_before([*out, "1"]) in _TIGHT:
                    raise self._ambiguous("leaves open what is multiplied by i", "write i/2 or 1/(2i)")
                if not word[-1].isdigit() or "e" in word.lower():
                    self.suffixed.append(word)
                out.append(self._number(word.lower()))
            elif token["name"] and sign in UNITS and not _CALL.match(token.string, token.end()):
                self._add_unit(out, sign)
            elif token["name"]:
                self._multiply(out, word)
                out.append(f"n{len(self._words)}")
                self._words.append("pi" if word == "π" else word)
            else:
                raise self._malformed(f"{quoted(word)} is not allowed", _ADVICE.get(word, ""))
            if len(out) > MOST_TOKENS:
                raise fault(
                    "limit", f"this expression is over the limit of {MOST_TOKENS:,} symbols", self.span
                )
        return out

    def _check_sign(self, out: list[str], sign: str, depth: int) -> None:
        if depth > NESTING:
            raise too_deep(self.span)
        if sign == "," and depth == 0 and out and out[-1][0].isdigit():
            advice = "write numbers with a decimal point and no separator, as 0.5 or 1000"
            raise self._ambiguous(
                "has a comma, which may be a decimal comma or a thousands separator", advice
            )
        if sign == "(" and out and not out[-1][1:].isdigit():
            self._multiply(out)

    def _number(self, word: str) -> str:
        if word.startswith("0b"):
            return repr(float(int(word, 2)))
        if len(word) > 1 and word[0] == "0" and not word.strip("01"):
            raise self._ambiguous(
                f"holds {word[:30]}, which looks like a bit string", f"write 0b{word[:30]} for its number"
            )
        number = float(word.rstrip("ij"))
        if not math.isfinite(number):
            raise fault("not-finite", f"{quoted(word)} is too large to be a finite number", self.span)
        return repr(number) + "j" * (word[-1] in "ij")

    def _multiply(self, out: list[str], name: str = "") -> None:
        """Put in the * of 2pi or 3(x + 1), and that between two names of which one is i or π."""
        last = out[-1] if out else "+"
        after_name = last[0] == "n" and last[1:].isdigit()
        constant = after_name and not _FACTORS.isdisjoint([self.word(last), name])
        if last[0].isdigit() or last == ")" or constant:
            if _operator_before(out) in _TIGHT:
                raise self._ambiguous("leaves open what is multiplied by what", "add * and brackets")
            out.append("*")

    def _add_unit(self, out: list[str], unit: str) -> None:
        """A unit covers the product before it. After a division that is clear only as in 45/2 deg."""
        if out[-1:] not in (["*"], ["/"]):
            fraction = len(out) > 2 and out[-2] == "/" and out[-1][0].isdigit() and out[-3][0].isdigit()
            if UNITS[unit] != 1 and not fraction and _operator_before(out) in _TIGHT:
                advice = "add brackets, as (x/2) deg or x/(2 deg)"
                raise self._ambiguous("leaves open what is in degrees", advice)
            out.append("*")
        out.append(f"({unit!r})")
        self._has_degrees |= UNITS[unit] == DEGREE

    def _compile(self, tree: ast.expr, depth: int) -> Evaluator:
        if depth > 3 * NESTING:
            raise too_deep(self.span)

        def applied(function: Callable[..., Value], *operands: ast.expr) -> Evaluator:
            parts = [self._compile(operand, depth + 1) for operand in operands]
            return lambda values: function(*[part(values) for part in parts])

        match tree:
            case ast.Constant(value=str(unit)):
                return lambda values: UNITS[unit]
            case ast.Constant(value=float() | complex() as number):
                return lambda values: number
            case ast.Name(id=name):
                word = self.word(name)
                self.names.append(word)
                return lambda values: values[word]
            case ast.UnaryOp(op=op, operand=operand):
                return applied(OPERATORS[type(op)], operand)
            case ast.BinOp():
                operators, operands = chain(tree)
                if self._has_degrees and _adds_radians_to_degrees(tree):
                    advice = "give each term its unit, or put the sum in brackets, as (90 - 45) deg"
                    raise self._ambiguous("adds a bare number to degrees", advice)
                return applied(lambda first, *rest: folded(first, operators, rest), *operands)
            case ast.BoolOp(op=op, values=operands):
                return applied(lambda *parts: reduce(OPERATORS[type(op)], parts), *operands)
            case ast.IfExp(test=test, body=yes, orelse=no):
                return applied(choose, test, yes, no)
            case ast.Compare(
                ops=[ast.In() | ast.NotIn() as op], comparators=[ast.List() | ast.Tuple() as choices]
            ):
                return applied(
                    lambda one, *many: among(one, many, type(op) is ast.In), tree.left, *choices.elts
                )
            case ast.Compare(ops=[ast.In() | ast.NotIn() as op], comparators=[ast.Name(id=name) as listed]):
                self.lists.append(self.word(name))
                return applied(
                    lambda one, many: among(one, many.ravel(), type(op) is ast.In), tree.left, listed
                )
            case ast.Compare(ops=ops) if all(type(op) in OPERATORS for op in ops):
                return applied(lambda *parts: compared(ops, parts), tree.left, *tree.comparators)
            case ast.Subscript():
                table: ast.expr = tree
                indices: list[ast.expr] = []
                while isinstance(table, ast.Subscript):
                    indices[:0] = table.slice.elts if isinstance(table.slice, ast.Tuple) else [table.slice]
                    table = table.value
                if isinstance(table, ast.Name):
                    self.lists.append(self.word(table.id))
                    self.subscripts.append((self.word(table.id), indices))
                    return applied(entry, table, *indices)
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if (
                self.word(name).lower() == "len"
            ):
                if len(arguments) != 1 or not isinstance(arguments[0], ast.Name):
                    raise self._malformed("len takes the name of a list")
                self.lists.append(self.word(arguments[0].id))
                return applied(lambda listed: float(len(listed)), *arguments)
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if (
                self.word(name).lower() in DRAWS
            ):
                self.draws.append(tree)
                draw, given = DRAWS[self.word(name).lower()], applied(lambda *numbers: numbers, *arguments)
                return lambda values: draw(values[SEED], *given(values))
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                return applied(self._function(self.word(name), len(arguments)), *arguments)
        raise self._malformed("only numbers, names, arithmetic, comparisons and if … else are allowed")

    def _function(self, word: str, arguments: int) -> Callable[..., Value]:
        name = word.lower()
        if name not in FUNCTIONS:
            close = None if _OTHER_FUNCTIONS.fullmatch(name) else nearest(name, [*FUNCTIONS, *DRAWS])
            hint = f"; did you mean '{close}'?" if close else ""
            raise fault("unknown-name", f"unknown function {quoted(word)}{hint}", self.span)
        function, wanted = FUNCTIONS[name], 1 if name in ONE_ARGUMENT else 2
        if name in ("min", "max") and arguments > 2:
            return lambda *values: reduce(function, values)
        if arguments != wanted:
            raise self._malformed(f"{name} takes {wanted} argument{'s' * (wanted - 1)}, not {arguments}")
        return lambda *values: finite(function(*values))


def _operator_before(out: list[str]) -> str:
    """What stands before the last operand, which may be in brackets, be a call or have a sign."""
    start, depth = len(out), 0
    while start > 0:
        start -= 1
        depth += (out[start] in ")]") - (out[start] in "([")
        if depth <= 0:
            break
    while start > 0 and (
        out[start - 1] in ("+", "-") or (out[start - 1][0] == "n" and out[start - 1] != "not")
    ):
        if out[start - 1] in ("+", "-") and (start < 2 or out[start - 2] not in _TIGHT):
            break
        start -= 1
    return out[start - 1] if start else ""


def literal(tree: ast.expr) -> float | None:
    return tree.value if isinstance(tree, ast.Constant) and isinstance(tree.value, float) else None


def _adds_radians_to_degrees(tree: ast.expr) -> bool:
    terms = []
    while isinstance(tree, ast.BinOp) and isinstance(tree.op, ast.Add | ast.Sub):
        terms.append(tree.right)
        tree = tree.left
    terms = [term.operand if isinstance(term, ast.UnaryOp) else term for term in (*terms, tree)]
    return any(map(literal, terms)) and any(map(_is_in_degrees, terms))


def _is_in_degrees(term: ast.expr) -> bool:
    """Whether a product has the unit among its factors."""
    return any(unit_of(factor) == DEGREE for factor in chain(term)[1])


def unit_of(tree: ast.expr) -> float | None:
    """The value of the unit that this is, if it is one."""
    return UNITS[tree.value] if isinstance(tree, ast.Constant) and isinstance(tree.value, str) else None


def chain(tree: ast.expr) -> tuple[list[ast.operator], list[ast.expr]]:
    """The operators and operands of a + b + c + ..., which parses as a tree as deep as it is long."""
    operators, operands = [], []
    while isinstance(tree, ast.BinOp):
        operators.append(tree.op)
        operands.append(tree.right)
        tree = tree.left
    return operators[::-1], [tree, *operands[::-1]]
