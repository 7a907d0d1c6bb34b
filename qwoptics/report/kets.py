"""States and matrices as text in Dirac notation, with the coin (polarization) first and then the position."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import islice

import numpy as np

from qwoptics.core.arrays import Complexes, Ints
from qwoptics.core.darkness import is_dark
from qwoptics.core.labels import Labels
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.targets import target_of
from qwoptics.report import sites
from qwoptics.report.spelling import columns, counted, shown
from qwoptics.report.tables import ends

MOST_TERMS = 16
MOST_STAGES = 18
MOST_ROWS = 32

Trace = Iterable[tuple[str, Complexes]]

_ROUNDING = 1e-12


def ket(mode: int, paths: int, kets: Labels | None) -> str:
    """A mode's ket, such as `|H>|01>`. A path that is no site of the program is given by its number."""
    polarization, path = divmod(mode, paths)
    site = kets[path] if kets is not None and path < len(kets) else f"path {path}"
    return f"|{'HV'[polarization]}>" + (f"|{site}>" if site else "")


def amplitude(value: complex, unicode: bool = True) -> str:
    """An amplitude in closed form, such as `1/2` or `-i/√8`, where that is exact; otherwise to six digits."""
    size = abs(value)
    if not size:
        return "0"
    if min(abs(value.real), abs(value.imag)) > _ROUNDING * size:
        return f"({value.real:.6g}{value.imag:+.6g}i)"
    sign = "-" if value.real + value.imag < 0 else ""
    unit = "i" if abs(value.imag) > abs(value.real) else ""
    power = (
        Fraction(1, round(max(size, 1e-9) ** -2))
        if size < 2**-6
        else Fraction(size**2).limit_denominator(4096)
    )
    top, bottom = math.isqrt(power.numerator), math.isqrt(power.denominator)
    exact = abs(power - size**2) <= _ROUNDING * size**2 and power.denominator <= 2**30
    if not exact or top**2 != power.numerator:
        return f"{sign}{size:.6g}{unit}"
    numerator = unit if unit and top == 1 else f"{top}{unit}"
    if bottom**2 == power.denominator:
        return f"{sign}{numerator}/{bottom}" if bottom > 1 else sign + numerator
    return f"{sign}{numerator}/" + (f"√{power.denominator}" if unicode else f"sqrt({power.denominator})")


def lit_modes(state: Complexes) -> Ints:
    """The flat indices of the modes whose power is more than rounding error."""
    powers = state.real**2 + state.imag**2
    return np.flatnonzero(~is_dark(powers, powers.sum()))


def superposition(state: Complexes, kets: Labels | None, width: int, unicode: bool) -> list[str]:
    """A state of shape (2, paths) as a sum of kets, in lines of at most `width` where the terms allow."""
    modes = lit_modes(state)
    terms: list[str] = []
    for mode in modes[:MOST_TERMS].tolist():
        number = amplitude(complex(state.flat[mode]), unicode)
        negative, size = number.startswith("-"), number.removeprefix("-")
        minus, plus = ("- ", "+ ") if terms else ("-", "")
        factor = (minus if negative else plus) + ("" if size == "1" else f"{size} ")
        terms.append(factor + shown(ket(mode, state.shape[1], kets), unicode))
    if len(modes) > MOST_TERMS:
        terms.append(f"+ ... ({counted(len(modes) - MOST_TERMS, 'more term')})")
    lines = terms[:1] or ["0"]
    for term in terms[1:]:
        if len(lines[-1]) + 1 + len(term) <= width:
            lines[-1] += " " + term
        else:
            lines.append(term)
    return lines


def matrix_lines(netlist: Netlist, matrix: Complexes, width: int, unicode: bool) -> Iterator[str]:
    """A bench's matrix as lines of text, with a column for each input and a row for each output that fits."""

    def names(paths: int, kets: Labels | None) -> list[str]:
        return [shown(ket(mode, paths, kets), unicode) for mode in range(min(2 * paths, MOST_ROWS))]

    # Without entrances and exits to go by, the matrix is that of the bench's own paths.
    inputs = _kets(netlist, sites.entering(netlist)) if netlist.all_sources else netlist.kets
    outputs = _kets(netlist, sites.leaving(netlist)) if netlist.for_detectors else netlist.kets
    rows = names(len(netlist.outputs), outputs)
    size, margin = len(rows), max(map(len, rows))
    lines = [name.ljust(margin) for name in ("", *rows)]
    fitted = 0
    for name, column in zip(names(len(netlist.inputs), inputs), matrix[:size].T, strict=False):
        lit = column * ~is_dark(abs(column) ** 2, (abs(column) ** 2).sum())
        cells = [name, *(amplitude(complex(value), unicode).strip("()") for value in lit)]
        room = 2 + max(map(len, cells))
        if fitted and len(lines[0]) + room > width:
            break
        lines = [line + cell.rjust(room) for line, cell in zip(lines, cells, strict=True)]
        fitted += 1
    yield from lines
    if (size, fitted) != matrix.shape:
        yield f"... cut to {size} rows and {counted(fitted, 'column')} of {len(matrix):,}; --json has all"


def trace_lines(netlist: Netlist, states: Trace, literal: bool, width: int, unicode: bool) -> Iterator[str]:
    """The state at the source and after each stage. Of many stages, the first and last are shown."""
    names = ["source", *(shown(stage.name[:40], unicode) for stage in netlist.stages)]
    first, hidden, last = ends(range(len(names)), MOST_STAGES)
    margin = 2 + max(columns(names[k]) for k in (*first, *last))
    unnamed = False
    for k, (_, state) in enumerate(states):
        if k in first or k in last:
            held = sites.after(netlist, k, literal) if k else sites.entering(netlist)
            unnamed |= netlist.kets is None or bool((held[lit_modes(state) % netlist.paths] < 0).any())
            for number, line in enumerate(
                superposition(state, _kets(netlist, held), width - margin, unicode)
            ):
                name = "" if number else names[k]
                yield name + " " * (margin - columns(name)) + line
        elif k == len(first):
            yield f"... {counted(hidden, 'more stage')}; --json has them all"
    if unnamed and not target_of(netlist).has_couplers:
        yield "Inside this bench a path is no fixed site. With --target cubes -O0 each is named by its site."
    elif unnamed and netlist.preserve and not literal:
        yield "The optimizer renumbers paths. A program at -O0 names each by its site."


def trace_records(netlist: Netlist, states: Trace, literal: bool) -> list[dict[str, object]]:
    """For each stage, the amplitude of every lit mode after it."""
    records: list[dict[str, object]] = []
    for k, (name, state) in islice(enumerate(states), 1, None):
        modes, kets = lit_modes(state), _kets(netlist, sites.after(netlist, k, literal))
        amplitudes = {
            ket(mode, netlist.paths, kets): [value.real, value.imag]
            for mode, value in zip(modes.tolist(), state.ravel()[modes].tolist(), strict=True)
        }
        records.append({"stage": name, "amplitudes": amplitudes})
    return records


def _kets(netlist: Netlist, held: Ints) -> Labels:
    """The label of each path of the bench, given the program's path that each one holds, or -1."""
    kets = netlist.kets or ()
    return Labels(len(held), lambda path: kets[held[path]] if 0 <= held[path] < len(kets) else f"path {path}")
