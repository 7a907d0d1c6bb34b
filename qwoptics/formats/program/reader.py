"""A program in any of its four shapes."""

from __future__ import annotations

from collections import abc
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from qwoptics.core import limits
from qwoptics.core.arrays import Complexes, Ints
from qwoptics.core.diagnostics import Diagnostic, Error, Span, quoted
from qwoptics.core.expect import Expect
from qwoptics.formats.expectations import read_expect
from qwoptics.formats.program.continuous import read_continuous
from qwoptics.formats.program.endpoints import Start, read_input, read_measure
from qwoptics.formats.program.graphs import read_graph
from qwoptics.formats.program.observables import read_observables
from qwoptics.formats.program.oracles import KEYS as ORACLE_KEYS
from qwoptics.formats.program.oracles import OracleContext, oracle_fields, read_function
from qwoptics.formats.program.parameters import Overrides, override_nodes, read_parameters
from qwoptics.formats.program.reading import Files, Reading
from qwoptics.formats.program.step_reader import StepReader
from qwoptics.formats.program.sweeps import read_sweep
from qwoptics.formats.syntax.document import Faults, Fields, keyword, known, match, prose, version
from qwoptics.formats.syntax.nodes import Mapping, Node, Origin, Scalar, from_data
from qwoptics.optics.targets import DEFAULT, TARGETS
from qwoptics.walk.algorithms import ALGORITHMS, SCHEMES, algorithm, oracle_alone
from qwoptics.walk.bases import measured_in
from qwoptics.walk.course import within_reach
from qwoptics.walk.functions import Function
from qwoptics.walk.program import Axis, Input, Program, SettingValue
from qwoptics.walk.spaces import Register
from qwoptics.walk.steps import Absorb, Action, Oracle, Step, step_count, summed
from qwoptics.walk.work import require_work

SHAPES = ("algorithm", "oracle", "graph", "qubits")
KEYS = (
    *SHAPES,
    *("version", "name", "description", "parameters", "seed", "expect", "target"),
    *("scheme", "iterations", "input", "steps", "continuous", "measure", "observe", "sweep"),
)
DEFAULT_SCHEME = "no-ancilla"
ABBREVIATIONS = {"BV": "bernstein-vazirani", "DJ": "deutsch-jozsa"}


@dataclass(frozen=True, eq=False)
class Document:
    """A program's `Template`: its syntax tree, the files that it names, and what overrides its own values.

    `pinned` names have been given one value, and are left out of the sweep. `starts` are the sites that a
    sweep's inputs start from: the line or the plane reaches as far from each, so that it is one graph in
    every setting. A `Batch` may vary the `batched` parameters, with `batched_input` even in the input.
    """

    root: Node
    folder: Path
    scheme: str | None
    parameters: abc.Mapping[str, Node]
    input: Node | None = None
    files: Files = field(default_factory=Files)
    seed: Node | None = None
    oracle: Function | None = None
    oracle_step: Node | None = None
    basis: tuple[str, Span] | None = None
    sweep: Node | None = None
    pinned: frozenset[str] = frozenset()
    starts: Ints | None = None
    batched: frozenset[str] = frozenset()
    batched_input: bool = False

    def read(self) -> Program:
        return _program(self)[0]

    def written_input(self) -> Node | None:
        return self.input or Fields(self.root, ("input",), Faults()).get("input")

    def seeded(self, seed: int) -> Program:
        return replace(self, seed=override_nodes({"seed": seed}, "<seed>")["seed"]).read()

    def bound(self, values: abc.Mapping[str, object]) -> Program:
        return self._with(override_nodes(values, "<bind>")).read()

    def at(self, places: abc.Mapping[Axis, int], batched: frozenset[str]) -> Program:
        document = replace(self, sweep=self.root.reworded(""), batched=batched)
        for axis, place in places.items():
            match axis.kind:
                case "parameter":
                    document = document._with({axis.name: _value_node(axis, axis.values[place])})
                case "seed":
                    document = replace(document, seed=_value_node(axis, axis.values[place]))
                case "input":
                    document = replace(document, input=axis.given[place][0], starts=axis.given[place][1])
                case "oracle" if isinstance(axis.given[place], Node):
                    document = replace(document, oracle_step=axis.given[place])
                case "oracle":
                    document = replace(document, oracle=axis.given[place])
                case "basis":
                    document = replace(document, basis=(axis.given[place], axis.span))
        return document.read()

    def batchable(self, names: frozenset[str]) -> frozenset[str]:
        try:
            return names - _program(replace(self, batched=names))[1]
        except Error:  # A value that is read in a way of its own, such as a percentage, is no formula.
            return frozenset()

    def with_batched_input(self) -> Document:
        return replace(self, batched_input=True)

    def _with(self, values: abc.Mapping[str, Node]) -> Document:
        # The new values go last, since two spellings may name one parameter.
        earlier = {name: node for name, node in self.parameters.items() if name not in values}
        return replace(self, parameters={**earlier, **values}, pinned=self.pinned.union(values))


def _value_node(axis: Axis, value: SettingValue) -> Node:
    """A swept value, placed where the sweep lists it."""
    span = axis.span
    if isinstance(value, tuple):
        return from_data(value, span.file)
    written = f"({value!r}) rad" if axis.unit else repr(value)
    return Scalar(
        written, True, Origin(span.file, span.source, span.trail), span.line, span.column, span.length
    )


def read_program(
    root: Node, folder: Path, *, scheme: str | None = None, parameters: Overrides | None = None
) -> Program:
    """The program, with files named from `folder`. `scheme` and `parameters` override the file's."""
    return Document(root, folder, scheme, {})._with(override_nodes(parameters or {}, "--set")).read()


def _program(document: Document) -> tuple[Program, set[str]]:
    """The program, and those of the batched parameters that had to be read as plain numbers."""
    root, folder = document.root, document.folder
    if root.null:
        raise root.fault("missing-key", "the file is empty", "a program needs an oracle, a graph or qubits")
    if not isinstance(root, Mapping):
        advice = "put a space after each colon" if isinstance(root, Scalar) and ":" in root.text else ""
        raise root.mismatch("a program, which is a mapping with keys such as 'oracle' or 'graph'", advice)
    if document.input:
        others = [
            pair
            for pair in root.pairs
            if not (isinstance(pair[0], Scalar) and match(pair[0].text, ["input"]))
        ]
        root = Mapping(
            [*others, (root.reworded("input"), document.input)], root.origin, root.line, root.column
        )
    reading = Reading(folder, document.files)
    faults, numbers = reading.faults, reading.numbers
    numbers.batched = {name: name for name in document.batched}
    reading.batched_input = document.batched_input
    fields = Fields(root, KEYS, faults, under=dict.fromkeys(ORACLE_KEYS, "oracle"))
    if "version" in fields:
        # A later version's keys are not faults, so it gets this message alone.
        version(fields["version"])
    numbers.in_doubt = "parameters" not in fields and fields.misspelt("parameters")
    declared, seed = fields.get("parameters") or root.reworded(""), document.seed or fields.get("seed")
    keys = faults.attempt(read_parameters, declared, document.parameters, numbers, seed)
    numbers.in_doubt |= keys is None
    program = faults.attempt(_shape, fields, reading, document)
    observe = fields.optional("observe", read_observables, reading, program.space if program else None)
    if program and program.photons:
        fields.refuse(["observe"], "with several photons", "it is a figure of one photon")
        if povm := program.povm:
            faults.add(Diagnostic("unsupported", "a 'povm' measures one photon, not several", povm.span))
        if step := program.dephasing:
            message, advice = "several photons cannot dephase", "'overlap' says how alike two photons are"
            faults.add(Diagnostic("unsupported", message, step.span, advice))
    name, description = fields.optional("name", prose), fields.optional("description", prose)
    target = fields.optional("target", keyword, TARGETS, "target")
    axes = None
    if program and (sweep := document.sweep or fields.get("sweep")):
        own = replace(program, template=document, random=numbers.random)
        axes = faults.attempt(read_sweep, sweep, reading, own, fields.get("input"), document.pinned)
    unbatched = set(numbers.unbatched)  # `expect` is for the program's own values, so it does not count.
    expect = fields.optional("expect", read_expect, folder, numbers, bool(program and program.photons))
    for unused, key in () if faults.failed or document.input or document.seed else known(keys).items():
        if unused not in numbers.used:
            faults.warn(key, "unused-parameter", f"the parameter {quoted(unused)} is never used")
    if "seed" in fields and not (numbers.random or faults.failed or document.input):
        advice = "it is for random() and normal(); --seed is for shots"
        faults.warn(fields.keys["seed"], "no-effect", "nothing here depends on the seed", advice)
    warnings = faults.finish()
    program = replace(
        known(program),
        name=name or "",
        description=description or "",
        parameters={name: _plain(known(value)) for name, value in numbers.parameters.items()},
        expect=expect or Expect(),
        warnings=warnings,
        span=root.span,
        template=document,
        seed=known(numbers.seed),
        random=numbers.random,
        drawn=numbers.drawn.span if numbers.drawn else None,
        observe=observe or {},
        target=target or DEFAULT.name,
        target_span=fields["target"].span if target not in (None, DEFAULT.name) else None,
        sweep=axes or (),
    )
    return measured_in(program, *document.basis) if document.basis else program, unbatched


def _plain(value: complex | Complexes) -> complex | tuple[object, ...]:
    if not isinstance(value, np.ndarray):
        return value
    return tuple(value.tolist() if value.ndim == 1 else map(_plain, value))


def _scheme(fields: Fields, override: str | None) -> str | None:
    """The scheme in effect, or None if it is at fault."""
    written = fields.optional("scheme", keyword, SCHEMES, "scheme")
    if override is not None:
        given = Node(Origin("--scheme")).reworded(override)
        return fields.faults.attempt(keyword, given, SCHEMES, "scheme")
    return written if "scheme" in fields or fields.misspelt("scheme") else DEFAULT_SCHEME


def _shape(fields: Fields, reading: Reading, document: Document) -> Program:
    scheme = _scheme(fields, document.scheme)
    if "algorithm" in fields:
        fields.refuse(["graph", "qubits", "input", "steps", "continuous", "observe"], "with 'algorithm'")
        return _algorithm(fields, reading, scheme, document.oracle)
    if not fields.misspelt("algorithm"):
        fields.refuse(["iterations"], "without 'algorithm: grover'")
    walks = any(key in fields for key in ("graph", "qubits", "continuous"))
    if walks or ("steps" in fields and "oracle" not in fields):
        fields.refuse(["oracle"], "at the top of a walk", "make it one of the steps")
        return _walk(fields, reading, scheme, document)
    fields.one_of(*SHAPES)
    fields.refuse(["steps"], "with an oracle alone", "give 'qubits', and make the oracle one of the steps")
    function, simon = _function(fields, reading, OracleContext(scheme == "ancilla"))
    program = oracle_alone(document.oracle or function, None if simon else scheme or DEFAULT_SCHEME)
    reading.space = program.space
    start = fields.optional("input", read_input, reading)
    return replace(
        program,
        input=start if isinstance(start, Input) else None,
        measure=fields.optional("measure", read_measure, reading),
    )


def _function(fields: Fields, reading: Reading, context: OracleContext) -> tuple[Function, bool]:
    function, simon = read_function(oracle_fields(fields["oracle"], reading), reading, context)
    if simon and "scheme" in fields:
        reading.faults.warn(fields.keys["scheme"], "no-effect", "'scheme' has no effect on Simon's oracle")
    return function, simon


def _algorithm_name(node: Node) -> str:
    short = match(node.text, ABBREVIATIONS) if isinstance(node, Scalar) else None
    return ABBREVIATIONS[short] if short else keyword(node, ALGORITHMS, "algorithm")


def _algorithm(fields: Fields, reading: Reading, scheme: str | None, oracle: Function | None) -> Program:
    name = fields.optional("algorithm", _algorithm_name)
    if name not in (None, "grover"):
        fields.refuse(["iterations"], f"with {name}", "only grover has rounds")
    iterations = fields.optional("iterations", reading.numbers.integer, 0)
    everything = fields.optional("measure", keyword, ("all",), "measurement for an algorithm")
    context = OracleContext(scheme == "ancilla", name == "simon", 1 if name in (None, "deutsch") else None)
    function = oracle or _function(fields, reading, context)[0]
    program = algorithm(
        known(name), function, scheme or DEFAULT_SCHEME, iterations=iterations, measure_all=bool(everything)
    )
    span = (fields.get("iterations") or fields.node).span
    limits.require("steps", step_count(program.steps), span)
    require_work(program.space, program.steps, span)
    return program


def _walk(fields: Fields, reading: Reading, scheme: str | None, document: Document) -> Program:
    faults, starts = reading.faults, document.starts
    kind = "continuous" if "continuous" in fields else faults.attempt(fields.one_of, "graph", "qubits")
    evolution = None
    if kind == "continuous":
        evolution = read_continuous(fields, reading)
    elif kind == "graph":
        reading.space = fields.optional("graph", read_graph, reading)
        if "scheme" in fields:
            faults.warn(fields.keys["scheme"], "no-effect", "'scheme' has no effect on a walk on a graph")
    elif kind == "qubits":
        reading.space = fields.optional(
            "qubits", lambda node: Register(reading.numbers.integer(node, 1), node.span)
        )
    reader = StepReader(reading, scheme, document.oracle_step)
    start = fields.optional("input", read_input, reading)
    fresh = not isinstance(start, Input) or not start.modes.any()
    if kind == "continuous":
        steps: tuple[Step, ...] = (evolution,) if evolution else ()
    else:
        steps = fields.optional("steps", reader.read, fresh=fresh) or ()
    measure = fields.optional("measure", read_measure, reading)
    space = known(reading.space)
    if space.unbounded:
        if "input" not in fields and not fields.stands_in("input"):
            message = f"a walk on the {space.kind} needs an 'input', since the {space.kind} is unbounded"
            origin = "0" if space.kind == "line" else '"0,0"'
            faults.error(fields["graph"], "missing-key", message, f"add input: {{site: {origin}, coin: H}}")
        sites = start.sites if isinstance(start, Start) else np.zeros(1, np.intp)
        space = within_reach(
            space, steps, sites if starts is None else np.append(sites, starts), fields["graph"].span
        )
    faults.attempt(reader.trials.run, space, steps, (fields.get("steps") or fields.node).span)
    if faults.failed:
        raise Error
    boxes = summed(steps, lambda step: isinstance(step, Oracle) and step.kind != "xor")
    given = start.on(space) if isinstance(start, Start) else start
    program = Program(space, steps, given, measure, scheme=scheme if boxes else None)
    _require_paths(program, fields.node)
    return program


def _require_paths(program: Program, root: Node) -> None:
    """Absorbed light gets paths of its own. They are counted only until they are over the limit."""
    space, so_far = program.space, program.space.paths

    def absorbed(step: Action) -> int:
        nonlocal so_far
        paths = len(step.paths(space)) if isinstance(step, Absorb) else 0
        so_far += paths
        limits.require("paths", so_far, step.span)
        return paths

    limits.require("paths", space.paths + summed(program.steps, absorbed), root.span)
