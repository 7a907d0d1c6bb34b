"""One line of a comparison of benches, as tables and plots take it."""

from __future__ import annotations

from dataclasses import dataclass

from qwoptics.optics.counting import Count


@dataclass(frozen=True)
class CountRow:
    """A bench counted twice. `scheme` and the truth `table` are None where the bench has none."""

    name: str
    scheme: str | None
    table: str | None
    literal: Count
    optimized: Count
