"""Generalized measurements, held to elements that are worked out here."""

from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.stats import ortho_group, unitary_group

import qwoptics
from qwoptics import make
from qwoptics.cli.main import cli
from qwoptics.compiler.backends.cubes import measurement as cubes
from qwoptics.compiler.synthesis.splitting import Rows

TARGETS = ["cubes", "displacers"]
BELL = np.array([[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0], [0, 1, -1, 0]]) / 2**0.5
GATES = [make.gate("h", 1), make.gate("cx", 1, 0), make.gate("ry", 1, angle=0.4), make.gate("t", 0)]


def vectors(count, size=2, seed=0):
    return unitary_group.rvs(count, random_state=seed)[:, :size]


def grouped(rows, cuts):
    return [part.conj().T @ part for part in np.split(rows, cuts)]


def as_matrices(elements):
    return [np.outer(each, np.conj(each)) if np.ndim(each) == 1 else np.array(each) for each in elements]


def program(elements, steps=(), **more):
    return make.circuit(len(elements[0]).bit_length() - 1, steps, measure=make.povm(elements), **more)


def effects(netlist):
    """The element of each label, from the matrix of a bench without a source."""
    matrix, watched = qwoptics.matrix(netlist), netlist.outcomes.ravel()
    return [matrix[watched == k].conj().T @ matrix[watched == k] for k in range(len(netlist.watching.labels))]


def stage_alone(netlist):
    only = {"stages": netlist.stages[-1:], "entrances": netlist.measured_paths}
    return replace(netlist, source=None, preserve="elements", **only)


def last_parts(netlist):
    return [(p.type, p.paths, p.degrees) for p in stage_alone(netlist).parts()]


def measuring(elements, target, **options):
    netlist = qwoptics.compile(program(elements), target=target, verify=False, **options)
    np.testing.assert_allclose(effects(netlist), as_matrices(elements), atol=1e-11)
    return qwoptics.count(netlist)


@pytest.mark.parametrize("count", [2, 3, 4, 5, 6, 7, 8, 21])
def test_rank_one_outcomes_of_the_polarization_are_within_their_counts(count):
    for elements in vectors(count), ortho_group.rvs(count, random_state=1)[:, :2]:
        assert measuring(elements, "cubes").total <= 4 * count - 6 + count % 2
        assert measuring(elements, "displacers").total <= 6 * count - 10


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize(
    ("size", "rows", "cuts", "most"),
    [
        (2, 4, [2], 6),
        (2, 5, [1, 3], 14),
        (4, 5, [1, 2, 3, 4], 40),
        (4, 7, [1, 4], 60),
        (8, 11, [1, 2, 6], 190),
    ],
)
def test_elements_of_any_rank(target, size, rows, cuts, most):
    assert measuring(grouped(vectors(rows, size), cuts), target).total <= most


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("faint", [0, 1e-15, 1e-12, 1e-8, 1e-4])
def test_zero_parallel_and_faint_elements(target, faint):
    turn, rest = vectors(2, seed=3), (1 - faint**2) ** 0.5
    for rows in (
        [[faint, 0], [rest, 0], [0, 1], [0, 0]],
        [[0.6, 0], [0.8 * rest, 0.8 * faint], [-0.8 * faint, 0], [0, (1 - 0.64 * faint**2) ** 0.5]],
        [[rest, 0], [0, rest], [faint, 0], [0, 0.6 * faint], [0, 0.8 * faint]],
    ):
        exact = np.linalg.qr(np.array(rows))[0]
        for elements in exact, exact @ turn, exact[::-1] @ turn:
            measuring(elements, target)


@pytest.mark.parametrize(
    ("elements", "most"),
    [
        (np.eye(4)[[2, 0, 3, 1]], 0),
        (BELL, 3),
        ([np.diag([1, 0, 0, 1]), np.diag([0, 1, 1, 0])], 0),
        ([np.eye(4)], 0),
        (vectors(4, 4), 14),
    ],
)
def test_a_projective_measurement_takes_no_more_paths(elements, most):
    counted = measuring(elements, "cubes")
    assert counted.paths == 2
    assert counted.total <= most
    assert (measuring(elements, "displacers").total > 0) == (most > 0)


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("level", [0, 1])
def test_the_stage_is_the_same_for_every_input(target, level):
    elements = grouped(vectors(6, 4), [1, 3])
    steps = qwoptics.matrix(qwoptics.compile(make.circuit(2, GATES), optimize=0))
    whole = qwoptics.compile(program(elements, GATES), target=target, optimize=level)
    np.testing.assert_allclose(effects(whole), [steps.conj().T @ e @ steps for e in elements], atol=1e-11)
    for state in np.eye(4)[0], np.eye(4)[3], vectors(4)[:, 0]:
        netlist = qwoptics.compile(program(elements, GATES, input=state), target=target, optimize=level)
        assert last_parts(netlist) == last_parts(whole)
        np.testing.assert_allclose(effects(stage_alone(netlist)), elements, atol=1e-11)
        wanted = [np.vdot(steps @ state, each @ steps @ state).real for each in elements]
        np.testing.assert_allclose(qwoptics.simulate(netlist).probabilities.array, wanted, atol=1e-11)


@pytest.mark.parametrize("given", [None, "0"])
@pytest.mark.parametrize(
    ("target", "options"),
    [("cubes", {}), ("cubes", {"optimize": 2}), ("cubes", {"adjacent": True}), ("displacers", {})],
)
def test_compiling_again_keeps_the_measurement(given, target, options):
    elements, steps = vectors(7), [make.gate("h", 0), make.gate("h", 0)]
    first = qwoptics.compile(program(elements, steps, input=given), optimize=0, target=target)
    stored = qwoptics.loads(qwoptics.dumps(first))
    again = qwoptics.compile(stored, **options)
    assert stored == first
    assert qwoptics.count(again).total == qwoptics.count(first).total - 2
    assert again.preserved == ("probabilities" if given else "elements")
    np.testing.assert_allclose(effects(stage_alone(again)), as_matrices(elements), atol=1e-11)


def test_the_search_leaves_the_polarization_where_it_is():
    netlist = qwoptics.compile(program(BELL, GATES, input="00"), optimize=2)
    assert netlist.polarization_qubit == 0
    np.testing.assert_allclose(effects(stage_alone(netlist)), as_matrices(BELL), atol=1e-11)


@pytest.mark.parametrize("target", TARGETS)
def test_loss_dephasing_and_absorption_before_it(target):
    elements = as_matrices(vectors(5, 4))
    steps = [make.dephase(0.3), make.loss(0.2), make.absorb(["1"])]
    state = vectors(4, seed=5)[:, 0]
    density = np.outer(state, state.conj()) * (0.7 + 0.3 * np.eye(4)) * 0.8
    kept = density * np.outer([1, 0, 1, 0], [1, 0, 1, 0])
    wanted = [*(np.trace(each @ kept).real for each in elements), np.trace(density - kept).real]
    own = replace(program(elements, steps, input=state), target=target)
    whole = qwoptics.compile(program(elements, steps), target=target)
    result = qwoptics.simulate(own)
    for found in result, result.history[-1], qwoptics.simulate(whole, input=state):
        np.testing.assert_allclose(found.probabilities.array, wanted, atol=1e-11)


@pytest.mark.parametrize("given", [None, "0"])
def test_a_stage_that_is_right_only_for_h_fails_verification(given, monkeypatch):
    build = cubes.build
    monkeypatch.setattr(
        cubes,
        "build",
        lambda rows, search: build(Rows(rows.matrix * [1, -1], rows.outcomes), search=search),
    )
    trine = make.circuit(1, [], input=given, measure=make.povm("trine"))
    wrong = qwoptics.compile(trine, verify=False)
    assert qwoptics.simulate(wrong).probabilities.array == pytest.approx([2 / 3, 1 / 6, 1 / 6])
    for check in lambda: qwoptics.compile(trine), lambda: qwoptics.verify(trine, wrong):
        with pytest.raises(qwoptics.Error, match="the elements differ"):
            check()


def test_a_stage_that_is_only_named_measure_is_optimized_as_any_other():
    plain = make.circuit(1, [make.barrier("measure"), make.gate("z", 0)], input="0", measure="all")
    literal = qwoptics.loads(qwoptics.dumps(qwoptics.compile(plain, optimize=0)))
    assert [qwoptics.count(each).total for each in (literal, qwoptics.compile(literal))] == [1, 0]


def test_a_layout_has_the_parts_for_the_polarization_that_is_not_sent():
    weak = [np.diag([0.7, 0.4]), np.diag([0.3, 0.6])]
    benches = [qwoptics.compile(program(weak, input=given)) for given in (None, "0")]
    placed = [{each.name for each in qwoptics.layout(bench).elements if each.name} for bench in benches]
    assert placed[0] == placed[1] >= {part.name for part in benches[0].parts()}


def test_numbered_outcomes_are_not_shown_as_sites():
    shown = CliRunner().invoke(cli, ["run", "-"], input="qubits: 1\nmeasure: {povm: trine}").output
    assert shown.startswith("outcome")
    assert "mean" not in shown


def test_a_loop_is_refused_at_the_measurement():
    with pytest.raises(qwoptics.Error, match="a loop cannot hold") as caught:
        qwoptics.compile(qwoptics.loads("qubits: 1\nmeasure: {povm: sic}"), target="loop")
    assert caught.value.diagnostics[0].span.line == 2
