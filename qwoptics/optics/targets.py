"""The kinds of bench that laboratories build, and the facts about each that other code may ask for.

No code compares a target's name. It asks `target_of(bench)` for a fact, such as `loops`, and finds the
target's back end and view by its `family`.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from qwoptics.optics.parts import DELAY, DISPLACER, PARTS, Part, Role


@dataclass(frozen=True)
class Target:
    """A kind of bench. It holds every part that has one of its `roles`, and those that are its `own`.

    `family` names the package in `compiler/backends` that compiles for it, and the view in `report` that
    shows it. Several targets may share a family.

    With `wide`, a plate may stand across a run of paths. With `loops`, the paths are time bins in one beam: a
    plate stands in all of them, and one stage may have rounds.
    """

    name: str
    help: str
    roles: tuple[Role, ...]
    own: tuple[Part, ...] = ()
    wide: bool = False
    loops: bool = False
    family: str = "cubes"

    @property
    def parts(self) -> list[Part]:
        return [part for part in PARTS.values() if self.holds(part)]

    @property
    def has_couplers(self) -> bool:
        """Whether each path is a beam of its own, which mirrors steer into couplers.

        Such a bench can be laid out on a table, and between its stages each path has the program's number.
        """
        return "coupler" in self.roles

    def holds(self, part: Part) -> bool:
        return part.role in self.roles or part in self.own


class _Targeted(Protocol):
    @property
    def target(self) -> str: ...


TARGETS: dict[str, Target] = {}


def register(target: Target) -> Target:
    """Make a target known to the readers, the compiler and the reports."""
    TARGETS[target.name] = target
    return target


def target_of(source: _Targeted) -> Target:
    """The target of a netlist or a program."""
    return TARGETS[source.target]


CUBES = register(Target("cubes", "separate plates and cubes", ("plate", "coupler", "permuter", "dephaser")))
DISPLACERS = register(
    Target(
        "displacers",
        "calcite crystals and wide plates",
        ("plate", "sink", "dephaser"),
        (DISPLACER,),
        wide=True,
        family="displacers",
    )
)
LOOP = register(
    Target(
        "loop",
        "time bins in a fibre loop",
        ("plate", "modulator", "sink", "dephaser"),
        (DELAY,),
        wide=True,
        loops=True,
        family="loop",
    )
)

DEFAULT = CUBES
"""The target of a file that names none."""
