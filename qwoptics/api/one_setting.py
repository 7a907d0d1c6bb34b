"""One setting of a swept program or netlist, as `--setting` chooses it."""

from __future__ import annotations

from qwoptics.core.diagnostics import Diagnostic, fault, warning
from qwoptics.optics.netlist import Netlist
from qwoptics.walk.program import Program
from qwoptics.walk.settings import Settings


def require_setting(source: Program | Netlist, number: int) -> int:
    """The index from 0 of the setting with this number from 1. A file without a sweep has one setting."""
    count = len(source.settings) if isinstance(source, Netlist) else len(source.sweep and Settings(source))
    if number > max(count, 1):
        why = f"they are 1 to {count:,}" if count else "this file has no sweep"
        raise fault("bad-value", f"there is no setting {number:,}: {why}", source.span)
    return number - 1


def one_setting(source: Program | Netlist, index: int) -> Program | Netlist:
    """The bench with its dials in this setting, or the program with this setting's values."""
    return source.at_setting(index) if isinstance(source, Netlist) else Settings(source).program(index)


def other_trims(bench: Netlist, index: int) -> tuple[Diagnostic, ...]:
    """A warning if this setting alone needs other trims than the sweep, so that a name may mean another."""
    from qwoptics.lab.alignment.trims import known_trims

    if not bench.settings or known_trims(bench) == known_trims(bench.at_setting(index)):
        return ()
    message = f"setting {index + 1:,} alone needs other trims than the whole sweep, and numbers them afresh"
    advice = "for a table that was built for the sweep, and for its calibration, leave out --setting"
    return (warning("other-bench", message, bench.span, advice),)
