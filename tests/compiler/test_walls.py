"""Parts that the passes have no rules for stay as they are, and the optimizer works around them."""

from dataclasses import replace

import numpy as np
import pytest

from qwoptics import Error
from qwoptics.compiler.backends.cubes.segments import is_wall
from qwoptics.compiler.driver import compile
from qwoptics.compiler.verification.certify import certify
from qwoptics.optics.counting import total
from qwoptics.optics.layer import couplers, dephaser, plates
from qwoptics.optics.netlist import Netlist, Source, Stage
from qwoptics.optics.parts import BS, HWP, QWP, Part
from qwoptics.optics.routing import is_adjacent
from qwoptics.simulation.run import Run
from tests.compiler.support import clicks, clicks_apart, distance, matrix_of, random_netlist

MATRICES = {
    "polarizer": ("plate", ((1, 0), (0, 0))),
    "filter": ("plate", ((1, 0), (0, 0.6))),
    "raiser": ("plate", ((0, 0.8), (0, 0))),
    "uneven": ("coupler", ((0.6, 0.8), (0.8, -0.6))),
    "symmetric": ("coupler", ((0.5**0.5, 0.5**0.5 * 1j), (0.5**0.5 * 1j, 0.5**0.5))),
    "isolator": ("coupler", ((0.9, 0.3), (0, 0))),
}
INVENTED = {
    name: Part(name, role, name, name, "", lambda matrix=matrix: matrix)
    for name, (role, matrix) in MATRICES.items()
}


def random_wall(rng, paths, dephasing):
    order = rng.permutation(paths)
    kind = INVENTED[rng.choice([name for name in MATRICES if paths > 1 or MATRICES[name][0] == "plate"])]
    if dephasing and rng.random() < 0.5:
        return dephaser(rng.choice(["mode", "polarization", "path"]), 0.4)
    if rng.random() < 0.15:
        return plates(QWP, [0], 20, through=[paths - 1])
    return plates(kind, order[:1]) if kind.role == "plate" else couplers(kind, order[:1], order[1:2])


def with_walls(seed, preserve, dephasing=False):
    rng = np.random.default_rng(seed)
    netlist, stages = random_netlist(rng, preserve, stages=1 + seed % 2), []
    for stage in netlist.stages:
        layers = list(stage.layers)
        for _ in range(rng.integers(1, 4)):
            layers.insert(rng.integers(len(layers) + 1), *random_wall(rng, netlist.paths, dephasing))
        stages.append(stage.holding(layers))
    return replace(netlist, stages=tuple(stages))


def transfer(netlist):
    """The matrix, without the engine."""
    paths = netlist.paths
    whole = np.eye(2 * paths, dtype=complex)
    for layer in netlist.layers():
        if layer.kind.name in MATRICES:
            role, matrix = MATRICES[layer.kind.name]
            a = layer.paths[0]
            for rows in [[a, a + paths]] if role == "plate" else np.add.outer([0, paths], [a, *layer.others]):
                whole[rows] = np.array(matrix) @ whole[rows]
        else:
            narrow = plates(QWP, np.arange(paths), 20) if layer.wide else [layer]
            whole = matrix_of(narrow, paths) @ whole
    return whole


def error_of(netlist, smaller):
    def light(bench):
        return transfer(bench)[:, bench.source.polarization * bench.paths + bench.source.path]

    if netlist.preserved == "probabilities":
        return clicks_apart(*(clicks(n.outcomes, n.watching.labels, light(n)) for n in (netlist, smaller)))
    kept = light if netlist.preserved == "state" else transfer
    return distance(kept(smaller), kept(netlist), up_to_phase=True)


def walls_of(netlist):
    return [layer for layer in netlist.layers() if is_wall(layer)]


def check_walls(seed, preserve):
    netlist = with_walls(seed, preserve)
    smaller = compile(netlist, verify=False)
    assert error_of(netlist, smaller) < 1e-10
    assert walls_of(smaller) == walls_of(netlist)
    assert total(smaller.layers()) <= total(netlist.layers())
    routed = compile(smaller, optimize=False, adjacent=True)
    assert is_adjacent(list(routed.layers())) and error_of(netlist, routed) < 1e-10


def check_dephasers(seed, preserve):
    netlist = with_walls(seed, preserve, dephasing=True)
    smaller = compile(netlist)
    before, after = Run(netlist).final(), Run(smaller).final()
    if preserve == "probabilities":
        found = (
            clicks(n.outcomes, n.watching.labels, np.sqrt([light.intensity(k, slice(None)) for k in (0, 1)]))
            for n, light in [(netlist, before), (smaller, after)]
        )
        assert clicks_apart(*found) < 1e-10
    elif before.mixed:
        assert distance(after.array, before.array) < 1e-10


@pytest.mark.parametrize("preserve", ["unitary", "state", "probabilities"])
@pytest.mark.parametrize("check", [check_walls, check_dephasers])
def test_random_benches(check, preserve):
    for seed in range(5):
        check(seed, preserve)


def bench(*layers, **more):
    return Netlist(2, (Stage("only", tuple(layer for some in layers for layer in some)),), **more)


@pytest.mark.parametrize(("path", "parts"), [(0, 3), (1, 2)])
def test_a_wall_blocks_only_its_own_path(path, parts):
    quarter = plates(QWP, [0], 10)
    assert total(compile(bench(quarter, plates(INVENTED["filter"], [path]), quarter)).layers()) == parts


def test_what_a_polarizer_leaves_dark_is_a_dont_care():
    polarized = bench(
        plates(HWP, [0], 10), plates(INVENTED["polarizer"], [0]), plates(QWP, [0], 0), source=Source()
    )
    assert [layer.kind.name for layer in compile(polarized).layers()] == ["hwp", "polarizer"]


def test_nothing_cancels_across_a_dephaser():
    splitter, quarter = couplers(BS, [0], [1]), plates(QWP, [0], 10)
    noisy = bench(splitter, dephaser("path", 0.5), splitter, quarter, quarter)
    assert [layer.kind.name for layer in compile(noisy).layers()] == ["bs", "dephaser", "bs", "hwp"]
    for wrong in (
        bench(dephaser("path", 0.5), plates(HWP, [0], 10)),
        bench(splitter, dephaser("path", 0.4), splitter, quarter, quarter),
    ):
        with pytest.raises(Error, match="does not match"):
            certify(noisy, wrong)
