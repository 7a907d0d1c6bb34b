"""The public functions that give the text of a file, and the limits."""

from __future__ import annotations

import json
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Literal

from qwoptics.core import limits
from qwoptics.core.arguments import require_choice, require_type
from qwoptics.core.diagnostics import Diagnostic
from qwoptics.optics.netlist import Netlist
from qwoptics.walk.program import Program
from qwoptics.walk.promises import broken_promise


def broken_promises(source: Program | Netlist) -> tuple[Diagnostic, ...]:
    """One warning or none. A netlist holds no function to check."""
    broken = broken_promise(source) if isinstance(source, Program) else None
    return (broken,) if broken else ()


def dumps(netlist: Netlist, *, format: Literal["yaml", "json"] = "yaml") -> str:
    """Write a netlist file.

    Args:
        netlist: The bench.
        format: `yaml` or `json`.

    Returns:
        The text, which `loads` reads back.

    Example:
        >>> bench = qwoptics.compile(make.box("x1 xor x2"))
        >>> qwoptics.loads(qwoptics.dumps(bench)) == bench
        True
    """
    from qwoptics.formats.netlist.writer import json_chunks, yaml_chunks

    require_type(netlist, Netlist)
    writers = {"yaml": yaml_chunks, "json": json_chunks}
    require_choice("format", format, writers)
    return "".join(writers[format](netlist))


def to_walk(program: Program, *, format: Literal["yaml", "json"] = "yaml", verify: bool = True) -> str:
    """Write a program again, in only coins, shifts and barriers.

    Args:
        program: The program.
        format: `yaml` or `json`.
        verify: Raise `Error` unless the walk gives the same amplitudes.

    Returns:
        The text of a program file.

    Example:
        >>> print(qwoptics.to_walk(make.circuit(1, [make.gate("ry", 0, angle="90deg")])))
        qubits: 1
        steps:
          - coin: {p: 0, q: 0, r: pi, theta: pi/4}
    """
    from qwoptics.compiler.verification.certify import certify
    from qwoptics.formats.program.writer import walk_document, walk_yaml
    from qwoptics.walk.rewrite import as_walk

    require_type(program, Program)
    require_choice("format", format, ("yaml", "json"))
    text = walk_yaml(program) if format == "yaml" else json.dumps(walk_document(program)) + "\n"
    if verify:
        # The walk keeps the amplitudes, whatever is measured.
        certify(replace(program, measure=None), as_walk(program), exact_phase=True)
    return text


def export(netlist: Netlist, *, to: Literal["perceval", "graphml"], polarized: bool = False) -> str:
    """Write a bench for another tool.

    Args:
        netlist: The bench.
        to: `perceval`, for its `deserialize_file`; or `graphml`, a directed graph with a node for each part.
        polarized: As for `to_perceval`.

    Returns:
        The file's text.

    Example:
        >>> "<graphml" in qwoptics.export(qwoptics.compile(make.box("x1")), to="graphml")
        True
    """
    from qwoptics.formats.graphml import graphml_text
    from qwoptics.formats.perceval import perceval_text

    require_type(netlist, Netlist)
    require_choice("to", to, ("perceval", "graphml"))
    return perceval_text(netlist, polarized) if to == "perceval" else graphml_text(netlist)


def limited(
    *, paths: int | None = None, parts: int | None = None, steps: int | None = None, work: int | None = None
) -> AbstractContextManager[None]:
    """Set other limits on the size of a job.

    Args:
        paths, parts, steps, work: The most of each. Those left out stay as they are.

    Returns:
        A context manager. The limits hold for the calls inside its `with` block.

    Example:
        >>> with qwoptics.limited(paths=2**23):
        ...     program = qwoptics.loads("qubits: 24")
    """
    return limits.limits(paths=paths, parts=parts, steps=steps, work=work)
