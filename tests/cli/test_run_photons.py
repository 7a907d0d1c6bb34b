"""Several photons, as users run them."""

from collections import Counter

import pytest

import qwoptics

PAIR = "{photons: [{site: 0, coin: H}, {site: 0, coin: V}], overlap: v}"
SPLITTER = """netlist: 1
paths: 2
sources: [{path: 0}, {path: 1}]
overlap: 0.8
stages: [{parts: [{type: bs, paths: [0, 1]}]}]
"""


def walk(steps=4, start=PAIR, coin="H", more="", top="measure: sites"):
    body = f"[{{coin: {coin}}}, {{shift: {{0: -1, 1: 1}}}}{more}]"
    body = f"[{{repeat: {steps}, steps: {body}}}]"
    return f"graph: line\nparameters: {{v: 1}}\ninput: {start}\nsteps: {body}\n{top}"


@pytest.mark.parametrize(("overlap", "together"), [(1, 0.3125), (0, 0.1796875)])
def test_bunching(shell, overlap, together):
    found = shell.json(f"run {shell.save(walk())} --set v={overlap} --shots 100")
    assert sum(found["probabilities"][f"{x} {x}"] for x in range(-4, 5, 2)) == pytest.approx(together)
    assert sum(found["counts"].values()) == 100
    assert "-2 4" in found["probabilities"]
    assert not {"mean", "variance", "entropy"} & found.keys()


def test_a_sweep_of_the_overlap_is_the_dip():
    dip = qwoptics.sweep(qwoptics.loads(walk(1)), "v", [0, 0.5, 1])
    assert [each.probabilities["1 -1"] for each in dip] == pytest.approx([0.5, 0.25, 0])


def test_an_event_that_loses_a_photon_is_undetected(shell):
    name = shell.save(walk(2, more=", {loss: 0.1}"))
    shell.save("detector: {efficiency: 0.5}\nhwp: {transmission: 0.9}", "h.yaml")
    assert shell.json(f"run {name}")["undetected"] == pytest.approx(1 - 0.9**4)
    assert shell.json(f"run {name} --hardware h.yaml")["undetected"] == pytest.approx(1 - 0.9**8 / 4)
    assert shell.json(f"tolerance {name} --hardware h.yaml")["detected"]["mean"] == pytest.approx(0.9**8 / 4)
    whole = shell.json(f"run {shell.save(walk(2), 'whole.yaml')}")["probabilities"]
    assert shell.json(f"run {name} --normalize")["probabilities"] == pytest.approx(whole)


@pytest.mark.parametrize("target", ["cubes", "displacers", "loop"])
def test_both_photons_meet_the_same_errors(shell, target):
    """Otherwise their columns would not stay orthogonal, and the probabilities would not sum to 1."""
    shell.save("hwp: {angle_error: 10deg}", "h.yaml")
    found = shell.json(
        f"tolerance {shell.save(walk(3))} --target {target} --hardware h.yaml --trials 20 --seed 1"
    )
    assert found["detected"]["p05"] == pytest.approx(1)
    assert found["fidelity"]["mean"] < 0.95
    warned = "visibility is left out" in shell(f"run p.yaml --target {target} --hardware typical").stderr
    assert warned == (target != "cubes")


def test_a_history_is_the_walk_cut_short():
    history = qwoptics.simulate(qwoptics.loads(walk(4, more=", {absorb: [0]}"))).history
    for steps in range(1, 5):
        short = qwoptics.simulate(qwoptics.loads(walk(steps, more=", {absorb: [0]}")))
        assert history[steps].probabilities.nonzero() == pytest.approx(short.probabilities.nonzero())
    assert history[0].probabilities.nonzero() == {"0 0": 1}
    assert history[2].probabilities["absorbed absorbed"] == pytest.approx(0.25)


def test_draws_average_the_coincidences():
    program = qwoptics.loads(walk(3, coin="{q: 6*random(x), theta: random(x + 9)}"))
    each = [qwoptics.simulate(program.with_seed(seed)).probabilities.array for seed in range(3)]
    assert qwoptics.simulate(program, draws=3).probabilities.array == pytest.approx(sum(each) / 3)


def test_check(shell):
    shell(f"check --strict {shell.save(SPLITTER + 'expect: {probabilities: {1 0: 0.1, 0 0: 0.45}}')}")
    shell(
        f"check --strict {shell.save(walk(1, top='expect: {probabilities: {-1 +1: 0, 1 1: 0.5, 1 9: 0}}'))}"
    )
    wrong = shell(f"check {shell.save(walk(1, top='expect: {probabilities: {-1 1: 0.5}}'))}", status=1)
    assert "with probability 0.5, found 0" in wrong.stdout


def test_a_polarized_export_is_the_circuit_alone(shell):
    perceval = pytest.importorskip("perceval")
    shell(f"export {shell.save(SPLITTER)} --to perceval --polarized -o bench.json")
    assert perceval.serialization.deserialize_file("bench.json").requires_polarization


@pytest.mark.parametrize("light", [{"photons": [{"site": 0}, {"site": 1}]}, "{Photons: [{site: 0}]}"])
def test_a_netlist_takes_no_other_photons(light):
    with pytest.raises(qwoptics.Error, match="from its own file"):
        qwoptics.simulate(qwoptics.loads(SPLITTER), input=light)


def test_their_counts_are_compared(shell):
    shell.save("outcome,counts\n0 0,5\n0 1,1\n", "c.csv")
    assert "within Poisson noise" in shell(f"compare {shell.save(SPLITTER)} c.csv").stdout


def test_the_plot_is_a_correlation_map(shell):
    shell(f"run {shell.save(walk())} --plot map.svg --history --shots 50")
    assert all(f">{word}<" in shell.read("map.svg") for word in ("one photon", "coincidences", "step"))


def test_they_can_be_written_as_coins_and_shifts(shell):
    again = shell(f"compile {shell.save(walk())} --emit walk --set v=0.3").stdout
    wanted = shell.json("run p.yaml --set v=0.3")["probabilities"]
    assert shell.json("run -", stdin=again)["probabilities"] == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("text", "options", "line", "said"),
    [
        (walk(more=", {dephase: 0.1}"), "", 4, "cannot dephase"),
        (walk(top="observe: {a: {sites: x}}"), "", 5, "several photons"),
        (walk(start="{photons: []}"), "", 3, "no photon"),
        (walk(start="{photons: [{site: 0, coin: D}, {site: 1}]}"), "", 3, "one mode"),
        (walk(start="{site: 0, overlap: 1}"), "", 3, "without 'photons'"),
        (walk(start="{photons: [{site: 0}, {site: 1}], overlap: 1.5}"), "", 3, "1.5"),
        (walk(start="{photons: [{site: 0}, {site: 1}, {site: 2}], overlap: 0.5}"), "", 3, "for two photons"),
        (walk(3000), "", 1, "18,009,001 outcomes"),
        (walk(), "--trace", 1, "only for one photon"),
        (SPLITTER.replace("bs, paths: [0, 1]", "dephaser, of: mode, strength: 1"), "", 1, "cannot dephase"),
    ],
)
def test_faults_are_located(shell, text, options, line, said):
    message = shell(f"run {shell.save(text)} {options}", status=1).stderr
    assert f"p.yaml:{line}:" in message
    assert said in message


@pytest.mark.parametrize(
    ("target", "start"),
    [
        ("cubes", PAIR),
        ("loop", PAIR),
        ("displacers", "{photons: [{site: 0}, {site: 0}, {site: 2, coin: V}]}"),
    ],
)
def test_perceval_agrees(shell, target, start):
    perceval = pytest.importorskip("perceval")
    text = walk(2, start, "{q: 0.4, r: 1, theta: 0.9}", ", {loss: {1: 0.2}}").replace("v: 1", "v: 0.7")
    shell(f"compile {shell.save(text)} --target {target} -o bench.yaml")
    shell("export bench.yaml --to perceval -o bench.json")
    bench, experiment = qwoptics.load("bench.yaml"), perceval.serialization.deserialize_file("bench.json")
    experiment.min_detected_photons_filter(0)
    labels, seen = bench.outcomes.T.ravel().tolist(), Counter()
    for state, chance in perceval.Processor("SLOS", experiment).probs(precision=0)["results"].items():
        clicks = sorted(
            label for label, n in zip(labels, state, strict=False) for _ in range(n) if label >= 0
        )
        if len(clicks) == len(bench.sources):
            seen[" ".join(bench.watching.labels[k] for k in clicks)] += chance
    found = qwoptics.simulate(bench).probabilities
    assert [seen[label] for label in found] == pytest.approx(found.array, abs=1e-9)
