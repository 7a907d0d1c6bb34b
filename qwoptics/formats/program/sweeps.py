"""A program's `sweep`: the values of each swept name."""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from dataclasses import replace
from itertools import combinations, product

import numpy as np

from qwoptics.core.diagnostics import nearest, quoted
from qwoptics.core.labels import BitLabels
from qwoptics.formats.program.endpoints import Start, read_input, spelled_out
from qwoptics.formats.program.oracles import OracleContext, oracle_fields, read_function
from qwoptics.formats.program.reading import Reading
from qwoptics.formats.program.step_reader import StepReader
from qwoptics.formats.syntax.degrees import has_unit
from qwoptics.formats.syntax.document import Faults, Fields, keyed, known, match, one_or_more, text
from qwoptics.formats.syntax.expressions import Numbers
from qwoptics.formats.syntax.formulas import LARGEST
from qwoptics.formats.syntax.nodes import Array, Mapping, Node, Origin, Scalar, Sequence, from_data
from qwoptics.formats.syntax.parsing import parse
from qwoptics.formats.syntax.text import decode, plain
from qwoptics.walk import bases, promises
from qwoptics.walk.coins import POLARIZATIONS
from qwoptics.walk.functions import Function, marking
from qwoptics.walk.program import LAST_SEED, Axis, Program, SettingValue
from qwoptics.walk.settings import MOST_POINTS, MOST_SETTINGS
from qwoptics.walk.spaces import Hypercube, Register
from qwoptics.walk.steps import Mark, Oracle, Step, selected
from qwoptics.walk.steps import written as written_steps

KINDS = ("input", "oracle", "seed", "basis")
RANGE = ("from", "to", "points")

_DEGREES = re.compile("deg|°|º", re.IGNORECASE)
_PI = re.compile(r"π|\b\d*(?:pi|tau)\b", re.IGNORECASE)
_MOST_ROWS = 2**24
"""In the truth tables of `oracle: all` together."""


def read_sweep(
    node: Node, reading: Reading, program: Program, own_input: Node | None, pinned: Collection[str] = ()
) -> tuple[Axis, ...]:
    """The axes, without the names that are `pinned` to one value. `own_input` is the program's as written."""
    faults, numbers = reading.faults, reading.numbers
    what = "a mapping from names to their values, such as {angle: [0, 30deg]}"
    entries = keyed(node, lambda key: _name(key, numbers), faults, what)
    left_out = {numbers.parameter(plain(word)) or word for word in pinned}

    def axis(name: str, values: Node) -> Axis:
        if values.null or (isinstance(values, Sequence) and not len(values)):
            raise values.fault("size", f"the sweep gives {quoted(name)} no values", "list at least one")
        if name in numbers.parameters:
            return _parameter(name, values, reading)
        if name == "seed":
            return _seeds(values, reading, program)
        if name == "input":
            return _inputs(values, reading, program, own_input)
        return _oracles(values, reading, program) if name == "oracle" else _bases(values, reading, program)

    found = [faults.attempt(axis, name, pair[1]) for name, pair in entries.items() if name not in left_out]
    axes = tuple(map(known, found))
    _require_at_most(math.prod(len(each.values) for each in axes), MOST_POINTS, node)
    return axes


def flag_values(name: str, written: str) -> Node:
    """The values in `--sweep NAME=VALUES`: FROM:TO:POINTS, `all`, or a list that may lack its brackets."""
    origin, column = Origin("--sweep", f"{name}={written}"), len(name) + 2
    whole = Scalar(written, True, origin, 1, column, len(written))
    if _is_all(whole):
        return whole
    if ":" in written and "{" not in written:
        pieces = [whole.reworded(piece.strip()) for piece in written.split(":")]
        if len(pieces) != len(RANGE):
            raise whole.mismatch("FROM:TO:POINTS, as in 0:2*pi:25")
        pieces[2] = whole.reworded(re.sub(r"(?<=\d),(?=\d{3})", "", pieces[2].text))
        numbers = Numbers(Faults())
        _range_ends([*pieces[:2]], numbers)
        _require_at_most(numbers.integer(pieces[2], 1), MOST_POINTS, whole)
        return Mapping(list(zip(map(whole.reworded, RANGE), pieces, strict=True)), origin, 1, column)
    bracketed = written.startswith("[") and not re.search(r"^\[[^\[\]]*\] *,", written)
    return parse(decode(written if bracketed else f"[{written}]", origin.name), origin.name)


def _name(key: Node, numbers: Numbers) -> str:
    """A parameter keeps its meaning, even if it is called `input` or the like."""
    word = plain(text(key, "the name of a parameter"))
    if name := numbers.parameter(word) or match(word, KINDS):
        return name
    names = [*list(numbers.parameters)[:8], *KINDS]
    close = nearest(word, [*numbers.parameters, *KINDS])
    hint = f"did you mean {quoted(close)}?" if close else f"the names are {', '.join(map(quoted, names))}"
    raise key.fault("unknown-name", f"there is no parameter {quoted(word)} to sweep; {hint}")


def _require_at_most(count: int, most: int, node: Node) -> None:
    if count > most:
        amount = f"{count:,}" if count < 10**18 else "more than 10^18"
        raise node.fault("limit", f"this sweep has {amount} settings, over the limit of {most:,}")


def _is_all(node: Node) -> bool:
    return isinstance(node, Scalar) and bool(match(node.text, ["all"]))


def _parameter(name: str, node: Node, reading: Reading) -> Axis:
    numbers = reading.numbers

    def value(entry: Node) -> SettingValue:
        if isinstance(entry, Sequence):
            return tuple(reading.faults.each(value, entry.items))
        number = numbers.number(entry)
        return number if number.imag else number.real

    written: list[Node] = []
    if isinstance(node, Mapping):
        *written, points = _range(node, reading)
        values = np.linspace(*_range_ends(written, numbers), numbers.integer(points)).tolist()
    elif isinstance(node, Array) and node.array.ndim == 1 and (abs(node.array) <= LARGEST).all():
        values = (node.array + 0.0 if node.array.imag.any() else node.array.real + 0.0).tolist()
    elif _is_all(node):
        raise node.mismatch(
            "a list of numbers, or from, to and points", "'all' is for input, oracle and basis"
        )
    else:
        written = one_or_more(node)
        values = reading.faults.each(value, written)
    texts = " ".join(entry.text for entry in written if isinstance(entry, Scalar))
    unit = "deg" if _DEGREES.search(texts) else "rad" if has_unit(texts) or _PI.search(texts) else ""
    return Axis(name, "parameter", tuple(values), node.span, unit=unit)


def _range(node: Node, reading: Reading) -> list[Node]:
    fields = Fields(node, RANGE, reading.faults)
    _require_at_most(reading.numbers.integer(fields["points"], 1), MOST_POINTS, fields["points"])
    return [fields[key] for key in RANGE]


def _range_ends(ends: list[Node], numbers: Numbers) -> tuple[float, float]:
    """The first and last value. If one is in degrees, the other may not be a bare number other than 0."""
    first, last = map(numbers.real, ends)
    for end, value in zip(ends, (first, last), strict=True):
        bare = value and not re.search("[a-zπ°º]", written := text(end), re.IGNORECASE)
        if bare and any(_DEGREES.search(text(each)) for each in ends):
            raise end.fault("ambiguous", f"one end is in degrees, so write {written}deg or {written}rad")
    return first, last


def _seeds(node: Node, reading: Reading, program: Program) -> Axis:
    def seed(entry: Node) -> int:
        return reading.numbers.integer(entry, 0, LAST_SEED)

    if isinstance(node, Mapping):
        first, last, points = map(seed, _range(node, reading))
        stride, rest = divmod(last - first, max(points - 1, 1))
        if rest:
            raise node.fault(
                "bad-value", f"{points:,} points from {first} to {last} are not all whole numbers"
            )
        seeds = [first + stride * place for place in range(points)]
    else:
        seeds = reading.faults.each(seed, one_or_more(node))
    if not program.random:
        reading.faults.warn(node, "no-effect", "nothing here depends on the seed", "use random(x) in a coin")
    return Axis("seed", "seed", tuple(seeds), node.span)


def _inputs(node: Node, reading: Reading, program: Program, own_input: Node | None) -> Axis:
    """`given` holds nodes for a program that is read again in each setting, and states for any other."""
    space = program.space
    if program.algorithm:
        raise node.fault("conflict", "an algorithm prepares its own input, so it takes no other")
    if program.template is None and program.input is not None:
        message = "a measured circuit starts from 0…0, so it takes no other input"
        raise node.fault("conflict", message, "leave out its measurements")
    if not _is_all(node):
        entries = one_or_more(node)
    elif isinstance(space, Register):
        _require_at_most(2**space.qubits, MOST_SETTINGS, node)
        entries = [
            Scalar(bits, False, node.origin, node.line, node.column) for bits in BitLabels(space.qubits)
        ]
    else:
        raise node.fault("unsupported", "'all' inputs are those of a register", "list some, as in [H, V, D]")
    nodes = reading.faults.each(lambda entry: spelled_out(entry, program, own_input), entries)
    starts = reading.faults.each(lambda entry: read_input(entry, reading), nodes)
    sites = np.unique([site for start in starts if isinstance(start, Start) for site in start.sites.tolist()])
    given = starts if program.template is None else [(entry, sites) for entry in nodes]
    return Axis("input", "input", tuple(map(_flow_text, entries)), node.span, tuple(given))


def _flow_text(node: Node) -> str:
    """An input or an oracle on one line, as a setting names it."""
    if isinstance(node, Mapping):
        return "{" + ", ".join(f"{_flow_text(key)}: {_flow_text(value)}" for key, value in node.pairs) + "}"
    if isinstance(node, Sequence):
        return "[" + ", ".join(map(_flow_text, node.items)) + "]"
    written = match(text(node), POLARIZATIONS) or text(node)
    return f'"{written}"' if "," in written else written


def _oracles(node: Node, reading: Reading, program: Program) -> Axis:
    own = program.function
    if own is None:
        return _oracles_of_walk(node, reading, program)
    context = OracleContext(program.scheme == "ancilla", program.scheme is None, own.bits)

    def function(entry: Node) -> Function:
        fields = oracle_fields(_as_oracle(entry, len(own.table) * own.outputs), reading)
        return read_function(fields, reading, context)[0]

    if _is_all(node):
        functions = _all_functions(node, program.algorithm, own)
    else:
        functions = reading.faults.each(function, one_or_more(node))
    return Axis("oracle", "oracle", tuple(each.text() for each in functions), node.span, tuple(functions))


def _all_functions(node: Node, algorithm: str | None, own: Function) -> list[Function]:
    count, tables = promises.all_functions(algorithm, own)
    _require_at_most(count, min(MOST_SETTINGS, _MOST_ROWS // len(own.table)), node)
    return [replace(own, table=np.array(table, np.intp), span=node.span) for table in tables]


def _as_oracle(entry: Node, length: int) -> Node:
    """A bare truth table of `length` digits stands for `{table: ...}`, since a setting names its oracle so.

    One of another length is refused: it may have lost its leading zeros.
    """
    digits = entry.text.replace(" ", "") if isinstance(entry, Scalar) else ""
    if len(digits) < 2 or digits.strip("01"):
        return entry
    if len(digits) != length:
        message = f"this truth table has {len(digits):,} digits, but the program's own oracle has {length:,}"
        raise entry.fault("size", message, "keep its leading zeros, or write {table: ...} for another size")
    return Mapping([(entry.reworded("table"), entry)], entry.origin, entry.line, entry.column)


def _oracles_of_walk(node: Node, reading: Reading, program: Program) -> Axis:
    """`given` holds nodes, each of which is read in place of every oracle among the walk's steps."""
    space = program.space

    def function(step: Step) -> Function:
        """On a graph, its table has a row for each site."""
        if isinstance(step, Oracle):
            return step.function
        assert isinstance(step, Mark)
        return Function(np.isin(np.arange(space.sites), selected(step.where, space, 0)).astype(np.intp))

    found = [function(step) for step in written_steps(program.steps) if isinstance(step, Oracle | Mark)]
    if not found:
        raise node.fault("conflict", "this program has no oracle to sweep", "add a step {oracle: ...}")
    if len({each.text() for each in found}) > 1:
        message = "the walk has several different oracles, and a sweep would put the same one in all of them"
        raise node.fault("ambiguous", message)
    own, has_tables = found[0], isinstance(space, Register | Hypercube)
    if not _is_all(node):
        length = len(own.table) * own.outputs
        entries = reading.faults.each(
            lambda entry: _as_oracle(entry, length) if has_tables else entry, one_or_more(node)
        )
        reader = StepReader(reading, program.scheme or "no-ancilla")
        boxes = reading.faults.each(reader.box, entries)
        names = [function(box).text() for box in boxes] if has_tables else [*map(_flow_text, entries)]
    elif isinstance(space, Register):
        names = [each.text() for each in _all_functions(node, None, own)]
        entries = [_as_oracle(node.reworded(name), len(own.table) * own.outputs) for name in names]
    elif reading.space and reading.space.unbounded:
        message = f"the {space.kind} is unbounded, so 'all' oracles cannot be listed"
        raise node.fault("unsupported", message, "list some, as in [{marked: [0]}, {marked: [2]}]")
    else:
        marked = int(own.table.sum())
        count = math.comb(space.sites, min(marked, space.sites - marked, 64))
        _require_at_most(count, min(MOST_SETTINGS, _MOST_ROWS // space.sites), node)
        choices = list(combinations(range(space.sites), marked))
        entries = [from_data({"marked": [space.labels[k] for k in some]}, node.span.file) for some in choices]
        tables = (marking(np.array(some, np.intp), own.bits).text() for some in choices)
        names = list(tables if has_tables else map(_flow_text, entries))
    return Axis("oracle", "oracle", tuple(names), node.span, tuple(entries))


def _bases(node: Node, reading: Reading, program: Program) -> Axis:
    length = bases.letters_needed(program, node.span)
    wanted = "X, Y or Z" if length == 1 else f"a letter X, Y or Z for each of the {length} qubits"

    def basis(entry: Node) -> str:
        letters = plain(text(entry, wanted)).upper()
        if len(letters) != length or letters.strip("XYZ"):
            raise entry.mismatch(wanted)
        return letters

    if _is_all(node):
        _require_at_most(3**length, MOST_SETTINGS, node)
        names = tuple(map("".join, product(bases.CHANGES, repeat=length)))
    else:
        names = tuple(reading.faults.each(basis, one_or_more(node)))
    return Axis("basis", "basis", names, node.span, names)
