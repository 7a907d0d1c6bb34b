"""One view for each family of targets: how its benches are drawn, and what they add to a sheet.

The module that has the family's name holds its `VIEW`. It is imported when it is first needed.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple, Protocol

if TYPE_CHECKING:
    from qwoptics.core.arrays import Floats
    from qwoptics.optics.hardware import Loop
    from qwoptics.optics.netlist import Netlist
    from qwoptics.optics.targets import Target
    from qwoptics.report.drawing.diagram import Diagram
    from qwoptics.report.drawing.shapes import Scene
    from qwoptics.report.tables import Block


class SheetBench(NamedTuple):
    """One bench of a sheet.

    `suffix` ends the titles of its tables, as in " for #2", if the sheet has several benches. `loop` has the
    hardware's times, and `light_left` is the share of the light that is in the loop after each round.
    """

    netlist: Netlist
    suffix: str
    loop: Loop
    light_left: Floats | None


class TargetView(Protocol):
    """What people are shown of one family of targets."""

    colour: str
    """Of the target's bars, in a plot that compares targets."""

    angle_note: str
    """What a sheet without a layout has to say about the angles of wave plates, if anything."""

    def scene(self, diagram: Diagram, for_page: bool = False) -> Scene:
        """The picture of a bench. One that is `for_page` can be panned, so it may take more room."""

    def sheet_tables(self, bench: SheetBench) -> Iterator[Block]:
        """What follows the list of parts on a sheet without a layout."""

    def csv_columns(self, netlist: Netlist) -> Mapping[str, Mapping[str, str]]:
        """Further columns of the CSV sheet: for each heading, the cells by the name of their row's part."""

    def bill(self, netlist: Netlist) -> Mapping[str, int]:
        """How many of each thing the bench needs besides the parts in its total, by the thing's title."""


def view_of(target: Target) -> TargetView:
    view: TargetView = import_module(f"{__name__}.{target.family}").VIEW
    return view
