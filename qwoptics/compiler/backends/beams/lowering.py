"""Takes the beams through a program's steps."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import assert_never

import numpy as np

from qwoptics.compiler.backends.beams import meshes
from qwoptics.compiler.backends.beams.beam_ir import Filter
from qwoptics.compiler.backends.beams.register_variants import Fused, Monomial
from qwoptics.compiler.backends.beams.registers import Qubits
from qwoptics.compiler.backends.beams.routing import line_up, line_up_shortly
from qwoptics.compiler.backends.beams.site_order import folded, layout_of, rotated
from qwoptics.compiler.backends.beams.tracking import DARK, Beams, Pairing
from qwoptics.compiler.backends.loop.rounds import uneven_loss
from qwoptics.compiler.grouping import distinct_rows
from qwoptics.compiler.stages import box_of, lower_dephase
from qwoptics.core.arrays import Bools, Complexes, Ints
from qwoptics.core.diagnostics import fault
from qwoptics.optics.netlist import ORACLE, Stage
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
    Swap,
    Unitary,
    selected_paths,
    written,
)


@dataclass(frozen=True, eq=False)
class Query:
    """An oracle, and where the program's modes stand before and after it: each an origin and `modes`."""

    step: Oracle | Mark
    before: tuple[int, Ints]
    after: tuple[int, Ints]


class BeamLowering:
    """`layout` is where the program's paths belong. A site's next path stands `step` further on.

    In a `loop` nothing is recorded but what the light meets. With `literal`, each step has its own plates.
    A `mirrored` layout runs the other way. `skipped` has the sum of the pushes of each block of turns that
    the course leaves out, and `passed` the share of the light that is left by the losses that it leaves out.
    """

    def __init__(self, program: Program, *, loop: bool, literal: bool, mirrored: bool = False) -> None:
        self.program, self.space, self.loop, self.literal = program, program.space, loop, literal
        self.on_register = isinstance(self.space, Register)
        self.two_state = self.space.degrees.max() <= 2
        self.targets = lru_cache(16)(lambda shift: shift.targets(self.space)[0])
        self.mesh = lru_cache(16)(self._mesh)
        self.queries: list[Query] = []
        self.skipped: list[int] = []
        self.passed = 1.0
        self.stage: Stage | None = None
        self.shifts, self.stage_is_full = 0, False
        start, paths = program.input, self.space.paths
        self.by_path = Pairing.of_paths(np.arange(paths))
        self.layout, self.step = layout_of(program, None if start is None else start.modes % paths, loop=loop)
        if mirrored:
            self.layout = Pairing(self.layout.spot.max() - self.layout.spot, self.layout.side)
        self.entering = self._entering(start)
        self.beams = Beams(self.entering, program.span, one_delay=loop)
        self.qubits = Qubits(self.beams, paths, coin_on_top=program.scheme == "ancilla")
        if start is not None and not start.photons:
            self._prepare(start)

    def _entering(self, start: Input | None) -> Ints:
        """The modes at the bench's start. One photon comes in as H, and several each in its own mode."""
        if start is None:
            return self.layout.members
        if not start.photons:
            return np.array([[start.modes[0] % self.space.paths], [DARK]])
        spots = self.layout.spot[start.modes]
        modes = np.full((2, np.ptp(spots) + 1), DARK)
        modes[self.layout.side[start.modes], spots - spots.min()] = start.modes
        return modes

    def _prepare(self, start: Input) -> None:
        meshes.fan_out(self.beams, start.modes, start.amplitudes, self.layout)
        if self.beams.course or (self.literal and start.modes.max() >= self.space.paths):
            self.stage = Stage("circuit" if self.on_register else "prepare")
            self.beams.course.insert(0, self.stage)
            self.stage_is_full = not self.on_register
            self._end_step()

    def _end_step(self) -> None:
        if self.literal and not self.loop:
            self.beams.flush()

    def _open(self, stage: Stage) -> None:
        if not (stage.joined or self.loop or self.stage is None):
            self.beams.flush()
        self.beams.course.append(stage)
        self.stage, self.stage_is_full = stage, False

    def continue_stage(self) -> None:
        """On a graph each step of the walk, up to its shift, is a stage."""
        closed = self.stage is None or self.stage.box is not None
        if closed or self.stage_is_full:
            self._open(Stage("circuit" if self.on_register else f"step {self.shifts + 1}", joined=not closed))

    def take(self, step: Action, t: int, last: bool = False) -> None:
        if not isinstance(step, Barrier | Oracle | Mark) and not (
            isinstance(step, Absorb | Loss | Dephase) and self.stage_is_full
        ):
            self.continue_stage()
        match step:
            case Coin():
                self._coin(self.mesh(step, t if step.timed else 0))
            case Shift():
                self._shift(step)
            case Gate():
                measure = self.program.measure
                narrows = last and not self.literal and measure and measure.kind == "zeros"
                self.qubits.gate(step, measure.qubits if measure and narrows else ())
            case Swap():
                self.qubits.swap(step)
            case Oracle() | Mark():
                self._query(step, t)
            case Monomial():
                self.qubits.permute(step.matrix)
            case Unitary():
                meshes.transform(self.beams, step.matrix, whole=isinstance(step, Fused))
                self.qubits.paired = True
            case Absorb():
                self.qubits.pair()
                self.beams.tap(self._on(step.paths(self.space)))
            case Loss():
                self._lose(step, t)
            case Dephase():
                self.qubits.pair()
                for layer in lower_dephase(step, t):
                    self.beams.record(layer)
            case Barrier():
                if self.stage is None and self.beams.pending is not None:
                    self.continue_stage()
                self._open(Stage(step.name))
            case _:
                assert_never(step)
        self._end_step()

    def _mesh(self, coin: Coin, t: int) -> Complexes:
        """The meshes of all sites side by side, by spot. A cycle's spots change, so two states go by site."""
        space, blocks = self.space, list(coin.blocks(self.space, t))
        if [(len(sites), matrices.shape) for sites, matrices in blocks] == [(space.paths, (1, 2, 2))]:
            return np.asarray(blocks[0][1][None], complex)
        spots = np.arange(space.paths) if self.two_state else self.layout.spot
        widest = int(space.degrees.max() + 1) // 2
        mesh = meshes.blank(1 if self.two_state else 2 * widest + 1, int(spots.max()) + 1)
        for sites, matrices in blocks:
            degree = matrices.shape[-1]
            padded = np.tile(np.eye(degree + degree % 2, dtype=complex), (len(matrices), 1, 1))
            padded[:, :degree, :degree] = matrices
            on = spots[space.first_paths[sites][:, None] + np.arange((degree + 1) // 2)]
            if degree <= 2:
                mesh[0, on[:, 0]] = padded
                continue
            examples, kinds = distinct_rows(padded)
            own = np.stack([meshes.rectangle(padded[k]) for k in examples], axis=1)
            mesh[: len(own), on] = own[:, kinds]
        return mesh

    def _coin(self, mesh: Complexes) -> None:
        if self.two_state:
            self.qubits.pair()
            self.beams.act(self.by_path, mesh[0])
        else:
            meshes.weave(self.beams, mesh, self.layout, self.step)

    def _shift(self, shift: Shift) -> None:
        targets = self.targets(shift)
        self.beams.rename(targets)
        if self.on_register:
            self.qubits.paired = False
            self.qubits.pair()
            return
        if self.space.kind == "cycle":
            self._rotate(targets)
        line_up(self.beams, self.layout)
        self.shifts += 1
        self.stage_is_full = self.stage is None or self.stage.name != ORACLE

    def _rotate(self, targets: Ints) -> None:
        layouts = rotated(self.layout, targets)
        near = next((layout for layout in layouts if line_up_shortly(self.beams, layout, 1)), None)
        self.layout = near or (folded(self.space) if self.loop else layouts[0])

    @cached_property
    def _gathers_loss(self) -> bool:
        """Where a step takes many rounds, a loss that dims all light alike is made once, at the end."""
        absorbs = any(isinstance(step, Absorb) for step in written(self.program.steps))
        return self.loop and not (self.literal or self.space.unbounded or absorbs)

    def _lose(self, loss: Loss, t: int) -> None:
        self.qubits.pair()
        beams, used = self.beams, self.beams.used
        passed = loss.passed(self.space, t)
        shares = passed.T[np.maximum(*beams.modes)[used] % self.space.paths]
        if self.loop and not (shares == shares[:1]).all():
            # A dark mode, such as the spare one of an odd degree, may lose what the lit ones do.
            lit = beams.lit[:, used].T
            first = shares[lit.argmax(axis=0), [0, 1]]
            if (lit & (shares != first)).any():
                raise uneven_loss(self.space, passed, loss.span)
            shares = first[None]
        if self._gathers_loss and len(shares) and (shares == shares[0, 0]).all():
            self.passed *= float(shares[0, 0])
        elif (shares < 1).any():
            alike = (shares == shares[0]).all()
            beams.record(Filter(beams.origin + used, shares[:1].copy() if alike else shares))

    def _query(self, step: Oracle | Mark, t: int) -> None:
        if self.loop:
            message = "a loop cannot hold an oracle: its box would be a schedule of the loop's own modulators"
            span = step.span if step.span.line else self.program.span
            raise fault(
                "unsupported", message, span, "a box can be swapped on the targets cubes and displacers"
            )
        beams = self.beams
        if self.on_register or (self.stage is None and beams.pending is not None):
            self.continue_stage()
        if self.on_register:
            self.qubits.light_all()
        self._open(Stage(ORACLE, box=box_of(step)))
        before = beams.origin, beams.modes
        if isinstance(step, Mark):
            beams.delay(np.where(self._on(selected_paths(step.where, self.space, t)), -1 + 0j, 1))
        else:
            self.qubits.query(step)
        self.queries.append(Query(step, before, (beams.origin, beams.modes)))

    def _on(self, paths: Ints) -> Bools:
        """Whether each mode is on one of these paths."""
        chosen = np.zeros((2, self.space.paths), bool)
        chosen[:, paths] = True
        return chosen.ravel()

    def finish(self) -> None:
        """End with the program's paths and polarizations, unless the detectors can do without."""
        program, beams = self.program, self.beams
        outcomes = program.outcomes()[0][:, : self.space.paths]
        measured = program.preserved == "probabilities" and not self.literal
        tells_coin = (outcomes[0] != outcomes[1]).any()
        if self.stage is None or not self.qubits.paired:
            self.continue_stage()
        if self.queries or not (measured and tells_coin):
            self.qubits.pair()
        if measured and not tells_coin and not (self.stage and self.stage.box):
            beams.pending = None
        beams.flush()
