"""A setting sheet for people: its tables and the lines between them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice, zip_longest

from qwoptics.optics.calibration import Calibration
from qwoptics.optics.dials import has_axis
from qwoptics.optics.netlist import BOTH, Netlist
from qwoptics.optics.parts import COUNTED, MODULATOR
from qwoptics.optics.targets import target_of
from qwoptics.report import tables, trims
from qwoptics.report.bill import most_photons_at_a_detector
from qwoptics.report.layout import captions
from qwoptics.report.layout import rows as table_rows
from qwoptics.report.names import extent, setting_value, shows_detectors
from qwoptics.report.sheet import cells
from qwoptics.report.sheet.contents import Entry, SheetContents
from qwoptics.report.spelling import columns, counted
from qwoptics.report.tables import MOST_ROWS, Block, Table
from qwoptics.report.views import SheetBench, view_of

_MOST_PATHS = 16
"""The most paths of one permuter, or names in one sentence, that a terminal shows."""
_MOST_DIALS = 24
"""The most dials whose readings in each setting a terminal shows."""
_DECIMALS = 6
_PHASE_DECIMALS = 2
"""Of the phases to add, which come from a fit and are set by hand."""
_PLACE_ON_TABLE = ("name", "stage", "type", "hole", "heading")
_SENSE = (
    "A wave plate's angle is that of its fast axis from horizontal."
    " It is positive clockwise, as seen in the direction in which the light travels."
)
_ADDING = "Add these degrees, from the calibration, by lengthening the optical path of what the trim delays."
_AS_SEEN = (
    "Angles are as seen along the beam, on this table: {}."
    " A beam splitter gives a -1 to the light that it turns from the heading marked minus."
)


def blocks(sheet: SheetContents, width: int | None) -> Iterator[Block]:
    """The whole sheet. `width` is that of the terminal or notebook, or None for a file."""
    for block in _blocks(sheet, width):
        if isinstance(block, Table) and block.whole == Table.whole:
            in_csv = block.title.startswith("Parts")
            block = replace(block, whole="-o sheet.csv or -o sheet.md" if in_csv else "-o sheet.md")
        yield block


def markdown_chunks(sheet: SheetContents) -> Iterator[str]:
    return tables.markdown_chunks("Setting sheet", blocks(sheet, None))


def _headings(sheet: SheetContents) -> Sequence[str]:
    return _PLACE_ON_TABLE if sheet.layouts else cells.PLACE


def _place(sheet: SheetContents, entry: Entry, most_paths: int | None) -> list[str]:
    part = entry.part
    kind = part.kind.name + "".join(f" {key}={cells.value(value)}" for key, value in part.settings.items())
    if sheet.layouts:
        element = sheet.element(part)
        return [part.name, entry.stage, kind, table_rows.hole_text(element.at), table_rows.facing(element)]
    paths = cells.numbers(part.paths, most_paths) + (
        f" to {cells.numbers(part.to, most_paths)}" if part.to else ""
    )
    if cells.is_wide(part):
        paths = extent(part.paths[0], part.paths[-1])
    elif not part.paths:
        paths = "as scheduled" if part.kind.role == "sink" else "all"
    return [part.name, entry.stage, kind, paths]


def _blocks(sheet: SheetContents, width: int | None) -> Iterator[Block]:
    several, swept = len(sheet.benches) > 1, bool(sheet.benches[0].settings)
    most_paths = None if width is None else _MOST_PATHS

    def row(entry: Entry) -> list[str]:
        angles = [entry.part.degrees, sheet.dial(entry.part)] if sheet.calibration else [entry.part.degrees]
        made = _place(sheet, entry, most_paths) + [cells.angle(angle, _DECIMALS, "°") for angle in angles]
        return [*made, "turns" if entry.part.varies else ""] if swept else made

    title = "Parts that stay" if several else f"Parts of {sheet.benches[0].name or sheet.files[0]}"
    fixed = (row(entry) for entry in sheet.entries() if not entry.versions)
    yield Table(
        _headings(sheet), ["angle", "dial"] if sheet.calibration else ["angle"], [""] * swept, fixed, title
    )
    if swept:
        yield from _settings(sheet, width)
    if several:
        yield from _changes(sheet, [entry for entry in sheet.entries() if entry.versions], width)
    if sheet.calibration:
        yield from _uncorrected(sheet, sheet.calibration)
    if sheet.calibration and not sheet.layouts:
        mirrored = [name for name, mount in sheet.calibration.mounts.items() if mount.mirrored]
        if mirrored:
            yield f"These dials already allow for an odd number of reflections: {_some(mirrored)}."
    if sheet.calibration and sheet.trims_its_arms and (arms := list(_arm_rows(sheet))):
        yield Table(["part", "where"], ["add"], rows=arms, title="Phases to add, from the calibration")
    if any(has_axis(kind) for bench in sheet.benches for kind in bench.kinds):
        yield _SENSE
    if sheet.layouts:
        yield from _table_blocks(sheet)
    else:
        yield from filter(None, dict.fromkeys(view_of(target_of(each)).angle_note for each in sheet.benches))
        yield from _target_blocks(sheet)
        yield from _ends(sheet, most_paths)
    yield from _trims(sheet)
    yield _bill(sheet)


def _uncorrected(sheet: SheetContents, calibration: Calibration) -> Iterator[str]:
    """What the dials of this sheet do not make up for."""
    mounted = (entry.part for entry in sheet.entries() if entry.part.degrees is not None)
    names = (part.name for part in mounted if not sheet.is_calibrated(part))
    # A mount that is listed only for its reflections or its sense has no zero of its own either.
    guessed = [name for name, mount in calibration.mounts.items() if mount.zero and not mount.determined]
    if missing := list(islice((name for name in names if name not in guessed), _MOST_PATHS + 1)):
        yield f"Not in the calibration, so taken as ideal mounts: {_some(missing)}."
    if guessed:
        yield f"Not calibrated, as no fit has determined their zeros one by one: {_some(guessed)}."
    if flaws := [f"{kind} of {name}" for name, own in calibration.parts.items() for kind in own]:
        yield f"These settings do not correct the {_some(flaws)}. `run --dials` shows what that costs."


def _some(names: list[str]) -> str:
    return ", ".join(names[:_MOST_PATHS]) + (", ..." if len(names) > _MOST_PATHS else "")


def _arm_rows(sheet: SheetContents) -> Iterator[list[str]]:
    for part in (entry.part for entry in sheet.entries()):
        if trim := sheet.trim(part):
            where = f"on path {part.paths[1]}, just before it" if part.paths else "on H, against V"
            yield [part.name, where, cells.angle(trim, _PHASE_DECIMALS, "°")]


def _trims(sheet: SheetContents) -> Iterator[Block]:
    for suffix, listed, layout, turns in sheet.trim_groups():
        rows = trims.trim_rows(listed, layout)
        for row in rows if turns else ():
            row.append(cells.angle(turns[row[0]], _PHASE_DECIMALS, "°"))
        note = _ADDING if turns else "`qwoptics align` gives the steps that set them."
        yield Table(trims.HEADINGS, ["add"] if turns else [], rows=rows, title=f"Trims{suffix}", notes=[note])
    pairs = zip(sheet.benches, sheet.trims, strict=False)
    if any(listed is None and not target_of(bench).loops for bench, listed in pairs):
        yield "This bench is too large for its trims to be listed."


def _target_blocks(sheet: SheetContents) -> Iterator[Block]:
    for number, (bench, left) in enumerate(zip_longest(sheet.benches, sheet.light_left), 1):
        suffix = f" for #{number}" if len(sheet.benches) > 1 else ""
        yield from view_of(target_of(bench)).sheet_tables(SheetBench(bench, suffix, sheet.loop, left))


def _table_blocks(sheet: SheetContents) -> Iterator[Block]:
    layout = sheet.layouts[0]
    yield _AS_SEEN.format(captions.summary(layout))
    yield Table(
        ["what", "hole", "heading", "label"],
        [],
        rows=table_rows.unnamed_rows(layout),
        title="Also on the table",
    )
    if glass := list(table_rows.glass_rows(sheet.layouts)):
        yield Table(["hole", "as thick as", "makes up for"], [], rows=glass, title="Plain glass")


def _changes(sheet: SheetContents, entries: list[Entry], width: int | None) -> Iterator[Block]:
    numbers = [f"#{number}" for number in range(1, len(sheet.files) + 1)]
    benches = zip(numbers, sheet.files, sheet.benches, strict=True)
    yield Table(
        ["number", "file", "name"],
        [],
        rows=[[n, file, bench.name] for n, file, bench in benches],
        title="Files",
    )
    if renamed := [[entry.part.name, *entry.own_names] for entry in sheet.entries() if entry.own_names]:
        yield from _folded(
            Table(["name"], numbers, [], renamed, "Parts that a file's own sheet names otherwise"), width
        )
    if not entries:
        scheduled = any(MODULATOR in bench.kinds for bench in sheet.benches)
        yield "No part changes between these files." + (" Each has its own schedule." if scheduled else "")
        return
    rows = [
        _place(sheet, entry, None if width is None else _MOST_PATHS)
        + [cells.version(sheet, part, _DECIMALS, "°") for part in entry.versions]
        for entry in entries
    ]
    title = f"Parts that change: the {'dial' if sheet.calibration else 'angle'} for each file"
    yield from _folded(Table(_headings(sheet), numbers, [], rows, title), width)
    if sheet.swaps_parts:
        yield "After a part goes in or out, align the table again."


def _settings(sheet: SheetContents, width: int | None) -> Iterator[Block]:
    """A row for each setting of a swept bench, with the readings of the dials that turn."""
    bench = sheet.benches[0]
    dials = sheet.turning[: None if width is None else _MOST_DIALS]
    rows = [
        [str(index + 1), *map(setting_value, setting.values())]
        + [
            cells.angle(each[index], _DECIMALS, "°") if angle else f"{each[index]:.6g}"
            for _, each, angle in dials
        ]
        for index, setting in enumerate(islice(bench.settings, None if width is None else MOST_ROWS + 1))
    ]
    title = f"{counted(len(bench.settings), 'setting')}, and what each dial that turns reads"
    headings = [dial.heading for dial in dials]
    yield from _folded(
        Table(["setting", *bench.settings[0]], headings, [], rows, title, whole="--plan plan.csv"), width
    )
    lines = ["The list of parts has the first setting."]
    if len(dials) < len(sheet.turning):
        lines.append(
            f"These are {len(dials)} of {len(sheet.turning):,} dials; --plan plan.csv lists them all."
        )
    if any(layer.kind is MODULATOR and layer.varies for layer in bench.layers()):
        lines.append("Each setting has its own schedule; --schedule times.csv lists them all.")
    yield "\n".join(lines)


def _folded(table: Table, width: int | None) -> Iterator[Table]:
    """The table as several that fit the width. Each repeats the columns of words, and has some numbers."""
    rows, fixed = list(table.rows), len(table.words)
    widths = [2 + max(map(columns, column)) for column in zip(table.headings, *rows, strict=True)]
    start = fixed
    for stop in range(min(fixed + 1, len(widths)), len(widths) + 1):
        if stop == len(widths) or (width and sum(widths[:fixed] + widths[start : stop + 1]) - 2 > width):
            kept = [[*row[:fixed], *row[start:stop]] for row in rows]
            yield replace(table, numbers=table.headings[start:stop], rows=kept)
            start = stop


def _ends(sheet: SheetContents, most: int | None) -> Iterator[Table]:
    """The source and detectors, once for each group of files that share them."""
    groups: dict[tuple[tuple[str, ...], ...], list[str]] = {}
    for number, bench in enumerate(sheet.benches, 1):
        rows = islice(_end_rows(bench), None if most is None else MOST_ROWS + 1)
        groups.setdefault(tuple(rows), []).append(f"#{number}")
    for ends, numbers in groups.items():
        title = "Source and detectors" + (f" for {', '.join(numbers)}" if len(groups) > 1 else "")
        if ends:
            yield Table(["what", "path", "polarization", "label"], [], rows=ends, title=title)


def _end_rows(bench: Netlist) -> Iterator[tuple[str, ...]]:
    for source in bench.all_sources:
        yield "source", str(source.path), "HV"[source.polarization], ""
    if shows_detectors(bench):
        each = bench.watching
        for path, polarization, outcome in zip(each.paths, each.polarizations, each.outcomes, strict=True):
            yield (
                "detector",
                str(path),
                "both" if polarization == BOTH else "HV"[polarization],
                each.labels[outcome],
            )


def _bill(sheet: SheetContents) -> Table:
    numbers = sheet.bill()
    totalled = [(kind.title, numbers[kind.name]) for kind in COUNTED if numbers[kind.name]]
    extras = [view_of(target_of(bench)).bill(bench) for bench in sheet.benches]
    titles = dict.fromkeys(chain.from_iterable(extras))
    others = [(title, max(each.get(title, 0) for each in extras)) for title in titles]
    others = table_rows.billed(sheet.layouts) if sheet.layouts else others
    mounts = [trims.billed(listed or ()) for listed in sheet.trims]
    others += [(title, max(each[title] for each in mounts)) for title in (mounts[0] if mounts else ())]
    rows = [*totalled, ("total", sum(number for _, number in totalled))]
    rows += [(f"also: {title}", number) for title, number in others if number]
    title = "Bill of parts" + (", enough for any one file" if len(sheet.benches) > 1 else "")
    notes = []
    if (photons := max(map(most_photons_at_a_detector, sheet.benches))) > 1:
        notes.append(
            f"Up to {photons} photons can reach one detector together, so the detectors must count photons."
            " One that only clicks reports them as a single photon."
        )
    return Table(
        ["part"], ["number"], [], [[name, f"{number:,}"] for name, number in rows], title, notes=notes
    )
