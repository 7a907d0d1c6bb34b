"""Lowers all the settings of a sweep together. A step that is the same in all is lowered as usual."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, lru_cache, reduce
from itertools import groupby
from typing import cast

import numpy as np

from qwoptics.compiler.backends.cubes.lowering.coins import by_polarization, with_spare_mode
from qwoptics.compiler.backends.cubes.lowering.program import Lowering
from qwoptics.compiler.backends.cubes.sweeps.families import Families, plate_layers
from qwoptics.compiler.backends.cubes.sweeps.synthesis import (
    SweptCoins,
    SweptOperation,
    swept_coins,
    swept_gate,
    swept_matrix,
    swept_oracle,
    swept_placed,
    swept_state,
)
from qwoptics.compiler.matrices import FLIP, IDENTITY, scaled
from qwoptics.compiler.stages import DEPHASED
from qwoptics.compiler.structure.join_gates import join_gates
from qwoptics.compiler.structure.layers import in_layers
from qwoptics.compiler.swept_program import SweptProgram
from qwoptics.compiler.synthesis.dont_cares import BOTH, EXACT
from qwoptics.compiler.synthesis.operations import realize
from qwoptics.core import limits
from qwoptics.core.arrays import Bools, Complexes, Ints
from qwoptics.optics import reach
from qwoptics.optics.layer import Layer, dephaser, plates
from qwoptics.optics.netlist import H, Netlist, Source
from qwoptics.optics.parts import PPBS
from qwoptics.walk.program import Input
from qwoptics.walk.spaces import Register
from qwoptics.walk.steps import Action, Coin, Dephase, Gate, Loss, Mark, Oracle, Repeat, Step, Unitary

_WORK_OF_A_MATRIX = 200
"""The units of work for one Jones matrix in one setting. The default limit then keeps memory near 1 GB."""


def lower_swept(swept: SweptProgram, *, literal: bool) -> Netlist:
    """The bench for every setting. `literal` is as for `lowering.program.lower`."""
    lowering = _SweptLowering(swept, literal)
    lowering.require_within_limits()
    return lowering.build(swept.program.steps if literal else lowering.rearranged(swept.program.steps))


class _SweptLowering(Lowering):
    def __init__(self, swept: SweptProgram, literal: bool) -> None:
        super().__init__(swept.program, literal, structured=not literal)
        self.swept, self.families, self.work = swept, Families(swept.size), 0
        self.matrix = cache(swept.matrix)
        self.blocks = lru_cache(16)(lambda coin, t: list(swept.blocks(coin, t)))
        self.products: dict[Gate, Complexes] = {}

    def rearranged(self, steps: Sequence[Step]) -> tuple[Step, ...]:
        """Steps that do the same in fewer parts: gates that are fixed are joined and ordered as usual."""
        joined: list[Step] = []
        for is_layer, run in groupby(steps, lambda step: isinstance(step, Gate) and not step.controls):
            own = list(run)
            joined += self._multiplied([step for step in own if isinstance(step, Gate)]) if is_layer else own
        found: list[Step] = []
        for varies, run in groupby(joined, self._holds_varying_gate):
            if varies:
                found += (
                    replace(s, steps=self.rearranged(s.steps)) if isinstance(s, Repeat) else s for s in run
                )
            else:
                found += in_layers(join_gates(tuple(run)))
        return tuple(found)

    def _holds_varying_gate(self, step: Step) -> bool:
        if isinstance(step, Repeat):
            return any(map(self._holds_varying_gate, step.steps))
        return isinstance(step, Gate) and len(self._matrices_of(step)) > 1

    def _matrices_of(self, gate: Gate) -> Complexes:
        return self.products[gate] if gate in self.products else self.matrix(gate)

    def _multiplied(self, gates: Sequence[Gate]) -> list[Gate]:
        """Gates without controls, with one gate in place of all those on a qubit where any varies."""
        qubits = sorted({qubit for gate in gates if self._holds_varying_gate(gate) for qubit in gate.targets})
        found = []
        for qubit in qubits:
            factors = [
                self._matrices_of(gate) for gate in gates for target in gate.targets if target == qubit
            ]
            product = reduce(np.matmul, factors[::-1])
            found.append(Gate(product[0], (qubit,)))
            self.products[found[-1]] = product
        for gate in gates:
            if targets := tuple(target for target in gate.targets if target not in qubits):
                found.append(replace(gate, targets=targets))
        return found

    def preparation(self, state: Input) -> tuple[tuple[Source, ...], Sequence[reach.Operation]]:
        if not self.swept.input_varies:
            return super().preparation(state)
        if state.photons:
            flipped = self.swept.flipped_photons
            paths = np.flatnonzero(flipped.any(axis=0))
            plates = swept_coins(paths, np.where(flipped.T[paths, :, None, None], FLIP, IDENTITY))
            return super().preparation(state)[0], plates
        modes, amplitudes = self.swept.input
        self._charge(len(modes))
        paths, places = np.unique(modes % self.space.paths, return_inverse=True)
        wanted = np.zeros((self.swept.size, 2, len(paths)), complex)
        wanted[:, modes // self.space.paths, places] = amplitudes
        root, tree = swept_state(wanted)
        return (Source(paths.item(root), H, paths.item(root)),), swept_placed(tree, paths[None])

    def is_shuffled(self, step: Action) -> bool:
        return not self._holds_varying_gate(step) and super().is_shuffled(step)

    def step_operations(self, step: Action, t: int, lit: Bools | None) -> Sequence[reach.Operation]:
        swept, every = self.swept, np.ones((2, self.space.paths), bool)
        modes = every if lit is None else lit
        match step:
            case Coin() if any(own.shape[1] > 1 for _, own in self.blocks(step, t if step.timed else 0)):
                blocks = self.blocks(step, t if step.timed else 0)
                return [op for sites, own in blocks for op in self._coin(sites, own, modes)]
            case Gate() if self._holds_varying_gate(step) and isinstance(self.space, Register):
                operations: list[SweptOperation] = []
                for target in step.targets:
                    operations += (
                        own := swept_gate(step, target, self._matrices_of(step), self.space, modes)
                    )
                    modes = reach.forward(own, modes)
                return operations
            case Unitary() if len(self.matrix(step)) > 1:
                self._charge(int(modes.sum()) * self.space.paths)
                return swept_matrix(self.matrix(step), modes) if modes.any() else []
            case Oracle() if len(tables := swept.table(step)) > 1:
                self._charge(self.space.paths)
                return swept_oracle(step, tables)
            case Mark() if len(marked := swept.marked(step, t)) > 1:
                paths = np.flatnonzero(marked.any(axis=0))
                return swept_coins(paths, scaled(np.where(marked.T[paths], -1 + 0j, 1)))
            case Loss() if len(passed := swept.passed(step, t)) > 1:
                paths = np.flatnonzero(((passed < 1) & modes).any(axis=(0, 1)))
                h, v = passed[:, :, paths].transpose(1, 2, 0)
                return plates(PPBS, paths, h=h, v=v)
            case Dephase() if len(strengths := swept.strength(step, t)) > 1:
                return dephaser(DEPHASED[step.of], strengths)
        return super().step_operations(step, t, lit)

    def _coin(self, sites: Ints, matrices: Complexes, lit: Bools) -> list[SweptOperation]:
        matrices = with_spare_mode(
            np.broadcast_to(matrices, (len(matrices), self.swept.size, *matrices.shape[2:]))
        )
        paths = self.space.first_paths[sites][:, None] + np.arange(matrices.shape[-1] // 2)
        reached = np.flatnonzero(lit[:, paths].any(axis=(0, 2)))
        if paths.shape[1] == 1:
            return swept_coins(paths[reached, 0], matrices[reached] if len(matrices) > 1 else matrices)
        alike: dict[tuple[int, bytes], list[int]] = {}
        for site in reached.tolist():
            key = hash(matrices[site].tobytes()) if len(matrices) > 1 else 0, lit[:, paths[site]].tobytes()
            alike.setdefault(key, []).append(site)
        operations: list[SweptOperation] = []
        for own in alike.values():
            mesh = swept_matrix(by_polarization(matrices[own[0] % len(matrices)]), lit[:, paths[own[0]]])
            operations += swept_placed(mesh, paths[own])
        return operations

    def realized(self, operations: Sequence[reach.Operation]) -> list[Layer]:
        self._charge(sum(len(op.paths) for op in operations if isinstance(op, SweptCoins)))
        return realize_swept(cast(Sequence[SweptOperation], operations), self.families)

    def _charge(self, matrices: int) -> None:
        self.work += _WORK_OF_A_MATRIX * matrices * self.swept.size
        limits.require("work", self.work, self.program.span, f" or more for {self.swept.size:,} settings")


def realize_swept(operations: Sequence[SweptOperation], families: Families) -> list[Layer]:
    """Turn every coin into the fewest parts that make it exactly, in all settings."""
    swept = [op for op in operations if isinstance(op, SweptCoins)]
    numbers = [np.broadcast_to(families.add(op.families), len(op.paths)) for op in swept]
    every = np.concatenate([np.empty(0, np.intp), *numbers])
    runs, which = families.runs(every, np.full(len(every), BOTH), np.full(len(every), EXACT))
    layers: list[Layer] = []
    for op in operations:
        if isinstance(op, SweptCoins):
            layers += plate_layers(op.paths, runs, which[: len(op.paths)])
            which = which[len(op.paths) :]
        else:
            layers += realize([op])
    return layers
