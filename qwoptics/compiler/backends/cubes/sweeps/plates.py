"""Chooses the plates of one segment anew, for all settings at once. Its couplers and lossy parts stay.

These are the passes on plates of `cubes/passes`, for Jones matrices that depend on the setting. The plates on
each edge are multiplied into one family, and matrices are moved through the couplers in a few different
ways. Each edge then gets the shortest run that its don't-cares allow, and the way with the fewest parts, and
then the fewest dials that turn, is kept.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from qwoptics.compiler.backends.cubes.graph import dataflow
from qwoptics.compiler.backends.cubes.graph.coupler_graph import Boundary
from qwoptics.compiler.backends.cubes.graph.dataflow import Bytes
from qwoptics.compiler.backends.cubes.passes.push_phases import spare_output_phases
from qwoptics.compiler.backends.cubes.sweeps.families import Families, plate_layers
from qwoptics.compiler.matrices import (
    DIAGONAL,
    IDENTITY,
    TOLERANCE,
    dagger,
    determinant,
    diagonal,
    scaled,
    steadied,
    times,
    unit,
)
from qwoptics.compiler.synthesis.dont_cares import BOTH, COMMON, ONLY_V, SEEN, SPLIT
from qwoptics.compiler.synthesis.plates import SLOTS, cost, steady_ellipse
from qwoptics.core.arrays import Bools, Complexes, Ints
from qwoptics.optics.layer import Layer, permuter
from qwoptics.optics.parts import BS, DEPHASER, PBS, PERMUTER, PPBS

KINDS = frozenset({*SLOTS, BS, PBS, PERMUTER, PPBS, DEPHASER})
"""The parts that this module has rules for."""

_MOST_GLOBAL_PHASES = 4
_MOST_REFINED_EDGES = 200


class _Push(Enum):
    """What is moved through the couplers: forward, unless it says otherwise."""

    FIXED_PHASES = auto()
    PHASES = auto()
    PHASES_BACKWARD = auto()
    MATRICES = auto()
    PHASES_INTO_TREES = auto()


class _Nodes(NamedTuple):
    """A layer of couplers or of diagonal parts, and the edges into and out of it, (parts, ports)."""

    layer: Layer
    inputs: Ints
    outputs: Ints

    @property
    def kind(self) -> Ints:
        return np.full(len(self.inputs), dataflow.BS_NODE if self.layer.kind is BS else dataflow.PBS_NODE)


class _Choice(NamedTuple):
    """A family and its don't-cares for each edge."""

    jones: Ints
    reachable: Bytes
    demand: Bytes


def replated(
    stages: Sequence[Sequence[Layer]], boundary: Boundary, families: Families
) -> tuple[list[list[Layer]], Bytes]:
    """The layers of each stage with new plates, and the polarizations that can then leave on each path."""
    edges = _Edges(stages, boundary, families)
    choices = [edges.with_global_phase(edges.analysed(jones)) for jones in edges.alternatives()]
    if len(edges.jones) <= _MOST_REFINED_EDGES and not any(map(edges.is_least, choices)):
        choices = [edges.refined(choice) for choice in choices]
    layers = edges.emitted(min(choices, key=edges.price))
    return layers, _Edges(layers, boundary, families).leaving()


class _Edges:
    """A segment as the edges between its fixed layers. The first edges start at the entrances.

    The plates of edge e stand on `paths[e]`, before the layer numbered `places[e]` in `fixed`. There paths
    keep the numbers that they have at the entrance, and one permuter at the end does all the renumbering.
    """

    def __init__(self, stages: Sequence[Sequence[Layer]], boundary: Boundary, families: Families) -> None:
        self.boundary, self.families, self.stages = boundary, families, len(stages)
        self.nodes: list[_Nodes] = []
        self.fixed: list[tuple[int, Layer | None]] = []
        self.entrances = np.arange(count := len(boundary.reachable))
        wire, edge = self.entrances.copy(), self.entrances.copy()
        jones, place = np.zeros((2, count), np.intp)
        ended: list[tuple[Ints, ...]] = []
        for number, stage in enumerate(stages):
            place[:] = len(self.fixed)  # A step of a walk begins with its coin.
            for layer in stage:
                if layer.kind is PERMUTER:
                    wire[layer.others] = wire[layer.paths]
                elif layer.kind in SLOTS:
                    on = wire[layer.paths]
                    jones[on] = families.product(families.of_layer(layer), jones[on])
                else:
                    self.fixed.append(
                        (number, replace(layer, paths=wire[layer.paths], others=wire[layer.others]))
                    )
                    on = np.column_stack(
                        [wire[layer.covered], *([wire[layer.others]] if len(layer.others) else [])]
                    )
                    self.nodes.append(_Nodes(layer, edge[on], count + np.arange(on.size).reshape(on.shape)))
                    ended.append((edge[on].ravel(), jones[on].ravel(), on.ravel(), place[on].ravel()))
                    edge[on], jones[on], place[on] = self.nodes[-1].outputs, 0, len(self.fixed)
                    count += on.size
            self.fixed.append((number, None))
        self.exits = edge[wire]
        numbers, *columns = map(
            np.concatenate, zip(*ended, (edge, jones, self.entrances, place), strict=True)
        )
        self.jones, self.paths, self.places = (column[np.argsort(numbers)] for column in columns)

    def _reachable(self, jones: Ints) -> Bytes:
        reachable, sparsity = np.empty(len(jones), np.uint8), self.families.sparsity(jones)
        reachable[self.entrances] = self.boundary.reachable
        for nodes in self.nodes:
            own = sparsity[nodes.inputs], reachable[nodes.inputs]
            if nodes.layer.kind.role == "coupler":
                reachable[nodes.outputs] = dataflow.reachable_through(nodes.kind, *own)
            else:
                reachable[nodes.outputs] = dataflow.REACHABLE_AFTER_JONES[own]
        return reachable

    def leaving(self) -> Bytes:
        sparsity = self.families.sparsity(self.jones[self.exits])
        return np.asarray(dataflow.REACHABLE_AFTER_JONES[sparsity, self._reachable(self.jones)[self.exits]])

    def analysed(self, jones: Ints) -> _Choice:
        """Both data-flow analyses. Dark edges lose their plates first; `passes.dead` says why."""
        reachable = self._reachable(jones)
        jones = np.where(reachable > 0, jones, 0)
        sparsity, demand = self.families.sparsity(jones), np.empty_like(reachable)
        arriving = dataflow.REACHABLE_AFTER_JONES[sparsity, reachable]
        demand[self.exits] = dataflow.NARROWED[self.boundary.demand, arriving[self.exits]]
        for nodes in reversed(self.nodes):
            after = sparsity[nodes.outputs], reachable[nodes.outputs], demand[nodes.outputs]
            if nodes.layer.kind.role == "coupler":
                demand[nodes.inputs] = dataflow.demand_through(nodes.kind, arriving[nodes.inputs], *after)
            else:
                before = dataflow.DEMAND_BEFORE_JONES[after]
                demand[nodes.inputs] = np.where(before & SEEN, before | SPLIT, before)
        return _Choice(jones, reachable, demand)

    def price(self, choice: _Choice) -> tuple[int, int]:
        """The plates, and the dials among them that turn."""
        runs, which = self.families.runs(*choice)
        parts, dials = np.bincount(which, minlength=len(runs)) @ np.array([run[2:] for run in runs]).reshape(
            -1, 2
        )
        return int(parts), int(dials)

    def is_least(self, choice: _Choice) -> bool:
        """Whether there is at most one part for each edge that mixes H and V, which no phase can save."""
        return self.price(choice)[0] <= int((self.families.sparsity(choice.jones) != DIAGONAL).sum())

    def alternatives(self) -> Iterator[Ints]:
        """Different families for the edges, with which the segment does the same."""
        seen: set[bytes] = set()
        ways = [*_Push] if any(nodes.layer.kind is BS for nodes in self.nodes) else [*_Push][:-2]
        hoisted = self._hoisted()
        for start in [self.jones] if np.array_equal(hoisted, self.jones) else [self.jones, hoisted]:
            reachable = self._reachable(start)
            for jones in start, *(self._pushed(start, reachable, way) for way in ways):
                if jones.tobytes() not in seen:
                    seen.add(jones.tobytes())
                    yield jones

    def _hoisted(self) -> Ints:
        """A matrix that both outputs of a BS have, but for a phase, goes before it and so up a tree."""
        families, jones = self.families, self.jones.copy()
        for nodes in reversed(self.nodes):
            if nodes.layer.kind is BS:
                common = families.apply(_common_factor, *jones[nodes.outputs].T).repeat(2)
                inputs, outputs = nodes.inputs.ravel(), nodes.outputs.ravel()
                jones[inputs] = families.product(common, jones[inputs])
                jones[outputs] = families.apply(_divided, common, jones[outputs])
        return jones

    def _pushed(self, jones: Ints, reachable: Bytes, way: _Push) -> Ints:
        """Move what each edge is cheaper without through the next part, as in `passes.push_phases`.

        Every part's matrix is symmetric, so going backward is the same work on the transposed bench.
        """
        families, jones, reachable = self.families, jones * (reachable > 0), reachable.copy()
        backward, order = way is _Push.PHASES_BACKWARD, self.nodes
        if backward:
            jones, reachable = (
                families.apply(_transposed, jones),
                np.where(reachable > 0, np.uint8(BOTH), reachable),
            )
            order = [_Nodes(layer, outputs, inputs) for layer, inputs, outputs in reversed(self.nodes)]
        for nodes in order:
            inputs, outputs = nodes.inputs.ravel(), nodes.outputs.ravel()
            own = jones[inputs] * (reachable[inputs] > 0)
            if not own.any():
                continue
            leaving = families.apply(_spare_phases, own, given=reachable[inputs])
            if way is _Push.FIXED_PHASES:
                leaving[families.varies(leaving)] = 0
            arriving = leaving
            if nodes.layer.kind is PBS:
                arriving = families.apply(_through_pbs, leaving, leaving.reshape(-1, 2)[:, ::-1].ravel())
            elif nodes.layer.kind is BS:
                # Only one matrix can pass a BS. That helps if both inputs have one to give up.
                (first, second), (phases, others) = own.reshape(-1, 2).T, leaving.reshape(-1, 2).T
                whole = (first == second) | ((way is _Push.MATRICES) & (second > 0))
                leaving = np.where(whole, first, phases * (others > 0))
                if way is _Push.PHASES_INTO_TREES:  # The copies on both outputs may meet again, or go unseen.
                    leaving = np.where(reachable[nodes.inputs].all(axis=1), leaving, phases + others)
                leaving = arriving = leaving.repeat(2)
            jones[inputs] = families.apply(_divided, leaving, jones[inputs])
            jones[outputs] = families.product(jones[outputs], arriving)
            if nodes.layer.kind is BS and not backward:
                sparsity = families.sparsity(jones[nodes.inputs])
                reachable[nodes.outputs] = dataflow.reachable_through(
                    nodes.kind, sparsity, reachable[nodes.inputs]
                )
        return families.apply(_transposed, jones) if backward else jones

    def refined(self, choice: _Choice) -> _Choice:
        """Move phases through one PBS at a time, forward and backward in turn, while that saves parts.

        This mixes the ways of `alternatives`, each of which moves every phase or none.
        """
        while True:
            found = choice
            for backward in False, True:
                for nodes in self.nodes[:: -1 if backward else 1]:
                    if nodes.layer.kind is PBS:
                        found = self._moved_at_no_cost(found, nodes, backward)
            found = self.with_global_phase(self.analysed(found.jones))
            if self.price(found)[0] >= self.price(choice)[0]:
                return choice
            choice = found

    def _moved_at_no_cost(self, choice: _Choice, nodes: _Nodes, backward: bool) -> _Choice:
        """Each PBS passes the spare phases of both its ports or of one, unless that takes more parts."""
        families, edges = self.families, np.hstack([nodes.inputs, nodes.outputs][:: -1 if backward else 1])

        def oriented(jones: Ints) -> Ints:
            return families.apply(_transposed, jones.ravel()).reshape(jones.shape) if backward else jones

        own, reachable = oriented(choice.jones[edges]), choice.reachable[edges[:, :2]].ravel()
        near, far = np.tile(own[:, :2].ravel(), 4), np.tile(own[:, 2:].ravel(), 4)
        lit = np.where(reachable > 0, np.uint8(BOTH), reachable) if backward else reachable
        spare = families.apply(_spare_phases, own[:, :2].ravel(), given=lit).reshape(-1, 2)
        leaving = spare * np.array([[1, 1], [1, 0], [0, 1], [0, 0]])[:, None]
        arriving = families.apply(_through_pbs, leaving.ravel(), leaving[..., ::-1].ravel())
        sides = families.apply(_divided, leaving.ravel(), near), families.product(far, arriving)
        options = oriented(np.concatenate([side.reshape(leaving.shape) for side in sides], axis=-1))
        everywhere = np.tile(edges.ravel(), 4)
        runs, which = families.runs(options.ravel(), choice.reachable[everywhere], choice.demand[everywhere])
        parts = np.array([run.parts for run in runs])[which].reshape(options.shape).sum(axis=-1)
        jones = choice.jones.copy()
        jones[edges] = options[parts.argmin(axis=0), np.arange(len(edges))]
        return choice._replace(jones=jones)

    def with_global_phase(self, choice: _Choice) -> _Choice:
        """Spend each setting's free global phase on all the edges at the entrance, or at the exit."""
        options = [choice]
        for cut in self.entrances, self.exits:
            edges = cut[(choice.reachable[cut] > 0) & (choice.demand[cut] & COMMON > 0)]
            free = choice.demand[edges] & ~np.uint8(COMMON)
            if len(edges) == 1:
                options.append(choice._replace(demand=choice.demand.copy()))
                options[-1].demand[edges] = free
            elif len(edges):
                runs, which = self.families.runs(choice.jones[edges], choice.reachable[edges], free)
                commonest = [runs[k].phase for k in np.argsort(-np.bincount(which), kind="stable")]
                phases = [phase for phase in commonest if (phase != 1).any()][:_MOST_GLOBAL_PHASES]
                for factor in (sign * phase.conj() for phase in phases for sign in (1, -1)):
                    options.append(choice._replace(jones=choice.jones.copy()))
                    numbers = self.families.add(scaled(factor[None])).repeat(len(edges))
                    options[-1].jones[edges] = self.families.product(numbers, choice.jones[edges])
        self.families.runs(
            *map(np.concatenate, zip(*options, strict=True))
        )  # One batch is quicker than many.
        return min(options, key=self.price)

    def emitted(self, choice: _Choice) -> list[list[Layer]]:
        runs, which = self.families.runs(*choice)
        plated = np.flatnonzero(np.array([run.parts for run in runs])[which])
        plated = plated[np.lexsort((self.paths[plated], self.places[plated]))]
        bounds = np.searchsorted(self.places[plated], np.arange(1, len(self.fixed)))
        stages: list[list[Layer]] = [[] for _ in range(self.stages)]
        for (number, layer), edges in zip(self.fixed, np.split(plated, bounds), strict=True):
            stages[number] += plate_layers(self.paths[edges], runs, which[edges])
            stages[number] += [] if layer is None else [layer]
        stages[-1] += permuter(self.paths[self.exits], self.entrances)
        return stages


def _transposed(matrices: Complexes) -> Complexes:
    return matrices.swapaxes(-1, -2)


def _divided(taken: Complexes, matrices: Complexes) -> Complexes:
    return times(dagger(taken), matrices)


def _common_factor(first: Complexes, second: Complexes) -> Complexes:
    """Each first family that is the second times a phase in every setting, and else the identity."""
    ratio = _divided(first, second)
    alike = (abs(ratio - scaled(ratio[..., 0, 0])) < TOLERANCE / 10).all(axis=(1, 2, 3))
    return np.where(np.reshape(alike, (-1, 1, 1, 1)), first, IDENTITY)


def _through_pbs(own: Complexes, other: Complexes) -> Complexes:
    """The phases on one output of a PBS: that of H from its own path, and that of V from the other."""
    return diagonal(np.stack(np.broadcast_arrays(own[..., 0, 0], other[..., 1, 1]), axis=-1))


def _spare_phases(matrices: Complexes, reachable: Bytes) -> Complexes:
    """Diagonal matrices D such that D†M takes few plates, for families M of shape (n, settings, 2, 2).

    D†M is the identity if M is diagonal. Else it is an HWP if only one column matters or the first row
    (a, b) is a phase times a real one, a QWP if that will do, and in general a QWP and an HWP. In the first
    row of an HWP and of that pair a² + b² is real, and their determinants are -1 and -i. That fixes D but for
    a few signs, which are chosen so that D is the same in all settings if it can be, and else so that the
    plates move least.
    """
    a, b = matrices[..., 0, 0], matrices[..., 0, 1]
    linear = abs((a.conj() * b).imag).max(axis=1, keepdims=True) < TOLERANCE / 2
    root = np.sqrt(np.where(abs(square := a * a + b * b) > TOLERANCE / 10, square, 0))
    if (circular := (root == 0) & ~_is_fixed(steadied(root, 4))[:, None]).any():
        # A circular row leaves D open. If D varies anyway, its limit is where the QWP stays still.
        azimuth = np.radians(steady_ellipse(matrices[..., 0, :])[0])
        root = np.where(circular, a * np.cos(azimuth) + b * np.sin(azimuth), root)
    h = np.where(linear, steadied(root, 2), steadied(root, 4))
    phases = np.stack([h, determinant(matrices) / (h * np.where(linear, -1, -1j))], axis=-1)
    if (moving := ~_is_fixed(phases)).any():
        phases[moving] = _moving_plates_least(matrices[moving], phases[moving], linear[moving])
    gap = abs(abs((a.conj() * b).imag) - abs(b) / 2**0.5).max(axis=1)
    if (quarter := (gap < TOLERANCE / 2) & ~linear.ravel()).any():
        phases[quarter] = _phases_after_qwp(matrices[quarter])
    lone = reachable != BOTH
    columns = matrices[lone, :, :, (reachable[lone] == ONLY_V).astype(np.intp)].swapaxes(1, 2)
    but_for_signs, whole = (steadied(columns, order).swapaxes(1, 2) for order in (2, 1))
    phases[lone] = np.where(_is_fixed(but_for_signs)[:, None, None], but_for_signs, whole)
    stays = (abs(b) < TOLERANCE).all(axis=1)
    lit = np.stack([reachable != ONLY_V, reachable >= ONLY_V], axis=-1)
    phases[stays] = np.where(lit[stays, None], np.einsum("nskk->nsk", matrices[stays]), 1)
    if (fixed := _is_fixed(matrices)).any():
        own = matrices[fixed, 0]
        phases[fixed] = spare_output_phases(own, cost(own), reachable[fixed])[:, None]
    return diagonal(phases)


def _phases_after_qwp(matrices: Complexes) -> Complexes:
    """The entries of D, for families that are a QWP followed by a diagonal matrix D.

    The first row of a QWP at θ is (1 - i cos 2θ, -i sin 2θ)(1 + i)/2, and its determinant is i. Where it is
    diagonal, both 0° and 90° serve, and the one is taken that leaves D nearer to that of a generic setting.
    """
    a, b = matrices[..., 0, 0], matrices[..., 0, 1]
    mixing = unit(1j * b) * np.sign((a * (1j * b).conj()).real) * np.exp(-0.25j * np.pi)
    h = np.where(abs(b) > TOLERANCE, mixing, [unit(a), -1j * unit(a)])
    v = -1j * determinant(matrices) / h
    generic = np.take_along_axis(h[0] / v[0], abs(b).argmax(axis=1)[:, None], axis=1)
    first, second = np.stack([h, v], axis=-1)
    return np.asarray(np.where(((h[0] / v[0] / generic).real >= 0)[..., None], first, second))


def _is_fixed(values: Complexes) -> Bools:
    return np.asarray((abs(values - values[:, :1]) < TOLERANCE / 10).all(axis=tuple(range(1, values.ndim))))


def _moving_plates_least(matrices: Complexes, phases: Complexes, linear: Bools) -> Complexes:
    """Of the phases that serve, those that leave the plates W nearest to where they are in the first setting.

    With W = HWP·QWP, WᵀW is the square of the QWP, so that plate is compared first.
    """
    for factor, feature in (np.array([1j, -1j]), lambda w: times(w.swapaxes(-1, -2), w)), (-1, lambda w: w):
        own, other = (feature(matrices / each[..., None]) for each in (phases, factor * phases))
        nearer = abs(other - own[:, :1]).sum(axis=(2, 3)) < abs(own - own[:, :1]).sum(axis=(2, 3)) - 1e-9
        phases = np.where((nearer & (~linear | np.isscalar(factor)))[..., None], factor * phases, phases)
    return phases
