"""An analyser of cubes that measures a register in any product of the bases X, Y and Z.

A QWP and an HWP on each path analyse the polarization. A layer of PBS then exchanges that outcome with the
next path qubit, which an HWP on each path analyses, and so on. An HWP is enough there, because turning a QWP
by 90° gives its path the factor ±i that a later Y needs, and leaves every later polarization linear. That
makes 2P + 3P/2 · log2 P parts on P paths.

The analyser is built for no particular input. It must be right for every state, since its purpose is to show
how the real state differs from the intended one.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from qwoptics.compiler.verification.certify import ACCURACY
from qwoptics.core.arrays import Complexes, Floats, Ints
from qwoptics.core.diagnostics import fault
from qwoptics.optics.layer import Layer, couplers, plates
from qwoptics.optics.netlist import MEASURE, Detectors, H, Netlist, Stage, V
from qwoptics.optics.parts import HWP, PBS, QWP
from qwoptics.simulation.engine import propagate
from qwoptics.walk.bases import CHANGES
from qwoptics.walk.program import Program


def with_analyser(program: Program, before: Netlist, bases: Sequence[str]) -> Netlist:
    """The bench `before`, which makes the program's state, and an analyser with a setting for each basis.

    It has no parts for a path qubit that is always measured in Z, and no QWP unless some basis has a Y.
    """
    distinct = list(dict.fromkeys(bases))
    qubits = [0, *(k for k in range(1, len(bases[0])) if any(basis[k] != "Z" for basis in distinct))]
    built = [_analyser(basis, qubits, any("Y" in each for each in distinct)) for basis in distinct]
    outcomes = abs(built[0][1]).argmax(2)
    for basis, (_, light) in zip(distinct, built, strict=True):
        if not abs(abs(light) - (outcomes[..., None] == np.arange(light.shape[2]))).max() <= ACCURACY:
            message = f"the analyser does not measure in the basis {basis}"
            raise fault("verify", message, program.span, "this is a bug in qwoptics: please report it")

    places = {basis: place for place, basis in enumerate(distinct)}
    order, layers = [places[basis] for basis in bases], []
    for versions in zip(*(own for own, _ in built), strict=True):
        if versions[0].kind is PBS:
            layers.append(versions[0])
        else:
            layers.append(
                versions[0].varying(degrees=np.stack([each.degrees for each in versions], 1)[:, order])
            )
    # The paths of absorbed light keep their detectors.
    on_modes, labels = program.outcomes()
    on_modes[:, : program.space.paths] = outcomes
    return replace(
        before,
        stages=(*before.stages, Stage(MEASURE, tuple(layers))),
        detectors=Detectors.on_modes(on_modes, labels),
        preserve=program.preserved,
        measured_paths=np.arange(program.space.paths),
    )


def _analyser(basis: str, qubits: Sequence[int], circular: bool) -> tuple[list[Layer], Complexes]:
    """The layers for one basis, and the light that leaves them for each outcome, shape (2, paths, outcomes).

    The state of each outcome is sent through the layers so far, and the next plates are set by that light.
    """
    light = _outcome_states(basis)
    paths, outcomes = np.arange(light.shape[1]), np.arange(light.shape[2])
    bits = [len(paths) >> qubit for qubit in qubits]
    layers: list[Layer] = []

    def add(more: list[Layer]) -> Complexes:
        layers.extend(more)
        return propagate(more, light)

    if circular:
        factors_of_i = sum((paths & bit > 0) * (basis[k] == "Y") for k, bit in zip(qubits, bits, strict=True))
        light = add(plates(QWP, paths, 45 * (basis[0] == "X") + 90 * (factors_of_i % 2)))
    for bit, following in zip(bits, [*bits[1:], 0], strict=True):
        # The two paths into a PBS hold an outcome in opposite polarizations, so that it leaves on one path.
        horizontal = (outcomes & bit > 0) == (paths & following > 0)[:, None]
        light = add(plates(HWP, paths, _half_azimuths(light * horizontal)))
        first: Ints = paths[paths & following < following]
        light = add(couplers(PBS, first, first + following))
    return layers, light


def _outcome_states(basis: str) -> Complexes:
    """The state that gives each outcome, shape (2, paths, outcomes)."""
    states = np.asarray(reduce(np.kron, [CHANGES[axis].conj().T for axis in basis]), complex)
    return states.reshape(2, -1, len(states))


def _half_azimuths(light: Complexes) -> Floats:
    """The angle of the HWP that turns each path's linear polarization into H: a multiple of 22.5°."""
    s1, s2 = abs(light[H]) ** 2 - abs(light[V]) ** 2, 2 * (light[H] * light[V].conj()).real
    quarters = np.round(np.arctan2(s2.sum(1), s1.sum(1)) / (np.pi / 2)).astype(int)
    degrees: Floats = 22.5 * (quarters % 4)
    return degrees
