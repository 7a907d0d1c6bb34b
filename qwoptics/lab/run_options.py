"""The options that a run of a program or a netlist takes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from qwoptics.core.arguments import require_type, require_whole
from qwoptics.optics.hardware import Hardware
from qwoptics.optics.netlist import Netlist
from qwoptics.simulation.readout import Tap
from qwoptics.walk.program import Program

MOST_SHOTS = 10**18


@dataclass(frozen=True)
class RunOptions:
    """The arguments of `simulate`. A calibration travels inside `hardware`.

    `generic_taps` is for one setting of a swept bench, and calls `taps.generic_taps` on the whole.
    """

    optimize: int = True
    verify: bool = True
    shots: int | None = None
    seed: int | None = None
    hardware: Hardware | None = None
    normalize: bool = False
    draws: int | None = None
    generic_taps: Callable[[], Sequence[Tap | None]] = tuple

    def __post_init__(self) -> None:
        require_type(self.hardware, Hardware, optional=True)
        require_whole("shots", self.shots, 0, MOST_SHOTS)
        require_whole("seed", self.seed, 0)
        require_whole("draws", self.draws, 1)

    @property
    def calibrated(self) -> bool:
        return bool(self.hardware and self.hardware.calibration)

    def compiled(self, program: Program) -> Netlist:
        """The bench for the program's own values, whatever sweep it has."""
        from qwoptics.compiler.driver import compile

        return compile(replace(program, sweep=()), optimize=self.optimize, verify=self.verify)

    @property
    def for_draws(self) -> RunOptions:
        """Each draw runs on its literal bench, unless a calibration names the parts of an optimized one."""
        return self if self.calibrated else replace(self, optimize=False)
