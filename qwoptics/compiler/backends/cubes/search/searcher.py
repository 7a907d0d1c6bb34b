"""The pass that searches a graph's small blocks, within a budget of work for the whole bench."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from qwoptics.compiler.backends.cubes.graph.coupler_graph import CouplerGraph
from qwoptics.compiler.backends.cubes.graph.emit import wires
from qwoptics.compiler.backends.cubes.lowering.matrices import Matrices
from qwoptics.compiler.backends.cubes.lowering.program import lower
from qwoptics.compiler.backends.cubes.optimizer import optimize
from qwoptics.compiler.backends.cubes.pipeline import minimize
from qwoptics.compiler.backends.cubes.search.ansatz import Ansatz, SynthesisTarget, fitted, matrix_of
from qwoptics.compiler.backends.cubes.search.blocks import (
    block_classes,
    target_of_block,
    with_blocks_replaced,
)
from qwoptics.compiler.backends.cubes.search.solve import solve
from qwoptics.core.arrays import Bools, Complexes
from qwoptics.core.progress import track
from qwoptics.optics.counting import total
from qwoptics.optics.layer import Layer
from qwoptics.optics.netlist import Netlist
from qwoptics.walk.program import Program

BUDGET = 4_500_000
"""The unit of work is one slot in one step of a fit, about a microsecond."""

WIDTHS = (2, 3, 4)
_MOST_KINDS = 32
_MOST_PARTS = 80
"""A general unitary on four paths takes 75."""
_LEAST_WORK = 50_000
"""What is allowed a block for each of its paths, however many kinds there are."""


class Searcher:
    """Remembers what it has solved, and how much work it has left."""

    def __init__(self) -> None:
        self.left = BUDGET
        self._solved: dict[Hashable, Ansatz] = {}

    def coin(self, layers: Sequence[Layer], paths: int) -> Ansatz:
        """The smallest bench found with exactly the matrix of these layers."""
        target = SynthesisTarget(matrix_of(layers, paths), np.arange(2 * paths), ((),) * paths)
        return self._smallest(target, Ansatz.of(layers, paths), self.left // 3 * (self.left > BUDGET // 3))

    def refined(self, source: Program | Netlist, bench: Netlist) -> Netlist:
        """The bench with smaller blocks. A program's coins on a few paths are also searched one by one."""
        if isinstance(source, Program) and np.isin((source.space.degrees + 1) // 2, WIDTHS).any():
            with_coins = optimize(lower(source, literal=False, matrices=SearchedCoins(self)))
            bench = min(bench, with_coins, key=lambda netlist: total(netlist.layers()))
        return optimize(bench, search=self.blocks)

    def blocks(self, graph: CouplerGraph) -> CouplerGraph:
        """A pass: all those of -O1, and the search on each width of block in turn."""
        graph = minimize(graph, Counter())
        # A graph that is one block comes first as that, while there is most work to spend on it.
        for width in WIDTHS if graph.paths > max(WIDTHS) else range(graph.paths, 1, -1):
            if (trial := self._replaced(graph, width)) is not graph:
                graph = min(graph, minimize(trial, Counter()), key=lambda each: each.total)
        return graph

    def _replaced(self, graph: CouplerGraph, width: int) -> CouplerGraph:
        """A third of the work that is left is shared among the kinds, by the parts that they hold."""
        if not graph.nodes:
            return graph
        kinds = [kind for kind in block_classes(graph, width, _MOST_KINDS) if kind.parts <= _MOST_PARTS]
        wire, smaller = wires(graph), []
        share, weight = self.left // 3, sum(kind.parts * len(kind.nodes) for kind in kinds)
        for kind in track(kinds, len(kinds), f"searching blocks on {width} paths"):
            own, before = kind.parts * len(kind.nodes), self.left
            if posed := target_of_block(graph, wire, kind):
                target, given = posed
                allowance = max(share * own // weight, _LEAST_WORK * target.paths)
                ansatz = self._smallest(target, given, allowance if share >= _LEAST_WORK else 0)
                if ansatz.parts < kind.parts:
                    smaller.append((kind, ansatz))
            share, weight = share - (before - self.left), weight - own
        return with_blocks_replaced(graph, wire, smaller) if smaller else graph

    def _smallest(self, target: SynthesisTarget, given: Ansatz, allowance: int) -> Ansatz:
        """Targets that agree to eight digits share a search, but each has its own fit."""
        key = (
            (np.round(target.columns, 8) + 0.0).tobytes(),
            target.lit.tobytes(),
            target.spare,
            target.phase_free,
        )
        if key in self._solved:
            known = self._solved[key]
            return (known.parts < given.parts and fitted([known], target)[0][0]) or given
        if not allowance:
            return given
        self._solved[key], work = solve(target, given, allowance)
        self.left -= work
        return self._solved[key]


class SearchedCoins(Matrices):
    """Searches each coin as it is lowered, before the passes and don't-cares make equal coins differ."""

    def __init__(self, searcher: Searcher) -> None:
        super().__init__(structured=False)
        self._searcher, self._known = searcher, Matrices(structured=True)

    def layers(self, matrix: Complexes, lit: Bools) -> tuple[Layer, ...]:
        layers, paths = self._known.layers(matrix, np.ones_like(lit)), lit.shape[1]
        if paths in WIDTHS and total(layers) > paths:
            return tuple(self._searcher.coin(layers, paths).layers())
        return layers
