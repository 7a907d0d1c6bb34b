"""A program's own state by coin and site, with the phase that its steps give it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qwoptics.core.arrays import Complexes
from qwoptics.core.diagnostics import fault
from qwoptics.walk.program import Program
from qwoptics.walk.states import states


@dataclass(frozen=True)
class WalkAmplitudes:
    """Worked out on demand. `obstacle` names what leaves a run with no one state, such as "an average"."""

    program: Program
    obstacle: str = ""

    def at(self, step: int | None) -> Complexes:
        """Shape (coin states, sites), after a step or at the end. A coin state that a site lacks has 0."""
        program = self.program
        obstacle = (
            "several photons" if program.photons else "dephasing" if program.dephasing else self.obstacle
        )
        if obstacle:
            message = f"amplitudes are those of one photon's ideal walk, and this run has {obstacle}"
            raise fault("unsupported", message, program.span)
        return self._evolved(history=False)[0] if step is None else self._history[step]

    @cached_property
    def _history(self) -> list[Complexes]:
        return self._evolved(history=True)

    def _evolved(self, history: bool) -> list[Complexes]:
        space, found = self.program.space, []
        sites, coins = space.arcs
        for state in states(self.program, history=history):
            found.append(np.zeros((space.degrees.max(), space.sites), complex))
            found[-1][coins, sites] = state.light[space.modes(sites, coins), 0, 0]
        return found
