"""Finds a small bench for one target matrix, by iterated local search.

A move edits a bench and fits its angles, and is accepted if the bench still meets the target. Several hill
climbers search side by side, so that their fits form one batch. A climber prunes its bench until it is stuck.
It then perturbs the best bench that it has had into a larger one, and prunes that.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qwoptics.compiler.backends.cubes.search.ansatz import (
    DEGREES,
    Ansatz,
    Run,
    SynthesisTarget,
    fitted,
    tidied,
)
from qwoptics.compiler.backends.cubes.search.edits import Editor
from qwoptics.compiler.backends.cubes.search.peel import peeled

_CLIMBERS, _TRIES = 12, 10
_PATIENCE = 3
"""A climber is stuck after this many rounds without a gain."""
_ROUNDS = 16
"""The search ends after this many rounds without a new best."""
_SLACK = 4
"""A start may have this many more parts than the bench to beat."""


@dataclass
class _Climber:
    best: Ansatz
    current: Ansatz
    idle: int = 0
    deletions: int = 2

    def propose(self, editor: Editor) -> Ansatz:
        if self.idle >= _PATIENCE:
            return editor.perturbed(self.best)
        return editor.pruned(self.current, self.deletions)

    def take(self, found: list[Ansatz]) -> None:
        smallest = min(found, key=_size, default=None)
        if self.idle >= _PATIENCE:
            if smallest:
                self.current, self.idle, self.deletions = smallest, 0, 3
        else:
            self.deletions = max(1, self.deletions + (1 if 3 * len(found) > _TRIES else -1))
            self.idle = 0 if smallest and smallest.parts < self.current.parts else self.idle + 1
            if smallest and smallest.parts <= self.current.parts:
                self.current = smallest
        if self.current.parts <= self.best.parts:
            self.best = self.current


def solve(target: SynthesisTarget, given: Ansatz, allowance: int) -> tuple[Ansatz, int]:
    """The smallest bench found for the target, and the work done, which is at most about `allowance`.

    `given` already meets the target, and is returned if nothing smaller is found.
    """
    starts, work = peeled(target, given.parts + _SLACK, allowance)
    shapes = {_shape(start): start for start in tidied([*starts, given])}
    checked, more = fitted(sorted(shapes.values(), key=_size)[:_CLIMBERS], target)
    starts, work = [start for start in checked if start] or tidied([given]), work + more
    climbers = [_Climber(start, start) for start in (starts * _CLIMBERS)[:_CLIMBERS]]
    editor, best, idle = Editor(), starts[0], 0
    while work < allowance and idle < _ROUNDS:
        tried, more = fitted([climber.propose(editor) for climber in climbers for _ in range(_TRIES)], target)
        found = iter(tidied([ansatz for ansatz in tried if ansatz]))
        for k, climber in enumerate(climbers):
            climber.take([next(found) for ansatz in tried[k * _TRIES : (k + 1) * _TRIES] if ansatz])
        leader = min((climber.best for climber in climbers), key=_size)
        idle = 0 if leader.parts < best.parts else idle + 1
        best, work = min(best, leader, key=_size), work + more
    if best.parts >= given.parts:
        return given, work
    best, more = snapped(best, target)
    return best, work + more


def _size(ansatz: Ansatz) -> tuple[int, int]:
    """Parts, and then couplers, which cost more to align."""
    return ansatz.parts, len(ansatz.items)


def _shape(ansatz: Ansatz) -> tuple[object, ...]:
    return tuple(item.kinds if isinstance(item, Run) else item.kind.name for item in ansatz.items)


def snapped(ansatz: Ansatz, target: SynthesisTarget) -> tuple[Ansatz, int]:
    """With as many angles round as still meet the target exactly; and the work.

    Those that are all but round are held there first. Any freedom that is left then turns others to a
    multiple of 22.5°, one at a time.
    """
    scales = np.array([DEGREES[kind] for run in ansatz.items if isinstance(run, Run) for kind in run.kinds])
    held: list[int] = []
    hopeful, work = list(range(len(scales))), 0
    while hopeful:
        degrees = np.array(ansatz.angles) * scales
        fine, coarse = (step * np.rint(degrees / step) for step in (3.75, 22.5))
        is_near = abs(fine - degrees) < 1e-4
        rounded = np.where(is_near, fine, coarse)
        hopeful.sort(key=lambda k: abs(rounded - degrees)[k])
        near = [k for k in hopeful if is_near[k]]
        choices = [*([near] if len(near) > 1 else []), *([k] for k in hopeful)]
        trials = []
        for choice in choices:
            angles = np.array(ansatz.angles)
            angles[choice] = (rounded / scales)[choice]
            trials.append(ansatz.turned([*angles.tolist(), *ansatz.spare]))
        found, more = fitted(trials, target, [held + choice for choice in choices])
        work += more
        exact = [(choice, each) for choice, each in zip(choices, found, strict=True) if each]
        if not exact:
            break
        held, ansatz = held + exact[0][0], exact[0][1]
        hopeful = [k for k in hopeful if k not in held and any(k in choice for choice, _ in exact)]
    return ansatz, work
