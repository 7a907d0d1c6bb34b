"""The parts of a netlist, from located nodes. The table of parts says which keys each takes."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable
from functools import cache
from typing import Any, TypeVar, assert_never

import numpy as np

from qwoptics.core.arrays import Floats, Ints
from qwoptics.core.diagnostics import Error
from qwoptics.core.limits import require
from qwoptics.formats.netlist.layers import KINDS, Row, Varies, alone_row, is_permutation, with_varies
from qwoptics.formats.syntax.degrees import read_degrees
from qwoptics.formats.syntax.document import Fields, items, keyword, known, match, pairs, text, unknown
from qwoptics.formats.syntax.expressions import Numbers, without_decibels
from qwoptics.formats.syntax.formulas import LARGEST
from qwoptics.formats.syntax.nodes import Array, Node, Scalar, Sequence
from qwoptics.optics.layer import VARIABLE, Layer, permuter, plates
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


def variable_keys(kind: Part) -> list[str]:
    """The keys of a part that may stand under `varies`."""
    return [key for key in keys_of(kind) if key in VARIABLE]


PART_KEYS = ("type", *dict.fromkeys(key for kind in KINDS for key in keys_of(kind)), "varies")

T = TypeVar("T")

_BIT_STRING = re.compile("0+1[01]+")
_DECIMAL = re.compile(r"-?(?:0|[1-9][0-9]{0,8})(?:\.[0-9]{1,40})?(?:e-[0-9]{1,3})?")
_FURTHEST = 2**31


class PartReader:
    """Reads what sits on paths. `paths`, `target` and the number of `settings` are None if they are faulty.

    Every reading is remembered by node, so that aliases cost no more than their own text.
    """

    def __init__(
        self, paths: int | None, target: Target | None, numbers: Numbers, settings: int | None = 0
    ) -> None:
        self.settings = settings
        self.paths, self.target, self.numbers, self.faults = paths, target, numbers, numbers.faults
        self.alone: list[list[Layer]] = []
        """The parts that are layers of their own."""
        self.varies: dict[Node, Varies] = {}
        """The values in each setting of the parts that are rows, where they have any."""
        self.schedules: dict[Node, Node] = {}
        """The schedule of each part that has one."""
        self._places: dict[Hashable, int] = {}
        self.path = self._remembered(self._path)
        self.kind = self._remembered(self._kind)
        self.degrees = self._remembered(lambda node: read_degrees(node, numbers))
        self.path_list = self._remembered(self._path_list)
        self.part = self._remembered(self._part)
        self.round_of_angles = self._remembered(self._round_of_angles)
        self.values = cache(self._values)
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
        strays = [name for name in fields.keys if name not in ("type", "varies", *wanted)]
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
        varies = self._varies(fields["varies"], kind, settings | place) if "varies" in fields else {}
        if varies and kind.role == "plate" and "through" not in place:
            self.varies[node] = varies
        if kind.role == "coupler":
            return KINDS.index(kind), *place["paths"], *place["others"], *settings.values()
        if kind.role == "plate" and "through" not in place:
            return KINDS.index(kind), *place["paths"], *settings.values()
        if kind.role == "plate":
            return self._alone(plates(kind, place["paths"], through=place["through"], **settings), varies)
        if kind.role == "permuter":
            return self._alone(permuter(place["paths"], place["others"]), varies)
        return self._alone(
            [Layer(kind, **place, settings={k: np.array([v]) for k, v in settings.items()})], varies
        )

    def _varies(self, node: Node, kind: Part, plain: dict[str, Any]) -> Varies:
        """`plain` holds the part's own values, which are those of the first setting."""
        if not known(self.settings):
            advice = "name each one under the netlist's key 'settings'"
            raise node.fault("missing-key", "this part varies, but the netlist has no settings", advice)
        if not (keys := variable_keys(kind)):
            advice = "only angles, schedules and the strength of a loss or a dephaser may"
            raise node.fault("conflict", f"a {kind.title} cannot vary between settings", advice)
        fields = Fields(node, PART_KEYS, self.faults, f"a mapping such as {{{keys[0]}: [...]}}")
        advice = f"of a {kind.title} only {' and '.join(map(repr, keys))} may vary"
        fields.refuse([key for key in fields.keys if key not in keys], "under 'varies'", advice)
        found = {}
        for key in filter(fields.__contains__, keys):
            if kind.role == "modulator":
                first = np.array(plain["schedule"])
                values = self._schedules(fields[key], len(first))
            else:
                first = plain[key]
                values = self.values(fields[key], next(each for each in kind.settings if each.name == key))
            if not np.allclose(values[..., 0], first, 0, 1e-9):
                message = f"the first setting differs from the part's own '{key}', which must be the same"
                raise fields[key].fault("conflict", message)
            found[key] = values.copy()
            found[key][..., 0] = first
        return found

    def _by_setting(self, node: Node) -> Sequence:
        if not isinstance(node, Sequence):
            raise node.mismatch("a list with a value for each setting")
        if len(node) != self.settings:
            message = f"this list has {len(node):,} values, but the netlist has {self.settings:,} settings"
            raise node.fault("size", message, "give one value for each setting")
        return node

    def _values(self, node: Node, setting: Setting) -> Floats:
        listed = self._by_setting(node)
        if setting.unit == "degrees":
            return self._angles(listed)
        return np.array(self.faults.each(self.numbers.fraction, listed.items), float)

    def _schedules(self, node: Node, rounds: int) -> Floats:
        """A modulator's schedule in each setting: shape (rounds, bins, settings)."""
        require(
            "parts", rounds * known(self.paths) * known(self.settings), node.span, " over all the settings"
        )

        def schedule(entry: Node) -> list[Floats]:
            if len(listed := items(entry, "a list with a list for each round")) != rounds:
                message = f"this schedule has {len(listed):,} rounds, but the part's own has {rounds:,}"
                raise entry.fault("size", message)
            return self.faults.each(self.round_of_angles, listed)

        return np.moveaxis(np.array(self.faults.each(schedule, self._by_setting(node).items)), 0, -1)

    def _alone(self, layers: list[Layer], varies: Varies) -> Row:
        """The row of a part that is a layer of its own. Equal parts share one layer."""
        layers = [with_varies(layers[0], {0: varies})] if varies else layers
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
        if not isinstance(node, Sequence):
            node = Sequence(
                items(node, "a list with an angle for each time bin"), node.origin, node.line, node.column
            )
        if len(node) != known(self.paths):
            message = f"this round has {len(node):,} angles, but the bench has {self.paths:,} time bins"
            raise node.fault("size", message)
        return self._angles(node)

    def _angles(self, node: Sequence) -> Floats:
        """A list of angles. Plain numbers are read all at once."""
        numeric = isinstance(node, Array) and node.array.ndim == 1 and node.array.dtype.kind in "if"
        if isinstance(node, Array) and numeric and (abs(node.array) <= LARGEST).all():
            return node.array.astype(float)
        written = [each.text if isinstance(each, Scalar) else "" for each in node.items]
        plain = all(map(_DECIMAL.fullmatch, written))
        return np.array(written if plain else self.faults.each(self.degrees, node.items), float)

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
