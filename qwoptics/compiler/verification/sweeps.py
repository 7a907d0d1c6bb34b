"""The compiler's check of a bench with settings. No setting is left out."""

from __future__ import annotations

from dataclasses import replace

from qwoptics.compiler.verification.certify import certify
from qwoptics.core.diagnostics import Error
from qwoptics.core.progress import track, watching
from qwoptics.optics.netlist import Netlist
from qwoptics.walk.program import Program
from qwoptics.walk.settings import Settings


def certify_sweep(source: Settings | Netlist, result: Netlist, *, exact_phase: bool = False) -> None:
    """Raise an Error unless `result` keeps, in each setting, what `source` preserves in that setting."""

    def one(index: int) -> Program | Netlist:
        return source.program(index) if isinstance(source, Settings) else source.at_setting(index)

    count = len(result.settings)
    for index in track(range(count), count, "verifying"):
        try:
            with watching(None):
                certify(one(index), result.at_setting(index), exact_phase=exact_phase)
        except Error as error:
            noted = (
                replace(each, message=f"{each.message}, in setting {index + 1:,}")
                for each in error.diagnostics
            )
            raise Error(*noted) from None
