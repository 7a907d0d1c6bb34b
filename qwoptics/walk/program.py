"""A program: a space, an input, steps and a measurement."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Protocol

import numpy as np

from qwoptics.core.arrays import Complexes, Ints
from qwoptics.core.diagnostics import NOWHERE, Diagnostic, Span, fault, quoted
from qwoptics.core.expect import Expect
from qwoptics.core.labels import ABSORBED, BitLabels, Labels
from qwoptics.core.views import view
from qwoptics.walk.functions import Function
from qwoptics.walk.observables import Observable
from qwoptics.walk.povm import Povm
from qwoptics.walk.spaces import Coinless, Register, Space
from qwoptics.walk.steps import Absorb, Batch, Dephase, Step, summed, written

LAST_SEED = 10**15


@dataclass(frozen=True, eq=False)
class Input:
    """A normalised state: `amplitudes[k]` on mode `modes[k]` of the space, and no light elsewhere.

    Several `photons` are given by the mode of each. `modes` then says only where there is light.
    If the amplitudes depend on batched parameters, `in_batch` gives them with the shape (modes, batch).
    """

    modes: Ints
    amplitudes: Complexes
    photons: tuple[int, ...] = ()
    overlap: float = 1.0
    in_batch: Callable[[Batch], Complexes] | None = None

    @staticmethod
    def of_photons(modes: Sequence[int], overlap: float) -> Input:
        lit = np.array(sorted(set(modes)))
        return Input(lit, np.full(len(lit), len(lit) ** -0.5, complex), tuple(modes), overlap)

    @staticmethod
    def basis(mode: int) -> Input:
        return Input(np.array([mode]), np.ones(1, complex))


@dataclass(frozen=True)
class Measure:
    """What the detectors tell apart.

    `qubits` labels an outcome with those qubits, in that order. `zeros` does the same, but watches only
    the outcome 0…0. A `povm` has outcomes that are no modes of the space.
    """

    kind: Literal["sites", "all", "qubits", "zeros", "povm"]
    qubits: tuple[int, ...] = ()
    povm: Povm | None = None


SettingValue = complex | str | tuple[Any, ...]
"""A parameter's number or list, a seed, or the text that names an input, an oracle or a basis."""


@dataclass(frozen=True, eq=False)
class Axis:
    """One swept name with its `values`, as settings name them.

    For an input, an oracle or a basis, `given` holds what each value stands for. For a parameter, `unit`
    is "deg" or "rad" if it was written as an angle; its values are in radians all the same.
    """

    name: str
    kind: Literal["parameter", "input", "oracle", "seed", "basis"]
    values: tuple[SettingValue, ...]
    span: Span = NOWHERE
    given: tuple[Any, ...] = ()
    unit: str = ""

    @property
    def degrees(self) -> bool:
        return self.unit == "deg"


class Template(Protocol):
    """A program as it is written, with its parameters still open. They may decide even its space."""

    def bound(self, values: Mapping[str, object]) -> Program: ...

    def seeded(self, seed: int) -> Program: ...

    def at(self, places: Mapping[Axis, int], batched: frozenset[str]) -> Program:
        """The program with one value from each axis, in which a `Batch` may vary the `batched` parameters."""

    def batchable(self, names: frozenset[str]) -> frozenset[str]:
        """Those of these parameters that nothing but coins and losses depends on."""

    def with_batched_input(self) -> Template:
        """The same, but a `Batch` may vary the input's coin too. Only `states` can evolve that."""


@dataclass(frozen=True, eq=False)
class Program:
    """What a file asks for, with its parameters filled in.

    `function` is the oracle's, for an algorithm or an oracle alone. `parameters` holds the values in effect.
    `template` reads the program again with other values, so code that changes the steps or the input has
    to set it to None.
    `spare_coin` says that the file has an idle qubit before these, which may be the polarization.
    `target` names the kind of bench that it is compiled to, unless another is asked for.

    `random` says that it depends on its `seed`. `drawn` is the first place where a random value was read as
    a plain number, as in a parameter. Such a program has to be read again for each seed.

    `sweep` holds the names that an experiment varies. The other fields are for the program's own values,
    and `Settings` gives the program of each setting.
    """

    space: Space
    steps: tuple[Step, ...] = ()
    input: Input | None = None
    measure: Measure | None = None
    algorithm: str | None = None
    scheme: str | None = None
    function: Function | None = None
    name: str = ""
    description: str = ""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    expect: Expect = field(default_factory=Expect)
    warnings: tuple[Diagnostic, ...] = ()
    span: Span = NOWHERE
    template: Template | None = None
    seed: int = 0
    random: bool = False
    drawn: Span | None = None
    observe: Mapping[str, Observable] = field(default_factory=dict)
    target: str = "cubes"
    spare_coin: bool = False
    target_span: Span | None = None
    sweep: tuple[Axis, ...] = ()

    def __repr__(self) -> str:
        return f"<Program {self.name!r}: {self.algorithm or self.space.kind}, {self.space.sites} sites>"

    def bind(self, /, **values: object) -> Program:
        """This program with other values for some of its parameters. No file is read again.

        Args:
            values: For each parameter a number, text such as "30deg", or a list. Those defined by it follow.
                A parameter that was swept no longer is.

        Returns:
            A new program. An unknown name, or a value that makes the program faulty, raises `Error`.

        Example:
            >>> import qwoptics
            >>> program = qwoptics.loads("qubits: n\\nparameters: {n: 2 * k, k: 1}")
            >>> program.bind(k=3).parameters["n"] == 6
            True
        """
        if not values:
            return self
        if self.template is None:
            message = f"there is no parameter {quoted(next(iter(values)))} to set; this program has none"
            raise fault("unknown-name", message, self.span)
        bound = self.template.bound(values)
        return replace(bound, target=self.target, sweep=bound.sweep if self.sweep else ())

    def with_seed(self, seed: int) -> Program:
        """This program with another draw of its disorder.

        Args:
            seed: In place of the program's own.

        Returns:
            A new program.

        Example:
            >>> program = qwoptics.loads("qubits: 1\\nparameters: {a: random(1)}")
            >>> program.with_seed(7).parameters["a"] == program.parameters["a"]
            False
        """
        seeded = self.template.seeded(seed) if self.template else self
        return replace(seeded, seed=seed, target=self.target, sweep=seeded.sweep if self.sweep else ())

    def with_sweep(self, sweep: Mapping[str, object]) -> Program:
        """This program with another sweep in place of its own.

        Args:
            sweep: What the key `sweep` would hold: the values of parameters, `input`, `oracle`, `seed` or
                `basis`. An empty mapping leaves no sweep.

        Returns:
            A new program. An unknown name or a faulty value raises `Error`.

        Example:
            >>> gate = qwoptics.loads("qubits: 2").with_sweep({"input": "all"})
            >>> gate.sweep[0].values
            ('00', '01', '10', '11')
        """
        if isinstance(sweep, Mapping) and not sweep:
            return replace(self, sweep=()) if self.sweep else self
        swept: Program = view("swept program")(self, sweep)
        return swept

    @cached_property
    def paths(self) -> int:
        """The space's paths, followed by an extra path for each time that the light of a path is absorbed."""
        space = self.space
        absorbed = summed(self.steps, lambda step: len(step.paths(space)) if isinstance(step, Absorb) else 0)
        return space.paths + absorbed

    @property
    def photons(self) -> tuple[int, ...]:
        """The mode of each photon, if there are several."""
        return self.input.photons if self.input else ()

    @property
    def overlap(self) -> float:
        return self.input.overlap if self.input else 1.0

    @cached_property
    def dephasing(self) -> Dephase | None:
        """The first step that dephases."""
        return next((step for step in written(self.steps) if isinstance(step, Dephase)), None)

    @cached_property
    def has_qubit_coin(self) -> bool:
        """Whether this is one photon's walk with a two-state coin, as its steps leave it.

        An algorithm is none. Nor is a measured OpenQASM circuit: it has lost the gates that no bit records.
        """
        pruned = self.template is None and self.measure is not None and isinstance(self.space, Register)
        return not (self.function is not None or pruned or self.photons) and bool(
            (self.space.degrees == 2).all()
        )

    @property
    def povm(self) -> Povm | None:
        return self.measure.povm if self.measure else None

    @property
    def preserved(self) -> Literal["unitary", "state", "probabilities", "elements"]:
        """What every bench for this program must get right.

        With loss the `unitary` is any matrix. With dephasing it is the channel, and the `state` is mixed.
        The `elements` are those of the measurement that the steps and a `povm` make together.
        """
        if self.input is None:
            return "elements" if self.povm else "unitary"
        return "state" if self.measure is None else "probabilities"

    def input_state(self) -> Complexes:
        """Shape (2, paths). Without an input it is H on path 0."""
        if self.photons:
            message = f"this program has {len(self.photons)} photons, and so no state of one photon"
            raise fault("unsupported", message, self.span, "their probabilities can still be simulated")
        start = self.input or Input.basis(0)
        state = np.zeros((2, self.paths), complex)
        state[np.divmod(start.modes, self.space.paths)] = start.amplitudes
        return state

    def outcomes(self) -> tuple[Ints, Labels]:
        """For each mode, shape (2, paths), the number of the label that it reports, or -1; and the labels."""
        outcomes, labels = _outcomes(self.space, self.measure)
        if self.paths == self.space.paths:
            return outcomes, labels
        extra = np.full((2, self.paths - self.space.paths), len(labels))
        return np.concatenate([outcomes, extra], axis=1), labels.followed_by(ABSORBED)


def _outcomes(space: Space, measure: Measure | None) -> tuple[Ints, Labels]:
    measure = measure or Measure("all" if isinstance(space, Register) else "sites")
    if measure.povm:
        return np.full((2, space.paths), -1), measure.povm.labels
    if isinstance(space, Coinless):
        return space.site_of_mode, space.labels
    if measure.kind == "sites":
        return np.tile(space.site_of_path, (2, 1)), space.labels
    if isinstance(space, Register):
        qubits = range(space.qubits) if measure.kind == "all" else measure.qubits
        numbers = _read(space, qubits).reshape(2, -1)
        if measure.kind == "zeros":
            return np.where(numbers == 0, 0, -1), Labels.of(["0" * len(qubits)])
        return numbers, BitLabels(len(qubits))
    sites, coins = space.arcs
    outcomes = np.full(2 * space.paths, -1)
    outcomes[space.modes(sites, coins)] = np.arange(len(sites))
    return outcomes.reshape(2, -1), Labels(len(sites), lambda arc: f"{coins[arc]}|{space.labels[sites[arc]]}")


def _read(space: Register, qubits: Sequence[int]) -> Ints:
    """The number that `qubits` spell in each mode."""
    modes = np.arange(2 * space.paths)
    if qubits and list(qubits) == list(range(qubits[0], qubits[-1] + 1)):
        return modes >> (space.qubits - 1 - qubits[-1]) & ((1 << len(qubits)) - 1)
    numbers = np.zeros_like(modes)
    for qubit in qubits:
        numbers = 2 * numbers + (modes & space.bit(qubit) > 0)
    return numbers
