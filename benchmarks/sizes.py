"""Time and peak memory on large jobs. Each job runs in a process of its own."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import yaml

import qwoptics
from benchmarks import programs
from benchmarks.measuring import agree, alone, best, duration, figure, in_turn, megabytes, table, timed
from benchmarks.programs import unverified
from qwoptics import Netlist, Program, check, load, simulate
from qwoptics.compiler.verification.certify import certify
from qwoptics.formats.netlist.writer import json_chunks, yaml_chunks
from qwoptics.optics.layer import couplers, displacer, modulator, plates
from qwoptics.optics.netlist import Stage
from qwoptics.optics.parts import BS, DELAY, QWP

Build = Callable[[int], Program]


def _run(build: Build, size: int, optimize: bool, verify: bool) -> tuple[int, float, float]:
    """The parts, and the seconds to compile and to simulate."""
    compile = partial(qwoptics.compile, optimize=optimize, verify=verify)
    simulate(compile(build(4)))  # loads what is imported on first use
    program = build(size)
    compiling, netlist = timed(lambda: compile(program))
    simulating, probabilities = timed(lambda: simulate(netlist).probabilities)
    agree("the sum of the probabilities", probabilities.array.sum(), 1)
    return programs.parts(netlist), compiling, simulating


def _part_by_part(netlist: Netlist) -> np.ndarray:
    """The plain way: a numpy product for each part."""
    state = np.zeros((2, netlist.paths), complex)
    state[0, 0] = 1
    for layer in netlist.layers():
        if layer.kind.role == "permuter":
            state[:, layer.others] = state[:, layer.paths]
        elif layer.kind.role == "plate":
            for path, jones in zip(layer.paths.tolist(), layer.kind.jones(layer.degrees), strict=True):
                state[:, path] = jones @ state[:, path]
        else:
            mixing = np.array(layer.kind.mixing[0], complex)
            for pair in np.stack([layer.paths, layer.others], axis=1):
                state[:, pair] = state[:, pair] @ mixing
    return state


def literal() -> str:
    (parts, compiling, simulating), peak = alone(_run, programs.bernstein_vazirani, 20, False, False)
    small = unverified(programs.bernstein_vazirani(12), optimize=False)
    plain, state = best(lambda: _part_by_part(small))
    agree("the loop over parts", state.ravel(), simulate(small).state)
    each, plain_each = (compiling + simulating) / parts, plain / programs.parts(small)
    rows = [
        [
            "qwoptics, 20 bits",
            parts,
            duration(compiling),
            duration(simulating),
            duration(each),
            megabytes(peak),
        ],
        [
            "a numpy loop over parts, 12 bits",
            programs.parts(small),
            "",
            duration(plain),
            duration(plain_each),
            "",
        ],
    ]
    header = ["Bernstein-Vazirani", "parts", "compile", "simulate", "for each part", "peak memory"]
    ratios = [f"{figure(plain_each / each)}× faster", ""]
    return table(
        [*header, "beside the loop"], [[*row, ratio] for row, ratio in zip(rows, ratios, strict=True)]
    )


GROWING: list[tuple[str, Build, bool, tuple[int, ...], str]] = [
    ("Bernstein-Vazirani", programs.bernstein_vazirani, True, (17, 20, 23), "{} bits"),
    ("Bernstein-Vazirani, `-O0`", programs.bernstein_vazirani, False, (17, 20, 23), "{} bits"),
    ("Hadamard walk", programs.hadamard_walk, True, (1000, 3162), "{:,} steps"),
    ("Hadamard walk, `-O0`", programs.hadamard_walk, False, (1000, 3162), "{:,} steps"),
    ("unitary", programs.unitary, True, (128, 404), "{0} × {0}"),
]


def _run_unlimited(build: Build, size: int, optimize: bool) -> tuple[int, float, float]:
    with qwoptics.limited(parts=10**9):
        return _run(build, size, optimize, verify=True)


def growth() -> str:
    rows = []
    for job, build, optimize, sizes, unit in GROWING:
        before = None
        for size in sizes:
            (parts, compiling, simulating), peak = alone(_run_unlimited, build, size, optimize)
            each = (compiling + simulating) / parts
            times = [duration(each), f"{each / before:.2f}×" if before else ""]
            rows.append([job * (size == sizes[0]), unit.format(size), parts, *times, megabytes(peak)])
            before = each
    return table(["job", "size", "parts", "for each part", "beside the row above", "peak memory"], rows)


VERIFIED: list[tuple[str, Build, int, bool]] = [
    ("8-bit Bernstein-Vazirani, `-O0`", programs.bernstein_vazirani, 8, False),
    ("20-bit Bernstein-Vazirani, `-O0`", programs.bernstein_vazirani, 20, False),
    ("20-bit Bernstein-Vazirani", programs.bernstein_vazirani, 20, True),
    ("1,000-step Hadamard walk", programs.hadamard_walk, 1000, True),
    ("128 × 128 unitary", programs.unitary, 128, True),
]


def _verifying(program: Program, optimize: bool) -> float:
    """What verification takes, in simulations of the bench."""
    netlist = unverified(program, optimize=optimize)
    (verifying, _), (simulating, _) = in_turn(
        7, (lambda: certify(program, netlist), None), (lambda: simulate(netlist).probabilities, None)
    )
    return verifying / simulating


def verification() -> str:
    rows = [[job, figure(_verifying(build(size), optimize))] for job, build, size, optimize in VERIFIED]
    return table(["bench", "verifying, in simulations"], rows)


def _small_program(number: int, rng: np.random.Generator) -> str:
    """By turns an algorithm, a walk and a gate circuit, each with a function or angles of its own."""
    table, (first, second) = "".join(rng.permutation(list("01" * 8))), rng.uniform(0, 3, 2)
    return (
        f"algorithm: deutsch-jozsa\noracle: {{table: {table}}}\nexpect: {{answer: balanced}}\n",
        "graph: line\ninput: {site: 0, coin: 0}\nsteps:\n- repeat: 4\n  steps:\n"
        f"  - coin: {{ry: {first}}}\n  - shift: {{0: -1, 1: 1}}\n",
        f"qubits: 3\ninput: 000\nsteps:\n- {{gate: ry, angle: {first}, qubits: [0]}}\n"
        f"- {{gate: cx, qubits: [0, 1]}}\n- {{gate: rx, angle: {second}, qubits: [2]}}\n",
    )[number % 3]


def _check(files: int) -> tuple[float, float]:
    """The seconds to check them, and only to parse them."""
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{number}.yaml") for number in range(files)]
        for number, path in enumerate(paths):
            path.write_text(_small_program(number, rng))
        for path in paths[:3]:
            check(path)
        seconds, findings = timed(lambda: [found for path in paths for found in check(path)])
        parsing, _ = timed(lambda: all(yaml.safe_load(path.read_text()) for path in paths))
    if findings:
        raise SystemExit(f"check reports {findings[0]}")
    return seconds, parsing


def checking() -> str:
    rows = []
    for files in (200, 2000):
        (seconds, parsing), peak = alone(_check, files)
        rows.append(
            [files, duration(seconds / files), f"{figure(seconds / parsing)}× its time", megabytes(peak)]
        )
    return table(["small programs checked", "for each file", "beside `yaml.safe_load`", "peak memory"], rows)


def _write(path: Path) -> tuple[int, float]:
    netlist = unverified(programs.hadamard_walk(1000))
    chunks = json_chunks if path.suffix == ".json" else yaml_chunks
    with path.open("w", encoding="utf-8") as file:
        return programs.parts(netlist), timed(lambda: file.writelines(chunks(netlist)))[0]


def _read(path: Path) -> tuple[np.ndarray, float]:
    seconds, netlist = timed(lambda: load(path))
    return simulate(netlist).state, seconds


def files() -> str:
    wanted, rows = simulate(unverified(programs.hadamard_walk(1000))).state, []
    with tempfile.TemporaryDirectory() as folder:
        for name in ("YAML", "JSON"):
            path = Path(folder, f"walk.{name.lower()}")
            (parts, writing), writer = alone(_write, path)
            (state, reading), reader = alone(_read, path)
            agree(f"the {name} file", state, wanted)
            times = [duration(writing), megabytes(writer), duration(reading), megabytes(reader)]
            rows.append([name, parts, megabytes(path.stat().st_size), *times])
    return table(["netlist", "parts", "file", "write", "peak memory", "read", "peak memory"], rows)


def loop_file() -> str:
    """Reading a loop whose bulk is one modulator's schedule, beside cubes in a file of the same size."""
    rng, on = np.random.default_rng(0), np.arange(4096)
    schedule = *modulator(rng.uniform(0, 180, (870, 880)), 45), *displacer(DELAY, 1)
    columns = (
        (*plates(QWP, on, rng.uniform(0, 180, len(on))), *couplers(BS, on[::2], on[1::2])) for _ in range(49)
    )
    benches = [
        Netlist(len(on), tuple(Stage("column", layers) for layers in columns)),
        Netlist(880, (Stage("loop", schedule, rounds=870),), target="loop"),
    ]
    texts = ["".join(yaml_chunks(bench)) for bench in benches]
    times = [best(partial(qwoptics.loads, text))[0] for text in texts]
    rows = [
        [bench.target, megabytes(len(text)), duration(seconds), f"{figure(seconds / times[0])}×"]
        for bench, text, seconds in zip(benches, texts, times, strict=True)
    ]
    return table(["netlist", "file", "read", "beside cubes"], rows)
