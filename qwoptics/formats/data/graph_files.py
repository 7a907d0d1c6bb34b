"""Which format a graph's file is in, and the formats that networkx and scipy read."""

from __future__ import annotations

import io
import json
import re
import warnings
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

import numpy as np

from qwoptics.core import limits
from qwoptics.core.diagnostics import Error, Span, fault, quoted, warning
from qwoptics.core.labels import natural
from qwoptics.formats.data.edge_tables import read_graph_table
from qwoptics.formats.data.edges import Edges, between, from_networkx, numbering, site_number
from qwoptics.formats.data.rows import rows_of
from qwoptics.formats.syntax.document import Faults
from qwoptics.formats.syntax.nodes import Origin
from qwoptics.formats.syntax.text import span_at

if TYPE_CHECKING:
    import networkx

_CONVERT = "save it as GraphML, GML or a table of edges"
_HEAD = 100_000
# Formats that are not read, each with its extensions and with a line that gives it away.
_REFUSED = {
    "Pajek": ((".paj",), r"\*(?i:vertices|network|edgeslist|arcslist|matrix)\b"),
    "Graphviz DOT": ((".dot", ".gv"), r"(?i:strict +)?(?i:di)?(?i:graph)\b[^\n{\[]*+\s*+\{"),
    "GEXF": ((".gexf",), r"(?:<\?xml[^>]*>)?<gexf\b"),
    "DIMACS": ((".col", ".clq"), r"p +(?:edges?|col|sp|max|min|tw|cnf) +[0-9]"),
    "graph6 or sparse6": ((".g6", ".s6", ".d6"), r">>(?:di)?(?:graph|sparse)6<<|\A[:&]?[?-~]++\n?\Z"),
    "LEDA": ((".gw", ".lgr"), r"LEDA\.GRAPH"),
    "UCINET DL": ((".dl",), r"(?i:dl[\s,]+n *=)"),
    "Trivial Graph Format": ((".tgf",), r"(?!)"),
    "LGL": ((".lgl",), r"\A# [0-9]{1,3}\n[0-9]"),
    "METIS": ((".metis",), r"(?!)"),
    "Cytoscape SIF": ((".sif",), r"(?!)"),
    "GUESS GDF": ((".gdf",), r"nodedef>"),
    "networkx's multiline adjacency list": ((".multiline_adjlist",), r"[^\s{]+ [0-9]+\n[^\s{]+ \{"),
}


def read_graph_file(origin: Origin, faults: Faults) -> Edges:
    text, suffix = origin.text, PurePath(origin.name).suffix.lower()

    def line(pattern: str) -> re.Match[str] | None:
        return re.compile(rf"^[ \t]*+(?:{pattern})", re.M).search(text, 0, _HEAD)

    for name, (suffixes, sign) in _REFUSED.items():
        if (found := line(sign)) or suffix in suffixes:
            span = span_at(text, found.start() if found else 0, origin.name)
            raise fault("unsupported", f"this graph is in a format that is not read: {name}", span, _CONVERT)
    read: Callable[[Origin, Faults], Edges] = read_graph_table
    if text.lstrip().startswith("<"):
        read = _graphml
    elif line("%+ *(?i:MatrixMarket)"):
        read = _matrix_market
    elif line(r"graph\s*+\[") or suffix == ".gml":
        read = _gml
    elif re.match(r"\s*(?:\[\s*)?\{(?!\s*\{)", text):
        read = _node_link
    elif suffix == ".adjlist":
        read = _adjacency_list
    elif suffix == ".mtx":
        raise fault("syntax", "a MatrixMarket file starts with '%%MatrixMarket'", _whole(origin))
    elif found := line(r"[0-9]+ *(?::|->) *\[?[0-9]"):
        message = "this looks like an adjacency list with ':' or '->', which is not read"
        raise fault("unsupported", message, span_at(text, found.start(), origin.name), _CONVERT)
    return read(origin, faults)


def _whole(origin: Origin) -> Span:
    return Span(origin.name, source=origin.text)


@contextmanager
def _parsing(what: str, origin: Origin) -> Iterator[None]:
    """Turn a library's failure into a fault. They raise nearly anything for a damaged file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Error:
        raise
    except Exception as error:
        place = re.search(r"(?:[Ll]ine |at \()([1-9][0-9]{0,8})", str(error))
        span = Span(origin.name, int(place[1]) if place else 1, source=origin.text)
        raise fault("syntax", f"this is not valid {what}: {quoted(str(error), 120)}", span) from None


def _graphml(origin: Origin, faults: Faults) -> Edges:
    """Nodes called 3 or n3 are site 3."""
    from xml.etree import ElementTree

    import networkx

    text = origin.text

    def place(tag: str, skip: int = 0) -> Span:
        starts = [found.start() for found in re.finditer(rf"<(?:\w+:)?{tag}[\s/>]", text)]
        return span_at(text, starts[skip] if skip < len(starts) else 0, origin.name, len(tag) + 1)

    if declaration := re.search("<!(?:ENTITY|ATTLIST)", text):
        message = "a GraphML file may not declare entities or default attributes"
        raise fault("unsupported", message, span_at(text, declaration.start(), origin.name, 9))
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        line, column = error.position
        skipped = text[: len(text) - len(text.lstrip())].count("\n")
        span = Span(origin.name, line + skipped, column + 1, 1, text)
        raise fault("syntax", f"this is not well-formed XML: {str(error).partition(':')[0]}", span) from None
    graphs = root.findall(".//{*}graph")
    if len(graphs) > 1:
        which = "a nested" if graphs[0].find(".//{*}graph") is not None else "a second"
        raise fault(
            "unsupported", f"this GraphML holds {which} graph", place("graph", 1), "save one flat graph"
        )
    for tag in ("hyperedge", "locator"):
        if root.find(f".//{{*}}{tag}") is not None:
            raise fault("unsupported", f"this GraphML holds a {tag}, which is not read", place(tag))
    with _parsing("GraphML", origin):
        graph = networkx.parse_graphml(text.lstrip(), force_multigraph=True)
    if graph.number_of_edges() < len(root.findall(".//{*}edge")):
        faults.add(warning("left-out", "some edges repeat others, and are left out", place("edge")))
    if any(edge.get(end) is None for edge in root.findall(".//{*}edge") for end in ("source", "target")):
        raise fault("syntax", "an edge of this GraphML lacks its source or target", place("edge"))
    names = {node: re.sub("^n(?=[0-9]+$)", "", node) for node in graph}
    numbered = len({site_number(name) for name in names.values()} - {None}) == len(names)
    return from_networkx(graph, _whole(origin), faults, names if numbered else None)


def _gml(origin: Origin, faults: Faults) -> Edges:
    import networkx

    # networkx refuses a repeated edge unless the file says that it may have them.
    text = re.sub(r"(?m)^([ \t]*graph\s*\[)", r"\1 multigraph 1 ", origin.text, count=1)
    with _parsing("GML", origin):
        graph = networkx.parse_gml(text, label="id")
    return from_networkx(graph, _whole(origin), faults, _gml_names(graph, _whole(origin), faults))


def _gml_names(graph: networkx.Graph[Any], span: Span, faults: Faults) -> dict[Hashable, str] | None:
    """The labels, if each node has its own: networkx keeps a node's name there, and makes up the ids."""
    labels = {node: str(data["label"]) for node, data in graph.nodes(data=True) if "label" in data}
    if len(set(labels.values())) < len(graph):
        return None
    if any(site_number(label) is None for label in labels.values()):
        for site, node in enumerate(sorted(labels, key=lambda node: natural(labels[node]))):
            if site != node:
                message = f"sites follow the labels, not the ids: {quoted(labels[node])} is site {site}"
                faults.add(warning("ambiguous", message, span, "remove the labels to go by the ids"))
                break
    return labels


def _node_link(origin: Origin, faults: Faults) -> Edges:
    import networkx

    with _parsing("node-link JSON", origin):
        data = json.loads(origin.text)
        lists = [key for key in ("edges", "links") if key in data]
        if len(lists) != 1 or "nodes" not in data:
            message = (
                "of graphs in JSON only node-link data is read, with 'nodes' and either 'edges' or 'links'"
            )
            raise fault("unsupported", message, _whole(origin), _CONVERT)
        graph = networkx.node_link_graph(data | {"edges": data[lists[0]], "multigraph": True}, edges="edges")
    if len(graph) != len(data["nodes"]):
        message = "the ids of this node-link JSON's nodes are not those that its edges name"
        raise fault("bad-value", message, _whole(origin))
    return from_networkx(graph, _whole(origin), faults)


def _adjacency_list(origin: Origin, faults: Faults) -> Edges:
    rows = [[cell for cell in row.cells if cell] for row in rows_of(origin)]
    pairs = [(row[0], end) for row in rows for end in row[1:]]
    sites = numbering((name for row in rows for name in row), _whole(origin), faults)
    return between(pairs, [1] * len(pairs), sites)


def _matrix_market(origin: Origin, faults: Faults) -> Edges:
    """Coordinates count from 1, and the sites keep those numbers. A dense array has none, and starts at 0."""
    from scipy.io import mminfo, mmread
    from scipy.sparse import coo_array

    data = re.sub(r"\A\s*%+ *(?i:MatrixMarket)", "%%MatrixMarket", origin.text).encode() + b"\n"
    with _parsing("MatrixMarket", origin):
        height, width, entries, layout, field, _ = mminfo(io.BytesIO(data))
    if height != width:
        message = f"an adjacency matrix is square, and this is {height:,} x {width:,}"
        raise fault("size", message, _whole(origin))
    limits.require("paths", height, _whole(origin))
    if entries > len(data):
        raise fault("syntax", f"this MatrixMarket file is too short for {entries:,} entries", _whole(origin))
    # scipy passes over whatever follows the last number that it expects on a line.
    real = "[0-9.eE+-]+"
    value = {"pattern": "", "real": real, "complex": f"{real} {real}"}.get(field, "[+-]?[0-9]+")
    first = int(layout == "coordinate")
    entry = re.compile(("[0-9]+ [0-9]+ " * first + value).strip())
    for row in list(rows_of(origin))[1:]:
        if not entry.fullmatch(" ".join(row.text.split())):
            raise row.mismatch(f"an entry of a MatrixMarket file of type '{layout} {field}'")
    with _parsing("MatrixMarket", origin):
        matrix = coo_array(mmread(io.BytesIO(data)))
    ends = np.stack([matrix.row, matrix.col], axis=1).astype(np.intp)[matrix.data != 0]
    weights = matrix.data[matrix.data != 0].astype(complex)
    return Edges(ends + first, weights, range(first, height + first), directed=True)
