"""The page of a bench. In a browser, what it shows is held to the engine."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import qwoptics
from qwoptics.core.diagnostics import NOWHERE
from qwoptics.optics.layer import couplers, dephaser, displacer, plates, sink
from qwoptics.optics.netlist import BOTH, H, Netlist, Source, Stage, V
from qwoptics.optics.parts import BS, DISPLACER, HWP, PARTS, PBS, PHASE, PPBS, QWP
from qwoptics.optics.transfers import dense, phase_shifter
from qwoptics.report.drawing.choosing import PAGE
from qwoptics.report.interactive.model import MOST_PATHS, series
from qwoptics.simulation import engine
from tests.report import benches, browser
from tests.report.benches import detectors, stage

CIRCUITS = Path(__file__).parents[2] / "circuits"
HONG_OU_MANDEL, TRINE = "hong-ou-mandel.yaml", "measurements/trine.yaml"
MARKUP = "</script><img src=x><!--$title"


def page(netlist):
    return qwoptics.draw(netlist, format="html")


@pytest.mark.parametrize("kind", PARTS.values(), ids=list(PARTS))
def test_a_series_gives_the_tables_matrix(kind):
    values = {"degrees": 31.0, "share": 0.3, "paths": 2, "text": "mode"}
    settings = {each.name: values[each.unit] for each in kind.settings if each.name != "degrees"}
    turns = kind.period or kind.role == "modulator"
    terms = series(kind, settings, NOWHERE)
    for degrees in -411.3, 0.0, 77.7:
        summed = sum(np.array(c).view(complex) * np.exp(1j * f * np.radians(degrees)) for f, c in terms)
        matrices = kind.matrices(settings | {"degrees": np.array(degrees)} if turns else settings)
        assert np.allclose(summed, np.ravel([dense(matrices[0]), dense(matrices[-1])]), rtol=0, atol=1e-13)


def test_a_dial_that_is_no_short_series_is_refused():
    geared = replace(HWP, title="geared plate", transfer=lambda degrees: phase_shifter(degrees / 3))
    with pytest.raises(qwoptics.Error, match="geared plate"):
        series(geared, {}, NOWHERE)


@pytest.mark.parametrize(
    ("netlist", "cause"),
    [
        (Netlist(1, (stage("long", plates(HWP, [0], 0) * (PAGE.parts + 1)),)), "12,001 parts"),
        (Netlist(600, (stage("wide", plates(HWP, range(PAGE.lanes + 1), 0)),)), "513 paths"),
        (benches.fan(200), "beams, where the most"),
        (Netlist(MOST_PATHS + 1), "4,097 paths"),
        (Netlist(1, settings=[{"k": k} for k in range(5000)]), "5,000 settings"),
        (Netlist(2000, (stage("fog", dephaser("mode", 1)),)), "with its dephasers"),
        (Netlist(1, (stage("fog", dephaser("mode", 1)),), sources=(Source(), Source())), "several photons"),
    ],
)
def test_refusals(netlist, cause):
    with pytest.raises(qwoptics.Error, match=cause):
        page(netlist)


def test_a_page_takes_no_stage():
    with pytest.raises(ValueError, match="whole bench"):
        qwoptics.draw(benches.fan(2), stage="1", format="html")


def example(name, **options):
    return qwoptics.compile(qwoptics.load(CIRCUITS / name), **options)


def bars(tab):
    """Each row's label and value, and the light that is in none."""
    rows = dict(tab.each("#bars > div", "[e.firstChild.textContent, +e.dataset.value]"))
    return rows | {"undetected": tab.value("+loss.dataset.value")}


def assert_bars(tab, expected):
    shown = bars(tab)
    assert {label: p for label, p in shown.items() if p > 1e-12} == pytest.approx(
        {label: p for label, p in expected.items() if p > 1e-12}, abs=1e-12
    )


def assert_as_engine(tab, netlist, **options):
    result = qwoptics.simulate(netlist, **options)
    assert_bars(tab, {**result.probabilities, "undetected": result.undetected})


def beams(tab):
    """What each beam stands for, with what the page says when it is pointed at."""
    pointed = "(e.dispatchEvent(new PointerEvent('pointermove', {bubbles: true})), tip.textContent)"
    listed = tab.value("JSON.parse(document.getElementById('bench').textContent).beams")
    return zip(listed, tab.each(".beam", pointed), strict=True)


def states_of(netlist):
    """The light at the source, and after each layer."""
    states = [engine.from_source(netlist, ()).astype(complex)]
    for layer in netlist.unrolled():
        states.append(engine.propagate([layer], states[-1]))
    return states


def assert_beams(tab, netlist):
    states = states_of(netlist)
    for beam, text in beams(tab):
        light = abs(states[beam["layers"]][:, beam["path"]]) ** 2
        expected = light["HV".index(beam["polarization"])] if beam["polarization"] else light.sum()
        assert brightness(text) == pytest.approx(expected, rel=1e-3, abs=1e-11)


def brightness(text):
    return 0 if text == "dark" else float(text.split()[1].rstrip(","))


def with_layer(netlist, number, position, **changes):
    stages, layers = list(netlist.stages), list(netlist.stages[number].layers)
    layers[position] = replace(layers[position], **changes)
    stages[number] = stages[number].holding(layers)
    return replace(netlist, stages=tuple(stages))


def turn(tab, name, degrees):
    tab.set("part", name)
    tab.type("degrees", str(degrees))


def dials_on_cubes(tab):
    drawn = benches.at_random(np.random.default_rng(5), 5, layers=10)
    first = stage("first", plates(QWP, [drawn.source.path], 10))
    bench = replace(drawn, stages=(first, *drawn.stages))
    tab.open(page(bench))
    turn(tab, "QWP1", -33.3)
    turned = with_layer(bench, 0, 0, degrees=np.array([-33.3]))
    assert_as_engine(tab, turned)
    assert_beams(tab, turned)
    assert "−33.3°" in tab.each("text[data-part=QWP1]", "e.textContent")
    tab.point("#reset", click=True)
    assert_as_engine(tab, bench)
    assert "10°" in tab.each("text[data-part=QWP1]", "e.textContent")


def dark_beams_on_displacers(tab):
    bench = with_layer(benches.fan(4, varied=True), 0, 0, degrees=np.array([45.0]))
    tab.open(page(bench))
    assert bars(tab)["absorbed"] < 1e-20
    tab.set("turn", 12.5)
    turned = with_layer(bench, 0, 0, degrees=np.array([12.5]))
    assert bars(tab)["absorbed"] > 0.1
    assert_as_engine(tab, turned)
    assert_beams(tab, turned)


def a_modulator_in_a_loop(tab):
    bench = benches.loop(4)
    bench = replace(bench, stages=(stage("in", plates(QWP, [0], 20, through=[4])), *bench.stages))
    schedule = bench.stages[1].layers[1].schedule.copy()
    tab.open(page(bench))
    assert_as_engine(tab, bench)
    tab.point("#map", click=True)
    assert tab.value("[bin.value, where.value.slice(0, 11)]") == ["2", "after round"]
    tab.set("step", 3)
    tab.set("bin", 1)
    turn(tab, "EOM1", 400)
    schedule[1, 1] = 400
    turned = with_layer(bench, 1, 1, schedule=schedule)
    layers = list(turned.unrolled())
    after_one, after_two = (abs(engine.from_source(bench, layers[:end])) ** 2 for end in (5, 9))
    in_bins = {f"bin {k}": p for k, p in enumerate(after_two.sum(0))}
    assert_bars(tab, {**in_bins, "absorbed": 1 - after_two.sum()})
    shown = {(beam["layers"], beam["trip"]): brightness(text) for beam, text in beams(tab)}
    assert shown[1, "back"] == shown[1, "round"] == pytest.approx(after_one[:, 1].sum(), rel=1e-3)
    assert shown[5, "round"] == pytest.approx(after_two[:, 1].sum(), rel=1e-3)
    assert shown[1, ""] == shown[5, ""] == 0
    tab.set("step", 5)
    assert_as_engine(tab, turned)
    tab.set("bin", -1)
    tab.point("#always", click=True)
    turn(tab, "EOM1", -70)
    assert_as_engine(tab, with_layer(bench, 1, 1, schedule=schedule - 70))


def a_nudge_and_its_undoing_keep_a_schedule(tab):
    bench = benches.loop(4)
    tab.open(page(bench))
    tab.set("part", "EOM1")
    tab.set("step", 2)
    tab.press("]", ".", ".")
    schedule = bench.stages[0].layers[1].schedule + 2.5 * (np.arange(4) == 1)[:, None]
    assert_as_engine(tab, with_layer(bench, 0, 1, schedule=schedule))
    assert tab.text("text.turned") == "changed" and "5 of its phases changed" in tab.text("#about")
    tab.press(",", ",", "[", ".", ".")
    assert_as_engine(tab, bench)
    assert not tab.each(".turned", "1")


def the_map_of_a_loop(tab):
    bench = benches.loop(4)
    tab.open(page(bench))
    ticks = [tab.each(f"#{name}-axis span", "e.textContent") for name in ("bin", "round", "site")]
    assert ticks == [list("01234"), list("1234"), ["4", "2", "0", "-2", "-4"]]
    assert tab.each("#bin option", "e.text")[2] == "1 (ends at 2)"
    tab.set("part", "EOM1")
    left, top, width, height = tab.box("#map")
    for round_, bin_ in (2, 0), (2, 2), (1, 2), (3, 1):
        tab.mouse([(left + width * (bin_ + 0.5) / 5, top + height * (round_ + 0.5) / 4)], pressed=True)
        reaching = abs(states_of(bench)[4 * round_ + 1]) ** 2
        where, light = tab.text("#about .light").split(": ")
        assert where == f"Light in, round {round_ + 1}, bin {bin_}"
        assert brightness(light) == pytest.approx(reaching[:, bin_].sum(), rel=1e-3)
        opacity = tab.value(f"map.getContext('2d').getImageData({bin_}, {round_}, 1, 1).data[3]")
        assert opacity == pytest.approx(255 * np.sqrt(reaching.sum(0)[bin_] / reaching.sum(0).max()), abs=1)


def many_outcomes_and_a_search(tab):
    tab.open(page(example("algorithms/bernstein-vazirani-8.yaml")))
    assert tab.each("#bars > div", "e.textContent") == ["101100101.0000", "255 others0.0000"]
    assert tab.text("#answer") == "Answer: 10110010"
    tab.type("search", "oracle hwp@12")
    assert sorted(tab.each("#part option", "e.value")) == [f"HWP@{k}" for k in (12, *range(120, 128))]
    assert tab.text("#about b") == "HWP@12"
    tab.press("]")
    assert tab.text("#answer").startswith("Before your changes")


def bars_follow_the_picture(tab):
    bench = benches.fan(30)
    tab.open(page(bench))
    expected = qwoptics.simulate(bench).probabilities
    *listed, rest = tab.each("#bars > div", "e.firstChild.textContent")
    in_picture = [str(30 - 2 * path) for path in range(31)]
    assert listed == [label for label in in_picture if expected[label] > 1e-3 * max(expected.values())]
    assert rest == f"{31 - len(listed)} others"
    assert all(tab.each("#bars span", "e.checkVisibility({opacityProperty: true}) && e.offsetHeight >= 12"))


def faint_light(tab):
    dim = stage("dim", *[plates(PPBS, [0], h=1e-8, v=1e-8)] * 4, plates(HWP, [0], 15))
    bench = Netlist(1, (dim,), Source(), detectors((0, H, "h"), (0, V, "v")))
    tab.open(page(bench))
    assert tab.each("#bars > div", "e.textContent") == ["h7.50e−3375.0%", "v2.50e−3325.0%"]
    assert tab.each("#bars > div", "e.style.getPropertyValue('--share')") == ["75.00%", "25.00%"]
    assert "1.00e−32 of what was sent in, a loss of 320 dB" in tab.text("#loss")
    tab.open(page(Netlist(1, (stage("turn", plates(HWP, [0], 15)),), Source(), detectors((0, H, "h")))))
    assert "0.2500 of the light leaves where there is no detector" in tab.text("#loss")
    assert "loss" not in tab.text("#loss")
    crossed = stage("crossed", plates(HWP, [0], 45), plates(PPBS, [0], h=1, v=0), plates(HWP, [0], 15))
    tab.open(page(replace(bench, stages=(crossed,))))
    assert bars(tab) == {"h": 0, "v": 0, "undetected": 1}


def two_photons(tab):
    bench = example(HONG_OU_MANDEL)
    tab.open(page(bench))
    assert bars(tab) == pytest.approx({"-1 -1": 0.5, "-1 1": 0, "1 1": 0.5, "undetected": 0})
    turn(tab, "HWP1", 0)
    assert bars(tab)["-1 1"] == pytest.approx(1)
    first = stage("in", plates(QWP, [0], 20, through=[1]))
    for sources in (Source(0, H), Source(1, V)), (Source(0, H), Source(0, H)):
        lossy = benches.fan(4, varied=True)
        lossy = replace(lossy, stages=(first, *lossy.stages), source=None, sources=sources, overlap=0.8)
        tab.open(page(lossy))
        assert_as_engine(tab, lossy)


def settings_and_phases(tab):
    oracle = plates(PHASE, [1], [[0, 180, 90]]), plates(PPBS, [0], h=[[1, 1, 0.25]], v=[[1, 1, 0.25]])
    settings = [{"oracle": "0000"}, {"oracle": "0101"}, {"oracle": MARKUP}]
    bench = replace(benches.boxed(*oracle), settings=settings, algorithm="deutsch-jozsa")
    tab.open(page(bench))
    assert tab.each("#setting option", "e.text")[2] == f"3. oracle = {MARKUP}"
    tab.set("part", "BS2")
    for index, answer, phase in (2, "the light names none", 90), (0, "constant", 0), (1, "balanced", 180):
        tab.set("setting", index)
        assert_as_engine(tab, bench.at_setting(index))
        assert tab.text("#answer") == f"Answer: {answer}"
        assert f"phase 0°; on path 1, power 0.5, D, phase {phase}°" in tab.text("#about")
        assert f"{phase}°*" in tab.each("text[data-part='PS@1']", "e.textContent")
        assert (f"{phase}°" in tab.each("#phase-labels text", "e.textContent")) == bool(phase)
    first, schedules = benches.loop(3), np.random.default_rng(1).uniform(-90, 90, (3, 4, 2))
    layers = list(first.stages[0].layers)
    layers[1] = layers[1].varying(degrees=schedules)
    bench = replace(first, stages=(first.stages[0].holding(layers),), settings=[{"k": 0}, {"k": 1}])
    tab.open(page(bench))
    tab.point("#later", click=True)
    assert_as_engine(tab, bench.at_setting(1))


def another_input_for_a_measurement(tab):
    for target in "cubes", "displacers":
        bench = example(TRINE, target=target)
        tab.open(page(bench))
        assert tab.text("#description").startswith("Three linear polarizations, 60° apart.")
        tab.set("polarization", "V")
        assert_bars(tab, {"1": 0.5, "2": 0.5})
        assert tab.text("[data-part=source]") == "V"
        tab.set("polarization", "linear")
        tab.type("azimuth", "60")
        assert sorted(bars(tab).values()) == pytest.approx([0, 1 / 6, 1 / 6, 2 / 3])
    tab.open(page(example("oracle.yaml")))
    assert tab.value("entry.hidden")


def the_back_button(tab):
    """Whether the browser keeps the page or loads it again, the controls say what the bench does."""
    bench = benches.fan(3)
    for keep in "", "addEventListener('unload', () => {})":  # Such a listener makes it load the page again.
        tab.open(page(bench))
        turn(tab, "HWP2", 10)
        tab.set("step", 2)
        tab.value(keep or "0")
        tab.open(b"<p>elsewhere")
        tab.go_back()
        name, degrees, step = tab.value("[part.value, +degrees.value, +step.value]")
        assert (name, degrees, step) in [("HWP1", 22.5, 3), ("HWP2", 10, 2)]
        assert tab.text("#about b") == name and f"step {step}" in tab.value("where.value")
        tab.set("turn", 5)
        assert tab.each("text.turned", "e.dataset.part") == [name]


def the_slider_reaches_round_angles(tab):
    tab.open(page(benches.fan(2)), 360, 740)
    left, top, width, height = tab.box("#turn")
    reached = set()
    for x in range(round(left + 0.45 * width), round(left + 0.78 * width), 2):
        tab.mouse([(x, top + height / 2)], pressed=True)
        reached.add(tab.value("+degrees.value"))
    assert reached >= {0, 22.5, 45}


def dephasers(tab):
    coin, push = plates(QWP, [0], 30, through=[4]), displacer(DISPLACER, 1)
    steps = [stage(of, coin, push, dephaser(of, 0.3)) for of in ("polarization", "path", "mode")]
    last = stage("last", coin, push, sink("out", 2), coin)
    ends = detectors(
        *((path, polarization, f"{path}{polarization}") for path in range(5) for polarization in (H, V))
    )
    bench = Netlist(5, (stage("in", coin, push), *steps, last), Source(), ends, target="displacers")
    tab.open(page(bench))
    turn(tab, "QWP1", 50)
    assert_as_engine(tab, with_layer(bench, 0, 0, degrees=np.array([50.0])))


def several_photons_and_none(tab):
    stages = (
        stage(
            "mix", plates(QWP, [0], 25), couplers(PBS, [0], [1]), plates(HWP, [1], 9), couplers(BS, [0], [1])
        ),
    )
    ends = detectors((0, H, "a"), (0, V, "b"), (1, BOTH, "c"))
    bench = Netlist(2, stages, detectors=ends, sources=(Source(0, H), Source(0, H), Source(1, V)))
    tab.open(page(bench))
    clicks = qwoptics.simulate(bench).probabilities
    assert_bars(tab, {label: sum(p * each.count(label) for each, p in clicks.items()) for label in "abc"})
    assert tab.each("#heading", "e.textContent") == ["Mean number of photons at the detectors"]
    box = replace(bench, sources=())
    tab.open(page(box))
    assert_as_engine(tab, box)
    for name in "DARL":
        tab.set("polarization", name)
        assert_as_engine(tab, box, input={"path": 0, "polarization": name})
        assert next(beams(tab))[1] == f"power 1, {name}, phase 0°"
    tab.set("entrance", 1)
    assert_as_engine(tab, box, input={"path": 1, "polarization": "L"})


def keys_and_pointer_on_a_narrow_screen(tab):
    bench = benches.fan(3)
    tab.open(page(bench), 360, 740)
    assert tab.value("document.documentElement.scrollWidth <= innerWidth")
    left, top, width, height = tab.box("path[data-part=HWP1]")
    assert width >= 10
    tab.point("path[data-part=HWP2]")
    assert "HWP2 half-wave plate22.5° · paths 0, 10.7070.7070.707−0.707" in tab.text("#tip")
    _, tip_top, _, tip_height = tab.box("#tip")
    assert tip_top + tip_height <= tab.box("#zoom")[1]
    left, top, width, height = tab.box("path[data-part=HWP2]")
    tab.touch([(left + width / 2, top + height + 8)])
    assert tab.value("[part.value, tip.hidden]") == ["HWP2", True]
    tab.press("]", "]")
    assert_as_engine(tab, with_layer(bench, 1, 0, degrees=np.array([27.5])))
    tab.press(",", ",")
    assert_bars(tab, {"path 0": 0.5, "path 1": 0.5})
    assert tab.value("where.value") == "after (1) step 1"
    camera = "(m => [m.a, m.e])(scene.getCTM())"
    tab.value("view.focus()")
    tab.press("n", "n", "0")
    scale, _ = tab.value(camera)
    tab.press(*"+" * 5)
    (x, y, across, down), (_, view_top, view_width, view_height) = tab.box("#mark"), tab.box("#view")
    assert 0 < x + across / 2 < view_width and 0 < y + down / 2 - view_top < view_height
    _, left = tab.value(camera)
    tab.press("ArrowRight")
    assert tab.value(camera) == pytest.approx([1.4**5 * scale, left - 60], abs=1e-2)
    tab.mouse([(100, 150), (130, 150)], pressed=True)
    assert tab.value(camera) == pytest.approx([1.4**5 * scale, left - 30], abs=1e-2)
    tab.touch([(100, 150), (100, 150)], [(200, 150), (150, 150)])
    assert tab.value(camera)[0] == pytest.approx(1.4**5 * scale / 2, abs=1e-2)
    assert tab.value("part.value") == "HWP3"


def a_couplers_inputs_are_named(tab):
    tab.open(page(Netlist(2, (stage("split", couplers(BS, [0], [1])),), Source())))
    assert "on path 0, power 1, H, phase 0°; on path 1, dark" in tab.value("about.textContent")


def markup_stays_text(tab):
    parts = stage(MARKUP, plates(HWP, [0], 22.5), displacer(DISPLACER, 1), sink(MARKUP + "!", 1))
    tab.open(
        page(
            Netlist(
                2,
                (parts,),
                Source(),
                detectors((0, BOTH, MARKUP)),
                name=MARKUP,
                description=MARKUP,
                target="displacers",
            )
        )
    )
    assert_bars(tab, {MARKUP: 0.5, MARKUP + "!": 0.5})
    tab.set("part", "SINK1")
    for selector in "head title", "h1", "#description", "#where", "#about", "#part", "#scene":
        assert MARKUP in tab.each(selector, "e.textContent")[0]
    assert tab.each("img, script", "e.tagName") == ["SCRIPT"] * 2


def nothing_on_the_bench(tab):
    for stages in (), (Stage("empty"),):
        tab.open(page(Netlist(1, stages, Source())))
        tab.press("n", "]", ".")
        assert_bars(tab, {"0": 1})


CASES = [
    dials_on_cubes,
    dark_beams_on_displacers,
    a_modulator_in_a_loop,
    a_nudge_and_its_undoing_keep_a_schedule,
    the_map_of_a_loop,
    many_outcomes_and_a_search,
    bars_follow_the_picture,
    faint_light,
    two_photons,
    settings_and_phases,
    another_input_for_a_measurement,
    the_back_button,
    the_slider_reaches_round_angles,
    dephasers,
    several_photons_and_none,
    keys_and_pointer_on_a_narrow_screen,
    a_couplers_inputs_are_named,
    markup_stays_text,
    nothing_on_the_bench,
]


@pytest.mark.parametrize(
    ("program", "start"),
    [(browser.PROGRAM, browser.browser), (browser.FIREFOX, browser.firefox)],
    ids=["chromium", "firefox"],
)
def test_the_page_in_a_browser(program, start):
    """All cases are one test, so that parallel workers start each browser only once."""
    if not program:
        pytest.skip("this browser is not on PATH")
    with start() as tab:
        for case in CASES:
            case(tab)
