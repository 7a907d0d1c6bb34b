"""A walk's mean, variance and observables as measured counts give them, with their Poisson errors.

An observable f(site) ⊗ C is expanded as f ⊗ (a + x X + y Y + z Z). Each term is an average of numbers over
the outcomes, in the rows whose basis measures it. Rows are pooled in proportion to their counts. The errors
come from the delta method: a figure F of independent counts n has the variance Σ n (∂F/∂n)².
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from qwoptics.core.arrays import Floats, Ints
from qwoptics.core.labels import ABSORBED
from qwoptics.lab.figures import NUMBERED, counts_sites
from qwoptics.lab.statistics import Estimate
from qwoptics.optics.dials import Dials
from qwoptics.optics.measured import BASIS, Measured
from qwoptics.optics.netlist import Netlist
from qwoptics.walk import coins
from qwoptics.walk.observables import Observable
from qwoptics.walk.program import Program
from qwoptics.walk.settings import Settings
from qwoptics.walk.spaces import Register

_PAULIS = {"": coins.IDENTITY, "X": coins.X, "Y": coins.Y, "Z": coins.Z}
_SITE = re.compile(r"(?:[01]\|)?(0|-?[1-9][0-9]{0,15})")


@dataclass(frozen=True)
class CountedFigures:
    """The figures of one setting and step. One that the counts do not fix is None, or is not in `observed`.

    Attributes:
        setting: The values of the swept names but `basis`, and the readings of any dials that were scanned.
        step: After which the light was detected, if the table says.
        mean, variance, observed: From the measured counts, each with `value` and `std`.
        expected: The same figures for the counts that the bench should give. Their `std` is None.
    """

    setting: Mapping[str, Any]
    step: int | None
    mean: Estimate | None
    variance: Estimate | None
    observed: Mapping[str, Estimate]
    expected: CountedFigures | None = None

    @property
    def named(self) -> dict[str, Estimate]:
        """All the figures that there are, by the names that tables and plots give them."""
        moments = {"mean": self.mean, "variance": self.variance}
        observed = {
            f"observed {name}" if name in moments else name: each for name, each in self.observed.items()
        }
        return {name: each for name, each in moments.items() if each} | observed


class _Term(NamedTuple):
    """The average of `values`, which has a number for each label, over some rows of a group."""

    values: Floats
    rows: Ints


class _Rows:
    """The light that some rows show at each label, and its variance. Absorbed light is left out."""

    def __init__(self, light: Floats, variances: Floats | None, weights: Floats) -> None:
        self.totals = np.where(light.sum(1) > 0, light.sum(1), np.inf)
        self.shares, self.variances = light / self.totals[:, None], variances
        self.weights = weights * np.isfinite(self.totals)

    def average(self, terms: Sequence[_Term]) -> tuple[float, Floats] | None:
        """The sum of the terms, and its derivative by the light in each cell. None if a term has no light."""
        value, slopes = 0.0, np.zeros_like(self.shares)
        for values, rows in terms:
            if not self.weights[rows].any():
                return None
            weights, means = self.weights[rows] / self.weights[rows].sum(), self.shares[rows] @ values
            value += float(weights @ means)
            slopes[rows] += (weights / self.totals[rows])[:, None] * (values - means[:, None])
        return value, slopes

    def estimate(self, terms: Sequence[_Term]) -> Estimate | None:
        if (found := self.average(terms)) is None:
            return None
        value, slopes = found
        return Estimate(
            value, None if self.variances is None else float((slopes**2 * self.variances).sum() ** 0.5)
        )

    def figures(
        self, sites: Floats | None, observables: Mapping[str, Sequence[_Term]]
    ) -> tuple[Estimate | None, Estimate | None, dict[str, Estimate]]:
        every = np.arange(len(self.shares))
        mean = None if sites is None else self.estimate([_Term(sites, every)])
        variance = None
        if sites is not None and mean is not None:
            # To first order, the error of the mean does not enter the second moment about the mean.
            variance = self.estimate([_Term((sites - mean.value) ** 2, every)])
        observed = {name: self.estimate(terms) for name, terms in observables.items()}
        return mean, variance, {name: each for name, each in observed.items() if each}


def counted_figures(
    table: Measured, expected: Floats, efficiency: Floats, bench: Netlist, program: Program | None
) -> tuple[CountedFigures, ...]:
    """`expected` has each row's probabilities, which include the `efficiency` of each label's detector."""
    if table.one_rate:
        return ()
    correction = np.array([label != ABSORBED for label in table.labels]) / np.where(
        efficiency > 0, efficiency, np.inf
    )
    scale = correction / np.where(table.exposure > 0, table.exposure, np.inf)
    light, variances = (table.counts - table.background) * scale, table.counts * scale**2
    weights = table.counts.sum(1) if table.poisson else np.ones(len(light))
    sites, settings = _site_numbers(table.labels, bench, program), program and Settings(program)
    has_bases = any(axis.kind == BASIS for axis in program.sweep) if program else False
    indices = np.zeros(len(light), np.intp) if table.settings is None else table.settings

    found = []
    for (setting, step), rows in _groups(table, bench, has_bases or program is None).items():
        observables = {}
        if settings and settings.base.observe and not bench.sources:
            bases = [
                str(bench.settings[index][BASIS]) if has_bases else "Z" for index in indices[rows].tolist()
            ]
            observables = _observables(settings, int(indices[rows[0]]), table.labels, bases)
        measured = _Rows(light[rows], variances[rows] if table.poisson else None, weights[rows])
        ideal = _Rows(expected[rows] * correction, None, weights[rows])
        predicted = CountedFigures(dict(setting), step, *ideal.figures(sites, observables))
        found.append(CountedFigures(dict(setting), step, *measured.figures(sites, observables), predicted))
    return tuple(found)


def pinned(program: Program, setting: Mapping[str, Any]) -> Program:
    """The program with only one value on each axis that `setting` names, and without its other axes."""
    axes = []
    for axis in program.sweep:
        if axis.name in setting:
            values: Sequence[Any] = axis.values
            if setting[axis.name] not in values:  # A setting gives a list or a complex number as text.
                values = [each[axis.name] for each in Settings(replace(program, sweep=(axis,)))]
            place = values.index(setting[axis.name])
            axes.append(
                replace(axis, values=axis.values[place : place + 1], given=axis.given[place : place + 1])
            )
    return replace(program, sweep=tuple(axes))


def _groups(table: Measured, bench: Netlist, pool_bases: bool) -> dict[tuple[Any, int | None], list[int]]:
    """The rows that differ only in their basis. The dials that turn with the setting say nothing more."""
    turning = {part.name for part in Dials(bench).turning}
    readings = {name: column.round(1) for name, column in table.dials.items() if name not in turning}
    scanned = {name: column.tolist() for name, column in readings.items() if np.ptp(table.dials[name]) > 0.1}
    groups: dict[tuple[Any, int | None], list[int]] = {}
    for row in range(len(table.counts)):
        setting = {} if table.settings is None else dict(bench.settings[table.settings[row]])
        if pool_bases and isinstance(setting.get(BASIS), str):
            del setting[BASIS]
        setting |= {name: column[row] for name, column in {**table.words, **scanned}.items()}
        step = None if table.steps is None else int(table.steps[row])
        groups.setdefault((tuple(setting.items()), step), []).append(row)
    return groups


def _site_numbers(labels: Sequence[str], bench: Netlist, program: Program | None) -> Floats | None:
    """The site of each label, if the labels name the sites of a line, a cycle or a path."""
    if program is not None:
        is_numbered = program.space.kind in NUMBERED and not program.povm
    else:  # Behind a measuring stage, only a label such as `0|3` names a site. A povm's labels do not.
        is_numbered = counts_sites(bench) and (bench.measured_paths is None or "|" in labels[0])
    found = [_SITE.fullmatch("0" if label == ABSORBED else label) for label in labels]
    if not is_numbered or not all(found):
        return None
    return np.array([float(each[1]) for each in found if each])


def _observables(
    settings: Settings, index: int, labels: Sequence[str], bases: Sequence[str]
) -> dict[str, list[_Term]]:
    """The terms of each observable whose every term the outcomes tell apart, for rows in these bases."""
    unturned = Settings(
        pinned(settings.base, {k: v for k, v in settings[index].items() if k != BASIS})
    ).program(0)
    space, (outcomes, names) = unturned.space, settings.program(index).outcomes()
    in_walk = space.site_of_mode >= 0
    outcome_of_mode = outcomes[:, : space.paths][in_walk]
    if (outcome_of_mode < 0).any():
        return {}
    places = np.array([names.find(label) for label in labels])

    def terms(observable: Observable) -> list[_Term] | None:
        found, coin = [], coins.IDENTITY if observable.coin is None else observable.coin
        # On a register the sites are qubits too, and only the basis Z tells which site the light was on.
        needs_sites = isinstance(space, Register) and observable.sites is not None
        for letter, pauli in _PAULIS.items():
            if abs(factor := np.trace(pauli @ coin).real / 2) < 1e-12 * abs(coin).max():
                continue
            signs = np.array([[1], [-1 if letter else 1]])
            on_modes = (factor * signs * observable.weights(space)[space.site_of_mode])[in_walk]
            values = np.zeros(len(names))
            values[outcome_of_mode] = on_modes
            if not np.array_equal(values[outcome_of_mode], on_modes):
                return None
            usable = [
                basis.startswith(letter) and not (needs_sites and basis[1:].strip("Z")) for basis in bases
            ]
            found.append(_Term(values[places], np.flatnonzero(usable)))
        return found

    return {name: found for name, each in unturned.observe.items() if (found := terms(each)) is not None}
