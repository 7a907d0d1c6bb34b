"""A phase diagram by `sweep`, beside the batched numpy loop that a researcher would write."""

from typing import Any

import numpy as np

from benchmarks.measuring import agree, alone, duration, figure, in_turn, megabytes, table, timed
from qwoptics import Program, from_dict, sweep

STEPS = 30
SITES = np.arange(-STEPS, STEPS + 1)


def split_step() -> Program:
    outer, middle = {"coin": {"ry": "outer"}}, {"coin": {"ry": "middle"}}
    program = from_dict(
        {
            "graph": "line",
            "target": "displacers",
            "parameters": {"outer": 1, "middle": 1},
            "input": {"site": 0, "coin": "H"},
            "steps": [
                {"repeat": STEPS, "steps": [outer, {"shift": {0: 1}}, middle, {"shift": {1: -1}}, outer]}
            ],
            "observe": {"chiral": {"sites": "x", "coin": "X"}},
            "measure": "sites",
        }
    )
    assert isinstance(program, Program)
    return program


def _angles(points: int) -> dict[str, Any]:
    return {"outer": np.linspace(0, np.pi, points), "middle": np.linspace(0, 2 * np.pi, points)}


def by_hand(points: int) -> tuple[Any, Any]:
    """The observable as [outer, middle], and the probabilities as [site, outer, middle]."""
    grids = np.meshgrid(*_angles(points).values(), indexing="ij")
    outer, middle = ((np.cos(each / 2), np.sin(each / 2)) for each in grids)
    h, v = np.zeros((2, len(SITES), points, points), complex)
    h[STEPS] = 1

    def turned(cos: Any, sin: Any) -> tuple[Any, Any]:
        return cos * h - sin * v, sin * h + cos * v

    for _ in range(STEPS):
        h, v = turned(*outer)
        h = np.roll(h, 1, axis=0)
        h, v = turned(*middle)
        v = np.roll(v, -1, axis=0)
        h, v = turned(*outer)
    return np.tensordot(SITES, 2 * (h.conj() * v).real, 1), abs(h) ** 2 + abs(v) ** 2


def _observed(points: int) -> Any:
    return sweep(split_step(), _angles(points)).observed["chiral"]


def _probabilities(points: int) -> Any:
    found = sweep(split_step(), _angles(points)).probabilities
    return np.array([found[str(site)] for site in SITES])


def _timed_observed(points: int) -> float:
    return timed(lambda: _observed(points))[0]


def report() -> str:
    jobs = (lambda: by_hand(101), lambda: _observed(101), lambda: _probabilities(101))
    (theirs, wanted), *ours = in_turn(3, *((job, None) for job in jobs))
    names = "an observable", "the probabilities, from the verified bench of displacers"
    rows = []
    for name, (seconds, found), right in zip(names, ours, wanted, strict=True):
        agree(name, found, right)
        rows.append([name, duration(seconds), duration(theirs), figure(seconds / theirs)])
    speed = table(["30 split steps on 101 × 101 angles", "qwoptics", "numpy by hand", "ratio"], rows)
    sizes = {points: alone(_timed_observed, points) for points in (101, 1001)}
    growth = [
        [f"{points**2:,}", duration(seconds), megabytes(peak)] for points, (seconds, peak) in sizes.items()
    ]
    return f"{speed}\n\n{table(['points of the observable', 'time', 'peak memory'], growth)}"
