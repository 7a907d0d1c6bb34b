"""The public functions of state tomography."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from qwoptics.core.arguments import require_type, require_whole
from qwoptics.core.diagnostics import fault
from qwoptics.formats.data.projections import load_projections
from qwoptics.lab.tomography.estimate import Tomography, estimate
from qwoptics.lab.tomography.subject import qubits_of, state_of, unmeasured
from qwoptics.optics.calibration import Calibration
from qwoptics.optics.measured import BASIS
from qwoptics.optics.netlist import Netlist
from qwoptics.walk.program import Program

if TYPE_CHECKING:
    from qwoptics.api.measuring import Counts


def tomography_benches(
    source: Program | Netlist, *, optimize: int = True, verify: bool = True
) -> dict[str, Netlist]:
    """One bench that prepares a program's state and measures it, with its dials set for each basis.

    Args:
        source: A program on a register of up to 5 qubits, with an `input`. A netlist raises `Error`.
        optimize, verify: As for `compile`.

    Returns:
        A netlist for each basis, by its name. `sheet` lists their dials side by side.

    Example:
        >>> benches = qwoptics.tomography_benches(qwoptics.loads("{qubits: 1, input: 0}"))
        >>> {basis: [part.degrees for part in bench.parts()] for basis, bench in benches.items()}
        {'X': [45.0, 22.5], 'Y': [0.0, 67.5], 'Z': [0.0, 0.0]}
    """
    from qwoptics.compiler.driver import compile

    program = _program(source)
    qubits_of(program)
    bench = compile(unmeasured(program), optimize=optimize, verify=verify, sweep={BASIS: "all"})
    names = [str(setting[BASIS]) for setting in bench.settings]
    prefix = f"{program.name}, " if program.name else ""
    return {
        basis: replace(bench.at_setting(k), name=f"{prefix}basis {basis}") for k, basis in enumerate(names)
    }


def tomography(
    source: Program | Netlist,
    counts: Counts,
    *,
    calibration: Calibration | None = None,
    columns: Mapping[str, str] | None = None,
    swap_rl: bool = False,
    reverse_bits: bool = False,
    seed: int | None = None,
) -> Tomography:
    """Find the state under which some counts are likeliest, and how near it is to a program's.

    Args:
        source: As for `tomography_benches`.
        counts: A file, or its bytes; a mapping from projectors such as `HR` to counts, or from bases such
            as `XZ` to the counts of their outcomes; a table's columns or rows, as for `compare`; or an array
            with a row for each basis in alphabetical order. R is (H - iV) / sqrt 2.
        calibration: The efficiencies and backgrounds of the detectors.
        columns: As for `compare`.
        swap_rl: The counts are from a laboratory whose R is our L.
        reverse_bits: Their projectors, bases and outcomes have qubit 0 last, as Qiskit writes them.
        seed: For the error bars, which come from simulated experiments.

    Returns:
        A `Tomography`.

    Example:
        >>> counts = {"X": [500, 500], "Y": [500, 500], "Z": [900, 100]}
        >>> found = qwoptics.tomography(qwoptics.loads("{qubits: 1, input: 0}"), counts)
        >>> round(found.fidelity.value, 3), round(found.fidelity.std, 2)
        (0.9, 0.01)
    """
    require_whole("seed", seed, 0)
    require_type(calibration, Calibration, optional=True)
    program = _program(source)
    counted = load_projections(counts, qubits_of(program), reverse_bits, columns)
    counted = counted.with_r_and_l_swapped() if swap_rl else counted
    return estimate(counted, state_of(program), program.name, seed, calibration)


def _program(source: Program | Netlist) -> Program:
    require_type(source, Program, Netlist)
    if isinstance(source, Netlist):
        message = "tomography takes a program, and this is a netlist"
        raise fault("unsupported", message, source.span, "give the program that it was compiled from")
    return source
