"""Which modes light can reach, judged by the parts alone: amplitudes that merely cancel count as light.

A mask has the shape (2, paths). It passes a part through the entries of its transfer matrix that are not 0,
in any of the bench's settings.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import dropwhile
from typing import Protocol

import numpy as np

from qwoptics.core.arrays import Bools, Complexes, Ints
from qwoptics.optics.layer import Layer
from qwoptics.optics.netlist import ORACLE, Box, Netlist, Stage
from qwoptics.optics.parts import Part
from qwoptics.optics.transfers import dense

ZERO_ENTRY = 1e-12
"""An entry of a transfer matrix that is no larger than this carries no light."""

_ANY_ANGLE = 17.0
"""In degrees. No entry of a part's matrix vanishes here, unless it does at every angle."""

_CROSSED = bytes([0, 1, 1, 0])
"""The links of parts that all swap their two inputs."""


class Jones(Protocol):
    """A unitary on (H, V) for each of some paths: `matrices` has the shape (1 or paths, 2, 2)."""

    @property
    def paths(self) -> Ints: ...

    @property
    def matrices(self) -> Complexes: ...


Operation = Layer | Jones


def entering(netlist: Netlist) -> Bools:
    lit = np.zeros((2, netlist.paths), bool)
    if not netlist.all_sources:
        lit[:, netlist.inputs] = True
    for source in netlist.all_sources:
        lit[source.polarization, source.path] = True
    return lit


def lit_outputs(netlist: Netlist) -> Bools:
    """The modes at the end of the bench that light can reach, with any function in its oracles."""
    lit = entering(netlist)
    for stage in netlist.stages:
        lit = through_oracle(stage, lit) if stage.name == ORACLE else forward(stage.unrolled(), lit)
    return lit


def forward(operations: Iterable[Operation], lit: Bools, *, any_setting: bool = False) -> Bools:
    """The modes that light can reach after the operations; with `any_setting`, wherever their dials stand."""
    if any_setting:
        operations = (
            op.at_setting(0).adjusted(degrees=_ANY_ANGLE) if isinstance(op, Layer) and len(op.degrees) else op
            for op in operations
        )
    return _spread(operations, lit, backward=False)


def backward(operations: Sequence[Operation], seen: Bools) -> Bools:
    """The modes before the operations from which light can reach those seen after them."""
    return _spread(reversed(operations), seen, backward=True)


def through_oracle(stage: Stage, mask: Bools, *, backward: bool = False) -> Bools:
    """The modes that some function in the box could connect to these.

    The parts that are in the box count too, in case a hand-edited one goes beyond what it declares.
    """
    declared = in_family(stage.box, mask)
    layers = list(stage.unrolled())
    return declared | _spread(layers[::-1] if backward else layers, mask, backward)


def in_family(box: Box | None, mask: Bools) -> Bools:
    if box is None:
        return np.ones_like(mask)
    if box.kind == "phase":
        return mask
    if box.kind == "flip":
        return np.stack([mask[0] | mask[1]] * 2)
    group = 1 << min(box.outputs, mask.shape[1].bit_length())
    lit_groups = np.logical_or.reduceat(mask, np.arange(0, mask.shape[1], group), axis=1)
    return lit_groups.repeat(group, axis=1)[:, : mask.shape[1]]


def _spread(operations: Iterable[Operation], mask: Bools, backward: bool) -> Bools:
    if np.count_nonzero(mask) == mask.size:
        operations = dropwhile(lambda op: not isinstance(op, Layer) or op.kind.unitary, operations)
    mask = mask.copy()
    h, v = mask
    for op in operations:
        if not isinstance(op, Layer):
            _link(abs(op.matrices) > ZERO_ENTRY, h, op.paths, v, op.paths, backward)
        elif op.kind.role == "permuter":
            start, end = (op.others, op.paths) if backward else (op.paths, op.others)
            h[end], v[end] = h[start], v[start]
        elif op.kind.role == "coupler":
            for light, links in zip(mask, _coupled(op), strict=True):
                if links is not None:
                    _link(links, light, op.paths, light, op.others, backward)
        else:
            by = op.settings_of(0)["by"] if op.kind.role == "displacer" else 0
            if by and backward:
                h[:-by], h[-by:] = h[by:].copy(), False
            at = op.covered
            _link(_plate_links(op), h, at, v, at, backward)
            if by and not backward:
                h[by:], h[:by] = h[:-by].copy(), False
    return mask


def _plate_links(layer: Layer) -> Bools:
    """Which polarizations each plate connects, in at least one setting of the bench."""
    if not layer.varies or layer.kind.role == "dephaser":
        return abs(layer.jones()) > ZERO_ENTRY
    links: Bools = abs(dense(layer.batched().transfer[0])).max(1) > ZERO_ENTRY
    return links


def _coupled(layer: Layer) -> Sequence[Bools | None]:
    """The links between a coupler's paths, for H and for V; None where light just stays."""
    if not layer.kind.settings:
        return _always_coupled(layer.kind)
    return [abs(dense(layer.transfer[k]).reshape(-1, 2, 2)) > ZERO_ENTRY for k in (0, -1)]


@cache
def _always_coupled(kind: Part) -> Sequence[Bools | None]:
    return [None if (links == np.eye(2)).all() else links[None] for links in abs(kind.mixing) > ZERO_ENTRY]


def _link(links: Bools, one: Bools, at: Ints | slice, other: Bools, to: Ints | slice, backward: bool) -> None:
    """Pass `one[at]` and `other[to]`, in place, through links of the shape (1 or parts, out, in)."""
    first, second = one[at], other[to]
    if np.count_nonzero(links) == links.size:
        one[at] = other[to] = first | second
    elif isinstance(at, np.ndarray) and links.tobytes() == _CROSSED:
        one[at], other[to] = second, first
    else:
        (a, b), (c, d) = links.transpose((2, 1, 0) if backward else (1, 2, 0))
        one[at], other[to] = first & a | second & b, first & c | second & d
