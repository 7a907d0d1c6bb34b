"""Sites as programs name them: one, a list, or a condition."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from qwoptics.core.arrays import Bools
from qwoptics.core.diagnostics import Error, quoted
from qwoptics.formats.program.reading import Reading
from qwoptics.formats.program.tables import bit_text, refuse_truth_value
from qwoptics.formats.syntax.chance import SEED
from qwoptics.formats.syntax.comparisons import is_count
from qwoptics.formats.syntax.document import items, keyed, known, one_or_more, pairs, text
from qwoptics.formats.syntax.formulas import Formula
from qwoptics.formats.syntax.nodes import Array, Node, Scalar, Sequence
from qwoptics.formats.syntax.operators import Value
from qwoptics.formats.syntax.text import plain
from qwoptics.walk.spaces import FURTHEST, Coinless, Hypercube, Lattice, Line, Plane, Register, Space
from qwoptics.walk.steps import Except, Listed, Place, Selection

T = TypeVar("T")

_RANGE = re.compile(r"-?[0-9]++ ?- ?[0-9]++")
_XOR = re.compile(r"\bx *\^ *(?:[01]\b|0b|t\b|\(? *x)|(?:\bt|0b[01]+) *\^ *x\b", re.I)
_LITERAL = re.compile(r"[0-9\s,()_]*|\|.*[>⟩〉]|0b[01]+")


@dataclass(frozen=True)
class Condition:
    """The selection of the sites where a formula holds."""

    formula: Formula

    def __call__(self, place: Place) -> Bools:
        holds = self.formula(values_at(place), real_only=True) != 0
        return np.broadcast_to(holds, np.broadcast_shapes(np.shape(holds), place.numbers.shape))


@dataclass(frozen=True)
class Choice:
    """Some sites. `formula` is their condition, if they have one."""

    where: Selection
    formula: Formula | None = None

    def inverted(self) -> Choice:
        return Choice(Except(self.where), self.formula)


def variables_of(space: Space | None) -> tuple[str, ...]:
    """What an expression in a coin may name. Where the space is at fault, anything that some space allows."""
    return ("x", "y", "t") if space is None or isinstance(space, Lattice) else ("x", "t")


def site_formula(node: Node, reading: Reading, *, timed: bool = True) -> Formula:
    """An expression that may name the site and, if `timed`, the step."""
    space = reading.space
    formula = reading.numbers.formula(node, [name for name in variables_of(space) if timed or name != "t"])
    if isinstance(space, Register | Hypercube):
        if _XOR.search(text(node)):
            message = f"in {node.shown()} the ^ is a power, though on bit strings it may be meant as xor"
            reading.faults.warn(
                node, "ambiguous", message, "write ** for a power; bit k of x is x // 2**k % 2"
            )
        words = (word for word, variable in formula.variables.items() if variable == "x")
        for number in (each for word in words for each in formula.expression.compared_with(word)):
            digits = f"{number:.17g}"
            if number > space.sites and not digits.strip("01"):
                message = f"{digits} is beyond every site as a number, and looks like a bit string"
                raise node.fault("ambiguous", message, f"write 0b{digits} for its number")
    return formula


def is_timed(formulas: Iterable[Formula]) -> bool:
    return any("t" in formula.variables.values() for formula in formulas)


def varies(node: Node, reading: Reading) -> bool:
    """Whether a value in a coin or a loss depends on the site, the turn, the seed or a batched parameter."""
    numbers = reading.numbers
    follows_batch = numbers.is_random(node) or not numbers.mention(node).isdisjoint(numbers.batched)
    return follows_batch or numbers.names_any(node, variables_of(reading.space))


def values_at(place: Place) -> dict[str, Value]:
    values: dict[str, Value] = {"x": place.x, "y": place.y, "t": place.t}
    if batch := place.batch:
        values.update(batch.parameters, **({} if batch.seeds is None else {SEED: batch.seeds}))
    return values


def read_choice(node: Node, reading: Reading, *, timed: bool = True) -> Choice:
    return reading.once(("sites", node, timed), lambda: _choice(node, reading, timed))


def _choice(node: Node, reading: Reading, timed: bool) -> Choice:
    space = reading.space
    if not isinstance(node, Sequence):
        written = plain(text(node, "a list of sites, or a condition on x"))
        if not _LITERAL.fullmatch(written) and (condition := _condition(node, reading, timed)):
            return condition
        if "," in written and space is not None and not isinstance(space, Lattice):
            raise node.mismatch("a list of sites", "put square brackets round them")
    elif isinstance(space, Lattice) and not isinstance(node, Array):
        bare = [entry.text for entry in node.items if isinstance(entry, Scalar) and "," not in entry.text]
        if len(bare) > 1:
            site = quoted(",".join(bare[:2]))
            message = f"inside [ ] a comma ends the value, so the {space.kind} site {site} is cut in two"
            raise node.fault("ambiguous", message, 'put quotes round each site, as in ["1,0"]')
    numbers = reading.faults.each(lambda site: read_site(site, reading), one_or_more(node))
    return Choice(Listed(np.array(numbers, np.intp)))


def _condition(node: Node, reading: Reading, timed: bool) -> Choice | None:
    """The sites where an expression holds; None if it is just a number, such as `N - 1`."""
    formula = site_formula(node, reading, timed=timed)
    reading.numbers.unbatched |= formula.batched_names
    if not formula.expression.is_condition([word for word, name in formula.variables.items() if name != "t"]):
        if formula.expression.is_junction:
            message = f"{node.shown()} joins a number where a condition belongs"
            raise node.fault("ambiguous", message, "write x == 0 or x == 1, or the list [0, 1]")
        if formula.variables:
            message = f"{node.shown()} is a number, which may be meant as a site or as a truth value"
            raise node.fault("ambiguous", message, "write a comparison, such as x == t")
        return None
    if is_count(formula.expression):
        message = f"{node.shown()} is no comparison, so it chooses every site where it is not 0"
        reading.faults.warn(node, "ambiguous", message, "write a comparison, with == or !=")
    return Choice(Condition(formula), formula)


def by_coin_state(node: Node, reading: Reading, read: Callable[[Node], T]) -> dict[int, T]:
    """A mapping from coin states, by number or as H and V, to what `read` makes of their values."""
    space = reading.space
    degree = reading.once("degree", lambda: int(space.degrees.max())) if space else None

    def state(key: Node) -> int:
        name = text(key, "a coin state").upper()
        number = "HV".index(name) if name in ("H", "V") else reading.numbers.integer(key, what="a coin state")
        if degree is not None and not 0 <= number < degree:
            raise key.fault("coin-size", f"there is no coin state {number}: they are 0 to {degree - 1}")
        return number

    entries = keyed(node, state, reading.faults)
    values = reading.faults.each(read, [value for _, value in entries.values()])
    if len(entries) < len(pairs(node)):
        raise Error
    return dict(zip(entries, values, strict=True))


def read_site(node: Node, reading: Reading) -> int:
    """A site's number: see `Place.numbers`."""
    space = reading.space.graph if isinstance(reading.space, Coinless) else reading.space
    if space is None:
        reading.numbers.mention(node)
        raise Error
    refuse_truth_value(node, "a site")
    if isinstance(space, Register | Hypercube):
        return _bit_site(node, space)
    if isinstance(space, Lattice):
        return _grid_site(node, space, reading)
    if _RANGE.fullmatch(plain(text(node, "a site's number"))):
        message = f"{node.shown()} may be a range of sites or a subtraction"
        raise node.fault("ambiguous", message, "write a range as a condition, such as 1 <= x <= 3")
    site = reading.numbers.integer(node, -(10**15), 10**15, "a site's number")
    if not isinstance(space, Line) and not 0 <= site < space.sites:
        raise _absent(node, str(site), space)
    return site


def _absent(node: Node, site: str, space: Space, help: str = "") -> Error:
    first, last = space.labels[0], space.labels[space.sites - 1]
    sites = f"the sites are {first} to {last}" if last else "one qubit has only the site ''"
    return node.fault("no-such-site", f"there is no site {site}: {sites}", help)


def _bit_site(node: Node, space: Space) -> int:
    width = len(space.labels[0])
    written = plain(text(node, f"a site of {width} bits"))
    if written.isdigit() and written.strip("01"):
        raise _absent(node, node.shown(), space, "a site is a bit string here")
    bits = bit_text(node, f"a site of {width} bits") if written else ""
    if len(bits) != width:
        advice = "keep its leading zeros" if len(bits) < width else ""
        if isinstance(space, Register) and len(bits) == width + 1:
            advice = "qubit 0 is the coin, and no part of the site"
        raise _absent(node, node.shown(), space, advice)
    return int("0" + bits, 2)


def _grid_site(node: Node, space: Lattice, reading: Reading) -> int:
    what = 'a site such as "1,0"'
    if isinstance(node, Sequence):
        parts = items(node)
    else:
        parts = [node.reworded(part) for part in text(node, what).strip("() ").split(",", 2)]
    if len(parts) != 2:
        raise node.mismatch(what)
    a, b = (known(reading.faults.attempt(reading.numbers.integer, part)) for part in parts)
    if isinstance(space, Plane):
        if max(abs(a), abs(b)) > FURTHEST:
            raise node.fault("limit", f"{node.shown()} is over the limit of {FURTHEST:,} on coordinates")
        return Plane.number(a, b)
    if not (0 <= a < space.rows and 0 <= b < space.columns):
        raise _absent(node, f"{a},{b}", space)
    return a * space.columns + b
