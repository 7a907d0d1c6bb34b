"""The entry points of the back end for a fibre loop."""

from __future__ import annotations

from qwoptics.compiler.backends import Compile, Options
from qwoptics.compiler.backends.beams.backend import BeamBackend
from qwoptics.core.diagnostics import fault
from qwoptics.optics.netlist import Netlist
from qwoptics.walk.program import Program


class Loop(BeamBackend):
    """Implements `Backend` for time bins in a loop."""

    def optimize(self, netlist: Netlist, options: Options) -> Netlist:
        return netlist

    def measurement(self, program: Program, compile: Compile, options: Options) -> Netlist:
        assert program.povm is not None
        message = "a loop cannot hold a 'povm': its stage would share the loop's modulators with the steps"
        raise fault("unsupported", message, program.povm.span, "use the target cubes or displacers")


BACKEND = Loop()
