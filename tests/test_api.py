import copy
import inspect
import pickle
import pkgutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import qwoptics

FUNCTIONS = {
    "align": "source",
    "bands": "program points",
    "check": "path",
    "compare": "source counts",
    "compile": "source",
    "count": "netlist",
    "count_table": "sources",
    "count_targets": "source",
    "draw": "netlist",
    "dumps": "netlist",
    "example": "name",
    "explain": "source",
    "export": "netlist",
    "fit": "source counts",
    "from_dict": "mapping",
    "from_qiskit": "circuit",
    "layout": "source",
    "limited": "",
    "load": "path",
    "load_calibration": "path",
    "load_hardware": "source",
    "loads": "text",
    "matrix": "netlist",
    "paper_programs": "",
    "plot": "found",
    "schema": "",
    "sheet": "netlists",
    "simulate": "source",
    "sweep": "program name values",
    "to_perceval": "netlist",
    "to_svg": "netlist",
    "to_text": "netlist",
    "to_walk": "program",
    "tolerance": "netlist hardware",
    "tomography": "source counts",
    "tomography_benches": "source",
    "trace": "netlist",
    "verify": "source netlist",
}
CLASSES = [
    "Calibration", "Count", "CountTable", "Diagnostic", "Error", "Hardware", "Layout", "Netlist", "Picture",
    "PlacedPart", "Program", "Result", "Sheet", "Sweep", "TargetTable", "Tolerance",
    "Alignment", "Bands", "Comparison", "Fit", "Tomography",
]  # fmt: skip

SECRET = "algorithm: bernstein-vazirani\noracle: {secret: 10}\n"


def test_the_public_names():
    assert qwoptics.__all__ == dir(qwoptics) == sorted([*CLASSES, *FUNCTIONS, "make"])
    assert all(inspect.isclass(getattr(qwoptics, name)) for name in CLASSES)
    assert not hasattr(qwoptics, "nothing")


def test_no_submodule_can_shadow_a_name():
    assert not {module.name for module in pkgutil.iter_modules(qwoptics.__path__)} & set(qwoptics._HOMES)


def test_type_checkers_see_the_same_names():
    source = inspect.getsource(qwoptics)
    for name, home in qwoptics._HOMES.items():
        assert f"from qwoptics.{home} import {name} as {name}\n" in source


@pytest.mark.parametrize("name", FUNCTIONS)
def test_options_are_keyword_only(name):
    parameters = inspect.signature(getattr(qwoptics, name)).parameters.values()
    assert [each.name for each in parameters if each.kind != each.KEYWORD_ONLY] == FUNCTIONS[name].split()


def test_importing_the_package_imports_nothing_else():
    script = "import qwoptics, sys; assert not {'numpy', 'click', 'yaml'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("format", ["yaml", "json"])
def test_from_text_to_answer_in_silence(format, capfd):
    program = qwoptics.loads(SECRET)
    netlist = qwoptics.loads(qwoptics.dumps(qwoptics.compile(program), format=format))
    qwoptics.verify(program, netlist)
    assert qwoptics.simulate(netlist).answer == qwoptics.simulate(program).answer == "10"
    assert qwoptics.simulate(netlist).probabilities["00"] == pytest.approx(0)
    assert "<svg" in qwoptics.to_svg(netlist) and "<svg" in netlist._repr_svg_()
    assert capfd.readouterr() == ("", "")


def test_a_program_is_held_to_its_promise():
    result = qwoptics.simulate(qwoptics.loads("algorithm: deutsch-jozsa\noracle: x1 and x2"))
    assert result.answer is None and [each.span.line for each in result.warnings] == [2]


def test_a_matrix_comes_back():
    wanted = np.array([[0, 1j], [1, 0]])
    program = qwoptics.from_dict({"qubits": 1, "steps": [{"unitary": {"matrix": wanted}}]})
    assert np.allclose(qwoptics.matrix(qwoptics.compile(program, optimize=False)), wanted)


def test_limits_hold_inside_the_block():
    with qwoptics.limited(paths=1), pytest.raises(qwoptics.Error) as caught:
        qwoptics.loads(SECRET)
    assert [each.code for each in caught.value.diagnostics] == ["limit"]
    qwoptics.loads(SECRET)


def test_an_argument_of_the_wrong_class_is_told_where_to_get_the_right_one():
    program = qwoptics.loads("algorithm: deutsch\noracle: x1")
    bench, typical = qwoptics.compile(program), qwoptics.load_hardware("typical")
    takers = [qwoptics.count, qwoptics.matrix, qwoptics.dumps, qwoptics.to_svg, qwoptics.to_perceval]
    for maker, call in [
        *(("compile", partial(taker, program)) for taker in takers),
        ("compile", partial(qwoptics.tolerance, program, typical)),
        ("compile", partial(qwoptics.verify, bench, program)),
        ("load", partial(qwoptics.compile, "walk.yaml")),
        ("load", partial(qwoptics.simulate, "walk.yaml")),
        ("load_hardware", partial(qwoptics.simulate, bench, hardware="typical")),
        ("load_hardware", partial(qwoptics.matrix, bench, hardware="typical")),
        ("load_hardware", partial(qwoptics.tolerance, bench, "typical")),
    ]:
        with pytest.raises(TypeError, match=rf"qwoptics.{maker}\(\)"):
            call()


@pytest.mark.parametrize("file", ["oracle.yaml", "walks/absorbing-wall.yaml", "walks/hadamard.yaml"])
def test_a_netlist_can_be_sent_to_another_process(file):
    netlist = qwoptics.compile(qwoptics.load(Path(__file__).parent.parent / "circuits" / file))
    for twin in pickle.loads(pickle.dumps(netlist)), copy.deepcopy(netlist):
        assert qwoptics.dumps(twin) == qwoptics.dumps(netlist)
        assert np.array_equal(qwoptics.simulate(twin).state, qwoptics.simulate(netlist).state)
