"""A setting sheet for the terminal, as Markdown and as CSV."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice, zip_longest

from qwoptics.core.diagnostics import fault, printable
from qwoptics.lab.layout.table import Element, Hole
from qwoptics.optics.names import NamedPart
from qwoptics.optics.netlist import BOTH, Netlist
from qwoptics.optics.parts import COUNTED, MODULATOR
from qwoptics.optics.targets import CUBES
from qwoptics.report import sheet_targets, tables
from qwoptics.report.datasets import text_cell
from qwoptics.report.layout import captions
from qwoptics.report.layout import rows as table_rows
from qwoptics.report.names import angle_text, is_watched
from qwoptics.report.sheet import Entry, Sheet
from qwoptics.report.spelling import counted
from qwoptics.report.tables import MOST_ROWS, Block, Table

_MOST_PATHS = 16
"""Of one permuter in the terminal."""
_READ_DECIMALS, _DATA_DECIMALS = 6, 10
_CHUNK = 1024
_PLACE = ("name", "stage", "type", "paths")
_REFLECTIONS = (
    "Wave plate angles hold after an even number of reflections, counting mirrors and beam splitters."
    " After an odd number, negate them. --layout places the mirrors, and gives the angles for that table."
)
_PLACE_ON_TABLE = ("name", "stage", "type", "hole", "heading")
_ON_TABLE = ("x", "y", "heading", "minus", "label", "note")
_AS_SEEN = (
    "Angles are as seen along the beam, on this table: {}."
    " A beam splitter gives a -1 to the light that it turns from the heading marked minus."
)


def blocks(sheet: Sheet, width: int | None) -> Iterator[Block]:
    """The tables and the lines between them. `width` is the terminal's, if they are for one."""
    for block in _blocks(sheet, width):
        if isinstance(block, str):
            yield printable(block)
        else:
            in_csv = block.title.startswith("Parts")
            yield replace(block, whole="-o sheet.csv or -o sheet.md" if in_csv else "-o sheet.md")


def markdown_chunks(sheet: Sheet) -> Iterator[str]:
    return tables.markdown_chunks("Setting sheet", blocks(sheet, None))


def csv_chunks(sheet: Sheet) -> Iterator[str]:
    """A header and a row a part. With several files, each has a column for the parts that change."""
    files = sheet.files if len(sheet.files) > 1 else ()
    names = {stage.name for bench in sheet.benches for stage in bench.stages}
    stages = {name: text_cell(name) for name in names}

    layers = [layer for bench in sheet.benches for layer in bench.layers()]
    names |= {layer.settings_of(0)["label"] for layer in layers if layer.kind.role == "sink"}
    wide = ["through"] * any(layer.wide for layer in layers)
    settings = list({key: 0 for layer in layers for key in layer.settings})

    glass = {
        "glass_before" + f" #{number}" * bool(files): own
        for number, own in enumerate(map(sheet_targets.glass_before, sheet.benches), 1)
        if own
    }

    def row(entry: Entry) -> list[str]:
        part = entry.part
        paths = part.paths[:1] if _is_wide(part) else part.paths
        cells = [part.name, stages[entry.stage], part.kind.name, _numbers(paths), _numbers(part.to)]
        cells.append("" if entry.versions else _angle(part.degrees, _DATA_DECIMALS))
        if sheet.calibration:
            cells.append("" if entry.versions else _angle(sheet.dial(part), _DATA_DECIMALS))
            cells.append("" if part.degrees is None else "yes" if sheet.is_calibrated(part) else "no")
            cells += [_angle(sheet.trim(part), _DATA_DECIMALS)] * bool(sheet.calibration.phases)
        if sheet.layouts:
            cells += _on_table(sheet.element(part), notes)
        cells += [_setting(sheet, each, _DATA_DECIMALS) for each in entry.versions] or [""] * len(files)
        cells += [str(part.paths[-1]) if _is_wide(part) else ""] if wide else []
        values = (part.settings.get(key, "") for key in settings)
        cells += [text_cell(value) if isinstance(value, str) else _value(value) for value in values]
        return cells + [own.get(part.name, "") for own in glass.values()]

    rows: Iterator[list[str]] = map(row, sheet.entries())
    dials = ["dial", "calibrated", *["trim"] * bool(sheet.calibration.phases)] if sheet.calibration else []
    placed = _ON_TABLE if sheet.layouts else ()
    header = [*_PLACE, "to", "degrees", *dials, *placed, *map(text_cell, files), *wide, *settings, *glass]
    if sheet.layouts:
        notes, others = table_rows.notes(sheet.layouts), table_rows.extras(sheet.layouts)
        names |= {each.label or "" for each in others}
        blanks = [""] * (3 + len(dials))
        rows = chain(
            rows,
            (
                ["", "", e.type, *blanks, *_on_table(e, notes), *[""] * (len(files) + len(settings))]
                for e in others
            ),
        )
    return _csv(header, rows, (*names, *files))


def schedule_chunks(sheet: Sheet) -> Iterator[str]:
    """A header, and a row for each bin with light in each round."""
    bench, *others = sheet.benches
    names = sheet_targets.switched(bench)
    if others or not names:
        message = (
            "a schedule is of one bench" if others else "this bench has no modulator or switch to schedule"
        )
        raise fault("unsupported", message, bench.span)
    header = ["stage", "round", "bin", *["time_ns"] * sheet_targets.is_timed(sheet.loop), *names]
    rows = sheet_targets.schedule_rows(bench, sheet.loop, _DATA_DECIMALS)
    stages = {stage.name: text_cell(stage.name) for stage in bench.stages}
    return _csv(header, ([stages[stage], *cells] for stage, *cells in rows), stages)


def _csv(header: list[str], rows: Iterator[list[str]], names: Iterable[str]) -> Iterator[str]:
    chunk = [header]
    if not all(name.isascii() for name in names):
        yield "\ufeff"  # Without the mark, Excel does not take a file for UTF-8.
    while chunk:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(chunk)
        yield text.getvalue()
        chunk = list(islice(rows, _CHUNK))


def _on_table(element: Element, notes: dict[Hole, str]) -> list[str]:
    label = text_cell(element.polarization or element.label or "")
    # An oracle's plate may share its hole with the glass that stands in for it.
    note = "" if element.heading else notes.get(element.at, "")
    return [*map(str, element.at), element.heading or "", element.minus or "", label, note]


def _numbers(numbers: Sequence[int], most: int | None = None) -> str:
    return " ".join(map(str, numbers[:most])) + (" ..." if most and len(numbers) > most else "")


def _angle(degrees: float | None, decimals: int, unit: str = "") -> str:
    return "" if degrees is None else angle_text(degrees, decimals) + unit


def _value(setting: float | str) -> str:
    return setting if isinstance(setting, str) else f"{setting:.10g}"


def _is_wide(part: NamedPart) -> bool:
    return len(part.paths) > 1 and part.kind.role in ("plate", "sink")


def _setting(sheet: Sheet, part: NamedPart | None, decimals: int, unit: str = "") -> str:
    return "out" if part is None else _angle(sheet.dial(part), decimals, unit) or "in"


def _headings(sheet: Sheet) -> Sequence[str]:
    return _PLACE_ON_TABLE if sheet.layouts else _PLACE


def _place(sheet: Sheet, entry: Entry, most_paths: int | None) -> list[str]:
    part = entry.part
    kind = part.kind.name + "".join(f" {key}={_value(value)}" for key, value in part.settings.items())
    if sheet.layouts:
        element = sheet.element(part)
        return [part.name, entry.stage, kind, table_rows.hole_text(element.at), table_rows.facing(element)]
    paths = _numbers(part.paths, most_paths) + (f" to {_numbers(part.to, most_paths)}" if part.to else "")
    if _is_wide(part):
        paths = sheet_targets.extent(part.paths[0], part.paths[-1])
    elif not part.paths:
        paths = "as scheduled" if part.kind.role == "sink" else "all"
    return [part.name, entry.stage, kind, paths]


def _blocks(sheet: Sheet, width: int | None) -> Iterator[Block]:
    """The tables and the lines between them. `width` is the terminal's, if they are for one."""
    several = len(sheet.benches) > 1
    most_paths = None if width is None else _MOST_PATHS
    uncalibrated: list[str] = []

    def noted(entry: Entry) -> Entry:
        if sheet.calibration and entry.part.degrees is not None and not sheet.is_calibrated(entry.part):
            uncalibrated.extend([entry.part.name] * (len(uncalibrated) <= _MOST_PATHS))
        return entry

    def row(entry: Entry) -> list[str]:
        angles = [entry.part.degrees, sheet.dial(entry.part)] if sheet.calibration else [entry.part.degrees]
        return _place(sheet, entry, most_paths) + [_angle(angle, _READ_DECIMALS, "°") for angle in angles]

    title = "Parts that stay" if several else f"Parts of {sheet.benches[0].name or sheet.files[0]}"
    fixed = (row(noted(entry)) for entry in sheet.entries() if not entry.versions)
    yield Table(
        _headings(sheet), ["angle", "dial"] if sheet.calibration else ["angle"], rows=fixed, title=title
    )
    if several:
        yield from _changes(sheet, [noted(entry) for entry in sheet.entries() if entry.versions], width)
    if uncalibrated:
        yield f"Not in the calibration, so taken as ideal mounts: {_some(uncalibrated)}."
    if sheet.calibration and not sheet.layouts:
        mirrored = [name for name, mount in sheet.calibration.mounts.items() if mount.mirrored]
        if mirrored:
            yield f"These dials already allow for an odd number of reflections: {_some(mirrored)}."
    if sheet.calibration and sheet.calibration.phases and (trims := list(_trim_rows(sheet))):
        yield Table(["part", "where"], ["add"], rows=trims, title="Phases to trim, from the calibration")
    if sheet.layouts:
        yield from _table_blocks(sheet)
    else:
        if any(bench.target == CUBES.name for bench in sheet.benches):
            yield _REFLECTIONS
        yield from _target_blocks(sheet)
        yield from _ends(sheet, most_paths)
    yield _bill(sheet)


def _some(names: list[str]) -> str:
    return ", ".join(names[:_MOST_PATHS]) + ", ..." * (len(names) > _MOST_PATHS)


def _trim_rows(sheet: Sheet) -> Iterator[list[str]]:
    for part in (entry.part for entry in sheet.entries()):
        if trim := sheet.trim(part):
            yield [part.name, _arm(sheet, part), _angle(trim, _READ_DECIMALS, "°")]


def _arm(sheet: Sheet, part: NamedPart) -> str:
    """Where a calibration's phase is. A layout numbers no paths, so there it goes by the beam's heading."""
    if sheet.layouts:
        return f"in the beam that meets it heading {sheet.layouts[0].second_paths[part.name]}"
    return f"on path {part.paths[1]}, just before it" if part.paths else "on H, against V"


def _target_blocks(sheet: Sheet) -> Iterator[Block]:
    for number, (bench, left) in enumerate(zip_longest(sheet.benches, sheet.light_left), 1):
        suffix = f" for #{number}" * (len(sheet.benches) > 1)
        for stage in bench.stages:
            if stage.rounds:
                rounds = counted(stage.rounds, "round")
                yield f"Light makes {rounds} of the stage '{stage.name}'{suffix}. A path is a time bin."
        yield from sheet_targets.glass_listing(bench, suffix)
        yield from sheet_targets.loop_listings(bench, sheet.loop, left, suffix)


def _table_blocks(sheet: Sheet) -> Iterator[Block]:
    layout = sheet.layouts[0]
    yield _AS_SEEN.format(captions.summary(layout))
    yield Table(
        ["what", "hole", "heading", "label"],
        [],
        rows=table_rows.unnamed_rows(layout),
        title="Also on the table",
    )
    if layout.interferometers:
        headings = ["arms meet at", "trim the arm from", "with", "second path heads"]
        yield Table(headings, [], rows=table_rows.trim_rows(layout), title="Phases to trim, in this order")
    if glass := list(table_rows.glass_rows(sheet.layouts)):
        yield Table(["hole", "as thick as", "makes up for"], [], rows=glass, title="Plain glass")


def _changes(sheet: Sheet, entries: list[Entry], width: int | None) -> Iterator[Block]:
    numbers = [f"#{number}" for number in range(1, len(sheet.files) + 1)]
    benches = zip(numbers, sheet.files, sheet.benches, strict=True)
    yield Table(
        ["number", "file", "name"],
        [],
        rows=[[n, file, bench.name] for n, file, bench in benches],
        title="Files",
    )
    if not entries:
        scheduled = any(MODULATOR in bench.kinds for bench in sheet.benches)
        yield "No part changes between these files." + " Each has its own schedule." * scheduled
        return
    places = [_place(sheet, entry, None if width is None else _MOST_PATHS) for entry in entries]
    settings = [[_setting(sheet, part, _READ_DECIMALS, "°") for part in entry.versions] for entry in entries]
    taken = sum(max(map(len, column)) + 2 for column in zip(_headings(sheet), *places, strict=True)) - 2
    widths = [max(map(len, column)) + 2 for column in zip(numbers, *settings, strict=True)]
    title = f"Parts that change: the {'dial' if sheet.calibration else 'angle'} for each file"
    start = 0
    for stop in range(1, len(numbers) + 1):
        if stop == len(numbers) or (width and taken + sum(widths[start : stop + 1]) > width):
            rows = [place + row[start:stop] for place, row in zip(places, settings, strict=True)]
            yield Table(_headings(sheet), numbers[start:stop], rows=rows, title=title)
            start = stop


def _ends(sheet: Sheet, most: int | None) -> Iterator[Table]:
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
    if is_watched(bench):
        each = bench.watching
        for path, polarization, outcome in zip(each.paths, each.polarizations, each.outcomes, strict=True):
            yield (
                "detector",
                str(path),
                "both" if polarization == BOTH else "HV"[polarization],
                each.labels[outcome],
            )


def _bill(sheet: Sheet) -> Table:
    numbers = sheet.bill()
    totalled = [(kind.title, numbers[kind.name]) for kind in COUNTED if numbers[kind.name]]
    extras = [sheet_targets.extras(bench) for bench in sheet.benches]
    titles = dict.fromkeys(chain.from_iterable(extras))
    others = [(title, max(each.get(title, 0) for each in extras)) for title in titles]
    others = table_rows.billed(sheet.layouts) if sheet.layouts else others
    rows = [*totalled, ("total", sum(number for _, number in totalled))]
    rows += [(f"also: {title}", number) for title, number in others if number]
    title = "Bill of parts" + (", enough for any one file" if len(sheet.benches) > 1 else "")
    return Table(["part"], ["number"], rows=[[name, f"{number:,}"] for name, number in rows], title=title)
