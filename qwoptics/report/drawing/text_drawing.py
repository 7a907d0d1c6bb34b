"""A bench drawn with characters, for a terminal."""

from __future__ import annotations

import textwrap

from qwoptics.core.diagnostics import fault
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.parts import DISPLACER, Part
from qwoptics.report.drawing.choosing import StageChoice, fans_out
from qwoptics.report.drawing.diagram import Column, Diagram, Item, Lane, Panel, arrange, swap_rounds
from qwoptics.report.drawing.folding import Piece, Ruler, fold, narrowest
from qwoptics.report.drawing.schedule_maps import schedule_lines
from qwoptics.report.drawing.symbols import is_ordered, symbol_of
from qwoptics.report.spelling import columns as cells
from qwoptics.report.spelling import counted, shown

_FRAMES = {False: tuple("╭╮╰╯─┊"), True: tuple("╔╗╚╝═║")}
_ASCII = str.maketrans("╭╮╰╯─┊╔╗╚╝═║│┄●○◆╳╲╱⟩►»°…┬┴◄·", "++++-:####=#|.*o%X\\/>>>d~++<.")
_FRAME = 4
MOST_LINES = 2000
_ADVICE = "draw less with --stage, widen the terminal, or write a picture with -o bench.svg"


def text_drawing(
    netlist: Netlist, stage: StageChoice = None, *, width: int = 80, unicode: bool = True
) -> str:
    """The bench in rows of at most `width` cells; in ASCII, if not `unicode`."""
    diagram = arrange(netlist, stage, most_swaps=max((width - 24) // 2, 2))
    painter = _Painter(diagram, width, unicode)
    needed = painter.margin + narrowest(diagram, painter.ruler) + 1
    if needed > width:
        message = f"this drawing needs a terminal of {needed} columns, and this one has {width}"
        raise fault("limit", message, netlist.span, _ADVICE)
    rows = fold(diagram, painter.ruler, width - painter.margin - 1)
    if (height := len(rows) * (2 * len(diagram.lanes) + 3)) > MOST_LINES:
        message = (
            f"this drawing is too large to read in a terminal: {height:,} lines, of at most {MOST_LINES:,}"
        )
        raise fault("limit", message, netlist.span, _ADVICE)
    blocks = [[painter.fit(diagram.title, width)]] if diagram.title else []
    blocks += [painter.row(row, index == 0, index == len(rows) - 1) for index, row in enumerate(rows)]
    blocks.append(painter.legend())
    blocks += [schedule_lines(schedule, width, unicode) for schedule in diagram.schedules]
    text = "\n\n".join("\n".join(line.rstrip() for line in block) for block in blocks if block)
    return text if unicode else text.translate(_ASCII)


def _item_width(item: Item) -> int:
    if item.kind is DISPLACER:
        return max(len(_heading(item)), 2 * _longest_walk(item) + 2)
    body = 2 * len(swap_rounds(item)) + 1 if item.to else len(item.settings) + 2
    return max(body, len(item.name), 3)


def _heading(item: Item) -> str:
    return f"{item.name} {item.settings}".removesuffix(" by 1") if item.kind is DISPLACER else item.name


def _longest_walk(item: Item) -> int:
    """The most lanes that any beam walks off in a displacer."""
    return max((1 if to is None else to - lane for lane, to in item.walks), default=0)


def _column_width(column: Column) -> int:
    return max(map(_item_width, column.items), default=2) + 1


def _meaning(kind: Part) -> str:
    """A kind's entry in the legend."""
    marks = symbol_of(kind).marks
    if kind.role in ("coupler", "permuter") or kind is DISPLACER:
        first_port = f", first port {marks[0]}" if is_ordered(kind) else ""
        return f"{marks} {kind.title}{first_port}"
    return f"{kind.symbol if marks == '{}' else 'a'.join(marks)} {kind.title}"


def _way_back(panel: Panel) -> str:
    return f"◄ {counted(panel.rounds, 'round')}" if panel.rounds else ""


def _beam(lit: frozenset[int], lane: int) -> str:
    return "─" if lane in lit else "┄"


def _column(column: Column, lanes: int) -> list[str]:
    """The text of one column. Each lane, which is a drawn path, has a line for names and one for its beam."""
    width = _column_width(column)
    middle = (width - 2) // 2
    grid = []
    for lane in range(lanes):
        beam = _beam(column.lit, lane) * middle + _beam(column.lit_after, lane) * (width - middle)
        grid += [[" "] * width, list(beam)]

    def centre(line: int, text: str) -> None:
        start = (width - 1 - len(text)) // 2
        grid[line][start : start + len(text)] = text

    for item in column.items:
        marks, top = symbol_of(item.kind).marks, 2 * item.span.start
        centre(top, _heading(item))
        if item.to:
            _cross(grid, item, column.lit)
            continue
        if item.kind is DISPLACER:
            _walk_off(grid, item)
            continue
        for line in range(top + 2, 2 * item.span.stop - 1):
            centre(line, " │ ")
        if item.kind.role == "coupler":
            centre(top + 2, item.settings)
            for lane, port in zip(item.lanes, marks, strict=True):
                centre(2 * lane + 1, port)
        else:
            for lane in item.lanes:
                text = item.settings if lane == item.lanes[0] else "│".center(len(item.settings))
                centre(2 * lane + 1, text.join(marks))
    return ["".join(line) for line in grid]


def _walk_off(grid: list[list[str]], item: Item) -> None:
    """Draw a displacer into the grid: V goes straight, and H slants from ┬ to ┴ under other beams."""
    width, arrivals = len(grid[0]), {to for _, to in item.walks}
    last = 2 * _longest_walk(item)
    for lane in item.span:
        straight = "─" if lane in item.straight else "┄"
        grid[2 * lane + 1][:] = (straight * last).ljust(width, "─" if lane in arrivals else straight)
    for lane, to in item.walks:
        grid[2 * lane + 1][0] = "┬" if lane in item.straight else "╮"
        for x in range(1, 2 if to is None else 2 * (to - lane)):
            if 2 * lane + 1 + x < len(grid):
                grid[2 * lane + 1 + x][x] = "╲"
        if to is not None:
            x = 2 * (to - lane)
            grid[2 * to + 1][x:] = ("┴" if to in item.straight else "╰").ljust(width - x, "─")


def _cross(grid: list[list[str]], item: Item, lit: frozenset[int]) -> None:
    """Draw a permuter into the grid, as beams that cross."""
    rounds = swap_rounds(item)
    width = len(grid[0])
    left = (width - 2 - 2 * len(rounds)) // 2
    beams = {lane: _beam(lit, lane) for lane in item.span}
    for lane in item.span:
        grid[2 * lane + 1][:] = beams[lane] * width
    for x, swaps in zip(range(left, width, 2), rounds, strict=False):
        for lane in swaps:
            beams[lane], beams[lane + 1] = beams[lane + 1], beams[lane]
            grid[2 * lane + 1][x:] = "╲ ╱".ljust(width - x, beams[lane])
            grid[2 * lane + 2][x + 1] = "╳"
            grid[2 * lane + 3][x:] = "╱ ╲".ljust(width - x, beams[lane + 1])


class _Painter:
    """Draws the rows of one diagram, with the margins that they all share."""

    def __init__(self, diagram: Diagram, width: int, unicode: bool) -> None:
        self.diagram, self.width, self.unicode = diagram, width, unicode
        numbers = [str(lane.path) for lane in diagram.lanes]
        self.numbers = [number.rjust(max(map(len, numbers))) for number in numbers]
        self.kets = self._kets([lane.ket for lane in diagram.lanes])
        if any(lane.ket != str(lane.path) for lane in diagram.lanes):
            self.kets = [f"{number} {ket}" for number, ket in zip(self.numbers, self.kets, strict=True)]
        if diagram.target.loops:
            self.numbers = self.kets = [""]
        self.photons = max(1, *(len(lane.source) for lane in diagram.lanes))
        self.margin = cells(self.kets[0]) + self.photons + 2
        exits = self._kets([lane.exit for lane in diagram.lanes])
        self.ends = [
            self._end(lane, ket and ket + " ") for lane, ket in zip(diagram.lanes, exits, strict=True)
        ]
        tail = max(map(cells, self.ends))
        self.ruler = Ruler(_column_width, self._title_width, _FRAME, tail)

    def _title_width(self, panel: Panel) -> int:
        return max(cells(shown(panel.title, self.unicode)), len(_way_back(panel))) + 5

    def fit(self, text: str, most: int) -> str:
        """A user's text in at most `most` cells."""
        text = shown(text, self.unicode)
        if cells(text) <= most:
            return text
        while text and cells(text) >= most:
            text = text[:-1]
        return text + "…"

    def row(self, pieces: list[Piece], first: bool, last: bool) -> list[str]:
        lit = pieces[0].columns[0].lit if pieces else self.diagram.panels[-1].columns[-1].lit_after
        left, right = [" " * self.margin], [""]
        for index, lane in enumerate(self.diagram.lanes):
            if first:
                sent = f"{lane.source}►" if lane.source else _beam(lit, index)
                start = f"{self.kets[index]} {sent.rjust(self.photons + 1)}"
            else:
                start = f"{self.numbers[index]} »{_beam(lit, index)}".rjust(self.margin)
            left += [" " * self.margin, start]
            right += ["", self.ends[index] if last else "»"]
        blocks = [[*left, left[0]], *map(self._box, pieces), [*right, ""]]
        lines = ["".join(line) for line in zip(*blocks, strict=True)]
        if not fans_out(self.diagram.target):
            return lines
        # A fan of beams reads best without its dark lanes.
        columns = [column for piece in pieces for column in piece.columns]
        used = {lane for column in columns for lane in column.lit | column.lit_after} or lit
        used |= {item.lanes[0] for column in columns for item in column.items}
        shown_lines = len(lines) if last else 2 * max(used, default=0) + 3
        return [line.replace("┄", " ") for line in (*lines[:-1][:shown_lines], lines[-1])]

    def legend(self) -> list[str]:
        lanes = self.diagram.lanes
        kinds = sorted(self.diagram.kinds, key=lambda kind: kind.role != "plate")
        entries = [_meaning(kind) for kind in kinds]
        if any(lane.source for lane in lanes):
            entries.append("► source")
        if any(lane.detectors for lane in lanes):
            entries.append("D detector")
        if self.diagram.target.has_couplers and len(self.diagram.panels[0].columns[0].lit) < len(lanes):
            entries.append("┄ no light")
        if not self.unicode and any(kind.role == "plate" for kind in kinds):
            entries.append("angles in degrees (d)")
        unbroken = "   ".join(entry.replace(" ", "\0") for entry in entries)
        lines = textwrap.wrap(unbroken, self.width, break_on_hyphens=False)
        notes = [line for note in self.diagram.notes for line in textwrap.wrap(note, self.width)]
        return [line.replace("\0", " ") for line in lines] + notes

    def _kets(self, names: list[str]) -> list[str]:
        """The names as kets, padded to one width."""
        kets = [f"|{self.fit(name, max(self.width // 5, 2))}⟩" if name else "" for name in names]
        return [" " * (max(map(cells, kets)) - cells(ket)) + ket for ket in kets]

    def _end(self, lane: Lane, ket: str) -> str:
        most = max((self.width - self.margin - cells(ket) - 1) // max(len(lane.detectors), 1) - 6, 1)
        return ket + "  ".join(
            f"D{f'({polarization})' if polarization else ''} {self.fit(label, most)}"
            for polarization, label in lane.detectors
        )

    def _box(self, piece: Piece) -> list[str]:
        """The lines of a stage's box. Its columns are centred if the title is wider than they are."""
        top_left, top_right, low_left, low_right, edge, side = _FRAMES[piece.panel.oracle]
        if not piece.opens:
            top_left = low_left = edge
        if not piece.closes:
            top_right = low_right = edge
        inner = piece.width - 3
        title = f" {self.fit(piece.panel.title, inner - 2)} " if piece.panel.title else ""
        columns = [_column(column, len(self.diagram.lanes)) for column in piece.columns]
        spare = inner - sum(len(column[0]) for column in columns)
        lines = [f"{top_left}{title}{edge * (inner - cells(title))}{top_right} "]
        for line, parts in enumerate(zip(*columns, strict=True)):
            if line % 2:
                before = _beam(piece.columns[0].lit, line // 2)
                after = _beam(piece.columns[-1].lit_after, line // 2)
                opening, closing = before, after
            else:
                before = after = " "
                opening, closing = side if piece.opens else " ", side if piece.closes else " "
            body = before * ((spare + 1) // 2) + "".join(parts) + after * (spare // 2)
            lines.append(opening + body + closing + after)
        back = f" {_way_back(piece.panel)} " if piece.panel.rounds else ""
        return [*lines, f"{low_left}{back[:inner].center(inner, edge)}{low_right} "]
