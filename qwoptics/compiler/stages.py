"""How every back end divides a program into stages, and what its netlist takes over from the program."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat
from string import ascii_lowercase

from qwoptics.core.labels import BitLabels, NumberLabels
from qwoptics.optics.layer import Layer, dephaser
from qwoptics.optics.netlist import ORACLE, Box, Netlist, Stage
from qwoptics.walk.program import Program
from qwoptics.walk.spaces import Coinless, Register, Space
from qwoptics.walk.steps import (
    Absorb,
    Action,
    Barrier,
    Dephase,
    Loss,
    Mark,
    Oracle,
    Repeat,
    Shift,
    Step,
    summed,
)

DEPHASED = {"all": "mode", "coin": "polarization", "sites": "path"}
"""What a dephaser acts on, for each kind of `dephase` step."""


class StageSequence:
    """Decides where each stage of a bench begins, and names it. The back end fills it with layers.

    On a graph, the preparation is a stage, and so is each run of steps up to a shift, with the loss or
    dephasing that follows. On a register all gates share the stage `circuit`. A barrier begins a new stage,
    and an oracle has one to itself. Each method returns the stage that begins, if one does.
    """

    def __init__(self, program: Program) -> None:
        self.current: Stage | None = None
        self._on_graph = not isinstance(program.space, Register)
        self._names = _stage_names(program.steps) if self._on_graph else repeat("circuit")
        self._name, self._complete = next(self._names), False

    def preparation(self) -> Stage:
        """The stage that prepares the input."""
        stage = self._begin(Stage("prepare" if self._on_graph else "circuit"))
        self._complete = self._on_graph
        return stage

    def advance(self, step: Action) -> Stage | None:
        """Call this once for each step, before its parts are added."""
        if isinstance(step, Barrier):
            return self._begin(Stage(step.name))
        if isinstance(step, Oracle | Mark):
            return self._begin(Stage(ORACLE, box=box_of(step)))
        if self._complete and isinstance(step, Absorb | Loss | Dephase):
            return None
        begun = self.resume()
        if isinstance(step, Shift) and self._on_graph:
            self._name = next(self._names)
            self._complete = self.current is not None and self.current.name != ORACLE
        return begun

    def resume(self) -> Stage | None:
        """Make sure that the current stage can take more parts: it is no box, and no finished step."""
        closed = self.current is None or self.current.box is not None
        if not (closed or self._complete):
            return None
        return self._begin(Stage(self._name, joined=not closed))

    def _begin(self, stage: Stage) -> Stage:
        self.current, self._complete = stage, False
        return stage


def _stage_names(steps: Sequence[Step]) -> Iterator[str]:
    """A name for the stage that ends at each shift, and then for whatever follows the last.

    The number is that of the walk's step as a history counts it: a turn of an outermost repeat, or a shift
    outside any. Where a step has several shifts, its stages are `step 7a`, `step 7b` and so on.
    """
    number = last = 0
    for step in steps:
        body, turns = (step.steps, step.count) if isinstance(step, Repeat) else ((step,), 1)
        shifts = summed(body, lambda each: isinstance(each, Shift))
        if shifts:
            for last in range(number + 1, number + turns + 1):
                yield from (f"step {last}{_suffix(shift, shifts)}" for shift in range(shifts))
        number += turns if body and isinstance(step, Repeat | Shift) else 0
    yield from repeat(f"after step {last}" if last else "step 1")


def _suffix(shift: int, shifts: int) -> str:
    if shifts > len(ascii_lowercase):
        return f".{shift + 1}"
    return ascii_lowercase[shift] if shifts > 1 else ""


def box_of(step: Oracle | Mark) -> Box:
    """The family of functions that could stand in this oracle's place."""
    if isinstance(step, Mark):
        return Box("phase")
    return Box(step.kind, step.function.outputs if step.kind == "xor" else 0)


def lower_dephase(step: Dephase, t: int) -> list[Layer]:
    """A dephaser is the same part on every target."""
    strength = step.at(t)
    return dephaser(DEPHASED[step.of], strength) if strength else []


def has_kets(space: Space) -> bool:
    """Whether each path is one site, whose label can name it."""
    return space.kind in ("register", "line", "cycle", "path", "plane") and not isinstance(space, Coinless)


def _only_looks_ordered(program: Program) -> bool:
    """Whether the outcomes could be taken for positions along a line, although they are none."""
    if program.space.kind in ("line", "cycle", "path") or program.algorithm or program.povm:
        return False
    labels = program.outcomes()[1]
    is_one_bit = isinstance(program.space.labels, BitLabels) and len(labels[0].rpartition("|")[2]) == 1
    return isinstance(program.space.labels, NumberLabels) or is_one_bit


def netlist_for(program: Program, paths: int, stages: Iterable[Stage]) -> Netlist:
    """A netlist with the program's names and target. The back end adds the sources and the detectors."""
    return Netlist(
        paths,
        tuple(stages),
        preserve=None if program.input is None else program.preserved,
        algorithm=program.algorithm,
        scheme=program.scheme,
        kets=program.space.labels if has_kets(program.space) else None,
        name=program.name,
        description=program.description,
        warnings=program.warnings,
        span=program.span,
        target=program.target,
        target_span=program.target_span,
        overlap=program.overlap,
        unordered=_only_looks_ordered(program),
    )
