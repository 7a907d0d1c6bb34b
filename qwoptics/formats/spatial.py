"""Rewrites any bench as a single pass through wave plates, phase shifters, couplers and permuters.

That is the form which other simulators can take. A loop is unrolled, and each time bin becomes a path. Light
that is lost or picked off goes into a new path, numbered after the bench's own, so that the whole is unitary.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from qwoptics.core.arrays import Ints
from qwoptics.optics import reach
from qwoptics.optics.layer import Layer, couplers, permuter, plates
from qwoptics.optics.netlist import H, Netlist
from qwoptics.optics.parts import HWP, PBS, PHASE, PPBS, QWP
from qwoptics.optics.targets import target_of


class Spatial:
    """The rewritten bench. `paths` counts the paths so far, and grows while `layers` is iterated.

    On displacers and in a loop, a loss gets a new path only where light can arrive.
    """

    def __init__(self, netlist: Netlist) -> None:
        self.netlist, self.paths = netlist, netlist.paths

    def layers(self) -> Iterator[Layer]:
        """The new layers. A part that cannot be rewritten, such as a dephaser, is yielded unchanged."""
        every, lit = np.arange(self.netlist.paths), reach.entering(self.netlist)
        for layer in self.netlist.unrolled():
            on = every[layer.covered]
            shining = lit[:, on].any(axis=0) | target_of(self.netlist).has_couplers
            if layer.kind.role == "displacer":
                by = min(layer.settings_of(0)["by"], len(every))
                lost = every[-by:][lit[H, -by:]]
                yield from _exchange_h(lost, self._new(lost))
                for stop in range(len(every) - by, 0, -by):
                    block = every[max(stop - by, 0) : stop]
                    yield from _exchange_h(block, block + by)
            elif layer.kind.role == "modulator":
                yield from _modulator(every, layer)
            elif layer.kind.role == "sink":
                yield from _exchange(on[shining], self._new(on[shining]))
            elif layer.kind is PPBS:
                passed = np.broadcast_to(layer.jones().real, (len(on), 2, 2))[shining]
                # The first PBS splits H from V, plates rotate the share to lose, and a PBS takes it out.
                first, second = on[shining], self._new(on[shining])
                yield from couplers(PBS, first, second)
                yield from plates(HWP, first, np.degrees(np.arccos(passed[:, 0, 0])) / 2)
                yield from plates(HWP, second, np.degrees(np.arccos(-passed[:, 1, 1])) / 2)
                yield from couplers(PBS, first, second)
            else:
                yield layer
            lit = reach.forward([layer], lit)

    def _new(self, like: Ints) -> Ints:
        self.paths += len(like)
        return np.arange(self.paths - len(like), self.paths)


def _exchange(first: Ints, second: Ints) -> list[Layer]:
    return permuter(np.append(first, second), np.append(second, first))


def _exchange_h(first: Ints, second: Ints) -> list[Layer]:
    return couplers(PBS, first, second) + _exchange(first, second)


def _modulator(paths: Ints, layer: Layer) -> list[Layer]:
    """A half-wave plate at an angle a to two quarter-wave plates around it makes a retarder of 4a."""
    axis = layer.settings_of(0).get("axis")
    on, degrees = paths[layer.degrees != 0], layer.degrees[layer.degrees != 0]
    if axis is None:
        return plates(PHASE, on, degrees)
    quarter = plates(QWP, on, axis + 45)
    return quarter + plates(HWP, on, axis + 45 + degrees / 4) + quarter
