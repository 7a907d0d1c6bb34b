"""Other light for a netlist. It is read as the input of an empty program on the same paths."""

from __future__ import annotations

import numpy as np

from qwoptics.core.arrays import Complexes
from qwoptics.core.diagnostics import fault
from qwoptics.core.labels import BitLabels, NumberLabels
from qwoptics.formats.program.inputs import input_node, with_input
from qwoptics.formats.syntax.document import match, top_keys
from qwoptics.formats.syntax.nodes import Mapping, Node, Scalar, Sequence
from qwoptics.optics.netlist import Netlist
from qwoptics.walk import spaces
from qwoptics.walk.coins import POLARIZATIONS
from qwoptics.walk.program import Program

_SOURCE_KEYS = {"path": "site", "polarization": "coin"}


def input_state(netlist: Netlist, given: object) -> Complexes:
    """The state of shape (2, paths), from a form of a program's `input` or of a netlist's `source`."""
    if netlist.bound_to_source:
        message = "this netlist was compiled for its own source, and is not right for another input"
        advice = "simulate its program, or compile that without 'input'"
        raise fault("unsupported", message, netlist.span, advice)
    node = input_node(given, "<input>")
    if "photons" in top_keys(node):
        message = "a netlist takes several photons only from its own file"
        raise fault("unsupported", message, netlist.span, "list them under 'sources'")
    if isinstance(node, Scalar) and match(node.text, POLARIZATIONS):
        node = input_node({"path": netlist.photon.path, "polarization": node.text}, "<input>")
    if isinstance(node, Mapping) and "path" in top_keys(node):
        renamed = Mapping([(_renamed(key), value) for key, value in node.pairs], node.origin)
        return with_input(Program(spaces.Path(netlist.paths, True)), renamed).input_state()
    state = with_input(Program(_space(netlist, node)), node).input_state()
    return netlist.at_entrances(np.pad(state, [(0, 0), (0, len(netlist.inputs) - state.shape[1])]))


def _renamed(key: Node) -> Node:
    name = match(key.text, _SOURCE_KEYS) if isinstance(key, Scalar) else None
    return key.reworded(_SOURCE_KEYS[name]) if name else key


def _space(netlist: Netlist, given: Node) -> spaces.Space:
    paths, kets = len(netlist.inputs), netlist.kets
    by_site = not isinstance(given, Sequence) and "amplitudes" not in top_keys(given)
    if kets is not None and by_site:
        paths = min(paths, len(kets))  # Any further paths are an absorber's, and no sites.
    bits = isinstance(given, Scalar) and not given.text.strip("01")
    if paths.bit_count() == 1 and (isinstance(kets, BitLabels) or (kets is None and bits)):
        return spaces.Register(paths.bit_length())
    if by_site and not (isinstance(kets, NumberLabels) and kets.first == 0):
        message = "this netlist does not say which paths its sites are on"
        raise fault("unsupported", message, netlist.span, "give amplitudes, or {path: 0, polarization: V}")
    return spaces.Path(paths, True)
