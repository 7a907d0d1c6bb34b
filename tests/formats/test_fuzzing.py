"""A short, seeded run of the fuzzer."""

import random

import pytest

from tests.formats.fuzzing import TARGETS, mutated, try_input


@pytest.mark.parametrize("target", TARGETS)
def test_mutated_inputs_end_in_a_result_or_a_diagnostic(target, tmp_path):
    chance, seeds = random.Random(target), TARGETS[target][1]
    for _ in range(250):
        try_input(target, mutated(chance.choice(seeds), seeds, chance).encode(), tmp_path)
