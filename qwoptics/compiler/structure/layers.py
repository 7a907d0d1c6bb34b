"""Reorders each run of gates without controls, a *layer*, in which gates on different qubits commute.

Two rewrites save parts. First, take two layers around a gate that has all other qubits as controls, as in
Grover's diffusion. If the second runs through the qubits in the opposite order, its beam splitters meet those
of the first and cancel, except for one tree on each side. Second, a general gate on a path qubit is phase, H,
phase, H, phase. Done for all qubits together, that takes three layers of phase shifters in all, and not three
for each qubit.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import groupby

import numpy as np

from qwoptics.compiler.matrices import IDENTITY, TOLERANCE, nearest_unitary
from qwoptics.compiler.synthesis.interferometers import couplers_for, delays_of
from qwoptics.core.arrays import Bools, Complexes, Ints
from qwoptics.walk import coins
from qwoptics.walk.steps import Barrier, Coin, Controls, Gate, Repeat, Step, qubits_of, summed

_Layer = dict[int, list[Complexes]]
"""For each qubit, its gates in order."""

_WORTHWHILE = 4
"""Delays are shared only if that concerns one in this many of the gates that take couplers."""


def in_layers(steps: tuple[Step, ...], idle: frozenset[int] = frozenset()) -> tuple[Step, ...]:
    """Steps with the same unitary in a cheaper order, or `steps` itself if no order looks better.

    The `idle` qubits start with one definite value. Their first gates light new paths, and are cheapest one
    by one.
    """
    ordering = _Ordering()
    ordered = ordering.of(steps, set(idle))
    if ordering.mirrored or (ordering.shared and _WORTHWHILE * ordering.shared >= summed(steps, _mixed)):
        return ordered
    return steps


class _Ordering:
    """Applies both rewrites, and counts the pairs of layers and the gates that they applied to."""

    def __init__(self) -> None:
        self.mirrored = self.shared = 0
        self.repeats: dict[Repeat, tuple[Repeat, int]] = {}

    def of(self, steps: Sequence[Step], idle: set[int]) -> tuple[Step, ...]:
        runs = [list(run) for _, run in groupby(steps, _is_uncontrolled)]
        layers = [_by_qubit(run) for run in runs]
        ordered: list[Step] = []
        closing: list[Gate] = []
        for number, (run, layer) in enumerate(zip(runs, layers, strict=True)):
            if not layer:
                ordered += [self._repeated(step) if isinstance(step, Repeat) else step for step in run]
            elif closing:
                ordered += closing
                closing = []
            elif number + 2 < len(runs) and _form_trees(layer, runs[number + 1], layers[number + 2]):
                opening, closing = _trees(layer, runs[number + 1], layers[number + 2])
                ordered += opening
                self.mirrored += 1
            else:
                ordered += self._sharing_delays(layer, idle) or run
            for step in run if idle else ():
                if not isinstance(step, Gate | Barrier):
                    idle.clear()
                elif isinstance(step, Gate) and (step.controls or couplers_for(step.matrix)):
                    idle.difference_update(step.targets)
        return tuple(ordered)

    def _repeated(self, step: Repeat) -> Repeat:
        before = self.shared
        if step not in self.repeats:
            self.repeats[step] = replace(step, steps=self.of(step.steps, set())), self.shared - before
        ordered, shared = self.repeats[step]
        self.shared = before + step.count * shared
        return ordered

    def _sharing_delays(self, layer: _Layer, idle: set[int]) -> list[Gate]:
        if len(mixing := sorted(_mixing(layer) - idle)) < 2:
            return []
        products = {qubit: _product(layer[qubit]) for qubit in mixing}
        delays = {qubit: delays_of(product) for qubit, product in products.items() if couplers_for(product)}
        delayed = sum(any(abs(a - b) > TOLERANCE for a, b in own) for own in delays.values())
        if delayed < 2:
            return []
        self.shared += delayed
        gates = _gates(
            layer, [qubit for qubit in layer if qubit and qubit not in delays and qubit not in idle]
        )
        for place in (-3, -2, -1):
            reached = {qubit: own[place] for qubit, own in delays.items() if len(own) >= -place}
            gates += [Gate(np.diag(pair), (qubit,)) for qubit, pair in reached.items()]
            gates += [Gate(coins.H, (qubit,)) for qubit in reached if place < -1]
        return gates + _gates(layer, [qubit for qubit in layer if qubit in idle or not qubit])


def _is_uncontrolled(step: Step) -> bool:
    return isinstance(step, Gate) and not step.controls


def _mixed(step: Step) -> int:
    """How many path qubits the step takes couplers on."""
    return sum(map(bool, step.targets)) if isinstance(step, Gate) and couplers_for(step.matrix) else 0


def _by_qubit(run: Sequence[Step]) -> _Layer:
    layer: _Layer = {}
    for step in run:
        if isinstance(step, Gate) and not step.controls:
            for target in step.targets:
                layer.setdefault(target, []).append(step.matrix)
    return layer


def _gates(layer: _Layer, qubits: Sequence[int], controls: Controls = ()) -> list[Gate]:
    return [Gate(matrix, (qubit,), controls) for qubit in qubits for matrix in layer.get(qubit, ())]


def _product(matrices: Sequence[Complexes]) -> Complexes:
    return nearest_unitary(reduce(np.matmul, matrices[::-1], IDENTITY))


def _mixing(layer: _Layer) -> set[int]:
    return {qubit for qubit, matrices in layer.items() if qubit and any(map(couplers_for, matrices))}


def _form_trees(first: _Layer, between: Sequence[Step], second: _Layer) -> bool:
    """Whether the steps between act on few paths, so that most couplers of the two layers face each other."""
    common = _mixing(first) & _mixing(second)

    def is_narrow(step: Step) -> bool:
        if isinstance(step, Gate):
            return common <= set(qubits_of(step))
        return isinstance(step, Coin) and step.where is not None

    return len(common) > 1 and all(map(is_narrow, between))


def _trees(first: _Layer, between: Sequence[Step], second: _Layer) -> tuple[list[Gate], list[Gate]]:
    """The two layers, nested one qubit inside another, with the coin innermost.

    Where an outer qubit fails a control of all the steps between, those do nothing. Inner gates that the
    second layer undoes then cancel, so they take that control too.
    """
    shared = set.intersection(*(set(step.controls if isinstance(step, Gate) else ()) for step in between))
    values = {qubit: value for qubit, value in shared if qubit}
    undone = {
        qubit
        for qubit in first.keys() & second.keys()
        if abs(_product(first[qubit] + second[qubit]) - IDENTITY).max() < TOLERANCE
    }
    opening: list[Gate] = []
    closing: list[Gate] = []
    controls: Controls = ()
    for qubit in sorted(first | second, key=lambda q: (q == 0, q in undone, q not in values, q)):
        own = controls if qubit in undone else ()
        opening += _gates(first, [qubit], own)
        closing[:0] = _gates(second, [qubit], own)
        controls += ((qubit, values[qubit]),) if qubit in values else ()
    return opening, closing


def holding(modes: Ints, controls: Controls, paths: int) -> Bools:
    """Which of a register's modes have the controls' values. Qubit q is the bit `paths >> q` of a mode."""
    mask = sum(paths >> qubit for qubit, _ in controls)
    satisfied: Bools = modes & mask == sum((paths >> qubit) * value for qubit, value in controls)
    return satisfied
