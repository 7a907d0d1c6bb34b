"""An alignment procedure in words, for a student who stands at the table."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence

from qwoptics.core.diagnostics import printable
from qwoptics.lab.alignment.steps import Alignment, Place, Step, TableBeam
from qwoptics.lab.layout.table import Hole
from qwoptics.report import tables
from qwoptics.report.layout.captions import meaning
from qwoptics.report.layout.rows import hole_text
from qwoptics.report.names import angle_text
from qwoptics.report.spelling import counted
from qwoptics.report.tables import Block, Table
from qwoptics.report.trims import HEADINGS, described, trim_rows

_ZEROS = (
    "First find the zero of each wave plate's mount. Cross two polarizers, the first one horizontal, so that"
    " the meter behind them is dark. Put the plate between them, and turn it until the meter is dark again."
    " An axis is now horizontal: if the maker's mark of the fast axis is upright, turn a further 90°. Note"
    " the reading. Every angle below is measured from it, clockwise as seen along the beam."
)
_SET_UP = (
    "Build the bench as `qwoptics sheet{flag}` lists it, with every trim in place{first}. Send in a laser of"
    " the photons' wavelength and polarization, overlap the beams wherever they meet, and measure the power"
    " that enters. The powers below are shares of that, for ideal parts."
)
_ORDER = (
    "Take the steps in order, since none disturbs an earlier one. After each, take out the meter, the"
    " polarizer and any blocks, and put back the dials."
)
_SCALE = (
    "In each step, note how far the trim moves between least and most power, which is 180°. You need that"
    " scale to add degrees at the trim, which means lengthening the optical path of what it delays."
)
_PATHS = (
    "Paths are numbered as on the sheet, which gives the source's. In a displacer V keeps its path, and H"
    " goes on to the path whose number is greater by the displacer's `by`."
)
_SPARE_PLATE = "Besides the meter and a polarizer, these steps need a spare quarter-wave plate."
_POLARIZERS = {
    "H": "a horizontal polarizer",
    "V": "a vertical polarizer",
    "D": "a polarizer at 45°",
    "A": "a polarizer at 135°",
    "R": "a quarter-wave plate at 0° and then a polarizer at 45°",
    "L": "a quarter-wave plate at 0° and then a polarizer at 135°",
}
_DONE = (
    "The table is now aligned{settings}. Do not take any part out, or the phases are lost. To correct for"
    " drift without these steps, take counts with the trims turned by known amounts, and give them to"
    " `qwoptics fit --free trims`."
)
_LOOP = (
    "Match the polarization axes of the two fibres of each delay to those of the loop, and make the fibres'"
    " losses equal: a difference of a few percent pulls a long walk to one side. `qwoptics fit --free"
    " imbalance` finds what is left of it from the counts after each step."
)


def alignment_blocks(alignment: Alignment, width: int | None = None) -> list[Block]:
    """The whole procedure. With a `width`, as in a terminal, paragraphs are wrapped to it."""
    blocks = [f"Aligning {printable(alignment.name) or 'the bench'}", *_blocks(alignment)]
    return [_wrapped(each, min(width, 100)) if width and isinstance(each, str) else each for each in blocks]


def alignment_markdown(alignment: Alignment) -> str:
    """Each step gets a heading. Only the title holds a user's text, so the rest may keep its backticks."""
    title, *rest = tables.markdown_chunks(f"Aligning {alignment.name or 'the bench'}", _blocks(alignment))
    return title + "".join(rest).replace("\\`", "`").replace("\nStep ", "\n## Step ")


def alignment_html(alignment: Alignment) -> str:
    return tables.html(alignment_blocks(alignment))


def _wrapped(paragraph: str, width: int) -> str:
    """A step's later lines are indented under its number."""
    head, *rest = paragraph.split("\n")
    lines = textwrap.wrap(head, max(width, 20), break_on_hyphens=False)
    for line in rest:
        lines += textwrap.wrap(line, max(width, 20), initial_indent=" " * 2, subsequent_indent=" " * 4)
    return "\n".join(lines)


def _blocks(alignment: Alignment) -> Iterator[Block]:
    yield _ZEROS
    if alignment.loop_phases is not None:
        yield from _loop(alignment.loop_phases)
        return
    if not alignment.steps:
        yield "No outcome of this bench depends on a stray phase, so it has no trims to set."
        return
    swept = alignment.settings > 1
    yield _SET_UP.format(
        flag=" --layout" if alignment.layout else "",
        first=" and the dials in the first setting" if swept else "",
    )
    if alignment.has_dephaser:
        yield "Align with full coherence, and add the dephasing afterwards."
    yield Table(
        HEADINGS, rows=trim_rows(alignment.trims, alignment.layout), title="Trims", whole="-o align.md"
    )
    if not alignment.layout:
        yield _PATHS
    if any(step.polarizer in ("R", "L") for step in alignment.steps):
        yield _SPARE_PLATE
    yield f"{_ORDER} {_SCALE}"
    names = _names_of_holes(alignment)
    trims = described(alignment.trims, alignment.layout)
    for number, (step, (what, where)) in enumerate(zip(alignment.steps, trims, strict=True), 1):
        title = f"Step {number}: {step.turn}, {what}" + ("" if what.startswith("the tilt") else f" {where}")
        yield "\n".join([title, *_instructions(step, alignment, names)])
    yield _DONE.format(settings=f", for all {alignment.settings:,} settings" if swept else "")


def _loop(delays: Sequence[str]) -> Iterator[str]:
    if delays:
        yield (
            f"This loop has {counted(len(delays), 'phase')} to set and hold: that between the two fibres of"
            f" {_listed(delays)}. Take counts, and `qwoptics fit --free {','.join(delays)}` gives"
            " how far each is off. Then `qwoptics sheet --calibration` says what to add."
        )
    else:
        yield (
            "This loop has no phase to set. Routes that meet have passed the same fibres equally often, so"
            " the phases of the fibres need only hold still while a pulse goes round."
        )
    yield _LOOP


def _instructions(step: Step, alignment: Alignment, names: dict[Hole, str]) -> Iterator[str]:
    def turns(angles: dict[str, float]) -> str:
        return _listed([f"{name} to {angle_text(angle, 2)}°" for name, angle in angles.items()])

    if step.dials:
        yield f"Turn {turns(dict(step.dials))}."
    if step.block:
        yield f"Block {_listed([_beam(place, names) for place in step.block], '; ')}."
    behind = f", behind {_POLARIZERS[step.polarizer]}" if step.polarizer else ""
    yield f"Put the meter in {_beam(step.watch, names)}{behind}."
    decimals = 1 if step.power[1] > 0.05 else 2
    least, most = (f"{round(100 * share, decimals):g}%" for share in step.power)
    aim = f"Turn {step.turn} until the power is {step.until}. It swings between {least} and {most}."
    yield f"{aim} Then {'add' if step.then > 0 else 'take away'} {abs(step.then):.1f}°." if step.then else aim
    if step.dials:
        yield f"Turn back {turns({name: alignment.angles[name] for name in step.dials})}."


def _names_of_holes(alignment: Alignment) -> dict[Hole, str]:
    if not (layout := alignment.layout):
        return {}
    names = {glass.at: "the glass" for glass in layout.glass}
    names |= {each.at: each.name or f"the {meaning(each.type)}" for each in layout.elements}
    return names | {trim.at: trim.name for trim in layout.trims}


def _beam(place: Place, names: dict[Hole, str]) -> str:
    if isinstance(place, TableBeam):
        return f"the beam that goes {place.heading} from {names[place.at]} at {hole_text(place.at)}"
    return f"the beam on path {place.path} just after {place.after}"


def _listed(items: Sequence[str], comma: str = ", ") -> str:
    return items[0] if len(items) == 1 else f"{comma.join(items[:-1])} and {items[-1]}"
