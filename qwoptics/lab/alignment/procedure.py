"""Writes the alignment procedure for a bench, and follows it on a simulated table before returning it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from qwoptics.core.arrays import Floats
from qwoptics.core.diagnostics import fault
from qwoptics.core.progress import track
from qwoptics.lab.alignment.fringes import LEAST_AMPLITUDE, LEAST_VISIBILITY, Fringe, fringes
from qwoptics.lab.alignment.rehearsal import CubesTable, DisplacersTable, Table, first_failure
from qwoptics.lab.alignment.steps import Alignment, PathBeam, Place, Step, TableBeam
from qwoptics.lab.alignment.table_builder import build_table
from qwoptics.lab.alignment.trims import Trimmed, trim_displacers
from qwoptics.lab.layout.size import first_setting, require_size
from qwoptics.optics import reach
from qwoptics.optics.dials import Dials, has_axis, has_dial
from qwoptics.optics.names import named_parts
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.targets import target_of
from qwoptics.optics.trims import Trim
from qwoptics.simulation.run import Run
from qwoptics.walk.program import Program

MOST_PARTS, MOST_SEGMENTS = 1000, 100_000
"""The largest bench that is aligned. On displacers, the segments are its layers times its paths."""

_IN_A_MIRROR = {"D": "A", "A": "D", "R": "L", "L": "R"}


def require_alignable(source: Program | Netlist) -> None:
    """Refuse what cannot be aligned. Given a program, refuse what is plain before it is compiled."""
    target = target_of(source)
    if target.loops:
        return
    source = first_setting(source) if isinstance(source, Program) else source
    if source.photons if isinstance(source, Program) else source.sources:
        message = "a bench with several sources cannot be aligned"
        raise fault("unsupported", message, source.span, "`qwoptics sheet` lists its trims")
    if (source.input if isinstance(source, Program) else source.source) is None:
        message = "a bench is aligned for the light that enters it, and this one has no source"
        advice = (
            "give the program an 'input', or sweep the inputs that you will use, as in --sweep input=H,V,D,L"
        )
        raise fault("missing-key", message, source.span, advice)
    require_size(source, "align", MOST_PARTS, MOST_SEGMENTS)


def align(netlist: Netlist) -> Alignment:
    """The trims, and a step for each. Raises Error rather than return steps that failed their check."""
    require_alignable(netlist)
    target, rng = target_of(netlist), np.random.default_rng(1)
    bench = Alignment(netlist.name, settings=len(netlist.settings) or 1)
    if target.loops:
        return replace(bench, loop_phases=tuple(_loop_phases(netlist, rng)))
    bench = replace(bench, has_dephaser=any(kind.role == "dephaser" for kind in netlist.kinds))
    found, table = (_on_cubes if target.has_couplers else _on_displacers)(netlist, bench, rng)
    if failure := first_failure(table, found.steps, bench.settings):
        message = f"the alignment failed on a simulated table: {failure}"
        raise fault("verify", message, netlist.span, "this is a bug in qwoptics")
    return found


def _on_cubes(netlist: Netlist, bench: Alignment, rng: np.random.Generator) -> tuple[Alignment, Table]:
    """A beam that heads north is seen in a mirror, which negates its plates' angles and swaps D with A."""
    layout, trimmed, rays = build_table(netlist)
    dials, table = Dials(netlist), CubesTable(layout, rng)
    plates = {each.name: each for each in layout.elements if each.name and each.degrees is not None}
    mirrored = {
        name for name, each in plates.items() if each.heading == "north" and has_axis(dials[name].kind)
    }
    steps = []
    for trim, fringe in _clear_fringes(netlist, trimmed):
        angles = {name: -angle if name in mirrored else angle for name, angle in fringe.dials.items()}
        if rays[fringe.beam][1] == "north" and fringe.polarizer:
            fringe = fringe._replace(polarizer=_IN_A_MIRROR.get(fringe.polarizer, fringe.polarizer))
        places = [TableBeam(*rays[beam]) for beam in (fringe.beam, *fringe.blocked)]
        step = _step(trim, fringe._replace(dials=angles), places, dials)
        steps.append(step._replace(block=(*step.block, *table.escapes(step))))
    home = {name: (each.degrees or 0.0) % dials[name].kind.period for name, each in plates.items()}
    return replace(bench, trims=trimmed.trims, steps=tuple(steps), layout=layout, angles=home), table


def _on_displacers(netlist: Netlist, bench: Alignment, rng: np.random.Generator) -> tuple[Alignment, Table]:
    trimmed, built = trim_displacers(netlist)
    dials, steps = Dials(netlist), []
    for trim, fringe in _clear_fringes(netlist, trimmed):
        places = [PathBeam(built.after[beam], built.paths[beam]) for beam in (fringe.beam, *fringe.blocked)]
        steps.append(_step(trim, fringe, places, dials))
    home = {p.name: (p.degrees or 0.0) % p.kind.period for p in named_parts(netlist) if has_dial(p.kind)}
    table = DisplacersTable(netlist, trimmed.trims, rng)
    return replace(bench, trims=trimmed.trims, steps=tuple(steps), angles=home), table


def _clear_fringes(netlist: Netlist, trimmed: Trimmed) -> Iterator[tuple[Trim, Fringe]]:
    found = zip(trimmed.trims, fringes(trimmed.network, trimmed.cycles), strict=True)
    for trim, fringe in track(found, len(trimmed.trims), "aligning"):
        if not fringe.is_clear:
            size = 2 * abs(fringe.swing) if fringe.score else 0
            tilted = trim.means in ("crystal", "plate")
            what = f"tilt of {trim.part}" if tilted else f"{trim.means} {trim.side} {trim.part}"
            message = (
                f"no fringe is clear enough to set {trim.name}, the {what}: the"
                f" best swings by {size:.2g} of the light sent in, with a visibility of"
                f" {size / (fringe.mean or 1):.0%}"
            )
            advice = (
                f"a step needs {LEAST_AMPLITUDE:g} and {LEAST_VISIBILITY:.0%}; align with less loss, or with"
                " fewer beam splitters before this trim"
            )
            raise fault("no-fringe", message, netlist.span, advice)
        yield trim, fringe


def _step(trim: Trim, fringe: Fringe, places: Sequence[Place], dials: Dials) -> Step:
    """The power is greatest at φ = -arg F, so from there the aligned position is arg F further on."""
    past_most = float(np.angle(fringe.swing, deg=True))
    from_least = abs(past_most) >= 90 - 1e-6
    then = (past_most % 360 - 180) if from_least else past_most
    least, most = (round(max(fringe.mean + sign * 2 * abs(fringe.swing), 0), 9) for sign in (-1, 1))
    return Step(
        trim.name,
        {name: angle % dials[name].kind.period for name, angle in fringe.dials.items()},
        tuple(places[1:]),
        places[0],
        fringe.polarizer,
        "least" if from_least else "most",
        round(then, 5) + 0.0,
        (least, most),
    )


def _loop_phases(netlist: Netlist, rng: np.random.Generator) -> list[str]:
    """The delays whose phase between H and V the outcomes depend on, beyond what the others' can make up for.

    All routes from one time bin to another pass a single delay equally often, so its phase never shows. With
    several, the derivatives of the outcomes at random phases decide, in a sample of the settings.
    """
    delays = [part.name for part in named_parts(netlist) if part.kind.role == "displacer"]
    lit = reach.entering(netlist)
    if len(delays) <= (lit.any(axis=0).sum() == 1):
        return []
    count, entering = len(netlist.settings) or 1, lit * np.exp(2j * np.pi * rng.random(lit.shape))
    stages = [s.holding(each for each in s.layers if each.kind.role != "dephaser") for s in netlist.stages]
    netlist = replace(netlist, stages=tuple(stages))

    def powers(bench: Netlist, size: int) -> Floats:
        outcomes = Run(bench, entering[..., None], batch=(size,)).outcomes().probabilities.T
        return outcomes / float(outcomes.max() or 1)

    slopes = [
        Dials(netlist.at_setting(setting))
        .derivatives(powers, {k: rng.uniform(0, 360) for k in delays}, 1e-4)
        .first
        for setting in sorted({0, *rng.integers(count, size=3).tolist()})
    ]
    ranks = [np.linalg.matrix_rank(np.hstack(slopes)[k:], 1e-7) for k in range(len(delays))] + [0]
    return [name for k, name in enumerate(delays) if ranks[k] > ranks[k + 1]]
