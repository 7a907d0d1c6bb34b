"""Draws a layout in the terminal: with names and angles if they fit, or else one character for each hole."""

from __future__ import annotations

import textwrap

from qwoptics.lab.layout.table import Hole, Layout
from qwoptics.report.layout.captions import caption, meaning, summary, trim_caption, turning_note
from qwoptics.report.spelling import columns, shown

_MARKS = {
    "source": "►>",
    "entrance": "►>",
    "exit": "▷E",
    "mirror": "╱/",
    "bs": "◇B",
    "pbs": "◆P",
    "hwp": "HH",
    "qwp": "QQ",
    "phase": "φF",
    "detector": "DD",
    "dump": "■#",
    "glass": "gg",
    "trim": "TT",
    "piezo": "MM",
    "empty": "oo",
    "hole": "·.",
    "east": "─-",
    "north": "│|",
    "crossing": "┼+",
}
"""The character for each thing on the table: first in Unicode, then in ASCII."""
_OTHER_PLATE = "*"
_SEE_MORE = "-o table.svg draws it in full, and `qwoptics sheet --layout` lists each hole."


def table_text(layout: Layout, width: int, unicode: bool) -> str:
    """The table from above with north at the top, a scale in holes, and a key, within `width` columns."""
    marks = {name: both[not unicode] for name, both in _MARKS.items()}
    types = {element.at: element.type for element in layout.elements}
    types |= {glass.at: "empty" if glass.at in layout.oracle_holes else "glass" for glass in layout.glass}
    types |= {trim.at: "piezo" if trim.means == "mirror" else "trim" for trim in layout.trims}
    marks |= {type: _OTHER_PLATE for type in types.values() if type not in marks}
    words = {}
    for element in layout.elements:
        name, value = caption(element)
        value = f"-{element.minus}" if element.minus else element.polarization or value
        words[element.at] = shown(name, unicode), shown(value, unicode)
    words |= {trim.at: trim_caption(trim) for trim in layout.trims}
    room = width - len(str(layout.size[1])) - 1
    pitches = [4] * layout.size[0]
    for (x, _), pair in words.items():
        pitches[x] = max(pitches[x], *(columns(word) + 2 for word in pair))
    notes = []
    if sum(pitches) <= room:
        body = _drawn(layout, pitches, types, words, marks)
        notes.append(turning_note(layout))
        if "bs" in types.values():
            notes.append(
                "A beam splitter marked -east gives a -1 to light that comes heading east and is turned."
            )
    elif 2 * layout.size[0] <= room:
        body = _drawn(layout, [2] * layout.size[0], types, {}, marks)
        notes.append(f"There is no room here for names: {_SEE_MORE}")
    else:
        body, types = [], {}
        notes.append(f"The table is too wide for this terminal: {_SEE_MORE}")
    meanings = {type: meaning(type) for type in types.values()}
    key = "   ".join(f"{marks[type]} {text}".replace(" ", "\0") for type, text in meanings.items())
    head = _wrapped([shown(layout.name, unicode), shown(summary(layout), unicode)], width)
    return "\n".join([*head, "", *body, *[""] * bool(body), *_wrapped([key, *notes], width)])


def _wrapped(texts: list[str], width: int) -> list[str]:
    """Wrap each text to `width`. A NUL in it stands for a non-breaking space."""
    rows = (row for text in texts for row in textwrap.wrap(text, max(width, 1), break_on_hyphens=False))
    return [row.replace("\0", " ") for row in rows]


def _drawn(
    layout: Layout,
    pitches: list[int],
    types: dict[Hole, str],
    words: dict[Hole, tuple[str, str]],
    marks: dict[str, str],
) -> list[str]:
    """The lines of the drawing. `pitches` has the width in characters of each column of holes.

    With `words`, each row of holes has a line of names above it and a line of settings below.
    """
    east: set[Hole] = set()
    north: set[Hole] = set()
    for (x0, y0), (x1, y1) in layout.beams:
        east.update((x, y0) for x in range(x0, x1))
        north.update((x0, y) for y in range(y0, y1))
    margin = len(str(layout.size[1] - 1)) + 1
    rows = []
    for y in reversed(range(layout.size[1])):
        above, level, below = " " * margin, f"{y:>{margin - 1}} ", " " * margin
        for x, pitch in enumerate(pitches):
            hole = x, y
            passing = ("hole", "east", "north", "crossing")[(hole in east) + 2 * (hole in north)]
            level += marks[types.get(hole, passing)] + (marks["east"] if hole in east else " ") * (pitch - 1)
            name, value = (word + " " * (pitch - 1 - columns(word)) for word in words.get(hole, ("", "")))
            above += (marks["north"] if hole in north else " ") + name
            below += (marks["north"] if (x, y - 1) in north else " ") + value
        rows += [above, level, below] if words else [level]
    every = 1 if words else 5
    scale = "".join(str(x).ljust(sum(pitches[x : x + every])) for x in range(0, len(pitches), every))
    if not rows[0].strip():
        del rows[0]
    return [row.rstrip() for row in (*rows, " " * margin + scale)]
