"""How fast `tolerance` runs, and what it says of the two schemes."""

from functools import partial

from benchmarks import programs
from benchmarks.measuring import agree, best, duration, figure, in_turn, table
from qwoptics import Netlist, Tolerance, compile, from_dict, simulate, tolerance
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


def history() -> str:
    """Both sides compile, verify and run the bench. The history also reads it after each step."""
    steps = [{"repeat": 200, "steps": [{"coin": "hadamard"}, {"shift": {0: -1, 1: 1}}]}]
    walk = {"graph": "line", "input": {"site": 0, "coin": "L"}, "steps": steps, "measure": "sites"}
    program = from_dict(walk | {"target": "displacers"})
    (plain, wanted), (stepwise, found) = in_turn(
        5,
        (lambda: simulate(program, hardware=TYPICAL).probabilities, None),
        (lambda: simulate(program, hardware=TYPICAL).history[-1].probabilities, None),
    )
    agree("the history's last step", found.array, wanted.array)
    row = ["200 steps on displacers", duration(plain), duration(stepwise), f"{figure(stepwise / plain)}×"]
    return table(["with `typical` parts", "the plain run", "with its history", "ratio"], [row])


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
    for bits in (2, 4, 6, 8):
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
