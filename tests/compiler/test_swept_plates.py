"""One run of plates for all the settings of a sweep: right in each, shortest, and with the fewest dials."""

import numpy as np
import pytest

from qwoptics.compiler.synthesis import swept_plates as module
from qwoptics.compiler.synthesis.dont_cares import (
    BOTH,
    COMMON,
    EXACT,
    EXACTLY,
    ONLY_H,
    ONLY_V,
    PHASE_H,
    PHASE_V,
)
from qwoptics.compiler.synthesis.plates import SLOTS
from qwoptics.compiler.synthesis.swept_plates import swept_plates
from qwoptics.optics.parts import HWP, PHASE, QWP
from qwoptics.walk import coins
from qwoptics.walk.coins import IDENTITY, X, Y, Z, rotation
from tests.compiler.support import jones, random_unitary

FREE = EXACT & ~COMMON
SPECIAL = [0, 45, 90, 22.5, -45, 180, 1e-7, 45 + 1e-9]
TURN = np.linspace(0, 2 * np.pi, 33)


def product(kinds, degrees):
    matrix = IDENTITY
    for kind, angle in zip(kinds, degrees, strict=True):
        matrix = matrix if np.isnan(angle) else jones(kind, angle) @ matrix
    return matrix


def counts(stack, reachable=BOTH, demand=EXACT):
    """The parts and dials for one matrix in each setting, once the plates are seen to make them all."""
    stack = np.array(stack, complex)
    found = swept_plates(stack[None], reachable, demand)
    made = np.array([product(SLOTS, each) for each in found.degrees[:, 0].T]) * found.phase[0, :, None, None]
    rows = [k for k, phase in enumerate((PHASE_H, PHASE_V)) if demand & phase]
    columns = [k for k in (0, 1) if reachable >> k & 1]
    assert abs(made - stack)[:, rows][:, :, columns].max() < 2e-11
    assert not demand & COMMON or (found.phase == 1).all()
    return int(found.parts[0]), int(found.dials[0])


@pytest.mark.parametrize("seed", range(60))
def test_no_more_parts_or_dials_than_the_run_that_made_the_matrices(seed):
    rng = np.random.default_rng(seed)
    sequence = rng.choice(["H", "Q", "HH", "HQ", "QH", "QQ", "QHQ", "QQH", "HQQ"])
    kinds = [{"H": HWP, "Q": QWP}[letter] for letter in sequence] + [PHASE] * (seed % 3 == 0)
    turning = rng.random(len(kinds)) < 0.5
    if sequence in ("QQH", "HQQ") and turning[0] and turning[2]:
        turning[1] = True  # A QWP is never held between two plates that turn.
    settings = rng.choice([2, 5, 20])
    angles = np.where(
        rng.random((settings, len(kinds))) < 0.3,
        rng.choice(SPECIAL, (settings, len(kinds))),
        rng.uniform(-90, 90, (settings, len(kinds))),
    )
    stack = [product(kinds, np.where(turning, each, angles[0])) for each in angles]
    cases = [(BOTH, EXACT), (BOTH, FREE), (ONLY_H, EXACT), (ONLY_V, EXACT), (ONLY_V, FREE), (ONLY_H, FREE)]
    for reachable, demand in [*cases, (BOTH, EXACTLY[1]), (BOTH, EXACTLY[2])]:
        parts, dials = counts(stack, reachable, demand)
        assert parts <= len(kinds)
        if parts == len(kinds) and demand in (EXACT, FREE) and reachable == BOTH:
            assert dials <= turning.sum()


def test_any_unitaries_and_any_columns():
    rng = np.random.default_rng(0)
    stack = [IDENTITY, X, *(random_unitary(rng, 2) for _ in range(20)), Z, rotation(Y, 1e-8)]
    assert [counts(stack), counts(stack, BOTH, FREE)] == [(4, 4), (3, 3)]
    assert [counts(stack, ONLY_H), counts(stack, ONLY_V, FREE)] == [(3, 3), (2, 2)]


def test_the_plates_of_an_oracles_box():
    assert counts([IDENTITY, Z, -Z, -IDENTITY], BOTH, FREE) == (2, 1)
    assert counts([1j * IDENTITY, X, Z, -Z]) == (2, 2)
    assert counts([IDENTITY, Z, -Z, -IDENTITY])[0] == 3


def test_six_inputs_take_two_plates():
    stack = [[[h, -v.conj()], [v, h.conj()]] for h, v in coins.POLARIZATIONS.values()]
    assert counts(stack, ONLY_H, FREE) == (2, 2)


@pytest.mark.parametrize(("pauli", "parts"), [(X, 3), (Y, 2), (Z, 3)])
def test_a_rotation_turns_one_dial_evenly_through_its_special_values(pauli, parts):
    assert counts(rotation(pauli, TURN), BOTH, FREE) == (parts, 1)
    degrees = swept_plates(rotation(pauli, TURN)[None], BOTH, FREE).degrees[:, 0]
    (turning,) = degrees[np.ptp(degrees, axis=1) > 0]
    assert abs(np.diff(np.unwrap(turning, period=180))) == pytest.approx(90 / 32)


def test_angles_at_a_special_value_lie_between_their_neighbours():
    a = np.linspace(-0.01, 0.01, 5)
    degrees = swept_plates((rotation(X, a) @ rotation(Y, 2 * a) @ rotation(Z, 3 * a))[None]).degrees[:, 0]
    steps = np.diff(np.unwrap(degrees[~np.isnan(degrees[:, 0])], period=180))
    assert abs(steps).max() < 1


def test_rows_are_independent_and_a_fixed_one_is_as_without_a_sweep():
    stack = np.array([rotation(Y, TURN) @ Z, [coins.H] * 33, rotation(X, TURN), rotation(X, TURN)])
    found = swept_plates(stack, [BOTH, BOTH, BOTH, 0])
    assert (found.parts.tolist(), found.dials.tolist()) == ([1, 1, 3, 0], [1, 0, 1, 0])
    assert (found.degrees[1, 1] == 22.5).all()


def test_many_settings_with_few_distinct_matrices_are_worked_out_once(monkeypatch):
    fitted, best_runs = [], module._best_runs
    monkeypatch.setattr(module, "_best_runs", lambda *case: fitted.append(case[0].shape) or best_runs(*case))
    stack = np.array([X, IDENTITY, Z], complex)[np.random.default_rng(0).integers(3, size=(2, 500))]
    found = swept_plates(stack)
    assert fitted == [(2, 3, 2, 2)]
    for row, degrees in zip(stack, found.degrees.swapaxes(0, 1), strict=True):
        made = IDENTITY
        for kind, angles in zip(SLOTS, degrees, strict=True):
            made = made if np.isnan(angles[0]) else kind.jones(angles) @ made
        np.testing.assert_allclose(made, row, atol=1e-9)
