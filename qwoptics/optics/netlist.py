"""A bench: stages of layers between a source and detectors."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from qwoptics.core import limits
from qwoptics.core.arrays import Bools, Complexes, Ints
from qwoptics.core.diagnostics import NOWHERE, Diagnostic, Span, fault
from qwoptics.core.expect import Expect
from qwoptics.core.labels import Labels, NumberLabels
from qwoptics.core.views import view
from qwoptics.optics.layer import Layer, permuter
from qwoptics.optics.names import PlacedPart, placed_parts
from qwoptics.optics.parts import Part
from qwoptics.optics.stage import MEASURE as MEASURE
from qwoptics.optics.stage import ORACLE as ORACLE
from qwoptics.optics.stage import Box as Box
from qwoptics.optics.stage import Stage as Stage
from qwoptics.optics.targets import DEFAULT, TARGETS, target_of

H, V, BOTH = 0, 1, 2
DARK = -1

Preserved = Literal["unitary", "state", "probabilities", "elements"]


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
    polarization holds. With `unordered`, labels that are numbers only name nodes, and so have no mean.

    With `measured_paths` the last stage, `measure`, is right for every state that enters it on those paths.

    `settings` names the settings of a sweep, each as a mapping from the swept names to their values. Only
    dials differ between them. The parts hold their values in `varies`, and stand in the first setting.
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
    settings: Sequence[Mapping[str, Any]] = ()
    unordered: bool = False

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
        return _joined(self, other) if isinstance(other, Netlist) else NotImplemented

    def parts(self) -> Iterator[PlacedPart]:
        """Each part, in the order that light meets them.

        Returns:
            An iterator of `PlacedPart`, each made as it is taken.

        Example:
            >>> bench = qwoptics.compile(qwoptics.loads("algorithm: deutsch\\noracle: x1"))
            >>> [(part.name, part.degrees) for part in bench.parts()]
            [('HWP1', 22.5), ('HWP@0', 0.0), ('HWP2', 22.5)]
        """
        return placed_parts(self)

    def at_setting(self, index: int) -> Netlist:
        """One of the bench's settings as a plain bench, whose parts keep their names.

        Args:
            index: The setting's place in `settings`, counted from 0. A bench without settings has only 0.

        Returns:
            A netlist without `settings`.

        Example:
            >>> bench = qwoptics.compile(make.algorithm("deutsch", "x1"))
            >>> bench.at_setting(0) == bench
            True
        """
        number = len(self.settings) or 1
        if not -number <= index < number:
            message = f"there is no setting at index {index}: this bench has {number:,}, counted from 0"
            raise fault("bad-value", message, self.span)
        return self._without_settings(lambda layer: layer.at_setting(index))

    def batched(self, settings: ArrayLike | slice = slice(None)) -> Netlist:
        """The bench as the engine takes it, with its settings as the last axis of the batch.

        Args:
            settings: The indices of the settings to run. The default is all of them.

        Returns:
            A netlist to simulate, not to write to a file.

        Example:
            >>> qwoptics.compile(make.algorithm("deutsch", "x1")).batched().settings
            ()
        """
        return self._without_settings(lambda layer: layer.batched(settings))

    def _without_settings(self, bound: Callable[[Layer], Layer]) -> Netlist:
        if not self.settings:
            return self
        shared = cache(bound)  # Repeated steps go on sharing their layers.
        stages = tuple(stage.holding(map(shared, stage.layers)) for stage in self.stages)
        return replace(self, stages=stages, settings=())

    def require_one_setting(self, job: str) -> None:
        """Refuse a `job`, such as "be exported", for a bench with several settings."""
        if len(self.settings) > 1:
            message = f"a bench with {len(self.settings):,} settings can {job} only in one of them"
            raise fault("unsupported", message, self.span, "choose one with --setting K, or at_setting()")

    def layers(self) -> Iterator[Layer]:
        """The layers as listed, each once. To follow light, take `unrolled`."""
        for stage in self.stages:
            yield from stage.layers

    def unrolled(self) -> Iterator[Layer]:
        """The layers as light meets them: a loop's in every round, with their schedules worked out."""
        for stage in self.stages:
            yield from stage.unrolled()

    @cached_property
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


def _joined(first: Netlist, second: Netlist) -> Netlist:
    """The source and entrances of `first`, the stages of both, and the exits and detectors of `second`."""
    _require_joinable(first, second)
    parts = sum(len(layer) for each in (first, second) for layer in each.layers() if layer.kind.counted)
    limits.require("parts", parts, second.span)
    later = [replace(stage, joined=False) for stage in second.stages[:1]] + list(second.stages[1:])
    same_kets = first.kets is not None and second.kets is not None and list(first.kets) == list(second.kets)
    return Netlist(
        first.paths,
        (*first.stages, *_link(first, second), *later),
        first.source,
        second.detectors,
        preserve=first.preserve
        or (None if first.all_sources or second.preserve != "elements" else "elements"),
        kets=first.kets if same_kets else None,
        name=" + ".join(each.name for each in (first, second) if each.name),
        entrances=first.entrances,
        exits=second.exits,
        target=first.target,
        sources=first.sources,
        overlap=first.overlap,
        measured_paths=second.measured_paths,
        settings=first.settings or second.settings,
        unordered=second.unordered,
    )


def _require_joinable(first: Netlist, second: Netlist) -> None:
    if first.target != second.target:
        message = f"benches for the targets '{first.target}' and '{second.target}' cannot be joined"
        raise fault("conflict", message, second.span)
    if all(any(stage.rounds for stage in each.stages) for each in (first, second)):
        raise fault("conflict", "both benches have a loop, and a bench can have only one", second.span)
    if first.settings and second.settings and list(first.settings) != list(second.settings):
        advice = "give both the same sweep, or take one setting of one of them with at_setting()"
        raise fault("conflict", "both benches have settings, and not the same ones", second.span, advice)
    if first.preserve in ("probabilities", "elements"):
        message = "the first bench was verified only for its detectors, and not for the phases that leave it"
        raise fault("conflict", message, first.span, "compile it from a program without 'measure'")
    if second.bound_to_source:
        message = "the second bench was compiled for its own source, and is not right for other light"
        raise fault("conflict", message, second.span, "compile it from a program without 'input'")
    for left, right in (first.paths, second.paths), (len(first.outputs), len(second.inputs)):
        if left != right:
            message = f"benches of {left:,} and {right:,} paths cannot be joined"
            raise fault("size", message, second.span)


def _link(first: Netlist, second: Netlist) -> list[Stage]:
    """A permuter from each exit of `first` to the same entrance of `second`, where they are apart."""
    lit, paths = first.outputs != DARK, np.arange(first.paths)
    ends = first.outputs[lit], second.inputs[lit]
    layers = permuter(*(np.concatenate([each, np.setdiff1d(paths, each)]) for each in ends))
    if layers and not TARGETS[first.target].holds(layers[0].kind):
        message = f"the exits are not the next entrances, and the target '{first.target}' has no permuter"
        raise fault("conflict", message, second.span)
    return [Stage("link", tuple(layers))] if layers else []
