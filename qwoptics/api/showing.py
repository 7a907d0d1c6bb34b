"""The public functions that make what people look at: drawings, layouts, plots and sheets."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from qwoptics.core.arguments import require_choice, require_type
from qwoptics.core.diagnostics import Diagnostic, Error, warning
from qwoptics.lab.layout.table import Layout
from qwoptics.optics.calibration import Calibration
from qwoptics.optics.count_rows import CountRow, CountTable, TargetTable
from qwoptics.optics.hardware import IDEAL, Hardware
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.targets import target_of
from qwoptics.report.pictures import FORMATS, Picture

if TYPE_CHECKING:
    from qwoptics.lab.comparison import Comparison
    from qwoptics.lab.fitting.fit import Fit
    from qwoptics.lab.results import Result
    from qwoptics.lab.sweeps import Sweep
    from qwoptics.lab.tomography.estimate import Tomography
    from qwoptics.optics.trims import Trim
    from qwoptics.report.sheet.sheet import Sheet
    from qwoptics.walk.bands import Bands
    from qwoptics.walk.program import Program


def to_svg(netlist: Netlist | Layout, *, stage: str | None = None) -> str:
    """The schematic of a bench, as SVG.

    Args:
        netlist, stage: As for `draw`.

    Returns:
        The text of an SVG file.

    Example:
        >>> qwoptics.to_svg(qwoptics.compile(make.box("x1")))[:4]
        '<svg'
    """
    return draw(netlist, stage=stage).decode()


def notebook_svg(netlist: Netlist) -> str | None:
    """What a notebook shows for a netlist. None, for one that is too large, makes it fall back on text."""
    try:
        return to_svg(netlist)
    except Error:
        return None


def to_text(
    netlist: Netlist | Layout, *, stage: str | None = None, width: int = 80, unicode: bool = True
) -> str:
    """The schematic of a bench, for a terminal.

    Args:
        netlist, stage: As for `draw`.
        width: The most columns.
        unicode: False keeps to ASCII.

    Returns:
        The lines of the drawing.

    Example:
        >>> "HWP@0" in qwoptics.to_text(qwoptics.compile(make.box("x1")))
        True
    """
    from qwoptics.report.drawing.text_drawing import text_drawing
    from qwoptics.report.layout.text import table_text

    if isinstance(netlist, Layout):
        _require_whole_table(stage)
        return table_text(netlist, width, unicode)
    require_type(netlist, Netlist)
    return text_drawing(netlist, stage, width=width, unicode=unicode)


def draw(netlist: Netlist | Layout, *, stage: str | None = None, format: str = "svg") -> Picture:
    """The schematic of a bench, as a picture or as a page in which the dials turn.

    Args:
        netlist: The bench, or its `Layout` for the table from above. One too large to read raises `Error`.
        stage: Only this stage: a name, a number from 1, or a range such as "2-4".
        format: `svg`; `html`, for a whole netlist; or with the `plot` extra, `png` or `pdf`.

    Returns:
        A `Picture`: the bytes of the file.

    Example:
        >>> qwoptics.draw(qwoptics.compile(make.algorithm("deutsch", "x1")), stage="oracle").format
        'svg'
    """
    from qwoptics.report.drawing.picture import scene_picture
    from qwoptics.report.interactive.document import document
    from qwoptics.report.layout.scene import table_scene
    from qwoptics.report.schematic import picture

    if isinstance(netlist, Layout):
        require_choice("format", format, FORMATS)
        _require_whole_table(stage)
        return Picture(scene_picture(table_scene(netlist), format), format)
    require_type(netlist, Netlist)
    require_choice("format", format, (*FORMATS, "html"))
    if format != "html":
        return Picture(picture(netlist, format, stage, _tilts), format)
    if stage is not None:
        raise ValueError("a page holds the whole bench, and takes no stage")
    return Picture(document(netlist, _answer).encode(), format)


def _answer(netlist: Netlist) -> str | None:
    from qwoptics.api.running import simulate

    return simulate(netlist).answer


def _tilts(netlist: Netlist) -> Sequence[Trim]:
    """The trims that a schematic marks. Those of separate beams are in the picture of their layout."""
    from qwoptics.lab.alignment.trims import known_trims

    return () if target_of(netlist).has_couplers else known_trims(netlist) or ()


def _require_whole_table(stage: str | None) -> None:
    if stage is not None:
        raise ValueError("a layout is drawn whole, and takes no stage")


def layout(source: Program | Netlist) -> Layout:
    """Place a bench on a table's grid, with mirrors and equal arms, and check it by tracing the light.

    Args:
        source: A netlist as it stands, or a program for its optimized bench.

    Returns:
        A `Layout`, which `draw`, `to_svg` and `to_text` take too.

    Example:
        >>> qwoptics.layout(make.algorithm("deutsch-jozsa", "x1 xor x2")).mirrors
        2
    """
    from qwoptics.compiler.driver import compile
    from qwoptics.lab.alignment.table_builder import lay_out, require_table
    from qwoptics.walk.program import Program

    require_type(source, Program, Netlist)
    require_table(source)
    return lay_out(source if isinstance(source, Netlist) else compile(source))


def plot(
    found: Result | Sweep | Bands | Sequence[CountRow] | TargetTable | Comparison | Fit | Tomography,
    *,
    format: str = "png",
    title: str = "",
    degrees: bool = False,
    history: bool = False,
) -> Picture:
    """Plot outcomes, with a walk's spread; outcomes against a parameter; measured counts; a state; or parts.

    Args:
        found: What `simulate`, `sweep`, `bands`, `compare`, `fit`, `tomography`, `count_targets` or
            `count_table` gives, or some rows of the last.
        format: `png`, `pdf` or `svg`. Each needs the `plot` extra.
        title: By default it is the program's name.
        degrees: Show a sweep's parameters in degrees, as those are that were written so.
        history: Add a result's figures against the step.

    Returns:
        A `Picture`: the bytes of the file.

    Example:
        >>> qwoptics.plot(qwoptics.simulate(make.algorithm("deutsch", "x1")))[1:4]
        b'PNG'
    """
    from qwoptics.api.plotting import plot_run, plot_sweep
    from qwoptics.lab.comparison import Comparison
    from qwoptics.lab.fitting.fit import Fit
    from qwoptics.lab.results import Result
    from qwoptics.lab.sweeps import Sweep
    from qwoptics.lab.tomography.estimate import Tomography
    from qwoptics.report import plots
    from qwoptics.report.bands import bands_plot
    from qwoptics.report.comparison_plot import comparison_plot
    from qwoptics.report.target_comparison import targets_plot
    from qwoptics.report.tomography_plot import tomography_plot
    from qwoptics.walk.bands import Bands

    if isinstance(found, list | tuple) and all(isinstance(row, CountRow) for row in found):
        found = CountTable(row for row in found if isinstance(row, CountRow))
    require_type(found, Result, Sweep, Bands, CountTable, TargetTable, Comparison, Fit, Tomography)
    require_choice("format", format, FORMATS)
    found = found.comparison if isinstance(found, Fit) else found
    if isinstance(found, Comparison):
        return Picture(comparison_plot(found, format, title or found.name), format)
    if isinstance(found, Bands):
        return Picture(bands_plot(found, format, title or found.name), format)
    if isinstance(found, Tomography):
        return Picture(tomography_plot(found, format, title or found.name), format)
    if not isinstance(found, Result) and not found:
        raise ValueError("there is nothing to plot")
    if isinstance(found, Sweep):
        return plot_sweep(found, format, title or found[0].name, degrees)
    if isinstance(found, Result):
        return plot_run(found, format, title or found.name, history)
    if isinstance(found, TargetTable):
        return Picture(targets_plot(found, format), format)
    return Picture(plots.figure8(found, format), format)


def sheet(
    netlists: Netlist | Iterable[Netlist],
    *,
    names: Sequence[str] | None = None,
    calibration: Calibration | None = None,
    layout: bool = False,
    hardware: Hardware | None = None,
) -> Sheet:
    """List a bench's parts, their settings and a bill.

    Args:
        netlists: A bench; or several, to be built in turn, and the sheet shows what changes between them.
        names: One for each bench, in place of its own.
        calibration: The sheet then shows what each dial should read.
        layout: Give the holes, angles, mirrors and glass of the table that `qwoptics.layout` makes.
        hardware: For a loop, its times and loss. Bins that do not fit in the round trip raise `Error`.

    Returns:
        A `Sheet`.

    Example:
        >>> print(qwoptics.sheet(qwoptics.compile(make.box("x1"))).to_csv())
        name,stage,type,paths,to,degrees
        HWP@0,oracle,hwp,0,,0
    """
    from qwoptics.lab.alignment.table_builder import shared_table
    from qwoptics.lab.alignment.trims import known_trims
    from qwoptics.lab.rounds import light_left
    from qwoptics.report.sheet.sheet import Sheet
    from qwoptics.simulation.noise import require_bins_fit

    benches = list(netlists) if isinstance(netlists, Iterable) else [netlists]
    for bench in benches:
        require_type(bench, Netlist)
    require_type(calibration, Calibration, optional=True)
    for bench in benches if len(benches) > 1 else ():
        bench.require_one_setting("share a sheet with other benches")
    names = names or [bench.name or f"bench {number}" for number, bench in enumerate(benches, 1)]
    if not benches or len(names) != len(benches):
        raise ValueError("a sheet takes at least one bench, and one name for each")
    require_type(hardware, Hardware, optional=True)
    remarks: tuple[Diagnostic, ...] = ()
    if hardware and not any(target_of(bench).loops for bench in benches):
        message = "hardware has no effect on this sheet: it gives only a loop its times and loss"
        remarks = (warning("no-effect", message, benches[0].span),)
    hardware = hardware or IDEAL
    for bench in benches:
        require_bins_fit(bench, hardware.loop)
    left = [light_left(bench, hardware) for bench in benches]
    layouts = shared_table(benches) if layout else ()
    return Sheet(
        names, benches, calibration, layouts, hardware.loop, left, remarks, [*map(known_trims, benches)]
    )
