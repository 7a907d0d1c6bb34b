"""Whether two files are the same kind of experiment, without which equal numbers show nothing."""

from __future__ import annotations

import re
from typing import Literal

import numpy as np

from qwoptics.core.diagnostics import quoted
from qwoptics.core.labels import Labels, same_range
from qwoptics.optics.netlist import Netlist
from qwoptics.walk.program import Program

Source = Program | Netlist
Mismatch = tuple[Literal["error", "warning"], str]

_GRID_SITE = re.compile(r"(?:[0-3]\|)?([0-9]{1,9}),([0-9]{1,9})")


def mismatch(wanted: Source, found: Source) -> Mismatch | None:
    """How `found` has other outcomes or another space than `wanted`, and how grave that is."""
    measured = wanted.preserved in ("probabilities", "elements")
    if measured and (outcomes := _outcomes(wanted, found)):
        return outcomes
    if any(isinstance(each, Program) and each.space.kind == "grid" for each in (wanted, found)):
        theirs, ours = _grid_shape(wanted), _grid_shape(found)
        if theirs and ours and theirs != ours:
            return "error", f"its grid is {ours}, not {theirs}"
    if isinstance(wanted, Program) and isinstance(found, Program):
        if _unbounded(wanted) != _unbounded(found):
            kind = _unbounded(wanted) or _unbounded(found)
            return "warning", f"only one of the two walks is on the unbounded {kind}"
        if not (measured or _unbounded(wanted) or np.array_equal(wanted.space.degrees, found.space.degrees)):
            return "warning", "its sites or their coin states are not the same"
    return None


def _grid_shape(source: Source) -> str | None:
    """As in `2 x 3`. A bench shows it only in the labels of its outcomes, the last site's being largest."""
    if isinstance(source, Program) and source.space.kind != "grid":
        return None
    labels = source.space.labels if isinstance(source, Program) else source.watching.labels
    sites = [(int(site[1]), int(site[2])) for label in labels if (site := _GRID_SITE.fullmatch(label))]
    return " x ".join(str(last + 1) for last in max(sites)) if sites else None


def _outcomes(wanted: Source, found: Source) -> Mismatch | None:
    ours, theirs = _labels(found), _labels(wanted)
    if not len(ours) or not len(theirs):
        blind = wanted if len(ours) else found
        if (len(ours) or len(theirs)) and isinstance(blind, Netlist) and blind.preserve == "probabilities":
            return None  # The compiler places no detector where all light is lost, so the numbers decide.
        return "error", f"{'that file' if len(ours) else 'it'} has no detector"
    if same_range(ours, theirs):
        return None
    own, other = set(ours), set(theirs)
    if own.isdisjoint(other):
        return "error", f"its outcomes are such as {quoted(ours[0])}, not {quoted(theirs[0])}"
    # A bench may do without a detector where no light arrives. Two programs have to agree.
    programs = isinstance(wanted, Program) and isinstance(found, Program)
    severity: Literal["error", "warning"] = (
        "error" if programs and _unbounded(wanted) == _unbounded(found) else "warning"
    )
    if (extra := _missed(wanted, own - other)) is not None:
        return severity, f"it has the outcome {quoted(extra)}, which that file lacks"
    if (lacking := _missed(found, other - own)) is not None:
        return severity, f"it lacks the outcome {quoted(lacking)}"
    return None


def _labels(source: Source) -> Labels:
    """The outcomes that have a detector, at the end of the bench or at a sink."""
    if isinstance(source, Program):
        return source.outcomes()[1]
    detectors = source.watching
    used = np.unique(detectors.outcomes).tolist()
    used += [k for k in map(detectors.labels.find, source.sink_labels) if k is not None and k not in used]
    return (
        detectors.labels
        if len(used) == len(detectors.labels)
        else Labels.of([detectors.labels[k] for k in used])
    )


def _missed(source: Source, labels: set[str]) -> str | None:
    """One of these absent labels that matters. A compiled bench or unbounded graph leaves out dark ones."""
    if isinstance(source, Netlist) and source.preserve:
        return None
    return min((label for label in labels if not is_beyond(source, label)), default=None)


def is_beyond(source: Source, label: str) -> bool:
    """Whether it names a site of an unbounded graph, where only those near the light have labels."""
    coordinates = label.rpartition("|")[2].split(",")
    whole = all(each.removeprefix("-").isdecimal() for each in coordinates)
    return whole and len(coordinates) == {"line": 1, "plane": 2}.get(_unbounded(source))


def _unbounded(source: Source) -> str:
    """The kind of its graph, if that is unbounded."""
    return source.space.kind if isinstance(source, Program) and source.space.unbounded else ""
