"""How a program's actions divide into the steps of a walk, and how far those can take the light."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import assert_never

from qwoptics.core.arrays import Ints
from qwoptics.core.diagnostics import Span
from qwoptics.walk.spaces import Line, Plane, Space
from qwoptics.walk.steps import (
    Absorb,
    Action,
    Barrier,
    Coin,
    Dephase,
    Gate,
    Loss,
    Mark,
    Oracle,
    Repeat,
    Shift,
    Step,
    Swap,
    Unitary,
    unrolled,
)


def walk_steps(steps: Sequence[Step]) -> Iterator[list[tuple[Action, int]]]:
    """The actions in each step of the walk, with their `t`.

    A step is a turn of an outermost repeat or, outside any, ends with a shift. Whatever follows the last
    step belongs to it.
    """
    ended: list[tuple[Action, int]] = []
    begun: list[tuple[Action, int]] = []
    for step in steps:
        body, turns = (step.steps, step.count) if isinstance(step, Repeat) else ((step,), 1)
        for turn in range(turns if body else 0):
            begun += unrolled(body, turn)
            if isinstance(step, Repeat | Shift):
                if ended:
                    yield ended
                ended, begun = begun, []
    if ended or begun:
        yield ended + begun


def within_reach(space: Space, steps: Sequence[Step], starts: Ints, span: Span) -> Space:
    """The part of the line or the plane that light can get to from the sites with these numbers."""
    if not isinstance(space, Plane):
        down, up = reach(steps)
        return Line(int(starts.min()) + down, int(starts.max()) + up, span)
    (down, up), (left, right), (a, b) = reach(steps, 0), reach(steps, 1), Plane.located(starts)
    return Plane((int(a.min()) + down, int(b.min()) + left), (int(a.max()) + up, int(b.max()) + right), span)


def reach(steps: Sequence[Step], axis: int = 0) -> tuple[int, int]:
    """How far down and up the line, or an axis of the plane, light can get at any time, from site 0."""
    known: dict[Step, tuple[int, int, int, int]] = {}

    def through(body: Sequence[Step]) -> tuple[int, int, int, int]:
        """The least and greatest displacement at the end, and then the least and greatest at any time."""
        low = high = lowest = highest = 0
        for step in body:
            if step not in known:
                known[step] = of(step)
            down, up, furthest_down, furthest_up = known[step]
            lowest, highest = min(lowest, low + furthest_down), max(highest, high + furthest_up)
            low, high = low + down, high + up
        return low, high, lowest, highest

    def of(step: Step) -> tuple[int, int, int, int]:
        match step:
            case Shift():
                both = (-1, 1) if step.moves is None else (step.moves.get(0, 0), step.moves.get(1, 0))
                moves = [move[axis] if isinstance(move, tuple) else move for move in both]
                return min(moves), max(moves), min(moves), max(moves)
            case Repeat(count=0) | Coin() | Mark() | Absorb() | Loss() | Dephase() | Barrier():
                return 0, 0, 0, 0
            case Repeat():
                low, high, lowest, highest = through(step.steps)
                before = step.count - 1
                lowest, highest = lowest + before * min(low, 0), highest + before * max(high, 0)
                return step.count * low, step.count * high, lowest, highest
            case Gate() | Swap() | Oracle() | Unitary():
                return 0, 0, 0, 0  # The reader refuses these on a line or a plane.
            case _:
                assert_never(step)

    return through(steps)[2:]
