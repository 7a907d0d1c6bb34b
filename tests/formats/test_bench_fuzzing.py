import re
from pathlib import Path

import pytest

from tests.formats.bench_fuzzing import exercise_lab, exercise_netlist

STORED = Path(__file__).parent / "stored"
PIECES = [
    "", " ", "\n", "\t", ",", ":", "-", "#", '"', "\\", "[", "]", "{", "}", "[]", "{}", "null", "0",
    "1", "2", "-1", "007", "1e400", ".nan", "9" * 30, "deg", "%", "&a ", "*a", "!!str ", "<<", "é",
    "\u2028", "“", "hwp", "pbs", "oracle", "V",
]  # fmt: skip


def mutations(rng, name, number):
    tokens = re.findall(r"\w+|\W", (STORED / name).read_text("utf-8"))
    for _ in range(number):
        changed = list(tokens)
        for place in rng.integers(len(tokens), size=rng.integers(1, 3)):
            choices = PIECES if rng.integers(3) else tokens
            changed[place] = choices[rng.integers(len(choices))] + changed[place] * int(rng.integers(2))
        yield "".join(changed).encode()


@pytest.mark.parametrize(
    ("name", "exercise"),
    [
        ("netlist.yaml", exercise_netlist),
        ("netlist.json", exercise_netlist),
        ("hardware.yaml", exercise_lab),
        ("calibration.yaml", exercise_lab),
    ],
)
def test_a_damaged_file_ends_in_a_result_or_a_message(rng, name, exercise):
    for data in mutations(rng, name, 200):
        exercise(data)
