"""Graphs in files: edge lists and GraphML. Each reader gives the edges and the number of sites."""

from __future__ import annotations

import re
import warnings

import numpy as np

from qwoptics import limits
from qwoptics.arrays import Ints
from qwoptics.diagnostics import Diagnostic, Span, fault, quoted, warning
from qwoptics.formats.document import Faults, known
from qwoptics.formats.logic import natural
from qwoptics.formats.text import lines_of, plain, span_at

_CELL = re.compile(r"""[^\s,;"']+""")
_SITE = re.compile(r"([0-9]{1,18})(?:\.0*)?")
_NODE = re.compile(r"n?([0-9]{1,18})")
_NO_WEIGHT = re.compile(r"(?:\{\}|1(?:\.0*)?)?")
_WEIGHTS = "a walk takes no weights or other data on its edges, so they are left out"


def read_edge_list(text: str, name: str, faults: Faults) -> tuple[Ints, int]:
    """Two site numbers a line. Lines without a number above the first edge are a title or a header."""
    ends: list[int] = []
    sound: bool | None = True
    weighted, width = False, 0
    for number, line in enumerate(lines_of(text), 1):
        cells = _CELL.findall(plain(line).partition("#")[0])
        if not cells or cells[0].startswith("%"):
            continue
        sites = [int(site[1]) for site in map(_SITE.fullmatch, cells[:2]) if site]
        if len(sites) == 2:
            ends += sites
            width = len(cells)
            if not weighted and not _NO_WEIGHT.fullmatch("".join(cells[2:])):
                weighted = True
                faults.add(warning("no-effect", _WEIGHTS, Span(name, number, 1, len(line), text)))
        elif ends or re.match("[+-]?[0-9]", cells[0]) or (sites and len(cells) == 2 and len(cells[0]) < 3):
            message = f"expected an edge as two site numbers from 0, found {quoted(line.strip())}"
            faults.add(Diagnostic("syntax", message, Span(name, number, 1, len(line), text)))
            sound = None
    known(sound)
    if max(ends, default=2) < 2 and len(ends) == 2 * width > 4:
        message = "this looks like an adjacency matrix, where a list of edges belongs"
        raise fault("ambiguous", message, Span(name, source=text), "write two site numbers a line")
    return _network(ends, max(ends, default=0) + 1, Span(name))


def read_graphml(text: str, name: str, faults: Faults) -> tuple[Ints, int]:
    """Nodes called 3 or n3 are site 3. Nodes with other names are numbered in natural sort order."""
    from xml.etree.ElementTree import ParseError

    import networkx

    span = Span(name, source=text)
    if declaration := re.search("<!(?:ENTITY|ATTLIST)", text):
        message = "a GraphML file may not declare entities or default attributes"
        raise fault("unsupported", message, span_at(text, declaration.start(), name, 9))
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = networkx.parse_graphml(text.lstrip())
    except ParseError as error:
        line, column = error.position
        skipped = text[: len(text) - len(text.lstrip())].count("\n")
        span = Span(name, line + skipped, column + 1, 1, text)
        raise fault("syntax", f"this is not well-formed XML: {str(error).partition(':')[0]}", span) from None
    except (
        networkx.NetworkXError,
        LookupError,
        ValueError,
        TypeError,
        AttributeError,
        RecursionError,
    ) as error:
        raise fault("syntax", f"this is not valid GraphML: {quoted(str(error), 120)}", span) from None
    numbers = {node: int(found[1]) for node in graph if (found := _NODE.fullmatch(node))}
    if len(set(numbers.values())) < len(graph):
        numbers = {node: site for site, node in enumerate(sorted(graph, key=natural))}
        message = (
            f"the nodes are not numbered, so sites follow their names: {quoted(next(iter(numbers)))} is 0"
        )
        faults.add(warning("ambiguous", message, span, "call the nodes 0, 1, 2, ..."))
    if graph.is_directed() and not all(graph.has_edge(end, start) for start, end in graph.edges()):
        faults.add(
            warning("no-effect", "a walker crosses an edge both ways, so directions are left out", span)
        )
    if any(data.get("weight", 1) != 1 for _, _, data in graph.edges(data=True)):
        faults.add(warning("no-effect", _WEIGHTS, span))
    ends = [numbers[node] for edge in graph.edges() for node in edge]
    return _network(ends, max(numbers.values(), default=0) + 1, span)


def _network(ends: list[int], sites: int, span: Span) -> tuple[Ints, int]:
    if not ends:
        raise fault("bad-value", "this file holds no edge between two numbered sites", span)
    limits.require("paths", sites, span)
    return np.array(ends, np.intp).reshape(-1, 2), sites
