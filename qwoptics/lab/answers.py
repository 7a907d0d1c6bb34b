"""Names an algorithm's answer from the light alone.

`judge` reads ideal light, which shows exactly whether the function keeps the promise. `estimate` reads
imperfect light or shots, where it takes the answer that fits best.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from qwoptics.core.arrays import Bools, Floats, Ints
from qwoptics.core.diagnostics import Diagnostic, warning
from qwoptics.core.labels import BitLabels, bit_string
from qwoptics.optics.netlist import Netlist

ROUNDING = 1e-4
"""The largest error in an amplitude that is put down to rounded angles, and not to a broken promise."""

TIE = 1e-9
"""Probabilities within this fraction of each other are equal."""


@dataclass(frozen=True, eq=False)
class Verdict:
    """An algorithm's answer, and the outcomes that support it.

    `right[y]` says whether a click at the outcome y supports the answer, and `right_elsewhere` whether light
    that reaches no detector does. `dim` says that the right outcomes are the less likely ones.
    """

    answer: str | None = None
    right: Bools = field(default_factory=lambda: np.zeros(0, bool))
    right_elsewhere: bool = False
    dim: bool = False
    warnings: tuple[Diagnostic, ...] = ()


@dataclass(frozen=True, eq=False)
class Evidence:
    """What an answer is read from.

    `weights[y]` is the light, or the number of shots, at the outcome whose `width` bits spell y. `elsewhere`
    is the light that reaches no detector.
    """

    netlist: Netlist
    weights: Floats
    elsewhere: float
    width: int

    def name(self, outcome: int | np.integer) -> str:
        return bit_string(int(outcome), self.width)

    @property
    def slack(self) -> float:
        """How far an amplitude may be from 0 or 1, and still count as that.

        The amplitude of an outcome s is Σ (-1)^(f(x) + s·x) / N, over N ≤ 2·paths inputs. One wrong row of f
        moves it by 2/N ≥ 1/paths, so half of that tells a broken promise from rounding.
        """
        return min(ROUNDING, 0.5 / self.netlist.paths)

    def no_answer(self, code: str, message: str, help: str = "") -> Verdict:
        return Verdict(warnings=(warning(code, message, self.netlist.span, help),))


def outcome_numbers(netlist: Netlist) -> tuple[Ints | slice, int] | None:
    """The number that each label spells, and their width; None unless they are bit strings of one width."""
    labels = netlist.watching.labels
    if isinstance(labels, BitLabels):
        return slice(None), labels.width
    names = list(labels)
    width = len(names[0]) if names else 0
    if not 0 < width <= max(20, netlist.paths.bit_length()):
        return None
    if any(len(name) != width or name.strip("01") for name in names):
        return None
    return np.array([int(name, 2) for name in names]), width


def _evidence(netlist: Netlist, by_label: Floats, elsewhere: float) -> Evidence | None:
    numbering = outcome_numbers(netlist)
    if numbering is None:
        return None
    numbers, width = numbering
    weights = np.zeros(1 << width)
    weights[numbers] = by_label
    return Evidence(netlist, weights, elsewhere, width)


def _only(evidence: Evidence, outcome: int) -> Bools:
    right = np.zeros(len(evidence.weights), bool)
    right[outcome] = True
    return right


def _likeliest(weights: Floats) -> int:
    """The outcome with the most weight. Among equals it is the lowest."""
    most = weights.max()
    return int(np.argmax(weights >= most - TIE * abs(most)))


def _walsh_hadamard(weights: Floats) -> Floats:
    """For each s, Σ (-1)^(y·s) weights[y]: the weight of the y with y·s = 0, less that of the others."""
    for _ in range(len(weights).bit_length() - 1):
        even, odd = weights[::2], weights[1::2]
        weights = np.concatenate([even + odd, even - odd])
    return weights


def _judge_balance(evidence: Evidence) -> Verdict:
    """Deutsch-Jozsa: all the light is at 0…0 for a constant function, and none for a balanced one."""
    zero = evidence.name(0)
    if evidence.elsewhere > evidence.slack**2 and evidence.netlist.watching.labels.find(zero) is None:
        return evidence.no_answer("unclear", f"no detector is labelled {zero}, so the light names no answer")
    amplitude = evidence.weights[0] ** 0.5
    if amplitude > 1 - evidence.slack:
        return Verdict("constant", _only(evidence, 0))
    if amplitude < evidence.slack:
        return Verdict("balanced", ~_only(evidence, 0), right_elsewhere=True)
    return evidence.no_answer(
        "promise",
        f"the function is neither constant nor balanced: {zero} has probability "
        f"{_shown(evidence.weights[0])}, where those give 1 and 0",
    )


def _judge_secret(evidence: Evidence) -> Verdict:
    """Bernstein-Vazirani: all the light is at the outcome that spells the secret."""
    secret = int(evidence.weights.argmax())
    if evidence.weights[secret] ** 0.5 > 1 - evidence.slack:
        return Verdict(evidence.name(secret), _only(evidence, secret))
    secret = _likeliest(evidence.weights)
    return evidence.no_answer(
        "promise",
        f"the function is not s·x for any secret s: the likeliest outcome, {evidence.name(secret)}, has "
        f"probability {_shown(evidence.weights[secret])}, not 1",
    )


def _judge_period(evidence: Evidence) -> Verdict:
    """Simon: the Walsh-Hadamard transform of the outcomes is 1 at 0 and at the period, and 0 elsewhere.

    That is because its value at s is the share of the inputs x for which f(x) = f(x xor s).
    """
    spectrum = _walsh_hadamard(evidence.weights)
    slack = min(ROUNDING, 1 / len(spectrum))
    periods = np.flatnonzero(spectrum[1:] > 1 - slack) + 1
    if len(periods) == 1 and np.count_nonzero(abs(spectrum) > slack) == 2:
        outcomes = np.arange(len(spectrum))
        return Verdict(evidence.name(periods[0]), np.bitwise_count(outcomes & periods[0]) % 2 == 0)
    if len(periods) > 1:
        how = f"{len(periods):,} periods fit the outcomes, such as {evidence.name(periods[0])} and "
        how += evidence.name(periods[1])
    elif len(periods):
        how = f"the outcomes fit the period {evidence.name(periods[0])}, but are not equally likely"
    else:
        how = "no period fits all the outcomes"
    return evidence.no_answer("promise", f"the function is not two-to-one with one period: {how}")


def _judge_search(evidence: Evidence) -> Verdict:
    """Grover: a function and its complement give the same light, so the smaller group counts as marked."""
    weights = evidence.weights
    bright = weights >= weights.max() * (1 - TIE)
    if bright.all():
        return evidence.no_answer(
            "promise",
            "every outcome is equally likely, so the light singles out no marked input",
            "the function marks none, half or all of its inputs, or the iterations undo the search",
        )
    dark = weights <= weights.min() + TIE * weights.max()
    if 2 * np.count_nonzero(bright) <= len(weights) or not (bright | dark).all():
        return Verdict(evidence.name(bright.argmax()), bright)
    answer = evidence.name(dark.argmax())
    message = f"the search overshoots: {answer} stands out, but as less likely than most outcomes"
    overshot = warning("unclear", message, evidence.netlist.span, "use fewer iterations")
    return Verdict(answer, dark, dim=True, warnings=(overshot,))


def _shown(probability: float) -> str:
    return f"1 - {1 - probability:.6g}" if 0 < 1 - probability < 1e-5 else f"{probability:.6g}"


def _estimate_balance(evidence: Evidence, ideal: Verdict) -> Verdict:
    constant = 2 * evidence.weights[0] > evidence.weights.sum() + evidence.elsewhere
    answer = "constant" if constant else "balanced"
    return _compared_with_ideal(evidence, ideal, answer, answer == ideal.answer)


def _estimate_outcome(evidence: Evidence, ideal: Verdict) -> Verdict:
    outcome = _likeliest(-evidence.weights if ideal.dim else evidence.weights)
    return _compared_with_ideal(evidence, ideal, evidence.name(outcome), bool(ideal.right[outcome]))


def _estimate_period(evidence: Evidence, ideal: Verdict) -> Verdict:
    """Each outcome y is an equation y·s = 0. The period is the one s, other than 0, that solves the most."""
    spectrum = _walsh_hadamard(evidence.weights)
    best = np.flatnonzero(spectrum[1:] >= spectrum[1:].max() - TIE * spectrum[0]) + 1
    if len(best) > 1:
        return Verdict()
    answer = evidence.name(best[0])
    return _compared_with_ideal(evidence, ideal, answer, answer == ideal.answer)


def _compared_with_ideal(evidence: Evidence, ideal: Verdict, answer: str, right: bool) -> Verdict:
    if right:
        return replace(ideal, answer=answer)
    message = f"with these parts the light gives the answer {answer}, where ideal parts give {ideal.answer}"
    return Verdict(answer, warnings=(warning("unclear", message, evidence.netlist.span),))


@dataclass(frozen=True)
class _Reader:
    judge: Callable[[Evidence], Verdict]
    estimate: Callable[[Evidence, Verdict], Verdict]


_READERS = {
    "deutsch": _Reader(_judge_balance, _estimate_balance),
    "deutsch-jozsa": _Reader(_judge_balance, _estimate_balance),
    "bernstein-vazirani": _Reader(_judge_secret, _estimate_outcome),
    "simon": _Reader(_judge_period, _estimate_period),
    "grover": _Reader(_judge_search, _estimate_outcome),
}


def judge(netlist: Netlist, probabilities: Floats, elsewhere: float) -> Verdict:
    """The answer in ideal light: a probability for each label, and that of reaching no detector."""
    if netlist.algorithm is None:
        return Verdict()
    evidence = _evidence(netlist, probabilities, elsewhere)
    if evidence is None:
        message = (
            f"{netlist.algorithm} reads its answer from detectors labelled with bit strings of one width"
        )
        return Verdict(warnings=(warning("unclear", message, netlist.span),))
    return _READERS[netlist.algorithm].judge(evidence)


def estimate(netlist: Netlist, ideal: Verdict, probabilities: Floats, elsewhere: float) -> Verdict:
    """The answer in imperfect light, for a bench whose ideal light gives `ideal`."""
    evidence = _evidence(netlist, probabilities, elsewhere)
    if evidence is None or netlist.algorithm is None or ideal.answer is None:
        return ideal
    if not evidence.weights.any() and not evidence.elsewhere:
        return evidence.no_answer("unclear", "with these parts no light is left to name an answer")
    verdict = _READERS[netlist.algorithm].estimate(evidence, ideal)
    if verdict.answer is None:
        return evidence.no_answer("unclear", "with these parts several answers fit the light equally well")
    return verdict


def solve_shots(netlist: Netlist, ideal: Verdict, counts: Ints) -> Verdict:
    """Simon's period from the clicks at each label."""
    evidence = _evidence(netlist, counts.astype(float), 0)
    if evidence is None or ideal.answer is None:
        return ideal
    verdict = _estimate_period(evidence, ideal)
    if verdict.answer is not None:
        return verdict
    clicks, bits = int(counts.sum()), evidence.width
    return evidence.no_answer(
        "few-shots",
        f"too few shots to fix the period: several fit the {clicks:,} {'click' if clicks == 1 else 'clicks'}",
        f"it takes {bits - 1} independent outcomes, which {bits + 9} clicks nearly always hold",
    )
