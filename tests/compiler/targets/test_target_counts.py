"""How many parts the constructions take, and what the targets refuse. Every bench is verified too."""

from dataclasses import replace

import numpy as np
import pytest

import qwoptics
from qwoptics.compiler.backends.displacers import parts as displacers
from qwoptics.core.limits import limits
from tests.compiler.support import random_netlist, random_unitary
from tests.compiler.targets.light import clicks_on

RNG = np.random.default_rng(0)
STEP = {"shift": {0: -1, 1: 1}}
ANY, OTHER = ({"coin": {"matrix": random_unitary(RNG, 2)}} for _ in range(2))
ELLIPSE = random_unitary(RNG, 2)[0]
VARYING = {"coin": {"p": "x*t/7", "q": "cos(x)", "r": "t/3", "theta": "1 + sin(x + 2*t)"}}
H = {"coin": "H"}
GROVER_STEP = [{"coin": "grover"}, {"shift": "flip-flop"}]


def walk(coin, length, *step, **more):
    steps = [{"repeat": length, "steps": list(step)}]
    whole = {"graph": "line", "input": {"site": 0, "coin": coin}, "steps": steps, "measure": "sites", **more}
    return {key: value for key, value in whole.items() if value is not None}


def built(program, target, **options):
    return qwoptics.compile(qwoptics.from_dict(program), target=target, **options)


def count(program, target):
    return qwoptics.count(built(program, target))


@pytest.mark.parametrize(
    ("program", "plates", "in_loop"),
    [
        (walk("H", 9, H, STEP), 9, 2),
        (walk("D", 9, {"coin": {"ry": 0.7}}, STEP, measure=None), 9, 4),
        (walk("H", 9, {"coin": {"rx": 0.7}}, STEP), 9, 2),
        (walk("D", 9, H, {"shift": "flip-flop"}), 9, 3),
        (walk("H", 9, H, {"shift": "flip-flop"}, measure=None), 9, 3),
        (walk(ELLIPSE, 9, ANY, {"shift": "flip-flop"}, measure=None), 18, 6),
        (walk(ELLIPSE, 9, ANY, STEP), 10, 4),
        (walk(ELLIPSE, 9, ANY, STEP, measure=None), 18, 6),
        (walk("H", 9, H, STEP, {"absorb": [-1]}), 9, 2),
        (walk("H", 9, H, STEP, {"dephase": 0.2}), 9, 2),
        (walk("H", 9, H, {"loss": {1: 0.2}}, STEP), 18, 3),
    ],
)
def test_one_coin_is_wide_plates_and_no_modulator(program, plates, in_loop):
    crystals, loop = count(program, "displacers"), count(program, "loop")
    assert crystals.displacer == 9 and crystals.total <= 9 + plates and crystals.paths <= 10
    assert loop.total <= in_loop and (loop.delay, loop.modulator) == (1, 0)


@pytest.mark.parametrize("measure", ["sites", "all", None])
def test_coins_about_one_axis_take_one_modulator(measure):
    turn = {"coin": {"ry": "sin(3*x + t)"}}
    parts = count(walk(ELLIPSE, 20, ANY, turn, OTHER, STEP, measure=measure), "loop")
    assert parts.modulator == 1 and parts.total <= 8
    parts = count(walk(ELLIPSE, 20, VARYING, STEP, measure=measure), "loop")
    assert (parts.modulator, parts.total) == (2, 3)


def test_a_coin_that_changes_only_in_the_middle_rounds_is_seen():
    program = walk("H", 30, {"coin": {"ry": "1 + (t == 15)"}}, STEP)
    assert count(program, "loop").modulator == 1


def test_sites_with_one_coin_share_a_plate():
    domains = {"coin": {"ry": "2 if x <= 0 else 0.5"}}
    program = walk("H", 7, {"coin": {"ry": 1}}, {"shift": {0: 1}}, domains, {"shift": {1: -1}})
    assert (count(program, "displacers").total, count(program, "loop").total) == (35, 2)


@pytest.mark.parametrize(("a", "b"), [(1, 1), (1, -1), (-1, 1), (-1, -1)])
def test_the_plane_takes_only_the_sites_that_are_reached(a, b):
    step = [H, {"shift": {0: [-a, 0], 1: [a, 0]}}, H, {"shift": {0: [0, -b], 1: [0, b]}}]
    program = walk("H", 5, *step, graph="plane", input={"site": "0,0", "coin": "H"}, measure=None)
    crystals, loop = count(program, "displacers"), count(program, "loop")
    assert (crystals.total, crystals.paths, loop.total, loop.modulator) == (20, 36, 4, 0)


@pytest.mark.parametrize("coin", ["H", "V"])
def test_a_measured_walk_from_v_takes_no_plate_to_prepare(coin):
    step = [H, {"shift": {0: [-1, 0], 1: [1, 0]}}, H, {"shift": {0: [0, -1], 1: [0, 1]}}]
    plane = walk(coin, 5, *step, graph="plane", input={"site": "0,0", "coin": coin})
    assert (count(walk(coin, 9, H, STEP), "loop").total, count(plane, "loop").total) == (2, 4)


@pytest.mark.parametrize(
    ("graph", "site", "step"),
    [
        ({"cycle": 8}, 0, [H, STEP]),
        ({"complete": 4}, 0, GROVER_STEP),
        ({"grid": [3, 3]}, "0,0", GROVER_STEP),
    ],
)
def test_a_loss_of_all_light_alike_adds_one_part_to_a_loop(graph, site, step):
    where = {"graph": graph, "input": {"site": site, "coin": 0}}
    lossy = built(walk(0, 12, *step, {"loss": "t/50"}, **where), "loop")
    assert qwoptics.count(lossy).total == count(walk(0, 12, *step, **where), "loop").total + 1
    assert sum(clicks_on(lossy).values()) == pytest.approx(np.prod(1 - np.arange(12) / 50))


def test_half_a_step_more_stands_after_the_loop():
    step = [H, {"shift": {0: [-1, 0], 1: [1, 0]}}, H, {"shift": {0: [0, -1], 1: [0, 1]}}]
    program = walk("H", 5, *step, graph="plane", input={"site": "0,0", "coin": "H"})
    bench = built(program | {"steps": program["steps"] + step[:2]}, "loop")
    assert (qwoptics.count(bench).total, bench.stages[0].rounds) == (6, 5)


def test_a_spare_mode_does_not_make_a_loss_uneven():
    loss = {"loss": {0: 0.1, 1: 0.2, 2: 0.1}}
    assert count(walk(0, 1, GROVER_STEP[0], loss, graph={"complete": 4}), "loop").ppbs == 1
    with pytest.raises(qwoptics.Error, match="between the bins that a site of degree 4 takes"):
        built(walk(0, 3, *GROVER_STEP, {"loss": {3: 0.1}}, graph={"complete": 5}), "loop")


@pytest.mark.parametrize(
    ("graph", "step", "crystals"),
    [
        ({"cycle": 40}, [H, STEP], 3),
        ({"path": 40, "edge": "reflect"}, [H, STEP], 2),
        ({"grid": [8, 8]}, [{"coin": "grover"}, {"shift": "flip-flop"}], 14),
    ],
)
def test_a_step_on_a_regular_graph_takes_few_crystals(graph, step, crystals):
    program = walk("H", 3, *step, graph=graph, input=None, measure=None)
    assert count(program, "displacers").displacer <= 3 * crystals


def test_walls_that_do_not_repeat_stand_outside_the_loop():
    program = walk("H", 5, H, STEP)
    program["steps"] += [{"dephase": 0.2}, H, STEP]
    assert [stage.rounds for stage in built(program, "loop").stages] == [5, None]


@pytest.mark.parametrize("qubits", [1, 2, 3, 4])
def test_any_state_and_any_unitary(qubits):
    matrix, paths = random_unitary(RNG, 2**qubits), 2 ** (qubits - 1)
    state = {"qubits": qubits, "input": {"amplitudes": matrix[0]}}
    assert count(state, "displacers").total <= 4 * paths - 2 + qubits - 1
    whole = {"qubits": qubits, "steps": [{"unitary": {"matrix": matrix}}]}
    assert count(whole, "displacers").total <= 4 * paths**2 + 4 * paths - 1
    assert count(whole, "loop").total <= 5


@pytest.mark.parametrize("paths", [3, 5, 6, 7, 11])
def test_a_state_on_any_number_of_paths(paths):
    state = {"graph": {"cycle": paths}, "input": {"amplitudes": random_unitary(RNG, 2 * paths)[0]}}
    assert count(state, "displacers").total <= 4 * paths - 2 + np.ceil(np.log2(paths))


def test_two_sites_are_one_crystal_apart():
    assert count({"graph": "line", "input": {"sites": {0: "H", 7: "D"}}}, "displacers").displacer == 1


def test_measuring_and_a_global_phase_cost_nothing():
    fourier = np.fft.fft(np.eye(4)) / 2

    def total(matrix, **more):
        return count({"qubits": 4, "steps": [{"unitary": {"matrix": matrix}}], **more}, "displacers").total

    product = np.kron(fourier, random_unitary(np.random.default_rng(1), 4))
    for bits in "0111", "1101", "1110":
        assert total(product, input=bits, measure="all") <= total(product, input=bits)
    controlled = np.kron(np.diag([1, 0, 0, 0]), fourier) + np.kron(np.diag([0, 1, 1, 1]), np.eye(4))
    assert total(np.exp(0.7j) * controlled) == total(controlled)


def test_a_coin_on_some_sites_does_not_make_the_bench_larger_than_the_literal_one():
    steps = [{"repeat": 2, "steps": [H, {"coin": {"phase": "x*x"}}, STEP]}, ANY | {"at": "x >= 1"}]
    program = {"graph": {"cycle": 4}, "input": {"sites": {0: "H", 1: "H"}}, "steps": steps}
    assert (
        count(program, "displacers").total <= qwoptics.count(built(program, "displacers", optimize=0)).total
    )


def test_the_first_round_prepares_an_input_that_its_modulator_can_make():
    assert count(walk("L", 4, {"coin": {"rx": "1 + sin(x)"}}, {"loss": {1: 0.1}}, STEP), "loop").total == 3


def test_only_the_lit_columns_of_a_unitary_are_built():
    steps = [{"unitary": {"matrix": random_unitary(RNG, 32)}}]
    one, two = (
        count({"qubits": 5, "input": "00000", "steps": [*first, *steps]}, "displacers").total
        for first in ([], [{"gate": "h", "qubits": [0]}])
    )
    assert one <= 66 and two <= 200


def test_a_gate_on_a_path_qubit_takes_two_crystals_each_way():
    assert count({"qubits": 8, "steps": [{"gate": "h", "qubits": [3]}]}, "displacers").displacer == 4


def test_a_long_circuit_is_no_larger_than_its_matrix():
    gates = [{"gate": "rx", "qubits": [0, 1, 2], "angle": 1}, {"gate": "ccx", "qubits": [0, 1, 2]}]
    program = {"qubits": 3, "steps": [{"repeat": 20, "steps": gates}]}
    assert count(program, "displacers").total <= 79
    assert max(stage.rounds or 0 for stage in built(program, "loop").stages) <= 8


@pytest.mark.parametrize(
    ("algorithm", "scheme", "oracles", "most"),
    [
        ("deutsch-jozsa", "no-ancilla", [{"table": "0" * 64}, {"secret": "101101"}], 32),
        ("deutsch-jozsa", "ancilla", [{"table": "1" * 64}, {"secret": "101101"}], 66),
        ("grover", "no-ancilla", [{"marked": ["010"]}, {"marked": ["111"]}], 80),
        ("simon", None, [{"period": "011"}, {"period": "100"}], 100),
    ],
)
def test_the_bench_round_a_box_is_the_same_for_every_function(algorithm, scheme, oracles, most):
    outsides = []
    for oracle in oracles:
        program = {"algorithm": algorithm, "oracle": oracle} | ({"scheme": scheme} if scheme else {})
        bench = built(program, "displacers")
        outsides.append(replace(bench, stages=tuple(stage for stage in bench.stages if not stage.box)))
    assert outsides[0] == outsides[1] and qwoptics.count(outsides[0]).total <= most


def test_a_box_that_is_right_only_for_this_light_is_caught(monkeypatch):
    build = displacers.build

    def emptied(*args, **options):
        return [stage.holding(()) if stage.box else stage for stage in build(*args, **options)]

    monkeypatch.setattr(displacers, "build", emptied)
    with pytest.raises(qwoptics.Error, match="its oracle differs"):
        built({"qubits": 2, "input": "00", "steps": [{"oracle": "x1 and x2"}]}, "displacers")


def test_a_box_with_crystals_before_a_dim_output():
    steps = [{"gate": "h", "qubits": [0, 1]}, {"oracle": {"period": "11"}}, {"loss": 0.8}]
    bench = built({"qubits": 4, "input": "0000", "steps": steps, "measure": "all"}, "displacers", optimize=0)
    assert qwoptics.simulate(qwoptics.compile(bench)).undetected == pytest.approx(0.8)


def test_a_bench_that_absorbs_elsewhere_is_caught():
    here, there = (qwoptics.from_dict(walk("H", 4, H, STEP, {"absorb": [x]}, measure=None)) for x in (-1, 2))
    with pytest.raises(qwoptics.Error, match="absorbed light differs"):
        qwoptics.verify(here, qwoptics.compile(there, target="displacers"))


def test_the_key_chooses_the_target_unless_another_is_asked_for():
    program = qwoptics.from_dict(walk("H", "n", H, STEP, target="Loop", parameters={"n": 2}))
    assert qwoptics.compile(program.bind(n=3)).target == qwoptics.simulate(program).netlist.target == "loop"
    assert qwoptics.compile(program, target="cubes").target == "cubes"


@pytest.mark.parametrize("target", ["displacers", "loop"])
@pytest.mark.parametrize("preserve", ["unitary", "state", "probabilities"])
def test_a_netlist_of_cubes_moves_through_its_matrix(target, preserve):
    for seed in range(3):
        netlist = random_netlist(np.random.default_rng(seed), preserve, stages=2)
        moved = qwoptics.loads(qwoptics.dumps(qwoptics.compile(netlist, target=target, verify=False)))
        assert moved.target == target and moved.preserved == preserve
        qwoptics.verify(netlist, moved)


@pytest.mark.parametrize(
    ("step", "reason"),
    [
        ("oracle: {marked: [1]}", "cannot hold an oracle"),
        ("{loss: 0.1, at: [1]}", "differs from site to site"),
    ],
)
def test_what_a_loop_cannot_hold_is_located(step, reason):
    with pytest.raises(qwoptics.Error, match=reason) as caught:
        qwoptics.compile(qwoptics.loads(f"target: loop\ngraph: {{cycle: 3}}\nsteps:\n  - {step}"))
    assert caught.value.diagnostics[0].span.line == 4


def test_other_refusals():
    with pytest.raises(qwoptics.Error, match="alike in every round"):
        built(walk("H", 40, H, {"loss": "t/100"}, STEP), "loop")
    with pytest.raises(qwoptics.Error, match="it has an oracle"):
        qwoptics.compile(built({"algorithm": "deutsch", "oracle": "x1"}, "cubes"), target="displacers")
    with pytest.raises(qwoptics.Error, match="it has the target 'loop'"):
        qwoptics.compile(built(walk("H", 2, H, STEP), "loop"), target="cubes")


@pytest.mark.parametrize("graph", ["line", {"cycle": 4}])
def test_a_loop_is_held_to_the_limit_on_parts(graph):
    program = qwoptics.from_dict(walk("H", 9, H, STEP, graph=graph))
    with limits(parts=1), pytest.raises(qwoptics.Error, match="parts, over the limit of 1"):
        qwoptics.compile(program, target="loop")


def schedule(*coins, start="H", **more):
    bench = built(walk(start, 20, *({"coin": coin} for coin in coins), STEP, **more), "loop")
    (found,) = [layer.schedule for layer in bench.layers() if layer.kind.role == "modulator"]
    return found


@pytest.mark.parametrize("measure", ["sites", None])
@pytest.mark.parametrize(
    ("coins", "most"),
    [
        (({"rz": "0.05*(2*random(x) - 1)"}, "H"), 3),
        (({"rx": "2*pi*t + 0.05*sin(x)"},), 3),
        (({"rx": "2*pi*(x % 3) + 0.05*sin(x)"},), 3),
        (({"ry": "2*pi*(t == 9) * (x > 0) + 0.05*sin(x)"},), 3),
        (({"phase": "t + 0.05*sin(x)"}, "H"), 3),
        (({"ry": "x*t/3"},), 180),
    ],
)
def test_a_modulator_is_driven_no_further_than_it_must(coins, most, measure):
    assert abs(schedule(*coins, measure=measure)).max() <= most


def test_angles_around_half_a_turn_do_not_jump_between_signs():
    angles = schedule({"ry": "pi + 0.05*sin(x + t)"}, start="L")[1:]
    assert np.ptp(angles[angles != 0]) < 6
