"""The compiler's entry points."""

from __future__ import annotations

from dataclasses import replace

from qwoptics.compiler import measurement
from qwoptics.compiler.backends import Options, backend_of
from qwoptics.compiler.variants import SEARCHES
from qwoptics.compiler.verification.certify import certify
from qwoptics.core.arguments import require_choice, require_type
from qwoptics.core.diagnostics import fault
from qwoptics.optics.counting import total
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.targets import TARGETS, target_of
from qwoptics.walk.program import Program

LEVELS = (0, 1, 2)
"""The values of `optimize`."""


def compile(
    source: Program | Netlist,
    *,
    optimize: int = True,
    adjacent: bool = False,
    verify: bool = True,
    target: str | None = None,
) -> Netlist:
    """The bench for a program, or a netlist optimized for its own source and detectors.

    Args:
        source: A program or a netlist.
        optimize: 1 or True optimizes. With 0 or False a program gives the literal construction, and a
            netlist stays as it is. 2 also searches for a smaller bench, which may take seconds.
        adjacent: Put every coupler on neighbouring paths.
        verify: Simulate the result, and raise `Error` unless it does what `source` does.
        target: `cubes`, `displacers` or `loop`, in place of the source's own. A netlist of cubes is moved to
            another target through its matrix.

    Returns:
        The netlist.

    Example:
        >>> import qwoptics
        >>> program = qwoptics.loads("{algorithm: deutsch-jozsa, oracle: x1 xor x2}")
        >>> [qwoptics.count(qwoptics.compile(program, optimize=level)).total for level in (0, 1)]
        [8, 6]
    """
    return _compile(source, target, Options(optimize, adjacent, verify))


def explain(
    source: Program | Netlist,
    *,
    optimize: int = True,
    adjacent: bool = False,
    verify: bool = True,
    target: str | None = None,
) -> tuple[Netlist, list[tuple[str, int]]]:
    """Compile, and say what each pass removed.

    Args:
        source, optimize, adjacent, verify, target: As for `compile`.

    Returns:
        The netlist; and for each pass its description, and how many parts of the literal bench it removed.

    Example:
        >>> bench, passes = qwoptics.explain(make.algorithm("deutsch-jozsa", "x1 xor x2"))
        >>> sum(removed for _, removed in passes)
        2
    """
    options = Options(optimize, adjacent, verify)
    netlist = _compile(source, target, options)
    backend = backend_of(target_of(netlist))
    passes = [
        (name, options.savings[name]) for name in (*backend.passes, *(SEARCHES if optimize == 2 else ()))
    ]
    if isinstance(source, Program) or not backend.passes:
        literal = total(_compile(source, target, Options(0, verify=False)).layers())
        passes.insert(0, (backend.lowering, literal - total(netlist.layers()) - options.savings.total()))
    return netlist, passes


def _compile(source: Program | Netlist, target: str | None, options: Options) -> Netlist:
    require_type(source, Program, Netlist)
    if options.level not in LEVELS:
        message = f"optimize must be True, False or one of the levels {LEVELS}, not {options.level!r}"
        raise fault("bad-value", message)
    require_choice("target", target, (*TARGETS, None))
    target = target or source.target
    if isinstance(source, Program) and source.target != target:
        source = replace(source, target=target)
    netlist = _build(source, target, options)
    if options.adjacent and not target_of(netlist).has_couplers:
        netlist.require_cubes("be compiled with --adjacent")
    _require_own_parts(netlist)
    if options.verify and netlist is not source:
        certify(source, netlist, exact_phase=not options.level and netlist.measured_paths is None)
    return netlist


def _build(source: Program | Netlist, target: str, options: Options) -> Netlist:
    """Hand the source to the method of the target's back end that fits it."""
    backend = backend_of(TARGETS[target])

    def before_measurement(rest: Program | Netlist) -> Netlist:
        return _compile(rest, target, replace(options, verify=options.verify and isinstance(rest, Program)))

    if isinstance(source, Program):
        if source.povm:
            return backend.measurement(source, before_measurement, options)
        return backend.lower(source, options)
    if source.target != target:
        return backend.retarget(source, TARGETS[target], options)
    if source.measured_paths is None:
        return backend.optimize(source, options)
    if not (options.level or options.adjacent):
        return source
    netlist = measurement.recompile_before_measurement(source, before_measurement)
    return measurement.with_adjacent_measurement(netlist) if options.adjacent else netlist


def _require_own_parts(netlist: Netlist) -> None:
    """Simulation cannot show that a back end used a part which the target lacks, so that is checked here."""
    if foreign := [kind.title for kind in netlist.kinds if not target_of(netlist).holds(kind)]:
        message = f"the target '{netlist.target}' has no {min(foreign)}, but its bench was built with one"
        raise fault("verify", message, netlist.span, "this is a bug in qwoptics")
