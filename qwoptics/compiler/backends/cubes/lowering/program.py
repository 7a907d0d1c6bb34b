"""Lowers a program to cubes: goes through its steps, and appends the layers of each to the current stage.

A mode is *lit* if light can reach it from the input. The lowering keeps track of the lit modes, and builds
each step for those alone, which is what keeps a walk on the line at one coin and one PBS for each lit site.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import assert_never, cast

import numpy as np

from qwoptics.compiler.backends.cubes.lowering.coins import (
    Placed,
    common_phase,
    lower_coin,
    place_coin,
    without_global_phase,
)
from qwoptics.compiler.backends.cubes.lowering.gates import lower_gate, lower_swap
from qwoptics.compiler.backends.cubes.lowering.matrices import Matrices
from qwoptics.compiler.backends.cubes.lowering.oracles import lower_mark, lower_oracle
from qwoptics.compiler.backends.cubes.lowering.shuffles import Shuffler, mixes_every_path
from qwoptics.compiler.backends.cubes.size import require_within_limits
from qwoptics.compiler.stages import StageSequence, box_of, lower_dephase, netlist_for
from qwoptics.compiler.structure.join_gates import join_gates
from qwoptics.compiler.structure.layers import in_layers
from qwoptics.compiler.synthesis.operations import Operation, realize
from qwoptics.compiler.synthesis.shifts import permute_modes
from qwoptics.compiler.synthesis.states import prepare
from qwoptics.core import limits
from qwoptics.core.arrays import Bools, Floats, Ints
from qwoptics.core.progress import track
from qwoptics.optics import reach
from qwoptics.optics.counting import total
from qwoptics.optics.layer import Layer, permuter, plates
from qwoptics.optics.netlist import ORACLE, Detectors, Netlist, Source, Stage
from qwoptics.optics.parts import PPBS
from qwoptics.optics.routing import adjacent
from qwoptics.walk.edges import require_on_graph
from qwoptics.walk.program import Input, Program
from qwoptics.walk.spaces import Register
from qwoptics.walk.steps import (
    Absorb,
    Action,
    Barrier,
    Coin,
    Dephase,
    Gate,
    Loss,
    Mark,
    Oracle,
    Shift,
    Step,
    Swap,
    Unitary,
    step_count,
    unrolled,
)

_MOST_REPHASED = 20_000
"""Up to this many parts, coins are also tried with their global phases, which now and then saves a few."""


def lower(program: Program, *, literal: bool, matrices: Matrices | None = None) -> Netlist:
    """The program's bench, before any pass of the optimizer.

    The `literal` bench has every step on every path, exact in phase, and couplers only on neighbouring paths.
    Otherwise steps are built on the lit modes alone, and up to a global phase. `matrices` lowers the coins on
    several paths, in place of a general mesh for each.
    """
    lowering = Lowering(program, literal)
    lowering.require_within_limits()
    lowering.matrices = matrices or lowering.matrices
    return lowering.build(program.steps if literal else join_gates(program.steps))


def needs_more_parts(program: Program, most: int) -> bool:
    """Whether the bench has more than `most` parts before it is optimized. Lowering stops once it has."""
    lowering = Lowering(program, False, structured=True)
    lowering.require_within_limits()
    if program.input is not None:
        lowering.prepare(program.input)
    for step, t in unrolled(join_gates(program.steps)):
        if lowering.parts > most:
            break
        lowering.add(step, t)
    return lowering.parts > most


def lowerings(program: Program, *, thorough: bool) -> list[Netlist]:
    """One or two benches for the optimizer to start from. The last uses all the structure that was found.

    Gates may do better in the order written, so that order comes first. If `thorough`, that start also has
    general meshes in place of structured matrices.
    """
    joined = join_gates(program.steps)
    layered = in_layers(joined, _idle_qubits(program)) if isinstance(program.space, Register) else joined
    lowering = Lowering(program, False, structured=True)
    lowering.require_within_limits()
    starts = [lowering.build(layered)]
    plain = thorough and lowering.matrices.found_structure
    plain |= lowering.rephased and lowering.parts <= _MOST_REPHASED
    if plain or (layered is not joined and program.algorithm is None):
        starts.insert(0, Lowering(program, False, structured=not plain).build(joined))
    return starts


def _idle_qubits(program: Program) -> frozenset[int]:
    """The qubits that have the same value in every mode of the input."""
    if program.input is None:
        return frozenset()
    varying = int(np.bitwise_or.reduce(program.input.modes ^ program.input.modes[0]))
    last = program.space.paths.bit_length() - 1
    return frozenset(qubit for qubit in range(last + 1) if not varying >> (last - qubit) & 1)


def _lower_loss(passed: Floats, lit: Bools | None) -> list[Layer]:
    """A PPBS on each path that has light to lose. `passed` holds the shares that stay, shape (2, paths)."""
    losing = passed < 1
    paths = np.flatnonzero((losing if lit is None else losing & lit).any(axis=0))
    h, v = passed[:, paths]
    return plates(PPBS, paths, h=h, v=v)


@dataclass(frozen=True)
class _Lowered:
    """A step's layers, for the modes that were lit before it (None for all), and those lit after."""

    before: bytes | None
    layers: list[Layer]
    after: Bools | None


class Lowering:
    """A bench under construction.

    Attributes:
        lit: The modes that light can reach so far, shape (2, paths), or None to build for all of them.
        parts: How many parts the bench has so far.
        rephased: Whether a coin was built without its global phase.
    """

    def __init__(self, program: Program, literal: bool, *, structured: bool = False) -> None:
        self.program, self.space, self.literal = program, program.space, literal
        self.matrices, self.rephased = Matrices(structured), False
        # A phase on every site is not global once some light has left for an absorber.
        self.phase_free = not literal and (
            program.paths == self.space.paths or program.preserved == "probabilities"
        )
        self.sequence = StageSequence(program)
        self.stages: list[tuple[Stage, list[Layer]]] = []
        self.parts = 0
        self.free_path = self.space.paths
        self.lit: Bools | None = None
        self.sources: tuple[Source, ...] = ()
        self.lowered: dict[Action, list[_Lowered]] = {}
        self.coins: dict[Coin, tuple[Placed, complex]] = {}
        self.targets: dict[Shift, Ints] = {}
        self.shuffler = Shuffler(self.space) if literal and isinstance(self.space, Register) else None

    def require_within_limits(self) -> None:
        require_within_limits(self.program, self.operations, literal=self.literal)
        require_on_graph(self.program)

    def build(self, steps: Sequence[Step]) -> Netlist:
        """The bench with the program's input and detectors, and these steps in place of its own."""
        program = self.program
        if program.input is not None:
            self.prepare(program.input)
        for step, t in track(unrolled(steps), step_count(steps), "lowering"):
            self.add(step, t)
        return replace(
            netlist_for(program, program.paths, (stage.holding(layers) for stage, layers in self.stages)),
            source=self.sources[0] if self.sources and not program.photons else None,
            sources=self.sources if program.photons else (),
            detectors=Detectors.on_modes(*program.outcomes()),
        )

    def prepare(self, state: Input) -> None:
        self.sources, operations = self.preparation(state)
        if not self.literal:
            self.lit = np.zeros((2, self.space.paths), bool)
            for source in self.sources:
                self.lit[source.polarization, source.path] = True
            self.lit = reach.forward(operations, self.lit)
        if operations:
            self.stages.append((self.sequence.preparation(), []))
            self._extend(self._layers(operations))

    def add(self, step: Action, t: int) -> None:
        if stage := self.sequence.advance(step):
            self.stages.append((stage, []))
        if isinstance(step, Barrier):
            if step.name == ORACLE:
                self.lit = None
        elif isinstance(step, Oracle | Mark):
            self._extend(self._lowered(step, t, None).layers)
            self.lit = None if self.lit is None else reach.in_family(box_of(step), self.lit)
        elif isinstance(step, Absorb):
            self._absorb(step)
        else:
            lowered = self._lowered(step, t, self.lit)
            self._extend(lowered.layers)
            self.lit = lowered.after

    # The lowering of a sweep overrides the next four methods.

    def preparation(self, state: Input) -> tuple[tuple[Source, ...], Sequence[reach.Operation]]:
        """The sources, and the operations that make the input of their light."""
        if state.photons:
            modes = [divmod(mode, self.space.paths) for mode in state.photons]
            return tuple(Source(path, polarization, path) for polarization, path in modes), ()
        path, operations = prepare(state.modes, state.amplitudes, self.space.paths)
        return (Source(path, entrance=path),), operations

    def is_shuffled(self, step: Action) -> bool:
        """Whether the literal bench builds this step in the paper's layout, which `shuffles.py` describes."""
        return isinstance(step, Gate) and mixes_every_path(step)

    def step_operations(self, step: Action, t: int, lit: Bools | None) -> Sequence[reach.Operation]:
        return self.operations(step, t, lit)

    def realized(self, operations: Sequence[reach.Operation]) -> list[Layer]:
        """The layers for what `preparation` or `step_operations` gave."""
        return realize(cast(Sequence[Operation], operations))

    def _layers(self, operations: Sequence[reach.Operation]) -> list[Layer]:
        layers = self.realized(operations)
        return adjacent(layers, self.space.paths) if self.literal else layers

    def _extend(self, layers: list[Layer]) -> None:
        self.stages[-1][1].extend(layers)
        self.parts += total(layers)
        limits.require("parts", self.parts, self.program.span)

    def _absorb(self, step: Absorb) -> None:
        """Exchange the absorbed paths with new, dark ones."""
        paths = step.paths(self.space)
        sinks = self.free_path + np.arange(len(paths))
        self.free_path += len(paths)
        self._extend(permuter(np.concatenate([paths, sinks]), np.concatenate([sinks, paths])))
        if self.program.input is not None and not self.literal:
            self.lit = np.ones((2, self.space.paths), bool) if self.lit is None else self.lit.copy()
            self.lit[:, paths] = False

    def _lowered(self, step: Action, t: int, lit: Bools | None) -> _Lowered:
        """A repeated step shares its layers, once the lit modes stay the same or alternate."""
        if lit is not None and np.count_nonzero(lit) == lit.size:
            lit = None
        before = None if lit is None else lit.tobytes()
        recent = self.lowered.setdefault(step, [])
        for known in recent:
            if known.before == before:
                return known
        if self.shuffler and isinstance(step, Gate) and self.is_shuffled(step):
            found = _Lowered(None, self.shuffler.lower(step), None)
        else:
            operations = self.step_operations(step, t, lit)
            after = None if lit is None else self._after(step, operations, lit)
            found = _Lowered(before, self._layers(operations), after)
        if not (isinstance(step, Coin | Loss | Dephase) and step.timed):
            recent[:] = [found, *recent[:1]]
        return found

    def _after(self, step: Action, operations: Sequence[reach.Operation], lit: Bools) -> Bools:
        if isinstance(step, Shift):
            after = np.zeros(lit.size, bool)
            after[self.targets[step][lit.ravel()]] = True
            return after.reshape(lit.shape)
        return reach.forward(operations, lit)

    def operations(self, step: Action, t: int = 0, lit: Bools | None = None) -> list[Operation]:
        """The operations of one step at time `t`, which are right for the `lit` modes."""
        space = self.space
        match step:
            case Coin():
                if step.timed or step not in self.coins:
                    placed, free = place_coin(step, space, t), self.phase_free and self.matrices.structured
                    self.coins[step] = placed, common_phase(placed, space) if free else 1
                placed, phase = self.coins[step]
                coin = without_global_phase(placed, phase, space, lit)
                self.rephased |= coin is not placed
                return lower_coin(coin, lit, self.matrices)
            case Shift():
                if step not in self.targets:
                    self.targets[step] = step.targets(space)[0]
                return permute_modes(self.targets[step], lit)
            case Gate() | Swap():
                if not isinstance(space, Register):
                    raise TypeError(f"{step} is not a step on a {space.kind}")
                if isinstance(step, Swap):
                    return lower_swap(step, space, lit)
                return lower_gate(step, space, lit, self.phase_free)
            case Oracle():
                return lower_oracle(step)
            case Mark():
                return lower_mark(step, space, t)
            case Unitary():
                return self.matrices.operations(step.matrix, lit, self.phase_free)
            case Loss():
                return [*_lower_loss(step.passed(space, t), lit)]
            case Dephase():
                return [*lower_dephase(step, t)]
            case Absorb() | Barrier():
                return []
            case _:
                assert_never(step)
