"""Trims: the things that a person turns to set the phases of a real bench.

Every plate, mirror and piece of glass adds a phase that nobody knows. On an aligned table the trims cancel
those phases, so it acts as the netlist does, and a trim that is then turned by φ acts as a phase φ in the
netlist. Trims are in no netlist file and in no total. `lab.alignment` finds those that a bench needs.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from qwoptics.optics.layer import Layer, plates
from qwoptics.optics.netlist import Netlist, Stage
from qwoptics.optics.parts import PHASE, Setting
from qwoptics.optics.transfers import Entry, Matrix, cis

Polarizations = Literal["both", "H", "V"]
Means = Literal["mirror", "glass", "birefringent plate", "crystal", "plate"]


@dataclass(frozen=True)
class Trim:
    """One adjustable phase.

    Attributes:
        name: T1, T2, ... in the order in which they are aligned.
        on: The polarization that it delays.
        means: What is moved or tilted to turn it.
        side, part: It stands `before` or `after` the part of this name.
        paths: The beams that it delays, as numbered where it stands.
        position: It acts just before this (stage, layer) of the netlist.
        follows: How it makes up for other phases. If the arm phase of a coupler or crystal named here is
            off by φ, or an earlier trim named here is turned by φ, this one must turn by φ times the number.
    """

    name: str
    on: Polarizations
    means: Means
    side: Literal["before", "after"]
    part: str
    paths: range
    position: tuple[int, int]
    follows: Mapping[str, int] = field(default_factory=dict, compare=False, repr=False)


def _delay(degrees: Entry, on_h: Entry, on_v: Entry) -> Matrix:
    """All the trims of a layer delay the same polarizations."""
    turned = cis(degrees)
    h, v = (turned if np.all(delayed) else 1 for delayed in (on_h, on_v))
    return (h, 0), (0, v)


TRIM = replace(
    PHASE,
    name="trim",
    symbol="T",
    title="trim",
    transfer=_delay,
    settings=(*PHASE.settings, *(Setting(key, "share", "1 if it is delayed.") for key in ("on_h", "on_v"))),
    counted=False,
    typical=None,
)
"""The kind of the layers that `with_trims` inserts. It is not in the table of parts, and has no flaws."""


def with_trims(netlist: Netlist, trims: Sequence[Trim], degrees: Mapping[str, ArrayLike]) -> Netlist:
    """The bench with the named trims turned by these degrees from their aligned positions, to simulate.

    Each value is a number, or an array of the batch's shape. Layers are inserted, so a trim's `position`
    does not hold in the result. The names of the other parts stay as they are.
    """
    # The trims on single beams at one position share a layer. One across several beams has its own.
    groups: dict[tuple[tuple[int, int], Polarizations, tuple[int, ...]], dict[int, Any]] = defaultdict(dict)
    for trim in trims:
        if trim.name in degrees:
            first, last = trim.paths[0], trim.paths[-1]
            by_path = groups[trim.position, trim.on, (first, last) if last > first else ()]
            by_path[first] = by_path.get(first, 0) + np.asarray(degrees[trim.name], float)
    inserted: dict[tuple[int, int], list[Layer]] = defaultdict(list)
    for (position, on, wide), by_path in groups.items():
        paths = sorted(by_path)
        (layer,) = plates(TRIM, paths, 0, through=wide[1:], on_h=on != "V", on_v=on != "H")
        inserted[position].append(
            layer.adjusted(degrees=np.array(np.broadcast_arrays(*(by_path[path] for path in paths))))
        )

    def trimmed(index: int, stage: Stage) -> Stage:
        layers = [each for k, layer in enumerate(stage.layers) for each in (*inserted[index, k], layer)]
        return stage.holding(layers + inserted[index, len(stage.layers)])

    if not inserted:
        return netlist
    return replace(netlist, stages=tuple(trimmed(index, stage) for index, stage in enumerate(netlist.stages)))


def corrections(trims: Sequence[Trim], phases: Mapping[str, float]) -> dict[str, float]:
    """The degrees to add at each trim, from -180 to 180, that cancel the effect of these arm phases.

    `phases` are as in a calibration: in degrees, on a coupler's second path or on a crystal's H.
    """
    known = dict(phases)
    for trim in trims:
        total = sum(factor * known.get(name, 0.0) for name, factor in trim.follows.items())
        known[trim.name] = 180 - (180 - total) % 360
    return {trim.name: known[trim.name] for trim in trims}
