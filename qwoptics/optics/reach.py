"""Reachability analysis: which modes light can reach, judged by the parts and not by the amplitudes.

A mask is a boolean array of shape (2, paths), with an entry for each polarization and path. A part connects
an input to an output if that entry of its transfer matrix is not 0 in some setting of the bench. The analysis
is conservative: a mode that is dark only by destructive interference still counts as lit.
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
"""The bytes of the boolean matrix [[0, 1], [1, 0]], by which a part swaps its two inputs."""


class Jones(Protocol):
    """A unitary on (H, V) for each of some paths: `matrices` has the shape (1 or paths, 2, 2)."""

    @property
    def paths(self) -> Ints: ...

    @property
    def matrices(self) -> Complexes: ...


Operation = Layer | Jones


def entering(netlist: Netlist) -> Bools:
    """The modes that light enters by: those of the sources, or with no source every mode of the inputs."""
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
    """The modes that light can reach after the operations, from the modes `lit` before them.

    With `any_setting`, the answer holds whatever angles the parts are turned to.
    """
    if any_setting:
        operations = (
            op.at_setting(0).adjusted(degrees=_ANY_ANGLE) if isinstance(op, Layer) and len(op.degrees) else op
            for op in operations
        )
    return _propagate(operations, lit, backward=False)


def backward(operations: Sequence[Operation], seen: Bools) -> Bools:
    """The modes before the operations from which light can reach those seen after them."""
    return _propagate(reversed(operations), seen, backward=True)


def through_oracle(stage: Stage, mask: Bools, *, backward: bool = False) -> Bools:
    """The modes that an oracle's stage could connect to those of `mask`, whichever function it holds.

    That follows from the kind of oracle that the stage's `box` declares. The parts that are now in the stage
    count too, in case a netlist was edited by hand and does more than it declares.
    """
    declared = in_family(stage.box, mask)
    layers = list(stage.unrolled())
    return declared | _propagate(layers[::-1] if backward else layers, mask, backward)


def in_family(box: Box | None, mask: Bools) -> Bools:
    """The modes that some oracle of the declared kind connects to those of `mask`.

    A phase oracle moves no light. A flip oracle may swap H and V on any path. An xor oracle permutes the
    paths within each group of 2^outputs. An oracle that declares nothing may connect every mode to every
    other.
    """
    if box is None:
        return np.ones_like(mask)
    if box.kind == "phase":
        return mask
    if box.kind == "flip":
        return np.stack([mask[0] | mask[1]] * 2)
    group = 1 << min(box.outputs, mask.shape[1].bit_length())
    lit_groups = np.logical_or.reduceat(mask, np.arange(0, mask.shape[1], group), axis=1)
    return lit_groups.repeat(group, axis=1)[:, : mask.shape[1]]


def _propagate(operations: Iterable[Operation], mask: Bools, backward: bool) -> Bools:
    """The mask after the operations. With `backward` they must come in reverse order, and are transposed."""
    if np.count_nonzero(mask) == mask.size:  # Unitary parts leave a full mask full.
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
    """Which of a coupler's inputs reach which outputs, for H and for V; None if each stays on its path."""
    if not layer.kind.settings:
        return _always_coupled(layer.kind)
    return [abs(dense(layer.transfer[k]).reshape(-1, 2, 2)) > ZERO_ENTRY for k in (0, -1)]


@cache
def _always_coupled(kind: Part) -> Sequence[Bools | None]:
    return [None if (links == np.eye(2)).all() else links[None] for links in abs(kind.mixing) > ZERO_ENTRY]


def _link(links: Bools, one: Bools, at: Ints | slice, other: Bools, to: Ints | slice, backward: bool) -> None:
    """Multiply the pair (`one[at]`, `other[to]`) by boolean 2 x 2 matrices, in place.

    `links` has the shape (1 or parts, output, input).
    """
    first, second = one[at], other[to]
    if np.count_nonzero(links) == links.size:
        one[at] = other[to] = first | second
    elif isinstance(at, np.ndarray) and links.tobytes() == _CROSSED:
        one[at], other[to] = second, first
    else:
        (a, b), (c, d) = links.transpose((2, 1, 0) if backward else (1, 2, 0))
        one[at], other[to] = first & a | second & b, first & c | second & d
