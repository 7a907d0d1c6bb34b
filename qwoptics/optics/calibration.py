"""How a real bench differs from its netlist: the zero and sense of each mount, and each arm's phase."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from qwoptics.core.diagnostics import NOWHERE, Diagnostic, Span, quoted, warning
from qwoptics.optics.dials import Dials
from qwoptics.optics.netlist import ORACLE, Netlist
from qwoptics.optics.parts import Part


@dataclass(frozen=True)
class Mount:
    """The dial reads `zero` degrees when the part is at 0°, and rises with the angle if `sense` is +1.

    It is `mirrored` if it stands after an odd number of reflections, where a wave plate is set to minus its
    angle in the netlist. `span` locates the mount's name in its file.
    """

    zero: float = 0.0
    sense: int = 1
    span: Span = field(default=NOWHERE, compare=False)
    mirrored: bool = False

    @property
    def frame(self) -> int:
        """The factor from an angle in the netlist to that on the table, and back."""
        return -1 if self.mirrored else 1


@dataclass(frozen=True)
class Calibration:
    """Mounts, and phases in degrees, by the name of their part. A part that is not listed is ideal.

    `bench` is the `fingerprint` of the netlist that it is for, if known. `spans` locates that key, and the
    names of the phases.
    """

    mounts: Mapping[str, Mount] = field(default_factory=dict)
    warnings: tuple[Diagnostic, ...] = ()
    phases: Mapping[str, float] = field(default_factory=dict)
    bench: str | None = None
    spans: Mapping[str, Span] = field(default_factory=dict, compare=False, repr=False)

    def dial(self, name: str, kind: Part, degrees: float) -> float:
        """What a dial reads with its part at this angle on the table: from 0, and below 360."""
        mount = self.mounts.get(name, Mount())
        reading = (mount.zero + mount.sense * (degrees % kind.period)) % 360
        # The remainder of a tiny negative number rounds up to 360.
        return reading if reading < 360 else 0.0

    def is_calibrated(self, name: str) -> bool:
        """Whether the zero of this part's mount is known."""
        return name in self.mounts

    def frame(self, name: str) -> int:
        return self.mounts.get(name, Mount()).frame

    def mirroring(self, plates: Mapping[str, bool]) -> Calibration:
        """The same mounts, on a table where these plates are mirrored or are not."""
        named = [name for name, mirrored in plates.items() if mirrored or name in self.mounts]
        placed = {name: replace(self.mounts.get(name, Mount()), mirrored=plates[name]) for name in named}
        return replace(self, mounts={**self.mounts, **placed})

    def after(self, dials: Calibration) -> Calibration:
        """What is still off once the dials are set, and the phases trimmed, by the sheet for `dials`."""
        mounts = {}
        for name in {**self.mounts, **dials.mounts}:
            real, assumed = self.mounts.get(name, Mount()), dials.mounts.get(name, Mount())
            zero = min(real.frame, assumed.frame) * assumed.sense * (real.zero - assumed.zero)
            mounts[name] = Mount(zero, assumed.sense * real.sense)
        names = {**self.phases, **dials.phases}
        return Calibration(mounts, (), {k: self.phases.get(k, 0) - dials.phases.get(k, 0) for k in names})

    def misfits(self, *benches: Netlist) -> tuple[Diagnostic, ...]:
        """A warning if it was made for another bench; or else one for each entry that fits no part."""
        if self.bench is not None and any(fingerprint(bench) != self.bench for bench in benches):
            message = "this calibration was made for another bench, so its names may mean other parts"
            advice = "use the netlist that was built, with the same -O and target; or fit again"
            return (warning("other-bench", message, self.spans.get("bench", NOWHERE), advice),)
        entries = [(name, "mount", mount.span) for name, mount in self.mounts.items()]
        entries += [(name, "phase", self.spans.get(name, NOWHERE)) for name in self.phases]
        return tuple(
            warning("no-effect", f"no part is named {quoted(name)}, so this {what} is not used", span, why)
            for name, what, span in entries
            if (why := _why_absent(name, benches)) is not None
        )


def _why_absent(name: str, benches: tuple[Netlist, ...]) -> str | None:
    """None if a bench has this part. A place in the oracle may well stand empty."""
    if "@" in name:
        path = name.partition("@")[2].partition(".")[0].partition("/")[0]
        boxed = [bench.paths for bench in benches if any(s.name == ORACLE for s in bench.stages)]
        return None if float(path) < max(boxed, default=0) else f"no oracle has a path {quoted(path)}"
    symbol = name.rstrip("0123456789")
    outside = ([each for s in bench.stages if s.name != ORACLE for each in s.layers] for bench in benches)
    most = max(sum(len(layer) for layer in layers if layer.kind.symbol == symbol) for layers in outside)
    if 1 <= float(name[len(symbol) :]) <= most:
        return None
    return f"the last outside an oracle is {symbol}{most}" if most else ""


def fingerprint(netlist: Netlist) -> str:
    """The same for benches with the same parts in the same places, whatever their angles and oracles."""
    from hashlib import sha256

    digest = sha256(f"{netlist.target} {netlist.paths}".encode())
    for layer in (each for stage in netlist.stages if stage.name != ORACLE for each in stage.layers):
        # A row for each part, so that it does not matter how the parts are grouped into layers.
        last = layer.others if len(layer.others) else layer.through if layer.wide else layer.paths
        code = int.from_bytes(layer.kind.symbol.encode()[:7])
        rows = np.stack([np.full(len(last), code), layer.paths, last], axis=1)
        whole = rows if len(rows) else np.array([code, *layer.settings.get("by", ())])
        digest.update(whole.astype("<i8").tobytes())
    return digest.hexdigest()[:12]


def as_built(netlist: Netlist, calibration: Calibration) -> Netlist:
    """The bench with every dial at its angle in the netlist, in each setting, and no phase trimmed."""
    dials = Dials(netlist)
    mounts = {name: mount for name, mount in calibration.mounts.items() if dials.has_dial(name)}
    real = dials.turned({n: m.sense * (dials.angles(n) - m.frame * m.zero) for n, m in mounts.items()})
    return Dials(real).bind({name: phase for name, phase in calibration.phases.items() if name in dials})
