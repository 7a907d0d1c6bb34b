"""Whether a function keeps the promise of its algorithm, and all the functions that do."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from itertools import chain, combinations, permutations, product

import numpy as np
from numpy.typing import ArrayLike

from qwoptics.core.diagnostics import Diagnostic, warning
from qwoptics.core.labels import bit_string
from qwoptics.walk.functions import Function, marking, parity, periodic
from qwoptics.walk.program import Program


def broken_promise(program: Program) -> Diagnostic | None:
    """A warning that says how the program's function breaks the promise, if it does."""
    if program.algorithm is None or program.function is None:
        return None
    how = _PROMISES[program.algorithm](program.function)
    return warning("promise", how, program.function.span) if how else None


def all_functions(algorithm: str | None, like: Function) -> tuple[int, Iterable[ArrayLike]]:
    """How many functions of the same size keep the promise, and their truth tables, which are made lazily.

    Bernstein-Vazirani has one for each secret, Grover those that mark as many inputs as `like` does, and an
    oracle alone has every function. Counts over 10^18 are lower bounds.
    """
    bits, rows, values = like.bits, len(like.table), 1 << like.outputs
    if algorithm == "bernstein-vazirani":
        return rows, (parity(secret, bits).table for secret in range(rows))
    if algorithm == "grover":
        marked = int(like.table.sum())
        count = math.comb(rows, min(marked, rows - marked, 64))
        return count, (
            marking(np.array(some, np.intp), bits).table for some in combinations(range(rows), marked)
        )
    if bits > 6:
        return 2**64, ()
    if algorithm == "simon":
        pairs = [np.unique(periodic(period, bits).table, return_inverse=True)[1] for period in range(1, rows)]
        tables = (
            np.array(outputs)[pair] for pair in pairs for outputs in permutations(range(values), rows // 2)
        )
        return len(pairs) * math.perm(values, rows // 2), tables
    if algorithm is None:
        return values**rows, (table for table in product(range(values), repeat=rows))
    balanced = (1 - marking(np.array(zeros), bits).table for zeros in combinations(range(rows), rows // 2))
    return 2 + math.comb(rows, rows // 2), chain([[0] * rows, [1] * rows], balanced)


def _constant_or_balanced(function: Function) -> str | None:
    ones, rows = int(function.table.sum()), len(function.table)
    if ones in (0, rows, rows // 2):
        return None
    return f"the function is neither constant nor balanced: it is 1 on {ones:,} of {rows:,} inputs"


def _linear(function: Function) -> str | None:
    """The complement of s·x passes too: it differs by a global sign, and gives the same secret."""
    table, bits = function.table ^ function.table[0], function.bits
    secret = sum(int(table[1 << place]) << place for place in range(bits))
    wrong = np.flatnonzero(table != parity(secret, bits).table)
    if not len(wrong):
        return None
    return (
        f"the function is not s·x for any secret s: its inputs with a single 1 give s = "
        f"{bit_string(secret, bits)}, and {len(wrong):,} of {len(table):,} rows disagree, "
        f"the first at {bit_string(int(wrong[0]), bits)}"
    )


def _two_to_one(function: Function) -> str | None:
    table, bits = function.table, function.bits
    _, groups, sizes = np.unique(table, return_inverse=True, return_counts=True)
    odd = np.flatnonzero(sizes[groups] != 2)
    if len(odd):
        first, times = bit_string(int(odd[0]), bits), int(sizes[groups[odd[0]]])
        return f"the function is not two-to-one: the value of f({first}) occurs on {times:,} of its inputs"
    period = int(np.flatnonzero(table == table[0])[1])
    wrong = np.flatnonzero(table != table[np.arange(len(table)) ^ period])
    if not len(wrong):
        return None
    return (
        f"the function has no single period: f({bit_string(0, bits)}) gives {bit_string(period, bits)}, "
        f"which does not hold at {bit_string(int(wrong[0]), bits)}"
    )


def _marks_a_few(function: Function) -> str | None:
    marked, rows = int(function.table.sum()), len(function.table)
    if not marked:
        return "the function marks no input, so there is nothing to find"
    if 2 * marked >= rows:
        return (
            f"the function marks {marked:,} of {rows:,} inputs, and the search can single out only under half"
        )
    return None


_PROMISES: dict[str, Callable[[Function], str | None]] = {
    "deutsch": _constant_or_balanced,
    "deutsch-jozsa": _constant_or_balanced,
    "bernstein-vazirani": _linear,
    "simon": _two_to_one,
    "grover": _marks_a_few,
}
