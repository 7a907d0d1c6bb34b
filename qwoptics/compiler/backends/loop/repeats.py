"""Builds a long walk of fixed coins and shifts on the line from a few of its turns.

Once H and V are both lit they stay so, and every turn of a `repeat` meets the same plates and delays.
So most turns only add rounds to the loop, and move the light on.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from qwoptics.compiler.backends.beams.lowering import BeamLowering
from qwoptics.compiler.backends.beams.tracking import DARK
from qwoptics.compiler.matrices import TOLERANCE
from qwoptics.optics.netlist import Netlist
from qwoptics.optics.parts import DELAY, MODULATOR
from qwoptics.walk.spaces import Line, Space, moves_by_coin
from qwoptics.walk.steps import Action, Coin, Repeat, Shift, Step, unrolled, written

_BLOCK = 12
"""Turns are skipped in blocks of this many, which rounds of 1, 2, 3 or 4 turns all divide."""


def skipping(walker: BeamLowering, steps: Sequence[Step]) -> Iterator[tuple[Action, int]]:
    """The steps for the walker to take. Of a long `repeat` these are two blocks of turns, or a few more."""
    steady = isinstance(walker.space, Line) and all(_is_fixed(walker, step) for step in written(steps))
    for step in steps:
        if steady and isinstance(step, Repeat) and (blocks := step.count // _BLOCK - 2) > 0:
            yield from unrolled([replace(step, count=_BLOCK)])
            skipped = _skip(walker, [action for action, _ in unrolled(step.steps)] * _BLOCK, blocks)
            yield from unrolled([replace(step, count=step.count - _BLOCK * (1 + skipped))])
        else:
            yield from unrolled([step])


def turns_taken(walker: BeamLowering) -> int:
    """The walker's turns of the program's one `repeat`, or 0 if it has no such form."""
    repeats = [step for step in walker.program.steps if isinstance(step, Repeat)]
    return repeats[0].count - _BLOCK * len(walker.skipped) if len(repeats) == 1 else 0


def stretched(walker: BeamLowering, netlist: Netlist) -> Netlist | None:
    """With the rounds that were skipped; or None, unless all rounds are alike and fit the blocks."""
    if not walker.skipped:
        return netlist
    delaying = [stage for stage in netlist.stages if any(layer.kind is DELAY for layer in stage.layers)]
    loop = delaying[0]
    if MODULATOR in netlist.kinds or len(delaying) > 1 or not loop.rounds:
        return None
    lap = walker.beams.pushed // loop.rounds
    if any(block % lap for block in walker.skipped):
        return None
    longer = replace(loop, rounds=loop.rounds + sum(walker.skipped) // lap)
    return replace(netlist, stages=tuple(longer if stage is loop else stage for stage in netlist.stages))


def _is_fixed(walker: BeamLowering, step: Action) -> bool:
    if isinstance(step, Coin):
        return not step.timed and walker.mesh(step, 0).shape == (1, 1, 2, 2)
    return isinstance(step, Shift)


def _skip(walker: BeamLowering, block: Sequence[Action], count: int) -> int:
    """Put the light where `count` blocks take it, if they are all alike. Returns how many were skipped."""
    beams, spots = walker.beams, walker.layout.spot
    way = int(spots[1] - spots[0])
    moves = {step: _moves(walker.space, step, way) for step in set(block) if isinstance(step, Shift)}
    coins = (step for step in set(block) if isinstance(step, Coin))
    leads = {step: (abs(walker.mesh(step, 0)) > TOLERANCE).ravel().tolist() for step in coins}
    shifts = [moves[step] for step in block if isinstance(step, Shift)]
    pushes = [abs(h - v) for h, v in shifts if h != v]
    if not (pushes and beams.lit.any(axis=1).all()):
        return 0
    width = beams.width + count * sum(pushes)
    beams.pushes += count * len(pushes)
    # Bit k of `h` and `v` says whether the beams' path k is lit. Whichever is behind in a shift stays.
    h, v = (int.from_bytes(np.packbits(lit, bitorder="little").tobytes(), "little") for lit in beams.lit)
    for step in [*block] * count:
        if isinstance(step, Shift):
            ahead = moves[step][0] - moves[step][1]
            h, v = (v, h) if step.moves is None else (h, v)
            h, v = (h << ahead, v) if ahead > 0 else (h, v << -ahead)
        elif isinstance(step, Coin):
            a, b, c, d = leads[step]
            h, v = a * h | b * v, c * h | d * v
    packed = np.array([list(bits.to_bytes(width // 8 + 1, "little")) for bits in (h, v)], np.uint8)
    polarizations, paths = np.unpackbits(packed, axis=1, bitorder="little").nonzero()
    ends = paths + spots[beams.modes[:, 0].max()] + count * sum(map(min, shifts))
    modes = np.full((2, np.ptp(paths) + 1), DARK)
    modes[polarizations, paths - paths.min()] = walker.layout.members[polarizations, ends]
    beams.modes, beams.origin = modes, beams.origin + int(paths.min())
    beams.entering = beams.lit
    walker.skipped += [sum(pushes)] * count
    return count


def _moves(space: Space, shift: Shift, way: int) -> tuple[int, int]:
    """How many spots up a shift takes the light that leaves it as H, and as V."""
    moves = {0: 1, 1: -1} if shift.moves is None else shift.moves
    h, v = (way * moves_by_coin(space, moves, shift.span)).tolist()
    return h, v
