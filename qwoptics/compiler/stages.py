"""How every back end divides a program into stages, and what its netlist takes over from the program."""

from __future__ import annotations

from collections.abc import Iterable

from qwoptics.optics.layer import Layer, dephaser
from qwoptics.optics.netlist import ORACLE, Box, Netlist, Stage
from qwoptics.walk.program import Program
from qwoptics.walk.spaces import Coinless, Register, Space
from qwoptics.walk.steps import Absorb, Action, Barrier, Dephase, Loss, Mark, Oracle, Shift

_DEPHASED = {"all": "mode", "coin": "polarization", "sites": "path"}


class StageSequence:
    """Decides where each stage of a bench begins, and names it. The back end fills it with layers.

    On a graph, the preparation is a stage, and so is each step of the walk up to its shift and the loss or
    dephasing that follows. On a register all gates share the stage `circuit`. A barrier begins a new stage,
    and an oracle has one to itself. Each method returns the stage that begins, if one does.
    """

    def __init__(self, space: Space) -> None:
        self.current: Stage | None = None
        self._on_graph = not isinstance(space, Register)
        self._shifts, self._complete = 0, False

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
            self._shifts += 1
            self._complete = self.current is not None and self.current.name != ORACLE
        return begun

    def resume(self) -> Stage | None:
        """Make sure that the current stage can take more parts: it is no box, and no finished step."""
        closed = self.current is None or self.current.box is not None
        if not (closed or self._complete):
            return None
        name = f"step {self._shifts + 1}" if self._on_graph else "circuit"
        return self._begin(Stage(name, joined=not closed))

    def _begin(self, stage: Stage) -> Stage:
        self.current, self._complete = stage, False
        return stage


def box_of(step: Oracle | Mark) -> Box:
    """The family of functions that could stand in this oracle's place."""
    if isinstance(step, Mark):
        return Box("phase")
    return Box(step.kind, step.function.outputs if step.kind == "xor" else 0)


def lower_dephase(step: Dephase, t: int) -> list[Layer]:
    """A dephaser is the same part on every target."""
    strength = step.at(t)
    return dephaser(_DEPHASED[step.of], strength) if strength else []


def has_kets(space: Space) -> bool:
    """Whether each path is one site, whose label can name it."""
    return space.kind in ("register", "line", "cycle", "path", "plane") and not isinstance(space, Coinless)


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
    )
