"""The fast engine against the plain definition, and that against matrices written out by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qwoptics.optics.layer import couplers, permuter, plates
from qwoptics.optics.netlist import Netlist, Source, Stage, V
from qwoptics.optics.parts import BS, HWP, PBS, PHASE, QWP
from qwoptics.simulation import engine, fusion, kernels

ROOT = 0.5**0.5


def plainly(layers, state):
    state = np.array(state, complex)
    for layer in layers:
        engine.apply(layer, state)
    return state


def whole_layer(paths, gap):
    first = np.arange(paths).reshape(-1, 2, gap)[:, 0].ravel()
    return first, first + gap


def some_paths(rng, paths):
    """Evenly spaced, nearly so, or in any order."""
    even = np.arange(rng.integers(paths // 4 + 1), paths, rng.integers(1, 4))
    jumbled = even.copy()
    jumbled[2:-1] = rng.permutation(even[2:-1])
    return [even, even[::-1], jumbled, rng.permutation(paths)[: rng.integers(1, paths + 1)]][rng.integers(4)]


def some_layer(rng, paths, real):
    on = some_paths(rng, paths)
    choice = rng.integers(6)
    if choice < 2:
        kind = [HWP, PHASE, QWP][rng.integers(2 if real else 3)]
        angles = [0, 90, 45, 22.5, 1e-7, *rng.uniform(-400, 400, 3)]
        if real and kind is PHASE:
            angles = [0, 180, -180]
        palette = rng.choice(angles[: rng.integers(2, 9)], rng.integers(1, 5))
        return plates(kind, on, rng.choice(palette, len(on)) if rng.integers(4) else palette[0])
    kind = [BS, BS, PBS][rng.integers(3)]
    gaps = [gap for gap in range(1, paths) if paths % (2 * gap) == 0]
    if choice < 4 and gaps:
        layers = []
        for gap in rng.choice(gaps, rng.integers(1, 8)):
            pairs = rng.permutation(np.array(whole_layer(paths, gap)).T)
            if not rng.integers(5):
                pairs[-1] = pairs[-1, ::-1]
            layers += couplers(kind, *pairs.T)
        return layers
    if choice == 4:
        half = len(on) // 2
        return couplers(
            kind, *((on[:half], on[half : 2 * half]), (on[: 2 * half : 2], on[1::2]))[rng.integers(2)]
        )
    return permuter(on, rng.permutation(on))


@given(
    seed=st.integers(0, 2**32),
    paths=st.sampled_from([1, 2, 3, 4, 6, 8, 12, 32, 96, 256]),
    batch=st.sampled_from([(), (), (1,), (3,), (2, 4), (40,)]),
    real=st.booleans(),
    piece=st.sampled_from([4, 64, kernels.PIECE]),
)
@pytest.mark.parametrize("complex_input", [False, True])
def test_the_fast_path_is_the_plain_one(seed, paths, batch, real, piece, complex_input):
    rng = np.random.default_rng(seed)
    layers = [layer for _ in range(8) for layer in some_layer(rng, paths, real)] * 3
    state = rng.normal(size=(2, paths, *batch))
    if complex_input:
        state = state + 1j * rng.normal(size=state.shape)
    before = state.copy()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(kernels, "PIECE", piece)
        patch.setattr(kernels, "LONG", 3)
        patch.setattr(fusion, "PIECE", piece)
        patch.setattr(fusion, "BLOCK", 16 * piece)
        found = engine.propagate(layers, state)
    np.testing.assert_allclose(found, plainly(layers, state), atol=1e-12, rtol=0)
    assert found.dtype == complex and np.array_equal(state, before)


@pytest.mark.parametrize("real", [False, True])
def test_a_wide_bench_at_the_real_sizes_of_pieces(rng, real):
    paths = 2**15
    layers = [layer for _ in range(12) for layer in some_layer(rng, paths, real)]
    for bit in range(15):
        layers += couplers(BS, *whole_layer(paths, 1 << bit))
    state = rng.normal(size=(2, paths))
    np.testing.assert_allclose(engine.propagate(layers, state), plainly(layers, state), atol=1e-12, rtol=0)


def test_only_whole_layers_on_one_bit_are_fused():
    def stride(kind, first, second, paths=8):
        return fusion.stride(*couplers(kind, first, second), paths)

    assert stride(BS, [5, 0, 4, 1], [7, 2, 6, 3]) == 2
    assert not stride(PBS, [0, 1, 4, 5], [2, 3, 6, 7])
    assert not stride(BS, [0, 1, 4], [2, 3, 6])
    assert not stride(BS, [0, 1, 4, 7], [2, 3, 6, 5])
    assert not stride(BS, [2, 3, 6, 7], [0, 1, 4, 5])
    assert not stride(BS, [0, 1, 2], [3, 4, 5], paths=6)


def test_a_state_stays_real_until_a_part_is_not():
    real = plates(HWP, [0], 10) + couplers(BS, [0], [1]) + plates(PHASE, [1], 180) + couplers(PBS, [1], [0])
    assert engine.advance(real, np.ones((2, 2))).dtype == float
    assert engine.advance(real + plates(QWP, [0], 0), np.ones((2, 2))).dtype == complex


def test_a_state_in_any_memory_order(rng):
    layers = couplers(BS, *whole_layer(8, 2)) + plates(QWP, [1, 5], [10, 20])
    state = (rng.normal(size=(3, 8, 2)) + 1j).T
    np.testing.assert_allclose(engine.propagate(layers, state), plainly(layers, state), atol=1e-14)


@pytest.mark.parametrize(
    ("layers", "wanted"),
    [
        (couplers(BS, [1], [0]), np.kron(np.eye(2), [[-ROOT, ROOT], [ROOT, ROOT]])),
        (couplers(PBS, [0], [1]), np.eye(4)[[0, 1, 3, 2]]),
        (plates(PHASE, [1], 90), np.diag([1, 1j, 1, 1j])),
        (plates(QWP, [0, 1], [0, 90]), np.diag([1, 1j, 1j, 1])),
        (plates(HWP, [0, 1], 15), np.kron([[0.75**0.5, 0.5], [0.5, -(0.75**0.5)]], np.eye(2))),
    ],
)
def test_the_matrix_of_each_part(layers, wanted):
    np.testing.assert_allclose(engine.unitary(layers, 2), wanted, atol=1e-15)


def test_a_permuter_sends_light_forward_from_the_source():
    netlist = Netlist(3, (Stage("turn", tuple(permuter([0, 1, 2], [1, 2, 0]))),), Source(1, V))
    assert engine.from_source(netlist, netlist.unrolled()).tolist() == [[0, 0, 0], [0, 0, 1]]


@given(seed=st.integers(0, 2**32), paths=st.sampled_from([1, 2, 8, 16, 21]), real=st.booleans())
def test_a_tree_from_the_source_is_the_plain_one(seed, paths, real):
    rng = np.random.default_rng(seed)
    dark = rng.permutation(paths)
    source, lit, dark, layers = Source(int(dark[0]), int(rng.integers(2))), dark[:1], dark[1:], []
    while len(dark) >= len(lit) and rng.integers(8):
        layers += plates(HWP if real else QWP, lit[: len(lit) * rng.integers(2)], rng.uniform(0, 180))
        new, dark = dark[: len(lit)], dark[len(lit) :]
        layers += couplers(BS, lit, new) if rng.integers(8) else couplers(BS, new, lit)
        lit = np.stack([lit, new], axis=rng.integers(2)).ravel()
    layers += some_layer(rng, paths, real)
    netlist = Netlist(paths, (Stage("tree", tuple(layers)),), source)
    start = np.zeros((2, paths))
    start[source.polarization, source.path] = 1
    np.testing.assert_allclose(
        engine.from_source(netlist, netlist.unrolled()), plainly(layers, start), atol=1e-14, rtol=0
    )


def test_only_evenly_spaced_paths_become_a_slice():
    paths = 5 + 3 * np.arange(2000)
    assert kernels.where(paths) == slice(5, 6003, 3)
    paths[[50, 51]] = paths[[51, 50]]
    assert kernels.where(paths) is paths
