"""The tables of quantum state tomography: the analyser's settings, and the maximum-likelihood state."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qwoptics.core.arrays import Floats
from qwoptics.core.labels import BitLabels
from qwoptics.optics.counting import total
from qwoptics.report.comparisons import UNKNOWN_NOISE, estimate_text, p_text
from qwoptics.report.names import angle_text
from qwoptics.report.spelling import counted
from qwoptics.report.tables import Block, Table

if TYPE_CHECKING:
    from qwoptics.lab.tomography.estimate import Tomography
    from qwoptics.report.sheet.sheet import Sheet

_MOST_QUBITS_SHOWN = 3
_MOST_BASES_SHOWN = 9
_CONVENTION = (
    "R = (H - iV)/sqrt 2 and L = (H + iV)/sqrt 2; some laboratories swap them.\n"
    "Outcome 0 is D in the basis X, L in Y and H in Z. Qubit 0 comes first."
)


def analyser_blocks(sheet: Sheet, unicode: bool) -> list[Block]:
    """The size of the bench and, if there are few bases, the reading of each wave plate's dial in each.

    `sheet` lists one bench for each measurement basis, and `sheet.files` has the names of those bases. The
    benches differ only in the angles of their last stage, which is the analyser.
    """
    bench = sheet.benches[0]
    turned = [entry for entry in sheet.entries() if entry.versions]
    parts, analysing = total(bench.layers()), total(bench.stages[-1].layers)
    blocks: list[Block] = [
        f"One bench of {counted(parts, 'part')}, of which the analyser is {analysing}. "
        f"{len(turned)} dials are turned for {len(sheet.files)} bases."
    ]
    if len(sheet.files) <= _MOST_BASES_SHOWN:
        rows = [
            [basis, *(angle_text(sheet.dial(plate) or 0, 3) + "°" for plate in plates)]
            for basis, *plates in zip(sheet.files, *(entry.versions for entry in turned), strict=True)
        ]
        blocks.append(Table(["basis"], [entry.part.name for entry in turned], rows=rows, title="Dials"))
    return [*blocks, _CONVENTION]


def tomography_blocks(result: Tomography, unicode: bool) -> list[Block]:
    """The estimated density matrix, if it is small, then its fidelity and purity, and the goodness of fit."""
    blocks = []
    if result.qubits <= _MOST_QUBITS_SHOWN:
        for name, part in ("real", result.density.real), ("imaginary", result.density.imag):
            blocks.append(_matrix(f"Density matrix, {name} part", part, result.qubits))
    named = ("fidelity", result.fidelity), ("purity", result.purity)
    figures = [[name, estimate_text(figure, unicode)] for name, figure in named]
    lines = [_goodness_of_fit(result)]
    if result.on_edge:
        lines.append("An eigenvalue is 0, so the figures may be low by about an error bar.")
    title = "The likeliest state" + (f" for {result.counts:,.15g} counts" if result.chi2 is not None else "")
    return [
        *blocks,
        Table([""], ["value"], rows=figures, title=title, notes=lines, headed=False),
        _CONVENTION,
    ]


def _goodness_of_fit(result: Tomography) -> str:
    """A sentence on the chi-squared test, or on why none could be made."""
    if result.p_value is None or result.usual_chi2 is None:
        if result.fidelity.std is None:
            return f"{UNKNOWN_NOISE} It takes more projectors to give error bars."
        return f"{UNKNOWN_NOISE} Their scatter gives the error bars."
    if result.usual_chi2 < 0.1 and not result.poor:
        return "There are too few projectors to test the fit."
    verdict = "a poor fit" if result.poor else "a good fit" if result.p_value > 0.05 else "a doubtful fit"
    chance = p_text(result.p_value)
    return f"chi2 = {result.chi2:,.1f}, where noise gives {result.usual_chi2:,.1f} ({chance}): {verdict}."


def _matrix(title: str, entries: Floats, qubits: int) -> Table:
    labels = list(BitLabels(qubits))
    rows = [[label, *(f"{entry:z.4f}" for entry in row)] for label, row in zip(labels, entries, strict=True)]
    return Table([""], labels, rows=rows, title=title)
