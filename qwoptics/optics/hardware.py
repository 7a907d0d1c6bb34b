"""How far the parts of a real bench are from ideal ones. Each default is ideal."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from qwoptics.core.arguments import require_type
from qwoptics.core.diagnostics import NOWHERE, Diagnostic, Span
from qwoptics.core.records import with_fields
from qwoptics.optics.calibration import Calibration
from qwoptics.optics.flaws import (
    BeamSplitter,
    Displacer,
    Flaws,
    Modulator,
    PhaseShifter,
    PolarizingSplitter,
    WavePlate,
)
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.parts import PARTS, Part

_TYPICAL_PARTS: dict[str, Any] = {name: part.typical for name, part in PARTS.items() if part.typical}


@dataclass(frozen=True)
class Detector:
    """`background` is the clicks at each label that no light causes, for each photon sent."""

    efficiency: float = 1.0
    background: float = 0.0


@dataclass(frozen=True)
class Analyser:
    """The PBS in front of detectors that tell H from V. `h_leak` of H reaches V's, and `v_leak` of V H's."""

    h_leak: float = 0.0
    v_leak: float = 0.0


@dataclass(frozen=True)
class Loop:
    """`transmission` is for one round, besides that of its parts. Times are in seconds, if known."""

    transmission: float = 1.0
    bin: float | None = None
    round_trip: float | None = None
    span: Span = field(default=NOWHERE, compare=False, repr=False)


@dataclass(frozen=True)
@with_fields({name: type(flaws)() for name, flaws in _TYPICAL_PARTS.items()})
class Hardware:
    """One set of figures for each kind of part, under the name that the kind has in a netlist.

    A netlist has no mirrors, so `mirror` counts only where a bench is laid out on a table. No hardware
    file has `calibration` and `dials`, which are for one bench: see `calibrated`.
    """

    hwp: WavePlate = field(default_factory=WavePlate)
    qwp: WavePlate = field(default_factory=WavePlate)
    phase: PhaseShifter = field(default_factory=PhaseShifter)
    bs: BeamSplitter = field(default_factory=BeamSplitter)
    pbs: PolarizingSplitter = field(default_factory=PolarizingSplitter)
    detector: Detector = Detector()
    warnings: tuple[Diagnostic, ...] = field(default=(), compare=False, repr=False)
    displacer: Displacer = field(default_factory=Displacer)
    delay: Displacer = field(default_factory=Displacer)
    modulator: Modulator = field(default_factory=Modulator)
    mirror: Flaws = field(default_factory=Flaws)
    loop: Loop = Loop()
    calibration: Calibration | None = field(default=None, hash=False, repr=False)
    dials: Calibration | None = field(default=None, hash=False, repr=False)
    analyser: Analyser = Analyser()

    def misfits(self, netlist: Netlist) -> tuple[Diagnostic, ...]:
        """The warnings of calibrations that do not belong to this bench."""
        given = (each for each in (self.calibration, self.dials) if each)
        return tuple(dict.fromkeys(found for each in given for found in each.misfits(netlist)))

    def flaws(self, kind: Part) -> dict[str, float]:
        """The figures of a kind of part that are not ideal."""
        if kind.typical is None:
            return {}
        real, ideal = vars(getattr(self, kind.name)), vars(getattr(IDEAL, kind.name))
        return {name: figure for name, figure in real.items() if figure != ideal[name]}


IDEAL = Hardware()

TYPICAL = replace(
    IDEAL,
    **_TYPICAL_PARTS,
    detector=Detector(0.65),
    analyser=Analyser(h_leak=0.02, v_leak=0.001),
    mirror=Flaws(0.99),
    loop=Loop(0.8),
)


def calibrated(
    hardware: Hardware | None, calibration: Calibration | None, dials: Calibration | None
) -> Hardware | None:
    """The same parts in the mounts of `calibration`, with their dials set by the sheet for `dials`."""
    require_type(hardware, Hardware, optional=True)
    require_type(calibration, Calibration, optional=True)
    require_type(dials, Calibration, optional=True)
    if calibration is None and dials is None:
        return hardware
    return replace(hardware or IDEAL, calibration=calibration or dials, dials=dials)
