"""How fast `tolerance` runs, and what it says of the two schemes."""

from functools import partial

from benchmarks import programs
from benchmarks.measuring import best, duration, table
from qwoptics import Netlist, compile, from_dict, tolerance
from qwoptics.optics.hardware import TYPICAL

SCHEMES = ("ancilla", "no-ancilla")
LEVELS = {"literal": False, "optimized": True}


def _bench(bits: int, scheme: str, optimize: bool) -> Netlist:
    return compile(programs.bernstein_vazirani(bits, scheme), optimize=optimize)


def trials() -> str:
    rows = []
    for scheme in SCHEMES:
        for level, optimize in LEVELS.items():
            bench = partial(_bench, 6, scheme, optimize)
            seconds, _ = best(partial(tolerance, hardware=TYPICAL, trials=10_000, seed=1), bench)
            rows.append([f"{scheme}, {level}", programs.parts(bench()), duration(seconds)])
    return table(["six-bit Bernstein-Vazirani", "parts", "10,000 trials, with the sensitivities"], rows)


def _compared(algorithm: str, digit: str, optimize: bool) -> str:
    rows = []
    for bits in range(2, 9):
        program = {"algorithm": algorithm, "oracle": {"secret": digit * bits}}
        benches = [compile(from_dict({**program, "scheme": scheme}), optimize=optimize) for scheme in SCHEMES]
        found = [tolerance(bench, TYPICAL, trials=4000, seed=1) for bench in benches]
        columns = [
            [programs.parts(bench) for bench in benches],
            [f"{result.detected.mean:.3f}" for result in found],
            [f"{result.fidelity.mean:.4f}" for result in found],
        ]
        rows.append([str(bits), *(cell for column in columns for cell in column)])
    names = [f"{what}, {scheme}" for what in ("parts", "detected", "fidelity") for scheme in SCHEMES]
    return table(["n", *names], rows)


def schemes() -> str:
    jobs = [
        ("Bernstein-Vazirani, secret 1…1", "bernstein-vazirani", "1"),
        ("Deutsch-Jozsa, f = 0", "deutsch-jozsa", "0"),
    ]
    return "\n\n".join(
        f"### {title}, {level}\n\n{_compared(algorithm, digit, optimize)}"
        for title, algorithm, digit in jobs
        for level, optimize in LEVELS.items()
    )
