"""A bench as the data from which the page's script works out its light.

The script knows the roles of parts, and no part by name: each matrix comes from the table, as a Fourier
series in the part's angle.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from qwoptics.core.arrays import Complexes, Floats
from qwoptics.core.darkness import DARK_SHARE, DARK_SHARE_MIXED
from qwoptics.core.diagnostics import Span, fault, printable
from qwoptics.optics.layer import SPANNING, Layer
from qwoptics.optics.names import NamedPart, named_parts
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.parts import ANGLE, Part, Setting
from qwoptics.optics.targets import target_of
from qwoptics.optics.transfers import dense
from qwoptics.report import sites
from qwoptics.report.drawing.choosing import free_entrances
from qwoptics.report.names import setting_value

MOST_PATHS = 4096
MOST_WORK = 10**7
"""How many 2 by 2 products one turn of a dial may take."""
MOST_SETTINGS = 4096
MOST_VARYING = 2 * 10**6
"""The most values that the dials which turn may have between them, over all settings."""

_ADVICE = "`qwoptics run` gives its probabilities, and an .svg its schematic"
_SAMPLES = 32
_CYCLE = 720
"""In degrees. A series has the terms exp(2πi·k·angle / _CYCLE), so k = 1 is a half angle."""
_ROUNDING = 1e-13

Data = dict[str, Any]


def model(netlist: Netlist) -> Data:
    """What light.js takes as `bench`. Modes are numbered 2·path + polarization.

    Parts that differ only in angle and place share a `kind`. `labels` has those with a detector or a
    pick-off, `bars` gives the index of each mode's label or -1, and `order` lists the labels' indices as the
    picture shows them.
    """
    mixed = _is_mixed(netlist)
    stages: list[Data] = [
        {"name": printable(stage.name), "rounds": stage.rounds, "layers": [[] for _ in stage.layers]}
        for stage in netlist.stages
    ]
    labels = netlist.watching.labels
    sinks = {label: found for label in netlist.sink_labels if (found := labels.find(label)) is not None}
    watched = sorted({*netlist.outcomes.ravel().tolist(), *sinks.values()} - {-1})
    bar_of = {outcome: bar for bar, outcome in enumerate(watched)}
    kinds: dict[object, Data] = {}

    def kind_number(kind: Part, settings: Mapping[str, Any]) -> int:
        key = kind, *settings.items()
        if key not in kinds:
            kinds[key] = {"number": len(kinds), **_kind(kind, settings, netlist.span)}
            if kind.role == "sink":
                kinds[key]["bar"] = bar_of[sinks[settings["label"]]]
        return int(kinds[key]["number"])

    for part in named_parts(netlist):
        entry = _part(part, netlist.stages[part.stage].layers[part.layer])
        entry["kind"] = kind_number(part.kind, part.settings)
        if varies := {key: values.tolist() for key, values in part.varies.items()}:
            entry["varies"] = {}
            if angles := varies.pop(ANGLE.name, None):
                entry["varies"]["degrees"] = angles if part.degrees is None else [[[each]] for each in angles]
            if varies:
                others = (dict(zip(varies, each, strict=True)) for each in zip(*varies.values(), strict=True))
                entry["varies"]["kinds"] = [
                    kind_number(part.kind, {**part.settings, **each}) for each in others
                ]
        stages[part.stage]["layers"][part.layer].append(entry)
    bars = [bar_of.get(outcome, -1) for outcome in netlist.outcomes.T.ravel().tolist()]
    return {
        "paths": netlist.paths,
        "timeBins": target_of(netlist).loops,
        "binNames": _bin_names(netlist),
        "mixed": mixed,
        "darkShare": DARK_SHARE_MIXED if mixed else DARK_SHARE,
        "sources": [2 * each.path + each.polarization for each in netlist.all_sources],
        "overlap": netlist.overlap,
        "entrances": free_entrances(netlist),
        "kinds": list(kinds.values()),
        "stages": stages,
        "labels": [printable(labels[outcome]) for outcome in watched],
        "bars": bars,
        "order": [bar for bar in dict.fromkeys([*bars, *range(len(watched))]) if bar >= 0],
        "settings": [
            printable(", ".join(f"{name} = {setting_value(value)}" for name, value in setting.items()))
            for setting in netlist.settings
        ],
    }


def _bin_names(netlist: Netlist) -> list[str]:
    """What each time bin stands for when it leaves the loop: the site, or else its detectors' labels.

    The list is empty if that is not known, because there is no loop or a delay follows it.
    """
    looped = [index for index, stage in enumerate(netlist.stages) if stage.rounds]
    later = (layer for stage in netlist.stages[looped[0] + 1 :] for layer in stage.layers) if looped else ()
    if not looped or any(layer.kind.role == "displacer" for layer in later):
        return []
    if netlist.detectors is None:
        kets = netlist.kets or ()
        return [printable(kets[k]) if 0 <= k < len(kets) else "" for k in sites.leaving(netlist).tolist()]
    labels = netlist.watching.labels
    return [
        printable(" / ".join(labels[outcome] for outcome in dict.fromkeys(pair) if outcome >= 0))
        for pair in netlist.outcomes.T.tolist()
    ]


def series(kind: Part, settings: Mapping[str, Any], span: Span) -> list[tuple[float, list[float]]]:
    """Terms (f, c) such that the sum of c·exp(i·f·angle) is the part's matrix, and then its matrix for V.

    Each c lists the eight entries by rows, as real and imaginary parts.
    """

    def matrices(degrees: Floats) -> Complexes:
        found = kind.matrices({**settings, ANGLE.name: degrees} if _has_dial(kind) else settings)
        both = [np.broadcast_to(dense(found[k]), (len(degrees), 2, 2)) for k in (0, -1)]
        return np.stack(both, axis=1).reshape(-1, 8)

    angles = np.arange(_SAMPLES) * _CYCLE / _SAMPLES
    terms = np.fft.fft(matrices(angles), axis=0) / _SAMPLES
    kept = abs(terms).max(axis=1) > _ROUNDING
    terms, frequencies = terms[kept], np.fft.fftfreq(_SAMPLES, _CYCLE / _SAMPLES)[kept] * 360
    between = angles + np.sqrt(2)
    summed = np.exp(1j * np.outer(np.radians(between), frequencies)) @ terms
    if not np.allclose(summed, matrices(between), rtol=0, atol=_SAMPLES * _ROUNDING):
        message = f"a page cannot turn the dial of a {kind.title}: its matrix is no short Fourier series"
        raise fault("unsupported", message, span)
    return list(zip(frequencies.tolist(), terms.view(float).tolist(), strict=True))


def _has_dial(kind: Part) -> bool:
    return ANGLE in kind.settings or kind.role == "modulator"


def _kind(kind: Part, settings: Mapping[str, Any], span: Span) -> Data:
    return {
        "title": kind.title,
        "help": kind.help,
        "role": kind.role,
        "lossy": not kind.unitary,
        "period": kind.period or 360,
        "settings": settings,
        "facts": [_fact(each, settings[each.name]) for each in kind.settings if each.name in settings],
        "series": series(kind, settings, span),
    }


def _fact(setting: Setting, value: Any) -> str:
    text = printable(value) if setting.unit == "text" else f"{value:g}"
    return f"{setting.name} {text}{'°' * (setting.unit == 'degrees')}"


def _part(part: NamedPart, layer: Layer) -> Data:
    """Without `paths` or `bins`, it stands in every path. `degrees` is by round, and then by bin."""
    entry: Data = {"name": part.name}
    schedule = [row.tolist() for row in layer.schedule]
    if schedule:
        entry["bins" if part.kind.role == "sink" else "degrees"] = schedule
    elif part.kind.role not in SPANNING:
        entry["paths"] = part.paths
    if part.degrees is not None:
        entry["degrees"] = [[part.degrees]]
    return entry | {"to": part.to} if part.to else entry


def _is_mixed(netlist: Netlist) -> bool:
    return any(kind.role == "dephaser" for kind in netlist.kinds)


def require_small_sweep(span: Span, settings: int, angles: int = 0) -> None:
    """Refuse a sweep with too many settings for the page's list, or too many angles for its file."""
    for number, most, what in (settings, MOST_SETTINGS, "settings"), (angles, MOST_VARYING, "angles"):
        if number > most:
            message = f"this sweep is too large for a page: {number:,} {what}, where the most is {most:,}"
            raise fault("limit", message, span, "take fewer points, or choose one with --setting K")


def require_few_paths(span: Span, paths: int) -> None:
    if paths > MOST_PATHS:
        size = f"at least {paths:,} paths, where the most is {MOST_PATHS:,}"
        message = f"this bench is too large for a page: {size}"
        raise fault("limit", message, span, _ADVICE)


def require_room(netlist: Netlist) -> None:
    """Refuse a bench whose light the page's script could not work out while a dial is turned."""
    angles = sum(each.size for layer in netlist.layers() for each in layer.varies.values())
    require_small_sweep(netlist.span, len(netlist.settings), angles)
    mixed = _is_mixed(netlist)
    paths, photons = netlist.paths, max(len(netlist.sources), 1)
    if mixed and photons > 1:
        raise fault(
            "unsupported", "several photons cannot dephase, and this bench has a dephaser", netlist.span
        )
    require_few_paths(netlist.span, paths)
    # A density matrix has 2·paths columns, and meets each layer from both sides.
    columns = 4 * paths if mixed else photons
    passes = sum(max(len(stage.layers), 1) * (stage.rounds or 1) for stage in netlist.stages)
    if (work := passes * paths * columns) > MOST_WORK:
        cause = "with its dephasers, a" if mixed else "a"
        message = f"this bench is too large for a page: {cause} turn of a dial takes {work:,} products"
        raise fault("limit", f"{message}, where the most is {MOST_WORK:,}", netlist.span, _ADVICE)
