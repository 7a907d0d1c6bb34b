"""One bench that measures a register in any product of the bases X, Y and Z.

A QWP and an HWP on each path analyse the polarization. A layer of PBS then trades the outcome for the next
path qubit, which an HWP on each path analyses, and so on. An HWP will do, because turning a QWP by 90° gives
its path the factor ±i of a later Y, and leaves every later polarization linear. That makes 2P + 3P/2 · log2 P
parts on P paths.
"""

from __future__ import annotations

from dataclasses import replace
from functools import reduce

import numpy as np

from qwoptics.compiler.driver import compile
from qwoptics.compiler.verification.certify import ACCURACY, certify
from qwoptics.core.arrays import Complexes, Floats, Ints
from qwoptics.core.diagnostics import fault
from qwoptics.core.labels import BitLabels
from qwoptics.core.progress import track
from qwoptics.lab.tomography.subject import qubits_of, unmeasured
from qwoptics.optics.layer import Layer, couplers, plates
from qwoptics.optics.measured import AXES, bases
from qwoptics.optics.netlist import MEASURE, Detectors, H, Netlist, Stage, V
from qwoptics.optics.parts import HWP, PBS, QWP
from qwoptics.optics.targets import target_of
from qwoptics.simulation.engine import propagate
from qwoptics.walk.coins import POLARIZATIONS
from qwoptics.walk.program import Measure, Program
from qwoptics.walk.steps import Gate

_KETS = {axis: np.stack([POLARIZATIONS[name] for name in names], 1) for axis, names in AXES.items()}
"""A column for each outcome."""


def benches(program: Program, optimize: int = 1, verify: bool = True) -> dict[str, Netlist]:
    """For each basis, the bench that prepares the program's state and then analyses it."""
    qubits = qubits_of(program)
    if not target_of(program).has_couplers:
        message = f"the analyser is built of cubes, and not for the target '{program.target}'"
        advice = "use the target 'cubes'; counts from an analyser of your own are read for any target"
        raise fault("unsupported", message, program.span, advice)
    program = unmeasured(program)
    prepared = compile(program, optimize=optimize, verify=verify)
    found = {}
    for basis in track(bases(qubits), 3**qubits, "building the analyser"):
        stage, outcomes = analyser(basis)
        found[basis] = replace(
            prepared,
            stages=(*prepared.stages, stage),
            detectors=Detectors.on_modes(outcomes, BitLabels(qubits)),
            preserve="probabilities",
            measured_paths=np.arange(prepared.paths),
            name=f"{program.name}, basis {basis}" if program.name else f"basis {basis}",
        )
        if verify:
            _certify(program, basis, found[basis])
    return found


def analyser(basis: str) -> tuple[Stage, Ints]:
    """The stage `measure`, and the outcome that leaves in each mode. Only its angles depend on the basis.

    The state of each outcome is sent through the parts so far, and the next plates are set by that light.
    """
    light = _outcome_states(basis)
    paths, outcomes = np.arange(light.shape[1]), np.arange(light.shape[2])
    bits = [len(paths) >> qubit for qubit in range(len(basis))]
    layers: list[Layer] = []

    def add(more: list[Layer]) -> Complexes:
        layers.extend(more)
        return propagate(more, light)

    imaginary = sum((paths & bit > 0) * (axis == "Y") for axis, bit in zip(basis, bits, strict=True)) % 2
    light = add(plates(QWP, paths, 45 * (basis[0] == "X") + 90 * imaginary))
    for bit, following in zip(bits, [*bits[1:], 0], strict=True):
        # The two paths into a PBS hold an outcome in opposite polarizations, so that it leaves on one path.
        horizontal = (outcomes & bit > 0) == (paths & following > 0)[:, None]
        light = add(plates(HWP, paths, _half_azimuths(light * horizontal)))
        first = paths[paths & following < following]
        light = add(couplers(PBS, first, first + following))
    return Stage(MEASURE, tuple(layers)), abs(light).argmax(2)


def _outcome_states(basis: str) -> Complexes:
    """Shape (2, paths, outcomes)."""
    return reduce(np.kron, [_KETS[axis] for axis in basis]).reshape(2, -1, 2 ** len(basis))


def _half_azimuths(light: Complexes) -> Floats:
    """The angle of the HWP that turns each path's linear polarization into H: a multiple of 22.5°."""
    s1, s2 = abs(light[H]) ** 2 - abs(light[V]) ** 2, 2 * (light[H] * light[V].conj()).real
    quarters = np.round(np.arctan2(s2.sum(1), s1.sum(1)) / (np.pi / 2)).astype(int)
    degrees: Floats = 22.5 * (quarters % 4)
    return degrees


def _certify(program: Program, basis: str, bench: Netlist) -> None:
    """The bench must be right for the program's state, and its analyser for every other state too."""
    turns = (Gate(_KETS[axis].conj().T, (qubit,)) for qubit, axis in enumerate(basis))
    certify(replace(program, steps=(*program.steps, *turns), measure=Measure("all")), bench)
    light = propagate(bench.stages[-1].layers, _outcome_states(basis))
    wanted = bench.outcomes[..., None] == np.arange(light.shape[2])
    if not abs(abs(light) - wanted).max() <= ACCURACY:
        advice = "this is a bug in qwoptics: please report it"
        raise fault("verify", f"the analyser does not measure in the basis {basis}", program.span, advice)
