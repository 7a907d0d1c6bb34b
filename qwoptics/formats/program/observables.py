"""A program's `observe`: named functions of the site, times matrices on the coin."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qwoptics.core.arrays import Complexes, Floats
from qwoptics.formats.program.coin_reader import read_rule
from qwoptics.formats.program.matrices import matrix_rows
from qwoptics.formats.program.reading import Reading
from qwoptics.formats.program.sites import read_choice, site_formula, values_at
from qwoptics.formats.syntax.document import Fields, keyed, known, match, text, top_keys
from qwoptics.formats.syntax.formulas import Formula
from qwoptics.formats.syntax.nodes import Node, Scalar, Sequence
from qwoptics.walk.observables import Observable
from qwoptics.walk.spaces import Space
from qwoptics.walk.steps import Place, Selection

KEYS = ("sites", "coin")
_EXAMPLE = "a mapping such as {sites: x, coin: X}"


@dataclass(frozen=True)
class Weight:
    """A real function of the site."""

    formula: Formula

    def __call__(self, place: Place) -> Floats:
        return np.asarray(self.formula(values_at(place), real_only=True), float)


def read_observables(node: Node, reading: Reading, space: Space | None) -> dict[str, Observable]:
    """`space` is the walk's, with the line at its full width; None if the walk is at fault."""
    faults = reading.faults
    entries = keyed(node, text, faults, f"a mapping from names to observables, each {_EXAMPLE}")
    found = {name: faults.attempt(_observable, value, reading, space) for name, (_, value) in entries.items()}
    return {name: known(observable) for name, observable in found.items()}


def _observable(node: Node, reading: Reading, space: Space | None) -> Observable:
    fields = Fields(node, KEYS, reading.faults, _EXAMPLE)
    if not fields.keys:
        fields.one_of(*KEYS)
    observable = Observable(
        fields.optional("sites", _sites, reading), fields.optional("coin", _coin, reading)
    )
    if space is not None:
        observable.weights(space)
        if observable.coin is not None and (space.degrees != 2).any():
            message = "an observable's 'coin' needs two coin states at every site"
            raise fields["coin"].fault("coin-size", message, "leave it out, and observe the sites alone")
    return observable


def _sites(node: Node, reading: Reading) -> Weight | Selection:
    if isinstance(node, Sequence):
        return read_choice(node, reading, timed=False).where
    formula = site_formula(node, reading, timed=False)
    if not formula.variables:
        message = f"{node.shown()} is read as the same weight on every site"
        reading.faults.warn(node, "ambiguous", message, "for the light on some sites, list them in [ ]")
    reading.numbers.fix(formula)
    return Weight(formula)


def _coin(node: Node, reading: Reading) -> Complexes | None:
    """A coin that is Hermitian, or a matrix that is; that need not be unitary."""
    if isinstance(node, Scalar) and match(node.text, ["I"]):
        return None
    if top_keys(node) == {"matrix"}:
        rows = matrix_rows(Fields(node, ["matrix"], reading.faults)["matrix"], reading.faults, 2)
        matrix = np.array([reading.faults.each(reading.numbers.number, row) for row in rows], complex)
    else:
        rule = read_rule(node, reading)
        for formula in rule.formulas:
            reading.numbers.fix(formula)
        if any(formula.variables or formula.random for formula in rule.formulas) or rule.size not in (
            2,
            None,
        ):
            raise node.fault(
                "bad-value", "an observable's 'coin' is one 2 x 2 matrix, at every site and step"
            )
        origin = np.zeros(1, np.intp)
        matrix = rule.matrices(Place(origin, origin, origin, 0), 2).reshape(2, 2)
    if (gap := abs(matrix - matrix.conj().T).max()) > 1e-9:
        message = f"an observable is Hermitian, but this coin differs from its adjoint by {gap:.6g}"
        raise node.fault("bad-value", message, "X, Y and Z are, and so is {matrix: [[1, 0], [0, 0]]}")
    return matrix
