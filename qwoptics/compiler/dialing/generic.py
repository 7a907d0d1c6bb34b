"""Makes a bench for a sweep out of the bench for one generic setting, by fitting its angles to the others.

The optimizer finds more in one setting than the passes for sweeps do in all at once. The parts that it leaves
at a generic value usually serve the special values too, as the limit of those near them.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from qwoptics.compiler.dialing.goals import Goal, probe_states
from qwoptics.compiler.dialing.search import DialSearch
from qwoptics.compiler.swept_program import SweptProgram
from qwoptics.core.diagnostics import fault
from qwoptics.optics.counting import total
from qwoptics.optics.netlist import Netlist
from qwoptics.walk.povm import Povm
from qwoptics.walk.program import Measure, Program
from qwoptics.walk.settings import Settings
from qwoptics.walk.steps import Coin, Gate, Shift, Swap, Unitary, summed

_MOST_PARTS = 80
"""A general unitary on four paths takes 75."""

_BUDGET = 3e7
"""The work allowed for trying to hold dials still, which is a fraction of a second."""


def smaller_by_fitting(settings: Settings, netlist: Netlist, lower: Callable[[Program], Netlist]) -> Netlist:
    """A bench with fewer parts than `netlist` that does the same in all settings, or else `netlist`.

    Only the whole bench is held to its goal, so this is for a program of one piece: no barrier, no oracle,
    no second step of a walk, and one input.
    """
    steps, count = settings.program(0).steps, len(settings)
    is_cut = summed(steps, lambda step: not isinstance(step, Gate | Swap | Unitary | Coin | Shift))
    if (
        is_cut
        or summed(steps, lambda step: isinstance(step, Shift)) > 1
        or not 0 < _parts(netlist) <= _MOST_PARTS
    ):
        return netlist
    if any(axis.kind == "input" for axis in settings.axes):
        return netlist
    templates = [lower(settings.program(k)) for k in sorted({0, count // 3, count * 5 // 7, count - 1})]
    goal, best = Goal.like(netlist), netlist
    # A setting with far fewer parts than the others is a special one, and not worth a fit.
    for template in sorted(templates, key=_parts, reverse=True):
        if max(map(_parts, templates)) / 2 <= _parts(template) < _parts(best):
            best = _fitted(template, goal, _BUDGET) or best
    return best


def _parts(netlist: Netlist) -> int:
    return total(netlist.layers())


def with_swept_povm(swept: SweptProgram, measurement: Callable[[Program], Netlist]) -> Netlist:
    """The bench for a program whose `povm` differs between settings.

    `measurement` gives the bench with one POVM in all settings. Its last stage is fitted to each setting's
    own elements: first the stage of one of the settings, and failing that the stage of a generic POVM.
    """
    povms = [group.program.povm for group in swept.groups if group.program.povm]
    goal = _elements_goal(swept, povms)
    templates = [povms[k] for k in sorted({0, len(povms) // 3, len(povms) - 1})]
    templates += [
        _generic(povms, real)
        for real in (True, False)
        if not real or all(abs(each.rows.imag).max() < 1e-12 for each in povms)
    ]
    benches = [measurement(replace(swept.program, measure=Measure("povm", povm=povm))) for povm in templates]
    for bench in sorted(benches, key=lambda bench: total(bench.stages[-1].layers)):
        stage = replace(
            bench, stages=bench.stages[-1:], source=None, entrances=bench.measured_paths, preserve="elements"
        )
        if found := _fitted(stage, goal, 10 * _BUDGET):
            return replace(bench, stages=(*bench.stages[:-1], *found.stages))
    message = "no angles were found at which one stage makes this 'povm' in every setting"
    raise fault("unreachable", message, povms[0].span, "`run` can still run this sweep")


def _elements_goal(swept: SweptProgram, povms: list[Povm]) -> Goal:
    """The probes include each element's eigenvectors, so that an outcome is quite dark where it should be."""
    modes, labels = 2 * swept.program.space.paths, len(povms[0].labels)
    shared = probe_states(modes, elements=True).reshape(modes, -1)
    probes = np.empty((modes, shared.shape[1] + labels * modes, swept.size), complex)
    wanted = np.zeros((len(swept.program.outcomes()[1]), *probes.shape[1:]), complex)
    for povm, group in zip(povms, swept.groups, strict=True):
        own = np.hstack([shared, *(np.linalg.eigh(povm.element(k))[1] for k in range(labels))])[..., None]
        probes[..., group.settings], wanted[:labels, :, group.settings] = (
            own,
            povm.probabilities(own)[..., None],
        )
    return Goal(probes.reshape(2, modes // 2, -1, swept.size), wanted)


def _generic(povms: list[Povm], real: bool) -> Povm:
    """A random POVM in which each element has the highest rank that it has in any of these."""
    labels, modes = povms[0].labels, povms[0].rows.shape[1]
    ranks = np.max([np.bincount(povm.outcomes, minlength=len(labels)) for povm in povms], axis=0)
    draws = np.random.default_rng(0).normal(size=(2, ranks.sum(), modes))
    rows = np.linalg.qr(draws[0] + (0 if real else 1j) * draws[1])[0].astype(complex)
    return replace(povms[0], rows=rows, outcomes=np.arange(len(labels)).repeat(ranks))


def _fitted(template: Netlist, goal: Goal, budget: float) -> Netlist | None:
    search = DialSearch(template, goal, budget)
    if not (solution := search.run()).solved:
        return None
    return search.turned(solution.angles, [{}] * goal.settings)
