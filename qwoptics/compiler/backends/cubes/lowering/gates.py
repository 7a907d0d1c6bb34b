"""Gates on a register. Qubit 0 is the polarization, and the other qubits are the bits of the path's number.

A gate on the polarization is plates on each path, and one on a path qubit is beam splitters between pairs of
paths. A control selects the paths that get those parts. This is the encoding of Cerf, Adami and Kwiat, Phys.
Rev. A 57, R1477 (1998).
"""

from __future__ import annotations

import numpy as np

from qwoptics.compiler.matrices import FLIP, IDENTITY, TOLERANCE
from qwoptics.compiler.structure.layers import holding
from qwoptics.compiler.synthesis.interferometers import delays_of
from qwoptics.compiler.synthesis.operations import Operation, coins
from qwoptics.compiler.synthesis.shifts import permute_modes
from qwoptics.core.arrays import Bools, Complexes, Ints
from qwoptics.optics import reach
from qwoptics.optics.layer import couplers
from qwoptics.optics.parts import BS, PBS
from qwoptics.walk.spaces import Register
from qwoptics.walk.steps import Controls, Gate, Swap


def lower_gate(gate: Gate, register: Register, lit: Bools | None, phase_free: bool) -> list[Operation]:
    """With `lit`, only those modes are served. With `phase_free`, a global phase may be dropped."""
    operations: list[Operation] = []
    for target in gate.targets:
        found = _on_target(gate, target, register, lit, phase_free and not gate.controls)
        operations += found
        if lit is not None and target != gate.targets[-1]:
            lit = reach.forward(found, lit)
    return operations


def lower_swap(swap: Swap, register: Register, lit: Bools | None) -> list[Operation]:
    modes = np.arange(2 * register.paths)
    both = register.bit(swap.first) | register.bit(swap.second)
    differ = (modes & both != 0) & (modes & both != both)
    return permute_modes(modes ^ both * (differ & holding(modes, swap.controls, register.paths)), lit)


def paths_where(controls: Controls, register: Register) -> Ints:
    """The paths on which each of these path qubits has its value."""
    paths = np.arange(register.paths >> len(controls))
    for qubit, value in sorted(controls, reverse=True):
        paths += paths & -register.bit(qubit)
        if value:
            paths += register.bit(qubit)
    return paths


def _on_target(gate: Gate, target: int, register: Register, lit: Bools | None, free: bool) -> list[Operation]:
    polarization = dict(gate.controls).get(0)
    conditions = tuple(control for control in (*gate.controls, (target, 0)) if control[0])
    zeros = paths_where(conditions, register)
    if target == 0:
        return coins(zeros if lit is None else zeros[(lit[0] | lit[1])[zeros]], gate.matrix)
    bit = register.bit(target)
    if lit is not None:
        light = lit[0] | lit[1] if polarization is None else lit[polarization]
        zeros = zeros[light[zeros] | light[zeros + bit]]
    ones = zeros + bit
    (a, b), (c, d) = gate.matrix.tolist()

    def delay(paths: Ints, factor: complex) -> list[Operation]:
        if abs(factor - 1) < TOLERANCE:
            return []
        return coins(paths, factor * IDENTITY if polarization is None else _delaying(polarization, factor))

    def delays(first: complex, second: complex) -> list[Operation]:
        return delay(ones, second / first) if free else delay(zeros, first) + delay(ones, second)

    if abs(b) < TOLERANCE:
        return delays(a, d)
    if abs(a) < TOLERANCE:
        modes = np.arange(2 * register.paths)
        return delays(c, b) + permute_modes(modes ^ bit * holding(modes, gate.controls, register.paths), lit)
    if polarization is not None:
        # The PBS gathers both H modes on the first path and both V modes on the second.
        gather = [*coins(ones, FLIP), *couplers(PBS, zeros, ones)]
        coin = coins(ones, gate.matrix[::-1, ::-1]) if polarization else coins(zeros, gate.matrix)
        return [*gather, *coin, *reversed(gather)]
    splitter = couplers(BS, zeros, ones)
    *before, after = delays_of(gate.matrix)
    return [*(op for _, factor in before for op in (*delay(ones, factor), *splitter)), *delays(*after)]


def _delaying(polarization: int, factor: complex) -> Complexes:
    matrix = IDENTITY.copy()
    matrix[polarization, polarization] = factor
    return matrix
