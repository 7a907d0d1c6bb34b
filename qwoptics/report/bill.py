"""The lines of a bill of materials that every target has: sources, detectors and uncounted parts."""

from __future__ import annotations

import numpy as np

from qwoptics.optics import reach
from qwoptics.optics.counting import tally
from qwoptics.optics.netlist import BOTH, Netlist
from qwoptics.optics.parts import DEPHASER, PERMUTER, SINK
from qwoptics.optics.targets import target_of
from qwoptics.report.names import shows_detectors


def uncounted_parts(netlist: Netlist) -> dict[str, int]:
    numbers = tally(netlist.layers())
    return {kind.title: numbers[kind.name] for kind in (PERMUTER, DEPHASER)}


def sources_and_detectors(netlist: Netlist, detector: str = "detector") -> dict[str, int]:
    """The number of each. `detector` is this target's word for a detector. Each pick-off needs one too."""
    at_end, analysers = detector_counts(netlist)
    return {
        "single-photon source": len(netlist.all_sources),
        detector: at_end + tally(netlist.layers())[SINK.name],
        "PBS or polarizer before detectors": analysers,
    }


def detector_counts(netlist: Netlist) -> tuple[int, int]:
    """The detectors at the end of a bench, and the beams in which H must be told from V before them."""
    if not shows_detectors(netlist):
        return 0, 0
    watching = netlist.watching
    analysers = len(np.unique(watching.paths[watching.polarizations != BOTH]))
    if target_of(netlist).loops:
        # The bins share one beam, and the time of a click tells them apart.
        return min(len(np.unique(watching.polarizations)), 2), min(analysers, 1)
    return len(watching), analysers


def most_photons_at_a_detector(netlist: Netlist) -> int:
    """The largest number of sources whose light can reach one detector or pick-off."""
    if len(netlist.all_sources) < 2:
        return len(netlist.all_sources)
    arrivals = []
    for source in netlist.all_sources:
        lit = np.zeros((2, netlist.paths), bool)
        lit[source.polarization, source.path] = True
        picked_off = []
        for layer in netlist.unrolled():
            if layer.kind.role == "sink":
                picked_off.append(lit[:, layer.covered].any())
            lit = reach.forward([layer], lit)
        arrivals.append([*picked_off, *netlist.watching.reached(lit)])
    return int(np.sum(arrivals, axis=0).max(initial=0))
