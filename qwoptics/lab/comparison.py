"""Measured counts beside those that a bench should give, and whether noise explains the difference."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qwoptics.core.arrays import Floats
from qwoptics.core.diagnostics import Diagnostic, quoted, warning
from qwoptics.core.probabilities import are_bits, backwards
from qwoptics.core.views import view
from qwoptics.lab.counted_figures import CountedFigures, counted_figures, pinned
from qwoptics.lab.experiment import Experiment
from qwoptics.lab.statistics import POOR, Estimate, p_value, pulls, usual_chi2
from qwoptics.optics.calibration import Calibration, Detector
from qwoptics.optics.hardware import IDEAL
from qwoptics.optics.measured import STEP, Measured
from qwoptics.simulation.readout import outcome_labels
from qwoptics.walk.program import Axis, Program

if TYPE_CHECKING:
    from qwoptics.lab.sweeps import Sweep

RESAMPLES = 1000
_CURVE_POINTS = 241
_MOST_CELLS = 10**7
"""The limit on the cells drawn in all resamples, and on those simulated to look for outcomes left out."""
_NOTABLE_SHARE = 1e-6


class Scan(NamedTuple):
    """The one dial that changes from row to row, and the probabilities at closely spaced readings of it."""

    name: str
    readings: Floats
    expected: Floats
    is_dial: bool


class Agreement(NamedTuple):
    similarity: Estimate
    distance: Estimate


@dataclass(frozen=True, eq=False)
class Comparison:
    """Counts beside a bench's probabilities, as `compare` gives them.

    Attributes:
        counts: The total.
        similarity: (Σ sqrt(p q))², averaged over the rows, with `value` and `std`.
        distance: Σ |p - q| / 2, likewise.
        noise: The `similarity` and `distance` that a perfect bench would show, from Poisson noise alone.
        chi2, dof, p_value: Whether Poisson noise explains the difference. Powers, rates and probabilities
            have no known noise, so for them `chi2`, `p_value`, `noise` and each `std` are None.
        labels: The outcomes, as the table orders them.
        measured, errors, expected: Each row's shares, their standard errors, and its probabilities. The
            shares are corrected for counting times and backgrounds.
        pulls: How many standard deviations each count is above the expected one.
        settings: The columns that say how the bench was set, by name.
        figures: For each `setting` and `step`, the `mean`, `variance` and `observed` of the measured counts.
    """

    counts: float
    similarity: Estimate
    distance: Estimate
    chi2: float | None
    dof: int
    p_value: float | None
    table: Measured = field(repr=False)
    expected: Floats = field(repr=False)
    name: str = field(default="", repr=False)
    warnings: tuple[Diagnostic, ...] = field(default=(), repr=False)
    scan: Scan | None = field(default=None, repr=False)
    noise: Agreement | None = field(default=None, repr=False)
    figures: tuple[CountedFigures, ...] = field(default=(), repr=False)
    chosen: Mapping[str, Sequence[Any]] = field(default_factory=dict, repr=False)
    """Each row's value of each swept name, and its step."""
    in_degrees: frozenset[str] = field(default=frozenset(), repr=False)
    ideal: Callable[[Mapping[str, Any], str, Floats], Sweep] | None = field(default=None, repr=False)
    """If the bench is taken to be ideal: runs its program in a setting, over other values of a parameter."""

    def _repr_html_(self) -> str:
        html: str = view("comparison")(self)
        return html

    @property
    def labels(self) -> Sequence[str]:
        return self.table.labels

    @property
    def settings(self) -> Mapping[str, Floats | Sequence[Any]]:
        return {**self.chosen, **self.table.dials, **self.table.words}

    @property
    def totals(self) -> Floats:
        totals: Floats = self.table.counts.sum(1, keepdims=True)
        return totals

    @cached_property
    def expected_counts(self) -> Floats:
        return self.table.expected(self.expected)

    @cached_property
    def measured(self) -> Floats:
        return self._scale * self.table.shares(self.table.counts)

    @cached_property
    def errors(self) -> Floats:
        """Poisson errors carried through the normalization: sqrt(n (N - n) / N) / N in the simplest case.

        A share of 0 or 1 gets one count's worth. Where the noise is unknown, the errors are 0.
        """
        table, shares = self.table, self.table.shares(self.table.counts)
        weights = np.divide(1, table.exposure, out=np.zeros_like(shares), where=table.exposure > 0)
        own = table.counts * weights**2
        variance = (1 - 2 * shares) * own + shares**2 * table.pooled(own)
        total = np.maximum(table.pooled((table.counts - table.background) * weights), 1e-300)
        errors: Floats = np.sqrt(np.where(variance > 1e-9 * weights**2, variance, weights**2)) / total
        return self._scale * errors * table.poisson

    @property
    def _scale(self) -> float:
        """With one detector the shares are of the whole scan, and are shown as its probability."""
        return float(self.expected.sum()) or 1.0 if self.table.one_rate else 1.0

    @property
    def usual_chi2(self) -> float:
        """What noise alone gives: `dof`, less the cells that stay dark."""
        return usual_chi2(self.expected_counts, int((self.table.exposure > 0).sum()) - self.dof)

    @property
    def chance(self) -> float | None:
        """`p_value`, without the cells that stay dark."""
        return None if self.chi2 is None else p_value(self.chi2, self.usual_chi2)

    @property
    def poor(self) -> bool:
        return self.chance is not None and self.chance < POOR

    @cached_property
    def pulls(self) -> Floats:
        """Where the noise is unknown, the standard deviation is that of the differences themselves."""
        if self.table.poisson:
            return pulls(self.table.counts, self.expected_counts)
        differences = self.measured - self.expected
        found: Floats = differences / max(np.sqrt(np.square(differences).mean()), 1e-12)
        return found


def compare(experiment: Experiment, seed: int | None = None) -> Comparison:
    (light,) = experiment.light()
    table = experiment.measured
    if (dark_counts := experiment.dark_counts).any():
        table = replace(table, background=table.background + dark_counts * table.exposure)
    light = light * (table.exposure > 0)
    expected = light if table.one_rate else table.normalized(light)
    expected_counts, shares = table.expected(light), table.normalized(light)
    values = _agreement(table, table.counts, shares)
    stds, noise, chi2, chance = [None, None], None, None, None
    if table.poisson:
        rng = np.random.default_rng(seed)
        stds = _resampled(table, table.counts, shares, rng).std(1, ddof=1).tolist()
        ideal = _resampled(table, expected_counts, shares, rng)
        noise = Agreement(*map(Estimate, ideal.mean(1).tolist(), ideal.std(1, ddof=1).tolist()))
        chi2 = float(np.square(pulls(table.counts, expected_counts)).sum())
        chance = p_value(chi2, table.dof)
    similarity, distance = map(Estimate, values.tolist(), stds)
    total = float(table.counts.sum())
    found = Comparison(
        int(total) if total.is_integer() else total,
        similarity,
        distance,
        chi2,
        table.dof,
        chance,
        table,
        expected,
        experiment.netlist.name,
        scan=_scan(experiment),
        noise=noise,
    )
    return replace(found, warnings=(*experiment.warnings(expected), *_doubts(experiment, found)))


def with_figures(found: Comparison, experiment: Experiment, program: Program | None) -> Comparison:
    """The comparison with each row's setting, and with the figures that the counts give."""
    table, bench, real = found.table, experiment.netlist, experiment.calibration
    chosen: dict[str, Sequence[Any]] = {}
    if table.settings is not None:
        chosen = {
            name: [bench.settings[k][name] for k in table.settings.tolist()] for name in bench.settings[0]
        }
    if table.steps is not None:
        chosen[STEP] = table.steps.tolist()
    ideal = Detector()
    efficiency = np.array([real.detectors.get(label, ideal).efficiency for label in table.labels])
    figures = counted_figures(table, found.expected, efficiency, bench, program)
    found = replace(found, figures=figures, chosen=chosen)
    if program is None:
        return found
    is_ideal = experiment.hardware is IDEAL and real == experiment.sheet == Calibration()
    in_degrees = frozenset(axis.name for axis in program.sweep if axis.degrees)
    return replace(found, in_degrees=in_degrees, ideal=partial(_ideal_run, program) if is_ideal else None)


def _ideal_run(program: Program, setting: Mapping[str, Any], name: str, values: Floats) -> Sweep:
    from qwoptics.lab.sweeps import sweep

    rest = pinned(program, {key: value for key, value in setting.items() if key != name})
    return sweep(replace(rest, sweep=(*rest.sweep, Axis(name, "parameter", tuple(values.tolist())))))


def _agreement(table: Measured, counts: Floats, expected: Floats) -> Floats:
    """The similarity and the distance, on a first axis, for counts of shape (..., rows, labels)."""
    shares = table.normalized(table.shares(counts).clip(0))
    # A resampled row may happen to have no counts, and then keeps the shares that were measured.
    if not (lit := table.pooled(shares) > 0).all():
        shares = np.where(lit, shares, table.normalized(table.shares(table.counts).clip(0)))
    similarity = np.minimum(table.pooled(np.sqrt(shares * expected)) ** 2, 1)
    found: Floats = np.mean([similarity, table.pooled(abs(shares - expected)) / 2], axis=(-2, -1))
    return found


def _resampled(table: Measured, means: Floats, expected: Floats, rng: np.random.Generator) -> Floats:
    """`_agreement` for Poisson counts about these means. A large table is resampled fewer times."""
    resamples, batch = max(50, min(RESAMPLES, _MOST_CELLS // means.size)), max(1, 2**16 // means.size)
    sizes = (min(batch, resamples - done) for done in range(0, resamples, batch))
    return np.hstack(
        [_agreement(table, rng.poisson(means, (n, *means.shape)).astype(float), expected) for n in sizes]
    )


def _doubts(experiment: Experiment, found: Comparison) -> list[Diagnostic]:
    """Warnings of lit outcomes that have no counts, and of bits that would fit far better in reverse."""
    table, labels = found.table, outcome_labels(experiment.netlist)
    is_complete = len(table.labels) == len(labels) and table.exposure.all()
    may_be_reversed = (found.poor or not table.poisson) and len(labels[0]) > 1 and are_bits(labels)
    if (is_complete and not may_be_reversed) or len(table.counts) * len(labels) > 2 * _MOST_CELLS:
        return []
    names = list(dict.fromkeys([*table.labels, *labels]))
    widened = replace(table, labels=names, counts=np.ones((len(table.counts), len(names))))
    (light,) = experiment.light(widened)
    doubts = [] if table.one_rate else _not_counted(table, names, light)
    places = {name: place for place, name in enumerate(names)}
    mirrored = [places.get(backwards(label), -1) for label in table.labels] if may_be_reversed else [-1]
    if -1 not in mirrored:
        other = light[:, mirrored] * (table.exposure > 0)
        similarity, distance = _agreement(table, table.counts, table.normalized(other))
        if other.any() and distance < found.distance.value / 3 and found.distance.value > 0.02:
            message = f"with the bits in reverse order, the similarity would be {similarity:.3f}"
            advice = "Qiskit writes qubit 0 last; if this file does, add --reverse-bits, and else drop it"
            doubts.append(warning("other-convention", message, table.span, advice))
    return doubts


def _not_counted(table: Measured, names: list[str], light: Floats) -> list[Diagnostic]:
    """`light` is that at all the outcomes in `names`, of which the table's own come first."""
    missed = light / np.maximum(light.sum(1, keepdims=True), 1e-300)
    missed[:, : len(table.labels)] *= table.exposure == 0
    row = int(missed.sum(1).argmax())
    lit = [k for k in np.argsort(-missed[row], kind="stable").tolist() if missed[row, k] > _NOTABLE_SHARE]
    if not lit:
        return []
    listed = ", ".join(quoted(names[k]) for k in lit[:6]) + (
        f" and {len(lit) - 6:,} more" if len(lit) > 6 else ""
    )
    message = f"there is no count for {listed}, which should get {100 * missed[row].sum():.3g}% of the light"
    advice = "only the listed outcomes are compared; write 0 for one that was watched and had no click"
    return [warning("not-counted", message, table.rows[row], advice)]


def _scan(experiment: Experiment) -> Scan | None:
    table = experiment.measured
    turned = [name for name, column in table.dials.items() if np.ptp(column)]
    others = [*table.words.values(), *(each for each in (table.settings, table.steps) if each is not None)]
    if len(turned) != 1 or any(len(set(column)) > 1 for column in others):
        return None
    close = {name: np.linspace(each.min(), each.max(), _CURVE_POINTS) for name, each in table.dials.items()}
    words = {name: [column[0]] * _CURVE_POINTS for name, column in table.words.items()}
    settings, steps = (
        None if each is None else each[:1].repeat(_CURVE_POINTS) for each in (table.settings, table.steps)
    )
    counts = np.ones((_CURVE_POINTS, len(table.labels)))
    (light,) = experiment.light(Measured(table.labels, counts, close, words, settings=settings, steps=steps))
    expected = light if table.one_rate else table.normalized(light)
    return Scan(turned[0], close[turned[0]], expected, experiment.dials.has_dial(turned[0]))
