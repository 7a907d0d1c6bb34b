"""The key `continuous`, which stands in place of `steps`."""

from __future__ import annotations

import numpy as np

from qwoptics.core import limits
from qwoptics.formats.program.graphs import read_space
from qwoptics.formats.program.reading import Reading
from qwoptics.formats.program.sites import read_choice
from qwoptics.formats.syntax.document import Fields, keyword, known
from qwoptics.formats.syntax.nodes import Node
from qwoptics.walk.continuous import propagator
from qwoptics.walk.spaces import Coinless, Space
from qwoptics.walk.steps import Unitary, selected
from qwoptics.walk.work import mesh_work

KEYS = ("time", "rate", "hamiltonian", "marked")
HAMILTONIANS = ("adjacency", "laplacian")


def read_continuous(program: Fields, reading: Reading) -> Unitary | None:
    """The walk as one step, unless it is at fault. `reading` gets its space."""
    program.refuse(["steps", "qubits", "scheme"], "with 'continuous'")
    graph = reading.space = None if "qubits" in program else program.required("graph", _finite, reading)
    step = program.optional("continuous", _evolution, reading)
    reading.space = graph and Coinless(graph)
    return step


def _finite(node: Node, reading: Reading) -> Space:
    graph = read_space(node, reading)
    if graph.unbounded:
        message = (
            f"in continuous time light reaches all of the {graph.kind} at once, so it needs a finite graph"
        )
        raise node.fault("unsupported", message, "use a path, cycle or grid that is wide enough")
    limits.require("work", mesh_work(graph.sites), node.span)
    return graph


def _evolution(node: Node, reading: Reading) -> Unitary:
    fields, numbers = Fields(node, KEYS, reading.faults, "a mapping such as {time: 2}"), reading.numbers
    time, rate = fields.required("time", numbers.real), fields.optional("rate", numbers.real)
    laplacian = fields.optional("hamiltonian", keyword, HAMILTONIANS, "Hamiltonian") == "laplacian"
    choice = fields.optional("marked", read_choice, reading, timed=False)
    graph, marked = known(reading.space), np.zeros(0, np.intp)
    space = Coinless(graph)
    if choice:
        marked = selected(choice.where, graph, 0)
        if not choice.formula and len(gaps := marked[space.degrees[marked] == 0]):
            message = f"the graph has no node {gaps[0]}, so marking it does nothing"
            reading.faults.warn(fields["marked"], "no-effect", message)
    if choice and (condition := choice.formula):
        numbers.fix(condition)
        if not (len(marked) or condition.random):
            reading.faults.warn(condition.node, "no-effect", f"{condition.node.shown()} holds on no site")
    matrix = propagator(space, known(time), 1 if rate is None else rate, laplacian, marked)
    return Unitary(matrix, node.span)
