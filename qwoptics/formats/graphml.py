"""A netlist as a directed graph: a node for each part, and an edge for each stretch of path between two."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from qwoptics.core.diagnostics import fault, printable
from qwoptics.optics.layer import Layer
from qwoptics.optics.netlist import BOTH, Netlist
from qwoptics.optics.targets import DEFAULT

MOST_EDGES = 300_000

_Attributes = dict[str, str | int | float]


def graphml_text(netlist: Netlist) -> str:
    import networkx

    netlist.require_one_setting("be exported")
    lines = networkx.generate_graphml(_graph(netlist), encoding="ascii")
    return "\n".join(['<?xml version="1.0" encoding="utf-8"?>', *lines, ""])


def _graph(netlist: Netlist) -> Any:
    import networkx

    every = np.broadcast_to(0, netlist.paths)
    edges = 2 * netlist.paths + sum(
        len(every[layer.covered]) + len(layer.others) for layer in netlist.layers()
    )
    if edges > MOST_EDGES:
        message = f"this graph has up to {edges:,} edges, over the limit of {MOST_EDGES:,} for GraphML"
        raise fault("limit", message, netlist.span)
    graph: Any = networkx.MultiDiGraph(name=printable(netlist.name))
    latest = [f"in{path}" for path in range(netlist.paths)]
    graph.add_nodes_from((node, {"type": "input", "path": path}) for path, node in enumerate(latest))
    for source in netlist.all_sources:
        node = latest[source.path]
        sent = graph.nodes[node].get("polarization", "") + "HV"[source.polarization]
        graph.add_node(node, type="source", polarization=sent)
    if netlist.target != DEFAULT.name:
        graph.graph["target"] = netlist.target
    links: list[tuple[str, str, int]] = []
    parts = (
        (stage, *part)
        for stage in netlist.stages
        for layer in stage.layers
        for part in _parts(layer, netlist.paths)
    )
    for number, (stage, paths, attributes) in enumerate(parts, 1):
        node = f"part{number}"
        graph.add_node(node, **attributes, stage=printable(stage.name))
        if stage.rounds:
            graph.add_node(node, rounds=stage.rounds)
        for path in paths:
            links.append((latest[path], node, path))
            latest[path] = node
    for node, path, attributes in _ends(netlist):
        graph.add_node(node, **attributes, path=path)
        links.append((latest[path], node, path))
    graph.add_edges_from(
        (a, b, f"edge{number}", {"path": path}) for number, (a, b, path) in enumerate(links, 1)
    )
    return graph


def _parts(layer: Layer, width: int) -> Iterator[tuple[Sequence[int], _Attributes]]:
    """Each part's paths and attributes. One that lists no paths stands across them all."""
    for index, (listed, to, degrees) in enumerate(layer.parts()):
        paths = listed or range(width)
        attributes: _Attributes = {"type": layer.kind.name}
        if len(paths) == 1:
            attributes["path"] = paths[0]
        else:
            attributes["paths"] = " ".join(map(str, paths))
        if degrees is not None:
            attributes["degrees"] = degrees
        if to:
            attributes["to"] = " ".join(map(str, to))
        if len(layer.schedule):
            attributes["schedule"] = json.dumps([row.tolist() for row in layer.schedule])
        for name, value in layer.settings_of(index).items():
            attributes[name] = printable(value) if isinstance(value, str) else value
        yield paths, attributes


def _ends(netlist: Netlist) -> Iterator[tuple[str, int, _Attributes]]:
    """The node, path and attributes of each detector, and of each output that has none."""
    detectors = netlist.watching
    watched = detectors.paths.tolist()
    for index, path in enumerate(watched):
        label, polarization = detectors.labels[detectors.outcomes[index]], detectors.polarizations[index]
        attributes: _Attributes = {"type": "detector", "label": printable(label)}
        if polarization != BOTH:
            attributes["polarization"] = "HV"[polarization]
        yield f"detector{index + 1}", path, attributes
    for path in sorted(set(range(netlist.paths)).difference(watched)):
        yield f"out{path}", path, {"type": "output"}
