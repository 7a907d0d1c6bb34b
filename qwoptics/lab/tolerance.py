"""Monte Carlo over imperfect benches. The trials, and any settings, are the batch axes of one run."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qwoptics.core.arguments import require_type, require_whole
from qwoptics.core.arrays import Bools, Floats
from qwoptics.core.diagnostics import Diagnostic, Error, warning
from qwoptics.core.probabilities import Probabilities
from qwoptics.core.progress import track
from qwoptics.core.views import view
from qwoptics.lab import answers
from qwoptics.lab.alignment.trims import find_trims
from qwoptics.optics.calibration import Calibration
from qwoptics.optics.hardware import IDEAL, Analyser, Detector, Hardware, calibrated
from qwoptics.optics.netlist import BOTH, Netlist
from qwoptics.optics.parts import COUNTED
from qwoptics.simulation.noise import NO_NOISE, NoiseModel, has_own_error
from qwoptics.simulation.readout import outcome_labels
from qwoptics.simulation.run import Run

BATCH_MODES = 2**15
"""The amplitudes in one batch of trials, which should fit the processor's cache."""

RANKED_TRIALS = 10**6
"""The percentiles come from this many trials at most, so that memory is bounded."""

SENSITIVITY_TRIALS = 500
"""The most trials that one source of error gets."""


@dataclass(frozen=True)
class Spread:
    """A figure's mean, standard deviation and percentiles over the trials."""

    mean: float
    std: float
    p05: float
    p50: float
    p95: float


@dataclass(frozen=True)
class Sensitivity:
    """`cost` is the mean fidelity lost where `source`, such as `bs.phase_error`, is the only imperfection."""

    source: str
    cost: float


@dataclass(frozen=True)
class Tolerance:
    """What many benches built from the same hardware do.

    `success` is the share of the light at the end of the bench that supports an algorithm's answer. It is
    None for other netlists, and where ideal light names no answer, which `warnings` then explains. `dark`
    says that the bench gives its answer by no click, and `povm` that it ends in a generalized measurement.

    For a bench with `settings`, `rows` has a `Tolerance` for each, and the other figures are those of the
    setting with the lowest mean fidelity. Each trial is one table, which keeps its errors in all settings.
    """

    trials: int
    probabilities: Probabilities
    detected: Spread
    fidelity: Spread
    sensitivity: tuple[Sensitivity, ...]
    success: Spread | None = None
    warnings: tuple[Diagnostic, ...] = ()
    dark: bool = False
    povm: bool = False
    settings: tuple[Mapping[str, Any], ...] = ()
    rows: tuple[Tolerance, ...] = ()

    def _repr_html_(self) -> str:
        html: str = view("tolerance")(self)
        return html


def withheld(found: Tolerance, reason: Diagnostic) -> Tolerance:
    """The same figures with no success, for a program whose function breaks the promise."""
    about_the_bench = [each for each in found.warnings if each.code in ("other-bench", "no-effect")]
    return replace(found, success=None, warnings=(*about_the_bench, reason))


class _Tally:
    """Gathers a figure for each setting. Sums are taken about the first trial, to keep their digits."""

    def __init__(self) -> None:
        self._kept: list[Floats] = []
        self._trials = 0
        self._sums = np.zeros((2, 1))

    def add(self, values: Floats) -> None:
        """`values` has the shape (trials, settings)."""
        if self._trials * values.shape[1] < RANKED_TRIALS:
            self._kept.append(values)
        offsets = values - self._kept[0][0]
        self._trials += len(values)
        self._sums = self._sums + np.array([offsets.sum(0), np.square(offsets).sum(0)])

    @property
    def means(self) -> Floats:
        found: Floats = self._kept[0][0] + self._sums[0] / self._trials
        return found

    def spreads(self) -> list[Spread]:
        first, second = self._sums / self._trials
        percentiles = np.percentile(np.concatenate(self._kept), [5, 50, 95], axis=0)
        figures = np.vstack([self.means, np.sqrt(np.maximum(second - first**2, 0)), percentiles])
        return [Spread(*column) for column in figures.T.tolist()]


class _MonteCarlo:
    """Trials of a bench in some of its settings, and what ideal parts give there.

    An array of clicks has the shape (outcomes + 1, trials, settings). Its last row is for the light that
    reaches the end of the bench where no detector watches.
    """

    def __init__(self, netlist: Netlist, settings: range, seed: np.random.SeedSequence) -> None:
        self.netlist, self.settings, self.seed = netlist, np.array(settings), seed
        (ideal,) = self.clicks(NO_NOISE, 1, "simulating")
        self.verdicts = [answers.judge(netlist, each[:-1], each[-1]) for each in ideal[:, 0].T]
        self.roots = np.sqrt(ideal / np.where(ideal.any(0), ideal.sum(0), 1))

    def right(self) -> Bools:
        """Which outcomes support the answer in each setting. None does where there is no answer."""
        right = np.zeros(self.roots.shape, bool)
        for column, verdict in zip(right[:, 0].T, self.verdicts, strict=True):
            if verdict.answer is not None and (numbering := answers.outcome_numbers(self.netlist)):
                column[:] = np.append(verdict.right[numbering[0]], verdict.right_elsewhere)
        return right

    def clicks(self, noise: NoiseModel, trials: int, work: str) -> Iterator[Floats]:
        """The clicks of one batch of trials after another. Trial k has the same errors in any settings."""
        rng = np.random.default_rng(self.seed)
        starts = range(0, trials, batch := _batch_sizes(self.netlist, noise.hardware)[0])
        for start in track(starts, len(starts), work):
            seeded, size = replace(noise, seed=int(rng.integers(2**63))), min(batch, trials - start)
            seen = Run(self.netlist, noise=seeded, batch=(size,), settings=self.settings).outcomes()
            yield np.concatenate([seen.probabilities, seen.elsewhere[None]])

    def fidelity(self, clicks: Floats) -> Floats:
        """The classical fidelity (Σ √(p q))² between the normalised clicks and the ideal ones."""
        return _share((self.roots * np.sqrt(clicks)).sum(0) ** 2, clicks)

    def cost(self, source: str, noise: NoiseModel, trials: int) -> Floats:
        """The mean fidelity lost in each setting, with noise that has only this source of error."""
        tally = _Tally()
        trials = min(trials, SENSITIVITY_TRIALS) if source.endswith("_error") else 1
        for clicks in self.clicks(noise, trials, f"weighing {source}"):
            tally.add(self.fidelity(clicks))
        return np.round(1 - tally.means, 12)

    def rows(self, noise: NoiseModel, trials: int) -> Iterator[Tolerance]:
        """The figures of each setting."""
        netlist, right = self.netlist, self.right()
        sums = np.zeros(self.roots[:, 0].shape)
        detected, fidelity, success = _Tally(), _Tally(), _Tally()
        for clicks in self.clicks(noise, trials, "running trials"):
            sums += clicks.sum(1)
            detected.add(np.minimum(clicks[:-1].sum(0), 1))
            fidelity.add(self.fidelity(clicks))
            success.add(_share((clicks * right).sum(0), clicks))
        costs = {source: self.cost(source, alone, trials) for source, alone in _sources(netlist, noise)}
        labels, remarks = outcome_labels(netlist), Run(netlist, noise=noise).warnings
        unlit = warning(
            "unclear", "with ideal parts no light is left, so the fidelity means nothing", netlist.span
        )
        figures = zip(self.verdicts, detected.spreads(), fidelity.spreads(), success.spreads(), strict=True)
        for number, (verdict, light, alike, supporting) in enumerate(figures):
            own = (Sensitivity(source, float(cost[number])) for source, cost in costs.items())
            lit = self.roots[:, 0, number].any()
            yield Tolerance(
                trials=trials,
                probabilities=Probabilities(labels, sums[:-1, number] / trials),
                detected=light,
                fidelity=alike,
                sensitivity=tuple(sorted(own, key=lambda entry: -entry.cost)) if lit else (),
                success=supporting if right[:, 0, number].any() else None,
                warnings=(*remarks, *verdict.warnings, *(() if lit else [unlit])),
                dark=len(netlist.watching) == 1 and verdict.answer == "balanced",
                povm=netlist.measured_paths is not None,
            )


def _batch_sizes(netlist: Netlist, hardware: Hardware) -> tuple[int, int]:
    """How many trials, and how many settings, make one batch."""
    numbers = max(Run.on(netlist, hardware).size, len(outcome_labels(netlist)))
    settings = min(len(netlist.settings) or 1, max(1, BATCH_MODES // numbers))
    return max(1, BATCH_MODES // (numbers * settings)), settings


def _share(light: Floats, clicks: Floats) -> Floats:
    """`light` as a fraction of all the clicks of each bench, or 0 where there are none."""
    total = clicks.sum(0)
    share: Floats = np.divide(light, total, out=np.zeros_like(total), where=total > 0)
    return np.minimum(share, 1)


def _with_trims(netlist: Netlist, hardware: Hardware) -> tuple[NoiseModel, tuple[Diagnostic, ...]]:
    """The noise in which each trim has the `phase_error` of the cubes or crystals, and any warning."""
    spread = max((hardware.flaws(kind).get("phase_error", 0) for kind in netlist.kinds), default=0)
    named = any(each and each.trims for each in (hardware.calibration, hardware.dials))
    if not (spread or named):
        return NoiseModel(hardware), ()
    try:
        # An arm's length gets its error from its coupler, so its trim's place matters only if it is named.
        trims = find_trims(netlist, place_mirrors=named)
        return NoiseModel(hardware, trims=trims, trim_error=spread), ()
    except Error as error:
        if (first := error.diagnostics[0]).code not in ("limit", "unsupported"):
            raise
        message = "the errors of tilted plates among the trims are left out"
        return NoiseModel(hardware), (warning("no-effect", message, netlist.span, first.message),)


def _sources(netlist: Netlist, noise: NoiseModel) -> Iterator[tuple[str, NoiseModel]]:
    """Each imperfection that this bench feels, with noise that has no other."""
    for source, hardware in _flaws(netlist, noise.hardware):
        yield source, replace(noise, hardware=hardware, trim_error=0)
    if noise.trim_error and any(map(has_own_error, noise.trims)):
        yield "trims.phase_error", replace(noise, hardware=IDEAL)


def _flaws(netlist: Netlist, hardware: Hardware) -> Iterator[tuple[str, Hardware]]:
    for kind in (part for part in COUNTED if part in netlist.kinds):
        for key, figure in hardware.flaws(kind).items():
            if not (key == "visibility" and netlist.sources):
                alone = replace(getattr(IDEAL, kind.name), **{key: figure})
                yield f"{kind.name}.{key}", replace(IDEAL, **{kind.name: alone})
    if hardware.loop.transmission < 1 and any(stage.rounds for stage in netlist.stages):
        yield "loop.transmission", replace(IDEAL, loop=hardware.loop)
    if (netlist.watching.polarizations != BOTH).any():
        for key, leak in vars(hardware.analyser).items():
            if leak:
                yield f"analyser.{key}", replace(IDEAL, analyser=Analyser(**{key: leak}))
    if hardware.detector.background and not netlist.sources:
        # What a background costs depends on how much light is left beside it, so it keeps that ratio.
        signal = replace(hardware, detector=Detector(hardware.detector.efficiency))
        real, ideal = (Run.on(netlist, each).outcomes() for each in (signal, IDEAL))
        kept = (real.probabilities.sum() + real.elsewhere) / (
            (ideal.probabilities.sum() + ideal.elsewhere) or 1
        )
        yield "detector.background", replace(IDEAL, detector=Detector(kept, hardware.detector.background))
    if hardware.calibration:
        yield "calibration", replace(IDEAL, calibration=hardware.calibration, dials=hardware.dials)


def tolerance(
    netlist: Netlist,
    hardware: Hardware,
    *,
    trials: int = 1000,
    seed: int | None = None,
    calibration: Calibration | None = None,
    dials: Calibration | None = None,
) -> Tolerance:
    """Build a bench many times, each part with errors of its own, and compare it with the ideal one.

    The table is taken to be aligned, so that each of its trims is off only by the hardware's `phase_error`.

    Args:
        netlist: The bench.
        hardware: What its parts are like.
        trials: How many to build.
        seed: Equal seeds give equal results.
        calibration, dials: As for `compare`. The random errors add to these known ones.

    Returns:
        A `Tolerance`.

    Example:
        >>> bench = qwoptics.compile(make.algorithm("deutsch", "x1"))
        >>> qwoptics.tolerance(bench, qwoptics.load_hardware("typical"), seed=1).fidelity.p05 > 0.99
        True
    """
    require_type(netlist, Netlist)
    require_type(hardware, Hardware)
    require_whole("trials", trials, 1)
    require_whole("seed", seed, 0)
    hardware = calibrated(hardware, calibration, dials) or hardware
    numbers, at_once = range(len(netlist.settings) or 1), _batch_sizes(netlist, hardware)[1]
    noise, left_out = _with_trims(netlist, hardware)
    entropy = np.random.SeedSequence(seed)
    # Freeing a large block raises glibc's threshold for handing memory back to the system (see mallopt(3)).
    # Otherwise each layer's temporary arrays come on fresh pages, which takes a quarter of the time.
    np.empty(8 * BATCH_MODES, complex)
    batches = (
        _MonteCarlo(netlist, numbers[start : start + at_once], entropy) for start in numbers[::at_once]
    )
    rows = tuple(row for batch in batches for row in batch.rows(noise, trials))
    worst = min(rows, key=lambda row: row.fidelity.mean)
    remarks = tuple(dict.fromkeys([*left_out, *(each for row in rows for each in row.warnings)]))
    return replace(
        worst, warnings=remarks, settings=tuple(netlist.settings), rows=rows if netlist.settings else ()
    )
