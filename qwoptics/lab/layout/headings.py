"""Decides whether each beam heads east or north, and so where it needs mirrors.

A coupler takes one beam that heads east and one that heads north. A beam that left its last junction with the
other heading needs one mirror. One that left with the right heading needs none, unless it is already past the
line of the beam that it must meet, when two mirrors move it aside. Here the rows and columns of the table,
together called lines, only get a partial order. `packing` gives them their coordinates.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from qwoptics.lab.layout.beams import Beam, Junction
from qwoptics.optics.parts import BS

EAST, NORTH = 0, 1
"""A heading is also the axis along which the beam moves."""

Spot = tuple[int, int]
"""The column and the row that an element stands on, as line numbers that are not yet coordinates."""


class Choice(NamedTuple):
    """The free choices at one coupler, which `search` varies.

    Attributes:
        first: The heading in which its first input arrives, unless the other heading needs fewer mirrors.
        insist: Use `first` even if it needs more mirrors.
        swap: A BS sends its first output straight on from its first input, if the signs allow that.
    """

    first: int = EAST
    insist: bool = False
    swap: bool = False


class Headings:
    """Places the junctions one after another, for given choices.

    Attributes:
        spots: The spot of each junction.
        minus: For each BS, the heading of the light that it reflects with a further -1.
        heading: The heading with which each beam starts.
        corners: The spots of each beam's mirrors.
        mirrors: The number of mirrors.
    """

    def __init__(self, junctions: Sequence[Junction], choices: Sequence[Choice]) -> None:
        self.choices = choices
        self.beyond: list[list[int]] = [[]]
        """For each line, lines that must lie east or north of it. Light enters in column 0."""
        self.spots: list[Spot] = []
        self.minus: dict[Junction, int] = {}
        self.heading: dict[Beam, int] = {}
        self.corners: dict[Beam, list[Spot]] = {}
        self.mirrors = 0
        self._head: dict[Beam, Spot] = {}
        self._sign: dict[Beam, int] = {}
        for junction, choice in zip(junctions, choices, strict=True):
            self._join(junction, choice)

    @property
    def with_mirror(self) -> set[Beam]:
        """The beams that have a mirror."""
        return {beam for beam, corners in self.corners.items() if corners}

    def _join(self, junction: Junction, choice: Choice) -> None:
        """Place one junction, and start the beams that leave it."""
        first, second = junction.inputs
        if first and second:
            heading, spot = self._meet(first, second, choice)
        elif beam := first or second:
            heading = self._turn(beam, self.heading[beam] if junction.type == "exit" else 0)
            spot = self._ahead(self._head[beam], heading)
            heading ^= beam is second
        else:
            heading, spot = EAST, (0, self._line())
        self.spots.append(spot)
        signs = [self._sign[beam] if beam else 0 for beam in junction.inputs]
        if junction.type == BS.name:
            heading, signs = self._split(junction, heading, signs, choice.swap)
        else:
            signs = [signs[0] or signs[1] or 1] * 2
        for port, beam in enumerate(junction.outputs):
            if beam:
                self.heading[beam], self._head[beam], self._sign[beam] = heading ^ port, spot, signs[port]

    def _split(self, junction: Junction, first: int, signs: list[int], swap: bool) -> tuple[int, list[int]]:
        """Orient a BS. Returns its first output's heading, and each output's sign relative to the netlist.

        With inputs a and b, the output that leaves with the heading `minus` is a + b. The other output is a
        difference, in which the input that arrived with the heading `minus` has the negative sign.
        """
        a, b = signs
        swap = swap and not (junction.exact and b)
        leaving = first if swap else 1 - first
        if not b:
            self.minus[junction] = 1 - first
            return leaving, [a, a]
        # A dark first input may have either sign. With unlike signs, the sum is the netlist's difference.
        a = a or b
        summed = 0 if a == b else 1
        self.minus[junction] = minus = leaving ^ summed
        other = -a if minus == first else a
        return leaving, [a, other] if summed == 0 else [other, a]

    def _meet(self, first: Beam, second: Beam, choice: Choice) -> tuple[int, Spot]:
        """Bring two beams together. Returns the heading in which `first` arrives, and the spot."""
        heading = choice.first
        turns = self._turns(first, second, heading), self._turns(second, first, 1 - heading)
        if sum(turns) and not choice.insist:
            other = self._turns(first, second, 1 - heading), self._turns(second, first, heading)
            if sum(other) < sum(turns):
                heading, turns = 1 - heading, other
        self._turn(first, turns[0])
        self._turn(second, turns[1])
        east, north = (self._head[beam] for beam in ((first, second) if heading == EAST else (second, first)))
        self.beyond[east[0]].append(north[0])
        self.beyond[north[1]].append(east[1])
        return heading, (north[0], east[1])

    def _turns(self, beam: Beam, other: Beam, heading: int) -> int:
        """The number of mirrors that `beam` needs to arrive with this heading where it meets `other`."""
        if self.heading[beam] != heading:
            return 1
        across = 1 - heading
        return 2 if self._precedes(self._head[beam][across], self._head[other][across]) else 0

    def _precedes(self, line: int, other: int) -> bool:
        """Whether `other` is `line`, or must lie beyond it."""
        waiting, met = [line], {line}
        while waiting and other not in met:
            for later in self.beyond[waiting.pop()]:
                if later not in met:
                    met.add(later)
                    waiting.append(later)
        return other in met

    def _turn(self, beam: Beam, turns: int) -> int:
        """Put this many mirrors into a beam, and return the heading that it ends with."""
        heading = self.heading[beam]
        self.corners[beam] = corners = []
        for _ in range(turns):
            self._head[beam] = self._ahead(self._head[beam], heading)
            corners.append(self._head[beam])
            heading = 1 - heading
        self.mirrors += turns
        return heading

    def _ahead(self, spot: Spot, heading: int) -> Spot:
        """A spot on a new line, further along this heading."""
        line = self._line()
        self.beyond[spot[heading]].append(line)
        return (line, spot[1]) if heading == EAST else (spot[0], line)

    def _line(self) -> int:
        self.beyond.append([])
        return len(self.beyond) - 1
