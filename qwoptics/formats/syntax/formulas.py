"""An expression with its parameters filled in, and what is said where it has no value."""

from __future__ import annotations

import cmath
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from qwoptics.core.diagnostics import Error, quoted
from qwoptics.formats.syntax.arithmetic import Expression
from qwoptics.formats.syntax.chance import SEED
from qwoptics.formats.syntax.nodes import Node
from qwoptics.formats.syntax.operators import Value, entry, real

LARGEST = 1e15
"""The bound on a result. Up to it a double holds every integer."""


@dataclass(frozen=True, eq=False)
class Formula:
    """`variables` maps names in it to x, y or t. A `SEED` beside their values replaces the program's.

    `batched` maps the names in it whose values a batch may replace: to the name of a swept parameter, or
    to the formula that defines a parameter by swept ones.
    """

    expression: Expression
    constants: Mapping[str, Value]
    variables: Mapping[str, str]
    node: Node
    batched: Mapping[str, str | Formula] = field(default_factory=dict)

    @property
    def batched_names(self) -> set[str]:
        """The swept parameters that it depends on, directly or through others."""
        sources = ({each} if isinstance(each, str) else each.batched_names for each in self.batched.values())
        return set[str]().union(*sources)

    @property
    def random(self) -> bool:
        return bool(self.expression.draws)

    @property
    def varies(self) -> bool:
        """Whether it depends on the site, the turn, the seed or a batched parameter."""
        return bool(self.variables or self.batched) or self.random

    def __call__(self, variables: Mapping[str, Value], *, real_only: bool = False) -> Value:
        """The value, which has to be finite and within the bound wherever the variables are."""
        value = self.unchecked(variables)
        result = real(value) if real_only else value
        fine = abs(result) <= LARGEST
        if fine is True or np.asarray(fine).all():
            return result
        first, shape = int(np.argmin(fine)), np.shape(fine)
        where = self.located(variables, first, shape)
        for name, axis, index in self.expression.indices():
            number, lengths = _at(index(self._values(variables)), first, shape), self.constants[name].shape
            if cmath.isfinite(number) and np.isnan(entry(np.zeros(lengths[axis]), number)):
                what = ("row", "column")[axis] if len(lengths) == 2 else "entry"
                message = f"{quoted(name)} has no {what} {shown(number)}{where}"
                message += f": they are 0 to {lengths[axis] - 1}"
                raise self.node.fault("bad-value", message)
        raise refusal(self.node, _at(value, first, shape), where)

    def located(self, variables: Mapping[str, Value], position: int, shape: tuple[int, ...]) -> str:
        """Words such as " at x = 3" for one position in its value, which has this shape."""
        values = self._values(variables)
        places = [f"{name} = {_at(values[name], position, shape).real:.0f}" for name in self.variables]
        swept = sorted(self.batched_names & variables.keys())
        places += [f"{name} = {shown(_at(variables[name], position, shape))}" for name in swept]
        seed = f" with seed {_at(values[SEED], position, shape).real:.0f}" if self.random else ""
        return (f" at {', '.join(places)}" if places else "") + seed

    def unchecked(self, variables: Mapping[str, Value]) -> Value:
        """The value, with NaN where it is undefined."""
        return self.expression(self._values(variables))

    def tests(self) -> Iterator[Formula]:
        """The condition of each `if` in it."""
        for test in self.expression.tests():
            named = {word: name for word, name in self.variables.items() if word in test.names}
            yield Formula(test, self.constants, named, self.node)

    def _values(self, variables: Mapping[str, Value]) -> dict[str, Value]:
        given = {name: variables[variable] * 1.0 for name, variable in self.variables.items()}
        if SEED in variables:
            given[SEED] = variables[SEED]
        for word, source in self.batched.items():
            own = self.constants[word]
            given[word] = variables.get(source, own) if isinstance(source, str) else source(variables)
        return {**self.constants, **given}


def _at(value: Value, position: int, shape: tuple[int, ...]) -> complex:
    """One number of an array that broadcasts to this shape."""
    return complex(np.broadcast_to(value, np.broadcast_shapes(np.shape(value), shape)).flat[position])


def refusal(node: Node, value: complex, where: str = "") -> Error:
    if not cmath.isfinite(value):
        return node.fault("not-finite", f"{node.shown()} is not a finite number{where}")
    if max(abs(value.real), abs(value.imag)) > LARGEST / 2:
        message = f"{node.shown()} is {shown(value)}{where}, over the limit of {LARGEST:g} on numbers"
        return node.fault("limit", message)
    return node.fault("bad-value", f"expected a real number, but {node.shown()} is {shown(value)}{where}")


def shown(value: complex) -> str:
    """A number to six digits."""
    return f"{value.real:.6g}{value.imag:+.6g}i" if value.imag else f"{value.real:.6g}"
