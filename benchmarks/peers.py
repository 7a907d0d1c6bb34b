"""The same jobs in qwoptics and in other packages. Both sides are imported before any clock starts."""

import compileall
import ctypes
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import product
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

import qwoptics
from benchmarks import programs
from benchmarks.measuring import Side, agree, best, duration, figure, in_turn, table
from benchmarks.programs import unverified
from qwoptics import simulate
from qwoptics.optics.layer import couplers
from qwoptics.optics.parts import BS
from qwoptics.simulation.engine import propagate

DEFAULT, UNVERIFIED = "default", "`verify=False`"


@dataclass(frozen=True)
class Comparison:
    """Our seconds for a job by settings, and those of others by name."""

    job: str
    ours: dict[str, float]
    theirs: dict[str, float]

    def rows(self) -> list[list[str]]:
        (name, fastest), *slower = sorted(self.theirs.items(), key=itemgetter(1))
        own = [(f"qwoptics, {settings}", seconds) for settings, seconds in self.ours.items()]
        rows = [["", side, duration(seconds), _ratio(seconds / fastest)] for side, seconds in own + slower]
        rows.insert(len(own), ["", name, duration(fastest), ""])
        rows[0][0] = self.job
        return rows


def _ratio(multiple: float) -> str:
    return f"{figure(1 / multiple)}× faster" if multiple < 1 else f"{figure(multiple)}× its time"


def report(comparisons: list[Comparison]) -> str:
    header = ["job", "done by", "time", "beside the fastest other"]
    return table(header, [row for comparison in comparisons for row in comparison.rows()])


def small_bench() -> list[Comparison]:
    from benchmarks.simulators import SIMULATORS, bench_of

    def run(program: qwoptics.Program) -> np.ndarray:
        return simulate(unverified(program, optimize=False)).probabilities.array

    default, answers = best(partial(programs.run, programs.bernstein_vazirani_text(8)))
    agree("the 8-bit bench", answers[programs.secret(8)], 1)
    literal, probabilities = best(run, partial(programs.bernstein_vazirani, 8))
    bench, theirs = bench_of(unverified(programs.bernstein_vazirani(8), optimize=False)), {}
    for name, simulator in SIMULATORS.items():
        theirs[name], found = best(partial(simulator, bench), least=2)
        agree(name, found.reshape(-1, 2).T.ravel(), probabilities)
    ours = {DEFAULT: default, f"`-O0`, {UNVERIFIED}, without reading": literal}
    return [Comparison("8-bit Bernstein-Vazirani", ours, theirs)]


def _c_loop(paths: int) -> float:
    """The seconds for each beam splitter."""
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(__file__).with_name("splitters.c"), Path(folder, "splitters.so")
        subprocess.run(["gcc", "-O3", "-march=native", "-shared", "-fPIC", source, "-o", library], check=True)
        splitters = ctypes.CDLL(str(library)).splitters
    splitters.argtypes = [ctypes.c_void_p, ctypes.c_void_p, ctypes.c_long]

    def run(state: np.ndarray) -> np.ndarray:
        splitters(state[0].ctypes.data, state[1].ctypes.data, paths)
        return state

    start = np.random.default_rng(0).normal(size=(2, 2 * paths)).view(complex)
    seconds, found = best(run, start.copy)
    every, layers = np.arange(paths), []
    for bit in range(paths.bit_length() - 1):
        first = every[every >> bit & 1 == 0]
        layers += couplers(BS, first, first + (1 << bit))
    agree("the C loop", found, propagate(layers, start))
    return seconds / sum(map(len, layers))


def large_bench() -> list[Comparison]:
    def bench() -> qwoptics.Netlist:
        return unverified(programs.bernstein_vazirani(20))

    seconds, probabilities = best(lambda netlist: simulate(netlist).probabilities, bench, least=4)
    agree("the 20-bit bench", probabilities[programs.secret(20)], 1)
    netlist = bench()
    parts = programs.parts(netlist)
    ours, theirs = (
        {"simulating alone": seconds / parts},
        {"a C loop of beam splitters": _c_loop(netlist.paths)},
    )
    return [Comparison("20-bit Bernstein-Vazirani, for each part", ours, theirs)]


def walk(steps: int = 1000) -> list[Comparison]:
    import hiperwalk
    from scipy import sparse

    sites = 2 * steps + 1

    def by_name() -> np.ndarray:
        walker = hiperwalk.Coined(hiperwalk.Cycle(sites), coin="hadamard", shift="persistent")
        state = walker.simulate((steps, steps + 1), walker.ket((steps, steps + 1)))
        return walker.probability_distribution(state)[0, ::-1]  # its coin state 0 moves up

    def by_matrix() -> np.ndarray:
        ring = sparse.diags_array([1.0] * 4, offsets=[1, -1, sites - 1, 1 - sites], shape=(sites, sites))
        arcs = np.arange(2 * sites)
        sources = (arcs + np.where(arcs % 2, -2, 2)) % len(arcs)
        shift = sparse.csr_array((np.ones(len(arcs)), sources, np.arange(len(arcs) + 1)))
        coin = sparse.csr_array(sparse.kron(sparse.eye_array(sites), np.array(BS.mixing[0]), format="csr"))
        walker = hiperwalk.Coined(
            hiperwalk.Graph(sparse.csr_array(ring, dtype=np.int8)), coin=coin, shift=shift
        )
        state = walker.simulate((steps, steps + 1), walker.ket(2 * steps))
        return walker.probability_distribution(state)[0]

    program = partial(programs.hadamard_walk, steps)
    ways = {"Hiperwalk, given sparse matrices": by_matrix, "Hiperwalk, named coin and shift": by_name}
    own: dict[str, Side] = {
        DEFAULT: (partial(programs.run, programs.walk_text(steps)), None),
        f"{UNVERIFIED}, without reading": (lambda walk: simulate(unverified(walk)).probabilities, program),
        "simulating alone": (lambda netlist: simulate(netlist).probabilities, lambda: unverified(program())),
        f"{DEFAULT}, on a loop": (partial(programs.run, programs.walk_text(steps, target="loop")), None),
    }
    timings = in_turn(10, *own.values(), *((job, None) for job in ways.values()))
    (ours, seen), (theirs, found) = _parted(own, timings[: len(own)]), _parted(ways, timings[len(own) :])
    for settings, name in product(own, ways):
        agree(name, found[name], _by_site(seen[settings], steps))
    return [Comparison(f"{steps:,} Hadamard steps on the line", ours, theirs)]


def _parted(names: Iterable[str], timings: list[tuple[float, Any]]) -> list[dict[str, Any]]:
    """The seconds by name, and the results by name."""
    return [dict(zip(names, column, strict=True)) for column in zip(*timings, strict=True)]


def _by_site(probabilities: Mapping[str, float], steps: int) -> list[float]:
    return [probabilities.get(str(site), 0) for site in range(-steps, steps + 1)]


def _plain_walk(steps: int, angles: Callable[[np.ndarray, int], tuple[Any, ...]]) -> np.ndarray:
    """With the coin C(p, q, r, θ) on every site."""
    x = np.arange(-steps, steps + 1)
    h, v = (x == 0).astype(complex), np.zeros(len(x), complex)
    for t in range(steps):
        p, q, r, theta = angles(x, t)
        whole, stay, turn = np.exp(1j * p), np.exp(1j * q) * np.cos(theta), np.exp(1j * r) * np.sin(theta)
        h, v = (
            np.roll(whole * (stay * h + turn * v), -1),
            np.roll(whole * (stay.conj() * v - turn.conj() * h), 1),
        )
    return abs(h) ** 2 + abs(v) ** 2


VARYING = {
    "a rotation": ("{ry: 1 + 0.01*x + 0.003*t}", lambda x, t: (0, 0, 0, -(1 + 0.01 * x + 0.003 * t) / 2)),
    "a general coin": (
        "{p: 0.02*x, q: 0.01*t, r: 0.001*x*t, theta: 0.7 + 0.2*sin(0.1*x + 0.037*t)}",
        lambda x, t: (0.02 * x, 0.01 * t, 0.001 * x * t, 0.7 + 0.2 * np.sin(0.1 * x + 0.037 * t)),
    ),
}


def varying_walks(steps: int = 1000) -> list[Comparison]:
    comparisons = []
    for name, (coin, angles) in VARYING.items():
        texts = (programs.walk_text(steps, coin, target) for target in ("cubes", "loop"))
        jobs = *(partial(programs.run, text) for text in texts), partial(_plain_walk, steps, angles)
        *timings, (plain, found) = in_turn(3, *((job, None) for job in jobs))
        ours, seen = _parted((DEFAULT, f"{DEFAULT}, on a loop"), timings)
        for probabilities in seen.values():
            agree(name, found, _by_site(probabilities, steps))
        job = f"{steps:,} steps with {name} that depends on x and t"
        comparisons.append(Comparison(job, ours, {"a numpy loop, with no optics": plain}))
    return comparisons


def _meshes(side: int) -> dict[str, tuple[Callable[..., object], Callable[..., np.ndarray]]]:
    """For each package: what decomposes a matrix, and what multiplies the result out again."""
    import interferometer
    from lightworks.interferometers.decomposition import bs_matrix, reck_decomposition
    from phaseshift import clements_interferometer as clements

    def from_reck(decomposition: tuple[dict[str, float], list[float]]) -> np.ndarray:
        settings, phases = decomposition
        matrix = np.eye(side, dtype=complex)
        for cell in (name[3:] for name in settings if name.startswith("bs_")):
            mode = int(cell.split("_")[1])
            block = bs_matrix(0, 1, settings[f"bs_{cell}"], settings[f"ps_{cell}"], 2)
            matrix[mode : mode + 2] = block @ matrix[mode : mode + 2]
        return np.exp(1j * np.array(phases))[:, None] * matrix

    return {
        "Lightworks, Reck": (reck_decomposition, from_reck),
        "PhaseShift, Clements": (clements.clements_decomposition, clements.circuit_reconstruction),
        "Interferometer, Reck": (
            interferometer.triangle_decomposition,
            lambda mesh: mesh.calculate_transformation(),
        ),
    }


def mesh(side: int = 128) -> list[Comparison]:
    wanted = programs.haar(side)
    program = partial(programs.unitary, side)
    (default, netlist), (quick, _) = in_turn(7, (qwoptics.compile, program), (unverified, program))
    found = qwoptics.matrix(netlist)
    agree("our mesh", found * np.exp(1j * np.angle(np.vdot(found, wanted))), wanted)
    theirs = {}
    for name, (decompose, rebuild) in _meshes(side).items():
        theirs[name], decomposition = best(decompose, wanted.copy, least=2)
        agree(name, rebuild(decomposition), wanted)
    return [Comparison(f"compile a {side} × {side} unitary", {DEFAULT: default, UNVERIFIED: quick}, theirs)]


def start_up() -> list[Comparison]:
    compileall.compile_dir(Path(qwoptics.__file__).parent, quiet=1)  # as installing does
    imports = "import numpy, click, yaml"
    commands = [
        [Path(sys.executable).with_name("qwoptics"), "count", "--scheme", "no-ancilla"],
        [sys.executable, "-c", imports],
    ]
    (ours, _), (bare, _) = in_turn(
        20,
        *((partial(subprocess.run, command, check=True, capture_output=True), None) for command in commands),
    )
    theirs = {f'`python -c "{imports}"`': bare}
    return [Comparison("`qwoptics count --scheme no-ancilla`, the whole process", {DEFAULT: ours}, theirs)]


COMPARISONS = {
    "small": small_bench,
    "large": large_bench,
    "walk": walk,
    "varying": varying_walks,
    "mesh": mesh,
    "start": start_up,
}
