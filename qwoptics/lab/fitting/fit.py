"""A fit from start to end: which offsets are free, the search, the error bars, and what to warn of."""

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
from qwoptics.lab.fitting.errors import Advice, Errors, Setting, advise, errors, sensitivities, sums
from qwoptics.lab.fitting.search import USUAL, search
from qwoptics.lab.fitting.unknowns import Unknowns
from qwoptics.lab.statistics import Estimate, p_value
from qwoptics.optics.calibration import PHASES, ZEROS, Calibration, Mount, Quantity, fingerprint

MOST_UNKNOWNS = 500
MOST_SLOPES = 2 * 10**7
"""Unknowns times cells of the table."""


@dataclass(frozen=True, eq=False)
class Fit:
    """The zeros and phases that best explain some counts, as `fit` gives them.

    Attributes:
        mounts, phases: Each free value in degrees, by its part's name, with `value` and `std`.
        undetermined: The names of those that can drift without changing the fit. Their `std` is None.
        sums: The sums and differences of two of them that are fixed, under names such as `BD2 - BD1`.
        idle: The undetermined values that change the counts at no setting.
        chi2, dof, p_value: Whether Poisson noise explains what is left.
        suggested: Further rows to count, each with the dials that differ from the sheet.
        fixable: The undetermined values that those rows would fix.
        anchors: Values that, if known in another way, would then fix the rest.
        calibration: For `sheet`, `simulate`, `tolerance` and `compare`.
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
    suggested: tuple[Setting, ...] = field(repr=False)
    fixable: tuple[str, ...] = field(repr=False)
    anchors: tuple[str, ...] = field(repr=False)
    calibration: Calibration = field(repr=False)
    comparison: Comparison = field(repr=False)
    warnings: tuple[Diagnostic, ...] = field(repr=False)

    def _repr_html_(self) -> str:
        html: str = view("fit")(self)
        return html

    def to_yaml(self) -> str:
        """The text of the calibration file, with each error bar as a comment."""
        remarks = {Quantity(ZEROS, name): each.std for name, each in self.mounts.items()}
        remarks |= {Quantity(PHASES, name): each.std for name, each in self.phases.items()}
        text: str = view("calibration")(self.calibration, remarks)
        return text


def fit(experiment: Experiment, free: Sequence[str], seed: int = 0) -> Fit:
    """`free` names parts of the bench. The other offsets stay as the experiment's calibration has them."""
    _require_size(experiment, free)
    rng = np.random.default_rng(seed)
    unknowns = Unknowns(experiment, free)
    moves, *others = _solutions(unknowns, rng)
    slopes = sensitivities(unknowns, moves)
    found = errors(unknowns, slopes)
    rivals = [each for each in others if _differences(unknowns, found, moves, each)]
    needed = rivals or not found.fixed.all()
    advice = advise(unknowns, moves, slopes, rivals, rng) if needed else Advice((), found.fixed, found.fixed)

    values = _offsets(unknowns, moves)
    stds = [float(std) if known else None for std, known in zip(found.stds, found.fixed, strict=True)]
    estimates = dict(zip(free, map(Estimate, values.tolist(), stds), strict=True))
    mounts = {name: each for name, each in estimates.items() if experiment.knobs.has_dial(name)}
    phases = {name: each for name, each in estimates.items() if name not in mounts}
    calibration = _calibration(experiment, mounts, phases)
    comparison = compare(
        Experiment(experiment.knobs, experiment.measured, calibration, experiment.sheet, experiment.hardware),
        seed,
    )
    dof = max(comparison.dof - found.rank, 0)
    chance = None if comparison.chi2 is None else p_value(comparison.chi2, dof)
    comparison = replace(comparison, dof=dof, p_value=chance)
    warnings = [*dict.fromkeys([*experiment.warnings(comparison.expected), *comparison.warnings])]
    warnings += _doubts(unknowns, moves, found, comparison)
    warnings += [_rivalry(unknowns, found, moves, rival, advice.settles) for rival in rivals[:1]]
    names = np.array(free)
    return Fit(
        mounts,
        phases,
        tuple(names[~found.fixed].tolist()),
        comparison.chi2,
        dof,
        comparison.p_value,
        _sums(unknowns, found, moves),
        tuple(names[~advice.shows].tolist()),
        advice.settings,
        tuple(names[advice.fixed & ~found.fixed].tolist()),
        advice.anchors,
        calibration,
        comparison,
        tuple(warnings),
    )


def _require_size(experiment: Experiment, free: Sequence[str]) -> None:
    span, cells = experiment.netlist.span, experiment.measured.counts.size
    if not free:
        raise fault(
            "unsupported", "this bench has no plate, phase shifter, coupler or displacer to fit", span
        )
    if len(free) > MOST_UNKNOWNS or len(free) * cells > MOST_SLOPES:
        message = f"{len(free):,} unknowns and {cells:,} counts are too many for one fit"
        advice = f"name fewer with --free: at most {min(MOST_UNKNOWNS, MOST_SLOPES // cells):,}"
        raise fault("limit", message, span, advice)


def _solutions(unknowns: Unknowns, rng: np.random.Generator) -> list[Floats]:
    """An unknown that changes no count, wherever the others are, stays at its start."""
    _, slopes, _ = unknowns.parabolas(rng.uniform(-20, 20, len(unknowns)))
    felt = abs(slopes).max(axis=(1, 2)) > 1e-11
    if not felt.any():
        return [np.zeros(len(unknowns))]
    names = [name for name, kept in zip(unknowns.names, felt, strict=True) if kept]
    return [
        np.eye(len(unknowns))[:, felt] @ each for each in search(Unknowns(unknowns.experiment, names), rng)
    ]


def _offsets(unknowns: Unknowns, moves: Floats) -> Floats:
    """A phase lies within ±180°, and a zero near its start."""
    values = unknowns.start + moves
    dials = [unknowns.experiment.knobs.has_dial(name) for name in unknowns.names]
    return np.where(dials, values, unknowns.wrapped(values))


def _calibration(
    experiment: Experiment, mounts: Mapping[str, Estimate], phases: Mapping[str, Estimate]
) -> Calibration:
    start = experiment.calibration
    fitted = {
        name: replace(start.mounts.get(name, Mount()), zero=each.value, determined=each.std is not None)
        for name, each in mounts.items()
    }
    arms = {name: each.value for name, each in phases.items()}
    return Calibration(
        {**start.mounts, **fitted}, (), {**start.phases, **arms}, fingerprint(experiment.netlist)
    )


def _sums(unknowns: Unknowns, found: Errors, moves: Floats) -> dict[str, Estimate]:
    names, estimates = unknowns.names, {}
    for pair in sums(unknowns, found):
        name = f"{names[pair.first]} {'+' if pair.sign > 0 else '-'} {names[pair.second]}"
        estimates[name] = Estimate(remainder(pair.of(unknowns.start + moves), 360), pair.std)
    return estimates


def _differences(unknowns: Unknowns, found: Errors, moves: Floats, other: Floats) -> list[str]:
    """The values and sums of another solution that lie outside this one's error bars."""
    apart = found.fixed & (abs(unknowns.wrapped(other - moves)) > 5 * found.stds + 0.01)
    values = {unknowns.names[k]: _offsets(unknowns, other)[k] for k in np.flatnonzero(apart)}
    ours = _sums(unknowns, found, moves)
    for name, theirs in _sums(unknowns, found, other).items():
        if abs(remainder(theirs.value - ours[name].value, 360)) > 5 * (theirs.std or 0) + 0.01:
            values[name] = theirs.value
    return [f"{name} at {value:z.1f}°" for name, value in values.items()]


def _rivalry(unknowns: Unknowns, found: Errors, moves: Floats, rival: Floats, settled: bool) -> Diagnostic:
    values = _differences(unknowns, found, moves, rival)
    message = f"a separate solution fits as well, with {', '.join(values[:4])}" + ", ..." * (len(values) > 4)
    advice = "no setting tells them apart: trim by one, and compare new counts with --dials"
    advice = "count the suggested rows before you correct the bench" if settled else advice
    return warning("ambiguous", message, unknowns.experiment.measured.span, advice)


def _doubts(unknowns: Unknowns, moves: Floats, found: Errors, comparison: Comparison) -> list[Diagnostic]:
    span, doubts = unknowns.experiment.measured.span, []
    if comparison.poor and comparison.chi2:
        factor = (comparison.chi2 / comparison.usual_chi2) ** 0.5
        message = (
            f"even the best fit is poor: chi2 is {comparison.chi2:,.1f} where noise gives about"
            f" {comparison.usual_chi2:,.0f}, so the error bars are too small, by {factor:,.1f} times or more"
        )
        advice = (
            "look for a mount that turns the other way, a background, unequal detectors or imperfect parts"
        )
        doubts.append(warning("poor-fit", message, span, advice))
    for k in np.flatnonzero(found.fixed & ~unknowns.loose & (abs(moves) > 4 * USUAL))[:3]:
        message = f"the zero of {unknowns.names[k]} moved by {moves[k]:.1f}°, and another may fit as well"
        doubts.append(warning("unclear", message, span, "if you know it roughly, start from a calibration"))
    return doubts
