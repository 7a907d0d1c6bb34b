"""OpenQASM 3 text as the reference parser's statements. This module needs the qasm extra."""

from __future__ import annotations

import io
import re
from contextlib import redirect_stderr
from typing import Any

from antlr4 import BailErrorStrategy, CommonTokenStream, InputStream, PredictionMode  # type: ignore[import-untyped]
from antlr4.error.Errors import ParseCancellationException  # type: ignore[import-untyped]
from openqasm3 import parser as reference

from qwoptics.formats.openqasm.source import Source

_PLACE = re.compile(r"L(\d+):C(\d+): (.*)", re.DOTALL)


def statements_of(source: Source) -> Any:
    if not source.text.strip():
        return []
    # The parser prints its errors as well as raising them.
    with redirect_stderr(io.StringIO()) as printed:
        try:
            return (_quickly(source.text, printed) or reference.parse(source.text)).statements
        except reference.QASM3ParsingError as error:
            if place := _PLACE.match(str(error)):
                raise source.invalid(place[3], source.lines.offset(int(place[1]), int(place[2]))) from None
            cause = error.__cause__.args[0] if error.__cause__ and error.__cause__.args else None
            token = getattr(cause, "offendingToken", None)
            problem = f"did not expect '{token.text}'" if token else str(error)
            raise source.invalid(problem, token.start if token else 0) from None


def _quickly(text: str, printed: io.StringIO) -> Any:
    """The same parser in ANTLR's faster mode, which gives the same tree or none."""
    parser = reference.qasm3Parser(CommonTokenStream(reference.qasm3Lexer(InputStream(text))))
    parser._errHandler = BailErrorStrategy()
    parser._interp.predictionMode = PredictionMode.SLL
    try:
        tree = parser.program()
    except ParseCancellationException:
        return None
    return None if printed.getvalue() else reference.QASMNodeVisitor().visitProgram(tree)
