"""One program, run at many values of a parameter."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import overload

import numpy as np

from qwoptics.core.arguments import require_type, require_whole
from qwoptics.core.diagnostics import Diagnostic, Span, warning
from qwoptics.core.progress import track, watching
from qwoptics.core.views import view
from qwoptics.lab.history import RunOptions
from qwoptics.lab.results import Result
from qwoptics.lab.runs import run_program
from qwoptics.optics.counting import total
from qwoptics.optics.hardware import Hardware
from qwoptics.walk.program import Program


@dataclass(frozen=True)
class Sweep(Sequence[Result]):
    """A sequence with a `Result` for each value of a parameter, as `sweep` gives it.

    Attributes:
        name: The parameter's.
        values: Its value at each point, as a number. Angles are in radians.
        warnings: Those of all the points, each once.
    """

    name: str
    values: tuple[complex, ...]
    results: tuple[Result, ...]
    warnings: tuple[Diagnostic, ...]

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> Sweep: ...
    def __getitem__(self, index: int | slice) -> Result | Sweep:
        if isinstance(index, slice):
            return replace(self, values=self.values[index], results=self.results[index])
        return self.results[index]

    def __len__(self) -> int:
        return len(self.results)

    def __repr__(self) -> str:
        return f"<Sweep of {self.name!r}: {len(self):,} points>"

    def _repr_html_(self) -> str:
        html: str = view("sweep")(self)
        return html


def sweep(
    program: Program,
    name: str,
    values: Iterable[complex | str],
    *,
    shots: int | None = None,
    seed: int | None = None,
    hardware: Hardware | None = None,
    normalize: bool = False,
    draws: int | None = None,
    optimize: int = True,
    verify: bool = True,
) -> Sweep:
    """Bind a parameter to each value in turn, compile, and simulate.

    Args:
        program: One that has the parameter.
        name: The parameter's.
        values: Numbers, or text such as "30deg".
        seed: Each point draws its shots from a seed of its own, which follows from this one.
        shots, hardware, normalize, draws, optimize, verify: As for `simulate`.

    Returns:
        A `Sweep`: the `Result` for each value.

    Example:
        >>> program = make.circuit(1, [make.gate("ry", 0, angle="a")], parameters={"a": 0})
        >>> [result.probabilities for result in qwoptics.sweep(program, "a", [0, "90deg"])]
        [{'0': 1}, {'0': 0.5, '1': 0.5}]
    """
    require_type(program, Program)
    require_whole("seed", seed, 0)
    if isinstance(values, str):
        raise TypeError(f"values must be a list of values, not the text {values!r}")
    points = list(values)
    seeds = np.random.SeedSequence(seed).generate_state(len(points)).tolist()
    results, numbers, sizes = [], [], set()
    warnings: dict[tuple[str, Span], Diagnostic] = {}
    for value, own in track(zip(points, seeds, strict=True), len(points), "sweeping"):
        with watching(None):
            bound = program.bind(**{name: value})
            result = run_program(bound, RunOptions(optimize, verify, shots, own, hardware, normalize, draws))
            if hardware and not result.draws:
                layers = result.netlist.layers()
                sizes.add(total(each for each in layers if optimize or each.kind.role == "coupler"))
            result.release()
        results.append(result)
        numbers.append(_value(bound, name))
        for each in (*bound.warnings, *result.warnings):
            warnings.setdefault((each.code, each.span), each)
    jumps = [_jumps(program, optimize)] if len(sizes) > 1 else []
    return Sweep(name, tuple(numbers), tuple(results), (*warnings.values(), *jumps))


def _value(program: Program, name: str) -> complex:
    """A name may be given in any case."""
    folded = {key.lower(): value for key, value in program.parameters.items()}
    value = program.parameters.get(name, folded.get(name.lower(), np.nan))
    return np.nan if isinstance(value, tuple) else complex(value) if value.imag else float(value.real)


def _jumps(program: Program, optimize: int) -> Diagnostic:
    message = "the bench is compiled anew at each point, and has fewer parts at some: its losses jump there"
    advice = "-O0, or optimize=0 in Python, keeps the parts that special values make needless"
    return warning("unclear", message, program.span, advice if optimize else "")
