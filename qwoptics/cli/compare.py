"""`qwoptics compare`: measured counts beside expected ones."""

from __future__ import annotations

import sys
from dataclasses import asdict
from typing import TYPE_CHECKING

import qwoptics
from qwoptics.cli import common, equipment, output, terminal

if TYPE_CHECKING:
    from qwoptics import Calibration
    from qwoptics.lab.counted_figures import CountedFigures
    from qwoptics.lab.statistics import Estimate

_ROW_KEYS = "measured", "errors", "expected", "pulls"


@common.subcommand(
    "compare", "bench.yaml counts.csv --plot counts.pdf", "bench.yaml counts.csv --calibration fitted.yaml"
)
@common.file_argument
@equipment.counts_argument
@equipment.calibration_options
@equipment.hardware_option()
@equipment.layout_option
@equipment.column_option
@equipment.reverse_bits_option
@common.plot_option("measured beside expected")
@common.seed_option
@common.compiling_options
@common.json_option
@common.reading_options
def command(
    file: str,
    counts: str,
    calibration: Calibration | None,
    dials: Calibration | None,
    hardware: str | None,
    layout: bool,
    columns: dict[str, str],
    reverse_bits: bool,
    plot: str | None,
    seed: int | None,
    compiler: common.Compiler,
    as_json: bool,
    reader: common.Reader,
) -> None:
    """Set measured counts beside the expected ones."""
    from qwoptics.report.comparisons import comparison_blocks

    parts = equipment.load_hardware(hardware)
    source = reader.load(file)
    with common.opening(counts):
        table = equipment.counts_in(counts)
        found = qwoptics.compare(
            source,
            table,
            calibration=calibration,
            dials=dials,
            hardware=parts,
            layout=layout,
            columns=columns,
            reverse_bits=reverse_bits,
            **asdict(compiler),
            seed=seed,
        )
    terminal.report(found.warnings)
    if plot:
        common.write_plot(plot, found)
    if not as_json:
        terminal.show(*comparison_blocks(found, terminal.width(), terminal.has_unicode(sys.stdout)))
        return
    rows = zip(found.table.rows, found.measured, found.errors, found.expected, found.pulls, strict=True)
    output.write_json(
        {
            "counts": found.counts,
            "similarity": asdict(found.similarity),
            "distance": asdict(found.distance),
            "noise": found.noise and {name: asdict(each) for name, each in found.noise._asdict().items()},
            "chi2": found.chi2,
            "dof": found.dof,
            "p_value": found.p_value,
            "figures": [_figures_json(each) for each in found.figures],
            "labels": list(found.labels),
            "rows": [
                {"line": span.line, **dict(zip(_ROW_KEYS, (each.tolist() for each in arrays), strict=True))}
                for span, *arrays in rows
            ],
        }
    )


def _figures_json(figures: CountedFigures) -> dict[str, object]:
    """A figure that the counts do not fix is left out."""

    def described(measured: Estimate, expected: Estimate | None) -> dict[str, float | None]:
        return {**asdict(measured), "expected": expected and expected.value}

    ideal = figures.expected or figures
    found: dict[str, object] = {"setting": figures.setting}
    if figures.step is not None:
        found["step"] = figures.step
    if figures.mean and figures.variance:
        found["mean"] = described(figures.mean, ideal.mean)
        found["variance"] = described(figures.variance, ideal.variance)
    found["observed"] = {k: described(each, ideal.observed.get(k)) for k, each in figures.observed.items()}
    return found
