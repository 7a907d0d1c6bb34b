"""Tomography in the terminal: the analyser's dials, and the likeliest state."""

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
    """The size of the bench and, if there are few bases, the dials to turn."""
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


def tomography_blocks(found: Tomography, unicode: bool) -> list[Block]:
    blocks = []
    if found.qubits <= _MOST_QUBITS_SHOWN:
        for name, part in ("real", found.density.real), ("imaginary", found.density.imag):
            blocks.append(_matrix(f"Density matrix, {name} part", part, found.qubits))
    named = ("fidelity", found.fidelity), ("purity", found.purity)
    figures = [[name, estimate_text(figure, unicode)] for name, figure in named]
    lines = [_verdict(found)]
    if found.on_edge:
        lines.append("An eigenvalue is 0, so the figures may be low by about an error bar.")
    title = "The likeliest state" + (f" for {found.counts:,.15g} counts" if found.chi2 is not None else "")
    return [
        *blocks,
        Table([""], ["value"], rows=figures, title=title, notes=lines, headed=False),
        _CONVENTION,
    ]


def _verdict(found: Tomography) -> str:
    if found.p_value is None or found.usual_chi2 is None:
        scatter = (
            "It takes more projectors to give" if found.fidelity.std is None else "Their scatter gives the"
        )
        return f"{UNKNOWN_NOISE} {scatter} error bars."
    if found.usual_chi2 < 0.1 and not found.poor:
        return "There are too few projectors to test the fit."
    verdict = "a poor fit" if found.poor else "a good fit" if found.p_value > 0.05 else "a doubtful fit"
    chance = p_text(found.p_value)
    return f"chi2 = {found.chi2:,.1f}, where noise gives {found.usual_chi2:,.1f} ({chance}): {verdict}."


def _matrix(title: str, entries: Floats, qubits: int) -> Table:
    labels = list(BitLabels(qubits))
    rows = [[label, *(f"{entry:z.4f}" for entry in row)] for label, row in zip(labels, entries, strict=True)]
    return Table([""], labels, rows=rows, title=title)
