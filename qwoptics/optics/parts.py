"""The table of parts. Each is defined once, and files, engines, counting and hardware take it from here."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from math import radians
from typing import Any, Literal

import numpy as np

from qwoptics.core.arrays import Complexes, Floats
from qwoptics.optics import flaws, transfers
from qwoptics.optics.transfers import Matrix, dense

Role = Literal["plate", "coupler", "permuter", "displacer", "modulator", "sink", "dephaser"]
"""A part's ports, and what its transfer matrix acts on.

plate: (H, V) on one path, or on each of a run of paths.
coupler: two paths, in the order listed, for each polarization.
permuter: any number of paths, which it relabels.
displacer: (H, V) on every path, after which H moves up `by` paths.
modulator: (H, V) on every path, with a setting for each path in each round.
sink: some paths, whose light goes to a detector.
dephaser: every path. It acts on a density matrix, and its transfer matrix only says that light stays put.
"""


@dataclass(frozen=True)
class Setting:
    """A value that each part of a kind is given, under this key of a netlist.

    `degrees` is any angle, a `share` is from 0 to 1, and `paths` is a whole number from 1. A `text` is one of
    `choices`, if there are any.
    """

    name: str
    unit: Literal["degrees", "share", "paths", "text"]
    help: str
    choices: tuple[str, ...] = ()
    optional: bool = False


ANGLE = Setting("degrees", "degrees", "The angle, in degrees.")


@dataclass(frozen=True, eq=False)
class Part:
    """A kind of part.

    `transfer` takes the settings by name, and any of the flaws, each of which defaults to the ideal. A
    coupler that treats V otherwise than H has `transfer_v` too. An angle repeats after `period` degrees.
    A `unitary` part loses no light, a `real` one always has a real matrix, and a `counted` one is in totals.
    `typical` are the flaws of a catalogue part, and their class says which it can have.
    """

    name: str
    role: Role
    symbol: str
    title: str
    help: str
    transfer: Callable[..., Matrix] = transfers.unchanged
    transfer_v: Callable[..., Matrix] | None = None
    settings: tuple[Setting, ...] = ()
    period: float = 0
    unitary: bool = False
    real: bool = False
    counted: bool = True
    typical: flaws.Flaws | None = None

    def __repr__(self) -> str:
        return self.symbol

    def __reduce__(self) -> tuple[object, ...]:
        """Parts compare by identity, so a copy or a pickle refers to the table's own."""
        return _named, (self.name,)

    def matrices(self, values: Mapping[str, Any]) -> tuple[Matrix, ...]:
        """The transfer matrix, and V's if that differs, at these settings and flaws.

        Every kind takes `transmission`, and every coupler `phase_error`. An error is the one drawn.
        """
        own = dict(values)
        first = second = own.pop("transmission", 1) ** 0.5
        if self.role == "coupler":
            second = first * transfers.turn(own.pop("phase_error", 0))
        found = (transfer(**own) for transfer in (self.transfer, self.transfer_v) if transfer)
        return tuple(transfers.after(first, second, matrix) for matrix in found)

    def jones(self, degrees: Floats) -> Complexes:
        """The matrices, shape (..., 2, 2), of a plate whose one setting is its angle."""
        return dense(self.transfer(degrees=np.asarray(degrees)))

    @cached_property
    def mixing(self) -> Complexes | Floats:
        """The matrices, for H and for V, of a coupler that has no setting."""
        matrices = self.matrices({})
        both = np.array([matrices[0], matrices[-1]], complex)
        return both.real.copy() if self.real else both


PARTS: dict[str, Part] = {}
COUNTED: list[Part] = []
"""The parts in a total."""


def enter(part: Part) -> Part:
    """Put a part in the table."""
    PARTS[part.name] = part
    if part.counted:
        COUNTED.append(part)
    return part


def _named(name: str) -> Part:
    return PARTS[name]


_ZERO_ORDER = flaws.WavePlate(0.995, angle_error=radians(0.4), retardance_error=radians(1.2))
_BY = Setting("by", "paths", "How many paths, or time bins, H moves.")

HWP = enter(
    Part(
        "hwp",
        "plate",
        "HWP",
        "half-wave plate",
        "R(a) diag(1, -1) R(-a), with the fast axis at the angle a from horizontal",
        partial(transfers.retarder, -1),
        settings=(ANGLE,),
        period=180,
        unitary=True,
        real=True,
        typical=_ZERO_ORDER,
    )
)
QWP = enter(
    Part(
        "qwp",
        "plate",
        "QWP",
        "quarter-wave plate",
        "R(a) diag(1, i) R(-a), with the fast axis at the angle a from horizontal",
        partial(transfers.retarder, 1j),
        settings=(ANGLE,),
        period=180,
        unitary=True,
        typical=_ZERO_ORDER,
    )
)
BS = enter(
    Part(
        "bs",
        "coupler",
        "BS",
        "50:50 beam splitter",
        "[[1, 1], [1, -1]] / sqrt(2) on the two paths in the order listed, for each polarization",
        transfers.splitter,
        unitary=True,
        real=True,
        typical=flaws.BeamSplitter(0.98, reflectance_error=0.02, phase_error=radians(3)),
    )
)
PBS = enter(
    Part(
        "pbs",
        "coupler",
        "PBS",
        "polarizing beam splitter",
        "H keeps its path and V crosses to the other, with no phase",
        transfers.passing,
        transfers.crossing,
        unitary=True,
        real=True,
        typical=flaws.PolarizingSplitter(0.98, h_leak=0.02, v_leak=0.001, phase_error=radians(3)),
    )
)
PHASE = enter(
    Part(
        "phase",
        "plate",
        "PS",
        "phase shifter",
        "exp(i a) on both polarizations",
        transfers.phase_shifter,
        settings=(ANGLE,),
        period=360,
        unitary=True,
        typical=flaws.PhaseShifter(0.995, angle_error=radians(2)),
    )
)
PERMUTER = enter(
    Part(
        "permuter",
        "permuter",
        "PERM",
        "mode permuter",
        "light on paths[i] goes to to[i]",
        unitary=True,
        real=True,
        counted=False,
    )
)
PPBS = enter(
    Part(
        "ppbs",
        "plate",
        "PPBS",
        "partially polarizing beam splitter",
        "passes the shares h and v of the power, and loses the rest",
        lambda h, v: ((h**0.5, 0), (0, v**0.5)),
        settings=(
            Setting("h", "share", "The share of H's power that passes."),
            Setting("v", "share", "The share of V's power that passes."),
        ),
        real=True,
        typical=flaws.Flaws(0.98),
    )
)
DISPLACER = enter(
    Part(
        "displacer",
        "displacer",
        "BD",
        "beam displacer",
        "H on every path p goes to p + by, or is lost past the last path, and V goes straight",
        transfers.walk_off,
        settings=(_BY,),
        real=True,
        typical=flaws.Displacer(0.99, phase_error=radians(3), visibility=0.998),
    )
)
DELAY = enter(
    Part(
        "delay",
        "displacer",
        "DL",
        "delay line",
        "H falls `by` time bins behind, or is lost past the last bin",
        transfers.walk_off,
        settings=(_BY,),
        real=True,
        typical=flaws.Displacer(0.8, phase_error=radians(3), visibility=0.99),
    )
)
MODULATOR = enter(
    Part(
        "modulator",
        "modulator",
        "EOM",
        "modulator",
        "R(axis) diag(exp(-ia/2), exp(ia/2)) R(-axis), or with no axis exp(ia), for a = degrees[round][bin]",
        transfers.modulator,
        settings=(Setting("axis", "degrees", "The modulator's axis, in degrees.", optional=True),),
        unitary=True,
        typical=flaws.Modulator(0.98, gain_error=0.01),
    )
)
SINK = enter(
    Part(
        "sink",
        "sink",
        "SINK",
        "pick-off",
        "all the light on its paths goes to a detector",
        lambda label: ((0, 0), (0, 0)),
        settings=(Setting("label", "text", "The outcome that the light counts for."),),
        real=True,
        counted=False,
    )
)
DEPHASER = enter(
    Part(
        "dephaser",
        "dephaser",
        "DEPH",
        "dephaser",
        "multiplies the coherence between unlike modes, polarizations or paths by 1 - strength",
        settings=(
            Setting("of", "text", "What loses its coherence.", ("mode", "polarization", "path")),
            Setting("strength", "share", "The share of the coherence that is lost."),
        ),
        real=True,
        counted=False,
    )
)
