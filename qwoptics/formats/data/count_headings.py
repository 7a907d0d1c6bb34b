"""The role that a heading gives its column in a table of counts.

A heading is looked up first among the names that the bench knows: its outcomes, the names of its settings,
and its dials. Then come the words that laboratories use for outcomes, counts, times, backgrounds and remarks.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qwoptics.core.diagnostics import Span, fault, nearest, quoted
from qwoptics.core.labels import Labels, NumberLabels, bit_string
from qwoptics.core.probabilities import are_bits
from qwoptics.formats.data.count_cells import Quantity, Unit, unit_named
from qwoptics.formats.data.rows import number
from qwoptics.formats.syntax.document import listing, match
from qwoptics.formats.syntax.nodes import Scalar
from qwoptics.formats.syntax.text import plain

EVERY_OTHER = "*"

SettingReader = Callable[[Scalar, Unit | None], Hashable]
"""Reads one cell of a setting's column, given the unit in the column's heading."""


class Role(Enum):
    COUNTS = auto()
    """Counts, powers, rates or probabilities: of the outcome that the heading names, or else of the row's."""
    LABEL = auto()
    """The row's outcome, or one part of it, such as the letter for one qubit."""
    DIAL = auto()
    SETTING = auto()
    TIME = auto()
    BACKGROUND = auto()
    REMARK = auto()
    """Something that cannot change a result, such as a date, a row number or an error bar."""


class Heading(NamedTuple):
    """A column's role. `name` is its outcome, dial or setting; `order` sorts the parts of a label.

    A `doubtful` heading has a second common meaning: `n` may number the rows, and `time` may be a clock.
    """

    role: Role
    name: str = ""
    unit: Unit | None = None
    doubtful: bool = False
    order: int = 0


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# A heading is made of words from one of these sets, with any fillers. Plurals are reduced to the singular.
_QUANTITIES: dict[Quantity, frozenset[str]] = {
    "counts": _words("count ct cnt click coincidence coinc cc photon event frequency occurrence hit"),
    "rate": _words("rate countrate"),
    "power": _words("power intensity voltage photocurrent"),
    "share": _words("probability probabilitie prob p fraction share percentage normalized normalised"),
}
_ANY_QUANTITY = frozenset().union(*_QUANTITIES.values())
_DOUBTFUL_COUNTS = _words("n c shot single")
_LABELS = _words(
    "outcome label projector projection proj state site position detector bitstring result output node"
    " vertex waveguide mode port channel measurement polarization polarisation pol analyser analyzer"
    " basi base qubit q bit string computational coin x y first second third alice bob signal idler"
    " setting arm"
)
_ORDER = {"first": 1, "second": 2, "third": 3, "alice": 1, "bob": 2, "signal": 1, "idler": 2, "coin": -1}
_ORDER |= {"a": 1, "b": 2, "c": 3, "x": 1, "y": 2}
_DURATIONS = _words("duration integration int exposure dwell acquisition acq counting measurement live gate")
_BACKGROUNDS = _words("background bg bkg accidental acc dark darkcount")
_REMARKS = _words(
    "note comment remark description date datetime timestamp stamp clock elapsed operator filename"
    " error err std stdev stddev sd sem sigma unc uncertainty"
    " temperature humidity backend job"
)
_THEORY = _words("expected theory theoretical ideal predicted")
_NUMBERINGS = _words("index idx row no nr id run trial repeat repetition unnamed number # total sum")
_FILLERS = _words("of the raw measured detected number num optical mean average avg total")
_DIAL_WORDS = re.compile(r"(?<![a-z])(?:angle|dial|reading|position)(?![a-z])", re.I)

_TOKENS = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[0-9]+|[^\s_.:()\[\]-]")
_BRACKETED = re.compile(r"(.*?) *[(\[]([^()\[\]]*)[)\]]")
_WRAPPED = re.compile(r"""="(.*)"|'(.*?)'?|\|(.*)[>⟩]|\((.*)\)""")
_PREFIXED_NUMBER = re.compile("0x[0-9a-f]+|0b[01]+", re.I)
_PART = re.compile(r"[A-Z]+@?[0-9][0-9./]*")
_REGISTER = re.compile(r"(?:c|meas)\[[0-9]+\]")
"""IBM Quantum heads the outcomes with the classical register and its size."""
_MOST_SEARCHED = 4096
_LONGEST = 200


@dataclass(frozen=True)
class Columns:
    """What the columns of a table may be called, for one bench.

    Attributes:
        labels: The outcomes.
        dials: The names of the dials and trims. They are listed only for advice, as a bench may be large.
        settings: The reader for each column that chooses a setting, by its heading.
        refused: Headings that this bench cannot take, each with the reason.
        reverse_bits: The file writes qubit 0 last, as Qiskit does.
        renamed: What the user says some headings mean. `*` stands for every heading that has no role.
    """

    labels: Labels
    dials: Iterable[str] = ()
    settings: Mapping[str, SettingReader] = field(default_factory=dict)
    refused: Mapping[str, str] = field(default_factory=dict)
    reverse_bits: bool = False
    renamed: Mapping[str, str] = field(default_factory=dict)

    def label(self, cell: str) -> str | None:
        """The outcome that a cell names: also as 'a, ="a" or |a>, in any case, or as a number."""
        if not self.reverse_bits and (index := self.labels.find(cell)) is not None:
            return self.labels[index]  # The clicks of a coincidence may be written in any order.
        if not cell or len(cell) > _LONGEST:
            return None
        if wrapped := _WRAPPED.fullmatch(cell):
            return self.label(wrapped[wrapped.lastindex or 0])
        if self.bits and (bits := _bits(cell, self.bits)):
            found = bits[::-1] if self.reverse_bits else bits
        elif isinstance(self.labels, NumberLabels):
            found = _loose(cell)
        else:
            return self._loosely.get(_loose(cell)) if len(self.labels) <= 2**16 else None
        return found if self.labels.find(found) is not None else None

    def joined_label(self, parts: Sequence[str]) -> str | None:
        """The outcome that several cells name together: bits, coin and site, coordinates, or clicks."""
        if len(parts) == 1 or not all(parts):
            return self.label(parts[0]) if all(parts) else None
        joined = (f"{parts[0]}|{','.join(parts[1:])}", ",".join(parts), " ".join(parts), "".join(parts))
        return next(filter(None, map(self.label, joined)), None)

    def unlisted(self, listed: Collection[str]) -> list[str]:
        """The outcomes that had no click, in a format that lists only those that had one."""
        return [label for label in self.labels if label not in listed]

    def keyed_by(self, keys: Collection[str]) -> str | None:
        """The setting whose values are the keys of a mapping of counts, if there is one."""
        return None

    def named_array(self, array: NDArray[Any], span: Span) -> dict[str, Any]:
        """The columns of a bare array by their headings. It has one for each outcome."""
        array = np.atleast_2d(array)
        if array.ndim != 2 or array.shape[1] != len(self.labels):
            message = f"an array of shape {array.shape} does not have a column for each outcome"
            raise fault("size", message, span, f"there are {len(self.labels):,}; or give a mapping")
        return dict(zip(self.labels, array.T, strict=True))

    def heading(self, cell: str) -> Heading | None:
        """The role that this heading gives its column, if it gives one."""
        written = match(cell, self.renamed) if self.renamed else None
        return self._heading(cell if written is None else self.renamed[written])

    def as_counts(self, cell: str) -> Heading | None:
        """The role that a heading such as `n` or `p` would have, were it not the name of a parameter."""
        found = _by_words(*_split_unit(cell))
        return found if found and found.role is Role.COUNTS else None

    def _heading(self, cell: str) -> Heading | None:
        if label := self.label(cell):
            return Heading(Role.COUNTS, label)
        if not cell or len(cell) > _LONGEST:
            return None
        if _REGISTER.fullmatch(cell):
            return Heading(Role.LABEL)
        stem, unit = _split_unit(cell)
        for text, stated in (cell, None), (stem, unit):
            if name := match(text, self.settings):
                return Heading(Role.SETTING, name, stated)
        if match(cell if unit and unit.quantity == "time" else stem, self.refused):
            return None
        if name := self._dial(stem):
            return Heading(Role.DIAL, name, unit) if not unit or unit.quantity == "angle" else None
        return self._of_outcome(cell, None) or self._of_outcome(stem, unit) or _by_words(stem, unit)

    def _dial(self, stem: str) -> str | None:
        name = re.sub(r"[\s_-]|(?<![0-9])0+(?=[0-9])", "", _DIAL_WORDS.sub("", plain(stem)).upper())
        return name if _PART.fullmatch(name) and name in self.dials else None

    def _of_outcome(self, stem: str, unit: Unit | None) -> Heading | None:
        """A heading that holds an outcome's label: `00 (mW)`, `counts 00`, `P(00)`, `N00` or `00 dark`."""
        splits = [("", stem)]
        if bracketed := _BRACKETED.fullmatch(stem):
            splits.append((bracketed[1], bracketed[2]))
        for gap in re.finditer(r"[ _=]+|(?<=^[NCPncp])(?=[-0-9A-Z])", stem):
            before, after = stem[: gap.start()], stem[gap.end() :]
            splits += [(before, after), (after, before)]
        for words, written in splits:
            if label := self.label(written):
                plain_label = words.lower() in ("", "outcome", "site", "x")
                found = _by_words("n" if plain_label else words, unit)
                if found and found.role in (Role.COUNTS, Role.BACKGROUND) and "single" not in words.lower():
                    return found._replace(name=label, doubtful=False)
        return None

    def hint(self, cell: str) -> str:
        """Advice for a cell that names no outcome."""
        if len(self.labels) == 1:
            return f"the one outcome is {quoted(self.labels[0])}; 'measure: all' gives the others a detector"
        if close := nearest(cell, islice(self.labels, _MOST_SEARCHED)):
            return f"did you mean {quoted(close)}?"
        return f"the outcomes are {some(list(islice(self.labels, 7)))}"

    def headings_that_work(self, cell: str) -> str:
        """Advice for a heading that gives its column no role."""
        stem = _split_unit(cell)[0]
        if refused := match(stem, self.refused):
            return self.refused[refused]
        # The dials that the heading may mean come first.
        dials = sorted(
            islice(self.dials, _MOST_SEARCHED),
            key=lambda name: name.rstrip("0123456789")[:2] not in stem.upper(),
        )
        choices = [f"an outcome ({some(list(islice(self.labels, 5)), 4)})"]
        choices += [f"a dial or trim ({some(dials)})"] if dials else []
        words = [
            *self.settings,
            "outcome",
            "counts",
            "power",
            "rate",
            "probability",
            "duration",
            "background",
        ]
        choices += map(quoted, words)
        return (
            f"the headings that work are {listing(choices)}; 'note' leaves a column out."
            " Change the file, or use --column HEADING=NEW"
        )

    @cached_property
    def bits(self) -> int:
        """The width of the labels if they are bit strings, or else 0."""
        return len(self.labels[0]) if len(self.labels) and are_bits(self.labels) else 0

    @cached_property
    def _loosely(self) -> dict[str, str]:
        spellings = Counter(map(_loose, self.labels))
        return {_loose(label): label for label in self.labels if spellings[_loose(label)] == 1}


def some(names: Sequence[str], most: int = 6) -> str:
    """The first of these names, in quotes, for a message."""
    return ", ".join(map(quoted, names[:most])) + (", ..." if len(names) > most else "")


def _bits(cell: str, width: int) -> str:
    """The bit string that a cell spells: in hexadecimal, with spaces, or without its leading zeros."""
    if _PREFIXED_NUMBER.fullmatch(cell):
        return bit_string(int(cell, 0), width)
    digits = _loose(cell.replace(" ", ""))
    return "" if digits.strip("01") else digits.zfill(width)


def _loose(label: str) -> str:
    """What a spreadsheet keeps of a label."""
    label = plain(label).lower()
    if label.isascii() and label.isdigit():
        return label.lstrip("0") or "0"
    # With a comma it may be a site of a grid, and past 15 digits a spreadsheet has rounded it.
    value = None if "," in label else number(label)
    if value is not None and abs(value) < 1e15 and value.is_integer():
        return str(int(value))
    return label.replace(", ", ",")


def _split_unit(cell: str) -> tuple[str, Unit | None]:
    """A heading such as `time (ms)`, `time/ms`, `time in ms` or `time_ms`, as its stem and its unit."""
    cell = re.sub(r"[ _]per[ _]s(?:ec|econd)?$|/sec$", "/s", cell, flags=re.I)
    if (bracketed := _BRACKETED.fullmatch(cell)) and (unit := unit_named(bracketed[2])):
        return bracketed[1], unit
    if cell.lower().endswith("/s"):  # `time/s` is in seconds, and `counts/s` is a rate.
        found = _by_words(cell[:-2], None)
        return cell[:-2].strip(), Unit("time" if found and found.role is Role.TIME else "rate")
    for gap in re.finditer(r"[ _]in[ _]| */ *|[ _,]+|(?=[°º%]$)|^", cell):
        if (unit := unit_named(cell[gap.end() :])) and unit.quantity != "counts" and cell.lower() != "second":
            return cell[: gap.start()], unit
    return cell, None


def _tokens(stem: str) -> list[str]:
    """The words of a heading, in lower case and in the singular."""
    words = (word.lower() for word in _TOKENS.findall(stem))
    return [word[:-1] if len(word) > 2 and word.endswith("s") else word for word in words]


def _by_words(stem: str, unit: Unit | None) -> Heading | None:
    """The role of a heading that names nothing on the bench. Every word in it has to fit the role."""
    tokens = _tokens(stem)
    words = set(tokens) - _FILLERS
    numbered = {word for word in tokens[1:] if word.isdigit() or word in ("a", "b", "c")}
    is_theory = bool(words & _THEORY) and words <= _THEORY | _ANY_QUANTITY
    if (
        is_theory
        or _REMARKS.intersection(tokens[:1] + tokens[-1:])
        or words - {"time"} in ({"start"}, {"stop"}, {"end"})
    ):
        return Heading(Role.REMARK)
    if tokens and not unit and set(tokens) - numbered <= _NUMBERINGS:
        return Heading(Role.REMARK)
    if words and not unit and words - numbered <= _LABELS:
        ranks = [int(word[:9]) if word.isdigit() else _ORDER.get(word, 0) for word in tokens]
        return Heading(Role.LABEL, order=next(filter(None, ranks), 0))
    is_time = unit is not None and unit.quantity == "time"
    if (words or is_time) and words <= _DURATIONS | {"time", "t"} and (is_time or not unit):
        return Heading(Role.TIME, unit=unit, doubtful=bool(words) and not words & _DURATIONS)
    if unit and unit.quantity in ("time", "angle"):
        return None
    # In `count rate` or `normalized power`, the later quantity of the table is the one that is meant.
    named = [Unit(quantity) for quantity, names in _QUANTITIES.items() if words & names]
    stated = unit or (named[-1] if named else None)
    if words & _BACKGROUNDS and words <= _BACKGROUNDS | _ANY_QUANTITY:
        return Heading(Role.BACKGROUND, unit=stated)
    if "single" in words:
        return Heading(Role.COUNTS, unit=stated, doubtful=True)
    if (words or unit) and words <= _ANY_QUANTITY | _DOUBTFUL_COUNTS | {"signal", "i"}:
        doubtful = stated is None or words == {"i"}
        return Heading(Role.COUNTS, unit=stated, doubtful=doubtful)
    return None
