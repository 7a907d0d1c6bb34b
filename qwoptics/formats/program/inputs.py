"""A program with another input or another sweep than its own."""

from __future__ import annotations

from collections import abc
from dataclasses import replace
from pathlib import Path

import numpy as np

from qwoptics.core.diagnostics import fault
from qwoptics.formats.program.endpoints import Start, read_input, spelled_out
from qwoptics.formats.program.reader import Document
from qwoptics.formats.program.reading import Reading
from qwoptics.formats.program.sweeps import read_sweep
from qwoptics.formats.syntax.document import known
from qwoptics.formats.syntax.nodes import Mapping, Node, Origin, Scalar, from_data
from qwoptics.formats.syntax.parsing import parse
from qwoptics.formats.syntax.text import decode
from qwoptics.walk.program import Program


def with_input(program: Program, given: object, name: str = "<input>") -> Program:
    """The program with this input, which messages call `name`. The line follows it.

    It is data or YAML text in any form of the key, a list of amplitudes, or a polarization on the
    program's own site.
    """
    if program.algorithm:
        raise fault("conflict", "an algorithm prepares its own input, so it takes no other", program.span)
    document = program.template if isinstance(program.template, Document) else None
    node = spelled_out(input_node(given, name), program, document.written_input() if document else None)
    if document:
        other = replace(document, input=node, pinned=document.pinned | {"input"}).read()
        return replace(other, target=program.target, sweep=other.sweep if program.sweep else ())
    if program.input is not None:
        message = "a measured circuit starts from 0…0, so it takes no other input"
        raise fault("conflict", message, program.span, "leave out its measurements")
    reading = Reading(Path())
    reading.space = program.space
    start = reading.faults.attempt(read_input, node, reading)
    warnings = (*program.warnings, *reading.faults.finish())
    state = start.on(program.space) if isinstance(start, Start) else known(start)
    sweep = tuple(axis for axis in program.sweep if axis.kind != "input")
    return replace(program, input=state, warnings=warnings, sweep=sweep)


def with_sweep(program: Program, sweep: abc.Mapping[str, object], name: str = "<sweep>") -> Program:
    """The program with this sweep, which messages call `name`. Its values are nodes or Python data."""
    if not isinstance(sweep, abc.Mapping):
        raise TypeError(f"a sweep is a mapping from names to their values, not {type(sweep).__name__}")
    pairs: list[tuple[Node, Node]] = []
    for key, values in sweep.items():
        if isinstance(values, abc.Iterable) and not isinstance(values, str | abc.Mapping | np.ndarray):
            values = list(values)
        given = values if isinstance(values, Node) else from_data(values, name, str(key))
        pairs.append((Scalar(str(key), True, given.origin, given.line, 1, len(str(key))), given))
    node = Mapping(pairs, pairs[0][1].origin if pairs else Origin(name))
    if isinstance(program.template, Document):
        swept = replace(program.template, sweep=node, pinned=frozenset()).read()
        warnings = tuple(dict.fromkeys(program.warnings + swept.warnings))
        return replace(program, sweep=swept.sweep, template=swept.template, warnings=warnings)
    reading = Reading(Path())
    reading.space = program.space
    axes = reading.faults.attempt(read_sweep, node, reading, program, None)
    return replace(program, warnings=program.warnings + reading.faults.finish(), sweep=known(axes))


def input_node(given: object, name: str) -> Node:
    if isinstance(given, Node):
        return given
    if not isinstance(given, str):
        return from_data(given, name)
    if given.lstrip().startswith(("{", "[")) or ": " in given:
        return parse(decode(given, name), name)
    return Scalar(given, True, Origin(name, given), length=len(given))
