"""Layouts, held to a tracer that follows the electric field in the table's own axes."""

from collections import Counter
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import qwoptics
from qwoptics import make
from qwoptics.lab.interferometers import interferometers
from qwoptics.lab.layout.losses import with_mirrors
from qwoptics.lab.layout.tracing import verify
from qwoptics.optics.flaws import Flaws
from qwoptics.optics.hardware import Hardware

UP = np.array([0, 0, 1])
WAYS = {"east": np.array([1, 0, 0]), "north": np.array([0, 1, 0])}
NORMAL = np.array([1, -1, 0]) / 2**0.5
BOUNCE = np.eye(3) - 2 * np.outer(NORMAL, NORMAL)
SOURCE = {"path": 0, "polarization": "H"}


def frame(heading):
    return np.array([np.cross(UP, WAYS[heading]), UP])


def jones(element):
    if element["type"] == "ppbs":
        return np.diag([element["h"], element["v"]]) ** 0.5
    angle = np.radians(element["degrees"])
    if element["type"] == "phase":
        return np.exp(1j * angle) * np.eye(2)
    fast, slow = np.array([np.cos(angle), np.sin(angle)]), np.array([-np.sin(angle), np.cos(angle)])
    return np.outer(fast, fast) + {"hwp": -1, "qwp": 1j}[element["type"]] * np.outer(slow, slow)


def arrivals(layout, start, polarization, mirror=1):
    """Each end of the table, with (H, V) there."""
    holes = {tuple(each["at"]): each for each in layout.to_dict()["elements"]}
    assert len(holes) == len(layout.elements)
    front = {((start[0] + 1, start[1]), "east"): frame("east")[polarization] + 0j}
    while front:
        leaving = Counter()
        for (hole, heading), field in front.items():
            assert sum(hole) < sum(layout.size), "light leaves the table"
            element = holes.get(hole, {"type": None})
            kind, other, turned = element["type"], "north" if heading == "east" else "east", BOUNCE @ field
            if kind in ("detector", "dump", "exit"):
                yield element, frame(heading) @ field
                continue
            if kind == "mirror":
                beams = {other: turned * mirror**0.5}
            elif kind == "bs":
                beams = {
                    heading: field / 2**0.5,
                    other: turned / 2**0.5 * (-1) ** (element["minus"] == heading),
                }
            elif kind == "pbs":
                beams = {heading: field * (1 - UP), other: turned * UP}
            else:
                beams = {
                    heading: frame(heading).T @ jones(element) @ frame(heading) @ field if kind else field
                }
            for way, light in beams.items():
                leaving[(hole[0] + WAYS[way][0], hole[1] + WAYS[way][1]), way] += light
        front = {key: light for key, light in leaving.items() if abs(light).max() > 1e-11}


def assert_clicks(layout, netlist, mirror=1, hardware=None):
    source, clicks = layout.elements[0], Counter()
    for end, light in arrivals(layout, source.at, "HV".index(source.polarization), mirror):
        clicks[end.get("label")] += np.linalg.norm(light) ** 2
    for label, probability in qwoptics.simulate(netlist, hardware=hardware).probabilities.items():
        assert clicks[label] == pytest.approx(probability, abs=1e-9)


def bench(paths, parts, **keys):
    return qwoptics.from_dict(
        {"netlist": 1, "paths": paths, "stages": [{"name": "a", "parts": parts}], **keys}
    )


def random_parts(rng, paths, kinds):
    parts = []
    for kind in rng.choice(kinds, 18).tolist():
        order = rng.permutation(paths).tolist()
        angle = {"path": order[0], "degrees": float(rng.choice([0, 22.5, 45, rng.uniform(-180, 180)]))}
        keys = {
            "bs": {"paths": order[:2]},
            "pbs": {"paths": order[:2]},
            "permuter": {"paths": order[:3], "to": order[1:3] + order[:1]},
            "ppbs": {"path": order[0], "h": float(rng.choice([0, 0.4, 1])), "v": 0.7},
        }
        parts.append({"type": kind, **keys.get(kind, angle)})
    return parts


KINDS = ["hwp", "qwp", "phase", "bs", "bs", "pbs", "permuter", "ppbs"]


@pytest.mark.parametrize("seed", range(16))
def test_random_benches_click_as_their_netlists_with_and_without_lossy_mirrors(seed):
    parts = random_parts(np.random.default_rng(seed), 4, KINDS if seed % 2 else KINDS[:5])
    detectors = [{"label": "a", "path": 0}, {"label": "b", "path": 1, "polarization": "V"}]
    detectors += [{"label": each, "path": 2, "polarization": each} for each in "HV"]
    netlist = bench(4, parts, source={"path": 1, "polarization": "HV"[seed % 3 == 0]}, detectors=detectors)
    layout = qwoptics.layout(netlist)
    assert_clicks(layout, netlist)
    assert_clicks(layout, with_mirrors(netlist, layout), mirror=0.8, hardware=Hardware(mirror=Flaws(0.8)))


@pytest.mark.parametrize("seed", range(6))
def test_a_bench_without_a_source_has_its_matrix(seed):
    netlist = bench(3, random_parts(np.random.default_rng(seed), 3, KINDS))
    layout, matrix = qwoptics.layout(netlist), np.zeros((2, 3, 2, 3), complex)
    entrances = [each for each in layout.elements if each.type == "entrance"]
    assert len({sum(each.at) for each in entrances}) == 1
    for entrance, polarization in product(entrances, (0, 1)):
        for end, light in arrivals(layout, entrance.at, polarization):
            matrix[:, end["path"], polarization, entrance.path] += light
    np.testing.assert_allclose(matrix.reshape(6, 6), qwoptics.matrix(netlist), atol=1e-9)


@pytest.mark.parametrize(("scheme", "loops"), [("ancilla", 3), ("no-ancilla", 1)])
def test_one_table_with_two_mirrors_serves_every_function(scheme, loops):
    tables = set()
    for table in ["0000", "1111", "0011", "0101", "1100", "1010", "0110", "1001"]:
        program = {"algorithm": "deutsch-jozsa", "scheme": scheme, "oracle": {"table": table}}
        netlist = qwoptics.compile(qwoptics.from_dict(program))
        layout = qwoptics.layout(netlist)
        assert_clicks(layout, netlist)
        assert (layout.mirrors, interferometers(netlist)) == (2, loops)
        boxed = {each.at for each in layout.elements if "@" in (each.name or "")}
        assert {glass.at for glass in layout.glass if not glass.before} == set(layout.oracle_holes) - boxed
        fixed = [each for each in layout.elements if each.at not in boxed]
        tables.add((layout.oracle_holes, tuple(fixed)))
    assert len(tables) == 1


def test_hardware_adds_nothing_to_the_loss_of_mirrors():
    netlist = qwoptics.compile(make.algorithm("deutsch-jozsa", "0 and x2"))
    dimmed = with_mirrors(netlist, qwoptics.layout(netlist))
    hardware = replace(qwoptics.load_hardware("typical"), mirror=Flaws(0.5))
    bright, dim = (
        qwoptics.simulate(each, hardware=hardware).probabilities["00"] for each in (netlist, dimmed)
    )
    assert dim == pytest.approx(bright / 2) and dim > 0.1


def test_the_trace_finds_every_wrong_or_missing_element():
    splitter, plate = {"type": "bs", "paths": [0, 1]}, {"type": "qwp", "path": 1, "degrees": 20}
    netlist = bench(2, [plate | {"path": 0}, splitter, plate, splitter], source=SOURCE)
    layout = qwoptics.layout(netlist)
    for index, element in enumerate(layout.elements[1:], 1):
        changes = [[]]
        changes += [[replace(element, degrees=-element.degrees)]] if element.degrees else []
        changes += [[replace(element, minus=({*WAYS} - {element.minus}).pop())]] if element.minus else []
        changes += [[replace(element, label="other")]] if element.label else []
        for change in changes:
            elements = (*layout.elements[:index], *change, *layout.elements[index + 1 :])
            with pytest.raises(qwoptics.Error, match="the layout is not this bench"):
                verify(replace(layout, elements=elements), netlist)


def test_beams_that_a_pbs_joins_interfere_only_if_they_are_mixed_later():
    turn, cube = {"type": "hwp", "path": 0, "degrees": 22.5}, {"type": "pbs", "paths": [0, 1]}
    ends = {"source": SOURCE, "detectors": [{"label": "a", "path": 0, "polarization": "H"}]}
    assert interferometers(bench(2, [turn, cube, cube], **ends)) == 0
    assert interferometers(bench(2, [turn, cube, cube, turn], **ends)) == 1


def test_dark_parts_are_left_off():
    plates = [{"type": "hwp", "path": path, "degrees": 10} for path in (1, 0)]
    layout = qwoptics.layout(bench(3, [{"type": "bs", "paths": [1, 2]}, *plates], source=SOURCE))
    assert [each.name or each.type for each in layout.elements] == ["source", "HWP2", "detector"]


@pytest.mark.parametrize(
    ("paths", "parts", "keys", "cause"),
    [
        (2, [{"type": "displacer", "by": 1}], {"target": "displacers"}, "displacers"),
        (2, [{"type": "dephaser", "of": "path", "strength": 0.5}], {}, "dephaser"),
        (257, [], {}, "257 entrances"),
        (1, [{"type": "hwp", "path": 0, "degrees": 1}] * 5001, {}, "5,001 parts"),
    ],
)
def test_what_a_table_cannot_hold_is_refused(paths, parts, keys, cause):
    netlist = bench(paths, parts, **keys)
    with pytest.raises(qwoptics.Error, match=cause):
        qwoptics.layout(netlist)


@pytest.mark.parametrize("target", ["displacers", "loop"])
def test_another_target_is_refused_at_its_key(target):
    program = qwoptics.loads(
        f"name: a\ntarget: {target}\ngraph: line\ninput: {{site: 0}}\nsteps: [{{coin: X}}]"
    )
    compiled = qwoptics.compile(program)
    for netlist in compiled, qwoptics.loads(qwoptics.dumps(compiled)):
        with pytest.raises(qwoptics.Error, match=r"qwoptics draw.*qwoptics sheet") as refused:
            qwoptics.layout(netlist)
        span = refused.value.diagnostics[0].span
        assert span.source.splitlines()[span.line - 1] == f"target: {target}"
