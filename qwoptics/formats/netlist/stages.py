"""The stages of a netlist, from located nodes."""

from __future__ import annotations

from collections import Counter
from functools import cache
from typing import Literal, NamedTuple

from qwoptics.core.diagnostics import Error
from qwoptics.core.limits import require
from qwoptics.formats.netlist.layers import pack, permuter_weight, table
from qwoptics.formats.netlist.parts import PartReader
from qwoptics.formats.syntax.document import Fields, items, keyword, known, match, prose, text
from qwoptics.formats.syntax.nodes import Mapping, Node, Scalar, Sequence
from qwoptics.optics.netlist import ORACLE, Box, Stage

STAGE_KEYS = ("name", "joined", "box", "rounds", "parts")
BOXES: dict[str, Literal["phase", "flip"]] = {"phase": "phase", "flip": "flip"}

_LEAST_WORK = 1000
"""Of one part in one round, however few the bins. Each mode is otherwise one unit."""

_TRUTHS = {"true": True, "false": False, "yes": True, "no": False}


def stage_name(written: str) -> str:
    """A stage's name as it is written, except that `oracle` is a keyword."""
    return ORACLE if len(written) < 20 and match(written, (ORACLE,)) else written


def truth(node: Node) -> bool:
    return _TRUTHS[keyword(node, _TRUTHS, "truth value")]


class _Head(NamedTuple):
    name: str | None
    joined: bool
    box: Box | None
    rounds: int | None
    parts: Sequence


class StageReader(PartReader):
    def stages(self, node: Node, key: Node) -> tuple[Stage, ...]:
        """The stages under `key`, which is where a limit is reported."""
        entries = items(node, "a list of stages")
        require("steps", len(entries), key.span)
        heads = {entry: self.faults.attempt(self._head, entry) for entry in dict.fromkeys(entries)}
        uses: Counter[Sequence] = Counter()
        for head in filter(None, map(heads.get, entries)):
            uses[head.parts] += head.rounds or 1
        weight = cache(_weight)
        total = sum(count * sum(map(weight, parts.items)) for parts, count in uses.items())
        require("parts", total, key.span)
        listed = [part for parts in uses for part in parts.items]
        rows = [self.faults.attempt(self.part, part) for part in listed]
        self._check_rounds(entries, heads)
        if self.faults.failed:
            raise Error
        varies = {row: self.varies[part] for row, part in enumerate(listed) if part in self.varies}
        sizes = [len(parts) for parts in uses]
        packed = pack(table(list(map(known, rows))), sizes, self.alone, varies, key.span)
        layers = dict(zip(uses, packed, strict=True))
        return tuple(
            Stage(f"stage {number}" if name is None else name, layers[parts], joined, box, rounds)
            for number, (name, joined, box, rounds, parts) in enumerate(
                map(known, map(heads.get, entries)), 1
            )
        )

    def _check_rounds(self, entries: list[Node], heads: dict[Node, _Head | None]) -> None:
        """A bench has one loop, and a schedule has a list for each round of its stage."""
        loops = [entry for entry in entries if (head := heads[entry]) and head.rounds]
        for entry in dict.fromkeys(loops[1:]):
            message = f"a bench has one loop, and the stage on line {loops[0].line} has 'rounds' already"
            self.faults.error(entry, "conflict", message)
        passes = {(head.parts, head.rounds or 1): None for head in heads.values() if head and self.schedules}
        for parts, rounds in passes:
            for schedule in map(self.schedules.get, dict.fromkeys(parts.items)):
                if schedule is not None and (listed := len(items(schedule))) != rounds:
                    has = f"has {rounds:,}" if rounds > 1 else "is passed once"
                    message = (
                        f"this schedule is for {listed:,} round{'s' * (listed != 1)}, but its stage {has}"
                    )
                    self.faults.error(schedule, "size", message)

    def _head(self, node: Node) -> _Head:
        if isinstance(node, Mapping) and any(_is_key(key, "type") for key, _ in node.pairs):
            advice = "list parts under the 'parts' key of a stage"
            raise node.fault("bad-value", "expected a stage, found a part", advice)
        fields = Fields(node, STAGE_KEYS, self.faults, "a stage, with a name and parts")
        name = fields.optional("name", lambda value: stage_name(prose(value)))
        joined = fields.optional("joined", truth)
        box = fields.optional("box", self._box)
        if box and name != ORACLE:
            message = f"'box' has no effect on a stage that is not named '{ORACLE}'"
            self.faults.warn(fields.keys["box"], "no-effect", message)
            box = None
        parts = fields.get("parts")
        if not isinstance(parts, Sequence):
            parts = Sequence(fields.optional("parts", items, "a list of parts") or [], node.origin)
        rounds = self._rounds(fields) if "rounds" in fields else None
        if rounds and self.paths:
            require("work", rounds * len(parts) * max(2 * self.paths, _LEAST_WORK), fields["rounds"].span)
        return _Head(name, bool(joined), box, rounds, parts)

    def _rounds(self, fields: Fields) -> int:
        if self.target and not self.target.loops:
            message = f"the target '{self.target.name}' has no loop, so a stage takes no 'rounds'"
            raise fields.keys["rounds"].fault("unsupported", message, "a bench with 'target: loop' has")
        rounds = self.numbers.integer(fields["rounds"], 1, what="the number of rounds, from 1 up")
        require("steps", rounds, fields["rounds"].span)
        return rounds

    def _box(self, node: Node) -> Box:
        if not isinstance(node, Mapping):
            if not (name := match(text(node, "phase, flip or {xor: bits}"), BOXES)):
                raise node.mismatch("phase, flip or {xor: bits}")
            return Box(BOXES[name])
        fields = Fields(node, ("xor",), self.faults)
        box = Box("xor", self.numbers.integer(fields["xor"], 0))
        if box.outputs >= known(self.paths).bit_length():
            message = f"{self.paths} paths are too few for a box with {box.outputs} output bits"
            raise fields["xor"].fault("size", message)
        return box


def _is_key(key: Node, name: str) -> bool:
    return isinstance(key, Scalar) and key.text.lower() == name


def _weight(part: Node) -> int:
    """What a part counts for under the limit, before it is read."""
    entries = part.pairs if isinstance(part, Mapping) else []
    moved = (len(value) for key, value in entries if isinstance(value, Sequence) and _is_key(key, "paths"))
    return permuter_weight(max(moved, default=0))
