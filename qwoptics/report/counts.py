"""Counts of parts as tables: the paper's Fig. 8, and a bench stage by stage."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from math import ceil

from qwoptics.optics.count_rows import CountRow, Stages
from qwoptics.optics.counting import tally
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.parts import COUNTED
from qwoptics.report.spelling import counted
from qwoptics.report.tables import Bar, Block, Table, ends

MOST_STAGES = 18
_MOST_DIALS = 16
_SHORTEST_BAR = 16

_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii")
_TITLES = {"deutsch-jozsa": "Table I: Deutsch-Jozsa", "bernstein-vazirani": "Table II: Bernstein-Vazirani"}


def figure8(tables: Mapping[str, Sequence[CountRow]], width: int, unicode: bool) -> list[Block]:
    """A table for each algorithm and scheme, and what dropping the ancilla saves."""
    blocks: list[Block] = []
    for algorithm, rows in tables.items():
        schemes = {row.scheme: [other for other in rows if other.scheme == row.scheme] for row in rows}
        for scheme, own in schemes.items():
            secrets = algorithm == "bernstein-vazirani"
            blocks.append(_scheme_table(f"{_TITLES[algorithm]}, {scheme}", own, secrets, width, unicode))
        if len(schemes) == 2:
            blocks.append(_saving(schemes["ancilla"], schemes["no-ancilla"]))
    kept, removed = _shades(unicode)
    blocks.append(
        f"Bars: {kept} a part that stays, {removed} one that the optimizer removes. PS: phase shifter. "
        "Parts by kind are the literal bench's. Source, detectors and permuters are free."
    )
    return blocks


def _scheme_table(title: str, rows: Sequence[CountRow], secrets: bool, width: int, unicode: bool) -> Table:
    kinds = [part for part in COUNTED if any(getattr(row.literal, part.name) for row in rows)]
    headings = [part.symbol for part in kinds] + ["literal", "optimized", "depth"]
    words = ["secret"] if secrets else ["", "f"]
    lines = [
        [
            *([row.name] if secrets else [numeral, row.name]),
            *(str(getattr(row.literal, part.name)) for part in kinds),
            str(row.literal.total),
            str(row.optimized.total),
            _change(row.literal.depth, row.optimized.depth, unicode),
        ]
        for numeral, row in zip(_ROMAN, rows, strict=False)
    ]
    sums = [sum(getattr(row.literal, part.name) for row in rows) for part in kinds]
    last = ["all", *[""] * (not secrets), *map(str, [*sums, *_totals(rows)]), ""]
    widths = [max(map(len, column)) for column in zip([*words, *headings], *lines, last, strict=True)]
    longest, room = max(row.literal.total for row in rows), width - sum(widths) - 2 * len(widths)
    if room < _SHORTEST_BAR:
        return Table(words, headings, [], lines, title, total=last)
    cells = min(longest, room)
    for line, row in zip(lines, rows, strict=True):
        before, after = (ceil(each.total * cells / longest) for each in (row.literal, row.optimized))
        line.append(_bar(before, after, unicode))
    return Table(words, headings, [""], lines, title, total=[*last, ""])


def _totals(rows: Sequence[CountRow]) -> tuple[int, int]:
    return sum(row.literal.total for row in rows), sum(row.optimized.total for row in rows)


def _saving(ancilla: Sequence[CountRow], without: Sequence[CountRow]) -> str:
    """A sentence on how many parts the scheme without the ancilla saves, over a whole table."""
    literal, optimized = (
        f"{more - fewer} of {more} {level} parts ({1 - fewer / more:.0%})"
        for level, more, fewer in zip(
            ("literal", "optimized"), _totals(ancilla), _totals(without), strict=True
        )
    )
    return f"The no-ancilla scheme saves {literal},\nand {optimized}."


def _shades(unicode: bool) -> tuple[str, str]:
    return ("█", "░") if unicode else ("#", ".")


def _bar(literal: int, optimized: int, unicode: bool) -> Bar:
    """A bar of `literal` cells, in which those that the optimizer removes are pale."""
    kept, removed = _shades(unicode)
    return Bar(kept * optimized + removed * (literal - optimized))


def _change(literal: int, optimized: int, unicode: bool) -> str:
    return f"{literal:,} {'→' if unicode else '->'} {optimized:,}"


def stage_counts(netlist: Netlist) -> Stages:
    """The parts of each kind in each stage. Stages that share a name add up."""
    stages: Stages = {}
    for stage in netlist.stages:
        stages.setdefault(stage.name, Counter()).update(tally(stage.layers))
    return stages


def stage_table(row: CountRow, unicode: bool) -> Table:
    """One bench. Each cell is the literal count and then the optimized one."""
    literal, optimized = row.stages
    turning = Counter(row.turning.values())
    kinds = [part for part in COUNTED if getattr(row.literal, part.name) or getattr(row.optimized, part.name)]

    def line(title: str, names: Sequence[str]) -> list[str]:
        before, after = (
            [sum(stages[name][part.name] for name in names if name in stages) for part in kinds]
            for stages in (literal, optimized)
        )
        pairs = zip([*before, sum(before)], [*after, sum(after)], strict=True)
        cells = [title, *(_change(a, b, unicode) if a or b else "" for a, b in pairs)]
        turns = sum(turning[name] for name in names)
        return [*cells, f"{turns:,}" if turns else ""] if row.settings else cells

    names = list(literal | optimized)
    first, hidden, last = ends(names, MOST_STAGES)
    lines = [line(name[:200], [name]) for name in first]
    if hidden:
        lines.append(line(f"... {hidden:,} more", names[len(first) : len(first) + hidden]))
    lines += [line(name[:200], [name]) for name in last]
    others = ", ".join(
        f"{field} {_change(getattr(row.literal, field), getattr(row.optimized, field), unicode)}"
        for field in ("depth", "paths", "permuters", "detectors")
    )
    heading = f"{row.name}{f' ({row.scheme})' if row.scheme else ''}: literal → optimized"
    numbers = [*(part.symbol for part in kinds), "total"]
    notes = [others + (f", rounds {row.rounds:,}" if row.rounds else "")]
    notes += [f"Loop: {note}." for note in row.notes]
    if row.settings:
        numbers.append("turning")
        dials = ", ".join(list(row.turning)[:_MOST_DIALS]) + (
            ", ..." if len(row.turning) > _MOST_DIALS else ""
        )
        notes.append(f"One bench for {counted(row.settings, 'setting')}. Dials that turn: {dials or 'none'}.")
    return Table(["stage"], numbers, [], lines, heading, total=line("all", names), notes=notes)


def comparison(rows: Sequence[CountRow], unicode: bool) -> Table:
    """Several benches, a line each."""
    lines = []
    scale = min(1, 16 / max(1, *(row.literal.total for row in rows)))
    for row in rows:
        before, after = row.literal, row.optimized
        depth = _change(before.depth, after.depth, unicode)
        shaded = _bar(ceil(before.total * scale), ceil(after.total * scale), unicode)
        lines.append([row.name, f"{before.total:,}", f"{after.total:,}", depth, shaded])
    return Table(["file"], ["literal", "optimized", "depth"], [""], lines, counted(len(rows), "file"))
