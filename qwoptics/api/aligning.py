"""The public function that says how to align a bench."""

from __future__ import annotations

from qwoptics.compiler.driver import compile
from qwoptics.core.arguments import require_type
from qwoptics.lab.alignment import procedure
from qwoptics.lab.alignment.steps import Alignment
from qwoptics.optics.netlist import Netlist
from qwoptics.walk.program import Program


def align(source: Program | Netlist) -> Alignment:
    """The trims of a bench, and numbered steps that set them, checked on a simulated table.

    Args:
        source: A netlist as it stands, or a program for its optimized bench. One that is too large, or that
            has no clear fringe for some trim, raises `Error`.

    Returns:
        An `Alignment`.

    Example:
        >>> steps = qwoptics.align(qwoptics.load("circuits/walks/four-steps.yaml")).steps
        >>> [step.turn for step in steps]
        ['T1', 'T2']
    """
    require_type(source, Program, Netlist)
    if isinstance(source, Program):
        procedure.require_alignable(source)
        source = compile(source)
    return procedure.align(source)
