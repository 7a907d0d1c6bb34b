"""Reads tomography's counts: outcomes in each basis, or a count for each projector."""

from __future__ import annotations

import re
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qwoptics.core.arrays import Floats
from qwoptics.core.diagnostics import Diagnostic, Error, Span, fault, quoted, warning
from qwoptics.core.labels import BitLabels
from qwoptics.formats.calibration import part_name
from qwoptics.formats.data.count_cells import Unit
from qwoptics.formats.data.count_headings import Columns, Heading, Role
from qwoptics.formats.data.counts import load_counts
from qwoptics.formats.syntax.document import keyword, match
from qwoptics.formats.syntax.nodes import Scalar
from qwoptics.optics.measured import AXES, BASIS, LETTERS, Measured, Projections, bases

_BLANK = re.compile(rb"basis(,[01]+)+\r?\n([XYZ]+,+\r?\n)*")
_ONE_QUBIT = re.compile(r"(?:photon[ _]?(?=[0-9a-e]$)|(?=[a-e]$))(.)", re.I)
"""The heading of a column with one qubit's letter: `A`, or `photon 1`."""
_PUNCTUATION = re.compile(r"""[\s,;_|<>⟩⊗()\[\]'"=]""")


def blank_table(qubits: int) -> str:
    """A row for each basis, to be filled in."""
    rows = (basis + "," * 2**qubits for basis in bases(qubits))
    return "".join(f"{line}\n" for line in (",".join([BASIS, *BitLabels(qubits)]), *rows))


def is_blank(content: bytes) -> bool:
    """Whether this is an empty file, or a `blank_table` with nothing written in it."""
    return not content or _BLANK.fullmatch(content) is not None


class _AnyDial:
    """Tomography does not know the bench, so it takes any name that a part could have."""

    def __contains__(self, name: str) -> bool:
        return part_name(name) is not None

    def __iter__(self) -> Iterator[str]:
        return iter(())


@dataclass(frozen=True)
class _Columns(Columns):
    """Besides the bit strings, every projector is a label."""

    def label(self, cell: str) -> str | None:
        letters = _PUNCTUATION.sub("", cell[:200]).upper()
        if len(letters) == self.bits and not letters.strip(LETTERS):
            return letters[::-1] if self.reverse_bits else letters
        return super().label(cell)

    def heading(self, cell: str) -> Heading | None:
        if self.bits > 1 and not match(cell, self.renamed) and (found := _ONE_QUBIT.fullmatch(cell)):
            return Heading(Role.LABEL, order=ord(found[1].lower()))
        return super().heading(cell)

    def unlisted(self, listed: Collection[str]) -> list[str]:
        """A projector that is not listed was not measured."""
        return super().unlisted(listed) if all(label.isdigit() for label in listed) else []

    def keyed_by(self, keys: Collection[str]) -> str | None:
        return BASIS if any(match(key, bases(self.bits)) for key in keys) else None

    def named_array(self, array: NDArray[Any], span: Span) -> dict[str, Any]:
        names = bases(self.bits)
        if array.shape != (len(names), len(self.labels)):
            message = f"expected an array of shape {len(names), len(self.labels)}, not {array.shape}"
            advice = f"give a row for each basis, from {names[0]} to {names[-1]}; or a mapping"
            raise fault("size", message, span, advice)
        return dict(zip(names, array, strict=True))

    def hint(self, cell: str) -> str:
        return (
            f"a projector has {self.bits} of the letters {', '.join(LETTERS)}, as in {'R':H>{self.bits}}; "
            f"an outcome has {self.bits} of the digits 0 and 1, and is beside a column '{BASIS}'"
        )

    def headings_that_work(self, cell: str) -> str:
        return super().headings_that_work(cell).replace("'outcome'", "'outcome', 'projector'", 1)


def load_projections(
    given: Any, qubits: int, reverse_bits: bool = False, renamed: Mapping[str, str] | None = None
) -> Projections:
    """Whatever `load_counts` takes; or a mapping from bases to their counts, or an array with a row each."""
    names = bases(qubits)

    def basis(cell: Scalar, unit: Unit | None) -> Hashable:
        name = keyword(cell.reworded(_PUNCTUATION.sub("", cell.text)), names, BASIS)
        return name[::-1] if reverse_bits else name

    columns = _Columns(
        BitLabels(qubits),
        _AnyDial(),
        settings={BASIS: basis},
        reverse_bits=reverse_bits,
        renamed=renamed or {},
    )
    table = load_counts(given, columns)
    if table.dials:  # They are in a plan from `sheet`, where they only spell out the basis.
        message = f"the analyser is taken to be set exactly, whatever {quoted(next(iter(table.dials)))} read"
        table = replace(table, warnings=(*table.warnings, warning("left-out", message, table.span)))
        for readings in table.dials.values():
            settings = table.words.get(BASIS, [""] * len(readings))
            if len(set(zip(settings, readings.round(), strict=True))) > len(set(settings)):
                raise _fault(table, "a dial is turned within one basis", "tomography takes a single state")
    if BASIS in table.words:
        return _by_basis(table, qubits)
    if outcomes := [label for label in table.labels if label.isdigit()]:
        message = f"the outcome {quoted(outcomes[0])} is in no basis: there is no column '{BASIS}'"
        raise _fault(table, message, columns.hint(""))

    def pooled(cells: Floats | float) -> Floats:
        """All projectors share one rate, so their rows are added up into one."""
        total: Floats = np.broadcast_to(cells, table.counts.shape).sum(0, keepdims=True)
        return total

    exposure = pooled(table.exposure)
    table = replace(
        table,
        counts=pooled(table.counts),
        background=pooled(table.background),
        times=None if table.times is None else exposure,
        repeats=exposure,
        rows=table.rows[:1],
    )
    return Projections(table, np.array([[_number(label) for label in table.labels]]))


def _by_basis(table: Measured, qubits: int) -> Projections:
    rows = table.words[BASIS]
    if strays := [label for label in table.labels if not label.isdigit()]:
        message = f"{quoted(strays[0])} is a projector, and a table with a column '{BASIS}' has outcomes"
        advice = f"outcome 0 is D, L or H in the basis X, Y or Z; or head the column 'note {BASIS}'"
        raise _fault(table, message, advice)
    if missing := _absent(BitLabels(qubits), table.labels):
        raise _fault(table, f"there is no column for the outcome {missing}", "write 0 where none was counted")
    if missing := _absent(bases(qubits), rows):
        message = f"too few bases to fix the state: there is no row for {missing}"
        raise _fault(table, message, f"it takes all {3**qubits}")
    cells = {basis: [_number(_projector(basis, label)) for label in table.labels] for basis in set(rows)}
    return Projections(table, np.array([cells[basis] for basis in rows]))


def _projector(basis: str, outcome: str) -> str:
    return "".join(AXES[axis][int(bit)] for axis, bit in zip(basis, outcome, strict=True))


def _number(projector: str) -> int:
    return int("".join(str(LETTERS.index(letter)) for letter in projector), len(LETTERS))


def _absent(wanted: Iterable[str], given: Iterable[str]) -> str:
    missing = sorted(set(wanted) - set(given))
    return ", ".join(missing[:8]) + (f" and {len(missing) - 8} more" if len(missing) > 8 else "")


def _fault(table: Measured, message: str, advice: str) -> Error:
    """The error comes with the warnings, since a line or a column that was left out may be the cause."""
    return Error(*table.warnings, Diagnostic("table", message, table.span, advice))
