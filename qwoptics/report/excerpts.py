"""A diagnostic as a compiler shows it: the message, then its source line with the span underlined."""

from __future__ import annotations

import re

from qwoptics.core.diagnostics import NOWHERE, Diagnostic, Span
from qwoptics.report.spelling import columns, shown

WINDOW, LEAD = 100, 40
"""A long line is cut to WINDOW characters, starting at most LEAD before the span."""

_LINE_END = re.compile(r"\r\n|\r|\n")
_STYLES = {"error": "1;31", "warning": "1;33", "frame": "1;34", "strong": "1"}


class Excerpts:
    """Formats diagnostics. It caches the last file's lines, so that many faults split it only once."""

    def __init__(self, *, color: bool = False, unicode: bool = True) -> None:
        self._color, self._unicode = color, unicode
        self._source = ""
        self._lines: list[str] = []

    def text(self, diagnostic: Diagnostic) -> str:
        span, severity = diagnostic.span, diagnostic.severity
        margin = " " * len(str(span.line))
        lines = [
            self._paint(f"{severity}[{diagnostic.code}]", severity)
            + self._paint(f": {shown(diagnostic.message, self._unicode)}", "strong"),
        ]
        if span != NOWHERE:
            lines.append(self._paint(f"{margin}--> ", "frame") + shown(str(span), self._unicode))
        if line := self._line(span):
            before, inside, after = self._window(line, span)
            carets = " " * columns(before) + "^" * max(columns(inside), 1)
            lines += [
                self._paint(f"{margin} |", "frame"),
                self._paint(f"{span.line} | ", "frame") + (before + inside + after).rstrip(),
                self._paint(f"{margin} | ", "frame") + self._paint(carets, severity),
            ]
        if diagnostic.help:
            advice = shown(diagnostic.help, self._unicode)
            lines.append(self._paint(f"{margin} = ", "frame") + f"help: {advice}")
        return "\n".join(lines)

    def _line(self, span: Span) -> str:
        if span.source != self._source:
            self._source, self._lines = span.source, _LINE_END.split(span.source)
        return self._lines[span.line - 1] if 0 < span.line <= len(self._lines) else ""

    def _window(self, line: str, span: Span) -> tuple[str, str, str]:
        """The text of the line before, inside and after the span, cut to WINDOW characters."""
        start = min(max(span.column - 1, 0), len(line))
        left = max(min(start - LEAD, len(line) - WINDOW), 0)
        right = left + WINDOW
        end = min(start + max(span.length, 1), right)
        before, inside, after = (
            shown(piece.replace("\t", "    ").replace("\xa0", " "), self._unicode)
            for piece in (line[left:start], line[start:end], line[end:right])
        )
        return f"...{before}" if left > 0 else before, inside, f"{after}..." if right < len(line) else after

    def _paint(self, text: str, style: str) -> str:
        return f"\x1b[{_STYLES[style]}m{text}\x1b[0m" if self._color else text
