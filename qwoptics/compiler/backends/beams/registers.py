"""Gates and oracles on a register of qubits.

Plates act only on the polarization. So before a gate, displacements bring together the two modes that differ
only in its qubit, as H and V of one path. That qubit then stays on the polarization until another is needed.
"""

from __future__ import annotations

import numpy as np

from qwoptics.compiler.backends.beams.routing import pair_up
from qwoptics.compiler.backends.beams.tracking import BeamTracker, JonesTable, Placement
from qwoptics.compiler.matrices import FLIP, IDENTITY, TOLERANCE, unit
from qwoptics.compiler.structure.layers import holding
from qwoptics.core.arrays import Bools, Complexes, Ints
from qwoptics.optics.netlist import DARK
from qwoptics.walk.steps import Controls, Gate, Oracle, Swap


class RegisterLowering:
    """Lowers the steps of a register with `paths` paths. Qubit 0 is the coin, and the highest bit of a mode.

    `coin_is_polarization` says that each path of the bench holds one path of the program, with its H as H.
    With `coin_to_top_bit`, the coin becomes the highest bit of the path when it has to leave the
    polarization. It returns from there with the fewest plates.
    """

    def __init__(self, beams: BeamTracker, paths: int, coin_to_top_bit: bool = False) -> None:
        self.beams, self.paths, self.coin_to_top_bit = beams, paths, coin_to_top_bit
        self.modes = np.arange(2 * paths)
        self.coin_is_polarization = True

    def restore_coin(self) -> None:
        """Make the coin the polarization again."""
        if not self.coin_is_polarization:
            self._make_polarization(0)

    def gate(self, gate: Gate, matrices: Complexes, wanted_zero: tuple[int, ...] = ()) -> None:
        """Apply a gate that has these `matrices` in the settings.

        Of a qubit in `wanted_zero` only the value 0 is detected, so the rest of the light is not followed.
        """
        (a, b), (c, d) = matrices.transpose(1, 2, 0)
        beams, controlled, waiting = self.beams, self._controlled(gate.controls), list(gate.targets)
        # With a dark mode about, light that is not followed could reach it unnoticed.
        all_lit = len(beams.lit_modes) == len(self.modes)
        may_ignore = all_lit and not gate.controls and len(set(waiting)) == len(waiting)
        while waiting:
            waiting.remove(qubit := self._cheapest(waiting))
            is_one = self.modes & self._bit(qubit) > 0
            if abs(b).max() < TOLERANCE:
                beams.shift_phases(np.where(controlled, np.where(is_one[:, None], d, a), 1))
            elif abs(a).max() < TOLERANCE and qubit and not gate.controls:
                beams.shift_phases(np.where(is_one[:, None], b, c))
                beams.rename(self.modes ^ self._bit(qubit))
            elif controlled[beams.lit_modes].any():
                self._apply(qubit, matrices, controlled)
            if may_ignore and qubit in wanted_zero:
                beams.ignore(is_one)

    def swap(self, swap: Swap) -> None:
        """A plain swap only renames the modes. A controlled one is three controlled X gates."""
        first, second = swap.first, swap.second
        if swap.controls:
            self._apply(first, FLIP, self._controlled(((second, 1),)))
            self._apply(second, FLIP, self._controlled(((first, 1), *swap.controls)))
            self._apply(first, FLIP, self._controlled(((second, 1),)))
            return
        both = self._bit(first) | self._bit(second)
        differ = (self.modes & both != 0) & (self.modes & both != both)
        self.beams.rename(np.where(differ, self.modes ^ both, self.modes))
        self.coin_is_polarization &= 0 not in (first, second)

    def permute(self, monomial: Complexes) -> None:
        """Apply a matrix with one entry in each column, by phases and by renaming the modes."""
        ends = abs(monomial).argmax(axis=0)
        self.beams.shift_phases(unit(monomial[ends, self.modes])[:, None])
        self.beams.rename(ends)
        self.coin_is_polarization = False

    def place_all_modes(self) -> None:
        """Give even the dark modes a place on the bench, since an oracle's box must serve every input."""
        beams = self.beams
        if not len(beams.lit_modes):
            beams.flush()
            beams.modes = np.where(np.arange(2 * beams.width).reshape(2, -1), DARK, 0)
        for qubit in reversed(range(self.paths.bit_length())):
            lit = beams.lit_modes
            if len(lit) < len(self.modes) and not np.isin(lit ^ self._bit(qubit), lit).all():
                placement = self._make_polarization(qubit)
                either = beams.mode_on_path
                beams.modes = np.where(either >= 0, placement.modes[:, placement.path[either]], DARK)
        self.restore_coin()

    def query(self, oracle: Oracle, tables: Ints) -> None:
        """Apply an oracle with a truth table in each setting, shape (inputs, settings).

        The displacements are the same for every function, and only the plates differ.
        """
        function = oracle.function
        if oracle.kind == "phase":
            self.beams.shift_phases(np.where(tables, -1 + 0j, 1))
        elif oracle.kind == "flip":
            self._apply(0, FLIP, np.tile(tables != 0, (2, 1)))
        else:
            values = tables[self.modes >> function.outputs]
            for qubit in range(function.bits, oracle.qubits):
                self._apply(qubit, FLIP, values & self._bit(qubit) > 0)
            self.restore_coin()

    def _bit(self, qubit: int) -> int:
        return self.paths >> qubit

    def _controlled(self, controls: Controls) -> Bools:
        """Whether the controls have their values in each mode, shape (modes, 1)."""
        return holding(self.modes, controls, self.paths)[:, None]

    def _make_polarization(self, qubit: int) -> Placement:
        """Pair the modes by this qubit. Where no short route does so, the coin takes its bit of the path."""
        bit, (coins, paths) = self._bit(qubit), np.divmod(self.modes, self.paths)
        placement = Placement(paths & ~bit | coins * bit if qubit else paths, self.modes // bit & 1)
        pair_up(
            self.beams, placement, self.paths if self.coin_is_polarization and self.coin_to_top_bit else 1
        )
        self.coin_is_polarization = qubit == 0
        return placement

    def _apply(self, qubit: int, matrices: Complexes, where: Bools) -> None:
        """Apply a matrix to a qubit in the modes that are chosen by `where`, of shape (modes, settings)."""
        placement = self._make_polarization(qubit)
        on_pairs = np.where(where[placement.modes[0], :, None, None], matrices, IDENTITY)
        self.beams.apply(placement, JonesTable.of(on_pairs))

    def _cheapest(self, qubits: list[int]) -> int:
        """Which of a gate's targets to take next.

        First comes the qubit that is the polarization already. Next is the one whose two values stand
        farthest apart, which takes the fewest X plates. Qubits that have only one value so far come last, in
        descending order, which lays the paths out in the program's order.
        """
        modes, paths = self.beams.lit_modes, self.beams.lit.nonzero()[1]

        def rank(qubit: int) -> tuple[float, int]:
            ones = modes & self._bit(qubit) > 0
            if ones.all() or not ones.any():
                return 0, qubit
            return abs(paths[ones].mean() - paths[~ones].mean()) or np.inf, qubit

        return max(qubits, key=rank) if len(qubits) > 1 else qubits[0]
