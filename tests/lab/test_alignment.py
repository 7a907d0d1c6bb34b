"""Trims and alignments, held to tables with hidden phases that follow the steps blindly."""

from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np
import pytest

import qwoptics
from benchmarks.alignment import RealTable
from qwoptics import make
from qwoptics.lab.alignment import procedure
from qwoptics.lab.alignment.rehearsal import CubesTable
from qwoptics.lab.alignment.steps import Step, TableBeam
from qwoptics.lab.alignment.trims import find_trims
from qwoptics.lab.layout.table import Element
from qwoptics.optics.dials import Dials
from qwoptics.optics.trims import corrections, with_trims
from qwoptics.simulation.noise import has_own_error

SOURCE = {"path": 0, "polarization": "H"}
POLARIZERS = {"H": [1, 0], "V": [0, 1], "D": [1, 1], "A": [1, -1], "R": [1, -1j], "L": [1, 1j]}


def walk(length, coin="hadamard", start="H", **keys):
    steps = [{"repeat": length, "steps": [{"coin": coin}, {"shift": {0: -1, 1: 1}}]}]
    program = {"graph": "line", "input": {"site": 0, "coin": start}, "steps": steps, "measure": "sites"}
    return qwoptics.from_dict(program | keys)


def bench(paths, parts, **keys):
    stages = [{"name": "a", "parts": parts}]
    return qwoptics.from_dict({"netlist": 1, "paths": paths, "stages": stages, "source": SOURCE, **keys})


def angle(rng, settings):
    """Special angles too, which differ between the settings."""
    values = rng.choice([0, 22.5, 45, *rng.uniform(0, 180, 2)], settings).tolist()
    varies = rng.random() < 0.4 and len(set(values)) > 1
    return {"degrees": values[0], **({"varies": {"degrees": values}} if varies else {})}


def random_cubes(rng, settings):
    parts = [{"type": "hwp", "path": 0, "degrees": 20}]
    for kind in rng.choice(["hwp", "qwp", "phase", "bs", "bs", "pbs"], 20).tolist():
        paths = rng.permutation(3).tolist()
        parts.append(
            {"type": kind}
            | ({"paths": paths[:2]} if "bs" in kind else {"path": paths[0], **angle(rng, settings)})
        )
    detectors = [{"label": "a", "path": 0}, *({"label": p, "path": 1, "polarization": p} for p in "HV")]
    return bench(3, parts, detectors=detectors, **named(settings))


def random_displacers(rng, settings):
    parts = []
    for _ in range(6):
        parts.append({"type": "hwp", "path": 0, "through": 11, "degrees": rng.uniform(10, 35)})
        for kind in rng.choice(["hwp", "qwp", "phase"], 2).tolist():
            first, last = sorted(rng.integers(0, 8, 2).tolist())
            parts.append({"type": kind, "path": first, "through": last, **angle(rng, settings)})
        parts.append({"type": "displacer", "by": int(rng.integers(1, 3))})
    return bench(12, parts, target="displacers", **named(settings))


def named(settings):
    return {"settings": [{"k": k} for k in range(settings)]} if settings > 1 else {}


class Crystals:
    """Displacers with a phase on H at each crystal, and one on each run of beams with the same plates."""

    def __init__(self, netlist, trims, rng):
        self.netlist, self.trims, self.turns = netlist, trims, {trim["name"]: 0 for trim in trims}
        self.hidden = np.exp(2j * np.pi * rng.random((len([*netlist.parts()]), netlist.paths + 1)))

    def light(self, setting=0, step=None):
        state, beams = np.zeros((2, self.netlist.paths), complex), {}
        state[self.netlist.source.polarization, self.netlist.source.path] = 1
        crossed = [""] * self.netlist.paths
        for part, hidden in zip(self.netlist.at_setting(setting).parts(), self.hidden, strict=True):
            if part.type == "displacer":
                for _, (first, *others) in groupby(range(len(crossed)), crossed.__getitem__):
                    state[:, [first, *others]] *= hidden[first]
                by, crossed = part.settings["by"], [""] * len(crossed)
                state[0] = np.append(np.zeros(by), state[0, :-by]) * hidden[-1]
            else:
                turned = np.radians(step["dials"].get(part.name, part.degrees) if step else part.degrees)
                axes = np.array([[np.cos(turned), np.sin(turned)], [-np.sin(turned), np.cos(turned)]])
                delays = {"hwp": [1, -1], "qwp": [1, 1j], "phase": np.exp(1j * turned) * np.ones(2)}[
                    part.type
                ]
                state[:, part.paths] = axes.T @ np.diag(delays) @ axes @ state[:, part.paths]
                crossed = [text + part.name * (path in part.paths) for path, text in enumerate(crossed)]
            for trim in (trim for trim in self.trims if trim["after"] == part.name):
                modes = 0 if trim["on"] == "H" else np.s_[:, trim["path"] : trim["through"] + 1]
                state[modes] *= np.exp(1j * np.radians(self.turns[trim["name"]]))
            state[
                :, [each["path"] for each in (step["block"] if step else ()) if each["after"] == part.name]
            ] = 0
            beams[part.name] = state.copy()
        return beams, state

    def follow(self, steps):
        for step in steps:
            powers = []
            for self.turns[step["turn"]] in (0, 120, 240):
                beam = self.light(0, step)[0][step["watch"]["after"]][:, step["watch"]["path"]]
                powers.append(
                    np.linalg.norm(
                        np.vdot(POLARIZERS[step["polarizer"]], beam) if step["polarizer"] else beam
                    )
                    ** 2
                )
            peak = -np.angle(np.fft.fft(powers)[1], deg=True)
            self.turns[step["turn"]] = peak + 180 * (step["until"] == "least") + step["then"]

    def clicks(self, setting):
        power, outcomes = abs(self.light(setting)[1]) ** 2, self.netlist.outcomes
        return {label: power[outcomes == k].sum() for k, label in enumerate(self.netlist.watching.labels)}


def table_of(netlist, found, rng):
    if netlist.target == "cubes":
        return RealTable(qwoptics.layout(netlist).to_dict(), rng)
    return Crystals(netlist, found["trims"], rng)


def error(netlist, table):
    pairs = [
        (table.clicks(k), qwoptics.simulate(netlist.at_setting(k)).probabilities)
        for k in range(len(netlist.settings) or 1)
    ]
    return max(abs(found.get(label, 0) - p) for found, wanted in pairs for label, p in wanted.items())


def assert_aligns(netlist, rng):
    """Following the steps makes the table work, and each step has a clear fringe."""
    found = qwoptics.align(netlist).to_dict()
    table = table_of(netlist, found, rng)
    table.follow(found["steps"])
    assert error(netlist, table) < 1e-6
    assert all(
        most - least > 2e-3 and most > 1.22 * least for least, most in (s["power"] for s in found["steps"])
    )
    return found, table


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5, 29])
@pytest.mark.parametrize("made", [random_cubes, random_displacers])
def test_random_benches_work_in_all_their_settings_once_aligned(made, seed):
    rng = np.random.default_rng(seed)
    assert_aligns(made(rng, 1 + 2 * (seed % 2)), rng)


def table_one(scheme, target="cubes"):
    program = {"algorithm": "deutsch-jozsa", "scheme": scheme, "oracle": "x1 xor x2", "measure": "all"}
    return qwoptics.compile(qwoptics.from_dict(program), sweep={"oracle": "all"}, target=target)


@pytest.mark.parametrize(
    ("made", "trims"),
    [
        (lambda: table_one("no-ancilla"), 4),
        (lambda: table_one("ancilla"), 12),
        (lambda: qwoptics.compile(walk(4)), 2),
        (lambda: qwoptics.compile(walk(6, start="L", target="displacers")), 4),
        (lambda: qwoptics.compile(qwoptics.load("circuits/experiments/kitagawa.yaml"), sweep={}), 18),
    ],
)
def test_known_benches_get_their_trims_and_need_each_one(made, trims):
    netlist = made()
    found, table = assert_aligns(netlist, np.random.default_rng(0))
    assert len(found["trims"]) == len(find_trims(netlist)) == trims
    for name in list(table.turns)[-4:]:
        table.turns[name] += 60
        assert error(netlist, table) > 1e-4
        table.turns[name] -= 60


@pytest.mark.parametrize("scheme", ["ancilla", "no-ancilla"])
def test_the_trims_with_errors_of_their_own_do_not_depend_on_the_mirrors(scheme):
    program = {"algorithm": "bernstein-vazirani", "scheme": scheme, "oracle": {"secret": "101"}}
    for netlist in qwoptics.compile(qwoptics.from_dict(program)), table_one(scheme):
        placed, unplaced = find_trims(netlist), find_trims(netlist, place_mirrors=False)
        assert len(placed) == len(unplaced)
        assert [*filter(has_own_error, placed)] == [*filter(has_own_error, unplaced)] != []


def test_trims_that_share_a_beam_add_up():
    netlist = table_one("ancilla")
    trim = find_trims(netlist)[0]
    twice = with_trims(netlist, [trim, replace(trim, name="twin")], {trim.name: 20, "twin": 30})
    once = qwoptics.matrix(with_trims(netlist, [trim], {trim.name: 50}))
    assert abs(qwoptics.matrix(twice) - once).max() < 1e-12 < abs(qwoptics.matrix(netlist) - once).max()


@pytest.mark.parametrize("made", [random_cubes, random_displacers])
def test_a_turned_trim_acts_in_the_netlist_as_on_the_table(made):
    rng = np.random.default_rng(2)
    netlist = made(rng, 1)
    _, table = assert_aligns(netlist, rng)
    trims = find_trims(netlist)
    turns = dict(zip(table.turns, rng.uniform(-90, 90, len(trims)), strict=True))
    table.turns = {name: table.turns[name] + by for name, by in turns.items()}
    assert len(trims) > 3 and error(netlist, table) > 1e-3
    assert error(with_trims(netlist, trims, turns), table) < 1e-6


@pytest.mark.parametrize("made", [random_cubes, random_displacers])
def test_the_sheet_cancels_a_calibrations_arm_phases_at_the_trims(made):
    rng = np.random.default_rng(4)
    netlist = made(rng, 1)
    arms = {part.name: rng.uniform(-180, 180) for part in netlist.parts() if part.degrees is None}
    off, trims = Dials(netlist).bind(arms), find_trims(netlist)
    wanted, spoiled, mended = (
        np.array([*qwoptics.simulate(each).probabilities.values()])
        for each in (netlist, off, with_trims(off, trims, corrections(trims, arms)))
    )
    assert abs(mended - wanted).max() < 1e-9 < 1e-2 < abs(spoiled - wanted).max()
    sheet = qwoptics.sheet(netlist, calibration=qwoptics.Calibration(phases=arms, trims={"T1": 5.0}))
    (row,) = [line.split(",") for line in sheet.to_csv().splitlines() if line.startswith("T1,")]
    assert (float(row[8]) - 5 - corrections(trims, arms)["T1"] + 180) % 360 == pytest.approx(180)


def test_a_phase_that_no_detector_can_see_gets_no_trim():
    turn, split = {"type": "hwp", "path": 0, "degrees": 20}, {"type": "bs", "paths": [0, 1]}
    blind, analysed = [{"label": "a", "path": 0}], [{"label": "a", "path": 0, "polarization": "H"}]
    assert len(find_trims(bench(2, [turn, split, turn], detectors=blind))) == 0
    assert len(find_trims(bench(2, [turn, split, turn], detectors=analysed))) == 1
    assert len(find_trims(bench(2, [split, split], detectors=[*blind, {"label": "a", "path": 1}]))) == 0


def test_routes_that_no_one_setting_lights_together_need_no_trim():
    program = make.circuit(2, [make.gate("h", 1)], input="00", measure="all")
    assert not find_trims(qwoptics.compile(program, sweep={"input": "all"}))


def test_two_photons_have_no_phase_between_them():
    split = {"type": "bs", "paths": [0, 1]}
    keys = {"netlist": 1, "paths": 2, "sources": [SOURCE, SOURCE | {"path": 1}]}
    counts = [
        len(find_trims(qwoptics.from_dict(keys | {"stages": [{"parts": [split] * n}]}))) for n in (1, 2)
    ]
    assert counts == [0, 1]


def test_every_function_of_an_oracle_has_the_same_table_though_not_the_same_trims():
    layouts = [
        qwoptics.layout(
            qwoptics.from_dict({"algorithm": "grover", "oracle": {"marked": marked}, "iterations": 1})
        )
        for marked in (["000"], ["101"], ["001", "110"])
    ]
    assert len({tuple(e for e in each.elements if "@" not in (e.name or "")) for each in layouts}) == 1
    assert len({each.trims for each in layouts}) > 1


def test_an_oracle_that_decides_the_polarization_leaves_the_table_as_it_is():
    spread = {"gate": "h", "qubits": [1, 2]}
    program = {"qubits": 3, "scheme": "ancilla", "input": "000", "measure": "all"}
    benches = [
        qwoptics.compile(
            qwoptics.from_dict(program | {"steps": [spread, {"oracle": {"table": table}}, spread]})
        )
        for table in ("0000", "0110", "0001", "1111")
    ]
    assert "Trims for #1" in qwoptics.sheet(benches, layout=True).to_markdown()
    assert_aligns(benches[2], np.random.default_rng(0))


def test_dials_steer_light_to_the_faint_edge_of_a_walk():
    steps = qwoptics.align(walk(12)).steps  # As built, the last interferometer at the edge has under 1%.
    assert min(most - least for least, most in (step.power for step in steps)) > 0.04


def test_light_that_a_dial_sends_out_of_an_unused_port_is_blocked_if_it_would_come_back():
    elements = [
        Element("source", (0, 0), heading="east", polarization="H"),
        Element("hwp", (1, 0), "HWP1", "east", 0),
        Element("pbs", (2, 0), "PBS1"),
        Element("detector", (3, 0), heading="east", label="a"),
        Element("mirror", (2, 1), heading="north"),
    ]
    beams = tuple(pairwise(each.at for each in elements[:4]))
    table = CubesTable(qwoptics.Layout("", tuple(elements), beams, (), (), (), ()), np.random.default_rng(0))
    step = Step("T1", {"HWP1": 22.5}, (), TableBeam((2, 1), "east"), None, "least", 0, (0, 1))
    assert table.escapes(step) == [((2, 0), "north")]
    assert not table.escapes(step._replace(dials={"HWP1": 90}))
    assert not table.escapes(step._replace(watch=TableBeam((2, 0), "east")))


def test_arms_have_equal_glass_with_their_trims():
    layout = qwoptics.layout(table_one("ancilla"))
    thickness = {glass.at: glass.plates for glass in layout.glass}
    thickness |= {trim.at: 1 for trim in layout.trims if trim.means != "mirror"}
    thickness |= {each.at: 1 for each in layout.elements if each.degrees is not None}
    crossed = {layout.elements[0].at: {0}}
    for start, end in sorted(layout.beams, key=lambda beam: sum(beam[0])):
        crossed.setdefault(end, set()).update(plates + thickness.get(end, 0) for plates in crossed[start])
    assert all(len(crossed[each.end.at]) == 1 for each in layout.interferometers)


def test_a_trim_without_a_clear_fringe_is_named():
    split, dim = {"type": "bs", "paths": [0, 1]}, {"type": "ppbs", "path": 1, "h": 1e-6, "v": 1}
    with pytest.raises(qwoptics.Error, match="no fringe is clear enough to set T1, the mirror before BS2"):
        qwoptics.align(bench(2, [split, dim, split]))


def test_steps_that_fail_on_the_simulated_table_are_not_given(monkeypatch):
    made = procedure._step
    monkeypatch.setattr(procedure, "_step", lambda *given: made(*given)._replace(then=1.0))
    for target in "cubes", "displacers":
        with pytest.raises(qwoptics.Error, match="failed on a simulated table"):
            qwoptics.align(walk(4, target=target))


@pytest.mark.parametrize(
    ("job", "program", "cause"),
    [
        (qwoptics.align, walk(2000), "too large to align"),
        (qwoptics.align, walk(2000, target="displacers"), "too large to align"),
        (qwoptics.layout, walk(2000), "too large to lay out"),
        (lambda big: qwoptics.compare(big, {"0": 1}, layout=True), walk(2000), "too large to lay out"),
        (qwoptics.layout, make.algorithm("deutsch-jozsa", "x1 xor x16"), "holes in its oracle"),
        (qwoptics.align, replace(walk(2), input=None), "has no source"),
    ],
)
def test_a_program_is_refused_before_it_is_compiled(job, program, cause, monkeypatch):
    monkeypatch.setattr("qwoptics.compiler.driver.backend_of", None)
    with pytest.raises(qwoptics.Error, match=cause):
        job(program)


def test_a_loop_has_a_phase_to_set_only_where_routes_pass_its_delays_unequally():
    coin = {"type": "hwp", "path": 0, "through": 39, "degrees": 20}

    def phases(*delays):
        parts = [each for by in delays for each in (coin, {"type": "delay", "by": by})]
        stages = [{"rounds": 3, "parts": parts}]
        loop = {"netlist": 1, "target": "loop", "paths": 40, "source": SOURCE, "stages": stages}
        return qwoptics.align(qwoptics.from_dict(loop)).loop_phases

    assert [phases(1), phases(1, 1), phases(1, 10)] == [(), ("DL2",), ()]


def test_the_text_has_each_step_with_what_to_turn_back():
    alignment = qwoptics.align(walk(4, name="a <b>"))
    text = alignment.to_markdown()
    starts = [text.index(f"Step {k}: T{k}") for k in (1, 2)]
    for step, (start, stop) in zip(alignment.steps, pairwise([*starts, None]), strict=True):
        assert "({}, {})".format(*step.watch.at) in text[start:stop]
        assert all(f"{name} to 22.5°" in text[start:stop] for name in step.dials)
    assert any(step.dials for step in alignment.steps)
    assert "<b>" not in text + alignment._repr_html_()


def test_the_text_says_what_a_step_takes_for_granted():
    circular, linear = (qwoptics.align(walk(3, start=start, target="displacers")) for start in "RH")
    assert {step.polarizer for step in circular.steps} <= {"R", "L"}
    assert "spare quarter-wave plate" in circular.to_markdown()
    assert "spare" not in linear.to_markdown()
    assert all(words in linear.to_markdown() for words in ("which is 180°", "Paths are numbered"))
