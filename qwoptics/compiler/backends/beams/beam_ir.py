"""The intermediate form of a bench of displacers or a loop, and the rewrites that only move its phases."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qwoptics.compiler.matrices import TOLERANCE, unit
from qwoptics.core.arrays import Bools, Complexes, Floats, Ints
from qwoptics.optics.layer import Layer
from qwoptics.optics.netlist import Stage


@dataclass(frozen=True, eq=False)
class JonesLayer:
    """A unitary Jones matrix on each of the lit `paths`, which are in ascending order.

    The paths are divided into *strips* that share a matrix. Strip k begins at `paths[starts[k]]` and has
    `matrices[k]`, so that array has the shape (strips, settings, 2, 2). `lit`, of shape (2, paths), says
    where H and V can arrive.
    """

    paths: Ints
    lit: Bools
    matrices: Complexes
    starts: Ints

    @staticmethod
    def on(paths: Ints, lit: Bools, matrices: Complexes) -> JonesLayer:
        """The layer with one matrix for all paths, or one for each."""
        return JonesLayer(paths, lit, matrices, np.arange(len(matrices)))

    def with_matrices(self, matrices: Complexes) -> JonesLayer:
        """The same strips with other matrices."""
        return JonesLayer(self.paths, self.lit, matrices, self.starts)

    def merged(self) -> JonesLayer:
        """The same layer with the fewest strips."""
        if len(self.starts) == 1:
            return self
        changes = (abs(np.diff(self.matrices, axis=0)) > TOLERANCE / 10).any(axis=(1, 2, 3))
        kept = np.flatnonzero(np.append(True, changes))
        return JonesLayer(self.paths, self.lit, self.matrices[kept], self.starts[kept])

    def by_path(self, values: Floats | Complexes) -> np.ndarray:
        """Values that are given for each strip, repeated for each of its paths. A single one broadcasts."""
        if len(values) in (1, len(self.paths)):
            return values
        return values.repeat(np.diff(self.starts, append=len(self.paths)), axis=0)

    @property
    def lit_in_strips(self) -> Bools:
        """Whether H and V can arrive anywhere in each strip, shape (2, strips)."""
        return np.asarray(np.logical_or.reduceat(self.lit, self.starts, axis=1))


@dataclass(frozen=True)
class Displace:
    """H moves from each path p to p + `by`, and V stays: a calcite crystal, or a delay line."""

    by: int


@dataclass(frozen=True, eq=False)
class PickOff:
    """Of the lit `paths`, those that are `taken` end at the detector for absorbed light."""

    paths: Ints
    taken: Bools


@dataclass(frozen=True, eq=False)
class Attenuate:
    """The shares of H's and of V's power that pass on the lit paths, shape (1 or paths, settings, 2)."""

    paths: Ints
    shares: Floats


Instruction = JonesLayer | Displace | PickOff | Attenuate | Layer | Stage
"""A `Layer` is a finished part, such as a dephaser. An empty `Stage` marks where that stage begins."""

BeamIR = Sequence[Instruction]
"""What happens to the light, in order, before any plate is chosen.

A phase on each mode commutes with every instruction but a `JonesLayer`, so phases can be moved freely from
one such layer to the next.
"""


def settings_in(ir: BeamIR) -> int:
    """The number of settings, or 1 if no Jones matrix differs between them."""
    return max((each.matrices.shape[1] for each in ir if isinstance(each, JonesLayer)), default=1)


def most_generic(matrices: Complexes) -> Ints:
    """For each strip, the setting in which its matrix is farthest from diagonal and from antidiagonal."""
    return np.asarray(abs(matrices[..., 0, 0] * matrices[..., 1, 0]).argmax(axis=-1))


def as_index(paths: Ints) -> Ints | slice:
    """Ascending paths as a slice if they have no gaps, which makes indexing several times faster."""
    first, last = paths.item(0), paths.item(-1)
    return slice(first, last + 1) if last - first + 1 == len(paths) else paths


def compacted(ir: BeamIR, spacing: int) -> BeamIR:
    """The IR with its paths renumbered, if light is only ever on multiples of `spacing`."""

    def renumbered(instruction: Instruction) -> Instruction:
        if isinstance(instruction, Displace):
            return Displace(instruction.by // spacing)
        if isinstance(instruction, JonesLayer | PickOff | Attenuate):
            return replace(instruction, paths=instruction.paths // spacing)
        return instruction

    return ir if spacing == 1 else [renumbered(each) for each in ir]


def drop_output_phases(ir: BeamIR, *, by_setting: bool = False) -> BeamIR:
    """Remove the phases with which the light leaves, since detectors cannot see them.

    Layers at the end that only exchange H and V or delay them lose all their phases. The last layer that
    mixes H and V is given a real column. Signs are kept there, so that a real coin stays as it is.

    In a sweep the phases removed are those of a generic setting, which makes no further dial turn. With
    `by_setting` each setting loses its own.
    """
    found, unfinished = list(ir), np.ones(1, bool)
    for place in reversed(range(len(found))):
        if not isinstance(layer := found[place], JonesLayer):
            continue
        layer = layer.merged()
        matrices, has_h = layer.matrices, layer.lit_in_strips[0, :, None, None]
        lit_column = np.where(has_h, matrices[..., 0], matrices[..., 1])
        other_column = np.where(has_h, matrices[..., 1], matrices[..., 0])
        unmixed = np.asarray(np.all(abs(lit_column).min(axis=-1) < TOLERANCE, axis=0))
        if unmixed.all():
            dropped = np.rint(abs(matrices)).astype(complex)
        else:
            squares = unit(np.where(abs(lit_column) < TOLERANCE, other_column, lit_column) ** 2)
            generic = squares[np.arange(len(squares)), most_generic(matrices), None]
            phases = np.sqrt(generic) * (np.sqrt(squares / generic) if by_setting else 1)
            dropped = matrices / phases[..., None]
        found[place] = layer.with_matrices(np.where(unfinished[:, None, None], dropped, matrices))
        unfinished = unfinished & (unmixed if by_setting else unmixed.all())
        if not unfinished.any():
            break
    return found


class Gauge(NamedTuple):
    """Phases that change no probability, in radians. Each is one number, or has one for each setting.

    H gains `slope` for each path by which it is displaced, so every route to path p gains slope · p. And all
    the way from the sources to the detectors, H is ahead of V by `twist`.
    """

    slope: tuple[float, ...] = (0.0,)
    twist: tuple[float, ...] = (0.0,)

    def applied(self, ir: BeamIR) -> BeamIR:
        """The IR with these phases taken into its Jones matrices."""
        if self == Gauge():
            return ir
        slope, twist = (np.array(each)[:, None, None] for each in self)
        twisting, factors = np.exp(1j * twist * np.array([[0, 1], [-1, 0]])), {}
        found, displaced = list(ir), 0
        for place, instruction in enumerate(ir):
            if isinstance(instruction, Displace):
                displaced += instruction.by
            elif isinstance(instruction, JonesLayer):
                if displaced not in factors:
                    factors[displaced] = twisting * np.exp(0.5j * slope * displaced * np.array([1, -1]))
                found[place] = instruction.with_matrices(instruction.matrices * factors[displaced])
                displaced = 0
        return found


def half_wave_gauge(ir: BeamIR) -> Gauge:
    """The gauge in which the last coin that stands between two displacements is a half-wave plate.

    If the walk has only that coin, every step then takes one plate.
    """
    coin, displaced = None, 0
    for instruction in reversed(ir):
        if isinstance(instruction, Displace):
            displaced += instruction.by
        elif isinstance(instruction, JonesLayer):
            if coin is not None and displaced:
                return _half_wave_gauge(coin, displaced)
            first = instruction.matrices[0]
            coin = first if displaced and abs(first[most_generic(first)]).min() > TOLERANCE else None
            displaced = 0
    return Gauge()


def _half_wave_gauge(coin: Complexes, displaced: int) -> Gauge:
    """An HWP has d = -a and c = b. Where a setting leaves a phase open, a generic setting decides it."""
    (a, b), (c, d) = coin.transpose(1, 2, 0)
    k = most_generic(coin)

    def near(generic: float, factors: Complexes, known: Bools, power: int) -> Floats:
        """Angles x with exp(i · power · x) along `factors`, as near as possible to the generic one."""
        change = np.angle(factors * np.exp(-1j * power * generic)) / power
        return np.asarray(generic + np.where(known & (abs(change) > TOLERANCE / 10), change, 0))

    slope = near(float(np.angle(-d[k] / a[k])), -d * a.conj(), abs(a) > TOLERANCE, 1)
    twist = near(float(np.angle(c[k] / a[k])), c * b.conj() * np.exp(1j * slope), abs(c) > TOLERANCE, 2)
    if np.ptp(twist):
        # It varies anyway, so it may as well keep the sign of c/a, and with it perhaps the plate's angle.
        twist = twist + np.pi * ((c * a.conj() * np.exp(-1j * twist)).real < -TOLERANCE)
    return Gauge(
        *(tuple((each if np.ptp(each) else each[:1]).tolist()) for each in (slope / displaced, twist))
    )


class CarriedPhases:
    """A phase factor on each mode in each setting, which is carried from the end of an IR to its start."""

    def __init__(self, ir: BeamIR, paths: int, dtype: type = complex) -> None:
        displaced = sum(each.by for each in ir if isinstance(each, Displace))
        self._h: np.ndarray = np.ones((paths + displaced, settings_in(ir)), dtype)
        self._v = self._h[:paths].copy()

    def cross(self, displacement: Displace) -> None:
        """Go back through a displacement."""
        self._h = self._h[displacement.by :]

    def on(self, paths: Ints) -> np.ndarray:
        """The factors on these paths, shape (paths, settings, 2)."""
        factors, at = np.empty((len(paths), self._h.shape[1], 2), self._h.dtype), as_index(paths)
        factors[..., 0], factors[..., 1] = self._h[at], self._v[at]
        return factors

    def after(self, layer: JonesLayer) -> Complexes:
        """The layer's matrix on each of its paths, followed by the carried phases."""
        return np.asarray(self.on(layer.paths)[..., None] * layer.by_path(layer.matrices))

    def put(self, layer: JonesLayer, phases: Complexes | Floats) -> None:
        """Carry these factors on from the layer's inputs."""
        at = as_index(layer.paths)
        self._h[at], self._v[at] = phases[..., 0], phases[..., 1]
