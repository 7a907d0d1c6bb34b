"""Builds the loop for a long walk of fixed coins and shifts on the line from a few of its repetitions.

Once H and V are both lit they stay so, and every repetition of a `repeat` meets the same plates and delays.
Most repetitions therefore only add rounds to the loop, and it is enough to work out where they take the
light.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from qwoptics.compiler.backends.beams.lowering import BeamLowering
from qwoptics.compiler.matrices import TOLERANCE
from qwoptics.optics.netlist import DARK, Netlist
from qwoptics.optics.parts import DELAY, MODULATOR
from qwoptics.walk.spaces import Line, Space, moves_by_coin
from qwoptics.walk.steps import Action, Coin, Repeat, Shift, Step, unrolled, written

_BLOCK = 12
"""Repetitions are skipped in blocks of this many, so that rounds of 1, 2, 3 or 4 of them fit a block."""


def with_skips(lowering: BeamLowering, steps: Sequence[Step]) -> Iterator[tuple[Action, int]]:
    """Like `unrolled`, but of a long `repeat` only the first block and about one more are given.

    Between the two, this moves the light of `lowering` to where the skipped blocks would have taken it.
    """
    uniform = isinstance(lowering.space, Line) and all(_is_uniform(lowering, step) for step in written(steps))
    for step in steps:
        if uniform and isinstance(step, Repeat) and (blocks := step.count // _BLOCK - 2) > 0:
            yield from unrolled([replace(step, count=_BLOCK)])
            skipped = _skip(lowering, [action for action, _ in unrolled(step.steps)] * _BLOCK, blocks)
            yield from unrolled([replace(step, count=step.count - _BLOCK * (1 + skipped))])
        else:
            yield from unrolled([step])


def repetitions_lowered(lowering: BeamLowering) -> int:
    """How many repetitions of the program's `repeat` are in the IR, or 0 unless it has just one."""
    repeats = [step for step in lowering.program.steps if isinstance(step, Repeat)]
    return repeats[0].count - _BLOCK * len(lowering.skipped) if len(repeats) == 1 else 0


def restore_skipped_rounds(lowering: BeamLowering, netlist: Netlist) -> Netlist | None:
    """The netlist with the skipped rounds added; or None unless all rounds are alike and fit the blocks."""
    if not lowering.skipped:
        return netlist
    delaying = [stage for stage in netlist.stages if any(layer.kind is DELAY for layer in stage.layers)]
    loop = delaying[0]
    if MODULATOR in netlist.kinds or len(delaying) > 1 or not loop.rounds:
        return None
    delay_per_round = lowering.beams.total_displacement // loop.rounds
    if any(block % delay_per_round for block in lowering.skipped):
        return None
    longer = replace(loop, rounds=loop.rounds + sum(lowering.skipped) // delay_per_round)
    return replace(netlist, stages=tuple(longer if stage is loop else stage for stage in netlist.stages))


def _is_uniform(lowering: BeamLowering, step: Action) -> bool:
    """Whether the step is a shift, or a coin that is the same on all sites at all times."""
    if isinstance(step, Coin):
        return not step.timed and lowering.coin_table(step).rows is None
    return isinstance(step, Shift)


def _skip(lowering: BeamLowering, block: Sequence[Action], count: int) -> int:
    """Move the light on by `count` blocks, if they would all be alike. Returns how many were skipped."""
    beams, places = lowering.beams, lowering.placement.path
    direction = int(places[1] - places[0])
    moves = {step: _moves(lowering.space, step, direction) for step in set(block) if isinstance(step, Shift)}
    tables = {step: lowering.coin_table(step) for step in set(block) if isinstance(step, Coin)}
    nonzero = {
        step: (abs(each.matrices[0]).max(axis=0) > TOLERANCE).ravel().tolist()
        for step, each in tables.items()
    }
    shifts = [moves[step] for step in block if isinstance(step, Shift)]
    delays = [abs(h - v) for h, v in shifts if h != v]
    if not (delays and beams.lit.any(axis=1).all()):
        return 0
    width = beams.width + count * sum(delays)
    beams.displacements += count * len(delays)
    # Bit k of `h` and of `v` says whether that polarization is lit on the tracker's path k. In a shift, the
    # polarization that falls behind keeps its path.
    h, v = (int.from_bytes(np.packbits(lit, bitorder="little").tobytes(), "little") for lit in beams.lit)
    for step in [*block] * count:
        if isinstance(step, Shift):
            ahead = moves[step][0] - moves[step][1]
            h, v = (v, h) if step.moves is None else (h, v)
            h, v = (h << ahead, v) if ahead > 0 else (h, v << -ahead)
        elif isinstance(step, Coin):
            a, b, c, d = nonzero[step]
            h, v = a * h | b * v, c * h | d * v
    packed = np.array([list(bits.to_bytes(width // 8 + 1, "little")) for bits in (h, v)], np.uint8)
    polarizations, paths = np.unpackbits(packed, axis=1, bitorder="little").nonzero()
    ends = paths + places[beams.mode_on_path[0]] + count * sum(map(min, shifts))
    modes = np.full((2, np.ptp(paths) + 1), DARK)
    modes[polarizations, paths - paths.min()] = lowering.placement.modes[polarizations, ends]
    beams.modes, beams.origin = modes, beams.origin + int(paths.min())
    beams.entering = beams.lit
    lowering.skipped += [sum(delays)] * count
    return count


def _moves(space: Space, shift: Shift, direction: int) -> tuple[int, int]:
    """How many paths of the placement a shift moves the light that leaves it as H, and as V."""
    moves = {0: 1, 1: -1} if shift.moves is None else shift.moves
    h, v = (direction * moves_by_coin(space, moves, shift.span)).tolist()
    return h, v
