"""The maximum-likelihood state for some counts, with error bars from a parametric bootstrap.

A bootstrap simulates experiments from the estimate and fits each again. Near a pure state that fails in two
ways. If the estimate is pure and the truth is not, the simulated experiments hardly vary, as with 0 counts in
1,000. If the truth is pure and the estimate is not, they show too little of the fit's bias. So experiments
are simulated from two states that the counts allow, one more mixed and one purer than the estimate, and each
error bar is the larger of the two results.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from qwoptics.core.arrays import Complexes, Floats
from qwoptics.core.diagnostics import Diagnostic, Error, fault, quoted, warning
from qwoptics.core.progress import track
from qwoptics.core.views import view
from qwoptics.lab.statistics import POOR, Estimate, p_value, pulls
from qwoptics.lab.tomography.likelihood import Likelihood, probabilities, rank
from qwoptics.optics.calibration import Calibration, Detector
from qwoptics.optics.measured import Measured, Projections

RESAMPLES = 200
"""The experiments simulated from each state. Above three qubits there are half as many."""

_BATCH = 2**14
"""The entries of all the density matrices in one search."""
_EXACT, _ROUGH = 1e-14, 1e-7
_ZERO_EIGENVALUE = 1e-7
_REJECTED = 0.05
"""The p-value below which the counts rule out a state of lower rank."""
_NOMINAL_COUNTS, _MOST_COUNTS = 1e6, 1e12


@dataclass(frozen=True, eq=False)
class Tomography:
    """The likeliest state for some counts, as `tomography` gives it.

    Attributes:
        density: Its density matrix, with qubit 0 leftmost.
        target: That of the program's state ψ.
        fidelity: <ψ|ρ|ψ>, with `value` and `std`. If the program dephases, it is Uhlmann's, squared.
        purity: tr ρ², likewise.
        counts: The total.
        chi2: Of the counts against those that this state gives.
        usual_chi2, p_value: Its mean from Poisson noise alone, and how often noise gives as much. All three
            are None for powers, rates and probabilities, whose error bars come from their scatter.
        warnings: About the table, and whether even this state fits it poorly.
    """

    density: Complexes = field(repr=False)
    target: Complexes = field(repr=False)
    fidelity: Estimate
    purity: Estimate
    counts: float
    chi2: float | None
    usual_chi2: float | None
    p_value: float | None
    name: str = field(default="", repr=False)
    warnings: tuple[Diagnostic, ...] = field(default=(), repr=False)

    def _repr_html_(self) -> str:
        html: str = view("tomography")(self)
        return html

    @property
    def qubits(self) -> int:
        return len(self.density).bit_length() - 1

    @property
    def poor(self) -> bool:
        return self.p_value is not None and self.p_value < POOR

    @property
    def on_edge(self) -> bool:
        """Whether an eigenvalue is held at 0, which biases the figures."""
        return bool(np.linalg.eigvalsh(self.density)[0] < _ZERO_EIGENVALUE)


class _Model:
    """The counts of a table as a function of the state, fitted to the counts that it has.

    A state here is a density matrix times a factor near 1, by which the rates may still change.
    """

    def __init__(self, table: Measured, projectors: Projections, efficiency: Floats, size: int) -> None:
        self.table, self.cells, self.efficiency = table, projectors.projectors, efficiency
        self.qubits, self.mixed = size.bit_length() - 1, (np.eye(size) / size).astype(complex)
        self.counts = self.by_projector(table.counts)
        self.background = np.broadcast_to(table.background, table.counts.shape)
        # Each row's rate depends on the state, unless all outcomes of its basis are detected equally well.
        self.state: Complexes = self.mixed
        exposure = np.zeros_like(table.counts)
        for _ in range(50):
            light = probabilities(self.state[None] / self.state.trace())[0, self.cells]
            weights = efficiency * table.exposure
            self.exposure = (
                weights * table.pooled(table.counts - self.background) / table.pooled(weights * light)
            )
            if np.allclose(self.exposure, exposure, rtol=1e-7, atol=0):
                break
            exposure = self.exposure
            self.likelihood = Likelihood(self.by_projector(exposure), self.by_projector(self.background))
            (self.state,) = self.likelihood.maximize(self.counts[None], _root(self.mixed), _EXACT)
            if len(table.counts) == 1:
                break

    def by_projector(self, cells: Floats) -> Floats:
        return np.bincount(self.cells.ravel(), cells.ravel(), 6**self.qubits).astype(float)

    def expected(self, states: Complexes) -> Floats:
        """The counts in the table's cells: shape (batch, rows, labels)."""
        expected: Floats = self.exposure * probabilities(states)[:, self.cells] + self.background
        return expected

    def chi2(self, counts: Floats, states: Complexes) -> Floats:
        """For each of a batch of tables. The cells that share a rate are first scaled to their total."""
        expected = self.expected(states)
        scale = counts.sum(2, keepdims=True) / np.maximum(expected.sum(2, keepdims=True), 1e-200)
        found: Floats = np.square(pulls(counts, expected * scale)).sum((1, 2))
        return found

    def start_near(self, state: Complexes) -> Complexes:
        """A search cannot leave an eigenvalue of 0, so it starts about one standard deviation above it."""
        return _root(state + self.mixed / max(self.counts.sum(), state.size) ** 0.5)

    def more_mixed(self) -> Complexes:
        """The hedged estimate. Its small eigenvalues together are about one standard deviation above 0."""
        hedging = 1 / (len(self.state) - 1)
        state: Complexes = self.likelihood.maximize(
            self.counts[None], self.start_near(self.state), 1e-10, hedging
        )[0]
        return state

    def purer(self) -> Complexes | None:
        """The state of lowest rank r that a likelihood-ratio test on (d - r)² degrees of freedom allows."""
        size, best = len(self.state), self.likelihood.deviance(self.counts, self.state)
        for columns in sorted({1, 2, 3, size // 4, size // 2} & set(range(1, size))):
            state: Complexes = self.likelihood.maximize(
                self.counts[None], _root(self.state)[:, :columns], 1e-9
            )[0]
            excess = max(self.likelihood.deviance(self.counts, state) - best, 0)
            if p_value(excess, (size - columns) ** 2) > _REJECTED:
                return state
        return None

    def simulate(self, truth: Complexes, target: Complexes, rng: np.random.Generator) -> tuple[Floats, float]:
        """The root mean square errors of fidelity and purity, and the mean chi2, for this true state."""
        resamples = RESAMPLES if self.qubits <= 3 else RESAMPLES // 2
        batch, expected = min(resamples, _BATCH // truth.size), self.expected(truth[None])[0]
        errors, chi2s = [], []
        for _ in track(range(0, resamples, batch), -(-resamples // batch), "resampling"):
            draws = rng.poisson(expected, (batch, *expected.shape)).astype(float)
            counts = np.array([self.by_projector(each) for each in draws])
            states = self.likelihood.maximize(counts, self.start_near(truth), _ROUGH)
            chi2s.append(self.chi2(draws, states))
            states[counts.sum(1) == 0] = self.mixed
            errors.append(_figures(states, target) - _figures(truth[None], target))
        return np.sqrt(np.square(np.hstack(errors)).mean(1)), float(np.mean(chi2s))


def estimate(
    counted: Projections,
    target: Complexes,
    name: str = "",
    seed: int | None = None,
    calibration: Calibration | None = None,
) -> Tomography:
    """The state that explains the counts best, and how near it is to `target`."""
    (table, efficiency), size = _with_detectors(counted.table, calibration or Calibration()), len(target)
    _require_complete(counted, size.bit_length() - 1)
    model = _Model(table if table.poisson else _scaled(table, _NOMINAL_COUNTS), counted, efficiency, size)
    state, chi2 = model.state, float(model.chi2(model.table.counts[None], model.state[None])[0])
    values, stds = _figures(state[None], target)[:, 0], [None, None]

    spare = table.dof - (size**2 - 1)
    if not table.poisson and spare > 0:
        # Powers are given the error bars of as many counts as would scatter as much about the fit.
        equivalent = min(_NOMINAL_COUNTS * spare / max(chi2, 1e-30), _MOST_COUNTS)
        model = _Model(_scaled(table, equivalent), counted, efficiency, size)
    usual = chance = None
    if table.poisson or spare > 0:
        rng, hedged = np.random.default_rng(seed), model.more_mixed()
        errors, usual = model.simulate(hedged, target, rng)
        errors = np.hypot(errors, _figures(hedged[None], target)[:, 0] - values)
        if (purer := model.purer()) is not None:
            other_errors, other_usual = model.simulate(purer, target, rng)
            errors, usual = np.maximum(errors, other_errors), max(usual, other_usual)
        stds, chance = errors.tolist(), p_value(chi2, usual)

    fidelity, purity = map(Estimate, values.tolist(), stds)
    density, total = (state + state.conj().T) / (2 * state.trace().real), float(table.counts.sum())
    tested = (chi2, usual, chance) if table.poisson else (None, None, None)
    found = Tomography(
        density, target, fidelity, purity, int(total) if total.is_integer() else total, *tested
    )
    return replace(found, name=name, warnings=(*table.warnings, *_doubts(found, table)))


def _with_detectors(table: Measured, calibration: Calibration) -> tuple[Measured, Floats]:
    """The table with the detectors' backgrounds added to its own, and each label's efficiency."""
    detectors = [calibration.detectors.get(label, Detector()) for label in table.labels]
    background = table.background + table.exposure * [each.background for each in detectors]
    efficiency, warnings = np.array([each.efficiency for each in detectors], float), list(table.warnings)
    for row in np.flatnonzero(table.pooled(table.counts - background) <= 0)[:1]:
        raise fault("table", "there are no counts above the calibration's background", table.rows[row])
    if not efficiency.all():
        raise fault("bad-value", "the calibration gives a detector the efficiency 0", table.span)
    if unused := [quoted(label) for label in calibration.detectors if label not in table.labels]:
        message = f"the calibration's detector {unused[0]} has no counts here, so it is not used"
        warnings.append(warning("no-effect", message, table.span))
    if calibration.parts:
        message = "the calibration's flawed parts are not corrected for: each basis is taken to be exact"
        warnings.append(warning("no-effect", message, table.span))
    return replace(table, background=background, warnings=tuple(warnings)), efficiency


def _doubts(found: Tomography, table: Measured) -> list[Diagnostic]:
    """Warnings of a poor fit, and of conventions under which the state would be far nearer the target."""
    doubts = []
    if found.poor:
        message = "even the likeliest state fits these counts poorly, so the error bars are too small"
        advice = "look for a drift in the rate, unequal detectors, or a plate that is off"
        doubts.append(warning("poor-fit", message, table.span, advice))
    # Swapping R and L conjugates the state, and reversing the bits reverses the order of its qubits.
    order = np.arange(len(found.density)).reshape([2] * found.qubits).transpose().ravel()
    reversed_state = found.density[np.ix_(order, order)]
    others = [
        ("R and L swapped", "--swap-rl", found.density.conj()),
        ("the qubits in reverse order", "--reverse-bits", reversed_state),
        (
            "R and L swapped and the qubits in reverse order",
            "--swap-rl and --reverse-bits",
            reversed_state.conj(),
        ),
    ]
    value, std = found.fidelity.value, found.fidelity.std or 0.0
    fidelities = _figures(np.array([state for *_, state in others]), found.target)[0]
    for (what, flags, _), fidelity in zip(others, fidelities, strict=True):
        is_best = fidelity > fidelities.max() - 1e-3
        if is_best and 1 - fidelity < (1 - value) / 2 and fidelity - value > max(3 * std, 0.02):
            message = f"with {what}, the fidelity would be {fidelity:.3f} and not {value:.3f}"
            advice = f"if the file has the other convention, add or drop {flags}"
            return [*doubts, warning("other-convention", message, table.span, advice)]
    return doubts


def _scaled(table: Measured, total: float) -> Measured:
    factor = total / table.counts.sum()
    return replace(table, counts=table.counts * factor, background=table.background * factor)


def _root(state: Complexes) -> Complexes:
    """T with T T† = state, whose columns are the eigenvectors from the largest eigenvalue down."""
    weights, vectors = np.linalg.eigh(state)
    root: Complexes = (vectors * np.sqrt(weights.clip(0)))[:, ::-1]
    return root


def _require_complete(counted: Projections, qubits: int) -> None:
    table = counted.table
    given = np.unique(counted.projectors[table.exposure > 0])
    if len(given) < 6**qubits and (found := rank(given, qubits)) < 4**qubits:
        message = f"too few projectors to fix the state: that takes {4**qubits:,} independent ones, "
        message += f"and there are {found:,}" + (f" among these {len(given):,}" if found < len(given) else "")
        advice = "one set that does has every choice of H, V, D or R for each qubit"
        raise Error(*table.warnings, Diagnostic("table", message, table.span, advice))


def _figures(states: Complexes, target: Complexes) -> Floats:
    """Fidelity and purity, shape (2, batch). With target = A A†, the fidelity is (tr sqrt(A† ρ A))²."""
    states = states / states.trace(axis1=1, axis2=2).real[:, None, None]
    root = _root(target)[:, : (np.linalg.eigvalsh(target) > 1e-12).sum()]
    fidelity = np.sqrt(np.linalg.eigvalsh(root.conj().T @ states @ root).clip(0)).sum(1) ** 2
    figures: Floats = np.minimum([fidelity, (abs(states) ** 2).sum((1, 2))], 1)
    return figures
