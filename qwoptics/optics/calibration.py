"""How one real bench differs from its netlist: its mounts, phases, trims, parts and detectors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import radians
from typing import Any, NamedTuple

import numpy as np

from qwoptics.core.diagnostics import NOWHERE, Diagnostic, Span, fault, quoted, warning
from qwoptics.core.views import view
from qwoptics.optics.dials import Dials, Parameter
from qwoptics.optics.netlist import ORACLE, Netlist
from qwoptics.optics.parts import Part
from qwoptics.optics.trims import Trim, with_trims


class PartFlaw(NamedTuple):
    """A flaw that is calibrated part by part. Its value times `factor` is the transfer matrix's `key`."""

    key: str
    ideal: float
    factor: float
    help: str

    def affects(self, kind: Part) -> bool:
        return hasattr(kind.typical, self.key)


PART_FLAWS = {
    "retardance": PartFlaw("retardance_error", 0.0, radians(1), "A wave plate's error in its retardance."),
    "reflectance": PartFlaw("reflectance", 0.5, 1.0, "The share of the power that a beam splitter reflects."),
    "imbalance": PartFlaw(
        "imbalance", 1.0, 1.0, "A displacer's or delay's transmission for H over that for V."
    ),
}
DETECTOR_FLAWS = ("efficiency", "background")
ZEROS, PHASES, TRIMS = "zeros", "phases", "trims"


class Quantity(NamedTuple):
    """One number of a calibration.

    `kind` is ZEROS, PHASES, TRIMS, or one of PART_FLAWS or DETECTOR_FLAWS. `name` is that of the part or
    trim, or the detector's label.
    """

    kind: str
    name: str

    def __str__(self) -> str:
        """As in `HWP1` for a zero, a phase or a trim, and `HWP1.retardance` for a flaw."""
        return self.name if self.kind in (ZEROS, PHASES, TRIMS) else f"{self.name}.{self.kind}"


@dataclass(frozen=True)
class Mount:
    """The dial reads `zero` degrees when the part is at 0°, and rises with the angle if `sense` is +1.

    It is `mirrored` if it stands after an odd number of reflections, where a wave plate is set to minus its
    angle in the netlist. A zero that is not `determined` is only a guess, or is right only together with
    other values of the same fit. `span` locates the mount's name in its file.
    """

    zero: float = 0.0
    sense: int = 1
    span: Span = field(default=NOWHERE, compare=False)
    mirrored: bool = False
    determined: bool = True

    @property
    def frame(self) -> int:
        """The factor from an angle in the netlist to that on the table, and back."""
        return -1 if self.mirrored else 1


UNCALIBRATED = Mount(determined=False)


@dataclass(frozen=True)
class Detector:
    """`efficiency` is relative to the best detector's. `background` is its counts with no light.

    The background is for each row of a table of counts, or for each second where the rows have times.
    """

    efficiency: float = 1.0
    background: float = 0.0


@dataclass(frozen=True)
class Calibration:
    """What is known of one real bench. Whatever is not listed is ideal.

    Attributes:
        mounts: The zero and sense of each dial, by the name of its part.
        phases: Each arm's stray phase in degrees, by the name of its coupler, displacer or delay.
        trims: The degrees to add at each trim, to bring the bench back into alignment.
        parts: By a part's name, its `retardance` error in degrees, `reflectance` or `imbalance`.
        detectors: Each label's `efficiency` and `background`.
        bench: The fingerprint of the netlist that it is for, if known.
    """

    mounts: Mapping[str, Mount] = field(default_factory=dict)
    warnings: tuple[Diagnostic, ...] = ()
    phases: Mapping[str, float] = field(default_factory=dict)
    bench: str | None = None
    spans: Mapping[str | Quantity, Span] = field(default_factory=dict, compare=False, repr=False)
    trims: Mapping[str, float] = field(default_factory=dict)
    parts: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    detectors: Mapping[str, Detector] = field(default_factory=dict)

    def value(self, quantity: Quantity) -> Any:
        """One of its numbers, or the ideal value if it is not listed."""
        kind, name = quantity
        if kind in PART_FLAWS:
            return self.parts.get(name, {}).get(kind, PART_FLAWS[kind].ideal)
        if kind in DETECTOR_FLAWS:
            return getattr(self.detectors.get(name, Detector()), kind)
        if kind == ZEROS:
            return self.mounts.get(name, UNCALIBRATED).zero
        return (self.phases if kind == PHASES else self.trims).get(name, 0.0)

    def with_values(self, values: Mapping[Quantity, Any]) -> Calibration:
        """The same calibration with other numbers. A fit puts arrays here, to try many at once."""
        mounts, parts, detectors = dict(self.mounts), dict(self.parts), dict(self.detectors)
        angles = {PHASES: dict(self.phases), TRIMS: dict(self.trims)}
        for (kind, name), value in values.items():
            if kind in PART_FLAWS:
                parts[name] = {**parts.get(name, {}), kind: value}
            elif kind in DETECTOR_FLAWS:
                detectors[name] = replace(detectors.get(name, Detector()), **{kind: value})
            elif kind == ZEROS:
                mounts[name] = replace(mounts.get(name, UNCALIBRATED), zero=value)
            else:
                angles[kind][name] = value
        return replace(
            self, mounts=mounts, phases=angles[PHASES], trims=angles[TRIMS], parts=parts, detectors=detectors
        )

    def dial(self, name: str, kind: Part, degrees: float) -> float:
        """What a dial reads with its part at this angle on the table: from 0, and below 360."""
        mount = self.mounts.get(name, UNCALIBRATED)
        reading = (mount.zero + mount.sense * (degrees % kind.period)) % 360
        # The remainder of a tiny negative number rounds up to 360.
        return reading if reading < 360 else 0.0

    def is_calibrated(self, name: str) -> bool:
        """Whether the zero of this part's mount is known."""
        return self.mounts.get(name, UNCALIBRATED).determined

    def frame(self, name: str) -> int:
        return self.mounts.get(name, UNCALIBRATED).frame

    def mirroring(self, plates: Mapping[str, bool]) -> Calibration:
        """The same mounts, on a table where these plates are mirrored or are not."""
        named = [name for name, mirrored in plates.items() if mirrored or name in self.mounts]
        placed = {name: replace(self.mounts.get(name, UNCALIBRATED), mirrored=plates[name]) for name in named}
        return replace(self, mounts={**self.mounts, **placed})

    def after(self, dials: Calibration) -> Calibration:
        """What is still off once the dials and trims are set by the sheet for `dials`."""
        mounts = {}
        for name in {**self.mounts, **dials.mounts}:
            real, assumed = self.mounts.get(name, UNCALIBRATED), dials.mounts.get(name, UNCALIBRATED)
            zero = min(real.frame, assumed.frame) * assumed.sense * (real.zero - assumed.zero)
            mounts[name] = Mount(zero, assumed.sense * real.sense)
        phases, trims = (
            {name: real.get(name, 0) - assumed.get(name, 0) for name in {**real, **assumed}}
            for real, assumed in ((self.phases, dials.phases), (self.trims, dials.trims))
        )
        return replace(self, mounts=mounts, phases=phases, trims=trims, spans={**dials.spans, **self.spans})

    def checked_trims(self, trims: Sequence[Trim]) -> Sequence[Trim]:
        """The trims of a bench, once it is clear that every trim named here is among them."""
        for name in sorted(self.trims.keys() - {trim.name for trim in trims}):
            advice = f"its last is {trims[-1].name}, as `align` lists them" if trims else "it needs none"
            span = self.spans.get(Quantity(TRIMS, name), NOWHERE)
            raise fault("unknown-name", f"this bench has no trim named {quoted(name)}", span, advice)
        return trims

    def misfits(self, *benches: Netlist) -> tuple[Diagnostic, ...]:
        """A warning if it was made for another bench; or else one for each entry that fits nothing on it."""
        if self.bench is not None and any(fingerprint(bench) != self.bench for bench in benches):
            message = "this calibration was made for another bench, so its names may mean other parts"
            advice = "use the netlist that was built, with the same -O and target; or fit again"
            return (warning("other-bench", message, self.spans.get("bench", NOWHERE), advice),)
        entries = [(name, "mount", mount.span) for name, mount in self.mounts.items()]
        entries += [(name, "phase", self.spans.get(Quantity(PHASES, name), NOWHERE)) for name in self.phases]
        for name, flaws in self.parts.items():
            entries += [(name, kind, self.spans.get(Quantity(kind, name), NOWHERE)) for kind in flaws]
        found = [
            warning("no-effect", f"no part is named {quoted(name)}, so this {what} is not used", span, why)
            for name, what, span in entries
            if (why := _why_absent(name, benches)) is not None
        ]
        for label in self.detectors:
            if all(bench.watching.labels.find(label) is None for bench in benches):
                message = f"no outcome has the label {quoted(label)}, so this detector is not used"
                found.append(
                    warning("no-effect", message, self.spans.get(Quantity("efficiency", label), NOWHERE))
                )
        return tuple(found)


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
    """A hash that is the same for benches with the same parts in the same places, whatever their angles.

    The parts in oracles are left out.
    """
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
    """The real bench when each dial reads its angle in the netlist, and no trim is turned."""
    dials = Dials(netlist)
    mounts = {name: mount for name, mount in calibration.mounts.items() if dials.has_dial(name)}
    turned = dials.turned({n: m.sense * (dials.angles(n) - m.frame * m.zero) for n, m in mounts.items()})
    real = Dials(turned).bind(flaw_values(dials, calibration))
    if not calibration.trims:
        return real
    offsets = {name: -degrees for name, degrees in calibration.trims.items()}
    return with_trims(real, calibration.checked_trims(view("trims")(netlist)), offsets)


def flaw_values(dials: Dials, calibration: Calibration) -> dict[str | Parameter, Any]:
    """The calibration's phases and flaws of parts, for `Dials.bind`. They may be arrays over a batch."""
    values: dict[str | Parameter, Any] = {k: phase for k, phase in calibration.phases.items() if k in dials}
    for name, flaws in calibration.parts.items():
        for kind, value in flaws.items() if name in dials else ():
            values[Parameter(name, PART_FLAWS[kind].key)] = value * PART_FLAWS[kind].factor
    return values
