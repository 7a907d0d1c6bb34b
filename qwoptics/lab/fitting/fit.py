"""A fit from start to end: the search, the error bars, the calibration that results, and what to warn of."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import remainder

import numpy as np

from qwoptics.core.arrays import Floats
from qwoptics.core.diagnostics import Diagnostic, fault, warning
from qwoptics.core.views import view
from qwoptics.lab.comparison import Comparison, compare
from qwoptics.lab.experiment import Experiment
from qwoptics.lab.fitting.advice import SENSE, Advice, Row, Suspect, advise, has_loose_trims, suspects
from qwoptics.lab.fitting.errors import Errors, errors, sensitivities, sums
from qwoptics.lab.fitting.search import TYPICAL_MOVE, search
from qwoptics.lab.fitting.unknowns import EFFICIENCY, KINDS, Unknowns, quantities_of, reference_detector
from qwoptics.lab.statistics import Estimate, p_value
from qwoptics.optics.calibration import (
    DETECTOR_FLAWS,
    PART_FLAWS,
    PHASES,
    TRIMS,
    ZEROS,
    Calibration,
    Quantity,
    fingerprint,
)

MOST_UNKNOWNS = 500
MOST_SLOPES = 2 * 10**7
"""Unknowns times cells of the table."""

_LEAST_SCATTER = 1e-6
"""Of powers and rates. Less would put the weight of real information on the rounding error of the slopes."""

_WELL_KNOWN = 0.05
"""The relative error below which a detector's efficiency is taken at face value, in choosing the best one."""


@dataclass(frozen=True, eq=False)
class Fit:
    """The flaws that best explain some counts, as `fit` gives them. Each has a `value` and a `std`.

    Attributes:
        mounts, phases: Each free zero and phase in degrees, by its part's name.
        trims: The degrees to add at each trim.
        parts: By a part's name, its `retardance` error in degrees, its `reflectance` or its `imbalance`.
        detectors: By label, the `efficiency` relative to the best detector, and the `background`.
        undetermined: The values that can drift without changing the fit. Their `std` is None. A flaw is
            named as in `HWP1.retardance`.
        sums: The sums and differences of two of them that are determined, under names such as `BD2 - BD1`.
        idle: The undetermined values that change the counts at no setting.
        chi2, dof, p_value: Whether Poisson noise explains what is left. For powers and rates, `chi2` and
            `p_value` are None, and the error bars come from the scatter about the fit.
        suspects: After a poor fit, the other kinds of flaw that would explain it, the likeliest first.
            A mount that turns the other way is named as in `HWP1.sense`.
        suggested: Further rows to count, each with the dials and trims that differ from the sheet.
        fixable: The undetermined values that those rows would determine.
        anchors: Values that, if known in another way, would then determine the rest.
        calibration: For `sheet`, `simulate`, `tolerance`, `compare` and `tomography`.
        comparison: The counts beside those of the fitted bench.
    """

    mounts: Mapping[str, Estimate]
    phases: Mapping[str, Estimate]
    undetermined: tuple[str, ...]
    chi2: float | None
    dof: int
    p_value: float | None
    sums: Mapping[str, Estimate] = field(repr=False)
    idle: tuple[str, ...] = field(repr=False)
    suggested: tuple[dict[str, float | str], ...] = field(repr=False)
    fixable: tuple[str, ...] = field(repr=False)
    anchors: tuple[str, ...] = field(repr=False)
    calibration: Calibration = field(repr=False)
    comparison: Comparison = field(repr=False)
    warnings: tuple[Diagnostic, ...] = field(repr=False)
    trims: Mapping[str, Estimate] = field(default_factory=dict)
    parts: Mapping[str, Mapping[str, Estimate]] = field(default_factory=dict)
    detectors: Mapping[str, Mapping[str, Estimate]] = field(default_factory=dict)
    suspects: tuple[str, ...] = field(default=(), repr=False)

    def _repr_html_(self) -> str:
        html: str = view("fit")(self)
        return html

    def to_yaml(self) -> str:
        """The text of the calibration file, with each error bar as a comment."""
        angles = (ZEROS, self.mounts), (PHASES, self.phases), (TRIMS, self.trims)
        stds = {Quantity(kind, name): each.std for kind, found in angles for name, each in found.items()}
        for name, flaws in (*self.parts.items(), *self.detectors.items()):
            stds |= {Quantity(kind, name): each.std for kind, each in flaws.items()}
        text: str = view("calibration")(self.calibration, stds)
        return text


def fit(experiment: Experiment, free: Sequence[Quantity], seed: int = 0) -> Fit:
    """Fit the `free` quantities. The others stay as the experiment's calibration has them."""
    _require_size(experiment, free)
    rng, reference = np.random.default_rng(seed), reference_detector(experiment, free)
    unknowns = Unknowns(experiment, [each for each in free if each != reference])
    moves, *others = _solutions(unknowns, rng)
    if not experiment.measured.poisson:
        unknowns.scatter = _scatter(unknowns, moves)
        moves, *others = _solutions(unknowns, rng)
    slopes = sensitivities(unknowns, moves)
    found = errors(unknowns, slopes)
    rivals = [each for each in others if _differences(unknowns, found, moves, each)]
    advice = Advice((), found.determined, found.determined)
    if rivals or not found.determined.all() or has_loose_trims(unknowns, found):
        advice = advise(unknowns, moves, slopes, rivals, rng)

    estimates = _estimates(unknowns, found, moves)
    rescaled = [
        each for each, estimate in estimates.items() if estimate.value != experiment.calibration.value(each)
    ]
    estimates = {each: estimates[each] for each in [*free, *rescaled]}
    calibration = _calibration(experiment, estimates)
    comparison = compare(experiment.calibrated(calibration), seed)
    dof = max(comparison.dof - found.rank, 0)
    chance = None if comparison.chi2 is None else p_value(comparison.chi2, dof)
    comparison = replace(comparison, dof=dof, p_value=chance)
    likely = suspects(unknowns, moves, rng) if comparison.poor else []
    warnings = [*experiment.calibration.misfits(experiment.netlist), *comparison.warnings]
    warnings += _doubts(unknowns, moves, found, dof)
    warnings += [_poor_fit(experiment, free, comparison, likely)] if comparison.poor else []
    warnings += [_ambiguity(unknowns, found, moves, rival, advice.settles) for rival in rivals[:1]]

    def of_kind(kind: str) -> dict[str, Estimate]:
        return {each.name: estimate for each, estimate in estimates.items() if each.kind == kind}

    def by_name(kinds: Sequence[str]) -> dict[str, dict[str, Estimate]]:
        table: dict[str, dict[str, Estimate]] = {}
        for (kind, name), estimate in estimates.items():
            if kind in kinds:
                table.setdefault(name, {})[kind] = estimate
        return table

    names = np.array([str(each) for each in unknowns.quantities], str)
    return Fit(
        mounts=of_kind(ZEROS),
        phases=of_kind(PHASES),
        trims=of_kind(TRIMS),
        parts=by_name(list(PART_FLAWS)),
        detectors=by_name(DETECTOR_FLAWS),
        undetermined=tuple(str(each) for each, estimate in estimates.items() if estimate.std is None),
        chi2=comparison.chi2,
        dof=dof,
        p_value=chance,
        sums=_sums(unknowns, found, moves),
        idle=tuple(names[~advice.visible].tolist()),
        suggested=tuple(_described(experiment, row) for row in advice.rows),
        fixable=tuple(names[advice.determined & ~found.determined].tolist()),
        anchors=advice.anchors,
        suspects=tuple(each.kind for each in likely),
        calibration=calibration,
        comparison=comparison,
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _require_size(experiment: Experiment, free: Sequence[Quantity]) -> None:
    span, cells = experiment.netlist.span, experiment.measured.counts.size
    if len(free) > MOST_UNKNOWNS or len(free) * cells > MOST_SLOPES:
        message = f"{len(free):,} unknowns and {cells:,} counts are too many for one fit"
        advice = f"name fewer with --free: at most {min(MOST_UNKNOWNS, MOST_SLOPES // cells):,}"
        raise fault("limit", message, span, advice)


def _solutions(unknowns: Unknowns, rng: np.random.Generator) -> list[Floats]:
    """An unknown that changes no count, wherever the others are, stays at its start."""
    searched = unknowns.that_matter(rng)
    return [unknowns.moves_from(searched, moves) for moves in search(searched, rng)]


def _scatter(unknowns: Unknowns, moves: Floats) -> float:
    """The noise of powers or rates, from their residuals. With no degree of freedom it stays as assumed."""
    table, (expected,) = unknowns.table, unknowns.expected(moves)
    dof = table.dof - errors(unknowns, sensitivities(unknowns, moves)).rank
    misfit = float(np.square((expected - table.counts) / unknowns.noise(expected)).sum())
    return (
        max(unknowns.scatter * float(np.sqrt(misfit / dof)), _LEAST_SCATTER) if dof > 0 else unknowns.scatter
    )


def _values(unknowns: Unknowns, moves: Floats) -> Floats:
    """A zero lies near its start, and any other angle within ±180°."""
    values = unknowns.values(moves)
    return np.where(unknowns.periodic & (unknowns.kinds != ZEROS), (values + 180) % 360 - 180, values)


def _estimates(unknowns: Unknowns, found: Errors, moves: Floats) -> dict[Quantity, Estimate]:
    """Each value with its error.

    The efficiencies that were held are included, since fitting any makes them all relative to the best.
    """
    experiment, fitted = unknowns.experiment, set(unknowns.quantities)
    held = [each for each in quantities_of(experiment, EFFICIENCY) if each not in fitted]
    quantities = [*unknowns.quantities, *held]
    values = np.append(_values(unknowns, moves), [*map(experiment.calibration.value, held)])
    root = np.vstack([found.root * unknowns.units[:, None], np.zeros((len(held), len(unknowns)))])
    limits = np.append(unknowns.reach * unknowns.units, np.full(len(held), 0.5))
    if EFFICIENCY in unknowns.kinds:
        detectors = np.flatnonzero([each.kind == EFFICIENCY for each in quantities])
        relative = root[detectors] / np.maximum(values[detectors, None], 1e-6)
        doubts = np.linalg.norm(relative, axis=1)
        best = np.argmax(values[detectors] * (1 - 2 * doubts * (doubts > _WELL_KNOWN)))
        values[detectors] = np.minimum(values[detectors] / values[detectors[best]], 1)
        root[detectors] = values[detectors, None] * (relative - relative[best])
    stds = np.linalg.norm(root, axis=1)
    return {
        each: Estimate(float(value), float(std) if std < limit else None)
        for each, value, std, limit in zip(quantities, values, stds, limits, strict=True)
    }


def _calibration(experiment: Experiment, estimates: Mapping[Quantity, Estimate]) -> Calibration:
    """The starting calibration with the fitted values. A zero that was known, and did not move, still is."""
    start = experiment.calibration
    fitted = start.with_values({each: estimate.value for each, estimate in estimates.items()})
    mounts = dict(fitted.mounts)
    for each, estimate in estimates.items():
        if each.kind == ZEROS:
            kept = start.is_calibrated(each.name) and estimate.value == start.value(each)
            mounts[each.name] = replace(mounts[each.name], determined=kept or estimate.std is not None)
    return replace(fitted, mounts=mounts, warnings=(), bench=fingerprint(experiment.netlist))


def _described(experiment: Experiment, row: Row) -> dict[str, float | str]:
    """A suggested row as the columns of a counts file."""
    settings, steps = experiment.netlist.settings, experiment.measured.steps
    named: dict[str, float | str] = {k: str(v) for k, v in settings[row.setting].items()} if settings else {}
    return named | ({} if steps is None else {"step": str(steps.max())}) | row.changes


def _sums(unknowns: Unknowns, found: Errors, moves: Floats) -> dict[str, Estimate]:
    names, estimates = unknowns.quantities, {}
    for pair in sums(unknowns, found):
        name = f"{names[pair.first]} {'+' if pair.sign > 0 else '-'} {names[pair.second]}"
        estimates[name] = Estimate(remainder(pair.of(unknowns.values(moves)), 360), float(pair.std))
    return estimates


def _differences(unknowns: Unknowns, found: Errors, moves: Floats, other: Floats) -> list[str]:
    """The values and sums of another solution that lie outside this one's error bars."""
    apart = found.determined & (abs(unknowns.wrapped(other - moves)) > 5 * found.stds + 0.01)
    values, listed = _values(unknowns, other), []
    for k in np.flatnonzero(apart):
        value = f"{values[k]:z.1f}°" if unknowns.periodic[k] else f"{values[k]:.3g}"
        listed.append(f"{unknowns.quantities[k]} at {value}")
    ours = _sums(unknowns, found, moves)
    for name, theirs in _sums(unknowns, found, other).items():
        if abs(remainder(theirs.value - ours[name].value, 360)) > 5 * (theirs.std or 0) + 0.01:
            listed.append(f"{name} at {theirs.value:z.1f}°")
    return listed


def _ambiguity(unknowns: Unknowns, found: Errors, moves: Floats, rival: Floats, settled: bool) -> Diagnostic:
    values = _differences(unknowns, found, moves, rival)
    message = f"a separate solution fits as well, with {', '.join(values[:4])}"
    message += ", ..." if len(values) > 4 else ""
    advice = "no setting tells them apart: correct the bench by one, and compare new counts with --dials"
    advice = "count the suggested rows before you correct the bench" if settled else advice
    return warning("ambiguous", message, unknowns.table.span, advice)


def _poor_fit(
    experiment: Experiment, free: Sequence[Quantity], comparison: Comparison, likely: Sequence[Suspect]
) -> Diagnostic:
    chi2 = comparison.chi2 or 0.0
    factor = (chi2 / comparison.usual_chi2) ** 0.5
    message = (
        f"even the best fit is poor: chi2 is {chi2:,.1f} where noise gives about"
        f" {comparison.usual_chi2:,.0f}, so the error bars are too small, by {factor:,.1f} times or more"
    )
    unmodelled = "check the labels and the dials' readings, and give --hardware for leaks and lost visibility"
    advice = f"no other kind of flaw was found to explain it: {unmodelled}"
    if likely:
        first, *more = likely
        advice = f"'{first.kind}' would explain most of it, and bring chi2 to about {first.misfit:,.0f}"
        advice += "".join(f"; with '{each.kind}' too, to {each.misfit:,.0f}" for each in more)
        if mounts := [each.kind.removesuffix(SENSE) for each in likely if each.kind not in KINDS]:
            advice += f". In a --calibration, reverse the 'sense' of {', '.join(mounts)}"
        if kinds := [each.kind for each in likely if each.kind in KINDS]:
            advice += f". Fit again with --free {','.join([*_as_written(experiment, free), *kinds])}"
        advice += "" if likely[-1].explains_all else f". That is still poor: {unmodelled}"
    return warning("poor-fit", message, experiment.measured.span, advice)


def _as_written(experiment: Experiment, free: Sequence[Quantity]) -> list[str]:
    """The quantities as `--free` takes them: a kind for all of that kind, and otherwise their names."""
    words: list[str] = []
    for kind in KINDS:
        if own := [each for each in free if each.kind == kind]:
            words += [kind] if len(own) == len(quantities_of(experiment, kind)) else map(str, own)
    return words


def _doubts(unknowns: Unknowns, moves: Floats, found: Errors, dof: int) -> list[Diagnostic]:
    span, doubts = unknowns.table.span, []
    if not unknowns.table.poisson and not dof:
        message = "these values are not photon counts, and are too few to show their own noise"
        advice = f"the error bars assume {unknowns.scatter:.0%} of a row's total; measure more rows"
        doubts.append(warning("unclear", message, span, advice))
    far = found.determined & (unknowns.kinds == ZEROS) & ~unknowns.is_phase & (abs(moves) > 4 * TYPICAL_MOVE)
    for k in np.flatnonzero(far)[:3]:
        message = (
            f"the zero of {unknowns.quantities[k]} moved by {moves[k]:.1f}°, and another may fit as well"
        )
        doubts.append(warning("unclear", message, span, "if you know it roughly, start from a calibration"))
    return doubts
