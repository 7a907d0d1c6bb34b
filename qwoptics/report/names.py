"""What drawings, sheets and pages must show alike: detectors, angles, ranges of paths and swept values."""

from __future__ import annotations

import math
from functools import lru_cache

from qwoptics.optics.netlist import Netlist

_NOISE_DECIMALS = 11
"""Past this many decimals, an angle in degrees holds only rounding error."""


def shows_detectors(netlist: Netlist) -> bool:
    """Whether a report shows detectors at the end of the bench.

    A bench with a source always has them, by default one on each path. A netlist with no source stands for a
    unitary, and has detectors only if it lists some.
    """
    return bool(netlist.all_sources) or netlist.detectors is not None


@lru_cache(maxsize=1024)
def angle_text(degrees: float, decimals: int) -> str:
    """An angle in degrees, to `decimals` places.

    More places are given where rounding would make it look like an exact multiple of 22.5°, which it is not.
    """
    if abs(degrees) > 360:
        degrees = math.fmod(degrees, 360)
    offset = round(abs(math.remainder(degrees, 22.5)), _NOISE_DECIMALS - 1)
    if 0 < offset < 10.0**-decimals:
        decimals = min(1 - math.floor(math.log10(offset)), _NOISE_DECIMALS)
    return f"{degrees:z.{decimals}f}".rstrip("0").rstrip(".")


def extent(first: int, last: int) -> str:
    """A range of paths, as in "0 through 5"."""
    return str(first) if first == last else f"{first} through {last}"


def setting_value(value: object) -> str:
    """The value of a swept parameter as text.

    A number that is round in degrees but not in radians gets both forms, as in "0.785398 (45°)".
    """
    if not isinstance(value, float):
        return str(value)
    text, degrees = f"{value:z.6g}", math.degrees(value)
    is_round_angle = abs(value) < 100 and abs(degrees - round(degrees, 2)) < 1e-9 * abs(degrees)
    return f"{text} ({degrees:g}°)" if is_round_angle and float(text) != value else text
