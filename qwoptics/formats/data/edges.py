"""What every source of a graph comes to: edges between nodes, and from those a network of numbered sites."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from qwoptics.core import limits
from qwoptics.core.arrays import Bools, Complexes, Ints
from qwoptics.core.diagnostics import Span, fault, quoted, warning
from qwoptics.core.labels import natural
from qwoptics.formats.data.rows import number
from qwoptics.formats.syntax.document import Faults
from qwoptics.walk.spaces import Network

if TYPE_CHECKING:
    import networkx


@dataclass(frozen=True)
class Edges:
    """`ends` has shape (n, 2). A weight that could not be read is NaN.

    `nodes` holds the sites that the source lists, with or without an edge, and `directed` is whether it
    gives its edges directions.
    """

    ends: Ints
    weights: Complexes
    nodes: Sequence[int] = ()
    directed: bool = False

    def network(self, span: Span, faults: Faults) -> Network:
        """The undirected graph. Whatever that loses is said at `span`."""
        if not len(self.ends):
            raise fault("bad-value", "this graph has no edge", span)
        weights = np.where(np.isfinite(self.weights), self.weights, 1)
        network = Network(self.ends, self.nodes, span, weights if weights.imag.any() else weights.real)

        def warn(which: Bools, what: str) -> None:
            if which.any():
                first, second = self.ends[which][0]
                faults.add(warning("left-out", f"the edge {first}-{second} {what}", span))

        warn(weights != self.weights, "has a weight that is no finite number, so it gets 1")
        forth, back = (ends @ [network.sites, 1] for ends in (self.ends, self.ends[:, ::-1]))
        if self.directed:
            warn(~np.isin(back, forth), "has a direction, but a walker crosses it both ways")
        # An edge may be listed once from each end, and its two weights are then complex conjugates.
        again = np.ones(len(forth), bool)
        again[np.unique(forth, return_index=True)[1]] = False
        _, firsts, edge = np.unique(np.minimum(forth, back), return_index=True, return_inverse=True)
        upward = np.where(forth <= back, weights, weights.conj())
        rounding = 1e-12 * abs(weights).max()
        differs = abs(upward - upward[firsts][edge]) > rounding
        unreal_loops = (forth == back) & (abs(weights.imag) > rounding)
        if weights.imag.any() and (wrong := unreal_loops | (differs & ~again)).any():
            first, second = self.ends[wrong][0]
            message = (
                f"these complex weights are no Hermitian matrix: that from {first} to {second} is not "
                f"the conjugate of that from {second} to {first}"
            )
            raise fault("bad-value", message, span)
        warn(again | differs, "is given twice, and only the first counts")
        return network


def site_number(cell: str) -> int | None:
    """A whole number from 0, also as numpy and spreadsheets write one: 3.0 or 3E+00."""
    if len(cell) < 16 and cell.isascii() and cell.isdigit():
        return int(cell)
    value = number(cell)
    return int(value) if value is not None and value >= 0 and value.is_integer() else None


def numbering(names: Iterable[str], span: Span, faults: Faults) -> dict[str, int]:
    """Each node's site. Numbered nodes keep their numbers, and named ones go in natural sort order."""
    distinct = dict.fromkeys(names)
    sites = {name: site for name in distinct if (site := site_number(name)) is not None}
    if len(sites) == len(distinct):
        limits.require("paths", max(sites.values(), default=0) + 1, span)
        return sites
    numeric = [name for name in distinct if number(name) is not None]
    ordered = sorted(distinct, key=number if len(numeric) == len(distinct) else natural)  # type: ignore[arg-type]
    if numeric:
        odd = next(name for name in ordered if name not in sites)
        message = (
            f"the node {quoted(odd)} is no site number, so all are renumbered: {quoted(ordered[0])} is 0"
        )
        faults.add(warning("ambiguous", message, span, "call the nodes 0, 1, 2, ..."))
    return {name: site for site, name in enumerate(ordered)}


def between(
    pairs: Sequence[Sequence[str]], weights: Sequence[complex], sites: dict[str, int], directed: bool = False
) -> Edges:
    ends = np.array([sites[name] for pair in pairs for name in pair], np.intp).reshape(-1, 2)
    return Edges(ends, np.array(weights, complex), list(sites.values()), directed)


def from_networkx(
    graph: networkx.Graph[Any], span: Span, faults: Faults, names: dict[Hashable, str] | None = None
) -> Edges:
    """`names` says what each node is called, if not by its own text."""
    names = names or {node: str(node) for node in graph}
    sites = numbering(names.values(), span, faults)
    if len(set(sites.values())) < len(names):
        raise fault(
            "ambiguous", "two nodes have the same name or number", span, "call the nodes 0, 1, 2, ..."
        )
    default = graph.graph.get("edge_default")
    default = default if isinstance(default, dict) else {}
    edges = list(graph.edges(data=True))
    pairs = [(names[first], names[second]) for first, second, _ in edges]
    weights = [_weight(default | data) for *_, data in edges]
    if not graph.is_directed() and any(weight.imag for weight in weights):
        message = "this graph is undirected, so it does not say which way a complex weight applies"
        advice = "use a directed graph, as from networkx.from_numpy_array(H, create_using=networkx.DiGraph)"
        raise fault("ambiguous", message, span, advice)
    return between(pairs, weights, sites, graph.is_directed())


def from_matrix(matrix: Complexes, sites: Ints) -> Edges:
    """An adjacency matrix, whose row and column k belong to `sites[k]`."""
    return Edges(sites[np.argwhere(matrix)], matrix[matrix != 0], sites.tolist(), directed=True)


def _weight(data: dict[Any, Any]) -> complex:
    """The weight among an edge's attributes. Older GML files call it `value`."""
    try:
        return complex(next((data[key] for key in ("weight", "Weight", "value") if key in data), 1))
    except (TypeError, ValueError, OverflowError):
        return np.nan
