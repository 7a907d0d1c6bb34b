"""Compares a program and a bench that carry several photons.

A bench can give the right probabilities for each photon alone and the wrong ones for two, whose interference
depends on relative phases. So what is compared is each label's Gram matrix: the inner products of the
photons' amplitudes in the modes of that label.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import chain

import numpy as np

from qwoptics.compiler.verification.margins import margin
from qwoptics.core.arrays import Complexes, Ints
from qwoptics.core.coincidences import Coincidences
from qwoptics.core.darkness import DARK_SHARE
from qwoptics.core.diagnostics import quoted
from qwoptics.core.labels import ABSORBED, Labels, NumberLabels
from qwoptics.optics.hardware import IDEAL
from qwoptics.optics.netlist import Netlist
from qwoptics.simulation import permanents
from qwoptics.simulation.kernels import Amplitudes
from qwoptics.simulation.light import source_modes
from qwoptics.simulation.readout import Outcomes
from qwoptics.simulation.run import Run
from qwoptics.walk.program import Program
from qwoptics.walk.states import states

ProgramOrBench = Program | Netlist


def modes_of(source: ProgramOrBench) -> list[int]:
    """The mode that each photon starts in. The result is empty unless there are several photons."""
    return list(source.photons) if isinstance(source, Program) else source_modes(source)


@dataclass(frozen=True)
class _Photons:
    """The photons at the end of an experiment: their columns, and the Gram matrix at each label.

    `state` has the shape (2, paths, photons), and its first path has the number `first`.
    """

    state: Complexes
    first: int
    grams: Complexes
    labels: Labels

    @staticmethod
    def of(source: ProgramOrBench) -> _Photons:
        if isinstance(source, Program):
            (last,) = states(source)
            state, grams = last.light.reshape(2, -1, len(source.photons)), last.grams(source)[:, 0]
            labels, kets = source.outcomes()[1], source.space.labels if source.space.unbounded else None
        else:
            light = Run(source).final()
            state, grams = (
                source.at_exits(light.array.astype(complex)),
                Outcomes(source, light, IDEAL).intensities,
            )
            labels, kets = source.watching.labels, source.kets
            # On cubes, absorbed light leaves on paths of its own, after the walk's.
            if (absorbed := labels.find(ABSORBED)) is not None and source.preserved == "state":
                state[source.outcomes[:, source.outputs] == absorbed] = 0
        return _Photons(
            state.astype(complex), kets.first if isinstance(kets, NumberLabels) else 0, grams, labels
        )

    @property
    def amplitude(self) -> float:
        """The norm of the brightest photon, or 1 if no light is left. It is the scale of every margin."""
        return float(np.linalg.norm(self.state, axis=(0, 1)).max()) or 1.0

    def at(self, names: list[str]) -> Complexes:
        """The Gram matrices of these labels, which are 0 for those that it lacks."""
        numbers = [-1 if (number := self.labels.find(name)) is None else number for name in names]
        return np.concatenate([self.grams, np.zeros((1, *self.grams.shape[1:]), complex)])[numbers]


def difference(
    wanted: ProgramOrBench, found: ProgramOrBench, tolerance: float, *, strict: bool = False
) -> str | None:
    """How `found` differs in what `wanted` preserves, or None.

    `strict` is for a bench that was compiled from `wanted`. It needs no list of outcomes, so it has no limit.
    """
    theirs, ours = modes_of(wanted), modes_of(found)
    if len(ours) != len(theirs):
        return f"its number of photons is {len(ours) or 1}, not {len(theirs) or 1}"
    expected, actual = _Photons.of(wanted), _Photons.of(found)
    if not np.isfinite(expected.grams.sum() + actual.grams.sum()):
        return "a probability is not a finite number"
    if wanted.preserved == "probabilities" and not strict:
        return _outcomes(wanted, found, expected, actual, tolerance)
    if len(set(theirs)) > 1 and abs(wanted.overlap - found.overlap) > tolerance:
        return f"its overlap is {found.overlap:.6g}, not {wanted.overlap:.6g}"
    if wanted.preserved == "state":
        return _states(expected, actual, tolerance)
    if len(actual.labels) != len(expected.labels):
        return f"it has {len(actual.labels):,} labels, not {len(expected.labels):,}"
    if (error := _apart(expected.grams, actual.grams, tolerance, expected.amplitude**2)) is None:
        return None
    return f"the photons' overlaps at a detector differ by {error:.6g}"


def _outcomes(
    wanted: ProgramOrBench, found: ProgramOrBench, expected: _Photons, actual: _Photons, tolerance: float
) -> str | None:
    lit = (run.labels.named(np.flatnonzero(run.grams.any(axis=(1, 2)))) for run in (expected, actual))
    if not (names := list(dict.fromkeys(chain(*lit)))):
        return None
    for source in wanted, found:
        permanents.require_room(len(names), modes_of(source), source.span)
    right = permanents.probabilities(expected.at(names), modes_of(wanted), wanted.overlap)
    given = permanents.probabilities(actual.at(names), modes_of(found), found.overlap)
    # Each photon's power at the end, absorbed or not, multiplies into the scale of their coincidences.
    powers = (abs(expected.state) ** 2).sum((0, 1)) + expected.at([ABSORBED])[0].diagonal().real
    worst = int(abs(right - given).argmax())
    if (gap := abs(right[worst] - given[worst])) <= margin(tolerance, powers.prod() or 1):
        return None
    label = quoted(Coincidences(Labels.of(names), len(modes_of(found)))[worst])
    return f"outcome {label} has probability {given[worst]:.6g}, not {right[worst]:.6g} (off by {gap:.6g})"


def _states(expected: _Photons, actual: _Photons, tolerance: float) -> str | None:
    """The photons' state is a product, which neither their order nor a phase on one of them changes."""
    runs = expected, actual
    places = [run.first + np.arange(run.state.shape[1]) for run in runs]
    paths, photons = np.union1d(*places), expected.state.shape[2]
    states = np.zeros((2, 2, len(paths), photons), complex)
    for state, run, own in zip(states, runs, places, strict=True):
        state[:, np.searchsorted(paths, own)] = run.state
    right, given = states.reshape(2, -1, photons)
    caught, taken = (run.at([ABSORBED]) for run in runs)
    scale = expected.amplitude
    order = _matched(right / scale, given / scale, abs(caught[0].diagonal()[:, None] - taken[0].diagonal()))
    given, taken = given[:, order], taken[:, order][:, :, order]
    error = abs(given * np.exp(1j * np.angle((given.conj() * right).sum(0))) - right).max()
    if error > margin(tolerance, expected.amplitude):
        return f"a photon's output state differs by {error:.6g} in an amplitude, its phase aside"
    whole = [
        np.concatenate([(each.T @ each.conj())[None], rest])
        for each, rest in ((right, caught), (given, taken))
    ]
    error = _apart(whole[0], whole[1], tolerance, scale**2)
    return None if error is None else f"its absorbed light differs by {error:.6g}"


def _matched(right: Amplitudes, given: Amplitudes, penalty: Amplitudes) -> Ints:
    """For each column that is wanted, the nearest of those given that is still free; its own, in a tie."""
    own, other = ((abs(each) ** 2).sum(0) for each in (right, given))
    distances = own[:, None] + other - 2 * abs(right.conj().T @ given) + penalty - 1e-14 * np.eye(len(own))
    order = np.zeros(len(own), np.intp)
    for photon, row in enumerate(distances):
        order[photon] = row.argmin()
        distances[:, order[photon]] = np.inf
    return order


def _apart(expected: Complexes, actual: Complexes, tolerance: float, power: float) -> float | None:
    """The largest difference between two stacks of Gram matrices that is beyond the margin, if there is one.

    `power` is that of the light left in the walk. A brighter label, such as `absorbed`, is its own scale.
    """
    phases = matching_phases(expected, actual)
    errors = abs(actual * phases[:, None] * phases.conj() - expected).max(axis=(1, 2), initial=0)
    largest = abs(expected).max(axis=(1, 2), initial=0)
    wrong = (
        errors
        > margin(tolerance, np.maximum(largest, power)) + 2 * (DARK_SHARE * largest.sum() * power) ** 0.5
    )
    return float(errors[wrong].max()) if wrong.any() else None


def matching_phases(expected: Complexes, actual: Complexes) -> Complexes:
    """The phase factor for each photon that brings a stack of Gram matrices nearest to the `expected` one.

    Relative phases are passed along the strongest links between photons, a maximum spanning tree (Prim).
    """
    scale = abs(expected).max(initial=0) or 1
    links = (expected / scale * (actual / scale).conj()).sum(0)
    phases, known = np.ones(len(links), complex), np.arange(len(links)) == 0
    while not known.all():
        j, k = divmod(int(np.where(~known[:, None] & known, abs(links), -1).argmax()), len(links))
        phases[j], known[j] = phases[k] * np.exp(1j * np.angle(links[j, k])), True
    return phases
