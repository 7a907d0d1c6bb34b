"""The forms of an `oracle`, each read into a truth table."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from qwoptics.core import limits
from qwoptics.core.diagnostics import Error, quoted
from qwoptics.formats.program.dimacs import read_dimacs
from qwoptics.formats.program.logic import BooleanExpression, is_variable, satisfying, variable_name
from qwoptics.formats.program.python_functions import arguments_of, tabulated
from qwoptics.formats.program.reading import Reading, require_suffix
from qwoptics.formats.program.table_csv import read_csv_table
from qwoptics.formats.program.tables import bit_text, numbers_of, read_table, refuse_truth_value
from qwoptics.formats.syntax.document import Fields, known, one_or_more, text
from qwoptics.formats.syntax.nodes import Foreign, Mapping, Node, Origin, Scalar
from qwoptics.walk import functions
from qwoptics.walk.functions import Function

FORMS = ("expression", "table", "secret", "marked", "period", "file")
KEYS = (*FORMS, "bits", "variables")
TABLE_FILES = (".csv", ".tsv", ".txt")
CNF_FILES = (".cnf", ".dimacs")

_CONSTANT = re.compile("(?:const(?:ant)?|always)_?(?:[01]|zero|one|true|false)?|zero|one")

# Stands for a `bits` that is itself at fault.
_UNKNOWN = -1


@dataclass(frozen=True)
class OracleContext:
    """What surrounds an oracle.

    `ancilla`: its box takes a qubit more than its function. `bits`: the inputs that there is room for,
    which a function gets unless it fixes its own number.
    """

    ancilla: bool = False
    simon: bool = False
    bits: int | None = None


def oracle_fields(node: Node, reading: Reading) -> Fields:
    """An oracle's keys. A lone expression stands for `{expression: ...}`, and so does a Python function."""
    if isinstance(node, Foreign) or (isinstance(node, Scalar) and not node.null):
        node = Mapping([(node.reworded("expression"), node)], node.origin, node.line, node.column)
    elif not isinstance(node, Mapping):
        raise node.mismatch("an expression, or a mapping such as {table: 0110}")
    return Fields(node, KEYS, reading.faults)


def read_function(fields: Fields, reading: Reading, context: OracleContext) -> tuple[Function, bool]:
    """The function, and whether its box is Simon's."""
    bits = fields.optional("bits", reading.numbers.integer, 1)
    form = fields.one_of(*FORMS)
    if form != "expression":
        fields.refuse(["variables"], f"with '{form}'")
    if bits is None and ("bits" in fields or fields.misspelt("bits", "variables")):
        bits = _UNKNOWN
    function = _FORMS[form](_Form(fields, fields[form], reading, context, bits))
    if bits == _UNKNOWN:
        raise Error
    if bits is not None and bits != function.bits:
        advice = "it may have lost its leading zeros" if bits > function.bits and form != "file" else ""
        raise fields["bits"].fault("size", f"bits is {bits}, but '{form}' gives {function.bits}", advice)
    return replace(
        function, span=fields[form].span
    ), context.simon or form == "period" or function.outputs > 1


@dataclass(frozen=True)
class _Form:
    fields: Fields
    node: Node
    reading: Reading
    context: OracleContext
    bits: int | None

    def width(self, least: int) -> int:
        """The inputs of a function that names `least` of them, and may ignore more."""
        if self.bits == _UNKNOWN:
            raise Error
        if self.bits is not None and self.bits < least:
            raise self.fields["bits"].fault(
                "size", f"bits is {self.bits}, but the function uses {least} inputs"
            )
        bits = self.bits or max(least, self.context.bits or 0)
        if not bits:
            message = "the function names no input, so its number of bits is not known"
            raise self.node.fault("missing-key", message, "give it, as in {expression: 0, bits: 2}")
        return self.admit(bits)

    def admit(self, bits: int, outputs: int = 1) -> int:
        """Refuse a function whose box is over the limits, before its table is made."""
        extra = outputs if self.context.simon or outputs > 1 else self.context.ancilla
        limits.require_qubits(bits + extra, self.node.span)
        self.reading.oracle_rows += 1 << bits
        if self.reading.oracle_rows > (most := 8 * limits.current().paths):
            message = f"the oracles' tables are over the limit of {most:,} rows in all; --max-paths raises it"
            self.reading.faults.stop(self.node, message)
        return bits

    def admitted(self, function: Function) -> Function:
        self.admit(function.bits, function.outputs)
        return function

    def expression(self) -> Function:
        if isinstance(self.node, Foreign):
            return self.python_function(self.node)
        variables = self.fields.optional("variables", _variables)
        parsed = BooleanExpression(text(self.node, "an expression"), self.node)
        numbering = parsed.numbering(known(variables) if "variables" in self.fields else None)
        if "variables" not in self.fields and _misnumbered(numbering):
            order = ", ".join(quoted(name, 20) for name in list(numbering)[:8]) + ", ..." * (
                len(numbering) > 8
            )
            message = f"these names are not all of x1, x2, ..., so the input bits are, from the left, {order}"
            advice = "check the spelling, or list them under 'variables'"
            self.reading.faults.warn(self.node, "variable-order", message, advice)
        if "variables" not in self.fields and len(parsed.names) == 1 and _is_a_word(name := parsed.names[0]):
            self.doubt(name, alone=len(parsed.postfix) == 1)
        return Function(parsed.table(numbering, self.width(max(numbering.values(), default=0))))

    def doubt(self, name: str, alone: bool) -> None:
        """A word is read as x1, which is balanced. Nobody can mean that by `constant`."""
        if alone and _CONSTANT.fullmatch(name):
            message = f"{quoted(name)} would be the name of a variable, and so a balanced function"
            advice = "a constant function is written {expression: 0, bits: 2}"
            raise self.node.fault("ambiguous", message, advice)
        message = f"{quoted(name)} is read as the name of a variable, so it stands for x1"
        advice = "write the function in x1, x2, ..., or list 'variables'"
        self.reading.faults.warn(self.node, "ambiguous", message, advice)

    def python_function(self, node: Foreign) -> Function:
        """Its table takes its place in the document, which can then be pickled and read again."""
        self.fields.refuse(["variables"], "with a Python function")
        if not isinstance(node.value, Function):
            bits = arguments_of(node, None if self.bits == _UNKNOWN else self.bits or self.context.bits)
            node.value = tabulated(node, self.admit(bits))
        function = self.admitted(node.value)
        unused = self.width(function.bits) - function.bits if function.outputs == 1 else 0
        return Function(np.repeat(function.table, 1 << unused), function.outputs)

    def table(self) -> Function:
        return self.admitted(read_table(self.node, self.reading.faults, simon=self.context.simon))

    def secret(self) -> Function:
        secret = bit_text(self.node)
        bits = self.admit(len(secret))
        return functions.parity(int(secret, 2), bits)

    def period(self) -> Function:
        period = bit_text(self.node)
        bits = self.admit(len(period), len(period))
        return functions.periodic(int(period, 2), bits)

    def marked(self) -> Function:
        inputs = one_or_more(self.node)
        if not inputs:
            return functions.marking(np.zeros(0, np.intp), self.width(0))
        strings = self.reading.faults.each(_marked_input, inputs)
        marked, bits = numbers_of(strings, lambda index: inputs[index].span, "input")
        return functions.marking(marked, self.admit(bits))

    def file(self) -> Function:
        faults, node = self.reading.faults, self.node
        if require_suffix(node, TABLE_FILES + CNF_FILES, "a truth table or formula") in TABLE_FILES:
            table = self.reading.text_file(
                node, "table", lambda csv, path: read_csv_table(Origin(str(path), csv), faults)
            )
            return self.admitted(table)
        cnf = self.reading.text_file(node, "cnf", lambda dimacs, path: read_dimacs(dimacs, str(path), faults))
        return Function(satisfying(cnf.clauses, self.width(cnf.variables), node.span))


_FORMS: dict[str, Callable[[_Form], Function]] = {form: getattr(_Form, form) for form in FORMS}


def _is_a_word(name: str) -> bool:
    """Whether a formula's only name is more likely a function's or a constant's than a variable's."""
    return not re.fullmatch("[a-eg-su-z]_?[0-9]*", name)


def _misnumbered(numbering: dict[str, int]) -> bool:
    """Whether a name such as x3 stands where a reader would not look for it, counting from x0 or from x1."""
    indices = {name: int(name[1:]) for name in numbering if re.fullmatch("x[0-9]{1,9}", name)}
    offsets = {numbering[name] - index for name, index in indices.items()}
    return bool(indices) and (len(indices) < len(numbering) or offsets not in ({0}, {1}))


def _marked_input(node: Node) -> str:
    refuse_truth_value(node, "a marked input")
    bits = bit_text(node)
    if isinstance(node, Scalar) and " " in node.text.strip():
        message = f"{node.shown()} may be one input or several"
        raise node.fault("ambiguous", message, "leave out the spaces, or write a list such as [01, 10]")
    return bits


def _variables(node: Node) -> list[str]:
    names: dict[str, None] = {}
    for item in one_or_more(node):
        name = variable_name(text(item, "a variable's name"))
        if not is_variable(name):
            raise item.mismatch("a variable's name")
        if name in names:
            raise item.fault("bad-value", f"the variable {item.shown()} is listed twice")
        names[name] = None
    return list(names)
