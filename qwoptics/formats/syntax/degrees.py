"""Angles that are in degrees, as in netlists and on dials. A number keeps every bit on the way in."""

from __future__ import annotations

import math
import re

from qwoptics.formats.syntax.arithmetic import UNITS
from qwoptics.formats.syntax.document import text
from qwoptics.formats.syntax.expressions import Numbers
from qwoptics.formats.syntax.nodes import Node
from qwoptics.formats.syntax.text import plain

_UNIT = re.compile(rf"(?<![a-z])(?:{'|'.join(UNITS)})(?![a-z])", re.I | re.A)
_RADIANS = re.compile(r"π|(?<![a-z])(?:pi|tau|arg|a(?:rc)?(?:sin|cos|tan))(?![a-z])", re.I)
_SUM = re.compile(r"(?<![0-9.][eE])(?<=[\w.)]) *[+-]")
_CONVERSION = re.compile(r"(?<![\d.])(?:90|180|360|57\.\d+)(?!\d)")


def has_unit(written: str) -> bool:
    return _UNIT.search(written) is not None


def read_degrees(node: Node, numbers: Numbers) -> float:
    """A number or expression. A unit at its end holds for all of it, and may be radians."""
    written = plain(text(node, "an angle in degrees"))
    unit = _UNIT.search(written)
    amount = written[: unit.start()].rstrip(" *") if unit else written
    if unit and (written[unit.end() :] or not amount):
        message = f"it is not clear what the unit in {node.shown()} applies to"
        raise node.fault("ambiguous", message, "give a number, and then one unit")
    number = numbers.real(node.reworded(amount) if unit else node)
    if unit and UNITS[unit[0].lower()] == 1:
        if _SUM.search(amount) and not amount.endswith(")"):
            message = f"it is not clear whether all of {node.shown()} is in radians"
            raise node.fault("ambiguous", message, "put the sum in brackets")
        return math.degrees(number)
    if _RADIANS.search(amount) and not _CONVERSION.search(amount):
        message = f"{node.shown()} looks like radians, but this angle is in degrees"
        raise node.fault("ambiguous", message, "put 'rad' after it, or multiply it by 180/pi")
    return number
