"""Slow, plain calculations for the compiler's tests to compare with, and random things to compile."""

import numpy as np

from qwoptics.core.diagnostics import NOWHERE
from qwoptics.core.labels import Labels
from qwoptics.optics.layer import couplers, permuter, plates
from qwoptics.optics.netlist import Detectors, Netlist, Source, Stage
from qwoptics.optics.parts import BS, DEPHASER, HWP, PBS, PHASE, PPBS, QWP
from qwoptics.walk import coins, functions, spaces
from qwoptics.walk.course import within_reach
from qwoptics.walk.gates import GATES
from qwoptics.walk.program import Input, Measure, Program
from qwoptics.walk.steps import (
    Absorb,
    Barrier,
    Coin,
    Dephase,
    Gate,
    Listed,
    Loss,
    Mark,
    Oracle,
    Repeat,
    Shift,
    Unitary,
)


def jones(kind, degrees):
    angle = np.radians(degrees)
    if kind is PHASE:
        return np.exp(1j * angle) * np.eye(2)
    fast, slow = np.array([np.cos(angle), np.sin(angle)]), np.array([-np.sin(angle), np.cos(angle)])
    return np.outer(fast, fast) + (-1 if kind is HWP else 1j) * np.outer(slow, slow)


def matrix_of(layers, paths):
    """The unitary, one part at a time and without the engine."""
    rows = np.eye(2 * paths, dtype=complex)
    for layer in layers:
        if layer.kind.role == "permuter":
            assert sorted(layer.paths) == sorted(set(layer.others))
            rows[[*layer.others, *(layer.others + paths)]] = rows[[*layer.paths, *(layer.paths + paths)]]
            continue
        assert len({*layer.paths, *layer.others}) == len(layer.paths) + len(layer.others) > 0
        for k, a in enumerate(layer.paths):
            if layer.kind is PPBS:
                rows[[a, a + paths]] *= np.sqrt([[layer.settings["h"][k]], [layer.settings["v"][k]]])
                continue
            if layer.kind.role == "plate":
                rows[[a, a + paths]] = jones(layer.kind, layer.degrees[k]) @ rows[[a, a + paths]]
                continue
            b = layer.others[k]
            if layer.kind is PBS:
                rows[[a + paths, b + paths]] = rows[[b + paths, a + paths]]
            else:
                for pair in [a, b], [a + paths, b + paths]:
                    rows[pair] = np.array([[1, 1], [1, -1]]) @ rows[pair] / 2**0.5
    return rows


def density_after(netlist, start):
    """The density matrix that leaves, for the amplitudes `start`, without the engine."""
    density, (polarization, path) = (
        np.outer(start, start.conj()),
        np.divmod(np.arange(len(start)), netlist.paths),
    )
    for layer in netlist.layers():
        if layer.kind is DEPHASER:
            of, strength = layer.settings["of"][0], layer.settings["strength"][0]
            key = {"mode": np.arange(len(start)), "polarization": polarization, "path": path}[of]
            density = density * (1 - strength * np.not_equal.outer(key, key))
        else:
            matrix = matrix_of([layer], netlist.paths)
            density = matrix @ density @ matrix.conj().T
    return density


def distance(found, wanted, up_to_phase=False):
    if up_to_phase:
        found = found * np.exp(1j * np.angle(np.vdot(found, wanted)))
    return abs(found - wanted).max()


def output_of(netlist):
    source = netlist.source or Source()
    return matrix_of(netlist.layers(), netlist.paths)[:, source.polarization * netlist.paths + source.path]


def clicks(outcomes, labels, state):
    found = {}
    for outcome, amplitude in zip(outcomes.ravel(), state.ravel(), strict=True):
        if outcome >= 0:
            found[labels[outcome]] = found.get(labels[outcome], 0) + abs(amplitude) ** 2
    return found


def clicks_of(netlist):
    return clicks(netlist.outcomes, netlist.watching.labels, output_of(netlist))


def clicks_apart(first, second):
    return max((abs(first.get(label, 0) - second.get(label, 0)) for label in first | second), default=0)


def random_unitary(rng, size, real=False):
    left, _, right = np.linalg.svd(
        rng.normal(size=(size, size)) + (0 if real else 1j * rng.normal(size=(size, size)))
    )
    return (left @ right).astype(complex)


def random_angle(rng):
    """Often special, and often within 1e-7 of special."""
    special = 22.5 * rng.integers(-8, 9)
    return [special, special, special + 1e-7 * rng.normal(), rng.uniform(-180, 180)][rng.integers(4)]


def random_layers(rng, paths, length):
    layers = []
    weights = rng.dirichlet(np.ones(6))
    for kind in rng.choice(6, length, p=weights):
        order = rng.permutation(paths)
        count = rng.integers(1, max(paths // 2, 1) + 1)
        if kind < 3:
            on = order[: rng.integers(1, paths + 1)]
            angles = [random_angle(rng) for _ in on] if rng.random() < 0.5 else random_angle(rng)
            layers += plates((HWP, QWP, PHASE)[kind], on, angles)
        elif kind < 5 and paths > 1:
            layers += couplers((BS, PBS)[kind - 3], order[:count], order[count : 2 * count])
        else:
            layers += permuter(np.arange(paths), order)
    return tuple(layers)


def random_netlist(rng, preserve, stages=1):
    paths = int(rng.integers(1, 7))
    built = tuple(
        Stage(f"s{k}", random_layers(rng, paths, rng.integers(1, 30)), joined=bool(k and rng.random() < 0.5))
        for k in range(stages)
    )
    if preserve == "unitary":
        return Netlist(paths, built)
    source = Source(int(rng.integers(paths)), int(rng.integers(2)))
    if preserve == "state":
        return Netlist(paths, built, source)
    outcomes = rng.integers(-1, rng.integers(1, 2 * paths + 1), (2, paths))
    outcomes[1] = np.where(rng.random(paths) < rng.random(), outcomes[0], outcomes[1])
    labels = Labels.of([f"d{k}" for k in range(2 * paths)])
    return Netlist(paths, built, source, Detectors.on_modes(outcomes, labels))


def fixed(matrix, where=None):
    return Coin(
        lambda place, degree: np.asarray(matrix, complex), None if where is None else Listed(np.array(where))
    )


def _random_sites(rng, space):
    return (
        Listed(space.numbers(np.flatnonzero(rng.random(space.sites) < 0.6))) if rng.random() < 0.5 else None
    )


def _random_noise(rng, space):
    if rng.random() < 0.4:
        kinds = ["all", "coin", "sites"] if (space.degrees == 2).all() else ["all"]
        return Dephase(float(rng.choice([0, 1, rng.random(), rng.random()])), str(rng.choice(kinds)))
    shares, timed = rng.choice([0, 1, *rng.random(4)], 7), rng.random() < 0.3

    def rule(place, degree):
        return 1 - shares[(np.arange(degree) + timed * (place.x[:, None] + place.t)) % len(shares)]

    return Loss(rule, _random_sites(rng, space), timed)


def _random_coin(rng, space):
    where = _random_sites(rng, space)
    kind = rng.integers(5)
    if kind < 2:
        return Coin(lambda place, degree: (coins.grover, coins.fourier)[kind](degree), where)
    seed = int(rng.integers(1000))

    def rule(place, degree):
        seeds = [[seed, abs(x), place.t] for x in place.x.tolist()] if kind == 2 else [seed]
        return np.array([random_unitary(np.random.default_rng(s), degree, real=kind == 3) for s in seeds])

    return Coin(rule, where, timed=kind == 2)


def random_gate(rng, qubits):
    order = rng.permutation(qubits).tolist()
    if rng.random() < 0.2:
        controls = tuple((qubit, int(rng.integers(2))) for qubit in order[1 : rng.integers(1, qubits + 1)])
        return Gate(
            [random_unitary(rng, 2), coins.Y, coins.H, coins.T][rng.integers(4)], (order[0],), controls
        )
    gate = rng.choice([gate for gate in GATES.values() if gate.arity <= qubits])
    count = gate.arity if gate.arity > 1 else rng.integers(1, qubits + 1)
    return gate.on(order[:count], np.radians(random_angle(rng)))


def _random_step(rng, space):
    roll = rng.random()
    register = isinstance(space, spaces.Register)
    some = Listed(space.numbers(rng.integers(space.sites, size=2)))
    if roll < 0.04:
        return Barrier("look")
    if roll < 0.08:
        return Absorb(some)
    if roll < 0.12 and not space.unbounded and space.paths < 7:
        return Unitary(random_unitary(rng, 2 * space.paths))
    if roll < 0.18 and not register:
        return Mark(some)
    if roll < 0.18:
        kind = rng.choice(["phase", "flip", "xor"][: 1 + 2 * (space.qubits > 1)])
        outputs = int(rng.integers(1, space.qubits)) if kind == "xor" else 1
        bits = space.qubits - (kind != "phase") * outputs
        return Oracle(str(kind), functions.Function(rng.integers(1 << outputs, size=1 << bits), outputs))
    if register and roll < 0.7:
        return random_gate(rng, space.qubits)
    if rng.random() < 0.5:
        return _random_coin(rng, space)
    if space.kind == "plane" or (space.kind == "grid" and rng.random() < 0.3):
        return Shift({coin: tuple(rng.integers(-1, 2, 2).tolist()) for coin in range(2)})
    if space.kind == "graph" or rng.random() < 0.4:
        return Shift(None)
    if space.kind == "path":
        return Shift({0: -1, 1: 1})
    along = (
        int(rng.integers(1, space.qubits)) if register and space.qubits > 1 and rng.random() < 0.5 else None
    )
    return Shift({coin: int(rng.integers(-2, 3)) for coin in range(int(space.degrees.max()))}, along)


SPACES = {
    "register": lambda rng: spaces.Register(int(rng.integers(1, 5))),
    "line": lambda rng: spaces.Line(-2, 2),
    "plane": lambda rng: spaces.Plane((-1, -1), (1, 1)),
    "cycle": lambda rng: spaces.Cycle(int(rng.integers(1, 8))),
    "path": lambda rng: spaces.Path(int(rng.integers(1, 6)), reflect=True),
    "grid": lambda rng: spaces.Grid(int(rng.integers(1, 4)), int(rng.integers(2, 4))),
    "hypercube": lambda rng: spaces.Hypercube(int(rng.integers(1, 4))),
    "complete": lambda rng: spaces.Complete(int(rng.integers(2, 6))),
    "graph": lambda rng: spaces.Network(rng.integers(6, size=(rng.integers(1, 9), 2))),
}


def random_program(rng, kind, preserve, noise=0):
    """`noise` is the share of the steps that lose light or dephase."""
    space = SPACES[kind](rng)
    steps = [
        (_random_noise if noise and rng.random() < noise else _random_step)(rng, space)
        for _ in range(rng.integers(1, 10))
    ]
    cut = rng.integers(len(steps))
    steps = (*steps[:cut], Repeat(int(rng.integers(4)), tuple(steps[cut : cut + 3])), *steps[cut + 3 :])
    modes = space.modes(*space.arcs)
    if space.unbounded:
        starts = np.arange(rng.integers(1, 3))
        space = within_reach(space, steps, starts, NOWHERE)
        modes = space.modes(space.indices(starts)[:, None], np.arange(2)).ravel()
    if preserve == "unitary":
        return Program(space, steps)
    modes = rng.permutation(modes)[: [1, 2, len(modes)][rng.integers(3)]]
    start = Input(
        modes,
        random_unitary(rng, len(modes))[0]
        if rng.random() < 0.6
        else np.full(len(modes), len(modes) ** -0.5 + 0j),
    )
    measures = [Measure("sites"), Measure("all")]
    if kind == "register":
        qubits = tuple(rng.permutation(space.qubits)[: rng.integers(1, space.qubits + 1)].tolist())
        measures += [Measure("qubits", qubits), Measure("zeros", qubits)]
    return Program(
        space, steps, start, None if preserve == "state" else measures[rng.integers(len(measures))]
    )


STEP = Shift({0: -1, 1: 1})


def line_walk(length, start=(1, 0), body=None):
    line = spaces.Line(-length, length)
    walker = Input(
        line.modes(np.full(2, length), np.arange(2)), np.array(start, complex) / np.linalg.norm(start)
    )
    return Program(line, (Repeat(length, body or (fixed(coins.H), STEP)),), walker, Measure("sites"))


def cube_search(width, length, marked):
    cube = spaces.Hypercube(width)
    modes = cube.modes(*cube.arcs)
    coin = Coin(lambda place, degree: coins.grover(degree), lambda place: place.numbers != marked)
    steps = (Repeat(length, (coin, Mark(Listed(np.array([marked]))), Shift(None))),)
    return Program(cube, steps, Input(modes, np.full(len(modes), len(modes) ** -0.5 + 0j)), Measure("sites"))


def listing(layers):
    return [
        (layer.kind, layer.paths.tolist(), layer.others.tolist(), layer.degrees.tolist()) for layer in layers
    ]
