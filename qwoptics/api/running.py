"""The public functions that send light through a bench."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from qwoptics.core.arguments import require_type
from qwoptics.core.arrays import Complexes
from qwoptics.lab import runs
from qwoptics.lab.results import Result
from qwoptics.lab.run_options import RunOptions
from qwoptics.optics.calibration import Calibration
from qwoptics.optics.hardware import Hardware, calibrated
from qwoptics.optics.netlist import Netlist
from qwoptics.walk.program import Program

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def simulate(
    source: Program | Netlist,
    *,
    input: ArrayLike | Mapping[str, Any] | None = None,
    shots: int | None = None,
    seed: int | None = None,
    hardware: Hardware | None = None,
    calibration: Calibration | None = None,
    dials: Calibration | None = None,
    normalize: bool = False,
    draws: int | None = None,
    optimize: int = True,
    verify: bool = True,
) -> Result:
    """Send the photon through a netlist as it stands, or through a program's bench.

    A program's promise is checked on its function, and a netlist's on the light alone.

    Args:
        source: A program or a netlist.
        input: Other light: amplitudes in the order coin ⊗ position, or any form of a program's `input`.
            A netlist also takes the form of its `source`. One compiled for its source raises `Error`.
        shots: Send this many photons, and count the clicks.
        seed: For the shots.
        hardware: Apply its losses and leaks. Its random errors are for `tolerance`.
        calibration, dials: As for `compare`. With `draws`, they apply by name to each seed's bench.
        normalize: Divide the probabilities by the light that is detected.
        draws: Average a program with `random` or `normal` over this many seeds, from its own `seed` on.
        optimize, verify: For a program, as for `compile`.

    Returns:
        A `Result`.

    Example:
        >>> cnot = make.circuit(2, [make.gate("cx", 0, 1)])
        >>> qwoptics.simulate(cnot, input="10", shots=5).counts
        {'11': 5}
    """
    require_type(source, Program, Netlist)
    options = RunOptions(
        optimize, verify, shots, seed, calibrated(hardware, calibration, dials), normalize, draws
    )
    if isinstance(source, Netlist):
        if input is None:
            return runs.run_netlist(source, options)
        from qwoptics.formats.netlist.inputs import input_state

        # An algorithm's answer can be read only from its own photon.
        return runs.run_netlist(replace(source, algorithm=None), options, input_state(source, input))
    if input is not None:
        from qwoptics.formats.program.inputs import with_input

        source = with_input(source, input)
    result = runs.run_program(source, options)
    result.slips = source.warnings
    return result


def matrix(netlist: Netlist, *, hardware: Hardware | None = None) -> Complexes:
    """The matrix of a whole bench, without its detectors.

    Args:
        netlist: The bench. One that was optimized for its source is right only for that.
        hardware: Apply its losses and leaks.

    Returns:
        A complex array, in the order coin ⊗ position.

    Example:
        >>> qwoptics.matrix(qwoptics.compile(make.circuit(1, [make.gate("x", 0)]))).real
        array([[0., 1.],
               [1., 0.]])
    """
    return runs.matrix(netlist, hardware)


def trace(netlist: Netlist, *, hardware: Hardware | None = None) -> Iterator[tuple[str, Complexes]]:
    """The photon's state at the source and after each stage.

    Args:
        netlist: The bench. Its paths are its program's sites if it was compiled with `optimize=False`.
        hardware: Apply its losses and leaks.

    Returns:
        An iterator of pairs: the stage's name, and the amplitudes as an array `[polarization, path]`.

    Example:
        >>> bench = make.netlist(2, [make.stage("turn", [make.hwp(0, degrees=45)])])
        >>> {name: abs(state).tolist() for name, state in qwoptics.trace(bench)}
        {'source': [[1.0, 0.0], [0.0, 0.0]], 'turn': [[0.0, 0.0], [1.0, 0.0]]}
    """
    require_type(netlist, Netlist)
    require_type(hardware, Hardware, optional=True)
    return runs.trace(netlist, hardware)
