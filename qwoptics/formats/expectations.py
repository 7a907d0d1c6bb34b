"""The `expect` block of a program or netlist."""

from __future__ import annotations

from pathlib import Path

from qwoptics.core.diagnostics import quoted
from qwoptics.core.expect import FIGURES, Claim, Expect
from qwoptics.formats.syntax.document import Fields, file_path, keyed, keyword, text
from qwoptics.formats.syntax.expressions import Numbers
from qwoptics.formats.syntax.nodes import Node
from qwoptics.formats.syntax.text import plain
from qwoptics.optics.counting import BUDGETS

KEYS = (
    "answer",
    "probabilities",
    *FIGURES,
    "observed",
    "draws",
    "tolerance",
    "max_parts",
    "optimize",
    "equivalent_to",
)
VERDICTS = ("constant", "balanced")
LEVELS = ("0", "1", "2")


def read_expect(node: Node, folder: Path, numbers: Numbers, photons: bool = False) -> Expect:
    """Faults go to `numbers.faults`, and the claims that have them are left out.

    With several `photons`, spaces part the clicks in a label.
    """
    fields = Fields(node, KEYS, numbers.faults, "a mapping of expectations")
    tolerance = fields.optional("tolerance", numbers.fraction)
    figures = {name: fields.optional(name, _figure, numbers) for name in FIGURES}
    expect = Expect(
        answer=fields.optional("answer", _answer),
        probabilities=fields.optional("probabilities", _probabilities, numbers, photons) or {},
        tolerance=Expect.tolerance if tolerance is None else tolerance,
        max_parts=fields.optional("max_parts", _budgets, numbers) or {},
        equivalent_to=fields.optional(
            "equivalent_to", lambda file: Claim(file_path(file, folder), file.span)
        ),
        figures={name: claim for name, claim in figures.items() if claim},
        observed=fields.optional("observed", _observed, numbers) or {},
        draws=fields.optional("draws", lambda count: Claim(numbers.integer(count, 1), count.span)),
        optimize=int(fields.optional("optimize", keyword, LEVELS, "level") or Expect.optimize),
    )
    if not numbers.faults.failed:
        _warn_if_vacuous(expect, fields)
    return expect


def _warn_if_vacuous(expect: Expect, fields: Fields) -> None:
    def warn(node: Node, why: str, advice: str) -> None:
        fields.faults.warn(node, "vacuous", f"{why}, so it cannot fail", advice)

    if not fields.keys:
        warn(fields.node, "'expect' is empty", "indent what is expected below it, or remove it")
    if set(fields.keys) == {"optimize"}:
        warn(
            fields.keys["optimize"],
            "'optimize' only names a level",
            "add what is expected, such as max_parts",
        )
    for key in "probabilities", "observed", "max_parts":
        if key in fields and not getattr(expect, key):
            warn(fields.keys[key], f"'{key}' is empty", "indent its entries below it, or remove it")
    of_light = any(key in fields for key in ("probabilities", *FIGURES, "observed"))
    if "draws" in fields and not of_light:
        message = "'draws' has no effect without 'probabilities' or a figure"
        fields.faults.warn(fields.keys["draws"], "no-effect", message)
    if "tolerance" not in fields:
        return
    node, tolerance = fields["tolerance"], expect.tolerance
    advice = "a tolerance is an absolute margin: write 1% or 0.01 for a hundredth"
    loose = [label for label, p in expect.probabilities.items() if tolerance >= max(p.value, 1 - p.value)]
    if loose:
        warn(
            node, f"with a tolerance of {tolerance:g} any probability will do for {quoted(loose[0])}", advice
        )
    elif expect.equivalent_to and tolerance >= 1:
        warn(node, "a tolerance of 1 is as large as any probability or amplitude", advice)
    elif (bits := expect.figures.get("entropy")) and tolerance >= max(bits.value, 1 - bits.value):
        warn(node, f"with a tolerance of {tolerance:g} any entropy will do", advice)
    elif not of_light and not expect.equivalent_to:
        message = "'tolerance' has no effect without 'probabilities', a figure or 'equivalent_to'"
        fields.faults.warn(fields.keys["tolerance"], "no-effect", message)


def _answer(node: Node) -> Claim[str]:
    written = plain(text(node, "constant, balanced or a bit string")).replace(" ", "")
    if written[:1].isalpha():
        return Claim(keyword(node, VERDICTS, "answer"), node.span)
    if not written or written.strip("01"):
        raise node.mismatch("constant, balanced or a bit string")
    return Claim(written, node.span)


def read_label(node: Node) -> str:
    """A minus sign or a subscript in a numeric label is made plain. Other labels are the user's own text."""
    written = text(node, "the label of an outcome")
    numeric = plain(written).replace(" ", "").removeprefix("+")
    return numeric if numeric and not numeric.strip("0123456789-,|") else written


def _clicks(node: Node) -> str:
    return " ".join(
        read_label(node.reworded(click)) for click in text(node, "the clicks of an outcome").split()
    )


def _probabilities(node: Node, numbers: Numbers, photons: bool) -> dict[str, Claim[float]]:
    entries = keyed(
        node, _clicks if photons else read_label, numbers.faults, "a mapping from labels to probabilities"
    )
    values = {label: numbers.faults.attempt(numbers.fraction, value) for label, (_, value) in entries.items()}
    return {label: Claim(p, entries[label][1].span) for label, p in values.items() if p is not None}


def _figure(node: Node, numbers: Numbers) -> Claim[float]:
    return Claim(numbers.real(node), node.span)


def _observed(node: Node, numbers: Numbers) -> dict[str, Claim[float]]:
    entries = keyed(node, text, numbers.faults, "a mapping from the names under 'observe' to numbers")
    claims = {name: numbers.faults.attempt(_figure, value, numbers) for name, (_, value) in entries.items()}
    return {name: claim for name, claim in claims.items() if claim}


def _budgets(node: Node, numbers: Numbers) -> dict[str, Claim[int]]:
    fields = Fields(node, BUDGETS, numbers.faults, "a mapping such as {total: 6}")
    budgets = {kind: fields.optional(kind, numbers.integer, 0) for kind in fields.keys}
    return {kind: Claim(most, fields[kind].span) for kind, most in budgets.items() if most is not None}
