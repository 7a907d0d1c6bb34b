"""What counts fix, how well, and which further settings would fix the rest.

With S the slopes of 2 sqrt(m), for expected counts m, the Fisher information is S Sᵀ. Its inverse is the
covariance of the unknowns, and a direction in which it is about 0 is one in which they can drift.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from qwoptics.core.arrays import Bools, Floats
from qwoptics.lab.experiment import Experiment, Settings
from qwoptics.lab.fitting.search import FLOOR
from qwoptics.lab.fitting.unknowns import Unknowns
from qwoptics.optics.measured import INPUT
from qwoptics.walk.coins import POLARIZATIONS

MOST_SUGGESTED = 12

_DRIFT = 1e3
"""The spread, in reaches, of a direction that has no information at all."""
_MIXED = 48
"""Settings to try in which several dials are turned."""
_TOLD = 25
"""The chi2 that tells two solutions apart: five standard deviations."""

Setting = dict[str, float | str]


class Errors(NamedTuple):
    """The standard deviations, which of them are `fixed`, and the number of directions that are.

    The covariance is `root` times its transpose.
    """

    stds: Floats
    fixed: Bools
    rank: int
    root: Floats


class Sum(NamedTuple):
    """Unknown `first` plus `sign` times unknown `second`, which is fixed though neither of them is."""

    first: int
    second: int
    sign: int
    std: float

    def of(self, values: Floats) -> float:
        return float(values[self.first] + self.sign * values[self.second])


class Advice(NamedTuple):
    """Further settings, the unknowns that would be `fixed` with them, and those that any setting `shows`.

    The settings may tell the solution from its rivals, which `settles` it. With the `anchors` known too, all
    that shows would be fixed.
    """

    settings: tuple[Setting, ...]
    fixed: Bools
    shows: Bools
    settles: bool = True
    anchors: tuple[str, ...] = ()


def sensitivities(unknowns: Unknowns, moves: Floats) -> Floats:
    """S for the rows that were counted: shape (unknowns, cells).

    At the top or bottom of a fringe a value has no slope, though it cannot drift. There the chord to where
    the fit is one standard deviation worse stands in for the tangent. Its signs, which tell a sum from a
    difference, are those of the slopes a little way off.
    """
    here, first, second = (each * unknowns.experiment.totals for each in unknowns.parabolas(moves))
    root = np.sqrt(here.ravel() + FLOOR)
    first, second = (each.reshape(len(unknowns), -1) for each in (first, second))
    slopes: Floats = first / root
    chords = np.zeros(len(unknowns))
    for k, reach in enumerate(unknowns.reach):
        steps = np.geomspace(1e-5, 1, 60)[:, None] * reach
        shifts = 2 * (np.sqrt(np.maximum(root**2 + steps * first[k] + steps**2 * second[k] / 2, 0)) - root)
        for at in np.flatnonzero(np.square(shifts).sum(1) >= 1)[:1]:
            if np.linalg.norm(steps[at] * slopes[k]) < 0.5:
                slopes[k], chords[k] = shifts[at] / steps[at], steps[at, 0]
    if chords.any():
        # Unequal steps, since equal ones may be along the fringe.
        _, beside = unknowns.gradient(moves + chords * np.sqrt(np.arange(1, len(chords) + 1)))
        slopes[chords > 0] = np.copysign(slopes, beside)[chords > 0]
    return slopes


def errors(unknowns: Unknowns, slopes: Floats) -> Errors:
    scaled = np.hstack([slopes * unknowns.reach[:, None], np.eye(len(slopes)) / _DRIFT])
    directions, strengths, _ = np.linalg.svd(scaled, full_matrices=False)
    root = unknowns.reach[:, None] * directions / strengths
    stds = np.linalg.norm(root, axis=1)
    return Errors(stds, stds < unknowns.reach, int((strengths > 1).sum()), root)


def sums(unknowns: Unknowns, found: Errors) -> list[Sum]:
    """Pairs that drift together, such as the phases of the two displacers of one interferometer."""
    drifting, pairs = np.flatnonzero(~found.fixed).tolist(), []
    for at, first in enumerate(drifting):
        earlier = (k for k in reversed(drifting[:at]) if unknowns.periods[k] == unknowns.periods[first])
        for second, sign in product(earlier, (1, -1)):
            std = float(np.linalg.norm(found.root[first] + sign * found.root[second]))
            if std < unknowns.reach[first]:
                pairs.append(Sum(first, second, sign, std))
                break
    return pairs


def advise(
    unknowns: Unknowns, moves: Floats, slopes: Floats, rivals: Sequence[Floats], rng: np.random.Generator
) -> Advice:
    """Few settings that fix all that can be fixed, each counted as long as a usual row of the table."""
    tried, settings = _candidates(unknowns.experiment, rng)
    total = float(np.median(unknowns.experiment.totals))
    here, first, _ = unknowns.parabolas(moves, settings)
    gains = (first * total / np.sqrt(here * total + FLOOR)).swapaxes(0, 1)
    shows = np.linalg.norm(np.hstack([slopes, *gains]), axis=1) * unknowns.reach > 1 / _DRIFT
    possible = errors(unknowns, np.hstack([slopes, *gains])).fixed
    # Simpler settings come first, and win unless another tells clearly more.
    handicaps = 0.5 * np.array([len(each) for each in tried])
    chosen: list[int] = []
    while len(chosen) < MOST_SUGGESTED and (possible & ~errors(unknowns, slopes).fixed).any():
        known = slopes @ slopes.T + np.diag(unknowns.reach**-2.0)
        told = np.linalg.slogdet(known + gains @ gains.swapaxes(1, 2))[1] - handicaps
        told[chosen] = -np.inf
        chosen.append(int(told.argmax()))
        slopes = np.hstack([slopes, gains[chosen[-1]]])
    alike = []
    for rival in rivals:
        apart = _apart(unknowns, moves, rival, settings)
        if apart.max() < _TOLD:
            alike.append(rival)
        elif apart[chosen].sum() < _TOLD:
            chosen.append(int(np.argmax(apart > apart.max() / 2)))
    shifted, settled = _shifted_arms(unknowns, moves, alike, [{}, *tried[-3:]]) if alike else ([], True)
    suggested = (*(tried[k] for k in chosen), *shifted)
    anchors = _anchors(unknowns, slopes, shows)
    return Advice(suggested, errors(unknowns, slopes).fixed, shows, settled, anchors)


def _apart(unknowns: Unknowns, moves: Floats, rival: Floats, settings: Settings) -> Floats:
    """The chi2 between two solutions at each setting, counted as long as a usual row."""
    ours, theirs = np.sqrt(unknowns.shares(np.array([moves, rival]), settings))
    apart: Floats = 4 * np.median(unknowns.experiment.totals) * np.square(ours - theirs).sum(1)
    return apart


def _shifted_arms(
    unknowns: Unknowns, moves: Floats, rivals: Sequence[Floats], bases: Sequence[Setting]
) -> tuple[list[Setting], bool]:
    """Rows with a phase added to an arm, and whether they rule out rivals that no dial can.

    Real parts show only the cosine of a phase. Signs may be open in more ways than the search has found, so
    each arm in doubt gets a row.
    """
    experiment = unknowns.experiment
    doubts = abs(unknowns.wrapped(np.array(rivals) - moves)).max(0)
    arms = [unknowns.names[k] for k in np.argsort(-doubts) if doubts[k] > 1]
    arms = [name for name in arms if not experiment.knobs.has_dial(name)][:MOST_SUGGESTED]
    chosen, told = [], np.zeros(len(rivals))
    for name in sorted(arms, key=unknowns.names.index):
        tried = [base | {name: round(experiment.reading(name) + 90, 1)} for base in bases]
        apart = np.array([_apart(unknowns, moves, rival, _batch(experiment, tried)) for rival in rivals])
        if apart.max() >= _TOLD:
            best = int(np.argmax(apart.max(0) >= max(apart.max() / 10, _TOLD)))
            chosen.append(tried[best])
            told += apart[:, best]
    return chosen, bool(told.min() >= _TOLD)


def _anchors(unknowns: Unknowns, slopes: Floats, shows: Bools) -> tuple[str, ...]:
    """Holds one drifting value after another. Zeros go first, since they can be measured apart."""
    order = sorted(
        range(len(unknowns)), key=lambda k: not unknowns.experiment.knobs.has_dial(unknowns.names[k])
    )
    slopes = np.linalg.qr(slopes.T).R.T
    held: list[str] = []
    while len(held) <= MOST_SUGGESTED:
        drifting = shows & ~errors(unknowns, slopes).fixed
        if not drifting.any():
            return tuple(held)
        first = next(k for k in order if drifting[k])
        held.append(unknowns.names[first])
        slopes = np.column_stack([slopes, _DRIFT * (np.arange(len(unknowns)) == first)])
    return ()


def _candidates(experiment: Experiment, rng: np.random.Generator) -> tuple[list[Setting], Settings]:
    """The sheet's setting; that with one dial turned, or other light; and with several."""
    kinds = {
        name: experiment.knobs[name].kind for name in experiment.knobs if experiment.knobs.has_dial(name)
    }
    inputs = list(POLARIZATIONS) if experiment.netlist.source is None else []

    def turned(name: str, sixteenths: int) -> float:
        period = kinds[name].period
        return 5 * round((experiment.reading(name) + period * sixteenths / 16) / 5) % period

    some = [str(name) for name in rng.permutation(list(kinds))[:_MIXED]]
    tried: list[Setting] = [{}]
    tried += [{INPUT: name} for name in inputs]
    tried += [{name: turned(name, step)} for name in kinds if name in some for step in (1, 2, 4)]
    for number in range(_MIXED if kinds else 0):
        picked = rng.choice(some, min(len(some), 2 + number // 8), replace=False)
        tried.append({name: turned(name, int(rng.integers(1, 16))) for name in kinds if name in picked})
        tried[-1] |= {INPUT: str(rng.choice(inputs))} if inputs else {}
    return tried, _batch(experiment, tried)


def _batch(experiment: Experiment, tried: Sequence[Setting]) -> Settings:
    names = {name for each in tried for name in each} - {INPUT}
    dials = {
        name: np.array([each.get(name, experiment.reading(name)) for each in tried], float) for name in names
    }
    own = "HV"[experiment.netlist.photon.polarization]
    return Settings(dials, [str(each.get(INPUT, own)) for each in tried])
