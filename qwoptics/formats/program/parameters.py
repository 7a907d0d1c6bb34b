"""A program's `parameters`, and the values that override them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any

from numpy.typing import NDArray

from qwoptics.core.diagnostics import nearest, quoted
from qwoptics.formats.syntax.arithmetic import UNITS, WORDS
from qwoptics.formats.syntax.chance import SEED
from qwoptics.formats.syntax.document import Faults, keyed, text
from qwoptics.formats.syntax.expressions import VARIABLES, Numbers
from qwoptics.formats.syntax.nodes import Node, Origin, Scalar, from_data
from qwoptics.formats.syntax.parsing import parse
from qwoptics.formats.syntax.text import decode, plain
from qwoptics.walk.program import LAST_SEED

Overrides = Mapping[str, str | complex | Sequence[Any] | NDArray[Any]]

_RESERVED = (*VARIABLES, "pi", "π", "i")


def read_parameters(
    node: Node, overrides: Mapping[str, Node], numbers: Numbers, seed: Node | None
) -> dict[str, Node]:
    """Give `numbers` the parameters and the seed, which may name each other. Returns the key of each."""
    faults = numbers.faults
    entries = keyed(node, lambda key: plain(text(key, "a name")), faults, "a mapping from names to numbers")
    numbers.declare(entries)
    values = {name: value for name, (key, value) in entries.items() if faults.attempt(_check_name, key, name)}
    given: dict[tuple[str, str], str] = {}
    for word, value in overrides.items():
        if name := faults.attempt(_overridden, node, word, numbers):
            first = given.setdefault((name, value.origin.name), word)
            if first != word and value.origin.name == "--set":
                faults.error(value, "repeated-key", f"{quoted(first)} and {quoted(word)} set one parameter")
            numbers.mention(entries[name][1])
            values[name] = value
    values[SEED] = seed or node.reworded("0")
    needs = {name: numbers.mention(value) for name, value in values.items()}
    for name in (name for name, value in values.items() if numbers.is_random(value)):
        needs[name].add(SEED)
    for name in _in_order(needs, values, faults):
        if name == SEED:
            numbers.seed = faults.attempt(numbers.integer, values[SEED], 0, LAST_SEED)
        else:
            faults.attempt(numbers.define, name, values[name])
    return {name: key for name, (key, _) in entries.items()}


def refuse_overrides(overrides: Overrides, node: Node) -> None:
    """For a file that can have no parameters."""
    for word in overrides:
        _overridden(node, str(word), Numbers(Faults()))


def _check_name(key: Node, name: str) -> bool:
    if not name.isidentifier() or ("π" in name and name != "π"):
        raise key.mismatch("a name of letters, digits and _")
    if name in _RESERVED or name.lower() in WORDS or name.lower() in UNITS:
        raise key.fault(
            "bad-value", f"{quoted(name)} has a meaning in expressions, so it cannot be a parameter"
        )
    return True


def _overridden(node: Node, word: str, numbers: Numbers) -> str:
    name = numbers.parameter(plain(word))
    if name is None:
        close = nearest(word, numbers.parameters)
        names = ", ".join(quoted(name) for name in list(numbers.parameters)[:8]) or "none"
        hint = f"did you mean {quoted(close)}?" if close else f"this file has {names}"
        if word == "seed":
            hint = "to vary the file's seed, make it a parameter, as in 'seed: s'"
        raise node.fault("unknown-name", f"there is no parameter {quoted(word)} to set; {hint}")
    return name


def override_nodes(overrides: Mapping[str, object], origin: str) -> dict[str, Node]:
    """Each value as a node in a one-line file of its own, so that a fault in it is shown there."""
    nodes = {str(name): from_data(value, origin) for name, value in overrides.items()}
    for name, node in nodes.items():
        if isinstance(node, Scalar) and node.text.lstrip().startswith("["):
            nodes[name] = parse(decode(node.text, origin), origin)
        elif isinstance(node, Scalar):
            line = Origin(origin, f"{name}={node.text}")
            nodes[name] = Scalar(node.text, True, line, 1, len(name) + 2, len(node.text))
    return nodes


def _in_order(needs: dict[str, set[str]], values: Mapping[str, Node], faults: Faults) -> list[str]:
    """The names, each after those that it needs. Those in a circle are reported and left out."""
    while True:
        try:
            return [name for name in TopologicalSorter(needs).static_order() if name in needs]
        except CycleError as error:
            circle: list[str] = error.args[1]
            route = " -> ".join(quoted(name) for name in circle[:-8:-1])
            faults.error(values[circle[0]], "circular", f"parameters are defined in a circle: {route}")
            for name in circle:
                needs.pop(name, None)
