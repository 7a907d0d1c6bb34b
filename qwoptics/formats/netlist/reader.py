"""Reads a netlist."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np

from qwoptics.core.arrays import Ints
from qwoptics.core.diagnostics import Error, quoted
from qwoptics.core.expect import Expect
from qwoptics.core.labels import BitLabels, Labels
from qwoptics.core.limits import require
from qwoptics.formats.expectations import read_expect
from qwoptics.formats.netlist.arrays import parse_with_arrays
from qwoptics.formats.netlist.detectors import polarization, read_detectors, read_names
from qwoptics.formats.netlist.scan import Bulk, scan
from qwoptics.formats.netlist.stages import StageReader, truth
from qwoptics.formats.syntax.document import (
    Faults,
    Fields,
    items,
    keyword,
    pairs,
    prose,
    repeated,
    text,
    top_keys,
    version,
)
from qwoptics.formats.syntax.expressions import Numbers
from qwoptics.formats.syntax.nodes import Node, Scalar
from qwoptics.optics.netlist import DARK, MEASURE, H, Netlist, Preserved, Source
from qwoptics.optics.targets import DEFAULT, TARGETS, Target
from qwoptics.walk.algorithms import ALGORITHMS, SCHEMES

KEYS = (
    "netlist", "version", "name", "description", "target", "algorithm", "scheme", "preserve", "expect",
    "paths", "kets", "labels", "source", "sources", "overlap", "entrances", "exits", "stages", "detectors",
    "polarization_qubit", "measured_paths", "settings", "unordered",
)  # fmt: skip
SOURCE_KEYS = ("path", "polarization", "entrance")
PRESERVED: dict[str, Preserved] = {name: name for name in get_args(Preserved)}
_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]{0,40})((?:\.[0-9]*)?(?:e[+-]?[0-9]+)?)")
Setting = dict[str, float | int | str]
QUICK_FROM = 20_000
"""The fewest characters for which the quick reader is worth setting up."""


def read_netlist(root: Node, folder: Path) -> Netlist:
    """The netlist in any document. Raises `Error` with every fault."""
    return _read(root, folder, None)


def read_quickly(source: str, name: str, folder: Path) -> Netlist | None:
    """What `read_netlist` makes of a large file that is laid out as the writer does it; otherwise None."""
    if len(source) < QUICK_FROM:
        return None
    if bulk := scan(source, name):
        with suppress(_Misfit):
            return _read(bulk.root, folder, bulk)
    if (root := parse_with_arrays(source, name)) and "netlist" in top_keys(root):
        with suppress(Error):
            return _read(root, folder, None)
    return None


class _Misfit(Exception):
    """The bulk of the file has a fault, which only the general reader can locate."""


def _read(root: Node, folder: Path, bulk: Bulk | None) -> Netlist:
    faults = Faults()
    numbers = Numbers(faults)
    fields = _fields(root, faults)
    paths = fields.required("paths", _paths, numbers)
    target = fields.optional("target", _target) if "target" in fields else DEFAULT
    if target is DEFAULT and fields.misspelt("target"):
        target = None
    settings: tuple[Setting, ...] | None = None if fields.misspelt("settings") else ()
    if "settings" in fields and not fields["settings"].null:
        settings = fields.optional("settings", _settings, faults)
    reader = StageReader(paths, target, numbers, None if settings is None else len(settings))
    if bulk is None:
        stages = fields.required("stages", lambda node: reader.stages(node, fields.keys["stages"]))
    elif (
        target is not DEFAULT
        or (paths is not None and paths < bulk.paths)
        or not bulk.parts.lengths <= {reader.settings}
    ):
        raise _Misfit
    else:
        stages = faults.attempt(bulk.stages, fields.keys["stages"].span)
    # JSON has no other way to leave a key out than null.
    given = {name for name in fields.keys if not fields[name].null}
    listed = bulk.detectors if bulk else None
    if listed is None and "detectors" in given:
        listed = fields.optional("detectors", read_detectors, reader)
    labels = fields.optional("labels", read_names, numbers) if "labels" in given else None
    entrances = fields.optional("entrances", _places, reader, "entrances") if "entrances" in given else None
    exits = fields.optional("exits", _places, reader, "exits") if "exits" in given else None
    measured = "measured_paths" in given
    sources = fields.optional("sources", _sources, reader) if "sources" in given else None
    overlap = fields.optional("overlap", numbers.fraction) if "overlap" in given else None
    if "source" in given and "sources" in given:
        fields.refuse(["sources"], "with 'source'", "list every photon under 'sources'")
    if sources and len(sources) > 2 and overlap not in (None, 1):
        message = f"an overlap below 1 is for two photons, and there are {len(sources):,}"
        faults.error(fields["overlap"], "unsupported", message)
    netlist = Netlist(
        paths or 1,
        stages or (),
        source=fields.optional("source", _source, reader) if "source" in given else None,
        detectors=listed.detectors(labels) if listed else None,
        preserve=fields.optional("preserve", lambda node: PRESERVED[keyword(node, PRESERVED, "quantity")]),
        algorithm=fields.optional("algorithm", keyword, ALGORITHMS, "algorithm"),
        scheme=fields.optional("scheme", keyword, SCHEMES, "scheme"),
        kets=fields.optional("kets", read_names, numbers) if "kets" in given else None,
        unordered=bool(fields.optional("unordered", truth)),
        name=fields.optional("name", prose) or "",
        description=fields.optional("description", prose) or "",
        expect=fields.optional("expect", read_expect, folder, numbers, len(sources or ()) > 1) or Expect(),
        span=root.span,
        settings=settings or (),
        entrances=entrances,
        exits=exits,
        target=(target or DEFAULT).name,
        target_span=fields["target"].span if target not in (None, DEFAULT) else None,
        sources=sources or (),
        overlap=1.0 if overlap is None else overlap,
        polarization_qubit=fields.optional("polarization_qubit", numbers.integer, 0) or 0,
        measured_paths=fields.optional("measured_paths", _places, reader, "measured_paths")
        if measured
        else None,
    )
    if not faults.failed:
        faults.attempt(_require_one_width, netlist, fields)
    if not faults.failed:
        netlist = _fitted(netlist, labels, fields)
    return replace(netlist, warnings=faults.finish())


def _fields(root: Node, faults: Faults) -> Fields:
    """The top-level keys. A later version is the only fault reported, since its keys are not known here."""
    fields = Fields(root, KEYS, faults, "a netlist", {"parts": "stages"})
    for name in "netlist", "version":
        try:
            if name in fields or name == "netlist":
                version(fields[name])
        except Error as error:
            if any(diagnostic.code == "version" for diagnostic in error.diagnostics):
                raise
            faults.add(*error.diagnostics)
    return fields


def _paths(node: Node, numbers: Numbers) -> int:
    paths = numbers.integer(node, 1, what="the number of paths, from 1 up")
    require("paths", paths, node.span)
    return paths


def _target(node: Node) -> Target:
    return TARGETS[keyword(node, TARGETS, "target")]


def _settings(node: Node, faults: Faults) -> tuple[Setting, ...]:
    """Every setting gives a value to the same names."""
    entries = items(node, "a list with a mapping for each setting")
    if not entries:
        raise node.fault("size", "'settings' lists no setting", "remove the key")
    settings = faults.each(_setting, entries)
    for entry, setting in zip(entries, settings, strict=True):
        if setting.keys() != settings[0].keys():
            name = min(setting.keys() ^ settings[0].keys())
            message = f"{quoted(name)} is in only one of this setting and the first"
            raise entry.fault("conflict", message, "give every setting the same names")
    return tuple(settings)


def _setting(node: Node) -> Setting:
    setting: Setting = {}
    keys: dict[str, Node] = {}
    for key, value in pairs(node, "a setting, such as {theta: 0.5, input: H}"):
        name, written = text(key, "a name"), text(value, "a number or a text")
        if keys.setdefault(name, key) is not key:
            raise repeated(key, keys[name])
        bits = name in ("oracle", "input") and not written.strip("01")
        number = _NUMBER.fullmatch(written) if isinstance(value, Scalar) and value.bare and not bits else None
        if number is None or not math.isfinite(float(written)):
            setting[name] = written
        else:
            setting[name] = float(written) if number[1] else int(written)
    return setting


def _sources(node: Node, reader: StageReader) -> tuple[Source, ...]:
    entries = items(node, "a list of sources")
    if not entries:
        raise node.fault("size", "'sources' lists no photon", "remove the key")
    return tuple(reader.faults.each(lambda entry: _source(entry, reader), entries))


def _source(node: Node, reader: StageReader) -> Source:
    fields = Fields(node, SOURCE_KEYS, reader.faults, "a source, such as {path: 0, polarization: H}")
    path, light = fields.optional("path", reader.path), fields.optional("polarization", polarization)
    return Source(path or 0, light or H, fields.optional("entrance", reader.numbers.integer, 0))


def _places(node: Node, reader: StageReader, key: str) -> Ints:
    """The bench's path for each of the program's. An exit may be null."""
    entries = items(node, "a list of paths")
    if not entries:
        raise node.fault("size", f"'{key}' lists no path", "remove the key")
    places = reader.faults.each(
        lambda one: DARK if one.null and key == "exits" else reader.path(one), entries
    )
    taken = set()
    for entry, path in zip(entries, places, strict=True):
        if path != DARK and path in taken:
            raise entry.fault("conflict", f"path {path} is twice in '{key}'")
        taken.add(path)
    return np.array(places, np.intp)


def _require_one_width(netlist: Netlist, fields: Fields) -> None:
    """The keys that go by the program's paths must agree on how many there are."""
    width, entrances = netlist.program_paths, netlist.entrances
    has = f"the bench has {width:,}"
    if entrances is not None or netlist.exits is not None:
        has = f"'{'entrances' if netlist.exits is None else 'exits'}' lists {width:,}"
    if entrances is not None and len(entrances) != width:
        raise fields["entrances"].fault("size", f"'entrances' lists {len(entrances):,} paths, but {has}")
    if not netlist.all_sources and width > netlist.paths:
        raise fields["exits"].fault("size", f"{has} paths, but only {netlist.paths:,} can come in")
    if netlist.kets is not None and len(netlist.kets) > width:
        raise fields["kets"].fault("size", f"'kets' names {len(netlist.kets):,} paths, but {has}")


def _fitted(netlist: Netlist, labels: Labels | None, fields: Fields) -> Netlist:
    """The netlist without the keys that cannot apply to its bench, each of which gets a warning."""

    def warn(name: str, reason: str, help: str = "") -> None:
        fields.faults.warn(fields.keys[name], "no-effect", f"'{name}' has no effect: {reason}", help)

    if len(netlist.sources) == 1:
        netlist = replace(netlist, source=netlist.sources[0], sources=())
    if netlist.overlap < 1 and not netlist.sources:
        warn("overlap", "the bench has fewer than two photons", "list two under 'sources'")
        netlist = replace(netlist, overlap=1.0)
    if not netlist.all_sources and netlist.preserve not in (None, "unitary", "elements"):
        warn("preserve", "a netlist without a source stands for its whole unitary", "add a source")
        netlist = replace(netlist, preserve=None)
    if netlist.all_sources and netlist.preserve == "elements":
        warn("preserve", "elements are those of a bench without a source", "remove the key")
        netlist = replace(netlist, preserve=None)
    if netlist.measured_paths is not None and [stage.name for stage in netlist.stages[-1:]] != [MEASURE]:
        warn("measured_paths", f"the last stage is not named '{MEASURE}'", "remove the key")
        netlist = replace(netlist, measured_paths=None)
    if netlist.all_sources and netlist.entrances is not None:
        warn("entrances", "light comes in only at the source", "remove the key")
        exits = np.arange(netlist.program_paths) if netlist.exits is None else netlist.exits
        netlist = replace(netlist, entrances=None, exits=exits)
    if labels is not None and netlist.detectors is None:
        warn("labels", "the netlist lists no detectors", "remove the key")
    elif labels is not None and netlist.detectors is not None and labels is not netlist.detectors.labels:
        stray = next(label for label in netlist.detectors.labels if labels.find(label) is None)
        warn("labels", f"a detector has the label {quoted(stray)}, which it lacks", "remove the key")
    if netlist.algorithm and netlist.sources:
        warn("algorithm", "an answer is read from one photon", "remove the key")
        netlist = replace(netlist, algorithm=None)
    if netlist.algorithm and (reason := _unanswerable(netlist.algorithm, netlist.watching.labels)):
        warn("algorithm", reason, "an answer is read from labels that are bit strings of one length")
        netlist = replace(netlist, algorithm=None)
    return netlist


def _unanswerable(algorithm: str, labels: Labels) -> str | None:
    """Why these outcomes cannot name the algorithm's answer."""
    if not len(labels):
        return "there are no detectors"
    width = len(labels[0])
    for label in [labels[0]] if isinstance(labels, BitLabels) else labels:
        if not label or label.strip("01"):
            return f"the label {quoted(label)} is not a bit string"
        if len(label) != width:
            return f"the labels {quoted(labels[0])} and {quoted(label)} differ in length"
    if algorithm in ("deutsch", "deutsch-jozsa") and labels.find("0" * width) is None:
        return f"no detector has the label {quoted('0' * width)}"
    return None
