"""A comparison of benches, as tables and plots take it."""

from __future__ import annotations

from collections import Counter
from dataclasses import asdict, dataclass, field

from qwoptics.core.views import view
from qwoptics.optics.counting import Count

Stages = dict[str, Counter[str]]
"""The parts of each kind in each stage."""


@dataclass(frozen=True)
class CountRow:
    """A bench counted twice: literal and optimized. `scheme` and the truth `table` are None if it has none.

    A swept bench has a number of `settings`. `turning` then gives the stage of each dial that turns between
    them on the optimized bench, by the dial's name. A loop has `rounds`, and `notes` warn of too many.
    """

    name: str
    scheme: str | None
    table: str | None
    literal: Count
    optimized: Count
    stages: tuple[Stages, Stages] = field(default=({}, {}), repr=False, compare=False)
    settings: int = field(default=0, repr=False)
    turning: dict[str, str] = field(default_factory=dict, repr=False, compare=False)
    rounds: int | None = field(default=None, repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False, compare=False)

    def record(self) -> dict[str, object]:
        """The row as JSON holds it."""
        counts = {"literal": asdict(self.literal), "optimized": asdict(self.optimized)}
        swept = {"settings": self.settings, "turning": list(self.turning)} if self.settings else {}
        looped = {"rounds": self.rounds} if self.rounds else {}
        return {"name": self.name, "scheme": self.scheme, "table": self.table, **counts, **swept, **looped}


class CountTable(tuple[CountRow, ...]):
    """A tuple of rows, as `count_table` gives it.

    A row has `name`, `scheme`, the function's truth `table`, and two of `Count`: `literal` and `optimized`.
    With a sweep it also has the number of `settings`, and the names of the dials that are `turning`.
    """

    def _repr_html_(self) -> str:
        html: str = view("count table")(self)
        return html


@dataclass(frozen=True)
class TargetRow:
    """One source on one target. A figure that is not known is None, and `reason` or `notes` says why."""

    name: str
    target: str
    scheme: str | None = None
    table: str | None = None
    literal: Count | None = None
    optimized: Count | None = None
    reason: str | None = None
    mirrors: int | None = None
    interferometers: int | None = None
    detected: float | None = None
    fidelity: float | None = None
    trials: int | None = None
    dark: bool = False
    notes: tuple[str, ...] = ()
    trims: int | None = None
    dials: int | None = None
    rounds: int | None = None

    def record(self) -> dict[str, object]:
        """The row as JSON holds it."""
        return asdict(self)


class TargetTable(tuple[TargetRow, ...]):
    """A tuple of rows, as `count_targets` gives it.

    A row has `target`, and either the `reason` why that can't hold the source, or `literal` and `optimized`
    counts, `mirrors`, `interferometers` and `trims`. With hardware, `detected` and `fidelity` are means over
    its `trials`, and `dark` says that the answer is no click. A figure that is not known is None, and `notes`
    says why. With a sweep, `dials` is how many turn between its settings. A loop has its `rounds`.
    """

    def _repr_html_(self) -> str:
        html: str = view("target table")(self)
        return html
