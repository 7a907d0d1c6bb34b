"""The result of a run: what the detectors see, shots, figures, and an algorithm's answer."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qwoptics.core.arrays import Complexes, Ints
from qwoptics.core.coincidences import Coincidences
from qwoptics.core.diagnostics import Diagnostic, Error, Span, fault, warning
from qwoptics.core.probabilities import Probabilities, are_bits, backwards
from qwoptics.core.views import view
from qwoptics.lab import answers
from qwoptics.lab.figures import NUMBERED, Figures, counts_sites, moments
from qwoptics.lab.run_options import RunOptions
from qwoptics.optics.netlist import Netlist
from qwoptics.simulation.readout import Outcomes
from qwoptics.simulation.run import Run
from qwoptics.walk.amplitudes import WalkAmplitudes
from qwoptics.walk.evolve import evolve

if TYPE_CHECKING:
    from qwoptics.walk.program import Program


class Detection(NamedTuple):
    """What the detectors see in one entry of a batch.

    `undetected` is the probability of no click for any reason. `elsewhere` is the part of it that is not
    loss: the light leaves by a mode that has no detector.
    """

    probabilities: Probabilities
    undetected: float
    elsewhere: float = 0.0

    @staticmethod
    def of(outcomes: Outcomes, *entry: int) -> Detection:
        found = Probabilities(outcomes.labels, np.moveaxis(outcomes.probabilities, 0, -1)[entry])
        return Detection(found, float(outcomes.undetected[entry]), float(outcomes.elsewhere[entry]))


class Result:
    """A run through a bench, as `simulate` gives it. Figures are worked out on demand.

    Attributes:
        probabilities: The probability of a click at each label.
        undetected: The probability of no click, loss included.
        counts: With shots, the clicks at each label that had any; else None.
        answer: An algorithm's answer, or None.
        mean, variance: Of the site, on a line, cycle or path; else None.
        entropy: Of a program's two-state coin, in bits; else None.
        observed: The value of each observable under the program's `observe`.
        errors: With `draws`, the standard errors, under the same names; else None.
        history: For each step of a program, from 0: `step`, `probabilities`, `undetected` and the figures.
        state: The amplitudes that leave, in the order coin ⊗ position.
        sites, amplitudes: A program's site labels, and its state as `[coin, site]` with its true phase.
        netlist: The bench that was run.
        warnings: Those of the program, and of the run, such as why there is no answer.
    """

    bits_reversed = False

    def __init__(
        self,
        run: Run | Callable[[], Run],
        options: RunOptions,
        program: Program | None = None,
        detection: Detection | None = None,
    ) -> None:
        """Hold a run, of which nothing is simulated until an attribute needs it.

        `run` may be a function that makes the run, so that no bench is compiled if only the walk's own
        figures are read. `program` is what the bench was compiled from. `detection` is the outcome, if it is
        already known.
        """
        self._given, self._options, self.program = run, options, program
        self.optimize, self.verify, self.normalize = options.optimize, options.verify, options.normalize
        self.hardware, self.shots, self.draws = options.hardware, options.shots, options.draws
        source = program or self.netlist
        self.name, self.algorithm = source.name, None if self.draws else source.algorithm
        self.slips: tuple[Diagnostic, ...] = ()
        """The warnings from reading the program or netlist. A notebook would show them nowhere else."""
        # Fixed now, so that a copy or a pickle draws the same shots.
        self._seed = np.random.SeedSequence(options.seed) if self.shots is not None else None
        if detection is not None:
            self._detection = detection

    def __repr__(self) -> str:
        answer = "" if self.algorithm is None else f"answer={self.answer!r}, "
        return f"Result({answer}probabilities={self.probabilities!r}, undetected={self.undetected:.6g})"

    def _repr_html_(self) -> str:
        html: str = view("result")(self)
        return html

    @cached_property
    def _run(self) -> Run:
        return self._given if isinstance(self._given, Run) else self._given()

    @property
    def netlist(self) -> Netlist:
        """The bench that was run. With `draws` it is that of the first seed."""
        return self._run.bench

    def release(self) -> None:
        """Free memory: compute the probabilities and the answer, then drop the cached state and history."""
        _ = self._detection, self._verdict
        for name in "state", "_history":
            vars(self).pop(name, None)

    @cached_property
    def state(self) -> Complexes:
        """The amplitudes that leave, in the order coin ⊗ position.

        A bench compiled for its detectors drops phases that they cannot see. So with ideal parts, the state
        of a measured program comes from the program itself.
        """
        span = (self.program or self.netlist).span
        if self.draws:
            message = "an average over draws has no amplitudes"
            raise fault("unsupported", message, span, "simulate one seed, without draws")
        if isinstance(self._detected.labels, Coincidences):
            message = "several photons have no state of one photon"
            raise fault("unsupported", message, span, "`matrix` has the column of each")
        if self.program and self.program.preserved in ("probabilities", "elements") and self.hardware is None:
            return evolve(self.program).reshape(-1)
        self._run.require_coherent("state")
        return self.netlist.at_exits(self._run.final().array.astype(complex, copy=False)).reshape(-1)

    @property
    def sites(self) -> tuple[str, ...]:
        return tuple(self._walk.program.space.labels)

    @cached_property
    def amplitudes(self) -> Complexes:
        """The state as `[coin, site]`. It comes from the program, as a bench may change the global phase."""
        return self._walk.at(None)

    @cached_property
    def _walk(self) -> WalkAmplitudes:
        if self.program is None:
            raise needs_program("a state by coin and site", self.netlist.span)
        obstacle = "several draws" if self.draws else "imperfect parts" if self.hardware else ""
        return WalkAmplitudes(self.program, obstacle)

    @cached_property
    def probabilities(self) -> Probabilities:
        """The probability of a click at each label; with `normalize`, given that there is one."""
        seen = self._detected
        if not self.normalize:
            return seen
        if not self.detected:
            message = "no light is detected, so there is nothing to normalize by"
            raise fault("bad-value", message, (self.program or self.netlist).span)
        return Probabilities(seen.labels, seen.array / self.detected)

    @property
    def detected(self) -> float:
        """The probability of any click. Unlike 1 - `undetected`, it keeps its digits in faint light."""
        return float(self._detected.array.sum())

    @property
    def undetected(self) -> float:
        """The probability of no click, loss included."""
        return self._detection.undetected

    @property
    def _detected(self) -> Probabilities:
        return self._detection.probabilities

    @cached_property
    def _detection(self) -> Detection:
        in_history = self.hardware and "_history" in vars(self) and not self.algorithm
        if not (self.draws or in_history):
            return Detection.of(self._run.outcomes())
        shown, scale = (
            self._final_figures.probabilities,
            self._final_figures.detected if self.normalize else 1,
        )
        return Detection(Probabilities(shown.labels, shown.array * scale), self._final_figures.undetected)

    @property
    def figures(self) -> tuple[str, ...]:
        """Which of `mean`, `variance` and `entropy` this run has. With no light left they are still None."""
        program = self.program
        numbered = self._has_numbered_sites if program else self.mean is not None
        return ("mean", "variance") * numbered + ("entropy",) * bool(program and program.has_qubit_coin)

    @property
    def _has_numbered_sites(self) -> bool:
        """Whether one photon's position is an integer, as on a line, so that it has a mean and a variance."""
        if self.program:
            return self.program.space.kind in NUMBERED and not self.program.photons
        return self._run.photons == 1 and self.netlist.measured_paths is None and counts_sites(self.netlist)

    @cached_property
    def _moments(self) -> tuple[float | None, float | None]:
        if not self._has_numbered_sites:
            return None, None
        # A POVM's outcomes are not sites, so ask the walk. With ideal parts that also saves compiling.
        needs_no_bench = not self.hardware and "_detection" not in vars(self)
        if self.program and (self.program.povm or needs_no_bench):
            return self._final_figures.mean, self._final_figures.variance
        return moments(self._detected)

    @property
    def mean(self) -> float | None:
        """The mean site of the light that is still in the walk."""
        return self._moments[0]

    @property
    def variance(self) -> float | None:
        return self._moments[1]

    @property
    def entropy(self) -> float | None:
        """-Tr ρ log2 ρ of the coin's reduced state, in bits."""
        return self._final_figures.entropy if self.program and self.program.has_qubit_coin else None

    @property
    def observed(self) -> Mapping[str, float | None]:
        return self._final_figures.observed if self.program and self.program.observe else {}

    @property
    def errors(self) -> Figures | None:
        """The standard errors of the means over `draws`."""
        errors = self._final_figures.errors if self.draws else None
        return errors.with_bits_reversed() if errors and self.bits_reversed else errors

    @property
    def history(self) -> tuple[Figures, ...]:
        """The same run, looked at after each step of the walk. The last entry is the run itself."""
        return tuple(each.with_bits_reversed() if self.bits_reversed else each for each in self._history)

    @cached_property
    def _history(self) -> list[Figures]:
        return [replace(each, walk=self._walk) for each in self._follow_walk(each_step=True)]

    @cached_property
    def _final_figures(self) -> Figures:
        return (vars(self).get("_history") or self._follow_walk(each_step=False))[-1]

    def _follow_walk(self, each_step: bool) -> list[Figures]:
        """The figures after each step of the walk, or only after the last."""
        from qwoptics.lab import history  # It loads the compiler, which a netlist's run has no need of.

        if self.program is None:
            raise needs_program("a history", self.netlist.span)
        bench = self.netlist if self.hardware and not self.draws else None
        return history.follow(self.program, bench, self._options, history=each_step)

    @cached_property
    def counts(self) -> dict[str, int] | None:
        """The clicks at each label that had any. They fall short of the shots by the undetected photons."""
        if self._clicks is None:
            return None
        labels, seen = self._detected.labels, np.flatnonzero(self._clicks)
        return {labels[k]: n for k, n in zip(seen.tolist(), self._clicks[seen].tolist(), strict=True)}

    @property
    def answer(self) -> str | None:
        """What the light says of the algorithm's question. Where it says nothing, `warnings` tells why."""
        return self._verdict.answer

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        of_parts = self._run.warnings if self.hardware else ()
        return (*self.slips, *of_parts, *self._verdict.warnings)

    def withheld(self, reason: Diagnostic) -> Result:
        """The same light and shots with no answer, for a program whose function breaks the promise."""
        result = copy(self)
        result._verdict = answers.Verdict(warnings=(reason,))
        return result

    def warned(self, remark: Diagnostic) -> Result:
        """A copy of the result with one more warning."""
        result = copy(self)
        result._verdict = replace(self._verdict, warnings=(*self._verdict.warnings, remark))
        return result

    def with_bits_reversed(self) -> Result:
        """The same run with the first qubit rightmost, as Qiskit writes it. `state` keeps its order.

        Returns:
            A new `Result`. Where the labels are not bit strings they stay, and it has a warning.

        Example:
            >>> result = qwoptics.simulate(qwoptics.loads("qubits: 2\\ninput: 10"))
            >>> result.with_bits_reversed().probabilities
            {'01': 1}
        """
        if not are_bits(self._detected.labels):
            message = "reversing the bits has no effect: the labels are not bit strings"
            return self.warned(warning("no-effect", message, (self.program or self.netlist).span))
        result, verdict = copy(self), self._verdict
        result.bits_reversed = not self.bits_reversed
        if self.detected or not self.normalize:
            result.probabilities = self.probabilities.with_bits_reversed()
        result.counts = self.counts and dict(sorted((backwards(k), n) for k, n in self.counts.items()))
        result._verdict = replace(verdict, answer=verdict.answer and backwards(verdict.answer))
        return result

    @cached_property
    def _clicks(self) -> Ints | None:
        """The shots at each label: one multinomial sample, in which no click is an outcome too."""
        if self.shots is None:
            return None
        chances = np.append(self._detected.array, self.undetected)
        possible = np.flatnonzero(chances)
        clicks = np.zeros(len(chances), np.intp)
        rng = np.random.default_rng(self._seed)
        clicks[possible] = rng.multinomial(self.shots, chances[possible] / chances[possible].sum())
        return clicks[:-1]

    @cached_property
    def _verdict(self) -> answers.Verdict:
        """The algorithm's answer. The promise is always checked on ideal parts."""
        if self.algorithm is None or self.netlist.algorithm is None:
            return answers.Verdict()
        netlist, real = self.netlist, self._detection
        perfect = Detection.of(Run(netlist).outcomes()) if self.hardware else real
        ideal = answers.judge(netlist, perfect.probabilities.array, perfect.undetected)
        if netlist.algorithm == "simon" and self._clicks is not None:
            return answers.solve_shots(netlist, ideal, self._clicks)
        if self.hardware is None:
            return ideal
        return answers.estimate(netlist, ideal, real.probabilities.array, real.elsewhere)


def needs_program(what: str, span: Span) -> Error:
    """The error for asking a netlist's result for something that only a program has."""
    message = f"{what} needs a program: a netlist does not keep the walk that it was built for"
    return fault("unsupported", message, span, "run the program that it was compiled from")
