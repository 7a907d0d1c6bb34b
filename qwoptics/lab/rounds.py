"""The light that is left in a loop after each round."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qwoptics.core.arrays import Floats
from qwoptics.optics import reach
from qwoptics.optics.hardware import Hardware
from qwoptics.optics.netlist import H, Netlist, Stage
from qwoptics.simulation.run import Run


def light_left(netlist: Netlist, hardware: Hardware) -> Floats:
    """The share of the light sent in that is still in the loop after each round. Fixed flaws apply."""
    if not any(stage.rounds for stage in netlist.stages):
        return np.empty(0)
    if not _loses_unevenly(netlist, hardware):
        # Dephasing cannot change the loss then, and without it no density matrix is needed.
        hardware = replace(hardware, delay=replace(hardware.delay, visibility=1))
        coherent = (
            (each for each in stage.layers if each.kind.role != "dephaser") for stage in netlist.stages
        )
        netlist = replace(netlist, stages=tuple(map(Stage.holding, netlist.stages, coherent)))
    cuts, passed = [], 0
    for stage in netlist.stages:
        cuts += [passed + len(stage.layers) * (number + 1) for number in range(stage.rounds or 0)]
        passed += len(stage.layers) * (stage.rounds or 1)
    return np.array([light.power().mean() for light in Run.on(netlist, hardware).snapshots(cuts)])


def _loses_unevenly(netlist: Netlist, hardware: Hardware) -> bool:
    """Whether the loss depends on the light's bin or polarization."""
    if hardware.delay.imbalance != 1:
        return True
    lit = reach.entering(netlist)
    for layer in netlist.unrolled():
        if layer.kind.role == "displacer":
            if lit[H, -layer.settings_of(0)["by"] :].any():
                return True
        elif not layer.kind.unitary and layer.kind.role != "dephaser":
            return True
        lit = reach.forward([layer], lit)
    return False
