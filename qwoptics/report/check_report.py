"""The report of `qwoptics check`: in full, one line a diagnostic, or as JSON, GitHub annotations or JUnit."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from qwoptics.core.diagnostics import Diagnostic, advised, printable
from qwoptics.report.excerpts import Excerpts
from qwoptics.report.spelling import counted


@dataclass(frozen=True)
class CheckReport:
    """The diagnostics of each file that was checked. With `strict`, a warning fails its file."""

    files: Mapping[str, Sequence[Diagnostic]]
    strict: bool = False
    color: bool = False
    unicode: bool = True

    @property
    def diagnostics(self) -> list[Diagnostic]:
        """Every diagnostic once, even if it is in a data file that several of the programs read."""
        return list(dict.fromkeys(each for found in self.files.values() for each in found))

    def failing(self, found: Sequence[Diagnostic]) -> list[Diagnostic]:
        return [each for each in found if self.strict or each.severity == "error"]

    def summary(self) -> str:
        found = self.diagnostics
        errors = sum(each.severity == "error" for each in found)
        numbers = {"error": errors, "warning": len(found) - errors}
        result = ", ".join(counted(number, noun) for noun, number in numbers.items() if number)
        return f"checked {counted(len(self.files), 'file')}: {result or 'no faults'}"


def _full(checked: CheckReport) -> str:
    excerpts = Excerpts(color=checked.color, unicode=checked.unicode)
    return "\n\n".join([*map(excerpts.text, checked.diagnostics), checked.summary()])


def _concise(checked: CheckReport) -> str:
    # In a GitHub log, a line that starts with `::` is a command.
    lines = map(str, checked.diagnostics)
    return "\n".join(f"./{line}" if line.lstrip().startswith("::") else line for line in lines)


def _json(checked: CheckReport) -> str:
    records = [
        {
            "file": each.span.file,
            "line": each.span.line,
            "column": each.span.column,
            "severity": each.severity,
            "code": each.code,
            "message": advised(each),
        }
        for each in checked.diagnostics
    ]
    return json.dumps({"files": len(checked.files), "diagnostics": records})


def _github(checked: CheckReport) -> str:
    lines = []
    for each in checked.diagnostics:
        span = each.span
        file = printable(span.file).replace("%", "%25").replace(":", "%3A").replace(",", "%2C")
        place = f"file={file},line={span.line},col={span.column},endColumn={span.column + span.length}"
        lines.append(f"::{each.severity} {place},title={each.code}::{advised(each).replace('%', '%25')}")
    return "\n".join(lines)


def _junit(checked: CheckReport) -> str:
    from xml.etree import ElementTree as xml

    failures = sum(bool(checked.failing(found)) for found in checked.files.values())
    totals = {"name": "qwoptics check", "tests": str(len(checked.files)), "failures": str(failures)}
    root = xml.Element("testsuites", totals)
    suite = xml.SubElement(root, "testsuite", totals, errors="0")
    for file, found in checked.files.items():
        case = xml.SubElement(
            suite, "testcase", classname="qwoptics", name=printable(file), file=printable(file)
        )
        text = "\n".join(map(str, found))
        if failing := checked.failing(found):
            xml.SubElement(case, "failure", type=failing[0].code, message=advised(failing[0])).text = text
        elif found:
            xml.SubElement(case, "system-out").text = text
    xml.indent(root)
    body: bytes = xml.tostring(root, "us-ascii")
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + body.decode("ascii")


FORMATS: dict[str, Callable[[CheckReport], str]] = {
    "full": _full,
    "concise": _concise,
    "json": _json,
    "github": _github,
    "junit": _junit,
}
