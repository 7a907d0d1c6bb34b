"""The entry points that the back ends for displacers and for a loop share."""

from __future__ import annotations

from functools import partial

from qwoptics.compiler.backends import Options
from qwoptics.compiler.backends.beams import bench, retarget
from qwoptics.compiler.swept_program import SweptProgram
from qwoptics.compiler.variants import smallest_variant
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.targets import Target
from qwoptics.walk.program import Program


class BeamBackend:
    """The part of `Backend` that is the same wherever a displacement moves H in all beams at once."""

    lowering = "merge plates, and hand their phases back to the source"
    passes: tuple[str, ...] = ()

    def lower(self, program: Program, options: Options) -> Netlist:
        netlist = bench.lower(program, literal=not options.level, verify=options.verify)
        if options.level < 2:
            return netlist
        build = partial(bench.lower, literal=False)
        return smallest_variant(program, netlist, build, lambda _, unrefined: unrefined, options.savings)

    def lower_sweep(self, swept: SweptProgram, options: Options) -> Netlist:
        return bench.lower(swept, literal=not options.level, verify=options.verify)

    def retarget(self, netlist: Netlist, target: Target, options: Options) -> Netlist:
        program = retarget.as_program(netlist, target.name)
        return retarget.with_original_ends(bench.lower(program, literal=not options.level), netlist)
