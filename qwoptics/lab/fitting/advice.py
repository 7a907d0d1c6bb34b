"""What to do after a fit that leaves something open: rows to count next, and kinds of flaw to free.

Rows are chosen from random candidates, one at a time, by how much each raises the determinant of the Fisher
information. That is a greedy D-optimal design.

The trims cancel a real table's stray phases only in the bench's own settings. A dial at another angle can
bring a phase into play that the model lacks, so a fit of trims asks for other angles only if it has to.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qwoptics.core.arrays import Bools, Floats
from qwoptics.core.diagnostics import Error
from qwoptics.core.progress import track
from qwoptics.lab.experiment import Experiment
from qwoptics.lab.fitting.errors import UNINFORMED, Errors, errors
from qwoptics.lab.fitting.search import Solution, descend, expected_misfit, initial_guesses
from qwoptics.lab.fitting.unknowns import KINDS, Unknowns, quantities_of, reference_detector
from qwoptics.lab.statistics import POOR, p_value
from qwoptics.optics.calibration import PART_FLAWS, PHASES, TRIMS, UNCALIBRATED, ZEROS
from qwoptics.optics.measured import INPUT, Measured
from qwoptics.optics.trims import corrections
from qwoptics.walk.coins import POLARIZATIONS

MOST_SUGGESTED = 12

_CANDIDATES = 48
"""How many dials, settings of the bench and random combinations are tried."""

_DISTINCT = 25
"""The chi2 that tells two solutions apart: five standard deviations."""

_LOOSE = 10.0
"""A trim with a larger standard deviation, in degrees, is known too poorly to correct the bench by it."""

SENSE = ".sense"
"""Follows a part's name, for the suspicion that its dial counts the other way."""

_MOST_SUSPECTS, _MOST_SENSES = 6, 12
_MOST_TRIED, _MOST_TRIED_SLOPES = 200, 10**6
"""The unknowns in one trial fit, and the unknowns times the cells of the table."""


class Row(NamedTuple):
    """A row to count: the dials, trims and input that differ from the sheet, in one setting of the bench."""

    changes: dict[str, float | str]
    setting: int = 0


class Advice(NamedTuple):
    """Further rows, the unknowns that would be `determined` with them, and those `visible` in any row.

    `settles` is true if the rows tell the solution from its first rival. With the `anchors` known as well,
    all that is visible would be determined.
    """

    rows: tuple[Row, ...]
    determined: Bools
    visible: Bools
    settles: bool = True
    anchors: tuple[str, ...] = ()


def advise(
    unknowns: Unknowns, moves: Floats, slopes: Floats, rivals: Sequence[Floats], rng: np.random.Generator
) -> Advice:
    """Few rows that determine all that can be determined, each counted as long as a usual row."""
    candidates = _candidates(unknowns, rng)
    doubtful = has_loose_trims(unknowns, errors(unknowns, slopes)) or any(
        (abs(unknowns.wrapped(rival - moves))[unknowns.kinds == TRIMS] > 1).any() for rival in rivals
    )
    tried = [*candidates, *(_trim_scan(unknowns, moves) if doubtful else ())]
    table = _table(unknowns.experiment, tried)
    here, first, _ = unknowns.derivatives(moves, table)
    gains = (first / unknowns.noise(here, table)).swapaxes(0, 1)
    everything = np.hstack([slopes, *gains])
    visible = np.linalg.norm(everything, axis=1) * unknowns.reach > 1 / UNINFORMED
    possible = errors(unknowns, everything).determined
    # A row that changes fewer dials wins, unless another tells clearly more.
    handicaps = 0.5 * np.array([len(row.changes) for row in tried])
    chosen = list(range(len(candidates), len(tried)))
    slopes = np.hstack([slopes, *gains[chosen]])
    while len(chosen) < MOST_SUGGESTED and (possible & ~errors(unknowns, slopes).determined).any():
        known = slopes @ slopes.T + np.diag(unknowns.reach**-2.0)
        information = np.linalg.slogdet(known + gains @ gains.swapaxes(1, 2))[1] - handicaps
        information[chosen] = -np.inf
        chosen.append(int(information.argmax()))
        slopes = np.hstack([slopes, gains[chosen[-1]]])
    alike = []
    for rival in rivals:
        apart = _chi2_between(unknowns, moves, rival, table)
        if apart[chosen].sum() >= _DISTINCT:
            continue
        if apart.max() < _DISTINCT:
            alike.append(rival)
        else:
            chosen.append(int(np.argmax(apart > apart.max() / 2)))
    shifted, settled = (
        _with_phases_added(unknowns, moves, alike, [candidates[0], *candidates[-3:]]) if alike else ([], True)
    )
    settled = settled or alike[0] is not rivals[0]
    rows = (*(tried[k] for k in chosen), *shifted)
    return Advice(
        rows, errors(unknowns, slopes).determined, visible, settled, _anchors(unknowns, slopes, visible)
    )


def has_loose_trims(unknowns: Unknowns, found: Errors) -> bool:
    """Whether the counts leave a trim so open that more rows are called for."""
    return bool((found.stds[unknowns.kinds == TRIMS] > _LOOSE).any())


def _trim_scan(unknowns: Unknowns, moves: Floats) -> list[Row]:
    """For each free trim that was never turned, a row with 90° added to it, in a setting where that shows.

    An aligned bench often stands at the top or bottom of its fringes, where the counts hide the sign of each
    trim's error. The search need not have found all of those solutions, so every trim gets a row.
    """
    experiment, rows = unknowns.experiment, list[Row]()
    for k in np.flatnonzero(unknowns.kinds == TRIMS).tolist():
        name = unknowns.quantities[k].name
        if len(rows) == MOST_SUGGESTED or np.ptp(unknowns.table.dials.get(name, np.zeros(1))):
            continue
        tried = [Row(_quarter_turn(experiment, name), setting) for setting in _some_settings(experiment)]
        nudged = moves + _LOOSE * (np.arange(len(moves)) == k)
        apart = _chi2_between(unknowns, moves, nudged, _table(experiment, tried))
        if apart.max() > 1:
            rows.append(tried[np.argmax(apart > apart.max() / 2)])
    return rows


def _quarter_turn(experiment: Experiment, name: str) -> dict[str, float | str]:
    """The columns of a row that adds 90° at a trim or an arm.

    An arm's phase is added at the trims that make up for it. It gets a column of its own only where there
    are none, as in a loop.
    """
    turns = {name: 90.0}
    if name in experiment.dials:
        with suppress(Error):  # A bench may be too large to find its trims.
            at_trims = corrections(experiment.trims, {name: -90})
            turns = {trim: degrees for trim, degrees in at_trims.items() if round(degrees)} or turns
    return {each: round(experiment.reading(each) + degrees, 1) for each, degrees in turns.items()}


def _some_settings(experiment: Experiment) -> list[int]:
    last = max(len(experiment.netlist.settings) - 1, 0)
    return sorted({*np.linspace(0, last, _CANDIDATES, dtype=int).tolist()})


def _chi2_between(unknowns: Unknowns, moves: Floats, rival: Floats, table: Measured) -> Floats:
    """For each row of a table, the chi2 between the counts that two solutions expect."""
    expected = unknowns.expected(np.array([moves, rival]), table)
    apart: Floats = np.square((expected[0] - expected[1]) / unknowns.noise(expected, table).mean(0)).sum(1)
    return apart


def _with_phases_added(
    unknowns: Unknowns, moves: Floats, rivals: Sequence[Floats], bases: Sequence[Row]
) -> tuple[list[Row], bool]:
    """Rows with 90° added to an arm, and whether they rule out the rivals that no dial can.

    Parts with real matrices show only the cosine of a phase. Signs may be open in more ways than the search
    has found, so each arm in doubt gets a row.
    """
    experiment = unknowns.experiment
    doubts = abs(unknowns.wrapped(np.array(rivals) - moves)).max(0) * np.isin(unknowns.kinds, [PHASES, TRIMS])
    chosen, told = [], np.zeros(len(rivals))
    for k in sorted(k for k in np.argsort(-doubts)[:MOST_SUGGESTED] if doubts[k] > 1):
        added = _quarter_turn(experiment, unknowns.quantities[k].name)
        tried = [Row(base.changes | added, base.setting) for base in bases]
        apart = np.array([_chi2_between(unknowns, moves, each, _table(experiment, tried)) for each in rivals])
        if apart.max() >= _DISTINCT:
            best = int(np.argmax(apart.max(0) >= max(apart.max() / 10, _DISTINCT)))
            chosen.append(tried[best])
            told += apart[:, best]
    return chosen, bool(told.min() >= _DISTINCT)


def _anchors(unknowns: Unknowns, slopes: Floats, visible: Bools) -> tuple[str, ...]:
    """Unknowns to hold so that the rest are determined. Zeros go first, since they can be measured alone."""
    order = np.argsort(unknowns.kinds != ZEROS, kind="stable")
    slopes = np.linalg.qr(slopes.T).R.T
    held: list[str] = []
    while len(held) <= MOST_SUGGESTED:
        drifting = visible & ~errors(unknowns, slopes).determined
        if not drifting.any():
            return tuple(held)
        first = next(k for k in order if drifting[k])
        held.append(str(unknowns.quantities[first]))
        slopes = np.column_stack([slopes, UNINFORMED * (np.arange(len(unknowns)) == first)])
    return ()


def _candidates(unknowns: Unknowns, rng: np.random.Generator) -> list[Row]:
    """The sheet's own settings; the first of them with one dial turned, or other light; and with several."""
    experiment, dials = unknowns.experiment, unknowns.experiment.dials
    turns_dials = TRIMS not in unknowns.kinds or np.isin(unknowns.kinds, [ZEROS, *PART_FLAWS]).any()
    periods = {name: dials[name].kind.period for name in dials if turns_dials and dials.has_dial(name)}
    periods |= {each.name: 360 for each in unknowns.quantities if each.kind == TRIMS}
    inputs = [] if experiment.netlist.all_sources else list(POLARIZATIONS)
    settings = _some_settings(experiment)

    def turned(name: str, sixteenths: int) -> float:
        degrees: float = 5 * round((experiment.reading(name) + periods[name] * sixteenths / 16) / 5)
        return degrees % periods[name]

    some = [str(name) for name in rng.permutation(list(periods))[:_CANDIDATES]]
    tried = [Row({}, setting) for setting in settings]
    tried += [Row({INPUT: name}) for name in inputs]
    tried += [Row({name: turned(name, step)}) for name in periods if name in some for step in (1, 2, 4)]
    for number in range(_CANDIDATES if periods else 0):
        picked = rng.choice(some, min(len(some), 2 + number // 8), replace=False)
        changes: dict[str, float | str] = {
            n: turned(n, int(rng.integers(1, 16))) for n in periods if n in picked
        }
        changes |= {INPUT: str(rng.choice(inputs))} if inputs else {}
        tried.append(Row(changes, settings[number % len(settings)]))
    return tried


def _table(experiment: Experiment, rows: Sequence[Row]) -> Measured:
    """These rows as a table, each with the total and the time of a usual row, and read at the last step."""
    measured, settings = experiment.measured, np.array([row.setting for row in rows])
    names = {name for row in rows for name in row.changes}
    dials = {
        name: np.array([row.changes.get(name, experiment.reading(name, row.setting)) for row in rows], float)
        for name in names - {INPUT}
    }
    own = "HV"[experiment.netlist.photon.polarization] if INPUT in names else ""
    ones = np.ones((len(rows), len(measured.labels)))
    return Measured(
        measured.labels,
        ones * np.median(measured.counts.sum(1)) / len(measured.labels),
        dials,
        {INPUT: [str(row.changes.get(INPUT, own)) for row in rows]} if INPUT in names else {},
        times=ones * np.median(measured.exposure[measured.exposure > 0]),
        poisson=measured.poisson,
        settings=settings,
        steps=None if measured.steps is None else np.full(len(rows), measured.steps.max()),
    )


class Suspect(NamedTuple):
    """A kind of flaw, and the misfit that is left once it and the suspects before it are allowed for."""

    kind: str
    misfit: float
    dof: float

    @property
    def explains_all(self) -> bool:
        return p_value(self.misfit, self.dof) > POOR


def suspects(unknowns: Unknowns, moves: Floats, rng: np.random.Generator) -> list[Suspect]:
    """After a poor fit, the flaws that would explain it, by forward selection.

    Each round tries every alternative, and keeps the one that leaves the least misfit for each degree of
    freedom. Of those that give a good fit, it keeps the one with the fewest unknowns.
    """
    found: list[Suspect] = []
    last, moves = _trial("", unknowns, moves, rng, 0)
    while len(found) < _MOST_SUSPECTS and not last.explains_all:
        alternatives = list(_alternatives(unknowns, rng))
        trials = [
            (*_trial(kind, other, other.moves_from(unknowns, moves), rng, 3), other)
            for kind, other in track(alternatives, len(alternatives), "trying other flaws")
        ]
        useful = [each for each in trials if each[0].dof >= 1 and _improves(each[0], last)]
        if not useful:
            break
        last, moves, unknowns = min(useful, key=lambda each: _rank(each[0]))
        found.append(last)
    return found


def _alternatives(unknowns: Unknowns, rng: np.random.Generator) -> Iterator[tuple[str, Unknowns]]:
    """The unknowns with one more kind free; and with the sense reversed for one dial that was turned."""
    experiment, calibration = unknowns.experiment, unknowns.experiment.calibration
    most = min(_MOST_TRIED, _MOST_TRIED_SLOPES / unknowns.table.counts.size)
    for kind in KINDS:
        with suppress(Error):  # A bench may be too large to find its trims.
            free = list(dict.fromkeys([*unknowns.quantities, *quantities_of(experiment, kind)]))
            if len(free) <= most:
                held = reference_detector(experiment, free)
                wider = Unknowns(experiment, [each for each in free if each != held]).that_matter(rng)
                if not {*wider.quantities} <= {*unknowns.quantities}:
                    yield kind, wider
    turned = [name for name in unknowns.table.dials if experiment.dials.has_dial(name)]
    for name in turned if len(turned) <= _MOST_SENSES and len(unknowns) <= most else ():
        mount = calibration.mounts.get(name, UNCALIBRATED)
        mounts = {**calibration.mounts, name: replace(mount, sense=-mount.sense)}
        yield (
            name + SENSE,
            Unknowns(experiment.calibrated(replace(calibration, mounts=mounts)), unknowns.quantities),
        )


def _improves(trial: Suspect, last: Suspect) -> bool:
    """Whether the misfit fell by clearly more than any unknowns of that number would take away."""
    gain = (last.misfit - trial.misfit) / max(trial.misfit / trial.dof, 1)
    return (
        gain > 0 and p_value(gain, max(last.dof - trial.dof, 1)) < POOR and trial.misfit < 0.9 * last.misfit
    )


def _rank(trial: Suspect) -> tuple[bool, float]:
    """Good fits come first, by Akaike's criterion with a doubled penalty; then the least poor."""
    if trial.explains_all:
        return False, trial.misfit - 4 * trial.dof
    return True, trial.misfit / trial.dof


def _trial(
    kind: str, unknowns: Unknowns, moves: Floats, rng: np.random.Generator, more_starts: int
) -> tuple[Suspect, Floats]:
    """A quick fit, from near `moves` and from a few other starts."""
    if not len(unknowns):
        noise = unknowns.noise(expected := unknowns.expected(moves)[0])
        misfit = np.square((expected - unknowns.table.counts) / np.maximum(noise, 1)).sum()
        return Suspect(kind, float(misfit), expected_misfit(unknowns)), moves
    minima: list[Solution] = [descend(unknowns, moves + rng.normal(0, 0.5, len(moves)))]
    for _, start in zip(range(more_starts), initial_guesses(unknowns, minima, rng), strict=False):
        minima[0] = min(minima[0], descend(unknowns, start), key=lambda each: each.misfit)
    expected, slopes = unknowns.gradient(minima[0].moves)
    rank = errors(unknowns, (slopes / unknowns.noise(expected + 1)).reshape(len(unknowns), -1)).rank
    return Suspect(kind, minima[0].misfit, expected_misfit(unknowns) - rank), minima[0].moves
