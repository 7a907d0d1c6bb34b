"""A compiler from quantum walks to single-photon optical benches.

The names in `__all__` are the whole public API. Each is imported when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING

_HOMES = {
    "Count": "optics.counting",
    "Diagnostic": "diagnostics",
    "Error": "diagnostics",
    "Hardware": "optics.hardware",
    "Netlist": "optics.netlist",
    "Program": "walk.program",
    "Result": "optics.simulation",
    "Tolerance": "optics.tolerance",
    "check": "checking",
    "compile": "compiler.driver",
    "count": "optics.counting",
    "dumps": "api",
    "from_dict": "formats.loading",
    "from_qiskit": "formats.openqasm.reader",
    "limited": "api",
    "load": "formats.loading",
    "load_hardware": "formats.hardware",
    "loads": "formats.loading",
    "matrix": "api",
    "simulate": "api",
    "to_perceval": "formats.perceval",
    "to_svg": "api",
    "tolerance": "optics.tolerance",
    "verify": "compiler.verify",
}

if TYPE_CHECKING:
    from qwoptics.api import dumps as dumps
    from qwoptics.api import limited as limited
    from qwoptics.api import matrix as matrix
    from qwoptics.api import simulate as simulate
    from qwoptics.api import to_svg as to_svg
    from qwoptics.checking import check as check
    from qwoptics.compiler.driver import compile as compile
    from qwoptics.compiler.verify import verify as verify
    from qwoptics.diagnostics import Diagnostic as Diagnostic
    from qwoptics.diagnostics import Error as Error
    from qwoptics.formats.hardware import load_hardware as load_hardware
    from qwoptics.formats.loading import from_dict as from_dict
    from qwoptics.formats.loading import load as load
    from qwoptics.formats.loading import loads as loads
    from qwoptics.formats.openqasm.reader import from_qiskit as from_qiskit
    from qwoptics.formats.perceval import to_perceval as to_perceval
    from qwoptics.optics.counting import Count as Count
    from qwoptics.optics.counting import count as count
    from qwoptics.optics.hardware import Hardware as Hardware
    from qwoptics.optics.netlist import Netlist as Netlist
    from qwoptics.optics.simulation import Result as Result
    from qwoptics.optics.tolerance import Tolerance as Tolerance
    from qwoptics.optics.tolerance import tolerance as tolerance
    from qwoptics.walk.program import Program as Program
else:
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'qwoptics' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"qwoptics.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__
