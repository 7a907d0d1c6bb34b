"""A bench: stages of layers between a source and detectors."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np

from qwoptics.core.arrays import Bools, Complexes, Ints
from qwoptics.core.diagnostics import NOWHERE, Diagnostic, Span, fault
from qwoptics.core.expect import Expect
from qwoptics.core.labels import Labels, NumberLabels
from qwoptics.core.views import view
from qwoptics.optics.layer import Layer, unroll
from qwoptics.optics.parts import Part
from qwoptics.optics.targets import DEFAULT, target_of

if TYPE_CHECKING:
    from qwoptics.optics.names import PlacedPart

H, V, BOTH = 0, 1, 2
ORACLE, MEASURE = "oracle", "measure"
DARK = -1

Preserved = Literal["unitary", "state", "probabilities", "elements"]


@dataclass(frozen=True)
class Box:
    """The family of functions that an oracle stage may hold, which bounds where its light can go.

    `phase` leaves light in its mode, `flip` leaves it on its path, and `xor` may change the last
    `outputs` bits of the path.
    """

    kind: Literal["phase", "flip", "xor"]
    outputs: int = 0


@dataclass(frozen=True, eq=False)
class Stage:
    """Layers in the order that light meets them.

    The optimizer keeps stages apart. A `joined` stage is the next step of the same walk: plates may move
    between it and the stage before, but no rewrite spans couplers of both. A stage named `oracle` is a
    black box, and without a `box` it may send light anywhere. Light passes a stage with `rounds` that many
    times: it is the loop.
    """

    name: str
    layers: tuple[Layer, ...] = ()
    joined: bool = False
    box: Box | None = None
    rounds: int | None = None

    def holding(self, layers: Iterable[Layer]) -> Stage:
        """The same stage with other layers."""
        return Stage(self.name, tuple(layers), self.joined, self.box, self.rounds)

    def unrolled(self) -> Iterator[Layer]:
        return unroll(self.layers, self.rounds)


@dataclass(frozen=True)
class Source:
    """`entrance` is the program's number for the path that it stands on, where that is recorded."""

    path: int = 0
    polarization: int = H
    entrance: int | None = field(default=None, compare=False)


@dataclass(frozen=True, eq=False)
class Detectors:
    """Detector k sees `polarizations[k]` (H, V or BOTH) on `paths[k]`, and reports `labels[outcomes[k]]`.

    No mode has two detectors. A label may have several, or none. `spans` locates those read from a file.
    """

    paths: Ints
    polarizations: Ints
    outcomes: Ints
    labels: Labels
    spans: tuple[Span, ...] = ()

    def __len__(self) -> int:
        return len(self.paths)

    def reached(self, lit: Bools) -> Bools:
        """Which of them watch a mode that is set in a (2, paths) mask."""
        return np.stack([lit[H], lit[V], lit[H] | lit[V]])[self.polarizations, self.paths]

    @staticmethod
    def on_modes(outcomes: Ints, labels: Labels) -> Detectors:
        """The fewest detectors for a (2, paths) array of outcomes, in which -1 is an unwatched mode."""
        same = outcomes[H] == outcomes[V]
        watched = outcomes >= 0
        watched[V] &= ~same
        modes = np.flatnonzero(watched)
        polarizations, paths = np.divmod(modes, outcomes.shape[1])
        return Detectors(paths, np.where(same[paths], BOTH, polarizations), outcomes.ravel()[modes], labels)


@dataclass(frozen=True, eq=False)
class Netlist:
    """A bench on paths 0 to `paths - 1`.

    Without a `source` it stands for its whole unitary. Without `detectors` each path has one, labelled
    with its number. `preserve` is what the optimizer must keep, where that is more than the source and
    detectors imply. `algorithm` tells how to read the answer. `kets` names the program's paths.

    Path k of the program comes in on `entrances[k]` and leaves on `exits[k]`, which is `DARK` if no light
    reaches it. Left out, each is 0, 1, 2, ... Where only probabilities are preserved, exits only name paths.

    `target` names the kind of bench. Several photons come from `sources`, in place of `source`, and `overlap`
    is the visibility of their Hong-Ou-Mandel dip. `polarization_qubit` is the program's qubit that the
    polarization holds.

    With `measured_paths` the last stage, `measure`, is right for every state that enters it on those paths.
    """

    paths: int
    stages: tuple[Stage, ...] = ()
    source: Source | None = None
    detectors: Detectors | None = None
    preserve: Preserved | None = None
    algorithm: str | None = None
    scheme: str | None = None
    kets: Labels | None = None
    name: str = ""
    description: str = ""
    expect: Expect = field(default_factory=Expect)
    warnings: tuple[Diagnostic, ...] = ()
    span: Span = NOWHERE
    entrances: Ints | None = None
    exits: Ints | None = None
    target: str = DEFAULT.name
    sources: tuple[Source, ...] = ()
    overlap: float = 1.0
    polarization_qubit: int = 0
    measured_paths: Ints | None = None
    target_span: Span | None = None

    def __repr__(self) -> str:
        return f"<Netlist {self.name!r}: {self.paths} paths, {len(self.stages)} stages>"

    def _repr_svg_(self) -> str | None:
        """The schematic, for notebooks."""
        picture: str | None = view("schematic")(self)
        return picture

    def __eq__(self, other: object) -> bool:
        """Netlists are equal if their files are."""
        if not isinstance(other, Netlist):
            return NotImplemented
        return self is other or (hash(self) == hash(other) and self._digest == other._digest)

    def __hash__(self) -> int:
        sizes = ((stage.name, sum(map(len, stage.layers))) for stage in self.stages)
        return hash((self.paths, self.name, *sizes))

    @cached_property
    def _digest(self) -> bytes:
        from hashlib import sha256

        digest = sha256()
        for chunk in view("file")(self):
            digest.update(chunk.encode())
        return digest.digest()

    def __add__(self, other: Netlist) -> Netlist:
        """The light goes from this bench's source through both benches, to the detectors of `other`."""
        from qwoptics.optics.joining import join

        return join(self, other) if isinstance(other, Netlist) else NotImplemented

    def parts(self) -> Iterator[PlacedPart]:
        """Each part, in the order that light meets them.

        Returns:
            An iterator of `PlacedPart`, each made as it is taken.

        Example:
            >>> bench = qwoptics.compile(qwoptics.loads("algorithm: deutsch\\noracle: x1"))
            >>> [(part.name, part.degrees) for part in bench.parts()]
            [('HWP1', 22.5), ('HWP@0', 0.0), ('HWP2', 22.5)]
        """
        from qwoptics.optics.names import placed_parts

        return placed_parts(self)

    def layers(self) -> Iterator[Layer]:
        """The layers as listed, each once. To follow light, take `unrolled`."""
        for stage in self.stages:
            yield from stage.layers

    def unrolled(self) -> Iterator[Layer]:
        """The layers as light meets them: a loop's in every round, with their schedules worked out."""
        for stage in self.stages:
            yield from stage.unrolled()

    @property
    def unrolled_length(self) -> int:
        return sum(len(stage.layers) * (stage.rounds or 1) for stage in self.stages)

    @cached_property
    def kinds(self) -> frozenset[Part]:
        return frozenset({layer.kind for stage in self.stages for layer in stage.layers})

    @property
    def lossless(self) -> bool:
        return all(kind.unitary for kind in self.kinds)

    @property
    def beyond_cubes(self) -> str | None:
        """What it has besides plates, couplers and permuters on separate beams."""
        if not target_of(self).has_couplers:
            return f"the target '{self.target}'"
        return "a dephaser" if any(kind.role == "dephaser" for kind in self.kinds) else None

    def require_cubes(self, job: str, advice: str = "") -> None:
        """Refuse a `job`, such as "be drawn", for a bench that is `beyond_cubes`."""
        if self.beyond_cubes:
            span = self.span if target_of(self).has_couplers else self.target_span or self.span
            raise fault("unsupported", f"a bench with {self.beyond_cubes} cannot {job}", span, advice)

    @property
    def all_sources(self) -> tuple[Source, ...]:
        """One for each photon."""
        return (self.source,) if self.source else self.sources

    def with_sources_at(self, numbers: Ints) -> Netlist:
        """With the sources of each path p on the path `numbers[p]`."""
        moved = tuple(replace(source, path=int(numbers[source.path])) for source in self.all_sources)
        return replace(self, source=moved[0]) if self.source else replace(self, sources=moved)

    @property
    def preserved(self) -> Preserved:
        if not self.all_sources:
            return "elements" if self.preserve == "elements" else "unitary"
        return self.preserve or ("state" if self.detectors is None else "probabilities")

    @property
    def for_detectors(self) -> bool:
        """Whether only what the detectors see is preserved, and not the amplitudes that leave."""
        return self.preserved in ("probabilities", "elements")

    @property
    def bound_to_source(self) -> bool:
        """Whether it was compiled for its source, and so need not be right for any other light."""
        return self.preserve is not None and self.preserved not in ("unitary", "elements")

    @property
    def photon(self) -> Source:
        """The source in effect: the one given, or H at the first entrance."""
        if self.sources:
            message = f"this bench has {len(self.sources)} sources, and this is only for one photon"
            raise fault("unsupported", message, self.span, "`run` and `tolerance` give their probabilities")
        return self.source or Source(0 if self.entrances is None else int(self.entrances[0]))

    @property
    def program_paths(self) -> int:
        """How many paths the program has. The bench may have more, or fewer."""
        listed = self.entrances if self.exits is None else self.exits
        return self.paths if listed is None else len(listed)

    @property
    def inputs(self) -> Ints:
        """The paths of the matrix's columns: the entrances. A bench with a source need have none."""
        if self.entrances is not None:
            return self.entrances
        return np.arange(self.paths if self.all_sources else self.program_paths)

    @property
    def outputs(self) -> Ints:
        """The paths of the state and the matrix's rows: the exits, if amplitudes are preserved."""
        if self.for_detectors:
            return np.arange(self.paths)
        return np.arange(self.program_paths) if self.exits is None else self.exits

    def at_entrances(self, state: Complexes) -> Complexes:
        """A state of shape (2, inputs, batch...), put on the bench's paths."""
        placed = np.zeros((2, self.paths, *state.shape[2:]), state.dtype)
        placed[:, self.inputs] = state
        return placed

    def at_exits(self, state: Complexes) -> Complexes:
        """A state of shape (2, paths, batch...), as (2, outputs, batch...)."""
        if self.entrances is None and self.exits is None:
            return state
        outputs = self.outputs
        taken = state[:, outputs]
        taken[:, outputs == DARK] = 0
        return taken

    @cached_property
    def watching(self) -> Detectors:
        """The detectors in effect: those given, or one on each path. The labels of sinks join theirs."""
        detectors = self.detectors
        if detectors is None:
            paths = np.arange(self.paths)
            detectors = Detectors(paths, np.full(self.paths, BOTH), paths, NumberLabels(self.paths))
        if more := [label for label in self.sink_labels if detectors.labels.find(label) is None]:
            return replace(detectors, labels=Labels.of([*detectors.labels, *more]))
        return detectors

    @property
    def sink_labels(self) -> list[str]:
        if not any(kind.role == "sink" for kind in self.kinds):
            return []
        sinks = (layer for layer in self.layers() if layer.kind.role == "sink")
        return list(dict.fromkeys(sink.settings_of(0)["label"] for sink in sinks))

    @cached_property
    def outcomes(self) -> Ints:
        """For each mode, shape (2, paths), the number of the label that it reports, or -1."""
        detectors = self.watching
        outcomes = np.full((3, self.paths), -1)
        outcomes[detectors.polarizations, detectors.paths] = detectors.outcomes
        watched: Ints = np.maximum(outcomes[:2], outcomes[BOTH])
        return watched
