"""The wording that drawings, sheets and pages share: angles, runs of paths, and settings."""

from __future__ import annotations

import math
from functools import lru_cache

from qwoptics.optics.netlist import Netlist

_NOISE_DECIMALS = 11
"""Past this many decimals, an angle in degrees holds only rounding error."""


def is_watched(netlist: Netlist) -> bool:
    """Whether to show detectors. A netlist that stands for a unitary is a box, with only those it lists."""
    return bool(netlist.all_sources) or netlist.detectors is not None


@lru_cache(maxsize=1024)
def angle_text(degrees: float, decimals: int) -> str:
    """An angle to `decimals` places, or to more where it would pass for a multiple of 22.5° and is not."""
    if abs(degrees) > 360:
        degrees = math.fmod(degrees, 360)
    offset = round(abs(math.remainder(degrees, 22.5)), _NOISE_DECIMALS - 1)
    if 0 < offset < 10.0**-decimals:
        decimals = min(1 - math.floor(math.log10(offset)), _NOISE_DECIMALS)
    return f"{degrees:z.{decimals}f}".rstrip("0").rstrip(".")


def extent(first: int, last: int) -> str:
    """A run of paths, as in "0 through 5"."""
    return str(first) if first == last else f"{first} through {last}"


def setting_value(value: object) -> str:
    """The value of a swept name. A number that is round only as an angle is also given in degrees."""
    if not isinstance(value, float):
        return str(value)
    text, degrees = f"{value:z.6g}", math.degrees(value)
    is_round_angle = abs(value) < 100 and abs(degrees - round(degrees, 2)) < 1e-9 * abs(degrees)
    return f"{text} ({degrees:g}°)" if is_round_angle and float(text) != value else text
