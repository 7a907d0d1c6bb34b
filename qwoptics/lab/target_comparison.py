"""One row of `count --target all`: what it takes to build a bench, and how well it would work."""

from __future__ import annotations

from dataclasses import replace

from qwoptics.core.diagnostics import Error
from qwoptics.lab.alignment.table_builder import lay_out
from qwoptics.lab.alignment.trims import known_trims
from qwoptics.lab.interferometers import interferometers
from qwoptics.lab.layout.losses import with_mirrors
from qwoptics.lab.tolerance import tolerance
from qwoptics.optics.count_rows import TargetRow
from qwoptics.optics.hardware import Hardware
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.targets import target_of
from qwoptics.simulation.noise import require_bins_fit
from qwoptics.simulation.run import dephases

MOST_TRIALS = 400
_WORK = 1e8
"""Amplitudes times layers, over all trials: a few seconds."""


def with_prospects(row: TargetRow, netlist: Netlist, hardware: Hardware | None) -> TargetRow:
    """The row with the bench's interferometers, trims and mirrors and, given hardware, light and fidelity.

    Displacers stand in one line, with no mirror. A loop's mirrors are not known from its netlist.
    """
    mirrors = None if target_of(netlist).loops else 0
    found = replace(row, interferometers=interferometers(netlist), mirrors=mirrors)
    if (trims := known_trims(netlist)) is not None:
        found = replace(found, trims=len(trims))
    if target_of(netlist).has_couplers:
        try:
            layout = lay_out(netlist)
            found, netlist = replace(found, mirrors=layout.mirrors), with_mirrors(netlist, layout)
        except Error as error:
            found = replace(found, mirrors=None, notes=(f"mirrors are left out, since {reason(error)}",))
    if hardware is None:
        return found
    work = max(netlist.unrolled_length, 1) * (2 * netlist.paths) ** (2 if dephases(netlist, hardware) else 1)
    trials = min(int(_WORK / work), MOST_TRIALS)
    try:
        require_bins_fit(netlist, hardware.loop)
        if trials:
            tried = tolerance(netlist, hardware, trials=trials, seed=0)
            detected, fidelity = tried.detected.mean, tried.fidelity.mean
            return replace(found, detected=detected, fidelity=fidelity, trials=trials, dark=tried.dark)
        why = "too large for a quick estimate of its light; `qwoptics tolerance` takes the time"
    except Error as error:
        why = reason(error)
    return replace(found, notes=(*found.notes, why))


def reason(error: Error) -> str:
    """The error's text, if it says why a target cannot be used. Any other error is raised again."""
    first = error.diagnostics[0]
    if first.code not in ("unsupported", "limit", "conflict"):
        raise error
    return first.message
