"""Counts benches, literal beside optimized, and one target beside another."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from qwoptics.compiler.driver import compile
from qwoptics.core.arguments import require_choice, require_type
from qwoptics.core.diagnostics import Error
from qwoptics.optics.count_rows import CountRow, CountTable, TargetRow, TargetTable
from qwoptics.optics.counting import count
from qwoptics.optics.dials import Dials
from qwoptics.optics.hardware import Hardware
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.targets import TARGETS
from qwoptics.report.counts import stage_counts
from qwoptics.walk import paper
from qwoptics.walk.program import Program

SCHEMES = ("ancilla", "no-ancilla")

TABLE_BITS = 12
"""A row carries the truth table of a function of at most this many bits."""

_MANY_ROUNDS = 16
_MOST_ROUNDS_A_STEP = 4
"""A step on a cycle takes this many."""


def paper_programs(*, algorithm: str = "deutsch-jozsa", scheme: str | None = None) -> list[Program]:
    """The programs of the paper's Fig. 8.

    Args:
        algorithm: `deutsch-jozsa` for Table I, or `bernstein-vazirani` for Table II.
        scheme: `ancilla` or `no-ancilla`, in place of both.

    Returns:
        A program for each function and scheme, in the paper's order.

    Example:
        >>> [each.name for each in qwoptics.paper_programs(algorithm="bernstein-vazirani", scheme="ancilla")]
        ['00', '01', '10', '11']
    """
    require_choice("algorithm", algorithm, paper.TABLES)
    require_choice("scheme", scheme, (*SCHEMES, None))
    return [
        program for way in ([scheme] if scheme else SCHEMES) for program in paper.programs(algorithm, way)
    ]


def count_table(
    sources: Iterable[Program | Netlist],
    *,
    names: Sequence[str] | None = None,
    optimize: int = 1,
    verify: bool = True,
) -> CountTable:
    """Compile each source with and without the optimizer, and count both benches.

    Args:
        sources: Programs and netlists. Those of `paper_programs` give the paper's Fig. 8.
        names: One for each source, in place of its own.
        optimize, verify: As for `compile`, for the optimized bench.

    Returns:
        A `CountTable`: a row for each source.

    Example:
        >>> row = qwoptics.count_table(qwoptics.paper_programs(scheme="no-ancilla"))[6]
        >>> row.name, row.literal.total, row.optimized.total
        ('x1 xor x2', 8, 6)
    """
    named = ((each, None) for each in sources) if names is None else zip(sources, names, strict=True)
    return CountTable(_row(source, name, optimize, verify) for source, name in named)


def count_targets(
    source: Program | Netlist,
    *,
    hardware: Hardware | None = None,
    name: str | None = None,
    optimize: int = 1,
    verify: bool = True,
) -> TargetTable:
    """Compile a source for every target, to see which to build.

    Args:
        source: A program or a netlist.
        hardware: Also find the light detected and the fidelity with these parts, and with any mirrors.
        name: In place of the source's own.
        optimize, verify: As for `compile`, for the optimized bench.

    Returns:
        A `TargetTable`: a row for each target.

    Example:
        >>> walk = qwoptics.load("circuits/walks/four-steps.yaml")
        >>> [(row.target, row.interferometers) for row in qwoptics.count_targets(walk)]
        [('cubes', 3), ('displacers', 2), ('loop', 1)]
    """
    from qwoptics.lab.target_comparison import reason, with_prospects

    require_type(source, Program, Netlist)
    require_type(hardware, Hardware, optional=True)
    rows = []
    for target in TARGETS:
        known = _name(source, name), target, source.scheme, _table(source)
        try:
            literal, optimized = (
                compile(source, optimize=level, verify=verify, target=target) for level in (0, optimize)
            )
        except Error as error:
            rows.append(TargetRow(*known, reason=reason(error)))
        else:
            dials = len(Dials(optimized).turning) if optimized.settings else None
            rounds, notes = _rounds(source, optimized)
            row = TargetRow(*known, count(literal), count(optimized), dials=dials, rounds=rounds, notes=notes)
            rows.append(with_prospects(row, optimized, hardware))
    return TargetTable(rows)


def _row(source: Program | Netlist, name: str | None, optimize: int, verify: bool) -> CountRow:
    literal, optimized = (compile(source, optimize=level, verify=verify) for level in (0, optimize))
    stages = stage_counts(literal), stage_counts(optimized)
    turning = {part.name: optimized.stages[part.stage].name for part in Dials(optimized).turning}
    known = _name(source, name), source.scheme, _table(source)
    counts = count(literal), count(optimized)
    return CountRow(*known, *counts, stages, len(optimized.settings), turning, *_rounds(source, optimized))


def _rounds(source: Program | Netlist, bench: Netlist) -> tuple[int | None, tuple[str, ...]]:
    """A loop's rounds, and a warning where they far exceed the steps: few parts then hide a great loss."""
    from qwoptics.walk.course import walk_steps

    rounds = sum(stage.rounds or 0 for stage in bench.stages)
    if rounds >= _MANY_ROUNDS and isinstance(source, Program):
        steps = sum(1 for _ in walk_steps(source.steps)) or 1
        if rounds > _MOST_ROUNDS_A_STEP * steps:
            walk = "one step" if steps == 1 else f"{steps:,} steps"
            return rounds, (
                f"beware that it takes {rounds:,} rounds for {walk}, and every round loses light",
            )
    return rounds or None, ()


def _name(source: Program | Netlist, given: str | None) -> str:
    return given or source.name or source.algorithm or "unnamed"


def _table(source: Program | Netlist) -> str | None:
    """The truth table, if the bench is for one function of few bits."""
    if not isinstance(source, Program) or any(axis.kind == "oracle" for axis in source.sweep):
        return None
    function = source.function
    return function.text() if function and function.outputs == 1 and function.bits <= TABLE_BITS else None
