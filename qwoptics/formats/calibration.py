"""Calibration files: the zero and the sense of rotation of each mount, and the phases of the arms."""

from __future__ import annotations

import re
from collections import abc
from pathlib import Path

from qwoptics.formats.hardware import has_only, is_hardware, top_fields
from qwoptics.formats.syntax.degrees import has_unit, read_degrees
from qwoptics.formats.syntax.document import Faults, Fields, keyed, keyword, text
from qwoptics.formats.syntax.expressions import Numbers
from qwoptics.formats.syntax.nodes import Mapping, Node
from qwoptics.formats.syntax.parsing import parse
from qwoptics.formats.syntax.text import plain, read_text
from qwoptics.optics.calibration import Calibration, Mount
from qwoptics.optics.dials import has_axis, has_dial, has_phase
from qwoptics.optics.parts import PARTS

MOUNT_KEYS = ("zero", "sense", "reflections")
PARITIES = ("even", "odd")
SYMBOLS = tuple(part.symbol for part in PARTS.values() if has_dial(part))
_AXIS_SYMBOLS = tuple(part.symbol for part in PARTS.values() if has_axis(part))
PHASE_SYMBOLS = tuple(part.symbol for part in PARTS.values() if has_phase(part))
NUMBERING = r"(?:[0-9]+|@[0-9]+(?:\.[0-9]+)?(?:/[0-9]+)?)"
"""What follows the symbol in a part's name: its number, or inside an oracle its path."""

_NAME = re.compile(rf"({'|'.join(SYMBOLS + PHASE_SYMBOLS)})[ _-]?({NUMBERING})")
_LEADING_ZEROS = re.compile(r"(?<![0-9])0+(?=[0-9])")


def is_calibration(root: Node) -> bool:
    return has_only(root, {"mounts", "mount"}) or (has_only(root, {"phases"}) and not is_hardware(root))


def load_calibration(path: str | Path) -> Calibration:
    """Read the zero and sense of each mount, and the phases of the arms.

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
    fields = top_fields(root, ("mounts", "phases", "bench"), faults, "calibration file")
    read = fields.optional if "phases" in fields else fields.required
    entries = read("mounts", keyed, _mount_name, faults, "a mapping from names of parts to mounts") or {}
    arms = (
        fields.optional("phases", keyed, _arm_name, faults, "a mapping from names of parts to phases") or {}
    )
    mounts = {
        name: faults.attempt(_mount, name, key, value, numbers) for name, (key, value) in entries.items()
    }
    phases = {name: faults.attempt(_angle, value, numbers) or 0.0 for name, (_, value) in arms.items()}
    bench = fields.optional("bench", text, "the fingerprint of a bench, as fit writes it")
    spans = {name: key.span for name, (key, _) in arms.items()}
    spans |= {"bench": fields["bench"].span} if bench else {}
    return Calibration(
        {k: mount for k, mount in mounts.items() if mount}, faults.finish(), phases, bench, spans
    )


def calibration_text(calibration: Calibration, remarks: abc.Mapping[str, str]) -> str:
    """The file, with a remark beside the entries that have one."""

    def line(name: str, value: str) -> str:
        return f"  {name}: {value}" + (f"  # {remarks[name]}" if name in remarks else "")

    lines = [f'bench: "{calibration.bench}"'] if calibration.bench else []
    lines.append("mounts:" if calibration.mounts else "mounts: {}")
    for name, mount in calibration.mounts.items():
        others = ", sense: -1" * (mount.sense < 0) + ", reflections: odd" * mount.mirrored
        lines.append(line(name, f"{{zero: {mount.zero:z.6f}deg{others}}}"))
    lines += ["phases:"] if calibration.phases else []
    lines += [line(name, f"{phase:z.6f}deg") for name, phase in calibration.phases.items()]
    return "\n".join(lines) + "\n"


def part_name(written: str, symbols: tuple[str, ...] = SYMBOLS + PHASE_SYMBOLS) -> str | None:
    """A name as the sheet spells it, if it is that of a part with one of these symbols."""
    name = _NAME.fullmatch(plain(written).upper())
    return name[1] + _LEADING_ZEROS.sub("", name[2]) if name and name[1] in symbols else None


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
    return Mount(zero or 0.0, sense or 1, key.span, odd and name.startswith(_AXIS_SYMBOLS))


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
