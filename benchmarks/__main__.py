"""Prints the measurements as Markdown."""

import os
import platform
from collections.abc import Callable
from importlib import metadata
from pathlib import Path

import click

from benchmarks import (
    alignment,
    counts,
    fitting,
    imperfections,
    peers,
    photons,
    settings,
    sizes,
    structured,
    sweeps,
    tomography,
)

TABLES: dict[str, tuple[str, Callable[[], str]]] = {
    "sweeps": ("A phase diagram", sweeps.report),
    "settings": ("One bench for many settings", settings.report),
    "photons": ("Several photons", photons.report),
    "growth": ("Ten times the size", sizes.growth),
    "literal": ("Ten million beam splitters", sizes.literal),
    "verify": ("The cost of verifying", sizes.verification),
    "check": ("Checking a folder", sizes.checking),
    "files": ("A netlist of a million parts", sizes.files),
    "loop-file": ("A loop's netlist", sizes.loop_file),
    "trials": ("Monte Carlo trials", imperfections.trials),
    "history": ("A history with hardware", imperfections.history),
    "counts": ("Parts, literal and optimized", counts.counts),
    "structured": ("Jobs with structure", structured.levels),
    "schemes": ("The two schemes with typical parts", imperfections.schemes),
    "align": ("Alignment", alignment.times),
    "aligned": ("Table I on tables with real parts", alignment.table_one),
    "tomography": ("Tomography beside Quantum-Tomography", tomography.beside_peer),
    "coverage": ("Tomography's error bars", tomography.coverage),
    "fit": ("The error bars of a fit", fitting.coverage),
}
SECTIONS = [*peers.COMPARISONS, *TABLES]
ON_REQUEST = ("aligned", "counts", "structured", "schemes", "tomography", "coverage", "fit")
"""These make the tables of other pages than docs/reference/benchmarks.md."""


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.split(": ")[1] for line in lines if line.startswith("model name")]
    processor = models[0] if models else platform.machine()
    wanted = {"numpy", *Path(__file__).with_name("requirements.txt").read_text().split()}
    found = {package.name.lower().replace("_", "-"): package.version for package in metadata.distributions()}
    versions = ", ".join(f"{name} {found[name]}" for name in sorted(wanted & found.keys()))
    system = f"{platform.system()}, Python {platform.python_version()}"
    return f"{processor}, {os.cpu_count()} cores, {system}; {versions}."


@click.command()
@click.argument("sections", nargs=-1, type=click.Choice(SECTIONS))
@click.option(
    "--qasm",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    multiple=True,
    help="Add this circuit to the section `structured`.",
)
def main(sections: tuple[str, ...], qasm: tuple[Path, ...]) -> None:
    """Run the named sections, or those of docs/reference/benchmarks.md."""
    chosen = sections or [name for name in SECTIONS if name not in ON_REQUEST]
    click.echo(f"> {_machine()}")
    try:
        comparisons = [
            found for name in chosen if name in peers.COMPARISONS for found in peers.COMPARISONS[name]()
        ]
    except ModuleNotFoundError as error:
        raise click.ClickException(
            f"{error.name} is not installed; `make bench` installs the peers"
        ) from None
    if comparisons:
        click.echo(f"\n## Beside other packages\n\n{peers.report(comparisons)}")
    tables = {**TABLES, "structured": (TABLES["structured"][0], lambda: structured.levels(qasm))}
    for title, measure in (tables[name] for name in chosen if name in tables):
        click.echo(f"\n## {title}\n\n{measure()}")


if __name__ == "__main__":
    main()
