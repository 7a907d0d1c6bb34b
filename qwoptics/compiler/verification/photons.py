"""Compares experiments on several photons. A bench can be right for each photon alone, and wrong for two."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import chain

import numpy as np

from qwoptics.core.arrays import Complexes, Ints
from qwoptics.core.coincidences import Coincidences
from qwoptics.core.diagnostics import quoted
from qwoptics.core.labels import ABSORBED, Labels, NumberLabels
from qwoptics.optics.netlist import Netlist
from qwoptics.simulation.permanents import chances, require_room
from qwoptics.simulation.photons import send, source_modes
from qwoptics.walk.program import Program
from qwoptics.walk.states import states

Experiment = Program | Netlist


def modes_of(source: Experiment) -> list[int]:
    """The mode that each of several photons starts in. For one photon there are none."""
    return list(source.photons) if isinstance(source, Program) else source_modes(source)


@dataclass(frozen=True)
class _Run:
    """`state` has the shape (2, paths, photons), and its first path has the number `first`."""

    state: Complexes
    first: int
    grams: Complexes
    labels: Labels

    @staticmethod
    def of(source: Experiment) -> _Run:
        if isinstance(source, Program):
            (last,) = states(source)
            state, grams = last.light.reshape(2, -1, len(source.photons)), last.grams(source)[:, 0]
            labels, kets = source.outcomes()[1], source.space.labels if source.space.unbounded else None
        else:
            leaving, arrivals = send(source)
            state, grams = source.at_exits(leaving[:, :, 0].astype(complex)), arrivals[:-1, 0]
            labels, kets = source.watching.labels, source.kets
            # On cubes, absorbed light leaves on paths of its own, after the walk's.
            if (absorbed := labels.find(ABSORBED)) is not None and source.preserved == "state":
                state[source.outcomes[:, source.outputs] == absorbed] = 0
        return _Run(state.astype(complex), kets.first if isinstance(kets, NumberLabels) else 0, grams, labels)

    def at(self, names: list[str]) -> Complexes:
        """The Gram matrices of these labels, which are 0 for those that it lacks."""
        numbers = [-1 if (number := self.labels.find(name)) is None else number for name in names]
        return np.concatenate([self.grams, np.zeros((1, *self.grams.shape[1:]), complex)])[numbers]


def difference(
    wanted: Experiment, found: Experiment, tolerance: float, *, strict: bool = False
) -> str | None:
    """How `found` differs in what `wanted` preserves, or None.

    `strict` is for a bench that was compiled from `wanted`. It needs no list of outcomes, so it has no limit.
    """
    theirs, ours = modes_of(wanted), modes_of(found)
    if len(ours) != len(theirs):
        return f"its number of photons is {len(ours) or 1}, not {len(theirs) or 1}"
    expected, actual = _Run.of(wanted), _Run.of(found)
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
    error = _apart(expected.grams, actual.grams)
    return None if error <= tolerance else f"the photons' overlaps at a detector differ by {error:.6g}"


def _outcomes(
    wanted: Experiment, found: Experiment, expected: _Run, actual: _Run, tolerance: float
) -> str | None:
    lit = (run.labels.named(np.flatnonzero(run.grams.any(axis=(1, 2)))) for run in (expected, actual))
    if not (names := list(dict.fromkeys(chain(*lit)))):
        return None
    for source in wanted, found:
        require_room(len(names), modes_of(source), source.span)
    right = chances(expected.at(names), modes_of(wanted), wanted.overlap)
    given = chances(actual.at(names), modes_of(found), found.overlap)
    worst = int(abs(right - given).argmax())
    if (gap := abs(right[worst] - given[worst])) <= tolerance:
        return None
    label = quoted(Coincidences(Labels.of(names), len(modes_of(found)))[worst])
    return f"outcome {label} has probability {given[worst]:.6g}, not {right[worst]:.6g} (off by {gap:.6g})"


def _states(expected: _Run, actual: _Run, tolerance: float) -> str | None:
    """The photons' state is a product, which neither their order nor a phase on one of them changes."""
    runs = expected, actual
    places = [run.first + np.arange(run.state.shape[1]) for run in runs]
    paths, photons = np.union1d(*places), expected.state.shape[2]
    states = np.zeros((2, 2, len(paths), photons), complex)
    for state, run, own in zip(states, runs, places, strict=True):
        state[:, np.searchsorted(paths, own)] = run.state
    right, given = states.reshape(2, -1, photons)
    caught, taken = (run.at([ABSORBED]) for run in runs)
    order = _matched(right, given, abs(caught[0].diagonal()[:, None] - taken[0].diagonal()))
    given, taken = given[:, order], taken[:, order][:, :, order]
    error = abs(given * np.exp(1j * np.angle((given.conj() * right).sum(0))) - right).max()
    if error > tolerance:
        return f"a photon's output state differs by {error:.6g} in an amplitude, its phase aside"
    whole = [
        np.concatenate([(each.T @ each.conj())[None], rest])
        for each, rest in ((right, caught), (given, taken))
    ]
    error = _apart(*whole)
    return None if error <= tolerance else f"its absorbed light differs by {error:.6g}"


def _matched(right: Complexes, given: Complexes, penalty: Complexes) -> Ints:
    """For each column that is wanted, the nearest of those given that is still free; its own, in a tie."""
    own, other = ((abs(each) ** 2).sum(0) for each in (right, given))
    distances = own[:, None] + other - 2 * abs(right.conj().T @ given) + penalty - 1e-14 * np.eye(len(own))
    order = np.zeros(len(own), np.intp)
    for photon, row in enumerate(distances):
        order[photon] = row.argmin()
        distances[:, order[photon]] = np.inf
    return order


def _apart(expected: Complexes, actual: Complexes) -> float:
    """The largest difference between two stacks of Gram matrices, once each photon has its best phase.

    The phases follow the strongest links between the photons: a maximum spanning tree.
    """
    links = (expected * actual.conj()).sum(0)
    phases, known = np.ones(len(links), complex), np.arange(len(links)) == 0
    while not known.all():
        j, k = divmod(int(np.where(~known[:, None] & known, abs(links), -1).argmax()), len(links))
        phases[j], known[j] = phases[k] * np.exp(1j * np.angle(links[j, k])), True
    return float(abs(actual * phases[:, None] * phases.conj() - expected).max(initial=0))
