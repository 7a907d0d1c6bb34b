"""Where a walker lives: sites, their coin states, and where a shift takes each.

A site of degree d owns ceil(d / 2) consecutive paths. Its coin state k is polarization k % 2 on the
path k // 2 of those. A mode's number is `polarization * paths + path`. At a site of odd degree the last
mode is spare: coins and shifts leave it alone.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qwoptics.core import limits
from qwoptics.core.arrays import Bools, Complexes, Floats, Ints
from qwoptics.core.diagnostics import NOWHERE, Span, fault
from qwoptics.core.labels import BitLabels, Labels, NumberLabels

Move = int | tuple[int, int]
"""Sites moved. On a grid or the plane it may be a pair, for the two axes."""

FURTHEST = 10**9
"""The largest coordinate on the plane, so that the two of a site fit in one number."""

_COMPASS = np.array([(-1, 0), (1, 0), (0, -1), (0, 1)])


class Space:
    """Sites are indexed from 0. Programs call them by number, which is mostly the index plus `first`."""

    first = 0
    unbounded = False

    def __init__(self, kind: str, degrees: Ints, labels: Labels) -> None:
        self.kind = kind
        self.degrees = degrees
        self.labels = labels
        self.sites = len(degrees)
        self.paths = int(((degrees + 1) // 2).sum())

    @cached_property
    def regular_degree(self) -> int:
        """The degree that all sites share, or 0 if they differ."""
        return int(self.degrees[0]) if self.sites and (self.degrees == self.degrees[0]).all() else 0

    @cached_property
    def first_paths(self) -> Ints:
        widths = (self.degrees + 1) // 2
        return np.cumsum(widths) - widths

    @cached_property
    def site_of_path(self) -> Ints:
        return np.repeat(np.arange(self.sites), (self.degrees + 1) // 2)

    @cached_property
    def site_of_mode(self) -> Ints:
        """Shape (2, paths), with -1 for a spare mode."""
        sites = np.full(2 * self.paths, -1)
        sites[self.modes(*self.arcs)] = self.arcs[0]
        return sites.reshape(2, -1)

    @cached_property
    def arcs(self) -> tuple[Ints, Ints]:
        """Every (site, coin state), in that order."""
        sites = np.repeat(np.arange(self.sites), self.degrees)
        return sites, np.arange(len(sites)) - (np.cumsum(self.degrees) - self.degrees)[sites]

    @cached_property
    def coordinates(self) -> tuple[Ints, Ints]:
        """`x` and `y` of each site, as expressions see them."""
        return np.arange(self.sites) + self.first, np.zeros(self.sites, np.intp)

    def numbers(self, sites: Ints) -> Ints:
        return sites + self.first

    def indices(self, numbers: Ints) -> Ints:
        return numbers - self.first

    def modes(self, sites: Ints, coins: Ints) -> Ints:
        return coins % 2 * self.paths + coins // 2 + self.first_paths[sites]

    def move(self, coin: int, move: Move) -> Move:
        """A coin state's move, in the form that `moved` takes."""
        return move

    def moved(self, sites: Ints, coins: Ints, moves: Ints, span: Span) -> tuple[Ints, Ints]:
        """Where each (site, coin state) lands after its number of moves. On a path it may be outside."""
        return (sites + moves) % self.sites, coins

    def flip_flopped(self, sites: Ints, coins: Ints) -> tuple[Ints, Ints]:
        """The flip-flop shift: each state crosses the edge that it points along, and then points back."""
        sites, coins = self.moved(sites, coins, 2 * coins - 1, NOWHERE)
        return sites, 1 - coins


def _regular(sites: int, degree: int, span: Span) -> Ints:
    limits.require("paths", sites * ((degree + 1) // 2), span)
    return np.full(sites, degree)


class Cycle(Space):
    def __init__(self, sites: int, span: Span = NOWHERE) -> None:
        super().__init__("cycle", _regular(sites, 2, span), NumberLabels(sites))


class Line(Space):
    """The stretch `low` to `high` of the unbounded line. It must hold every site that light can reach."""

    unbounded = True

    def __init__(self, low: int, high: int, span: Span = NOWHERE) -> None:
        super().__init__("line", _regular(high - low + 1, 2, span), NumberLabels(high - low + 1, low))
        self.first = low


class Path(Space):
    def __init__(self, sites: int, reflect: bool = False, span: Span = NOWHERE) -> None:
        super().__init__("path", _regular(sites, 2, span), NumberLabels(sites))
        self.reflect = reflect

    def moved(self, sites: Ints, coins: Ints, moves: Ints, span: Span) -> tuple[Ints, Ints]:
        ends = sites + moves
        bounced = ((ends < 0) | (ends >= self.sites)) & self.reflect
        return np.where(bounced, sites, ends), coins ^ bounced


class Register(Space):
    """Qubit 0 is the coin. The others name the site, and the sites form a ring in Gray order."""

    def __init__(self, qubits: int, span: Span = NOWHERE) -> None:
        limits.require_qubits(qubits, span)
        super().__init__("register", np.full(1 << (qubits - 1), 2), BitLabels(qubits - 1))
        self.qubits = qubits

    def bit(self, qubit: int) -> int:
        """The value of a qubit's place in a mode's number."""
        return 1 << (self.qubits - 1 - qubit)

    def moved(self, sites: Ints, coins: Ints, moves: Ints, span: Span) -> tuple[Ints, Ints]:
        places = np.arange(self.sites)
        ring = places ^ (places >> 1)
        return ring[(np.argsort(ring)[sites] + moves) % self.sites], coins


class Lattice(Space):
    """A rectangle of sites "a,b", row by row from its `corner`. Its `moved` takes a pair for each state."""

    def __init__(
        self, kind: str, degree: int, corner: tuple[int, int], rows: int, columns: int, span: Span
    ) -> None:
        top, left = corner
        degrees = _regular(rows * columns, degree, span)
        labels = Labels(len(degrees), lambda site: f"{top + site // columns},{left + site % columns}")
        super().__init__(kind, degrees, labels)
        self.corner, self.rows, self.columns = corner, rows, columns

    @cached_property
    def coordinates(self) -> tuple[Ints, Ints]:
        a, b = np.divmod(np.arange(self.sites), self.columns)
        return a + self.corner[0], b + self.corner[1]

    def move(self, coin: int, move: Move) -> Move:
        return move if isinstance(move, tuple) else (move, 0) if coin < 2 else (0, move)

    def moved(self, sites: Ints, coins: Ints, moves: Ints, span: Span) -> tuple[Ints, Ints]:
        a, b = np.divmod(sites, self.columns)
        return (a + moves[:, 0]) % self.rows * self.columns + (b + moves[:, 1]) % self.columns, coins


class Plane(Lattice):
    """The part of the unbounded lattice from `low` to `high`. It must hold every site that light can reach.

    A site's number is that of `number`, whatever the part.
    """

    unbounded = True

    def __init__(self, low: tuple[int, int], high: tuple[int, int], span: Span = NOWHERE) -> None:
        super().__init__("plane", 2, low, high[0] - low[0] + 1, high[1] - low[1] + 1, span)

    @staticmethod
    def number(a: int, b: int) -> int:
        return a * 4 * FURTHEST + b

    @staticmethod
    def located(numbers: Ints) -> tuple[Ints, Ints]:
        """The coordinates of the sites with these numbers."""
        a, b = np.divmod(numbers + 2 * FURTHEST, 4 * FURTHEST)
        return a, b - 2 * FURTHEST

    def numbers(self, sites: Ints) -> Ints:
        a, b = self.coordinates
        return a[sites] * 4 * FURTHEST + b[sites]

    def indices(self, numbers: Ints) -> Ints:
        a, b = self.located(numbers)
        return (a - self.corner[0]) * self.columns + b - self.corner[1]


class Grid(Lattice):
    """Periodic. Coin states 0 and 1 point along a, and 2 and 3 along b."""

    def __init__(self, rows: int, columns: int, span: Span = NOWHERE) -> None:
        super().__init__("grid", 4, (0, 0), rows, columns, span)

    def flip_flopped(self, sites: Ints, coins: Ints) -> tuple[Ints, Ints]:
        return self.moved(sites, coins, _COMPASS[coins], NOWHERE)[0], coins ^ 1


class Hypercube(Space):
    """An odd move of coin state k flips bit k, counted from the left."""

    def __init__(self, width: int, span: Span = NOWHERE) -> None:
        limits.require_qubits(width + 1, span)
        super().__init__("hypercube", _regular(1 << width, width, span), BitLabels(width))
        self.width = width

    def moved(self, sites: Ints, coins: Ints, moves: Ints, span: Span) -> tuple[Ints, Ints]:
        return sites ^ (moves % 2 << (self.width - 1 - coins)), coins

    def flip_flopped(self, sites: Ints, coins: Ints) -> tuple[Ints, Ints]:
        return self.moved(sites, coins, np.ones_like(sites), NOWHERE)


class Complete(Space):
    def __init__(self, sites: int, span: Span = NOWHERE) -> None:
        super().__init__("complete", _regular(sites, sites - 1, span), NumberLabels(sites))

    def flip_flopped(self, sites: Ints, coins: Ints) -> tuple[Ints, Ints]:
        ends = coins + (coins >= sites)
        return ends, sites - (sites > ends)


class Network(Space):
    """Any undirected graph, from an (n, 2) array of edges. A loop is one coin state.

    `weights` has a number for each of `arcs`, or is None if all are 1. An edge has its weight in the
    direction in which it is listed, and the complex conjugate in the other. A repeated edge has its first.

    Sites keep the numbers of the nodes. `nodes` lists any that have no edge, and a number that neither it
    nor an edge names is not `present`: it is only a gap in the numbering.
    """

    def __init__(
        self,
        edges: Ints,
        nodes: Sequence[int] = (),
        span: Span = NOWHERE,
        weights: Floats | Complexes | None = None,
    ) -> None:
        sites = max(max(nodes, default=0), int(edges.max(initial=0))) + 1
        limits.require("paths", sites, span)
        self.present: Bools = np.zeros(sites, bool)
        self.present[edges] = self.present[list(nodes)] = True
        keys, firsts = np.unique((edges * sites + edges[:, ::-1]).ravel(), return_index=True)
        self._keys: Ints = keys
        self.weights: NDArray[np.inexact] | None = None
        if weights is not None and (weights != 1).any():
            self.weights = np.stack([weights, weights.conj()], axis=1).ravel()[firsts]
        super().__init__("graph", np.bincount(self._keys // sites, minlength=sites), NumberLabels(sites))
        limits.require("paths", self.paths, span)

    def moved(self, sites: Ints, coins: Ints, moves: Ints, span: Span) -> tuple[Ints, Ints]:
        message = "a graph given by its edges has no direction to move in"
        raise fault("unsupported", message, span, "use shift: flip-flop")

    def flip_flopped(self, sites: Ints, coins: Ints) -> tuple[Ints, Ints]:
        starts = np.cumsum(self.degrees) - self.degrees
        ends = self._keys[starts[sites] + coins] % self.sites
        return ends, np.searchsorted(self._keys, ends * self.sites + sites) - starts[ends]


class Coinless(Space):
    """A graph's sites for a walker with no coin: site k is polarization k % 2 on path k // 2.

    A path holds two sites, so `site_of_mode` applies and `site_of_path` does not. A gap in the
    numbering of a graph's nodes has a spare mode, which no light enters.
    """

    def __init__(self, graph: Space) -> None:
        present = graph.present if isinstance(graph, Network) else np.ones(graph.sites, bool)
        super().__init__(graph.kind, present.astype(np.intp), graph.labels)
        self.graph, self.paths, self.coordinates = graph, (graph.sites + 1) // 2, graph.coordinates

    def modes(self, sites: Ints, coins: Ints) -> Ints:
        return sites % 2 * self.paths + sites // 2


def moves_by_coin(space: Space, moves: Mapping[int, Move], span: Span) -> Ints:
    """The move of each coin state, as an array."""
    degree = int(space.degrees.max())
    for coin in moves:
        if not 0 <= coin < degree:
            raise fault("coin-size", f"there is no coin state {coin}: they are 0 to {degree - 1}", span)
    return np.array([space.move(coin, moves.get(coin, 0)) for coin in range(degree)], np.intp)
