"""The public `Sheet`: its contents, and the methods that write them out."""

from __future__ import annotations

from qwoptics.core.views import view
from qwoptics.report.sheet import blocks, csv_files
from qwoptics.report.sheet.contents import SheetContents


class Sheet(SheetContents):
    """One bench, or several that are built in turn on the same table, as `sheet` gives them.

    Attributes:
        warnings: Where the calibration is of another bench or names a part that is not there, where hardware
            is given for no loop, and where a part goes in or out between benches.
    """

    def __repr__(self) -> str:
        return f"<Sheet of {', '.join(map(repr, self.files))}>"

    def _repr_html_(self) -> str:
        html: str = view("sheet")(self)
        return html

    def to_csv(self) -> str:
        """A header, and a row for each part."""
        return "".join(csv_files.parts_chunks(self))

    def to_markdown(self) -> str:
        """The parts, the source and detectors, and the bill."""
        return "".join(blocks.markdown_chunks(self))

    def schedule_csv(self) -> str:
        """What a loop's modulators and switches do: a row for each bin with light in each round."""
        return "".join(csv_files.schedule_chunks(self))

    def plan_csv(self) -> str:
        """A row for each setting: its values, the dials that turn, and an empty cell for each count."""
        return "".join(csv_files.plan_chunks(self))
