"""A netlist as a Perceval circuit with the same matrix, built from Perceval's own parts.

Perceval's half-wave plate is i times ours. Its quarter-wave plate delays the other axis and carries a
phase of 45°. In its PBS it is H that crosses. Its couplers join only neighbouring modes.
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from qwoptics.core.arguments import require_type
from qwoptics.core.diagnostics import fault, missing_extra, printable
from qwoptics.formats.spatial import Spatial
from qwoptics.optics.layer import Layer, permuter
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.parts import BS, HWP, PBS, PERMUTER, PHASE, QWP
from qwoptics.optics.routing import Router

MOST_PATHS = 1024
MOST_PARTS = 200_000
MOST_ENTRIES = 2**25
"""Perceval holds each permutation as a dense matrix. This bounds their entries, all told."""

_PLATES = {HWP: ("HWP", 0, -90), QWP: ("QWP", 90, 45), PHASE: ("PS", 0, 0)}
"""Perceval's class, the degrees to add to the angle, and the phase in degrees that must follow."""

_UPSIDE_DOWN = (math.pi / 2, math.pi, 0.0, 0.0, math.pi)
"""The angle and four phases of a `BS.H` whose minus sign is on its upper mode."""

_Component = tuple[int, str, tuple[Any, ...]]
"""The first mode, the name of Perceval's class, and its arguments."""


def to_perceval(netlist: Netlist, *, polarized: bool = False) -> Any:
    """A `perceval.Circuit` in which mode k is path k, going in and coming out.

    A loop is unrolled, with a mode for each bin. Light that is lost or picked off leaves by further modes.

    A bench with several photons gives a `perceval.Experiment`, with their input state and their overlap.
    Its mode 2k is H on path k, and 2k + 1 is V.

    Args:
        netlist: The bench. Its detectors are left out, and so is the source of a single photon.
        polarized: Give a circuit that takes polarized photons, even if no part acts on polarization.

    Example:
        >>> import qwoptics
        >>> bench = qwoptics.loads("{netlist: 1, paths: 2, stages: [{parts: [{type: bs, paths: [0, 1]}]}]}")
        >>> qwoptics.to_perceval(bench, polarized=True).requires_polarization
        True
    """
    require_type(netlist, Netlist)
    netlist.require_one_setting("be exported")
    modes, components = _components(netlist, polarized)
    try:
        import perceval
    except ImportError:
        raise missing_extra("perceval", "export to Perceval", netlist.span) from None
    if not hasattr(perceval, "Circuit"):
        # An unrelated package has the same import name.
        raise missing_extra("perceval", "export to Perceval", netlist.span)

    if netlist.sources and not polarized:
        return _experiment(perceval, netlist, modes, components)
    circuit = perceval.Circuit(modes, name=printable(netlist.name) or None)
    for mode, kind, arguments in components:
        circuit.add(mode, _made(perceval, kind, arguments))
    return circuit


def _made(perceval: Any, kind: str, arguments: tuple[Any, ...]) -> Any:
    return (perceval.BS.H if kind == "BS" else getattr(perceval, kind))(*arguments)


def _experiment(perceval: Any, netlist: Netlist, paths: int, components: list[_Component]) -> Any:
    """With a mode for each polarization: Perceval takes polarized photons to be wholly alike."""
    circuit = perceval.Circuit(2 * paths, name=printable(netlist.name) or None)
    for path, kind, arguments in components:
        if kind == "PERM":
            circuit.add(2 * path, perceval.PERM([2 * to + side for to in arguments[0] for side in (0, 1)]))
        else:
            matrix = _made(perceval, kind, arguments).compute_unitary(use_polarization=True)
            circuit.add(2 * path, perceval.Unitary(matrix, name=kind))
    modes = [2 * source.path + source.polarization for source in netlist.sources]
    unlike = netlist.overlap < 1 and len(set(modes)) > 1
    noise = perceval.NoiseModel(indistinguishability=netlist.overlap) if unlike else None
    experiment = perceval.Experiment(circuit, noise=noise)
    experiment.with_input(perceval.BasicState(np.bincount(modes, minlength=2 * paths).tolist()))
    return experiment


def perceval_text(netlist: Netlist, polarized: bool = False) -> str:
    """What `perceval.serialization.deserialize_file` reads."""
    circuit = to_perceval(netlist, polarized=polarized)
    from perceval.serialization import serialize

    return json.dumps(serialize(circuit)) + "\n"


def _components(netlist: Netlist, polarized: bool) -> tuple[int, list[_Component]]:
    """The number of modes, and what stands in them."""

    def require(amount: int, most: int, what: str) -> None:
        if amount > most:
            message = (
                f"this bench has {amount:,} {what}, over the limit of {most:,} for an export to Perceval"
            )
            raise fault("limit", message, netlist.span)

    require(netlist.paths, MOST_PATHS, "paths")
    passed = (len(layer) * (stage.rounds or 1) for stage in netlist.stages for layer in stage.layers)
    require(sum(passed), MOST_PARTS, "parts")
    spatial, layers = Spatial(netlist), []
    parts = 0
    for layer in spatial.layers():
        if layer.kind not in (*_PLATES, BS, PBS, PERMUTER):
            message = f"the export to Perceval has no form for a {layer.kind.title}"
            raise fault("unsupported", message, netlist.span)
        layers.append(layer)
        parts += len(layer) * (layer.kind is not PERMUTER)
        require(parts, MOST_PARTS, "or more parts, once each beam has its own")
        require(spatial.paths, MOST_PATHS, "or more paths, with those for lost light")
    components: list[_Component] = []
    entries = 0
    for layer in _routed(layers, spatial.paths):
        if layer.kind is PERMUTER:
            entries += int(np.ptp(layer.paths) + 1) ** 2
            require(entries, MOST_ENTRIES, "or more entries in its permutation matrices")
        components += _translated(layer)
        require(len(components), 4 * MOST_PARTS, "or more components")
    if polarized and not any(kind in ("HWP", "QWP", "PBS") for _, kind, _ in components):
        # Perceval simulates polarization only in a circuit with a part that acts on it.
        components.append((0, "PR", (0.0,)))
    # Perceval leaves the polarization out of the matrix of a circuit without components.
    return spatial.paths, components or [(0, "PS", (0.0,))]


def _routed(given: list[Layer], paths: int) -> Iterator[Layer]:
    """The bench on neighbouring paths, with each PBS standing for Perceval's."""
    layers = []
    for layer in given:
        layers.append(layer)
        if layer.kind is PBS:  # With the two outputs exchanged, it is V that has crossed.
            layers += permuter([*layer.paths, *layer.others], [*layer.others, *layer.paths])
    router = Router(paths)
    for layer in layers:  # One at a time, so that a bench past the limit is refused early.
        yield from router.route([layer])
    yield from router.restore()


def _translated(layer: Layer) -> Iterator[_Component]:
    if layer.kind is PERMUTER:
        low = int(layer.paths.min())
        to = np.arange(layer.paths.max() + 1 - low)
        to[layer.paths - low] = layer.others - low
        yield low, "PERM", (to.tolist(),)
        return
    for paths, _, degrees in layer.parts():
        if degrees is not None:
            kind, turn, phase = _PLATES[layer.kind]
            for path in paths:
                yield path, kind, (math.radians((degrees + turn) % layer.kind.period),)
                if phase:
                    yield path, "PS", (math.radians(phase % 360),)
        else:
            upside_down = layer.kind is BS and paths[0] > paths[1]
            yield min(paths), layer.kind.symbol, _UPSIDE_DOWN if upside_down else ()
