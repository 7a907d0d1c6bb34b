"""The outer search of -O2: builds equivalent variants of a program, and keeps the smallest bench."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from qwoptics.core.diagnostics import Error
from qwoptics.core.progress import track
from qwoptics.optics.counting import total
from qwoptics.optics.netlist import ORACLE, Netlist
from qwoptics.walk.program import Program
from qwoptics.walk.steps import step_count

SEARCHES = ("try other forms of the program", "search small blocks")
"""The descriptions under which `explain` lists the two savings of -O2."""

_BUDGET = 1_000_000
"""The work allowed for building variants, counted in parts."""
_WORK_OF_A_LAYER = 200
_MOST_REFINED = 3
"""How many of the smallest benches go on to the numerical search."""


def smallest_variant(
    source: Program | Netlist,
    given: Netlist,
    build: Callable[[Program], Netlist],
    refine: Callable[[Program | Netlist, Netlist], Netlist],
    savings: Counter[str],
) -> Netlist:
    """The smallest bench found for `source`, whose bench at -O1 is `given`.

    `build` gives a variant's bench at -O1, and `refine` searches such a bench for smaller blocks.
    """
    variants = [(source, given), *(_built(source, given, build) if isinstance(source, Program) else ())]
    variants.sort(key=lambda variant: _parts(variant[1]))
    refined = [(refine(variant, bench), bench) for variant, bench in variants[:_MOST_REFINED]]
    best, start = min(refined, key=lambda pair: (_parts(pair[0]), pair[1] is not given))
    savings.update({SEARCHES[0]: _parts(given) - _parts(start), SEARCHES[1]: _parts(start) - _parts(best)})
    return best


def _parts(netlist: Netlist) -> int:
    return total(netlist.layers())


def _built(
    program: Program, given: Netlist, build: Callable[[Program], Netlist]
) -> Iterator[tuple[Program, Netlist]]:
    """Variants with their benches. The first is always built, and the others while the budget lasts."""
    from qwoptics.compiler.structure.program_variants import variants_of

    variants, bench, budget = list(variants_of(program)) if _parts(given) else [], given, _BUDGET
    for variant, qubit in track(variants, len(variants), "trying other forms"):
        if budget < 0:
            continue
        # A variant may exceed a limit that the program itself keeps, and is then no candidate.
        with suppress(Error):
            bench = _with_polarization_qubit(build(variant), qubit)
            yield variant, bench
        # What an oracle's box holds must not decide how many variants are tried.
        layers = [layer for stage in bench.stages if stage.name != ORACLE for layer in stage.layers]
        budget -= total(layers) + _WORK_OF_A_LAYER * (len(layers) + step_count(variant.steps))


def _with_polarization_qubit(netlist: Netlist, qubit: int) -> Netlist:
    """With another qubit as the polarization, the paths are no longer the program's, and lose their names."""
    if not qubit:
        return netlist
    source = netlist.source and replace(netlist.source, entrance=None)
    sources = tuple(replace(each, entrance=None) for each in netlist.sources)
    return replace(netlist, polarization_qubit=qubit, source=source, sources=sources, kets=None, exits=None)
