"""Several photons: beside Perceval, and at ten times the size."""

import numpy as np

import qwoptics
from benchmarks import peers, programs
from benchmarks.measuring import agree, alone, duration, in_turn, megabytes, table, timed
from benchmarks.peers import DEFAULT, Comparison
from qwoptics.simulation.permanents import probabilities

WALK = """
graph: line
input: {photons: [{site: 0, coin: H}, {site: 0, coin: V}]}
steps: [{repeat: STEPS, steps: [{coin: H}, {shift: {0: -1, 1: +1}}]}]
measure: sites
"""


def _run(steps: int) -> qwoptics.Result:
    return qwoptics.simulate(qwoptics.loads(WALK.replace("STEPS", str(steps))))


def _slos(circuit: object, start: list[int]) -> np.ndarray:
    import perceval

    backend = perceval.SLOSBackend()
    backend.set_circuit(circuit)
    backend.set_input_state(perceval.BasicState(start))
    return np.asarray(backend.all_prob())


def two_photons(steps: int = 30) -> Comparison:
    import perceval

    sites = 2 * steps + 1

    def on_every_site() -> np.ndarray:
        """Mode 2k is H on site k, and 2k + 1 is V."""
        circuit = perceval.Circuit(2 * sites)
        shift = [(mode + (2 if mode % 2 else -2)) % (2 * sites) for mode in range(2 * sites)]
        for _ in range(steps):
            for site in range(sites):
                circuit.add(2 * site, perceval.BS.H())
            circuit.add(0, perceval.PERM(shift))
        return _slos(circuit, [int(mode // 2 == steps) for mode in range(2 * sites)])

    def as_a_pyramid() -> np.ndarray:
        """Only the light cone. Each splitter sends H down and V up, and they come in the other way round."""
        circuit = perceval.Circuit(2 * steps)
        for step in range(steps):
            for mode in range(steps - 1 - step, steps + step, 2):
                circuit.add(mode, perceval.BS.Ry(-np.pi / 2))
        return _slos(circuit, [int(mode in (steps - 1, steps)) for mode in range(2 * steps)])

    ways = {
        "Perceval, a coin on every site": (on_every_site, np.arange(2 * sites) // 2),
        "Perceval, a pyramid of beam splitters": (as_a_pyramid, (np.arange(2 * steps) + 1) // 2 * 2),
    }
    (ours, seen), *others = in_turn(
        5, (lambda: _run(steps).probabilities.array, None), *((job, None) for job, _ in ways.values())
    )
    theirs = {}
    for (name, (_, site)), (seconds, found) in zip(ways.items(), others, strict=True):
        pairs = np.zeros((sites, sites))
        np.add.at(pairs, tuple(site[modes] for modes in np.triu_indices(len(site))), found)
        agree(name, pairs[np.triu_indices(sites)], seen)
        theirs[name] = seconds
    return Comparison(f"two photons over {steps} steps", {DEFAULT: ours}, theirs)


def four_photons(modes: int = 32) -> Comparison:
    import perceval

    matrix = programs.haar(modes)
    circuit, columns = perceval.Unitary(matrix), matrix[:, :4]
    (ours, seen), (theirs, found) = in_turn(
        20,
        (lambda: probabilities(columns[:, :, None] * columns[:, None].conj(), range(4), 1), None),
        (lambda: _slos(circuit, [1] * 4 + [0] * (modes - 4)), None),
    )
    agree("SLOS", found, seen)
    return Comparison(
        f"four photons in {modes} modes", {"given the matrix": ours}, {"Perceval, SLOS": theirs}
    )


def _measured(steps: int) -> tuple[float, int]:
    _run(2)
    seconds, result = timed(lambda: _run(steps))
    return seconds, len(result.probabilities)


def report() -> str:
    rows = []
    for steps in 100, 300:
        (seconds, outcomes), peak = alone(_measured, steps)
        rows.append([steps, outcomes, duration(seconds), megabytes(peak)])
    growth = table(["two photons: steps", "outcomes", "time", "peak memory"], rows)
    return f"{peers.report([two_photons(), four_photons()])}\n\n{growth}"
