"""Tomography beside the package Quantum-Tomography, and how often its error bars hold the truth."""

from functools import partial, reduce
from itertools import product

import numpy as np

import qwoptics
from benchmarks.measuring import best, duration, table, timed
from qwoptics.lab.tomography.estimate import RESAMPLES
from qwoptics.walk.coins import POLARIZATIONS

# James, Kwiat, Munro and White, PRA 64, 052312.
JAMES = {
    "HH": 34749, "HV": 324, "VV": 35805, "VH": 444, "RH": 16324, "RV": 17521, "DV": 13441, "DH": 16901,
    "DR": 17932, "DD": 32028, "RD": 15132, "HD": 17238, "VD": 13171, "VL": 17170, "HL": 16722, "RL": 33586,
}  # fmt: skip
BELL = np.array([1, 0, 0, 1]) / 2**0.5
EXPERIMENTS, COUNTS_A_BASIS = 200, 1000
AGREED = 2e-3
"""In an entry. The peer minimizes chi2, which is the Poisson likelihood only to second order."""


def _random_state(qubits: int) -> np.ndarray:
    state = np.random.default_rng(qubits).normal(size=(2**qubits, 2)) @ [1, 1j]
    return state / np.linalg.norm(state)


def _program(state: np.ndarray) -> qwoptics.Program:
    return qwoptics.from_dict({"qubits": len(state).bit_length() - 1, "input": {"amplitudes": state}})


def _chances(state: np.ndarray, noise: float, projectors: list[str]) -> np.ndarray:
    kets = np.array([reduce(np.kron, [POLARIZATIONS[letter] for letter in word]) for word in projectors])
    return (1 - noise) * abs(kets.conj() @ state) ** 2 + noise / len(state)


def _peer(counts: dict[str, int], resamples: int) -> np.ndarray:
    """The estimate, and then the resampled ones. Its R is our L, so it is given kets and not names.

    Version 1.2.0 fails on numpy 2.4, which is why requirements.txt holds numpy back.
    """
    from QuantumTomography import Tomography

    kets = np.array([np.concatenate([POLARIZATIONS[letter] for letter in word]) for word in counts])
    peer = Tomography(kets.shape[1] // 2)
    peer.StateTomography(kets, np.array(list(counts.values())))
    return np.array([state for state, *_ in peer.tomography_states_generator(resamples)])


def beside_peer() -> str:
    words = list(map("".join, product("HVDR", repeat=3)))
    drawn = np.random.default_rng(0).poisson(1e5 * _chances(_random_state(3), 0.1, words))
    jobs = [
        ("2 qubits, the counts of James et al.", BELL, JAMES, RESAMPLES),
        ("3 qubits, 64 simulated counts", _random_state(3), dict(zip(words, drawn, strict=True)), 20),
    ]
    rows = []
    for job, state, counts, resamples in jobs:
        ours, found = best(partial(qwoptics.tomography, _program(state), counts, seed=0))
        once, _ = best(partial(_peer, counts, 0), least=2)
        np.random.seed(0)  # noqa: NPY002, the peer draws from the global generator
        theirs, states = timed(partial(_peer, counts, resamples))
        if not (apart := abs(states[0] - found.density).max()) < AGREED:
            raise SystemExit(f"Quantum-Tomography gives another state: it differs by {apart:.3g}")
        figures = (state.conj() @ states @ state).real, (abs(states) ** 2).sum((1, 2))
        own = (f"{each.value:.4f} ± {each.std:.4f}" for each in (found.fidelity, found.purity))
        other = (f"{each[0]:.4f} ± {each[1:].std(ddof=1):.4f}" for each in figures)
        rows.append([job, "qwoptics", *own, "", f"{duration(ours)} with {RESAMPLES} resamples"])
        times = f"{duration(once)} with none, {duration(theirs)} with {resamples}"
        rows.append(["", "Quantum-Tomography", *other, f"{apart:.1g}", times])
    return table(["counts", "package", "fidelity", "purity", "entries differ by", "time"], rows)


def coverage() -> str:
    """How often the truth lies within one error bar, and outside three, in simulated experiments."""
    states = {"H": np.array([1.0, 0]), "random, 1 qubit": _random_state(1), "Bell": BELL}
    states |= {"random, 2 qubits": _random_state(2)}
    cases = [
        *(("H", noise) for noise in (0, 0.002, 0.006)),
        *(("random, 1 qubit", noise) for noise in (0, 0.01, 0.1)),
        *(("Bell", noise) for noise in (0, 0.002, 0.01)),
        *(("random, 2 qubits", noise) for noise in (0, 0.01, 0.1)),
    ]
    rows = [[name, f"{noise:.1%}", *_covered(states[name], noise)] for name, noise in cases]
    figures = [f"{name} {where}" for name in ("fidelity", "purity") for where in ("within 1", "outside 3")]
    return table(["state", "white noise", *figures, "called poor"], rows)


def _covered(state: np.ndarray, noise: float) -> list[str | int]:
    program, size, rng = _program(state), len(state), np.random.default_rng(0)
    qubits = size.bit_length() - 1
    words = ["".join(word) for axes in product(("DA", "LR", "HV"), repeat=qubits) for word in product(*axes)]
    expected = COUNTS_A_BASIS * _chances(state, noise, words).reshape(-1, size)
    found = [qwoptics.tomography(program, rng.poisson(expected), seed=k) for k in range(EXPERIMENTS)]
    truth = 1 - noise + noise / size, (1 - noise) ** 2 + (2 - noise) * noise / size
    values, stds = np.array([[(v.value, v.std) for v in (each.fidelity, each.purity)] for each in found]).T
    misses = abs(values - np.array(truth)[:, None]) / stds
    shares = [text for row in misses for text in (f"{(row <= 1).mean():.0%}", f"{(row > 3).mean():.1%}")]
    return [*shares, sum(each.poor for each in found)]
