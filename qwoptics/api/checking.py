"""Checks a file: that it reads, compiles and verifies, keeps its algorithm's promise, and meets `expect`."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from qwoptics.api.comparable import is_beyond, mismatch
from qwoptics.api.functions import broken_promises
from qwoptics.api.one_setting import one_setting, require_setting
from qwoptics.compiler.driver import compile
from qwoptics.compiler.verification.equivalence import difference
from qwoptics.core import limits
from qwoptics.core.coincidences import Coincidences
from qwoptics.core.diagnostics import NOWHERE, Diagnostic, Error, Span, fault, nearest, quoted, warning
from qwoptics.core.expect import Claim, Expect
from qwoptics.formats.loading import load, load_any, loads_any
from qwoptics.lab.results import Result, needs_program
from qwoptics.lab.run_options import RunOptions
from qwoptics.lab.runs import run_netlist
from qwoptics.optics.counting import count
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.reach import lit_outputs
from qwoptics.simulation.run import Run
from qwoptics.walk.program import Program

MOST_DARK_DETECTORS = 10

Parameters = Mapping[str, str | complex]


def check(
    path: str | os.PathLike[str],
    *,
    scheme: str | None = None,
    parameters: Parameters | None = None,
    target: str | None = None,
    sweep: Mapping[str, object] | None = None,
) -> tuple[Diagnostic, ...]:
    """Hold a file to its form, its walk, its promise and its `expect`.

    Args:
        path: A program, netlist, hardware or calibration file. One that cannot be opened raises OSError.
        scheme, parameters: As for `load`.
        target, sweep: For a program, in place of its own.

    Returns:
        Every fault and warning, in the order of the file's lines.

    Example:
        >>> qwoptics.check("circuits/oracle.yaml")
        ()
    """
    return check_file(os.fspath(path), None, scheme, parameters, target, sweep)


def check_file(
    name: str,
    content: bytes | None,
    scheme: str | None,
    parameters: Parameters | None,
    target: str | None = None,
    sweep: Mapping[str, object] | None = None,
    setting: int | None = None,
) -> tuple[Diagnostic, ...]:
    """Like `check`, but `content` may stand in place of the file, and `setting` is counted from 1."""

    def read() -> object:
        if content is None:
            source = load_any(name, scheme=scheme, parameters=parameters)
        else:
            source = loads_any(content, name=name, scheme=scheme, parameters=parameters)
        if sweep is not None and isinstance(source, Program):
            source = source.with_sweep(sweep)
        if setting is not None and isinstance(source, Program | Netlist):
            return one_setting(source, require_setting(source, setting))
        return source

    found = [
        replace(each, span=Span(name)) if each.span == NOWHERE else each
        for each in _caught(_examine(read, name, scheme, target))
    ]
    found = [replace(each, severity="error") if each.code == "promise" else each for each in found]
    return tuple(sorted(dict.fromkeys(found), key=lambda d: (d.span.file, d.span.line, d.span.column)))


def _caught(diagnostics: Iterable[Diagnostic]) -> Iterator[Diagnostic]:
    """The diagnostics that a check yields, then those of any error it raises, so that later checks run."""
    try:
        yield from diagnostics
    except Error as error:
        yield from error.diagnostics


def _examine(
    read: Callable[[], object], name: str, scheme: str | None, target: str | None
) -> Iterator[Diagnostic]:
    source = read()
    yield from getattr(source, "warnings", ())
    if isinstance(source, Program):
        yield from broken_promises(source)
        netlist = compile(source, optimize=source.expect.optimize, target=target)
    elif isinstance(source, Netlist):
        netlist = source
        yield from _dark_detectors(netlist)
    else:
        return
    yield from _budget(source.expect, netlist)
    if isinstance(source, Program) and source.sweep:
        # The budget is for the swept bench, and the rest of `expect` for the program's own values.
        source = replace(source, sweep=())
        netlist = compile(source, optimize=source.expect.optimize, target=target)
    yield from _caught(_light(source, netlist))
    if source.expect.equivalent_to:
        yield from _equivalence(source, source.expect.equivalent_to, name, scheme)


def _dark_detectors(netlist: Netlist) -> Iterator[Diagnostic]:
    """A compiled netlist, which says what it preserves, is exempt: it has a detector for every outcome."""
    detectors = netlist.detectors
    if detectors is None or not netlist.all_sources or netlist.preserve:
        return
    dark = np.flatnonzero(~detectors.reached(lit_outputs(netlist)))
    for place, index in enumerate(dark[:MOST_DARK_DETECTORS], 1):
        label = quoted(detectors.labels[detectors.outcomes[index]])
        message = f"no light can reach the detector {label} on path {detectors.paths[index]}"
        if place == MOST_DARK_DETECTORS < len(dark):
            message += f", nor {len(dark) - place:,} more"
        yield warning("dark-detector", message, detectors.spans[index] if detectors.spans else netlist.span)


def _budget(expect: Expect, netlist: Netlist) -> Iterator[Diagnostic]:
    if not expect.max_parts:
        return
    numbers = count(netlist)
    for key, most in expect.max_parts.items():
        if (found := getattr(numbers, key)) > most.value:
            what = {"total": "the total of parts", "depth": "the depth"}.get(
                key, f"the number of {key} parts"
            )
            yield Diagnostic("expect-parts", f"{what} is {found}, over the budget of {most.value}", most.span)


def _light(source: Program | Netlist, netlist: Netlist) -> Iterator[Diagnostic]:
    expect = source.expect
    if not (netlist.algorithm or expect.answer or expect.probabilities or expect.figures or expect.observed):
        return
    result = _result(source, netlist)
    if isinstance(source, Netlist):
        broken = any(each.code == "promise" for each in result.warnings)
        yield from result.warnings
    elif not (broken := bool(broken_promises(source))):
        # The function is sound, so what the light leaves open is no broken promise.
        yield from (replace(each, code="unclear") for each in result.warnings)
    if expect.answer and not broken:
        yield from _answer(expect.answer, result.answer, netlist)
    for label, wanted in expect.probabilities.items():
        yield from _probability(label, wanted, result, source)
    for name, wanted in expect.figures.items():
        yield from _figure(f"the {name}", wanted, getattr(result, name), name in result.figures, source)
    for name, wanted in expect.observed.items():
        found = result.observed
        yield from _figure(f"the observable {quoted(name)}", wanted, found.get(name), name in found, source)


def _result(source: Program | Netlist, netlist: Netlist) -> Result:
    draws = source.expect.draws
    if isinstance(source, Netlist):
        if draws:
            raise needs_program("an average over draws", draws.span)
        return run_netlist(netlist, RunOptions())
    return Result(Run(netlist), RunOptions(draws=draws.value if draws and source.random else None), source)


def _figure(
    what: str, wanted: Claim[float], found: float | None, exists: bool, source: Program | Netlist
) -> Iterator[Diagnostic]:
    tolerance, expected = source.expect.tolerance, f"expected {what} to be {wanted.value:.6g}"
    if not exists:
        advice = "mean and variance need numbered sites, entropy a program's two-state coin, others 'observe'"
        yield Diagnostic("expect-figure", f"{expected}, but this file has none", wanted.span, advice)
    elif found is None:
        yield Diagnostic("expect-figure", f"{expected}, but no light is left in the walk", wanted.span)
    elif (gap := abs(found - wanted.value)) > tolerance:
        advice = f"they differ by {gap:.3g}, and the tolerance is {tolerance:g}"
        yield Diagnostic(
            "expect-figure", f"{expected}, found {round(found, 12) + 0.0:.6g}", wanted.span, advice
        )


def _answer(wanted: Claim[str], answer: str | None, netlist: Netlist) -> Iterator[Diagnostic]:
    if answer is None:
        message = f"expected the answer {quoted(wanted.value)}, but this file gives none"
        advice = "" if netlist.algorithm else "only an algorithm has an answer"
        yield Diagnostic("expect-answer", message, wanted.span, advice)
    elif answer != wanted.value:
        message = f"expected the answer {quoted(wanted.value)}, found {quoted(answer)}"
        yield Diagnostic("expect-answer", message, wanted.span)


def _probability(
    label: str, wanted: Claim[float], result: Result, source: Program | Netlist
) -> Iterator[Diagnostic]:
    tolerance = source.expect.tolerance
    found = result.probabilities.get(label, 0.0)
    gap = abs(found - wanted.value)
    if label in result.probabilities or _out_of_reach(label, result, source):
        if gap > tolerance:
            message = (
                f"expected {quoted(label)} with probability {wanted.value:.6g}, found {round(found, 20):.6g}"
            )
            advice = f"they differ by {gap:.3g}, and the tolerance is {tolerance:g}"
            yield Diagnostic("expect-probability", message, wanted.span, advice)
        return
    meant = nearest(label, islice(result.probabilities, 1024))
    message = f"no detector has the label {quoted(label)}, so its probability is 0"
    advice = f"did you mean {quoted(meant)}?" if meant else ""
    if gap > tolerance:
        yield Diagnostic("expect-probability", f"{message}, not {wanted.value:.6g}", wanted.span, advice)
    else:
        yield warning("no-effect", message, wanted.span, advice)


def _out_of_reach(label: str, result: Result, source: Program | Netlist) -> bool:
    """Whether a label is a valid outcome that has no detector only because no light can get there."""
    labels, clicks = result.probabilities.labels, label.split(" ")
    if not isinstance(labels, Coincidences):
        return is_beyond(source, label)
    known = all(is_beyond(source, click) or labels.clicks.find(click) is not None for click in clicks)
    return known and len(clicks) == labels.photons


def _equivalence(
    source: Program | Netlist, claim: Claim[Path], name: str, scheme: str | None
) -> Iterator[Diagnostic]:
    wanted = _named(claim, scheme)
    _refuse_circle(wanted, claim, name)
    named = quoted(str(claim.value), 200)
    severity, how = mismatch(wanted, source) or ("warning", None)
    if severity != "error" and (differs := difference(wanted, source, tolerance=source.expect.tolerance)):
        severity, how = "error", differs
    if how:
        verdict = (
            "not equivalent to"
            if severity == "error"
            else "the numbers agree, but this is not the experiment of"
        )
        yield Diagnostic("expect-equivalent", f"{verdict} {named}: {how}", claim.span, severity=severity)


def _named(claim: Claim[Path], scheme: str | None = None) -> Program | Netlist:
    """The file that `equivalent_to` names. What is wrong with it is one fault, at the place that names it."""
    name = quoted(str(claim.value), 200)
    try:
        return load(claim.value, scheme=scheme)
    except OSError as error:
        raise fault("file", f"cannot read {name}: {error.strerror or error}", claim.span) from None
    except Error as error:
        first = min(error.diagnostics, key=lambda each: each.severity != "error")
        message = f"cannot compare with {name}, which has a fault of its own at {first.span}"
        raise fault("expect-equivalent", message, claim.span, "check that file") from None


def _refuse_circle(wanted: Program | Netlist, claim: Claim[Path], name: str) -> None:
    chain = [name, str(claim.value)]
    while os.path.realpath(chain[-1]) not in map(os.path.realpath, chain[:-1]):
        following = wanted.expect.equivalent_to
        if following is None:
            return
        if len(chain) > limits.NESTING:
            raise fault("limit", f"equivalent_to leads through more than {limits.NESTING} files", claim.span)
        chain.append(str(following.value))
        try:
            wanted = _named(following)
        except Error:  # That is the fault of the file which names it, and the chain ends there.
            return
    circle = " -> ".join(quoted(file, 200) for file in chain)
    raise fault("circular", f"equivalent_to goes round in a circle: {circle}", claim.span)
