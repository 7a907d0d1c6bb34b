"""The parts of a netlist, from located nodes. The table of parts says which keys each takes."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable
from functools import cache
from typing import Any, TypeVar, assert_never

import numpy as np

from qwoptics.core.arrays import Floats, Ints
from qwoptics.core.diagnostics import Error
from qwoptics.formats.netlist.layers import KINDS, Row, alone_row, is_permutation
from qwoptics.formats.syntax.degrees import read_degrees
from qwoptics.formats.syntax.document import Fields, items, keyword, known, match, pairs, text, unknown
from qwoptics.formats.syntax.expressions import Numbers, without_decibels
from qwoptics.formats.syntax.nodes import Node, Scalar
from qwoptics.optics.layer import Layer, permuter, plates
from qwoptics.optics.parts import PARTS, Part, Role, Setting
from qwoptics.optics.targets import TARGETS, Target

PLACE_KEYS: dict[Role, tuple[str, ...]] = {
    "plate": ("path", "through"),
    "coupler": ("paths",),
    "permuter": ("paths", "to"),
    "displacer": (),
    "modulator": ("degrees",),
    "sink": ("path", "through", "bins"),
    "dephaser": (),
}
"""The keys that say where a part stands, or hold its schedule. Its settings come after them."""


def keys_of(kind: Part) -> tuple[str, ...]:
    return *PLACE_KEYS[kind.role], *(setting.name for setting in kind.settings)


PART_KEYS = ("type", *dict.fromkeys(key for kind in KINDS for key in keys_of(kind)))

T = TypeVar("T")

_BIT_STRING = re.compile("0+1[01]+")
_DECIMAL = re.compile(r"-?(?:0|[1-9][0-9]{0,8})(?:\.[0-9]{1,40})?(?:e-[0-9]{1,3})?")
_FURTHEST = 2**31


class PartReader:
    """Reads what sits on paths. `paths` and `target` are None where the file's own are faulty.

    Every reading is remembered by node, so that aliases cost no more than their own text.
    """

    def __init__(self, paths: int | None, target: Target | None, numbers: Numbers) -> None:
        self.paths, self.target, self.numbers, self.faults = paths, target, numbers, numbers.faults
        self.alone: list[list[Layer]] = []
        """The parts that are layers of their own."""
        self.schedules: dict[Node, Node] = {}
        """The schedule of each part that has one."""
        self._places: dict[Hashable, int] = {}
        self.path = self._remembered(self._path)
        self.kind = self._remembered(self._kind)
        self.degrees = self._remembered(lambda node: read_degrees(node, numbers))
        self.path_list = self._remembered(self._path_list)
        self.part = self._remembered(self._part)
        self.round_of_angles = self._remembered(self._round_of_angles)
        self.round_of_bins = self._remembered(self._round_of_bins)

    def _remembered(self, read: Callable[[Node], T]) -> Callable[[Node], T]:
        attempt = cache(lambda node: self.faults.attempt(read, node))
        return lambda node: known(attempt(node))

    def _kind(self, node: Node) -> Part:
        target = self.target
        name = match(text(node, "the type of a part"), PARTS)
        if name is None:
            raise unknown(node, "type", [part.name for part in target.parts] if target else PARTS)
        kind = PARTS[name]
        if target and not target.holds(kind):
            homes = " or ".join(f"'target: {each.name}'" for each in TARGETS.values() if each.holds(kind))
            message = f"the target '{target.name}' has no {kind.title}"
            raise node.fault("unsupported", message, f"a bench with {homes} has")
        return kind

    def _part(self, node: Node) -> Row:
        fields = Fields(node, PART_KEYS, self.faults, "a part, such as {type: bs, paths: [0, 1]}")
        kind = self.kind(fields["type"])
        wanted = keys_of(kind)
        strays = [name for name in fields.keys if name != "type" and name not in wanted]
        if strays:
            shown = [
                f"'{name}'" for name in wanted if name != "through" or (self.target and self.target.wide)
            ]
            fields.refuse(strays, f"with a {kind.title}", f"{kind.name} takes {' and '.join(shown)}")
        # A key that is out of place most likely stands for the one that is missing.
        value = fields.optional if strays or len(fields.keys) < len(pairs(node)) else fields.required
        given = [each for each in kind.settings if each.name in fields or not each.optional]
        found = {each.name: value(each.name, self._setting, each) for each in given}
        place = self._place(kind, fields, value)
        settings: dict[str, Any] = {name: known(setting) for name, setting in found.items()}
        if kind.role == "coupler":
            return KINDS.index(kind), *place["paths"], *place["others"], *settings.values()
        if kind.role == "plate" and "through" not in place:
            return KINDS.index(kind), *place["paths"], *settings.values()
        if kind.role == "plate":
            return self._alone(plates(kind, place["paths"], through=place["through"], **settings))
        if kind.role == "permuter":
            return self._alone(permuter(place["paths"], place["others"]))
        return self._alone([Layer(kind, **place, settings={k: np.array([v]) for k, v in settings.items()})])

    def _alone(self, layers: list[Layer]) -> Row:
        """Equal parts are one layer."""
        place = self._places.setdefault(tuple(layer.key for layer in layers), len(self.alone))
        if place == len(self.alone):
            self.alone.append(layers)
        return alone_row(place)

    def _setting(self, node: Node, setting: Setting) -> Any:
        match setting.unit:
            case "degrees":
                return self.degrees(node)
            case "share":
                return self.numbers.fraction(node if setting.name == "strength" else without_decibels(node))
            case "paths":
                return self.numbers.integer(node, 1, _FURTHEST, "a number of paths, from 1 up")
            case "text":
                return keyword(node, setting.choices, "value") if setting.choices else text(node, "a label")
            case _:
                assert_never(setting.unit)

    def _place(self, kind: Part, fields: Fields, value: Callable[..., Any]) -> dict[str, Any]:
        """The fields of the part's layer, but for its settings."""
        match kind.role:
            case "sink" if "bins" in fields:
                fields.refuse(["path", "through"], "with 'bins'")
                return {"schedule": self._schedule(fields["bins"], fields, self.round_of_bins)}
            case "plate" | "sink":
                return self._run(kind, fields, value("path", self.path))
            case "coupler":
                first, second = known(value("paths", self._pair, kind))
                return {"paths": [first], "others": [second]}
            case "permuter":
                paths, to = value("paths", self.path_list), value("to", self.path_list)
                self._require_permutation(known(paths), known(to), fields)
                return {"paths": paths, "others": to}
            case "modulator":
                return {"schedule": known(value("degrees", self._schedule, fields, self.round_of_angles))}
            case "displacer" | "dephaser":
                return {}
            case _:
                assert_never(kind.role)

    def _run(self, kind: Part, fields: Fields, path: int | None) -> dict[str, Ints]:
        """One path, or with `through` a run of them."""
        target, wide = self.target, "through" in fields
        if wide and target and not target.wide:
            message = f"on the target '{target.name}' a plate stands on one path, so it takes no 'through'"
            raise fields.keys["through"].fault("unsupported", message, "list a plate for each path")
        last = self.path(fields["through"]) if wide else known(path)
        if last < (first := known(path)):
            raise fields["through"].fault(
                "bad-value", f"'through' is {last}, which is before 'path', {first}"
            )
        if kind.role == "plate" and target and target.loops and (first, last + 1) != (0, self.paths):
            if fields.misspelt("through"):
                raise Error
            advice = f"write 'path: 0, through: {known(self.paths) - 1}'; a modulator acts bin by bin"
            raise fields.node.fault("unsupported", f"in a loop a {kind.title} acts on every time bin", advice)
        return {"paths": np.array([first], np.intp)} | (
            {"through": np.array([last], np.intp)} if wide else {}
        )

    def _schedule(self, node: Node, fields: Fields, read: Callable[[Node], T]) -> tuple[T, ...]:
        rounds = items(node, "a list with a list for each round")
        if rounds and all(isinstance(each, Scalar) for each in rounds):
            raise node.mismatch("a list with a list for each round", "for one round, write [[...]]")
        self.schedules[fields.node] = node
        return tuple(self.faults.each(read, rounds))

    def _round_of_angles(self, node: Node) -> Floats:
        entries = items(node, "a list with an angle for each time bin")
        if len(entries) != known(self.paths):
            message = f"this round has {len(entries):,} angles, but the bench has {self.paths:,} time bins"
            raise node.fault("size", message)
        written = [each.text if isinstance(each, Scalar) else "" for each in entries]
        plain = all(map(_DECIMAL.fullmatch, written))
        return np.array(written if plain else self.faults.each(self.degrees, entries), float)

    def _round_of_bins(self, node: Node) -> Ints:
        bins = self.path_list(node)
        if (again := _first_repeat(bins)) is not None:
            raise items(node)[again].fault("no-such-path", f"bin {bins[again]} is twice in this round")
        return bins

    def _pair(self, node: Node, kind: Part) -> tuple[int, int]:
        wanted = f"the two paths that the {kind.title} joins, as [0, 1]"
        ends = items(node, wanted)
        if len(ends) != 2:
            raise node.mismatch(wanted)
        first, second = self.faults.each(self.path, ends)
        if first == second:
            raise ends[1].fault("no-such-path", f"a {kind.title} joins two paths, but both are {first}")
        return first, second

    def _path_list(self, node: Node) -> Ints:
        return np.array(self.faults.each(self.path, items(node, "a list of paths")), np.intp)

    def _require_permutation(self, paths: Ints, to: Ints, fields: Fields) -> None:
        if is_permutation(paths, to):
            return
        if len(paths) != len(to):
            raise fields["to"].fault("size", f"'paths' lists {len(paths)} paths, but 'to' lists {len(to)}")
        for name, listed in ("paths", paths), ("to", to):
            if (again := _first_repeat(listed)) is not None:
                message = f"this is not a permutation: path {listed[again]} is twice in '{name}'"
                raise items(fields[name])[again].fault("no-such-path", message)
        stray = int(np.argmin(np.isin(to, paths)))
        message = f"this is not a permutation: light goes to path {to[stray]}, which is not in 'paths'"
        raise items(fields["to"])[stray].fault("bad-value", message, "'to' holds 'paths' in another order")

    def _path(self, node: Node) -> int:
        written = text(node, "the number of a path")
        if _BIT_STRING.fullmatch(written):
            message = f"the path {node.shown()} may be a bit string or a decimal number"
            raise node.fault("ambiguous", message, "write it in decimal without leading zeros, or after 0b")
        path, paths = self.numbers.integer(node, what="the number of a path"), known(self.paths)
        if not 0 <= path < paths:
            there = f"the paths are 0 to {paths - 1}" if paths > 1 else "the only path is 0"
            raise node.fault("no-such-path", f"there is no path {path}: {there}")
        return path


def _first_repeat(paths: Ints) -> int | None:
    repeats = np.setdiff1d(np.arange(len(paths)), np.unique(paths, return_index=True)[1])
    return int(repeats[0]) if len(repeats) else None
