"""`qwoptics tolerance`."""

from __future__ import annotations

import sys
from dataclasses import asdict

import click

import qwoptics
from qwoptics.cli import common, equipment, output, terminal


@common.subcommand("tolerance", "oracle.yaml --hardware typical --trials 10000 --seed 1")
@common.file_argument
@equipment.hardware_option("A hardware file, or `typical`.", required=True)
@click.option(
    "--trials", type=common.Number(1), default=1000, show_default=True, metavar="N", help="Benches to build."
)
@equipment.calibration_options
@common.seed_option
@common.compiling_options
@common.json_option
@common.reading_options
def command(
    file: str,
    hardware: str,
    trials: int,
    calibration: qwoptics.Calibration | None,
    dials: qwoptics.Calibration | None,
    seed: int | None,
    compiler: common.Compiler,
    as_json: bool,
    reader: common.Reader,
) -> None:
    """Find out what imperfect parts will do, by Monte Carlo."""
    from qwoptics.api.functions import broken_promises
    from qwoptics.lab.tolerance import withheld
    from qwoptics.report.tolerance_report import tolerance_tables

    parts = equipment.load_hardware(hardware)
    source = reader.load(file)
    bench = compiler.bench(source)
    found = qwoptics.tolerance(bench, parts, trials=trials, seed=seed, calibration=calibration, dials=dials)
    for broken in () if bench.settings else broken_promises(source):  # A setting's light shows its own.
        found = withheld(found, broken)
    terminal.report(found.warnings)
    if not as_json:
        terminal.show(*tolerance_tables(found, terminal.width(), terminal.has_unicode(sys.stdout)))
        return
    document: dict[str, object] = {"trials": found.trials, **_figures(found)}
    if found.rows:
        document |= {"settings": [*map(dict, found.settings)], "rows": [*map(_figures, found.rows)]}
    output.write_json(document)


def _figures(found: qwoptics.Tolerance) -> dict[str, object]:
    return {
        "probabilities": found.probabilities.nonzero(),
        "detected": asdict(found.detected),
        "fidelity": asdict(found.fidelity),
        "success": found.success and asdict(found.success),
        "sensitivity": [asdict(each) for each in found.sensitivity],
    }
