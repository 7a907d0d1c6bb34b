"""The classical post-processing that turns the detectors' outcomes into an algorithm's answer.

It covers Deutsch-Jozsa, Bernstein-Vazirani, Simon and Grover, and never looks at the oracle's function.
`judge` takes the probabilities of an ideal bench, which also show whether the function keeps the algorithm's
promise. `estimate` takes those of an imperfect bench, and gives the answer that fits them best. `solve_shots`
finds Simon's period from sampled counts.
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

    Attributes:
        right: Whether a click at each outcome supports the answer. The total probability of those outcomes
            is the success rate in a study of tolerances.
        right_elsewhere: Whether a photon that leaves by a mode with no detector supports it too.
        overshot: Whether Grover's search ran too long, so that the marked outcomes are the less likely.
    """

    answer: str | None = None
    right: Bools = field(default_factory=lambda: np.zeros(0, bool))
    right_elsewhere: bool = False
    overshot: bool = False
    warnings: tuple[Diagnostic, ...] = ()


@dataclass(frozen=True, eq=False)
class Evidence:
    """The distribution over bit strings that an answer is read from.

    `weights[y]` is the probability, or the number of clicks, of the outcome whose `width` bits spell y.
    `elsewhere` is the probability that the photon leaves by a mode with no detector. It does not include the
    loss in imperfect parts.
    """

    netlist: Netlist
    weights: Floats
    elsewhere: float
    width: int

    def name(self, outcome: int | np.integer) -> str:
        return bit_string(int(outcome), self.width)

    @property
    def tolerance(self) -> float:
        """How far an amplitude may be from 0 or 1, and still count as that.

        The amplitude of an outcome s is Σ (-1)^(f(x) + s·x) / N, over N ≤ 2·paths inputs. One wrong row of f
        moves it by 2/N ≥ 1/paths, so half of that tells a broken promise from rounding.
        """
        return min(ROUNDING, 0.5 / self.netlist.paths)

    def no_answer(self, code: str, message: str, help: str = "") -> Verdict:
        return Verdict(warnings=(warning(code, message, self.netlist.span, help),))


def outcome_numbers(netlist: Netlist) -> tuple[Ints | slice, int] | None:
    """The integer that each detector's label spells in binary, and the number of bits.

    Returns None unless the labels are bit strings of one width. An array of 2^width weights is made from the
    result, so the width is limited to 20, or to the bits of the number of paths if those are more.
    """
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
    """A mask over the outcomes that is true at this one alone."""
    right = np.zeros(len(evidence.weights), bool)
    right[outcome] = True
    return right


def _likeliest(weights: Floats) -> int:
    """The outcome with the most weight. Among equals it is the lowest."""
    most = weights.max()
    return int(np.argmax(weights >= most - TIE * abs(most)))


def _walsh_hadamard(weights: Floats) -> Floats:
    """The fast Walsh-Hadamard transform: for each s, Σ_y (-1)^(y·s) weights[y].

    That is the weight of the outcomes with y·s = 0 (mod 2), minus the weight of the others.
    """
    for _ in range(len(weights).bit_length() - 1):
        even, odd = weights[::2], weights[1::2]
        weights = np.concatenate([even + odd, even - odd])
    return weights


def _judge_balance(evidence: Evidence) -> Verdict:
    """Deutsch-Jozsa: all the light is at 0…0 for a constant function, and none for a balanced one."""
    zero = evidence.name(0)
    if evidence.elsewhere > evidence.tolerance**2 and evidence.netlist.watching.labels.find(zero) is None:
        return evidence.no_answer("unclear", f"no detector is labelled {zero}, so the light names no answer")
    amplitude = evidence.weights[0] ** 0.5
    if amplitude > 1 - evidence.tolerance:
        return Verdict("constant", _only(evidence, 0))
    if amplitude < evidence.tolerance:
        return Verdict("balanced", ~_only(evidence, 0), right_elsewhere=True)
    return evidence.no_answer(
        "promise",
        f"the function is neither constant nor balanced: {zero} has probability "
        f"{_probability_text(evidence.weights[0])}, where those give 1 and 0",
    )


def _judge_secret(evidence: Evidence) -> Verdict:
    """Bernstein-Vazirani: all the light is at the outcome that spells the secret."""
    secret = int(evidence.weights.argmax())
    if evidence.weights[secret] ** 0.5 > 1 - evidence.tolerance:
        return Verdict(evidence.name(secret), _only(evidence, secret))
    secret = _likeliest(evidence.weights)
    return evidence.no_answer(
        "promise",
        f"the function is not s·x for any secret s: the likeliest outcome, {evidence.name(secret)}, has "
        f"probability {_probability_text(evidence.weights[secret])}, not 1",
    )


def _judge_period(evidence: Evidence) -> Verdict:
    """Simon: the Walsh-Hadamard transform of the outcomes is 1 at 0 and at the period, and 0 elsewhere.

    That is because its value at s is the share of the inputs x for which f(x) = f(x xor s).
    """
    spectrum = _walsh_hadamard(evidence.weights)
    tolerance = min(ROUNDING, 1 / len(spectrum))
    periods = np.flatnonzero(spectrum[1:] > 1 - tolerance) + 1
    if len(periods) == 1 and np.count_nonzero(abs(spectrum) > tolerance) == 2:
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
    remark = warning("unclear", message, evidence.netlist.span, "use fewer iterations")
    return Verdict(answer, dark, overshot=True, warnings=(remark,))


def _probability_text(probability: float) -> str:
    """Six digits, written as "1 - ε" where they would round a probability up to 1."""
    return f"1 - {1 - probability:.6g}" if 0 < 1 - probability < 1e-5 else f"{probability:.6g}"


def _estimate_balance(evidence: Evidence, ideal: Verdict) -> Verdict:
    """Deutsch-Jozsa by majority: the function is constant if over half of the light is at 0…0."""
    constant = 2 * evidence.weights[0] > evidence.weights.sum() + evidence.elsewhere
    answer = "constant" if constant else "balanced"
    return _compared_with_ideal(evidence, ideal, answer, answer == ideal.answer)


def _estimate_outcome(evidence: Evidence, ideal: Verdict) -> Verdict:
    """Bernstein-Vazirani and Grover: the likeliest outcome, or the least likely if the search overshot."""
    outcome = _likeliest(-evidence.weights if ideal.overshot else evidence.weights)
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
    """The verdict for `answer`, with a warning unless it is `right`, which means that ideal parts agree."""
    if right:
        return replace(ideal, answer=answer)
    message = f"with these parts the light gives the answer {answer}, where ideal parts give {ideal.answer}"
    return Verdict(answer, warnings=(warning("unclear", message, evidence.netlist.span),))


@dataclass(frozen=True)
class _Decoder:
    """How one algorithm's answer is read from an ideal bench, and from an imperfect one."""

    judge: Callable[[Evidence], Verdict]
    estimate: Callable[[Evidence, Verdict], Verdict]


_DECODERS = {
    "deutsch": _Decoder(_judge_balance, _estimate_balance),
    "deutsch-jozsa": _Decoder(_judge_balance, _estimate_balance),
    "bernstein-vazirani": _Decoder(_judge_secret, _estimate_outcome),
    "simon": _Decoder(_judge_period, _estimate_period),
    "grover": _Decoder(_judge_search, _estimate_outcome),
}


def judge(netlist: Netlist, probabilities: Floats, elsewhere: float) -> Verdict:
    """The answer of an ideal bench, or a warning that says why there is none.

    `probabilities` has an entry for each detector's label, and `elsewhere` is as in `Evidence`.
    """
    if netlist.algorithm is None:
        return Verdict()
    evidence = _evidence(netlist, probabilities, elsewhere)
    if evidence is None:
        message = (
            f"{netlist.algorithm} reads its answer from detectors labelled with bit strings of one width"
        )
        return Verdict(warnings=(warning("unclear", message, netlist.span),))
    return _DECODERS[netlist.algorithm].judge(evidence)


def estimate(netlist: Netlist, ideal: Verdict, probabilities: Floats, elsewhere: float) -> Verdict:
    """The answer that best fits the probabilities of an imperfect bench. `ideal` is what `judge` gave."""
    evidence = _evidence(netlist, probabilities, elsewhere)
    if evidence is None or netlist.algorithm is None or ideal.answer is None:
        return ideal
    if not evidence.weights.any() and not evidence.elsewhere:
        return evidence.no_answer("unclear", "with these parts no light is left to name an answer")
    verdict = _DECODERS[netlist.algorithm].estimate(evidence, ideal)
    if verdict.answer is None:
        return evidence.no_answer("unclear", "with these parts several answers fit the light equally well")
    return verdict


def solve_shots(netlist: Netlist, ideal: Verdict, counts: Ints) -> Verdict:
    """Simon's period from the number of clicks at each label.

    Each click is a random linear equation over GF(2). For n bits, n - 1 independent ones fix the period, and
    n + 9 clicks fail to include that many with a probability below 2^-10.
    """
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
