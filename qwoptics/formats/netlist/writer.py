"""Writes a netlist as YAML or JSON, one part a line, a layer at a time."""

from __future__ import annotations

import json
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from qwoptics.core.arrays import Ints
from qwoptics.core.expect import Expect
from qwoptics.core.labels import BitLabels, Labels, NumberLabels
from qwoptics.core.progress import track
from qwoptics.formats.syntax.document import VERSION
from qwoptics.optics.layer import Layer, Values
from qwoptics.optics.netlist import DARK, Detectors, Netlist, Source, Stage
from qwoptics.optics.parts import Part
from qwoptics.optics.targets import DEFAULT

ROOMY_LINES = 100_000
"""A netlist of more lines than this is written with less white space, to stay within the file limit."""

_BLOCK = 16_384
_CACHED_CHARACTERS = 2**25
_WORD = re.compile(r"[A-Za-z][A-Za-z0-9_-]*(?: [A-Za-z0-9_-]+)*")
_NOT_TEXT = frozenset(("y", "n", "yes", "no", "on", "off", "true", "false", "null"))
_LONGEST_KEY = 1000


def yaml_chunks(netlist: Netlist, folder: Path = Path()) -> Iterator[str]:
    """The netlist as YAML. `folder` is where the file goes, for the sake of any file that it names."""
    return _Yaml(netlist).chunks(folder)


def json_chunks(netlist: Netlist, folder: Path = Path()) -> Iterator[str]:
    """The netlist as JSON, with the same data as its YAML."""
    return _Json(netlist).chunks(folder)


class _Writer:
    """What both languages share. The text of an item starts with the separator that comes before it."""

    comma, colon = ", ", ": "

    def __init__(self, netlist: Netlist) -> None:
        self.netlist = netlist
        self.uses = Counter(netlist.layers())
        lines = sum(len(layer) * uses for layer, uses in self.uses.items()) + len(netlist.detectors or ())
        self.roomy = lines <= ROOMY_LINES
        self.cache: dict[Layer, str] = {}
        self.templates: dict[tuple[Part, bool], str] = {}
        self.room = _CACHED_CHARACTERS

    def quoted(self, text: str) -> str:
        """`text` in double quotes."""
        return json.dumps(text)

    def text(self, text: str) -> str:
        """`text` as a key or value."""
        return self.quoted(text)

    def key(self, key: str) -> str:
        return self.text(key)

    def flow(self, value: object) -> str:
        """Any value, on one line."""
        match value:
            case str():
                return self.text(value)
            case Mapping():
                return self.fields({key: self.flow(item) for key, item in value.items()})
            case list():
                return "[" + self.comma.join(map(self.flow, value)) + "]"
            case float():
                return _decimal(float(value))
            case np.generic():
                return self.flow(value.item())
            case _:
                return json.dumps(value)

    def fields(self, fields: Mapping[str, str]) -> str:
        return "{" + self.comma.join(self.key(key) + self.colon + text for key, text in fields.items()) + "}"

    def parts(self, stage: Stage, lead: str) -> Iterator[str]:
        for layer in stage.layers:
            if layer in self.cache:
                yield self.cache[layer]
            elif self.uses[layer] > 1 and self.room > 0 and len(layer) <= _BLOCK:
                text = self.cache[layer] = "".join(self.layer(layer, lead))
                self.room -= len(text)
                yield text
            else:
                yield from self.layer(layer, lead)

    def layer(self, layer: Layer, lead: str) -> Iterator[str]:
        if layer.kind.role not in ("plate", "coupler"):
            yield lead + self.fields({"type": self.text(layer.kind.name), **self.single(layer)})[:-1]
            yield self.varies(layer, 0) + "}"
            return
        line, values = lead + self.template(layer.kind, layer.wide), layer.values
        ports = [each for each in (layer.paths, layer.others, layer.through) if len(each)]
        settings = [values[setting.name] for setting in layer.kind.settings]
        if len(layer) == 1 and not layer.varies:
            yield line % (*[each.item(0) for each in ports], *[_decimal(each.item(0)) for each in settings])
            return
        for block in _blocks(len(layer)):
            columns = [*(on[block].tolist() for on in ports), *(_decimals(v[block]) for v in settings)]
            if layer.varies:
                yield _filled(
                    line[:-1] + "%s}", *columns, [self.varies(layer, k) for k in range(len(layer))[block]]
                )
            else:
                yield _filled(line, *columns)

    def varies(self, layer: Layer, index: int) -> str:
        """The last key of a part that differs between settings, with its comma."""
        lists = {key: self.numbers(values) for key, values in layer.varies_of(index).items()}
        return self.comma + self.key("varies") + self.colon + self.fields(lists) if lists else ""

    def numbers(self, array: Values) -> str:
        """Nested lists of decimals."""
        return f"[{self.comma.join(_decimals(array) if array.ndim == 1 else map(self.numbers, array))}]"

    def template(self, kind: Part, wide: bool) -> str:
        """The line of a plate or coupler, with a gap for each path and setting."""
        if (kind, wide) not in self.templates:
            ports = {"paths": f"[%d{self.comma}%d]"} if kind.role == "coupler" else {"path": "%d"}
            ports |= {"through": "%d"} if wide else {}
            settings = {setting.name: "%s" for setting in kind.settings}
            self.templates[kind, wide] = self.fields({"type": self.text(kind.name), **ports, **settings})
        return self.templates[kind, wide]

    def single(self, layer: Layer) -> dict[str, str]:
        """The keys of a part that is a layer of its own."""
        if layer.kind.role == "permuter":
            return {"paths": self.flow_paths(layer.paths), "to": self.flow_paths(layer.others)}
        ports = {"path": layer.paths, "through": layer.through}
        keys = {key: str(on.item(0)) for key, on in ports.items() if len(on)}
        keys |= {key: self.flow(value) for key, value in layer.settings_of(0).items()}
        if len(layer.schedule):
            sinks = layer.kind.role == "sink"
            rounds = map(self.flow_paths if sinks else self.numbers, layer.schedule)
            keys["bins" if sinks else "degrees"] = f"[{self.comma.join(rounds)}]"
        return keys

    def flow_paths(self, paths: Ints) -> str:
        return str(paths.tolist()).replace(", ", self.comma)

    def detectors(self, detectors: Detectors, lead: str) -> Iterator[str]:
        line = lead + self.fields({"label": "%s", "path": "%d%s"})
        sees = [self.comma + self.key("polarization") + self.colon + self.text(name) for name in "HV"] + [""]
        for block in _blocks(len(detectors)):
            labels = map(detectors.labels.__getitem__, detectors.outcomes[block].tolist())
            polarizations = map(sees.__getitem__, detectors.polarizations[block].tolist())
            yield _filled(
                line, [*map(self.quoted, labels)], detectors.paths[block].tolist(), [*polarizations]
            )

    def stages(self) -> Iterable[Stage]:
        return track(self.netlist.stages, len(self.netlist.stages), "writing")


class _Yaml(_Writer):
    def quoted(self, text: str) -> str:
        if text.isascii() and text.isprintable():
            return json.dumps(text)
        return '"' + "".join(map(_escaped, text)) + '"'

    def text(self, text: str) -> str:
        return text if _WORD.fullmatch(text) and text.lower() not in _NOT_TEXT else self.quoted(text)

    def key(self, key: str) -> str:
        # YAML looks only so far ahead for the colon of a key that is not marked as one.
        text = self.text(key)
        return text if len(text) < _LONGEST_KEY else f"? {text} "

    def chunks(self, folder: Path) -> Iterator[str]:
        netlist, indent = self.netlist, "  " * self.roomy
        for key, value in _header(netlist, folder).items():
            yield f"{key}: {self.flow(value)}\n"
        if netlist.settings:
            yield "settings:\n"
            yield from (f"{indent}- {self.flow(setting)}\n" for setting in netlist.settings)
        yield "stages:" if netlist.stages else "stages: []"
        for stage in self.stages():
            keys = "".join(f"{key}: {self.flow(value)}\n{indent}  " for key, value in _stage(stage).items())
            yield f"\n{indent}- {keys}parts:" + ("" if stage.layers else " []")
            yield from self.parts(stage, f"\n{indent}  {indent}- ")
        if netlist.detectors is not None:
            yield "\ndetectors:" if netlist.detectors else "\ndetectors: []"
            yield from self.detectors(netlist.detectors, f"\n{indent}- ")
        yield "\n"


class _Json(_Writer):
    def chunks(self, folder: Path) -> Iterator[str]:
        netlist, indent = self.netlist, "  " * self.roomy
        if not self.roomy:
            self.comma, self.colon = ",", ":"
        yield "{"
        for key, value in _header(netlist, folder).items():
            yield f'\n{indent}"{key}"{self.colon}{self.flow(value)},'
        if netlist.settings:
            yield f'\n{indent}"settings"{self.colon}'
            yield from _array((f",\n{indent * 2}{self.flow(each)}" for each in netlist.settings), indent)
            yield ","
        yield f'\n{indent}"stages"{self.colon}'
        yield from _array(chain.from_iterable(self.stage(stage, indent) for stage in self.stages()), indent)
        if netlist.detectors is not None:
            yield f',\n{indent}"detectors"{self.colon}'
            yield from _array(self.detectors(netlist.detectors, f",\n{indent * 2}"), indent)
        yield "\n}\n"

    def stage(self, stage: Stage, indent: str) -> Iterator[str]:
        keys = self.flow(_stage(stage))[:-1]
        yield f',\n{indent * 2}{keys}{self.comma}"parts"{self.colon}'
        yield from _array(self.parts(stage, f",\n{indent * 3}"), indent * 2)
        yield "}"


def _array(items: Iterator[str], indent: str) -> Iterator[str]:
    """A JSON array of items that each start with a comma."""
    first = next(items, None)
    if first is None:
        yield "[]"
    else:
        yield "[" + first[1:]
        yield from items
        yield f"\n{indent}]"


def _blocks(size: int) -> Iterator[slice]:
    return (slice(start, start + _BLOCK) for start in range(0, size, _BLOCK))


def _filled(line: str, *columns: Sequence[object]) -> str:
    """`line` once for each row of the columns."""
    return line * len(columns[0]) % tuple(chain.from_iterable(zip(*columns, strict=True)))


def _decimal(number: float) -> str:
    """The shortest text that gives the same double, with a point, which YAML 1.1 needs to see a number."""
    text = repr(number + 0.0)  # The sum turns -0.0 into 0.0.
    return text if "." in text else text.replace("e", ".0e")


def _decimals(numbers: Values) -> list[str]:
    if (numbers == numbers[0]).all():
        return [_decimal(numbers.item(0))] * len(numbers)
    return [*map(_decimal, numbers.tolist())]


def _escaped(character: str) -> str:
    """Letters stay legible. Signs are escaped, since readers tidy curly quotes, dashes and odd spaces."""
    if character.isascii() and character != "\x7f":
        return json.dumps(character)[1:-1]
    if character.isalpha():
        return character
    return f"\\u{ord(character):04x}" if ord(character) < 0x10000 else f"\\U{ord(character):08x}"


def _given(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}


def _header(netlist: Netlist, folder: Path) -> dict[str, Any]:
    return _given(
        {
            "netlist": VERSION,
            "name": netlist.name or None,
            "description": netlist.description or None,
            "target": None if netlist.target == DEFAULT.name else netlist.target,
            "algorithm": netlist.algorithm,
            "scheme": netlist.scheme,
            "preserve": netlist.preserve,
            "expect": _expect(netlist.expect, folder) or None,
            "paths": int(netlist.paths),
            "kets": None if netlist.kets is None else _names(netlist.kets),
            "polarization_qubit": netlist.polarization_qubit or None,
            "labels": None if netlist.detectors is None else _labels(netlist.detectors),
            "unordered": netlist.unordered or None,
            "source": netlist.source and _source(netlist.source),
            "sources": [*map(_source, netlist.sources)] or None,
            "overlap": float(netlist.overlap) if netlist.sources else None,
            "entrances": _places(netlist.entrances),
            "exits": _places(netlist.exits),
            "measured_paths": _places(netlist.measured_paths),
        }
    )


def _source(source: Source) -> dict[str, Any]:
    entrance = None if source.entrance is None else int(source.entrance)
    return _given({"path": int(source.path), "polarization": "HV"[source.polarization], "entrance": entrance})


def _places(paths: Ints | None) -> list[int | None] | None:
    return None if paths is None else [None if path == DARK else path for path in paths.tolist()]


def _stage(stage: Stage) -> dict[str, Any]:
    box = stage.box and ({"xor": int(stage.box.outputs)} if stage.box.kind == "xor" else stage.box.kind)
    return _given(
        {
            "name": stage.name,
            "joined": True if stage.joined else None,
            "box": box,
            "rounds": stage.rounds and int(stage.rounds),
        }
    )


def _names(labels: Labels) -> dict[str, int] | list[str]:
    match labels:
        case BitLabels():
            return {"bits": int(labels.width)}
        case NumberLabels():
            return {"first": int(labels.first), "count": len(labels)}
        case _:
            return list(labels)


def _labels(detectors: Detectors) -> dict[str, int] | list[str] | None:
    """The labels, unless they are a plain list that the detectors give in full and in order."""
    if not isinstance(detectors.labels, BitLabels | NumberLabels):
        highest = np.maximum.accumulate(np.concatenate([[-1], detectors.outcomes]))
        if highest[-1] == len(detectors.labels) - 1 and (np.diff(highest) <= 1).all():
            return None
    return _names(detectors.labels)


def _expect(expect: Expect, folder: Path) -> dict[str, Any]:
    other = expect.equivalent_to
    return _given(
        {
            "answer": expect.answer and expect.answer.value,
            "probabilities": {label: claim.value for label, claim in expect.probabilities.items()} or None,
            **{name: claim.value for name, claim in expect.figures.items()},
            "observed": {name: claim.value for name, claim in expect.observed.items()} or None,
            "draws": expect.draws and expect.draws.value,
            "tolerance": None if expect.tolerance == Expect().tolerance else expect.tolerance,
            "max_parts": {kind: claim.value for kind, claim in expect.max_parts.items()} or None,
            "optimize": None if expect.optimize == Expect.optimize else expect.optimize,
            "equivalent_to": other and Path(os.path.relpath(other.value, folder)).as_posix(),
        }
    )
