"""The compiler's check of a bench with settings. No setting is left out.

The first setting gets all the checks of `certify`. Then all settings are simulated as one batch, and compared
with their programs' own evolution. Where such a comparison would miss something that must be preserved, such
as the interference of several photons, each setting gets the whole check instead.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from qwoptics.compiler.matrices import TOLERANCE, unit
from qwoptics.compiler.verification.certify import ACCURACY, certify
from qwoptics.compiler.verification.margins import margin
from qwoptics.core.arrays import Complexes, Floats, Ints
from qwoptics.core.diagnostics import Error, fault
from qwoptics.core.progress import track, watching
from qwoptics.optics.netlist import ORACLE, Netlist, Stage
from qwoptics.optics.targets import target_of
from qwoptics.simulation.run import Run
from qwoptics.walk.evolve import evolve
from qwoptics.walk.program import Program
from qwoptics.walk.settings import Settings
from qwoptics.walk.states import states
from qwoptics.walk.steps import Mark, Oracle, step_count, unrolled

_MOST_NUMBERS = 2**21
"""How many amplitudes, or entries of density matrices, are simulated at once."""


_DARK = 1e-12
"""Below this the output may be all rounding error, which is no scale for a margin."""


def certify_sweep(source: Settings | Netlist, result: Netlist, *, exact_phase: bool = False) -> None:
    """Raise an Error unless `result` keeps, in each setting, what `source` preserves in that setting."""

    def one(index: int) -> Program | Netlist:
        return source.program(index) if isinstance(source, Settings) else source.at_setting(index)

    first, count = one(0), len(result.settings)
    batched = _fits_a_batch(first, result)
    for index in [0] if batched else track(range(count), count, "verifying"):
        try:
            with watching(None):
                certify(one(index), result.at_setting(index), exact_phase=exact_phase)
        except Error as error:
            noted = (
                replace(each, message=f"{each.message}, in setting {index + 1:,}")
                for each in error.diagnostics
            )
            raise Error(*noted) from None
    if not batched:
        return
    steps = step_count(first.steps) if isinstance(first, Program) else len(list(first.layers()))
    for indices, errors, scales in chain(
        _errors(source, first, result, exact_phase), _box_errors(source, result)
    ):
        if len(wrong := np.flatnonzero(~(errors <= margin(ACCURACY + TOLERANCE * steps, scales)))):
            how = f"its output differs by {errors[wrong[0]]:.6g}, in setting {indices[wrong[0]] + 1:,}"
            advice = "this is a bug in qwoptics: please report it, with this file and your options"
            raise fault("verify", f"what was compiled does not match its source: {how}", first.span, advice)


def _fits_a_batch(source: Program | Netlist, result: Netlist) -> bool:
    """Whether one photon's output shows everything that can differ between settings."""
    if result.sources or (isinstance(source, Program) and source.povm):
        return False
    if isinstance(source, Netlist) and any(
        map(_turns, (each for each in result.stages if each.name == ORACLE))
    ):
        return False
    if result.for_detectors:
        return source.preserved == "probabilities"
    paths = source.space.paths if isinstance(source, Program) else len(source.outputs)
    absorbs = bool(result.sink_labels) or len(result.outputs) != paths
    return not (absorbs or Run(result).mixed)


def _errors(
    source: Settings | Netlist, first: Program | Netlist, result: Netlist, exact_phase: bool
) -> Iterator[tuple[Ints, Floats, Floats]]:
    """Batches of settings, with the largest error and the largest value in each setting.

    The values are amplitudes, or the square roots of probabilities.
    """
    probe = None
    if first.preserved == "unitary":  # One random state tells two unitaries apart: Freivalds' test.
        probe = np.exp(2j * np.pi * np.random.default_rng(0).random((2, len(result.inputs))))
    mixed, most = Run(result).mixed, max(_MOST_NUMBERS // Run(result).size, 1)
    for indices, expected in _expected(source, probe, most):
        actual = _simulated(result, probe, indices)
        if result.for_detectors:
            # A density matrix rounds the probabilities themselves, and the root of that would be too large.
            expected, actual = (each if mixed else np.sqrt(each) for each in (expected, actual))
        elif not exact_phase:
            actual = actual * unit((actual.conj() * expected).sum(axis=0))
        scales = abs(expected).max(axis=0, initial=0)
        yield indices, abs(actual - expected).max(axis=0, initial=0), np.where(scales > _DARK, scales, 1)


def _turns(stage: Stage) -> bool:
    return any(layer.varies for layer in stage.layers)


def _box_errors(source: Settings | Netlist, result: Netlist) -> Iterator[tuple[Ints, Floats, Floats]]:
    """The same for each oracle's box that turns, with light in every mode.

    On a target without couplers only the back end knows where the program's modes are, and it checks them.
    """
    boxes = [stage for stage in result.stages if stage.box]
    if not (isinstance(source, Settings) and target_of(result).has_couplers and any(map(_turns, boxes))):
        return
    probe = np.exp(2j * np.pi * np.random.default_rng(0).random((2, result.paths)))
    groups = source.groups()
    while some := list(islice(groups, max(_MOST_NUMBERS // probe.size, 1))):
        indices, sizes = np.concatenate([own for own, _, _ in some]), [len(own) for own, _, _ in some]
        space = some[0][1].space
        oracles = (
            [step for step, _ in unrolled(own.steps) if isinstance(step, Oracle | Mark)] for _, own, _ in some
        )
        for box, versions in zip(boxes, zip(*oracles, strict=True), strict=True):
            expected = np.repeat(probe[..., None], len(some), axis=-1)
            for column, oracle in enumerate(versions):
                expected[:, : space.paths, column] = evolve(
                    Program(space, (oracle,)), probe[:, : space.paths]
                )
            expected = expected.reshape(probe.size, -1).repeat(sizes, axis=1)
            actual = _simulated(Netlist(result.paths, (box,), settings=result.settings), probe, indices)
            errors = abs(actual * unit((actual.conj() * expected).sum(axis=0)) - expected).max(axis=0)
            yield indices, errors, np.ones(len(indices))


def _simulated(bench: Netlist, probe: Complexes | None, indices: Ints) -> Complexes:
    """The probabilities or the amplitudes that leave a bench, with the settings as the last axis."""
    run = Run(bench, None if probe is None else bench.at_entrances(probe), settings=indices)
    if bench.for_detectors:
        return np.asarray(run.outcomes().probabilities)
    return bench.at_exits(run.final().array.astype(complex)).reshape(-1, len(indices))


def _expected(
    source: Settings | Netlist, probe: Complexes | None, most: int
) -> Iterator[tuple[Ints, Complexes]]:
    """The same for the source, in batches of about `most` settings."""
    if isinstance(source, Netlist):
        for indices in np.split(np.arange(len(source.settings)), range(most, len(source.settings), most)):
            yield indices, _simulated(source, probe, indices)
        return
    settings: list[Ints] = []
    outputs: list[Complexes] = []
    waiting, left = 0, len(source)
    for indices, program, batch in source.groups(most):
        (state,) = states(program, batch, start=probe)
        measured = program.preserved == "probabilities"
        outputs.append(np.asarray(state.probabilities(program)[0] if measured else state.light[..., 0]))
        settings.append(indices)
        waiting, left = waiting + len(indices), left - len(indices)
        if waiting >= most or not left:
            yield np.concatenate(settings), np.concatenate(outputs, axis=1)
            settings, outputs, waiting = [], [], 0
