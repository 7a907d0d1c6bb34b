"""Calibration files: the mounts, phases, trims, parts and detectors of one real bench."""

from __future__ import annotations

import json
import re
from collections import abc
from pathlib import Path

from qwoptics.core.diagnostics import Span
from qwoptics.formats.expectations import read_label
from qwoptics.formats.hardware import has_only, is_hardware, top_fields
from qwoptics.formats.syntax.degrees import has_unit, read_degrees
from qwoptics.formats.syntax.document import Faults, Fields, keyed, keyword, text, top_keys
from qwoptics.formats.syntax.expressions import Numbers
from qwoptics.formats.syntax.nodes import Mapping, Node
from qwoptics.formats.syntax.parsing import parse
from qwoptics.formats.syntax.text import plain, read_text
from qwoptics.optics.calibration import (
    DETECTOR_FLAWS,
    PART_FLAWS,
    PHASES,
    TRIMS,
    ZEROS,
    Calibration,
    Detector,
    Mount,
    Quantity,
)
from qwoptics.optics.dials import has_axis, has_dial, has_phase
from qwoptics.optics.parts import PARTS

SECTIONS = ("mounts", "phases", "trims", "parts", "detectors")
MOUNT_KEYS = ("zero", "sense", "reflections", "determined")
PARITIES = ("even", "odd")
SYMBOLS = tuple(part.symbol for part in PARTS.values() if has_dial(part))
_AXIS_SYMBOLS = tuple(part.symbol for part in PARTS.values() if has_axis(part))
PHASE_SYMBOLS = tuple(part.symbol for part in PARTS.values() if has_phase(part))
NUMBERING = r"(?:[0-9]+|@[0-9]+(?:\.[0-9]+)?(?:/[0-9]+)?)"
"""What follows the symbol in a part's name: its number, or inside an oracle its path."""

_NAME = re.compile(rf"({'|'.join(SYMBOLS + PHASE_SYMBOLS)})[ _-]?({NUMBERING})")
_TRIM = re.compile(r"T[ _-]?0*([0-9]+)")
_LEADING_ZEROS = re.compile(r"(?<![0-9])0+(?=[0-9])")


def is_calibration(root: Node) -> bool:
    if has_only(root, {"mounts", "mount"}):
        return True
    return (
        has_only(root, set(SECTIONS))
        and not is_hardware(root)
        and top_keys(root).isdisjoint(("paths", "stages"))
    )


def load_calibration(path: str | Path) -> Calibration:
    """Read what is known of a real bench: its mounts, phases, trims, parts and detectors.

    Args:
        path: A calibration file.

    Returns:
        A `Calibration`, for `sheet`, `simulate`, `tolerance`, `compare` and `fit`.

    Example:
        >>> "HWP1" in qwoptics.load_calibration("circuits/lab/calibration.yaml").mounts
        True
    """
    return read_calibration(parse(read_text(Path(path)), str(path)))


def read_calibration(root: Node) -> Calibration:
    faults = Faults()
    numbers = Numbers(faults)
    fields = top_fields(root, (*SECTIONS, "bench"), faults, "calibration file")
    if not any(section in fields for section in SECTIONS):
        faults.attempt(fields.one_of, *SECTIONS)

    def entries(
        section: str, read_name: abc.Callable[[Node], str], names: str
    ) -> list[tuple[str, Node, Node]]:
        found = fields.optional(section, keyed, read_name, faults, f"a mapping from {names} to their values")
        return [(name, *nodes) for name, nodes in (found or {}).items()]

    spans: dict[str | Quantity, Span] = {"bench": fields["bench"].span} if "bench" in fields else {}
    mounts, parts, detectors = {}, {}, {}
    angles: dict[str, dict[str, float]] = {PHASES: {}, TRIMS: {}}
    for name, key, node in entries("mounts", _mount_name, "names of parts"):
        mounts[name] = faults.attempt(_mount, name, key, node, numbers) or Mount()
    for kind, read_name, names in (
        (PHASES, _arm_name, "names of parts"),
        (TRIMS, _trim_name, "names of trims"),
    ):
        for name, key, node in entries(kind, read_name, names):
            angles[kind][name] = faults.attempt(_angle, node, numbers) or 0.0
            spans[Quantity(kind, name)] = key.span
    for name, key, node in entries("parts", _flawed_name, "names of parts"):
        parts[name] = faults.attempt(_part_flaws, name, node, numbers) or {}
        spans |= {Quantity(kind, name): key.span for kind in parts[name]}
    for label, key, node in entries("detectors", read_label, "labels"):
        detectors[label] = faults.attempt(_detector, node, numbers) or Detector()
        spans |= {Quantity(kind, label): key.span for kind in DETECTOR_FLAWS}
    bench = fields.optional("bench", text, "the fingerprint of a bench, as fit writes it")
    return Calibration(mounts, faults.finish(), angles[PHASES], bench, spans, angles[TRIMS], parts, detectors)


def calibration_text(calibration: Calibration, stds: abc.Mapping[Quantity, float | None]) -> str:
    """The file, with a comment beside each value that has an entry in `stds`. None is undetermined."""

    def written(quantity: Quantity) -> str:
        value, std = calibration.value(quantity), stds.get(quantity, 0)
        unit = "deg" if quantity.kind in (ZEROS, PHASES, TRIMS, "retardance") else ""
        text = f"{value:z.6f}deg" if unit else f"{value:z.8g}"
        if quantity.kind == ZEROS:
            mount = calibration.mounts[quantity.name]
            others = {"sense: -1": mount.sense < 0, "reflections: odd": mount.mirrored}
            others["determined: false"] = not mount.determined
            text = f"{{{', '.join([f'zero: {text}', *filter(others.get, others)])}}}"
        return text + ("  # undetermined" if std is None else f"  # +- {std:.2g}{unit}" if std else "")

    lines = [f'bench: "{calibration.bench}"'] if calibration.bench else []
    for section, kind in ("mounts", ZEROS), ("phases", PHASES), ("trims", TRIMS):
        if names := getattr(calibration, section):
            lines += [f"{section}:", *(f"  {name}: {written(Quantity(kind, name))}" for name in names)]
    detectors = dict.fromkeys(calibration.detectors, DETECTOR_FLAWS)
    for section, flaws in ("parts", calibration.parts), ("detectors", detectors):
        lines += [f"{section}:"] if flaws else []
        for name in flaws:
            lines.append(
                f"  {json.dumps(name, ensure_ascii=not name.isprintable()) if flaws is detectors else name}:"
            )
            lines += [f"    {kind}: {written(Quantity(kind, name))}" for kind in flaws[name]]
    if not any(getattr(calibration, section) for section in SECTIONS):
        lines.append("mounts: {}")
    return "\n".join(lines) + "\n"


def part_name(written: str, symbols: tuple[str, ...] = SYMBOLS + PHASE_SYMBOLS) -> str | None:
    """A name as the sheet spells it, if it is that of a part with one of these symbols."""
    name = _NAME.fullmatch(plain(written).upper())
    return name[1] + _LEADING_ZEROS.sub("", name[2]) if name and name[1] in symbols else None


def trim_name(written: str) -> str | None:
    """A name as the sheet spells it, if it is that of a trim."""
    name = _TRIM.fullmatch(plain(written).upper())
    return name and f"T{name[1]}"


def _trim_name(node: Node) -> str:
    wanted = "the name of a trim as the sheet shows it, such as T1"
    if (name := trim_name(text(node, wanted))) is None:
        raise node.mismatch(wanted)
    return name


def _flawed_name(node: Node) -> str:
    return _name(node, SYMBOLS + PHASE_SYMBOLS, "the name of a part as the sheet shows it, such as HWP1")


def _mount_name(node: Node) -> str:
    return _name(node, SYMBOLS, "the name of a plate or phase shifter as the sheet shows it, such as HWP1")


def _arm_name(node: Node) -> str:
    return _name(node, PHASE_SYMBOLS, "the name of a coupler or displacer as the sheet shows it, such as BS2")


def _name(node: Node, symbols: tuple[str, ...], wanted: str) -> str:
    name = part_name(text(node, wanted), symbols)
    if name is None:
        raise node.mismatch(wanted)
    return name


def _mount(name: str, key: Node, node: Node, numbers: Numbers) -> Mount:
    if not isinstance(node, Mapping):
        return Mount(_angle(node, numbers), span=key.span)
    fields = Fields(node, MOUNT_KEYS, numbers.faults)
    zero, sense = fields.optional("zero", _angle, numbers), fields.optional("sense", _sense, numbers)
    odd = fields.optional("reflections", keyword, PARITIES, "parity") == "odd"
    determined = fields.optional("determined", keyword, ("true", "false"), "truth value") != "false"
    return Mount(zero or 0.0, sense or 1, key.span, odd and name.startswith(_AXIS_SYMBOLS), determined)


def _part_flaws(name: str, node: Node, numbers: Numbers) -> dict[str, float]:
    symbol = re.split("[0-9@]", name)[0]
    (kind,) = [part for part in PARTS.values() if part.symbol == symbol]
    fields = Fields(node, PART_FLAWS, numbers.faults, "a mapping such as {retardance: 2deg}")
    own = [flaw for flaw in PART_FLAWS if PART_FLAWS[flaw].affects(kind)]
    advice = f"it can have a '{own[0]}'" if own else ""
    fields.refuse([flaw for flaw in PART_FLAWS if flaw not in own], f"with a {kind.title}", advice)
    return _flaws(fields, numbers)


def _detector(node: Node, numbers: Numbers) -> Detector:
    what = "a detector, such as {efficiency: 0.8, background: 150}"
    return Detector(**_flaws(Fields(node, DETECTOR_FLAWS, numbers.faults, what), numbers))


def _flaws(fields: Fields, numbers: Numbers) -> dict[str, float]:
    found = {name: fields.optional(name, _flaw, name, numbers) for name in fields.keys}
    return {name: value for name, value in found.items() if value is not None}


def _flaw(node: Node, name: str, numbers: Numbers) -> float:
    if name == "retardance":
        return _angle(node, numbers)
    if name in ("reflectance", "efficiency"):
        return numbers.fraction(node)
    value = numbers.real(node)
    if name == "imbalance" and value <= 0:
        raise node.mismatch("a ratio above 0")
    if value < 0:
        raise node.mismatch("a number of counts, from 0 up")
    return value


def _angle(node: Node, numbers: Numbers) -> float:
    """Dials are marked in degrees while a bare angle is radians elsewhere, so the unit has to be written."""
    written = text(node, "an angle, such as 12.5deg")
    degrees = read_degrees(node, numbers)
    if degrees and not has_unit(written):
        message = f"{node.shown()} has no unit, so it could be degrees or radians"
        raise node.fault("ambiguous", message, f"write {degrees:g}deg")
    return degrees


def _sense(node: Node, numbers: Numbers) -> int:
    sense = {"+": 1, "-": -1}.get(plain(text(node, "+1 or -1"))) or numbers.integer(node, -1, 1, "+1 or -1")
    if not sense:
        raise node.mismatch("+1 or -1")
    return sense
