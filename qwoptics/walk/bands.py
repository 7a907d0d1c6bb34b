"""The quasi-energies of one step of a walk: bands on the line and the plane, and a finite graph's spectrum.

The step is U = exp(-iE). On the line and the plane a move by m is exp(-ikm), so U(k) is a 2 x 2 matrix.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qwoptics.core import limits
from qwoptics.core.arguments import require_type, require_whole
from qwoptics.core.arrays import Bools, Complexes, Floats
from qwoptics.core.diagnostics import Diagnostic, fault, warning
from qwoptics.core.views import view
from qwoptics.walk.edges import require_on_graph
from qwoptics.walk.evolve import unitary
from qwoptics.walk.invariants import BlochStep, UndefinedError, chern_numbers, winding_number
from qwoptics.walk.program import Program
from qwoptics.walk.spaces import Line, Plane, Space, moves_by_coin
from qwoptics.walk.steps import Action, Barrier, Coin, Dephase, Loss, Repeat, Shift, unrolled, written

MOST_MODES = 2048
"""Of a finite graph, whose step is diagonalized as a dense matrix."""

MOST_MOMENTA = 2**22

_FAR = 10**6
_ROUNDING = 1e-12
_DEGENERATE = 1e-9
_MOST_ERROR = 1e-6
"""A spectrum gets a warning if rounding may have moved a quasi-energy by more than this."""


@dataclass(frozen=True, eq=False)
class Bands:
    """The quasi-energies of one step of a walk, as `bands` gives them.

    Attributes:
        k: The momenta along each axis, from -π on. None on a finite graph.
        energies: Complex, and sorted by the real part, which is in (-π, π]. Loss makes the imaginary part
            negative. The shape is `[k, band]` on the line, `[ka, kb, band]` on the plane, and `[state]` on
            a finite graph.
        winding: On the line, how often the Bloch vector turns. None elsewhere, or if it is not defined.
        chern: On the plane, each band's Chern number. None elsewhere, or if they are not defined.
        sites, states: On a finite graph, the sites' labels and the probabilities as `[state, site]`.
        warnings: Why an invariant is not defined, or that rounding has spoilt a spectrum.
    """

    name: str
    energies: Complexes
    k: Floats | None = None
    winding: int | None = None
    chern: tuple[int, ...] | None = None
    sites: tuple[str, ...] = ()
    states: Floats | None = None
    warnings: tuple[Diagnostic, ...] = ()

    def __repr__(self) -> str:
        found = (f"{len(self.energies):,} states", f"winding {self.winding}", f"Chern numbers {self.chern}")
        title = f"Bands of {self.name!r}" if self.name else "Bands"
        return f"<{title}: {found[self.energies.ndim - 1]}>"

    def _repr_html_(self) -> str:
        html: str = view("bands")(self)
        return html


def bands(program: Program, points: int = 256) -> Bands:
    """The quasi-energies and topological invariants of one step: the body of the outermost `repeat`.

    Args:
        program: A walk whose step does not depend on `t` nor, on the line and the plane, on the site.
        points: How many momenta to take along each axis. The invariants do not depend on it.

    Returns:
        A `Bands`.

    Example:
        >>> step = [make.coin(ry="pi/2"), make.shift({0: -1, 1: +1})]
        >>> found = qwoptics.bands(make.walk("line", [make.repeat(9, step)], input=make.start(0)))
        >>> found.energies.shape, abs(found.winding)
        ((256, 2), 1)
    """
    require_type(program, Program)
    require_whole("points", points, 1)
    repeat, space = _one_step(program), program.space
    if not space.unbounded:
        return _spectrum(replace(program, steps=(replace(repeat, count=1),), input=None, measure=None))
    axes = 2 if isinstance(space, Plane) else 1
    if points**axes > MOST_MOMENTA:
        raise fault("limit", f"{points**axes:,} momenta are over the limit of {MOST_MOMENTA:,}", program.span)
    actions = list(unrolled(repeat.steps))
    limits.require("work", len(actions) * max(points**axes, 10**5) * 10, repeat.span)
    step = _bloch_step(actions, space, axes)
    k = np.linspace(-np.pi, np.pi, points, endpoint=False)
    momenta = np.stack(np.meshgrid(*[k] * axes, indexing="ij"), axis=-1)
    energies = _energies(np.linalg.eigvals(step(momenta)).astype(complex), step.lossless)
    found = Bands(program.name, np.sort(energies), k)
    try:
        if axes == 1:
            return replace(found, winding=winding_number(step))
        return replace(found, chern=chern_numbers(step))
    except UndefinedError as reason:
        what = "the winding number is" if axes == 1 else "the Chern numbers are"
        return replace(
            found, warnings=(warning("no-invariant", f"{what} not defined: {reason}", repeat.span),)
        )


def _one_step(program: Program) -> Repeat:
    repeats = [step for step in program.steps if isinstance(step, Repeat)]
    if len(repeats) != 1:
        message = f"bands are those of the step under one outermost 'repeat', and there are {len(repeats)}"
        advice = "write one step of a discrete walk under 'repeat: 1'"
        raise fault("unsupported", message, repeats[1].span if repeats else program.span, advice)
    for step in repeats[0].steps:
        if isinstance(step, Coin | Loss) and step.timed:
            raise fault(
                "unsupported", "this depends on t, so there is no one step to take bands of", step.span
            )
    for step in written(repeats):
        if isinstance(step, Dephase):
            raise fault("unsupported", "light dephases here, so the step has no quasi-energies", step.span)
    return repeats[0]


def _bloch_step(actions: Sequence[tuple[Action, int]], space: Space, axes: int) -> BlochStep:
    """U(k) of these actions, each of which has to be the same on every site."""
    factors, samples = [], _samples(space)
    for action, t in actions:
        if isinstance(action, Shift):
            moves = moves_by_coin(space, action.moves or {}, action.span).reshape(2, axes)
            if action.moves is None:  # The flip-flop moves like the usual shift, and exchanges the states.
                factors.append((np.eye(2, dtype=complex)[::-1], np.array([[-1], [1]])))
            else:
                factors.append((np.eye(2, dtype=complex), moves))
        elif not isinstance(action, Barrier):
            factors.append((_uniform_matrix(action, samples, t), np.zeros((2, axes), np.intp)))
    return BlochStep(factors, axes)


def _samples(space: Space) -> list[Space]:
    """The parts of the line or plane to compare: that in reach, a wider one, and a site far out each way."""
    if isinstance(space, Plane):
        (a, b), margin = space.corner, 50
        wider = Plane((a - margin, b - margin), (a + space.rows + margin, b + space.columns + margin))
        return [space, wider, *(Plane((x, y), (x, y)) for x in (-_FAR, _FAR) for y in (-_FAR, _FAR))]
    far = (Line(x, x) for x in (-_FAR, _FAR))
    return [space, Line(space.first - 1000, space.first + space.sites + 1000), *far]


def _uniform_matrix(action: Action, samples: Sequence[Space], t: int) -> Complexes:
    """The one 2 x 2 matrix of a coin or a loss on all the sites of the samples."""
    first = None
    for space in samples:
        matrices = np.tile(np.eye(2, dtype=complex), (space.sites, 1, 1))
        if isinstance(action, Coin):
            for sites, own in action.blocks(space, t):
                matrices[sites] = own
        elif isinstance(action, Loss):
            matrices *= np.sqrt(action.passed(space, t)).T[:, None]
        first = matrices[0] if first is None else first
        if not isinstance(action, Coin | Loss) or abs(matrices - first).max() > _ROUNDING:
            message = f"this differs from site to site, so the walk on the {space.kind} has no bands"
            raise fault("unsupported", message, action.span, "on a cycle or a path it has a spectrum")
    return np.asarray(first)


def _energies(eigenvalues: Complexes, lossless: bool) -> Complexes:
    """E = i log(eigenvalue). Light that is lost entirely in one step has the imaginary part -inf."""
    energies = np.zeros(eigenvalues.shape, complex)
    phases = 0.0 - np.angle(eigenvalues)
    energies.real = np.where(phases < _ROUNDING - np.pi, np.pi, phases)
    if not lossless:
        lost = _is_lost(eigenvalues)
        energies.imag = np.where(lost, -np.inf, np.log(np.where(lost, 1, abs(eigenvalues))))
        energies.real[lost] = 0
    return energies


def _is_lost(eigenvalues: Complexes) -> Bools:
    """Which eigenvalues are 0, but for rounding."""
    return np.asarray(abs(eigenvalues) <= 1e-15 * abs(eigenvalues).max(axis=-1, keepdims=True))


def _spectrum(program: Program) -> Bands:
    """The eigenstates of a program that is one step on a finite graph. With loss they are the right ones."""
    from scipy.linalg import eig, schur

    space = program.space
    if 2 * program.paths > MOST_MODES:
        message = f"a spectrum of {2 * program.paths:,} modes is over the limit of {MOST_MODES:,}"
        raise fault("limit", message, program.span)
    require_on_graph(program)
    sites = space.arcs[0]
    polarizations, paths = np.divmod(space.modes(*space.arcs), space.paths)
    modes = polarizations * program.paths + paths
    matrix = unitary(program)[np.ix_(modes, modes)]
    lossless = bool(abs((abs(matrix) ** 2).sum(axis=0) - 1).max() < _ROUNDING)
    warnings: tuple[Diagnostic, ...] = ()
    if lossless:  # The Schur form of a unitary matrix is diagonal, and its vectors are orthonormal.
        diagonal, vectors = schur(matrix, output="complex")
        eigenvalues = np.diagonal(diagonal)
        _separate_degenerate(eigenvalues, vectors, np.cos(2 * np.pi * sites / space.sites - 1))
    else:
        eigenvalues, left, vectors = eig(matrix, left=True)
        if doubtful := _count_ill_conditioned(eigenvalues, left, vectors):
            message = f"rounding may have spoilt {doubtful:,} of these {len(modes):,} quasi-energies"
            advice = "loss makes their states nearly parallel, as in the skin effect; try fewer sites"
            warnings = (warning("ill-conditioned", message, program.steps[0].span, advice),)
    energies = _energies(eigenvalues, lossless)
    order, states = np.argsort(energies), np.zeros((space.sites, len(modes)))
    np.add.at(states, sites, abs(vectors) ** 2)
    labels = tuple(space.labels)
    return Bands(program.name, energies[order], sites=labels, states=states.T[order], warnings=warnings)


def _count_ill_conditioned(eigenvalues: Complexes, left: Complexes, right: Complexes) -> int:
    """How many quasi-energies rounding may have moved by more than `_MOST_ERROR`.

    With unit eigenvectors, a change ε of the matrix moves an eigenvalue λ by up to ε / |⟨left|right⟩|, to
    first order, and its quasi-energy by that over |λ|. Light that is lost entirely is not counted.
    """
    overlaps, sizes = abs((left.conj() * right).sum(axis=0)), abs(eigenvalues)
    doubtful = np.finfo(float).eps * sizes.max() > _MOST_ERROR * overlaps * sizes
    return int((doubtful & ~_is_lost(eigenvalues)).sum())


def _separate_degenerate(eigenvalues: Complexes, vectors: Complexes, position: Floats) -> None:
    """Among states of one energy, choose those of definite `position`, so each edge state has its edge."""
    waiting = np.ones(len(eigenvalues), bool)
    while waiting.any():
        equal = waiting & (abs(eigenvalues - eigenvalues[waiting.argmax()]) < _DEGENERATE)
        own = vectors[:, equal]
        vectors[:, equal] = own @ np.linalg.eigh(own.conj().T * position @ own)[1]
        waiting &= ~equal
