"""Finds, for each trim, a clear fringe that shows its cycle's phase and no other unknown.

With the earlier trims set, the amplitude behind a polarizer in any beam is A + B exp(iφ), where φ is how far
this trim is from its aligned position. The power is |A|² + |B|² + 2 |F| cos(φ + arg F), with F = conj(A) B. A
fringe is usable if F and the mean are the same on two tables with different unknown phases and later trims.

The dials and blocks come from steepest ascent. No route passes a plate or a beam twice, so the amplitude is
linear in each plate's matrix and each beam's transmission. One pass forward from the source and one backward
from the meter therefore give the exact effect of every single change, and the best one is made.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qwoptics.core.arrays import Bools, Complexes, Floats, Ints
from qwoptics.lab.alignment.cycles import Cycle
from qwoptics.lab.alignment.network import LASER, NO_PHASE, Network
from qwoptics.optics.dials import has_axis, has_dial
from qwoptics.optics.layer import same_angle
from qwoptics.optics.names import NamedPart
from qwoptics.optics.parts import ANGLE

POLARIZERS = {"H": (1, 0), "V": (0, 1), "D": (1, 1), "A": (1, -1), "R": (1, -1j), "L": (1, 1j)}
"""The Jones vector that each passes, not normalized."""
LEAST_AMPLITUDE, LEAST_VISIBILITY = 1e-3, 0.1
"""A clear fringe swings about its mean by more than this share of the light sent in, and of that mean."""

_ANALYSERS = [*POLARIZERS, None]
_PROJECTIONS = np.array([np.conj(each) / np.linalg.norm(each) for each in POLARIZERS.values()])
_ANGLES = np.array(sorted(np.arange(0, 180, 7.5), key=lambda angle: (angle % 45 > 0, angle % 22.5 > 0)))
"""The angles that are tried for a plate. Among equally good ones, the first wins."""
_EFFORT = 0.85
"""A score is multiplied by this for each dial to move and each beam to block."""
_GOOD = 0.45
"""Once a fringe that is set at its minimum scores this, no other place for the meter is tried."""
_MOST_CHANGES = 200


class Fringe(NamedTuple):
    """What to watch while one trim is turned. Beams are the network's, and angles the netlist's.

    The power is `mean + 2 * Re(swing * exp(iφ))`, where φ is the trim's distance from its aligned position.
    """

    score: float
    dials: dict[str, float]
    blocked: list[int]
    beam: int
    polarizer: str | None
    mean: float
    swing: complex

    @property
    def is_clear(self) -> bool:
        return self.score > 0 and bool(_is_clear(np.array(self.mean), np.array(self.swing)))


def fringes(network: Network, cycles: Sequence[Cycle]) -> Iterator[Fringe]:
    """The best fringe found for each cycle in turn, which may not be clear."""
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (len(network.phases), 2))
    phases[NO_PHASE] = 0
    bench = _Bench(network)
    for cycle in cycles:
        cycle.cancel(phases)
        factors = np.exp(1j * phases).repeat(2, axis=1)
        factors[cycle.trim, 1::2] *= -1
        yield bench.best_fringe(cycle, factors)


def _is_clear(mean: Floats, swing: Complexes) -> Bools:
    """With a margin, so that rounding cannot put a fringe below the limit."""
    return 2 * abs(swing) > 1.001 * np.maximum(LEAST_AMPLITUDE, LEAST_VISIBILITY * mean)


def _scored(light: Complexes) -> tuple[Floats, Floats, Complexes]:
    """The score, mean and F of the fringe behind each analyser, each with the shape (..., analysers).

    `light` has the shape (..., polarization, 4): two tables, each with the trim aligned and turned by 180°.
    The score is the visibility, reduced for a faint fringe, for an aim other than a minimum, and slightly for
    the trouble of a polarizer. A fringe that is not usable scores 0.
    """
    passed = _PROJECTIONS @ light
    a, b = (passed[..., ::2] + passed[..., 1::2]) / 2, (passed[..., ::2] - passed[..., 1::2]) / 2
    means, swings = (
        np.concatenate([each, each[..., :1, :] + each[..., 1:2, :]], axis=-2)
        for each in (abs(a) ** 2 + abs(b) ** 2, a.conj() * b)
    )
    mean, swing = means[..., 0], swings[..., 0]
    size = abs(swing)
    usable = abs(swing - swings[..., 1]) + abs(mean - means[..., 1]) < 1e-7 * size
    aim = np.where(abs(swing.imag) > 1e-7 * size, 0.6, np.where(swing.real < 0, 1, 0.9))
    score = usable * aim * 2 * size / (mean + 1e-300) * size / (size + 0.025)
    score[..., :-1] *= 0.98
    return score * np.where(_is_clear(mean, swing), 1, 0.01), mean, swing


class _Bench:
    """The network with dials that can be turned and beams that can be blocked.

    Amplitudes have the shape (modes, 4), with the columns that `_scored` takes.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.home = network.matrices(np.zeros(1, int))[:, 0]
        plates = enumerate(network.parts)
        self.plates = {k: part for k, part in plates if isinstance(part, NamedPart) and has_dial(part.kind)}
        self.at_angles = np.repeat(self.home[:, None], len(_ANGLES) + 1, axis=1)
        """Each part's matrix in the first setting, and then at each of the angles that are tried."""
        self.can_turn = np.zeros(len(self.home), bool)
        for index, part in self.plates.items():
            self.can_turn[index] = True
            if has_axis(part.kind):
                self.at_angles[index, 1:] = part.kind.jones(_ANGLES)
        self.beam_levels = network.level_of(network.beams.max(axis=1, initial=0) // 2)

    def best_fringe(self, cycle: Cycle, factors: Complexes) -> Fringe:
        """Climb from the first setting and from the cycle's own, with the meter near the cycle's end."""
        network = self.network
        closing = int(network.level_of(cycle.block))
        touched = [*network.inputs[cycle.block], 2 * cycle.block, 2 * cycle.block + 1]
        beside = np.flatnonzero(np.isin(network.beams, touched).any(axis=1))
        nearby = np.flatnonzero(abs(self.beam_levels - closing) <= 4)
        nearby = np.union1d(nearby, beside)
        self.last = int(self.beam_levels[nearby].max())
        self.factors = factors[network.delays[: 2 * network.levels[self.last].stop]].prod(axis=1)
        best = Fringe(0, {}, [], 0, None, 0, 0)
        for setting in dict.fromkeys([0, cycle.setting]):
            angles = {
                index: float(part.varies[ANGLE.name][setting])
                for index, part in self.plates.items()
                if ANGLE.name in part.varies and not self._is_home(index, part.varies[ANGLE.name][setting])
            }
            light = self._forward(self._blocks(angles), np.ones(len(self.factors), bool))
            scores = _scored(light[network.beams[nearby]])[0].max(axis=1).round(9)
            for beam in dict.fromkeys([int(nearby[scores.argmax()]), *beside.tolist()]):
                best = max(best, self._climb(beam, dict(angles), light), key=lambda each: each.score)
                if best.score >= _GOOD and best.swing.real < 0:
                    return best
        return best

    def _is_home(self, index: int, degrees: float) -> bool:
        return bool(same_angle(self.plates[index].kind, self.plates[index].degrees or 0.0, degrees))

    def _matrices(self, angles: dict[int, float]) -> Complexes:
        matrices = self.home.copy()
        for index, degrees in angles.items():
            matrices[index] = self.plates[index].kind.jones(np.array(degrees))
        return matrices

    def _blocks(self, angles: dict[int, float]) -> Complexes:
        blocks: Complexes = self._matrices(angles)[self.network.matrix[: len(self.factors) // 2]]
        return blocks

    def _forward(self, blocks: Complexes, passing: Bools) -> Complexes:
        """The light in each mode. A blocked mode has its light, but hands none on."""
        inputs = self.network.inputs[: len(blocks)]
        blocks = blocks * passing[inputs][:, None]
        light = np.zeros(self.factors.shape, complex)
        light[LASER] = 1
        pairs, factors = light.reshape(-1, 2, 4), self.factors.reshape(-1, 2, 4)
        for level in self.network.levels[: self.last + 1]:
            np.multiply(blocks[level] @ light[inputs[level]], factors[level], out=pairs[level])
        return light

    def _backward(self, blocks: Complexes, passing: Bools, beam: int) -> Complexes:
        """What a unit of light that each mode hands on adds to the watched beam: shape (modes, 2, 4)."""
        reach = np.zeros((len(passing), 2, 4), complex)
        reach[self.network.beams[beam], [0, 1]] = 1
        pairs, weights = reach.reshape(-1, 2, 2, 4), (self.factors * passing[:, None]).reshape(-1, 2, 1, 4)
        for level in self.network.levels[self.beam_levels[beam] :: -1]:
            handed = blocks[level].swapaxes(1, 2) @ (pairs[level] * weights[level]).reshape(-1, 2, 8)
            reach[self.network.inputs[level]] += handed.reshape(-1, 2, 2, 4)
        return reach

    def _climb(self, beam: int, angles: dict[int, float], light: Complexes) -> Fringe:
        """Make the best single change to the dials and blocks, for as long as one is worth its trouble."""
        network, blocks = self.network, self._blocks(angles)
        passing = np.ones(len(self.factors), bool)
        for _ in range(_MOST_CHANGES):
            here = light[network.beams[beam]]
            score = _scored(here)[0].max()
            if score >= _EFFORT and not angles:
                break
            reach = self._backward(blocks, passing, beam)
            plates, turned = self._turning(angles, light * passing[:, None], reach * passing[:, None, None])
            for index in set(angles) - set(plates.tolist()):  # No light reaches the meter through these.
                del angles[index]
            beams, toggled = self._toggling(light, reach, passing)
            costs = np.where(np.isin(plates, [*angles]), 1, _EFFORT)[:, None] * np.ones(turned.shape[1])
            costs[:, 0] /= _EFFORT
            costs = np.append(costs, np.where(passing[network.beams[beams, 0]], _EFFORT, 1 / _EFFORT))
            changes = np.concatenate([turned.reshape(-1, 2, 4), toggled])
            gains = costs * _scored(here + changes)[0].max(axis=1)
            if not gains.max(initial=0) > 1.01 * score:
                break
            choice = int(np.argmax(gains > gains.max() * (1 - 1e-9)))
            which, angle = divmod(choice, turned.shape[1])
            if which >= len(plates):
                passing[network.beams[beams[choice - len(plates) * turned.shape[1]]]] ^= True
            elif angle:
                angles[int(plates[which])] = float(_ANGLES[angle - 1])
            else:
                del angles[int(plates[which])]
            blocks = self._blocks(angles)
            light = self._forward(blocks, passing)
        scores, means, swings = _scored(light[network.beams[beam]])
        analyser = int(np.argmax(scores >= scores.max() * (1 - 1e-9)))
        blocked = self._blockable(len(passing))
        blocked = blocked[~passing[network.beams[blocked, 0]]]
        return Fringe(
            float(scores[analyser]) * 0.97 ** (len(angles) + len(blocked)),
            {self.plates[index].name: angles[index] for index in sorted(angles)},
            blocked.tolist(),
            beam,
            _ANALYSERS[analyser],
            float(means[analyser]),
            complex(swings[analyser]),
        )

    def _turning(
        self, angles: dict[int, float], light: Complexes, reach: Complexes
    ) -> tuple[Ints, Complexes]:
        """The plates that matter, and what each of their angles would add to the watched beam."""
        network, size = self.network, len(light) // 2
        entering, leaving = light[network.inputs[:size]], reach.reshape(size, 2, 8)
        active = self.can_turn[network.matrix[:size]] & entering.any(axis=(1, 2)) & leaving.any(axis=(1, 2))
        blocks = np.flatnonzero(active)
        blocks = blocks[np.argsort(network.matrix[blocks], kind="stable")]
        plates, starts = np.unique(network.matrix[blocks], return_index=True)
        shares = leaving[blocks].reshape(-1, 2, 1, 2, 4) * entering[blocks][:, None, :, None]
        slopes = np.add.reduceat(shares.reshape(-1, 4, 8), starts) if len(blocks) else shares.reshape(0, 4, 8)
        steps = self.at_angles[plates] - self._matrices(angles)[plates, None]
        count = steps.shape[1]
        return plates, (steps.reshape(-1, count, 4) @ slopes).reshape(-1, count, 2, 4)

    def _blockable(self, modes: int) -> Ints:
        return np.flatnonzero(self.network.can_block & (self.network.beams.max(axis=1) < modes))

    def _toggling(self, light: Complexes, reach: Complexes, passing: Bools) -> tuple[Ints, Complexes]:
        """The beams that matter, and what blocking or unblocking each would add to the watched beam."""
        beams = self._blockable(len(light))
        modes = self.network.beams[beams]
        shares = (reach[modes] * light[modes][:, :, None]).sum(axis=1)
        size, is_open = abs(shares).max(axis=(1, 2), initial=0), passing[modes[:, 0]]
        kept = ~is_open | (size > 1e-3 * size.max(initial=0))
        return beams[kept], shares[kept] * np.where(is_open[kept], -1, 1)[:, None, None]
