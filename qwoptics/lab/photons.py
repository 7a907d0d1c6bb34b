"""Runs several photons: their coincidences, on a bench or step by step."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from qwoptics.compiler.driver import compile
from qwoptics.core import limits
from qwoptics.core.arrays import Complexes, Floats
from qwoptics.core.coincidences import Coincidences
from qwoptics.core.diagnostics import Diagnostic, fault, warning
from qwoptics.core.probabilities import Probabilities
from qwoptics.core.progress import track
from qwoptics.lab.answers import Verdict
from qwoptics.lab.figures import ROUNDING
from qwoptics.lab.results import Result
from qwoptics.optics.hardware import Hardware
from qwoptics.optics.netlist import Netlist
from qwoptics.simulation.light import Light, dephases
from qwoptics.simulation.permanents import chances, require_room
from qwoptics.simulation.photons import send, source_modes
from qwoptics.walk.program import LAST_SEED, Program
from qwoptics.walk.states import states
from qwoptics.walk.work import work


class PhotonsResult(Result):
    """An outcome is a click for every photon. Events that lose one are `undetected`."""

    def __init__(
        self, netlist: Netlist, hardware: Hardware | None, shots: int | None, seed: int | None
    ) -> None:
        labels, modes = coincidences(netlist), source_modes(netlist)
        state, grams = send(netlist, hardware)
        super().__init__(netlist, Light(state, {}), hardware, shots, seed)
        seen = grams[:-1, 0] * (hardware.detector.efficiency if hardware else 1)
        self._detected = Probabilities(labels, chances(seen, modes, netlist.overlap))
        self.undetected = 1 - self.detected if 1 - self.detected > ROUNDING else 0.0
        self._verdict = Verdict(warnings=left_out(netlist, hardware))

    @cached_property
    def state(self) -> Complexes:
        message = "several photons have no state of one photon"
        raise fault("unsupported", message, self.netlist.span, "`matrix` has the column of each")


def coincidences(netlist: Netlist) -> Coincidences:
    """The bench's outcomes, unless they are too many or cannot be told apart by name."""
    require_room(len(netlist.watching.labels), source_modes(netlist), netlist.span)
    labels = Coincidences(netlist.watching.labels, len(netlist.sources))
    if labels.has_spaces and len(set(labels)) < len(labels):
        message = "two outcomes would have one name, since spaces stand within labels as well as between them"
        raise fault("ambiguous", message, netlist.span, "take the spaces out of the labels")
    return labels


def left_out(netlist: Netlist, hardware: Hardware | None) -> tuple[Diagnostic, ...]:
    if not (netlist.sources and dephases(netlist, hardware)):
        return ()
    message = "the hardware's visibility is left out: with several photons, light cannot dephase"
    return (warning("no-effect", message, netlist.span, "its losses, leaks and errors do apply"),)


def photon_runs(
    program: Program,
    labels: Coincidences,
    draws: int | None,
    hardware: Hardware | None,
    verify: bool,
    history: bool,
) -> Iterator[Iterator[Floats]]:
    """For each seed, the chances at each step or at the end. `labels` are those of any seed."""
    if hardware and history:
        message = "a history of several photons is only for ideal parts"
        raise fault(
            "unsupported", message, program.span, "leave out the hardware, or sweep the number of steps"
        )
    each = work(program.space, program.steps, {}) + 10 * len(labels)
    limits.require("work", (draws or 1) * each, program.span, f" for {draws:,} draws" if draws else "")
    if program.seed + (draws or 1) - 1 > LAST_SEED:
        raise fault("limit", f"the draws go past the last seed, {LAST_SEED:,}", program.span)

    def run(own: Program) -> Iterator[Floats]:
        stacks: Iterable[Complexes]
        if hardware:
            stacks = [send(compile(own, optimize=False, verify=verify), hardware)[1][:-1, 0]]
        else:
            stacks = (state.grams(own)[:, 0] for state in states(own, history=history))
        for grams in stacks:
            padded = np.pad(grams, [(0, len(labels.clicks) - len(grams)), (0, 0), (0, 0)])
            yield chances(padded, own.photons, own.overlap)

    for seed in track(range(program.seed, program.seed + (draws or 1)), draws or 1, "drawing"):
        own = program.with_seed(seed) if draws else program
        if own.space.sites != program.space.sites or own.space.labels[0] != program.space.labels[0]:
            raise fault("unsupported", f"with the seed {seed}, the walk has other sites", program.span)
        yield run(own)
