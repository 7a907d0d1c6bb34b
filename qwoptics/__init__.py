"""A compiler from quantum walks to single-photon optical benches.

The names in `__all__` are the whole public API. Each is imported when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from qwoptics.core import views as _views

__version__ = "0.1.0"

_views.register("file", "qwoptics.formats.netlist.writer", "yaml_chunks")
_views.register("schematic", "qwoptics.api.showing", "notebook_svg")
_views.register("bands", "qwoptics.report.notebook", "bands_html")
_views.register("alignment", "qwoptics.report.alignment", "alignment_html")
_views.register("alignment document", "qwoptics.report.alignment", "alignment_markdown")
_views.register("calibration", "qwoptics.formats.calibration", "calibration_text")
_views.register("trims", "qwoptics.lab.alignment.trims", "find_trims")
_views.register("comparison", "qwoptics.report.notebook", "comparison_html")
_views.register("fit", "qwoptics.report.notebook", "fit_html")
_views.register("count", "qwoptics.report.notebook", "count_html")
_views.register("count table", "qwoptics.report.notebook", "count_table_html")
_views.register("target table", "qwoptics.report.notebook", "target_table_html")
_views.register("layout", "qwoptics.api.showing", "to_svg")
_views.register("result", "qwoptics.report.notebook", "result_html")
_views.register("sheet", "qwoptics.report.notebook", "sheet_html")
_views.register("sweep", "qwoptics.report.notebook", "sweep_html")
_views.register("swept program", "qwoptics.formats.program.inputs", "with_sweep")
_views.register("tolerance", "qwoptics.report.notebook", "tolerance_html")
_views.register("tomography", "qwoptics.report.notebook", "tomography_html")

_HOMES = {
    "Bands": "walk.bands",
    "Alignment": "lab.alignment.steps",
    "Calibration": "optics.calibration",
    "Comparison": "lab.comparison",
    "Count": "optics.counting",
    "CountTable": "optics.count_rows",
    "Diagnostic": "core.diagnostics",
    "Error": "core.diagnostics",
    "Fit": "lab.fitting.fit",
    "Hardware": "optics.hardware",
    "Layout": "lab.layout.table",
    "Netlist": "optics.netlist",
    "Picture": "report.pictures",
    "PlacedPart": "optics.names",
    "Program": "walk.program",
    "Result": "lab.results",
    "Sheet": "report.sheet.sheet",
    "Sweep": "lab.sweeps",
    "TargetTable": "optics.count_rows",
    "Tolerance": "lab.tolerance",
    "Tomography": "lab.tomography.estimate",
    "bands": "walk.bands",
    "align": "api.aligning",
    "check": "api.checking",
    "compare": "api.measuring",
    "compile": "compiler.driver",
    "count": "optics.counting",
    "count_table": "api.counting",
    "count_targets": "api.counting",
    "draw": "api.showing",
    "dumps": "api.functions",
    "example": "api.examples",
    "explain": "compiler.driver",
    "export": "api.functions",
    "fit": "api.measuring",
    "from_dict": "formats.loading",
    "from_qiskit": "formats.openqasm.reader",
    "layout": "api.showing",
    "limited": "api.functions",
    "load": "formats.loading",
    "load_calibration": "formats.calibration",
    "load_hardware": "formats.hardware",
    "loads": "formats.loading",
    "matrix": "api.running",
    "paper_programs": "api.counting",
    "plot": "api.showing",
    "schema": "formats.schemas.files",
    "sheet": "api.showing",
    "simulate": "api.running",
    "sweep": "lab.sweeps",
    "to_perceval": "formats.perceval",
    "to_svg": "api.showing",
    "to_text": "api.showing",
    "to_walk": "api.functions",
    "tolerance": "lab.tolerance",
    "tomography": "api.tomography",
    "tomography_benches": "api.tomography",
    "trace": "api.running",
    "verify": "compiler.verification.equivalence",
}

if TYPE_CHECKING:
    from qwoptics import make as make
    from qwoptics.api.aligning import align as align
    from qwoptics.api.checking import check as check
    from qwoptics.api.counting import count_table as count_table
    from qwoptics.api.counting import count_targets as count_targets
    from qwoptics.api.counting import paper_programs as paper_programs
    from qwoptics.api.examples import example as example
    from qwoptics.api.functions import dumps as dumps
    from qwoptics.api.functions import export as export
    from qwoptics.api.functions import limited as limited
    from qwoptics.api.functions import to_walk as to_walk
    from qwoptics.api.measuring import compare as compare
    from qwoptics.api.measuring import fit as fit
    from qwoptics.api.running import matrix as matrix
    from qwoptics.api.running import simulate as simulate
    from qwoptics.api.running import trace as trace
    from qwoptics.api.showing import draw as draw
    from qwoptics.api.showing import layout as layout
    from qwoptics.api.showing import plot as plot
    from qwoptics.api.showing import sheet as sheet
    from qwoptics.api.showing import to_svg as to_svg
    from qwoptics.api.showing import to_text as to_text
    from qwoptics.api.tomography import tomography as tomography
    from qwoptics.api.tomography import tomography_benches as tomography_benches
    from qwoptics.compiler.driver import compile as compile
    from qwoptics.compiler.driver import explain as explain
    from qwoptics.compiler.verification.equivalence import verify as verify
    from qwoptics.core.diagnostics import Diagnostic as Diagnostic
    from qwoptics.core.diagnostics import Error as Error
    from qwoptics.formats.calibration import load_calibration as load_calibration
    from qwoptics.formats.hardware import load_hardware as load_hardware
    from qwoptics.formats.loading import from_dict as from_dict
    from qwoptics.formats.loading import load as load
    from qwoptics.formats.loading import loads as loads
    from qwoptics.formats.openqasm.reader import from_qiskit as from_qiskit
    from qwoptics.formats.perceval import to_perceval as to_perceval
    from qwoptics.formats.schemas.files import schema as schema
    from qwoptics.lab.alignment.steps import Alignment as Alignment
    from qwoptics.lab.comparison import Comparison as Comparison
    from qwoptics.lab.fitting.fit import Fit as Fit
    from qwoptics.lab.layout.table import Layout as Layout
    from qwoptics.lab.results import Result as Result
    from qwoptics.lab.sweeps import Sweep as Sweep
    from qwoptics.lab.sweeps import sweep as sweep
    from qwoptics.lab.tolerance import Tolerance as Tolerance
    from qwoptics.lab.tolerance import tolerance as tolerance
    from qwoptics.lab.tomography.estimate import Tomography as Tomography
    from qwoptics.optics.calibration import Calibration as Calibration
    from qwoptics.optics.count_rows import CountTable as CountTable
    from qwoptics.optics.count_rows import TargetTable as TargetTable
    from qwoptics.optics.counting import Count as Count
    from qwoptics.optics.counting import count as count
    from qwoptics.optics.hardware import Hardware as Hardware
    from qwoptics.optics.names import PlacedPart as PlacedPart
    from qwoptics.optics.netlist import Netlist as Netlist
    from qwoptics.report.pictures import Picture as Picture
    from qwoptics.report.sheet.sheet import Sheet as Sheet
    from qwoptics.walk.bands import Bands as Bands
    from qwoptics.walk.bands import bands as bands
    from qwoptics.walk.program import Program as Program
else:
    __all__ = sorted([*_HOMES, "make"])

    def __getattr__(name: str) -> object:
        if name == "make":
            return import_module("qwoptics.make")
        if name not in _HOMES:
            raise AttributeError(f"module 'qwoptics' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"qwoptics.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__
