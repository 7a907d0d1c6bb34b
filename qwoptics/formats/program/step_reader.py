"""The `steps` of a walk."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import TypeVar

import numpy as np

from qwoptics.core import limits
from qwoptics.core.diagnostics import fault, warning
from qwoptics.formats.program.coin_reader import Rule, read_rule
from qwoptics.formats.program.matrices import read_matrix
from qwoptics.formats.program.matrix_files import read_matrix_file
from qwoptics.formats.program.noise import read_dephase, read_shares
from qwoptics.formats.program.oracles import FORMS, OracleContext, oracle_fields, read_function
from qwoptics.formats.program.qubits import gate_name, read_qubits, require_register
from qwoptics.formats.program.reading import Reading, require_suffix
from qwoptics.formats.program.shift_reader import read_shift
from qwoptics.formats.program.sites import Choice, is_timed, read_choice
from qwoptics.formats.program.trials import Trials, try_spare_modes
from qwoptics.formats.syntax import nodes
from qwoptics.formats.syntax.document import (
    Fields,
    items,
    known,
    one_or_more,
    text,
    top_keys,
)
from qwoptics.formats.syntax.formulas import Formula
from qwoptics.formats.syntax.nodes import Node
from qwoptics.walk import spaces
from qwoptics.walk.algorithms import oracle_step
from qwoptics.walk.gates import GATES
from qwoptics.walk.spaces import Hypercube, Register
from qwoptics.walk.steps import (
    Absorb,
    Barrier,
    Coin,
    Except,
    Listed,
    Loss,
    Mark,
    Repeat,
    Shift,
    Step,
    Unitary,
    selected,
    step_count,
)

BESIDE = {
    "coin": ("at", "except"),
    "shift": ("along",),
    "oracle": (),
    "gate": ("qubits", "angle"),
    "unitary": (),
    "qasm": (),
    "absorb": (),
    "loss": ("at", "except"),
    "dephase": ("of",),
    "repeat": ("steps",),
    "barrier": (),
}
"""Each kind of step, and the keys that may stand beside it."""

OWNERS = {key: [kind for kind in BESIDE if key in BESIDE[kind]] for keys in BESIDE.values() for key in keys}
_KEYS = (*BESIDE, *OWNERS)
_Local = TypeVar("_Local", Coin, Loss)


def _owners(key: str) -> str:
    return " or ".join(f"'{kind}'" for kind in OWNERS[key])


class StepReader:
    """Reads steps, leaving out the faulty ones and the repeats that do nothing.

    A node that aliases share gives one Step. `scheme` is None where the file's is at fault. A swept
    `oracle` is read in place of every oracle among the steps.
    """

    def __init__(self, reading: Reading, scheme: str | None, oracle: Node | None = None) -> None:
        self._swept_oracle = oracle
        self.reading, self.faults, self.numbers, self.scheme = (
            reading,
            reading.faults,
            reading.numbers,
            scheme,
        )
        self._lengths: dict[Step, int] = {}
        self._opening: Node | None = None
        self.trials = Trials(self.faults)
        self._kinds: dict[str, Callable[[Fields, Node], Step]] = {
            kind: getattr(self, f"_{kind}") for kind in BESIDE
        }

    def read(self, node: Node, *, fresh: bool) -> tuple[Step, ...]:
        """`fresh` says that every qubit is 0 at the start, so that a circuit there may reset them."""
        first = one_or_more(node)[:1]
        if fresh and isinstance(node, nodes.Sequence) and first and "qasm" in top_keys(first[0]):
            # A copy, since an alias of this step is not at the start.
            self._opening = copy(first[0])
            node = nodes.Sequence([self._opening, *node.items[1:]], node.origin, node.line, node.column)
        steps, length = self._body(node)
        limits.require("steps", length, max(steps, key=self._length).span if steps else node.span)
        return steps

    def _length(self, step: Step) -> int:
        """The steps that it stands for once repeats are written out."""
        return self._lengths.get(step, 1)

    def _body(self, node: Node) -> tuple[tuple[Step, ...], int]:
        def read() -> tuple[tuple[Step, ...], int]:
            if isinstance(node, nodes.Scalar) and node.text.isdigit():
                raise node.mismatch("a list of steps", "to repeat some, write [{repeat: N, steps: [...]}]")
            found = [self.faults.attempt(self._shared, entry) for entry in items(node, "a list of steps")]
            steps = tuple(step for step in found if step is not None and self._length(step))
            self._warn_of_stray_shifts(steps)
            return steps, sum(map(self._length, steps))

        return self.reading.once(("steps", node), read)

    def _warn_of_stray_shifts(self, steps: tuple[Step, ...]) -> None:
        """A coin that is repeated on its own, and then one shift: the shift has lost its indentation."""
        for first, second in pairwise(steps):
            if isinstance(first, Repeat) and isinstance(second, Shift) and first.count > 1:
                coins_alone = all(isinstance(step, Coin) for step in first.steps)
                if coins_alone and second.span.line > first.steps[-1].span.line > first.span.line:
                    message = "this shift is taken once, after a repeat that only tosses the coin"
                    advice = "if it belongs to the repeat, indent it like the coin"
                    self.faults.add(warning("ambiguous", message, second.span, advice))

    def _shared(self, node: Node) -> Step:
        return self.reading.once(("step", node), lambda: self._step(node))

    def _step(self, node: Node) -> Step:
        if not isinstance(node, nodes.Mapping):
            raise node.mismatch("a step such as {coin: H}")
        fields = Fields(node, _KEYS, self.faults)
        kinds = [key for key in fields.keys if key in BESIDE]
        if len(kinds) > 1:
            message = f"'{kinds[0]}' and '{kinds[1]}' are two steps, but they share one entry of the list"
            raise fields.keys[kinds[1]].fault("conflict", message, f"put a dash before '{kinds[1]}'")
        if not kinds and "steps" in fields:
            self.faults.attempt(self._body, fields["steps"])
        if not kinds and not fields.stands_in(*BESIDE) and (stray := next(iter(fields.keys), None)):
            message = f"'{stray}' is no step: it belongs beside {_owners(stray)}, which this entry lacks"
            raise node.fault("missing-key", message, "the keys of one step share one dash")
        kind = fields.one_of(*BESIDE)
        for key in fields.keys:
            if key in OWNERS and kind not in OWNERS[key]:
                fields.refuse([key], f"with '{kind}'", f"it belongs beside {_owners(key)}")
        return self._kinds[kind](fields, fields[kind])

    def _coin(self, fields: Fields, node: Node) -> Step:
        rule = self.faults.attempt(read_rule, node, self.reading)
        choice, rule = self._chosen(fields), known(rule)
        coin = self._placed(Coin(rule.matrices, span=node.span), rule.formulas, choice)
        if rule.formulas or not self._fits_everywhere(rule):
            self.trials.at_start.append(lambda space: list(coin.blocks(space, 0)))
        return coin

    def _loss(self, fields: Fields, node: Node) -> Step:
        shares = self.faults.attempt(read_shares, node, self.reading)
        choice, shares = self._chosen(fields), known(shares)
        loss = self._placed(Loss(shares, span=node.span), shares.formulas, choice)
        if shares.formulas:
            self.trials.at_start.append(partial(loss.passed, t=0))
        return loss

    def _placed(self, step: _Local, formulas: Sequence[Formula], choice: Choice | None) -> _Local:
        """The step on its sites, knowing what its rule and their condition depend on."""
        every = [*formulas, choice.formula] if choice and choice.formula else formulas
        follows_batch = any(formula.random or formula.batched for formula in every)
        where = choice.where if choice else None
        step = replace(step, where=where, timed=is_timed(every), follows_batch=follows_batch)
        if formulas:
            self.trials.formulas[step] += formulas
        if choice:
            self._tried(step, choice)
        return step

    def _dephase(self, fields: Fields, node: Node) -> Step:
        return read_dephase(fields, node, self.reading)

    def _chosen(self, fields: Fields) -> Choice | None:
        """The sites of `at` or `except`."""
        at, but = (fields.optional(key, read_choice, self.reading) for key in ("at", "except"))
        if "at" in fields or "except" in fields or fields.misspelt("at", "except"):
            return known(at) if fields.one_of("at", "except") == "at" else known(but).inverted()
        return None

    def _fits_everywhere(self, rule: Rule) -> bool:
        space = known(self.reading.space)
        degrees = self.reading.once(
            "degrees", lambda: set(np.flatnonzero(np.bincount(space.degrees)).tolist())
        )
        return rule.size is None or degrees <= {0, rule.size}

    def _tried(self, step: Step, choice: Choice) -> Step:
        if choice.formula:
            self.trials.choose(step, choice.formula, isinstance(choice.where, Except))
            self.trials.at_start.append(lambda space: selected(choice.where, space, 0))
        return step

    def _shift(self, fields: Fields, node: Node) -> Step:
        shift = read_shift(fields, node, self.reading)
        if isinstance(self.reading.space, spaces.Network | spaces.Path):
            self.trials.at_start.append(shift.targets)
        return shift

    def _oracle(self, fields: Fields, node: Node) -> Step:
        node = self._swept_oracle or node
        return self.reading.once(("oracle", node), lambda: self.box(node))

    def box(self, node: Node) -> Step:
        """The step for the value of the key `oracle`."""
        fields, space = oracle_fields(node, self.reading), known(self.reading.space)
        if isinstance(space, Register):
            ancilla = known(self.scheme) == "ancilla"
            context = OracleContext(ancilla, bits=space.qubits - ancilla)
            function, simon = read_function(fields, self.reading, context)
            box = oracle_step(function, None if simon else self.scheme)
            if box.qubits != space.qubits:
                how = {"phase": "", "flip": " with its ancilla", "xor": " with its outputs"}[box.kind]
                message = f"this oracle takes {box.qubits} qubits{how}, but the register has {space.qubits}"
                raise fault("size", message, function.span)
            return box
        if fields.one_of(*FORMS) == "marked":
            fields.refuse(["bits", "variables"], "with the marked sites of a graph")
            choice = read_choice(fields["marked"], self.reading, timed=False)
            return self._tried(Mark(choice.where, node.span), choice)
        if not isinstance(space, Hypercube):
            raise node.fault(
                "unsupported", "on this graph an oracle is a list of sites", "write {marked: [...]}"
            )
        function, simon = read_function(fields, self.reading, OracleContext(bits=space.width))
        if simon or function.bits != space.width:
            raise node.fault("size", f"this hypercube takes a function from {space.width} bits to one")
        return Mark(Listed(np.flatnonzero(function.table)), node.span)

    def _gate(self, fields: Fields, node: Node) -> Step:
        if self.reading.space is not None:
            require_register(fields.keys["gate"], self.reading, "a gate")
        name = self.faults.attempt(gate_name, node)
        qubits = fields.required("qubits", read_qubits, self.reading)
        angle = fields.optional("angle", self.numbers.angle)
        gate = GATES[known(name)]
        if not gate.takes_angle:
            fields.refuse(["angle"], f"with the gate {name}")
        elif angle is None:
            self.faults.attempt(fields.one_of, "angle")
        if gate.arity > 1 and len(known(qubits)) != gate.arity:
            raise fields["qubits"].fault(
                "size", f"{name} takes {gate.arity} qubits, not {len(known(qubits))}"
            )
        return gate.on(known(qubits), angle or 0, node.span)

    def _unitary(self, fields: Fields, node: Node) -> Step:
        space = self.reading.space
        if space and space.unbounded:
            message = f"the {space.kind} is unbounded, so no matrix acts on the whole of it"
            raise node.fault("unsupported", message)
        source = Fields(node, ("matrix", "file"), self.faults, "{matrix: [[...]]} or {file: ...}")
        form, size = source.one_of("matrix", "file"), 2 * space.paths if space else None
        value, read = source[form], read_matrix if form == "matrix" else read_matrix_file
        matrix = self.reading.once((form, value), lambda: read(value, self.reading, size))
        self.trials.at_start.append(partial(try_spare_modes, matrix, value.span, self.faults))
        return Unitary(matrix, value.span)

    def _qasm(self, fields: Fields, node: Node) -> Step:
        from qwoptics.formats.openqasm.reader import read_qasm

        def read(source: str, path: Path) -> tuple[int, tuple[Step, ...], int]:
            circuit = read_qasm(source, str(path), path.parent, fresh=fresh)
            self.faults.add(*circuit.warnings)
            return circuit.space.paths.bit_length(), circuit.steps, step_count(circuit.steps)

        space = require_register(fields.keys["qasm"], self.reading, "a circuit")
        require_suffix(node, (".qasm", ".qasm2", ".qasm3", ".txt"), "a circuit")
        fresh = fields.node is self._opening
        qubits, gates, length = self.reading.text_file(node, ("qasm", fresh), read)
        if qubits > space.qubits:
            raise node.fault(
                "size", f"{node.shown()} has {qubits} qubits, but the register has {space.qubits}"
            )
        return self._repeated(Repeat(1, gates, node.span), length)

    def _absorb(self, fields: Fields, node: Node) -> Step:
        choice = read_choice(node, self.reading, timed=False)
        return self._tried(Absorb(choice.where, node.span), choice)

    def _repeat(self, fields: Fields, node: Node) -> Step:
        count = self.faults.attempt(self.numbers.integer, node, 0)
        if "steps" not in fields and not fields.stands_in("steps"):
            advice = "put 'steps:' under 'repeat', and indent the repeated steps below it"
            raise fields.node.fault("missing-key", "the key 'steps' is missing", advice)
        if fields["steps"].null:
            advice = "indent the repeated steps below 'steps:'"
            self.faults.warn(fields.keys["steps"], "no-effect", "this repeat has no steps", advice)
        steps, length = self._body(fields["steps"])
        return self._repeated(Repeat(known(count), steps, node.span), length)

    def _repeated(self, repeat: Repeat, length: int) -> Repeat:
        self._lengths[repeat] = repeat.count * length
        return repeat

    def _barrier(self, fields: Fields, node: Node) -> Step:
        return Barrier(text(node, "the name of a stage"), node.span)
