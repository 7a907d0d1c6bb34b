"""The schematic of a bench, drawn by the view of its target."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from qwoptics.optics.netlist import Netlist
from qwoptics.optics.trims import Trim
from qwoptics.report.drawing.diagram import Diagram, StageChoice, arrange, with_marks
from qwoptics.report.drawing.picture import scene_picture
from qwoptics.report.drawing.shapes import Scene
from qwoptics.report.views import view_of


def schematic(diagram: Diagram, *, for_page: bool = False) -> Scene:
    """The scene that the view of the diagram's target draws."""
    return view_of(diagram.target).scene(diagram, for_page)


def picture(
    netlist: Netlist,
    format: str,
    stage: StageChoice = None,
    find_trims: Callable[[Netlist], Sequence[Trim]] = lambda netlist: (),
) -> bytes:
    """The schematic as "svg", "png" or "pdf". Trims are sought only if the bench is small enough to draw."""
    diagram = arrange(netlist, stage)
    return scene_picture(schematic(with_marks(diagram, find_trims(netlist))), format)
