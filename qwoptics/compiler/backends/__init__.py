"""One back end for each family of targets, behind one interface.

The module `backend` of each family's package holds its `BACKEND`. It is imported when it is first needed.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module
from typing import Protocol

from qwoptics.compiler.swept_program import SweptProgram
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.targets import Target
from qwoptics.walk.program import Program

Compile = Callable[[Program | Netlist], Netlist]


@dataclass(frozen=True)
class Options:
    """What the user asked of one compilation, as in `compile`.

    Each pass adds the number of parts that it removed to `savings`, under its description.
    """

    level: int = 1
    adjacent: bool = False
    verify: bool = True
    savings: Counter[str] = field(default_factory=Counter)


class Backend(Protocol):
    """Builds the benches of one family of targets. The driver verifies whatever it returns."""

    lowering: str
    """The description under which `explain` lists the savings that no pass has claimed."""

    passes: tuple[str, ...]
    """The descriptions of the passes of -O1, in the order that `explain` lists them."""

    def lower(self, program: Program, options: Options) -> Netlist:
        """The bench for a program that has no `povm`, optimized at `options.level`."""

    def lower_sweep(self, swept: SweptProgram, options: Options) -> Netlist:
        """As `lower`, for all settings at once. The layers hold each setting's values in `varies`."""

    def optimize(self, netlist: Netlist, options: Options) -> Netlist:
        """A bench that preserves the same and is no larger. It may be `netlist` itself."""

    def retarget(self, netlist: Netlist, target: Target, options: Options) -> Netlist:
        """A bench for `target`, of this family, that does what a netlist for another target does."""

    def measurement(self, program: Program, compile: Compile, options: Options) -> Netlist:
        """The bench for a program that ends in a `povm`. `compile` gives that of a program without one."""


def backend_of(target: Target) -> Backend:
    backend: Backend = import_module(f"{__name__}.{target.family}.backend").BACKEND
    return backend
