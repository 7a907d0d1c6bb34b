"""The time and memory to compile and verify one bench for many settings, beside one plain compile."""

from typing import Any

import numpy as np

from benchmarks.measuring import alone, duration, figure, megabytes, table, timed
from qwoptics import compile, count, from_dict

SPLIT_STEP = [
    {"coin": {"ry": "a if x <= 0 else 3*pi/4"}},
    {"shift": {0: 1}},
    {"coin": {"ry": "pi/2"}},
    {"shift": {1: -1}},
]
WALK = {"graph": "line", "input": {"site": 0, "coin": "H"}, "measure": "sites"}
LAYER = [
    {"gate": "ry", "angle": "a", "qubits": [0, 1, 2]},
    *({"gate": "cx", "qubits": [k, k + 1]} for k in (0, 1)),
]

JOBS: dict[str, dict[str, Any]] = {
    f"20 split steps, on {target}": WALK | {"target": target, "steps": [{"repeat": 20, "steps": SPLIT_STEP}]}
    for target in ("cubes", "displacers", "loop")
} | {
    "two layers of gates on 3 qubits, on cubes": {
        "qubits": 3,
        "input": "000",
        "measure": "all",
        "steps": 2 * LAYER,
    }
}


def _compiled(job: str, settings: int) -> tuple[float, int]:
    """The seconds and the parts. The angles include the special values 0 and π."""
    program = from_dict(JOBS[job] | {"parameters": {"a": 1}})
    for warm_up in None, {"a": [1, 2]}:
        compile(program, sweep=warm_up)
    sweep = {"a": np.linspace(0, np.pi, settings)} if settings > 1 else None
    seconds, bench = timed(lambda: compile(program, sweep=sweep))
    return seconds, count(bench).total


def report() -> str:
    rows: list[list[str | int]] = []
    for job in JOBS:
        found = {settings: alone(_compiled, job, settings) for settings in (1, 100, 1000)}
        for settings, ((seconds, parts), peak) in found.items():
            ratio = figure(seconds / found[1][0][0])
            rows.append([job, settings, parts, duration(seconds), ratio, megabytes(peak)])
    return table(["program", "settings", "parts", "time", "in plain compiles", "peak memory"], rows)
