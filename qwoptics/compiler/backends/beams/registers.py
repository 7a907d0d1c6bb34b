"""Gates and oracles on a register. A gate acts on the polarization, so its qubit is made that first."""

from __future__ import annotations

import numpy as np

from qwoptics.compiler.backends.beams.routing import pair_up
from qwoptics.compiler.backends.beams.tracking import DARK, Beams, Pairing
from qwoptics.compiler.matrices import FLIP, IDENTITY, TOLERANCE, unit
from qwoptics.compiler.structure.layers import holding
from qwoptics.core.arrays import Bools, Complexes
from qwoptics.walk.steps import Controls, Gate, Oracle, Swap


class Qubits:
    """The beams of a program with `paths` paths. If they are `paired`, each holds one of those, H as H.

    With `coin_on_top` qubit 0 becomes the path's highest bit when it has to leave the polarization, from
    where it returns with the fewest plates.
    """

    def __init__(self, beams: Beams, paths: int, coin_on_top: bool = False) -> None:
        self.beams, self.paths, self.coin_on_top = beams, paths, coin_on_top
        self.modes = np.arange(2 * paths)
        self.paired = True

    def pair(self) -> None:
        if not self.paired:
            self._polarize(0)

    def gate(self, gate: Gate, wanted_zero: tuple[int, ...] = ()) -> None:
        """Of each qubit that is `wanted_zero`, only the light that leaves the gate as 0 is followed."""
        (a, b), (c, d) = gate.matrix
        beams, holds, waiting = self.beams, self._holding(gate.controls), list(gate.targets)
        # Light that is left to itself must never pass for a dark mode.
        narrows = (
            not gate.controls and len(set(waiting)) == len(waiting) and len(beams.held) == len(self.modes)
        )
        while waiting:
            waiting.remove(qubit := self._nearest(waiting))
            bit = self._bit(qubit)
            if abs(b) < TOLERANCE:
                beams.delay(np.where(holds, np.where(self.modes & bit, d, a), 1))
            elif abs(a) < TOLERANCE and qubit and not gate.controls:
                beams.delay(np.where(self.modes & bit, b, c))
                beams.rename(self.modes ^ bit)
            elif holds[beams.held].any():
                self._turn(qubit, gate.matrix, holds)
            if narrows and qubit in wanted_zero:
                beams.spill(self.modes & bit > 0)

    def swap(self, swap: Swap) -> None:
        """Without controls it only renames the modes."""
        first, second = swap.first, swap.second
        if swap.controls:
            self._turn(first, FLIP, self._holding(((second, 1),)))
            self._turn(second, FLIP, self._holding(((first, 1), *swap.controls)))
            self._turn(first, FLIP, self._holding(((second, 1),)))
            return
        both = self._bit(first) | self._bit(second)
        self.beams.rename(self.modes ^ both * (self.modes & both != 0) * (self.modes & both != both))
        self.paired = self.paired and 0 not in (first, second)

    def permute(self, monomial: Complexes) -> None:
        ends = abs(monomial).argmax(axis=0)
        self.beams.delay(unit(monomial[ends, self.modes]))
        self.beams.rename(ends)
        self.paired = False

    def light_all(self) -> None:
        """Give every mode a place, since a box is right for every input."""
        beams = self.beams
        if not len(beams.held):
            beams.flush()
            beams.modes = np.where(np.arange(2 * beams.width).reshape(2, -1), DARK, 0)
        for qubit in reversed(range(self.paths.bit_length())):
            if (
                len(beams.held) < len(self.modes)
                and not np.isin(beams.held ^ self._bit(qubit), beams.held).all()
            ):
                pairing = self._polarize(qubit)
                either = np.maximum(*beams.modes)
                beams.modes = np.where(either >= 0, pairing.members[:, pairing.spot[either]], DARK)
        self.pair()

    def query(self, oracle: Oracle) -> None:
        """The crystals are the same for every function, and only the plates differ."""
        function = oracle.function
        if oracle.kind == "phase":
            self.beams.delay(np.where(function.table, -1 + 0j, 1))
        elif oracle.kind == "flip":
            self._turn(0, FLIP, np.tile(function.table != 0, 2))
        else:
            values = function.table[self.modes >> function.outputs]
            for qubit in range(function.bits, oracle.qubits):
                self._turn(qubit, FLIP, values & self._bit(qubit) > 0)
            self.pair()

    def _bit(self, qubit: int) -> int:
        return self.paths >> qubit

    def _holding(self, controls: Controls) -> Bools:
        return holding(self.modes, controls, self.paths)

    def _polarize(self, qubit: int) -> Pairing:
        """If all else fails, qubit 0 takes this one's place in the path's number."""
        bit, (coins, paths) = self._bit(qubit), np.divmod(self.modes, self.paths)
        pairing = Pairing(paths & ~bit | coins * bit if qubit else paths, self.modes // bit & 1)
        pair_up(self.beams, pairing, self.paths if self.paired and self.coin_on_top else 1)
        self.paired = qubit == 0
        return pairing

    def _turn(self, qubit: int, matrix: Complexes, where: Bools) -> None:
        pairing = self._polarize(qubit)
        self.beams.act(pairing, np.where(where[pairing.members[0], None, None], matrix, IDENTITY))

    def _nearest(self, qubits: list[int]) -> int:
        """The qubit to turn next.

        The polarization is at hand. The one whose values stand furthest apart takes the fewest X plates.
        Qubits that still have one value go from the last to the first, which lays the paths out in order.
        """
        modes, paths = self.beams.held, self.beams.lit.nonzero()[1]

        def rank(qubit: int) -> tuple[float, int]:
            ones = modes & self._bit(qubit) > 0
            if ones.all() or not ones.any():
                return 0, qubit
            return abs(paths[ones].mean() - paths[~ones].mean()) or np.inf, qubit

        return max(qubits, key=rank) if len(qubits) > 1 else qubits[0]
