"""Lowers the steps of a program, one after another, to a `BeamIR`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import assert_never

import numpy as np

from qwoptics.compiler.backends.beams import meshes
from qwoptics.compiler.backends.beams.beam_ir import Attenuate
from qwoptics.compiler.backends.beams.register_variants import Fused, Monomial
from qwoptics.compiler.backends.beams.registers import RegisterLowering
from qwoptics.compiler.backends.beams.routing import route, try_short_route
from qwoptics.compiler.backends.beams.site_order import folded_cycle, initial_placement, rotated_cycles
from qwoptics.compiler.backends.beams.tracking import BeamTracker, JonesTable, Placement
from qwoptics.compiler.backends.loop.rounds import uneven_loss
from qwoptics.compiler.matrices import FLIP, IDENTITY
from qwoptics.compiler.stages import DEPHASED, StageSequence
from qwoptics.compiler.swept_program import SweptProgram
from qwoptics.core.arrays import Bools, Complexes, Floats, Ints
from qwoptics.core.diagnostics import fault
from qwoptics.optics.layer import dephaser
from qwoptics.optics.netlist import DARK, Stage
from qwoptics.optics.targets import target_of
from qwoptics.walk.bases import Analyser
from qwoptics.walk.program import Input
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
    written,
)


@dataclass(frozen=True, eq=False)
class Query:
    """An oracle, and where the program's modes are before and after it: a tracker's `origin` and `modes`."""

    step: Oracle | Mark
    before: tuple[int, Ints]
    after: tuple[int, Ints]


class BeamLowering:
    """Call `lower` for each step and then `finish`. The result is `beams.ir`.

    `placement` is where the program's modes belong between steps, and the paths of one site are `stride`
    apart in it. A `mirrored` placement runs the other way. `entering` has the program's mode in each mode of
    the bench's input. With `literal`, each step keeps plates of its own. `analyser_start` is the place in the
    IR where a change of basis begins.

    Two things are left out of the IR of a loop, and are added to its parts later: `transmission`, the product
    of the losses that dim all light alike; and `skipped`, the total displacement in each block of repetitions
    that `loop.repeats` has jumped over.
    """

    def __init__(self, swept: SweptProgram, *, literal: bool, mirrored: bool = False) -> None:
        self.swept, self.program, self.space = swept, swept.program, swept.program.space
        self.loop, self.literal = target_of(self.program).loops, literal
        self.queries: list[Query] = []
        self.analyser_start: int | None = None
        self.skipped: list[int] = []
        self.transmission: Floats = np.ones(1)
        self._stages, self._has_stage = StageSequence(self.program), False
        self._on_register = isinstance(self.space, Register)
        self._two_states = self.space.degrees.max() <= 2
        self._targets = lru_cache(16)(lambda shift: shift.targets(self.space)[0])
        self.coin_table = lru_cache(16)(self._coin_table)
        self._coin_mesh = lru_cache(16)(self._meshes_of_sites)

        start, paths = self.program.input, self.space.paths
        self._in_order = Placement.of_paths(np.arange(paths))
        self.placement, self.stride = initial_placement(
            self.program, swept.input[0] % paths if start else None, loop=self.loop
        )
        if mirrored:
            self.placement = Placement(
                self.placement.path.max() - self.placement.path, self.placement.polarization
            )
        self.entering = self._entering(start)
        self.beams = BeamTracker(self.entering, self.program.span, unit_steps=self.loop)
        self.register = RegisterLowering(self.beams, paths, coin_to_top_bit=self.program.scheme == "ancilla")
        if start is not None:
            self._prepare()

    def _entering(self, start: Input | None) -> Ints:
        """A single photon comes in as H on path 0, and each of several photons in its own mode."""
        if start is None:
            return self.placement.modes
        if not start.photons:
            return np.array([[start.modes[0] % self.space.paths], [DARK]])
        paths = self.placement.path[start.modes]
        modes = np.full((2, np.ptp(paths) + 1), DARK)
        modes[self.placement.polarization[start.modes], paths - paths.min()] = start.modes
        return modes

    def _prepare(self) -> None:
        """Make the input from the sources. It is a stage of its own unless it merges with the first coin."""
        if not self.program.photons:
            modes, amplitudes = self.swept.input
            meshes.prepare_state(self.beams, modes, amplitudes.T, self.placement)
            needs_plates = modes.max() >= self.space.paths
        elif needs_plates := self.swept.input_varies:
            flips = np.where(self.swept.flipped_photons.T[..., None, None], FLIP, IDENTITY)
            self.beams.apply(self._in_order, JonesTable.of(flips))
        if self.beams.ir or (self.literal and needs_plates):
            self.beams.ir.insert(0, self._stages.preparation())
            self._has_stage = True
            self._end_step()

    def lower(self, step: Action, t: int, last: bool = False) -> None:
        """Add one step. `t` counts the repetitions of its `repeat`, and `last` says that no step follows."""
        if isinstance(step, Analyser):
            self._before_analyser()
        elif isinstance(step, Barrier | Oracle | Mark):
            self._before_boundary(step)
        self._begin(self._stages.advance(step))
        match step:
            case Coin():
                self._coin(step, t if step.timed else 0)
            case Shift():
                self._shift(step)
            case Gate():
                measure = self.program.measure
                only_zeros = last and not self.literal and measure and measure.kind == "zeros"
                self.register.gate(
                    step, self.swept.matrix(step), measure.qubits if measure and only_zeros else ()
                )
            case Swap():
                self.register.swap(step)
            case Oracle() | Mark():
                self._query(step, t)
            case Monomial():
                self.register.permute(step.matrix)
            case Unitary():
                meshes.apply_unitary(self.beams, self.swept.matrix(step), whole=isinstance(step, Fused))
                self.register.coin_is_polarization = True
            case Absorb():
                self.register.restore_coin()
                self.beams.pick_off(self._modes_on(step.paths(self.space)))
            case Loss():
                self._loss(step, t)
            case Dephase():
                self.register.restore_coin()
                if (strengths := self.swept.strength(step, t)).any():
                    self.beams.record(*dephaser(DEPHASED[step.of], strengths))
            case Barrier():
                pass
            case _:
                assert_never(step)
        self._end_step()

    def finish(self) -> None:
        """End with the program's own paths and polarizations, as far as the detectors need them."""
        program, beams, stage = self.program, self.beams, self._stages.current
        outcomes = program.outcomes()[0][:, : self.space.paths]
        measured = program.preserved == "probabilities" and not self.literal
        resolves_coin = (outcomes[0] != outcomes[1]).any()
        if stage is None or not self.register.coin_is_polarization:
            self._begin(self._stages.resume())
        if self.queries or not (measured and resolves_coin):
            self.register.restore_coin()
        if measured and not resolves_coin and not (self._stages.current and self._stages.current.box):
            beams.pending = None
        beams.flush()

    def _begin(self, stage: Stage | None) -> None:
        """Mark the start of a stage. Pending matrices may wait for the next step, but not cross a barrier."""
        if stage is not None:
            if self._has_stage and not (stage.joined or self.loop):
                self.beams.flush()
            self.beams.ir.append(stage)
            self._has_stage = True

    def _end_step(self) -> None:
        if self.literal and not self.loop:
            self.beams.flush()

    def _before_boundary(self, step: Barrier | Oracle | Mark) -> None:
        """Whatever has to stand before a barrier or an oracle's box needs a stage to stand in."""
        if self.loop and not isinstance(step, Barrier):
            message = "a loop cannot hold an oracle: its box would be a schedule of the loop's own modulators"
            advice = "a box can be swapped on the targets cubes and displacers"
            raise fault("unsupported", message, step.span if step.span.line else self.program.span, advice)
        needs_all_modes = self._on_register and not isinstance(step, Barrier)
        if needs_all_modes or (not self._has_stage and self.beams.pending is not None):
            self._begin(self._stages.resume())
        if needs_all_modes:
            self.register.place_all_modes()

    def _before_analyser(self) -> None:
        """An analyser must serve any state: of the whole register, or of the coin on each lit site."""
        beams = self.beams
        if self._on_register or (not self._has_stage and beams.pending is not None):
            self._begin(self._stages.resume())
        if self._on_register:
            self.register.place_all_modes()
        beams.flush()
        either = beams.mode_on_path
        beams.modes = np.where(either >= 0, self._in_order.modes[:, either % self.space.paths], DARK)
        beams.entering, self.analyser_start = beams.lit, len(beams.ir)

    def _coin(self, coin: Coin, t: int) -> None:
        if not self._two_states:
            meshes.apply_mesh(self.beams, self._coin_mesh(coin, t), self.placement, self.stride)
            return
        self.register.restore_coin()
        if not coin.timed:
            self.beams.apply(self._in_order, self.coin_table(coin))
        elif len(lit := self.beams.mode_on_path[self.beams.lit_paths]):
            # A coin that changes with time is never used again, so only the lit sites are worked out.
            self.beams.apply(
                self._in_order,
                self._coin_table(coin, t, np.sort(self._in_order.path.take(lit), kind="stable")),
            )

    def _coin_table(self, coin: Coin, t: int = 0, paths: Ints | None = None) -> JonesTable:
        """A coin of at most two states, by the program's path: for all of them, or only for `paths`."""
        space, count = self.space, self.space.paths if paths is None else len(paths)
        blocks = list(self.swept.blocks(coin, t, None if paths is None else space.site_of_path.take(paths)))
        if len(blocks) == 1 and len(blocks[0][0]) == count and blocks[0][1].shape[-1] == 2:
            sites, matrices = blocks[0][0], np.asarray(blocks[0][1], complex)
        else:
            sites = space.site_of_path
            matrices = meshes.identities(space.paths, max((each.shape[1] for _, each in blocks), default=1))
            for chosen, own in blocks:
                matrices[space.first_paths[chosen], :, : own.shape[-1], : own.shape[-1]] = own
        table = JonesTable.of(matrices)
        if table.rows is None or len(sites) == space.paths:
            return table
        rows = np.zeros(space.paths, np.intp)
        rows[paths] = table.rows
        return JonesTable(table.matrices, rows)

    def _meshes_of_sites(self, coin: Coin, t: int) -> Complexes:
        """For a coin of more than two states: one mesh that has those of all sites side by side."""
        space, places, blocks = self.space, self.placement.path, list(self.swept.blocks(coin, t))
        layers = 2 * (int(space.degrees.max() + 1) // 2) + 1
        settings = max((each.shape[1] for _, each in blocks), default=1)
        mesh = meshes.identities(layers, int(places.max()) + 1, settings)
        for sites, matrices in blocks:
            degree = matrices.shape[-1]
            size = degree + degree % 2
            padded = np.tile(np.eye(size, dtype=complex), (*matrices.shape[:2], 1, 1))
            padded[..., :degree, :degree] = matrices
            stack = padded.reshape(-1, size, size)
            own = stack[None, None] if size == 2 else meshes.clements(stack)
            own = own.reshape(len(own), size // 2, *matrices.shape[:2], 2, 2).swapaxes(1, 2)
            mesh[: len(own), places[space.first_paths[sites][:, None] + np.arange(size // 2)]] = own
        return mesh

    def _shift(self, shift: Shift) -> None:
        """A shift renames the modes, and routing then brings each to the place of its new name."""
        targets = self._targets(shift)
        self.beams.rename(targets)
        if self._on_register:
            self.register.coin_is_polarization = False
            self.register.restore_coin()
            return
        if self.space.kind == "cycle":
            rotated = rotated_cycles(self.placement, targets)
            near = next((each for each in rotated if try_short_route(self.beams, each, 1)), None)
            self.placement = near or (folded_cycle(self.space) if self.loop else rotated[0])
        route(self.beams, self.placement)

    @cached_property
    def _defers_uniform_loss(self) -> bool:
        """Whether a loss that dims all light alike is made only at the end, as a step takes many rounds."""
        absorbs = any(isinstance(step, Absorb) for step in written(self.program.steps))
        return self.loop and not (self.literal or self.space.unbounded or absorbs)

    def _loss(self, loss: Loss, t: int) -> None:
        self.register.restore_coin()
        beams, paths = self.beams, self.beams.lit_paths
        passed = self.swept.passed(loss, t).transpose(2, 0, 1)
        shares = passed[beams.mode_on_path[paths] % self.space.paths]
        if self.loop and not (shares == shares[:1]).all():
            # A dark mode, such as the spare one of an odd degree, may as well lose what the lit ones do.
            lit = beams.lit[:, paths].T
            common = shares[lit.argmax(axis=0), :, [0, 1]].T
            if (uneven := lit[:, None] & (shares != common)).any():
                raise uneven_loss(self.space, passed[:, uneven.nonzero()[1][0]].T, loss.span)
            shares = common[None]
        if self._defers_uniform_loss and len(shares) and (shares == shares[:1, :, :1]).all():
            self.transmission = self.transmission * shares[0, :, 0]
        elif (shares < 1).any():
            uniform = (shares == shares[0]).all()
            beams.record(Attenuate(beams.origin + paths, shares[:1].copy() if uniform else shares))

    def _query(self, step: Oracle | Mark, t: int) -> None:
        beams = self.beams
        before = beams.origin, beams.modes
        if isinstance(step, Mark):
            beams.shift_phases(np.where(np.tile(self.swept.marked(step, t).T, (2, 1)), -1 + 0j, 1))
        else:
            self.register.query(step, self.swept.table(step).T)
        self.queries.append(Query(step, before, (beams.origin, beams.modes)))

    def _modes_on(self, paths: Ints) -> Bools:
        """Whether each of the program's modes is on one of these paths."""
        chosen = np.zeros((2, self.space.paths), bool)
        chosen[:, paths] = True
        return chosen.ravel()
