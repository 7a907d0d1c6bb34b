"""The compiler's entry points."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from qwoptics.compiler.backends.cubes import optimizer
from qwoptics.compiler.backends.cubes.lowering.program import lower
from qwoptics.compiler.backends.cubes.multistart import best_start
from qwoptics.compiler.backends.cubes.passes.labels import fold_first_permuter, fold_last_permuter
from qwoptics.compiler.backends.cubes.pipeline import CLEANUPS, MERGE, REWRITES
from qwoptics.compiler.backends.cubes.segments import cut_at_walls, rejoined, segments_of
from qwoptics.compiler.verification.certify import certify
from qwoptics.core.arguments import require_choice, require_type
from qwoptics.core.diagnostics import fault
from qwoptics.optics.counting import total
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.routing import Router, is_adjacent
from qwoptics.optics.targets import CUBES, TARGETS
from qwoptics.walk.program import Program

LOWERING = "lower on the lit modes, joining gates"
SHARING = "merge plates, and hand their phases back to the source"
SEARCHES = ("try other forms of the program", "search small blocks")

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
    return _compile(source, Counter(), optimize, adjacent, verify, target)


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
    removed: Counter[str] = Counter()
    netlist = _compile(source, removed, optimize, adjacent, verify, target)
    searches = [(name, removed[name]) for name in SEARCHES if optimize == 2]
    if netlist.target != CUBES.name:
        plain = _compile(source, removed, 0, adjacent, False, target)
        return netlist, [
            (SHARING, total(plain.layers()) - total(netlist.layers()) - removed.total()),
            *searches,
        ]
    savings = [(name, removed[name]) for name in (MERGE, *dict(CLEANUPS + REWRITES))] + searches
    if isinstance(source, Program):
        literal = total(_compile(source, Counter(), 0, False, False, target).layers())
        savings.insert(0, (LOWERING, literal - total(netlist.layers()) - removed.total()))
    return netlist, savings


def _compile(
    source: Program | Netlist,
    removed: Counter[str],
    level: int,
    adjacent: bool,
    verify: bool,
    target: str | None,
) -> Netlist:
    require_type(source, Program, Netlist)
    if level not in LEVELS:
        raise fault("bad-value", f"optimize must be True, False or one of the levels {LEVELS}, not {level!r}")
    require_choice("target", target, (*TARGETS, None))
    target = target or source.target
    if isinstance(source, Program):
        source = source if source.target == target else replace(source, target=target)
    if source.povm if isinstance(source, Program) else source.measured_paths is not None:
        return _measuring(source, removed, target, level, adjacent, verify)
    if {target, source.target} != {CUBES.name}:
        return _pushed(source, removed, target, level, adjacent, verify)
    netlist = _of_cubes(source, removed, level)
    if level == 2:
        netlist = _searched(source, netlist, lambda form: _of_cubes(form, Counter(), 1), removed)
    if adjacent:
        netlist = _side_by_side(netlist, fold=bool(level))
    if verify and netlist is not source:
        certify(source, netlist, exact_phase=not level)
    return netlist


def _measuring(
    source: Program | Netlist, removed: Counter[str], target: str, level: int, adjacent: bool, verify: bool
) -> Netlist:
    """The bench that ends in a generalized measurement."""
    from qwoptics.compiler import measurement as bench

    def before(rest: Program | Netlist) -> Netlist:
        return _compile(rest, removed, level, adjacent, verify and isinstance(rest, Program), target)

    if isinstance(source, Program):
        netlist = bench.lower(source, before, search=level == 2, side_by_side=adjacent or not level)
    elif target != source.target:
        return _pushed(source, removed, target, level, adjacent, verify)
    else:
        netlist = bench.again(source, before, side_by_side=adjacent) if level or adjacent else source
    _require_own_parts(netlist)
    if verify and netlist is not source:
        certify(source, netlist)
    return netlist


def _of_cubes(source: Program | Netlist, removed: Counter[str], level: int) -> Netlist:
    """The bench at -O0 or -O1."""
    if isinstance(source, Program):
        return best_start(source, removed) if level else lower(source, literal=True)
    if level and source.target == "cubes":
        return optimizer.optimize(source, removed)
    return source


def _searched(
    source: Program | Netlist, netlist: Netlist, build: Callable[[Program], Netlist], removed: Counter[str]
) -> Netlist:
    from qwoptics.compiler.backends.cubes.search.smallest import smallest

    netlist, *savings = smallest(source, netlist, build)
    removed.update(dict(zip(SEARCHES, savings, strict=True)))
    return netlist


def _pushed(
    source: Program | Netlist, removed: Counter[str], target: str, level: int, adjacent: bool, verify: bool
) -> Netlist:
    """The bench for displacers or a loop."""
    from qwoptics.compiler.backends.beams import bench, retarget
    from qwoptics.compiler.backends.displacers import refit

    if isinstance(source, Program):
        netlist = bench.lower(source, literal=not level, verify=verify)
        if level == 2:
            netlist = _searched(source, netlist, lambda form: bench.lower(form, literal=False), removed)
    elif source.target == target:
        netlist = refit.refit(source) if level and not TARGETS[target].loops else source
    else:
        netlist = retarget.dressed(
            bench.lower(retarget.as_program(source, target), literal=not level), source
        )
    if adjacent:
        netlist.require_cubes("be compiled with --adjacent")
    _require_own_parts(netlist)
    if verify and netlist is not source:
        certify(source, netlist, exact_phase=not level)
    return netlist


def _require_own_parts(netlist: Netlist) -> None:
    """A target with no lowering of its own gets that of displacers, and light alone would not show it."""
    if foreign := [kind.title for kind in netlist.kinds if not TARGETS[netlist.target].holds(kind)]:
        message = f"the target '{netlist.target}' has no {min(foreign)}, but its bench was built with one"
        raise fault("verify", message, netlist.span, "this is a bug in qwoptics")


def _side_by_side(netlist: Netlist, fold: bool) -> Netlist:
    """Each segment ends with its paths back in place, so that a box still fits between any two."""
    cut = cut_at_walls(netlist)
    segments = segments_of(cut)
    for segment in segments:
        if not all(is_adjacent(stage.layers) for stage in segment):
            router = Router(netlist.paths)
            segment[:] = [stage.holding(router.route(stage.layers)) for stage in segment]
            segment[-1] = segment[-1].holding((*segment[-1].layers, *router.restore()))
    routed = replace(netlist, stages=rejoined(cut, segments))
    return fold_last_permuter(fold_first_permuter(routed)) if fold else routed
