"""A program written out as coins, shifts and barriers, with each coin in the paper's form C(p, q, r, θ)."""

from __future__ import annotations

import cmath
import json
import math
import re
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
import yaml

from qwoptics.core import limits
from qwoptics.core.arrays import Complexes
from qwoptics.core.diagnostics import fault
from qwoptics.core.labels import bit_string
from qwoptics.formats.program.coin_reader import FIXED
from qwoptics.formats.program.observables import Weight
from qwoptics.formats.syntax.chance import SEED
from qwoptics.formats.syntax.expressions import CONSTANTS
from qwoptics.optics.targets import DEFAULT
from qwoptics.walk import coins, spaces
from qwoptics.walk.observables import Observable
from qwoptics.walk.povm import Povm
from qwoptics.walk.program import Input, Measure, Program
from qwoptics.walk.rewrite import Pattern, as_walk
from qwoptics.walk.steps import Barrier, Coin, Fixed, Listed, Shift, Step

ROUNDING = 1e-14
MOST_LISTED = 16
"""More sites than this are given by a condition on `x`, where one describes them."""

_PI = math.pi
_ORACLE_COINS = (
    (coins.Z, (_PI / 2, _PI / 2, 0, _PI)),
    (-coins.Z, (_PI / 2, _PI / 2, 0, 0)),
    (-coins.IDENTITY, (_PI, 0, 0, 0)),
)
"""The paper's O1, O2 and O3. A matrix has several sets of angles, and these are the ones that it prints."""

_BARE = re.compile(r"(?!(?:yes|no|on|off|true|false|null|y|n)\Z)(?:-?(?:\d+\*)?pi(?:/\d+)?|[a-z][a-z-]*)")

_Fields = dict[str, Any]


def walk_document(program: Program) -> _Fields:
    """The program as JSON data."""
    walk = as_walk(program)
    fields = _distinct_steps(walk)
    return {**_head(walk), "steps": [fields[step] for step in walk.steps], **_tail(walk)}


def walk_yaml(program: Program) -> str:
    walk = as_walk(program)
    texts = {step: "  - " + _block(fields, "    ") for step, fields in _distinct_steps(walk).items()}
    steps = "steps:\n" + "".join(map(texts.__getitem__, walk.steps)) if walk.steps else "steps: []\n"
    return _block(_head(walk), "") + steps + _block(_tail(walk), "")


def _distinct_steps(walk: Program) -> dict[Step, _Fields]:
    """The fields of each step. A program too long to be read again is refused."""
    known: dict[Step, _Fields] = {}
    size = 0
    for step, count in Counter(walk.steps).items():
        known[step] = _step(step, walk.space)
        size += count * (len(json.dumps(known[step])) + 8)
        if size > limits.FILE_BYTES:
            message = f"written as coins and shifts, this is over the limit of {limits.FILE_BYTES >> 20} MB"
            raise fault("limit", message, walk.span)
    return known


def _head(walk: Program) -> _Fields:
    head = {key: text for key, text in (("name", walk.name), ("description", walk.description)) if text}
    head |= {"target": walk.target} if walk.target != DEFAULT.name else {}
    space = walk.space
    place = {"qubits": space.qubits} if isinstance(space, spaces.Register) else {"graph": _graph(walk)}
    return {**head, **place, **({"input": _input(walk.input, space)} if walk.input else {})}


def _tail(walk: Program) -> _Fields:
    observe = {name: _observable(each, walk.space) for name, each in walk.observe.items()}
    weights = [each.sites.formula for each in walk.observe.values() if isinstance(each.sites, Weight)]
    named = {word: value for formula in weights for word, value in formula.constants.items()}
    seed = {"seed": named.pop(SEED)} if SEED in named else {}
    parameters = {
        word: _numbers(value)
        for word, value in named.items()
        if not np.array_equal(value, CONSTANTS.get(word.lower(), np.nan))
    }
    optional = {"observe": observe, "parameters": parameters}
    return _measure(walk) | {key: value for key, value in optional.items() if value} | seed


def _numbers(value: Any) -> Any:
    return [*map(_numbers, value)] if np.ndim(value) else _number(complex(value))


def _observable(observable: Observable, space: spaces.Space) -> _Fields:
    fields: _Fields = {}
    if observable.sites is not None:
        weights = observable.weights(space)
        if isinstance(observable.sites, Weight):
            fields["sites"] = observable.sites.formula.expression.text
        else:
            fields["sites"] = [_site(site, space) for site in np.flatnonzero(weights).tolist()]
    if observable.coin is not None or not fields:
        matrix = coins.IDENTITY if observable.coin is None else observable.coin
        name = next((name for name in "XYZ" if (matrix == FIXED[name]).all()), None)
        fields["coin"] = name or {"matrix": _numbers(matrix)}
    return fields


def _measure(walk: Program) -> _Fields:
    match walk.measure:
        case None:
            return {}
        case Measure(povm=Povm() as povm):
            return {"measure": {"povm": {label: _element(povm, k) for k, label in enumerate(povm.labels)}}}
        case Measure("qubits", qubits) if len(set(qubits)) < len(qubits):
            raise fault("unsupported", "a walk cannot measure one qubit into two bits", walk.span)
        case Measure("qubits", qubits):
            return {"measure": {"qubits": list(qubits)}}
    return {"measure": walk.measure.kind}


def _element(povm: Povm, outcome: int) -> list[Any]:
    """A vector if it has rank one."""
    if len(rows := povm.rows[povm.outcomes == outcome]) == 1:
        return [*map(_number, rows[0].conj().tolist())]
    return [[*map(_number, row)] for row in povm.element(outcome).tolist()]


def _edges(space: spaces.Space) -> _Fields:
    sites, states = space.arcs
    ends = space.flip_flopped(sites, states)[0]
    return {"edges": np.stack([sites, ends], axis=1)[sites <= ends].tolist()}


_GRAPHS: dict[str, Callable[[Any], str | _Fields]] = {
    "line": lambda space: "line",
    "plane": lambda space: "plane",
    "cycle": lambda space: {"cycle": space.sites},
    "path": lambda space: {"path": space.sites, **({"edge": "reflect"} if space.reflect else {})},
    "grid": lambda space: {"grid": [space.rows, space.columns]},
    "hypercube": lambda space: {"hypercube": space.width},
    "complete": lambda space: {"complete": space.sites},
    "graph": _edges,
}


def _graph(walk: Program) -> str | _Fields:
    if not walk.space.degrees[-1]:
        raise fault("unsupported", "a list of edges cannot name a last site that has no edge", walk.span)
    return _GRAPHS[walk.space.kind](walk.space)


def _input(start: Input, space: spaces.Space) -> str | _Fields:
    if start.photons:
        photons = [_input(Input.basis(mode), space) for mode in start.photons]
        return {"photons": photons, "overlap": start.overlap}
    amplitudes = np.zeros(2 * space.paths, complex)
    amplitudes[start.modes] = start.amplitudes
    lit = np.flatnonzero(amplitudes)
    if isinstance(space, spaces.Register) and amplitudes[lit].tolist() == [1]:
        return bit_string(int(lit[0]), space.qubits)
    sites = np.unique(space.site_of_path[lit % space.paths])
    if len(sites) == 1:
        coin = amplitudes[space.modes(sites, np.arange(space.degrees[sites[0]]))]
        if np.count_nonzero(coin) == len(lit):
            return {"site": _site(int(sites[0]), space), "coin": [_number(entry) for entry in coin.tolist()]}
    if space.unbounded:
        coins = amplitudes.reshape(2, -1)[:, sites].T.tolist()
        names = (_site(site, space) for site in sites.tolist())
        return {"sites": {name: list(map(_number, coin)) for name, coin in zip(names, coins, strict=True)}}
    arcs = amplitudes[space.modes(*space.arcs)]
    if len(arcs) == len(lit) and (arcs == abs(arcs[0])).all():
        return "uniform"
    return {"amplitudes": [_number(entry) for entry in amplitudes.tolist()]}


def _site(index: int, space: spaces.Space) -> int | str:
    named = isinstance(space, spaces.Register | spaces.Hypercube | spaces.Lattice)
    return space.labels[index] if named else index + space.first


def _step(step: Step, space: spaces.Space) -> _Fields:
    match step:
        case Coin(rule=Fixed(matrix), where=Pattern() as pattern):
            return {"coin": _coin(matrix), "at": _pattern(pattern, space)}
        case Coin(rule=Fixed(matrix), where=Listed(numbers)):
            return {"coin": _coin(matrix), "at": [_site(k, space) for k in space.indices(numbers).tolist()]}
        case Coin(rule=Fixed(matrix)):
            return {"coin": _coin(matrix)}
        case Shift(None):
            return {"shift": "flip-flop"}
        case Shift(moves, along) if moves is not None:
            listed = {state: list(move) if isinstance(move, tuple) else move for state, move in moves.items()}
            return {"shift": listed, **({} if along is None else {"along": along})}
        case Barrier(name):
            return {"barrier": name}
    raise TypeError(f"{step} is not a step of a rewritten walk")


def _pattern(pattern: Pattern, space: spaces.Space) -> str | list[str]:
    bits = [1 << place for place in reversed(range(space.sites.bit_length() - 1))]
    fixed = [bit for bit in bits if bit & pattern.mask]
    if space.sites >> len(fixed) > MOST_LISTED:
        return " and ".join(f"x % {2 * bit} {'>=' if bit & pattern.value else '<'} {bit}" for bit in fixed)
    sites = [pattern.value]
    for bit in bits:
        if bit not in fixed:
            sites = [site + extra for site in sites for extra in (0, bit)]
    return [space.labels[site] for site in sites]


def _coin(matrix: Complexes) -> str | _Fields:
    if len(matrix) == 2:
        return dict(zip(("p", "q", "r", "theta"), map(_angle, _angles(matrix)), strict=True))
    for name, family in (("grover", coins.grover), ("fourier", coins.fourier)):
        if (matrix == family(len(matrix))).all():
            return name
    return {"matrix": [[_number(entry) for entry in row] for row in matrix.tolist()]}


def _angles(matrix: Complexes) -> tuple[float, ...]:
    """p, q, r and θ, with p from -π/2 up to π/2."""
    for known, angles in _ORACLE_COINS:
        if abs(matrix - known).max() < ROUNDING:
            return angles
    (a, b), (c, d) = matrix.tolist()
    p = cmath.phase(a * d - b * c) / 2
    if p > _PI / 2 - ROUNDING:
        p -= _PI
    q, r = (cmath.phase(entry * cmath.exp(-1j * p)) if abs(entry) > ROUNDING else 0 for entry in (a, b))
    return p, q, r, math.atan2(abs(b), abs(a))


def _angle(radians: float) -> str | float:
    """A simple fraction of π where it is one, such as -3*pi/4."""
    whole = 3 * 2**10
    count = round(radians / _PI * whole)
    if abs(radians - count * _PI / whole) > ROUNDING:
        return radians
    if not count:
        return 0
    common = math.gcd(count, whole)
    above, below = abs(count) // common, whole // common
    return "-" * (count < 0) + (f"{above}*pi" if above > 1 else "pi") + (f"/{below}" if below > 1 else "")


def _number(value: complex) -> str | float:
    if value.imag:
        return f"{value.real}{value.imag:+}j"
    return int(value.real) if value.real.is_integer() else value.real


def _block(fields: _Fields, indent: str) -> str:
    return indent.join(f"{key}: {_flow(value)}\n" for key, value in fields.items())


def _flow(value: Any) -> str:
    match value:
        case dict():
            return "{" + ", ".join(f"{_flow(key)}: {_flow(entry)}" for key, entry in value.items()) + "}"
        case list():
            return "[" + ", ".join(map(_flow, value)) + "]"
        case str() if not _BARE.fullmatch(value):
            if value.isascii() and value.isprintable():
                return json.dumps(value)
            return yaml.safe_dump(value, default_style='"', width=math.inf).rstrip("\n")
    return str(value)
