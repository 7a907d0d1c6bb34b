"""Reads a hardware file: how far the parts of a bench are from ideal."""

from __future__ import annotations

import dataclasses
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from qwoptics.formats.syntax.degrees import has_unit
from qwoptics.formats.syntax.document import Faults, Fields, match, prose, text, top_keys, version
from qwoptics.formats.syntax.expressions import Numbers, without_decibels
from qwoptics.formats.syntax.nodes import Node
from qwoptics.formats.syntax.parsing import parse
from qwoptics.formats.syntax.text import plain, read_text
from qwoptics.optics.hardware import IDEAL, TYPICAL, Hardware
from qwoptics.optics.parts import PARTS


@dataclass(frozen=True)
class Figure:
    """A key of a hardware file."""

    help: str
    unit: Literal["share", "ratio", "angle", "time"] = "share"


FIGURES = {
    "transmission": Figure("The fraction of the power that leaves the part."),
    "angle_error": Figure("The standard deviation of the angle that the part is set to.", "angle"),
    "retardance_error": Figure("The standard deviation of the plate's retardance.", "angle"),
    "reflectance": Figure("The fraction of the power that crosses to the other path."),
    "reflectance_error": Figure("The standard deviation of the reflectance."),
    "phase_error": Figure(
        "The standard deviation of a phase on a coupler's second path, or a displacer's H.", "angle"
    ),
    "h_leak": Figure("The fraction of H that crosses."),
    "v_leak": Figure("The fraction of V that stays on its path."),
    "visibility": Figure("What the coherence between H and V is multiplied by."),
    "imbalance": Figure("The transmission for H over that for V.", "ratio"),
    "gain_error": Figure("The standard deviation of the relative error in the modulator's phases."),
    "bin": Figure("The time between two bins.", "time"),
    "round_trip": Figure("The time that light takes to go once round the loop.", "time"),
    "efficiency": Figure("The fraction of the photons that make a click."),
    "background": Figure("The clicks at each detector that no light causes, for each photon sent."),
}
_BESIDES_PARTS = "mirror", "loop", "analyser", "detector"
SECTIONS = {
    name: tuple(field.name for field in dataclasses.fields(getattr(IDEAL, name)) if field.compare)
    for name in (*(part.name for part in PARTS.values() if part.typical), *_BESIDES_PARTS)
}
NOTES = ("version", "name", "description")

_LARGEST_ERROR = 0.2
"""In radians. Real errors are far below it, and data sheets give them in degrees."""

_RATIO = re.compile(r"([0-9]{1,2}) *[/:] *([0-9]{1,2})")
_TIME = re.compile(r"(.*?[^a-z]) *([pnuµμm]?)s")
_PREFIXES = {"p": 1e12, "n": 1e9, "u": 1e6, "µ": 1e6, "μ": 1e6, "m": 1e3, "": 1.0}
_POWERS = ("transmission", "reflectance", "h_leak", "v_leak", "efficiency")
_OTHER_FILES = frozenset(("netlist", "algorithm", "oracle", "graph", "qubits", "steps"))


def has_only(root: Node, keys: set[str]) -> bool:
    """Whether a document has one of these keys, and none that marks a program or netlist."""
    found = top_keys(root)
    return not found.isdisjoint(keys) and found.isdisjoint(_OTHER_FILES)


def is_hardware(root: Node) -> bool:
    return has_only(root, set(SECTIONS))


def load_hardware(source: str | Path) -> Hardware:
    """Read the losses, leaks and errors of real parts.

    Args:
        source: A hardware file; or the word `typical`, for ordinary catalogue parts.

    Returns:
        A `Hardware`, for `simulate` and `tolerance`.

    Example:
        >>> qwoptics.load_hardware("typical").detector.efficiency
        0.65
    """
    if isinstance(source, str) and match(source, ("typical",)):
        return TYPICAL
    return read_hardware(parse(read_text(Path(source)), str(source)))


def read_hardware(root: Node) -> Hardware:
    numbers = Numbers(Faults())
    fields = top_fields(root, tuple(SECTIONS), numbers.faults, "hardware file")
    sections: dict[str, Any] = {name: fields.optional(name, _section, name, numbers) for name in SECTIONS}
    if root.null:
        numbers.faults.warn(root, "no-effect", "this hardware file is empty, so every part is ideal")
    given = {name: section for name, section in sections.items() if section}
    return Hardware(**given, warnings=numbers.faults.finish())


def top_fields(root: Node, keys: tuple[str, ...], faults: Faults, what: str) -> Fields:
    """The top of a file that describes a laboratory. A file of another kind or version gets one message."""
    if other := sorted(top_keys(root) & _OTHER_FILES):
        raise root.fault(
            "bad-value", f"expected a {what}, but the key '{other[0]}' marks another kind of file"
        )
    fields = Fields(root, (*keys, *NOTES), faults, f"a {what}")
    if "version" in fields:
        version(fields["version"])
    fields.optional("name", prose)
    fields.optional("description", prose)
    return fields


def _section(node: Node, name: str, numbers: Numbers) -> Any:
    keys = SECTIONS[name]
    fields = Fields(node, keys, numbers.faults, f"a mapping such as {{{keys[0]}: 0.98}}")
    readers = {"share": _fraction, "ratio": _ratio, "angle": _spread, "time": _seconds}

    def read(value: Node, key: str) -> float:
        return readers[FIGURES[key].unit](numbers, without_decibels(value) if key in _POWERS else value)

    figures = {key: fields.optional(key, read, key) for key in keys}
    given: dict[str, Any] = {key: figure for key, figure in figures.items() if figure is not None}
    if name == "loop":
        given["span"] = node.span
    return dataclasses.replace(getattr(IDEAL, name), **given)


def _seconds(numbers: Numbers, node: Node) -> float:
    wanted = "a time above 0 with its unit, such as 46ns"
    written = _TIME.fullmatch(plain(text(node, wanted)))
    if written is None or (amount := numbers.real(node.reworded(written[1].strip()))) <= 0:
        raise node.mismatch(wanted)
    return amount / _PREFIXES[written[2]]


def _fraction(numbers: Numbers, node: Node) -> float:
    written = text(node, "a number from 0 to 1")
    if has_unit(written):
        raise node.mismatch("a number from 0 to 1, which has no unit")
    if (ratio := _RATIO.fullmatch(written)) and int(ratio[1]) + int(ratio[2]) == 100:
        message = f"{node.shown()} may be a splitting ratio or a division"
        raise node.fault("ambiguous", message, "give the one share that this key names, such as 50%")
    return numbers.fraction(node)


def _ratio(numbers: Numbers, node: Node) -> float:
    wanted = "a ratio above 0, such as 0.97"
    if has_unit(text(node, wanted)) or (ratio := numbers.real(node)) <= 0:
        raise node.mismatch(wanted)
    return ratio


def _spread(numbers: Numbers, node: Node) -> float:
    radians = numbers.real(node)
    numbers.warn_of_degrees(numbers.formula(node), _LARGEST_ERROR, "a very large error")
    if radians < 0:
        raise node.mismatch("a standard deviation, which is 0 or more")
    return radians
