"""-O2: builds other forms of a program, searches the blocks of the best, and keeps the smallest bench."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from qwoptics.compiler.backends.cubes.lowering.program import lower
from qwoptics.compiler.backends.cubes.optimizer import optimize
from qwoptics.compiler.backends.cubes.search.program_variants import forms_of
from qwoptics.compiler.backends.cubes.search.searcher import WIDTHS, SearchedCoins, Searcher
from qwoptics.compiler.backends.displacers.search import with_fewer_plates
from qwoptics.core.diagnostics import Error
from qwoptics.core.progress import track
from qwoptics.optics.counting import total
from qwoptics.optics.netlist import ORACLE, Netlist
from qwoptics.walk.program import Program
from qwoptics.walk.steps import step_count

_FORMS_BUDGET = 1_000_000
"""The work allowed for building other forms, counted in parts. A layer counts as `_LAYER` of them."""
_LAYER = 200
_SEARCHED = 3
"""How many of the smallest forms have their blocks searched."""


def smallest(
    source: Program | Netlist, given: Netlist, build: Callable[[Program], Netlist]
) -> tuple[Netlist, int, int]:
    """The smallest bench found, and the parts saved by its form and by searching its blocks.

    `build` gives the -O1 bench for a program, and `given` is that for the source.
    """
    forms = [(source, given), *(_other_forms(source, given, build) if isinstance(source, Program) else ())]
    forms.sort(key=lambda form: _parts(form[1]))
    searcher = Searcher()
    searched = [(_searched(form, bench, searcher), bench) for form, bench in forms[:_SEARCHED]]
    best, start = min(searched, key=lambda pair: (_parts(pair[0]), pair[1] is not given))
    return best, _parts(given) - _parts(start), _parts(start) - _parts(best)


def _parts(netlist: Netlist) -> int:
    return total(netlist.layers())


def _other_forms(
    program: Program, given: Netlist, build: Callable[[Program], Netlist]
) -> Iterator[tuple[Program, Netlist]]:
    """The first is always built, and the rest while the work allows."""
    forms, bench, left = list(forms_of(program)) if _parts(given) else [], given, _FORMS_BUDGET
    for form, qubit in track(forms, len(forms), "trying other forms"):
        if left < 0:
            continue
        # A form may pass a limit that the program itself keeps, and is then no candidate.
        with suppress(Error):
            bench = _marked(build(form), qubit)
            yield form, bench
        # What a box holds must not decide how many forms are tried.
        layers = [layer for stage in bench.stages if stage.name != ORACLE for layer in stage.layers]
        left -= total(layers) + _LAYER * (len(layers) + step_count(form.steps))


def _marked(netlist: Netlist, qubit: int) -> Netlist:
    """With another qubit as the polarization, the paths are no longer the program's, and lose their names."""
    if not qubit:
        return netlist
    source = netlist.source and replace(netlist.source, entrance=None)
    sources = tuple(replace(each, entrance=None) for each in netlist.sources)
    return replace(netlist, polarization_qubit=qubit, source=source, sources=sources, kets=None, exits=None)


def _searched(form: Program | Netlist, bench: Netlist, searcher: Searcher) -> Netlist:
    if bench.target == "displacers":
        return with_fewer_plates(bench)
    if bench.target != "cubes":
        return bench
    if isinstance(form, Program) and np.isin((form.space.degrees + 1) // 2, WIDTHS).any():
        tiled = optimize(lower(form, literal=False, matrices=SearchedCoins(searcher)))
        bench = min(bench, tiled, key=_parts)
    return optimize(bench, search=searcher.blocks)
