"""`count` and `expect` know the level."""

import pytest

from qwoptics.compiler.backends.cubes.search import searcher

TURN = "qubits: 2\ninput: 00\nsteps: [{gate: ry, angle: 1, qubits: [1]}]\nmeasure: all\n"


@pytest.fixture(autouse=True)
def no_block_search(monkeypatch):
    monkeypatch.setattr(searcher, "BUDGET", 0)


def test_count_shows_the_level_asked_for(shell):
    shell.save(TURN)
    totals = [shell.json(f"count p.yaml -O{level}")["rows"][0]["optimized"]["total"] for level in (1, 2)]
    assert totals[0] > totals[1] == 1
    assert "-O1 or -O2" in shell("count p.yaml -O0", status=2).stderr


def test_a_budget_is_for_the_level_beside_it(shell):
    for more, status in (("", 1), (", optimize: 2", 0), (", optimize: 0", 1)):
        shell("check " + shell.save(TURN + "expect: {max_parts: {total: 1}" + more + "}"), status=status)
    assert "'3'" in shell("check " + shell.save(TURN + "expect: {optimize: 3}"), status=1).stdout
