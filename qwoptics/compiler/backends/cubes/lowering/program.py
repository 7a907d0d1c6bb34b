"""The one lowering that every program goes through."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import assert_never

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
    """The program's bench.

    The `literal` one has every step on every path, its phase exact and its couplers side by side. The other
    is the optimizer's plainest start: steps are built on the lit modes alone, and up to a global phase.
    `matrices` lowers its larger coins, in place of a mesh each.
    """
    bench = _checked(_Bench(program, literal))
    bench.matrices = matrices or bench.matrices
    return _built(bench, program.steps if literal else join_gates(program.steps))


def needs_more_parts(program: Program, most: int) -> bool:
    """Whether the optimizer's plainest start has more than `most` parts. Lowering stops once it has."""
    bench = _checked(_Bench(program, False, structured=True))
    if program.input is not None:
        bench.prepare(program.input)
    for step, t in unrolled(join_gates(program.steps)):
        if bench.parts > most:
            break
        bench.add(step, t)
    return bench.parts > most


def lowerings(program: Program, *, thorough: bool) -> list[Netlist]:
    """The optimizer's starts. The last uses all the structure that was found.

    Gates may do better in the order written, so that comes first. If `thorough`, it has plain meshes too.
    """
    joined = join_gates(program.steps)
    layered = in_layers(joined, _idle_qubits(program)) if isinstance(program.space, Register) else joined
    bench = _checked(_Bench(program, False, structured=True))
    starts = [_built(bench, layered)]
    plain = (thorough and bench.matrices.departed) or (bench.rephased and bench.parts <= _MOST_REPHASED)
    if plain or (layered is not joined and program.algorithm is None):
        starts.insert(0, _built(_Bench(program, False, structured=not plain), joined))
    return starts


def _idle_qubits(program: Program) -> frozenset[int]:
    """Those that have one value throughout the input."""
    if program.input is None:
        return frozenset()
    varying = int(np.bitwise_or.reduce(program.input.modes ^ program.input.modes[0]))
    last = program.space.paths.bit_length() - 1
    return frozenset(qubit for qubit in range(last + 1) if not varying >> (last - qubit) & 1)


def _checked(bench: _Bench) -> _Bench:
    require_within_limits(bench.program, bench.operations, literal=bench.literal)
    require_on_graph(bench.program)
    return bench


def _built(bench: _Bench, steps: tuple[Step, ...]) -> Netlist:
    program = bench.program
    if program.input is not None:
        bench.prepare(program.input)
    for step, t in track(unrolled(steps), step_count(steps), "lowering"):
        bench.add(step, t)
    stages = (stage.holding(layers) for stage, layers in bench.stages)
    return replace(
        netlist_for(program, program.paths, stages),
        source=bench.source,
        sources=bench.sources,
        detectors=Detectors.on_modes(*program.outcomes()),
    )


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


class _Bench:
    """Collects layers into stages. On a graph each step of the walk, up to its shift, is a stage."""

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
        self.source: Source | None = None
        self.sources: tuple[Source, ...] = ()
        self.lowered: dict[Action, list[_Lowered]] = {}
        self.coins: dict[Coin, tuple[Placed, complex]] = {}
        self.targets: dict[Shift, Ints] = {}
        self.shuffler = Shuffler(self.space) if literal and isinstance(self.space, Register) else None

    def prepare(self, state: Input) -> None:
        if state.photons:
            modes = [divmod(mode, self.space.paths) for mode in state.photons]
            self.sources = tuple(Source(path, polarization, path) for polarization, path in modes)
            if not self.literal:
                self.lit = np.isin(np.arange(2 * self.space.paths), state.modes).reshape(2, -1)
            return
        path, operations = prepare(state.modes, state.amplitudes, self.space.paths)
        self.source = Source(path, entrance=path)
        if not self.literal:
            self.lit = np.zeros((2, self.space.paths), bool)
            self.lit[0, path] = True
            self.lit = reach.forward(operations, self.lit)
        if operations:
            self.stages.append((self.sequence.preparation(), []))
            self._extend(self._realized(operations))

    def add(self, step: Action, t: int) -> None:
        if stage := self.sequence.advance(step):
            self.stages.append((stage, []))
        if isinstance(step, Barrier):
            if step.name == ORACLE:
                self.lit = None
            return
        if isinstance(step, Oracle | Mark):
            self._extend(self._lowered(step, t, None).layers)
            self.lit = None if self.lit is None else reach.in_family(box_of(step), self.lit)
            return
        if isinstance(step, Absorb):
            self._absorb(step)
            return
        lowered = self._lowered(step, t, self.lit)
        self._extend(lowered.layers)
        self.lit = lowered.after

    def _extend(self, layers: list[Layer]) -> None:
        self.stages[-1][1].extend(layers)
        self.parts += total(layers)
        limits.require("parts", self.parts, self.program.span)

    def _absorb(self, step: Absorb) -> None:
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
        if self.shuffler and isinstance(step, Gate) and mixes_every_path(step):
            found = _Lowered(None, self.shuffler.lower(step), None)
        else:
            operations = self.operations(step, t, lit)
            after = None if lit is None else self._after(step, operations, lit)
            found = _Lowered(before, self._realized(operations), after)
        if not (isinstance(step, Coin | Loss | Dephase) and step.timed):
            recent[:] = [found, *recent[:1]]
        return found

    def _after(self, step: Action, operations: list[Operation], lit: Bools) -> Bools:
        if isinstance(step, Shift):
            after = np.zeros(lit.size, bool)
            after[self.targets[step][lit.ravel()]] = True
            return after.reshape(lit.shape)
        return reach.forward(operations, lit)

    def operations(self, step: Action, t: int = 0, lit: Bools | None = None) -> list[Operation]:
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

    def _realized(self, operations: list[Operation]) -> list[Layer]:
        layers = realize(operations)
        return adjacent(layers, self.space.paths) if self.literal else layers
