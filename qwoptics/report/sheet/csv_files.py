"""The CSV files of a sheet: its parts, a loop's schedule, and the plan of a sweep. Each comes in chunks."""

from __future__ import annotations

import csv
import io
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from qwoptics.core.coincidences import Coincidences, require_outcomes
from qwoptics.core.diagnostics import fault, quoted
from qwoptics.core.labels import Labels
from qwoptics.lab.layout.table import Element, Hole
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.targets import target_of
from qwoptics.report import trims
from qwoptics.report.datasets import text_cell
from qwoptics.report.layout import rows as table_rows
from qwoptics.report.schedules import is_timed, schedule_rows, scheduled_parts
from qwoptics.report.sheet import cells
from qwoptics.report.sheet.contents import Entry, SheetContents, TrimGroup
from qwoptics.report.views import view_of

_DECIMALS = 10
_CELLS_IN_CHUNK = 8192
_ON_TABLE = ("x", "y", "heading", "minus", "label", "note")


def parts_chunks(sheet: SheetContents) -> Iterator[str]:
    """A header, and a row for each part; and for each trim, given a layout or degrees to add there.

    With several files, each has a column for the parts that change.
    """
    files = sheet.files if len(sheet.files) > 1 else ()
    texts = {stage.name for bench in sheet.benches for stage in bench.stages}
    stages = {name: text_cell(name) for name in texts}
    layers = [layer for bench in sheet.benches for layer in bench.layers()]
    texts |= {layer.settings_of(0)["label"] for layer in layers if layer.kind.role == "sink"}
    wide = any(layer.wide for layer in layers)
    keys = list({key: 0 for layer in layers for key in layer.settings})
    has_phases = bool(sheet.calibration and (sheet.calibration.phases or sheet.calibration.trims))
    trim_groups = list(sheet.trim_groups()) if sheet.layouts or has_phases else []
    swept = bool(sheet.benches[0].settings)
    renamed = bool(files) and any(entry.own_names for entry in sheet.entries())
    notes = table_rows.notes(sheet.layouts) if sheet.layouts else {}
    of_targets = [
        (f"{heading} #{index + 1}" if files else heading, index, column)
        for index, bench in enumerate(sheet.benches)
        for heading, column in view_of(target_of(bench)).csv_columns(bench).items()
    ]

    header = [*cells.PLACE, "to", "degrees"]
    if sheet.calibration:
        header += ["dial", "calibrated", "trim"] if has_phases else ["dial", "calibrated"]
    first_on_table = len(header)
    header += [*(_ON_TABLE if sheet.layouts else ()), *map(text_cell, files), *["through"] * wide, *keys]
    header += [heading for heading, _, _ in of_targets] + ["turns"] * swept
    header += [f"name #{number}" for number in range(1, len(files) + 1) if renamed]
    noted = bool(trim_groups) and not sheet.layouts
    header += ["note"] * noted

    def row(entry: Entry) -> list[str]:
        part = entry.part
        paths = part.paths[:1] if cells.is_wide(part) else part.paths
        made = [part.name, stages[entry.stage], part.kind.name, cells.numbers(paths), cells.numbers(part.to)]
        made.append("" if entry.versions else cells.angle(part.degrees, _DECIMALS))
        if sheet.calibration:
            made.append("" if entry.versions else cells.angle(sheet.dial(part), _DECIMALS))
            made.append("" if part.degrees is None else "yes" if sheet.is_calibrated(part) else "no")
        if has_phases:
            made.append(cells.angle(sheet.trim(part) if sheet.trims_its_arms else None, _DECIMALS))
        if sheet.layouts:
            made += _on_table(sheet.element(part), notes)
        made += [cells.version(sheet, each, _DECIMALS) for each in entry.versions] or [""] * len(files)
        if wide:
            made.append(str(part.paths[-1]) if cells.is_wide(part) else "")
        values = (part.settings.get(key, "") for key in keys)
        made += [text_cell(value) if isinstance(value, str) else cells.value(value) for value in values]
        names = entry.own_names or [each.name if each else "" for each in entry.versions]
        names = names or [part.name] * len(sheet.benches)
        made += [column.get(names[index], "") for _, index, column in of_targets]
        if swept:
            made.append("yes" if part.varies else "")
        return [*made, *(names if renamed else ()), *[""] * noted]

    def unnamed_row(element: Element) -> list[str]:
        made = ["", "", element.type, *[""] * (first_on_table - 3), *_on_table(element, notes)]
        return made + [""] * (len(header) - len(made))

    def trim_rows(group: TrimGroup) -> Iterator[list[str]]:
        places = {each.name: each for each in group.layout.trims} if group.layout else {}
        for name, what, where, delays in trims.trim_rows(group.trims):
            made = {
                "name": name,
                "type": "trim",
                "note": f"{what}, {where}{group.suffix}; it delays {delays}",
            }
            if name in group.turns:
                made["trim"] = cells.angle(group.turns[name], _DECIMALS)
            if place := places.get(name):
                made |= {"x": str(place.at[0]), "y": str(place.at[1]), "heading": place.heading}
                if place.means == "mirror":  # As for any mirror, the heading is that of the arriving light.
                    made |= {"type": "mirror", "heading": "east" if place.heading == "north" else "north"}
            yield [made.get(heading, "") for heading in header]

    unnamed = table_rows.extras(sheet.layouts) if sheet.layouts else []
    piezos = {each.at for layout in sheet.layouts for each in layout.trims if each.means == "mirror"}
    unnamed = [each for each in unnamed if each.at not in piezos]  # These have a trim's row instead.
    texts |= {each.label or "" for each in unnamed}
    rows = chain(map(row, sheet.entries()), map(unnamed_row, unnamed), *map(trim_rows, trim_groups))
    return _csv(header, rows, texts)


def schedule_chunks(sheet: SheetContents) -> Iterator[str]:
    """A header, and a row for each bin with light in each round; and in each setting, if there are any."""
    bench = _only_bench(sheet, "a schedule")
    if not (names := scheduled_parts(bench)):
        raise fault("unsupported", "this bench has no modulator or switch to schedule", bench.span)
    swept = bool(bench.settings)
    header = [*["setting"] * swept, "stage", "round", "bin", *["time_ns"] * is_timed(sheet.loop), *names]
    stages = {stage.name: text_cell(stage.name) for stage in bench.stages}
    rows = (
        [*[str(index + 1)] * swept, stages[stage], *rest]
        for index in range(len(bench.settings) or 1)
        for stage, *rest in schedule_rows(bench.at_setting(index), sheet.loop, _DECIMALS)
    )
    return _csv(header, rows, stages)


def plan_chunks(sheet: SheetContents) -> Iterator[str]:
    """A row for each setting: its values, the reading of each dial that turns, and room for its counts."""
    bench = _only_bench(sheet, "a plan")
    settings = bench.settings or [{}]
    outcomes = _outcomes(bench)
    header = [*settings[0], *(dial.heading for dial in sheet.turning), *outcomes]
    heading, times = Counter(header).most_common(1)[0] if header else ("", 0)
    if times > 1:
        message = f"two columns of the plan would have the heading {quoted(heading)}"
        raise fault("conflict", message, bench.span, "give the parameter or the outcome another name")

    def row(index: int) -> list[str]:
        values = (settings[index][name] for name in settings[0])
        made = [text_cell(value) if isinstance(value, str) else str(value) for value in values]
        for _, readings, is_angle in sheet.turning:
            made.append(cells.angle(readings[index], _DECIMALS) if is_angle else cells.value(readings[index]))
        return made + [""] * len(outcomes)

    texts = {value for setting in settings for value in setting.values() if isinstance(value, str)}
    return _csv([*map(text_cell, header)], map(row, range(len(settings))), texts)


def _outcomes(bench: Netlist) -> list[str]:
    """The labels that have a detector or a pick-off. Several photons have an outcome for each coincidence."""
    watching = bench.watching
    seen = {watching.labels[outcome] for outcome in set(watching.outcomes.tolist())}.union(bench.sink_labels)
    labels = sorted(seen, key=lambda label: watching.labels.find(label) or 0)
    if len(bench.sources) < 2:
        return labels
    require_outcomes(len(labels), len(bench.sources), bench.span)
    return list(Coincidences(Labels.of(labels), len(bench.sources)))


def _only_bench(sheet: SheetContents, what: str) -> Netlist:
    if len(sheet.benches) > 1:
        advice = "give one file; its `sweep` can hold several settings"
        raise fault("unsupported", f"{what} is of one bench", sheet.benches[0].span, advice)
    return sheet.benches[0]


def _on_table(element: Element, notes: dict[Hole, str]) -> list[str]:
    label = text_cell(element.polarization or element.label or "")
    # An oracle's plate may share its hole with the glass that stands in for it.
    note = "" if element.heading else notes.get(element.at, "")
    return [*map(str, element.at), element.heading or "", element.minus or "", label, note]


def _csv(header: list[str], rows: Iterator[list[str]], texts: Iterable[str]) -> Iterator[str]:
    """`texts` are the users' texts that will be in the rows."""
    if not all(text.isascii() for text in chain(header, texts)):
        yield "\ufeff"  # Without this byte-order mark, Excel does not take a file for UTF-8.
    chunk = [header]
    while chunk:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(chunk)
        yield text.getvalue()
        chunk = list(islice(rows, 1 + _CELLS_IN_CHUNK // max(len(header), 1)))
