"""A program run in many settings, with each figure as an array over them."""

from __future__ import annotations

import operator
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, overload

import numpy as np

from qwoptics.core import progress
from qwoptics.core.arguments import require_type
from qwoptics.core.arrays import Floats
from qwoptics.core.diagnostics import Diagnostic, Span, fault
from qwoptics.core.labels import Labels
from qwoptics.core.views import view
from qwoptics.lab.figures import Figures
from qwoptics.lab.results import Result
from qwoptics.lab.run_options import RunOptions
from qwoptics.lab.sweep_runs import OutcomeTable, SweepRuns
from qwoptics.optics.calibration import Calibration
from qwoptics.optics.hardware import Hardware, calibrated
from qwoptics.optics.netlist import Netlist
from qwoptics.walk.program import Axis, Program


class ArraysByLabel(Mapping[str, Floats]):
    """An array for each label. `array` holds them all, with the `labels` as its first axis."""

    def __init__(self, labels: Labels, array: Floats) -> None:
        self.labels, self.array = labels, array

    def __getitem__(self, label: str) -> Floats:
        index = self.labels.find(label) if isinstance(label, str) else None
        if index is None:
            raise KeyError(label)
        return np.asarray(self.array[index])

    def __iter__(self) -> Iterator[str]:
        return iter(self.labels)

    def __len__(self) -> int:
        return len(self.labels)

    def __repr__(self) -> str:
        return f"<{len(self):,} outcomes, each an array of shape {self.array.shape[1:]}>"

    def nonzero(self) -> dict[str, Floats]:
        """The labels that light reaches in any setting."""
        lit = np.flatnonzero((self.array > 0).any(axis=tuple(range(1, self.array.ndim))))
        return dict(zip(self.labels.named(lit), map(self.array.__getitem__, lit), strict=True))


class FigureArrays:
    """The outcomes and figures of many runs, each as an array of one `shape`, worked out on demand."""

    def __init__(self, points: Sequence[Result | Figures], shape: tuple[int, ...]) -> None:
        self._points, self.shape = points, shape

    @cached_property
    def probabilities(self) -> ArraysByLabel:
        """For each label, its probability in every setting. Where no light can be normalized, it is NaN."""
        table = self._outcomes
        array = table.probabilities
        if isinstance(runs := self._points, SweepRuns) and runs.options.normalize and not runs.averaged:
            with np.errstate(invalid="ignore"):
                array = array / array.sum(axis=0)
        return ArraysByLabel(table.labels, array.reshape(len(array), *self.shape))

    @property
    def undetected(self) -> Floats:
        return self._outcomes.undetected.reshape(self.shape)

    @property
    def mean(self) -> Floats | None:
        return self._moments.get(("mean",))

    @property
    def variance(self) -> Floats | None:
        return self._moments.get(("variance",))

    @property
    def entropy(self) -> Floats | None:
        return self._state_figures.get(("entropy",))

    @property
    def observed(self) -> dict[str, Floats]:
        return {key[1]: values for key, values in self._state_figures.items() if key[0] == "observed"}

    @cached_property
    def _outcomes(self) -> OutcomeTable:
        if isinstance(self._points, SweepRuns) and not self._points.averaged:
            return self._points.outcomes
        table, dark = OutcomeTable(len(self._points)), []
        for index, point in self._each_point():
            table.undetected[index] = point.undetected
            if isinstance(point, Result) and point.normalize and not point.detected:
                dark.append(index)
            else:
                table.put(np.array([index]), point.probabilities.labels, point.probabilities.array[:, None])
        table.probabilities[:, dark] = np.nan
        return table

    @cached_property
    def _moments(self) -> dict[tuple[str, ...], Floats]:
        return self._figures(("mean", "variance"), observed=False)

    @cached_property
    def _state_figures(self) -> dict[tuple[str, ...], Floats]:
        """The entropy and the observables. They need the coin's state, which a bench's detectors lack."""
        return self._figures(("entropy",), observed=True)

    def _figures(self, names: tuple[str, ...], observed: bool) -> dict[tuple[str, ...], Floats]:
        found = self._points.evolved_figures if isinstance(self._points, SweepRuns) else None
        if found is None:
            found = defaultdict(lambda: np.full(len(self._points), np.nan))
            for index, point in self._each_point():
                for name in names:
                    if (value := getattr(point, name)) is not None or name in getattr(point, "figures", ()):
                        found[name,][index] = value
                for name, value in point.observed.items() if observed else ():
                    found["observed", name][index] = value
        return {key: values.reshape(self.shape) for key, values in found.items()}

    def _each_point(self) -> Iterator[tuple[int, Result | Figures]]:
        with progress.reporting("sweeping", len(self._points)) as report:
            for index, point in enumerate(self._points):
                yield index, point
                report(index + 1)


class Sweep(FigureArrays, Sequence[Result]):
    """A run in every setting, as `sweep` gives it: arrays over the settings, and a sequence of results.

    Each array is worked out when it is first asked for, and has NaN where no light is left.

    Attributes:
        shape: The number of values of each swept name. In the sequence, the last name changes fastest.
        settings: For each result, the values of the swept names. Angles are in radians.
        name, values: The swept name and its values, if there is only one.
        probabilities: For each label, an array.
        undetected, mean, variance, entropy, observed: As a `Result` has them, as arrays.
        errors: With `draws`, the standard errors, under the same names; else None.
        answers: Each result's `answer`, in a list.
        warnings: Those of all the settings, each once.
    """

    def __init__(
        self,
        name: str,
        values: tuple[Any, ...],
        results: Sequence[Result],
        warnings: tuple[Diagnostic, ...] = (),
        *,
        axes: Sequence[Axis] = (),
        settings: Sequence[Mapping[str, Any]] | None = None,
    ) -> None:
        """`axes` are those of the program's sweep, if the results are all their combinations."""
        super().__init__(results, tuple(len(axis.values) for axis in axes) or (len(results),))
        self.name, self.values, self.results = name, values, results
        self.axes, self._warnings = axes, warnings
        self.settings = [{name: value} for value in values] if settings is None else settings

    @overload
    def __getitem__(self, index: int | tuple[int, ...]) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> Sweep: ...
    def __getitem__(self, index: int | tuple[int, ...] | slice) -> Result | Sweep:
        if isinstance(index, slice):
            settings = [self.settings[k] for k in range(len(self))[index]]
            return Sweep(self.name, self.values[index], self.results[index], self.warnings, settings=settings)
        if isinstance(index, tuple):
            if len(index) != len(self.shape) or slice in map(type, index):
                message = f"one result of a sweep of shape {self.shape} takes a whole number for each axis"
                raise IndexError(f"{message}; slice its arrays instead, as in sweep.variance[0, :]")
            places = [range(size)[place] for size, place in zip(self.shape, index, strict=True)]
            index = int(np.ravel_multi_index(places, self.shape))
        return self.results[index]

    def __eq__(self, other: object) -> bool:
        """Sweeps are equal if they hold the very same results, as a sweep and its copy do."""
        if not isinstance(other, Sweep):
            return NotImplemented
        if (self.name, self.values, self.shape) != (other.name, other.values, other.shape):
            return False
        return self.results is other.results or all(map(operator.is_, self, other))

    def __hash__(self) -> int:
        return hash((self.name, self.values))

    def __len__(self) -> int:
        return len(self.results)

    def __repr__(self) -> str:
        names = ", ".join(map(repr, self.settings[0])) if self else repr(self.name)
        return f"<Sweep of {names}: {' x '.join(f'{size:,}' for size in self.shape)} points>"

    def _repr_html_(self) -> str:
        html: str = view("sweep")(self)
        return html

    @cached_property
    def answers(self) -> list[str | None]:
        return [result.answer for result in self] if self and self[0].algorithm else [None] * len(self)

    @cached_property
    def errors(self) -> FigureArrays | None:
        if not (self and self[0].draws):
            return None
        errors = [each for result in self if (each := result.errors)]
        return FigureArrays(errors, self.shape) if errors else None

    @cached_property
    def warnings(self) -> tuple[Diagnostic, ...]:
        found: dict[tuple[str, Span], Diagnostic] = {}
        for each in self.results.warnings if isinstance(self.results, SweepRuns) else self._warnings:
            found.setdefault((each.code, each.span), each)
        return tuple(found.values())


def sweep(
    program: Program | Netlist,
    name: Mapping[str, object] | str | None = None,
    values: Iterable[complex | str] | None = None,
    *,
    shots: int | None = None,
    seed: int | None = None,
    hardware: Hardware | None = None,
    calibration: Calibration | None = None,
    dials: Calibration | None = None,
    normalize: bool = False,
    draws: int | None = None,
    optimize: int = True,
    verify: bool = True,
) -> Sweep:
    """Run a program in every combination of some values, as one batch.

    Args:
        program: A program, or a netlist with settings.
        name: What the key `sweep` would hold, such as `{"a": A, "b": B}`, in place of the program's own.
            Or one name, with its `values`: then the figures and the first result are worked out at once,
            so that this call raises their faults.
        values: Numbers, or text such as "30deg".
        seed: Each setting draws its shots from a seed of its own, which follows from this one.
        shots, hardware, calibration, dials, normalize, draws, optimize, verify: As for `simulate`.

    Returns:
        A `Sweep`: each figure as an array, and the `Result` of each setting.

    Example:
        >>> program = make.circuit(1, [make.gate("ry", 0, angle="a")], parameters={"a": 0})
        >>> qwoptics.sweep(program, {"a": [0, "60deg"], "input": ["0", "1"]}).probabilities["1"].round(2)
        array([[0.  , 1.  ],
               [0.25, 0.75]])
    """
    require_type(program, Program, Netlist)
    options = RunOptions(
        optimize, verify, shots, seed, calibrated(hardware, calibration, dials), normalize, draws
    )
    if isinstance(name, str) != (values is not None):
        raise TypeError("give a mapping from names to their values, or one name and its values")
    if isinstance(values, str):
        raise TypeError(f"values must be a list of values, not the text {values!r}")
    listed = values if isinstance(values, np.ndarray) else list(values or ())
    if isinstance(name, str) and not len(listed):
        return Sweep(name, (), ())
    if name is not None:
        if isinstance(program, Netlist):
            raise fault("unsupported", "a netlist has its own settings, and takes no others", program.span)
        program = program.with_sweep({name: listed} if isinstance(name, str) else name)
    if not (program.sweep if isinstance(program, Program) else program.settings):
        raise fault("missing-key", "there is nothing to sweep", program.span, "give some names and values")
    found = sweep_of(runs := SweepRuns(program, options))
    if isinstance(name, str):
        found.name = name  # As the caller spells it, which may be in another case than the program's.
        runs[0].release()
        _ = runs.evolved_figures
    return found


def sweep_of(runs: SweepRuns, results: Sequence[Result] | None = None) -> Sweep:
    """The sweep of these runs, or of other `results` for the same settings."""
    axes = runs.programs.axes if runs.programs else ()
    (name, *others), values = runs.settings[0] or [""], tuple[Any, ...]()
    if not others:
        values = axes[0].values if axes else tuple(each.get(name) for each in runs.settings)
    warnings = () if results is None else tuple(runs.warnings)
    return Sweep("" if others else name, values, results or runs, warnings, axes=axes, settings=runs.settings)
