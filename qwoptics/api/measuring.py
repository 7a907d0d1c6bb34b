"""The public functions that take measured counts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

from qwoptics.api.counted import Counted, read_counted
from qwoptics.core.arguments import require_type, require_whole
from qwoptics.core.diagnostics import fault, nearest, quoted, warning
from qwoptics.formats.calibration import part_name, trim_name
from qwoptics.formats.syntax.document import match
from qwoptics.lab import comparison
from qwoptics.lab.experiment import Experiment
from qwoptics.lab.fitting import fit as fitting
from qwoptics.lab.fitting.unknowns import KINDS, quantities_of
from qwoptics.optics.calibration import PHASES, TRIMS, ZEROS, Calibration, Quantity
from qwoptics.optics.dials import Dials, has_axis
from qwoptics.optics.hardware import Hardware
from qwoptics.optics.netlist import Netlist
from qwoptics.walk.program import Program

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    Counts: TypeAlias = (
        str | PathLike[str] | bytes | Mapping[Any, Any] | Sequence[Mapping[Any, Any]] | ArrayLike
    )


def compare(
    source: Program | Netlist,
    counts: Counts,
    *,
    calibration: Calibration | None = None,
    dials: Calibration | None = None,
    hardware: Hardware | None = None,
    layout: bool = False,
    columns: Mapping[str, str] | None = None,
    reverse_bits: bool = False,
    optimize: int = True,
    verify: bool = True,
    seed: int | None = None,
) -> comparison.Comparison:
    """Set measured counts beside those that a bench should give.

    Args:
        source: A netlist as it stands, or a program for its bench. Only a program's table may have a
            column for `step`, or for a parameter that is not swept.
        counts: A CSV, JSON or .xlsx file, or its bytes; a mapping from labels to counts, or from headings
            to columns; a list with a mapping for each row; or an array with a column for each outcome.
        calibration: What the mounts and phases really are. By default `dials`, or else ideal.
        dials: The calibration whose sheet the dials were set by, and the phases trimmed by.
        hardware: Apply its losses and leaks.
        layout: The bench stands as `layout` places it, so some plates are set to minus their angles.
        columns: What some of the table's headings mean, as in `{"C4": "counts", "*": "note"}`.
        reverse_bits: The labels have qubit 0 last, as Qiskit writes them.
        optimize, verify: As for `compile`, if `source` is a program.
        seed: For the error bars, which come from resampling the counts.

    Returns:
        A `Comparison`.

    Example:
        >>> plus = make.circuit(1, [make.gate("h", 0)])
        >>> found = qwoptics.compare(plus, {"0": 520, "1": 480})
        >>> round(found.distance.value, 6), round(found.p_value, 2)
        (0.02, 0.21)
    """
    require_whole("seed", seed, 0)
    _require_layout(source, layout)
    counted = read_counted(source, counts, columns or {}, reverse_bits, optimize, verify)
    experiment = _experiment(counted, calibration, dials, hardware, layout)
    return comparison.with_figures(comparison.compare(experiment, seed), experiment, counted.program)


def fit(
    source: Program | Netlist,
    counts: Counts,
    *,
    calibration: Calibration | None = None,
    dials: Calibration | None = None,
    free: Iterable[str] | None = None,
    hardware: Hardware | None = None,
    layout: bool = False,
    columns: Mapping[str, str] | None = None,
    reverse_bits: bool = False,
    optimize: int = True,
    verify: bool = True,
    seed: int = 0,
) -> fitting.Fit:
    """Find the flaws of a bench under which some counts are likeliest.

    Args:
        source, counts, dials, hardware, layout, columns, reverse_bits, optimize, verify: As for `compare`.
        calibration: The senses, the values to start from, and those that stay.
        free: What to fit: names of parts and trims, single flaws such as `HWP1.retardance`, and the kinds
            `zeros`, `phases`, `trims`, `retardance`, `reflectance`, `imbalance`, `efficiency` and
            `background`. The default is all zeros and phases.
        seed: For the starts of the search.

    Returns:
        A `Fit`.

    Example:
        >>> bench = qwoptics.compile(make.circuit(1, [make.gate("h", 0)]))
        >>> scan = {"HWP1": [0, 22.5, 45], "0": [989, 604, 11], "1": [11, 396, 989]}
        >>> round(qwoptics.fit(bench, scan).mounts["HWP1"].value, 1)
        3.0
    """
    require_whole("seed", seed, 0)
    _require_layout(source, layout)
    counted = read_counted(source, counts, columns or {}, reverse_bits, optimize, verify)
    experiment = _experiment(counted, calibration, dials, hardware, layout)
    words = [ZEROS, PHASES] if free is None else [free] if isinstance(free, str) else list(free)
    if not words:
        raise ValueError("free names nothing; leave it out to fit all zeros and phases")
    named = {word: _quantities(experiment, word) for word in words}
    chosen = {each for quantities in named.values() for each in quantities}
    span, kinds = experiment.netlist.span, {each.kind for each in chosen}
    if not chosen:
        missing = "plate, phase shifter, coupler or displacer" if free is None else " or ".join(words)
        raise fault("unsupported", f"this bench has no {missing} to fit", span)
    ordered = [Quantity(kind, name) for name in experiment.dials for kind in (ZEROS, PHASES)]
    ordered += [each for kind in KINDS[2:] if kind in kinds for each in quantities_of(experiment, kind)]
    found = fitting.fit(experiment, [each for each in ordered if each in chosen], seed)
    empty = [word for word in words if free is not None and not named[word]]
    unused = [warning("no-effect", f"this bench has no {word} to fit", span) for word in empty]
    fitted = comparison.with_figures(
        found.comparison, experiment.calibrated(found.calibration), counted.program
    )
    return replace(found, comparison=fitted, warnings=(*unused, *found.warnings))


def _quantities(experiment: Experiment, word: str) -> list[Quantity]:
    """What a word of `free` stands for: a whole kind; a part's zero or phase; a trim; or NAME.kind."""
    if kind := match(word, KINDS):
        return quantities_of(experiment, kind)
    written, _, last = word.rpartition(".")
    if not (written and (kind := match(last, KINDS))):
        written = word
    kinds = [kind] if kind else [TRIMS] if trim_name(word) else [ZEROS, PHASES]
    known = {each.name: each for kind in kinds for each in quantities_of(experiment, kind)}
    if (name := written if written in known else part_name(written) or trim_name(written)) in known:
        return [known[name]]
    listed = ", ".join(list(known)[:12]) + (", ..." if len(known) > 12 else "")
    advice = f"the bench has {listed or 'none'}"
    if kind or kinds == [TRIMS]:
        message = f"nothing with {kind!r} is named" if kind else "no trim is named"
    else:
        message = "no kind of flaw, and no part with a zero or a phase, is named"
        close = nearest(written, [*known, *KINDS])
        advice = f"did you mean '{close}'?" if close else f"the kinds are {', '.join(KINDS)}; {advice}"
    raise fault("unknown-name", f"{message} {quoted(written)}", experiment.netlist.span, advice)


def _require_layout(source: Program | Netlist, layout: bool) -> None:
    """Refuse a program that cannot be laid out before it is compiled."""
    if layout and isinstance(source, Program):
        from qwoptics.lab.alignment.table_builder import require_table

        require_table(source)


def _experiment(
    counted: Counted,
    calibration: Calibration | None,
    dials: Calibration | None,
    hardware: Hardware | None,
    layout: bool,
) -> Experiment:
    require_type(calibration, Calibration, optional=True)
    require_type(dials, Calibration, optional=True)
    require_type(hardware, Hardware, optional=True)
    if layout:
        plates = _mirrored_plates(Dials(counted.bench))
        calibration = (calibration or dials or Calibration()).mirroring(plates)
        dials = dials and dials.mirroring(plates)
    return Experiment(counted.bench, counted.table, calibration, dials, hardware, counted.taps)


def _mirrored_plates(dials: Dials) -> dict[str, bool]:
    """For each wave plate on the bench's layout, whether its beam heads north."""
    from qwoptics.lab.alignment.table_builder import lay_out

    headings = {element.name: element.heading for element in lay_out(dials.netlist).elements}
    plates = (name for name in dials if has_axis(dials[name].kind))
    return {name: headings[name] == "north" for name in plates if name in headings}
