"""The compiler's entry points."""

from __future__ import annotations

from qwoptics.compiler.lowering.program import lower
from qwoptics.optics.netlist import Netlist
from qwoptics.walk.program import Program


def compile(source: Program | Netlist, *, optimize: bool = True, adjacent: bool = False) -> Netlist:
    return source if isinstance(source, Netlist) else lower(source, literal=adjacent or not optimize)
