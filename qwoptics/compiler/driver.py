"""The compiler's entry points."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from qwoptics.compiler import measurement
from qwoptics.compiler.backends import Options, backend_of
from qwoptics.compiler.swept_program import SweptProgram
from qwoptics.compiler.variants import SEARCHES
from qwoptics.compiler.verification.certify import ACCURACY, certify
from qwoptics.compiler.verification.equivalence import stage_difference
from qwoptics.compiler.verification.equivalence import verify as verify_netlist
from qwoptics.compiler.verification.sweeps import certify_sweep
from qwoptics.core.arguments import require_choice, require_type
from qwoptics.core.diagnostics import fault
from qwoptics.optics.counting import total
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.targets import TARGETS, target_of
from qwoptics.walk.program import Program
from qwoptics.walk.settings import Settings

LEVELS = (0, 1, 2)
"""The values of `optimize`."""


def compile(
    source: Program | Netlist,
    *,
    optimize: int = True,
    adjacent: bool = False,
    verify: bool = True,
    target: str | None = None,
    sweep: Mapping[str, object] | None = None,
    onto: Netlist | None = None,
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
        sweep: What the key `sweep` would hold, in place of the program's own. The result is one bench with
            `settings`, between which only dials turn.
        onto: A bench that is already built. The result has its parts, paths and source, with as few dials
            moved as the search could manage. If no angles are found, `Error` gives the nearest fidelity.

    Returns:
        The netlist.

    Example:
        >>> import qwoptics
        >>> program = qwoptics.loads("{algorithm: deutsch-jozsa, oracle: x1 xor x2}")
        >>> [qwoptics.count(qwoptics.compile(program, optimize=level)).total for level in (0, 1)]
        [8, 6]
    """
    source, options = _with_sweep(source, sweep), Options(optimize, adjacent, verify)
    return _compile(source, target, options) if onto is None else _compile_onto(source, onto, target, options)


def explain(
    source: Program | Netlist,
    *,
    optimize: int = True,
    adjacent: bool = False,
    verify: bool = True,
    target: str | None = None,
    sweep: Mapping[str, object] | None = None,
) -> tuple[Netlist, list[tuple[str, int]]]:
    """Compile, and say what each pass removed.

    Args:
        source, optimize, adjacent, verify, target, sweep: As for `compile`.

    Returns:
        The netlist; and for each pass its description, and how many parts of the literal bench it removed.

    Example:
        >>> bench, passes = qwoptics.explain(make.algorithm("deutsch-jozsa", "x1 xor x2"))
        >>> sum(removed for _, removed in passes)
        2
    """
    source, options = _with_sweep(source, sweep), Options(optimize, adjacent, verify)
    netlist = _compile(source, target, options)
    backend = backend_of(target_of(netlist))
    passes = [
        (name, options.savings[name]) for name in (*backend.passes, *(SEARCHES if optimize == 2 else ()))
    ]
    if isinstance(source, Program) or not backend.passes:
        literal = total(_compile(source, target, Options(0, verify=False)).layers())
        passes.insert(0, (backend.lowering, literal - total(netlist.layers()) - options.savings.total()))
    return netlist, passes


def _with_sweep(source: Program | Netlist, sweep: Mapping[str, object] | None) -> Program | Netlist:
    require_type(source, Program, Netlist)
    if sweep is None:
        return source
    if isinstance(source, Netlist):
        message = "a sweep needs a program: a netlist is built already"
        raise fault("unsupported", message, source.span, "compile its program with this sweep")
    return source.with_sweep(sweep)


def _compile(source: Program | Netlist, target: str | None, options: Options) -> Netlist:
    if options.level not in LEVELS:
        message = f"optimize must be True, False or one of the levels {LEVELS}, not {options.level!r}"
        raise fault("bad-value", message)
    require_choice("target", target, (*TARGETS, None))
    target = target or source.target
    if isinstance(source, Program) and source.target != target:
        source = replace(source, target=target)
    settings = Settings(source) if isinstance(source, Program) and source.sweep else None
    netlist = _build(source, target, options) if settings is None else _build_sweep(settings, options)
    if options.adjacent and not target_of(netlist).has_couplers:
        netlist.require_cubes("be compiled with --adjacent")
    _require_own_parts(netlist)
    if options.verify and netlist is not source:
        exact_phase = not options.level and netlist.measured_paths is None
        if settings is not None:
            certify_sweep(settings, netlist, exact_phase=exact_phase)
        elif isinstance(source, Netlist) and source.settings:
            certify_sweep(source, netlist, exact_phase=exact_phase)
        else:
            certify(source, netlist, exact_phase=exact_phase)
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
        source.require_one_setting(f"be moved to the target '{target}'")
        return backend.retarget(source, TARGETS[target], options)
    if source.measured_paths is None:
        return backend.optimize(source, options)
    if not (options.level or options.adjacent):
        return source
    netlist = measurement.recompile_before_measurement(source, before_measurement)
    return measurement.with_adjacent_measurement(netlist) if options.adjacent else netlist


def _build_sweep(settings: Settings, options: Options) -> Netlist:
    from qwoptics.compiler.dialing.generic import smaller_by_fitting, with_swept_povm

    settings.require_one_bench()
    values = tuple(settings)
    swept, backend = SweptProgram(settings.groups()), backend_of(target_of(settings.base))
    if any(axis.kind == "basis" for axis in settings.axes):
        swept.bases = [str(each["basis"]) for each in settings]

    def before_measurement(rest: Program | Netlist) -> Netlist:
        """Whatever the back end has left out of one program is left out in every setting."""
        assert isinstance(rest, Program)

        def like_rest(own: Program) -> Program:
            steps = own.steps if rest.steps else ()
            return replace(own, measure=rest.measure, input=rest.input and own.input, steps=steps)

        return backend.lower_sweep(swept.changed(like_rest), options)

    def measured(program: Program) -> Netlist:
        return backend.measurement(program, before_measurement, options)

    if swept.program.povm:
        netlist = with_swept_povm(swept, measured) if swept.povm_varies else measured(swept.program)
    else:
        netlist = replace(backend.lower_sweep(swept, options), settings=values)
        if options.level and not target_of(netlist).loops:
            quiet = replace(options, savings=Counter())
            netlist = smaller_by_fitting(settings, netlist, lambda program: backend.lower(program, quiet))
    return replace(netlist, settings=values, warnings=settings.base.warnings)


def _compile_onto(source: Program | Netlist, bench: Netlist, target: str | None, options: Options) -> Netlist:
    from qwoptics.compiler.dialing.onto import onto

    require_type(bench, Netlist)
    if options.adjacent or target not in (None, bench.target):
        what = (
            "its couplers cannot be moved side by side"
            if options.adjacent
            else f"its target is {bench.target}"
        )
        raise fault("conflict", f"the bench to compile onto is already built, and {what}", bench.span)
    reference = _compile(source, bench.target, options) if isinstance(source, Program) else source
    netlist = onto(reference, bench)
    # The search holds the whole bench to its goal, and not a stage of measurement alone.
    stages = (
        stage_difference(reference.at_setting(k), netlist.at_setting(k), ACCURACY)
        for k in range(len(netlist.settings) or 1)
    )
    if netlist.measured_paths is not None and any(stages):
        netlist = replace(netlist, measured_paths=None)
    if options.verify:
        settings = Settings(source) if isinstance(source, Program) else None
        for k in range(len(netlist.settings) or 1):
            verify_netlist(
                reference.at_setting(k) if settings is None else settings.program(k), netlist.at_setting(k)
            )
    return netlist


def _require_own_parts(netlist: Netlist) -> None:
    """Simulation cannot show that a back end used a part which the target lacks, so that is checked here."""
    if foreign := [kind.title for kind in netlist.kinds if not target_of(netlist).holds(kind)]:
        message = f"the target '{netlist.target}' has no {min(foreign)}, but its bench was built with one"
        raise fault("verify", message, netlist.span, "this is a bug in qwoptics")
