"""How fast `tolerance` runs, and what it says of the two schemes."""

from functools import partial

from benchmarks import programs
from benchmarks.measuring import best, duration, table
from qwoptics import Netlist, Tolerance, compile, from_dict, tolerance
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


def _compared(algorithm: str, digit: str) -> str:
    figures = {
        "parts": lambda bench, _: f"{programs.parts(bench):,}",
        "detected": lambda _, found: f"{found.detected.mean:.3f}",
        "fidelity": lambda _, found: f"{found.fidelity.mean:.4f}",
    }

    def measured(bits: int, scheme: str, optimize: bool) -> tuple[Netlist, Tolerance]:
        program = from_dict({"algorithm": algorithm, "scheme": scheme, "oracle": {"secret": digit * bits}})
        bench = compile(program, optimize=optimize)
        return bench, tolerance(bench, TYPICAL, trials=4000, seed=1)

    rows = []
    for bits in range(2, 9):
        levels = [[measured(bits, scheme, optimize) for scheme in SCHEMES] for optimize in LEVELS.values()]
        cells = [" → ".join(show(*one) for one in pair) for show in figures.values() for pair in levels]
        rows.append([str(bits), *cells])
    return table(["n", *(f"{name}, {level}" for name in figures for level in LEVELS)], rows)


def schemes() -> str:
    """Each cell is the figure with the ancilla, and then without."""
    return (
        f"Bernstein-Vazirani, with the secret 1…1:\n\n{_compared('bernstein-vazirani', '1')}\n\n"
        f"Deutsch-Jozsa, with f = 0:\n\n{_compared('deutsch-jozsa', '0')}"
    )
