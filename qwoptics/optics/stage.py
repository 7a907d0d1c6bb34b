"""A stage: a named run of layers, such as one step of a walk, an oracle or a loop."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from qwoptics.optics.layer import Layer, unroll

ORACLE, MEASURE = "oracle", "measure"


@dataclass(frozen=True)
class Box:
    """The family of functions that an oracle stage may hold, which bounds where its light can go.

    `phase` leaves light in its mode, `flip` leaves it on its path, and `xor` may change the last
    `outputs` bits of the path.
    """

    kind: Literal["phase", "flip", "xor"]
    outputs: int = 0


@dataclass(frozen=True, eq=False)
class Stage:
    """Layers in the order that light meets them.

    The optimizer keeps stages apart. A `joined` stage is the next step of the same walk: plates may move
    between it and the stage before, but no rewrite spans couplers of both. A stage named `oracle` is a
    black box, and without a `box` it may send light anywhere. Light passes a stage with `rounds` that many
    times: it is the loop.
    """

    name: str
    layers: tuple[Layer, ...] = ()
    joined: bool = False
    box: Box | None = None
    rounds: int | None = None

    def holding(self, layers: Iterable[Layer]) -> Stage:
        """The same stage with other layers."""
        return Stage(self.name, tuple(layers), self.joined, self.box, self.rounds)

    def unrolled(self) -> Iterator[Layer]:
        return unroll(self.layers, self.rounds)
