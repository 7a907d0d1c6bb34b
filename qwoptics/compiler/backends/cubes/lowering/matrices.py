"""A `unitary`, or a coin on several paths, in the cheapest of the forms that its structure allows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from operator import itemgetter
from typing import assert_never, cast

import numpy as np

from qwoptics.compiler.backends.cubes.graph.build import build
from qwoptics.compiler.backends.cubes.graph.coupler_graph import Boundary
from qwoptics.compiler.backends.cubes.graph.dataflow import polarizations
from qwoptics.compiler.backends.cubes.lowering.gates import lower_gate, lower_swap
from qwoptics.compiler.backends.cubes.passes.dead import remove_dead
from qwoptics.compiler.backends.cubes.passes.use_dont_cares import use_dont_cares
from qwoptics.compiler.matrices import TOLERANCE
from qwoptics.compiler.structure import recognize
from qwoptics.compiler.structure.factoring import Factor, factorings
from qwoptics.compiler.structure.layers import in_layers
from qwoptics.compiler.synthesis.isometry import isometry
from qwoptics.compiler.synthesis.mesh import connected, path_links, synthesize
from qwoptics.compiler.synthesis.operations import Operation, placed, realize
from qwoptics.compiler.synthesis.reflections import reflecting
from qwoptics.compiler.synthesis.shifts import permute_modes
from qwoptics.core.arrays import Bools, Complexes, Ints
from qwoptics.optics import reach
from qwoptics.optics.layer import Layer, permuter
from qwoptics.walk.spaces import Register
from qwoptics.walk.steps import Gate, Step, Swap, Unitary

Form = list[Operation]

_WIDEST_COMPARED = 16
"""On more paths than this, the general mesh is built for comparison only if it has a chance."""

_FEW_COLUMNS = 16
"""An isometry takes some 5P parts a column, so it is compared with a structure only up to this many."""


class Matrices:
    """Lowers a program's matrices: each as a general mesh, or by its structure if `structured`.

    `found_structure` records whether any matrix was built otherwise than as a mesh.
    """

    def __init__(self, structured: bool) -> None:
        self.structured, self.found_structure = structured, False

    def operations(self, matrix: Complexes, lit: Bools | None, phase_free: bool) -> Form:
        """The operations for a matrix, right on the `lit` modes. With `phase_free`, up to a global phase."""
        if self.structured:
            lit = np.ones((2, len(matrix) // 2), bool) if lit is None else lit
            phase = recognize.spare_phase(matrix[None])[0] if phase_free else 1
            if (form := _better_than_mesh(matrix / phase, lit)) is not None:
                self.found_structure = True
                return form
        return synthesize(matrix)

    def layers(self, matrix: Complexes, lit: Bools) -> tuple[Layer, ...]:
        """The same as layers, exact in phase, and cached: a coin is likely to come again."""
        layers, found_structure = _cached_layers(
            matrix.astype(complex).tobytes(), lit.tobytes(), self.structured
        )
        self.found_structure |= found_structure
        return layers


@lru_cache(maxsize=128)
def _cached_layers(matrix: bytes, lit: bytes, structured: bool) -> tuple[tuple[Layer, ...], bool]:
    builder, modes = Matrices(structured), np.frombuffer(lit, bool).reshape(2, -1)
    operations = builder.operations(np.frombuffer(matrix, complex).reshape(len(lit), -1), modes, False)
    return tuple(realize(operations)), builder.found_structure


def _cheapest(matrix: Complexes, lit: Bools, *, factor: bool = True) -> Form:
    form = _better_than_mesh(matrix, lit, factor=factor)
    return synthesize(matrix) if form is None else form


def _better_than_mesh(matrix: Complexes, lit: Bools, *, factor: bool = True) -> Form | None:
    """The cheapest structured form that is exact on the lit modes, or None if the general mesh is as cheap.

    `factor` is false for the matrices that are left over from factoring, which are not factored again.
    """
    links = path_links(matrix)
    size, groups = len(links), connected(links)
    if len(groups) == size or recognize.is_monomial(matrix):
        return None
    forms = [_by_groups(matrix, lit, groups)] if len(groups) > 1 else list(_connected_forms(matrix, lit))
    for factors in factorings(matrix) if factor else ():
        if len(factors) > 1 or not any(isinstance(step, Unitary) for step in factors):
            forms += [_lowered(steps, lit) for steps in dict.fromkeys([(*factors,), in_layers((*factors,))])]
    if not lit.all() and len(groups) == 1 and (not forms or np.count_nonzero(lit) <= _FEW_COLUMNS):
        forms.append(isometry(matrix, lit))
    if not forms:
        return None
    price, best = min(((_price(form, lit), form) for form in forms), key=itemgetter(0))
    # A mesh takes several parts for each pair of paths that it links.
    if size > _WIDEST_COMPARED and 2 * price < np.count_nonzero(links):
        return best
    return best if price < _price(synthesize(matrix), lit) else None


def _price(form: Form, lit: Bools) -> int:
    boundary = Boundary(polarizations(lit), Boundary.whole(lit.shape[1]).demand)
    return use_dont_cares(remove_dead(build([form], boundary))).total


def _connected_forms(matrix: Complexes, lit: Bools) -> Iterator[Form]:
    if (tree := reflecting(matrix)) is not None:
        yield tree
    if len(blocks := _even_blocks(matrix)) > 1:
        # Each block of modes is gathered on paths of its own. A gate that the coin controls is one such.
        inputs, outputs = (
            np.hstack([block[side].reshape(2, -1) for block in blocks]).ravel() for side in (0, 1)
        )
        gathered, seats = matrix[np.ix_(outputs, inputs)], lit.ravel()[inputs].reshape(2, -1)
        form = _by_groups(gathered, seats, connected(path_links(gathered)))
        yield [
            *permute_modes(np.argsort(inputs), lit),
            *form,
            *permute_modes(outputs, reach.forward(form, seats)),
        ]


def _even_blocks(matrix: Complexes) -> list[Ints]:
    """The blocks of modes that exchange no light, each as a row of inputs and a row of outputs.

    Blocks of odd size are joined in pairs, so that each fills whole paths.
    """
    blocks = sorted(map(np.array, connected(abs(matrix) > TOLERANCE)), key=lambda block: block.size)
    odd = [block for block in blocks if block.shape[1] % 2]
    pairs = [np.hstack(pair) for pair in zip(odd[::2], odd[1::2], strict=True)]
    return [block for block in blocks if block.shape[1] % 2 == 0] + pairs


def _by_groups(matrix: Complexes, lit: Bools, groups: list[tuple[Ints, Ints]]) -> Form:
    """Groups of paths that exchange no light are lowered apart, and equal ones once."""
    size = lit.shape[1]
    alike: dict[bytes, tuple[Complexes, list[Ints]]] = {}
    ends = np.empty(size, np.intp)
    for inputs, outputs in groups:
        ends[inputs] = outputs
        if lit[:, inputs].any():
            part = matrix[np.ix_(np.append(outputs, outputs + size), np.append(inputs, inputs + size))]
            alike.setdefault(part.tobytes() + lit[:, inputs].tobytes(), (part, []))[1].append(inputs)
    form: Form = []
    for part, copies in alike.values():
        form += placed(_cheapest(part, lit[:, copies[0]]), np.array(copies))
    return [*form, *permuter(np.arange(size), ends)]


def _lowered(factors: Sequence[Step], lit: Bools) -> Form:
    register, form = Register(lit.shape[1].bit_length()), Form()
    for step in cast(Sequence[Factor], factors):
        match step:
            case Gate():
                operations = lower_gate(step, register, lit, False)
            case Swap():
                operations = lower_swap(step, register, lit)
            case Unitary():
                operations = _cheapest(step.matrix, lit, factor=False)
            case _:
                assert_never(step)
        form += operations
        lit = reach.forward(operations, lit)
    return form
