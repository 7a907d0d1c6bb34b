"""Translation validation: checks that a netlist does what the program that it was compiled from does.

The program is evolved by `walk` and the netlist is simulated by `simulation`, which share no code. What must
agree is given by the program's `preserved`:

    unitary        the whole matrix, up to a global phase
    state          the output for the program's own input, up to a global phase
    probabilities  the probability of each outcome for that input
    elements       the elements of a generalized measurement (POVM)

With dephasing, density matrices are compared in place of amplitudes. Large matrices are compared by their
action on a few random vectors, as in Freivalds' algorithm. An argument called `source` is a program or a
netlist, and never a source of light.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qwoptics.compiler.verification import photons as verify_photons
from qwoptics.compiler.verification.margins import amplitude_error, margin
from qwoptics.core.arguments import require_type
from qwoptics.core.arrays import Complexes, Floats, Ints
from qwoptics.core.darkness import DARK_SHARE, DARK_SHARE_MIXED, is_dark
from qwoptics.core.diagnostics import fault, quoted
from qwoptics.core.labels import ABSORBED, Labels, NumberLabels, same_range
from qwoptics.core.probabilities import Probabilities
from qwoptics.optics.netlist import MEASURE, Netlist
from qwoptics.optics.targets import target_of
from qwoptics.optics.transfers import cis
from qwoptics.simulation import density
from qwoptics.simulation.light import squared
from qwoptics.simulation.run import Run, dephases
from qwoptics.walk.evolve import evolve
from qwoptics.walk.program import Program
from qwoptics.walk.states import states

WHOLE_UNITARY_PATHS = 64
"""Up to this many paths the whole unitary is compared, and beyond them seeded random states."""

RANDOM_STATES = 3


def verify(source: Program | Netlist, netlist: Netlist, *, tolerance: float = 1e-9) -> None:
    """Check that a netlist has the unitary, state, probabilities or POVM elements that its source preserves.

    Args:
        source: A program, or another netlist.
        netlist: The bench to check.
        tolerance: The largest difference allowed. In faint light it shrinks with the light that is left.

    Returns:
        Nothing. Where they differ it raises `Error`, which says how.

    Example:
        >>> flip = make.netlist(1, [make.stage("flip", [make.hwp(0, degrees=45)])])
        >>> qwoptics.verify(make.circuit(1, [make.gate("x", 0)]), flip)
    """
    require_type(source, Program, Netlist)
    require_type(netlist, Netlist)
    how = difference(source, netlist, tolerance=tolerance)
    if how is not None:
        raise fault("verify", f"the netlist does not match its source: {how}", source.span)


def difference(wanted: Program | Netlist, found: Program | Netlist, *, tolerance: float = 1e-9) -> str | None:
    """How `found` differs from `wanted` in what `wanted` preserves, or None if it does not."""
    preserved = wanted.preserved
    if preserved != "unitary" and (verify_photons.modes_of(wanted) or verify_photons.modes_of(found)):
        return verify_photons.difference(wanted, found, tolerance)
    if preserved == "elements":
        return _compare_elements(wanted, found, tolerance)
    if preserved == "probabilities":
        how = _compare_outcomes(probabilities(wanted), probabilities(found), tolerance)
        return how or stage_difference(wanted, found, tolerance)
    mixed = is_mixed(wanted) or is_mixed(found)
    sites_of_paths = _sites_of_paths(wanted, found) if preserved == "state" else None
    if mixed and sites_of_paths:
        return _compare_densities(wanted, found, tolerance, sites_of_paths)
    if isinstance(wanted, Program) and isinstance(found, Netlist) and _absorbs_at_sinks(wanted, found):
        return (_compare_densities if mixed else _compare_with_sinks)(wanted, found, tolerance)
    if isinstance(wanted, Netlist) and isinstance(found, Program):
        same_inputs = (found.input is None) == (preserved == "unitary")
        if same_inputs and _absorbs_at_sinks(found, wanted):
            return difference(replace(found, measure=None), wanted, tolerance=tolerance)
    if sites_of_paths:
        expected, actual = _by_site(sites_of_paths, [output(wanted, None), output(found, None)])
    elif width(wanted) != width(found):
        return f"it has {width(found)} paths, not {width(wanted)}"
    elif preserved == "unitary" and isinstance(found, Netlist) and len(found.inputs) != width(found):
        return "it has a source and no entrances, so it stands for no unitary"
    elif mixed:
        return _compare_densities(wanted, found, tolerance)
    else:
        inputs = None if preserved == "state" else _inputs(width(wanted))
        expected, actual = output(wanted, inputs), output(found, inputs)
    error = amplitude_error(expected, actual, tolerance, phase=False)
    if isinstance(wanted, Program) and wanted.input and (absorbing := wanted.paths - wanted.space.paths):
        # What is left in the walk may be far fainter than what was absorbed, so it is compared again alone.
        lit = next(states(wanted)).light.any()
        if error is None and lit:
            error = amplitude_error(expected[:, :-absorbing], actual[:, :-absorbing], tolerance, phase=False)
    if error is None:
        return None
    what = "output state" if preserved == "state" else "unitary"
    return f"its {what} differs by {error:.6g} in an amplitude, global phase aside"


def stage_difference(wanted: Program | Netlist, found: Program | Netlist, tolerance: float) -> str | None:
    """How the POVMs differ, if both end in one; otherwise None.

    The measuring stage is compared alone, since it must be right for every state, not only the program's own.
    """
    first, second = _measurement(wanted), _measurement(found)
    how = first and second and _compare_elements(first, second, tolerance)
    return f"in its stage '{MEASURE}', {how}" if how else None


def _measurement(source: Program | Netlist) -> Program | Netlist | None:
    """The final POVM as a program or netlist of its own, or None if there is none."""
    if isinstance(source, Program):
        return Program(source.space, measure=source.measure) if source.povm else None
    if source.measured_paths is None:
        return None
    return replace(source, stages=source.stages[-1:], source=None, entrances=source.measured_paths)


def _compare_elements(wanted: Program | Netlist, found: Program | Netlist, tolerance: float) -> str | None:
    """Compare two POVMs by their outcome probabilities for a few random states.

    For a random complex v, <v|E|v> = <v|F|v> almost surely implies E = F. This holds with loss and dephasing
    too.
    """
    if isinstance(found, Netlist) and found.bound_to_source:
        return "it was compiled for its source, so it stands for no measurement"
    paths, own = (
        each.space.paths if isinstance(each, Program) else len(each.inputs) for each in (wanted, found)
    )
    if own != paths:
        return f"light comes in on {own} paths, not {paths}"
    for draws in np.random.default_rng(0).normal(size=(RANDOM_STATES, 2, 2 * paths)):
        probe = draws.view(complex) / np.linalg.norm(draws)
        if how := _compare_outcomes(probabilities(wanted, probe), probabilities(found, probe), tolerance):
            return f"the elements differ: for one state, {how}"
    return None


def _absorbs_at_sinks(program: Program, netlist: Netlist) -> bool:
    """Whether the bench removes absorbed light at sinks, where the program gives it extra paths.

    A sink records only the power that it catches, so the amplitudes of that light cannot be compared.
    """
    fits = program.input is not None or len(netlist.inputs) == width(netlist)
    return (
        fits and not target_of(netlist).has_couplers and width(netlist) == program.space.paths < program.paths
    )


def _compare_with_sinks(program: Program, netlist: Netlist, tolerance: float) -> str | None:
    """Compare the amplitudes that stay in the walk, and the total power of the light that is absorbed."""
    paths = program.space.paths
    inputs = _inputs(paths) if program.input is None else None
    whole = evolve(
        program, None if inputs is None else np.pad(inputs, [(0, 0), (0, program.paths - paths), (0, 0)])
    )
    light = Run(netlist, None if inputs is None else netlist.at_entrances(inputs)).final()
    expected, actual = whole[:, :paths], netlist.at_exits(light.array.astype(complex))
    absorbed = squared(whole[:, paths:]).sum((0, 1))
    if not actual.any() and is_dark(squared(expected).sum(), absorbed.sum()):
        expected = actual
    gaps = abs(sum(light.caught.values()) - absorbed) / (1 + absorbed)
    error = amplitude_error(expected, actual, tolerance, phase=False)
    if error is None and (gaps <= margin(tolerance, squared(whole).sum())).all():
        return None
    return f"its output or its absorbed light differs by {max(error or 0, gaps.max()):.6g}"


def is_mixed(source: Program | Netlist) -> bool:
    """Whether its light needs a density matrix."""
    return bool(source.dephasing) if isinstance(source, Program) else dephases(source)


def _compare_densities(
    wanted: Program | Netlist,
    found: Program | Netlist,
    tolerance: float,
    sites_of_paths: list[Ints] | None = None,
) -> str | None:
    """Compare the output density matrices, for the source's own input or else for one random state.

    A channel is linear in ρ, so two that agree on a random complex state almost surely agree on all.
    """
    paths = min(each.space.paths if isinstance(each, Program) else width(each) for each in (wanted, found))
    start = None
    if wanted.preserved == "unitary":
        start = np.zeros((2, max(width(wanted), width(found))), complex)
        start[:, :paths] = cis(np.random.default_rng(0).uniform(0, 360, (2, paths)))
    own = sites_of_paths or [np.arange(paths)] * 2
    sites = np.union1d(*own)
    (expected, absorbed), (actual, caught) = (
        _density(each, start, np.searchsorted(sites, listed), len(sites))
        for each, listed in zip((wanted, found), own, strict=True)
    )
    error, gap = float(abs(actual - expected).max()), abs(caught - absorbed) / (1 + absorbed)
    left = float(density.populations(expected).sum())
    rounding = DARK_SHARE_MIXED * absorbed if not (left and actual.any()) else 0
    if error <= margin(tolerance, left or 1) + rounding and gap <= margin(tolerance, left + absorbed or 1):
        return None
    return f"its density matrix differs by {max(error, gap):.6g} in an entry"


def _density(
    source: Program | Netlist, start: Complexes | None, places: Ints, size: int
) -> tuple[Complexes, float]:
    """The output density matrix of the paths that stay in the walk, and the power absorbed.

    The matrix is embedded in one of `size` paths, in which path k has the index `places[k]`.
    """
    if isinstance(source, Program):
        (state,) = states(source, start=None if start is None else start[:, : source.space.paths])
        light, absorbed = state.light[:, 0], float(state.absorbed[0])
        whole = (light if state.mixed else light * light.conj().T).reshape(2, -1, 2, source.space.paths)
    else:
        left = Run(source, None if start is None else source.at_entrances(start[:, : width(source)])).final()
        whole = left.array if left.mixed else density.of_state(left.array)
        for _ in range(2):
            whole = source.at_exits(whole.astype(complex, copy=False)).transpose(2, 3, 0, 1)
        absorbed = float(sum(left.caught.values()))
    paths, placed = len(places), np.zeros((2, size, 2, size), complex)
    placed[np.ix_(np.arange(2), places, np.arange(2), places)] = whole[:, :paths, :, :paths]
    return placed, absorbed + density.populations(whole)[:, paths:].sum()


def width(source: Program | Netlist) -> int:
    """The number of output paths."""
    return source.paths if isinstance(source, Program) else len(source.outputs)


def _sites_of_paths(*sources: Program | Netlist) -> list[Ints] | None:
    """For walks on the line or plane, the site of each path of each source; otherwise None.

    An infinite lattice is cut to the sites that light can reach, so two sources may number their paths
    differently.
    """
    names = [source.space.labels if isinstance(source, Program) else _kets(source) for source in sources]
    if None not in names and any(
        isinstance(each, Program) and each.space.kind == "plane" for each in sources
    ):
        numbers: dict[str, int] = {}
        return [np.array([numbers.setdefault(site, len(numbers)) for site in each or ()]) for each in names]
    numbered = [each for each in names if isinstance(each, NumberLabels)]
    on_line = any(isinstance(source, Program) and source.space.kind == "line" for source in sources)
    if len(numbered) < len(names) or not (on_line or any(each.first for each in numbered)):
        return None
    return [each.first + np.arange(len(each)) for each in numbered]


def _kets(netlist: Netlist) -> Labels | None:
    """The labels of the netlist's output paths, or None if they cannot be relied on."""
    return None if netlist.preserved == "probabilities" and netlist.exits is not None else netlist.kets


def _by_site(sites_of_paths: list[Ints], states: list[Complexes]) -> Complexes:
    """The states on a common set of paths: the union of their sites, then the paths for absorbed light."""
    sites = np.unique(np.concatenate(sites_of_paths))
    sinks = [state.shape[1] - len(own) for own, state in zip(sites_of_paths, states, strict=True)]
    aligned = np.zeros((len(states), 2, len(sites) + max(sinks)), complex)
    for row, own, extra, state in zip(aligned, sites_of_paths, sinks, states, strict=True):
        row[:, np.append(np.searchsorted(sites, own), len(sites) + np.arange(extra))] = state
    return aligned


def _inputs(paths: int) -> Complexes:
    """The states to test a unitary on: every basis state, or a few random ones if there are many paths."""
    if paths <= WHOLE_UNITARY_PATHS:
        return np.eye(2 * paths, dtype=complex).reshape(2, paths, -1)
    # Unit amplitudes with random phases, so that a fault on one path is as plain as in the whole unitary.
    return cis(np.random.default_rng(0).uniform(0, 360, (2, paths, RANDOM_STATES)))


def output(source: Program | Netlist, inputs: Complexes | None) -> Complexes:
    """The state that leaves, for these inputs or else for the source's own."""
    if isinstance(source, Program):
        leaving = evolve(source, inputs)
        if abs(leaving).max() < DARK_SHARE**0.5:
            # It is faint light, or the rounding error behind a polarizer. Only the steps can tell which.
            start = (
                None
                if inputs is None
                else inputs.reshape(2, source.paths, -1).sum(2)[:, : source.space.paths]
            )
            leaving *= next(states(source, start=start)).light.any()
        return leaving
    run = Run(source, None if inputs is None else source.at_entrances(inputs))
    run.require_coherent("state or matrix to compare")
    return source.at_exits(run.final().array.astype(complex, copy=False))


class Detected(NamedTuple):
    """The probabilities of an experiment, and the scales on which they are compared.

    `left` is the light that is still in the walk at its end, seen or not. Anything up to `rounding` may have
    been set to 0 as rounding error.
    """

    probabilities: Probabilities
    left: float
    rounding: float


def probabilities(source: Program | Netlist, start: Complexes | None = None) -> Detected:
    """What the detectors see of the source's own input, or of a state of shape (2, paths)."""
    if isinstance(source, Netlist):
        outcomes = Run(source, None if start is None else source.at_entrances(start)).outcomes()
        found, left = Probabilities(outcomes.labels, outcomes.probabilities), float(outcomes.available)
        rounding = left * (DARK_SHARE_MIXED if outcomes.light.mixed else DARK_SHARE)
        if ABSORBED not in outcomes.light.caught and (absorbed := _absorbed(found.labels)) is not None:
            left = float(np.delete(found.array, absorbed).sum() + outcomes.elsewhere)
        return Detected(found, left, rounding)
    (state,) = states(source, start=start)
    chances, labels = state.probabilities(source)
    return Detected(Probabilities(labels, chances[:, 0]), float(state.populations.sum()), 0)


def _absorbed(labels: Labels) -> int | None:
    """The number of the label for absorbed light. It is the last, so no other label's name need be made."""
    return len(labels) - 1 if len(labels) and labels[len(labels) - 1] == ABSORBED else None


def outcome_margins(expected: Detected, actual: Detected, tolerance: float, power: float = 1) -> Floats:
    """The difference allowed in each expected probability, after raising it to `power`.

    The margin is relative to the light left in the walk. The probability of absorption may be far larger than
    that, and its margin is relative to itself.
    """
    found = expected.probabilities.array
    left = expected.left or found.sum() or 1
    # Mostly no outcome has more than that, but for rounding, and one number then serves for all of them.
    scale = (left if found.max(initial=0) <= left * (1 + 1e-9) else np.maximum(found, left)) ** power
    rounding: float = (expected.rounding + actual.rounding) ** power
    return margin(tolerance, scale) + rounding


def _compare_outcomes(wanted: Detected, found: Detected, tolerance: float) -> str | None:
    """Describe the largest difference in a probability that is over its margin. Outcomes match by label."""
    first, second = wanted.probabilities, found.probabilities
    if not np.isfinite(first.array.sum() + second.array.sum()):
        return "a probability is not a finite number"
    if not same_range(first.labels, second.labels):
        ours, theirs = (
            dict(zip(each.labels.named(lit := np.flatnonzero(each.array)), each.array[lit], strict=True))
            for each in (first, second)
        )
        labels = Labels.of(list(ours | theirs))
        first, second = (
            Probabilities(labels, np.array([each.get(label, 0.0) for label in labels]))
            for each in (ours, theirs)
        )
    gaps = abs(first.array - second.array)
    wrong = gaps > outcome_margins(wanted._replace(probabilities=first), found, tolerance)
    if not wrong.any():
        return None
    worst = int((gaps * wrong).argmax())
    label, expected, actual = quoted(first.labels[worst]), first.array[worst], second.array[worst]
    return f"outcome {label} has probability {actual:.6g}, not {expected:.6g} (off by {gaps[worst]:.6g})"
