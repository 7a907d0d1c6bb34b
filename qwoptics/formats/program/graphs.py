"""The `graph` of a walk."""

from __future__ import annotations

from pathlib import PurePath

import numpy as np

from qwoptics.core import limits
from qwoptics.formats.data.edges import Edges, from_matrix, from_networkx
from qwoptics.formats.data.graph_files import read_graph_file
from qwoptics.formats.program.matrix_files import read_npy
from qwoptics.formats.program.reading import Reading
from qwoptics.formats.syntax.document import Fields, items, keyword, match, text
from qwoptics.formats.syntax.nodes import Array, Foreign, Mapping, Node, Origin
from qwoptics.formats.syntax.text import decode
from qwoptics.walk.spaces import Complete, Cycle, Grid, Hypercube, Line, Network, Path, Plane, Space

KINDS = ("cycle", "path", "grid", "hypercube", "complete", "edges", "file")
UNBOUNDED = ("line", "plane")
EDGES = ("reflect",)


def read_graph(node: Node, reading: Reading) -> Space:
    """The space of a walk with a coin, which has no use for the weights of edges."""
    space = read_space(node, reading)
    if isinstance(space, Network) and space.weights is not None:
        reading.faults.warn(
            node, "no-effect", "the edges have weights, which a walk with a coin does not use"
        )
    return space


def read_space(node: Node, reading: Reading) -> Space:
    """The space. The line and the plane come back as one site, since their extent depends on the steps."""
    if isinstance(node, Foreign):
        return _networkx(node, reading)
    if not isinstance(node, Mapping):
        if kind := match(text(node, "line, plane, or a mapping such as {cycle: 4}"), KINDS):
            raise node.fault("bad-value", f"the graph '{kind}' needs a value, as in {{{kind}: ...}}")
        return Line(0, 0) if keyword(node, (*UNBOUNDED, *KINDS), "graph") == "line" else Plane((0, 0), (0, 0))
    fields = Fields(node, (*KINDS, "edge"), reading.faults)
    kind = fields.one_of(*KINDS)
    value, integer = fields[kind], reading.numbers.integer
    if kind != "path":
        fields.refuse(["edge"], f"with '{kind}'", "only a path has an edge")
    match kind:
        case "cycle":
            return Cycle(integer(value, 1), value.span)
        case "path":
            reflect = fields.optional("edge", keyword, EDGES, "edge")
            return Path(integer(value, 1), reflect is not None, value.span)
        case "grid":
            return Grid(*_sizes(value, reading), value.span)
        case "hypercube":
            return Hypercube(integer(value, 1), value.span)
        case "complete":
            return Complete(integer(value, 2), value.span)
        case "edges":
            return _edges(value, reading).network(value.span, reading.faults)
    return _file(value, reading)


def _sizes(node: Node, reading: Reading) -> tuple[int, int]:
    what = "two sizes, such as [3, 4]"
    if len(entries := items(node, what)) != 2:
        raise node.mismatch(what)
    first, second = reading.faults.each(lambda entry: reading.numbers.integer(entry, 1), entries)
    return first, second


def _edges(node: Node, reading: Reading) -> Edges:
    array = node.array if isinstance(node, Array) else np.zeros(0)
    if array.shape[1:] == (2,) and array.dtype.kind in "iu":
        ends, weights = array, np.ones(len(array), complex)
        if ends.min(initial=0) < 0:
            raise node.fault("no-such-site", f"there is no site {ends.min()}: sites are numbered from 0")
    else:
        edges = reading.faults.each(lambda edge: _edge(edge, reading), items(node, "a list of edges"))
        ends, weights = (
            np.array([edge[:2] for edge in edges], object),
            np.array([edge[2] for edge in edges], complex),
        )
    if not len(ends):
        raise node.mismatch("at least one edge")
    limits.require("paths", int(ends.max()) + 1, node.span)
    if len(ends) == 3 and ends.max() < 2 and all(len(items(edge)) == 3 for edge in items(node)):
        raise node.fault("ambiguous", "this looks like an adjacency matrix, where a list of edges belongs")
    return Edges(ends.astype(np.intp), weights)


def _edge(node: Node, reading: Reading) -> tuple[int, int, complex]:
    what = "an edge such as [0, 1], or [0, 1, 0.5] with its weight"
    if len(entries := items(node, what)) not in (2, 3):
        raise node.mismatch(what)
    first, second = reading.faults.each(lambda entry: reading.numbers.integer(entry, 0), entries[:2])
    return first, second, reading.numbers.number(entries[2]) if entries[2:] else 1


def _file(node: Node, reading: Reading) -> Network:
    def read(data: bytes, path: PurePath) -> Network:
        if path.suffix.lower() == ".npy":
            matrix = read_npy(data, path.name, None, node.span)
            edges = from_matrix(matrix, np.arange(len(matrix)))
        else:
            edges = read_graph_file(Origin(str(path), decode(data, str(path))), reading.faults)
        return edges.network(node.span, reading.faults)

    return reading.file(node, "graph", read)


def _networkx(node: Foreign, reading: Reading) -> Network:
    import networkx

    if not isinstance(node.value, networkx.Graph):
        raise node.mismatch("a graph")
    return from_networkx(node.value, node.span, reading.faults).network(node.span, reading.faults)
