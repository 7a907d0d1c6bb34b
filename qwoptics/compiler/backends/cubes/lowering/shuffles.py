"""Lowers a gate on path qubits as the paper does: couplers on paths 2k and 2k + 1, with shuffles between.

This is a shuffle-exchange network. Rotating the bits of every path's number brings any qubit to the last
place, where its pairs of paths are neighbours. So one set of layers serves all the targets, and one permuter
serves every rotation by the same amount.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qwoptics.compiler.backends.cubes.lowering.gates import lower_gate
from qwoptics.compiler.synthesis.interferometers import couplers_for
from qwoptics.compiler.synthesis.operations import realize
from qwoptics.optics.layer import Layer, permuter
from qwoptics.walk.spaces import Register
from qwoptics.walk.steps import Gate


def mixes_every_path(gate: Gate) -> bool:
    """Whether the gate has no controls, and needs couplers on a path qubit. Qubit 0 is the polarization."""
    return not gate.controls and any(gate.targets) and couplers_for(gate.matrix) > 0


class Shuffler:
    """Lowers the gates of one register, and shares layers among them."""

    def __init__(self, register: Register) -> None:
        self.register = register
        self.bits = register.qubits - 1
        self.rotations: dict[int, list[Layer]] = {0: []}
        self.gates: dict[tuple[bytes, int], list[Layer]] = {}

    def lower(self, gate: Gate) -> list[Layer]:
        """The gate's exact matrix, with every path back in its place."""
        layers: list[Layer] = []
        last = self.bits
        for target in gate.targets:
            if target:
                layers += self._rotation(target - last)
                last = target
            layers += self._on(gate, self.bits if target else 0)
        return layers + self._rotation(-last)

    def _on(self, gate: Gate, qubit: int) -> list[Layer]:
        """The layers of the gate on this one qubit, which are built once for each matrix."""
        key = gate.matrix.tobytes(), qubit
        if key not in self.gates:
            self.gates[key] = realize(lower_gate(replace(gate, targets=(qubit,)), self.register, None, False))
        return self.gates[key]

    def _rotation(self, places: int) -> list[Layer]:
        """The permuter that moves the leading `places` bits of each path's number to its end."""
        places %= self.bits
        if places not in self.rotations:
            paths = np.arange(self.register.paths)
            self.rotations[places] = permuter(paths, paths.reshape(-1, 1 << places).T.ravel())
        return self.rotations[places]
