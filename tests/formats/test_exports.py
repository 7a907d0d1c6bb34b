import sys
from dataclasses import replace
from xml.etree import ElementTree

import networkx
import numpy as np
import pytest
from perceval import BasicState
from perceval.serialization import deserialize_file
from perceval.simulators import SimulatorFactory

from qwoptics.core.diagnostics import Error
from qwoptics.core.labels import Labels
from qwoptics.formats.graphml import graphml_text
from qwoptics.formats.perceval import perceval_text, to_perceval
from qwoptics.optics.layer import couplers, dephaser, displacer, modulator, permuter, plates
from qwoptics.optics.netlist import BOTH, Detectors, Netlist, Source, Stage, V
from qwoptics.optics.parts import BS, DISPLACER, HWP, PBS, PERMUTER, PHASE, PPBS, QWP
from qwoptics.simulation.engine import unitary
from qwoptics.simulation.run import Run
from tests.report.benches import fan, loop

PARTS = {kind.name: kind for kind in (HWP, QWP, BS, PBS, PHASE, PERMUTER)}
"""Those that Perceval has too."""


def random_layer(kind, paths, rng):
    order, count = rng.permutation(paths), rng.integers(1, paths // 2 + 1)
    if kind.role == "plate":
        return plates(kind, order[:count], rng.uniform(-400, 400, count))
    if kind.role == "coupler":
        return couplers(kind, order[:count], order[-count:])
    return permuter(order, np.roll(order, 1))


def bench(paths, layers, **more):
    return Netlist(paths, (Stage("all", tuple(layers)),), **more)


def assert_same_matrix(circuit, netlist, tolerance=1e-12):
    paths = netlist.paths
    by_path = np.array(circuit.compute_unitary(use_polarization=True)).reshape(paths, 2, paths, 2)
    found = by_path.transpose(1, 0, 3, 2).reshape(2 * paths, 2 * paths)
    np.testing.assert_allclose(found, unitary(netlist.layers(), paths), atol=tolerance, rtol=0)


@pytest.mark.parametrize("kind", PARTS.values(), ids=PARTS)
def test_perceval_gives_each_part_our_matrix(kind, rng):
    for _ in range(4):
        netlist = bench(5, random_layer(kind, 5, rng))
        assert_same_matrix(to_perceval(netlist), netlist)


@pytest.mark.parametrize("paths", [2, 3, 7])
def test_a_random_bench_survives_percevals_file(paths, rng, tmp_path):
    kinds = rng.choice(list(PARTS), 50)
    netlist = bench(
        paths, [layer for kind in kinds for layer in random_layer(PARTS[kind], paths, rng)], name="é"
    )
    (tmp_path / "bench.json").write_text(perceval_text(netlist))
    circuit = deserialize_file(str(tmp_path / "bench.json"))
    assert_same_matrix(circuit, netlist)
    assert {type(part).__name__ for _, part in circuit} <= {"HWP", "QWP", "PS", "BS", "PBS", "PERM"}


def test_an_empty_bench_is_the_identity():
    assert_same_matrix(to_perceval(Netlist(1)), Netlist(1))


def test_neighbouring_beam_splitters_need_no_permutation():
    circuit = to_perceval(bench(4, couplers(BS, [0, 2], [1, 3]) + couplers(BS, [1], [2])))
    assert [tuple(modes) for modes, _ in circuit] == [(0, 1), (2, 3), (1, 2)]


def test_without_perceval(monkeypatch):
    monkeypatch.setitem(sys.modules, "perceval", None)
    with pytest.raises(Error, match=r"qwoptics\[perceval\]"):
        perceval_text(Netlist(1))


@pytest.mark.parametrize("export", [perceval_text, graphml_text])
def test_a_huge_bench_is_refused(export):
    with pytest.raises(Error, match="over the limit"):
        export(Netlist(2**20))


def test_graphml_follows_the_light():
    detectors = Detectors(np.array([1, 2]), np.array([V, BOTH]), np.array([0, 1]), Labels.of(["<é>", "b"]))
    stages = (
        Stage("in\x1b", (*plates(HWP, [0], 22.5), *couplers(PBS, [0], [1]))),
        Stage("out", (*couplers(BS, [1], [0]), *permuter([1, 2], [2, 1]))),
    )
    graph = networkx.parse_graphml(graphml_text(Netlist(3, stages, Source(), detectors)))
    assert graph.nodes["in0"] == {"type": "source", "path": 0, "polarization": "H"}
    assert graph.nodes["part1"] == {"type": "hwp", "path": 0, "degrees": 22.5, "stage": "in\\x1b"}
    assert graph.nodes["part3"] == {"type": "bs", "paths": "1 0", "stage": "out"}
    assert graph.nodes["detector1"] == {"type": "detector", "label": "<é>", "polarization": "V", "path": 1}
    assert set(graph.edges(data="path")) == {
        ("in0", "part1", 0),
        ("part1", "part2", 0),
        ("in1", "part2", 1),
        ("part2", "part3", 0),
        ("part2", "part3", 1),
        ("part3", "out0", 0),
        ("part3", "part4", 1),
        ("in2", "part4", 2),
        ("part4", "detector1", 1),
        ("part4", "detector2", 2),
    }


def test_graphml_declares_each_key_once():
    text = graphml_text(bench(2, plates(HWP, [0], 22.5) + couplers(BS, [0], [1])))
    keys = [node.get("id") for node in ElementTree.fromstring(text) if node.tag.endswith("}key")]
    assert len(keys) == len(set(keys)) > 1


@pytest.mark.parametrize(("second", "coincidences"), [("H", 0), ("D", 0.25), ("V", 0.5)])
def test_hong_ou_mandel_without_plates(second, coincidences, tmp_path):
    (tmp_path / "bench.json").write_text(perceval_text(bench(2, couplers(BS, [0], [1])), polarized=True))
    simulator = SimulatorFactory.build(deserialize_file(str(tmp_path / "bench.json")))
    found = simulator.probs(BasicState(f"|{{P:H}},{{P:{second}}}>"))
    assert found[BasicState([1, 1])] == pytest.approx(coincidences, abs=1e-6)


def test_a_wide_plate_is_one_on_each_mode():
    netlist = bench(4, [*couplers(PBS, [3], [0]), *plates(QWP, [1], 10, through=[3])])
    assert_same_matrix(to_perceval(netlist), netlist)


def test_a_displacer_is_in_every_path_of_the_graph():
    netlist = bench(3, displacer(DISPLACER, 2), target="displacers")
    graph = networkx.parse_graphml(graphml_text(netlist))
    assert graph.nodes["part1"] == {"type": "displacer", "paths": "0 1 2", "by": 2, "stage": "all"}
    assert graph.in_degree("part1") == 3


def test_graphml_has_every_source():
    pair = Netlist(2, sources=(Source(0), Source(0, V), Source(1)))
    graph = networkx.parse_graphml(graphml_text(pair))
    assert [graph.nodes[node]["polarization"] for node in ("in0", "in1")] == ["HV", "H"]


def by_path(circuit):
    """Indexed by polarization and mode going out, then the same going in."""
    matrix = np.array(circuit.compute_unitary(use_polarization=True))
    return matrix.reshape(circuit.m, 2, circuit.m, 2).transpose(1, 0, 3, 2)


@pytest.mark.parametrize(
    ("target", "layers"),
    [
        *(("displacers", displacer(DISPLACER, by)) for by in (1, 2, 3, 5, 7)),
        ("loop", modulator([[0, 10, -200, 360, 77]], 33)),
        ("loop", modulator([[0, 10, -200, 360, 77]])),
        ("cubes", plates(PPBS, [3, 0], h=[0.2, 1], v=[0, 0.6])),
    ],
)
def test_other_parts_keep_their_matrix_on_the_benchs_own_modes(target, layers):
    netlist = bench(5, layers, target=target)
    found = by_path(to_perceval(netlist, polarized=True))[:, :5, :, :5].reshape(10, 10)
    np.testing.assert_allclose(found, unitary(netlist.unrolled(), 5), atol=1e-12)


@pytest.mark.parametrize("netlist", [fan(4, True), loop(4)], ids=repr)
def test_a_walk_with_a_pick_off_survives_percevals_file(netlist, tmp_path):
    (tmp_path / "bench.json").write_text(perceval_text(netlist))
    found = by_path(deserialize_file(str(tmp_path / "bench.json")))[:, :, 0, 0]
    np.testing.assert_allclose(found[:, :5], Run(netlist).final().array, atol=1e-7)


def test_a_bench_that_loses_no_light_gets_no_more_modes():
    assert to_perceval(fan(6)).m == 7 and to_perceval(replace(fan(6), source=Source(1))).m == 8


def test_perceval_has_no_dephaser():
    with pytest.raises(Error, match="no form for a dephaser"):
        to_perceval(bench(2, dephaser("mode", 0.5)))
