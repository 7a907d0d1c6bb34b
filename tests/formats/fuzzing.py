"""Fuzzing of the readers: any input has to end in a result or in located diagnostics.

The tests run a few seeded mutations. For a long run, guided by coverage, install atheris and give a target
and a number of seconds:

    python -m tests.formats.fuzzing programs 600

It goes on after a find, and prints the first input that fails at each place.
"""

import random
import re
import sys
import tempfile
import traceback
import warnings
from contextlib import contextmanager
from functools import partial
from pathlib import Path

PROGRAMS = [
    "algorithm: deutsch-jozsa\nscheme: ancilla\noracle: x1 xor x2\nmeasure: all\nversion: 1\nname: a\n",
    "algorithm: grover\niterations: 2\noracle: {marked: [010, 110], bits: 3}\nexpect: {answer: 010}\n",
    "algorithm: simon\noracle:\n  table: {00: 01, 01: 11, 10: 11, 11: 01}\n",
    '{"algorithm": "bernstein-vazirani", "oracle": {"table": [0, 1, true, false]}}',
    "oracle: {expression: !a & b, variables: [b, a]}\ninput: uniform\nmeasure: {qubits: [1]}\n",
    "graph: line\nparameters: {b: pi/4, n: 3}\ninput: {site: -1, coin: [1, i]}\nsteps:\n  - repeat: n\n"
    "    steps:\n      - coin: {ry: 2*b if x < 0 else t}\n      - shift: {0: -1, 1: +1}\n"
    "      - absorb: [-2]\n"
    "expect:\n  probabilities: {-1: 1/2}\n  max_parts: {total: 9}\n  tolerance: 1e-3\n",
    "qubits: 3\ninput: 000\nsteps:\n  - &h {gate: h, qubits: [0, 1]}\n"
    "  - {<<: *h, gate: cp, angle: 9deg}\n"
    "  - coin: X\n    at: [01, 11]\n  - {shift: {1: 1}, along: 2}\n"
    "  - oracle: {secret: 101}\n  - barrier: b\n",
    'graph: {grid: [2, 3]}\ninput: {site: "1,0", coin: uniform}\nsteps:\n  - {coin: grover, except: x == y}\n'
    '  - oracle: {marked: ["0,1"]}\n  - shift: flip-flop\n  - coin: {phase: x}\nmeasure: sites\n',
    "graph: {edges: [[0, 1], [1, 2]]}\ninput: {amplitudes: [1, 0, 1, 0, i, 0]}\nsteps: [{coin: fourier}]\n",
    "graph: {path: 3, edge: reflect}\nsteps:\n  - coin: {matrix: [[cos(t), sin(t)], [-sin(t), cos(t)]]}\n"
    "  - coin: {p: 1, theta: x}\n  - shift: {0: -1, 1: 1}\n",
    "qubits: 1\nsteps:\n  - unitary: {matrix: [[0.707, 0.707], [0.707, -0.707]]}\n  - oracle: {table: 01}\n",
    "graph: {hypercube: 2}\ninput: {site: 01, coin: D}\nsteps: [{oracle: x1}, {shift: {0: 1}}]\n",
]
EXPRESSIONS = [
    "3π/4 + 45 deg - 1/sqrt(2)",
    "exp(i*pi/3) * (1+2i) ** -2",
    "t/5 if -2 <= x < 0 and not t % 2 else max(x, 1, 2) // 3",
    "x in [1, 0b10] or atan2(x, 2)^2 > 1e-3",
    "x1 xor not (x2 and x3) or 0",
    "(x1 nand x2) nor x3 xnor 1",
    "¬a ⊕ b₁ ∧ !(q10 | ~q2)",
]
SHEETS = [
    "0,0,0\n0,1,1\n1,0,0\n1,1,0\n",
    "Title;;\r\nx2;x1;f\r\n1;1;FALSE\r\n0;1;TRUE\r\n;;\r\n0;0;FALSE\r\n1;0;FALSE\r\n",
    'x\tf(x)\n"00"\t01\n"01"\t1.0\n10\t11\n11\t01\n',
    " (0.0e+00+0.0e+00j)  (0.0e+00+1.0e+00j)\n (1.0e+00+0.0e+00j)  (0.0e+00+0.0e+00j)\n",
    '"1/Sqrt[2]","0.7071 + 1.*^-9*I"\n0.7071+0i,-0.7071\n',
    "0,6;0,8\n0,8;-0,6\n",
    "source,target\n0,1\n1 2 {}\n# note\n",
    "Row,x1,x2,f,Notes\n0,F,-,T,ok\n2,T,0,F,\n3,T,1,T,see log\n",
    "U = array([[ 0.6+0.j  -0.8+0.j ]\n [ 0. +0.8j  0. +0.6j]])\n",
    "[0 1 1; 1 0 0; 1 0 0];",
    ",0,1\n0,0,1\n1,1,0\n",
    "a,b,c\n0,1,1\n1,0,0\n1,0,0\n",
    "ash birch 2\nbirch cedar {'weight': 3}\n",
    "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 1.5\n3 1 1\n",
    "%%MatrixMarket matrix array integer symmetric\n2 2\n0\n1\n0\n",
    'graph [ node [ id 0 label "b" ] node [ id 1 label "a" ] edge [ source 0 target 1 value 2 ] ]',
    '{"nodes": [{"id": 0}, {"id": 1}], "links": [{"source": 0, "target": 1, "weight": 2}]}',
    '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><key id="w" for="edge" attr.name="weight" '
    'attr.type="double"/><graph edgedefault="undirected"><node id="n0"/><node id="n1"/>'
    '<edge source="n0" target="n1"><data key="w">1</data></edge></graph></graphml>',
]
FORMULAS = ["c two\np cnf 2  2 \n -1 0\n1\n2 0\n%\n0\n", "p cnf 4 3\n1 -3 0 2 3 -1 0\nc note\n4"]
COUNTS = [
    "outcome,counts\n00,480\n01,20\n10,0\n11,500\nTotal,1000\n",
    "Run 7\r\n\r\n0;1.480,5\r\n11;500\r\n1;20\r\n",
    '# HWP1 (deg),input,00,11,time\n22.5,H,"1,234",7,12:00\n45°,d,1e3,0,\n',
    ",hwp 1\tQWP1 [rad]\t0\t1\n0\t1,5\t3 000\t4\n",
    "0,1\n10,5\n480,20\n",
    ",label,n,error\n0,|00>,5,2\n1,'01,6,2\n",
]
STORED = Path(__file__).parent / "stored"
NETLISTS = [(STORED / name).read_text("utf-8") for name in ("netlist.yaml", "netlist.json")]
LAB_FILES = [(STORED / name).read_text("utf-8") for name in ("hardware.yaml", "calibration.yaml")]
AWKWARD = [
    *"\n\t :,[]{}()!&*#|>'\"-−“”²٣₁°\0\u2028",
    *("", "0", "-1", "1e308", "1e-320", ".nan", "9" * 30, "9" * 5000, "0.5", "i", "null", "[]", "{}", "!!a"),
    *("007", "1e400", "deg", "%", "&a ", "*a", "<<", "\\", "é"),
]


def _programs(data, folder):
    yield data


def _expressions(data, folder):
    value = "'" + data.decode("utf-8", "replace").replace("'", "''") + "'"
    yield f"oracle: {value}"
    yield f"graph: {{cycle: 3}}\nsteps: [{{coin: {{ry: {value}}}, at: {value}}}]"
    yield f"parameters: {{a: {value}}}\ngraph: {{cycle: a}}\ninput: {{site: 0, coin: [a, 1]}}"


def _csv(data, folder):
    (folder / "f.csv").write_bytes(data)
    yield "oracle: {file: f.csv}"
    yield "qubits: 1\nsteps: [{unitary: {file: f.csv}}]"
    yield "graph: {file: f.csv}"


def _dimacs(data, folder):
    (folder / "f.cnf").write_bytes(data)
    yield "oracle: {file: f.cnf}"


def _read_programs(texts, data, folder):
    """Each is refused with located errors, or keeps its light."""
    import numpy as np

    from qwoptics.formats.loading import loads
    from qwoptics.walk.evolve import evolve
    from qwoptics.walk.program import Program

    for text in texts(data, folder):
        with _refusal_allowed():
            program = loads(text, folder=folder)
            if isinstance(program, Program):
                assert abs(np.linalg.norm(evolve(program)) - 1) < 1e-9
                program.outcomes()


def _read_netlist(data, folder):
    """Both readers agree, and what was read can be written and read again."""
    from tests.formats.benches import WRITERS, described, outcome, quick_outcome, read, written

    general = outcome(read, data)
    assert general
    assert quick_outcome(data) in (None, general)
    if isinstance(general[0], dict):
        netlist = read(data)
        for language in WRITERS:
            assert described(read(written(netlist, language))) == general[0]


def _read_counts(data, folder):
    """What is read has a finite count in every cell, and a setting in every row."""
    import numpy as np

    from qwoptics.core.labels import BitLabels, Labels, NumberLabels
    from qwoptics.formats.data.count_headings import Columns
    from qwoptics.formats.data.counts import load_counts

    for labels in BitLabels(2), NumberLabels(9, -4), Labels.of(["00", "11", "H", "total"]):
        with _refusal_allowed():
            found = load_counts(data, Columns(labels, {"HWP1", "QWP1"}, {"input": lambda cell, _: cell.text}))
            assert found.counts.shape == (len(found.rows), len(set(found.labels) & set(labels)))
            assert (
                np.isfinite(found.counts).all() and found.counts.min() >= 0 < found.pooled(found.counts).min()
            )
            assert all(
                len(each) == len(found.rows) for each in [*found.dials.values(), *found.words.values()]
            )
            assert all(np.isfinite(each).all() for each in found.dials.values())


def _check(data, folder):
    """Any kind of file, all the way through `check`. No program that is read may get a wrong bench."""
    from qwoptics.api.checking import check

    (folder / "f.yaml").write_bytes(data)
    for found in check(folder / "f.yaml"):
        _require_readable(found)
        assert found.code != "verify", found


@contextmanager
def _refusal_allowed():
    from qwoptics.core.diagnostics import Error

    try:
        yield
    except Error as error:
        assert any(found.severity == "error" for found in error.diagnostics)
        for found in error.diagnostics:
            _require_readable(found)


def _require_readable(found):
    assert min(found.span.line, found.span.column) >= 1
    assert len(found.message) < 1000 and found.message.isprintable()


TARGETS = {
    "programs": (partial(_read_programs, _programs), PROGRAMS),
    "expressions": (partial(_read_programs, _expressions), EXPRESSIONS),
    "csv": (partial(_read_programs, _csv), SHEETS),
    "dimacs": (partial(_read_programs, _dimacs), FORMULAS),
    "counts": (_read_counts, COUNTS),
    "netlists": (_read_netlist, NETLISTS),
    "check": (_check, PROGRAMS + NETLISTS + LAB_FILES),
}


def _pieces(text):
    return re.findall(r"\{[^{}]*\}|\[[^][]*\]|[\w.]+|.", text, re.S) or [""]


def mutated(text, seeds, chance):
    """The text with a few of its words, signs or bracketed values swapped for others."""
    pieces = _pieces(text)
    for _ in range(chance.choice([1, 1, 2, 3])):
        source = chance.choice([AWKWARD, _pieces(chance.choice(seeds)), _pieces(chance.choice(EXPRESSIONS))])
        place = chance.randrange(len(pieces))
        if len(pieces[place]) > 2 and pieces[place][0] in "[{" and chance.random() < 0.7:
            pieces[place] = pieces[place][0] + mutated(pieces[place][1:-1], seeds, chance) + pieces[place][-1]
        else:
            pieces[place : place + chance.choice([0, 1, 1])] = [chance.choice(source)]
    return "".join(pieces)


def try_input(target, data, folder):
    """Raises if the input ends in anything but a sound result or a diagnostic."""
    from qwoptics.core import limits

    with limits.limits(paths=256, steps=200, parts=10**5), warnings.catch_warnings(action="error"):
        TARGETS[target][0](data, folder)


def main(target, seconds):
    import atheris

    with atheris.instrument_imports(include=["qwoptics"]):
        import qwoptics.formats.data.counts
        import qwoptics.formats.hardware
        import qwoptics.formats.loading
        import qwoptics.formats.netlist.reader  # noqa: F401

    folder, seeds, places = Path(tempfile.mkdtemp()), TARGETS[target][1], set()
    (folder / "corpus").mkdir()
    for number, seed in enumerate(seeds):
        (folder / "corpus" / str(number)).write_text(seed, encoding="utf-8")

    def mutate(data, most, seed):
        chance = random.Random(seed)
        if chance.random() < 0.25:
            return atheris.Mutate(data, most)
        text = chance.choice([data.decode("utf-8", "replace"), chance.choice(seeds)])
        return mutated(text, seeds, chance).encode()[:most]

    def run(data):
        try:
            try_input(target, data, folder)
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            place = tuple((frame.name, frame.lineno) for frame in frames[-2:])
            if place not in places:
                places.add(place)
                print(f"FIND {error!r:.200} at {place}: {data!r:.700}", flush=True)

    options = [f"-max_total_time={seconds}", "-max_len=8192", "-verbosity=0", "-print_final_stats=1"]
    atheris.Setup([sys.argv[0], str(folder / "corpus"), *options], run, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
